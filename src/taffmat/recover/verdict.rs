//! What the samples say of a data file. All offsets are the damaged file's.

use std::ops::Range;

use super::grid::Grid;
use crate::damage::evidence::thresholds::ORDER;
use crate::damage::{Content, Edit, ExtentMap, PAGE};

/// A place at which bytes were lost or gained, so that all later ones have moved.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Slip {
    /// A `Delete`, a `Repeat` or an `Insert`.
    pub(crate) edit: Edit,
    /// The bytes that may lie on the wrong side of it.
    pub(crate) doubt: Range<u64>,
    /// Set if its size is only known modulo a scan: the times are then unknown up to this offset.
    pub(crate) times_unknown_until: Option<u64>,
}

impl Slip {
    pub(crate) fn new(edit: Edit, doubt: Range<u64>) -> Self {
        Self { edit, doubt, times_unknown_until: None }
    }

    pub(crate) fn at(&self) -> u64 {
        self.edit.start()
    }

    /// Its place, the bytes that it has gained, and its doubt.
    pub(super) fn surroundings(&self) -> Range<u64> {
        self.doubt.start.min(self.at())..self.doubt.end.max(self.gained_span().end)
    }

    /// The same, and the scans behind that are predicted from across it.
    pub(super) fn with_its_wake(&self, grid: &Grid) -> Range<u64> {
        let Range { start, end } = self.surroundings();
        start..end + ORDER as u64 * grid.scan_size()
    }

    /// The bytes that are no part of the recording; none for a loss.
    pub(crate) fn gained_span(&self) -> Range<u64> {
        self.at()..self.at() + self.edit.shift().max(0) as u64
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SuspectCause {
    /// With junk, or with samples that lie between two jumps.
    Overwritten(Content),
    /// Two stretches of samples, each of which fits in the other's place.
    Swapped,
    /// One of two stretches that are the same.
    Copied,
    /// Beyond a jump that nothing undoes.
    Jumped,
    OutOfStep,
}

/// Bytes that may not be the recorded ones.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SuspectRange {
    pub(crate) cause: SuspectCause,
    /// The bytes that show it, and all that it may have reached.
    pub(crate) place: Range<u64>,
    pub(crate) reach: Range<u64>,
}

impl SuspectRange {
    pub(super) fn new(cause: SuspectCause, range: Range<u64>) -> Self {
        Self { cause, place: range.clone(), reach: range }
    }
}

/// What a data file ends with, if that is not simply the recording. Each has the offset at which it starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The signal breaks off at the stated count, so the surplus is no part of the recording.
    Foreign(u64),
    /// Nothing tells whether the surplus is part of it.
    Doubtful(u64),
    /// Fill, text or noise, where no count says that the recording ends.
    Padded(u64),
}

impl Ending {
    /// The offset from which the samples are kept, and suspect.
    pub(crate) fn suspect_from(self) -> Option<u64> {
        match self {
            Self::Foreign(_) => None,
            Self::Doubtful(start) | Self::Padded(start) => Some(start),
        }
    }
}

/// The extremes of a column of integers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Extremes {
    pub(crate) words: (i32, i32),
    pub(crate) uses_low_byte: bool,
}

impl Extremes {
    /// Of no word.
    pub(super) const NONE: Self = Self { words: (i32::MAX, i32::MIN), uses_low_byte: false };

    /// Takes in words from the lowest to the highest, which have these bits among them.
    #[inline(always)]
    pub(super) fn widen(&mut self, words: (i32, i32), bits: i32) {
        *self = self.with(Self { words, uses_low_byte: bits as u8 != 0 });
    }

    pub(crate) fn with(self, other: Self) -> Self {
        let words = (self.words.0.min(other.words.0), self.words.1.max(other.words.1));
        Self { words, uses_low_byte: self.uses_low_byte || other.uses_low_byte }
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct DataVerdict {
    /// In file order, and apart from each other.
    pub(crate) slips: Vec<Slip>,
    pub(crate) suspects: Vec<SuspectRange>,
    /// Set if the size is wrong, and from this offset on the samples could not have shown a slip.
    pub(crate) hidden_from: Option<u64>,
    pub(crate) ending: Option<Ending>,
    /// For each word of a scan, so that nobody has to read the data again. Empty if that is not known.
    pub(crate) extremes: Vec<Extremes>,
}

impl DataVerdict {
    /// In a file of this size.
    pub(super) fn end_of_recording(&self, size: u64) -> u64 {
        if let Some(Ending::Foreign(end)) = self.ending { end } else { size }
    }

    /// The data with its slips undone, and the map to it.
    pub(super) fn restore(&self, grid: &Grid) -> (Grid, ExtentMap) {
        let map = ExtentMap::undoing(self.slips.iter().map(|slip| &slip.edit), self.end_of_recording(grid.data.len()));
        (Grid { data: map.view(&grid.data), ..grid.clone() }, map)
    }

    pub(super) fn has_repeats(&self) -> bool {
        self.slips.iter().any(|slip| matches!(slip.edit, Edit::Repeat(_)))
    }

    /// Of a file of this size, once its slips are undone.
    pub(super) fn restored_size(&self, size: u64) -> u64 {
        size.saturating_add_signed(-self.slips.iter().map(|slip| slip.edit.shift()).sum::<i64>())
    }

    /// Whether all bytes lie in their pages as they did before the slips.
    pub(super) fn keeps_the_grid(&self) -> bool {
        self.slips.iter().all(|slip| slip.edit.shift().unsigned_abs().is_multiple_of(PAGE))
    }

    /// Adds the verdict on a view of the file, in which this one's slips are undone.
    pub(super) fn absorb(&mut self, of_view: Self, map: &ExtentMap) {
        let place = |offset: u64| map.to_source(offset..offset).start;
        let span = |span: Range<u64>| place(span.start)..place(span.end).max(place(span.start));
        for Slip { edit, doubt, times_unknown_until } in of_view.slips {
            let (at, length) = (place(edit.start()), edit.shift().unsigned_abs());
            let gained = span(edit.start()..edit.start() + length);
            let edit = match edit {
                Edit::Delete(_) => Edit::Delete(at..at + length),
                Edit::Repeat(_) => Edit::Repeat(gained.clone()),
                _ => Edit::Insert(gained.clone(), ()),
            };
            // Gained bytes may have a repeat among them, which goes with them.
            self.slips.retain(|known| edit.shift() < 0 || !gained.contains(&known.at()));
            self.slips.push(Slip { edit, doubt: span(doubt), times_unknown_until: times_unknown_until.map(place) });
        }
        self.slips.sort_by_key(Slip::at);
        for SuspectRange { cause, place, reach } in of_view.suspects {
            let (place, reach) = (span(place), span(reach));
            let is_near = |known: &&mut SuspectRange| known.place.start <= place.end && place.start <= known.place.end;
            match self.suspects.iter_mut().find(is_near) {
                Some(known) if cause != SuspectCause::Jumped || known.cause == cause => {
                    known.reach = known.reach.start.min(reach.start)..known.reach.end.max(reach.end)
                }
                _ => self.suspects.push(SuspectRange { cause, place, reach }),
            }
        }
        self.hidden_from = self.hidden_from.or(of_view.hidden_from.map(place));
        self.ending = self.ending.or(of_view.ending.map(|ending| match ending {
            Ending::Foreign(start) => Ending::Foreign(place(start)),
            Ending::Doubtful(start) => Ending::Doubtful(place(start)),
            Ending::Padded(start) => Ending::Padded(place(start)),
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extremes_take_in_each_other() {
        let (one, other) =
            (Extremes { words: (-5, 2), uses_low_byte: false }, Extremes { words: (0, 9), uses_low_byte: true });
        assert_eq!([one.with(other), other.with(one)], [Extremes { words: (-5, 9), uses_low_byte: true }; 2]);
        assert_eq!(one.with(one), one);
    }
}
