//! Damage that left the headers whole: the scan's marks, as the evidence judges them.

use std::ops::Range;

use super::layout::Layout;
use super::runs::Run;
use super::scan::{SLACK_WORDS, SampleMarks};
use super::streams::TrackStreams;
use crate::damage::evidence::{BreakMeter, JunkRun, SampleLayout};
use crate::damage::{Content, RangeSet, Rearranged, Restoration, Restored, SECTOR};
use crate::findings::Result;
use crate::io::Window;

/// Samples that may not be the recorded ones.
pub(super) struct SuspectBytes {
    pub(super) content: Content,
    pub(super) marked: Rearranged,
    pub(super) span: Restored,
}

/// A dead sector that runs on into a ring's unwritten slots spares every header, and the scan sees too little of it.
pub(super) fn zeros_before_slots(layout: &Layout) -> Result<Vec<JunkRun>> {
    let (mut window, mut runs) = (Window::new(&layout.source), Vec::new());
    for event in &layout.events {
        let Some(end) = event.unwritten_slots.as_ref().map(|slots| slots.start) else { continue };
        let mut lasts = event.tracks.iter().flat_map(|track| &track.runs).map(Run::last);
        let Some(block) = lasts.find(|block| !block.is_lost() && block.end() == end) else { continue };
        let zeros = window.start_of_zeros(block.samples_at()..end)?;
        let (sector, slack) = (zeros.next_multiple_of(SECTOR), 4 * SLACK_WORDS as u64);
        if zeros > block.samples_at() && sector - zeros <= slack && sector + slack <= end {
            runs.push(JunkRun { range: sector..end, content: Content::Fill(0) });
        }
    }
    Ok(runs)
}

/// `size` is that of the file in which the marks lie. If it differs from the layout's, sectors may have moved off their grid.
pub(super) fn suspects(
    layout: &Layout,
    Rearranged(marks): Rearranged<SampleMarks>,
    size: u64,
    restoration: &Restoration,
) -> Result<Vec<SuspectBytes>> {
    let SampleMarks { mut junk, fill_off_grid, mut edges, .. } = marks;
    let has_slipped = size != layout.source.len();
    if has_slipped {
        let on_grid: RangeSet = junk.iter().map(|run| run.range.clone()).collect();
        junk.extend(fill_off_grid.into_iter().filter(|run| !on_grid.overlaps(&run.range)));
    }
    if junk.is_empty() && edges.is_empty() {
        return Ok(Vec::new());
    }
    let restored = |range: &Range<u64>| restoration.rearranged_to_restored(Rearranged(range.clone())).0;
    let streams =
        TrackStreams::new(&layout.source, restoration, size, layout.events.iter().flat_map(|event| &event.tracks));
    // The voice need not be floats, so only fill and text tell anything there.
    let is_voice =
        |offset| streams.place_of(offset).is_some_and(|place| streams.channel_of(place.stream) == layout.table.voice());
    let not_lost = |JunkRun { range, content }: JunkRun| {
        let kept = layout.lost.gaps_in(restored(&range).first()?.clone()).next()?;
        let start = restoration.restored_to_rearranged(kept.start);
        Some(JunkRun { range: start..start + (kept.end - kept.start), content })
    };
    let mut junk: Vec<_> = junk.into_iter().filter_map(not_lost).collect();
    junk.retain(|run| run.content != Content::Noise || !is_voice(run.range.start));
    junk.sort_by_key(|run| run.range.start);
    edges.retain(|&edge| !is_voice(edge));

    let (mut meter, mut found) = (BreakMeter::new(&streams), Vec::new());
    let mut add = |content, marked: Range<u64>, reach: Range<u64>| {
        let suspect = |span| SuspectBytes { content, marked: Rearranged(marked.clone()), span: Restored(span) };
        found.extend(restored(&reach).into_iter().map(suspect));
    };
    for JunkRun { range, content } in meter.foreign_junk(junk)? {
        // Only fill shows where it ends within a sector.
        let spill = if has_slipped && !matches!(content, Content::Fill(_)) { SECTOR } else { 0 };
        add(content, range.clone(), range.start.saturating_sub(spill)..range.end + spill);
    }
    for stretch in meter.foreign_stretches(&edges)? {
        add(Content::Samples, stretch.reach.clone(), stretch.reach);
    }
    found.sort_by_key(|suspect| suspect.marked.start);
    Ok(found)
}
