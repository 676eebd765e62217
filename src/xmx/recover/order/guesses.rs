//! When an event's order is too much of a guess. One wrong number is put right with good reason, but blocks from
//! elsewhere look just the same.

use std::ops::Range;

use crate::damage::{PAGE, SECTOR};
use crate::xmx::records::{EventHeader, HEADER_SIZE};
use crate::xmx::recover::chain_break::LONGEST_FOREIGN_STRETCH;
use crate::xmx::recover::draft::EventDraft;
use crate::xmx::runs;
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
}

/// Whether a block's number tells whose turn it was.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Turns {
    /// Each channel has its own counter, or they keep to an order.
    Known,
    Unknown,
    /// The event ends before each channel has had a turn, or the file soon after, so nothing shows how long a round is.
    Unseen,
}

/// An event as it was put in order.
pub(super) struct OrderedEvent<'a> {
    pub(super) draft: &'a EventDraft,
    pub(super) tracks: &'a [BlockTrack],
    /// Where it ends if its blocks lie end to end, the lost ones too.
    pub(super) end: u64,
    /// Whether an error lies in it.
    pub(super) is_faulty: bool,
    pub(super) turns: Turns,
    /// The channels that have one counter.
    pub(super) sharing: &'a [usize],
    pub(super) voice: usize,
    /// Whether the voice takes its numbers from the channels' counter, at times of its own.
    pub(super) voice_shares: bool,
}

impl OrderedEvent<'_> {
    /// Where each begins, and the most bytes that it may have taken.
    fn holes(&self) -> impl Iterator<Item = (u64, u64)> {
        self.draft.gaps.iter().filter_map(|gap| Some((gap.span.start, gap.most_bytes()?)))
    }

    /// Of a block with its header.
    fn longest_stride(&self) -> Option<u64> {
        self.tracks.iter().map(|track| HEADER_SIZE + u64::from(runs::usual_length(&track.runs))).max()
    }

    /// Where blocks are whole sectors, a foreign page has its headers just where they are due.
    fn stride_of_whole_sectors(&self) -> Option<u64> {
        self.longest_stride().filter(|stride| stride.is_multiple_of(SECTOR))
    }

    /// Whether its header misses both its end and its data, which begins at `data`. A slip would move them alike.
    pub(super) fn states_other_offsets(&self, data: u64) -> bool {
        let differ = |header: &EventHeader| {
            header.next_event.checked_sub(header.data_offset) != self.draft.span.end.checked_signed_diff(data)
        };
        self.draft.has_wrong_next
            && self.stride_of_whole_sectors().is_some()
            && self
                .draft
                .header
                .as_ref()
                .is_some_and(|header| header.next_event > 0 && header.data_offset > 0 && differ(header))
    }

    fn has_lost_blocks(&self) -> bool {
        self.tracks.iter().any(|track| track.absent().next().is_some())
    }

    /// Whether channels with one counter come to different totals. A number may then have gone to the wrong one.
    fn is_uneven(&self) -> bool {
        let is_cut = self.draft.cut().is_some();
        let sharing = self.tracks.iter().filter(|track| self.sharing.contains(&track.channel));
        let counts = || sharing.clone().map(|track| runs::block_count(&track.runs));
        counts().max() > counts().min().map(|fewest| fewest + u64::from(is_cut || self.turns == Turns::Known))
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

    fn leave_nothing_sure(&self, event: &OrderedEvent<'_>) -> bool {
        let (draft, has_hole, is_renumbered) =
            (event.draft, event.holes().next().is_some(), !self.renumbered.is_empty());
        // A dead sector leaves zeros in a header, and moves nothing.
        let has_offsets = draft.header.as_ref().is_some_and(|header| header.next_event != 0 && header.data_offset != 0);
        let are_turns_known = event.turns == Turns::Known && !event.voice_shares;
        let holes_of_unknown_size = event.holes().filter(|&(_, bytes)| bytes >= LONGEST_FOREIGN_STRETCH).count();
        let changed = self.changed().count();
        let left_over = self.left_out + usize::from(self.has_homeless) + usize::from(self.has_missing);
        let is_unclosed = draft.header.as_ref().is_some_and(|header| header.next_event == 0);
        let is_irregular =
            changed > 0 || self.have_a_rival() || !are_turns_known || holes_of_unknown_size > MOST_OPEN_HOLES;
        [
            self.repeats > MOST_REPEATS,
            self.is_out_of_turn,
            // A number or a block that is left over may be what another guess should have had.
            event.is_faulty && left_over > 0 && left_over + changed + usize::from(self.has_moved_the_boundary) > 1,
            // Older data may have gone on with a number that was there already.
            self.left_out > 0 && is_unclosed,
            // Rather than two faults, that is one which has brought other blocks in.
            self.repeats > 0 && (has_hole || self.has_missing || event.turns == Turns::Unknown),
            self.has_homeless && has_hole,
            is_renumbered && draft.shifted_from.is_some(),
            (is_renumbered || has_hole && has_offsets) && (draft.has_wrong_next || self.has_moved_the_boundary),
            self.has_missing && (draft.has_wrong_next && !self.explain_the_size || has_hole && !are_turns_known),
            event.turns == Turns::Unseen && event.has_lost_blocks(),
            // Nothing else says how the numbers should run.
            draft.filled_header().is_none() && is_irregular,
        ]
        .contains(&true)
    }

    /// The bytes of the event in which no block's place is sure.
    pub(super) fn doubt(&self, event: &OrderedEvent<'_>) -> Vec<Range<u64>> {
        let spans =
            [self.doubt_of_the_whole(event), self.doubt_before_a_cut(event), self.doubt_of_the_last_round(event)];
        let mut doubt: Vec<_> = spans.into_iter().flatten().collect();
        if let Some(stride) = event.stride_of_whole_sectors() {
            doubt
                .extend(self.changed().map(|offset| offset - offset % PAGE..offset + stride.max(PAGE - offset % PAGE)));
        }
        doubt
    }

    /// Sectors that take the last blocks of some channels leave no gap in the numbers, and a block that is made of two.
    /// Beside the voice, they leave no leap in the order either.
    fn doubt_of_the_last_round(&self, event: &OrderedEvent<'_>) -> Option<Range<u64>> {
        event.tracks.last().filter(|track| track.channel == event.voice)?;
        let total = u64::try_from(event.draft.header.as_ref()?.total_buffers).ok()?;
        let channels = || event.tracks.iter().filter(|track| track.channel != event.voice);
        let blocks: u64 = channels().map(|track| runs::block_count(&track.runs)).sum();
        let is_all_there = [total, total * channels().count() as u64].contains(&blocks);
        let lasts = channels().filter_map(|track| track.runs.iter().map(|run| run.last().offset).max());
        let may_be_lost = event.draft.is_off_by_sectors() && !self.explain_the_size && !is_all_there;
        may_be_lost.then(|| lasts.min())?.map(|first| first..event.draft.span.end)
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
        if self.leave_nothing_sure(event) {
            return Some(span.clone());
        }
        let first_hole = event.holes().next().map(|(start, _)| start);
        let by_size = first_hole.filter(|_| !self.has_missing && event.is_of_another_size());
        let by_totals = self.changed().chain(first_hole).min().filter(|_| event.is_uneven());
        let first = by_totals.or(by_size)?;
        let is_behind_the_ring = event.draft.data_offset().is_some_and(|data| data <= first);
        Some(if is_behind_the_ring { first } else { span.start }..span.end)
    }
}
