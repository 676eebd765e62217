//! Finding the next header where the walk expected one and found none.
//!
//! Every search ends where the walk goes on, so the whole stays linear in the size of the file.

use std::ops::Range;

use super::index::Block;
use super::lanes::Owner;
use super::records::{Address, DataHeader, END_NUMBER, EventHeader, HEADER_SIZE, Identifier};
use super::stretch::Story;
use super::style::wrong_identifier;
use super::walk::{FARTHEST_OFFSET, Found, Head, Walk};
use crate::error::Result;
use crate::rule::xmx as rule;
use crate::wire::parse;

/// How much of a block's samples is examined.
pub(super) const EXAMINED_BYTES: u64 = 1 << 20;

/// This many headers among a block's samples are no accident.
const MOST_FOLLOWED_HEADERS: usize = 1024;

/// The block before the trouble.
#[derive(Clone, Copy)]
pub(super) struct Before<'h> {
    pub(super) offset: u64,
    pub(super) header: &'h DataHeader,
    pub(super) lane: usize,
}

impl Before<'_> {
    pub(super) fn samples_at(&self) -> u64 {
        self.offset + HEADER_SIZE
    }

    pub(super) fn whole_samples(&self, bytes: u64) -> u32 {
        (bytes - bytes % Owner::of(self.header).sample_size()) as u32
    }
}

impl Walk<'_> {
    pub(super) fn is_plausible(&self, head: &Head, offset: u64) -> bool {
        match head {
            Head::Block(header) => match Owner::of(header) {
                Owner::Voice => header.address() == Address::default(),
                owner => {
                    header.address().index().is_some()
                        || self.directory.get(owner).is_some_and(|lane| self.lanes[lane].blocks > 1)
                }
            },
            Head::End(_) => true,
            Head::Event(EventHeader { data_offset, number, .. }) => {
                let is_sane = (0..FARTHEST_OFFSET as i64).contains(data_offset) && number.unsigned_abs() < 1 << 24;
                let is_silence = (*data_offset, *number) == (0, 0);
                // At the very end, it may be an end marker with a damaged number.
                is_sane && !is_silence || offset + HEADER_SIZE == self.source.len()
            }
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

    /// The offset of the first event header or end marker from here on.
    pub(super) fn next_marker(&mut self, from: u64) -> Result<Option<u64>> {
        if !self.without_marker.contains(&from) {
            let marker = |bytes: &[u8]| {
                let is_marker = |&at: &usize| parse(&bytes[at..]).is_some_and(Identifier::is_of_event);
                memchr::memmem::find_iter(bytes, &Identifier::OPENING).find(is_marker)
            };
            self.without_marker = from..self.far.search(from..u64::MAX, 16, marker)?.unwrap_or(u64::MAX);
        }
        Ok(Some(self.without_marker.end).filter(|&end| end < u64::MAX))
    }

    /// Whether the header after the current event is not where it should be, though the file goes on that far or
    /// has one earlier. Bytes were then gained or lost, unless that header or its offset is damaged.
    pub(super) fn is_event_resized(&mut self, from: u64) -> Result<bool> {
        let pointer = self.event_field(|header| header.next_event);
        Ok(pointer.is_some() && !self.holds_event(pointer)? && self.next_marker(from)?.is_some())
    }

    /// Whether a block longer than any before it reaches its successor only by covering other blocks.
    pub(super) fn swallows_a_header(&mut self, offset: u64, end: u64, lane: usize) -> Result<bool> {
        let start = offset + HEADER_SIZE;
        let examined_end = end.min(start + EXAMINED_BYTES);
        let Some((mut at, mut head)) = self.find_header(start..examined_end)? else { return Ok(false) };
        if self.lanes[lane].last.is_some_and(|last| last.length > 0 && at == start + u64::from(last.length)) {
            return Ok(true);
        }
        for _ in 0..MOST_FOLLOWED_HEADERS {
            let samples_at = at + HEADER_SIZE;
            let length = if let Head::Block(header) = head { header.length.unsigned_abs() } else { 0 };
            let claimed_end = samples_at + u64::from(length);
            let next = self.window.first_nonzero(claimed_end..end)?.unwrap_or(claimed_end.max(end));
            if next == end {
                return Ok(true);
            }
            // The covered blocks may be damaged too, so their chain is taken up again behind a break.
            let found = match self.exact(next, 0)? {
                _ if next > end => self.find_header(samples_at..examined_end)?,
                Some(head) => Some((next, head)),
                None => self.find_header(next..examined_end)?,
            };
            let Some(found) = found else { return Ok(false) };
            (at, head) = found;
        }
        Ok(true)
    }

    /// A header whose identifier is damaged but whose other fields fit, and how many of its longs are wrong.
    ///
    /// A block's is reported and mended. An event's stays, since only the whole file tells the right one.
    pub(super) fn damaged_header(&mut self, offset: u64, is_pointed_at: bool) -> Result<Option<(Head, usize)>> {
        let bytes = self.window.get(offset, HEADER_SIZE as usize, 4096)?;
        let (Some(event), Some(block)) = (parse::<EventHeader>(bytes), parse::<DataHeader>(bytes)) else {
            return Ok(None);
        };
        let found = event.identifier;
        let wrong = |right| found.differences(right).count();
        let wrong_for_event = wrong(found.nearest_of_event());
        let has_data =
            self.stored(event.data_offset).is_some_and(|data| (offset + HEADER_SIZE..FARTHEST_OFFSET).contains(&data));
        let follows_on = event.number as usize == self.next_position();
        let is_end = event.number == END_NUMBER && (is_pointed_at || wrong_for_event <= 1);
        let is_event =
            has_data && (is_pointed_at && follows_on || wrong_for_event <= 1 && (is_pointed_at || follows_on));
        if is_end || is_event {
            return Ok(Some((Head::by_number(event), wrong_for_event)));
        }

        let right = if block.address() == Address::default() { Identifier::VOICE } else { Identifier::DATA };
        let end = offset + HEADER_SIZE + u64::from(block.length.unsigned_abs());
        let leads_on =
            wrong(right) <= 1 || block.length > 0 && Head::exact(self.far.get(end, HEADER_SIZE as usize, 0)?).is_some();
        let head = Head::Block(DataHeader { identifier: right, ..block.clone() });
        // Zeros that end behind the address make any block look like one of voice.
        let last_voice = self.directory.get(Owner::Voice).and_then(|lane| self.lanes[lane].last);
        let is_like_voice =
            |last: Block| last.length as i32 == block.length && last.number + 1 == i64::from(block.number);
        let is_false_voice = right == Identifier::VOICE
            && (block.length <= 0 || wrong(right) > 1 && found.0[3] == 0 && !last_voice.is_some_and(is_like_voice));
        if !leads_on || !self.is_plausible(&head, offset) || is_false_voice {
            return Ok(None);
        }
        if found != right {
            self.findings.push_with(rule::BLOCK_IDENTIFIER, || {
                wrong_identifier(rule::BLOCK_IDENTIFIER, "a data header", offset, found, right)
            });
        }
        Ok(Some((head, wrong(right))))
    }

    pub(super) fn event_field(&self, field: impl Fn(&EventHeader) -> i64) -> Option<u64> {
        self.stored(field(self.event.as_ref()?.header.as_ref()?))
    }

    /// The harmless reasons for no identifier at `end`: it alone is damaged, or unwritten slots of a ring come first.
    pub(super) fn continues_at(&mut self, end: u64, before: Option<Before<'_>>) -> Result<Option<Found>> {
        let pointer = self.event_field(|header| header.next_event);
        if self.exact(end, 0)?.is_some() {
            return Ok(None);
        }
        if let Some((head, wrong_words)) = self.damaged_header(end, pointer == Some(end))? {
            // The damage may be the end of a longer stretch. One wrong word alone is no reason to doubt the samples.
            let is_reached = match before {
                Some(before) if self.window.get(end, 4, 0)? != Identifier::OPENING => {
                    wrong_words > 1
                        || self.ends_in_noise(before, before.samples_at()..end)?
                        || self.is_zero(end..end + 1)? && self.ends_in_zeros(before, end)?
                }
                _ => false,
            };
            let good_end = if is_reached { self.end_of_sound_samples(before, end)? } else { end };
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
            if !self.is_zero(end..offset)? {
                continue;
            }
            let head = match self.exact(offset, 0)? {
                Some(head) => Some(head),
                None => self.damaged_header(offset, pointer == Some(offset))?.map(|(head, _)| head),
            };
            if let Some(head) = head {
                self.keep(before, end, end);
                self.add_stretch(end..offset, end, Story::Unwritten, true);
                return Ok(Some((offset, head)));
            }
        }
        if data == end || data == end + HEADER_SIZE { Ok(None) } else { self.ring_ends_in_zeros(end, before) }
    }

    /// Unwritten slots that the buffer numbers vouch for, although the event's data offset does not.
    fn ring_ends_in_zeros(&mut self, end: u64, before: Option<Before<'_>>) -> Result<Option<Found>> {
        let Some(DataHeader { number, trigger_position, .. }) = before.map(|before| before.header) else {
            return Ok(None);
        };
        // Without the event's header, a trigger position shows where the ring ends.
        let by_trigger = EventHeader {
            last_pre_history: *number,
            first_data_buffer: number.saturating_add(1),
            ..EventHeader::default()
        };
        let stored = self.event.as_ref().and_then(|event| event.header.clone());
        let Some(event) = stored.or((*trigger_position > 0).then_some(by_trigger)) else { return Ok(None) };
        if *number != event.last_pre_history || !self.is_zero(end..end + 4)? {
            return Ok(None);
        }
        let Some(offset) = self.window.first_nonzero(end..u64::MAX)? else { return Ok(None) };
        match self.exact(offset, 0)? {
            Some(Head::Block(header)) if header.number == event.first_data_buffer => {
                let (pointer, shift) = (
                    self.stored(event.next_event),
                    self.stored(event.data_offset).map_or(0, |data| offset as i64 - data as i64),
                );
                if shift < 0
                    && !self.holds_event(pointer)?
                    && self.holds_event(pointer.and_then(|p| p.checked_add_signed(shift)))?
                {
                    // Everything behind has moved too. If the last block has lost the bytes, it ends in the slots' zeros.
                    let good_end = if self.is_zero(end - 1..end)? { 0 } else { end };
                    let from = self.keep(before, end, good_end);
                    self.add_stretch(end..end, from, Story::Moved(shift), false);
                    self.shift += shift;
                } else {
                    self.keep(before, end, end);
                }
                self.add_stretch(end..offset, end, Story::Unwritten, true);
                Ok(Some((offset, Head::Block(header))))
            }
            _ => Ok(None),
        }
    }
}
