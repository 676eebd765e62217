//! Telling the story of a stretch without headers, and how much of the block before it survives.

use std::ops::Range;

use super::index::Block;
use super::records::{HEADER_SIZE, Identifier};
use super::resync::{Before, EXAMINED_BYTES};
use super::stretch::{Story, Stretch};
use super::walk::{Found, Head, Owner, Walk};
use crate::error::Result;
use crate::io::Window;

/// Samples before the first implausible one that are given up too, since noise looks plausible one time in ten.
const MARGIN: u64 = 4;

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
        let is_too_small = before.is_some() && shift < HEADER_SIZE as i64;
        let has_moved =
            !is_in_place && (is_too_small || self.holds_event(pointer.and_then(|p| p.checked_add_signed(shift)))?);
        let with_zeros = !has_moved
            && shift > 0
            && (self.is_zero(end..end + 4)? || self.is_zero(end + 32..next.clamp(end + 36, end + 68))?);
        let stored_end = end.min(next);
        let opening_survives = shift > 0 && !has_moved && self.window.get(end, 4, 0)? == Identifier::OPENING;
        let good_end = match before {
            // Samples that moved by whole words still look sound, so nothing shows where they did.
            Some(before) if has_moved && shift % 4 == 0 => before.samples_at(),
            // With the event's offsets no longer fitting, the block may be spliced from two.
            Some(before)
                if !has_moved
                    && !is_in_place
                    && pointer.is_some_and(|pointer| pointer < self.source.len() + (1 << 20))
                    && !with_zeros =>
            {
                before.samples_at()
            }
            Some(_) if opening_survives => end,
            _ if shift < 0 => self.end_of_sound_samples(before, stored_end)?.min(stored_end.saturating_sub(4 * MARGIN)),
            _ => self.end_of_sound_samples(before, stored_end)?,
        };
        let from = self.keep(before, end, good_end);
        let story = if has_moved { Story::Moved(shift) } else { Story::Overwritten { with_zeros } };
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

        let Head::Block(header) = head else { return Ok(()) };
        let is_past_ring = self.event_field(|header| header.data_offset).is_some_and(|data| data <= end);
        let last = self
            .known_lane(Owner::of(header))
            .and_then(|lane| self.lanes[lane].runs.last())
            .map(|run| run.last().number);
        let starts_again = is_past_ring && last.is_some_and(|last| i64::from(header.number) < last);
        let covers_header = pointer.is_some_and(|pointer| (stored_end..next).contains(&pointer));
        if !is_in_place
            && !has_moved
            && (covers_header || starts_again)
            && self.events.len() < super::walk::MOST_EVENTS
            && !self.next_event_lies_near(pointer, next - stored_end)?
        {
            let split = pointer.filter(|_| covers_header).unwrap_or(stored_end);
            self.close(split, None)?;
            self.open(split, None);
        } else if has_moved {
            self.shift += shift;
        }
        Ok(())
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

    /// Where a block's samples stop resembling those of the block before it.
    pub(super) fn end_of_sound_samples(&mut self, before: Option<Before<'_>>, end: u64) -> Result<u64> {
        let Some(before) = before else { return Ok(end) };
        let start = before.samples_at();
        if end <= start || self.is_zero(end..end + 4)? {
            return self.window.start_of_zeros(start..end.max(start));
        }
        let sizes = |window: &mut Window<'_>, range: Range<u64>| -> Result<Vec<f32>> {
            let bytes = window.get(range.start, (range.end - range.start) as usize, 0)?;
            Ok(bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).abs()).collect())
        };
        let limit = end.min(start + EXAMINED_BYTES);
        let own = sizes(&mut self.window, start..limit)?;
        let peak = match self.lanes[before.lane].last {
            Some(earlier @ Block { good: 4.., .. }) => {
                let examined = u64::from(earlier.good).min((limit - start).max(256));
                sizes(&mut self.far, earlier.samples_at()..earlier.samples_at() + examined)?
                    .into_iter()
                    .max_by(f32::total_cmp)
            }
            // A channel's first block has only itself to go by.
            _ if own.len() >= 8 => Some(4.0 * *own.clone().select_nth_unstable_by(own.len() / 2, f32::total_cmp).1),
            _ => None,
        };
        let Some(peak) = peak.filter(|peak| (1e-18..1e18).contains(peak)) else { return Ok(start) };
        let is_implausible = |size: &f32| *size != 0.0 && !(peak / 1e6..=peak * 16.0).contains(size);
        let first = own.iter().position(is_implausible);
        Ok(first.map_or(limit, |first| start + 4 * (first as u64).saturating_sub(MARGIN)))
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

        let kept = self.keep(before, end, good_end);
        let from = if story == Story::ZeroFilled { kept.max(zeros) } else { kept };
        self.add_stretch(end.min(size)..size, from, story, true);
        Ok(())
    }
}
