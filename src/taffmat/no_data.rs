//! `REM` lines that tell fill from data, since TAFFmat's integers have no NaN.

use std::collections::HashMap;
use std::ops::Range;

use super::header::{Header, Line};

/// A header lists this many ranges, and counts the rest.
const MOST_LISTED: usize = 100;
/// So many are kept for the loss list. Only a source that is NaN by turns has more.
const MOST_KEPT: usize = 1 << 20;

/// Ranges of samples that hold no data, by series.
#[derive(Debug, Default, Clone)]
pub(super) struct NoData {
    ranges: Vec<(usize, Range<u64>)>,
    /// The index of each series' last range.
    lasts: HashMap<usize, usize>,
    /// The samples of the ranges that are not kept.
    forgotten: u64,
}

impl NoData {
    /// Each series' ranges must come in ascending order.
    pub(super) fn add(&mut self, series: usize, range: Range<u64>) {
        if range.is_empty() {
            return;
        }
        match self.lasts.get(&series).filter(|&&last| self.ranges[last].1.end == range.start) {
            Some(&last) => self.ranges[last].1.end = range.end,
            None if self.ranges.len() == MOST_KEPT => self.forgotten += range.end - range.start,
            None => {
                self.lasts.insert(series, self.ranges.len());
                self.ranges.push((series, range));
            }
        }
    }

    pub(super) fn absorb(&mut self, later: &mut Self) {
        let Self { ranges, forgotten, .. } = std::mem::take(later);
        ranges.into_iter().for_each(|(series, range)| self.add(series, range));
        self.forgotten += forgotten;
    }

    /// The ranges of each of so many series, as far as they are kept.
    pub(super) fn by_series(&self, count: usize) -> Vec<Vec<Range<u64>>> {
        let mut all = vec![Vec::new(); count];
        self.ranges.iter().for_each(|(series, range)| all[*series].push(range.clone()));
        all
    }

    /// The samples that a header only counts.
    pub(super) fn unlisted(&self) -> u64 {
        self.forgotten + self.ranges.iter().skip(MOST_LISTED).map(|(_, range)| range.end - range.start).sum::<u64>()
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = Line> {
        let listed = self.ranges.iter().take(MOST_LISTED).map(|(series, range)| {
            format!("series={} first={} count={}", series + 1, range.start, range.end - range.start)
        });
        let rest = Some(self.unlisted()).filter(|&count| count > 0).map(|count| format!("unlisted={count}"));
        listed.chain(rest).map(|text| Line::new("REM", &format!("NO_DATA {text}")))
    }

    /// Whether a `REM` line's value is one that `listed_in` reads.
    pub(super) fn is_listing(remark: &str) -> bool {
        remark.starts_with("NO_DATA series=")
    }

    /// How many more samples are fill, if a `REM` line's value counts those.
    pub(super) fn unlisted_in(remark: &str) -> Option<u64> {
        remark.strip_prefix("NO_DATA unlisted=")?.parse().ok()
    }

    /// The ranges that a header lists, as series, counted from 0, and samples.
    pub(super) fn listed_in(header: &Header) -> impl Iterator<Item = (usize, Range<u64>)> {
        header.values("REM").filter_map(|remark| {
            let (series, rest) = remark.strip_prefix("NO_DATA series=")?.split_once(" first=")?;
            let (first, count) = rest.split_once(" count=")?;
            let first: u64 = first.parse().ok()?;
            Some((series.parse::<usize>().ok()?.checked_sub(1)?, first..first.checked_add(count.parse().ok()?)?))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn remarks(no_data: &NoData) -> Vec<String> {
        no_data.lines().map(|line| line.value.as_str().into()).collect()
    }

    #[test]
    fn ranges_that_touch_in_one_series_become_one_line() {
        let mut no_data = NoData::default();
        [(0, 2..5), (1, 5..6), (0, 5..9), (1, 7..7), (1, 8..9)]
            .into_iter()
            .for_each(|(series, range)| no_data.add(series, range));
        let expected = ["series=1 first=2 count=7", "series=2 first=5 count=1", "series=2 first=8 count=1"];
        assert_eq!(remarks(&no_data), expected.map(|text| format!("NO_DATA {text}")));
    }

    #[test]
    fn samples_past_the_hundredth_range_are_counted() {
        let (mut earlier, mut later) = (NoData::default(), NoData::default());
        (0..102).for_each(|index| earlier.add(0, 10 * index..10 * index + 3));
        (0..103).for_each(|index| later.add(1, 10 * index..10 * index + 4));
        earlier.absorb(&mut later);
        let remarks = remarks(&earlier);
        assert_eq!(remarks[99..], ["NO_DATA series=1 first=990 count=3", "NO_DATA unlisted=418"]);
        assert_eq!([99, 100].map(|index| NoData::unlisted_in(&remarks[index])), [None, Some(418)]);
        assert_eq!([99, 100].map(|index| NoData::is_listing(&remarks[index])), [true, false]);
        assert_eq!(later.lines().count(), 0);
    }
}
