//! The size proves one slip, or a cut. Where the signal jumps at another place too, that may be a second slip.

use std::ops::Range;

use super::grid::Grid;
use super::shifts;
use super::verdict::{DataVerdict, SuspectCause, SuspectRange};
use crate::damage::PAGE;
use crate::damage::evidence::thresholds::{CHANGE_BLUR, WHOLLY_MEASURED};
use crate::damage::evidence::{BreakMeter, SampleLayout, hull};
use crate::findings::Result;

/// The jumps and the shifts that the verdict does not account for. `known` are other places at which it may break.
pub(super) fn find(whole: &Grid, verdict: &DataVerdict, known: &[Range<u64>]) -> Result<Vec<SuspectRange>> {
    let (view, map) = verdict.restore(whole);
    let view = Grid { data: view.data.cached(), ..view };
    let suspects = verdict.suspects.iter().map(|suspect| suspect.place.clone());
    let explained = verdict.slips.iter().map(|slip| slip.surroundings()).chain(suspects).chain(known.iter().cloned());
    let mut meter = BreakMeter::new(&view);
    meter.explain(explained.map(|range| map.around_in_view(&range)));
    let mut places = Vec::new();
    if !verdict.slips.is_empty() {
        places.extend(shifts::find(&mut meter)?.into_iter().map(|shift| shift.place.doubt));
    }
    if whole.size() <= WHOLLY_MEASURED {
        for change in meter.strongest_changes(0)? {
            let reach = CHANGE_BLUR * view.scan_size();
            places.extend(
                shifts::is_torn_on_one_side(&view, change)?.then_some(change.saturating_sub(reach)..change + reach),
            );
        }
        let strong = meter.strong_jumps(0, 0..view.rows_of(0))?;
        let offsets = meter.lone_jumps(strong)?.into_iter().map(|place| view.offset_of(place));
        // Measured signals have a few such jumps of their own. Clusters lie on the grid, before the slip or after it.
        let is_on_a_page = |at: u64| (at + view.scan_size()) % PAGE <= 2 * view.scan_size();
        let on_pages = offsets.filter(|&at| is_on_a_page(at) || is_on_a_page(map.to_source(at..at).start));
        places.extend(on_pages.map(|at| at.saturating_sub(view.scan_size())..at + view.scan_size()));
    }
    let suspect = |place: Range<u64>| {
        let [start, end] = [place.start, place.end].map(|offset| map.to_source(offset..offset).start);
        SuspectRange { cause: SuspectCause::Jumped, place: start.midpoint(end)..start.midpoint(end), reach: start..end }
    };
    Ok(places.into_iter().map(suspect).collect())
}

/// Two slips share the change of size in a way that nothing tells, so the times between them are unknown. Without a slip,
/// or if it `is_cut` as well, the file's end takes the second one's part.
pub(super) fn widen_doubt(verdict: &mut DataVerdict, size: u64, is_cut: bool) {
    let other = hull(verdict.slips.iter().map(|slip| slip.surroundings())).filter(|_| !is_cut).unwrap_or(size..size);
    // A jump may be where bytes that were gained end.
    let gained = verdict.slips.iter().map(|slip| slip.edit.shift().max(0) as u64).sum();
    for jump in verdict.suspects.iter_mut().filter(|suspect| suspect.cause == SuspectCause::Jumped) {
        jump.reach = jump.reach.start.saturating_sub(gained).min(other.start)..jump.reach.end.max(other.end);
    }
}
