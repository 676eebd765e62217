//! A set of bytes or of samples.

use std::ops::{Deref, Range};

/// Ranges in ascending order. None is empty, and no two touch. Collecting ranges in any order makes one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct RangeSet(Vec<Range<u64>>);

/// The indexes of the ranges that share a place with `span`. They must be in order, and may touch.
pub(crate) fn overlapping(ranges: &[Range<u64>], span: &Range<u64>) -> Range<usize> {
    let first = ranges.partition_point(|range| range.end <= span.start);
    first..first + if span.is_empty() { 0 } else { ranges[first..].partition_point(|range| range.start < span.end) }
}

impl RangeSet {
    pub(crate) const EMPTY: Self = Self(Vec::new());

    /// How many bytes or samples it has.
    pub(crate) fn total(&self) -> u64 {
        self.iter().map(|range| range.end - range.start).sum()
    }

    pub(crate) fn overlaps(&self, span: &Range<u64>) -> bool {
        !overlapping(self, span).is_empty()
    }

    /// Its parts that lie in `span`.
    pub(crate) fn within(&self, span: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        self[overlapping(self, &span)].iter().map(move |range| range.start.max(span.start)..range.end.min(span.end))
    }

    /// The parts of `span` that it does not have.
    pub(crate) fn gaps_in(&self, span: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let own = &self[overlapping(self, &span)];
        let starts = [span.start].into_iter().chain(own.iter().map(|range| range.end));
        let ends = own.iter().map(|range| range.start).chain([span.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|range| !range.is_empty())
    }

    pub(crate) fn without(&self, other: &Self) -> Self {
        Self(self.iter().flat_map(|range| other.gaps_in(range.clone())).collect())
    }
}

/// Each call sorts the whole set, so add many ranges at once.
impl Extend<Range<u64>> for RangeSet {
    fn extend<I: IntoIterator<Item = Range<u64>>>(&mut self, ranges: I) {
        self.0.extend(ranges.into_iter().filter(|range| !range.is_empty()));
        self.0.sort_by_key(|range| range.start);
        self.0.dedup_by(|later, earlier| {
            let touches = later.start <= earlier.end;
            if touches {
                earlier.end = earlier.end.max(later.end);
            }
            touches
        });
    }
}

impl FromIterator<Range<u64>> for RangeSet {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut set = Self::EMPTY;
        set.extend(ranges);
        set
    }
}

impl From<Range<u64>> for RangeSet {
    fn from(range: Range<u64>) -> Self {
        Self::from_iter([range])
    }
}

impl IntoIterator for RangeSet {
    type Item = Range<u64>;
    type IntoIter = std::vec::IntoIter<Range<u64>>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl Deref for RangeSet {
    type Target = [Range<u64>];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn touching_ranges_merge_and_gaps_are_what_is_left() {
        let set = RangeSet::from_iter([8..9, 2..4, 6..6, 3..5, 9..12]);
        assert_eq!((&*set, set.total()), (&[2..5, 8..12][..], 7));
        assert_eq!(Vec::from_iter(set.within(3..10)), [3..5, 8..10]);
        assert_eq!(Vec::from_iter(set.gaps_in(0..10)), [0..2, 5..8]);
        assert_eq!(*set.without(&RangeSet::from(4..9)), [2..4, 9..12]);
        assert!(!set.overlaps(&(5..8)) && !set.overlaps(&(3..3)) && set.overlaps(&(4..6)));
    }
}
