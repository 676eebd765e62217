//! What the header leads one to expect of the data, before any sample is read.

use std::ops::Range;

use super::column_stats::SCANS;
use super::grid::Grid;
use super::verdict::Ending;
use crate::damage::{LARGEST_CLUSTER, PAGE, SECTOR, roundness};

/// Candidates that are judged in any file.
const FEWEST_CANDIDATES: u64 = 96;
/// One more is judged for each stretch that is this many times as long as what judging reads.
const BYTES_PER_JUDGED_BYTE: u64 = 256;
const MOST_CANDIDATES: u64 = 4096;
/// A file that is known to be damaged gets this many times the care.
const CARE_WHEN_DAMAGED: u64 = 4;

/// Whether a size is rounder than a count of whole scans is likely to make it.
pub(super) fn is_round(size: u64, grid: &Grid) -> bool {
    const UNLIKELY: u64 = 16;
    roundness(size) >= (UNLIKELY * grid.scan_size()).clamp(PAGE, LARGEST_CLUSTER)
}

/// What the size alone suggests.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SizeHint {
    /// The size is right.
    Intact,
    /// The difference is whole clusters, and rounder than the file's size.
    Slip,
    /// A slip is as likely as a wrong end.
    SlipOrEnd,
    /// The file was cut or never closed: there is no count, or no likely slip leaves this size.
    End,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Expectation {
    /// In bytes; `None` if the header has no count.
    pub(crate) size: Option<u64>,
    /// Ascending offsets at which the signal is known to break: where declared fill begins or ends, and `series_starts`.
    pub(crate) declared_breaks: Vec<u64>,
    /// In sequential data, where each series but the first begins.
    pub(crate) series_starts: Vec<u64>,
    /// Whether the header owns up to fill without saying where it is.
    pub(crate) has_unlisted_fill: bool,
}

impl Expectation {
    /// How many bytes a file of this size has gained; negative if it has lost some.
    pub(super) fn size_change(&self, size: u64) -> Option<i64> {
        size.checked_signed_diff(self.size?)
    }

    /// A surplus behind `end` that may be the recording's. Where each sequential series but the first starts hangs on it.
    pub(crate) fn doubt_from(&self, end: u64) -> Ending {
        Ending::Doubtful(self.series_starts.first().map_or(end, |&start| start.min(end)))
    }

    /// The bytes that lead up to `end`: of its own sequential series, or of all interlaced ones.
    pub(super) fn series_up_to(&self, end: u64) -> Range<u64> {
        self.series_starts.iter().copied().rfind(|&start| start <= end).unwrap_or(0)..end
    }

    pub(super) fn hint(&self, grid: &Grid) -> SizeHint {
        let Some(difference) = self.size_change(grid.len()).map(i64::unsigned_abs) else { return SizeHint::End };
        // A slip of some odd size seldom leaves a file that ends with a cluster.
        let could_leave_this_end = roundness(difference) > 0 || !is_round(grid.len(), grid);
        let is_small = difference <= LARGEST_CLUSTER;
        match difference {
            0 => SizeHint::Intact,
            _ if difference > grid.len() => SizeHint::End,
            _ if roundness(difference) > roundness(grid.len()) && (is_small || is_round(difference, grid)) => {
                SizeHint::Slip
            }
            _ if is_small && (could_leave_this_end || difference < SECTOR) => SizeHint::SlipOrEnd,
            _ => SizeHint::End,
        }
    }

    /// The same, with each break also where a slip before it would have moved it.
    pub(super) fn for_size(&self, size: u64) -> Self {
        let moved = self.declared_breaks.iter().filter_map(|place| place.checked_add_signed(self.size_change(size)?));
        let mut declared_breaks: Vec<_> = self.declared_breaks.iter().copied().chain(moved).collect();
        declared_breaks.sort_unstable();
        Self { declared_breaks, ..self.clone() }
    }

    pub(super) fn is_declared_break(&self, offset: u64, slack: u64) -> bool {
        let next = self.declared_breaks.partition_point(|place| place.saturating_add(slack) < offset);
        self.declared_breaks.get(next).is_some_and(|&place| place <= offset + slack)
    }

    /// Keeps the time for judging in proportion to the file.
    pub(super) fn most_candidates(&self, grid: &Grid) -> usize {
        let care = if self.size == Some(grid.len()) { 1 } else { CARE_WHEN_DAMAGED };
        (care * (FEWEST_CANDIDATES + grid.len() / (BYTES_PER_JUDGED_BYTE * SCANS * grid.scan_size())))
            .min(MOST_CANDIDATES) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{blank, expecting};

    #[test]
    fn wider_scans_need_a_rounder_size() {
        for (columns, least) in [(2, 4096), (256, 8192), (8192, 131_072)] {
            assert_eq!([least / 2, least].map(|size| is_round(size, &blank(columns, 0))), [false, true], "{columns}");
        }
    }

    #[test]
    fn the_sizes_tell_a_slip_from_a_cut() {
        let rows = [
            (10_000, 0, SizeHint::Intact),
            (10_000, 4096, SizeHint::Slip),
            (10_000, -4096, SizeHint::Slip),
            (10_000, 10_000, SizeHint::SlipOrEnd),
            (10_000, 10_001, SizeHint::End),
            (8192, 4096, SizeHint::SlipOrEnd),
            (8192, 8192, SizeHint::SlipOrEnd),
            (8192, 511, SizeHint::SlipOrEnd),
            (8192, 513, SizeHint::End),
            (1_000_002, 131_071, SizeHint::SlipOrEnd),
            (1_000_002, 131_072, SizeHint::Slip),
            (1_000_002, 131_073, SizeHint::End),
            (1_000_002, 131_072 + 512, SizeHint::End),
            (1_000_002, 131_072 + 4096, SizeHint::Slip),
            (1 << 20, 131_072, SizeHint::SlipOrEnd),
        ];
        for (size, lost, hint) in rows {
            assert_eq!(expecting((size + lost) as u64).hint(&blank(2, size as u64)), hint, "{size} {lost}");
        }
        assert_eq!(Expectation::default().hint(&blank(2, 10_000)), SizeHint::End);
    }

    #[test]
    fn a_declared_break_may_have_moved_with_a_slip() {
        let expectation = Expectation { declared_breaks: vec![100, 500], ..expecting(1000) };
        assert_eq!(expectation.for_size(800).declared_breaks, [100, 300, 500]);
        let declared_breaks: Vec<_> = (0..1000).filter(|&offset| expectation.is_declared_break(offset, 2)).collect();
        assert_eq!(declared_breaks, [98, 99, 100, 101, 102, 498, 499, 500, 501, 502]);
    }

    #[test]
    fn long_and_damaged_files_get_more_candidates_judged() {
        let grid = blank(3, 3 << 20);
        assert_eq!([3 << 20, 4 << 20].map(|size| expecting(size).most_candidates(&grid)), [98, 392]);
    }
}
