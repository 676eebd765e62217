//! Sharing out the bytes that a file has lost or gained among its seams.

use std::ops::Range;

use super::blots::Blot;
use super::character::{Fit, starts_at};
use super::expectation::{Expectation, Odds, is_round};
use super::grid::Grid;
use super::habit::{LARGEST_CLUSTER, USUAL_CLUSTER, cluster};
use super::leads::{BLUR, Lead, block_bytes};
use super::repeats::{stutter_at, stutter_of_size};
use super::seam::{Insertion, Seam};
use super::verdict::{Change, Slip};
use crate::error::Result;
use crate::evidence::SECTOR;

/// An alignment that is less likely than this is taken for certain.
const NO_ACCIDENT: f64 = 1.0 / 255.0;
/// Seams at which a repeat is looked for.
const MOST_SEARCHED: usize = 64;

fn repeated(copy: Range<u64>) -> Slip {
    let change = Change::Repeated(copy.end - copy.start);
    Slip { at: copy.start, change, doubt: copy.start..copy.start, adrift_until: None }
}

/// The one place at which all of a file's surplus came in.
pub(super) fn gain_of(grid: &Grid, size: u64, leads: &[Lead], blots: &[Blot]) -> Result<Option<Slip>> {
    if let Some(copy) = stutter_of_size(grid, size)? {
        return Ok(Some(repeated(copy)));
    }
    let fitting = blots.iter().filter(|blot| blot.range.end - blot.range.start == size).map(|blot| blot.range.start);
    let mut found: Vec<Insertion> = Vec::new();
    // A lead may be either end of the foreign bytes.
    let ends = leads.iter().flat_map(|lead| [Some(lead.at), lead.at.checked_sub(size / grid.word() * grid.word())]);
    for lead in ends.flatten().chain(fitting.take(MOST_SEARCHED)).chain([0]) {
        let insertion = Insertion::at_lead(grid, lead, size)?;
        let is_new = |new: &Insertion| found.iter().all(|known| known.at.abs_diff(new.at) > block_bytes(grid));
        found.extend(insertion.filter(is_new));
    }
    let [Insertion { at, doubt }] = &found[..] else { return Ok(None) };
    let is_exact = cluster(*at).min(cluster(size)) > 0 || doubt.is_empty();
    let doubt = if is_exact { *at..*at } else { doubt.start..doubt.end + size };
    Ok(Some(Slip { at: *at, change: Change::Inserted(size), doubt, adrift_until: None }))
}

/// Takes the seams at which the data starts over out of `seams`.
pub(super) fn take_stutters(grid: &Grid, seams: &mut Vec<Seam>) -> Result<Vec<Slip>> {
    let (mut slips, mut others, mut done) = (Vec::new(), Vec::new(), 0);
    for (index, seam) in seams.iter().enumerate() {
        let copy = if index < MOST_SEARCHED { stutter_at(grid, seam.doubt.end)? } else { None };
        // A copy that ends in a seam has taken the place of other samples.
        let is_followed =
            |copy: &Range<u64>| seams.get(index + 1).is_some_and(|next| next.at.abs_diff(copy.end) < SECTOR);
        match copy.filter(|copy| copy.start >= done && !is_followed(copy)) {
            Some(copy) => {
                done = copy.end;
                slips.push(repeated(copy));
            }
            None if seam.at >= done => others.push(seam.clone()),
            None => {}
        }
    }
    *seams = others;
    Ok(slips)
}

/// A loss so early that no samples lead up to it still shows if it has torn all the words behind it.
pub(super) fn loss_at_start(grid: &Grid, surplus: i64) -> Result<Option<Slip>> {
    let (size, byte) = (surplus.unsigned_abs(), surplus.rem_euclid(grid.word() as i64) as u64);
    let is_shown = surplus < 0 && byte > 0 && size <= LARGEST_CLUSTER && starts_at(grid, byte)?;
    Ok(is_shown.then(|| Slip {
        at: 0,
        change: Change::Lost(size),
        doubt: 0..2 * block_bytes(grid),
        adrift_until: None,
    }))
}

/// In sequential data, a series that starts too early or too late shows a slip that the series before it hid.
/// Also gives the offset up to which the series start where they should.
pub(super) fn moved_joint(grid: &Grid, expectation: &Expectation, leads: &[Lead], surplus: i64) -> (u64, Option<Slip>) {
    let shows = |offset: u64| leads.iter().any(|lead| lead.at.abs_diff(offset) <= BLUR * grid.word());
    let mut sound = 0;
    for &joint in &expectation.joints {
        let moved = joint.checked_add_signed(surplus).filter(|&moved| moved > sound && shows(moved));
        match moved {
            None if shows(joint) => sound = joint,
            Some(moved) if !shows(joint) && surplus < 0 => {
                let change = Change::Lost(surplus.unsigned_abs());
                return (sound, Some(Slip { at: moved, change, doubt: sound..moved, adrift_until: None }));
            }
            _ => {}
        }
    }
    (sound, None)
}

fn lost_at(seam: &Seam, bytes: u64, adrift_until: Option<u64>) -> Slip {
    let is_exact = cluster(bytes) > 0 && seam.chance < NO_ACCIDENT;
    let doubt = if is_exact { seam.at..seam.at } else { seam.doubt.clone() };
    Slip { at: seam.at, change: Change::Lost(bytes), doubt, adrift_until }
}

/// The smallest loss that shifts the words as they are shifted at this seam.
fn least_loss(grid: &Grid, seam: &Seam) -> u64 {
    grid.scan() - seam.fit.best() * u64::from(!seam.fit.admits(0))
}

/// Slips that add up to the surplus, so that the samples after the last are at their time. `None` if there are none.
fn accounting_for(grid: &Grid, seams: &[Seam], surplus: i64, odds: Odds) -> Result<Option<Vec<Slip>>> {
    let (size, Some((last, earlier))) = (surplus.unsigned_abs(), seams.split_last()) else { return Ok(None) };
    // A disk loses whole clusters at the start of one, and a cut file often ends with one. Then there was a cut too.
    let is_no_cluster = size > USUAL_CLUSTER && cluster(size) == 0;
    let is_also_cut = is_no_cluster && seams.iter().all(|seam| seam.chance < NO_ACCIDENT)
        || odds == Odds::End && is_round(grid.len(), grid);
    let all = seams[0].doubt.start / grid.word() * grid.word()..last.doubt.end;
    let overall = if earlier.is_empty() { Some(last.fit.clone()) } else { Fit::across(grid, &all, &(0..grid.len()))? };
    if is_also_cut || size > grid.len() || !overall.is_some_and(|fit| fit.admits(surplus)) {
        return Ok(None);
    }
    if surplus > 0 {
        let is_clear = earlier.is_empty() && last.fit.is_out_of_step() && size <= LARGEST_CLUSTER;
        let doubt = last.doubt.start.saturating_sub(size)..grid.len().min(last.doubt.end + size);
        let slip = Slip { at: last.at, change: Change::Inserted(size), doubt, adrift_until: None };
        return Ok((is_clear && last.at + size <= grid.len()).then(|| vec![slip]));
    }
    let share = size / seams.len() as u64;
    let loss = |seam: &Seam| if seam.fit.admits(-(share as i64)) { share } else { least_loss(grid, seam) };
    let mut slips: Vec<_> = earlier.iter().map(|seam| lost_at(seam, loss(seam), Some(last.doubt.end))).collect();
    let Some(rest) = size.checked_sub(earlier.iter().map(loss).sum()).filter(|&rest| rest > 0 && share > 0) else {
        return Ok(None);
    };
    slips.push(lost_at(last, rest, None));
    Ok(Some(slips))
}

/// Turns the seams into slips, and leaves those that have no size and no shift to mend.
pub(super) fn take_slips(grid: &Grid, seams: &mut Vec<Seam>, surplus: Option<i64>, odds: Odds) -> Result<Vec<Slip>> {
    if let Some(surplus) = surplus
        && let Some(slips) = accounting_for(grid, seams, surplus, odds)?
    {
        seams.clear();
        return Ok(slips);
    }
    let shifted = seams.extract_if(.., |seam| seam.fit.is_out_of_step());
    Ok(shifted.map(|seam| lost_at(&seam, least_loss(grid, &seam), Some(grid.len()))).collect())
}
