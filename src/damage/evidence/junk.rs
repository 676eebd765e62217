//! Whole sectors that hold no samples: which of them a disk put there, and which the signal made itself.
//!
//! A disk's fill begins and ends with its sectors. A signal's silences do so only by chance, and then it has others.

use std::collections::HashMap;
use std::ops::Range;

use super::beat::keeps_a_beat;
use super::layout::{SampleLayout, StreamPlace};
use super::meter::BreakMeter;
use super::rows::raw_score;
use super::thresholds::*;
use crate::damage::{Content, RangeSet, SECTOR, is_absurd, overlapping};
use crate::findings::Result;

/// Sectors of one kind of fill, text or noise.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct JunkRun {
    pub(crate) range: Range<u64>,
    pub(crate) content: Content,
}

/// Whether fill keeps to its sectors, if so many bytes before and behind them are fill too. A quiet signal has a few
/// zeros in a row by itself.
pub(crate) fn keeps_to_its_sectors(spills: [u64; 2], row_size: u64) -> bool {
    spills[0].min(spills[1]) < SHORTEST_SILENCE.max(row_size) && spills[0].max(spills[1]) < LONGEST_SPILL.max(row_size)
}

impl<Layout: SampleLayout> BreakMeter<'_, Layout> {
    /// The places at a run's ends that have samples on both sides.
    fn inner_edges(&self, start: StreamPlace, run: &Range<u64>) -> Vec<StreamPlace> {
        let end = StreamPlace { word: start.word + (run.end - run.start) / self.layout.word_size(), ..start };
        [start, end]
            .into_iter()
            .filter(|edge| edge.word > 0 && edge.word < self.layout.length_of(edge.stream))
            .collect()
    }

    /// Whether a run of fill is none of its stream's own silences. Those are in none of `all_runs`, and are
    /// looked for among so many words on each side.
    fn is_foreign_fill(&self, start: StreamPlace, run: &Range<u64>, all_runs: &RangeSet, reach: u64) -> Result<bool> {
        let (word_size, length) = (self.layout.word_size(), self.layout.length_of(start.stream));
        let seen = start.word.saturating_sub(reach)..length.min(start.word + reach);
        let words = self.layout.words(start.stream, seen.clone())?;
        // Its first word may be torn.
        let Some(fill) = words.get((start.word + 1 - seen.start) as usize).map(|word| word.to_bits()) else {
            return Ok(false);
        };
        let (mut starts, mut ends, mut silences, mut end) = (Vec::new(), Vec::new(), 0, seen.start);
        for plateau in words.chunk_by(|one, next| one.to_bits() == next.to_bits()) {
            let first = end;
            end += plateau.len() as u64;
            if plateau[0].to_bits() == fill && (end - first) * word_size >= (SECTOR / 2).min(run.end - run.start) {
                let offset = self.layout.offset_of(StreamPlace { word: first.midpoint(end), ..start });
                silences += u32::from(!all_runs.overlaps(&(offset..offset + 1)));
                starts.push(first);
                ends.push(end);
            }
        }
        let Some(own) = ends.iter().position(|&end| end > start.word + 1) else { return Ok(false) };
        let is_gated = [&starts, &ends].into_iter().any(|edges| keeps_a_beat(edges[own], edges, &seen, 0));
        let edges = self.inner_edges(start, run);
        // A run that has slipped has only its length to show.
        let fitting_edges =
            if run.start % SECTOR < 2 * word_size || run.end % SECTOR < 2 * word_size { edges.len() } else { 1 };
        let fits = (self.row_size().max(SHORTEST_SILENCE) as f64 / SECTOR as f64).min(1.0).powi(fitting_edges as i32);
        // One silence in a stream can only be the first or the last.
        let tries = if edges.len() == 2 {
            f64::from(silences) * length as f64 / words.len() as f64
        } else {
            silences.min(1).into()
        };
        let spill =
            (ends[own] - starts[own]) * word_size - (run.end - run.start).min((ends[own] - starts[own]) * word_size);
        let fits = if spill < SHORTEST_SILENCE.max(self.row_size()) { fits } else { 1.0 };
        let is_by_chance = tries * fits > MOST_COINCIDENCES * (starts.len() as f64 - f64::from(silences)).max(1.0);
        // A signal may pass through the fill's value, but does not jump to it.
        let is_brief = run.end - run.start < 2 * self.row_size();
        let is_cut_off = !is_brief || raw_score(self.layout, start, start)? >= STRONG_EDGE;
        Ok(is_cut_off && !is_gated && !is_by_chance && (run.end - run.start) / word_size < length)
    }

    /// A signal at full scale has sectors like noise too, and so has a digital channel, among others that are nearly so.
    fn is_foreign_noise(&mut self, start: StreamPlace, run: &Range<u64>) -> Result<bool> {
        let edges = self.inner_edges(start, run);
        if self.layout.grain() == 0.0 {
            // Among floats it is enough that the words around it are measurements.
            // Off the grid it goes on for up to a sector.
            let (spill, length) = (SECTOR / self.layout.word_size(), self.layout.length_of(start.stream));
            let (first, end) = (
                start.word.saturating_sub(spill),
                start.word + (run.end - run.start) / self.layout.word_size() + spill,
            );
            // Words that a slip has torn look like noise only until it is undone.
            let own =
                self.layout.words(start.stream, start.word..length.min(end - spill).min(start.word + SHORT_LOOK))?;
            if !own.into_iter().any(is_absurd) {
                return Ok(false);
            }
            let mut around = self.layout.words(start.stream, first.saturating_sub(SIDE)..first)?;
            around.extend(self.layout.words(start.stream, end.min(length)..length.min(end + SIDE))?);
            return Ok(4 * around.iter().filter(|&&word| is_absurd(word)).count()
                < around.iter().filter(|&&word| word != 0.0).count().max(1));
        }
        for &edge in &edges {
            if self.break_between_places(edge, edge)?.nats < STRONG_EDGE {
                return Ok(false);
            }
        }
        Ok(!edges.is_empty())
    }

    /// Those of the runs, which are in file order, that the signal cannot account for. They are then explained.
    pub(crate) fn foreign_junk(&mut self, runs: Vec<JunkRun>) -> Result<Vec<JunkRun>> {
        let all_runs: RangeSet = runs.iter().map(|run| run.range.clone()).collect();
        // For each stream and kind, how many runs were its own doing, until one was not.
        let (mut harmless, mut foreign) = (HashMap::<(usize, Content), Option<u32>>::new(), Vec::new());
        for run in runs.into_iter().filter(|run| !run.range.is_empty()) {
            let Some(start) = self.layout.place_of(run.range.start) else {
                // It begins among samples that are in doubt already, and may go on behind them.
                let last = run.range.end.saturating_sub(self.layout.word_size());
                foreign.extend(self.layout.place_of(last).map(|_| run));
                continue;
            };
            let so_far = harmless.entry((start.stream, run.content)).or_insert(Some(0));
            let is_foreign = match (run.content, *so_far) {
                (Content::Text, _) | (Content::Fill(_), None) => true,
                (_, Some(MOST_HARMLESS_RUNS..)) => false,
                (Content::Fill(_), _) => {
                    let reach = if foreign.len() < MOST_HARMLESS_RUNS as usize { WIDEST_LOOK / 2 } else { SHORT_LOOK };
                    self.is_foreign_fill(start, &run.range, &all_runs, reach)?
                }
                _ => {
                    // Other junk beside it hides the signal on that side.
                    let touching = &all_runs[overlapping(&all_runs, &run.range).start];
                    self.is_foreign_noise(self.layout.place_of(touching.start).unwrap_or(start), touching)?
                }
            };
            *so_far = so_far.filter(|_| !is_foreign).map(|count| count + 1);
            foreign.extend(is_foreign.then_some(run));
        }
        self.explain(foreign.iter().map(|run| run.range.clone()));
        Ok(foreign)
    }
}
