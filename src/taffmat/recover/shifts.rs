//! Places behind which the words are out of step: each column carries on another one's signal, or the words are torn.

use std::ops::Range;

use super::grid::Grid;
use super::locate::{Located, locate};
use super::verdict::{Slip, SuspectCause, SuspectRange};
use crate::damage::evidence::thresholds::*;
use crate::damage::evidence::{BreakMeter, SampleLayout};
use crate::damage::{Edit, LARGEST_CLUSTER, PAGE, roundness};
use crate::findings::Result;

/// What tells one column from another.
#[derive(Debug, Clone, Copy)]
struct ColumnStats {
    mean: f64,
    spread: f64,
    /// The logarithms of the spread, of the mean step, and of the mean miss in predicting a sample from two others.
    sizes: [f64; 3],
    /// Levels and pulses do not, and may just have changed.
    keeps_changing: bool,
}

impl ColumnStats {
    fn of(values: &[f32], grain: f32) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().copied().map(f64::from).sum::<f64>() / count;
        let threes = || values.array_windows().map(|three| three.map(|value| f64::from(value) - mean));
        // This weight cancels one tone.
        let weight = threes().map(|[a, b, c]| b * (a + c)).sum::<f64>()
            / threes().map(|[_, b, _]| b * b).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut sums = [0.0; 3];
        for [first, middle, last] in threes() {
            let sizes = [middle, last - middle, first + last - weight * middle];
            sums = std::array::from_fn(|index| sums[index] + sizes[index].abs());
        }
        let least = f64::from((grain / 2.0).max(ROUNDING * mean.abs() as f32).max(f32::MIN_POSITIVE));
        let sizes = sums.map(|sum| if sum.is_finite() { sum / count + least } else { f64::MAX });
        let keeps_changing = 4 * values.array_windows().filter(|[one, next]| one != next).count() > values.len();
        Self { mean, spread: sizes[0], sizes: sizes.map(libm::log), keeps_changing }
    }

    /// In nats. The tails are heavy, since a signal changes by itself too.
    fn unlikeness(&self, other: &Self) -> f64 {
        let level = ((self.mean - other.mean) / (2.0 * (self.spread + other.spread))).abs().min(MOST_UNLIKE_LEVEL);
        let sizes =
            self.sizes.iter().zip(other.sizes).zip(USUAL_CHANGES).map(|((own, other), usual)| (own - other) / usual);
        libm::log(sizes.chain([level, level]).map(|distance| 1.0 + distance * distance).product())
    }
}

/// How well the columns behind a gap match those before it, for each number of bytes that they may have moved by.
pub(super) struct ShiftFit<'a> {
    grid: &'a Grid,
    before: Vec<ColumnStats>,
    /// For each byte of a word, the columns as they read from that byte on.
    after: Vec<Vec<ColumnStats>>,
}

impl<'a> ShiftFit<'a> {
    /// The gap starts with a word. `None` if a side has too few scans.
    pub(super) fn across(grid: &'a Grid, gap: Range<u64>) -> Result<Option<Self>> {
        let resume = gap.start + (gap.end - gap.start).next_multiple_of(grid.scan_size());
        let afters = (0..grid.word_size()).map(|byte| grid.rows_after(resume + byte, COMPARED_SCANS));
        let mut sides = Vec::new();
        for rows in afters.chain([grid.rows_before(gap.start, COMPARED_SCANS)]) {
            if rows.end - rows.start < FEWEST_COMPARED_SCANS * grid.scan_size() {
                return Ok(None);
            }
            sides.push(grid.columns_of(rows)?.iter().map(|values| ColumnStats::of(values, grid.grain())).collect());
        }
        Ok(sides.pop().map(|before| Self { grid, before, after: sides }))
    }

    fn unlikeness(&self, shift: u64) -> f64 {
        let (words, byte) = (shift as usize / self.after.len(), shift as usize % self.after.len());
        let (wrapped, first) = self.after[byte].split_at(words);
        let pairs = self.before.iter().zip(first.iter().chain(wrapped));
        pairs
            .step_by(self.before.len().div_ceil(MOST_COLUMNS_ASKED))
            .map(|(before, after)| before.unlikeness(after))
            .sum()
    }

    /// By how much the words behind the gap are smoother from this byte of a word on, as the sum of logarithms.
    fn mending(&self, shift: u64) -> f64 {
        let roughness = |byte: usize| self.after[byte].iter().map(|column| column.sizes[2]).sum::<f64>();
        let is_signal = self.after[0].iter().any(|column| column.keeps_changing);
        if is_signal { roughness(0) - roughness(shift as usize % self.after.len()) } else { 0.0 }
    }

    fn nats_of_mending(&self, shift: u64) -> f64 {
        (TORN_NATS * self.mending(shift)).clamp(-CLEAR_SHIFT, CLEAR_SHIFT)
    }

    /// The evidence that the data has gained this many bytes in the gap, or lost them, and not stayed in step.
    pub(super) fn nats(&self, gain: i64) -> f64 {
        let shift = gain.rem_euclid(self.grid.scan_size() as i64) as u64;
        let nats = self.unlikeness(0) - self.unlikeness(shift);
        // A faint signal looks like loud noise when its words are torn, so a shift must mend words, and not tear them.
        let tears = self.grid.sample_type.is_integer() && self.mending(shift) < -TORN;
        if tears { nats.min(-CLEAR_SHIFT) } else { nats + self.nats_of_mending(shift).max(0.0) }
    }

    /// The bytes by which the words have moved, if that is clear.
    fn clear_shift(&self) -> Option<u64> {
        if self.unlikeness(0) < CLEAR_SHIFT / 2.0 || !self.before.iter().any(|column| column.keeps_changing) {
            return None;
        }
        let best = (1..self.grid.scan_size())
            .map(|shift| (shift, self.nats(shift as i64)))
            .max_by(|one, other| one.1.total_cmp(&other.1));
        // Columns that have all changed may fit some shift a little better.
        best.filter(|&(shift, nats)| {
            nats > CLEAR_SHIFT.max(if self.mending(shift) > TORN { 0.0 } else { self.unlikeness(shift) })
        })
        .map(|(shift, _)| shift)
    }
}

/// At offsets all over the file, the evidence that the words there were torn by a slip of this size. Unlike a shift by whole
/// words, that shows without the scans before the slip.
pub(super) fn tearing(grid: &Grid, gain: i64) -> Result<Vec<(u64, f64)>> {
    let (scan, byte, mut probes) = (grid.scan_size(), gain.rem_euclid(grid.word_size() as i64) as u64, Vec::new());
    let step = (grid.size() / scan / (2 * PROBES)).max(COMPARED_SCANS) * scan;
    for offset in (2 * FEWEST_COMPARED_SCANS * scan..grid.size()).step_by(step as usize).filter(|_| byte > 0) {
        probes.extend(ShiftFit::across(grid, offset..offset)?.map(|fit| (offset, fit.nats_of_mending(byte))));
    }
    // Words whose lowest byte is unused look torn from first to last, and that says no more than one place does.
    let from_the_start = probes.first().map_or(0.0, |(_, nats)| nats.max(0.0));
    probes.iter_mut().skip(1).for_each(|(_, nats)| *nats -= from_the_start);
    Ok(probes)
}

/// Whether the words are torn on one side of a place, and whole on the other.
pub(super) fn is_torn_on_one_side(grid: &Grid, at: u64) -> Result<bool> {
    let mut mendings = Vec::new();
    let (reach, rows) = (CHANGE_BLUR / 2 * grid.scan_size(), CHANGE_WINDOW as u64);
    for side in [grid.rows_before(at.saturating_sub(reach), rows), grid.rows_after(at + reach, rows)] {
        if side.end - side.start < FEWEST_COMPARED_SCANS * grid.scan_size() {
            return Ok(false);
        }
        let roughness = |byte: u64| -> Result<f64> {
            let columns = grid.columns_of(side.start + byte..side.end + byte - grid.scan_size())?;
            Ok(columns.iter().map(|values| ColumnStats::of(values, grid.grain()).sizes[2]).sum())
        };
        let all = (0..grid.word_size()).map(roughness).collect::<Result<Vec<_>>>()?;
        mendings.push(all[0] - all.iter().copied().fold(f64::MAX, f64::min));
    }
    Ok((mendings[0] - mendings[1]).abs() > 2.0 * TORN * grid.columns as f64)
}

/// A place at which the words move by so many bytes, counted up to the size of a scan.
#[derive(Debug, Clone)]
pub(super) struct Shift {
    pub(super) place: Located,
    pub(super) bytes: u64,
}

impl Shift {
    /// Whether a slip accounts for it. Beside gained bytes the shift itself is hard to tell.
    pub(super) fn is_due_to(&self, slip: &Slip, grid: &Grid) -> bool {
        let (gain, window) = (slip.edit.shift(), COMPARED_SCANS * grid.scan_size());
        let (near, own) = (slip.surroundings(), &self.place.doubt);
        let is_near = near.start < own.end + window && own.start < near.end + window;
        is_near && (gain > 0 || gain.rem_euclid(grid.scan_size() as i64) as u64 == self.bytes)
    }
}

/// Compares scans from all over the file, and halves each stretch across which the words have moved.
struct ShiftSearch<'a, 'b> {
    meter: &'a mut BreakMeter<'b, Grid>,
    /// The byte of a word at which the words now start.
    phase: u64,
    found: Vec<Shift>,
}

impl ShiftSearch<'_, '_> {
    fn gap(&self, gap: &Range<u64>) -> Range<u64> {
        let start = gap.start - gap.start % self.meter.layout.word_size() + self.phase;
        start..gap.end.max(start)
    }

    fn shift_across(&self, gap: &Range<u64>) -> Result<Option<u64>> {
        Ok(ShiftFit::across(self.meter.layout, self.gap(gap))?.and_then(|fit| fit.clear_shift()))
    }

    /// Finds the shifts in a stretch, given the one across all of it.
    fn search(&mut self, stretch: Range<u64>, bytes: u64) -> Result<()> {
        let window = COMPARED_SCANS * self.meter.row_size();
        let middle = self.meter.clear_of_explained(stretch.start.midpoint(stretch.end), window);
        if self.found.len() >= MOST_SHIFTS {
            return Ok(());
        } else if stretch.end - stretch.start <= 4 * window || middle + window >= stretch.end {
            return self.settle(stretch, bytes);
        }
        let count = self.found.len();
        // Both halves are compared with the same scans, which begin in the middle.
        let mut likeliest = (STRONG_EDGE, middle..middle + window);
        for half in [stretch.start..middle, middle + window..stretch.end] {
            let Some(fit) = ShiftFit::across(self.meter.layout, self.gap(&half))? else { continue };
            match (fit.clear_shift(), fit.nats(bytes as i64)) {
                (Some(own), _) => self.search(half, own)?,
                (None, nats) if nats > likeliest.0 => likeliest = (nats, half),
                _ => {}
            }
        }
        if self.found.len() == count { self.search(likeliest.1, bytes) } else { Ok(()) }
    }

    /// Believes a shift in a short stretch if the scans right beside its place show it too, and the signal breaks there.
    fn settle(&mut self, stretch: Range<u64>, bytes: u64) -> Result<()> {
        let (grid, window) = (self.meter.layout, COMPARED_SCANS * self.meter.row_size());
        // It may lie among the scans that were compared.
        let done = self.found.last().map_or(0, |last| last.place.doubt.end);
        let stretch = stretch.start.saturating_sub(window).max(done)..stretch.end + window;
        let Some(place) = locate(grid, self.gap(&stretch), bytes as i64 - grid.scan_size() as i64)? else {
            return Ok(());
        };
        let Some(bytes) = self.shift_across(&place.doubt)? else { return Ok(()) };
        let at = self.gap(&(place.at..place.at)).start;
        let is_torn = !bytes.is_multiple_of(grid.word_size());
        let is_new = self.found.last().is_none_or(|last| last.place.doubt.end <= place.doubt.start);
        if is_new && (is_torn || self.meter.is_explained(at) || self.meter.break_at(at)?.nats >= STRONG_EDGE) {
            self.phase = (self.phase + bytes) % grid.word_size();
            self.found.push(Shift { place, bytes });
        }
        Ok(())
    }
}

/// In file order.
pub(super) fn find(meter: &mut BreakMeter<'_, Grid>) -> Result<Vec<Shift>> {
    let (size, window) = (meter.layout.size(), COMPARED_SCANS * meter.row_size());
    let (least, step) = (FEWEST_COMPARED_SCANS * meter.row_size(), (size / PROBES).max(4 * window));
    let (mut start, last) = (2 * least, size.saturating_sub(2 * least));
    let mut search = ShiftSearch { meter, phase: 0, found: Vec::new() };
    while start < last {
        let end = search.meter.clear_of_explained(start + step, window);
        let end = if end + window < last { end } else { last };
        let count = search.found.len();
        if let Some(bytes) = search.shift_across(&(start..end))? {
            search.search(start..end, bytes)?;
        }
        // A shift among the scans that were compared may have passed for another one.
        if search.found.len() == count
            && end < last
            && let Some(bytes) = search.shift_across(&(start..end + window))?
        {
            search.settle(end..end + window, bytes)?;
        }
        start = end + window;
    }
    Ok(search.found)
}

/// In a file of the right size, all from the first shift on is suspect, until the words are in step again.
pub(super) fn out_of_step(shifts: &[Shift], grid: &Grid) -> Vec<SuspectRange> {
    let (Some(first), Some(last)) = (shifts.first(), shifts.last()) else { return Vec::new() };
    let is_undone = shifts.iter().map(|shift| shift.bytes).sum::<u64>().is_multiple_of(grid.scan_size());
    let reach = first.place.doubt.start..if is_undone { last.place.doubt.end } else { grid.size() };
    vec![SuspectRange { cause: SuspectCause::OutOfStep, place: first.place.at..first.place.at, reach }]
}

/// Slips for shifts that no one slip of the size's change explains. Nothing tells how many whole scans each one took, so
/// the times behind it are unknown. But if together they fit a small loss, those behind the last are right.
pub(super) fn unsized_slips(shifts: &[Shift], grid: &Grid, size_change: Option<i64>) -> Vec<Slip> {
    let (size, scan) = (grid.size(), grid.scan_size());
    let least_loss = |shift: &Shift| scan - shift.bytes;
    let rest = size_change.and_then(|gain| u64::try_from(-gain).ok()?.checked_sub(shifts.iter().map(least_loss).sum()));
    // A file that ends with a cluster was cut too. So was one that lacks more than a page, unless that is whole sectors.
    let most = if size_change.is_some_and(|gain| roundness(gain.unsigned_abs()) > 0) { LARGEST_CLUSTER } else { PAGE };
    let rest = rest.filter(|&rest| rest % scan == 0 && rest <= most && roundness(size) < PAGE);
    let slip = |(index, shift): (usize, &Shift)| {
        let (Located { at, doubt }, is_last) = (shift.place.clone(), index + 1 == shifts.len());
        let (more, times_unknown_until) = match rest {
            Some(rest) if is_last => (rest, None),
            Some(_) => (0, shifts.last().map(|last| last.place.doubt.end)),
            None => (0, Some(size)),
        };
        Slip { edit: Edit::Delete(at..at + least_loss(shift) + more), doubt, times_unknown_until }
    };
    shifts.iter().enumerate().map(slip).collect()
}
