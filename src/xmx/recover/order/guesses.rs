//! When an event's order is too much of a guess. One wrong number is put right with good reason, but blocks from
//! elsewhere look just the same.

use std::ops::Range;

use super::ordered_event::{OrderedEvent, Turns};
use crate::damage::PAGE;
use crate::xmx::recover::chain_break::LONGEST_FOREIGN_STRETCH;

/// Damage seldom hits the numbers of more blocks in one event and nothing else.
const MOST_REPEATS: usize = 3;
/// In an event without a header: the hole that took it, and one more. Two more may be the ends of foreign blocks.
const MOST_OPEN_HOLES: usize = 2;

/// What was done to the numbers of an event's blocks.
#[derive(Debug, Clone, Default)]
pub(super) struct Guesses {
    /// The offsets of the blocks that were given another number.
    pub(super) renumbered: Vec<u64>,
    /// Those of the blocks that were given to another channel.
    pub(super) readdressed: Vec<u64>,
    /// How many had the number of another block, and were renumbered or left out, and how many of those were left out.
    pub(super) repeats: usize,
    pub(super) left_out: usize,
    /// Whether a renumbered block gives its channel two turns in a round, so that its address is wrong too.
    pub(super) is_out_of_turn: bool,
    /// Whether a block was left out because no channel was found for it.
    pub(super) has_homeless: bool,
    /// Whether numbers are missing where no bytes are damaged.
    pub(super) has_missing: bool,
    /// Whether the event is shorter than it says by just those blocks.
    pub(super) explain_the_size: bool,
    /// Whether the end of its ring was taken to be elsewhere than its header says.
    pub(super) has_moved_the_boundary: bool,
    /// Whether any field was found wrong.
    pub(super) has_wrong_fields: bool,
}

impl Guesses {
    /// Whether the block at this offset was given another number or channel.
    pub(super) fn have_changed(&self, offset: u64) -> bool {
        self.changed().any(|own| own == offset)
    }

    /// The offsets of the blocks that were given another number or channel.
    pub(super) fn changed(&self) -> impl Iterator<Item = u64> {
        self.renumbered.iter().chain(&self.readdressed).copied()
    }

    /// Whether blocks from elsewhere, or a lost cluster, would look the same. A wild number is only a wrong field.
    pub(super) fn have_a_rival(&self) -> bool {
        self.repeats > 0 || self.has_missing
    }

    /// How many numbers or blocks found no place.
    fn left_over(&self) -> usize {
        self.left_out + usize::from(self.has_homeless) + usize::from(self.has_missing)
    }

    /// Whether they may be one accident that has brought other blocks in, and not several wrong fields.
    fn are_too_many(&self, event: &OrderedEvent<'_>) -> bool {
        let (draft, has_hole, is_renumbered) = (event.draft, event.has_hole(), !self.renumbered.is_empty());
        let corrections = self.changed().count() + usize::from(self.has_moved_the_boundary);
        // A dead sector leaves zeros in a header, and moves nothing.
        let has_offsets = draft.filled_header().is_some_and(|header| header.next_event != 0 && header.data_offset != 0);
        self.repeats > MOST_REPEATS
            || self.is_out_of_turn
            // What is left over may be what another guess should have had.
            || event.is_faulty && self.left_over() > 0 && self.left_over() + corrections > 1
            || self.repeats > 0 && (has_hole || self.has_missing || event.turns == Turns::Unknown)
            || self.readdressed.len() > 1 && event.turns == Turns::Unknown
            || self.has_homeless && has_hole
            || is_renumbered && draft.shifted_from.is_some()
            || (is_renumbered || has_hole && has_offsets) && (draft.has_wrong_next || self.has_moved_the_boundary)
            || self.has_missing && draft.has_wrong_next && !self.explain_the_size
    }

    /// Whether the headers that are left are too few, or too irregular, to show if they are right.
    fn lack_witnesses(&self, event: &OrderedEvent<'_>) -> bool {
        let (draft, is_cut, has_changed) = (event.draft, event.draft.cut().is_some(), self.changed().next().is_some());
        let are_turns_known = event.turns == Turns::Known && !event.voice_shares;
        let gaps = draft.gaps.iter().filter(|gap| gap.is_damage()).count();
        let open_holes = event.holes().filter(|&(_, bytes)| bytes >= LONGEST_FOREIGN_STRETCH).count();
        let is_irregular = has_changed || self.have_a_rival() || !are_turns_known || open_holes > MOST_OPEN_HOLES;
        let is_owner_unknown = event.turns == Turns::Unseen
            || event.turns == Turns::Unknown && (is_cut || event.voice_shares && self.explain_the_size);
        let may_have_left_out_its_own = draft.has_foreign_blocks && !event.profile.keeps_to_the_addresses();
        event.profile.is_thin() && (may_have_left_out_its_own || gaps > 1 || gaps > 0 && self.has_wrong_fields)
            || !event.profile.has_a_sure_order() && gaps > 0 && has_changed
            || is_owner_unknown && event.has_lost_blocks()
            || self.has_missing && event.has_hole() && !are_turns_known
            || self.has_moved_the_boundary && is_cut
            // Older data may have gone on with a number that was there already.
            || self.left_out > 0 && draft.header.as_ref().is_some_and(|header| header.next_event == 0)
            // Nothing else says how the numbers should run.
            || draft.filled_header().is_none() && is_irregular
    }

    /// Whether they end in an event that is legal, but that no recorder writes.
    fn leave_it_odd(&self, event: &OrderedEvent<'_>) -> bool {
        let is_mended = event.has_hole() || self.changed().count() + self.left_over() > 0;
        event.draft.has_an_overlong_block
            || event.is_faulty && event.has_a_trigger_but_no_ring()
            || (is_mended || event.draft.cut().is_some()) && event.contradicts_itself()
            || is_mended && event.is_out_of_order()
    }

    /// The bytes of the event in which no block's place is sure.
    pub(super) fn doubt(&self, event: &OrderedEvent<'_>) -> Vec<Range<u64>> {
        let last_round = event.unsure_last_round().filter(|_| !self.explain_the_size);
        let spans = [self.doubt_of_the_whole(event), self.doubt_before_a_cut(event), last_round];
        let mut doubt: Vec<_> = spans.into_iter().flatten().collect();
        if let Some(stride) = event.stride_of_whole_sectors() {
            doubt
                .extend(self.changed().map(|offset| offset - offset % PAGE..offset + stride.max(PAGE - offset % PAGE)));
        }
        doubt
    }

    /// Only later rounds bear a guess out.
    fn doubt_before_a_cut(&self, event: &OrderedEvent<'_>) -> Option<Range<u64>> {
        let (span, round) = (&event.draft.span, event.longest_stride()? * event.tracks.len() as u64);
        let (cut, data) = (event.draft.cut()?, event.draft.data_offset().unwrap_or(span.start));
        let guesses = self.changed().chain(self.has_moved_the_boundary.then_some(data));
        let first = guesses.filter(|&offset| offset + 2 * round > cut || data + round > cut).min()?;
        Some(if first < data + round { span.start } else { first - round.min(first) }..span.end)
    }

    fn doubt_of_the_whole(&self, event: &OrderedEvent<'_>) -> Option<Range<u64>> {
        let span = &event.draft.span;
        if self.are_too_many(event) || self.lack_witnesses(event) || self.leave_it_odd(event) {
            return Some(span.clone());
        }
        let first_hole = event.holes().next().map(|(start, _)| start);
        // A hole's size does not tell in which order the voice and the channels took their numbers.
        let is_miscounted = event.voice_shares && event.turns == Turns::Unknown || event.is_of_another_size();
        let by_size = first_hole.filter(|_| !self.has_missing && is_miscounted);
        let by_totals = self.changed().chain(first_hole).min().filter(|_| event.is_uneven());
        let first = by_totals.or(by_size)?;
        let is_behind_the_ring = event.draft.data_offset().is_some_and(|data| data <= first);
        Some(if is_behind_the_ring { first } else { span.start }..span.end)
    }
}
