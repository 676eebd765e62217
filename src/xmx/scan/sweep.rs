//! Passing regular stretches of blocks on all cores.
//!
//! Each header says where the next one is, so a scan is serial. But most files repeat one round of block lengths, and
//! then the places of the coming headers can be guessed, and read in parallel. A sweep takes blocks only while they
//! are where it guessed and like those a round before, so a wrong guess costs time and nothing else.

use std::collections::VecDeque;
use std::ops::Range;

use super::lanes::{LaneIndex, LaneTable, larger_magnitude};
use super::marks::SampleNotes;

use crate::findings::{Error, Result};
use crate::io::{Source, in_order};
use crate::wire::parse;
use crate::xmx::records::{DataHeader, HEADER_SIZE, Identifier, MOST_CHANNELS};
use crate::xmx::runs::{self, BlockPlace, BlockTraits, Run};

/// Below this, reading through the samples costs less than a system call for each header.
pub(super) const SMALL_BLOCK: u32 = 4096;
/// Larger blocks are not swept, and are read in pieces of this size.
pub(super) const LARGEST_READ: u32 = 1 << 20;
/// Blocks that one thread takes at a time are about this many bytes, or this many if only their headers are read.
const STEP_BYTES: u64 = 256 << 10;
const STEP_HEADERS: u64 = 256;
/// A guess is made after this many regular blocks, or a step's worth of them. It covers some times as many as have
/// been regular, which bounds the work that a file of many short patterns can waste.
const FEWEST_REGULAR: u64 = 128;
const GUESSED_PER_REGULAR: u64 = 32;

/// What a block has in common with the one a round later.
#[derive(Clone, Copy, PartialEq)]
struct BlockShape {
    length: u32,
    leads_nowhere: bool,
    /// `None` for one that is right.
    identifier: Option<Identifier>,
}

impl BlockShape {
    #[inline]
    fn has_identifier_of(self, header: &DataHeader) -> bool {
        self.identifier.map_or(!header.is_mislabelled(), |identifier| identifier == header.identifier)
    }
}

/// The pattern of the latest blocks.
#[derive(Default)]
pub(super) struct BlockPattern {
    recent: VecDeque<BlockShape>,
    /// The blocks in a round.
    period: usize,
    /// How many blocks in a row were like the one a round before, and their bytes.
    regular: u64,
    regular_bytes: u64,
    /// For each lane, how many blocks had been noted at its latest.
    seen_at: Vec<usize>,
    noted: usize,
}

impl BlockPattern {
    #[inline]
    pub(super) fn note(&mut self, lane: usize, header: &DataHeader, block: &BlockPlace) {
        let identifier = block.traits.is_mislabelled.then_some(header.identifier);
        let shape = BlockShape { length: block.length, leads_nowhere: block.traits.leads_nowhere, identifier };
        self.seen_at.resize(self.seen_at.len().max(lane + 1), 0);
        self.noted += 1;
        let since_own = self.noted - std::mem::replace(&mut self.seen_at[lane], self.noted);
        let before = self.recent.len().checked_sub(self.period).and_then(|index| self.recent.get(index));
        if before == Some(&shape) && block.length <= LARGEST_READ {
            (self.regular, self.regular_bytes) = (self.regular + 1, self.regular_bytes + u64::from(block.length));
        } else {
            (self.regular, self.regular_bytes, self.period) = (0, 0, since_own);
        }
        if self.recent.len() as u64 > MOST_CHANNELS {
            self.recent.pop_front();
        }
        self.recent.push_back(shape);
    }

    #[inline]
    pub(super) fn is_steady(&self) -> bool {
        self.regular >= self.period as u64 && (self.regular >= FEWEST_REGULAR || self.regular_bytes >= STEP_BYTES)
    }
}

/// What one step found.
#[derive(Default)]
struct SweptBlocks {
    /// For each lane, its blocks and the largest magnitude in them.
    lanes: Vec<(Vec<Run>, f32)>,
    blocks: u64,
    notes: SampleNotes,
}

/// Where the coming blocks are expected.
struct PredictedPlaces {
    by_owner: LaneIndex,
    /// Each lane's longest block so far. A longer one may cover other blocks, which is for the scan to find out.
    longest: Vec<u32>,
    shapes: Vec<BlockShape>,
    /// The offsets of the headers of one round, and of the header after it.
    round: Vec<u64>,
    reads_samples: bool,
}

impl PredictedPlaces {
    fn period(&self) -> u64 {
        self.shapes.len() as u64
    }

    fn round_bytes(&self) -> u64 {
        self.round[self.round.len() - 1] - self.round[0]
    }

    fn reads_through(&self) -> bool {
        self.reads_samples || self.round_bytes() / self.period() < SMALL_BLOCK.into()
    }

    /// Where the header of the nth block from now would be.
    fn offset(&self, block: u64) -> u64 {
        block / self.period() * self.round_bytes() + self.round[(block % self.period()) as usize]
    }

    /// The lane of a block that has this shape.
    #[inline]
    fn lane_of(&self, header: &DataHeader, shape: BlockShape) -> Option<usize> {
        let lane = self.by_owner.get(header.owner())?;
        let has_length = match header.whole_length() {
            Some(length) if length == shape.length => !shape.leads_nowhere && length <= self.longest[lane],
            _ => shape.leads_nowhere,
        };
        has_length.then_some(lane)
    }

    /// Takes these blocks, up to the first one that is not as guessed or that no data header follows.
    fn swept(&self, source: &Source, blocks: Range<u64>, bytes: &mut Vec<u8>, swept: &mut SweptBlocks) -> Result<()> {
        let (start, reads_through) = (self.offset(blocks.start), self.reads_through());
        bytes.resize((if reads_through { self.offset(blocks.end) - start } else { 0 } + HEADER_SIZE) as usize, 0);
        source.read_at(start, bytes)?;
        swept.lanes.resize_with(self.longest.len(), Default::default);
        swept.blocks = 0;
        let (mut offset, mut turn) = (start, (blocks.start % self.period()) as usize);
        let Some(mut header) = parse(bytes).filter(|header| self.shapes[turn].has_identifier_of(header)) else {
            return Ok(());
        };
        for _ in blocks {
            let shape = self.shapes[turn];
            let Some(lane) = self.lane_of(&header, shape) else { break };
            let traits = BlockTraits {
                leads_nowhere: shape.leads_nowhere,
                is_mislabelled: shape.identifier.is_some(),
                has_trigger: header.has_trigger(),
            };
            let block = BlockPlace { offset, number: header.number.into(), length: shape.length, traits };
            let (samples, behind) = if reads_through {
                bytes[(block.samples_at() - start) as usize..].split_at(shape.length as usize)
            } else {
                source.read_at(block.end(), bytes)?;
                bytes.split_at(0)
            };
            turn = if turn + 1 < self.shapes.len() { turn + 1 } else { 0 };
            let Some(next) = parse(behind).filter(|next| self.shapes[turn].has_identifier_of(next)) else { break };
            let (runs, peak) = &mut swept.lanes[lane];
            runs::push(runs, block);
            let own = if self.reads_samples {
                swept.notes.examine(lane, block.samples_at(), samples, source.len())
            } else {
                f32::NAN
            };
            *peak = larger_magnitude(*peak, own);
            (offset, header, swept.blocks) = (block.end(), next, swept.blocks + 1);
        }
        Ok(())
    }
}

impl BlockPattern {
    /// Takes the blocks of a span that keep to the pattern, and returns the offset of the header after them.
    #[inline(never)]
    pub(super) fn sweep(
        &mut self,
        source: &Source,
        Range { start: offset, end }: Range<u64>,
        lane_table: &mut LaneTable,
        mut sighted: Option<&mut (dyn FnMut(&mut SampleNotes) + Send)>,
    ) -> Result<u64> {
        self.recent.drain(..self.recent.len() - self.period);
        let ends = self.recent.iter().scan(offset, |end, shape| {
            *end += HEADER_SIZE + u64::from(shape.length);
            Some(*end)
        });
        let guess = PredictedPlaces {
            by_owner: lane_table.by_owner.clone(),
            longest: lane_table.states.iter().map(|state| state.longest).collect(),
            shapes: self.recent.iter().copied().collect(),
            round: std::iter::once(offset).chain(ends).collect(),
            reads_samples: sighted.is_some(),
        };
        let rounds_left = end.saturating_sub(offset + HEADER_SIZE) / guess.round_bytes();
        let guessed = (self.regular * GUESSED_PER_REGULAR).min(rounds_left * guess.period());
        let per_step = match guess.reads_through() {
            true => (STEP_BYTES * guess.period() / guess.round_bytes()).max(1),
            false => STEP_HEADERS,
        };
        let blocks = |step: u64| step * per_step..guessed.min((step + 1) * per_step);

        let mut taken = 0;
        // An error of `None` ends the sweep where the guess fails.
        let swept = |step, bytes: &mut Vec<u8>, swept: &mut SweptBlocks| {
            let mut read = |source: &Source| guess.swept(source, blocks(step), bytes, swept);
            if guess.reads_through() { read(source) } else { source.batch(read) }.map_err(Some)
        };
        let done: Result<(), Option<Error>> = in_order(guessed.div_ceil(per_step), swept, |step, swept| {
            for (lane, (runs, peak)) in swept.lanes.iter_mut().enumerate() {
                let peak = std::mem::take(peak);
                runs.drain(..).for_each(|run| lane_table.add(lane, run, peak));
            }
            if let Some(sighted) = &mut sighted {
                sighted(&mut swept.notes);
            }
            taken += swept.blocks;
            source.watch().progress("reading", guess.offset(taken), source.len());
            if taken == blocks(step).end { Ok(()) } else { Err(None) }
        });
        self.recent.rotate_left((taken % guess.period()) as usize);
        if done.is_ok() && taken > 0 {
            self.regular += taken;
        } else {
            (self.regular, self.regular_bytes) = (0, 0);
        }
        done.err().flatten().map_or(Ok(guess.offset(taken)), Err)
    }
}
