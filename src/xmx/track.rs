//! One channel's samples in one event.

use std::ops::Range;

use super::runs::{BlockPlace, Run, block_count};
use crate::damage::{RangeSet, overlapping};

/// Its blocks in time order, with lost ones in their places. Positions count bytes from its first sample.
#[derive(Debug, Clone, Default)]
pub(super) struct BlockTrack {
    pub(super) channel: usize,
    pub(super) runs: Vec<Run>,
    /// The position of each run.
    starts: Vec<u64>,
    /// Its length. What is lost at the end is left out, as far back as time zero.
    pub(super) bytes: u64,
    /// They may reach past its length.
    lost: RangeSet,
    suspect: RangeSet,
    /// The blocks of the pre-history, and the trigger's sample within the last of them.
    pub(super) pre_blocks: u64,
    pub(super) trigger_position: u32,
    /// The sample at time zero.
    pub(super) zero: u64,
    /// Its largest magnitude, if the scan has read it as floats and found them all finite.
    pub(super) peak: Option<f32>,
}

/// The block that holds time zero.
#[derive(Debug, Clone, Copy)]
pub(super) struct TriggerBlock {
    pub(super) block: BlockPlace,
    /// How many blocks end with it.
    pub(super) count: u64,
    position: u64,
}

impl BlockTrack {
    /// `lost_bytes` are those of the restored view that are not what was recorded.
    pub(super) fn new(channel: usize, runs: Vec<Run>, lost_bytes: &[Range<u64>]) -> Self {
        let starts: Vec<_> = runs.iter().scan(0, |end, run| Some(std::mem::replace(end, *end + run.bytes()))).collect();
        let bytes = runs.iter().map(Run::bytes).sum();
        let mut track = Self { channel, runs, starts, bytes, ..Self::default() };
        let hit = track.positions(lost_bytes).into_iter().map(|(_, positions)| positions);
        track.lost = hit.chain(track.absent()).collect();
        if let Some(last) = track.lost.last().filter(|last| last.end == bytes) {
            track.bytes = last.start;
        }
        track
    }

    /// Each run, with the position of its first sample.
    pub(super) fn runs_with_positions(&self) -> impl Iterator<Item = (&Run, u64)> {
        self.runs.iter().zip(self.starts.iter().copied())
    }

    /// The positions of the samples that are neither lost nor suspect.
    pub(super) fn trusted(&self) -> impl Iterator<Item = Range<u64>> {
        self.lost.gaps_in(0..self.bytes).flat_map(|kept| self.suspect.gaps_in(kept))
    }

    /// The positions of the blocks that the file has nothing of.
    pub(super) fn absent(&self) -> impl Iterator<Item = Range<u64>> {
        let absent = self.runs.iter().zip(&self.starts).filter(|(run, _)| run.first.is_lost());
        absent.map(|(run, &start)| start..start + run.bytes())
    }

    /// The samples that some ranges of the file touch, each with its range's index.
    pub(super) fn positions(&self, spans: &[Range<u64>]) -> Vec<(usize, Range<u64>)> {
        let mut found = Vec::new();
        for (run, &start) in self.runs.iter().zip(&self.starts).filter(|(run, _)| !run.first.is_lost()) {
            let length = u64::from(run.first.length);
            let position = |offset: u64, round: fn(u64) -> u64| {
                let index = run.count_before(offset).saturating_sub(1);
                start
                    + u64::from(index) * length
                    + round(offset.saturating_sub(run.block(index).samples_at())).min(length)
            };
            for index in overlapping(spans, &(run.first.offset..run.last().end())) {
                let first = position(spans[index].start, |bytes| bytes - bytes % 4);
                let end = position(spans[index].end, |bytes| bytes.saturating_add(3) & !3);
                found.extend((first < end).then_some((index, first..end)));
            }
        }
        found
    }

    /// The highest-numbered block up to `number`.
    pub(super) fn last_up_to(&self, number: i64) -> Option<TriggerBlock> {
        let index = self.runs.partition_point(|run| run.first.number <= number).checked_sub(1)?;
        let (run, count) = (&self.runs[index], self.runs[index].count_up_to(number));
        Some(TriggerBlock {
            block: run.block(count - 1),
            count: block_count(&self.runs[..index]) + u64::from(count),
            position: self.starts[index] + u64::from(count - 1) * u64::from(run.first.length),
        })
    }

    /// Where the samples of one of its blocks start.
    pub(super) fn position_of(&self, block: &BlockPlace) -> u64 {
        let index = self.runs.partition_point(|run| run.first.number <= block.number).saturating_sub(1);
        let run = &self.runs[index];
        self.starts[index] + u64::from(run.count_up_to(block.number).saturating_sub(1)) * u64::from(run.first.length)
    }

    /// The lowest-numbered block after `number`.
    pub(super) fn first_after(&self, number: i64) -> Option<TriggerBlock> {
        let later = self.runs.iter().find_map(|run| run.around(run.count_up_to(number)).1)?;
        self.last_up_to(later.number)
    }

    /// Puts time zero at a sample of this block.
    pub(super) fn set_zero(&mut self, trigger: TriggerBlock, sample: u32) {
        (self.pre_blocks, self.trigger_position) = (trigger.count, sample);
        self.zero = trigger.position / 4 + u64::from(sample);
        if self.bytes > 0 {
            self.bytes = self.bytes.max(4 * self.zero);
        }
    }

    /// Calls `take` with each piece of a range of positions: its size, and its file offset unless it is lost.
    #[inline]
    pub(super) fn pieces(&self, range: Range<u64>, mut take: impl FnMut(usize, Option<u64>)) {
        let mut at = range.start;
        for kept in self.lost.gaps_in(range.clone()).chain(std::iter::once(range.end..range.end)) {
            if at < kept.start {
                take((kept.start - at) as usize, None);
            }
            at = kept.end;
            self.stored_pieces(kept, &mut take);
        }
    }

    #[inline]
    fn stored_pieces(&self, range: Range<u64>, take: &mut impl FnMut(usize, Option<u64>)) {
        let (mut at, first) =
            (range.start, self.starts.partition_point(|&start| start <= range.start).saturating_sub(1));
        for (run, &start) in
            self.runs[first..].iter().zip(&self.starts[first..]).filter(|(run, _)| run.first.length > 0)
        {
            if at >= range.end {
                return;
            }
            let length = u64::from(run.first.length);
            let (mut index, mut within) = (((at - start) / length) as u32, (at - start) % length);
            while at < range.end && index < run.count {
                let size = (length - within).min(range.end - at);
                take(size as usize, Some(run.block(index).samples_at() + within));
                (at, index, within) = (at + size, index + 1, 0);
            }
        }
    }

    /// Where the samples of the blocks that hold some positions lie in the file. A block past `longest` bytes comes in
    /// pieces, and only those that are needed.
    pub(super) fn blocks_around(&self, positions: Range<u64>, longest: u64) -> impl Iterator<Item = Range<u64>> {
        let mut at = positions.start;
        std::iter::from_fn(move || {
            let run =
                self.starts.partition_point(|&start| start <= at).checked_sub(1).filter(|_| at < positions.end)?;
            let (within_run, run) = (at - self.starts[run], &self.runs[run]);
            let length = u64::from(run.first.length);
            let (block, within) = (run.block(within_run.checked_div(length)? as u32), within_run % length);
            let piece = within - within % longest..length.min(within - within % longest + longest);
            at += piece.end - within;
            Some(block.samples_at() + piece.start..block.samples_at() + piece.end)
        })
    }

    /// Whether the block that holds time zero begins with a suspect sample, so that its header may be foreign too.
    /// `None` if there is no such sample.
    pub(super) fn is_trigger_suspect(&self) -> Option<bool> {
        let start = 4 * (self.zero - u64::from(self.trigger_position));
        (self.pre_blocks > 0 && !self.lost.overlaps(&(start..start + 1)))
            .then(|| self.suspect.overlaps(&(start..start + 1)))
    }

    pub(super) fn has_losses(&self) -> bool {
        !self.lost.is_empty()
    }

    /// The bytes of its blocks that are lost behind its last sample.
    pub(super) fn lost_at_its_end(&self) -> u64 {
        self.lost.last().map_or(0, |last| last.end.saturating_sub(self.bytes))
    }

    pub(super) fn lost(&self) -> impl Iterator<Item = Range<u64>> {
        self.lost.within(0..self.bytes)
    }

    pub(super) fn suspect(&self) -> impl Iterator<Item = Range<u64>> {
        self.suspect.within(0..self.bytes)
    }

    /// Gives up the samples in these bytes of the file.
    pub(super) fn lose(&mut self, spans: &[Range<u64>]) {
        let lost = self.positions(spans).into_iter().map(|(_, range)| range);
        self.lost.extend(lost);
    }

    /// Marks the samples in these bytes of the file as kept, but perhaps wrong.
    pub(super) fn mark_suspect(&mut self, spans: &[Range<u64>]) {
        let suspect = self.positions(spans).into_iter().flat_map(|(_, range)| self.lost.gaps_in(range));
        self.suspect.extend(suspect);
    }
}
