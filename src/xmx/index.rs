//! Where the blocks are. Evenly spaced blocks share one entry, so a regular file of any size needs little memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::records::HEADER_SIZE;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Block {
    /// Of its header.
    pub(super) offset: u64,
    pub(super) number: i64,
    /// The bytes of samples that it was written with.
    pub(super) length: u32,
    /// How many of them, from the start, survive.
    pub(super) good: u32,
}

impl Block {
    pub(super) fn samples_at(&self) -> u64 {
        self.offset + HEADER_SIZE
    }

    pub(super) fn end(&self) -> u64 {
        self.samples_at() + u64::from(self.length)
    }

    pub(super) fn lost(number: i64, length: u32) -> Self {
        Self { offset: 0, number, length, good: 0 }
    }

    /// Whether the file has nothing of it, not even the header.
    pub(super) fn is_lost(&self) -> bool {
        self.offset == 0
    }
}

/// Blocks of one channel and one length, with offsets and numbers in even steps.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run {
    pub(super) first: Block,
    pub(super) count: u32,
    stride: u32,
    pub(super) step: u32,
}

impl Run {
    #[inline]
    pub(super) fn of(first: Block) -> Self {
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
    pub(super) fn block(&self, index: u32) -> Block {
        let offset = self.first.offset + u64::from(index) * u64::from(self.stride);
        Block { offset, number: self.first.number + i64::from(index) * i64::from(self.step), ..self.first }
    }

    pub(super) fn last(&self) -> Block {
        self.block(self.count - 1)
    }

    pub(super) fn blocks(self) -> impl Iterator<Item = Block> {
        (0..self.count).map(move |index| self.block(index))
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
    pub(super) fn extends_to(&self, block: &Block) -> bool {
        let distance = (block.number - self.first.number).saturating_mul(self.stride.into());
        self.step == 1 && self.first.offset.checked_add_signed(distance) == Some(block.offset)
    }

    /// Its blocks before index `split`, and from there on, as last and first.
    pub(super) fn around(&self, split: u32) -> (Option<Block>, Option<Block>) {
        (split.checked_sub(1).map(|index| self.block(index)), (split < self.count).then(|| self.block(split)))
    }
}

/// Appends a block, to the last run if it fits there.
#[inline]
pub(super) fn push(runs: &mut Vec<Run>, block: Block) {
    if let Some(run) = runs.last_mut().filter(|run| run.count < u32::MAX) {
        let last = run.last();
        let (stride, step) =
            (u32::try_from(block.offset.wrapping_sub(last.offset)), u32::try_from(block.number - last.number));
        if let (Ok(stride), Ok(step @ 1..)) = (stride, step)
            && (block.length, block.good, block.is_lost()) == (last.length, last.good, last.is_lost())
            && (run.count == 1 || (stride, step) == (run.stride, run.step))
        {
            *run = Run { count: run.count + 1, stride, step, ..*run };
            return;
        }
    }
    runs.push(Run::of(block));
}

pub(super) fn blocks(runs: &[Run]) -> impl Iterator<Item = Block> {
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
    let mut counts = std::collections::BTreeMap::new();
    runs.iter().for_each(|run| *counts.entry(run.first.length).or_insert(0) += u64::from(run.count));
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(length, _)| length)
}

/// The blocks of several channels that start at or after `from`, in file order, each with its channel.
pub(super) fn in_file_order<'a>(
    channels: impl Iterator<Item = (usize, &'a [Run])>,
    from: u64,
) -> impl Iterator<Item = (usize, Block)> {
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

/// One channel's blocks in one event, in time order and with lost ones in their places.
#[derive(Debug, Clone)]
pub(super) struct Track {
    pub(super) channel: usize,
    pub(super) runs: Vec<Run>,
    /// Where each run starts among the track's bytes.
    starts: Vec<u64>,
    /// Its length. What is lost at the end is left out, as far back as time zero.
    pub(super) bytes: u64,
    /// The blocks of the pre-history, and the trigger's sample within the last of them.
    pub(super) pre_blocks: u64,
    pub(super) trigger_position: u32,
    /// The sample at time zero.
    pub(super) zero: u64,
    /// Its largest magnitude, if the walk has read it as floats and found them all finite.
    pub(super) peak: Option<f32>,
}

impl Track {
    pub(super) fn new(channel: usize, runs: Vec<Run>) -> Self {
        let starts: Vec<_> = runs.iter().scan(0, |end, run| Some(std::mem::replace(end, *end + run.bytes()))).collect();
        let last_good = runs.iter().zip(&starts).rfind(|(run, _)| run.first.good > 0);
        let bytes =
            last_good.map_or(0, |(run, start)| start + run.bytes() - u64::from(run.first.length - run.first.good));
        Self { channel, runs, starts, bytes, pre_blocks: 0, trigger_position: 0, zero: 0, peak: None }
    }

    /// The highest-numbered block up to `number`, how many blocks end with it, and where it starts.
    pub(super) fn last_up_to(&self, number: i64) -> Option<(Block, u64, u64)> {
        let index = self.runs.partition_point(|run| run.first.number <= number).checked_sub(1)?;
        let (run, count) = (&self.runs[index], self.runs[index].count_up_to(number));
        let start = self.starts[index] + u64::from(count - 1) * u64::from(run.first.length);
        Some((run.block(count - 1), block_count(&self.runs[..index]) + u64::from(count), start))
    }

    /// Calls `take` with each piece of a range of the track: its size, and its file offset unless it is lost.
    #[inline]
    pub(super) fn pieces(&self, range: Range<u64>, mut take: impl FnMut(usize, Option<u64>)) {
        let (mut at, first) =
            (range.start, self.starts.partition_point(|&start| start <= range.start).saturating_sub(1));
        for (run, &start) in
            self.runs[first..].iter().zip(&self.starts[first..]).filter(|(run, _)| run.first.length > 0)
        {
            let (length, good) = (u64::from(run.first.length), u64::from(run.first.good));
            let (mut index, mut within) = (((at - start) / length) as u32, (at - start) % length);
            while at < range.end && index < run.count {
                let size = (if within < good { good } else { length } - within).min(range.end - at);
                take(size as usize, (within < good).then(|| run.block(index).samples_at() + within));
                (at, within) = (at + size, within + size);
                if within == length {
                    (index, within) = (index + 1, 0);
                }
            }
            if at >= range.end {
                return;
            }
        }
    }

    /// Where a byte of the file lies among the track's bytes.
    pub(super) fn position_of(&self, offset: u64) -> Option<u64> {
        self.runs.iter().zip(&self.starts).find_map(|(run, start)| {
            let index = run.count_before(offset).checked_sub(1)?;
            let within =
                offset.checked_sub(run.block(index).samples_at()).filter(|&within| within < run.first.good.into())?;
            Some(start + u64::from(index) * u64::from(run.first.length) + within)
        })
    }

    /// The ranges of its bytes that are lost.
    pub(super) fn lost(&self) -> Vec<Range<u64>> {
        let mut lost: Vec<Range<u64>> = Vec::new();
        for (run, &start) in self.runs.iter().zip(&self.starts).filter(|(run, _)| run.first.good < run.first.length) {
            for index in 0..u64::from(run.count) {
                let block = start + index * u64::from(run.first.length);
                let range = block + u64::from(run.first.good)..self.bytes.min(block + u64::from(run.first.length));
                match lost.last_mut() {
                    _ if range.is_empty() => {}
                    Some(last) if last.end == range.start => last.end = range.end,
                    _ => lost.push(range),
                }
            }
        }
        lost
    }
}
