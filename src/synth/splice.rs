//! A file with some edits, seen without copying it.

use std::io;
use std::ops::Range;

use positioned_io::ReadAt;

use crate::io::Source;

/// Bytes that take the place of a range.
#[derive(Debug, Clone)]
pub(crate) struct Splice {
    pub(crate) range: Range<u64>,
    pub(crate) bytes: Vec<u8>,
}

/// The splices' ranges are of `source`, and apart from each other.
pub(crate) fn spliced(source: &Source, mut splices: Vec<Splice>) -> Source {
    splices.sort_by_key(|splice| splice.range.start);
    let mut patchwork = Patchwork::of(source);
    // From the end, so that no edit moves the place of another.
    for Splice { range, bytes } in splices.into_iter().rev() {
        patchwork.replace(range, vec![Piece::of_bytes(bytes)]);
    }
    patchwork.source()
}

/// A range of some source.
#[derive(Debug, Clone)]
pub(super) struct Piece {
    pub(super) source: Source,
    pub(super) range: Range<u64>,
    /// Where its first byte lay before any edit; `None` for bytes from elsewhere.
    pub(super) origin: Option<u64>,
}

impl Piece {
    pub(super) fn foreign(source: &Source, range: Range<u64>) -> Self {
        Self { source: source.clone(), range, origin: None }
    }

    pub(super) fn of_bytes(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len() as u64, source: Source::memory("", bytes), origin: None }
    }

    pub(super) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }
}

/// A file as a series of pieces, which remembers where each byte came from.
#[derive(Debug, Clone)]
pub(super) struct Patchwork {
    original: Source,
    /// None is empty.
    pieces: Vec<Piece>,
    /// Where each piece ends in the edited file.
    ends: Vec<u64>,
}

impl Patchwork {
    pub(super) fn of(source: &Source) -> Self {
        let mut patchwork = Self { original: source.clone(), pieces: Vec::new(), ends: Vec::new() };
        patchwork.replace(0..0, vec![Piece { source: source.clone(), range: 0..source.len(), origin: Some(0) }]);
        patchwork
    }

    pub(super) fn len(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    /// The pieces that make up a range of the edited file.
    pub(super) fn copy(&self, range: Range<u64>) -> Vec<Piece> {
        let mut copied = Vec::new();
        for (piece, &end) in self.pieces.iter().zip(&self.ends) {
            let start = end - piece.len();
            let (from, to) = (range.start.max(start), range.end.min(end));
            if from < to {
                copied.push(Piece {
                    source: piece.source.clone(),
                    range: piece.range.start + (from - start)..piece.range.start + (to - start),
                    origin: piece.origin.map(|origin| origin + (from - start)),
                });
            }
        }
        copied
    }

    /// Puts pieces in the place of a range of the edited file.
    pub(super) fn replace(&mut self, range: Range<u64>, new: Vec<Piece>) {
        self.pieces = [self.copy(0..range.start), new, self.copy(range.end..self.len())].concat();
        self.pieces.retain(|piece| piece.len() > 0);
        self.ends.clear();
        for piece in &self.pieces {
            self.ends.push(self.ends.last().unwrap_or(&0) + piece.len());
        }
    }

    /// The edited file, under the original's name.
    pub(super) fn source(&self) -> Source {
        self.original.view(self.clone(), self.len())
    }

    /// The ranges of the original that are still somewhere in the file: in order, and apart from each other.
    #[cfg(any(test, feature = "cli"))]
    pub(super) fn survivors(&self) -> crate::damage::RangeSet {
        self.pieces.iter().filter_map(|piece| piece.origin.map(|origin| origin..origin + piece.len())).collect()
    }
}

impl ReadAt for Patchwork {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let index = self.ends.partition_point(|&end| end <= offset);
        let Some(piece) = self.pieces.get(index) else { return Ok(0) };
        let left = self.ends[index] - offset;
        let length = left.min(buffer.len() as u64) as usize;
        piece.source.read_raw(piece.range.end - left, &mut buffer[..length]).map(|()| length)
    }
}
