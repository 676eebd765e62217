//! Which bytes stand where: a file with damage done or undone, read without copying it.

use std::io;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use positioned_io::ReadAt;

use super::edit::{Edit, EditedPart};
use super::range_set::RangeSet;
use crate::io::Source;

/// Where the bytes of an extent come from.
#[derive(Debug, Clone)]
enum Supply {
    /// The source, from this offset on.
    Source(u64),
    /// Another file, from this offset on.
    Other(Arc<Source>, u64),
    /// Nowhere. They read as zeros.
    Missing,
}

/// Bytes that stand together in the view, and did so where they come from.
#[derive(Debug, Clone)]
struct Extent {
    span: Range<u64>,
    supply: Supply,
}

/// Makes a *view* of a *source*: extents of it in any order, with other bytes or zeros between them.
#[derive(Debug, Clone, Default)]
pub(crate) struct ExtentMap {
    /// End to end. None is empty.
    extents: Vec<Extent>,
    /// The source's ranges in ascending order, each with its start in the view.
    by_source: OnceLock<Vec<(Range<u64>, u64)>>,
}

/// Making one.
impl ExtentMap {
    /// A view that has this range of the source, and nothing else.
    pub(crate) fn of(range: Range<u64>) -> Self {
        let mut map = Self::default();
        map.push(range);
        map
    }

    /// The view of a damaged file of this size in which these edits are undone. Each span starts in that file.
    pub(crate) fn undoing<'a>(edits: impl IntoIterator<Item = &'a Edit>, size: u64) -> Self {
        let (mut replacements, length) = (Vec::new(), |span: &Range<u64>| span.end - span.start);
        for edit in edits {
            match edit {
                Edit::Insert(span, ()) | Edit::Repeat(span) => replacements.push((span.clone(), 0, Supply::Missing)),
                Edit::Delete(span) => replacements.push((span.start..span.start, length(span), Supply::Missing)),
                Edit::Overwrite(span, ()) => replacements.push((span.clone(), length(span), Supply::Missing)),
                Edit::Swap(one, other) => replacements.extend([
                    (one.clone(), length(other), Supply::Source(other.start)),
                    (other.clone(), length(one), Supply::Source(one.start)),
                ]),
                Edit::Truncate(_) => {}
            }
        }
        replacements.sort_by_key(|(span, ..)| span.start);
        let (mut map, mut done) = (Self::default(), 0);
        for (span, length, supply) in replacements {
            map.push(done..span.start);
            map.append(length, supply);
            done = done.max(span.end);
        }
        map.push(done..size);
        map
    }

    fn append(&mut self, length: u64, supply: Supply) {
        if length > 0 {
            self.extents.push(Extent { span: self.len()..self.len() + length, supply });
            self.by_source.take();
        }
    }

    /// Adds a range of the source to the end of the view.
    pub(crate) fn push(&mut self, range: Range<u64>) {
        self.append(range.end.saturating_sub(range.start), Supply::Source(range.start));
    }

    /// Adds missing bytes until the view has this length.
    pub(crate) fn pad_to(&mut self, length: u64) {
        self.append(length.saturating_sub(self.len()), Supply::Missing);
    }

    /// Edits the view.
    pub(crate) fn apply(&mut self, edit: &Edit<Source>) {
        let old = std::mem::take(self);
        for stretch in edit.result(old.len()) {
            match stretch {
                EditedPart::New(new) => self.append(new.len(), Supply::Other(Arc::new(new.clone()), 0)),
                EditedPart::Old(span) => {
                    old.parts_of(span).for_each(|Extent { span, supply }| self.append(span.end - span.start, supply));
                }
            }
        }
    }
}

/// Looking bytes up, both ways.
impl ExtentMap {
    /// Of the view.
    pub(crate) fn len(&self) -> u64 {
        self.extents.last().map_or(0, |extent| extent.span.end)
    }

    fn index_of(&self, offset: u64) -> usize {
        self.extents.partition_point(|extent| extent.span.end <= offset)
    }

    /// The extents, cut down to a span of the view.
    fn parts_of(&self, span: Range<u64>) -> impl Iterator<Item = Extent> {
        self.extents[self.index_of(span.start)..].iter().map_while(move |extent| {
            let part = extent.span.start.max(span.start)..extent.span.end.min(span.end);
            let skipped = part.start - extent.span.start;
            let supply = match &extent.supply {
                Supply::Source(start) => Supply::Source(start + skipped),
                Supply::Other(file, start) => Supply::Other(file.clone(), start + skipped),
                Supply::Missing => Supply::Missing,
            };
            (!part.is_empty()).then_some(Extent { span: part, supply })
        })
    }

    fn by_source(&self) -> &[(Range<u64>, u64)] {
        self.by_source.get_or_init(|| {
            let placed = |extent: &Extent| Some((extent.in_source()?, extent.span.start));
            let mut ranges: Vec<_> = self.extents.iter().filter_map(placed).collect();
            ranges.sort_by_key(|(range, _)| range.start);
            ranges
        })
    }

    /// Where a span of the view lies in the source, as far as its first extent goes. Bytes that the source lacks go
    /// behind the last one before them that it has.
    pub(crate) fn to_source(&self, span: Range<u64>) -> Range<u64> {
        let mut earlier = self.extents.iter().take(self.index_of(span.start) + 1).rev();
        let Some((own, range)) = earlier.find_map(|extent| Some((&extent.span, extent.in_source()?))) else {
            return 0..0;
        };
        let place = |offset: u64| range.start + offset.min(own.end) - own.start;
        place(span.start)..place(span.end)
    }

    /// Where the bytes of a range of the source lie in the view.
    pub(crate) fn to_view(&self, range: &Range<u64>) -> RangeSet {
        let later = &self.by_source()[self.by_source().partition_point(|(own, _)| own.end <= range.start)..];
        let placed = |(own, start): &(Range<u64>, u64)| {
            let place = |offset: u64| start + offset.clamp(own.start, own.end) - own.start;
            place(range.start)..place(range.end)
        };
        later.iter().take_while(|(own, _)| own.start < range.end).map(placed).collect()
    }

    /// The place in the view of an offset in the source, counted from the last extent that `is_before` it.
    fn counted_from_last(&self, offset: u64, is_before: impl Fn(u64) -> bool) -> u64 {
        let earlier = &self.by_source()[..self.by_source().partition_point(|(own, _)| is_before(own.start))];
        earlier.last().map_or(0, |(own, start)| start + offset.min(own.end) - own.start)
    }

    /// Where a byte of the source lies in the view. One that is left out goes behind the last kept one before it.
    pub(crate) fn nearest_in_view(&self, offset: u64) -> u64 {
        self.counted_from_last(offset, |start| start <= offset)
    }

    /// The span of the view that has a range of the source, with the missing bytes among them and right beside them.
    /// The view must keep the source's order.
    pub(crate) fn around_in_view(&self, range: &Range<u64>) -> Range<u64> {
        self.counted_from_last(range.start, |start| start < range.start)..self.nearest_in_view(range.end)
    }

    /// The bytes of the source that the view has.
    pub(crate) fn kept(&self) -> RangeSet {
        self.extents.iter().filter_map(Extent::in_source).collect()
    }

    /// The view's spans that nothing supplies.
    pub(crate) fn missing(&self) -> impl Iterator<Item = Range<u64>> {
        self.extents.iter().filter(|extent| matches!(extent.supply, Supply::Missing)).map(|extent| extent.span.clone())
    }

    /// The view's bytes, under the source's name. They can be the source of another map.
    pub(crate) fn view(&self, source: &Source) -> Source {
        match &self.extents[..] {
            [only] if only.in_source() == Some(0..source.len()) => source.clone(),
            _ => source.view(MappedSource { map: self.clone(), source: source.clone() }, self.len()),
        }
    }
}

impl Extent {
    fn in_source(&self) -> Option<Range<u64>> {
        let Supply::Source(start) = self.supply else { return None };
        Some(start..start + (self.span.end - self.span.start))
    }
}

struct MappedSource {
    map: ExtentMap,
    source: Source,
}

impl ReadAt for MappedSource {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = offset..offset.saturating_add(buffer.len() as u64);
        let Some(Extent { span, supply }) = self.map.parts_of(wanted).next() else { return Ok(0) };
        let part = &mut buffer[..(span.end - span.start) as usize];
        match supply {
            Supply::Source(start) => self.source.read_raw(start, part)?,
            Supply::Other(file, start) => file.read_raw(start, part)?,
            Supply::Missing => part.fill(0),
        }
        Ok(part.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(map: &ExtentMap, source: &str) -> String {
        String::from_utf8(map.view(&Source::memory("a", source.into())).read(0..99).unwrap()).unwrap()
    }

    #[test]
    fn bytes_and_places_go_both_ways() {
        let mut map = ExtentMap::of(4..6);
        map.pad_to(3);
        map.push(0..3);
        assert_eq!(read(&map, "abcdef"), "ef\0abc");
        assert_eq!([1..5, 2..3, 4..6].map(|span| map.to_source(span)), [5..6, 6..6, 1..3]);
        assert_eq!(*map.to_view(&(2..5)), [0..1, 5..6]);
        assert_eq!([0, 3, 5, 9].map(|offset| map.nearest_in_view(offset)), [3, 6, 1, 2]);
        assert_eq!(Vec::from_iter(map.kept().into_iter().chain(map.missing())), [0..3, 4..6, 2..3]);
    }

    #[test]
    fn edits_build_on_each_other_and_remember_what_survives() {
        let mut map = ExtentMap::of(0..6);
        let foreign = Edit::Overwrite(1..2, Source::memory("b", "XYZ".into()));
        [foreign, Edit::Repeat(5..7), Edit::Swap(0..2, 8..10), Edit::Delete(7..8)]
            .iter()
            .for_each(|edit| map.apply(edit));
        assert_eq!((read(&map, "abcdef").as_str(), &*map.kept()), ("efYZcZcaX", &[0..1, 2..3, 4..6][..]));
    }

    #[test]
    fn undoing_puts_each_surviving_byte_back_in_its_place() {
        let edits = [Edit::Insert(1..3, ()), Edit::Delete(4..6), Edit::Repeat(5..6), Edit::Swap(6..7, 8..9)];
        let map = ExtentMap::undoing(&edits, 9);
        assert_eq!(read(&map, "aXXbeehgf"), "ab\0\0efgh");
        assert_eq!([4..4, 0..2, 3..5].map(|range| map.around_in_view(&range)), [2..4, 0..1, 1..5]);
    }
}
