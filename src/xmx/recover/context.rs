//! What the steps of a recovery all look things up in.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::Range;

use super::cursor::Cursor;
use super::edges::{ChannelStats, LARGEST_EXAMINED};
use super::headers::{self, ScannedHeader};
use super::profile::{Counter, Profile};
use crate::damage::{CERTAIN, CONTEXT, PAGE, jump_evidence};
use crate::findings::Result;
use crate::io::{Source, Window, steps};
use crate::xmx::records::{DataHeader, GeneralHeader, HEADER_SIZE, Owner};
use crate::xmx::scan::{Marker, Scan, screen_between};

/// How many headers ahead or back a search looks.
pub(super) const REACH: usize = 4096;
/// Searches may take so many steps, and more for each header and for the file's bytes. A step takes about 0.3 µs.
const FEWEST_STEPS: usize = 32 * REACH;
const STEPS_PER_HEADER: usize = 8;
const BYTES_PER_STEP: u64 = 16;
/// The blocks on each side of a place that show a channel's usual values.
const STATS_BLOCKS: usize = 3;

pub(super) struct RecoveryContext<'a> {
    /// The file for small reads, most of which lie near each other.
    pub(super) source: Source,
    pub(super) general: &'a GeneralHeader,
    pub(super) headers: Vec<ScannedHeader<'a>>,
    markers: Vec<&'a Marker>,
    /// What any of them states: the offset of the next, the rounds in its ring, and its data's offset with the first number.
    next_events: BTreeSet<i64>,
    ring_sizes: BTreeSet<i64>,
    data_starts: BTreeSet<(i64, i32)>,
    pub(super) profile: Profile,
    /// The steps that searches may still take, so that the work stays linear.
    budget: Cell<usize>,
}

impl<'a> RecoveryContext<'a> {
    pub(super) fn of(source: &'a Source, scan: &'a Scan) -> Self {
        let headers = headers::in_file_order(scan);
        let stated = || scan.markers().map(|marker| &marker.header);
        let context = Self {
            source: source.cached(),
            general: &scan.general,
            markers: scan.markers().collect(),
            next_events: stated().map(|header| header.next_event).collect(),
            ring_sizes: stated().map(|header| header.pre_history_buffers.into()).collect(),
            data_starts: stated().map(|header| (header.data_offset, header.first_data_buffer)).collect(),
            profile: Profile::of(&headers),
            headers,
            budget: Cell::default(),
        };
        context.renew_budget();
        context
    }

    /// Each time that the chain is followed, it has a budget of its own.
    pub(super) fn renew_budget(&self) {
        self.budget
            .set(FEWEST_STEPS + STEPS_PER_HEADER * self.headers.len() + (self.source.len() / BYTES_PER_STEP) as usize);
    }

    /// Whether the latest searches have used up their budget, so that others would too.
    pub(super) fn is_spent(&self) -> bool {
        self.budget.get() == 0
    }

    /// Takes a step from the budget. A search that is refused one finds nothing.
    pub(super) fn may_step(&self) -> bool {
        steps::take(1);
        self.budget.replace(self.budget.get().saturating_sub(1)) > 0
    }

    /// Of the header at this index; the file's size if there is none.
    pub(super) fn offset(&self, index: usize) -> u64 {
        self.headers.get(index).map_or(self.source.len(), ScannedHeader::offset)
    }

    /// The headers that a search from this index looks at.
    pub(super) fn headers_from(&self, index: usize) -> impl Iterator<Item = (usize, &ScannedHeader<'a>)> {
        let headers = (index..).zip(&self.headers[index.min(self.headers.len())..]).take(REACH);
        headers.take_while(move |(own, _)| *own == index || self.may_step())
    }

    pub(super) fn headers_before(&self, index: usize) -> impl Iterator<Item = &ScannedHeader<'a>> {
        self.headers[..index.min(self.headers.len())].iter().rev().take(REACH).take_while(|_| self.may_step())
    }

    /// The first marker at or after an offset.
    pub(super) fn marker_from(&self, offset: u64) -> Option<&'a Marker> {
        self.markers.get(self.markers.partition_point(|marker| marker.offset < offset)).copied()
    }

    pub(super) fn has_marker_at(&self, offset: Option<u64>) -> bool {
        offset.is_some_and(|offset| self.marker_from(offset).is_some_and(|marker| marker.offset == offset))
    }

    /// Whether any marker says that the next one is at this offset.
    pub(super) fn is_pointed_at(&self, offset: u64) -> bool {
        self.next_events.contains(&(offset as i64))
    }

    /// Whether the numbers leap between two blocks as some event's header says that they do: where its ring wraps, or
    /// where its data begins. The second is at `offset`.
    pub(super) fn leaps_as_a_ring(&self, one: &DataHeader, next: &DataHeader, offset: u64) -> bool {
        let is_shared = self.profile.counter(one.owner()) == Counter::Shared;
        let sharing = self.profile.owners().filter(|(owner, _)| is_shared && *owner != Owner::Voice).count().max(1);
        let rounds = (i64::from(one.number) - i64::from(next.number) + 1) / sharing as i64;
        let starts_data = |stated: u64| self.data_starts.contains(&(stated as i64, next.number));
        one.has_trigger() && rounds > 0 && self.ring_sizes.contains(&rounds)
            || starts_data(offset)
            || starts_data(offset + HEADER_SIZE)
    }

    /// Whether the end of the cursor's event, which lies behind this offset, is not where its header says.
    pub(super) fn has_event_moved(&self, cursor: &Cursor, offset: u64) -> bool {
        cursor.next_event.is_some() && !self.has_marker_at(cursor.next_event) && self.marker_from(offset).is_some()
    }

    /// Whether the header before this one does not lead to it.
    pub(super) fn follows_a_dead_end(&self, index: usize) -> bool {
        match index.checked_sub(1).map(|before| &self.headers[before]) {
            Some(ScannedHeader::Marker(marker)) => marker.offset + HEADER_SIZE != self.headers[index].offset(),
            Some(ScannedHeader::Block(_, block)) => block.traits.leads_nowhere,
            Some(ScannedHeader::Folded(..)) => false,
            None => true,
        }
    }

    /// Whether the block at this index is out of order behind the one before it.
    pub(super) fn follows_a_leap(&self, index: usize) -> bool {
        index > 0 && self.would_leap(index - 1, index)
    }

    /// The same for any two.
    pub(super) fn would_leap(&self, one: usize, next: usize) -> bool {
        let block = |index: usize| self.headers.get(index)?.block().map(|(owner, block)| (owner, block.number));
        block(one).zip(block(next)).is_some_and(|(one, next)| self.profile.leaps(one, next))
    }

    /// Whether the round of blocks that begins at this index has other numbers than are due, for more than one owner.
    /// A recorder may drop one channel's buffer, but blocks from elsewhere differ in all of them.
    pub(super) fn has_other_numbers(&self, index: usize, cursor: &Cursor) -> bool {
        self.surprises(index..index + self.round(), cursor).len() > 1
    }

    /// So many headers hold a block of every owner.
    pub(super) fn round(&self) -> usize {
        self.profile.owners().count() + 1
    }

    /// The owners whose numbers are not the ones that are due, among these headers as far as they are linked.
    pub(super) fn surprises(&self, indexes: Range<usize>, cursor: &Cursor) -> BTreeSet<Owner> {
        let (profile, mut cursor, mut owners) = (&self.profile, cursor.clone(), BTreeSet::new());
        for (owner, block) in
            self.headers_from(indexes.start).map_while(|(_, scanned)| scanned.block()).take(indexes.len())
        {
            if !cursor.expects_number(owner, block.number, profile) {
                owners.insert(owner);
            }
            if block.traits.leads_nowhere {
                break;
            }
            cursor.pass(owner, Some(block.number), block.end(), profile);
        }
        owners
    }

    /// Whether the samples of the block before the header at `index` jump where a page begins.
    pub(super) fn has_jump_before(&self, index: usize) -> Result<bool> {
        let Some((_, block)) = index.checked_sub(1).and_then(|before| self.headers[before].block()) else {
            return Ok(false);
        };
        let start = block.samples_at().max(block.end().saturating_sub(LARGEST_EXAMINED));
        let bytes = self.source.read(start..block.end())?;
        let values = |words: &[[u8; 4]]| words.iter().map(|&word| f32::from_le_bytes(word)).collect::<Vec<_>>();
        Ok((start.next_multiple_of(PAGE)..block.end()).step_by(PAGE as usize).any(|edge| {
            let (before, after) = bytes.as_chunks().0.split_at(((edge - start) / 4) as usize);
            let (before, after) = (&before[before.len().saturating_sub(CONTEXT)..], &after[..after.len().min(CONTEXT)]);
            let stands_out =
                before.last_chunk().zip(after.first_chunk()).is_some_and(|(one, next)| screen_between(one, next) > 0.0);
            stands_out && jump_evidence(&values(before), &values(after)) >= CERTAIN
        }))
    }

    /// What an owner's samples are like around the header at this index.
    pub(super) fn stats(&self, owner: Owner, index: usize, window: &mut Window<'_>) -> Result<Option<ChannelStats>> {
        let usual = self.profile.lengths(owner).usual;
        let is_whole = |scanned: &ScannedHeader<'_>| {
            let (own, run) = scanned.run()?;
            (own == owner && (!run.first.traits.leads_nowhere || run.first.length == usual)).then_some(run.first)
        };
        let earlier = self.headers_before(index).filter_map(is_whole).take(STATS_BLOCKS);
        let later = self.headers_from(index + 1).filter_map(|(_, scanned)| is_whole(scanned)).take(STATS_BLOCKS);
        ChannelStats::of(&earlier.chain(later).collect::<Vec<_>>(), window)
    }
}
