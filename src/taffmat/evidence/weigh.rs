//! The steps from a data file to a verdict, in their order.

use super::blindness::Trials;
use super::blots::{Blot, Blots, Content};
use super::expectation::{Expectation, Odds};
use super::grid::Grid;
use super::habit::cluster;
use super::leads::{Span, block_bytes};
use super::sweep::Sweep;
use super::verdict::{Extremes, Slip, Stain, Story, Verdict};
use super::walk::{Obstacle, Walked, walk};
use super::{slips, stretches};
use crate::error::Result;
use crate::evidence::SECTOR;
use crate::io::Source;
use crate::taffmat::description::Description;

/// Wider scans would need too much memory. No recorder comes near.
const MOST_COLUMNS: u64 = 1024;
/// A shorter file has no stretch to compare another with.
const FEWEST_BLOCKS: u64 = 3;

pub(in crate::taffmat) fn weigh(
    data: &Source,
    description: &Description,
    expectation: &Expectation,
) -> Result<Verdict> {
    let columns = if description.is_sequential { 1 } else { description.scan_words() };
    let grid = &Grid { data: data.clone(), sample_type: description.sample_type, columns: columns as usize };
    if columns > MOST_COLUMNS || grid.len() < FEWEST_BLOCKS * block_bytes(grid) {
        return Ok(Verdict::default());
    }
    let expectation = &expectation.for_size(grid.len());
    let mut sweep = Sweep::of(grid, 0, expectation)?;
    let mut blots = undeclared_blots(grid, expectation, &sweep)?;
    let (surplus, odds) = (expectation.surplus(grid.len()), expectation.odds(grid));
    let gain = match surplus {
        Some(size @ 1..) => slips::gain_of(grid, size as u64, &sweep.leads, &blots)?,
        _ => None,
    };
    let obstacles = obstacles(&mut blots, gain.as_ref());
    let mut walked = walk(grid, expectation, &sweep, &obstacles)?;
    if let Some(lost @ ..0) = surplus.filter(|_| odds != Odds::End && walked.seams.is_empty())
        && cluster(lost.unsigned_abs()) > 0
    {
        // The filter is less keen than the judge, and the size says where to look.
        sweep.add_clusters(grid, cluster(lost.unsigned_abs()), expectation.most_leads(grid));
        walked = walk(grid, expectation, &sweep, &obstacles)?;
    }
    let Walked { mut seams, is_jumpy, first_open } = walked;

    let mut verdict = Verdict { slips: gain.into_iter().collect(), ..Verdict::default() };
    if surplus != Some(0) && verdict.slips.is_empty() && !sweep.echoes.is_periodic(grid) {
        verdict.slips = slips::take_stutters(grid, &mut seams)?;
    }
    verdict.stains = stretches::pair_off(grid, &mut seams)?;
    let first_stretch = verdict.stains.first().map(|stain| stain.place.start);
    let unexplained =
        surplus.map(|surplus| surplus.saturating_sub(verdict.slips.iter().map(|slip| slip.change.gain()).sum()));
    let is_unplaced = seams.is_empty() && unexplained != Some(0);
    if unexplained != Some(0) {
        verdict.slips.extend(slips::take_slips(grid, &mut seams, unexplained, odds)?);
        verdict.slips.sort_by_key(|slip| slip.at);
    }
    verdict.stains.extend(stretches::unexplained(grid, &seams, unexplained == Some(0))?);
    for repeat in sweep.echoes.copies(grid)? {
        if !verdict.slips.iter().any(|slip| slip.removed().contains(&repeat.copy.start.midpoint(repeat.copy.end))) {
            stretches::add_copy(grid, &repeat, &mut verdict.stains);
        }
    }

    let first_blot = blots.iter().map(|blot| blot.range.start).min();
    verdict.stains.extend(blots.into_iter().map(|blot| Stain::new(Story::Blot(blot.content), blot.range)));

    if let Some(surplus) = unexplained.filter(|_| is_unplaced) {
        let (sound, slip) = slips::moved_joint(grid, expectation, &sweep.leads, surplus);

        let slip = slip.or(slips::loss_at_start(grid, surplus)?);
        // Whole scans that were gained would have shown as a repeat or as foreign, and a few bytes are padding.
        let could_hide = surplus < 0 || surplus as u64 > grid.scan() && !(surplus as u64).is_multiple_of(grid.scan());
        if let Some(slip) = slip.filter(|_| verdict.slips.is_empty() && surplus.unsigned_abs() <= grid.len()) {
            verdict.slips.push(slip);
        } else if odds != Odds::End && could_hide {
            let in_signal =
                Trials { grid, sweep: &sweep, odds, is_jumpy }.blind_from(sound.min(grid.len()), surplus)?;
            // Two slips look like the ends of a stretch, and a blot hides one beside it.
            let places = [in_signal, first_open, first_stretch, first_blot.filter(|_| odds == Odds::Slip)];
            verdict.blind_from = places.into_iter().flatten().min();
        }
    }
    if surplus == Some(0) && !description.is_sequential && description.sample_type.is_integer() {
        let extremes =
            |(span, &uses_low_byte): (&Span, _)| Extremes { words: (span.low as i32, span.high as i32), uses_low_byte };
        verdict.extremes = sweep.extremes.iter().zip(&sweep.uses_low_byte).map(extremes).collect();
    }
    Ok(verdict)
}

/// The blots that neither the signal nor the header accounts for.
fn undeclared_blots(grid: &Grid, expectation: &Expectation, sweep: &Sweep) -> Result<Vec<Blot>> {
    let is_declared = |blot: &Blot| {
        let is_at_edge = |offset: u64| expectation.is_edge(offset, grid.scan());
        let is_bounded = (blot.range.start == 0 || is_at_edge(blot.range.start))
            && (blot.range.end == grid.len() || is_at_edge(blot.range.end));
        is_bounded || blot.content == Content::Fill(0) && expectation.has_unlisted_fill
    };
    let mut blots = sweep.blots.foreign(grid)?;
    // A sector that died before a transfer slipped has moved with the bytes around it.
    let phase = expectation.surplus(grid.len()).map_or(0, |surplus| surplus.rem_euclid(SECTOR as i64) as u64);
    if phase != 0 && expectation.odds(grid) != Odds::End {
        blots = joined(blots, Blots::adrift(grid, phase)?.foreign(grid)?);
    }
    Ok(blots.into_iter().filter(|blot| !is_declared(blot)).collect())
}

/// In file order. Text or noise that both lists have is in place in one, and lacks its ends in the other.
fn joined(mut blots: Vec<Blot>, more: Vec<Blot>) -> Vec<Blot> {
    blots.extend(more);
    blots.sort_by_key(|blot| blot.range.start);
    blots.dedup_by(|later, kept| {
        let overlaps = later.range.start < kept.range.end;
        if overlaps {
            kept.range.end = kept.range.end.max(later.range.end);
        }
        overlaps
    });
    blots
}

/// The blots and the gained bytes, in file order. Blots among the gained bytes are taken out of `blots`.
fn obstacles(blots: &mut Vec<Blot>, gain: Option<&Slip>) -> Vec<Obstacle> {
    let gained = gain.map(Slip::removed);
    blots.retain(|blot| {
        gained.as_ref().is_none_or(|gained| blot.range.start < gained.start || blot.range.end > gained.end)
    });
    let mut obstacles: Vec<_> =
        blots.iter().map(|blot| Obstacle { range: blot.range.clone(), is_gained: false }).collect();
    obstacles.extend(gained.map(|range| Obstacle { range, is_gained: true }));
    obstacles.sort_by_key(|obstacle| obstacle.range.start);
    obstacles
}
