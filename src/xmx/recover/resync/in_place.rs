//! Breaks at which nothing has moved: the blocks that are due fill the hole exactly.

use super::{BLOCKS_ASKED, Break, Crossing};
use crate::error::Result;
use crate::xmx::records::{HEADER_SIZE, Owner};
use crate::xmx::recover::cursor::{Cursor, Voice};
use crate::xmx::recover::heads::Head;
use crate::xmx::recover::profile::Counter;
use crate::xmx::recover::seam::{Kind, LARGEST_CLUSTER, Seam, Unseen};
use crate::xmx::runs::{Block, Traits};

/// A hole with more blocks than this is not laid out block by block.
const MOST_UNSEEN: usize = 1 << 16;

fn unseen_block(offset: u64, number: i64, length: u32) -> Block {
    Block { offset, number, length, traits: Traits::default() }
}

impl Break<'_> {
    /// The shortest hole that fits, with or without the voice.
    pub(super) fn overwritten(&self) -> Result<Option<Crossing>> {
        let voices: &[_] = match self.ground.profile.cycle.as_ref().and_then(|cycle| cycle.before_voice) {
            Some(_) => &[Voice::BehindRing, Voice::Everywhere, Voice::Nowhere],
            None => &[Voice::Nowhere],
        };
        let is_spliced = self.is_unbroken() && self.ground.is_spliced_before(self.first)?;
        let is_foreign = self.is_unbroken() && self.is_plainly_foreign(is_spliced);
        let in_place = voices.iter().filter_map(|&voice| self.in_place(voice, is_foreign));
        let in_place = in_place
            .min_by_key(|(seam, _)| seam.strays.end)
            .filter(|(seam, _)| is_spliced || !self.is_only_out_of_turn(seam));
        Ok(in_place.or_else(|| self.one_block_in_place()))
    }

    /// Whether blocks to which the headers lead on are from elsewhere, although no later block may be left to show it.
    fn is_plainly_foreign(&self, is_spliced: bool) -> bool {
        let (ground, cursor) = (self.ground, self.cursor);
        let Some((owner, block)) = ground.heads[self.index].block() else { return false };
        let has_passed = cursor.has_passed(owner, block.number, &ground.profile);
        is_spliced || (self.situation.seeks_moves || has_passed) && ground.has_other_numbers(self.index, cursor)
    }

    /// Channels may take their turns in any order, as long as each one's numbers run on.
    fn is_only_out_of_turn(&self, seam: &Seam) -> bool {
        let is_one_chain = || !(self.index + 1..=seam.strays.end).any(|index| self.ground.starts_a_chain(index));
        self.is_unbroken()
            && !self.situation.seeks_moves
            && !seam.is_torn
            && is_one_chain()
            && self.ground.surprises(seam.strays.clone(), self.cursor).is_empty()
    }

    /// Lays out the blocks that should follow, until a header is just where and what it should be. An unbroken chain
    /// always reaches the event's end, so that counts only if the chain `is_foreign`.
    fn in_place(&self, voice: Voice, is_foreign: bool) -> Option<Crossing> {
        let (ground, profile) = (self.ground, &self.ground.profile);
        let (mut cursor, mut hole) = (self.cursor.clone(), Vec::new());
        // The twin of a swapped cluster may come within a round.
        let asked = if is_foreign { BLOCKS_ASKED } else { ground.round() };
        for (index, head) in ground.ahead(self.index) {
            while cursor.due < head.offset() && hole.len() < MOST_UNSEEN && ground.may_step() {
                self.foresee(&mut cursor, voice, &mut hole)?;
            }
            // In an unbroken chain, only counters that are known to be right show that the blocks before were wrong.
            let is_next = match head {
                Head::Marker(_) => {
                    cursor.next_event == Some(head.offset()) && (is_foreign || ground.starts_a_chain(index))
                }
                Head::Block(owner, block) => {
                    cursor.expects(*owner, block.number, profile)
                        && (*owner != Owner::Voice || cursor.may_have_voice(profile))
                        && (ground.starts_a_chain(index)
                            || cursor.is_sure_of(*owner, block.number, profile)
                                && ground.surprises(index..index + asked, &cursor).is_empty())
                }
                Head::Folded(..) => false,
            };
            if is_next && cursor.due == head.offset() && !hole.is_empty() {
                return Some((self.seam(Kind::InPlace, index, self.numbered(hole, index, &cursor)), cursor));
            }
            if head.offset() > self.offset(self.index) + LARGEST_CLUSTER {
                break;
            }
        }
        None
    }

    /// Steps over the header that is due, and notes it with its number, if that is known.
    fn foresee(&self, cursor: &mut Cursor, voice: Voice, hole: &mut Vec<(Unseen, bool)>) -> Option<()> {
        let (profile, offset) = (&self.ground.profile, cursor.due);
        if cursor.next_event == Some(offset) {
            hole.push((Unseen::Marker(offset), true));
            *cursor = Cursor::behind_lost_header(offset);
            return Some(());
        }
        let owner = cursor.owner_due(voice, profile)?;
        if let Some(ring) = cursor.ring.filter(|_| cursor.is_at_unwritten_slots(owner, profile)) {
            cursor.due = ring.end;
            return Some(());
        }
        let number = cursor.number_due(owner, profile);
        let block = unseen_block(offset, number.unwrap_or_default(), profile.lengths(owner).usual);
        hole.push((Unseen::Block(owner, block), number.is_some()));
        cursor.pass(owner, number, block.end(), profile);
        cursor.next_event.is_none_or(|next| cursor.due <= next).then_some(())
    }

    /// Leaves out the blocks of a hole whose numbers are not known, but for the last, which the next one may number.
    fn numbered(&self, hole: Vec<(Unseen, bool)>, resume: usize, cursor: &Cursor) -> Vec<Unseen> {
        let last = hole.last().filter(|(_, is_known)| !is_known).and_then(|_| self.block_before(resume, cursor));
        hole.into_iter().filter(|(_, is_known)| *is_known).map(|(unseen, _)| unseen).chain(last).collect()
    }

    /// The block that the order of the channels puts before the head at `index`, in an event that is as `cursor` says.
    pub(super) fn block_before(&self, index: usize, cursor: &Cursor) -> Option<Unseen> {
        let (heads, profile) = (&self.ground.heads, &self.ground.profile);
        let (cycle, (first_owner, first)) = (profile.cycle.as_ref()?, heads[index].block()?);
        let is_voice = first_owner == Owner::Voice;
        let (next_owner, next) = if is_voice { heads.get(index + 1)?.block()? } else { (first_owner, first) };
        let owner = cycle.before(next_owner)?;
        let starts_a_round = next_owner == cycle.first();
        let mut number = match profile.counter(owner) {
            counter if counter == profile.counter(first_owner) => first.number - 1,
            Counter::Shared => next.number - 1,
            Counter::Own(_) => profile.is_in_step.then(|| next.number - i64::from(starts_a_round))?,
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
        (next.length == profile.lengths(next_owner).usual || next.traits.is_astray)
            .then_some(Unseen::Block(owner, unseen_block(offset, number, length)))
    }

    /// A hole that one block fills, although it is shorter than usual or the channels keep to no order.
    fn one_block_in_place(&self) -> Option<Crossing> {
        let (profile, due) = (&self.ground.profile, self.cursor.due);
        let length = u32::try_from(self.offset(self.index).checked_sub(due + HEADER_SIZE)?).ok()?;
        if self.event_slip().is_some() || self.cursor.next_event == Some(due) || !length.is_multiple_of(4) {
            return None;
        }
        let owner = match self.cursor.channel_due(profile) {
            Some(owner) => {
                let ends_soon = |next: u64| next.saturating_sub(due) < profile.cycle.as_ref().map_or(0, |c| c.bytes);
                let is_short = length < profile.lengths(owner).usual && self.cursor.next_event.is_some_and(ends_soon);
                let follows = |(next, _): (Owner, _)| profile.cycle.as_ref().and_then(|c| c.after(owner)) == Some(next);
                let is_followed = self.ground.heads[self.index].block().is_none_or(follows);
                (is_short && is_followed && !self.cursor.may_have_voice(profile)).then_some(owner)?
            }
            None => self.only_owner_that_skips_one().filter(|&owner| profile.lengths(owner).usual == length)?,
        };
        let block = unseen_block(due, self.cursor.number_due(owner, profile)?, length);
        let mut cursor = self.cursor.clone();
        cursor.pass(owner, Some(block.number), block.end(), profile);
        Some((self.seam(Kind::InPlace, self.index, vec![Unseen::Block(owner, block)]), cursor))
    }

    /// The one owner with a counter of its own whose next block is not the one that is due, but the one after.
    fn only_owner_that_skips_one(&self) -> Option<Owner> {
        let profile = &self.ground.profile;
        let mut waiting: Vec<_> = profile.owners().map(|(owner, _)| owner).filter(|&o| profile.is_known(o)).collect();
        let mut skipping = Vec::new();
        for (owner, run) in self.ground.ahead(self.index).map_while(|(_, head)| head.run()) {
            let Some(place) = waiting.iter().position(|&other| other == owner) else { continue };
            waiting.swap_remove(place);
            if profile.counter(owner) != Counter::Shared
                && !self.cursor.expects_number(owner, run.first.number, profile)
            {
                skipping.push((owner, self.cursor.number_due(owner, profile) == Some(run.first.number - 1)));
            }
            if waiting.is_empty() {
                break;
            }
        }
        if let [(owner, true)] = skipping[..] { Some(owner) } else { None }
    }
}
