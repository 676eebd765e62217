//! Reading ahead of the walk on all cores.
//!
//! Each header says where the next one is, so the walk itself is serial. But most files repeat one round of block
//! lengths, and then the coming headers can be fetched, and the samples between them scanned, in parallel. The walk
//! uses a result only where it arrives at that very block, so a wrong guess costs time and nothing else.

use super::records::{DataHeader, HEADER_SIZE};
use super::walk::Head;
use crate::error::Result;
use crate::io::{Source, in_order};
use crate::recording::kernels::largest_magnitude_in;

/// Below this, reading through the samples costs less than a system call for each header.
pub(super) const SMALL_BLOCK: u32 = 4096;
/// Blocks that one thread takes at a time are about this many bytes, or this many if only their headers are read.
const STEP_BYTES: u64 = 256 << 10;
const STEP_HEADERS: usize = 256;
/// A guess covers as many blocks as have kept to the pattern, within these bounds.
const FEWEST_GUESSED: usize = 128;
const MOST_GUESSED: usize = 16384;
/// Larger blocks are left to the pass that reads samples in chunks.
pub(super) const LARGEST_SCANNED: u32 = 1 << 20;

/// What lies behind one data header.
pub(super) struct Sighting {
    /// Where its samples start and end.
    span: (u64, u64),
    /// The largest magnitude among them, if they were read.
    pub(super) peak: f32,
    pub(super) next: DataHeader,
}

#[derive(Default)]
pub(super) struct Scout {
    pub(super) reads_samples: bool,
    /// The lengths of the latest round of blocks.
    round: Vec<u32>,
    /// The place in `round` of the next block.
    turn: usize,
    /// How many blocks in a row were as long as the one a round before.
    regular: usize,
    /// What each step of the latest guess saw, the first step last.
    sightings: Vec<std::vec::IntoIter<Sighting>>,
}

impl Scout {
    /// Notes a block's length, and returns what is known of the block if it was foreseen.
    #[inline]
    pub(super) fn sighting(
        &mut self,
        source: &Source,
        start: u64,
        length: u32,
        lanes: usize,
    ) -> Result<Option<Sighting>> {
        if self.round.len() != lanes {
            self.round.resize(lanes, 0);
        }
        self.turn = if self.turn + 1 < lanes { self.turn + 1 } else { 0 };
        let is_regular = std::mem::replace(&mut self.round[self.turn], length) == length && length <= LARGEST_SCANNED;
        self.regular = if is_regular { self.regular + 1 } else { 0 };
        if self.sightings.is_empty() && self.regular >= FEWEST_GUESSED.max(lanes) {
            self.look_ahead(source, start)?;
        }
        let sighting = self.sightings.last_mut().and_then(Iterator::next);
        self.sightings.pop_if(|step| step.len() == 0);
        let Some(sighting) = sighting else {
            // Either nothing was guessed, or the guess failed at once and must not be made again right away.
            self.regular *= usize::from(self.regular < FEWEST_GUESSED.max(lanes));
            return Ok(None);
        };
        if sighting.span == (start, start + u64::from(length)) {
            return Ok(Some(sighting));
        }
        (self.sightings, self.regular) = (Vec::new(), 0);
        Ok(None)
    }

    #[inline(never)]
    fn look_ahead(&mut self, source: &Source, start: u64) -> Result<()> {
        let lengths = self.round.iter().cycle().skip(self.turn).take(self.regular.min(MOST_GUESSED));
        let spans = lengths.scan(start, |start, &length| {
            let end = *start + u64::from(length);
            Some((std::mem::replace(start, end + HEADER_SIZE), end))
        });
        let spans: Vec<_> = spans.take_while(|(_, end)| end + HEADER_SIZE <= source.len()).collect();
        let mean =
            self.round.iter().map(|&length| u64::from(length) + HEADER_SIZE).sum::<u64>() / self.round.len() as u64;
        let (reads_samples, reads_through) = (self.reads_samples, self.reads_samples || mean < SMALL_BLOCK.into());
        let steps: Vec<_> =
            spans.chunks(if reads_through { (STEP_BYTES / mean).max(1) as usize } else { STEP_HEADERS }).collect();

        let look = |step: u64, bytes: &mut Vec<u8>, seen: &mut Vec<Sighting>| {
            let spans = steps[step as usize];
            let mut from = spans[0].0;
            bytes.resize(
                if reads_through { spans[spans.len() - 1].1 - from + HEADER_SIZE } else { HEADER_SIZE } as usize,
                0,
            );
            if reads_through {
                source.read_at(from, bytes)?;
            }
            seen.clear();
            seen.reserve(spans.len());
            for &(start, end) in spans {
                if !reads_through {
                    from = end;
                    source.read_at(end, bytes)?;
                }
                let (before, header) = bytes.split_at((end - from) as usize);
                let Some(Head::Block(next)) = Head::exact(header) else { break };
                let peak =
                    if reads_samples { largest_magnitude_in(&before[(start - from) as usize..]) } else { f32::NAN };
                seen.push(Sighting { span: (start, end), peak, next });
            }
            Ok(())
        };
        let mut is_unbroken = true;
        let done = in_order(steps.len() as u64, look, |step, seen| {
            let is_whole = seen.len() == steps[step as usize].len();
            self.sightings.extend((is_unbroken && !seen.is_empty()).then(|| std::mem::take(seen).into_iter()));
            is_unbroken &= is_whole;
            Ok(())
        });
        self.sightings.reverse();
        source.watch().progress("reading", start, source.len());
        done
    }
}
