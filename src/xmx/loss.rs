//! Telling the story of a stretch without headers, and how much of the block before it survives.

use std::ops::Range;

use super::lanes::Owner;
use super::records::{HEADER_SIZE, Identifier};
use super::resemblance::MARGIN;
use super::resync::Before;
use super::stretch::{Story, Stretch};
use super::walk::{Found, Head, Walk};
use crate::error::Result;

impl Walk<'_> {
    pub(super) fn add_stretch(&mut self, span: Range<u64>, from: u64, story: Story, is_in_place: bool) {
        let is_hit = |lane: usize| self.lanes[lane].last.is_some_and(|block| block.good < block.length);
        let after = self.last_block.map(|(lane, number)| (lane, number, is_hit(lane)));
        self.event
            .iter_mut()
            .for_each(|event| event.stretches.push(Stretch { span: span.clone(), from, story, is_in_place, after }));
    }

    pub(super) fn keep(&mut self, before: Option<Before<'_>>, end: u64, good_end: u64) -> u64 {
        let Some(before) = before else { return end };
        let good = before.whole_samples(good_end.clamp(before.samples_at(), end) - before.samples_at());
        let (length, lane) = ((end - before.samples_at()) as u32, &self.lanes[before.lane]);
        // A damaged block that claims to be short must not pull later samples forward. If it is the last, nothing changes.
        let length =
            lane.usual_length().filter(|_| good < length && !lane.varies).map_or(length, |usual| usual.max(length));
        // A wild length must not stand for gigabytes of lost samples.
        let left = self.loss_budget.checked_sub((length - good).into());
        self.loss_budget = left.unwrap_or(self.loss_budget);
        self.accept(before.lane, before.offset, before.header, if left.is_some() { length } else { good }, good);
        before.samples_at() + u64::from(good)
    }

    /// Goes on from a place where a header should be, with no block before it in doubt.
    pub(super) fn resync_at(&mut self, end: u64, before: Option<Before<'_>>) -> Result<Option<Found>> {
        if let Some(found) = self.continues_at(end, before)? {
            return Ok(Some(found));
        }
        let found = self.find_header(end..u64::MAX)?;
        match &found {
            Some((next, head)) => self.explain_stretch(end, (*next, head), before)?,
            None => self.tail(end, before)?,
        }
        Ok(found)
    }

    /// A header was due at `end`, and the next one is at `next`.
    pub(super) fn explain_stretch(
        &mut self,
        end: u64,
        (next, head): (u64, &Head),
        before: Option<Before<'_>>,
    ) -> Result<()> {
        let pointer = self.event_field(|header| header.next_event);
        let (shift, is_in_place) = (next as i64 - end as i64, self.holds_event(pointer)?);
        let is_shift_proven = !is_in_place && self.holds_event(pointer.and_then(|p| p.checked_add_signed(shift)))?;
        let stored_end = end.min(next);
        let covers_header = pointer.is_some_and(|pointer| (stored_end..next).contains(&pointer));
        let takes_header = matches!(head, Head::Block(_))
            && !is_in_place
            && !is_shift_proven
            && (covers_header || self.starts_again(head, end))
            && self.events.len() < super::walk::MOST_EVENTS
            && !self.next_event_lies_near(pointer, next - stored_end)?;
        // No block fits into so few bytes, so none was overwritten there.
        let is_too_small = before.is_some() && shift < HEADER_SIZE as i64;
        let has_moved = is_shift_proven || !is_in_place && is_too_small && !takes_header;
        let with_zeros = !has_moved
            && shift > 0
            && (self.is_zero(end..end + 4)? || self.is_zero(end + 32..next.clamp(end + 36, end + 68))?);
        let is_resized = has_moved || !(covers_header && with_zeros) && self.is_event_resized(next)?;
        // Half of an identifier's first word shows that the damage began behind the block.
        let opening_survives = shift > 0 && self.window.get(end, 2, 0)? == &Identifier::OPENING[..2];
        // A spliced block cannot be its own measure of what is sound.
        let shows_splice = is_shift_proven && before.is_some_and(|block| self.lanes[block.lane].last.is_some());
        let good_end = match before {
            Some(block) if opening_survives || shift > 0 && self.meets_unwritten_slots(block, end)? => end,
            // Inserted bytes that are unlike samples show where they begin.
            Some(block) if shows_splice && shift > 0 && (shift % 4 != 0 || self.ends_in_noise(block, end..next)?) => {
                self.end_of_sound_samples(before, end)?
            }
            // Samples that moved by part of a word no longer look sound, if there are enough of them.
            Some(_) if shows_splice && shift % 4 != 0 => {
                self.end_of_sound_samples(before, stored_end)?.min(stored_end.saturating_sub(4 * MARGIN))
            }
            // Otherwise nothing shows where the block is spliced.
            Some(block) if is_resized => block.samples_at(),
            _ if shift < 0 => self.end_of_sound_samples(before, stored_end)?.min(stored_end.saturating_sub(4 * MARGIN)),
            _ => self.end_of_sound_samples(before, stored_end)?,
        };
        let from = self.keep(before, end, good_end);
        let story = match pointer.map(|pointer| (pointer + HEADER_SIZE).saturating_sub(next)) {
            _ if has_moved => Story::Moved(shift),
            Some(least @ 1..) if takes_header => Story::HeaderRemoved(least),
            _ => Story::Overwritten { with_zeros },
        };
        let ends_the_ring = self
            .event_field(|header| header.data_offset)
            .is_some_and(|data| data == next || data == next + HEADER_SIZE);
        let slots = if ends_the_ring && !with_zeros && !has_moved {
            self.window.start_of_zeros(stored_end..next)?
        } else {
            next
        };
        let slots = Some(slots).filter(|&slots| slots > stored_end && slots + HEADER_SIZE <= next);
        self.add_stretch(stored_end..slots.unwrap_or(next), from, story, is_in_place);
        slots.into_iter().for_each(|slots| self.add_stretch(slots..next, slots, Story::Unwritten, true));

        if takes_header {
            let split = pointer.filter(|_| covers_header).unwrap_or(stored_end);
            self.close(split, None)?;
            self.open(split, None);
        } else if has_moved && matches!(head, Head::Block(_)) {
            self.shift += shift;
        }
        Ok(())
    }

    /// Whether the last block of a ring ends just where zeros begin, so that nothing in it has moved.
    fn meets_unwritten_slots(&mut self, block: Before<'_>, end: u64) -> Result<bool> {
        let header = self.event.as_ref().and_then(|event| event.header.as_ref());
        Ok(header.is_some_and(|header| header.last_pre_history == block.header.number)
            && self.event_field(|header| header.data_offset).is_some_and(|data| data > end + HEADER_SIZE)
            && self.is_zero(end..end + 2 * 4)?
            && !self.is_zero(end - 1..end)?)
    }

    /// Whether this block's number falls back, where the event's ring cannot be the reason.
    fn starts_again(&self, head: &Head, offset: u64) -> bool {
        let Head::Block(header) = head else { return false };
        let latest = self.directory.get(Owner::of(header)).and_then(|lane| self.lanes[lane].runs.last());
        self.event_field(|header| header.data_offset).is_some_and(|data| data <= offset)
            && latest.is_some_and(|run| i64::from(header.number) < run.last().number)
    }

    /// Whether the next event's header is at most `reach` bytes behind where it should be, and so is not lost.
    fn next_event_lies_near(&mut self, pointer: Option<u64>, reach: u64) -> Result<bool> {
        let Some(mut range) = pointer.map(|pointer| pointer..pointer + reach + 1) else { return Ok(false) };
        while let Some((offset, head)) = self.find_header(range.clone())? {
            match head {
                Head::Block(_) => range.start = offset + 1,
                Head::Event(header) => return Ok(header.number as usize == self.events.len() + 2),
                Head::End(_) => return Ok(true),
            }
        }
        Ok(false)
    }

    pub(super) fn is_zero(&mut self, range: Range<u64>) -> Result<bool> {
        Ok(self.window.first_nonzero(range)?.is_none())
    }

    /// No header follows `end`, where one was due.
    pub(super) fn tail(&mut self, end: u64, before: Option<Before<'_>>) -> Result<()> {
        let size = self.source.len();
        let start = before.map_or(end.min(size), |before| before.offset);
        let zeros = self.window.start_of_zeros(start..size)?;
        let pointer = self.event_field(|header| header.next_event);
        let is_unclosed =
            self.event.as_ref().and_then(|event| event.header.as_ref()).is_some_and(|header| header.next_event == 0);
        let in_ring = self.event_field(|header| header.data_offset).is_some_and(|data| data >= size);
        let has_room = size >= end + HEADER_SIZE;
        let (story, good_end) = if !has_room || zeros <= end && in_ring && zeros + 4 > end {
            (
                if is_unclosed { Story::NeverClosed } else { Story::Cut(pointer.map(|pointer| pointer + HEADER_SIZE)) },
                size,
            )
        } else if zeros < end + HEADER_SIZE {
            (Story::ZeroFilled, zeros)
        } else {
            (Story::Overwritten { with_zeros: false }, self.end_of_sound_samples(before, end)?)
        };

        // A file system fills what it had no time to write with zeros.
        let is_padded = good_end == size
            && zeros < end
            && before.map_or(Ok(false), |before| self.ends_in_zeros(before, end.min(size)))?;
        let good_end = if is_padded { self.window.start_of_zeros(start..end.min(size))? } else { good_end };
        let kept = self.keep(before, end, good_end);
        let from = if story == Story::ZeroFilled { kept.max(zeros) } else { kept };
        self.add_stretch(end.min(size)..size, from, story, true);
        Ok(())
    }
}
