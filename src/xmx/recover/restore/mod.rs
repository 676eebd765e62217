//! Giving each of a chain's blocks its recorded length again, with a fault for each break.

mod older_data;
mod tail;

use std::collections::BTreeMap;
use std::ops::Range;

use super::chain::{HeaderChain, Step};
use super::chain_break::{BreakCause, ChainBreak, LONGEST_FOREIGN_STRETCH, MissingHeader};
use super::context::RecoveryContext;
use super::draft::{EventDraft, Gap, GapKind};
use super::headers::ScannedHeader;
use super::hole::{BlockBefore, Hole, HoleBounds};
use super::profile::{Counter, FEW_BLOCKS};
use crate::damage::{Content, ExtentMap, LARGEST_CLUSTER, PAGE, RangeSet, Rearranged, Restored, SECTOR};
use crate::findings::Result;
use crate::io::Window;
use crate::xmx::fault::{DamagedPlace, StretchFault, StretchKind, Whereabouts};
use crate::xmx::records::{EventHeader, HEADER_SIZE, MOST_EVENTS, Owner};
use crate::xmx::runs::Run;
use crate::xmx::scan::{Marker, SampleMarks};
use crate::xmx::several_causes::ForeignPlaces;
use crate::xmx::spill::Hit;

/// Plain offsets count in the map's view, as `Restored` ones do.
#[derive(Default)]
pub(super) struct RestoredEvents {
    pub(super) map: ExtentMap,
    pub(super) drafts: Vec<EventDraft>,
    pub(super) end_marker: Option<Marker>,
    pub(super) lost: Vec<Range<u64>>,
    pub(super) suspect: Vec<Range<u64>>,
    pub(super) stretches: Vec<StretchFault>,
    pub(super) foreign: ForeignPlaces,
    /// Samples that are kept although no header led the scan to them.
    pub(super) unscanned: Rearranged<Vec<Range<u64>>>,
    /// Where another recording begins behind one that has no end marker.
    pub(super) second: Option<Rearranged<u64>>,
}

/// Blocks of the current event, in file order.
struct PlacedRun {
    owner: Owner,
    /// As they lie in the source.
    run: Run,
    shift: i64,
    has_header: bool,
}

struct Restorer<'a> {
    context: &'a RecoveryContext<'a>,
    marks: Option<&'a SampleMarks>,
    window: Window<'a>,
    restored: RestoredEvents,
    /// From offsets in the source to offsets in the view, by all that was padded or left out so far.
    shift: i64,
    /// How far the source has gone into the view.
    copied: u64,
    placed: Vec<PlacedRun>,
    before: Option<BlockBefore>,
    /// Where the latest linked headers begin, if nothing proved them to belong behind the break before them.
    unproved_from: Option<u64>,
    /// The same behind zeros, which may be a silent channel or the unwritten slots of another recording.
    behind_zeros_from: Option<u64>,
    /// That of the latest event header, and where the header of an event since then seems to be taken out.
    drift: i64,
    header_removed_at: Option<u64>,
    /// The latest slip's size, if that is known, and where it lies.
    last_slip: Option<(Option<i64>, u64)>,
}

pub(super) fn restore(
    context: &RecoveryContext<'_>,
    chain: &HeaderChain,
    marks: Option<&SampleMarks>,
) -> Result<RestoredEvents> {
    let (window, restored) = (Window::new(&context.source), RestoredEvents::default());
    let mut restorer = Restorer {
        context,
        marks,
        window,
        restored,
        shift: 0,
        copied: 0,
        placed: Vec::new(),
        before: None,
        unproved_from: None,
        behind_zeros_from: None,
        drift: 0,
        header_removed_at: None,
        last_slip: None,
    };
    chain.steps.iter().try_for_each(|step| restorer.step(step))?;
    restorer.close(restorer.restored_offset(context.source.len()), false);
    let mut restored = restorer.restored;
    restored.map.push(restorer.copied..context.source.len());
    Ok(restored)
}

impl Restorer<'_> {
    fn restored_offset(&self, offset: u64) -> u64 {
        offset.saturating_add_signed(self.shift)
    }

    fn restored_span(&self, range: Range<u64>) -> Range<u64> {
        self.restored_offset(range.start)..self.restored_offset(range.end)
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Event { offset, header, drift } => {
                // If nothing has moved, no bytes were removed: other blocks have taken the header's place.
                let removal = self.header_removed_at.take().filter(|_| *drift == self.drift);
                self.restored.suspect.extend(removal.map(|at| at..offset.saturating_add_signed(self.shift)));
                self.drift = *drift;
                self.suspect_older_data(*offset)?;
                self.open(self.restored_offset(*offset), Some((header.clone(), *drift)));
            }
            Step::Blocks { index, owner, run } => {
                self.placed.push(PlacedRun { owner: *owner, run: *run, shift: self.shift, has_header: true });
                self.before = Some(BlockBefore { index: *index, owner: *owner, block: run.last() });
            }
            Step::Hit(hit) => {
                if let Some(BlockBefore { block, .. }) = self.before {
                    let spill = hit.spill_before(block.samples_at()..block.end(), &mut self.window)?;
                    self.restored.suspect.push(self.restored_span(spill));
                }
            }
            Step::Unscanned(samples) => self.restored.unscanned.push(samples.clone()),
            Step::Overlong => self.open_draft().into_iter().for_each(|draft| draft.has_an_overlong_block = true),
            Step::Slots(slots) => {
                self.add_gap(self.restored_span(slots.clone()), GapKind::Slots);
                self.before = None;
            }
            Step::Break(chain_break) if matches!(chain_break.cause, BreakCause::OlderData | BreakCause::End(_)) => {
                self.tail(chain_break)?
            }
            Step::Break(chain_break) => self.hole(chain_break)?,
            Step::EndMarker(marker) => {
                self.suspect_older_data(marker.offset)?;
                // An end marker that other headers follow may have come with the blocks before it.
                if self.context.headers.last().is_some_and(|last| last.offset() > marker.offset) {
                    self.suspect_unproved_up_to(self.restored_offset(marker.offset));
                }
                self.close(self.restored_offset(marker.offset), true);
                self.restored.end_marker =
                    Some(Marker { offset: self.restored_offset(marker.offset), ..marker.clone() });
            }
        }
        Ok(())
    }

    fn open_draft(&mut self) -> Option<&mut EventDraft> {
        self.restored.drafts.last_mut().filter(|draft| draft.span.is_empty())
    }

    fn add_gap(&mut self, span: Range<u64>, kind: GapKind) {
        if let Some(draft) = self.open_draft() {
            draft.gaps.push(Gap { span, kind });
        }
    }

    fn open(&mut self, offset: u64, header: Option<(EventHeader, i64)>) {
        self.close(offset, header.is_some());
        let (drift, span) = (header.as_ref().map_or(0, |(_, drift)| drift + self.shift), offset..offset);
        let header = header.map(|(header, _)| header);
        self.restored.drafts.push(EventDraft { span, header, drift, ..EventDraft::default() });
    }

    /// In a damaged event, the samples of an irregular block may hold what is left of a header.
    fn note_irregular_blocks(&mut self) {
        if !self.open_draft().is_some_and(|draft| draft.gaps.iter().any(Gap::is_damage)) {
            return;
        }
        for PlacedRun { owner, run, shift, has_header } in &self.placed {
            let (block, lengths) = (run.moved(*shift).first, self.context.profile.lengths(*owner));
            let is_usual = lengths.blocks > FEW_BLOCKS && !lengths.vary && block.length == lengths.usual;
            let is_plain = *has_header && !block.traits.leads_nowhere && is_usual;
            self.restored.foreign.irregular.extend((!is_plain).then(|| block.samples_at()..block.end()));
        }
    }

    /// Ends the current event. `is_at_marker` says that the next one's header is there.
    fn close(&mut self, end: u64, is_at_marker: bool) {
        self.note_irregular_blocks();
        let (placed, profile) = (std::mem::take(&mut self.placed), &self.context.profile);
        self.before = None;
        // A block that was only inferred gives way to one that says it has that number.
        let mut inferred = BTreeMap::<(Counter, i64), bool>::new();
        for PlacedRun { owner, run, .. } in placed.iter().filter(|placed| !placed.has_header) {
            let entry = inferred.entry((profile.counter(*owner), run.first.number));
            entry.and_modify(|is_free| *is_free = false).or_insert(true);
        }
        for PlacedRun { owner, run, .. } in placed.iter().filter(|placed| placed.has_header) {
            let counter = profile.counter(*owner);
            for ((_, number), is_free) in inferred.range_mut((counter, run.first.number)..=(counter, run.last().number))
            {
                *is_free &= (number - run.first.number) % i64::from(run.step.max(1)) != 0;
            }
        }
        let Some(draft) = self.restored.drafts.last_mut().filter(|draft| draft.span.is_empty()) else { return };
        draft.span.end = end.max(draft.span.start + 1);
        for PlacedRun { owner, run, shift, has_header } in placed {
            let holds_whole_samples = run.first.length.is_multiple_of(owner.sample_size());
            if has_header || holds_whole_samples && inferred[&(profile.counter(owner), run.first.number)] {
                run.moved(shift).append_to(draft.lanes.entry(owner).or_default());
            }
        }
        let stated = draft.header.as_ref().map(|header| header.next_event.checked_add(draft.drift));
        draft.has_wrong_next =
            is_at_marker && draft.shifted_from.is_none() && stated.is_some_and(|at| at != Some(end as i64));
    }

    fn whereabouts(&self, from: u64) -> Whereabouts {
        match (self.restored.drafts.len().checked_sub(1), self.before) {
            (None, _) if from < self.context.general.first_event_offset.unsigned_abs().into() => Whereabouts::Table,
            (None, _) => Whereabouts::FirstEventHeader,
            (Some(event), None) => Whereabouts::Event(event),
            (Some(event), Some(BlockBefore { owner, block, .. })) => {
                Whereabouts::Block { event, owner, number: block.number, is_hit: from < block.end() }
            }
        }
    }

    fn is_unclosed(&self) -> bool {
        let header = self.restored.drafts.last().and_then(|draft| draft.header.as_ref());
        header.is_some_and(|header| header.next_event == 0)
    }

    fn hole(&mut self, chain_break: &ChainBreak) -> Result<()> {
        let hole = Hole { context: self.context, chain_break, before: self.before };
        let (due, resume) = (chain_break.cursor.due, hole.resume_at());
        let HoleBounds { start, end, islands } = hole.bounds(&mut self.window)?;
        if matches!(chain_break.cause, BreakCause::NumbersLeap { .. }) && !start.is_located {
            // Whole blocks may be gone, which their numbers will show. If not, the block before is made of two.
            self.restored.suspect.push(self.restored_span(start.at..due));
            return Ok(());
        }
        let (damage, whereabouts) = (hole.damage()?, self.whereabouts(start.at));
        if matches!(damage, StretchKind::HeaderRemoved(_)) {
            self.header_removed_at = Some(self.restored_offset(resume));
        }
        self.suspect_unproved(chain_break, damage, start.at..resume);
        let (lost_from, gap_from) = (self.restored_offset(start.at), self.restored_offset(due));
        self.restored.suspect.push(self.restored_span(start.suspect.clone()));
        if let Some(BlockBefore { block, .. }) =
            self.before.filter(|_| start.at == due && chain_break.cause != BreakCause::Overwritten)
        {
            // The end of another identifier looks like the start of the one that was due.
            let spill = Hit::Slight.spill_before(block.samples_at()..due, &mut self.window)?;
            self.restored.suspect.push(self.restored_span(spill));
        }

        let lacks_blocks = matches!(chain_break.cause, BreakCause::BlocksGone { .. } | BreakCause::NumbersLeap { .. });
        let most_lost_bytes = match damage {
            StretchKind::Inserted(_) => 0,
            StretchKind::Removed(Some(bytes)) => bytes,
            StretchKind::Overwritten(_)
                if !lacks_blocks || self.context.has_marker_at(chain_break.cursor.next_event) =>
            {
                0
            }
            _ => LONGEST_FOREIGN_STRETCH,
        };
        let gap = GapKind::Hole(most_lost_bytes + resume.saturating_sub(due));
        let marker = chain_break.missing.iter().find(|missing| missing.is_marker()).map(MissingHeader::offset);
        let next_start = hole.block_after().map_or(resume, |(_, block)| block.offset);
        // The view makes room for the blocks on both sides. Whole blocks that are gone get theirs in `order`.
        let undone_slip = match chain_break.cause {
            BreakCause::BlockResized(slip) => slip,
            _ if lacks_blocks => (next_start as i64 - marker.map_or(due, |offset| offset + HEADER_SIZE) as i64).min(0),
            _ => 0,
        };
        if let Some(draft) =
            self.open_draft().filter(|_| lacks_blocks && (chain_break.cause.slip().is_some() || undone_slip != 0))
        {
            draft.shifted_from.get_or_insert(gap_from);
        }
        let earlier_shift = self.shift;
        if undone_slip != 0 {
            self.restored.map.push(self.copied..start.at);
            (self.shift, self.copied) = (self.shift - undone_slip, end.at);
            self.restored.map.pad_to(self.restored_offset(end.at));
        }
        let lost = lost_from..self.restored_offset(end.at).max(lost_from);
        self.add_gap(gap_from..self.restored_offset(resume).max(gap_from), gap);
        if let Some(draft) = self.open_draft() {
            draft.has_foreign_blocks |= !chain_break.foreign().is_empty();
        }
        for missing in &chain_break.missing {
            match *missing {
                MissingHeader::Marker(offset) if self.restored.drafts.len() <= MOST_EVENTS => {
                    let offset = offset.saturating_add_signed(earlier_shift);
                    self.open(offset, None);
                    self.add_gap(offset..self.restored_offset(resume).max(offset), gap);
                }
                MissingHeader::Marker(_) => {}
                MissingHeader::Block(owner, block) => {
                    self.placed.push(PlacedRun { owner, run: Run::of(block), shift: self.shift, has_header: false });
                }
            }
        }
        let kept: RangeSet = islands.iter().map(|island| self.restored_span(island.clone())).collect();
        self.restored.lost.extend(kept.gaps_in(lost.clone()));
        self.restored.suspect.push(self.restored_span(end.suspect));
        self.restored.unscanned.extend(islands);
        // With some of the hole, so that a rest that is nearly all fill does not pass for a silent channel.
        self.restored.unscanned.extend((end.at < resume).then(|| end.at.saturating_sub(SECTOR)..resume));

        if hole.may_end_in_another_block() {
            self.restored.suspect.push(self.restored_span(end.at..resume));
        }
        if self.may_have_lost_blocks_of_a_ring(chain_break, start.is_located) {
            let event = self.restored.drafts.last().map_or(0, |draft| draft.span.start);
            self.restored.suspect.push(event..lost.end);
        }
        self.suspect_between_slips(damage, lacks_blocks, &lost);
        let foreign = &mut self.restored.foreign;
        foreign.has_slipped |= chain_break.cause != BreakCause::Overwritten;
        if !matches!(damage, StretchKind::Overwritten(content) if content.is_junk()) {
            foreign.holes.push(lost.clone());
        }
        foreign.has_foreign_blocks |= damage == StretchKind::Overwritten(Content::Samples);
        foreign.has_guessed_an_owner |= !chain_break.missing.is_empty() && !self.context.profile.has_a_sure_order();
        if !chain_break.foreign().is_empty() {
            foreign.has_foreign_blocks = true;
            // The event's header that is missed may be the one that was left out.
            let is_marker = |index: usize| matches!(self.context.headers[index], ScannedHeader::Marker(_));
            let is_unproved = resume.saturating_sub(due) > 2 * LARGEST_CLUSTER
                || marker.is_some() && chain_break.foreign().any(is_marker)
                || undone_slip > 0 && chain_break.cursor.next_event.is_none();
            foreign.unproved.extend(is_unproved.then_some(lost.clone()));
            // Whole headers come and go with clusters, so any other slip is a second accident.
            foreign.has_odd_slip |=
                chain_break.cause.slip().is_some_and(|slip| !slip.unsigned_abs().is_multiple_of(SECTOR));
            // Unless the samples show where the strays begin, it may be the order of the channels that has changed. At the
            // event's end, no later number bears out what was counted on from a foreign header.
            let ends_the_event = self.context.has_marker_at(Some(resume));
            let is_a_guess = !start.is_located || ends_the_event && hole.may_have_taken_a_foreign_header();
            let inferred = hole.block_after().filter(|_| is_a_guess);
            self.restored.suspect.extend(inferred.map(|_| self.restored_span(end.at..resume)));
        }

        let span = start.at.min(end.at.saturating_sub(1))..end.at;
        let place = DamagedPlace {
            span: Rearranged(span),
            lost: Restored(lost),
            takes_whole_blocks: lacks_blocks,
            whereabouts,
        };
        self.restored.stretches.push(StretchFault { damage, places: vec![place] });
        Ok(())
    }

    /// A ring may begin with any number, so without an order only its end shows that whole blocks are gone from it.
    fn may_have_lost_blocks_of_a_ring(&self, ChainBreak { cause, cursor, .. }: &ChainBreak, is_located: bool) -> bool {
        let profile = &self.context.profile;
        let is_whole_blocks = |slip: i64| slip < 0 && profile.may_be_whole_blocks(slip.unsigned_abs());
        (profile.is_thin() || profile.cycle.is_none() && !is_located)
            && cursor.ring_at(cursor.due).is_some()
            && cause.slip().is_some_and(is_whole_blocks)
    }

    /// A foreign cluster whose blocks are the ones that were due seems to slip at both of its ends.
    fn suspect_between_slips(&mut self, damage: StretchKind, lacks_blocks: bool, lost: &Range<u64>) {
        let slip = match damage {
            StretchKind::Inserted(bytes) => Some(bytes as i64),
            StretchKind::Removed(bytes) => bytes.map(|bytes| -(bytes as i64)),
            StretchKind::HeaderRemoved(_) => None,
            // Samples that are out of step look like noise.
            StretchKind::Overwritten(Content::Noise) if lacks_blocks => None,
            _ => return,
        };
        let is_near = |&(_, at): &(_, u64)| lost.start <= at + LARGEST_CLUSTER;
        let Some((other, from)) = self.last_slip.replace((slip, lost.start)).filter(is_near) else { return };
        self.restored.suspect.push(from..lost.end);
        let do_cancel = slip.zip(other).is_some_and(|(slip, other)| slip == -other);
        if !do_cancel && self.restored.drafts.last().is_some_and(|draft| draft.span.start > from) {
            // The header in between may have come with it, and state the offsets of another recording.
            self.restored.foreign.unproved.push(from..lost.end);
        }
    }

    /// Foreign blocks whose numbers happen to fit may be all that is left behind a break.
    fn suspect_unproved_up_to(&mut self, end: u64) {
        let unproved = self.unproved_from.filter(|&from| from < end && end <= from + LARGEST_CLUSTER);
        self.restored.suspect.extend(unproved.map(|from| from..end));
    }

    /// Foreign blocks whose numbers happen to fit lie between two breaks, or are all that follows an unclosed event.
    fn suspect_unproved(&mut self, chain_break: &ChainBreak, damage: StretchKind, span: Range<u64>) {
        let lacks_blocks = matches!(chain_break.cause, BreakCause::BlocksGone { .. });
        let is_unproved = lacks_blocks
            && matches!(
                damage,
                StretchKind::Overwritten(Content::Samples) | StretchKind::Removed(None) | StretchKind::HeaderRemoved(_)
            );
        let (from, here) = (self.unproved_from.take(), self.restored_offset(span.start));
        let is_zeros = lacks_blocks && damage == StretchKind::Overwritten(Content::Fill(0));
        let behind_zeros = std::mem::replace(&mut self.behind_zeros_from, is_zeros.then_some(here));
        let beside_zeros = behind_zeros.filter(|_| is_unproved).or(from.filter(|_| is_zeros));
        self.restored
            .suspect
            .extend(beside_zeros.filter(|&from| here <= from + LARGEST_CLUSTER).map(|from| from.min(here)..here));
        let has_gained_sectors = matches!(damage, StretchKind::Inserted(SECTOR..));
        let is_out_of_place = lacks_blocks && self.context.profile.cycle.is_some() && span.end >= span.start + PAGE;
        if (is_unproved || has_gained_sectors || is_out_of_place) && self.is_unclosed() {
            self.restored.suspect.push(here..u64::MAX);
        } else if let Some(from) =
            from.filter(|&from| is_unproved && here.saturating_sub(from) <= LONGEST_FOREIGN_STRETCH)
        {
            self.restored.suspect.push(from..here);
        } else {
            self.unproved_from = is_unproved.then_some(here);
        }
    }
}
