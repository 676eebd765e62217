//! Which bytes around a break are the recorded ones.

use std::ops::Range;

use super::chain_break::{BreakCause, ChainBreak, MissingHeader};
use super::context::RecoveryContext;
use super::edges::{self, BeyondEdge, Edge, HoleContent, Side};
use crate::damage::{Content, SECTOR};
use crate::findings::Result;
use crate::io::Window;
use crate::xmx::fault::StretchKind;
use crate::xmx::records::{HEADER_SIZE, Identifier, Owner};
use crate::xmx::runs::BlockPlace;

/// The bytes that show what a header's place holds instead.
const PROBED_BYTES: u64 = 16;
/// The rest of a block without a header must have this many bytes to show that it is one.
const SHORTEST_REST: u64 = 64;

/// On either side of bytes that two edges dispute. Each edge has its own margin too.
const MARGIN_BYTES: u64 = 64;

/// The last block before a break, and the index of its header.
#[derive(Debug, Clone, Copy)]
pub(super) struct BlockBefore {
    pub(super) index: usize,
    pub(super) owner: Owner,
    pub(super) block: BlockPlace,
}

/// Which bytes around a break are lost.
pub(super) struct HoleBounds {
    /// Where the block before it ends, and where the block before the next header begins.
    pub(super) back: Edge,
    pub(super) front: Edge,
    /// Samples that survive in between.
    pub(super) islands: Vec<Range<u64>>,
}

pub(super) struct Hole<'a> {
    pub(super) context: &'a RecoveryContext<'a>,
    pub(super) chain_break: &'a ChainBreak,
    pub(super) before: Option<BlockBefore>,
}

fn sharp(at: u64) -> Edge {
    Edge { at, suspect: at..at, is_seen: true }
}

impl Hole<'_> {
    fn due(&self) -> u64 {
        self.chain_break.cursor.due
    }

    /// Of the header that the recording goes on with.
    pub(super) fn resume(&self) -> u64 {
        self.context.offset(self.chain_break.strays.end)
    }

    fn probe(&self, start: u64, end: u64) -> Result<Vec<u8>> {
        self.context.source.read(start..end.min(start + PROBED_BYTES))
    }

    fn hole_content(&self, beyond: BeyondEdge) -> HoleContent {
        let has_foreign_headers = self.chain_break.strays.len() > usize::from(self.chain_break.is_torn);
        let is_in_step = match self.chain_break.cause {
            BreakCause::Overwritten | BreakCause::End(_) => false,
            BreakCause::Slip(gained) => gained % 4 == 0,
            _ => true,
        };
        let may_be_sectors =
            self.chain_break.cause.slip().is_none_or(|slip| slip.unsigned_abs().is_multiple_of(SECTOR));
        HoleContent { beyond, may_hold_samples: has_foreign_headers || is_in_step, may_be_sectors }
    }

    /// Whether the damage begins inside the header that was due, and so behind the block before.
    fn spares_the_opening(&self) -> Result<bool> {
        let is_other_header =
            self.context.offset(self.chain_break.strays.start) <= self.due() && !self.chain_break.is_torn;
        Ok(!is_other_header && self.probe(self.due(), u64::MAX)?.starts_with(&Identifier::OPENING[..2]))
    }

    /// Where the block before ends, given that no byte from `end` on can be its own.
    pub(super) fn back(&self, end: u64, window: &mut Window<'_>) -> Result<Edge> {
        let limit = self.due().min(end);
        let Some(BlockBefore { index, owner, block }) = self.before else { return Ok(sharp(limit)) };
        let (stats, behind) = (self.context.stats(owner, index, window)?, self.probe(limit, end)?);
        let slip = self.chain_break.cause.slip().unwrap_or(0);
        let is_at_the_end = matches!(self.chain_break.cause, BreakCause::End(_)) && end < self.due() + PROBED_BYTES;
        let beyond = match self.chain_break.cause {
            _ if is_at_the_end || self.spares_the_opening()? => BeyondEdge::Intact,
            // The zeros of unwritten slots have moved up, and hide where.
            _ if slip < 0 && self.chain_break.cursor.ring_at(limit).is_some_and(|ring| ring.last == block.number) => {
                return Ok(Edge { is_seen: false, ..sharp(block.samples_at().min(limit)) });
            }
            _ if slip < 0 || limit < self.due() => BeyondEdge::Unknown,
            // Samples that had moved by part of a word would be noise.
            BreakCause::Slip(gained) if gained % 4 != 0 => BeyondEdge::Noise,
            _ => BeyondEdge::of(&behind, stats),
        };
        let edge = edges::find(block.samples_at()..limit, Side::Back, stats, self.hole_content(beyond), window)?;
        Ok(Edge { at: edge.at.min(limit), ..edge })
    }

    /// The block that ends where the recording goes on.
    pub(super) fn block_in_front(&self) -> Option<(Owner, BlockPlace)> {
        match (&self.chain_break.cause, self.before, self.chain_break.missing.last()) {
            (BreakCause::Slip(slip), Some(BlockBefore { owner, block, .. }), _) => {
                Some((owner, BlockPlace { offset: block.offset.checked_add_signed(*slip)?, ..block }))
            }
            (_, _, Some(MissingHeader::Block(owner, block))) if block.end() == self.resume() => Some((*owner, *block)),
            _ => None,
        }
    }

    fn front(&self, back: &Edge, window: &mut Window<'_>) -> Result<Edge> {
        let (end, slip) = (self.resume(), self.chain_break.cause.slip().unwrap_or(0));
        let is_slip = matches!(self.chain_break.cause, BreakCause::Slip(_));
        let earliest = (back.at + if is_slip { slip.max(0) as u64 } else { 0 }).min(end);
        let Some((owner, block)) = self.block_in_front().filter(|_| earliest < end) else { return Ok(sharp(end)) };
        let last_stray =
            self.chain_break.strays.clone().last().map_or(0, |index| self.context.offset(index) + HEADER_SIZE);
        let before = self.before.map_or(self.due(), |before| before.block.samples_at());
        let start = block.samples_at().max(last_stray).max(before).min(end);
        let stats = self.context.stats(owner, self.chain_break.strays.end, window)?;
        let beyond = match start == block.samples_at() && slip == 0 {
            true => BeyondEdge::of(&self.probe(start - PROBED_BYTES, start)?, stats),
            false => BeyondEdge::Unknown,
        };
        let edge = edges::find(start..end, Side::Front, stats, self.hole_content(beyond), window)?;
        let is_too_short = !is_slip && edge.at > block.samples_at() && end - edge.at < SHORTEST_REST;
        Ok(if is_too_short { sharp(end) } else { edge })
    }

    /// Makes sure that no byte is kept twice. After a slip, bytes that pass for samples from both sides are in step with
    /// only one of them, so they are given up, unless they are all alike.
    fn parted(&self, back: Edge, front: Edge) -> Result<(Edge, Edge)> {
        let (BreakCause::Slip(slip), Some(BlockBefore { block, .. })) = (&self.chain_break.cause, self.before) else {
            let at = front.at.max(back.at.min(self.resume()));
            return Ok((back, Edge { at, ..front }));
        };
        let (gained, end) = (slip.max(&0).unsigned_abs(), self.resume());
        let earliest = (back.at + gained).min(end);
        if front.at >= earliest
            || matches!(Content::fill_or_text(&self.context.source.read(front.at..earliest)?), Some(Content::Fill(_)))
        {
            return Ok((back, Edge { at: front.at.max(earliest), ..front }));
        }
        let kept_before = front.at.saturating_sub(gained + MARGIN_BYTES + block.samples_at()) / 4 * 4;
        let kept_behind = end.saturating_sub(earliest + MARGIN_BYTES) / 4 * 4;
        Ok((sharp(back.at.min(block.samples_at() + kept_before)), sharp(end - kept_behind)))
    }

    /// The samples of a block that has lost its header and the next one to fill, with a sound middle.
    fn island(&self, owner: Owner, block: BlockPlace, window: &mut Window<'_>) -> Result<Option<Range<u64>>> {
        let middle = block.samples_at() + u64::from(block.length) / 8 * 4;
        let beyond = |offset| Ok(BeyondEdge::of(&self.probe(offset, u64::MAX)?, None));
        let [own, inside, next] = [block.samples_at() - PROBED_BYTES, middle, block.end()].map(beyond);
        let (own @ BeyondEdge::Fill(_), BeyondEdge::Unknown, next @ BeyondEdge::Fill(_)) = (own?, inside?, next?)
        else {
            return Ok(None);
        };
        let stats = self.context.stats(owner, self.chain_break.strays.end, window)?;
        let front = edges::find(block.samples_at()..middle, Side::Front, stats, self.hole_content(own), window)?;
        let back = edges::find(middle..block.end(), Side::Back, stats, self.hole_content(next), window)?;
        let is_whole_in_the_middle = stats.is_some() && front.at < middle && middle < back.at;
        Ok(is_whole_in_the_middle.then_some(front.suspect.end..back.at))
    }

    pub(super) fn bounds(&self, window: &mut Window<'_>) -> Result<HoleBounds> {
        let back = self
            .back(self.context.offset(self.chain_break.strays.start + usize::from(self.chain_break.is_torn)), window)?;
        let front = self.front(&back, window)?;
        let ((back, front), mut islands) = (self.parted(back, front)?, Vec::new());
        let is_plain = self.chain_break.cause == BreakCause::Overwritten && matches!(self.content()?, Content::Fill(_));
        let blocks = self.chain_break.missing.iter().filter_map(MissingHeader::block);
        for (owner, block) in blocks.filter(|(_, block)| is_plain && block.end() < self.resume()) {
            islands.extend(self.island(owner, block, window)?);
        }
        Ok(HoleBounds { back, front, islands })
    }

    /// What stands in the place of the header that was due.
    pub(super) fn content(&self) -> Result<Content> {
        if self.chain_break.strays.len() > usize::from(self.chain_break.is_torn)
            && self.chain_break.leads_on(&self.context.headers)
        {
            return Ok(Content::Samples);
        }
        let start =
            self.chain_break.first_header() + if self.spares_the_opening()? { HEADER_SIZE - PROBED_BYTES } else { 0 };
        let content = Content::of_floats(&self.probe(start, u64::MAX)?);
        // A silent channel's samples are zeros too.
        let has_foreign_headers =
            self.chain_break.strays.len() > 1 || !self.chain_break.is_torn && !self.chain_break.strays.is_empty();
        Ok(if has_foreign_headers && content != Content::Text { Content::Samples } else { content })
    }

    pub(super) fn damage(&self) -> Result<StretchKind> {
        let (cursor, resume) = (&self.chain_break.cursor, self.resume());
        let has_lost_marker = self.chain_break.missing.iter().any(MissingHeader::is_marker);
        let shortfall = cursor.next_event.map_or(0, |next| (next + HEADER_SIZE).saturating_sub(resume));
        Ok(match self.chain_break.cause.slip() {
            Some(gained @ 1..) => StretchKind::Inserted(gained.unsigned_abs()),
            Some(lost) => StretchKind::Removed(Some(lost.unsigned_abs())),
            None if self.chain_break.cause == BreakCause::Overwritten => StretchKind::Overwritten(self.content()?),
            None if has_lost_marker && shortfall > 0 => StretchKind::HeaderRemoved(shortfall),
            None if resume < self.due() + HEADER_SIZE && !self.context.has_marker_at(cursor.next_event) => {
                StretchKind::Removed(None)
            }
            None => StretchKind::Overwritten(self.content()?),
        })
    }
}
