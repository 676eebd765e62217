//! A track's blocks by their index in time. Lost blocks have an index too, so that a gap stays one.

use std::ops::Range;

use crate::xmx::records::Address;
use crate::xmx::runs::{BlockPlace, Run, usual_length};
use crate::xmx::track::BlockTrack;

/// Under a shared counter, even the fastest channel skips a number after this many blocks.
const BLOCKS_PER_SHARED_LEAP: u64 = 16;
/// No recorder counts this many buffers in an event. Four bytes of text or a float read as more.
const MOST_BUFFERS: i64 = 1 << 28;
/// From a channel's block to its next, when all channels share a counter.
const LONGEST_STEP: i64 = Address::COUNT as i64;

pub(super) struct IndexedTrack<'a> {
    pub(super) track: &'a BlockTrack,
    /// The index of each run's first block.
    firsts: Vec<u64>,
    pub(super) count: u64,
    pub(super) usual_length: u32,
}

impl<'a> IndexedTrack<'a> {
    pub(super) fn of(track: &'a BlockTrack) -> Self {
        let (mut firsts, mut count) = (Vec::new(), 0);
        for run in &track.runs {
            firsts.push(count);
            count += u64::from(run.count);
        }
        Self { track, firsts, count, usual_length: usual_length(&track.runs) }
    }

    pub(super) fn count_up_to(&self, number: i64) -> u64 {
        let runs = &self.track.runs;
        let last = runs.partition_point(|run| run.first.number <= number).checked_sub(1);
        last.map_or(0, |last| self.firsts[last] + u64::from(runs[last].count_up_to(number)))
    }

    /// The lowest and the highest number; both 0 without blocks.
    pub(super) fn numbers(&self) -> (i64, i64) {
        let runs = &self.track.runs;
        runs.first().zip(runs.last()).map_or((0, 0), |(first, last)| (first.first.number, last.last().number))
    }

    /// Whether no other channel's numbers lie between its own. A few wrong ones do not count.
    pub(super) fn has_own_counter(&self) -> bool {
        let runs = &self.track.runs;
        let within_runs: u64 = runs.iter().filter(|run| run.step > 1).map(|run| u64::from(run.count) - 1).sum();
        let between_runs = runs.windows(2).filter(|pair| pair[1].first.number > pair[0].last().number + 1).count();
        (within_runs + between_runs as u64) * BLOCKS_PER_SHARED_LEAP < self.count
    }

    /// The blocks that the file has.
    pub(super) fn present(&self) -> u64 {
        self.track.runs.iter().filter(|run| !run.first.is_lost()).map(|run| u64::from(run.count)).sum()
    }

    /// The highest number in the file that follows closely on another one. Of only two blocks, recovery may have
    /// believed the wrong one, so then one of the `others` must have about the same.
    pub(super) fn highest_confirmed<'b>(&self, others: impl Iterator<Item = &'b IndexedTrack<'b>>) -> Option<i64> {
        let highest = self.highest_in_a_row()?;
        let mut others = others.filter(|other| other.track.channel != self.track.channel);
        let is_near = |other: &IndexedTrack<'_>| other.numbers().1.abs_diff(highest) <= LONGEST_STEP.unsigned_abs();
        (self.present() > 2 || others.any(is_near)).then_some(highest)
    }

    fn highest_in_a_row(&self) -> Option<i64> {
        let runs = self.track.runs.iter().filter(|run| !run.first.is_lost());
        let ends = runs.flat_map(|run| (run.count.saturating_sub(2)..run.count).map(|index| run.block(index).number));
        let numbers: Vec<_> = ends.filter(|number| *number < MOST_BUFFERS).collect();
        numbers.windows(2).filter(|pair| (1..=LONGEST_STEP).contains(&(pair[1] - pair[0]))).map(|pair| pair[1]).max()
    }

    pub(super) fn blocks(&self, indexes: Range<u64>) -> impl Iterator<Item = (u64, BlockPlace)> {
        (indexes.start..indexes.end.min(self.count)).map(|index| {
            let run = self.firsts.partition_point(|&first| first <= index) - 1;
            (index, self.track.runs[run].block((index - self.firsts[run]) as u32))
        })
    }

    /// The offset and the index of the last block in the file that starts at or before a byte.
    pub(super) fn block_before(&self, offset: u64) -> Option<(u64, u64)> {
        let runs = self.track.runs.iter().zip(&self.firsts);
        let begun = runs.filter(|(run, _)| !run.first.is_lost() && run.first.offset <= offset);
        let last_of = |(run, first): (&Run, &u64)| {
            let index = run.count_before(offset.saturating_add(1)).saturating_sub(1);
            (run.block(index).offset, first + u64::from(index))
        };
        begun.map(last_of).max()
    }
}
