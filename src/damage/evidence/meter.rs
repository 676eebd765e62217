//! The measure of a break, calibrated on the file itself.
//!
//! Damage keeps to a disk's grid, and a signal does not. So a break counts for as much as its like is rare off the grid,
//! and pulses, blows and silences need no rule of their own.

use std::collections::HashMap;
use std::ops::Range;

use super::beat::{columns_in_step_with_the_grid, keeps_a_beat};
use super::layout::{SampleLayout, StreamPlace};
use super::measure::{RawScores, undamped};
use super::thresholds::*;
use crate::damage::{PAGE, RangeSet};
use crate::findings::{Error, Result};
use crate::io::in_order;

/// The rows at each end of a measured stretch that only lead up to its places.
const MARGIN: u64 = 2 * CHANGE_WINDOW as u64;
/// The places that one stretch gives, where a stream is measured piece by piece.
const PIECE: u64 = 2 * (SIDE - MARGIN);

/// What the samples say of a place.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BreakEvidence {
    /// That they do not carry on there: negative if they do, and 0 if they cannot tell.
    pub(crate) nats: f64,
    /// The raw score, by which it compares with trials.
    pub(crate) raw: f64,
    /// Whether several columns jump, and more than do not.
    pub(crate) is_general: bool,
}

/// The highest raw score for some rows around.
#[derive(Debug, Clone, Copy)]
struct Peak {
    row: u64,
    offset: u64,
    score: f32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Aspect {
    Jump,
    Change,
}

/// The chance that a join goes unseen, from the scores of trials, if the search passes over scores up to `passed_over`.
pub(crate) fn chance_of_hiding(trials: &[f64], passed_over: f64) -> f64 {
    let chance = |&score: &f64| {
        let of_a_rival = (1.0 + (score - HIDDEN).max(0.0)).powi(-HIDDEN_TAIL);
        if passed_over > 0.0 {
            of_a_rival.max(1.0 / (1.0 + (score.max(0.0) / passed_over).powi(PASSED_OVER_TAIL)))
        } else {
            of_a_rival
        }
    };
    trials.iter().map(chance).sum::<f64>() / trials.len() as f64
}

fn peaks_of(scores: &[f32], places: Range<usize>) -> Vec<(usize, f32)> {
    let around = |at: usize| &scores[at.saturating_sub(ORDER / 2)..scores.len().min(at + ORDER / 2)];
    let is_peak = |&at: &usize| {
        scores[at] > SLIGHT && scores[at] > scores[at - 1] && around(at).iter().all(|&other| other <= scores[at])
    };
    let mut peaks: Vec<_> = (places.start.max(1)..places.end).filter(is_peak).map(|at| (at, scores[at])).collect();
    peaks.sort_by(|one, other| other.1.total_cmp(&one.1));
    peaks.truncate(PEAKS_IN_A_PIECE);
    peaks
}

pub(crate) struct BreakMeter<'a, Layout> {
    pub(crate) layout: &'a Layout,
    /// Bytes whose breaks are accounted for. They are no rivals, and say nothing more.
    explained: RangeSet,
    /// By stream and piece, for each `Aspect`.
    peaks: HashMap<(usize, u64), [Vec<Peak>; 2]>,
    breaks: HashMap<u64, BreakEvidence>,
    /// Words that may still be measured to show how rare a break is.
    budget: u64,
}

impl<'a, Layout: SampleLayout> BreakMeter<'a, Layout> {
    pub(crate) fn new(layout: &'a Layout) -> Self {
        let budget = LEAST_BUDGET + layout.size() / BYTES_PER_BUDGET_WORD;
        Self { layout, explained: RangeSet::EMPTY, peaks: HashMap::new(), breaks: HashMap::new(), budget }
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

    /// The scores of rows of words, and how many columns jump at one of the rows, and how many run on.
    fn measure(&self, words: &[f32], row: Option<usize>) -> (RawScores, [usize; 2]) {
        let columns = self.layout.columns();
        let mut values = vec![0.0; words.len() / columns];
        let (mut scores, mut votes) = (RawScores::new(words.len() / columns), [0; 2]);
        for column in (0..columns).step_by(columns.div_ceil(MOST_COLUMNS_ASKED)) {
            values.iter_mut().zip(words.chunks_exact(columns)).for_each(|(value, row)| *value = row[column]);
            let jumps = scores.add(&values, self.layout.grain());
            let Some(row) = row.filter(|&row| row < jumps.len()) else { continue };
            let own = jumps[row];
            votes = [votes[0] + usize::from(own > KNEE), votes[1] + usize::from(own < -SLIGHT)];
            if scores.jump[row] < PLAINLY_SMOOTH {
                break;
            }
        }
        (scores, votes)
    }

    /// The rows up to one place and those from another on, and how many the former are.
    fn joined(&self, end: StreamPlace, start: StreamPlace) -> Result<(Vec<f32>, usize)> {
        let columns = self.layout.columns() as u64;
        let before = SIDE.min(end.word / columns);
        let after = SIDE.min(self.layout.length_of(start.stream).saturating_sub(start.word) / columns);
        let mut words = self.layout.words(end.stream, end.word - before * columns..end.word)?;
        words.extend(self.layout.words(start.stream, start.word..start.word + after * columns)?);
        Ok((words, before as usize))
    }

    fn measure_piece(&mut self, stream: usize, index: u64) -> Result<()> {
        if !self.peaks.contains_key(&(stream, index)) {
            let peaks = self.peaks_in(stream, index, |scores| [scores.jump, scores.change])?;
            self.budget = self.budget.saturating_sub(2 * SIDE * self.layout.columns().min(MOST_COLUMNS_ASKED) as u64);
            self.peaks.insert((stream, index), peaks);
        }
        Ok(())
    }

    /// How many pieces a stream has.
    fn pieces_of(&self, stream: usize) -> u64 {
        (self.layout.length_of(stream) / self.layout.columns() as u64).div_ceil(PIECE)
    }

    /// The strongest jumps and the strongest changes in a piece of a stream, the best first.
    fn peaks_in(&self, stream: usize, index: u64, aspects: fn(RawScores) -> [Vec<f32>; 2]) -> Result<[Vec<Peak>; 2]> {
        let columns = self.layout.columns() as u64;
        let rows = self.layout.length_of(stream) / columns;
        let (first, end) = ((index * PIECE).saturating_sub(MARGIN), rows.min((index + 1) * PIECE + MARGIN));
        let (scores, _) = self.measure(&self.layout.words(stream, first * columns..end * columns)?, None);
        let places = (index * PIECE - first) as usize..(rows.min((index + 1) * PIECE) - first) as usize;
        let peak = |(at, score): (usize, f32)| {
            let row = first + at as u64;
            Peak { row, offset: self.layout.offset_of(StreamPlace { stream, word: row * columns }), score }
        };
        Ok(aspects(scores).map(|scores| peaks_of(&scores, places.clone()).into_iter().map(peak).collect()))
    }

    /// The bytes around the strongest jumps and changes in all of a stream, and the highest raw score that may have been
    /// passed over. It measures every sample.
    pub(crate) fn strongest_breaks(&self, stream: usize) -> Result<(Vec<Range<u64>>, f64)> {
        const PIECES_IN_A_STEP: u64 = 64;
        let (pieces, mut strongest) = (self.pieces_of(stream), [Vec::<Peak>::new(), Vec::new()]);
        let measure = |step: u64, (): &mut (), peaks: &mut Vec<[Vec<Peak>; 2]>| {
            let own = step * PIECES_IN_A_STEP..pieces.min((step + 1) * PIECES_IN_A_STEP);
            let found = own.map(|index| self.peaks_in(stream, index, |scores| [scores.jump_within_row, scores.change]));
            found.collect::<Result<_>>().map(|found| *peaks = found)
        };
        in_order(pieces.div_ceil(PIECES_IN_A_STEP), measure, |_, peaks| {
            for (aspect, strongest) in strongest.iter_mut().enumerate() {
                strongest.extend(peaks.iter().flat_map(|piece| &piece[aspect]));
                strongest.sort_by(|one, other| other.score.total_cmp(&one.score));
                strongest.truncate(MOST_PEAKS);
            }
            Ok(())
        })?;
        let passed_over = strongest[Aspect::Jump as usize].get(MOST_PEAKS - 1).map_or(SLIGHT, |peak| peak.score);
        let around = |(peaks, rows): (Vec<Peak>, u64)| {
            let reach = rows * self.row_size();
            peaks.into_iter().map(move |peak| peak.offset.saturating_sub(reach)..peak.offset + reach)
        };
        Ok((strongest.into_iter().zip([BLUR + 1, CHANGE_BLUR]).flat_map(around).collect(), undamped(passed_over)))
    }

    /// The nats of a raw score at a place: the logarithm of the rows that it takes for the signal to do the like once.
    /// It looks ever further out, until it has seen that a few times.
    fn rarity(&mut self, place: StreamPlace, aspect: Aspect, score: f32, breaking: usize) -> Result<Option<f64>> {
        let (columns, row_size) = (self.layout.columns() as u64, self.row_size());
        let (own, all_rows) = (place.word / columns, self.layout.length_of(place.stream) / columns);
        let (centre, pieces) = (own / PIECE, self.pieces_of(place.stream));
        let grid = PAGE.max((ORDER as u64 * row_size).next_power_of_two());
        let outwards =
            (0..=centre.max(pieces - centre)).flat_map(|far| [centre.checked_sub(far), Some(centre + far + 1)]);
        let most = (WIDEST_LOOK / columns.min(MOST_COLUMNS_ASKED as u64)).div_ceil(PIECE) as usize;
        let (mut rivals, mut peers, mut seen) = (0.0, Vec::new(), own..own);
        for index in outwards.flatten().filter(|&index| index < pieces).take(most) {
            let is_unpaid = self.budget == 0 && !seen.is_empty() && !self.peaks.contains_key(&(place.stream, index));
            if is_unpaid || rivals >= ENOUGH_RIVALS && peers.len() >= ENOUGH_PEERS {
                break;
            }
            seen = seen.start.min(index * PIECE)..seen.end.max(all_rows.min((index + 1) * PIECE));
            self.measure_piece(place.stream, index)?;
            for peak in &self.peaks[&(place.stream, index)][aspect as usize] {
                if peak.row.abs_diff(own) <= CHANGE_WINDOW as u64 || self.is_explained(peak.offset) {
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
        if keeps_a_beat(own, &peers, &seen, if aspect == Aspect::Jump { 1 } else { ORDER as u64 / 2 }) {
            return Ok(None);
        }
        let least = if aspect == Aspect::Jump { UNIQUE_JUMP } else { UNIQUE_CHANGE };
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
        let rows = (self.layout.length_of(place.stream) / self.layout.columns() as u64) as f64;
        let rarity = if higher > 0.0 { rarity.min(libm::log(rows)) - libm::log(higher + 1.0) } else { rarity };
        let discount = if aspect == Aspect::Jump { 0.0 } else { CHANGE_DISCOUNT };
        Ok(Some((rarity - discount).clamp(0.0, undamped(score))))
    }

    /// The higher of the raw scores, if the samples from `start` on followed those up to `end`.
    pub(super) fn raw_score(&self, end: StreamPlace, start: StreamPlace) -> Result<f64> {
        let (words, at) = self.joined(end, start)?;
        Ok(self.measure(&words, Some(at)).0.at(at))
    }

    /// Raw scores of joins that are made on purpose, all along a stream, to the words so far behind in another.
    pub(crate) fn trials(&self, stream: usize, distance: u64, other: usize) -> Result<Vec<f64>> {
        let columns = self.layout.columns() as u64;
        let rows = self.layout.length_of(other).saturating_sub(distance) / columns;
        let ends = (0..TRIALS).map(|trial| rows * (2 * trial + 1) / (2 * TRIALS) * columns);
        ends.map(|word| {
            self.raw_score(StreamPlace { stream, word }, StreamPlace { stream: other, word: word + distance })
        })
        .collect()
    }

    fn evidence(&mut self, place: StreamPlace, words: &[f32], at: usize) -> Result<BreakEvidence> {
        let (scores, [jumping, smooth]) = self.measure(words, Some(at));
        let jump = self.calibrated(place, Aspect::Jump, &scores.jump, at, jumping.max(1))?;
        let changing = self.layout.columns().min(MOST_COLUMNS_ASKED).isqrt();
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
        })
    }

    pub(super) fn break_between_places(&mut self, end: StreamPlace, start: StreamPlace) -> Result<BreakEvidence> {
        let (mut words, at) = self.joined(end, start)?;
        let evidence = self.evidence(end, &words, at)?;
        let own = if evidence.nats >= STRONG_EDGE {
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
                kept.extend((self.raw_score(place, place)? >= STRONG_EDGE).then_some(edge));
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
