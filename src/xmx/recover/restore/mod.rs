//! Giving each of a chain's blocks its recorded length again, with a fault for each break.

mod doubt;
mod older_data;
mod placed_hole;
mod tail;

use std::collections::BTreeMap;
use std::ops::Range;

use self::placed_hole::PlacedHole;
use super::chain::{HeaderChain, Step};
use super::chain_break::{BreakCause, ChainBreak, LONGEST_FOREIGN_STRETCH, MissingHeader};
use super::context::RecoveryContext;
use super::draft::{EventDraft, Gap, GapKind};
use super::hole::{BlockBefore, Hole, HoleBounds};
use super::profile::{Counter, FEW_BLOCKS};
use crate::damage::{ExtentMap, RangeSet, Rearranged, Restored, SECTOR};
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

        let lacks_blocks = chain_break.cause.takes_whole_blocks();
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

        let placed =
            PlacedHole { hole: &hole, damage, lost: lost.clone(), rest: end.at..resume, is_located: start.is_located };
        self.suspect_around(&placed);
        self.note_foreign_places(&placed, undone_slip);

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
}
