//! The very byte of a slip: where the words stop following those before, and start to lead up to those behind.

use std::ops::Range;

use super::grid::Grid;
use crate::damage::evidence::thresholds::{CHANGE_BLUR, CHANGE_WINDOW, FEWEST_COMPARED_SCANS, RISK, SECTOR_ODDS, SIDE};
use crate::damage::evidence::{Candidate, Ranking, SampleLayout, hull, likelihoods_after};
use crate::damage::roundness;
use crate::findings::Result;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Located {
    pub(super) at: u64,
    /// From the first to the last place that cannot be ruled out.
    pub(super) doubt: Range<u64>,
}

/// For each word of the rows behind the first `known`, how much likelier it is to follow them than to be anything.
fn fits(columns: &[Vec<f32>], known: usize, grain: f32) -> Vec<f64> {
    let rows = columns[0].len() - known;
    if (known as u64) < FEWEST_COMPARED_SCANS {
        return vec![0.0; rows * columns.len()];
    }
    let finite = columns.iter().flat_map(|values| &values[..known]).filter(|value| value.is_finite());
    let anything =
        libm::log(4.0 * f64::from(finite.fold(grain + f32::MIN_POSITIVE, |most, value| value.abs().max(most))));
    let likelihoods: Vec<_> = columns.iter().map(|values| likelihoods_after(values, known, grain)).collect();
    (0..rows).flat_map(|row| likelihoods.iter().map(move |own| f64::from(own[row]) + anything)).collect()
}

/// Where in a stretch, which starts with a word, the data has gained this many bytes, or lost them if it is negative.
pub(super) fn locate(grid: &Grid, stretch: Range<u64>, gain: i64) -> Result<Option<Located>> {
    let (word, scan, gained) = (grid.word_size(), grid.scan_size(), gain.max(0) as u64);
    let resume = stretch.start + if gain > 0 { gained } else { gain.rem_euclid(word as i64) as u64 };
    let behind = grid.rows_after(resume, (stretch.end - stretch.start).div_ceil(scan).min(8 * SIDE));
    let (length, before) = (behind.end - behind.start, grid.rows_before(stretch.start, SIDE));
    let after = grid.rows_after(behind.end, SIDE);

    let earlier = grid.columns_of(before.start..stretch.start + length)?;
    let forward = fits(&earlier, ((before.end - before.start) / scan) as usize, grid.grain());
    let mut later = grid.columns_of(resume..after.end)?;
    later.reverse();
    later.iter_mut().for_each(|values| values.reverse());
    let backward = fits(&later, ((after.end - after.start) / scan) as usize, grid.grain());

    let sums = |fits: Vec<f64>| -> Vec<f64> {
        let add = |sum: &mut f64, fit| {
            *sum += fit;
            Some(*sum)
        };
        [0.0].into_iter().chain(fits).scan(0.0, add).collect()
    };
    let (forward, backward) = (sums(forward), sums(backward));
    let words_at = |at: u64| (((at - stretch.start) / word) as usize, ((behind.end - at - gained) / word) as usize);
    let candidate = |at: u64| {
        let (own, others) = words_at(at);
        let prior = if roundness(at) > 0 { SECTOR_ODDS } else { 0.0 };
        Candidate { what: at, score: prior + forward[own] + backward[others] }
    };
    let Some(ranking) = Ranking::of((stretch.start..stretch.start + length).map(candidate).collect()) else {
        return Ok(None);
    };
    // Other bytes may lie between the last word that follows those before, and the first that leads up to those behind.
    let fitting = |sums: &[f64]| {
        word * (0..).zip(sums).max_by(|one, other| one.1.total_cmp(other.1)).map_or(0, |(words, _)| words)
    };
    let at = ranking.best().what;
    let (own, others) = words_at(at);
    let unfit = at.min(stretch.start + fitting(&forward[..=own]))
        ..at.max((behind.end - gained).saturating_sub(fitting(&backward[..=others])));
    let Some(doubt) = hull(ranking.plausible(RISK).map(|&at| at..at).chain([unfit])) else { return Ok(None) };
    // A word that is pieced together from both sides may look like either's own, and the best place may lie outside.
    let margin = |room: u64| if room < scan { length.max(CHANGE_BLUR * scan) } else { word };
    let (start, end) =
        (margin(doubt.start - stretch.start), margin((stretch.start + length).saturating_sub(doubt.end)));
    // A few scans at the file's end hardly show what leads up to them.
    let end = if grid.size().saturating_sub(at + gained) < CHANGE_WINDOW as u64 * scan { grid.size() } else { end };
    Ok(Some(Located { at, doubt: doubt.start.saturating_sub(start)..grid.size().min(doubt.end + end) }))
}
