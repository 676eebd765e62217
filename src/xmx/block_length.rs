//! Deciding whether a block that leads to no header has a wrong length, or lies next to other damage.
//!
//! The evidence is the format's redundancy: the event's offsets, each channel's usual length, and buffer numbers.

use super::lanes::Owner;
use super::records::{Address, BLOCK, DataHeader, HEADER_SIZE, Identifier};
use super::resync::Before;
use super::stretch::Story;
use super::walk::{Found, Head, Walk};
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::rule::xmx as rule;
use crate::text::words::plural;

impl Walk<'_> {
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
        // A header that zeros have overwritten would pass for an empty block before unwritten slots.
        let claimed = claimed.filter(|&claimed| claimed > 0 || header.number != 0 || !self.is_torn(before));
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
            self.add_stretch(end..next, end, Story::Unwritten, true);
            return Ok(usual);
        }
        if self.is_event_resized(next)? {
            return Ok(None);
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
            let run = self.directory.get(owner).and_then(|lane| self.lanes[lane].runs.last());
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
}
