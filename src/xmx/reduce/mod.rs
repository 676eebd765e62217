//! Small likenesses of a recording.
//!
//! All work is done on the layout, which is the file with its slips and swaps undone. `incidents` lists what happened to
//! it, and `selection` picks the blocks around those. `pieces` gives them new places, `headers` the numbers that go
//! with these and with the `front`, and `draw` makes the bytes and lets each incident happen again.

mod draw;
mod front;
mod headers;
mod incidents;
mod lane;
mod pieces;
mod selection;

use std::rc::Rc;

use incidents::{Incident, MOST_PLACES};
use pieces::{BlockScale, MiniaturePieces};
use selection::{Choice, Selection};

use super::file::XmxFile;
use crate::findings::{Diagnostic, Result};
use crate::reduce::{Miniatures, SMALL, small_first};

/// The rounds of blocks that are kept on each side of an incident.
const MARGINS: [u64; 4] = [8, 4, 2, 1];
/// Blocks are not made shorter than this.
const SHORTEST_BLOCK: u32 = 16;
/// Of the block lengths that make a selection small, this many are tried.
const SMALL_TRIES: usize = 3;

/// The scales that are worth trying for a selection, each with the size that it gives.
fn scales(file: &XmxFile, selection: &Selection<'_>, incidents: &[Incident]) -> Vec<(u64, BlockScale)> {
    let longest = (0..=file.layout.table.voice()).filter_map(|channel| file.layout.block_length(channel)).max();
    let most_halvings = (longest.unwrap_or(0) / SHORTEST_BLOCK).max(1).ilog2();
    let sized = |scale| (MiniaturePieces::of(&file.layout, selection, incidents, scale).size(), scale);
    let mut scales: Vec<_> = (0..=most_halvings).map(BlockScale::Halved).map(sized).collect();
    scales.truncate(scales.iter().take_while(|(size, _)| *size > SMALL).count() + SMALL_TRIES);
    scales
}

impl XmxFile {
    /// `findings` are this file's.
    pub(crate) fn miniatures(&self, findings: &[Diagnostic]) -> Result<Miniatures<'_>> {
        let incidents = incidents::of(self, findings)?;
        let select = |choice| Selection::of(&self.layout, &incidents, choice).map(Rc::new);
        let whole =
            select(Choice::ALL).map(|all| (self.source.len().max(self.layout.source.len()), (all, BlockScale::Whole)));
        let mut plans = Vec::from_iter(whole);
        for (places, has_all_channels) in [(MOST_PLACES, true), (MOST_PLACES, false), (1, true), (1, false)] {
            let first = plans.len();
            for selection in
                MARGINS.into_iter().filter_map(|margin| select(Choice { margin, places, has_all_channels }))
            {
                let scales = scales(self, &selection, &incidents);
                plans.extend(scales.into_iter().map(|(size, scale)| (size, (selection.clone(), scale))));
            }
            // A recorder's own block length tells more than a few more rounds do.
            plans[first..].sort_by_key(|(_, (_, scale))| *scale);
        }
        let drawn =
            move |(selection, scale): (Rc<Selection<'_>>, BlockScale)| draw::draw(self, &selection, &incidents, scale);
        Ok(Box::new(small_first(plans).map(drawn)))
    }
}
