//! Padding at the end of a data file whose size confirms no count. Disk checks round a file up to a cluster.

use super::grid::Grid;
use super::sweep::Sweep;
use crate::damage::evidence::thresholds::{MOST_RUNS_OF_NOISE, SHORTEST_SILENCE, STRONG_EDGE};
use crate::damage::evidence::{BreakMeter, JunkRun, SampleLayout};
use crate::damage::{Content, SECTOR};
use crate::findings::Result;

/// The offset from which the data is padding and not signal, if it ends so. Padding starts anywhere in a sector.
pub(super) fn start(meter: &mut BreakMeter<'_, Grid>, sweep: &Sweep) -> Result<Option<u64>> {
    let (grid, size) = (meter.layout, meter.layout.size());
    let start = match &sweep.last_junk {
        Some(JunkRun { range, content: Content::Fill(_) }) => range.start,
        // A signal at full scale has sectors like noise all along.
        Some(JunkRun { content: Content::Noise, .. })
            if sweep.junk.iter().filter(|run| run.content == Content::Noise).count() > MOST_RUNS_OF_NOISE =>
        {
            return Ok(None);
        }
        Some(JunkRun { range, .. }) => return Ok(range.start.checked_sub(SECTOR)),
        // Less than a sector of padding comes from rounding the file up to one.
        None if size > 0 && size.is_multiple_of(SECTOR) => size - 1,
        None => return Ok(None),
    };
    let bytes = grid.data.read(start.saturating_sub(SECTOR)..start + 1)?;
    let filled = bytes.iter().rev().take_while(|&byte| Some(byte) == bytes.last()).count() as u64;
    let at = (start + 1 - filled).next_multiple_of(grid.word_size());
    // A signal that dies away comes close to the fill first.
    let is_cut_off = at > 0
        && at + SHORTEST_SILENCE.max(grid.scan_size()) <= size
        && meter.break_between(at, at)?.nats >= STRONG_EDGE;
    Ok(is_cut_off.then_some(at))
}
