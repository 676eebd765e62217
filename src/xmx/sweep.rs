//! Passing regular stretches of blocks on all cores.
//!
//! Each header says where the next one is, so the walk itself is serial. But most files repeat one round of block
//! lengths, and then the places of the coming headers can be guessed, and read in parallel. A sweep takes blocks only
//! while they are where it guessed and need no diagnosis, so a wrong guess costs time and nothing else.

use std::ops::Range;

use super::index::{self, Block, Run};
use super::lanes::{Directory, Owner, larger_magnitude};
use super::records::{Address, DataHeader, HEADER_SIZE, Identifier};
use super::walk::Walk;
use crate::error::{Error, Result};
use crate::io::{Source, in_order};
use crate::recording::kernels::largest_magnitude_in;
use crate::wire::parse;

/// Below this, reading through the samples costs less than a system call for each header.
pub(super) const SMALL_BLOCK: u32 = 4096;
/// Larger blocks are left to the pass that reads samples in chunks.
pub(super) const LARGEST_SCANNED: u32 = 1 << 20;
/// Blocks that one thread takes at a time are about this many bytes, or this many if only their headers are read.
const STEP_BYTES: u64 = 256 << 10;
const STEP_HEADERS: u64 = 256;
/// A guess is made after this many regular blocks. It covers a few times as many as have been regular, which bounds
/// the work that a file of many short patterns can waste.
const FEWEST_REGULAR: u64 = 128;
const GUESSED_PER_REGULAR: u64 = 8;

/// The pattern of the latest blocks' lengths.
#[derive(Default)]
pub(super) struct Rhythm {
    /// The lengths of one round, with a place for each lane.
    round: Vec<u32>,
    /// The place in `round` of the next block.
    turn: usize,
    /// How many blocks in a row were as long as the one a round before.
    regular: u64,
}

impl Rhythm {
    #[inline]
    pub(super) fn note(&mut self, length: u32, lanes: usize) {
        if self.round.len() != lanes {
            self.round.resize(lanes, 0);
            self.regular = 0;
        }
        let is_regular = std::mem::replace(&mut self.round[self.turn], length) == length && length <= LARGEST_SCANNED;
        self.regular = if is_regular { self.regular + 1 } else { 0 };
        self.turn = if self.turn + 1 < lanes { self.turn + 1 } else { 0 };
    }

    #[inline]
    pub(super) fn is_steady(&self) -> bool {
        self.regular >= FEWEST_REGULAR.max(self.round.len() as u64)
    }
}

/// What one step found.
#[derive(Default)]
struct Haul {
    /// For each lane, its blocks and the largest magnitude in them.
    lanes: Vec<(Vec<Run>, f32)>,
    blocks: u64,
    /// The lane and the number of the last one.
    last: Option<(usize, i32)>,
    /// The highest number of a block that gives a trigger position.
    marked: Option<i64>,
}

/// Where the coming blocks are expected.
struct Guess<'a> {
    source: &'a Source,
    directory: &'a Directory,
    /// Each lane's longest whole block so far. A longer one may cover other blocks, which is for the walk to find out.
    longest: Vec<u32>,
    /// The offsets of the headers of one round, and of the header after it.
    round: Vec<u64>,
    reads_samples: bool,
}

impl Guess<'_> {
    fn lanes(&self) -> u64 {
        self.round.len() as u64 - 1
    }

    fn round_bytes(&self) -> u64 {
        self.round[self.round.len() - 1] - self.round[0]
    }

    fn reads_through(&self) -> bool {
        self.reads_samples || self.round_bytes() / self.lanes() < SMALL_BLOCK.into()
    }

    /// Where the header of the nth block from now would be.
    fn offset(&self, block: u64) -> u64 {
        block / self.lanes() * self.round_bytes() + self.round[(block % self.lanes()) as usize]
    }

    /// The lane of a block that has this length and is in no way odd.
    #[inline]
    fn lane_of(&self, header: &DataHeader, length: u32) -> Option<usize> {
        let is_sound = match header.identifier {
            Identifier::DATA => length.is_multiple_of(4),
            Identifier::VOICE => header.address() == Address::default(),
            _ => false,
        };
        let lane = self.directory.get(Owner::of(header))?;
        (is_sound && header.length == length as i32 && length <= self.longest[lane]).then_some(lane)
    }

    /// Takes these blocks, up to the first one that is not as guessed or that no data header follows.
    fn haul(&self, blocks: Range<u64>, bytes: &mut Vec<u8>, haul: &mut Haul) -> Result<()> {
        let (start, reads_through) = (self.offset(blocks.start), self.reads_through());
        bytes.resize((if reads_through { self.offset(blocks.end) - start } else { 0 } + HEADER_SIZE) as usize, 0);
        self.source.read_at(start, bytes)?;
        haul.lanes.resize_with(self.longest.len(), Default::default);
        (haul.blocks, haul.last, haul.marked) = (0, None, None);
        let Some(mut header) = parse::<DataHeader>(bytes) else { return Ok(()) };
        let lengths = self.round.windows(2).map(|pair| (pair[1] - pair[0] - HEADER_SIZE) as u32).cycle();
        let mut offset = start;
        for (length, _) in lengths.skip((blocks.start % self.lanes()) as usize).zip(blocks) {
            let Some(lane) = self.lane_of(&header, length) else { break };
            let block = Block { offset, number: header.number.into(), length, good: length };
            let (samples, behind) = if reads_through {
                bytes[(block.samples_at() - start) as usize..].split_at(length as usize)
            } else {
                self.source.read_at(block.end(), bytes)?;
                bytes.split_at(0)
            };
            let is_block = |next: &DataHeader| matches!(next.identifier, Identifier::DATA | Identifier::VOICE);
            let Some(next) = parse(behind).filter(is_block) else { break };
            let (runs, peak) = &mut haul.lanes[lane];
            index::push(runs, block);
            *peak = if self.reads_samples { larger_magnitude(*peak, largest_magnitude_in(samples)) } else { f32::NAN };
            if header.trigger_position > 0 && header.identifier == Identifier::DATA {
                haul.marked = haul.marked.max(Some(block.number));
            }
            (haul.blocks, haul.last) = (haul.blocks + 1, Some((lane, header.number)));
            (offset, header) = (block.end(), next);
        }
        Ok(())
    }
}

impl Walk<'_> {
    /// Takes the blocks from `offset` on that keep to the rhythm, and returns the offset of the header after them.
    #[inline(never)]
    pub(super) fn sweep(&mut self, offset: u64) -> Result<u64> {
        let Rhythm { round, turn, regular } = &mut self.rhythm;
        let lengths = round[*turn..].iter().chain(&round[..*turn]);
        let ends = lengths.scan(offset, |end, &length| {
            *end += HEADER_SIZE + u64::from(length);
            Some(*end)
        });
        let guess = Guess {
            source: self.source,
            directory: &self.directory,
            longest: self.lanes.iter().map(|lane| lane.longest_whole).collect(),
            round: std::iter::once(offset).chain(ends).collect(),
            reads_samples: self.reads_samples,
        };
        let rounds_left = self.source.len().saturating_sub(offset + HEADER_SIZE) / guess.round_bytes();
        let guessed = (*regular * GUESSED_PER_REGULAR).min(rounds_left * guess.lanes());
        let per_step = match guess.reads_through() {
            true => (STEP_BYTES * guess.lanes() / guess.round_bytes()).max(1),
            false => STEP_HEADERS,
        };
        let blocks = |step: u64| step * per_step..guessed.min((step + 1) * per_step);

        let mut taken = 0;
        // An error of `None` ends the sweep where the guess fails.
        let haul = |step, bytes: &mut Vec<u8>, haul: &mut Haul| guess.haul(blocks(step), bytes, haul).map_err(Some);
        let done: Result<(), Option<Error>> = in_order(guessed.div_ceil(per_step), haul, |step, haul| {
            for (index, (runs, peak)) in haul.lanes.iter_mut().enumerate().filter(|(_, (runs, _))| !runs.is_empty()) {
                let lane = &mut self.lanes[index];
                self.used_lanes.extend(lane.runs.is_empty().then_some(index));
                lane.note_scanned(index::block_count(runs), std::mem::take(peak));
                runs.drain(..).for_each(|run| lane.add(run));
            }
            self.last_block = haul.last.or(self.last_block);
            self.event.iter_mut().for_each(|event| event.marked = event.marked.max(haul.marked));
            taken += haul.blocks;
            guess.source.watch().progress("reading", guess.offset(taken), guess.source.len());
            if taken == blocks(step).end { Ok(()) } else { Err(None) }
        });
        *turn = ((*turn as u64 + taken) % guess.lanes()) as usize;
        *regular = if done.is_ok() && taken > 0 { *regular + taken } else { 0 };
        done.err().flatten().map_or(Ok(guess.offset(taken)), Err)
    }
}
