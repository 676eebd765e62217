//! The places at which a stream breaks most, wherever they lie. A stream is measured piece by piece, and each piece once.

use std::collections::HashMap;
use std::ops::Range;

use super::layout::{SampleLayout, StreamPlace};
use super::rows::scores_of;
use super::thresholds::*;
use crate::findings::Result;
use crate::io::in_order;

/// The rows at each end of a measured stretch that only lead up to its places.
const MARGIN: u64 = 2 * CHANGE_WINDOW as u64;
/// The places that one stretch gives.
pub(super) const PIECE: u64 = 2 * (SIDE - MARGIN);
/// Of a search through a whole stream, no more pieces than this stay in memory.
const MOST_KEPT: usize = 4096;

/// The highest raw score for some rows around.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    pub(super) row: u64,
    pub(super) offset: u64,
    pub(super) score: f32,
}

/// Of each kind of `RawScores`, the best first.
#[derive(Debug, Clone, Default)]
pub(super) struct Peaks {
    pub(super) jumps: Vec<Peak>,
    pub(super) jumps_within_rows: Vec<Peak>,
    pub(super) changes: Vec<Peak>,
}

fn keep_the_best(peaks: &mut Vec<Peak>, most: usize) {
    peaks.sort_by(|one, other| other.score.total_cmp(&one.score));
    peaks.truncate(most);
}

impl Peaks {
    fn of_piece(layout: &impl SampleLayout, stream: usize, index: u64) -> Result<Self> {
        let (columns, rows) = (layout.columns() as u64, layout.rows_of(stream));
        let (first, end) = ((index * PIECE).saturating_sub(MARGIN), rows.min((index + 1) * PIECE + MARGIN));
        let (scores, _) = scores_of(layout, &layout.words(stream, first * columns..end * columns)?, None);
        let places = (index * PIECE - first).max(1) as usize..(rows.min((index + 1) * PIECE) - first) as usize;
        let peaks_of = |scores: &[f32]| {
            let around = |at: usize| &scores[at.saturating_sub(ORDER / 2)..scores.len().min(at + ORDER / 2)];
            let is_peak = |&at: &usize| {
                scores[at] > SLIGHT
                    && scores[at] > scores[at - 1]
                    && around(at).iter().all(|&other| other <= scores[at])
            };
            let peak = |at: usize| {
                let row = first + at as u64;
                Peak { row, offset: layout.offset_of(StreamPlace { stream, word: row * columns }), score: scores[at] }
            };
            let mut peaks = places.clone().filter(is_peak).map(peak).collect();
            keep_the_best(&mut peaks, PEAKS_IN_A_PIECE);
            peaks
        };
        Ok(Self {
            jumps: peaks_of(&scores.jump),
            jumps_within_rows: peaks_of(&scores.jump_within_row),
            changes: peaks_of(&scores.change),
        })
    }

    fn take_in(&mut self, other: &Self) {
        for (own, more) in [
            (&mut self.jumps, &other.jumps),
            (&mut self.jumps_within_rows, &other.jumps_within_rows),
            (&mut self.changes, &other.changes),
        ] {
            let least = own.get(MOST_PEAKS - 1).map_or(SLIGHT, |peak| peak.score);
            if more.first().is_some_and(|best| best.score > least) {
                own.extend(more);
                keep_the_best(own, MOST_PEAKS);
            }
        }
    }
}

/// The peaks of the pieces that were measured.
pub(super) struct PeakIndex {
    /// By stream and piece.
    pieces: HashMap<(usize, u64), Peaks>,
    /// Words that may still be measured piece by piece.
    budget: u64,
}

impl PeakIndex {
    pub(super) fn new(layout: &impl SampleLayout) -> Self {
        Self { pieces: HashMap::new(), budget: LEAST_BUDGET + layout.size() / BYTES_PER_BUDGET_WORD }
    }

    /// Whether a piece is measured already, or the budget allows it.
    pub(super) fn affords(&self, stream: usize, index: u64) -> bool {
        self.budget > 0 || self.pieces.contains_key(&(stream, index))
    }

    pub(super) fn of_piece(&mut self, layout: &impl SampleLayout, stream: usize, index: u64) -> Result<&Peaks> {
        if !self.pieces.contains_key(&(stream, index)) {
            self.budget = self.budget.saturating_sub(2 * SIDE * layout.columns_asked() as u64);
            self.pieces.insert((stream, index), Peaks::of_piece(layout, stream, index)?);
        }
        Ok(&self.pieces[&(stream, index)])
    }

    /// The strongest in the pieces that hold these rows, which are measured on all cores.
    pub(super) fn strongest(&mut self, layout: &impl SampleLayout, stream: usize, rows: Range<u64>) -> Result<Peaks> {
        const PIECES_IN_A_STEP: u64 = 64;
        let (first, end) = (rows.start / PIECE, rows.end.div_ceil(PIECE));
        let own = |step: u64| first + step * PIECES_IN_A_STEP..end.min(first + (step + 1) * PIECES_IN_A_STEP);
        let piece = |index: u64| {
            self.pieces.get(&(stream, index)).cloned().map_or_else(|| Peaks::of_piece(layout, stream, index), Ok)
        };
        let measure = |step: u64, (): &mut (), peaks: &mut Vec<Peaks>| {
            own(step).map(piece).collect::<Result<_>>().map(|found| *peaks = found)
        };
        let (mut strongest, mut kept) = (Peaks::default(), Vec::new());
        in_order((end - first).div_ceil(PIECES_IN_A_STEP), measure, |step, peaks| {
            peaks.iter().for_each(|piece| strongest.take_in(piece));
            let room = MOST_KEPT.saturating_sub(self.pieces.len() + kept.len());
            kept.extend(own(step).map(|index| (stream, index)).zip(peaks.drain(..)).take(room));
            Ok(())
        })?;
        self.pieces.extend(kept);
        Ok(strongest)
    }
}
