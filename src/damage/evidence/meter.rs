//! The measure of a break, calibrated on the file itself.
//!
//! Damage keeps to a disk's grid, and a signal does not. So a break counts for as much as its like is rare off the grid,
//! and pulses, blows and silences need no rule of their own.

use std::collections::HashMap;
use std::ops::Range;

use super::beat::{columns_in_step_with_the_grid, keeps_a_beat};
use super::layout::{SampleLayout, StreamPlace};
use super::measure::undamped;
use super::peaks::{PIECE, Peak, PeakIndex, Peaks};
use super::ranking::{Candidate, Ranking};
use super::rows::{joined, raw_score, scores_of, step_at, trials};
use super::thresholds::*;
use crate::damage::{PAGE, RangeSet};
use crate::findings::{Error, Result};
use crate::io::in_order;

/// What the samples say of a place.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BreakEvidence {
    /// That they do not carry on there: negative if they do, and 0 if they cannot tell.
    pub(crate) nats: f64,
    /// The raw score, by which it compares with trials.
    pub(crate) raw: f64,
    /// Whether several columns jump, and more than do not.
    pub(crate) is_general: bool,
    /// How many columns run on.
    pub(crate) smooth: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Aspect {
    Jump,
    Change,
}

impl Aspect {
    fn peaks(self, peaks: &Peaks) -> &[Peak] {
        if self == Self::Jump { &peaks.jumps } else { &peaks.changes }
    }

    /// The rows by which a beat may be off, and the chance that a signal has one such break far beyond all its others.
    fn slack_and_chance(self) -> (u64, f64) {
        if self == Self::Jump { (1, UNIQUE_JUMP) } else { (ORDER as u64 / 2, UNIQUE_CHANGE) }
    }
}

pub(crate) struct BreakMeter<'a, Layout> {
    pub(crate) layout: &'a Layout,
    /// Bytes whose breaks are accounted for. They are no rivals, and say nothing more.
    explained: RangeSet,
    peaks: PeakIndex,
    breaks: HashMap<u64, BreakEvidence>,
}

impl<'a, Layout: SampleLayout> BreakMeter<'a, Layout> {
    pub(crate) fn new(layout: &'a Layout) -> Self {
        Self { layout, explained: RangeSet::EMPTY, peaks: PeakIndex::new(layout), breaks: HashMap::new() }
    }

    pub(crate) fn row_size(&self) -> u64 {
        self.layout.columns() as u64 * self.layout.word_size()
    }

    /// Takes these bytes, and the places at their ends, out of all later judgement.
    pub(crate) fn explain(&mut self, ranges: impl IntoIterator<Item = Range<u64>>) {
        let blur = BLUR * self.row_size();
        self.explained
            .extend(ranges.into_iter().map(|range| range.start.saturating_sub(blur)..range.end.saturating_add(blur)));
    }

    pub(crate) fn is_explained(&self, offset: u64) -> bool {
        self.explained.overlaps(&(offset..offset + 1))
    }

    /// The first offset from this one on behind which so many bytes are not explained.
    pub(crate) fn clear_of_explained(&self, offset: u64, bytes: u64) -> u64 {
        let mut gaps = self.explained.gaps_in(offset..u64::MAX);
        gaps.find(|gap| gap.end - gap.start >= bytes).map_or(offset, |gap| gap.start)
    }

    /// The bytes around the strongest jumps and changes in all of a stream, and the highest raw score that may have been
    /// passed over. It measures every sample.
    pub(crate) fn strongest_breaks(&mut self, stream: usize) -> Result<(Vec<Range<u64>>, f64)> {
        let Peaks { jumps_within_rows: jumps, changes, .. } =
            self.peaks.strongest(self.layout, stream, 0..self.layout.rows_of(stream))?;
        let passed_over = jumps.get(MOST_PEAKS - 1).map_or(SLIGHT, |peak| peak.score);
        let around = |(peaks, rows): (Vec<Peak>, u64)| {
            let reach = rows * self.row_size();
            peaks.into_iter().map(move |peak| peak.offset.saturating_sub(reach)..peak.offset + reach)
        };
        Ok(([(jumps, BLUR + 1), (changes, CHANGE_BLUR)].into_iter().flat_map(around).collect(), undamped(passed_over)))
    }

    /// The offsets of the few strongest changes in a stream that are not explained. It measures every sample.
    pub(crate) fn strongest_changes(&mut self, stream: usize) -> Result<Vec<u64>> {
        let changes = self.peaks.strongest(self.layout, stream, 0..self.layout.rows_of(stream))?.changes;
        let reach = CHANGE_BLUR * self.row_size();
        let is_apart = |offset: &u64| !self.explained.overlaps(&(offset.saturating_sub(reach)..offset + reach));
        let offsets = changes.into_iter().map(|peak| peak.offset).filter(is_apart);
        Ok(offsets.take(MOST_LONE_JUMPS).collect())
    }

    /// The words at which the strongest jumps among some rows lie, of those that are not explained, if they could be
    /// `lone_jumps`. The best come first. It measures every sample there.
    pub(crate) fn strong_jumps(&mut self, stream: usize, rows: Range<u64>) -> Result<Vec<StreamPlace>> {
        let (columns, mut jumps) = (self.layout.columns() as u64, Vec::new());
        let mut peaks = self.peaks.strongest(self.layout, stream, rows)?.jumps_within_rows;
        peaks
            .retain(|peak| undamped(peak.score) >= self.nats_of_a_lone_jump(stream) && !self.is_explained(peak.offset));
        for Peak { row, .. } in peaks {
            if jumps.len() > MOST_LONE_JUMPS {
                break;
            }
            let mut places = Vec::new();
            for word in (0..=WORDS_TRIED_IN_A_ROW.min(columns))
                .map(|part| row * columns + part * columns / WORDS_TRIED_IN_A_ROW.min(columns))
            {
                let what = StreamPlace { stream, word };
                places.push(Candidate { what, score: raw_score(self.layout, what, what)? });
            }
            // A blow in one column is outweighed by the others that run on.
            let best = Ranking::of(places).map(|ranking| ranking.best().clone());
            jumps.extend(best.filter(|best| best.score >= self.nats_of_a_lone_jump(stream)).map(|best| best.what));
        }
        Ok(jumps)
    }

    fn nats_of_a_lone_jump(&self, stream: usize) -> f64 {
        libm::log(self.layout.rows_of(stream) as f64) + ALARM
    }

    /// Whether most joins in a stream would be strong jumps. In a quiet signal they would not, and a jump is a blow.
    fn shows_joins(&self, stream: usize) -> Result<bool> {
        let distance = self.layout.rows_of(stream) / 3 * self.layout.columns() as u64;
        let trials = trials(self.layout, stream, distance, stream)?;
        Ok(2 * trials.iter().filter(|trial| trial.raw >= self.nats_of_a_lone_jump(stream)).count() > trials.len())
    }

    /// Those of a signal's `strong_jumps` that are unlike any other of its own, so that they count although they may lie
    /// anywhere. They are no rivals to each other, unless they are many.
    pub(crate) fn lone_jumps(&mut self, places: Vec<StreamPlace>) -> Result<Vec<StreamPlace>> {
        if places.len() > MOST_LONE_JUMPS {
            return Ok(Vec::new());
        }
        self.explain(places.iter().map(|&place| self.layout.offset_of(place)).map(|offset| offset..offset));
        let steps = places.iter().map(|&place| step_at(self.layout, place)).collect::<Result<Vec<_>>>()?;
        let mut lone = Vec::new();
        for (place, step) in places.into_iter().zip(&steps) {
            // A generator takes the same step again, up or down.
            let has_a_twin = steps.iter().filter(|&other| (other - step).abs() <= SAME_STEP * step).count() > 1;
            let is_rare = self.break_between_places(place, place)?.nats >= self.nats_of_a_lone_jump(place.stream);
            lone.extend((is_rare && !has_a_twin && self.shows_joins(place.stream)?).then_some(place));
        }
        Ok(lone)
    }

    /// The nats of a raw score at a place: the logarithm of the rows that it takes for the signal to do the like once.
    /// It looks ever further out, until it has seen that a few times.
    fn rarity(&mut self, place: StreamPlace, aspect: Aspect, score: f32, breaking: usize) -> Result<Option<f64>> {
        let (columns, row_size) = (self.layout.columns() as u64, self.row_size());
        let (own, all_rows) = (place.word / columns, self.layout.rows_of(place.stream));
        let (centre, pieces) = (own / PIECE, all_rows.div_ceil(PIECE));
        let grid = PAGE.max((ORDER as u64 * row_size).next_power_of_two());
        let outwards =
            (0..=centre.max(pieces - centre)).flat_map(|far| [centre.checked_sub(far), Some(centre + far + 1)]);
        let most = (WIDEST_LOOK / self.layout.columns_asked() as u64).div_ceil(PIECE) as usize;
        let (mut rivals, mut peers, mut seen) = (0.0, Vec::new(), own..own);
        for index in outwards.flatten().filter(|&index| index < pieces).take(most) {
            let is_unpaid = !seen.is_empty() && !self.peaks.affords(place.stream, index);
            if is_unpaid || rivals >= ENOUGH_RIVALS && peers.len() >= ENOUGH_PEERS {
                break;
            }
            seen = seen.start.min(index * PIECE)..seen.end.max(all_rows.min((index + 1) * PIECE));
            for peak in aspect.peaks(self.peaks.of_piece(self.layout, place.stream, index)?) {
                if peak.row.abs_diff(own) <= CHANGE_WINDOW as u64
                    || self.explained.overlaps(&(peak.offset..peak.offset + 1))
                {
                    continue;
                }
                peers.extend((peak.score > PEER * score).then_some(peak.row));
                // Other damage lies on the grid too.
                if (peak.offset + row_size) % grid >= 2 * row_size {
                    rivals += libm::exp(f64::from((peak.score - score).min(0.0) * RIVAL_DECAY) / breaking as f64);
                }
            }
        }
        peers.sort_unstable();
        let (slack, least) = aspect.slack_and_chance();
        if keeps_a_beat(own, &peers, &seen, slack) {
            return Ok(None);
        }

        Ok(Some(libm::log((seen.end - seen.start + 1) as f64 / rivals).min(libm::log(all_rows as f64 / least))))
    }

    fn calibrated(
        &mut self,
        place: StreamPlace,
        aspect: Aspect,
        scores: &[f32],
        at: usize,
        breaking: usize,
    ) -> Result<Option<f64>> {
        let Some(&score) = scores.get(at) else { return Ok(Some(0.0)) };
        // A predictor that suits only a part of the stretch raises all scores in the rest.
        let mean = |side: Option<&[f32]>| side.map_or(0.0, |side| side.iter().sum::<f32>() / ORDER as f32);
        let sides = [at.checked_sub(2 * ORDER), Some(at + ORDER)]
            .map(|start| mean(start.and_then(|start| scores.get(start..start + ORDER))));
        let raised = if aspect == Aspect::Jump { sides[0].min(sides[1]).clamp(0.0, score.max(0.0)) } else { 0.0 };
        let (own, score) = (score, score - raised);
        if score <= SLIGHT {
            return Ok(Some(score.into()));
        }
        // An event that peaks beside the place is as likely at any of the places that are as high.
        let beside = &scores[at.saturating_sub(CHANGE_WINDOW)..scores.len().min(at + CHANGE_WINDOW)];
        let higher = beside.iter().filter(|&&other| other > own).count() as f64;
        let Some(rarity) = self.rarity(place, aspect, score, breaking)? else { return Ok(None) };
        let rows = self.layout.rows_of(place.stream) as f64;
        let rarity = if higher > 0.0 { rarity.min(libm::log(rows)) - libm::log(higher + 1.0) } else { rarity };
        let discount = if aspect == Aspect::Jump { 0.0 } else { CHANGE_DISCOUNT };
        Ok(Some((rarity - discount).clamp(0.0, undamped(score))))
    }

    fn evidence(&mut self, place: StreamPlace, words: &[f32], at: usize) -> Result<BreakEvidence> {
        let (scores, [jumping, smooth]) = scores_of(self.layout, words, Some(at));
        let jump = self.calibrated(place, Aspect::Jump, &scores.jump, at, jumping.max(1))?;
        let changing = self.layout.columns_asked().isqrt();
        let is_changed = scores.change.get(at).is_some_and(|&change| change > SLIGHT);
        let change =
            if is_changed { self.calibrated(place, Aspect::Change, &scores.change, at, changing)? } else { Some(0.0) };
        // A gate that opens or closes on its beat lets the signal jump by whatever it has just then.
        let is_gate = change.is_none() && scores.change[at] > KNEE.max(GATE * scores.jump[at]);
        let (jump, change) = (jump.filter(|_| !is_gate).unwrap_or(0.0), change.unwrap_or(0.0));
        Ok(BreakEvidence {
            nats: jump.max(change + jump.min(0.0)),
            raw: scores.at(at),
            is_general: jumping > smooth.max(1),
            smooth,
        })
    }

    pub(super) fn break_between_places(&mut self, end: StreamPlace, start: StreamPlace) -> Result<BreakEvidence> {
        let (mut words, at) = joined(self.layout, end, start)?;
        let evidence = self.evidence(end, &words, at)?;
        let own = if evidence.nats >= STRONG_EDGE && end == start {
            columns_in_step_with_the_grid(self.layout, end, &words, at)?
        } else {
            Vec::new()
        };
        for &column in &own {
            words[column..].iter_mut().step_by(self.layout.columns()).for_each(|word| *word = 0.0);
        }
        if own.is_empty() { Ok(evidence) } else { self.evidence(end, &words, at) }
    }

    /// The evidence that the samples from `start` on do not follow those up to `end`.
    pub(crate) fn break_between(&mut self, end: u64, start: u64) -> Result<BreakEvidence> {
        let places = self.layout.place_of(end).zip(self.layout.place_of(start));
        places.map_or(Ok(BreakEvidence::default()), |(end, start)| self.break_between_places(end, start))
    }

    /// The same for the samples as they lie. A place that was explained before it is first asked about says nothing.
    pub(crate) fn break_at(&mut self, offset: u64) -> Result<BreakEvidence> {
        if !self.breaks.contains_key(&offset) && offset > 0 && offset < self.layout.size() && !self.is_explained(offset)
        {
            let evidence = self.break_between(offset, offset)?;
            self.breaks.insert(offset, evidence);
        }
        Ok(self.breaks.get(&offset).copied().unwrap_or_default())
    }

    /// Those of the edges at which the evidence is strong. Most are ruled out by their raw scores, on all cores.
    pub(super) fn strong_edges(&mut self, edges: &[u64]) -> Result<Vec<u64>> {
        const EDGES_IN_A_STEP: usize = 32;
        let (steps, mut likely): (Vec<_>, _) = (edges.chunks(EDGES_IN_A_STEP).collect(), Vec::new());
        let measure = |step: u64, (): &mut (), kept: &mut Vec<u64>| {
            for (&edge, place) in
                steps[step as usize].iter().filter_map(|edge| Some((edge, self.layout.place_of(*edge)?)))
            {
                kept.extend((raw_score(self.layout, place, place)? >= STRONG_EDGE).then_some(edge));
            }
            Ok(())
        };
        in_order(steps.len() as u64, measure, |_, kept| {
            likely.append(kept);
            Ok::<_, Error>(())
        })?;
        let mut strong = Vec::new();
        for edge in likely {
            strong.extend((self.break_at(edge)?.nats >= STRONG_EDGE).then_some(edge));
        }
        Ok(strong)
    }

    /// Leaves a break only the evidence that an explanation with this score has not used up.
    pub(super) fn claim(&mut self, offset: u64, score: f64) {
        if let Some(evidence) = self.breaks.get_mut(&offset).filter(|evidence| evidence.nats > 0.0) {
            evidence.nats = (evidence.nats - (score + SECOND_DAMAGE).max(0.0)).max(0.0);
        }
    }
}
