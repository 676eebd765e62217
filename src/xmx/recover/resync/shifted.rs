//! Breaks at which bytes were gained or lost, so that all behind them has moved.

use std::ops::Range;

use super::{CurrentEvent, Resync, Resynced};
use crate::damage::LARGEST_CLUSTER;
use crate::findings::Result;
use crate::xmx::records::{END_NUMBER, HEADER_SIZE, Owner};
use crate::xmx::recover::chain_break::{BreakCause, LONGEST_FOREIGN_STRETCH, MissingHeader};
use crate::xmx::recover::cursor::{Cursor, Voice};
use crate::xmx::recover::headers::ScannedHeader;
use crate::xmx::recover::repeat;
use crate::xmx::runs::BlockPlace;
use crate::xmx::scan::Marker;

impl Resync<'_> {
    /// Whether a marker is the one that ends this event.
    fn is_successor(&self, marker: &Marker) -> bool {
        let CurrentEvent { ordinal, header, .. } = self.event;
        match marker.header.number {
            END_NUMBER => i64::from(self.context.general.event_count) <= ordinal as i64 + 1,
            number => i64::from(number) <= header.map_or(ordinal as i64, |header| header.number.into()) + 1,
        }
    }

    /// How far the end of the event is from where it should be, if it is not there.
    pub(super) fn event_slip(&self) -> Option<i64> {
        let expected = self.cursor.next_event.filter(|&offset| !self.context.has_marker_at(Some(offset)))?;
        let marker = self.context.marker_from(self.offset(self.index)).filter(|marker| self.is_successor(marker))?;
        // An end marker behind the place of a lost header is no proof of inserted bytes, unless no event is left.
        let may_be_later = marker.header.number == END_NUMBER
            && marker.offset > expected
            && i64::from(self.context.general.event_count) > self.event.ordinal as i64
            && !self.has_header_within(expected);
        let ends_a_headless_event = self.event.ordinal == 0 && marker.offset > self.offset(self.index);
        (!may_be_later && !ends_a_headless_event).then(|| marker.offset as i64 - expected as i64)
    }

    /// Whether the recording goes on where it was due before reaching this offset.
    fn has_header_within(&self, offset: u64) -> bool {
        let is_next =
            |(owner, block): (Owner, BlockPlace)| self.cursor.expects(owner, block.number, &self.context.profile);
        self.cursor.due < offset && self.context.headers[self.index].block().is_some_and(is_next)
    }

    pub(super) fn repeat(&self) -> Result<Option<Range<u64>>> {
        if !self.event.seeks_repeats {
            return Ok(None);
        }
        let (scanned, offset) = (&self.context.headers[self.index], self.offset(self.index));
        let twin = self.context.headers_before(self.first_index).find_map(|earlier| match (earlier, scanned) {
            (ScannedHeader::Marker(earlier), ScannedHeader::Marker(own)) => {
                (earlier.header == own.header).then_some(earlier.offset)
            }
            _ => {
                let ((other, run), (owner, own)) = earlier.run().zip(scanned.block())?;
                let block = run.around(run.count_up_to(own.number)).0?;
                ((other, block.number) == (owner, own.number)).then_some(block.offset)
            }
        });
        let has_moved =
            !self.context.has_marker_at(self.cursor.next_event) && self.event_slip().is_none_or(|slip| slip > 0);
        let is_next =
            scanned.block().is_none_or(|(owner, own)| self.cursor.expects(owner, own.number, &self.context.profile));
        let gained = Some(self.cursor.due).filter(|&due| due < offset && has_moved && is_next);
        for length in twin.into_iter().chain(gained).map(|earlier| offset - earlier) {
            let starts = self.event.last_header..offset + HEADER_SIZE;
            if let Some(start) = repeat::find(&self.context.source, starts, length)? {
                return Ok(Some(start..start + length));
            }
        }
        Ok(None)
    }

    /// The header that was due, at another place.
    pub(super) fn resized_block(&self) -> Option<Resynced> {
        let (profile, event_slip) = (&self.context.profile, self.event_slip());
        let can_trust_order = profile.cycle.is_some() && !self.context.has_marker_at(self.cursor.next_event);
        // What the event has gained lies before its end.
        let end =
            event_slip.zip(self.cursor.next_event).map_or(u64::MAX, |(slip, next)| next.saturating_add_signed(slip));
        let mut in_event = self.context.headers_from(self.index).take_while(|(_, scanned)| scanned.offset() <= end);
        let (index, slip) = in_event.find_map(|(index, scanned)| {
            let slip = scanned.offset() as i64 - self.cursor.due as i64;
            let is_due = match *scanned {
                ScannedHeader::Marker(_) => event_slip == Some(slip),
                ScannedHeader::Block(owner, block) if event_slip == Some(slip) => {
                    index == self.index || self.cursor.expects(owner, block.number, profile)
                }
                ScannedHeader::Block(owner, block) => {
                    can_trust_order
                        && self.context.follows_a_dead_end(index)
                        && (index == self.index || slip > 0)
                        && self.cursor.owner_due(Voice::BehindRing, profile) == Some(owner)
                        && self.cursor.number_due(owner, profile) == Some(block.number)
                        && !self.cursor.is_at_unwritten_slots(owner, profile)
                        && self.cursor.next_event != Some(self.cursor.due)
                }
                ScannedHeader::Folded(..) => false,
            };
            is_due.then_some((index, slip))
        })?;
        let mut cursor = self.cursor.clone();
        cursor.resume_at(self.offset(index), slip);
        Some((self.chain_break(BreakCause::BlockResized(slip), index, Vec::new()), cursor))
    }

    /// The first linked headers that fit this event, or else the marker that ends it.
    fn place_to_resume(&self, slip: Option<i64>) -> Option<usize> {
        let limit = self.offset(self.index) + LONGEST_FOREIGN_STRETCH;
        let starts = || {
            let near = self.context.headers_from(self.index).take_while(move |(_, scanned)| scanned.offset() <= limit);
            near.filter(|&(index, _)| index == self.index || self.context.follows_a_dead_end(index))
        };
        let is_in_place = self.context.has_marker_at(self.cursor.next_event);
        let removed = match (slip, self.cursor.next_event) {
            _ if is_in_place => 0,
            (Some(slip), _) => slip.min(0).unsigned_abs(),
            (None, Some(next)) => next.saturating_sub(self.offset(self.index)),
            (None, None) => LONGEST_FOREIGN_STRETCH,
        };
        let ends_it = |marker: &Marker| match self.cursor.next_event {
            Some(next) if is_in_place => marker.offset == next,
            _ => self.is_successor(marker),
        };
        let is_in_event = |offset: u64| slip.is_some() || self.cursor.next_event.is_none_or(|next| offset < next);
        let fits = |&(index, scanned): &(usize, &ScannedHeader<'_>)| match scanned {
            ScannedHeader::Marker(marker) => ends_it(marker),
            _ => is_in_event(scanned.offset()) && self.goes_on_at(index, removed),
        };
        // Where nothing has moved, the hole is whole blocks. Foreign ones may have fitting numbers, but seldom such a place.
        let follows_whole_blocks = |(_, scanned): &(usize, &ScannedHeader<'_>)| {
            let hole = scanned.offset().checked_sub(self.cursor.due).filter(|&hole| hole <= 2 * LARGEST_CLUSTER);
            is_in_place && hole.is_some_and(|hole| self.context.profile.may_be_whole_blocks(hole))
        };
        let fitting = starts().filter(follows_whole_blocks).find(fits).or_else(|| starts().find(fits));
        // Only where the event's end is known to be ahead can later headers be told from those of the next event.
        fitting.map(|(index, _)| index).filter(|&index| index == self.index || is_in_place || slip.is_some())
    }

    /// Where the header of another event must have been, if the block at `index` is not of this one.
    fn lost_marker(&self, index: usize, slip: Option<i64>) -> Option<u64> {
        let (offset, ordinal) = (self.offset(index), self.event.ordinal);
        let is_next_known = slip.is_some() || self.context.has_marker_at(self.cursor.next_event);
        let has_more_events = || match self.context.marker_from(offset) {
            Some(marker) if marker.header.number != END_NUMBER => !self.is_successor(marker),
            _ => i64::from(self.context.general.event_count) > ordinal as i64,
        };
        match self.cursor.next_event {
            _ if matches!(self.context.headers[index], ScannedHeader::Marker(_)) => None,
            _ if ordinal == 0 => Some(self.cursor.due),
            _ if is_next_known => None,
            Some(next) if (self.cursor.due..offset).contains(&next) => Some(next),
            Some(_) => (i64::from(self.context.general.event_count) != ordinal as i64).then_some(self.cursor.due),
            None => has_more_events().then_some(self.cursor.due),
        }
    }

    pub(super) fn blocks_gone(&self) -> Resynced {
        let slip = self.event_slip().filter(|_| self.event.ordinal > 0);
        let fitting = self.place_to_resume(slip).filter(|_| self.event.ordinal > 0);
        let resume = fitting.unwrap_or(self.index);
        self.resumed(resume, slip, self.lost_marker(resume, slip).filter(|_| fitting.is_none()))
    }

    /// Goes on behind an unknown number of blocks, which may have had an event's header at `marker` among them.
    pub(super) fn resumed(&self, resume: usize, slip: Option<i64>, marker: Option<u64>) -> Resynced {
        let mut cursor = if marker.is_some() { Cursor::default() } else { self.cursor.clone() };
        cursor.resume_at(self.offset(resume), slip.unwrap_or(0));
        let missing = marker.map(MissingHeader::Marker).into_iter().chain(self.block_before(resume, &cursor)).collect();
        cursor.lose_count();
        (self.chain_break(BreakCause::BlocksGone { slip }, resume, missing), cursor)
    }
}
