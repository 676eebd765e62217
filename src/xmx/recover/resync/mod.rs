//! What happened at a break in the chain of headers, and where the recording goes on.
//!
//! The explanations are tried from the one that the headers prove best to the one that they prove least.

mod in_place;
mod shifted;

use super::chain_break::{BreakCause, ChainBreak, LONGEST_FOREIGN_STRETCH, MissingHeader};
use super::context::RecoveryContext;
use super::cursor::Cursor;
use super::headers::ScannedHeader;
use crate::damage::{Content, LARGEST_CLUSTER};
use crate::findings::Result;
use crate::xmx::records::{EventHeader, HEADER_SIZE, Owner};
use crate::xmx::runs::BlockPlace;
use crate::xmx::scan::find_recording;

/// So many blocks behind a dead end are asked for their numbers, since any one may be damaged.
const BLOCKS_ASKED: usize = 3;

/// The event that a break lies in.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct CurrentEvent<'a> {
    /// From 1; 0 before the first.
    pub(super) ordinal: usize,
    pub(super) header: Option<&'a EventHeader>,
    /// Whether its header was never brought up to date.
    pub(super) is_unclosed: bool,
    /// Where the last header before the break is.
    pub(super) last_header: u64,
    /// Whether the chain only serves to find repeats, which a new scan has to bear out.
    pub(super) seeks_repeats: bool,
}

/// A break before the header at `index`.
pub(super) struct Resync<'a> {
    pub(super) context: &'a RecoveryContext<'a>,
    pub(super) cursor: &'a Cursor,
    pub(super) event: CurrentEvent<'a>,
    /// Of the first header after the last sound one. `index` is the same, unless that header is torn.
    pub(super) first_index: usize,
    pub(super) index: usize,
}

/// A break, and the cursor behind it.
pub(super) type Resynced = (ChainBreak, Cursor);

impl Resync<'_> {
    fn offset(&self, index: usize) -> u64 {
        self.context.headers[index].offset()
    }

    fn is_at_due(&self) -> bool {
        self.offset(self.index) == self.cursor.due
    }

    fn chain_break(&self, cause: BreakCause, resume: usize, missing: Vec<MissingHeader>) -> ChainBreak {
        let (cursor, profile) = (self.cursor.clone(), &self.context.profile);
        let follows_slots = cause == BreakCause::Overwritten
            && cursor.channel_due(profile).is_some_and(|owner| cursor.is_at_unwritten_slots(owner, profile));
        ChainBreak {
            cause,
            cursor,
            strays: self.first_index..resume,
            is_torn: self.first_index < self.index,
            missing,
            follows_slots,
        }
    }

    /// `None` if the headers lead on and nothing shows that bytes are at fault.
    pub(super) fn resync(&self) -> Result<Option<Resynced>> {
        if self.index == self.context.headers.len() {
            return self.end(self.context.source.len()).map(Some);
        }
        if self.is_at_due()
            && self.event.is_unclosed
            && matches!(self.context.headers[self.index], ScannedHeader::Marker(_))
        {
            return Ok(Some(self.older_data()));
        }
        if let Some(resynced) = self.overwritten()? {
            return Ok(Some(resynced));
        }
        if let Some(range) = self.repeat()? {
            let (length, mut cursor) = (range.end - range.start, self.cursor.clone());
            cursor.resume_at(cursor.due + length, length as i64);
            let resume = self.context.headers.partition_point(|scanned| scanned.offset() < cursor.due);
            return Ok(Some((
                self.chain_break(BreakCause::Repeat(range), resume.max(self.first_index), Vec::new()),
                cursor,
            )));
        }
        if self.is_at_due() {
            return Ok(self.wrong_header_at_due());
        }
        if let ScannedHeader::Marker(marker) = self.context.headers[self.index]
            && let Some(start) = find_recording(&self.context.source, self.event.last_header + 1..marker.offset)?
        {
            return Ok(Some((self.chain_break(BreakCause::End(start), self.index, Vec::new()), Cursor::default())));
        }
        if self.event.is_unclosed && self.meets_older_data()? {
            return Ok(Some(self.older_data()));
        }
        Ok(Some(self.resized_block().unwrap_or_else(|| self.blocks_gone())))
    }

    fn end(&self, size: u64) -> Result<Resynced> {
        let second = find_recording(&self.context.source, self.event.last_header + 1..size)?;
        Ok((self.chain_break(BreakCause::End(second.unwrap_or(size)), self.index, Vec::new()), Cursor::default()))
    }

    fn older_data(&self) -> Resynced {
        (self.chain_break(BreakCause::OlderData, self.index, Vec::new()), Cursor::default())
    }

    /// Headers that lead on, but are not the ones that were due.
    fn wrong_header_at_due(&self) -> Option<Resynced> {
        let is_behind_ring = self.event.header.is_some_and(|header| header.data_offset != 0)
            && self.cursor.ring_at(self.cursor.due).is_none();
        let has_other_numbers =
            || !self.goes_on_at(self.index, 0) || self.context.has_other_numbers(self.index, self.cursor);
        if self.event.is_unclosed && is_behind_ring && has_other_numbers() {
            return Some(self.older_data());
        }
        // Numbers that start again where the event's end is gone are the next event's.
        let starts_again = self.context.headers[self.index].block().is_some_and(|(owner, block)| {
            self.cursor.has_passed(owner, block.number, &self.context.profile)
                || self.cursor.ring.is_some_and(|ring| block.number <= ring.last)
        });
        let has_lost_its_end =
            self.context.has_event_moved(self.cursor, self.cursor.due) && self.event_slip().is_none();
        if is_behind_ring && starts_again && has_lost_its_end && has_other_numbers() {
            return Some(self.blocks_gone());
        }
        if let Some(resume) = self.end_of_foreign_blocks() {
            return Some(self.resumed(resume, None, None));
        }
        let is_marker = matches!(self.context.headers[self.index], ScannedHeader::Marker(_));
        let slip = self
            .event_slip()
            .filter(|&slip| slip < 0 && (is_marker || self.goes_on_at(self.index, slip.unsigned_abs())))?;
        let mut cursor = self.cursor.clone();
        cursor.resume_at(cursor.due, slip);
        let missing = self.block_before(self.index, &cursor).into_iter().collect();
        cursor.lose_count();
        Some((self.chain_break(BreakCause::NumbersLeap { slip }, self.index, missing), cursor))
    }

    /// Where the channels keep to no order, no hole can be laid out. But the numbers leap away, and soon leap back.
    fn end_of_foreign_blocks(&self) -> Option<usize> {
        let context = self.context;
        let may_wrap = context.headers[self.index.checked_sub(1)?].block()?.1.traits.has_trigger;
        if context.profile.cycle.is_some()
            || may_wrap
            || !context.has_marker_at(self.cursor.next_event)
            || self.goes_on_at(self.index, 0)
        {
            return None;
        }
        let limit = (self.cursor.due + LARGEST_CLUSTER).min(self.cursor.next_event?);
        let near = context.headers_from(self.index + BLOCKS_ASKED).take_while(|(_, scanned)| scanned.offset() <= limit);
        near.map(|(index, _)| index).find(|&index| context.follows_a_leap(index) && self.goes_on_at(index, 0))
    }

    /// Whether the headers from `index` on carry this event on, if this many bytes are gone besides those in between.
    fn goes_on_at(&self, index: usize, removed: u64) -> bool {
        let blocks = self.context.headers[index..].iter().take(BLOCKS_ASKED).map_while(ScannedHeader::block);
        let asked: Vec<_> = blocks.filter(|(owner, _)| *owner != Owner::Voice).collect();
        let is_within_reach = |(owner, block): &(Owner, BlockPlace)| {
            let lost = block.offset.saturating_sub(self.cursor.due).saturating_add(removed);
            self.cursor.can_reach(*owner, block, lost, &self.context.profile)
        };
        match self.context.headers[index] {
            ScannedHeader::Marker(_) => false,
            _ => 2 * asked.iter().filter(|block| is_within_reach(block)).count() >= asked.len(),
        }
    }

    /// Behind an event that was never closed, only a plain hole or a block that was due belongs to it.
    fn meets_older_data(&self) -> Result<bool> {
        let (due, offset) = (self.cursor.due, self.offset(self.index));
        // Where the channels keep to an order, a hole has been found in place already.
        let is_hole = self.context.profile.cycle.is_none()
            && offset >= due + HEADER_SIZE
            && Content::of_floats(&self.context.source.read(due..due + HEADER_SIZE)?) != Content::Samples
            && self.goes_on_at(self.index, 0);
        let is_last = self.context.marker_from(offset).is_none();
        Ok(!(is_hole || is_last && self.goes_on_at(self.index, LONGEST_FOREIGN_STRETCH)))
    }
}
