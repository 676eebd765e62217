//! What comes next at a place in a recording, going by all that came before.

use std::collections::BTreeMap;

use super::profile::{Counter, Profile};
use crate::xmx::records::{EventHeader, HEADER_SIZE, Owner};
use crate::xmx::runs::BlockPlace;

#[derive(Debug, Clone, Copy)]
pub(super) struct RingBounds {
    /// The number of its newest buffer.
    pub(super) last: i64,
    rounds: i64,
    /// Where its first slot begins, and where the data offset points.
    start: u64,
    pub(super) end: u64,
}

/// Where a counter stands.
#[derive(Debug, Clone, Copy)]
struct CounterState {
    first: i64,
    last: i64,
    /// The less likely reading of `last`, if a block's number was not the one that was due.
    rival: i64,
}

/// Where a file has voice blocks in its rounds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Voice {
    BehindRing,
    Everywhere,
    Nowhere,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Cursor {
    /// Where the next header should be.
    pub(super) due: u64,
    /// Where the next event header should be.
    pub(super) next_event: Option<u64>,
    pub(super) ring: Option<RingBounds>,
    /// What the counters start with, in an event without a ring.
    start: Option<i64>,
    counts: BTreeMap<Counter, CounterState>,
    /// The latest channel's block, by owner and number.
    pub(super) latest: Option<(Owner, i64)>,
    is_behind_voice: bool,
    /// Whether the place in the round is unknown.
    is_adrift: bool,
}

impl Cursor {
    /// Behind the header of an event at `offset` that is destroyed.
    pub(super) fn behind_lost_header(offset: u64) -> Self {
        Self { due: offset + HEADER_SIZE, ..Self::default() }
    }

    /// The same, if that event's numbers start as this one's do.
    pub(super) fn behind_header_like_its_own(&self, offset: u64) -> Self {
        Self { start: self.start, ..Self::behind_lost_header(offset) }
    }

    /// Where the next event's data begins, if its ring is as long as this one's.
    pub(super) fn next_data_offset(&self) -> Option<u64> {
        let ring = self.ring?;
        self.next_event?.checked_add(HEADER_SIZE + ring.end.checked_sub(ring.start)?)
    }

    /// Behind an event's header, whose stored offsets are `drift` short of where things are.
    pub(super) fn behind_header(offset: u64, header: &EventHeader, drift: i64, profile: &Profile) -> Self {
        let due = offset + HEADER_SIZE;
        let place = |stored: i64| u64::try_from(stored.checked_add(drift)?).ok().filter(|&at| stored > 0 && at >= due);
        let ring_end = place(header.data_offset).filter(|&end| end > due + HEADER_SIZE);
        let ring = ring_end.filter(|_| header.pre_history_buffers > 0).map(|end| {
            let room = profile.cycle.as_ref().map_or(i64::MAX, |cycle| ((end - due) / cycle.bytes) as i64);
            RingBounds {
                last: header.last_pre_history.into(),
                rounds: room.min(header.pre_history_buffers.into()),
                start: due,
                end,
            }
        });
        let start = (ring_end.is_none() && header.data_offset != 0).then_some(header.first_data_buffer.into());
        Self { due, next_event: place(header.next_event), ring, start, ..Self::default() }
    }

    /// The ring, if a header at this offset lies in it.
    pub(super) fn ring_at(&self, offset: u64) -> Option<RingBounds> {
        self.ring.filter(|ring| offset + HEADER_SIZE < ring.end)
    }

    /// Goes on at `due`, where all that was still to come lies `shift` bytes further on.
    pub(super) fn resume_at(&mut self, due: u64, shift: i64) {
        self.next_event = self.next_event.and_then(|offset| offset.checked_add_signed(shift));
        if let Some(ring) = self.ring.as_mut().filter(|ring| ring.end >= self.due) {
            ring.end = ring.end.saturating_add_signed(shift);
        }
        self.due = due;
    }

    /// Forgets the counters and the place in the round, after an unknown number of lost blocks.
    pub(super) fn lose_count(&mut self) {
        (self.start, self.latest, self.is_adrift) = (None, None, true);
        self.counts.clear();
    }

    pub(super) fn forget_counter(&mut self, owner: Owner, profile: &Profile) {
        self.counts.remove(&profile.counter(owner));
        self.is_adrift = true;
    }

    pub(super) fn last_number(&self, owner: Owner, profile: &Profile) -> Option<i64> {
        self.counts.get(&profile.counter(owner)).map(|count| count.last)
    }

    /// The number of a ring's oldest buffer.
    pub(super) fn oldest(ring: RingBounds, owner: Owner, profile: &Profile) -> i64 {
        let sharing = profile.cycle.as_ref().filter(|_| profile.counter(owner) == Counter::Shared);
        ring.last + 1 - ring.rounds * sharing.map_or(1, |cycle| cycle.channels() as i64)
    }

    /// The number that this owner's block should have, if it came next.
    pub(super) fn number_due(&self, owner: Owner, profile: &Profile) -> Option<i64> {
        let last = self.last_number(owner, profile);
        if profile.counter(owner) == Counter::Own(Owner::Voice) {
            return last.map(|last| last + 1);
        }
        let starts_with_the_others = profile.counts_rounds || profile.counter(owner) == Counter::Shared;
        match (last, self.ring_at(self.due), self.ring) {
            (Some(last), Some(ring), _) if last == ring.last => Some(Self::oldest(ring, owner, profile)),
            (Some(last), None, Some(ring)) if last <= ring.last => Some(ring.last + 1),
            (Some(last), ..) => Some(last + 1),
            _ if self.is_adrift || !starts_with_the_others => None,
            _ => self.start.or(self.latest.filter(|_| profile.cycle.is_some()).map(|(_, number)| number)),
        }
    }

    pub(super) fn expects_number(&self, owner: Owner, number: i64, profile: &Profile) -> bool {
        let count = self.counts.get(&profile.counter(owner));
        count.is_some_and(|count| [count.last, count.rival].contains(&(number - 1)))
            || self.number_due(owner, profile).is_none_or(|due| due == number)
            || count.is_some_and(|count| self.began_wrongly(count, owner, number, profile))
    }

    /// Any number may come first in a ring. One that the ring cannot hold yields to the next that it can.
    fn began_wrongly(&self, count: &CounterState, owner: Owner, number: i64, profile: &Profile) -> bool {
        let held = self.ring_at(self.due).map(|ring| Self::oldest(ring, owner, profile).max(1)..=ring.last);
        count.first == count.last && held.is_some_and(|held| !held.contains(&count.last) && held.contains(&number))
    }

    /// Whether a counter that has kept step so far calls for just this number.
    pub(super) fn is_sure_of(&self, owner: Owner, number: i64, profile: &Profile) -> bool {
        let count = self.counts.get(&profile.counter(owner));
        count.is_some_and(|count| count.last == count.rival) && self.number_due(owner, profile) == Some(number)
    }

    /// Whether this owner has had this number already.
    pub(super) fn has_passed(&self, owner: Owner, number: i64, profile: &Profile) -> bool {
        let count = self.counts.get(&profile.counter(owner));
        count.is_some_and(|count| (count.first..=count.last).contains(&number))
    }

    /// Whose turn it is, the voice aside, if the file keeps to an order.
    pub(super) fn channel_due(&self, profile: &Profile) -> Option<Owner> {
        let cycle = profile.cycle.as_ref()?;
        match self.latest {
            Some((owner, _)) => cycle.after(owner),
            None => (!self.is_adrift).then(|| cycle.first()),
        }
    }

    /// Whether the latest block is one that the voice may follow.
    pub(super) fn may_have_voice(&self, profile: &Profile) -> bool {
        let before_voice = profile.cycle.as_ref().and_then(|cycle| cycle.before_voice);
        !self.is_behind_voice && before_voice.is_some() && before_voice == self.latest.map(|(owner, _)| owner)
    }

    pub(super) fn expects_owner(&self, owner: Owner, profile: &Profile) -> bool {
        owner == Owner::Voice || self.channel_due(profile).is_none_or(|due| due == owner)
    }

    pub(super) fn expects(&self, owner: Owner, number: i64, profile: &Profile) -> bool {
        self.expects_owner(owner, profile) && self.expects_number(owner, number, profile)
    }

    /// Whose block comes next, if the file keeps to an order.
    pub(super) fn owner_due(&self, voice: Voice, profile: &Profile) -> Option<Owner> {
        let is_in_ring = self.ring.is_some_and(|ring| self.due <= ring.end);
        let is_unknown = self.ring.is_none() && self.start.is_none() && profile.has_triggers;
        let has_voice = voice == Voice::Everywhere || voice == Voice::BehindRing && !is_in_ring && !is_unknown;
        if has_voice && self.may_have_voice(profile) { Some(Owner::Voice) } else { self.channel_due(profile) }
    }

    /// Whether the ring has had its newest block of this owner without having gone round, so that zeros follow.
    pub(super) fn is_at_unwritten_slots(&self, owner: Owner, profile: &Profile) -> bool {
        let (Some(ring), Some(count)) = (self.ring_at(self.due), self.counts.get(&profile.counter(owner))) else {
            return false;
        };
        let oldest = Self::oldest(ring, owner, profile);
        count.last == ring.last && (oldest >= count.first || oldest < 1)
    }

    /// Steps over a block. `None` stands for a number that is not known.
    pub(super) fn pass(&mut self, owner: Owner, number: Option<i64>, end: u64, profile: &Profile) {
        if let Some(number) = number {
            let due = self.number_due(owner, profile).filter(|_| !self.expects_number(owner, number, profile));
            // One buffer that the recorder dropped is likelier than a number that is off by one.
            let (last, rival) = match due {
                Some(due) if number != due + 1 => (due, number),
                _ => (number, due.unwrap_or(number)),
            };
            let count = self.counts.entry(profile.counter(owner)).or_insert(CounterState { first: last, last, rival });
            (count.last, count.rival) = (last, rival);
        }
        self.is_behind_voice = owner == Owner::Voice;
        if owner != Owner::Voice {
            self.is_adrift |= number.is_none();
            self.latest = Some((owner, self.last_number(owner, profile).unwrap_or_default()));
        }
        self.due = end;
    }

    /// Steps to the last block of one owner's share of a regular stretch.
    pub(super) fn pass_run(&mut self, owner: Owner, last: BlockPlace, profile: &Profile) {
        let (counter, number) = (profile.counter(owner), last.number);
        let is_latest = last.end() > self.due;
        // Of the shares of a shared counter, the one that ends last has the highest number.
        if is_latest || counter != Counter::Shared || self.last_number(owner, profile) < Some(number) {
            let first = self.counts.get(&counter).map_or(number, |count| count.first);
            self.counts.insert(counter, CounterState { first, last: number, rival: number });
        }
        if is_latest {
            let before_voice = profile.cycle.as_ref().and_then(|cycle| cycle.before_voice);
            self.latest = (if owner == Owner::Voice { before_voice } else { Some(owner) }).map(|owner| (owner, number));
            (self.due, self.is_behind_voice) = (last.end(), owner == Owner::Voice);
        }
    }

    /// Whether a block could be among the next ones, if this many bytes were lost before it.
    pub(super) fn can_reach(&self, owner: Owner, block: &BlockPlace, lost_bytes: u64, profile: &Profile) -> bool {
        let Some(last) = self.last_number(owner, profile).or(self.start.map(|start| start - 1)) else { return true };
        let stride = match (&profile.cycle, profile.counter(owner)) {
            (Some(cycle), Counter::Own(Owner::Channel(_))) => cycle.bytes,
            (Some(cycle), Counter::Shared) => cycle.bytes / (cycle.channels() as u64 + 1),
            (None, Counter::Shared) => HEADER_SIZE + u64::from(block.length) / 4,
            _ => HEADER_SIZE + u64::from(profile.lengths(owner).usual),
        };
        let reach = i64::try_from(lost_bytes / stride.max(1)).unwrap_or(i64::MAX).saturating_add(2);
        let is_within_reach_of = |from: i64| (1..=reach).contains(&(block.number - from));
        match self.ring.filter(|ring| last <= ring.last && owner != Owner::Voice) {
            Some(ring) if block.number > ring.last => {
                self.due.saturating_add(lost_bytes) + HEADER_SIZE >= ring.end && is_within_reach_of(ring.last)
            }
            Some(ring) if block.number <= last && profile.cycle.is_some() => {
                is_within_reach_of(last + Self::oldest(ring, owner, profile) - ring.last - 1)
            }
            Some(ring) if block.number <= last => ring.last - last <= reach,
            _ => is_within_reach_of(last),
        }
    }
}
