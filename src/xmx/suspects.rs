//! Damage that left the headers whole: the scan's marks, as the evidence judges them.

use std::collections::BTreeSet;
use std::ops::Range;

use super::fault::{StretchFault, StretchKind};
use super::layout::{EventLayout, Layout};
use super::records::{HEADER_SIZE, Identifier};
use super::scan::{SLACK_WORDS, SampleMarks};
use super::streams::TrackStreams;
use crate::damage::evidence::thresholds::{LUCKY_JOIN, MOST_PLACES, STRONG_EDGE};
use crate::damage::evidence::{BreakMeter, ForeignStretch, JunkRun, SampleLayout};
use crate::damage::{Content, PAGE, RangeSet, Rearranged, Restoration, Restored, SECTOR};
use crate::findings::Result;
use crate::io::Window;

/// Samples that may not be the recorded ones.
pub(super) struct SuspectBytes {
    pub(super) damage: StretchKind,
    pub(super) marked: Rearranged,
    pub(super) span: Restored,
}

/// A dead sector that runs on into a ring's unwritten slots spares every header, and the scan sees too little of it.
pub(super) fn zeros_before_slots(layout: &Layout) -> Result<Vec<JunkRun>> {
    let (mut window, mut runs) = (Window::new(&layout.source), Vec::new());
    for block in layout.events.iter().filter_map(EventLayout::block_before_slots) {
        let end = block.end();
        let zeros = window.start_of_zeros(block.samples_at()..end)?;
        let (sector, slack) = (zeros.next_multiple_of(SECTOR), 4 * SLACK_WORDS as u64);
        if zeros > block.samples_at() && sector - zeros <= slack && sector + slack <= end {
            runs.push(JunkRun { range: sector..end, content: Content::Fill(0) });
        }
    }
    Ok(runs)
}

/// Headers that have come with foreign samples, or are left in `irregular` blocks. They are no samples, and a repaired
/// file could not be read with them. Any other block's samples may spell what they like.
pub(super) fn headers_among_samples(
    layout: &Layout,
    stretches: &[StretchFault],
    irregular: &[Range<u64>],
) -> Result<RangeSet> {
    let (mut window, mut headers) = (Window::new(&layout.source), Vec::new());
    let foreign = stretches.iter().filter(|stretch| stretch.damage == StretchKind::Suspected(Content::Samples));
    let foreign = foreign.flat_map(|stretch| &stretch.places).map(|place| &place.lost.0);
    for mut rest in foreign.chain(irregular).flat_map(|span| layout.lost.gaps_in(span.clone())) {
        while let Some(at) = window.search(rest.clone(), size_of::<Identifier>(), Identifier::find)? {
            rest.start = rest.end.min(at + HEADER_SIZE);
            headers.push(at..rest.start);
        }
    }
    Ok(headers.into_iter().collect())
}

/// Whether the channels that have a block in a stretch carry on into it and out of it, but for those at its two edges. Its
/// bytes are then not all foreign.
fn do_other_channels_run_on(meter: &mut BreakMeter<'_, TrackStreams<'_>>, stretch: &Range<u64>) -> Result<bool> {
    let (streams, mut nats) = (meter.layout, Vec::new());
    let stream_at = |offset: u64| streams.place_of(offset).map(|place| place.stream);
    let mut inside = BTreeSet::from_iter(stream_at(stretch.start));
    // Between blocks, a step of this size cannot miss the next header.
    let next = |&offset: &u64| Some(streams.block_at(offset).map_or(offset + HEADER_SIZE, |block| block.end));
    let headers = std::iter::successors(Some(stretch.start), next);
    for header in headers.skip(1).take(MOST_PLACES as usize) {
        let Some(stream) = stream_at(header) else { continue };
        // Foreign samples run on among themselves, so only a channel's first join on each side tells.
        let tells = match header < stretch.end {
            true => inside.insert(stream),
            false => inside.remove(&stream) && Some(stream) != stream_at(stretch.end),
        };
        if tells {
            nats.push(meter.break_at(header)?.nats);
        }
        if header >= stretch.end && inside.is_empty() {
            break;
        }
    }
    Ok(nats.iter().all(|&own| own < STRONG_EDGE) && nats.iter().any(|&own| own <= LUCKY_JOIN))
}

/// The pages beside those of a stretch's edges that break, and the parts of its reach that other channels do not vouch for.
fn reaches_of(
    meter: &mut BreakMeter<'_, TrackStreams<'_>>,
    ForeignStretch { place, reach, .. }: ForeignStretch,
) -> Result<RangeSet> {
    let mut reaches = Vec::new();
    for part in [reach.start..place.start, place.clone(), place.end..reach.end] {
        let is_doubtful = !part.is_empty() && !do_other_channels_run_on(meter, &part)?;
        reaches.extend(is_doubtful.then_some(part));
    }
    for edge in [place.start, place.end] {
        let near = edge.saturating_sub(PAGE).max(reach.start)..(edge + PAGE).min(reach.end);
        // Not `break_at`, whose evidence the stretch has used up.
        reaches.extend((edge > 0 && meter.break_between(edge, edge)?.nats > 0.0).then_some(near));
    }
    Ok(reaches.into_iter().collect())
}

/// `size` is that of the file in which the marks lie. If it `has_slipped`, sectors may have moved off their grid.
pub(super) fn suspects(
    layout: &Layout,
    Rearranged(marks): Rearranged<SampleMarks>,
    size: u64,
    has_slipped: bool,
    restoration: &Restoration,
) -> Result<Vec<SuspectBytes>> {
    let SampleMarks { mut junk, fill_off_grid, mut edges, .. } = marks;
    if has_slipped {
        junk.extend(fill_off_grid);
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
        let suspect = |span| SuspectBytes {
            damage: StretchKind::Suspected(content),
            marked: Rearranged(marked.clone()),
            span: Restored(span),
        };
        found.extend(restored(&reach).into_iter().map(suspect));
    };
    for JunkRun { range, content } in meter.foreign_junk(junk)? {
        // Words that a slip has torn look like noise, from anywhere to the end of their block.
        let block_end = streams.block_at(range.start).map_or(u64::MAX, |block| block.end.min(size));
        let is_at_the_end = block_end == size || block_end < range.end + SECTOR;
        let may_be_torn = content == Content::Noise && is_at_the_end && layout.end_marker.is_none();
        let is_off_the_grid = has_slipped || may_be_torn;
        // Only fill shows where it ends within a sector.
        let spill = if is_off_the_grid && !matches!(content, Content::Fill(_)) { SECTOR } else { 0 };
        let end = if may_be_torn { block_end.max(range.end + spill) } else { range.end + spill };
        add(content, range.clone(), range.start.saturating_sub(spill)..end);
    }
    for stretch in meter.foreign_stretches(&edges)? {
        for reach in reaches_of(&mut meter, stretch)?.iter().cloned() {
            // Off its grid, a cluster may have begun anywhere in the block before.
            let first = streams.block_at(reach.start.saturating_sub(1)).filter(|_| has_slipped);
            // A header from elsewhere gives all of its block another place.
            let last = streams.block_at(reach.end - 1).filter(|block| block.start >= reach.start);
            let (start, end) =
                (first.map_or(reach.start, |block| block.start), last.map_or(reach.end, |block| block.end));
            add(Content::Samples, reach, start..end);
        }
    }
    found.sort_by_key(|suspect| suspect.marked.start);
    Ok(found)
}
