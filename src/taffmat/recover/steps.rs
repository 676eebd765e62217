//! The steps from a data file to a verdict, in their order.

use super::expectation::Expectation;
use super::grid::Grid;
use super::in_place::InPlace;
use super::shifts::{self, Shift};
use super::sweep::Sweep;
use super::verdict::{DataVerdict, Ending, Slip};
use super::{padding, repeats, slips};
use crate::damage::evidence::{BreakMeter, SampleLayout};
use crate::damage::{Edit, ExtentMap, RangeSet};
use crate::findings::Result;
use crate::io::Source;
use crate::taffmat::description::Description;

/// Wider scans would need too much memory. No recorder comes near.
const MOST_COLUMNS: u64 = 1024;

/// What a look at the data is for. Once some slips are undone, the next look is for less.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Look {
    All,
    AllButRepeats,
    DamageInPlace,
}

pub(crate) fn find_damage(data: &Source, description: &Description, expectation: &Expectation) -> Result<DataVerdict> {
    let columns = if description.is_sequential { 1 } else { description.scan_words() };
    let grid = Grid { data: data.clone(), sample_type: description.sample_type, columns: columns as usize };
    let mut verdict = match columns {
        ..=MOST_COLUMNS => Examination { description, expectation }.look(&grid, &RangeSet::EMPTY, Look::All)?,
        _ => DataVerdict { ending: expectation.size.map(Ending::Doubtful), ..DataVerdict::default() },
    };
    let restored_size =
        grid.size().saturating_add_signed(-verdict.slips.iter().map(|slip| slip.edit.shift()).sum::<i64>());
    let has_surplus = expectation.size.is_some_and(|stated| description.has_surplus(restored_size, stated));
    verdict.ending = match verdict.ending {
        Some(Ending::Doubtful(_) | Ending::Foreign(_)) if !has_surplus => None,
        Some(Ending::Doubtful(from)) => Some(expectation.doubt_from(from)),
        other => other,
    };
    let is_as_stated = expectation.size == Some(grid.size()) && !description.is_sequential;
    verdict.extremes.retain(|_| is_as_stated && grid.sample_type.is_integer());
    Ok(verdict)
}

struct Examination<'a> {
    description: &'a Description,
    expectation: &'a Expectation,
}

impl Examination<'_> {
    /// `gaps` are where earlier looks have undone slips.
    fn look(&self, whole: &Grid, gaps: &RangeSet, look: Look) -> Result<DataVerdict> {
        let (size, sweep) = (whole.size(), Sweep::of(whole)?);
        let grid = &Grid { data: whole.data.cached(), ..whole.clone() };
        let mut meter = BreakMeter::new(grid);
        meter.explain(self.expectation.breaks_in(size).chain(gaps.iter().cloned()));
        let in_place = InPlace::find(&mut meter, &sweep, self.expectation)?;

        let mut verdict = match look {
            Look::DamageInPlace => DataVerdict::default(),
            _ => self.slips(&mut meter, &sweep, &in_place, look)?,
        };
        let is_size_open = look != Look::DamageInPlace
            && self.expectation.size != Some(size)
            && verdict.slips.is_empty()
            && verdict.end_of_recording(size) == size;
        verdict.suspects.extend(in_place.suspects(grid, &verdict, is_size_open)?);
        if is_size_open && verdict.ending.is_none() {
            verdict.ending = self.padding(&mut meter, &sweep, &verdict)?;
        }
        if verdict.has_repeats() {
            self.look_again(whole, &mut verdict, Look::AllButRepeats)?;
        } else if !verdict.keeps_the_grid() {
            self.look_again(whole, &mut verdict, Look::DamageInPlace)?;
        }
        Ok(DataVerdict { extremes: sweep.extremes, ..verdict })
    }

    /// Exact repeats, if there are any. Otherwise the best explanation of the size, unless the words show other slips.
    fn slips(
        &self,
        meter: &mut BreakMeter<'_, Grid>,
        sweep: &Sweep,
        in_place: &InPlace,
        look: Look,
    ) -> Result<DataVerdict> {
        let (grid, shifts) = (meter.layout, shifts::find(meter)?);
        let change = self.expectation.size_change(grid.size());
        if change == Some(0) {
            return Ok(DataVerdict { suspects: shifts::out_of_step(&shifts, grid), ..DataVerdict::default() });
        }
        if look == Look::All {
            let breaks = shifts.iter().map(|shift| shift.place.doubt.end).chain(in_place.possible_slips());
            // A test tone repeats what came just before, wherever it breaks.
            let breaks = breaks.filter(|_| !sweep.repeat_index.is_periodic(grid));
            let repeated = repeats::adjacent_repeats(grid, change, breaks)?.into_iter();
            let slips: Vec<_> =
                repeated.map(|copy| Slip::new(Edit::Repeat(copy.clone()), copy.start..copy.start)).collect();
            if !slips.is_empty() {
                return Ok(DataVerdict { slips, ..DataVerdict::default() });
            }
        }
        let Some(stated) = self.expectation.size else {
            return Ok(DataVerdict { slips: shifts::unsized_slips(&shifts, grid, None), ..DataVerdict::default() });
        };
        let edges: Vec<_> = sweep.edges.iter().copied().chain(in_place.starts_of_junk()).collect();
        let mut verdict = slips::explain(meter, stated, &edges, &shifts)?;
        let is_explained = |shift: &Shift| verdict.slips.iter().any(|slip| shift.is_due_to(slip, grid));
        if !shifts.iter().all(is_explained) {
            let (slips, ending) = (shifts::unsized_slips(&shifts, grid, change), Some(Ending::Doubtful(stated)));
            verdict = DataVerdict { slips, ending, ..DataVerdict::default() };
        } else if verdict.ending == Some(Ending::Foreign(stated)) && self.starts_a_series(grid.size(), stated) {
            // If the count is stale, another series starts here, and the signal has to break off.
            verdict.ending = Some(Ending::Doubtful(stated));
        }
        Ok(verdict)
    }

    /// Whether a sequential series starts at this offset, if the data's size gives the count.
    fn starts_a_series(&self, size: u64, offset: u64) -> bool {
        let by_size = Description { scans: size / self.description.scan_bytes(), ..self.description.clone() };
        by_size.is_sequential && (1..by_size.series.len()).any(|series| by_size.offset_of(series, 0) == offset)
    }

    /// The padding at the data's end, unless the verdict puts it in doubt already.
    fn padding(
        &self,
        meter: &mut BreakMeter<'_, Grid>,
        sweep: &Sweep,
        verdict: &DataVerdict,
    ) -> Result<Option<Ending>> {
        let (size, Some(start)) = (meter.layout.size(), padding::start(meter, sweep)?) else { return Ok(None) };
        // Padding moves the start of each sequential series but the first.
        let from = start / if self.description.is_sequential { self.description.series.len() as u64 } else { 1 };
        let is_listed = verdict.suspects.iter().any(|suspect| suspect.reach.start <= from && suspect.reach.end == size);
        Ok((!is_listed && !self.starts_a_series(size, start)).then_some(Ending::Padded(from)))
    }

    /// Damage from before a slip has moved off the grid with the bytes around it, and is back on it once that is undone.
    fn look_again(&self, grid: &Grid, verdict: &mut DataVerdict, look: Look) -> Result<()> {
        let map =
            ExtentMap::undoing(verdict.slips.iter().map(|slip| &slip.edit), verdict.end_of_recording(grid.size()));
        let gaps = verdict.slips.iter().map(|slip| map.around_in_view(&slip.surroundings())).collect();
        let view = Grid { data: map.view(&grid.data), ..grid.clone() };
        verdict.absorb(self.look(&view, &gaps, look)?, &map);
        Ok(())
    }
}
