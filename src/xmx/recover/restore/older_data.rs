//! Finding where older data begins behind a recording that was never closed, if its headers fit in seamlessly.
//!
//! The same setup lays the same blocks at the same offsets. Only the samples differ: at one sector every channel jumps.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use crate::damage::{CERTAIN, CONTEXT, Content, Join, RangeSet, SECTOR, alignment_evidence, jump_evidence};
use crate::findings::Result;
use crate::io::{Source, Window};
use crate::xmx::runs::{self, BlockPlace, Run};
use crate::xmx::scan::BlockEnds;

/// Evidence that counts as one channel's jump.
const JUMPS: f64 = CERTAIN / 2.0;
/// A longer block is not searched for the sector.
const LONGEST_SEARCHED: u32 = 1 << 20;
/// Only so many places are weighed in full. A signal with more is full of jumps, and shows nothing.
const MOST_WEIGHED: usize = 256;
/// The bytes next to a place that show whether they are samples at all.
const PROBED_BYTES: usize = 16;
const CONTEXT_BYTES: u64 = 4 * CONTEXT as u64;

/// A place where the samples jump.
#[derive(Debug, Clone)]
pub(super) struct SampleJump {
    pub(super) join: Join,
    /// Whether two channels or more jump, and no more than that run on.
    pub(super) is_general: bool,
}

/// A block, and its channel's block before it.
#[derive(Clone, Copy)]
struct BlockPair {
    block: BlockPlace,
    before: Option<BlockPlace>,
}

struct JumpSearch<'a> {
    source: &'a Source,
    lost: &'a RangeSet,
    channels: usize,
}

impl JumpSearch<'_> {
    /// Fill and other damage explain a jump by themselves.
    fn jump(&self, before: Range<u64>, after: Range<u64>) -> Result<f64> {
        let before = before.start.max(before.end.saturating_sub(CONTEXT_BYTES))..before.end;
        let after = after.start..after.end.min(after.start + CONTEXT_BYTES);
        let mut sides = Vec::new();
        for (range, is_before) in [(before, true), (after, false)] {
            let bytes = self.source.read(range.clone())?;
            let (_, nearest) = bytes.split_at(bytes.len().saturating_sub(PROBED_BYTES));
            let nearest = if is_before { nearest } else { &bytes[..nearest.len()] };
            if self.lost.overlaps(&range) || Content::of_floats(nearest) != Content::Samples {
                return Ok(0.0);
            }
            sides.push(bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect::<Vec<f64>>());
        }
        Ok(jump_evidence(&sides[0], &sides[1]))
    }

    fn join(&self, BlockPair { block, before }: BlockPair) -> Result<f64> {
        let samples = |block: BlockPlace| block.samples_at()..block.end();
        before.map_or(Ok(0.0), |before| self.jump(samples(before), samples(block)))
    }

    /// The likeliest cut in the first half of two rounds of blocks.
    fn weigh(&self, links: &[BlockPair]) -> Result<Option<SampleJump>> {
        let joins = links.iter().map(|&link| self.join(link)).collect::<Result<Vec<_>>>()?;
        let (mut places, mut is_general) = (Vec::new(), BTreeMap::new());
        for (index, BlockPair { block, .. }) in links.iter().enumerate().take(self.channels + 1) {
            let others = &joins[index + 1..joins.len().min(index + self.channels)];
            let sectors = (block.offset.next_multiple_of(SECTOR)..block.end()).step_by(SECTOR as usize);
            for place in sectors.filter(|_| block.length <= LONGEST_SEARCHED) {
                let word = place - place.saturating_sub(block.samples_at()) % 4;
                let own = match place <= block.samples_at() {
                    true => joins[index],
                    false => self.jump(block.samples_at()..word, word..block.end())?,
                };
                let count =
                    |is_counted: fn(f64) -> bool| others.iter().chain([&own]).filter(|&&e| is_counted(e)).count();
                let (jumping, smooth) = (count(|evidence| evidence >= JUMPS), count(|evidence| evidence < -1.0));
                is_general.insert(place, jumping >= 2 && jumping >= smooth);
                places.push((place, alignment_evidence(place) + own + others.iter().sum::<f64>()));
            }
        }
        Ok(Join::among(&places).map(|join| SampleJump { is_general: is_general[&join.likeliest], join }))
    }
}

/// The places at which the channels' blocks jump, in file order.
///
/// A channel's numbers rise by at most `largest_step`. `lost` are the bytes that are known to be damaged.
pub(super) fn sample_jumps(
    source: &Source,
    channels: &[Vec<Run>],
    largest_step: i64,
    lost: &RangeSet,
) -> Result<Vec<SampleJump>> {
    let search = JumpSearch { source, lost, channels: channels.len() };
    let (mut window, mut latest) = (Window::new(source), vec![None::<(BlockPlace, BlockEnds)>; channels.len()]);
    let (mut recent, mut sample_jumps, mut weighed) = (VecDeque::new(), Vec::new(), 0);
    // How many more blocks complete the two rounds around a jump.
    let mut awaited = None;
    let mut blocks = runs::in_file_order(channels.iter().map(Vec::as_slice).enumerate(), 0).peekable();
    while let Some((channel, block)) = blocks.next().filter(|_| weighed < MOST_WEIGHED) {
        let ends = BlockEnds::read(&mut window, block.samples_at()..block.end())?;
        let before = std::mem::replace(&mut latest[channel], ends.map(|ends| (block, ends)));
        let is_next = |before: &BlockPlace| (1..=largest_step).contains(&(block.number - before.number));
        let link = BlockPair { block, before: before.map(|(before, _)| before).filter(is_next) };
        recent.push_back(link);
        let may_jump = || before.zip(ends).is_some_and(|((_, before), ends)| before.may_jump_to(&ends));
        if awaited.is_none() {
            recent.drain(..recent.len().saturating_sub(channels.len() + 1));
            awaited = (may_jump() && search.join(link)? >= JUMPS).then_some(channels.len());
        }
        awaited = awaited.map(|left: usize| left - 1);
        if awaited == Some(0) || awaited.is_some() && blocks.peek().is_none() {
            sample_jumps.extend(search.weigh(recent.make_contiguous())?);
            (awaited, weighed) = (None, weighed + 1);
        }
    }
    Ok(sample_jumps)
}
