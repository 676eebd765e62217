//! What the header leads one to expect of the data, before any sample is read.

use std::ops::Range;

use super::verdict::Ending;

#[derive(Debug, Clone, Default)]
pub(crate) struct Expectation {
    /// In bytes; `None` if the header has no count.
    pub(crate) size: Option<u64>,
    /// Offsets at which the signal is known to break: where declared fill begins or ends, and `series_starts`.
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

    /// Each declared break where it should be, and where a slip before it would have moved it in a file of this size.
    pub(super) fn breaks_in(&self, size: u64) -> impl Iterator<Item = Range<u64>> {
        let moved =
            self.declared_breaks.iter().filter_map(move |place| place.checked_add_signed(self.size_change(size)?));
        self.declared_breaks.iter().copied().chain(moved).map(|place| place..place)
    }
}
