//! Would a slip have shown? That is found out by making some, in copies of a few stretches.

use super::character::SCANS;
use super::expectation::Odds;
use super::grid::Grid;
use super::leads::{Filter, block_bytes};
use super::seam::Seam;
use super::sweep::Sweep;
use crate::error::Result;
use crate::io::Source;

const TRIALS: u64 = 12;

pub(super) struct Trials<'a> {
    pub(super) grid: &'a Grid,
    pub(super) sweep: &'a Sweep,
    pub(super) odds: Odds,
    /// Whether a jump that leaves the words in step is taken for the signal's own.
    pub(super) is_jumpy: bool,
}

impl Trials<'_> {
    /// Whether the loss of `size` bytes at this scan would be seen, or would change nothing.
    fn shows_loss(&self, at: u64, size: u64) -> Result<bool> {
        let grid = self.grid;
        let reach = (SCANS * grid.scan()).max(3 * block_bytes(grid));
        let start = at.saturating_sub(reach);
        let (mut bytes, later) = (grid.data.read(start..at)?, grid.data.read(at + size..at + size + reach)?);
        if grid.data.read(at..at + later.len() as u64)? == later && self.repeats_throughout(size)? {
            return Ok(true);
        }
        bytes.extend(later);
        let mut filter = Filter::default();
        filter.load(grid, &bytes);
        let slipped = Grid { data: Source::memory(grid.data.path(), bytes), ..grid.clone() };
        for lead in filter.leads(&slipped, 0) {
            if lead.at.abs_diff(at - start) > block_bytes(grid) || lead.strength < self.sweep.left_out {
                continue;
            }
            let Some(seam) = Seam::at_lead(&slipped, lead.at, &(0..slipped.len()), &self.sweep.extremes)? else {
                continue;
            };
            let shows_jump =
                seam.votes.is_likely_clean_jump() || self.odds == Odds::Slip && seam.votes.may_be_clean_jump();
            if seam.fit.is_out_of_step() || shows_jump && !self.is_jumpy {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether all the data equals that `lag` bytes on, at every trial's place. A pause between bursts does not.
    fn repeats_throughout(&self, lag: u64) -> Result<bool> {
        let (data, length) = (&self.grid.data, SCANS * self.grid.scan());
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
    pub(super) fn blind_from(&self, from: u64, surplus: i64) -> Result<Option<u64>> {
        let (scan, room) = (self.grid.scan(), self.grid.len() - from);
        // A loss that leaves the words in the same step stands in for a gain, and for a loss too large to try.
        let whole_scans = surplus.unsigned_abs().min(room / 4) / scan * scan;
        let size = whole_scans + (-surplus).rem_euclid(scan as i64) as u64;
        let place = |trial: u64| (from + room.saturating_sub(size) / (TRIALS + 1) * trial) / scan * scan;
        let mut blind = Vec::new();
        for trial in 1..=TRIALS {
            if !self.shows_loss(place(trial), size)? {
                blind.push(trial);
            }
        }
        // A signal hides the odd slip by chance, and that does not make a cut file doubtful.
        let tolerated = if self.odds == Odds::Slip { TRIALS / 6 } else { TRIALS / 2 };
        Ok(blind.first().filter(|_| blind.len() as u64 > tolerated).map(|first| place(first - 1)))
    }
}
