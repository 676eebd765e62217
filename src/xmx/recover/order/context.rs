//! What putting an event in order needs of the rest of the file.

use std::ops::Range;

use super::filler::Budget;
use super::guesses::Guesses;
use crate::damage::RangeSet;
use crate::findings::Result;
use crate::io::Window;
use crate::wire::parse;
use crate::xmx::fault::{BlockName, Faults};
use crate::xmx::records::{DataHeader, HEADER_SIZE, span};
use crate::xmx::recover::profile::Profile;
use crate::xmx::runs::BlockPlace;
use crate::xmx::spill::Hit;
use crate::xmx::table::Table;

pub(super) struct OrderContext<'a> {
    pub(super) window: Window<'a>,
    pub(super) table: &'a Table,
    pub(super) lost: &'a RangeSet,
    pub(super) faults: &'a mut Faults,
    /// The voice's index, after the channels'.
    pub(super) voice: usize,
    /// The current event, from 0.
    pub(super) event: usize,
    /// Blocks of it whose place is a guess.
    pub(super) suspect: Vec<Range<u64>>,
    pub(super) guesses: Guesses,
    pub(super) profile: &'a Profile,
    /// The first number of the events that have no pre-history, if they agree.
    pub(super) usual_start: Option<i64>,
    /// The most rounds of pre-history that any event states.
    pub(super) longest_ring: u64,
    /// Whether the general header says that no event has a trigger, and none has a ring.
    pub(super) is_untriggered: bool,
    /// Whether an error is known elsewhere, so that a mere oddity is likelier to be one too.
    pub(super) is_damaged: bool,
    pub(super) fill_budget: Budget,
}

impl OrderContext<'_> {
    pub(super) fn is_lost_at(&self, span: Range<u64>) -> bool {
        self.lost.overlaps(&span)
    }

    /// Of channels in ascending order.
    pub(super) fn without_voice<'a>(&self, channels: &'a [usize]) -> &'a [usize] {
        channels.strip_suffix(&[self.voice]).unwrap_or(channels)
    }

    /// A block's header, if it is there.
    pub(super) fn stored(&mut self, block: &BlockPlace) -> Result<Option<DataHeader>> {
        if block.is_lost() || self.is_lost_at(block.offset..span!(DataHeader.trigger_position, block.offset).end) {
            return Ok(None);
        }
        Ok(parse(self.window.get(block.offset, HEADER_SIZE as usize, 0)?))
    }

    /// Damage to a field of this block may run on through its header's spare bytes, into the samples.
    pub(super) fn suspect_spill(&mut self, block: &BlockPlace, is_zeroed: bool) -> Result<()> {
        let hit = match self.window.get(block.samples_at() - 1, 1, 0)? {
            [0] if is_zeroed => Hit::Zero,
            [0] | [] => return Ok(()),
            _ => Hit::Noise,
        };
        self.suspect.push(hit.spill_behind(block.samples_at()..block.end(), &mut self.window)?);
        Ok(())
    }

    pub(super) fn name(&self, channel: usize, block: &BlockPlace) -> BlockName {
        BlockName { event: self.event, owner: self.table.owner(channel), number: block.number, offset: block.offset }
    }
}
