//! The numbers that a counter must have begun and ended with.

use std::collections::BTreeMap;

use super::context::OrderContext;
use super::pre_history::PreHistory;
use crate::xmx::records::{EventHeader, HEADER_SIZE};
use crate::xmx::recover::draft::{EventDraft, Gap, GapKind};
use crate::xmx::runs::{self, Lanes, Run, number_range};

/// A voice with its own counter begins with 1, or with the number of the first buffer behind the ring.
pub(super) fn usual_voice_starts(first_data: i64) -> [i64; 2] {
    [1, first_data]
}

impl OrderContext<'_> {
    /// The number of the voice's first block, if damage has taken it. Only the rounds before the first one that is left
    /// tell how many are gone. If they point to no usual start, the voice's time is in doubt.
    pub(super) fn voice_start(
        &mut self,
        draft: &EventDraft,
        lanes: &Lanes,
        sharing: &[usize],
        pre: Option<PreHistory>,
    ) -> Option<i64> {
        let stated = draft.filled_header().map(|header| i64::from(header.first_data_buffer));
        let by_ring = pre.map(|pre| pre.last + 1);
        let (runs, first_data) =
            (&lanes[&self.voice], stated.or(by_ring).or(self.usual_start.filter(|_| self.is_untriggered))?);
        let first = runs[0].first;
        draft.damage_in(0..first.offset).filter(|_| first.number > 1)?;
        let channels = || lanes.range(..self.voice).flat_map(|(_, runs)| runs);
        let next =
            channels().filter_map(|run| run.around(run.count_before(first.offset)).1).min_by_key(|block| block.offset);
        let last = || channels().map(|run| run.last().number + 1).max();
        let rounds = (next.map(|block| block.number).or_else(last)? - first_data) / sharing.len().max(1) as i64;
        let start = first.number - (rounds - 1).max(0);
        if usual_voice_starts(first_data).contains(&start) {
            return (start < first.number).then_some(start);
        }
        self.suspect.extend(runs::blocks(runs).map(|block| block.offset..block.end()));
        None
    }

    /// The first and last number that a counter must have had, where that is beyond the blocks that are left.
    ///
    /// Any start is legal, so it takes damage in that place, or all other channels, to show that a first block is gone.
    pub(super) fn bounds(
        &self,
        draft: &EventDraft,
        lanes: &Lanes,
        ranges: &BTreeMap<usize, (i64, i64)>,
        channels: &[usize],
        pre: Option<PreHistory>,
    ) -> (Option<i64>, Option<i64>) {
        let own =
            || channels.iter().filter_map(|channel| lanes.get(channel)).map(|runs| (number_range(runs), runs[0].first));
        let (Some(lowest), Some(highest)) =
            (own().map(|(range, _)| range.0).min(), own().map(|(range, _)| range.1).max())
        else {
            return (None, None);
        };
        let first = own().map(|(_, block)| block).min_by_key(|block| block.offset);
        let Some(first) = first else { return (None, None) };
        let others = || ranges.iter().filter(|(channel, _)| !channels.contains(channel)).map(|(_, range)| *range);
        let header = draft.filled_header();
        let start_ends =
            pre.map_or(first.offset, |pre| pre.end.map_or(draft.span.end, |end| end.saturating_sub(HEADER_SIZE + 1)));
        // Where the next event comes early too, the ring is shorter than it was.
        let is_ring_short = draft.has_wrong_next
            && pre.is_some_and(|pre| {
                pre.end.is_some()
                    && lanes.range(..self.voice).flat_map(|(_, runs)| runs).any(|run| {
                        run.around(run.count_up_to(pre.last)).1.is_some_and(|block| block.offset < start_ends)
                    })
            });
        let is_damaged = header.is_none() || is_ring_short || draft.damage_in(0..start_ends).is_some();
        if !is_damaged && pre.is_none() && draft.is_off_by_sectors() {
            let start = header.map(|header| i64::from(header.first_data_buffer));
            // Unless no channel begins as the header says, which is then legal.
            return (start.filter(|&start| start < lowest && others().any(|other| other.0 == start)), None);
        } else if !is_damaged {
            let start = header
                .map(|header| i64::from(header.first_data_buffer))
                .filter(|&start| pre.is_none() && start == lowest - 1);
            let is_the_exception = |start: &i64| {
                others().count() > 0
                    && others().all(|other| other.0 == *start)
                    && others().any(|other| other.1 >= highest)
            };
            return (start.filter(is_the_exception), None);
        }

        let capacity = |gap: &Gap| match gap.kind {
            GapKind::Slots => 0,
            GapKind::Hole(bytes) => bytes,
            GapKind::End => start_ends.saturating_sub(gap.span.start),
        };
        let bytes: u64 = draft.gaps.iter().take_while(|gap| gap.span.start <= start_ends).map(capacity).sum();
        // Without a header the channels must come to one start, however long their blocks are.
        let longest = lanes.values().map(|runs| runs[0].first.length).max().filter(|_| header.is_none());
        let room = (bytes.div_ceil(HEADER_SIZE + u64::from(longest.unwrap_or(first.length))) + 1) as i64;
        let turns = if channels.len() > 1 { 1 } else { ranges.len() as i64 };
        let stated: Vec<i64> = match (header, pre) {
            (Some(header), None) => vec![header.first_data_buffer.into()],
            (Some(header), Some(pre)) => [self.without_voice(channels).len() as i64, 1]
                .map(|each| pre.last + 1 - i64::from(header.pre_history_buffers) * each)
                .into(),
            (None, None) => self.usual_start.into_iter().collect(),
            (None, Some(_)) => Vec::new(),
        };
        // What the header says must fit into the damage for all channels, or else agree with another channel.
        let earliest = others().map(|other| other.0).filter(|_| pre.is_none()).fold(lowest, i64::min);
        let stated =
            stated.into_iter().filter(|start| (earliest - start) * turns < room + turns && lowest - start <= room);
        let seen = others().map(|other| other.0).filter(|start| lowest - start <= room);
        // Under a shared counter the first round must be whole, or the channels that it misses would come early.
        let is_shared = channels.len() > 1 && header.is_none() && !channels.contains(&self.voice);
        let round_start =
            is_shared.then(|| lowest - (lowest - ranges[&channels[0]].0).rem_euclid(channels.len() as i64));
        let start = stated.chain(seen).chain(round_start).filter(|&start| start < lowest).min();
        (start, pre.map(|pre| pre.last).filter(|&last| last > highest))
    }
}

/// The number of a counter's first or last block, if it has the one that lies just beyond the other end.
///
/// That leaves no gap and no repeat, so only the start that the header and all other channels have gives it away.
pub(super) fn stray_at_an_end(
    header: &EventHeader,
    lanes: &Lanes,
    channels: &[usize],
    ranges: &BTreeMap<usize, (i64, i64)>,
) -> Option<i64> {
    let (start, runs) = (i64::from(header.first_data_buffer), || channels.iter().flat_map(|channel| &lanes[channel]));
    let lowest = runs().map(|run| run.first.number).min()?;
    let highest = runs().map(|run| run.last().number).max()?;
    let first = runs().map(|run| run.first).min_by_key(|block| block.offset)?.number;
    let last = runs().map(Run::last).max_by_key(|block| block.offset)?.number;
    let stray = if (first, last, lowest) == (start, lowest, start - 1) {
        lowest
    } else if (first, last, lowest) == (highest, highest - 1, start + 1) {
        highest
    } else {
        return None;
    };
    ranges.iter().all(|(other, range)| channels.contains(other) || [start, stray].contains(&range.0)).then_some(stray)
}

/// The same for the voice, which has only its usual starts to go by.
pub(super) fn stray_in_the_voice(header: &EventHeader, runs: &[Run]) -> Option<i64> {
    let (starts, mut blocks) = (usual_voice_starts(header.first_data_buffer.into()), runs::blocks(runs));
    let (first, second, last) = (blocks.next()?.number, blocks.next()?.number, runs.last()?.last());
    if starts.contains(&first) {
        let is_in_ring = u64::try_from(header.data_offset).is_ok_and(|data| last.offset < data);
        (last.number == first - 1 && !is_in_ring).then_some(last.number)
    } else {
        starts.contains(&(second - 1)).then_some(first)
    }
}
