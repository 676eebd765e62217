//! An event as it was put in order, and whether that agrees with what its header states.

use std::ops::Range;

use super::pre_history::PreHistory;
use crate::damage::SECTOR;
use crate::xmx::records::{EventHeader, HEADER_SIZE};
use crate::xmx::recover::draft::EventDraft;
use crate::xmx::recover::profile::Profile;
use crate::xmx::runs::{self, BlockPlace};
use crate::xmx::track::BlockTrack;

/// Whether a block's number tells whose turn it was.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Turns {
    /// Each channel has its own counter, or they keep to an order.
    Known,
    Unknown,
    /// Not each channel is seen to have a turn, or the file ends soon after, so nothing shows how long a round is.
    Unseen,
}

pub(super) struct OrderedEvent<'a> {
    pub(super) draft: &'a EventDraft,
    pub(super) tracks: &'a [BlockTrack],
    pub(super) pre: Option<PreHistory>,
    /// Where it ends if its blocks lie end to end, the lost ones too.
    pub(super) end: u64,
    /// Whether an error lies in it.
    pub(super) is_faulty: bool,
    pub(super) profile: &'a Profile,
    pub(super) turns: Turns,
    /// The channels that have one counter.
    pub(super) sharing: &'a [usize],
    pub(super) voice: usize,
    /// Whether the voice takes its numbers from the channels' counter, at times of its own.
    pub(super) voice_shares: bool,
}

impl OrderedEvent<'_> {
    /// Where each begins, and the most bytes that it may have taken.
    pub(super) fn holes(&self) -> impl Iterator<Item = (u64, u64)> {
        self.draft.gaps.iter().filter_map(|gap| Some((gap.span.start, gap.most_bytes()?)))
    }

    pub(super) fn has_hole(&self) -> bool {
        self.holes().next().is_some()
    }

    /// Of a block with its header.
    pub(super) fn longest_stride(&self) -> Option<u64> {
        self.tracks.iter().map(|track| HEADER_SIZE + u64::from(runs::usual_length(&track.runs))).max()
    }

    /// Where blocks are whole sectors, a foreign page has its headers just where they are due.
    pub(super) fn stride_of_whole_sectors(&self) -> Option<u64> {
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

    /// Whether its header's fields disagree on the ring, so that one of them is wrong.
    pub(super) fn contradicts_itself(&self) -> bool {
        let Some(header) = self.draft.filled_header() else { return false };
        let first_data = i64::from(header.first_data_buffer);
        let distance =
            header.data_offset.saturating_add(self.draft.drift).saturating_sub_unsigned(self.draft.span.start);
        // Without a ring, any start is legal.
        let mut firsts = self.tracks.iter().map(|track| track.runs[0].first);
        let is_borne_out = firsts.any(|first| !first.is_lost() && first.number == first_data);
        (distance > 2 * HEADER_SIZE as i64) != (header.pre_history_buffers > 0)
            || first_data != i64::from(header.last_pre_history) + 1 && !is_borne_out
    }

    /// Whether its blocks speak of a pre-history that its header denies.
    pub(super) fn has_a_trigger_but_no_ring(&self) -> bool {
        let mut runs = self.tracks.iter().flat_map(|track| &track.runs);
        self.pre.is_none() && self.draft.filled_header().is_some() && runs.any(|run| run.first.traits.has_trigger)
    }

    /// Whether a block lies before an earlier one of its channel, other than within a ring, or on the wrong side of the trigger.
    pub(super) fn is_out_of_order(&self) -> bool {
        let is_in_ring = |block: &BlockPlace| self.pre.is_some_and(|pre| block.number <= pre.last);
        self.tracks.iter().any(|track| {
            let stored = track.runs.iter().filter(|run| !run.first.is_lost());
            let (mut highest, has_ring) = (0, track.channel != self.voice);
            stored.flat_map(|run| [run.first, run.last()]).any(|block| {
                highest = block.offset.max(highest);
                let is_misplaced = self.pre.is_some_and(|pre| has_ring && !pre.admits(block.offset, block.number));
                is_misplaced || block.offset < highest && !(has_ring && is_in_ring(&block))
            })
        })
    }

    pub(super) fn has_lost_blocks(&self) -> bool {
        self.tracks.iter().any(|track| track.absent().next().is_some())
    }

    /// Whether channels with one counter come to different totals. A number may then have gone to the wrong one.
    pub(super) fn is_uneven(&self) -> bool {
        let is_cut = self.draft.cut().is_some();
        let sharing = self.tracks.iter().filter(|track| self.sharing.contains(&track.channel));
        let counts = || sharing.clone().map(|track| runs::block_count(&track.runs));
        counts().max() > counts().min().map(|fewest| fewest + u64::from(is_cut || self.turns == Turns::Known))
    }

    /// Whether the blocks that its numbers call for do not fit the room that it had.
    pub(super) fn is_of_another_size(&self) -> bool {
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

    /// Sectors that take the last blocks of some channels leave no gap in the numbers, and a block that is made of two.
    /// Only an order without the voice would show which.
    pub(super) fn unsure_last_round(&self) -> Option<Range<u64>> {
        let (channels, voice) = self.tracks.split_at(self.tracks.partition_point(|track| track.channel < self.voice));
        if voice.is_empty() && self.profile.has_a_sure_order() {
            return None;
        }
        let blocks: u64 = channels.iter().map(|track| runs::block_count(&track.runs)).sum();
        let is_all_there = self.draft.header.as_ref()?.counts(blocks, channels.len());
        let lasts = channels.iter().filter_map(|track| track.runs.iter().map(|run| run.last().offset).max());
        let first = lasts.min().filter(|_| self.draft.is_off_by_sectors() && !is_all_there)?;
        Some(first..self.draft.span.end)
    }
}
