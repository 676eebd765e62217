//! Breaks at which nothing has moved: the blocks that are due fill the hole exactly.

use super::{BLOCKS_ASKED, Resync, Resynced};
use crate::findings::Result;
use crate::xmx::records::{HEADER_SIZE, Owner};
use crate::xmx::recover::chain_break::{BreakCause, ChainBreak, LONGEST_FOREIGN_STRETCH, MissingHeader};
use crate::xmx::recover::cursor::{Cursor, Voice};
use crate::xmx::recover::headers::ScannedHeader;
use crate::xmx::recover::profile::Counter;
use crate::xmx::runs::{BlockPlace, BlockTraits};

/// A hole with more blocks than this is not laid out block by block.
const MOST_MISSING: usize = 1 << 16;

/// What an event whose header lies in the hole is taken to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum NextEvent {
    /// Its ring is as long as the one before, or its numbers start with the same.
    Alike,
    Unknown,
}

fn missing_block(offset: u64, number: i64, length: u32) -> BlockPlace {
    BlockPlace { offset, number, length, traits: BlockTraits::default() }
}

impl Resync<'_> {
    /// The shortest hole that fits, with or without the voice.
    pub(super) fn overwritten(&self) -> Result<Option<Resynced>> {
        // Where the next header and the event's end have moved alike, a hole would fit only by chance.
        let slip = self.offset(self.index) as i64 - self.cursor.due as i64;
        if self.event_slip() == Some(slip) {
            return Ok(None);
        }
        let voices: &[_] = match self.context.profile.cycle.as_ref().and_then(|cycle| cycle.before_voice) {
            Some(_) => &[Voice::BehindRing, Voice::Everywhere, Voice::Nowhere],
            None => &[Voice::Nowhere],
        };
        let has_jump = self.is_at_due() && self.context.has_jump_before(self.first_index)?;
        let is_foreign = self.is_at_due() && self.is_plainly_foreign(has_jump);
        let shortest = |next_event: NextEvent| {
            let holes = voices.iter().filter_map(|&voice| self.in_place(voice, next_event, is_foreign));
            holes.min_by_key(|(chain_break, _)| chain_break.resume_index())
        };
        let may_lose_a_header = self.cursor.next_event.is_some() && !self.context.has_marker_at(self.cursor.next_event);
        let alike = if may_lose_a_header { shortest(NextEvent::Alike) } else { None };
        let in_place = alike
            .or_else(|| shortest(NextEvent::Unknown))
            .filter(|(chain_break, _)| has_jump || !self.is_only_out_of_turn(chain_break));
        Ok(in_place.or_else(|| self.one_block_in_place()))
    }

    /// Whether blocks to which the headers lead on are from elsewhere, although no later block may be left to show it.
    fn is_plainly_foreign(&self, has_jump: bool) -> bool {
        let (context, cursor) = (self.context, self.cursor);
        let Some((owner, block)) = context.headers[self.index].block() else { return false };
        let has_passed = cursor.has_passed(owner, block.number, &context.profile);
        has_jump || has_passed && context.has_other_numbers(self.index, cursor)
    }

    /// Channels may take their turns in any order, as long as each one's numbers run on, into the next round too.
    fn is_only_out_of_turn(&self, chain_break: &ChainBreak) -> bool {
        let are_linked =
            || !(self.index + 1..=chain_break.resume_index()).any(|index| self.context.follows_a_dead_end(index));
        self.is_at_due()
            && !chain_break.is_torn
            && are_linked()
            && self
                .context
                .surprises(chain_break.strays.start..chain_break.strays.end + self.context.round(), self.cursor)
                .is_empty()
    }

    /// Lays out the blocks that should follow, until a header is just where and what it should be. An unbroken chain
    /// always reaches the event's end, so that counts only if the chain `is_foreign`.
    fn in_place(&self, voice: Voice, next_event: NextEvent, is_foreign: bool) -> Option<Resynced> {
        let (context, profile) = (self.context, &self.context.profile);
        let (mut cursor, mut hole) = (self.cursor.clone(), Vec::new());
        // The twin of a swapped cluster may come within a round.
        let asked = if is_foreign { BLOCKS_ASKED } else { context.round() };
        for (index, scanned) in context.headers_from(self.index) {
            while cursor.due < scanned.offset() && hole.len() < MOST_MISSING && context.may_step() {
                self.foresee(&mut cursor, voice, next_event, &mut hole)?;
            }
            // In an unbroken chain, only counters that are known to be right show that the blocks before were wrong.
            let is_next = match scanned {
                ScannedHeader::Marker(_) => {
                    cursor.next_event == Some(scanned.offset()) && (is_foreign || context.follows_a_dead_end(index))
                }
                ScannedHeader::Block(owner, block) => {
                    cursor.expects(*owner, block.number, profile)
                        && (*owner != Owner::Voice || cursor.may_have_voice(profile))
                        && (context.follows_a_dead_end(index)
                            || cursor.is_sure_of(*owner, block.number, profile)
                                && context.surprises(index..index + asked, &cursor).is_empty())
                }
                ScannedHeader::Folded(..) => false,
            };
            if is_next && cursor.due == scanned.offset() && !hole.is_empty() {
                let missing = self.numbered(hole, index, &cursor);
                return Some((self.chain_break(BreakCause::Overwritten, index, missing), cursor));
            }
            // An event's header that is just where it should be lies in no hole.
            let ends_the_event =
                matches!(scanned, ScannedHeader::Marker(_)) && self.cursor.next_event == Some(scanned.offset());
            if ends_the_event || scanned.offset() > self.offset(self.index) + LONGEST_FOREIGN_STRETCH {
                break;
            }
        }
        None
    }

    /// Steps over the header that is due, and notes it with its number, if that is known.
    fn foresee(
        &self,
        cursor: &mut Cursor,
        voice: Voice,
        next_event: NextEvent,
        hole: &mut Vec<(MissingHeader, bool)>,
    ) -> Option<()> {
        let (profile, offset) = (&self.context.profile, cursor.due);
        if cursor.next_event == Some(offset) {
            hole.push((MissingHeader::Marker(offset), true));
            *cursor = match next_event {
                NextEvent::Alike => cursor.behind_header_like_its_own(offset),
                NextEvent::Unknown => Cursor::behind_lost_header(offset),
            };
            return Some(());
        }
        let owner = cursor.owner_due(voice, profile)?;
        if let Some(ring) = cursor.ring.filter(|_| cursor.is_at_unwritten_slots(owner, profile)) {
            cursor.due = ring.end;
            return Some(());
        }
        let number = cursor.number_due(owner, profile);
        let block = missing_block(offset, number.unwrap_or_default(), profile.lengths(owner).usual);
        let data = self.cursor.next_data_offset().filter(|_| next_event == NextEvent::Alike);
        if let Some(data) = data.filter(|&data| offset < data && data < block.end()) {
            // The slots that a ring has to spare need not be whole blocks.
            *cursor = Cursor::behind_lost_header(data - HEADER_SIZE);
            return Some(());
        }
        hole.push((MissingHeader::Block(owner, block), number.is_some()));
        cursor.pass(owner, number, block.end(), profile);
        cursor.next_event.is_none_or(|next| cursor.due <= next).then_some(())
    }

    /// Leaves out the blocks of a hole whose numbers are not known, but for the last, which the next one may number.
    fn numbered(&self, hole: Vec<(MissingHeader, bool)>, resume: usize, cursor: &Cursor) -> Vec<MissingHeader> {
        let last = hole.last().filter(|(_, is_known)| !is_known).and_then(|_| self.block_before(resume, cursor));
        hole.into_iter().filter(|(_, is_known)| *is_known).map(|(missing, _)| missing).chain(last).collect()
    }

    /// The block that the order of the channels puts before the header at `index`, in an event that is as `cursor` says.
    pub(super) fn block_before(&self, index: usize, cursor: &Cursor) -> Option<MissingHeader> {
        let (headers, profile) = (&self.context.headers, &self.context.profile);
        let (cycle, (first_owner, first)) = (profile.cycle.as_ref()?, headers[index].block()?);
        let is_voice = first_owner == Owner::Voice;
        let (next_owner, next) = if is_voice { headers.get(index + 1)?.block()? } else { (first_owner, first) };
        let owner = cycle.before(next_owner)?;
        let starts_a_round = next_owner == cycle.first();
        let mut number = match profile.counter(owner) {
            counter if counter == profile.counter(first_owner) => first.number - 1,
            Counter::Shared => next.number - 1,
            Counter::Own(_) => profile.counts_rounds.then(|| next.number - i64::from(starts_a_round))?,
        };
        let ring = cursor.ring.filter(|ring| number <= ring.last);
        let may_be_voice = !is_voice && ring.is_none() && cycle.before_voice == Some(owner);
        let may_have_wrapped = starts_a_round && cursor.ring.is_none() && profile.has_triggers;
        let follows_the_ring = ring.is_some_and(|ring| next.number > ring.last);
        if may_be_voice || may_have_wrapped || follows_the_ring || is_voice && cycle.before_voice != Some(owner) {
            return None;
        }
        if let Some(ring) = ring.filter(|&ring| number < Cursor::oldest(ring, owner, profile)) {
            number = ring.last;
        }
        let length = profile.lengths(owner).usual;
        let offset = first.offset.checked_sub(HEADER_SIZE + u64::from(length))?;
        // In the last round, the blocks may be shorter than usual.
        (next.length == profile.lengths(next_owner).usual || next.traits.leads_nowhere)
            .then_some(MissingHeader::Block(owner, missing_block(offset, number, length)))
    }

    /// A hole that one block fills, although it is shorter than usual or the channels keep to no order.
    fn one_block_in_place(&self) -> Option<Resynced> {
        let (profile, due) = (&self.context.profile, self.cursor.due);
        let length = u32::try_from(self.offset(self.index).checked_sub(due + HEADER_SIZE)?).ok()?;
        if self.event_slip().is_some() || self.cursor.next_event == Some(due) || !length.is_multiple_of(4) {
            return None;
        }
        let owner = match self.cursor.channel_due(profile) {
            Some(owner) => {
                let ends_soon = |next: u64| next.saturating_sub(due) < profile.cycle.as_ref().map_or(0, |c| c.bytes);
                let is_short = length < profile.lengths(owner).usual && self.cursor.next_event.is_some_and(ends_soon);
                let follows = |(next, _): (Owner, _)| profile.cycle.as_ref().and_then(|c| c.after(owner)) == Some(next);
                let is_followed = self.context.headers[self.index].block().is_none_or(follows);
                (is_short && is_followed && !self.cursor.may_have_voice(profile)).then_some(owner)?
            }
            None => self.only_owner_that_skips_one().filter(|&owner| profile.lengths(owner).usual == length)?,
        };
        let block = missing_block(due, self.cursor.number_due(owner, profile)?, length);
        let mut cursor = self.cursor.clone();
        cursor.pass(owner, Some(block.number), block.end(), profile);
        Some((self.chain_break(BreakCause::Overwritten, self.index, vec![MissingHeader::Block(owner, block)]), cursor))
    }

    /// The one owner with a counter of its own whose next block is not the one that is due, but the one after.
    fn only_owner_that_skips_one(&self) -> Option<Owner> {
        let profile = &self.context.profile;
        let mut waiting: Vec<_> = profile.owners().map(|(owner, _)| owner).filter(|&o| profile.is_known(o)).collect();
        let mut skipping = Vec::new();
        let mut has_met_a_hole = false;
        for (owner, run) in self.context.headers_from(self.index).map_while(|(_, scanned)| scanned.run()) {
            let may_lie_in_a_later_hole = has_met_a_hole;
            has_met_a_hole |= run.first.traits.leads_nowhere;
            let Some(place) = waiting.iter().position(|&other| other == owner) else { continue };
            waiting.swap_remove(place);
            if profile.counter(owner) != Counter::Shared
                && !self.cursor.expects_number(owner, run.first.number, profile)
            {
                let skips_one = self.cursor.number_due(owner, profile) == Some(run.first.number - 1);
                skipping.push((owner, skips_one && !may_lie_in_a_later_hole));
            }
            if waiting.is_empty() {
                break;
            }
        }
        if let [(owner, true)] = skipping[..] { Some(owner) } else { None }
    }
}
