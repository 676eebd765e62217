//! Damage that moves no byte: junk, foreign or swapped clusters, and copies.

use std::ops::Range;

use super::expectation::Expectation;
use super::grid::Grid;
use super::repeats::Repeat;
use super::sweep::Sweep;
use super::verdict::{DataVerdict, Slip, SuspectCause, SuspectRange};
use crate::damage::evidence::thresholds::{MOST_NOISE, MOST_RUNS_OF_NOISE, STRONG_EDGE};
use crate::damage::evidence::{BreakMeter, ForeignStretch, JunkRun, SampleLayout};
use crate::damage::{Content, RangeSet, SECTOR};
use crate::findings::Result;

/// What a look at the data takes over from those before, in its own offsets.
#[derive(Default)]
pub(super) struct EarlierLooks {
    /// Where slips were undone.
    pub(super) gaps: Vec<Range<u64>>,
    /// Whether those were no whole sectors.
    pub(super) has_moved_the_grid: bool,
    /// Runs that are still to be judged, and are now off the grid.
    pub(super) junk: Vec<JunkRun>,
}

/// Noise that came after a slip lies off the grid once that is undone, and did not show among torn words before.
/// A signal at full scale has more such runs, or longer ones.
fn noise_off_the_grid(runs: &[JunkRun], size: u64) -> Vec<JunkRun> {
    let noise: Vec<_> = runs.iter().filter(|run| run.content == Content::Noise).collect();
    let bytes: u64 = noise.iter().map(|run| run.range.end - run.range.start).sum();
    let is_rare = noise.len() <= MOST_RUNS_OF_NOISE && (bytes as f64) < MOST_NOISE * size as f64;
    // The sector at either end may pass for samples, with only a few of them.
    let widened = |run: &JunkRun| JunkRun {
        range: run.range.start.saturating_sub(2 * SECTOR)..size.min(run.range.end + 2 * SECTOR),
        ..*run
    };
    noise.into_iter().filter(|_| is_rare).map(widened).collect()
}

/// What the samples show before the size is asked. A slip may yet explain some of it.
pub(super) struct InPlace {
    junk: Vec<JunkRun>,
    stretches: Vec<ForeignStretch>,
    copies: Vec<Repeat>,
}

impl InPlace {
    pub(super) fn find(
        meter: &mut BreakMeter<'_, Grid>,
        sweep: &Sweep,
        earlier: &EarlierLooks,
        expectation: &Expectation,
    ) -> Result<Self> {
        let (size, mut runs) = (meter.layout.size(), sweep.junk.clone());
        // Off the grid, the sweep has seen only a part of each.
        let known: RangeSet = earlier.junk.iter().map(|run| run.range.clone()).collect();
        runs.retain(|run| known.gaps_in(run.range.clone()).next().is_some());
        runs.extend(earlier.junk.iter().filter(|run| run.range.end <= size).cloned());
        runs.sort_by_key(|run| run.range.start);
        let is_declared = |edge: u64| edge == 0 || edge == size || meter.is_explained(edge);
        runs.retain(|JunkRun { range, content }| match content {
            Content::Fill(0) if expectation.has_unlisted_fill => false,
            // Torn words can pass for noise.
            Content::Noise if range.end == size && expectation.size != Some(size) => false,
            _ => !(is_declared(range.start) && is_declared(range.end)),
        });
        let mut junk = meter.foreign_junk(runs.clone())?;
        if earlier.has_moved_the_grid {
            junk.extend(noise_off_the_grid(&runs, size));
            meter.explain(junk.iter().map(|run| run.range.clone()));
        }
        let stretches = meter.foreign_stretches(&sweep.edges)?;
        meter.explain(
            stretches.iter().filter(|stretch| stretch.lone_edge.is_none()).map(|stretch| stretch.place.clone()),
        );
        Ok(Self { junk, stretches, copies: sweep.repeat_index.copies(meter.layout)? })
    }

    /// Junk may have been put in, and not written over samples.
    pub(super) fn starts_of_junk(&self) -> impl Iterator<Item = u64> {
        self.junk.iter().map(|run| run.range.start)
    }

    /// The places at which the data may start over.
    pub(super) fn possible_slips(&self) -> impl Iterator<Item = u64> {
        let lone_edges = self.stretches.iter().filter_map(|stretch| stretch.lone_edge);
        self.copies.iter().map(|repeat| repeat.copy.start).chain(lone_edges)
    }

    /// What the verdict's slips and ending leave of it. `may_have_slipped` says that the size leaves room for a slip that was not found.
    pub(super) fn suspects(
        &self,
        grid: &Grid,
        verdict: &DataVerdict,
        may_have_slipped: bool,
    ) -> Result<Vec<SuspectRange>> {
        let (end, mut suspects) = (verdict.end_of_recording(grid.size()), Vec::new());
        let with_end = |range: &Range<u64>| range.start..range.end + 1;
        let foreign_end = (end < grid.size()).then_some(end..u64::MAX);
        let beside_slips: RangeSet =
            verdict.slips.iter().map(|slip| slip.with_its_wake(grid)).chain(foreign_end).collect();
        let is_torn = verdict.slips.iter().any(|slip| slip.edit.shift() % grid.word_size() as i64 != 0);

        for stretch in &self.stretches {
            let is_beside_a_slip = beside_slips.overlaps(&with_end(&stretch.place));
            // The next look sees the words whole, and without repeats.
            match stretch.lone_edge {
                None if is_torn && (is_beside_a_slip || !breaks_once_restored(grid, verdict, &stretch.place)?) => {}
                Some(_) if is_beside_a_slip || is_torn || verdict.has_repeats() => {}
                Some(edge) if may_have_slipped && !stretch.spares_most_columns || stretch.is_open_ended => {
                    suspects.push(SuspectRange {
                        cause: SuspectCause::Jumped,
                        place: edge..edge,
                        reach: stretch.reach.start..if stretch.is_open_ended { end } else { stretch.reach.end },
                    });
                }
                _ => suspects.push(named(grid, stretch)?),
            }
        }
        suspects.extend(
            self.junk.iter().map(|run| SuspectRange::new(SuspectCause::Overwritten(run.content), run.range.clone())),
        );
        for copy in self.copies.iter().filter(|_| !verdict.has_repeats()) {
            copy.add_to(&mut suspects, grid.size());
        }
        let gone: RangeSet =
            verdict.slips.iter().map(Slip::gained_span).chain(std::iter::once(end..grid.size())).collect();
        suspects.retain(|suspect| suspect.place.is_empty() || gone.gaps_in(suspect.place.clone()).next().is_some());
        Ok(suspects)
    }
}

/// Whether a stretch still has an edge when the slips are undone. Among torn words, the signal's own pulses show no beat.
fn breaks_once_restored(grid: &Grid, verdict: &DataVerdict, place: &Range<u64>) -> Result<bool> {
    let (view, map) = verdict.restore(grid);
    let mut meter = BreakMeter::new(&view);
    let [start, end] =
        [place.start, place.end].map(|edge| map.nearest_in_view(edge).next_multiple_of(grid.word_size()));
    Ok(meter.break_at(start)?.nats.max(meter.break_at(end)?.nats) >= STRONG_EDGE)
}

/// Says what the bytes of a foreign stretch are.
fn named(grid: &Grid, ForeignStretch { place, reach, is_swapped, .. }: &ForeignStretch) -> Result<SuspectRange> {
    let cause = match grid.content_of(&grid.data.read(place.start..place.start + SECTOR)?) {
        _ if *is_swapped => SuspectCause::Swapped,
        Content::Noise => SuspectCause::Overwritten(Content::Noise),
        _ => SuspectCause::Overwritten(Content::Samples),
    };
    Ok(SuspectRange { cause, place: place.clone(), reach: reach.clone() })
}
