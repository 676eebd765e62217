//! Laying a line's blocks out as they were before bytes were gained or lost, and telling each seam's story.

mod stale;
mod tail;

use std::collections::BTreeMap;
use std::ops::Range;

use super::draft::{Draft, Gap, GapKind};
use super::ground::Ground;
use super::hole::{Before, Extent, Hole};
use super::line::{Line, Step};
use super::profile::{Counter, FEW_BLOCKS};
use super::seam::{Kind, LARGEST_CLUSTER, Seam, Unseen};
use crate::damage::{Content, ExtentMap, RangeSet, Rearranged, Restored};
use crate::error::Result;
use crate::io::Window;
use crate::xmx::fault::{Harm, Place, Story, Whereabouts};
use crate::xmx::records::{EventHeader, HEADER_SIZE, Identifier, MOST_EVENTS, Owner};
use crate::xmx::runs::Run;
use crate::xmx::scan::Marker;

/// Plain offsets count in the map's view, as `Restored` ones do.
#[derive(Default)]
pub(super) struct RestoredEvents {
    pub(super) map: ExtentMap,
    pub(super) drafts: Vec<Draft>,
    pub(super) end_marker: Option<Marker>,
    pub(super) spoilt: Vec<Range<u64>>,
    pub(super) doubted: Vec<Range<u64>>,
    pub(super) stories: Vec<Story>,
    /// Samples that are kept although no header led the scan to them.
    pub(super) unscanned: Rearranged<Vec<Range<u64>>>,
    /// Where another recording begins behind one that has no end marker.
    pub(super) second: Option<Rearranged<u64>>,
}

/// Blocks of the current event, in file order.
struct Laid {
    owner: Owner,
    /// As they lie in the source.
    run: Run,
    shift: i64,
    is_seen: bool,
}

struct Restorer<'a> {
    ground: &'a Ground<'a>,
    window: Window<'a>,
    restored: RestoredEvents,
    /// From offsets in the source to offsets in the view.
    shift: i64,
    /// How far the source has gone into the view.
    copied: u64,
    laid: Vec<Laid>,
    before: Option<Before>,
    /// Where the latest chain begins, if nothing proved it to belong behind the seam before it.
    unproved_from: Option<u64>,
}

pub(super) fn restore(ground: &Ground<'_>, line: &Line) -> Result<RestoredEvents> {
    let (window, restored) = (Window::new(ground.source), RestoredEvents::default());
    let mut restorer =
        Restorer { ground, window, restored, shift: 0, copied: 0, laid: Vec::new(), before: None, unproved_from: None };
    line.steps.iter().try_for_each(|step| restorer.step(step))?;
    restorer.close(restorer.home(ground.source.len()), false)?;
    let mut restored = restorer.restored;
    restored.map.push(restorer.copied..ground.source.len());
    Ok(restored)
}

impl Restorer<'_> {
    fn home(&self, offset: u64) -> u64 {
        offset.saturating_add_signed(self.shift)
    }

    fn homes(&self, range: Range<u64>) -> Range<u64> {
        self.home(range.start)..self.home(range.end)
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Event { offset, header, drift } => self.open(self.home(*offset), Some((header.clone(), *drift)))?,
            Step::Blocks { index, owner, run } => {
                self.laid.push(Laid { owner: *owner, run: *run, shift: self.shift, is_seen: true });
                self.before = Some(Before { index: *index, owner: *owner, block: run.last() });
            }
            Step::Slots(slots) => {
                self.add_gap(self.homes(slots.clone()), GapKind::Slots);
                self.before = None;
            }
            Step::Seam(seam) if matches!(seam.kind, Kind::Stale | Kind::End(_)) => self.tail(seam)?,
            Step::Seam(seam) => self.hole(seam)?,
            Step::EndMarker(marker) => {
                self.close(self.home(marker.offset), true)?;
                self.restored.end_marker = Some(Marker { offset: self.home(marker.offset), ..marker.clone() });
            }
        }
        Ok(())
    }

    fn open_draft(&mut self) -> Option<&mut Draft> {
        self.restored.drafts.last_mut().filter(|draft| draft.span.is_empty())
    }

    fn add_gap(&mut self, span: Range<u64>, kind: GapKind) {
        if let Some(draft) = self.open_draft() {
            draft.gaps.push(Gap { span, kind });
        }
    }

    fn open(&mut self, offset: u64, header: Option<(EventHeader, i64)>) -> Result<()> {
        self.close(offset, header.is_some())?;
        let (drift, span) = (header.as_ref().map_or(0, |(_, drift)| drift + self.shift), offset..offset);
        self.restored.drafts.push(Draft { span, header: header.map(|(header, _)| header), drift, ..Draft::default() });
        Ok(())
    }

    /// In a damaged event, an identifier among the samples of an irregular block is what is left of a header.
    fn spoil_remains_of_headers(&mut self) -> Result<()> {
        if !self.open_draft().is_some_and(|draft| draft.gaps.iter().any(Gap::is_damage)) {
            return Ok(());
        }
        let limits = self.laid.iter().skip(1).map(|next| next.run.first.offset).chain([u64::MAX]);
        for (Laid { owner, run: Run { first: block, .. }, shift, is_seen }, limit) in self.laid.iter().zip(limits) {
            let lengths = self.ground.profile.lengths(*owner);
            let is_usual = lengths.blocks > FEW_BLOCKS && !lengths.vary && block.length == lengths.usual;
            let is_plain = *is_seen && !block.traits.is_astray && is_usual;
            let mut rest = block.samples_at()..block.end().min(limit);
            while !is_plain
                && let Some(at) = self.window.search(rest.clone(), size_of::<Identifier>(), Identifier::find)?
            {
                rest.start = rest.end.min(at + HEADER_SIZE);
                self.restored.spoilt.push(at.saturating_add_signed(*shift)..rest.start.saturating_add_signed(*shift));
            }
        }
        Ok(())
    }

    /// Ends the current event. `is_at_marker` says that the next one's header is there.
    fn close(&mut self, end: u64, is_at_marker: bool) -> Result<()> {
        self.spoil_remains_of_headers()?;
        let (laid, profile) = (std::mem::take(&mut self.laid), &self.ground.profile);
        self.before = None;
        // A block that was only inferred gives way to one that says it has that number.
        let mut inferred = BTreeMap::<(Counter, i64), bool>::new();
        for Laid { owner, run, .. } in laid.iter().filter(|laid| !laid.is_seen) {
            inferred
                .entry((profile.counter(*owner), run.first.number))
                .and_modify(|is_free| *is_free = false)
                .or_insert(true);
        }
        for Laid { owner, run, .. } in laid.iter().filter(|laid| laid.is_seen) {
            let counter = profile.counter(*owner);
            for ((_, number), is_free) in inferred.range_mut((counter, run.first.number)..=(counter, run.last().number))
            {
                *is_free &= (number - run.first.number) % i64::from(run.step.max(1)) != 0;
            }
        }
        let Some(draft) = self.restored.drafts.last_mut().filter(|draft| draft.span.is_empty()) else { return Ok(()) };
        draft.span.end = end.max(draft.span.start + 1);
        for Laid { owner, run, shift, is_seen } in laid {
            let holds_whole_samples = run.first.length.is_multiple_of(owner.sample_size());
            if is_seen || holds_whole_samples && inferred[&(profile.counter(owner), run.first.number)] {
                run.moved(shift).append_to(draft.lanes.entry(owner).or_default());
            }
        }
        let stated = draft.header.as_ref().map(|header| header.next_event.checked_add(draft.drift));
        draft.has_wrong_next =
            is_at_marker && draft.adrift_from.is_none() && stated.is_some_and(|at| at != Some(end as i64));
        Ok(())
    }

    fn whereabouts(&self, from: u64) -> Whereabouts {
        match (self.restored.drafts.len().checked_sub(1), self.before) {
            (None, _) if from < self.ground.general.first_event_offset.unsigned_abs().into() => Whereabouts::Table,
            (None, _) => Whereabouts::FirstEventHeader,
            (Some(event), None) => Whereabouts::Event(event),
            (Some(event), Some(Before { owner, block, .. })) => {
                Whereabouts::Block { event, owner, number: block.number, is_hit: from < block.end() }
            }
        }
    }

    fn is_unclosed(&self) -> bool {
        let header = self.restored.drafts.last().and_then(|draft| draft.header.as_ref());
        header.is_some_and(|header| header.next_event == 0)
    }

    fn hole(&mut self, seam: &Seam) -> Result<()> {
        let hole = Hole { ground: self.ground, seam, before: self.before };
        let (due, resume) = (seam.cursor.due, hole.resume());
        let Extent { back, front, islands } = hole.extent(&mut self.window)?;
        if matches!(seam.kind, Kind::Splice { .. }) && !back.is_seen {
            // Whole blocks may be gone, which their numbers will show. If not, the block before is made of two.
            self.restored.doubted.push(self.homes(back.at..due));
            return Ok(());
        }
        let (harm, whereabouts) = (hole.harm()?, self.whereabouts(back.at));
        self.doubt_unproved(seam, harm, back.at..resume);
        let (lost_from, gap_from) = (self.home(back.at), self.home(due));
        self.restored.doubted.push(self.homes(back.doubted));

        let is_loose = matches!(seam.kind, Kind::Loose { .. } | Kind::Splice { .. });
        let capacity = match harm {
            Harm::Inserted(_) => 0,
            Harm::Removed(Some(bytes)) => bytes,
            Harm::Overwritten(_) if !is_loose || self.ground.has_marker_at(seam.cursor.next_event) => 0,
            _ => LARGEST_CLUSTER,
        };
        let gap = GapKind::Hole(capacity + resume.saturating_sub(due));
        let marker = seam.unseen.iter().find(|unseen| unseen.is_marker()).map(Unseen::offset);
        let next_start = hole.block_in_front().map_or(resume, |(_, block)| block.offset);
        // The view makes room for all that is known to have been there.
        let gained = match seam.kind {
            Kind::Slip(gained) => gained,
            _ if is_loose => (next_start as i64 - marker.map_or(due, |offset| offset + HEADER_SIZE) as i64).min(0),
            _ => 0,
        };
        if let Some(draft) = self.open_draft().filter(|_| is_loose && (seam.kind.slip().is_some() || gained != 0)) {
            draft.adrift_from.get_or_insert(gap_from);
        }
        let earlier_shift = self.shift;
        if gained != 0 {
            self.restored.map.push(self.copied..back.at);
            (self.shift, self.copied) = (self.shift - gained, front.at);
            self.restored.map.pad_to(self.home(front.at));
        }
        let lost = lost_from..self.home(front.at).max(lost_from);
        self.add_gap(gap_from..self.home(resume).max(gap_from), gap);
        for unseen in &seam.unseen {
            match *unseen {
                Unseen::Marker(offset) if self.restored.drafts.len() <= MOST_EVENTS => {
                    let offset = offset.saturating_add_signed(earlier_shift);
                    self.open(offset, None)?;
                    self.add_gap(offset..self.home(resume).max(offset), gap);
                }
                Unseen::Marker(_) => {}
                Unseen::Block(owner, block) => {
                    self.laid.push(Laid { owner, run: Run::of(block), shift: self.shift, is_seen: false });
                }
            }
        }
        let kept: RangeSet = islands.iter().map(|island| self.homes(island.clone())).collect();
        self.restored.spoilt.extend(kept.gaps_in(lost.clone()));
        self.restored.doubted.push(self.homes(front.doubted));
        self.restored.unscanned.extend(islands);
        self.restored.unscanned.push(front.at..resume);

        let span = back.at.min(front.at.saturating_sub(1))..front.at;
        let place = Place { span: Rearranged(span), lost: Restored(lost), takes_whole_blocks: is_loose, whereabouts };
        self.restored.stories.push(Story { harm, places: vec![place] });
        Ok(())
    }

    /// Foreign blocks whose numbers happen to fit lie between two seams, or are all that follows an unclosed event.
    fn doubt_unproved(&mut self, seam: &Seam, harm: Harm, span: Range<u64>) {
        let is_loose = matches!(seam.kind, Kind::Loose { .. });
        let is_unproved = is_loose && matches!(harm, Harm::Overwritten(Content::Samples) | Harm::Removed(None));
        let (from, here) = (self.unproved_from.take(), self.home(span.start));
        if is_unproved && self.is_unclosed() {
            self.restored.doubted.push(here..u64::MAX);
        } else if let Some(from) = from.filter(|&from| is_unproved && here.saturating_sub(from) <= LARGEST_CLUSTER) {
            self.restored.doubted.push(from..here);
        } else {
            self.unproved_from = is_unproved.then_some(here);
        }
    }
}
