//! Which bytes around a break are the recorded ones.

use std::ops::Range;

use super::chain_break::{BreakCause, ChainBreak, MissingHeader};
use super::context::RecoveryContext;
use super::edges::{self, BeyondEdge, Edge, EdgeHints, Side};
use super::headers::ScannedHeader;
use crate::damage::{Content, PAGE, SECTOR, roundness};
use crate::findings::Result;
use crate::io::Window;
use crate::xmx::fault::StretchKind;
use crate::xmx::records::{HEADER_SIZE, Identifier, Owner};
use crate::xmx::runs::BlockPlace;

/// The bytes that show what a header's place holds instead.
const PROBED_BYTES: u64 = 16;
/// The rest of a block must have this many bytes to show that it is one.
const SHORTEST_REST: u64 = 64;

/// On either side of bytes that two edges dispute. Each edge has its own margin too.
const MARGIN_BYTES: u64 = 64;
const NOISE_MARGIN_BYTES: u64 = 4 * edges::MARGIN as u64;

/// The last block before a break, and the index of its header.
#[derive(Debug, Clone, Copy)]
pub(super) struct BlockBefore {
    pub(super) index: usize,
    pub(super) owner: Owner,
    pub(super) block: BlockPlace,
}

/// Which bytes around a break are lost.
pub(super) struct HoleBounds {
    /// Where the good samples before the hole end, and where those after it begin. In a resized block, both are its own.
    pub(super) start: Edge,
    pub(super) end: Edge,
    /// Samples that survive in between.
    pub(super) islands: Vec<Range<u64>>,
}

pub(super) struct Hole<'a> {
    pub(super) context: &'a RecoveryContext<'a>,
    pub(super) chain_break: &'a ChainBreak,
    pub(super) before: Option<BlockBefore>,
}

impl Hole<'_> {
    fn due(&self) -> u64 {
        self.chain_break.cursor.due
    }

    pub(super) fn resume_at(&self) -> u64 {
        self.context.offset(self.chain_break.resume_index())
    }

    fn probe(&self, start: u64, end: u64) -> Result<Vec<u8>> {
        self.context.source.read(start..end.min(start + PROBED_BYTES))
    }

    fn is_fill(&self, bytes: Range<u64>) -> Result<bool> {
        Ok(matches!(Content::of_floats(&self.context.source.read(bytes)?), Content::Fill(_)))
    }

    fn hints(&self, beyond: BeyondEdge) -> EdgeHints {
        let has_foreign_headers = !self.chain_break.foreign().is_empty();
        let is_word_aligned = match self.chain_break.cause {
            BreakCause::Overwritten | BreakCause::End(_) => false,
            BreakCause::BlockResized(gained) => gained % 4 == 0,
            _ => true,
        };
        let slip = self.chain_break.cause.slip();
        let may_be_sectors = slip.is_none_or(|slip| slip.unsigned_abs().is_multiple_of(SECTOR));
        let has_foreign_sectors = may_be_sectors && (has_foreign_headers || slip.is_some_and(|slip| slip < 0));
        EdgeHints {
            beyond,
            cluster: has_foreign_sectors.then(|| slip.map_or(PAGE, |slip| roundness(slip.unsigned_abs()).max(PAGE))),
            may_hold_samples: has_foreign_headers || is_word_aligned,
            may_be_sectors,
        }
    }

    /// Whether the damage begins inside the header that was due, and so behind the block before.
    fn header_start_survives(&self) -> Result<bool> {
        let is_other_header =
            self.context.offset(self.chain_break.strays.start) <= self.due() && !self.chain_break.is_torn;
        Ok(!is_other_header && self.probe(self.due(), u64::MAX)?.starts_with(&Identifier::OPENING[..2]))
    }

    /// Where the block before ends, given that no byte from `end` on can be its own.
    pub(super) fn start_edge(&self, end: u64, window: &mut Window<'_>) -> Result<Edge> {
        let limit = self.due().min(end);
        let Some(BlockBefore { index, owner, block }) = self.before else { return Ok(Edge::sharp(limit)) };
        let (stats, next_bytes) = (self.context.stats(owner, index, window)?, self.probe(limit, end)?);
        let slip = self.chain_break.cause.slip().unwrap_or(0);
        let is_at_the_end = matches!(self.chain_break.cause, BreakCause::End(_)) && end < self.due() + PROBED_BYTES;
        let beyond = match self.chain_break.cause {
            _ if is_at_the_end || self.header_start_survives()? => BeyondEdge::Intact,
            // The zeros of unwritten slots have moved up, and hide where.
            _ if slip < 0 && self.chain_break.cursor.ring_at(limit).is_some_and(|ring| ring.last == block.number) => {
                return Ok(Edge { is_located: false, ..Edge::sharp(block.samples_at().min(limit)) });
            }
            _ if slip < 0 || limit < self.due() => BeyondEdge::Unknown,
            // Samples that had moved by part of a word would be noise.
            BreakCause::BlockResized(gained) if gained % 4 != 0 => BeyondEdge::Noise,
            _ => BeyondEdge::of(&next_bytes, stats),
        };
        let edge = edges::find(block.samples_at()..limit, Side::Before, stats, self.hints(beyond), window)?;
        Ok(Edge { at: edge.at.min(limit), ..edge })
    }

    /// The block whose last samples follow the hole, up to the next sound header.
    pub(super) fn block_after(&self) -> Option<(Owner, BlockPlace)> {
        match (&self.chain_break.cause, self.before, self.chain_break.missing.last()) {
            (BreakCause::BlockResized(slip), Some(BlockBefore { owner, block, .. }), _) => {
                Some((owner, BlockPlace { offset: block.offset.checked_add_signed(*slip)?, ..block }))
            }
            (_, _, last) => last?.block().filter(|(_, block)| block.end() == self.resume_at()),
        }
    }

    /// Whether nothing tells the samples behind the hole from the rest of a block that came out of turn.
    pub(super) fn may_end_out_of_turn(&self) -> bool {
        let (profile, owner) = (&self.context.profile, self.block_after().map(|(owner, _)| owner));
        let next = self.context.headers.get(self.chain_break.resume_index()).and_then(ScannedHeader::block);
        let is_voice_due = profile.cycle.as_ref().is_some_and(|cycle| owner.is_some() && cycle.before_voice == owner)
            && self.chain_break.cursor.ring.is_none_or(|ring| ring.end < self.resume_at());
        let lacks_the_voice = is_voice_due && next.is_some_and(|(next, _)| next != Owner::Voice);
        !self.chain_break.missing.is_empty()
            && (owner == Some(Owner::Voice) || lacks_the_voice || profile.is_thin() || profile.has_a_doubtful_order())
    }

    fn end_edge(&self, start: &Edge, window: &mut Window<'_>) -> Result<Edge> {
        let (resume, slip) = (self.resume_at(), self.chain_break.cause.slip().unwrap_or(0));
        let is_resized = matches!(self.chain_break.cause, BreakCause::BlockResized(_));
        let earliest = (start.at + if is_resized { slip.max(0) as u64 } else { 0 }).min(resume);
        let Some((owner, block)) = self.block_after().filter(|_| earliest < resume) else {
            return Ok(Edge::sharp(resume));
        };
        let last_stray =
            self.chain_break.strays.clone().last().map_or(0, |index| self.context.offset(index) + HEADER_SIZE);
        let before = self.before.map_or(self.due(), |before| before.block.samples_at());
        let from = block.samples_at().max(last_stray).max(before).min(resume);
        let stats = self.context.stats(owner, self.chain_break.resume_index(), window)?;
        // The spare bytes of a stray header are zeros, and no sign of fill.
        let beyond = match from == block.samples_at() && slip == 0 && last_stray < from {
            true => BeyondEdge::of(&self.probe(from - PROBED_BYTES, from)?, stats),
            false => BeyondEdge::Unknown,
        };
        let edge = edges::find(from..resume, Side::After, stats, self.hints(beyond), window)?;
        // As in `unless_one_sided`.
        if self.has_lost_sectors_of_a_block() && !start.is_located {
            return Ok(Edge { suspect: edge.at..resume, ..edge });
        }
        let is_too_short = !is_resized && edge.at > block.samples_at() && resume - edge.at < SHORTEST_REST;
        Ok(if is_too_short { Edge::sharp(resume) } else { edge })
    }

    /// Makes sure that no byte is kept twice. After a slip, bytes that pass for samples from both sides are in step with
    /// only one of them, so they are given up, unless they are all alike.
    fn without_overlap(&self, start: Edge, end: Edge) -> Result<(Edge, Edge)> {
        let (BreakCause::BlockResized(slip), Some(BlockBefore { block, .. })) = (&self.chain_break.cause, self.before)
        else {
            let at = end.at.max(start.at.min(self.resume_at()));
            // Bytes that both sides claim show that neither edge is exact.
            let suspect = if end.at < at && self.chain_break.cause != BreakCause::Overwritten {
                end.at..at + MARGIN_BYTES
            } else if end.at == start.at && !start.is_located {
                at..start.reach.max(at)
            } else {
                end.suspect
            };
            return Ok((start, Edge { at, suspect, ..end }));
        };
        let (gained, resume) = (slip.max(&0).unsigned_abs(), self.resume_at());
        let earliest = (start.at + gained).min(resume);
        if end.at >= earliest || self.is_fill(end.at..earliest)? {
            return Ok((start, Edge { at: end.at.max(earliest), ..end }));
        }
        let kept_before = end.at.saturating_sub(gained + MARGIN_BYTES + block.samples_at()) / 4 * 4;
        let kept_behind = resume.saturating_sub(earliest + MARGIN_BYTES) / 4 * 4;
        let moved = |edge: Edge, at: u64| Edge { reach: edge.reach, ..Edge::sharp(at) };
        let start_at = start.at.min(block.samples_at() + kept_before);
        Ok((moved(start, start_at), moved(end, resume - kept_behind)))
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
        let stats = self.context.stats(owner, self.chain_break.resume_index(), window)?;
        let first = edges::find(block.samples_at()..middle, Side::After, stats, self.hints(own), window)?;
        let last = edges::find(middle..block.end(), Side::Before, stats, self.hints(next), window)?;
        let is_whole_in_the_middle = stats.is_some() && first.at < middle && middle < last.at;
        Ok(is_whole_in_the_middle.then_some(first.suspect.end..last.at))
    }

    /// After a slip, the rest of any header or block may follow a few samples, and pass for more of them.
    fn unless_too_short(&self, start: Edge) -> Edge {
        let has_slipped = self.chain_break.cause != BreakCause::Overwritten;
        let first =
            self.before.map(|before| before.block.samples_at()).filter(|_| has_slipped && start.at < self.due());
        match first.filter(|&first| (first..first + SHORTEST_REST).contains(&start.at)) {
            Some(first) => Edge { suspect: first..start.at, ..start },
            None => start,
        }
    }

    /// Noise that seems to begin or end with a sector may have a few words more, unless it is whole sectors.
    fn with_margins_for_noise(&self, mut start: Edge, mut end: Edge) -> Result<(Edge, Edge)> {
        let on_sectors = [&start, &end].map(|edge| edge.at.is_multiple_of(SECTOR));
        if on_sectors[0] != on_sectors[1] && self.content()? == Content::Noise {
            match on_sectors[0] {
                true => start.doubt_to(start.at.saturating_sub(NOISE_MARGIN_BYTES)),
                false => end.doubt_to(end.at + NOISE_MARGIN_BYTES),
            }
        }
        Ok((start, end))
    }

    /// Words that a slip has torn may pass for samples. Those that would pass in the other side's step too may be its.
    fn with_doubt_of_torn_words(&self, mut start: Edge, mut end: Edge) -> Result<(Edge, Edge)> {
        if let BreakCause::BlockResized(slip) = self.chain_break.cause
            && slip % 4 != 0
            && let gained = slip.max(0).unsigned_abs()
            && let disputed = (end.reach..start.reach + gained)
            && !disputed.is_empty()
            // A silence is the same in either step, unless it is what was put in.
            && !(disputed.end - disputed.start > 2 * gained + MARGIN_BYTES && self.is_fill(disputed)?)
        {
            start.doubt_to(start.at.min(end.reach.saturating_sub(gained)));
            end.doubt_to(end.at.max(self.resume_at().min(start.reach + gained)));
        }
        Ok((start, end))
    }

    /// Where blocks are whole sectors, a foreign header may have passed for the one that was due.
    pub(super) fn may_have_taken_a_foreign_header(&self) -> bool {
        !self.chain_break.foreign().is_empty() && self.before.is_some_and(|before| before.block.is_whole_sectors())
    }

    /// A header that seems torn, with no sector's edge in it, may be a whole one from elsewhere.
    fn may_be_torn_by_no_sector(&self) -> bool {
        self.chain_break.is_torn && self.due().next_multiple_of(SECTOR) >= self.due() + HEADER_SIZE
    }

    /// A foreign cluster may begin or end with samples that join without a step. Its zeros or its headers then seem to be
    /// the edge, off the pages.
    fn with_doubt_to_the_pages(&self, mut start: Edge, mut end: Edge) -> Result<(Edge, Edge)> {
        if !matches!(self.damage()?, StretchKind::Overwritten(Content::Fill(0) | Content::Samples)) {
            return Ok((start, end));
        }
        let is_within_a_sector = |edge: &Edge| edge.is_located && !edge.at.is_multiple_of(SECTOR);
        // The rest of a block may have been too short to keep.
        let ends_with_a_page = end.at % PAGE < if end.at == self.resume_at() { SHORTEST_REST } else { 1 };
        if self.may_have_taken_a_foreign_header()
            || self.may_be_torn_by_no_sector()
            || !start.is_located && self.chain_break.leads_on(&self.context.headers)
            || ends_with_a_page && is_within_a_sector(&start) && start.at < self.due()
        {
            start.doubt_to(start.at - start.at % PAGE);
        }
        let ends_among_samples =
            self.block_after().is_some_and(|(_, block)| (block.samples_at() + 1..block.end()).contains(&end.at));
        if start.at.is_multiple_of(PAGE) && is_within_a_sector(&end) && ends_among_samples {
            end.doubt_to(end.at.next_multiple_of(PAGE));
        }
        Ok((start, end))
    }

    /// Sectors are gone at one place, and a jump that shows it from one side alone is the signal's own.
    fn unless_one_sided(&self, start: Edge, end: &Edge) -> Edge {
        let first = self.before.filter(|_| self.has_lost_sectors_of_a_block() && !end.is_located);
        first.map_or(start.clone(), |before| Edge {
            suspect: before.block.samples_at().min(start.at)..start.at,
            ..start
        })
    }

    fn has_lost_sectors_of_a_block(&self) -> bool {
        matches!(self.chain_break.cause, BreakCause::BlockResized(slip @ ..0) if slip.unsigned_abs().is_multiple_of(SECTOR))
    }

    pub(super) fn bounds(&self, window: &mut Window<'_>) -> Result<HoleBounds> {
        let start = self.start_edge(self.context.offset(self.chain_break.foreign().start), window)?;
        let start = self.unless_too_short(start);
        let end = self.end_edge(&start, window)?;
        let start = self.unless_one_sided(start, &end);
        let ((start, end), mut islands) = (self.without_overlap(start, end)?, Vec::new());
        let (start, end) = self.with_margins_for_noise(start, end)?;
        let (start, end) = self.with_doubt_of_torn_words(start, end)?;
        let (start, end) = self.with_doubt_to_the_pages(start, end)?;
        // The spare bytes of a stray header are zeros, and no sign of fill.
        let is_plain = self.chain_break.cause == BreakCause::Overwritten
            && matches!(self.content()?, Content::Fill(_))
            && !self.may_be_torn_by_no_sector();
        let blocks = self.chain_break.missing.iter().filter_map(MissingHeader::block);
        for (owner, block) in blocks.filter(|(_, block)| is_plain && block.end() < self.resume_at()) {
            islands.extend(self.island(owner, block, window)?);
        }
        Ok(HoleBounds { start, end, islands })
    }

    /// What stands in the place of the header that was due.
    pub(super) fn content(&self) -> Result<Content> {
        if !self.chain_break.foreign().is_empty() && self.chain_break.leads_on(&self.context.headers) {
            return Ok(Content::Samples);
        }
        let skipped = if self.header_start_survives()? { HEADER_SIZE - PROBED_BYTES } else { 0 };
        let content = Content::of_floats(&self.probe(self.chain_break.first_header() + skipped, u64::MAX)?);
        // A silent channel's samples are zeros too.
        let has_foreign_headers = !self.chain_break.foreign().is_empty();
        Ok(if has_foreign_headers && content != Content::Text { Content::Samples } else { content })
    }

    pub(super) fn damage(&self) -> Result<StretchKind> {
        let (cursor, resume) = (&self.chain_break.cursor, self.resume_at());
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
