//! What the steps of a recovery all look things up in.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::Range;

use super::cursor::Cursor;
use super::edges::{Habit, LARGEST_EXAMINED};
use super::heads::{self, Head};
use super::profile::Profile;
use crate::error::Result;
use crate::io::{Source, Window, steps};
use crate::xmx::records::{GeneralHeader, HEADER_SIZE, Owner};

use crate::xmx::scan::{Marker, Scan, Sign, examine};

/// How many headers ahead or back a search looks.
pub(super) const REACH: usize = 4096;
/// Searches may take this many steps for each header, and `REACH` times as many besides.
const STEPS_PER_HEADER: usize = 64;
/// The blocks on each side of a place that show a channel's habit.
const WITNESSES: usize = 3;

pub(super) struct Ground<'a> {
    pub(super) source: &'a Source,
    pub(super) general: &'a GeneralHeader,
    pub(super) heads: Vec<Head<'a>>,
    markers: Vec<&'a Marker>,

    pub(super) profile: Profile,
    /// The steps that searches may still take, so that the work stays linear.
    budget: Cell<usize>,
}

impl<'a> Ground<'a> {
    pub(super) fn of(source: &'a Source, scan: &'a Scan) -> Self {
        let heads = heads::in_file_order(scan);
        let (profile, budget) = (Profile::of(&heads), Cell::default());

        Self { source, general: &scan.general, heads, markers: scan.markers().collect(), profile, budget }
    }

    /// Each line that is drawn has a budget of its own.
    pub(super) fn renew_budget(&self) {
        self.budget.set(STEPS_PER_HEADER * (self.heads.len() + 4 * REACH));
    }

    /// Takes a step from the budget. A search that is refused one finds nothing.
    pub(super) fn may_step(&self) -> bool {
        steps::take(1);
        self.budget.replace(self.budget.get().saturating_sub(1)) > 0
    }

    /// The heads that a search from this index looks at.
    pub(super) fn ahead(&self, index: usize) -> impl Iterator<Item = (usize, &Head<'a>)> {
        let heads = (index..).zip(&self.heads[index.min(self.heads.len())..]).take(REACH);
        heads.take_while(move |(own, _)| *own == index || self.may_step())
    }

    pub(super) fn behind(&self, index: usize) -> impl Iterator<Item = &Head<'a>> {
        self.heads[..index.min(self.heads.len())].iter().rev().take(REACH).take_while(|_| self.may_step())
    }

    /// The first marker at or after an offset.
    pub(super) fn marker_from(&self, offset: u64) -> Option<&'a Marker> {
        self.markers.get(self.markers.partition_point(|marker| marker.offset < offset)).copied()
    }

    pub(super) fn has_marker_at(&self, offset: Option<u64>) -> bool {
        offset.is_some_and(|offset| self.marker_from(offset).is_some_and(|marker| marker.offset == offset))
    }

    /// Whether the head before this one does not lead to it.
    pub(super) fn starts_a_chain(&self, index: usize) -> bool {
        match index.checked_sub(1).map(|before| &self.heads[before]) {
            Some(Head::Marker(marker)) => marker.offset + HEADER_SIZE != self.heads[index].offset(),
            Some(Head::Block(_, block)) => block.traits.is_astray,
            Some(Head::Folded(..)) => false,
            None => true,
        }
    }

    /// Whether the round of blocks that begins at this index has other numbers than are due, for more than one owner.
    /// A recorder may drop one channel's buffer, but blocks from elsewhere differ in all of them.
    pub(super) fn has_other_numbers(&self, index: usize, cursor: &Cursor) -> bool {
        self.surprises(index..index + self.round(), cursor).len() > 1
    }

    /// So many heads hold a block of every owner.
    pub(super) fn round(&self) -> usize {
        self.profile.owners().count() + 1
    }

    /// The owners whose numbers are not the ones that are due, in one chain of these heads.
    pub(super) fn surprises(&self, indexes: Range<usize>, cursor: &Cursor) -> BTreeSet<Owner> {
        let (profile, mut cursor, mut owners) = (&self.profile, cursor.clone(), BTreeSet::new());
        for (owner, block) in self.ahead(indexes.start).map_while(|(_, head)| head.block()).take(indexes.len()) {
            if !cursor.expects_number(owner, block.number, profile) {
                owners.insert(owner);
            }
            if block.traits.is_astray {
                break;
            }
            cursor.pass(owner, Some(block.number), block.end(), profile);
        }
        owners
    }

    /// Whether the samples of the block before the head at `index` jump where a sector begins.
    pub(super) fn is_spliced_before(&self, index: usize) -> Result<bool> {
        let Some((_, block)) = index.checked_sub(1).and_then(|before| self.heads[before].block()) else {
            return Ok(false);
        };
        let (start, mut marks) = (block.samples_at().max(block.end().saturating_sub(LARGEST_EXAMINED)), Vec::new());
        examine(&self.source.read(start..block.end())?, start, &mut marks);
        Ok(marks.iter().any(|mark| mark.sign == Sign::Edge))
    }

    /// What an owner's samples are like around the head at this index.
    pub(super) fn habit(&self, owner: Owner, index: usize, window: &mut Window<'_>) -> Result<Option<Habit>> {
        let usual = self.profile.lengths(owner).usual;
        let is_whole = |head: &Head<'_>| {
            let (own, run) = head.run()?;
            (own == owner && (!run.first.traits.is_astray || run.first.length == usual)).then_some(run.first)
        };
        let earlier = self.behind(index).filter_map(is_whole).take(WITNESSES);
        let later = self.ahead(index + 1).filter_map(|(_, head)| is_whole(head)).take(WITNESSES);
        Habit::of(&earlier.chain(later).collect::<Vec<_>>(), window)
    }
}
