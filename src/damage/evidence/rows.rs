//! Raw scores of a layout's rows, with all their columns together: as they lie, or joined in another way.

use super::layout::{SampleLayout, StreamPlace};
use super::measure::RawScores;
use super::thresholds::*;
use crate::findings::Result;

/// The scores of rows of words, and how many columns jump at one of the rows, and how many run on.
pub(super) fn scores_of(layout: &impl SampleLayout, words: &[f32], row: Option<usize>) -> (RawScores, [usize; 2]) {
    let columns = layout.columns();
    let mut values = vec![0.0; words.len() / columns];
    let (mut scores, mut votes) = (RawScores::new(words.len() / columns), [0; 2]);
    for column in (0..columns).step_by(columns.div_ceil(MOST_COLUMNS_ASKED)) {
        values.iter_mut().zip(words.chunks_exact(columns)).for_each(|(value, row)| *value = row[column]);
        let jumps = scores.add(&values, layout.grain());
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
pub(super) fn joined(layout: &impl SampleLayout, end: StreamPlace, start: StreamPlace) -> Result<(Vec<f32>, usize)> {
    let columns = layout.columns() as u64;
    let before = SIDE.min(end.word / columns);
    let after = SIDE.min(layout.length_of(start.stream).saturating_sub(start.word) / columns);
    let mut words = layout.words(end.stream, end.word - before * columns..end.word)?;
    words.extend(layout.words(start.stream, start.word..start.word + after * columns)?);
    Ok((words, before as usize))
}

/// The higher of the raw scores, if the samples from `start` on followed those up to `end`.
pub(super) fn raw_score(layout: &impl SampleLayout, end: StreamPlace, start: StreamPlace) -> Result<f64> {
    Ok(TrialJoin::of(layout, end, start)?.raw)
}

/// What a join that is made on purpose looks like.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TrialJoin {
    pub(crate) raw: f64,
    /// How many columns run on across it.
    pub(crate) smooth: usize,
}

impl TrialJoin {
    fn of(layout: &impl SampleLayout, end: StreamPlace, start: StreamPlace) -> Result<Self> {
        let (words, at) = joined(layout, end, start)?;
        let (scores, [_, smooth]) = scores_of(layout, &words, Some(at));
        Ok(Self { raw: scores.at(at), smooth })
    }
}

/// How far the columns step at a place, all together.
pub(super) fn step_at(layout: &impl SampleLayout, place: StreamPlace) -> Result<f32> {
    let ((words, at), columns) = (joined(layout, place, place)?, layout.columns());
    let (before, after) = words.split_at(at * columns);
    let last_row = &before[before.len().saturating_sub(columns)..];
    Ok(last_row.iter().zip(after).map(|(one, next)| (next - one).abs()).sum())
}

/// Joins all along a stream, to the words so far behind in another.
pub(crate) fn trials(layout: &impl SampleLayout, stream: usize, distance: u64, other: usize) -> Result<Vec<TrialJoin>> {
    let columns = layout.columns() as u64;
    let rows = layout.length_of(other).saturating_sub(distance) / columns;
    let ends = (0..TRIALS).map(|trial| rows * (2 * trial + 1) / (2 * TRIALS) * columns);
    ends.map(|word| {
        TrialJoin::of(layout, StreamPlace { stream, word }, StreamPlace { stream: other, word: word + distance })
    })
    .collect()
}

/// The chance that a join goes unseen, from the scores of trials, if the search passes over scores up to `passed_over`.
pub(crate) fn chance_of_hiding(trials: &[TrialJoin], passed_over: f64) -> f64 {
    let chance = |&TrialJoin { raw: score, .. }: &TrialJoin| {
        let of_a_rival = (1.0 + (score - HIDDEN).max(0.0)).powi(-HIDDEN_TAIL);
        if passed_over > 0.0 {
            of_a_rival.max(1.0 / (1.0 + (score.max(0.0) / passed_over).powi(PASSED_OVER_TAIL)))
        } else {
            of_a_rival
        }
    };
    trials.iter().map(chance).sum::<f64>() / trials.len() as f64
}
