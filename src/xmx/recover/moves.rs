//! Putting back bytes that are all there but in the wrong place: clusters that changed places, and repeats.

use std::ops::Range;

use super::chain::HeaderChain;
use super::chain_break::{BreakCause, ChainBreak};
use super::context::RecoveryContext;
use super::links::Link;
use super::swaps::{self, Swap};
use crate::damage::Edit;
use crate::findings::Result;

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

/// The moves that a chain's breaks and the broken links point to, none of which overlap.
pub(super) fn find(context: &RecoveryContext<'_>, chain: &HeaderChain, links: &[Link]) -> Result<Vec<Move>> {
    let repeat = |chain_break: &ChainBreak| match &chain_break.cause {
        BreakCause::Repeat(span) => Some(Move { edit: Edit::Repeat(span.clone()), suspect: Vec::new() }),
        _ => None,
    };
    let mut moves: Vec<_> = chain.breaks().filter_map(repeat).collect();
    context.renew_budget();
    for Swap { first, second, suspect } in swaps::find(context, links)? {
        let swap = Move { edit: Edit::Swap(first, second), suspect };
        let taken = || moves.iter().flat_map(Move::spans);
        if swap.spans().iter().all(|own| taken().all(|other| own.end <= other.start || other.end <= own.start)) {
            moves.push(swap);
        }
    }
    Ok(moves)
}
