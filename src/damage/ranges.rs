//! Sets of bytes or samples, as ranges in ascending order that do not touch.

use std::ops::Range;

pub(crate) type Ranges = Vec<Range<u64>>;

pub(crate) fn merged(mut ranges: Ranges) -> Ranges {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
    ranges
}

/// The indexes of the ranges that share a place with `span`.
pub(crate) fn overlapping(ranges: &[Range<u64>], span: &Range<u64>) -> Range<usize> {
    let first = ranges.partition_point(|range| range.end <= span.start);
    first..first + if span.is_empty() { 0 } else { ranges[first..].partition_point(|range| range.start < span.end) }
}

pub(crate) fn overlaps(ranges: &[Range<u64>], span: &Range<u64>) -> bool {
    !overlapping(ranges, span).is_empty()
}

/// What is left of `span` without the ranges.
pub(crate) fn without(span: Range<u64>, ranges: &[Range<u64>]) -> impl Iterator<Item = Range<u64>> {
    let holes = &ranges[overlapping(ranges, &span)];
    let starts = [span.start].into_iter().chain(holes.iter().map(|hole| hole.end));
    let ends = holes.iter().map(|hole| hole.start).chain([span.end]);
    starts.zip(ends).map(|(start, end)| start..end).filter(|range| !range.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn touching_ranges_merge_and_holes_are_cut_out() {
        let holes = merged(vec![8..9, 2..4, 6..6, 3..5, 9..12]);
        assert_eq!(holes, [2..5, 8..12]);
        assert_eq!(without(0..10, &holes).collect::<Vec<_>>(), [0..2, 5..8]);
        assert!(!overlaps(&holes, &(5..8)) && !overlaps(&holes, &(3..3)) && overlaps(&holes, &(4..6)));
    }
}
