//! A loss of whole scans that no join shows, placed by the signal's rhythm.

use super::decision::{self, SizeExplanation};
use super::grid::Grid;
use super::size_change::SizeChange;
use crate::damage::evidence::thresholds::{RISK, WHOLLY_MEASURED, WORTH_PLACING};
use crate::damage::evidence::{Candidate, Ranking, Rhythm};
use crate::findings::Result;

/// The same explanations with that evidence. `None` if the place is known well enough, or the rhythm cannot tell.
pub(super) fn ranking(
    grid: &Grid,
    by_joins: &Ranking<SizeExplanation>,
    change: SizeChange,
) -> Result<Option<Ranking<SizeExplanation>>> {
    let SizeChange { size, stated, scan } = change;
    let doubt = decision::doubt(&Vec::from_iter(by_joins.plausible(RISK))).unwrap_or_default();
    let is_open = (doubt.end - doubt.start) as f64 > WORTH_PLACING * size as f64;
    if !is_open || size > WHOLLY_MEASURED.min(stated) || !(stated - size).is_multiple_of(scan) {
        return Ok(None);
    }
    let Some(rhythm) = Rhythm::of(grid, (stated - size) / scan)? else { return Ok(None) };
    let mut candidates = Vec::new();
    for Candidate { what, score } in by_joins.candidates().iter().cloned() {
        match &what {
            SizeExplanation::Slip(place, _) => {
                candidates.push(Candidate { score: score + rhythm.nats_at(place.at / scan), what });
            }
            SizeExplanation::Hidden(stretch) => {
                let rows = stretch.start / scan..stretch.end.div_ceil(scan);
                candidates.extend(rhythm.cells_in(rows.clone()).map(|cell| {
                    let share = (cell.end - cell.start) as f64 / (rows.end - rows.start) as f64;
                    let what = SizeExplanation::Hidden(cell.start * scan..size.min(cell.end * scan));
                    Candidate { what, score: score + libm::log(share) + rhythm.nats_at(cell.start) }
                }));
            }
            SizeExplanation::WrongEnd | SizeExplanation::ForeignEnd => candidates.push(Candidate { what, score }),
        }
    }
    Ok(Ranking::of(candidates))
}
