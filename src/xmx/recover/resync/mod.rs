//! What happened at a break in the chain of headers, and where the recording goes on.
//!
//! The explanations are tried from the one that the headers prove best to the one that they prove least.

mod in_place;
mod shifted;

use super::cursor::Cursor;
use super::ground::Ground;
use super::heads::Head;
use super::seam::{Kind, LARGEST_CLUSTER, Seam, Unseen};
use crate::damage::Content;
use crate::error::Result;
use crate::xmx::records::{EventHeader, HEADER_SIZE, Owner};
use crate::xmx::runs::Block;
use crate::xmx::scan::find_recording;

/// So many blocks at the start of a chain are asked for their numbers, since any one may be damaged.
const BLOCKS_ASKED: usize = 3;

/// The event that a break lies in.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Situation<'a> {
    /// From 1; 0 before the first.
    pub(super) position: usize,
    pub(super) header: Option<&'a EventHeader>,
    /// Whether its header was never brought up to date.
    pub(super) is_unclosed: bool,
    /// Where the last header before the break is.
    pub(super) last_header: u64,
    /// Whether the line only serves to find swaps and repeats, which a new scan has to bear out.
    pub(super) seeks_moves: bool,
}

/// A break before the head at `index`.
pub(super) struct Break<'a> {
    pub(super) ground: &'a Ground<'a>,
    pub(super) cursor: &'a Cursor,
    pub(super) situation: Situation<'a>,
    /// The first head behind the last sound one, and the first of those that is not torn.
    pub(super) first: usize,
    pub(super) index: usize,
}

/// A seam, and the cursor behind it.
pub(super) type Crossing = (Seam, Cursor);

impl Break<'_> {
    fn offset(&self, index: usize) -> u64 {
        self.ground.heads[index].offset()
    }

    fn is_unbroken(&self) -> bool {
        self.offset(self.index) == self.cursor.due
    }

    fn seam(&self, kind: Kind, resume: usize, unseen: Vec<Unseen>) -> Seam {
        let (cursor, profile) = (self.cursor.clone(), &self.ground.profile);
        let follows_slots = kind == Kind::InPlace
            && cursor.channel_due(profile).is_some_and(|owner| cursor.is_at_unwritten_slots(owner, profile));
        Seam { kind, cursor, strays: self.first..resume, is_torn: self.first < self.index, unseen, follows_slots }
    }

    /// `None` if the headers lead on and nothing shows that bytes are at fault.
    pub(super) fn cross(&self) -> Result<Option<Crossing>> {
        if self.index == self.ground.heads.len() {
            return self.end(self.ground.source.len()).map(Some);
        }
        if self.is_unbroken() && self.situation.is_unclosed && matches!(self.ground.heads[self.index], Head::Marker(_))
        {
            return Ok(Some(self.stale()));
        }
        if let Some(crossing) = self.overwritten()? {
            return Ok(Some(crossing));
        }
        if let Some(range) = self.repeat()? {
            let (length, mut cursor) = (range.end - range.start, self.cursor.clone());
            cursor.jump(cursor.due + length, length as i64);
            let resume = self.ground.heads.partition_point(|head| head.offset() < cursor.due);
            return Ok(Some((self.seam(Kind::Repeat(range), resume.max(self.first), Vec::new()), cursor)));
        }
        if self.is_unbroken() {
            return Ok(self.unbroken());
        }
        if let Head::Marker(marker) = self.ground.heads[self.index]
            && let Some(start) = find_recording(self.ground.source, self.situation.last_header + 1..marker.offset)?
        {
            return Ok(Some((self.seam(Kind::End(start), self.index, Vec::new()), Cursor::default())));
        }
        if self.situation.is_unclosed && self.meets_older_data()? {
            return Ok(Some(self.stale()));
        }
        Ok(Some(self.slip().unwrap_or_else(|| self.loose())))
    }

    fn end(&self, size: u64) -> Result<Crossing> {
        let second = find_recording(self.ground.source, self.situation.last_header + 1..size)?;
        Ok((self.seam(Kind::End(second.unwrap_or(size)), self.index, Vec::new()), Cursor::default()))
    }

    fn stale(&self) -> Crossing {
        (self.seam(Kind::Stale, self.index, Vec::new()), Cursor::default())
    }

    /// Headers that lead on, but are not the ones that were due.
    fn unbroken(&self) -> Option<Crossing> {
        let is_behind_ring = self.situation.header.is_some_and(|header| header.data_offset != 0)
            && self.cursor.ring_at(self.cursor.due).is_none();
        let has_other_numbers =
            || !self.goes_on_at(self.index, 0) || self.ground.has_other_numbers(self.index, self.cursor);
        if self.situation.is_unclosed && is_behind_ring && has_other_numbers() {
            return Some(self.stale());
        }
        let is_marker = matches!(self.ground.heads[self.index], Head::Marker(_));
        let slip = self
            .event_slip()
            .filter(|&slip| slip < 0 && (is_marker || self.goes_on_at(self.index, slip.unsigned_abs())))?;
        let mut cursor = self.cursor.clone();
        cursor.jump(cursor.due, slip);
        let unseen = self.block_before(self.index, &cursor).into_iter().collect();
        cursor.lose_count();
        Some((self.seam(Kind::Splice { slip }, self.index, unseen), cursor))
    }

    /// Whether the chain at `index` carries this event on, if this many bytes are gone besides those in between.
    fn goes_on_at(&self, index: usize, removed: u64) -> bool {
        let blocks = self.ground.heads[index..].iter().take(BLOCKS_ASKED).map_while(Head::block);
        let asked: Vec<_> = blocks.filter(|(owner, _)| *owner != Owner::Voice).collect();
        let is_within_reach = |(owner, block): &(Owner, Block)| {
            let lost = block.offset.saturating_sub(self.cursor.due).saturating_add(removed);
            self.cursor.can_reach(*owner, block, lost, &self.ground.profile)
        };
        match self.ground.heads[index] {
            Head::Marker(_) => false,
            _ => 2 * asked.iter().filter(|block| is_within_reach(block)).count() >= asked.len(),
        }
    }

    /// Behind an event that was never closed, only a plain hole or a block that was due belongs to it.
    fn meets_older_data(&self) -> Result<bool> {
        let (due, offset) = (self.cursor.due, self.offset(self.index));
        // Where the channels keep to an order, a hole has been found in place already.
        let is_hole = self.ground.profile.cycle.is_none()
            && offset >= due + HEADER_SIZE
            && Content::of_floats(&self.ground.source.read(due..due + HEADER_SIZE)?) != Content::Samples
            && self.goes_on_at(self.index, 0);
        let is_last = self.ground.marker_from(offset).is_none();
        Ok(!(is_hole || is_last && self.goes_on_at(self.index, LARGEST_CLUSTER)))
    }
}
