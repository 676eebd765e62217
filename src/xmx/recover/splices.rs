//! The headers may lead on through clusters that have changed places, if those are whole blocks apart. Any order of
//! blocks is legal, but the block before each leap of the order then ends with another one's samples.

use std::ops::Range;

use super::profile::Profile;
use crate::damage::PAGE;
use crate::xmx::layout::{EventLayout, Layout};
use crate::xmx::records::Owner;
use crate::xmx::runs::BlockPlace;
use crate::xmx::table::Table;

/// An event with more leaps has an order of its own. Two swaps give so many.
const MOST_LEAPS: usize = 8;
/// Those leaps, a ring and a short last block part a channel's blocks into no more runs.
const MOST_RUNS: usize = 2 * MOST_LEAPS + 4;

/// The blocks of an event's channels behind which the order leaps, up to one more than `MOST_LEAPS`.
fn before_leaps(event: &EventLayout, profile: &Profile, table: &Table) -> Vec<BlockPlace> {
    let blocks = || {
        let stored = event.blocks().filter(|(channel, block)| *channel != table.voice() && !block.is_lost());
        stored.map(|(channel, block)| (table.owner(channel), block))
    };
    let is_in_ring = |block: &BlockPlace| {
        event.last_pre_history.is_some_and(|last| block.number <= last)
            && (event.header.is_none() || block.offset < event.data_offset)
    };
    let is_a_leap = |((owner, one), (next_owner, next)): &((Owner, BlockPlace), (Owner, BlockPlace))| {
        one.end() == next.offset && !is_in_ring(one) && profile.leaps((*owner, one.number), (*next_owner, next.number))
    };
    let mut found: Vec<_> =
        blocks().zip(blocks().skip(1)).filter(is_a_leap).map(|((_, block), _)| block).take(MOST_LEAPS + 1).collect();
    let highest = event.tracks.iter().filter_map(|track| track.runs.last()).map(|run| run.last().number).max();
    let is_early = |(owner, last): &(Owner, BlockPlace)| {
        let ends_no_round = profile.cycle.as_ref().is_some_and(|cycle| cycle.after(*owner) != Some(cycle.first()));
        Some(last.number) < highest || ends_no_round
    };
    if !found.is_empty() {
        found.extend(blocks().last().filter(is_early).map(|(_, block)| block));
    }
    found
}

/// The last page of each such block, or all of it if the pages have moved.
fn in_event(event: &EventLayout, profile: &Profile, table: &Table, has_slipped: bool) -> Vec<Range<u64>> {
    let blocks = before_leaps(event, profile, table);
    let has_a_partner = |block: &&BlockPlace| {
        // The other end may lie in the hole that has taken the event's header.
        event.header.is_none() && block.is_whole_sectors()
            || blocks.iter().any(|other| other != *block && other.end().abs_diff(block.end()).is_multiple_of(PAGE))
    };
    let last_page = |block: &BlockPlace| {
        block.samples_at().max(if has_slipped { 0 } else { block.end() - block.end() % PAGE })..block.end()
    };
    let spliced = blocks.iter().filter(has_a_partner).filter(|_| blocks.len() <= MOST_LEAPS);
    spliced.map(last_page).filter(|rest| !rest.is_empty()).collect()
}

/// Of the channel that has the most. An event with one run for each has no leap.
fn runs_in(event: &EventLayout) -> usize {
    event.tracks.iter().map(|track| track.runs.len()).max().unwrap_or(0)
}

/// Whether a sound file is worth a look: one in which the blocks are shuffled is not.
pub(super) fn may_be_in(layout: &Layout) -> bool {
    layout.events.iter().any(|event| (2..=MOST_RUNS).contains(&runs_in(event)))
}

pub(super) fn in_layout(layout: &Layout, profile: &Profile, has_slipped: bool) -> Vec<Range<u64>> {
    layout
        .events
        .iter()
        .filter(|event| runs_in(event) > 1)
        .flat_map(|event| in_event(event, profile, &layout.table, has_slipped))
        .collect()
}
