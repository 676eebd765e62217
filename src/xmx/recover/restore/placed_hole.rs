//! A hole that has its place in the restored view, and what it leaves open.

use std::ops::Range;

use crate::xmx::fault::StretchKind;
use crate::xmx::recover::chain_break::ChainBreak;
use crate::xmx::recover::hole::Hole;

pub(super) struct PlacedHole<'a> {
    pub(super) hole: &'a Hole<'a>,
    pub(super) damage: StretchKind,
    /// In the view.
    pub(super) lost: Range<u64>,
    /// In the source: the samples between the hole and the next sound header.
    pub(super) rest: Range<u64>,
    /// Whether the samples show where it begins.
    pub(super) is_located: bool,
}

impl PlacedHole<'_> {
    /// Whether nothing tells the rest from that of another block.
    pub(super) fn may_end_in_another_block(&self) -> bool {
        let Hole { context, chain_break, .. } = self.hole;
        // Unless the samples show where the strays begin, it may be the order of the channels that has changed. At the
        // event's end, no later number bears out what was counted on from a foreign header.
        let ends_the_event = context.has_marker_at(Some(self.rest.end));
        let is_a_guess = !self.is_located || ends_the_event && self.hole.may_have_taken_a_foreign_header();
        self.hole.may_end_out_of_turn()
            || is_a_guess && !chain_break.foreign().is_empty() && self.hole.block_after().is_some()
    }

    /// A ring may begin with any number, so without an order only its end shows that whole blocks are gone from it.
    pub(super) fn may_have_taken_blocks_of_a_ring(&self) -> bool {
        let (profile, ChainBreak { cause, cursor, .. }) = (&self.hole.context.profile, self.hole.chain_break);
        let is_whole_blocks = |slip: i64| slip < 0 && profile.may_be_whole_blocks(slip.unsigned_abs());
        (profile.is_thin() || profile.cycle.is_none())
            && cursor.ring_at(cursor.due).is_some()
            && cause.slip().is_some_and(is_whole_blocks)
    }
}
