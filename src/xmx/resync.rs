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
        let after = before.map(|before| (before.lane, before.header.number)).or(self.last_block);
        self.event
            .iter_mut()
            .for_each(|event| event.stretches.push(Stretch { span: span.clone(), from, story, is_in_place, after }));
    }

    fn keep(&mut self, before: Option<Before<'_>>, end: u64, good_end: u64) -> u64 {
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

    /// Whether a header that leads nowhere has a second wrong field, so that the damage must have begun inside it.
    fn is_torn(&self, Before { offset, header, lane }: Before<'_>) -> bool {
        let stored = self.event.as_ref().and_then(|event| event.header.as_ref());
        let own = self.lanes[lane].runs.last().map(|run| run.last().number);
        let reference = own
            .or(self.last_block.map(|(_, number)| number.into()))
            .or(stored.map(|stored| stored.first_data_buffer.into()));
        // A ring's numbers fall back by its size where it wraps.
        let reach =
            (i64::from(stored.map_or(0, |stored| stored.pre_history_buffers.max(0))) + 64) * self.lanes.len() as i64;
        let is_wild = reference.is_some_and(|reference| (i64::from(header.number) - reference).abs() > reach);
        let is_zeroed = header.number == 0 && (header.length == 0 || own.is_some_and(|own| own > 0));
        is_wild || is_zeroed || !self.is_plausible(&Head::Block(header.clone()), offset)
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
        let end_of = |length: u32| start + u64::from(length);
        let claimed = u32::try_from(header.length).ok().filter(|&length| before.whole_samples(length.into()) == length);
        let mut usual = self.lanes[lane].usual_length();
        if let Some(claimed) = claimed
            && (usual == Some(claimed)
                || self.has_opening_or_closing(end_of(claimed))? && self.find_header(start..end_of(claimed))?.is_none())
            && let Some(found) = self.continues_at(end_of(claimed), Some(before))?
        {
            return Ok(Some(found));
        }
        // If bytes were removed, the next header may lie where this one should still go on.
        let Some((next, head)) = self.find_header(offset + 16..u64::MAX)? else {
            return self.final_block(before, claimed, usual);
        };
        if usual.is_none() {
            usual = self.look_ahead(next, before)?.0;
        }
        if let Some(end) = claimed.map(end_of).filter(|&end| end < next && usual.map(end_of) != Some(next))
            && let Some(found) = self.continues_at(end, Some(before))?
        {
            return Ok(Some(found));
        }
        if next < start || self.is_torn(before) {
            self.explain_stretch(offset, (next, &head), None)?;
        } else if let Some(length) = self.true_length(before, claimed, usual, next)? {
            self.report_length(before, length, next);
            self.accept(lane, offset, header, length, length);
        } else {
            let end = claimed.filter(|&claimed| {
                claimed > 0 && (usual.is_none_or(|usual| claimed <= usual) || end_of(claimed) <= next)
            });
            self.explain_stretch(end.map_or(offset, end_of), (next, &head), end.map(|_| before))?;
        }
        Ok(Some((next, head)))
    }

    /// A block that no identifier follows.
    fn final_block(&mut self, before: Before<'_>, claimed: Option<u32>, usual: Option<u32>) -> Result<Option<Found>> {
        let end_of = |length: u32| before.samples_at() + u64::from(length);
        let is_believable = |&length: &u32| {
            end_of(length) <= self.source.len() || usual.is_none_or(|usual| length <= usual.saturating_mul(4))
        };
        let claimed = claimed.filter(is_believable);
        if let Some(length) = claimed
            && let Some(found) = self.continues_at(end_of(length), Some(before))?
        {
            return Ok(Some(found));
        }
        match self.is_torn(before) {
            true => self.tail(before.offset, None),
            false => self.tail(end_of(claimed.or(usual).unwrap_or(0)), Some(before)),
        }
        .map(|()| None)
    }

    /// The block's true length, if only that field is wrong, given that the next header is at `next`.
    fn true_length(
        &mut self,
        before: Before<'_>,
        claimed: Option<u32>,
        usual: Option<u32>,
        next: u64,
    ) -> Result<Option<u32>> {
        let start = before.samples_at();
        let end_of = |length: u32| start + u64::from(length);
        let actual = i32::try_from(next - start)
            .ok()
            .map(i32::unsigned_abs)
            .filter(|&actual| before.whole_samples(actual.into()) == actual);
        let pointer = self.event_field(|header| header.next_event);
        let is_in_place = self.holds_event(pointer)?;
        let moved = claimed
            .map(end_of)
            .filter(|&end| end != next)
            .zip(pointer)
            .and_then(|(end, pointer)| (pointer + next).checked_sub(end));
        if !is_in_place && self.holds_event(moved)? {
            return Ok(None);
        } else if actual.is_some() && actual == usual {
            return Ok(actual);
        } else if claimed.is_some() && claimed == usual {
            // Nothing has moved and no block fits in between, so this block is just not of the usual length.
            return Ok(
                actual.filter(|_| is_in_place && claimed.is_some_and(|claimed| next < end_of(claimed) + HEADER_SIZE))
            );
        }
        if let Some(end) = usual.map(end_of).filter(|&end| end < next)
            && self
                .event_field(|header| header.data_offset)
                .is_some_and(|data| data == next || data == next + HEADER_SIZE)
            && self.is_zero(end..next)?
        {
            self.add_stretch(end..next, end, Story::Unwritten, true, None);
            return Ok(usual);
        }
        // Could a lost block lie between a shorter block and the next header?
        let lane = &self.lanes[before.lane];
        let shortest =
            claimed.filter(|&claimed| end_of(claimed) <= next).or(usual.filter(|_| !lane.varies)).unwrap_or(0);
        let is_no_longer_than_others = usual.is_none() || lane.varies || actual <= Some(lane.longest);
        let has_no_room = next < end_of(shortest) + HEADER_SIZE;
        let is_whole = has_no_room || is_no_longer_than_others && self.look_ahead(next, before)?.1;
        Ok(actual.filter(|_| is_whole))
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
            if !self.is_zero(end..offset)? {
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
        if before.is_none_or(|before| before.header.number != event.last_pre_history) || !self.is_zero(end..end + 4)? {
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
        self.add_stretch(stored_end..next, from, story, is_in_place, before);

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

    fn is_zero(&mut self, range: Range<u64>) -> Result<bool> {
        Ok(self.window.first_nonzero(range)?.is_none())
    }

    /// Where a block's samples stop resembling those of the block before it.
    fn end_of_sound_samples(&mut self, before: Option<Before<'_>>, end: u64) -> Result<u64> {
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
        self.add_stretch(end.min(size)..size, from, story, true, before);
        Ok(())
    }
}
