//! Putting back bytes that are all there but in the wrong place: clusters that changed places, and repeats.

use std::ops::Range;

use super::chain::HeaderChain;
use super::chain_break::{BreakCause, ChainBreak};
use crate::damage::Edit;

#[derive(Debug, Clone)]
pub(super) struct Move {
    /// A swap or a repeat.
    pub(super) edit: Edit,
    /// The samples do not show which side of a swap these bytes belong to.
    pub(super) suspect: Vec<Range<u64>>,
}

impl Move {
    /// The bytes that are out of place.
    fn spans(&self) -> Vec<&Range<u64>> {
        match &self.edit {
            Edit::Swap(first, second) => vec![first, second],
            Edit::Repeat(span) => vec![span],
            _ => Vec::new(),
        }
    }
}

/// A chain's repeats, and those of the swaps that overlap no other move.
pub(super) fn among(chain: &HeaderChain, swaps: Vec<Move>) -> Vec<Move> {
    let repeat = |chain_break: &ChainBreak| match &chain_break.cause {
        BreakCause::Repeat(span) => Some(Move { edit: Edit::Repeat(span.clone()), suspect: Vec::new() }),
        _ => None,
    };
    let mut moves: Vec<_> = chain.breaks().filter_map(repeat).collect();
    for swap in swaps {
        let taken = || moves.iter().flat_map(Move::spans);
        if swap.spans().iter().all(|own| taken().all(|other| own.end <= other.start || other.end <= own.start)) {
            moves.push(swap);
        }
    }
    moves
}
