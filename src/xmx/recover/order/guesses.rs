//! When an event's order is too much of a guess. One wrong number is put right with good reason, but blocks from
//! elsewhere look just the same.

use std::ops::Range;

use crate::xmx::recover::chain_break::LONGEST_FOREIGN_STRETCH;
use crate::xmx::recover::draft::{EventDraft, Gap, GapKind};
use crate::xmx::track::BlockTrack;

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
    /// How many had the number of another block, and were renumbered or left out.
    pub(super) repeats: usize,
    /// Whether a renumbered block gives its channel two turns in a round, so that its address is wrong too.
    pub(super) is_out_of_turn: bool,
    /// Whether numbers are missing where no bytes are damaged.
    pub(super) has_missing: bool,
    /// Whether the event is shorter than it says by just those blocks.
    pub(super) explain_the_size: bool,
}

/// Whether a block's number tells whose turn it was.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Turns {
    /// Each channel has its own counter, or they keep to an order.
    Known,
    Unknown,
    /// The event ends before each channel has had a turn, so nothing shows how long a round is.
    Unseen,
}

/// An event as it was put in order.
pub(super) struct OrderedEvent<'a> {
    pub(super) draft: &'a EventDraft,
    pub(super) tracks: &'a [BlockTrack],
    /// Where it ends if its blocks lie end to end, the lost ones too.
    pub(super) end: u64,
    pub(super) turns: Turns,
    /// Whether the voice takes its numbers from the channels' counter, at times of its own.
    pub(super) voice_shares: bool,
}

impl OrderedEvent<'_> {
    /// Where each begins, and the most bytes that it may have taken.
    fn holes(&self) -> impl Iterator<Item = (u64, u64)> {
        let hole = |gap: &Gap| if let GapKind::Hole(bytes) = gap.kind { Some((gap.span.start, bytes)) } else { None };
        self.draft.gaps.iter().filter_map(hole)
    }

    fn has_lost_blocks(&self) -> bool {
        self.tracks.iter().any(|track| track.absent().next().is_some())
    }

    /// Whether the blocks that its numbers call for do not fit the room that it had.
    fn is_of_another_size(&self) -> bool {
        let header = self.draft.filled_header().filter(|header| header.next_event > 0);
        let stated = header.and_then(|header| u64::try_from(header.next_event.checked_add(self.draft.drift)?).ok());
        if let Some(stated) = stated.filter(|_| self.voice_shares && self.has_lost_blocks()) {
            // Only the size bears out who had the lost numbers.
            return self.end != stated;
        }
        // A last block may have been shorter than usual. Without a header, lost blocks before the first one that is left
        // are a guess, which moves the event as a whole. Twice their samples leaves room for their headers.
        let lost_ends: u64 = self.tracks.iter().map(BlockTrack::lost_at_its_end).sum();
        let lost_starts = self.tracks.iter().filter_map(|track| track.absent().next()).filter(|lost| lost.start == 0);
        let unknown = self.holes().map(|(_, bytes)| bytes).chain(lost_starts.map(|lost| 2 * lost.end));
        let room = stated.unwrap_or_else(|| unknown.fold(self.draft.span.end, u64::saturating_add));
        self.end > room.saturating_add(2 * lost_ends)
    }
}

impl Guesses {
    /// Whether the block at this offset was given another number or channel.
    pub(super) fn have_changed(&self, offset: u64) -> bool {
        self.renumbered.contains(&offset) || self.readdressed.contains(&offset)
    }

    /// Whether blocks from elsewhere, or a lost cluster, would look the same. A wild number is only a wrong field.
    pub(super) fn have_a_rival(&self) -> bool {
        self.repeats > 0 || self.has_missing
    }

    fn leave_nothing_sure(&self, event: &OrderedEvent<'_>) -> bool {
        let (draft, has_hole, is_renumbered) =
            (event.draft, event.holes().next().is_some(), !self.renumbered.is_empty());
        let are_turns_known = event.turns == Turns::Known && !event.voice_shares;
        let holes_of_unknown_size = event.holes().filter(|&(_, bytes)| bytes >= LONGEST_FOREIGN_STRETCH).count();
        let is_irregular =
            is_renumbered || self.have_a_rival() || !are_turns_known || holes_of_unknown_size > MOST_OPEN_HOLES;
        [
            self.repeats > MOST_REPEATS,
            self.is_out_of_turn,
            // Rather than two faults, that is one which has brought other blocks in.
            self.repeats > 0 && (has_hole || self.has_missing || event.turns == Turns::Unknown),
            is_renumbered && (draft.has_wrong_next || draft.shifted_from.is_some()),
            self.has_missing && (draft.has_wrong_next && !self.explain_the_size || has_hole && !are_turns_known),
            event.turns == Turns::Unseen && event.has_lost_blocks(),
            // Nothing else says how the numbers should run.
            draft.header.is_none() && is_irregular,
        ]
        .contains(&true)
    }

    /// The bytes of the event in which no block's place is sure.
    pub(super) fn doubt(&self, event: &OrderedEvent<'_>) -> Option<Range<u64>> {
        let span = &event.draft.span;
        if self.leave_nothing_sure(event) {
            return Some(span.clone());
        }
        let (first_hole, _) = event.holes().next().filter(|_| !self.has_missing && event.is_of_another_size())?;
        let is_behind_the_ring = event.draft.data_offset().is_some_and(|data| data <= first_hole);
        Some(if is_behind_the_ring { first_hole } else { span.start }..span.end)
    }
}
