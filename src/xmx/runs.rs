//! Where the blocks are. Evenly spaced blocks share one entry, so a regular file of any size needs little memory.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;

use super::records::HEADER_SIZE;
use crate::damage::SECTOR;

/// Each channel's blocks in one event, in file order. The voice comes after the last channel.
pub(super) type Lanes = BTreeMap<usize, Vec<Run>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct BlockPlace {
    /// Of its header.
    pub(super) offset: u64,
    pub(super) number: i64,
    /// Of its samples, in bytes.
    pub(super) length: u32,
    pub(super) traits: BlockTraits,
}

/// What else its header shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct BlockTraits {
    /// The length that it states leads to no header. In a scan, the block's length is then the room up to the next one.
    pub(super) leads_nowhere: bool,
    pub(super) is_mislabelled: bool,
    pub(super) has_trigger: bool,
}

impl BlockPlace {
    pub(super) fn samples_at(&self) -> u64 {
        self.offset + HEADER_SIZE
    }

    pub(super) fn end(&self) -> u64 {
        self.samples_at() + u64::from(self.length)
    }

    /// Whether it fills whole sectors with its header. A foreign page then has its headers just where they are due.
    pub(super) fn is_whole_sectors(&self) -> bool {
        (self.end() - self.offset).is_multiple_of(SECTOR)
    }

    pub(super) fn lost(number: i64, length: u32) -> Self {
        Self { offset: 0, number, length, traits: BlockTraits::default() }
    }

    /// Whether the file has nothing of it, not even the header.
    pub(super) fn is_lost(&self) -> bool {
        self.offset == 0
    }
}

/// Blocks of one channel and one length, with offsets and numbers in even steps.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run {
    pub(super) first: BlockPlace,
    pub(super) count: u32,
    stride: u32,
    pub(super) step: u32,
}

impl Run {
    #[inline]
    pub(super) fn of(first: BlockPlace) -> Self {
        Self { first, count: 1, stride: 0, step: 0 }
    }

    /// Does what pushing each of its blocks would, in a few steps.
    #[inline]
    pub(super) fn append_to(self, runs: &mut Vec<Self>) {
        for index in 0..self.count {
            push(runs, self.block(index));
            if let Some(last) = runs.last_mut().filter(|last| (last.stride, last.step) == (self.stride, self.step))
                && let Some(count) = last.count.checked_add(self.count - index - 1)
            {
                last.count = count;
                return;
            }
        }
    }

    #[inline]
    pub(super) fn block(&self, index: u32) -> BlockPlace {
        let offset = self.first.offset + u64::from(index) * u64::from(self.stride);
        BlockPlace { offset, number: self.first.number + i64::from(index) * i64::from(self.step), ..self.first }
    }

    pub(super) fn last(&self) -> BlockPlace {
        self.block(self.count - 1)
    }

    pub(super) fn blocks(self) -> impl Iterator<Item = BlockPlace> {
        (0..self.count).map(move |index| self.block(index))
    }

    /// Those of its blocks that have these indexes, of which there must be one.
    pub(super) fn part(&self, indexes: Range<u32>) -> Self {
        Self { first: self.block(indexes.start), count: indexes.end - indexes.start, ..*self }
    }

    /// The same blocks, this many bytes further on.
    pub(super) fn moved(self, shift: i64) -> Self {
        Self { first: BlockPlace { offset: self.first.offset.saturating_add_signed(shift), ..self.first }, ..self }
    }

    pub(super) fn bytes(&self) -> u64 {
        u64::from(self.count) * u64::from(self.first.length)
    }

    /// How many of its blocks start before `offset`.
    pub(super) fn count_before(&self, offset: u64) -> u32 {
        offset.saturating_sub(self.first.offset).div_ceil(self.stride.max(1).into()).min(self.count.into()) as u32
    }

    /// How many of its blocks have a number up to `number`.
    pub(super) fn count_up_to(&self, number: i64) -> u32 {
        ((number - self.first.number).div_euclid(self.step.max(1).into()) + 1).clamp(0, self.count.into()) as u32
    }

    /// Whether the block lies where this run would have one with its number.
    pub(super) fn extends_to(&self, block: &BlockPlace) -> bool {
        let distance = (block.number - self.first.number).saturating_mul(self.stride.into());
        self.step == 1 && self.first.offset.checked_add_signed(distance) == Some(block.offset)
    }

    /// Its blocks before index `split`, and from there on, as last and first.
    pub(super) fn around(&self, split: u32) -> (Option<BlockPlace>, Option<BlockPlace>) {
        (split.checked_sub(1).map(|index| self.block(index)), (split < self.count).then(|| self.block(split)))
    }
}

/// Appends a block, to the last run if it fits there.
#[inline]
pub(super) fn push(runs: &mut Vec<Run>, block: BlockPlace) {
    if let Some(run) = runs.last_mut().filter(|run| run.count < u32::MAX) {
        let last = run.last();
        let (stride, step) =
            (u32::try_from(block.offset.wrapping_sub(last.offset)), u32::try_from(block.number - last.number));
        if let (Ok(stride), Ok(step @ 1..)) = (stride, step)
            && (block.length, block.traits, block.is_lost()) == (last.length, last.traits, last.is_lost())
            && (run.count == 1 || (stride, step) == (run.stride, run.step))
        {
            *run = Run { count: run.count + 1, stride, step, ..*run };
            return;
        }
    }
    runs.push(Run::of(block));
}

pub(super) fn blocks(runs: &[Run]) -> impl Iterator<Item = BlockPlace> {
    runs.iter().flat_map(|run| run.blocks())
}

pub(super) fn block_count(runs: &[Run]) -> u64 {
    runs.iter().map(|run| u64::from(run.count)).sum()
}

/// Unwinds a ring: the same blocks, sorted by number.
pub(super) fn by_number(mut runs: Vec<Run>) -> Vec<Run> {
    runs.sort_by_key(|run| run.first.number);
    if runs.windows(2).all(|pair| pair[0].last().number < pair[1].first.number) {
        return runs;
    }
    // A run may leap over others, as the last block of a short ring and the first one after it do.
    let mut heads: BinaryHeap<_> =
        runs.iter().enumerate().map(|(which, run)| Reverse((run.first.number, which, 0))).collect();
    let mut sorted = Vec::new();
    while let Some(Reverse((_, which, index))) = heads.pop() {
        push(&mut sorted, runs[which].block(index));
        heads.extend(
            (index + 1 < runs[which].count).then(|| Reverse((runs[which].block(index + 1).number, which, index + 1))),
        );
    }
    sorted
}

/// The length that most blocks have.
pub(super) fn usual_length(runs: &[Run]) -> u32 {
    let mut counts = BTreeMap::new();
    runs.iter().for_each(|run| *counts.entry(run.first.length).or_insert(0) += u64::from(run.count));
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(length, _)| length)
}

/// The blocks of several channels that start at or after `from`, in file order, each with its channel.
pub(super) fn in_file_order<'a>(
    channels: impl Iterator<Item = (usize, &'a [Run])>,
    from: u64,
) -> impl Iterator<Item = (usize, BlockPlace)> {
    let runs = channels.flat_map(|(channel, runs)| runs.iter().map(move |run| (channel, run)));
    let mut waiting: Vec<_> = runs.filter(|(_, run)| !run.first.is_lost() && run.last().offset >= from).collect();
    waiting.sort_by_key(|(_, run)| run.first.offset);
    let (mut active, mut begun) = (BinaryHeap::<Reverse<(u64, usize, u32)>>::new(), 0);
    std::iter::from_fn(move || {
        while let Some((_, run)) = waiting.get(begun)
            && active.peek().is_none_or(|Reverse((next, ..))| run.first.offset < *next)
        {
            let index = run.count_before(from);
            active.push(Reverse((run.block(index).offset, begun, index)));
            begun += 1;
        }
        let mut top = active.peek_mut()?;
        let Reverse((_, which, index)) = *top;
        let (channel, run) = waiting[which];
        if index + 1 < run.count {
            *top = Reverse((run.block(index + 1).offset, which, index + 1));
        } else {
            std::collections::binary_heap::PeekMut::pop(top);
        }
        Some((channel, run.block(index)))
    })
}

/// The lowest and the highest number.
pub(super) fn number_range(runs: &[Run]) -> (i64, i64) {
    runs.iter().fold((i64::MAX, i64::MIN), |(low, high), run| (low.min(run.first.number), high.max(run.last().number)))
}

/// Whether ranges of numbers have no gap and no repeat, in whatever order they come.
fn tile(ranges: impl Iterator<Item = (i64, i64)>) -> bool {
    let mut streaks: Vec<(i64, i64)> = Vec::new();
    for (first, count) in ranges {
        match streaks.last_mut() {
            Some((_, end)) if *end == first => *end += count,
            _ => streaks.push((first, first + count)),
        }
    }
    streaks.sort_unstable();
    streaks.windows(2).all(|pair| pair[0].1 == pair[1].0)
}

/// Whether the numbers of these channels together have no gap and no repeat.
pub(super) fn is_complete(lanes: &Lanes, channels: &[usize]) -> bool {
    let runs = || channels.iter().map(|channel| (*channel, &lanes[channel][..]));
    if runs().flat_map(|(_, runs)| runs).all(|run| run.step <= 1) {
        return tile(runs().flat_map(|(_, runs)| runs).map(|run| (run.first.number, run.count.into())));
    }
    tile(in_file_order(runs(), 0).map(|(_, block)| (block.number, 1)))
}
