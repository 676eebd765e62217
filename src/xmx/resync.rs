//! Explaining why a header is not where it should be, and finding the next one.
//!
//! The evidence is the format's redundancy: identifiers, the event's offsets, each channel's usual block length, and
//! buffer numbers. Every search ends where the walk goes on, so the whole stays linear in the size of the file.

use std::ops::Range;

use super::index::Block;
use super::records::{Address, BLOCK, DataHeader, END_NUMBER, EventHeader, HEADER_SIZE, Identifier};
use super::stretch::{Story, Stretch};
use super::walk::{Found, Head, Owner, Walk};
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::io::Window;
use crate::rule::xmx as rule;
use crate::wire::parse;
use crate::words::plural;

/// How much of a block's samples is examined.
const EXAMINED_BYTES: u64 = 1 << 20;
/// Samples before the first implausible one that are given up too, since noise looks plausible one time in ten.
const MARGIN: u64 = 4;

/// The block before the trouble.
#[derive(Clone, Copy)]
pub(super) struct Before<'h> {
    offset: u64,
    header: &'h DataHeader,
    lane: usize,
}

impl Before<'_> {
    fn samples_at(&self) -> u64 {
        self.offset + HEADER_SIZE
    }

    fn whole_samples(&self, bytes: u64) -> u32 {
        (bytes - bytes % Owner::of(self.header).sample_size()) as u32
    }
}

impl Walk<'_> {
    fn is_plausible(&self, head: &Head, offset: u64) -> bool {
        match head {
            Head::Block(header) => match Owner::of(header) {
                Owner::Voice => header.address() == Address::default(),
                owner => {
                    header.address().index().is_some()
                        || self.known_lane(owner).is_some_and(|lane| self.lanes[lane].blocks > 1)
                }
            },
            Head::End(header) => header.number == END_NUMBER || offset + HEADER_SIZE == self.source.len(),
            Head::Event(header) => (0..1 << 48).contains(&header.data_offset) && header.number.unsigned_abs() < 1 << 24,
        }
    }

    /// The first header in `range` whose fields make sense. Samples may spell an identifier, but hardly a header.
    pub(super) fn find_header(&mut self, mut range: Range<u64>) -> Result<Option<Found>> {
        let identifier = |bytes: &[u8]| {
            let is_closed = |&at: &usize| {
                bytes.get(at + 12..at + 16) == Some(&Identifier::OPENING) && bytes[at + 4] == bytes[at + 8]
            };
            memchr::memmem::find_iter(bytes, &Identifier::OPENING).find(is_closed)
        };
        while let Some(offset) = self.window.search(range.clone(), 16, identifier)? {
            match self.exact(offset, 4096)? {
                Some(head) if self.is_plausible(&head, offset) => return Ok(Some((offset, head))),
                _ => range.start = offset + 1,
            }
        }
        Ok(None)
    }

    /// Whether a block longer than any before it reaches its successor only by covering other blocks.
    pub(super) fn swallows_a_header(&mut self, offset: u64, end: u64, lane: usize) -> Result<bool> {
        let start = offset + HEADER_SIZE;
        let Some((mut at, mut head)) = self.find_header(start..end.min(start + EXAMINED_BYTES))? else {
            return Ok(false);
        };
        if self.lanes[lane].last.is_some_and(|last| at == start + u64::from(last.length)) {
            return Ok(true);
        }
        for _ in 0..1024 {
            at +=
                HEADER_SIZE + if let Head::Block(header) = head { u64::from(header.length.unsigned_abs()) } else { 0 };
            at = self.window.first_nonzero(at..end)?.unwrap_or(at.max(end));
            match self.exact(at, 0)? {
                Some(next) if at < end => head = next,
                _ => return Ok(at == end),
            }
        }
        Ok(true)
    }

    /// A header whose identifier is damaged but whose other fields fit. It is reported, and returned mended.
    pub(super) fn damaged_header(&mut self, offset: u64, is_pointed_at: bool) -> Result<Option<(Head, usize)>> {
        let bytes = self.window.get(offset, HEADER_SIZE as usize, 4096)?;
        let (Some(event), Some(block)) = (parse::<EventHeader>(bytes), parse::<DataHeader>(bytes)) else {
            return Ok(None);
        };
        let found = event.identifier;
        let wrong = |right| found.differences(right).count();
        let has_data =
            self.stored(event.data_offset).is_some_and(|data| data >= offset + HEADER_SIZE && data < 1 << 48);
        let follows_on = event.number as usize == self.events.len() + usize::from(self.event.is_some()) + 1;
        let voice = if block.address() == Address::default() { Identifier::VOICE } else { Identifier::DATA };
        let head = if event.number == END_NUMBER && (is_pointed_at || wrong(Identifier::END) <= 1) {
            Head::End(EventHeader { identifier: Identifier::END, ..event })
        } else if has_data
            && (is_pointed_at && follows_on || wrong(Identifier::EVENT) <= 1 && (is_pointed_at || follows_on))
        {
            Head::Event(EventHeader { identifier: Identifier::EVENT, ..event })
        } else {
            let end = offset + HEADER_SIZE + u64::from(block.length.unsigned_abs());
            let leads_on = wrong(voice) <= 1
                || block.length > 0 && Head::exact(self.far.get(end, HEADER_SIZE as usize, 0)?).is_some();
            let head = Head::Block(DataHeader { identifier: voice, ..block.clone() });
            if !leads_on || !self.is_plausible(&head, offset) || block.length <= 0 && voice == Identifier::VOICE {
                return Ok(None);
            }
            head
        };
        let right = match &head {
            Head::Block(header) => header.identifier,
            Head::Event(header) | Head::End(header) => header.identifier,
        };
        self.report_identifier(offset, found, right);
        Ok(Some((head, wrong(right))))
    }

    fn event_field(&self, field: impl Fn(&EventHeader) -> i64) -> Option<u64> {
        self.stored(field(self.event.as_ref()?.header.as_ref()?))
    }

    fn add_stretch(
        &mut self,
        span: Range<u64>,
        from: u64,
        story: Story,
        is_in_place: bool,
        before: Option<Before<'_>>,
    ) {
        let after = before.map(|before| (before.lane, before.header.number));
        self.event
            .iter_mut()
            .for_each(|event| event.stretches.push(Stretch { span: span.clone(), from, story, is_in_place, after }));
    }

    fn keep(&mut self, before: Option<Before<'_>>, end: u64, good_end: u64) -> u64 {
        let Some(before) = before else { return end };
        let good = before.whole_samples(good_end.clamp(before.samples_at(), end) - before.samples_at());
        self.accept(before.lane, before.offset, before.header, (end - before.samples_at()) as u32, good);
        before.samples_at() + u64::from(good)
    }

    /// Decides whether a block's length is to be believed, and goes on from there.
    pub(super) fn resync_after_block(
        &mut self,
        offset: u64,
        header: &DataHeader,
        lane: usize,
    ) -> Result<Option<Found>> {
        let before = Before { offset, header, lane };
        let start = before.samples_at();
        let claimed = u32::try_from(header.length).ok().filter(|&length| before.whole_samples(length.into()) == length);
        let mut usual = self.lanes[lane].last.map(|last| last.length);
        if let Some(claimed) = claimed.filter(|&claimed| usual == Some(claimed))
            && let Some(found) = self.continues_at(start + u64::from(claimed), Some(before))?
        {
            return Ok(Some(found));
        }
        if let Some(claimed) = claimed
            && self.has_opening_or_closing(start + u64::from(claimed))?
            && self.find_header(start..start + u64::from(claimed))?.is_none()
            && let Some(found) = self.continues_at(start + u64::from(claimed), Some(before))?
        {
            return Ok(Some(found));
        }
        let Some((next, head)) = self.find_header(start..u64::MAX)? else {
            let fits = |length: &u32| start + u64::from(*length) <= self.source.len();
            let is_cut_here = claimed
                .is_some_and(|claimed| !fits(&claimed) && usual.is_none_or(|usual| claimed <= usual.saturating_mul(4)));
            let length = claimed.filter(|claimed| is_cut_here || fits(claimed)).or(usual).unwrap_or(0);
            let end = start + u64::from(length);
            if claimed == Some(length)
                && let Some(found) = self.continues_at(end, Some(before))?
            {
                return Ok(Some(found));
            }
            return self.tail(end, Some(before)).map(|()| None);
        };
        let mut is_continuous = None;
        if usual.is_none() {
            let ahead = self.look_ahead(next, before)?;
            (usual, is_continuous) = (ahead.0, Some(ahead.1));
        }
        let claimed_end = claimed.map(|claimed| start + u64::from(claimed));
        let usual_end = usual.map(|usual| start + u64::from(usual));
        if let Some(end) = claimed_end.filter(|&end| end < next && usual_end != Some(next))
            && let Some(found) = self.continues_at(end, Some(before))?
        {
            return Ok(Some(found));
        }

        let actual = u32::try_from(next - start)
            .ok()
            .filter(|&actual| before.whole_samples(actual.into()) == actual && actual <= i32::MAX as u32);
        let pointer = self.event_field(|header| header.next_event);
        let is_in_place = self.holds_event(pointer)?;
        let moved = claimed_end.zip(pointer).and_then(|(end, pointer)| (pointer + next).checked_sub(end));
        let has_moved = !is_in_place && claimed_end != Some(next) && self.holds_event(moved)?;
        let has_no_room = claimed_end.is_none_or(|end| next < end + HEADER_SIZE);
        let lane = &self.lanes[lane];
        let is_regular = lane.blocks > 1 && !lane.varies;
        let true_length = if has_moved {
            None
        } else if actual == usual && actual.is_some() {
            actual
        } else if claimed == usual && claimed.is_some() {
            actual.filter(|_| is_in_place && has_no_room)
        } else if let Some(end) = usual_end.filter(|&end| end < next)
            && self
                .event_field(|header| header.data_offset)
                .is_some_and(|data| data == next || data == next + HEADER_SIZE)
            && self.window.first_nonzero(end..next)?.is_none()
        {
            self.add_stretch(end..next, end, Story::Unwritten, true, None);
            usual
        } else if is_regular && usual_end.is_some_and(|end| next >= end + HEADER_SIZE) {
            None
        } else {
            let is_continuous = match is_continuous {
                Some(known) => known,
                None => self.look_ahead(next, before)?.1,
            };
            actual.filter(|_| is_continuous || has_no_room && claimed.is_some() || next < start + HEADER_SIZE)
        };
        match (true_length, claimed_end) {
            (Some(length), _) => {
                self.report_length(before, length, next);
                self.accept(before.lane, offset, header, length, length);
            }
            (None, Some(end)) if has_moved || claimed == usual || !is_regular && end <= next => {
                self.explain_stretch(end, (next, &head), Some(before))?;
            }
            // The damage began inside this header, so nothing in it can be believed.
            (None, _) => self.explain_stretch(offset, (next, &head), None)?,
        }
        Ok(Some((next, head)))
    }

    /// Whether an identifier with one damaged word could be here. Without this shortcut, a file whose identifiers are
    /// all damaged would be searched to its end once for each new block length.
    fn has_opening_or_closing(&mut self, offset: u64) -> Result<bool> {
        let bytes = self.far.get(offset, 16, 0)?;
        Ok(bytes.starts_with(&Identifier::OPENING) || bytes.ends_with(&Identifier::OPENING))
    }

    fn report_length(&mut self, before: Before<'_>, length: u32, next: u64) {
        let (claimed, owner) = (before.header.length, self.lanes[before.lane].owner);
        self.findings.push_with(rule::BLOCK_LENGTH, || {
            let block = self.titles.block(owner, before.header.number.into());
            let message = format!("{block} claims {}, but holds {length}", plural(claimed, "byte"));
            Diagnostic::new(rule::BLOCK_LENGTH, BLOCK.span(before.offset, "length"), message)
                .label(format!("{claimed}; should be {length}"))
                .related(next..next + 16, "the next header")
                .help("no samples are lost")
                .repair(format!("sets the length to {length}"))
        });
    }

    /// From the sound blocks at `offset` on: the length of the next block of this owner, and whether every owner's
    /// numbers carry on as before.
    fn look_ahead(&mut self, mut offset: u64, before: Before<'_>) -> Result<(Option<u32>, bool)> {
        let (mut seen, mut usual, mut is_continuous) = (Vec::new(), None, true);
        while seen.len() < 2 * Address::COUNT
            && let Some(Head::Block(header)) = Head::exact(self.far.get(offset, HEADER_SIZE as usize, 0)?)
            && let Ok(length) = u32::try_from(header.length)
        {
            let (owner, number) = (Owner::of(&header), i64::from(header.number));
            let run = self.known_lane(owner).and_then(|lane| self.lanes[lane].runs.last());
            let is_same = owner == Owner::of(before.header);
            let last = if is_same { Some(before.header.number.into()) } else { run.map(|run| run.last().number) };
            let step = run.filter(|run| run.count > 1).map_or(seen.len() as i64 + 1, |run| run.step.into());
            is_continuous &=
                seen.contains(&owner) || last.is_none_or(|last| number - last == 1 || number - last == step);
            offset += HEADER_SIZE + u64::from(length);
            if is_same && usual.is_none() {
                usual = Some(length).filter(|&length| before.whole_samples(length.into()) == length);
            }
            if usual.is_some() && seen.contains(&owner) {
                break;
            }
            seen.push(owner);
        }
        Ok((usual, is_continuous))
    }

    /// The harmless reasons for no identifier at `end`: it alone is damaged, or unwritten slots of a ring come first.
    fn continues_at(&mut self, end: u64, before: Option<Before<'_>>) -> Result<Option<Found>> {
        let pointer = self.event_field(|header| header.next_event);
        if self.exact(end, 0)?.is_some() {
            return Ok(None);
        }
        if let Some((head, wrong_words)) = self.damaged_header(end, pointer == Some(end))? {
            // More than one wrong word may be the end of a longer stretch.
            let is_opening_lost = wrong_words > 1 && self.window.get(end, 4, 0)? != Identifier::OPENING;
            let good_end = if is_opening_lost { self.end_of_sound_samples(before, end)? } else { end };
            self.keep(before, end, good_end);
            return Ok(Some((end, head)));
        }
        let Some(data) = self.event_field(|header| header.data_offset) else {
            return self.ring_ends_in_zeros(end, before);
        };
        for offset in [data, data.saturating_sub(HEADER_SIZE)]
            .into_iter()
            .filter(|&offset| offset > end && offset < self.source.len())
        {
            if self.window.first_nonzero(end..offset)?.is_some() {
                continue;
            }
            let head = match self.exact(offset, 0)? {
                Some(head) => Some(head),
                None => self.damaged_header(offset, pointer == Some(offset))?.map(|(head, _)| head),
            };
            if let Some(head) = head {
                self.keep(before, end, end);
                self.add_stretch(end..offset, end, Story::Unwritten, true, before);
                return Ok(Some((offset, head)));
            }
        }
        if data == end || data == end + HEADER_SIZE { Ok(None) } else { self.ring_ends_in_zeros(end, before) }
    }

    /// Unwritten slots that the buffer numbers vouch for, although the event's data offset does not.
    fn ring_ends_in_zeros(&mut self, end: u64, before: Option<Before<'_>>) -> Result<Option<Found>> {
        let Some(event) = self.event.as_ref().and_then(|event| event.header.clone()) else { return Ok(None) };
        if before.is_none_or(|before| before.header.number != event.last_pre_history)
            || self.window.first_nonzero(end..end + 4)?.is_some()
        {
            return Ok(None);
        }
        let Some(offset) = self.window.first_nonzero(end..u64::MAX)? else { return Ok(None) };
        match self.exact(offset, 0)? {
            Some(Head::Block(header)) if header.number == event.first_data_buffer => {
                self.keep(before, end, end);
                self.add_stretch(end..offset, end, Story::Unwritten, true, before);
                Ok(Some((offset, Head::Block(header))))
            }
            _ => Ok(None),
        }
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
    fn explain_stretch(&mut self, end: u64, (next, head): (u64, &Head), before: Option<Before<'_>>) -> Result<()> {
        let pointer = self.event_field(|header| header.next_event);
        let (shift, is_in_place) = (next as i64 - end as i64, self.holds_event(pointer)?);
        let has_moved = !is_in_place
            && (shift < HEADER_SIZE as i64 || self.holds_event(pointer.and_then(|p| p.checked_add_signed(shift)))?);
        let with_zeros = !has_moved
            && shift > 0
            && self.window.first_nonzero(end + 36..next.min(end + 100).max(end + 37))?.is_none();
        let stored_end = end.min(next);
        let opening_survives = shift > 0 && !has_moved && self.window.get(end, 4, 0)? == Identifier::OPENING;
        let good_end = match before {
            Some(before) if with_zeros && !opening_survives => self.window.start_of_zeros(before.samples_at()..end)?,
            // Samples that moved by whole words still look sound, so nothing shows where they did.
            Some(before) if has_moved && shift % 4 == 0 => before.samples_at(),
            Some(_) if opening_survives => end,
            _ if shift < 0 => self.end_of_sound_samples(before, stored_end)?.min(stored_end.saturating_sub(4 * MARGIN)),
            _ => self.end_of_sound_samples(before, stored_end)?,
        };
        let from = self.keep(before, end, good_end);
        let story = if has_moved { Story::Moved(shift) } else { Story::Overwritten { with_zeros } };
        self.add_stretch(stored_end..next, from, story, is_in_place, before);

        let Head::Block(header) = head else { return Ok(()) };
        let is_past_ring = self.event_field(|header| header.data_offset).is_some_and(|data| data <= end);
        let last = self
            .known_lane(Owner::of(header))
            .and_then(|lane| self.lanes[lane].runs.last())
            .map(|run| run.last().number);
        let starts_again = is_past_ring && last.is_some_and(|last| i64::from(header.number) < last);
        let covers_header = pointer.is_some_and(|pointer| (stored_end..next).contains(&pointer));
        if !is_in_place && !has_moved && (covers_header || starts_again) && self.events.len() < super::walk::MOST_EVENTS
        {
            let split = pointer.filter(|_| covers_header).unwrap_or(stored_end);
            self.close(split, None)?;
            self.open(split, None);
        } else if has_moved {
            self.shift += shift;
        }
        Ok(())
    }

    /// Where a block's samples stop resembling those of the block before it.
    fn end_of_sound_samples(&mut self, before: Option<Before<'_>>, end: u64) -> Result<u64> {
        let Some(before) = before else { return Ok(end) };
        let start = before.samples_at();
        let Some(reference @ Block { good: 4.., .. }) = self.lanes[before.lane].last else { return Ok(start) };
        let floats = |window: &mut Window<'_>, range: Range<u64>| -> Result<Vec<f32>> {
            let bytes = window.get(range.start, (range.end - range.start) as usize, 0)?;
            Ok(bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).abs()).collect())
        };
        let examined = u64::from(reference.good).min((end - start).max(256)).min(EXAMINED_BYTES);
        let earlier = floats(&mut self.far, reference.samples_at()..reference.samples_at() + examined)?;
        let peak = earlier.iter().copied().fold(0.0, f32::max);
        if !(1e-18..1e18).contains(&peak) || earlier.iter().any(|size| size.is_nan()) {
            return Ok(start);
        }
        let limit = end.min(start + EXAMINED_BYTES);
        let is_implausible = |size: &f32| *size != 0.0 && !(peak / 1e6..=peak * 16.0).contains(size);
        let first = floats(&mut self.window, start..limit)?.iter().position(is_implausible);
        Ok(first.map_or(limit, |first| start + 4 * (first as u64).saturating_sub(MARGIN)))
    }

    /// No header follows `end`, where one was due.
    pub(super) fn tail(&mut self, end: u64, mut before: Option<Before<'_>>) -> Result<()> {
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
        let named = before;
        // Zeros that reach back into a header's number leave nothing of it to believe.
        before =
            before.filter(|before| story != Story::ZeroFilled || zeros > BLOCK.span(before.offset, "number").start);
        let end = if named.is_some() && before.is_none() { start } else { end };
        let kept = self.keep(before, end, good_end);
        let from = if story == Story::ZeroFilled { kept.max(zeros) } else { kept };
        self.add_stretch(end.min(size)..size, from, story, true, named);
        Ok(())
    }
}
