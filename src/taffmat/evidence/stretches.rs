//! Seams that leave the later samples where they were: the two ends of a foreign stretch.

use std::ops::Range;

use super::character::Fit;
use super::grid::Grid;
use super::habit::{LARGEST_CLUSTER, cluster};
use super::repeats::Repeat;
use super::seam::Seam;
use super::verdict::{Stain, Story};
use crate::error::Result;
use crate::evidence::{CERTAIN, CONTEXT, jump};

/// Two seams that lie further apart are not taken for the ends of one stretch.
const LONGEST: u64 = 8 * LARGEST_CLUSTER;
/// An alignment that is less likely than this is no accident: for a clean jump or a stretch, and for any break.
const UNLIKELY: f64 = 1.0 / 15.0;
const MOST_UNLIKELY: f64 = 1.0 / 255.0;
/// Stretches that are tried in each other's places.
const MOST_COMPARED: usize = 64;

/// Whether the words after a range are in step with those before it.
fn is_in_step_across(grid: &Grid, range: &Range<u64>) -> Result<bool> {
    Ok(Fit::across(grid, range, &(0..grid.len()))?.is_none_or(|fit| !fit.is_out_of_step()))
}

/// Whether the bytes from `start` on could follow those that end at `end`.
fn carries_on(grid: &Grid, end: u64, start: u64) -> Result<bool> {
    let before = grid.columns_of(grid.rows_before(end, CONTEXT as u64, 0))?;
    let after = grid.columns_of(grid.rows_after(start, CONTEXT as u64, u64::MAX))?;
    let nats: Vec<_> = before.iter().zip(&after).map(|(before, after)| jump(before, after)).collect();
    Ok(nats.iter().all(|&nats| nats < CERTAIN) && nats.iter().sum::<f64>() < 0.0)
}

fn name_swaps(grid: &Grid, stains: &mut [Stain]) -> Result<()> {
    for later in 0..stains.len().min(MOST_COMPARED) {
        for earlier in 0..later {
            let (one, other) = (stains[earlier].place.clone(), stains[later].place.clone());
            if one.end - one.start == other.end - other.start
                && carries_on(grid, one.start, other.start)?
                && carries_on(grid, other.start, one.start)?
            {
                (stains[earlier].story, stains[later].story) = (Story::Swapped, Story::Swapped);
            }
        }
    }
    Ok(())
}

/// How many of these seams, from the first on, bound one stretch: 2, or 3 if two neighbours changed places, or 0.
fn bounding(grid: &Grid, seams: &[Seam]) -> Result<usize> {
    let [first, second, rest @ ..] = seams else { return Ok(0) };
    let length = second.at - first.at;
    let next = rest.first().filter(|third| third.is_aligned()).map(|third| third.at - second.at);
    let is_stretch = first.is_aligned()
        && second.is_aligned()
        && first.chance * second.chance < UNLIKELY
        && length <= LONGEST.min(grid.len() / 4);
    Ok(match next {
        _ if !is_stretch => 0,
        Some(next) if next == length && carries_on(grid, first.at, second.at)? => 3,
        // The second has a closer partner, and no seam is left over if the first has none.
        Some(next) if next < length && seams.len() % 2 == 1 => 0,
        _ if is_in_step_across(grid, &(first.at..second.at))? => 2,
        _ => 0,
    })
}

/// Takes the foreign stretches out of `seams`, and drops the seams that mean nothing without a partner.
pub(super) fn pair_off(grid: &Grid, seams: &mut Vec<Seam>) -> Result<Vec<Stain>> {
    let (mut stains, mut lone, mut index) = (Vec::new(), Vec::new(), 0);
    while let Some(seam) = seams.get(index) {
        if let Some(end) = seam.foreign_end.filter(|_| !seam.fit.is_out_of_step()) {
            stains.push(Stain::new(Story::Foreign, seam.at..end));
            index += 1;
            continue;
        }
        let count = bounding(grid, &seams[index..])?;
        let ends = seams[index..index + count].windows(2);
        stains.extend(ends.map(|ends| Stain::new(Story::Foreign, ends[0].at..ends[1].at)));
        let stands_alone = seam.fit.is_out_of_step() || seam.votes.clean > 0 || seam.chance < MOST_UNLIKELY;
        if count == 0 && stands_alone {
            lone.push(seam.clone());
        }
        index += count.max(1);
    }
    *seams = lone;
    name_swaps(grid, &mut stains)?;
    Ok(stains)
}

/// What lone seams spoil if they are no slips. Where the size is right, a jump has to be aligned to count.
pub(super) fn unexplained(grid: &Grid, seams: &[Seam], is_size_right: bool) -> Result<Vec<Stain>> {
    let counts = |seam: &&Seam| !is_size_right || seam.fit.is_out_of_step() || seam.chance < UNLIKELY;
    let seams: Vec<_> = seams.iter().filter(counts).collect();
    let (Some(first), Some(last)) = (seams.first(), seams.last()) else { return Ok(Vec::new()) };
    let is_undone = is_size_right
        && seams.len() % 2 == 0
        && is_in_step_across(grid, &(first.at - first.at % grid.word()..last.doubt.end))?;
    // An aligned seam may be the end of a cluster whose start did not show.
    let start =
        if is_undone { first.doubt.start } else { first.doubt.start.min(first.at - cluster(first.at).min(first.at)) };
    let spoiled = start..if is_undone { last.doubt.end } else { grid.len() };
    let stain = |seam: &&Seam| {
        let story = if seam.fit.is_out_of_step() { Story::OutOfStep } else { Story::Jumped };
        Stain { story, place: seam.at..seam.at, spoiled: spoiled.clone() }
    };
    Ok(seams.iter().map(stain).collect())
}

/// Adds a copy to the stains. Where seams do not tell the copy from its original, both are suspect.
pub(super) fn add_copy(grid: &Grid, repeat: &Repeat, stains: &mut Vec<Stain>) {
    let Repeat { copy, lag } = repeat;
    let original = copy.start - lag..copy.end - lag;
    if let Some(stain) = stains.iter_mut().find(|stain| stain.place == *copy || stain.place == original) {
        stain.story = Story::Copied;
        return;
    }
    // A copy right behind its original may have pushed all the rest along.
    let end = if original.end == copy.start { grid.len() } else { copy.end };
    stains.push(Stain::new(Story::Copied, original));
    stains.push(Stain { spoiled: copy.start..end, ..Stain::new(Story::Copied, copy.clone()) });
}
