//! An event with its bytes back in place, before its blocks are put in time order.

use std::collections::BTreeMap;
use std::ops::Range;

use super::chain_break::LONGEST_FOREIGN_STRETCH;
use crate::damage::SECTOR;
use crate::xmx::records::{EventHeader, HEADER_SIZE, Owner};
use crate::xmx::runs::Run;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum GapKind {
    /// Of a ring that never filled. This is no damage.
    Slots,
    /// Blocks of up to this many bytes may have been here.
    Hole(u64),
    /// Nothing of the recording follows.
    End,
}

/// Bytes in which no header was seen.
#[derive(Debug, Clone)]
pub(super) struct Gap {
    pub(super) span: Range<u64>,
    pub(super) kind: GapKind,
}

impl Gap {
    pub(super) fn is_damage(&self) -> bool {
        self.kind != GapKind::Slots
    }

    /// Of the blocks that a hole may have taken.
    pub(super) fn most_bytes(&self) -> Option<u64> {
        if let GapKind::Hole(bytes) = self.kind { Some(bytes) } else { None }
    }
}

#[derive(Debug, Default)]
pub(super) struct EventDraft {
    /// From its header to the next one.
    pub(super) span: Range<u64>,
    /// `None` if it is destroyed.
    pub(super) header: Option<EventHeader>,
    /// How much further on things lie than the header says.
    pub(super) drift: i64,
    /// Where bytes were first gained or lost in a way that leaves its stored offsets without meaning.
    pub(super) shifted_from: Option<u64>,
    /// Whether the next header is not where this one says, for no visible reason.
    pub(super) has_wrong_next: bool,
    /// Whether whole headers were left out of it.
    pub(super) has_foreign_blocks: bool,
    /// Whether a block was corrected to a length that no other has.
    pub(super) has_an_overlong_block: bool,
    pub(super) lanes: BTreeMap<Owner, Vec<Run>>,
    pub(super) gaps: Vec<Gap>,
}

impl EventDraft {
    /// Where the stored data offset points.
    pub(super) fn data_offset(&self) -> Option<u64> {
        let offset = u64::try_from(self.header.as_ref()?.data_offset.checked_add(self.drift)?).ok()?;
        self.shifted_from.is_none_or(|from| offset <= from).then_some(offset)
    }

    /// Its header, unless that was never filled in, or damage reaches into it.
    pub(super) fn filled_header(&self) -> Option<&EventHeader> {
        let is_followed_by_damage = self.damage_in(0..self.span.start + HEADER_SIZE).is_some();
        let is_torn = |header: &EventHeader| {
            is_followed_by_damage && i64::from(header.first_data_buffer) != i64::from(header.last_pre_history) + 1
        };
        self.header.as_ref().filter(|header| (header.next_event != 0 || header.data_offset != 0) && !is_torn(header))
    }

    /// The first number of an event without a pre-history, if its header states one that a block has.
    pub(super) fn start_without_a_ring(&self) -> Option<i64> {
        let start = self.filled_header().filter(|header| header.pre_history_buffers == 0)?.first_data_buffer.into();
        self.lanes.values().flatten().any(|run| run.first.number == start).then_some(start)
    }

    /// Whether it is whole sectors longer or shorter than its header says, with no visible reason.
    pub(super) fn is_off_by_sectors(&self) -> bool {
        let stated = self.header.as_ref().and_then(|header| (self.span.end as i64).checked_sub(header.next_event));
        let is_a_cluster = |off: u64| off.is_multiple_of(SECTOR) && off <= LONGEST_FOREIGN_STRETCH;
        self.has_wrong_next && stated.is_some_and(|off| is_a_cluster(off.abs_diff(self.drift)))
    }

    /// Whether headers are gone from it anywhere but at its end.
    pub(super) fn lacks_headers(&self) -> bool {
        self.header.is_none() || self.gaps.iter().any(|gap| gap.most_bytes().is_some())
    }

    /// Where its headers end, if it has no end of its own.
    pub(super) fn cut(&self) -> Option<u64> {
        self.gaps.last().filter(|gap| gap.kind == GapKind::End).map(|gap| gap.span.start)
    }

    /// The first damage that begins in a range, or at its end.
    pub(super) fn damage_in(&self, range: Range<u64>) -> Option<&Gap> {
        let later = &self.gaps[self.gaps.partition_point(|gap| gap.span.start < range.start)..];
        later.iter().take_while(|gap| gap.span.start <= range.end).find(|gap| gap.is_damage())
    }
}
