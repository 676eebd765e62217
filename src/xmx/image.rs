//! A file's bytes in another order, read without copying them.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use positioned_io::ReadAt;

use crate::damage::RangeSet;
use crate::io::Source;

#[derive(Debug, Clone)]
struct Piece {
    /// In the image.
    span: Range<u64>,
    /// In the source; `None` for bytes that it lacks, which read as zeros.
    from: Option<u64>,
}

/// Pieces of a source, end to end.
#[derive(Debug, Clone, Default)]
pub(super) struct Image {
    pieces: Vec<Piece>,
}

impl Image {
    pub(super) fn len(&self) -> u64 {
        self.pieces.last().map_or(0, |piece| piece.span.end)
    }

    fn append(&mut self, length: u64, from: Option<u64>) {
        if length > 0 {
            self.pieces.push(Piece { span: self.len()..self.len() + length, from });
        }
    }

    pub(super) fn push(&mut self, from: Range<u64>) {
        self.append(from.end.saturating_sub(from.start), Some(from.start));
    }

    pub(super) fn pad_to(&mut self, length: u64) {
        self.append(length.saturating_sub(self.len()), None);
    }

    fn index_of(&self, offset: u64) -> usize {
        self.pieces.partition_point(|piece| piece.span.end <= offset)
    }

    /// Where a span lies in the source, as far as the piece that it starts in goes.
    pub(super) fn origin(&self, span: Range<u64>) -> Range<u64> {
        let earlier = self.pieces.iter().take(self.index_of(span.start) + 1);
        let Some((piece, from)) = earlier.rev().find_map(|piece| Some((piece, piece.from?))) else { return 0..0 };
        let place = |offset: u64| from + offset.min(piece.span.end) - piece.span.start;
        place(span.start)..place(span.end)
    }

    /// Gives the places in the image of any range of the source.
    pub(super) fn finder(&self) -> impl Fn(&Range<u64>) -> RangeSet + use<> {
        let taken =
            |piece: &Piece| piece.from.map(|from| (from..from + (piece.span.end - piece.span.start), piece.span.start));
        let mut pieces: Vec<_> = self.pieces.iter().filter_map(taken).collect();
        pieces.sort_by_key(|(from, _)| from.start);
        move |range| {
            let later = &pieces[pieces.partition_point(|(from, _)| from.end <= range.start)..];
            let placed = |(from, start): &(Range<u64>, u64)| {
                let place = |offset: u64| start + offset.clamp(from.start, from.end) - from.start;
                place(range.start)..place(range.end)
            };
            later.iter().take_while(|(from, _)| from.start < range.end).map(placed).collect()
        }
    }

    /// Where a byte of the source lies in the image. One that is left out goes behind the last one before it that is not.
    pub(super) fn place_of(&self, offset: u64) -> u64 {
        let earlier =
            self.pieces.iter().filter_map(|piece| Some((piece.from.filter(|&from| from <= offset)?, &piece.span)));
        let last = earlier.max_by_key(|(from, _)| *from);
        last.map_or(0, |(from, span)| span.end.min(span.start.saturating_add(offset - from)))
    }

    /// The ranges of a source of this size that it does not have.
    pub(super) fn left_out(&self, size: u64) -> impl Iterator<Item = Range<u64>> + use<> {
        let taken = self
            .pieces
            .iter()
            .filter_map(|piece| piece.from.map(|from| from..from + (piece.span.end - piece.span.start)));
        RangeSet::from_iter(taken).gaps_in(0..size).collect::<Vec<_>>().into_iter()
    }

    /// Its ranges that the source lacks.
    pub(super) fn made_up(&self) -> impl Iterator<Item = Range<u64>> {
        self.pieces.iter().filter(|piece| piece.from.is_none()).map(|piece| piece.span.clone())
    }

    pub(super) fn of(self: &Arc<Self>, source: &Source) -> Source {
        source.view(View { image: self.clone(), source: source.clone() }, self.len())
    }
}

struct View {
    image: Arc<Image>,
    source: Source,
}

impl ReadAt for View {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(piece) = self.image.pieces.get(self.image.index_of(offset)) else { return Ok(0) };
        let length = (piece.span.end - offset).min(buffer.len() as u64) as usize;
        match piece.from {
            Some(from) => self.source.read_raw(from + offset - piece.span.start, &mut buffer[..length])?,
            None => buffer[..length].fill(0),
        }
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_and_places_go_both_ways() {
        let mut image = Image::default();
        image.push(4..6);
        image.pad_to(3);
        image.push(0..3);
        let image = Arc::new(image);
        assert_eq!(image.of(&Source::memory("a", b"abcdef".to_vec())).read(0..9).unwrap(), b"ef\0abc");
        assert_eq!([1..5, 2..3, 4..6].map(|span| image.origin(span)), [5..6, 6..6, 1..3]);
        assert_eq!(*image.finder()(&(2..5)), [0..1, 5..6]);
        assert_eq!([0, 3, 5, 9].map(|offset| image.place_of(offset)), [3, 6, 1, 2]);
        assert_eq!(image.left_out(8).chain(image.made_up()).collect::<Vec<_>>(), [3..4, 6..8, 2..3]);
    }
}
