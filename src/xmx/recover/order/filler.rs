//! Standing in for the blocks whose numbers are missing.

use std::collections::BTreeMap;
use std::ops::Range;

use super::ownership::{HeldNumbers, SharedRounds};
use crate::xmx::records::HEADER_SIZE;
use crate::xmx::runs::{self, BlockPlace, Lanes};

/// What is lost may add up to as much as the file could hold, and this much more.
const ALLOWANCE: Budget = Budget { bytes: 4 << 20, blocks: 1024 };

/// How much more lost blocks may stand for, so that a wild number can make neither a file nor its index huge.
#[derive(Debug, Clone, Copy)]
pub(super) struct Budget {
    bytes: u64,
    blocks: u64,
}

impl Budget {
    pub(super) fn for_file_of(bytes: u64) -> Self {
        Self { bytes: bytes + ALLOWANCE.bytes, blocks: bytes / HEADER_SIZE + ALLOWANCE.blocks }
    }

    fn less(self, blocks: u64, bytes_each: u64) -> Option<Self> {
        let bytes = self.bytes.checked_sub(blocks.checked_mul(bytes_each)?)?;
        Some(Self { bytes, blocks: self.blocks.checked_sub(blocks)? })
    }
}

/// Gives lost blocks their channels.
pub(super) struct GapFiller<'a> {
    pub(super) channels: &'a [usize],
    /// Those of them that have a pre-history, which the voice has not.
    pub(super) in_ring: &'a [usize],
    pub(super) last_in_ring: Option<i64>,
    pub(super) usual: BTreeMap<usize, u32>,
    pub(super) turns: HeldNumbers,
    /// A number that starts a round.
    pub(super) base: i64,
}

impl GapFiller<'_> {
    fn channel_of(&mut self, number: i64) -> usize {
        if let [only] = self.channels {
            return *only;
        }
        let among = if self.last_in_ring.is_some_and(|last| number <= last) { self.in_ring } else { self.channels };
        let rounds = SharedRounds { base: self.base, length: among.len() };
        let channel = self.turns.whose_turn(number, rounds, among).unwrap_or(self.channels[0]);
        self.turns.give(channel, number);
        channel
    }

    /// Adds a lost block for each number, if the budget allows. Returns the first one's channel and the bytes of all.
    pub(super) fn fill(
        &mut self,
        numbers: Range<i64>,
        skipped_numbers: i64,
        lanes: &mut Lanes,
        budget: &mut Budget,
    ) -> Option<(usize, u64)> {
        let largest = HEADER_SIZE + u64::from(self.usual.values().copied().max().unwrap_or(0));
        *budget = budget.less((numbers.end - numbers.start) as u64, largest)?;
        let (mut first, mut bytes) = (None, 0);
        for number in numbers {
            let channel = self.channel_of(number);
            runs::push(
                lanes.entry(channel).or_default(),
                BlockPlace::lost(number - skipped_numbers, self.usual[&channel]),
            );
            (first, bytes) = (first.or(Some(channel)), bytes + HEADER_SIZE + u64::from(self.usual[&channel]));
        }
        Some((first?, bytes))
    }
}
