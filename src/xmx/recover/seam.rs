//! What happened at a break in the chain of headers, and where the recording goes on.
//!
//! The explanations are tried from the one that the headers prove best to the one that they prove least.

use std::ops::Range;

use super::cursor::{Cursor, Voice};
use super::ground::Ground;
use super::heads::Head;
use super::profile::Counter;
use super::repeat;
use crate::error::Result;
use crate::xmx::filling::Filling;
use crate::xmx::records::{END_NUMBER, EventHeader, HEADER_SIZE, Owner};
use crate::xmx::runs::{Block, Traits};
use crate::xmx::scan::{Marker, find_recording};

/// A hole with more blocks than this is not laid out block by block.
const MOST_UNSEEN: usize = 1 << 16;
/// So many blocks at the start of a chain are asked for their numbers, since any one may be damaged.
const BLOCKS_ASKED: usize = 3;
/// No cluster is larger, so a longer chain of headers is hardly foreign.
pub(super) const LARGEST_CLUSTER: u64 = 4 << 20;

/// A header that should be there and is not.
#[derive(Debug, Clone, Copy)]
pub(super) enum Unseen {
    Marker(u64),
    Block(Owner, Block),
}

impl Unseen {
    pub(super) fn is_marker(&self) -> bool {
        matches!(self, Self::Marker(_))
    }
    pub(super) fn offset(&self) -> u64 {
        match self {
            Self::Marker(offset) => *offset,
            Self::Block(_, block) => block.offset,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Kind {
    /// Nothing has moved, and the unseen headers fill the hole.
    InPlace,
    /// The block before has gained this many bytes, or lost them, and the next one is the one that was due.
    Slip(i64),
    /// An unknown number of blocks is gone. The event's end may show how far everything moved.
    Loose { slip: Option<i64> },
    /// The headers lead on, but their numbers leap and the event has become shorter.
    Splice { slip: i64 },
    /// These bytes repeat the ones before them.
    Repeat(Range<u64>),
    /// The recording was never closed, and what follows is older.
    Stale,
    /// No header follows up to here, where the file ends or another recording begins.
    End(u64),
}

impl Kind {
    /// The bytes that are known to be gained, or lost.
    pub(super) fn slip(&self) -> Option<i64> {
        match *self {
            Self::Slip(slip) | Self::Splice { slip } => Some(slip),
            Self::Loose { slip } => slip,
            _ => None,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Seam {
    pub(super) kind: Kind,
    /// What was expected.
    pub(super) cursor: Cursor,
    /// The heads that belong elsewhere or are torn. The recording goes on with the one after them.
    pub(super) strays: Range<usize>,
    /// Whether the first of them is the header that was due, with damage that begins or ends inside it.
    pub(super) is_torn: bool,
    pub(super) unseen: Vec<Unseen>,
    follows_slots: bool,
}

impl Seam {
    /// Where the first header is missed. That is behind the cursor, if a ring's unwritten slots come first.
    pub(super) fn first_header(&self) -> u64 {
        self.unseen.first().filter(|_| self.follows_slots).map_or(self.cursor.due, Unseen::offset)
    }
}

/// The event that a break lies in.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Situation<'a> {
    /// From 1; 0 before the first.
    pub(super) position: usize,
    pub(super) header: Option<&'a EventHeader>,
    /// Whether its header was never brought up to date.
    pub(super) is_unclosed: bool,
    /// Where the last header before the break is.
    pub(super) last_header: u64,
    /// Whether the line only serves to find swaps and repeats, which a new scan has to bear out.
    pub(super) seeks_moves: bool,
}

/// A break before the head at `index`.
pub(super) struct Break<'a> {
    pub(super) ground: &'a Ground<'a>,
    pub(super) cursor: &'a Cursor,
    pub(super) situation: Situation<'a>,
    /// The first head behind the last sound one, and the first of those that is not torn.
    pub(super) first: usize,
    pub(super) index: usize,
}

/// A seam, and the cursor behind it.
pub(super) type Crossing = (Seam, Cursor);

fn unseen_block(offset: u64, number: i64, length: u32) -> Block {
    Block { offset, number, length, traits: Traits::default() }
}

impl Break<'_> {
    fn offset(&self, index: usize) -> u64 {
        self.ground.heads[index].offset()
    }

    fn is_unbroken(&self) -> bool {
        self.offset(self.index) == self.cursor.due
    }

    fn seam(&self, kind: Kind, resume: usize, unseen: Vec<Unseen>) -> Seam {
        let (cursor, profile) = (self.cursor.clone(), &self.ground.profile);
        let follows_slots = kind == Kind::InPlace
            && cursor.channel_due(profile).is_some_and(|owner| cursor.is_at_unwritten_slots(owner, profile));
        Seam { kind, cursor, strays: self.first..resume, is_torn: self.first < self.index, unseen, follows_slots }
    }

    /// `None` if the headers lead on and nothing shows that bytes are at fault.
    pub(super) fn cross(&self) -> Result<Option<Crossing>> {
        if self.index == self.ground.heads.len() {
            return self.end(self.ground.source.len()).map(Some);
        }
        if self.is_unbroken() && self.situation.is_unclosed && matches!(self.ground.heads[self.index], Head::Marker(_))
        {
            return Ok(Some(self.stale()));
        }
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
        if let Some(crossing) = in_place.or_else(|| self.one_block_in_place()) {
            return Ok(Some(crossing));
        }
        if let Some(range) = self.repeat()? {
            let (length, mut cursor) = (range.end - range.start, self.cursor.clone());
            cursor.jump(cursor.due + length, length as i64);
            let resume = self.ground.heads.partition_point(|head| head.offset() < cursor.due);
            return Ok(Some((self.seam(Kind::Repeat(range), resume.max(self.first), Vec::new()), cursor)));
        }
        if self.is_unbroken() {
            return Ok(self.unbroken());
        }
        if let Head::Marker(marker) = self.ground.heads[self.index]
            && let Some(start) = find_recording(self.ground.source, self.situation.last_header + 1..marker.offset)?
        {
            return Ok(Some((self.seam(Kind::End(start), self.index, Vec::new()), Cursor::default())));
        }
        if self.situation.is_unclosed && self.meets_older_data()? {
            return Ok(Some(self.stale()));
        }
        Ok(Some(self.slip().unwrap_or_else(|| self.loose())))
    }

    fn end(&self, size: u64) -> Result<Crossing> {
        let second = find_recording(self.ground.source, self.situation.last_header + 1..size)?;
        Ok((self.seam(Kind::End(second.unwrap_or(size)), self.index, Vec::new()), Cursor::default()))
    }

    fn stale(&self) -> Crossing {
        (self.seam(Kind::Stale, self.index, Vec::new()), Cursor::default())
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
            && (self.ground.surprises(seam.strays.clone(), self.cursor).is_empty()
                || self.ground.is_event_complete(self.cursor.due) && !seam.unseen.iter().any(Unseen::is_marker))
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
    fn block_before(&self, index: usize, cursor: &Cursor) -> Option<Unseen> {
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

    /// Whether a marker is the one that ends this event.
    fn is_successor(&self, marker: &Marker) -> bool {
        let Situation { position, header, .. } = self.situation;
        match marker.header.number {
            END_NUMBER => i64::from(self.ground.general.event_count) <= position as i64 + 1,
            number => i64::from(number) <= header.map_or(position as i64, |header| header.number.into()) + 1,
        }
    }

    /// How far the end of the event is from where it should be, if it is not there.
    fn event_slip(&self) -> Option<i64> {
        let expected = self.cursor.next_event.filter(|&offset| !self.ground.has_marker_at(Some(offset)))?;
        let marker = self.ground.marker_from(self.offset(self.index)).filter(|marker| self.is_successor(marker))?;
        // An end marker behind the place of a lost header is no proof of inserted bytes, unless no event is left.
        let may_be_later = marker.header.number == END_NUMBER
            && marker.offset > expected
            && i64::from(self.ground.general.event_count) > self.situation.position as i64
            && !self.has_head_within(expected);
        let ends_a_headless_event = self.situation.position == 0 && marker.offset > self.offset(self.index);
        (!may_be_later && !ends_a_headless_event).then(|| marker.offset as i64 - expected as i64)
    }

    /// Whether the recording goes on where it was due before reaching this offset.
    fn has_head_within(&self, offset: u64) -> bool {
        let is_next = |(owner, block): (Owner, Block)| self.cursor.expects(owner, block.number, &self.ground.profile);
        self.cursor.due < offset && self.ground.heads[self.index].block().is_some_and(is_next)
    }

    fn repeat(&self) -> Result<Option<Range<u64>>> {
        if !self.situation.seeks_moves {
            return Ok(None);
        }
        let (head, offset) = (&self.ground.heads[self.index], self.offset(self.index));
        let twin = self.ground.behind(self.first).find_map(|earlier| match (earlier, head) {
            (Head::Marker(earlier), Head::Marker(own)) => (earlier.header == own.header).then_some(earlier.offset),
            _ => {
                let ((other, run), (owner, own)) = earlier.run().zip(head.block())?;
                let block = run.around(run.count_up_to(own.number)).0?;
                ((other, block.number) == (owner, own.number)).then_some(block.offset)
            }
        });
        let has_moved =
            !self.ground.has_marker_at(self.cursor.next_event) && self.event_slip().is_none_or(|slip| slip > 0);
        let is_next =
            head.block().is_none_or(|(owner, own)| self.cursor.expects(owner, own.number, &self.ground.profile));
        let gained = Some(self.cursor.due).filter(|&due| due < offset && has_moved && is_next);
        for length in twin.into_iter().chain(gained).map(|earlier| offset - earlier) {
            let starts = self.situation.last_header..offset + HEADER_SIZE;
            if let Some(start) = repeat::find(self.ground.source, starts, length)? {
                return Ok(Some(start..start + length));
            }
        }
        Ok(None)
    }

    /// Headers that lead on, but are not the ones that were due.
    fn unbroken(&self) -> Option<Crossing> {
        let is_behind_ring = self.situation.header.is_some_and(|header| header.data_offset != 0)
            && self.cursor.ring_at(self.cursor.due).is_none();
        let has_other_numbers =
            || !self.goes_on_at(self.index, 0) || self.ground.has_other_numbers(self.index, self.cursor);
        if self.situation.is_unclosed && is_behind_ring && has_other_numbers() {
            return Some(self.stale());
        }
        let is_marker = matches!(self.ground.heads[self.index], Head::Marker(_));
        let slip = self
            .event_slip()
            .filter(|&slip| slip < 0 && (is_marker || self.goes_on_at(self.index, slip.unsigned_abs())))?;
        let mut cursor = self.cursor.clone();
        cursor.jump(cursor.due, slip);
        let unseen = self.block_before(self.index, &cursor).into_iter().collect();
        cursor.lose_count();
        Some((self.seam(Kind::Splice { slip }, self.index, unseen), cursor))
    }

    /// Whether the chain at `index` carries this event on, if this many bytes are gone besides those in between.
    fn goes_on_at(&self, index: usize, removed: u64) -> bool {
        let blocks = self.ground.heads[index..].iter().take(BLOCKS_ASKED).map_while(Head::block);
        let asked: Vec<_> = blocks.filter(|(owner, _)| *owner != Owner::Voice).collect();
        let is_within_reach = |(owner, block): &(Owner, Block)| {
            let lost = block.offset.saturating_sub(self.cursor.due).saturating_add(removed);
            self.cursor.can_reach(*owner, block, lost, &self.ground.profile)
        };
        match self.ground.heads[index] {
            Head::Marker(_) => false,
            _ => 2 * asked.iter().filter(|block| is_within_reach(block)).count() >= asked.len(),
        }
    }

    /// Behind an event that was never closed, only a plain hole or a block that was due belongs to it.
    fn meets_older_data(&self) -> Result<bool> {
        let (due, offset) = (self.cursor.due, self.offset(self.index));
        // Where the channels keep to an order, a hole has been found in place already.
        let is_hole = self.ground.profile.cycle.is_none()
            && offset >= due + HEADER_SIZE
            && Filling::of(&self.ground.source.read(due..due + HEADER_SIZE)?) != Filling::Samples
            && self.goes_on_at(self.index, 0);
        let is_last = self.ground.marker_from(offset).is_none();
        Ok(!(is_hole || is_last && self.goes_on_at(self.index, LARGEST_CLUSTER)))
    }

    /// The header that was due, at another place.
    fn slip(&self) -> Option<Crossing> {
        let (profile, total) = (&self.ground.profile, self.event_slip());
        let is_pinned = profile.cycle.is_some() && !self.ground.has_marker_at(self.cursor.next_event);
        let (index, slip) = self.ground.ahead(self.index).find_map(|(index, head)| {
            let slip = head.offset() as i64 - self.cursor.due as i64;
            let is_due = match *head {
                Head::Marker(_) => total == Some(slip),
                Head::Block(owner, block) if total == Some(slip) => {
                    index == self.index || self.cursor.expects(owner, block.number, profile)
                }
                Head::Block(owner, block) => {
                    is_pinned
                        && self.ground.starts_a_chain(index)
                        && (index == self.index || slip > 0)
                        && self.cursor.owner_due(Voice::BehindRing, profile) == Some(owner)
                        && self.cursor.number_due(owner, profile) == Some(block.number)
                        && !self.cursor.is_at_unwritten_slots(owner, profile)
                        && self.cursor.next_event != Some(self.cursor.due)
                }
                Head::Folded(..) => false,
            };
            is_due.then_some((index, slip))
        })?;
        let mut cursor = self.cursor.clone();
        cursor.jump(self.offset(index), slip);
        Some((self.seam(Kind::Slip(slip), index, Vec::new()), cursor))
    }

    /// The first chain that fits this event, or else the marker that ends it.
    fn place_to_resume(&self, slip: Option<i64>) -> Option<usize> {
        let limit = self.offset(self.index) + LARGEST_CLUSTER;
        let starts = || {
            let near = self.ground.ahead(self.index).take_while(move |(_, head)| head.offset() <= limit);
            near.filter(|&(index, _)| index == self.index || self.ground.starts_a_chain(index))
        };
        let is_in_place = self.ground.has_marker_at(self.cursor.next_event);
        let removed = match (slip, self.cursor.next_event) {
            _ if is_in_place => 0,
            (Some(slip), _) => slip.min(0).unsigned_abs(),
            (None, Some(next)) => next.saturating_sub(self.offset(self.index)),
            (None, None) => LARGEST_CLUSTER,
        };
        let ends_it = |marker: &Marker| match self.cursor.next_event {
            Some(next) if is_in_place => marker.offset == next,
            _ => self.is_successor(marker),
        };
        let is_in_event = |offset: u64| slip.is_some() || self.cursor.next_event.is_none_or(|next| offset < next);
        let fitting = starts().find(|&(index, head)| match head {
            Head::Marker(marker) => ends_it(marker),
            _ => is_in_event(head.offset()) && self.goes_on_at(index, removed),
        });
        // Only where the event's end is known to be ahead can a later chain be told from one of the next event.
        fitting.map(|(index, _)| index).filter(|&index| index == self.index || is_in_place || slip.is_some())
    }

    /// Where the header of another event must have been, if the block at `index` is not of this one.
    fn lost_marker(&self, index: usize, slip: Option<i64>) -> Option<u64> {
        let (offset, position) = (self.offset(index), self.situation.position);
        let is_next_known = slip.is_some() || self.ground.has_marker_at(self.cursor.next_event);
        let has_more_events = || match self.ground.marker_from(offset) {
            Some(marker) => !self.is_successor(marker),
            None => i64::from(self.ground.general.event_count) > position as i64,
        };
        match self.cursor.next_event {
            _ if matches!(self.ground.heads[index], Head::Marker(_)) => None,
            _ if position == 0 => Some(self.cursor.due),
            _ if is_next_known => None,
            Some(next) if (self.cursor.due..offset).contains(&next) => Some(next),
            Some(_) => Some(self.cursor.due),
            None => has_more_events().then_some(self.cursor.due),
        }
    }

    fn loose(&self) -> Crossing {
        let slip = self.event_slip().filter(|_| self.situation.position > 0);
        let fitting = self.place_to_resume(slip).filter(|_| self.situation.position > 0);
        let resume = fitting.unwrap_or(self.index);
        let marker = self.lost_marker(resume, slip).filter(|_| fitting.is_none());
        let mut cursor = if marker.is_some() { Cursor::default() } else { self.cursor.clone() };
        cursor.jump(self.offset(resume), slip.unwrap_or(0));
        let unseen = marker.map(Unseen::Marker).into_iter().chain(self.block_before(resume, &cursor)).collect();
        cursor.lose_count();
        (self.seam(Kind::Loose { slip }, resume, unseen), cursor)
    }
}
