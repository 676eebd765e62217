//! Would a slip have shown? That is found out by making some, in copies of a few stretches.

use super::candidates::{CandidateFilter, window_bytes};
use super::column_stats::SCANS;
use super::discontinuity::Discontinuity;
use super::expectation::SizeHint;
use super::grid::Grid;
use super::sweep::Sweep;
use crate::findings::Result;
use crate::io::Source;

const TRIALS: u64 = 12;

pub(super) struct SlipTrials<'a> {
    pub(super) grid: &'a Grid,
    pub(super) sweep: &'a Sweep,
    pub(super) hint: SizeHint,
    /// Whether a jump that leaves the words in step is taken for the signal's own.
    pub(super) is_jumpy: bool,
}

impl SlipTrials<'_> {
    /// Whether the loss of `size` bytes at this scan would be seen, or would change nothing.
    fn shows_loss(&self, at: u64, size: u64) -> Result<bool> {
        let grid = self.grid;
        let reach = (SCANS * grid.scan_size()).max(3 * window_bytes(grid));
        let start = at.saturating_sub(reach);
        let (mut bytes, later) = (grid.data.read(start..at)?, grid.data.read(at + size..at + size + reach)?);
        if grid.data.read(at..at + later.len() as u64)? == later && self.repeats_throughout(size)? {
            return Ok(true);
        }
        bytes.extend(later);
        let mut filter = CandidateFilter::default();
        filter.load(grid, &bytes);
        let slipped = Grid { data: Source::memory(grid.data.path(), bytes), ..grid.clone() };
        for candidate in filter.candidates(&slipped, 0) {
            if candidate.at.abs_diff(at - start) > window_bytes(grid) || candidate.strength < self.sweep.left_out {
                continue;
            }
            let Some(jump) =
                Discontinuity::at_candidate(&slipped, candidate.at, &(0..slipped.len()), &self.sweep.extremes)?
            else {
                continue;
            };
            let shows_jump =
                jump.votes.is_likely_sharp_jump() || self.hint == SizeHint::Slip && jump.votes.may_be_sharp_jump();
            if jump.fit.is_out_of_step() || shows_jump && !self.is_jumpy {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether all the data equals that `lag` bytes on, at every trial's place. A pause between bursts does not.
    fn repeats_throughout(&self, lag: u64) -> Result<bool> {
        let (data, length) = (&self.grid.data, SCANS * self.grid.scan_size());
        let span = data.len().saturating_sub(lag);
        for start in (0..TRIALS).map(|trial| span / TRIALS * trial) {
            let end = span.min(start + length);
            if data.read(start..end)? != data.read(start + lag..end + lag)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The offset from which a slip of this size could have gone unseen. None is looked for before `from`.
    pub(super) fn hidden_from(&self, from: u64, size_change: i64) -> Result<Option<u64>> {
        let (scan, room) = (self.grid.scan_size(), self.grid.len() - from);
        // A loss that leaves the words in the same step stands in for a gain, and for a loss too large to try.
        let whole_scans = size_change.unsigned_abs().min(room / 4) / scan * scan;
        let size = whole_scans + (-size_change).rem_euclid(scan as i64) as u64;
        let place = |trial: u64| (from + room.saturating_sub(size) / (TRIALS + 1) * trial) / scan * scan;
        let mut missed = Vec::new();
        for trial in 1..=TRIALS {
            if !self.shows_loss(place(trial), size)? {
                missed.push(trial);
            }
        }
        // A signal hides the odd slip by chance, and that does not make a cut file doubtful.
        let tolerated = if self.hint == SizeHint::Slip { TRIALS / 6 } else { TRIALS / 2 };
        Ok(missed.first().filter(|_| missed.len() as u64 > tolerated).map(|first| place(first - 1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{expecting, hiss, integers, scans, tones};

    fn with_trials<T>(bytes: Vec<u8>, run: impl FnOnce(SlipTrials<'_>) -> Result<T>) -> T {
        let grid = &integers(2, bytes);
        let sweep = &Sweep::of(grid, 0, &expecting(grid.len())).unwrap();
        run(SlipTrials { grid, sweep, hint: SizeHint::SlipOrEnd, is_jumpy: false }).unwrap()
    }

    #[test]
    fn tones_show_a_loss_and_hiss_shows_only_torn_words() {
        let shows = |bytes, size, is_jumpy| {
            with_trials(bytes, |trials| SlipTrials { is_jumpy, ..trials }.shows_loss(12_000, size))
        };
        assert_eq!([400, 402].map(|size| shows(tones(2, 6000), size, false)), [true, true]);
        assert_eq!([400, 402].map(|size| shows(tones(2, 6000), size, true)), [false, true]);
        assert_eq!([400, 401].map(|size| shows(hiss(2, 6000), size, false)), [false, true]);
    }

    #[test]
    fn a_loss_whose_candidate_would_be_left_out_does_not_show() {
        let shows = |left_out| {
            let grid = &integers(2, tones(2, 6000));
            let sweep = &Sweep { left_out, ..Sweep::of(grid, 0, &expecting(grid.len())).unwrap() };
            SlipTrials { grid, sweep, hint: SizeHint::SlipOrEnd, is_jumpy: false }.shows_loss(12_000, 400).unwrap()
        };
        assert_eq!([2.0, 2.1].map(shows), [true, false]);
    }

    #[test]
    fn whole_periods_that_are_lost_change_nothing_unless_the_signal_changes_elsewhere() {
        let pulses = |odd_scan| scans(2, 20_000, move |scan, _| f64::from(scan % 100 == 0 || scan == odd_scan));
        let shows = |odd_scan| with_trials(pulses(odd_scan), |trials| trials.shows_loss(12_000, 400));
        assert_eq!([0, 18_850].map(shows), [true, false]);
    }

    #[test]
    fn the_undetectable_stretch_starts_at_the_last_trial_that_saw() {
        // The trials lie 8000 bytes apart, and the tones end between two of them.
        let hidden_from = |seeing: usize, from, hint| {
            let bytes = [tones(2, 2000 * seeing + 1500), hiss(2, 24_600 - 2000 * seeing)].concat();
            with_trials(bytes, |trials| SlipTrials { hint, ..trials }.hidden_from(from, -400))
        };
        assert_eq!([0, 5, 6].map(|seeing| hidden_from(seeing, 0, SizeHint::SlipOrEnd)), [Some(0), Some(40_000), None]);
        assert_eq!([9, 10].map(|seeing| hidden_from(seeing, 0, SizeHint::Slip)), [Some(72_000), None]);
        assert_eq!(hidden_from(7, 52_000, SizeHint::SlipOrEnd), Some(56_000));
    }

    #[test]
    fn a_gain_is_tried_as_a_loss_that_leaves_the_words_in_the_same_step() {
        let hidden_from = |size_change| with_trials(hiss(2, 20_000), |trials| trials.hidden_from(0, size_change));
        assert_eq!([401, 402, -79_001, -79_002].map(hidden_from), [None, Some(0), None, Some(0)]);
    }
}
