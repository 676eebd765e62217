//! An event's pre-history: whether it has one, and where it ends.

use super::context::OrderContext;
use crate::damage::SECTOR;
use crate::xmx::fault::Fault;
use crate::xmx::records::HEADER_SIZE;
use crate::xmx::recover::draft::{EventDraft, Gap, GapKind};
use crate::xmx::runs::{BlockPlace, Lanes, Run};
use crate::xmx::track::BlockTrack;

#[derive(Debug, Clone, Copy)]
pub(super) struct PreHistory {
    /// The number of its last buffer.
    pub(super) last: i64,
    /// Where the blocks after it start, if the header's fields agree with each other.
    pub(super) end: Option<u64>,
}

impl PreHistory {
    /// Four fields and the trigger positions bear witness, so that no single wrong one decides.
    pub(super) fn of(event: &EventDraft, lanes: &Lanes, voice: usize, is_untriggered: bool) -> Option<Self> {
        let first = lanes.range(..voice).map(|(_, runs)| runs[0].first).min_by_key(|block| block.offset)?;
        let Some(header) = event.filled_header() else {
            let wraps = |runs: &Vec<Run>| {
                let wrap = runs.windows(2).find(|pair| pair[1].first.number < pair[0].last().number);
                wrap.map(|pair| pair[0].last().number)
            };
            let channels = || lanes.range(..voice).map(|(_, runs)| runs);
            let marked = channels().flatten().filter(|run| run.first.traits.has_trigger).map(|run| run.last().number);
            let last = marked.max().or_else(|| channels().filter_map(wraps).max().filter(|_| !is_untriggered))?;
            return Some(Self { last, end: None });
        };
        let damage = event.damage_in(0..u64::MAX).map_or(u64::MAX, |gap| gap.span.start);
        let data = event.data_offset();
        let by_offset = data.is_some_and(|data| data > first.offset.min(damage) + HEADER_SIZE);
        let by_count = header.pre_history_buffers > 0;
        let (last, first_data) = (i64::from(header.last_pre_history), i64::from(header.first_data_buffer));
        let (by_last, by_first) = (last >= first.number, first_data > first.number);
        let by_trigger = lanes.range(..voice).flat_map(|(_, runs)| runs).any(|run| run.first.traits.has_trigger);
        let is_there = by_offset && (by_count || by_last) || by_count && by_last && (by_first || by_trigger);
        is_there.then(|| Self { last, end: data.filter(|_| by_offset && first_data == last + 1) })
    }

    /// Whether the block at `offset` may have this number.
    pub(super) fn admits(self, offset: u64, number: i64) -> bool {
        self.end.is_none_or(|end| (offset + HEADER_SIZE < end) == (number <= self.last))
    }

    /// The number of the one block that is on the wrong side of the trigger, if it is not one that borders on it.
    pub(super) fn stray<'a>(self, runs: impl Iterator<Item = &'a Run>) -> Option<i64> {
        let end = self.end?.saturating_sub(HEADER_SIZE);
        let mut misplaced = runs.flat_map(|run| {
            let (by_place, by_number) = (run.count_before(end), run.count_up_to(self.last));
            (by_place.min(by_number)..by_place.max(by_number)).map(|index| run.block(index).number)
        });
        misplaced.next().filter(|number| misplaced.next().is_none() && !(self.last..=self.last + 1).contains(number))
    }
}

/// The blocks on either side of a cut through every run, as the last ones before and the first ones after.
fn sides(tracks: &[BlockTrack], split: impl Fn(&Run) -> u32) -> (Vec<BlockPlace>, Vec<BlockPlace>) {
    let runs = tracks.iter().flat_map(|track| &track.runs).filter(|run| !run.first.is_lost());
    let (before, after): (Vec<_>, Vec<_>) = runs.map(|run| run.around(split(run))).unzip();
    (before.into_iter().flatten().collect(), after.into_iter().flatten().collect())
}

impl OrderContext<'_> {
    /// Checks the data offset and the last pre-history buffer against each other, and returns the right offset.
    pub(super) fn check_boundary(
        &mut self,
        event: &EventDraft,
        tracks: &[BlockTrack],
        pre: &mut Option<PreHistory>,
        is_excused: bool,
    ) -> u64 {
        let channels = &tracks[..tracks.partition_point(|track| track.channel < self.voice)];
        let is_header = |offset: u64| {
            offset == event.span.end
                || sides(tracks, |run| run.count_before(offset)).1.iter().any(|block| block.offset == offset)
        };
        let is_damaged = |offset: u64| {
            let covers = |gap: &Gap| {
                gap.span.start <= offset && (offset <= gap.span.end + HEADER_SIZE || gap.kind == GapKind::End)
            };
            event.gaps.iter().any(|gap| gap.is_damage() && covers(gap))
        };
        let (header, at) = (event.filled_header(), event.span.start);
        let stated = header.and(event.data_offset());
        let offsets = stated.iter().flat_map(|&offset| [offset, offset.saturating_sub(HEADER_SIZE)]);
        let readings: Vec<_> = offsets.filter(|&offset| is_header(offset)).collect();

        if let (Some(header), Some(pre), Some(&offset)) = (header, pre.as_mut(), readings.first())
            && i64::from(header.first_data_buffer) != pre.last + 1
        {
            let (before, after) = sides(channels, |run| run.count_before(offset));
            let lowest_after = after.iter().map(|block| block.number).min().unwrap_or(i64::MAX);
            if let Some(highest) = before
                .iter()
                .map(|block| block.number)
                .max()
                .filter(|&highest| highest < lowest_after && !(highest..lowest_after).contains(&pre.last))
            {
                self.faults.push(Fault::LastPreHistory { at, event: self.event, found: pre.last, right: highest });
                pre.last = highest;
            }
        }

        let (before, after) = sides(channels, |run| pre.map_or(0, |pre| run.count_up_to(pre.last)));
        let earliest =
            before.iter().map(BlockPlace::end).max().unwrap_or(event.span.start + HEADER_SIZE).min(event.span.end);
        let latest = after.iter().map(|block| block.offset).min().unwrap_or(event.span.end);
        // Where the channels count differently, no one place divides them by number.
        let fitting = readings.iter().find(|offset| earliest > latest || (earliest..=latest).contains(offset));
        if let Some(stated) = stated.filter(|_| fitting.is_some() || channels.is_empty()) {
            return stated;
        }
        let right = if earliest < latest && is_header(earliest) { earliest } else { latest };
        let is_excused = is_excused || stated.map_or(event.shifted_from.is_some(), is_damaged);
        if let Some(header) = header.filter(|_| !channels.is_empty() && !is_excused) {
            self.faults.push(Fault::DataOffset { at, event: self.event, found: header.data_offset, right });
            // Two offsets that are too large by the same sectors mean that the ring has lost them, at a place unknown.
            let excess = header.next_event.saturating_add(event.drift).saturating_sub_unsigned(event.span.end);
            if excess > 0 && excess % SECTOR as i64 == 0 && stated == right.checked_add_signed(excess) {
                self.suspect.push(at..right);
            }
        }
        right
    }
}
