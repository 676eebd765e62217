//! Which events, channels and blocks a miniature has, and what their counts and numbers become without the others.

use std::collections::BTreeSet;
use std::ops::Range;

use super::incidents::{Incident, NearestBlock};
use super::lane::IndexedTrack;
use crate::damage::RangeSet;
use crate::reduce::numbers::{among, narrowed};
use crate::xmx::layout::{EventLayout, Layout};
use crate::xmx::records::CHANNEL_SIZE;
use crate::xmx::runs::BlockPlace;

/// A selection with more would be no miniature.
const MOST_BLOCKS: u64 = 20_000;
/// A channel with this many times fewer blocks than another does not set the length of a round.
const MOST_BLOCKS_IN_A_ROUND: u64 = 16;
/// The channels that are kept though no incident needs them, and the events.
const FIRST_FEW: usize = 2;

#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    /// The rounds that are kept at an event's ends, and on each side of its trigger and of an incident.
    pub(super) margin: u64,
    /// The incidents of each kind that are kept.
    pub(super) places: usize,
    pub(super) has_all_channels: bool,
}

impl Choice {
    pub(super) const ALL: Self = Self { margin: u32::MAX as u64, places: usize::MAX, has_all_channels: true };
}

/// A track, and the indexes of the blocks that are kept of it.
pub(super) struct KeptTrack<'a> {
    pub(super) lane: IndexedTrack<'a>,
    kept: RangeSet,
}

impl KeptTrack<'_> {
    /// How many of its first blocks are kept.
    pub(super) fn kept_of_first(&self, count: u64) -> u64 {
        self.kept.iter().map(|range| range.end.min(count).saturating_sub(range.start)).sum()
    }

    pub(super) fn blocks(&self) -> impl Iterator<Item = (u64, BlockPlace)> {
        self.kept.iter().flat_map(|range| self.lane.blocks(range.clone()))
    }
}

pub(super) struct KeptEvent<'a> {
    /// In the layout.
    pub(super) index: usize,
    pub(super) lanes: Vec<KeptTrack<'a>>,
    /// For each lane, whether it counts its buffers together with others.
    shares_counter: Vec<bool>,
    /// The highest number or count of buffers that its blocks bear out, in the miniature.
    most_buffers: i64,
}

/// A round is one turn of all channels. Faster ones have several blocks in it.
struct RoundCount(u64);

impl RoundCount {
    fn of(lanes: &[IndexedTrack<'_>], voice: usize) -> Self {
        let counts =
            || lanes.iter().filter(|lane| lane.track.channel != voice || lanes.len() == 1).map(|lane| lane.count);
        let most = counts().max().unwrap_or(0);
        Self(counts().filter(|count| count * MOST_BLOCKS_IN_A_ROUND >= most).min().unwrap_or(0).max(1))
    }

    /// A lane has this many blocks in that many rounds. A last round that is not complete does not change its pace.
    fn pace(&self, lane: &IndexedTrack<'_>) -> (u128, u128) {
        let each = ((lane.count + self.0 / 2) / self.0).max(1);
        let is_steady = lane.count.abs_diff(each * self.0) <= each;
        if is_steady { (each.into(), 1) } else { (lane.count.max(1).into(), self.0.into()) }
    }

    fn round_of(&self, lane: &IndexedTrack<'_>, index: u64) -> u64 {
        let (blocks, rounds) = self.pace(lane);
        (u128::from(index) * rounds / blocks) as u64
    }

    fn indexes(&self, lane: &IndexedTrack<'_>, of: &Range<u64>) -> Range<u64> {
        let (blocks, rounds) = self.pace(lane);
        let first_in = |round: u64| ((u128::from(round) * blocks).div_ceil(rounds) as u64).min(lane.count);
        first_in(of.start)..if of.end >= self.0 { lane.count } else { first_in(of.end) }
    }
}

impl<'a> KeptEvent<'a> {
    fn of(layout: &'a Layout, index: usize, nearest_blocks: &[NearestBlock], channels: &[bool], margin: u64) -> Self {
        let lanes: Vec<_> = layout.events[index].tracks.iter().map(IndexedTrack::of).collect();
        let rounds = RoundCount::of(&lanes, layout.table.voice());
        let around = |round: u64| round.saturating_sub(margin)..round + margin + 1;
        let mut kept = vec![0..margin, rounds.0.saturating_sub(margin)..rounds.0];
        for lane in &lanes {
            let hit =
                nearest_blocks.iter().filter(|nearest| nearest.event == index).filter_map(|nearest| nearest.block);
            let hit = hit.filter(|(channel, _)| *channel == lane.track.channel).map(|(_, block)| block);
            let trigger = lane.track.pre_blocks.checked_sub(1);
            kept.extend(hit.chain(trigger).map(|block| around(rounds.round_of(lane, block))));
        }
        let kept = RangeSet::from_iter(kept);
        let shares_counter = lanes.iter().map(|lane| !lane.has_own_counter()).collect();
        let keep = |lane: IndexedTrack<'a>| {
            let ranges = kept.iter().filter(|_| channels[lane.track.channel]);
            KeptTrack { kept: ranges.map(|range| rounds.indexes(&lane, range)).collect(), lane }
        };
        let mut event = Self { index, lanes: lanes.into_iter().map(keep).collect(), shares_counter, most_buffers: 0 };
        event.most_buffers = event.borne_out();
        event
    }

    fn borne_out(&self) -> i64 {
        let lanes = || self.lanes.iter().map(|own| &own.lane);
        let confirmed =
            self.lanes.iter().enumerate().filter_map(|(lane, own)| Some((lane, own.lane.highest_confirmed(lanes())?)));
        let Some((lane, highest)) = confirmed.max_by_key(|(_, number)| *number) else {
            return lanes().map(IndexedTrack::present).sum::<u64>() as i64;
        };
        let blocks = |own: &KeptTrack<'_>| own.kept_of_first(own.lane.count_up_to(highest).max(own.lane.present()));
        self.renumbered(lane, highest).max(self.lanes.iter().map(blocks).sum::<u64>() as i64)
    }

    /// Recovery takes a lone number at its word, though it may be a piece of a customer's text.
    pub(super) fn capped(&self, number: i64) -> i32 {
        narrowed(among(number, 0..=self.most_buffers))
    }

    /// What a number of a lane's counter becomes. That of a block which is left out goes to the one before it.
    pub(super) fn renumbered(&self, lane: usize, number: i64) -> i64 {
        let is_of_counter = |other: &usize| *other == lane || self.shares_counter[lane] && self.shares_counter[*other];
        let left_out = |other: usize| {
            let count = self.lanes[other].lane.count_up_to(number);
            count - self.lanes[other].kept_of_first(count)
        };
        number - (0..self.lanes.len()).filter(is_of_counter).map(left_out).sum::<u64>() as i64
    }

    pub(super) fn event(&self, layout: &'a Layout) -> &'a EventLayout {
        &layout.events[self.index]
    }
}

pub(super) struct Selection<'a> {
    pub(super) choice: Choice,
    /// For each channel, and for the voice.
    pub(super) channels: Vec<bool>,
    pub(super) events: Vec<KeptEvent<'a>>,
}

impl<'a> Selection<'a> {
    /// `None` if it would be too large.
    pub(super) fn of(layout: &'a Layout, incidents: &[Incident], choice: Choice) -> Option<Self> {
        let shown = || incidents.iter().filter(|incident| incident.rank < choice.places);
        let nearest_blocks: Vec<_> = shown().flat_map(|incident| incident.nearest_blocks.iter().copied()).collect();
        let landmarks: BTreeSet<_> = shown().flat_map(Incident::landmarks).collect();
        let is_hit =
            |channel: usize| nearest_blocks.iter().any(|nearest| nearest.block.is_some_and(|(own, _)| own == channel));
        // The voice has no entry, and a lost one cannot be taken out of the table.
        let is_needed = |channel: usize| {
            let entry = layout.table.entries.get(channel).and_then(|entry| entry.offset);
            is_hit(channel) || entry.is_none_or(|at| landmarks.range(at..at + CHANNEL_SIZE).next().is_some())
        };
        let is_kept = |channel: usize| choice.has_all_channels || channel < FIRST_FEW || is_needed(channel);
        let channels: Vec<_> = (0..=layout.table.voice()).map(is_kept).collect();

        let count = layout.events.len();
        let first = 0..(choice.margin as usize).max(FIRST_FEW).min(count);
        let beside_incidents = nearest_blocks.iter().flat_map(|nearest| nearest.event..count.min(nearest.event + 2));
        let indexes: BTreeSet<_> = first.chain(beside_incidents).chain(count.checked_sub(1)).collect();
        let (mut events, mut headers) = (Vec::new(), 0);
        for index in indexes {
            let event = KeptEvent::of(layout, index, &nearest_blocks, &channels, choice.margin);
            headers += 1 + event.lanes.iter().map(|lane| lane.kept_of_first(u64::MAX)).sum::<u64>();
            if headers > MOST_BLOCKS {
                return None;
            }
            events.push(event);
        }
        Some(Self { choice, channels, events })
    }

    pub(super) fn shows(&self, incident: &Incident) -> bool {
        incident.rank < self.choice.places
    }

    /// Without the voice.
    pub(super) fn channel_count(&self) -> usize {
        self.channels.iter().rev().skip(1).filter(|&&is_kept| is_kept).count()
    }
}
