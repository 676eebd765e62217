//! A data file with its slips undone: gained bytes are left out, and zeros stand for lost ones.

use std::io;
use std::ops::Range;

use positioned_io::ReadAt;

use crate::io::Source;
use crate::taffmat::recover::{Change, Slip};

/// Bytes of the damaged file that have moved together.
#[derive(Debug, Clone)]
struct Piece {
    damaged: Range<u64>,
    /// Where it starts in the restored file.
    start: u64,
}

impl Piece {
    fn end(&self) -> u64 {
        self.start + (self.damaged.end - self.damaged.start)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Restored {
    damaged: Source,
    /// In file order. There is at least one.
    pieces: Vec<Piece>,
    /// The whole words that lack a byte, in the restored file.
    pub(super) lost: Vec<Range<u64>>,
}

impl Restored {
    pub(super) fn new(damaged: &Source, slips: &[Slip], word: u64) -> Self {
        let (mut pieces, mut lost, mut from, mut start) = (Vec::new(), Vec::new(), 0, 0);
        for slip in slips {
            let piece = Piece { damaged: from..slip.at.max(from), start };
            (from, start) = (slip.removed().end.clamp(from, damaged.len()), piece.end());
            if let Change::Lost(bytes) = slip.change {
                lost.push(start / word * word..(start + bytes).next_multiple_of(word));
                start += bytes;
            }
            pieces.push(piece);
        }
        pieces.push(Piece { damaged: from..damaged.len(), start });
        Self { damaged: damaged.clone(), pieces, lost }
    }

    pub(super) fn len(&self) -> u64 {
        self.pieces.last().map_or(0, Piece::end)
    }

    pub(super) fn source(&self) -> Source {
        if self.pieces.len() == 1 { self.damaged.clone() } else { self.damaged.view(self.clone(), self.len()) }
    }

    /// Where bytes of the damaged file now lie. What was lost among them or right beside them is included.
    pub(super) fn place_of(&self, damaged: &Range<u64>) -> Range<u64> {
        let within = |piece: &Piece, offset: u64| {
            piece.start + (offset.clamp(piece.damaged.start, piece.damaged.end) - piece.damaged.start)
        };
        let first = self.pieces.partition_point(|piece| piece.damaged.end < damaged.start).min(self.pieces.len() - 1);
        let last = self.pieces.partition_point(|piece| piece.damaged.start <= damaged.end).saturating_sub(1);
        within(&self.pieces[first], damaged.start)..within(&self.pieces[last], damaged.end)
    }

    /// The offset in the damaged file that a restored byte came from.
    pub(super) fn origin_of(&self, offset: u64) -> u64 {
        let piece = &self.pieces[self.pieces.partition_point(|piece| piece.start <= offset).saturating_sub(1)];
        piece.damaged.end.min(piece.damaged.start + (offset - piece.start))
    }
}

impl ReadAt for Restored {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let most = |end: u64| end.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let next_gap = self.lost.get(self.lost.partition_point(|gap| gap.end <= offset));
        if let Some(gap) = next_gap.filter(|gap| gap.contains(&offset)) {
            let length = most(gap.end.min(self.len()));
            buffer[..length].fill(0);
            return Ok(length);
        }
        let Some(piece) = self.pieces.get(self.pieces.partition_point(|piece| piece.end() <= offset)) else {
            return Ok(0);
        };
        let length = most(piece.end().min(next_gap.map_or(u64::MAX, |gap| gap.start)));
        self.damaged.read_raw(piece.damaged.start + (offset - piece.start), &mut buffer[..length]).map(|()| length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gained_bytes_go_and_torn_words_are_blanked() {
        let slip = |at, change| Slip { at, change, doubt: at..at, adrift_until: None };
        let damaged = Source::memory("a", b"aabXXXbccdfgg".to_vec());
        let restored = Restored::new(&damaged, &[slip(3, Change::Inserted(3)), slip(10, Change::Lost(4))], 2);
        assert_eq!(restored.source().read(0..99).unwrap(), b"aabbcc\0\0\0\0\0\0gg");
        assert_eq!((restored.place_of(&(7..11)), restored.origin_of(12)), (4..12, 11));
    }
}
