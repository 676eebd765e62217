//! What is usual in a file: its owners' block lengths, their counters, and the order in which they take turns.

use std::collections::BTreeMap;

use super::headers::ScannedHeader;
use crate::xmx::records::{HEADER_SIZE, Owner};
use crate::xmx::runs::BlockPlace;

/// The first and the last block may both be short, so this many have no usual length.
pub(super) const FEW_BLOCKS: u64 = 3;
/// So many links between blocks that agree show an order, although two others do not.
const FEWEST_LINKS: u64 = 9;
/// Two shuffled channels alternate for so many links by a chance of 1 in 128: each round has two orders.
const SURE_LINKS: u64 = 14;
const LINKS_PER_EXCEPTION: u64 = 10;

/// How often each value has been seen.
struct Histogram<T>(BTreeMap<T, u64>);

impl<T> Default for Histogram<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Ord + Copy> Histogram<T> {
    fn add(&mut self, value: T, weight: u64) {
        *self.0.entry(value).or_default() += weight;
    }

    fn total(&self) -> u64 {
        self.0.values().sum()
    }

    fn winner(&self) -> Option<(T, u64)> {
        self.0.iter().max_by_key(|(_, votes)| **votes).map(|(value, votes)| (*value, *votes))
    }

    /// Whether at least three quarters are for this value.
    fn favour(&self, value: T) -> bool {
        self.0.get(&value).is_some_and(|votes| 4 * votes >= 3 * self.total())
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lengths {
    pub(super) usual: u32,
    /// Of those that led to a header.
    pub(super) longest: Option<u32>,
    /// Whether too few blocks have the usual one to go by it.
    pub(super) vary: bool,
    pub(super) blocks: u64,
}

/// The order of the channels in a round, where they keep to one.
#[derive(Debug)]
pub(super) struct Cycle {
    /// Each channel's place in `order`.
    places: BTreeMap<Owner, usize>,
    order: Vec<Owner>,
    /// The channel that a voice block follows.
    pub(super) before_voice: Option<Owner>,
    /// The bytes of a round, without the voice.
    pub(super) bytes: u64,
    /// Whether they keep to it too well to do so by chance.
    is_sure: bool,
    /// Whether the voice comes at times of its own, as the channels then may too.
    pub(super) has_a_free_voice: bool,
}

impl Cycle {
    pub(super) fn first(&self) -> Owner {
        self.order[0]
    }

    pub(super) fn channels(&self) -> usize {
        self.order.len()
    }

    pub(super) fn place(&self, owner: Owner) -> Option<usize> {
        self.places.get(&owner).copied()
    }

    pub(super) fn after(&self, owner: Owner) -> Option<Owner> {
        Some(self.order[(self.places.get(&owner)? + 1) % self.order.len()])
    }

    pub(super) fn before(&self, owner: Owner) -> Option<Owner> {
        Some(self.order[(self.places.get(&owner)? + self.order.len() - 1) % self.order.len()])
    }
}

/// What numbers an owner's blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Counter {
    Shared,
    Own(Owner),
}

pub(super) struct Profile {
    lengths: BTreeMap<Owner, Lengths>,
    pub(super) cycle: Option<Cycle>,
    pub(super) channels_share: bool,
    voice_shares: bool,
    /// Whether the channels' blocks of one round have one number.
    pub(super) counts_rounds: bool,
    pub(super) has_triggers: bool,
    /// How many blocks lead to one of another owner.
    links: u64,
}

/// Each pair of blocks of which the first leads to the second.
fn links<'a>(
    headers: &'a [ScannedHeader<'_>],
) -> impl Iterator<Item = ((Owner, BlockPlace), (Owner, BlockPlace))> + 'a {
    let pairs = headers.windows(2).filter_map(|pair| pair[0].block().zip(pair[1].block()));
    pairs.filter(|((_, one), (_, other))| !one.traits.leads_nowhere && one.end() == other.offset)
}

fn lengths(headers: &[ScannedHeader<'_>]) -> BTreeMap<Owner, Lengths> {
    let mut seen = BTreeMap::<_, (Lengths, Histogram<u32>, Histogram<u32>)>::new();
    for (owner, run) in headers.iter().filter_map(ScannedHeader::run) {
        let (lengths, all, confirmed) = seen.entry(owner).or_default();
        let count = u64::from(run.count);
        lengths.blocks += count;
        all.add(run.first.length, count);
        if !run.first.traits.leads_nowhere {
            // A length that leads to a header counts double.
            all.add(run.first.length, count);
            confirmed.add(run.first.length, count);
            lengths.longest = lengths.longest.max(Some(run.first.length));
        }
    }
    let settle = |(owner, (lengths, all, confirmed)): (Owner, (Lengths, Histogram<u32>, Histogram<u32>))| {
        let (usual, votes) = all.winner().unwrap_or_default();
        let vary = votes < 2 || lengths.longest > Some(usual) || confirmed.0.len() > 2 && !confirmed.favour(usual);
        (owner, Lengths { usual, vary, ..lengths })
    };
    seen.into_iter().map(settle).collect()
}

impl Profile {
    pub(super) fn of(headers: &[ScannedHeader<'_>]) -> Self {
        let (mut among_channels, mut with_voice) = (Histogram::default(), Histogram::default());
        for ((one, earlier), (other, later)) in links(headers).filter(|((one, _), (other, _))| one != other) {
            let votes = if [one, other].contains(&Owner::Voice) { &mut with_voice } else { &mut among_channels };
            votes.add(later.number - earlier.number, 1);
        }
        let voice_shares = with_voice.favour(1);
        // A ring's numbers leap twice, which is much of a short event. Only a shared counter never repeats one besides.
        let steps_of = |step: i64| among_channels.0.get(&step).copied().unwrap_or(0);
        let never_repeats = steps_of(0) == 0 && 2 * steps_of(1) > among_channels.total();
        let channels_share = among_channels.favour(1) || voice_shares && (never_repeats || among_channels.total() == 0);
        let mut profile = Self {
            lengths: lengths(headers),
            cycle: None,
            links: among_channels.total() + with_voice.total(),
            channels_share,
            voice_shares: voice_shares && channels_share,
            // Of two channels' links, half lead into the next round.
            counts_rounds: !channels_share && 3 * steps_of(0) >= among_channels.total(),
            has_triggers: headers.iter().filter_map(ScannedHeader::run).any(|(_, run)| run.first.traits.has_trigger),
        };
        profile.cycle = profile.find_cycle(headers);
        profile
    }

    fn find_cycle(&self, headers: &[ScannedHeader<'_>]) -> Option<Cycle> {
        let (mut successors, mut before_voice) = (BTreeMap::<Owner, Histogram<Owner>>::new(), Histogram::default());
        let (mut previous, mut has_voice_twice) = (None, false);
        for ((one, earlier), (other, _)) in links(headers) {
            match (one, other) {
                (Owner::Channel(_), Owner::Voice) => {
                    before_voice.add(one, 1);
                    previous = Some((one, earlier.end()));
                }
                (Owner::Voice, _) => {
                    has_voice_twice |= other == Owner::Voice;
                    if let Some((channel, _)) = previous.filter(|(_, end)| *end == earlier.offset) {
                        successors.entry(channel).or_default().add(other, 1);
                    }
                }
                _ => successors.entry(one).or_default().add(other, 1),
            }
        }
        let mut openers = Histogram::default();
        for pair in headers.windows(2) {
            if let [ScannedHeader::Marker(marker), ScannedHeader::Block(owner @ Owner::Channel(_), block)] = pair
                && block.offset == marker.offset + HEADER_SIZE
            {
                openers.add(*owner, 1);
            }
        }
        let lowest = successors.keys().copied().find(|&owner| self.is_known(owner));
        let mut order = vec![openers.winner().map(|(owner, _)| owner).filter(|o| self.is_known(*o)).or(lowest)?];
        let mut agreeing = 0;
        while order.len() <= successors.len() {
            let (next, votes) = successors.get(order.last()?)?.winner()?;
            agreeing += votes;
            if next == order[0] {
                let all: u64 = successors.values().map(Histogram::total).sum();
                // One wrong address breaks two links, which are more than a tenth of a short file's.
                let is_regular = 10 * agreeing >= 9 * all || agreeing >= FEWEST_LINKS && all <= agreeing + 2;
                let bytes = order.iter().map(|&owner| HEADER_SIZE + u64::from(self.lengths(owner).usual)).sum();
                let places = order.iter().copied().zip(0..).collect();
                let has_a_free_voice = has_voice_twice || before_voice.0.len() > 1;
                let before_voice = before_voice.winner().map(|(owner, _)| owner);
                let exceptions = all - agreeing + self.misnumbered_links(headers, order[0]);
                let is_sure = agreeing >= SURE_LINKS + LINKS_PER_EXCEPTION * exceptions;
                let is_steady = is_regular && order.iter().all(|&owner| !self.lengths(owner).vary);
                return is_steady.then_some(Cycle { places, order, before_voice, bytes, is_sure, has_a_free_voice });
            }
            order.push(next);
        }
        None
    }

    /// Two channels alternate whichever begins a round, so only their numbers show that it is not always the `first`.
    fn misnumbered_links(&self, headers: &[ScannedHeader<'_>], first: Owner) -> u64 {
        let stays_in_a_round = |((one, earlier), (other, later)): &((Owner, BlockPlace), (Owner, BlockPlace))| {
            self.counts_rounds
                && ![first, Owner::Voice].contains(one)
                && *other == first
                && earlier.number == later.number
        };
        links(headers).filter(stays_in_a_round).count() as u64
    }

    pub(super) fn lengths(&self, owner: Owner) -> Lengths {
        self.lengths.get(&owner).copied().unwrap_or_default()
    }

    pub(super) fn owners(&self) -> impl Iterator<Item = (Owner, Lengths)> {
        self.lengths.iter().map(|(owner, lengths)| (*owner, *lengths))
    }

    /// Whether the channels keep to an order for too long to do so by chance.
    pub(super) fn has_a_sure_order(&self) -> bool {
        self.cycle.as_ref().is_some_and(|cycle| cycle.is_sure)
    }

    /// Whether the channels seem to keep to an order, but chance would give it too, or the voice its place.
    pub(super) fn has_a_doubtful_order(&self) -> bool {
        self.cycle.as_ref().is_some_and(|cycle| cycle.has_a_free_voice || !cycle.is_sure)
    }

    /// Whether several channels take turns in the order of their addresses, as a recorder's do. That is seldom chance.
    pub(super) fn keeps_to_the_addresses(&self) -> bool {
        self.cycle.as_ref().is_some_and(|cycle| cycle.order.len() > 1 && cycle.order.is_sorted())
    }

    /// Whether too few headers are left to bear out any order, or that there is none.
    pub(super) fn is_thin(&self) -> bool {
        self.cycle.as_ref().map_or(self.links < SURE_LINKS, |cycle| !cycle.is_sure)
    }

    /// Whether several owners are seen for hardly more than a round, so that nothing shows how they count.
    pub(super) fn has_few_links(&self) -> bool {
        self.lengths.len() > 1 && self.links <= self.lengths.len() as u64 + 1
    }

    /// Whether blocks of their usual lengths may fill just so many bytes. With several lengths, most sizes may be.
    pub(super) fn may_be_whole_blocks(&self, bytes: u64) -> bool {
        let mut strides = self.owners().filter(|(owner, _)| self.is_known(*owner)).map(|(_, lengths)| lengths.usual);
        let first = strides.next().unwrap_or(0);
        strides.any(|other| other != first) || bytes.is_multiple_of(HEADER_SIZE + u64::from(first))
    }

    /// Whether more than a damaged header speaks for this owner.
    pub(super) fn is_known(&self, owner: Owner) -> bool {
        let is_short_file = || self.lengths.values().all(|lengths| lengths.blocks < 2);
        let is_documented = owner == Owner::Voice || owner.address().index().is_some();
        match self.lengths(owner).blocks {
            0 => false,
            1 => is_documented && is_short_file(),
            _ => is_documented || owner.address() != Default::default(),
        }
    }

    /// Whether a block that follows another is out of its turn, or has no number that could be the next.
    pub(super) fn leaps(&self, (owner, number): (Owner, i64), (next_owner, next): (Owner, i64)) -> bool {
        // The voice may take a number in between, and the channels of a round may have the same.
        let steps = match &self.cycle {
            _ if [owner, next_owner].contains(&Owner::Voice) => return false,
            _ if self.voice_shares => 0..=2,
            Some(cycle) if self.counts_rounds && next_owner == cycle.first() => 1..=1,
            Some(_) if self.counts_rounds => 0..=0,
            _ => 0..=1,
        };
        let is_out_of_turn = self.cycle.as_ref().is_some_and(|cycle| cycle.after(owner) != Some(next_owner));
        is_out_of_turn || !steps.contains(&(next - number))
    }

    /// The most by which the numbers of an owner's blocks rise from one to the next.
    pub(super) fn longest_step(&self, owner: Owner) -> i64 {
        let sharing = self.owners().filter(|(other, _)| self.counter(*other) == self.counter(owner)).count() as i64;
        // Without an order, it may come first in one round and last in the next.
        if self.cycle.is_some() { sharing } else { 2 * sharing - 1 }
    }

    pub(super) fn counter(&self, owner: Owner) -> Counter {
        let shares = if owner == Owner::Voice { self.voice_shares } else { self.channels_share };
        if shares { Counter::Shared } else { Counter::Own(owner) }
    }
}
