//! Why the data file has not the stated size. Each explanation is scored by how often it happens, and by the samples.

use std::ops::Range;

use super::by_rhythm;
use super::decision::{self, SizeExplanation};
use super::grid::Grid;
use super::locate::{Located, locate};
use super::shifts::{Shift, ShiftFit, tearing};
use super::size_change::SizeChange;
use super::verdict::DataVerdict;
use crate::damage::evidence::thresholds::*;
use crate::damage::evidence::{
    BreakMeter, Candidate, Ranking, SampleLayout, TrialJoin, chance_of_hiding, either, trials,
};
use crate::damage::{Content, PAGE, SECTOR, roundness};
use crate::findings::Result;

struct SlipSearch<'a, 'b> {
    meter: &'a mut BreakMeter<'b, Grid>,
    change: SizeChange,
    /// The places on the grid that are worth a look, where there are too many for all.
    edges: &'a [u64],
    /// Short stretches in which the signal breaks, and the highest raw score that any other place may have.
    breaks: Vec<Range<u64>>,
    passed_over: f64,
    /// Joins like the one that is looked for, made on purpose all over the file.
    trials: Vec<TrialJoin>,
    /// If the slip would tear the words, the evidence that they are torn, at offsets all over the file.
    tearing: Vec<(u64, f64)>,
    candidates: Vec<Candidate<SizeExplanation>>,
}

/// The evidence for each explanation.
impl SlipSearch<'_, '_> {
    /// That all words from this offset on are torn.
    fn nats_of_tearing(&self, from: u64) -> f64 {
        self.tearing.iter().filter(|(offset, _)| *offset >= from).map(|(_, nats)| nats).sum()
    }

    /// That the columns behind these bytes have moved by `gain`.
    fn nats_of_shift(&self, gap: Range<u64>, gain: i64) -> Result<f64> {
        if gain % self.change.scan as i64 == 0 {
            return Ok(0.0);
        }
        Ok(self.nats_of_tearing(gap.end) + ShiftFit::across(self.meter.layout, gap)?.map_or(0.0, |fit| fit.nats(gain)))
    }

    fn follows_junk(&self, at: u64) -> Result<bool> {
        let grid = self.meter.layout;
        Ok(at >= SECTOR && self.meter.is_explained(at) && grid.content_of(&grid.data.read(at - SECTOR..at)?).is_junk())
    }

    fn nats_of_loss(&mut self, at: u64) -> Result<f64> {
        let own = self.meter.break_at(at)?;
        // A rare break is no slip if the trials show that a slip would break far more, or in more columns.
        let as_smooth = self.trials.iter().filter(|trial| trial.smooth >= own.smooth).count() as f64 / TRIALS as f64;
        let as_weak = chance_of_hiding(&self.trials, FAR_STRONGER * own.raw).min(as_smooth).max(RAREST_IN_TRIALS);
        Ok(if own.nats > 0.0 { (own.nats + libm::log(as_weak)).max(0.0) } else { own.nats })
    }

    /// That the signal breaks at both ends of these bytes, and runs on without them.
    fn nats_of_gain(&mut self, gained: Range<u64>) -> Result<f64> {
        let (word, Range { start, end }) = (self.meter.layout.word_size(), gained);
        let (torn, resume) = (start % word, end + start.next_multiple_of(word) - start);
        let first = self.meter.break_between(start - torn, start - torn)?.nats;
        let second = self.meter.break_between(resume, resume)?.nats;
        let mended = self.meter.break_between(start - torn, end - torn)?.nats.max(2.0 * LUCKY_JOIN);
        // Off the grid it may be a pulse, which has two edges too. Only its length is then a coincidence.
        let most = if roundness(start | end) > 0 {
            f64::MAX
        } else {
            libm::log(((end - start) / self.change.scan + 1) as f64)
        };
        let grid = self.meter.layout;
        let is_text = end - start >= SHORTEST_SILENCE
            && grid.content_of(&grid.data.read(start..end.min(start + SECTOR))?) == Content::Text;
        Ok(first.max(second) + first.min(second).min(most) - mended + if is_text { CERTAIN } else { 0.0 })
    }

    /// That the recording ends here, and other bytes follow.
    fn nats_of_end(&mut self, end: u64) -> Result<f64> {
        let (grid, SizeChange { size, scan, .. }) = (self.meter.layout, self.change);
        let content = |bytes| grid.data.read(bytes).map(|bytes| grid.content_of(&bytes));
        // Text is no signal. A few scans have no habit to break with, but any junk that begins just behind them tells.
        let is_telling = |junk: Content| junk == Content::Text || junk.is_junk() && end < CHANGE_WINDOW as u64 * scan;
        let has_junk = end + SHORTEST_SILENCE <= size && is_telling(content(end..end + SECTOR)?);
        if has_junk && !content(end.saturating_sub(scan)..end + 1)?.is_junk() {
            return Ok(CUT_OFF_BY_JUNK);
        }
        Ok(either(self.meter.break_between(end, end)?.nats, libm::log(chance_of_hiding(&self.trials, 0.0))))
    }
}

/// The candidates. A `prior` is the logarithm of a chance.
impl SlipSearch<'_, '_> {
    fn add(&mut self, what: SizeExplanation, score: f64) {
        self.candidates.push(Candidate { what, score });
    }

    fn add_slip(&mut self, mut place: Located, gain: i64, prior: f64) -> Result<()> {
        let (at, end) = (place.at, place.at + gain.max(0) as u64);
        // Foreign bytes with no samples behind them are the surplus itself.
        if gain > 0 && at + BLUR * self.change.scan >= self.change.stated || !prior.is_finite() {
            return Ok(());
        }
        if gain < 0 && self.follows_junk(at)? {
            // Behind junk there are no scans to compare a later place with.
            place.doubt.end = self.change.size.min(place.doubt.end + COMPARED_SCANS * self.change.scan);
        }
        let start = at - at % self.meter.layout.word_size();
        let of_edges = if gain < 0 { self.nats_of_loss(start)? } else { self.nats_of_gain(at..end)? };
        let score = prior + of_edges + self.nats_of_shift(start..end, gain)?;
        self.add(SizeExplanation::Slip(place, gain), score);
        Ok(())
    }

    /// Whole clusters that were lost or gained. `prior` is for all else that this takes.
    fn add_on_grid(&mut self, gain: i64, prior: f64) -> Result<()> {
        let (bytes, cluster) = (gain.unsigned_abs(), roundness(gain.unsigned_abs()));
        let Some(count) = self.change.size.checked_div(cluster) else { return Ok(()) };
        let tries_all = count <= MOST_PLACES;
        let near = self.breaks.iter().map(|near| (near.start.midpoint(near.end) + SECTOR / 2) / SECTOR * SECTOR);
        let ends = self.edges.iter().copied().chain(near).flat_map(|end| [end, end.saturating_sub(gain.max(0) as u64)]);
        let mut places: Vec<_> =
            (0..=if tries_all { count } else { 0 }).map(|index| index * cluster).chain(ends).collect();
        places.retain(|&at| at <= self.change.size);
        places.sort_unstable();
        places.dedup();
        for at in places {
            self.add_slip(
                Located { at, doubt: at..at },
                gain,
                prior + libm::log(self.change.chance_on_grid_at(at, bytes)),
            )?;
        }
        // What was put in has two edges to hide.
        let hiding = chance_of_hiding(&self.trials, if tries_all { 0.0 } else { self.passed_over });
        let chance = SizeChange::chance_on_grid(bytes) * if gain > 0 { hiding * hiding } else { hiding };
        self.add(SizeExplanation::Hidden(0..self.change.size), prior + libm::log(chance));
        Ok(())
    }

    /// A slip at any byte: near each break, at the file's start, or unseen.
    fn add_off_grid(&mut self) -> Result<()> {
        let (SizeChange { size, scan, .. }, gain) = (self.change, self.change.gain());
        let is_like_a_pulse = gain > 0 && gain % scan as i64 == 0;
        let chance = self.change.chance_off_grid() * if is_like_a_pulse { WHOLE_SCANS_PUT_IN } else { 1.0 };
        let in_one_scan = libm::log(chance * scan as f64 / size as f64);
        let mut places = Vec::new();
        for near in &self.breaks {
            // A break may be either end of bytes that came in.
            for back in [0].into_iter().chain(u64::try_from(gain).ok()) {
                let stretch = near.start.saturating_sub(back) / scan * scan..near.end.saturating_sub(back);
                places.extend(locate(self.meter.layout, stretch, gain)?.filter(|place| place.at > 0));
            }
        }
        places.sort_by_key(|place| place.at);
        places.dedup_by_key(|place| place.at);
        places.into_iter().try_for_each(|place| self.add_slip(place, gain, in_one_scan))?;
        // Nothing leads up to these, so no break shows among them.
        let first_scans = 0..size.min(2 * CHANGE_BLUR * scan);
        if gain > 0 {
            // Unless they are text, the bytes may as well have come in among the first scans.
            let grid = self.meter.layout;
            let is_text = grid.content_of(&grid.data.read(0..SECTOR.min(gain as u64))?) == Content::Text;
            let doubt = 0..if is_text { 0 } else { first_scans.end };
            return self.add_slip(Located { at: 0, doubt }, gain, libm::log(chance * IN_FRONT));
        }
        let hiding = chance * chance_of_hiding(&self.trials, self.passed_over);
        let bounds: Vec<_> =
            [0].into_iter().chain(self.tearing.iter().map(|(offset, _)| *offset)).chain([size]).collect();
        for &[start, end] in bounds.array_windows() {
            let score = libm::log(hiding * (end - start) as f64 / size as f64) + self.nats_of_tearing(end);
            // The scans that were compared reach further.
            self.add(SizeExplanation::Hidden(start..size.min(end + COMPARED_SCANS * scan)), score);
        }
        // Behind the very first scans, the columns show whether they have moved.
        let of_shift = ShiftFit::across(self.meter.layout, FEWEST_COMPARED_SCANS * scan..CHANGE_BLUR * scan)?;
        let later = (CHANGE_BLUR - FEWEST_COMPARED_SCANS) as f64
            * libm::exp(of_shift.map_or(0.0, |fit| fit.nats(gain).min(0.0)));
        self.add_slip(
            Located { at: 0, doubt: first_scans },
            gain,
            in_one_scan + libm::log(FEWEST_COMPARED_SCANS as f64 + later),
        )
    }

    fn ranking(&mut self) -> Result<Option<Ranking<SizeExplanation>>> {
        let change = self.change;
        self.add(SizeExplanation::WrongEnd, libm::log(change.chance_of_end()));
        if change.may_be_a_slip() {
            self.add_on_grid(change.gain(), 0.0)?;
            self.add_off_grid()?;
        }
        if change.gain() >= change.scan as i64 {
            let chance = change.chance_of_padding(change.stated) + CARVED * change.chance_of_end();
            let score = libm::log(chance) + self.nats_of_end(change.stated)?;
            self.add(SizeExplanation::ForeignEnd, score);
        }
        for gain in change.gains_beside_padding() {
            let end = change.stated + gain;
            let prior = libm::log(change.chance_of_padding(end)) + self.nats_of_end(end)?;
            self.add_on_grid(gain as i64, prior)?;
        }
        Ok(Ranking::of(std::mem::take(&mut self.candidates)))
    }
}

/// The verdict on a file that should have `stated` bytes, and has not. `edges` and `shifts` are the breaks that are known.
pub(super) fn explain(
    meter: &mut BreakMeter<'_, Grid>,
    stated: u64,
    edges: &[u64],
    shifts: &[Shift],
) -> Result<DataVerdict> {
    let (size, scan, word) = (meter.layout.size(), meter.row_size(), meter.layout.word_size());
    let change = SizeChange { size, stated, scan };
    // What is put in, or follows the recording, may at worst be the same signal from another time.
    let distance = if size < stated { stated - size } else { size / scan * scan };
    let distance = distance.min(size / 3) / scan * scan + distance % scan;
    let trials = trials(meter.layout, 0, distance / word, (distance % word) as usize)?;
    let tearing = tearing(meter.layout, change.gain())?;
    let around = |shift: &Shift| shift.place.at.saturating_sub(CHANGE_BLUR * scan)..shift.place.at + CHANGE_BLUR * scan;
    let breaks = shifts.iter().map(around).collect();
    let mut search =
        SlipSearch { meter, change, edges, breaks, passed_over: UNSCREENED, trials, tearing, candidates: Vec::new() };
    let mut ranking = search.ranking()?;

    // Every sample is measured only if a place that is not yet known could change the verdict.
    let of_tearing = search.tearing.iter().map(|&(from, _)| search.nats_of_tearing(from)).fold(0.0, f64::max);
    let is_open = |ranking: &Ranking<SizeExplanation>| {
        let may_be_passed_over =
            size / PAGE > MOST_PLACES && ranking.chance(|own| matches!(own, SizeExplanation::Hidden(_))) > RISK;
        may_be_passed_over || libm::log(change.chance_off_grid() / RISK) + of_tearing > ranking.total()
    };
    if change.may_be_a_slip() && ranking.as_ref().is_some_and(is_open) {
        let (breaks, passed_over) = search.meter.strongest_breaks(0)?;
        search.breaks.extend(breaks);
        search.passed_over = passed_over;
        ranking = search.ranking()?;
    }
    let Some(ranking) = ranking else { return Ok(DataVerdict::default()) };
    let sharper = by_rhythm::ranking(search.meter.layout, &ranking, change)?;
    Ok(decision::verdict(&sharper.unwrap_or(ranking), change))
}
