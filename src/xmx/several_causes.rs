//! Doubt in a recovery that has more than one thing to explain. Each explanation assumes that it is the only one, and
//! that sectors lie on their grid.

use std::collections::BTreeMap;
use std::ops::Range;

use super::fault::{StretchFault, StretchKind};
use super::layout::{EventLayout, Layout};
use super::records::HEADER_SIZE;
use super::streams::TrackStreams;
use super::suspects::SuspectBytes;
use super::track::BlockTrack;
use crate::damage::evidence::thresholds::{BLUR, MOST_LONE_JUMPS, SIDE, WHOLLY_MEASURED};
use crate::damage::evidence::{BreakMeter, SampleLayout, StreamPlace};
use crate::damage::{Content, LARGEST_CLUSTER, PAGE, RangeSet, Rearranged, Restoration, Restored, SECTOR};
use crate::findings::Result;

/// Foreign samples reach no further from the damage that is known, at which a stream ends.
const REACH: u64 = LARGEST_CLUSTER / size_of::<f32>() as u64;

/// The doubt around a hole reaches as far again as the hole does, and at least so far.
const LEAST_MARGIN: u64 = 4 * PAGE;

/// Where blocks from elsewhere may lie. Their numbers may fit by chance, and then only a part of them shows.
#[derive(Default)]
pub(super) struct ForeignPlaces {
    /// All holes but those that hold junk.
    pub(super) holes: Vec<Range<u64>>,
    /// Whether any holds samples or whole headers, and whether one with headers has also gained or lost a part of a sector.
    pub(super) has_foreign_blocks: bool,
    pub(super) has_odd_slip: bool,
    /// Whether samples behind a hole were given to a channel by an order that may be chance.
    pub(super) has_guessed_an_owner: bool,
    /// Those whose headers may be the recording's own: they are more than a cluster holds, or no event's end bears out
    /// that they were put in. Where one event ends and the next begins is a guess beside them.
    pub(super) unproved: Vec<Range<u64>>,
    /// Whether bytes were gained or lost anywhere, so that sectors may lie off their grid.
    pub(super) has_slipped: bool,
    /// The samples of blocks that lack a header, lead to none, or have an unusual length, in events with holes.
    pub(super) irregular: Vec<Range<u64>>,
    /// Where an older recording may begin, in an event that has lost the header which would tell.
    pub(super) older_data: Option<u64>,
    /// The ends of blocks that may have stayed behind when their headers moved.
    pub(super) splices: Vec<Range<u64>>,
    /// The clusters that were put back, and in how many swaps.
    pub(super) swapped: Vec<Range<u64>>,
    pub(super) swaps: u64,
}

/// The finding points to the byte `at`.
fn suspect(damage: StretchKind, at: u64, span: Range<u64>, restoration: &Restoration) -> SuspectBytes {
    let at = restoration.restored_to_rearranged(at);
    SuspectBytes { damage, marked: Rearranged(at..at + 1), span: Restored(span) }
}

impl ForeignPlaces {
    /// How many accidents the headers prove, by these stretches and so many other errors.
    pub(super) fn causes(&self, stretches: &[StretchFault], errors: u64) -> u64 {
        // A silent channel, or a ring's unwritten slots, leave zeros where their cluster is moved to. Only on the grid
        // would that move have been found.
        let has_been_moved = |damage| damage == StretchKind::Overwritten(Content::Fill(0)) && !self.has_slipped;
        let proved = stretches.iter().filter(|stretch| stretch.damage.is_proved() && !has_been_moved(stretch.damage));
        // A second scan has borne each swap out, so they do not tangle with one another.
        errors + proved.count() as u64 - self.swaps.saturating_sub(1)
    }

    /// The samples around them, in a file with so many proved causes.
    pub(super) fn suspects(&self, layout: &Layout, causes: u64, restoration: &Restoration) -> Vec<SuspectBytes> {
        let holes = self.holes.iter().filter(|_| self.has_foreign_blocks && (causes > 1 || self.has_odd_slip));
        // The edges of a swap are looked for on the grid.
        let swapped = self.swapped.iter().filter(|_| self.has_slipped);
        let around = |place: &Range<u64>| {
            let margin = (place.end - place.start).clamp(LEAST_MARGIN, LARGEST_CLUSTER);
            let span = place.start.saturating_sub(margin)..place.end + margin;
            suspect(StretchKind::Entangled, place.start.saturating_sub(1), span, restoration)
        };
        let spliced = |span: &Range<u64>| suspect(StretchKind::Spliced, span.start, span.clone(), restoration);
        let places = holes.chain(swapped).chain(self.guessed_events(layout, causes));
        let older =
            self.older_data.map(|start| suspect(StretchKind::Jumped, start, start..layout.source.len(), restoration));
        let clusters = self.clusters_with_foreign_headers(layout);
        let clusters = clusters.map(|(at, span)| suspect(StretchKind::Entangled, at, span, restoration));
        places.map(around).chain(clusters).chain(self.splices.iter().map(spliced)).chain(older).collect()
    }

    /// Where no event has a ring, an event's header sets no time, so a foreign one puts only its cluster in doubt.
    fn clusters_with_foreign_headers(&self, layout: &Layout) -> impl Iterator<Item = (u64, Range<u64>)> {
        let (grid, has_rings) = (if self.has_slipped { 1 } else { LARGEST_CLUSTER }, layout.may_have_rings());
        let events = layout.events.iter().filter(move |event| event.has_foreign_header && !has_rings);
        events.map(move |event| {
            let last_start = event.span.start - event.span.start % grid;
            let first_start = (last_start + grid).saturating_sub(LARGEST_CLUSTER);
            // The block that holds its end has a foreign header too.
            (event.span.start, first_start..last_start + LARGEST_CLUSTER + LEAST_MARGIN)
        })
    }

    /// Whether the explanations may have taken foreign samples for the recording's, so that each join is worth a look.
    pub(super) fn leave_room_for_more(&self, layout: &Layout, stretches: &[StretchFault], causes: u64) -> bool {
        // Zeros seldom are a cause, so they are worth a look only where that costs little.
        let has_zeros = stretches.iter().any(|stretch| stretch.damage == StretchKind::Overwritten(Content::Fill(0)));
        causes + u64::from(has_zeros && !self.has_slipped && layout.source.len() <= WHOLLY_MEASURED) > 1
            || self.has_foreign_blocks
            || self.has_guessed_an_owner
            || layout.events.iter().any(|event| event.has_guessed || event.has_foreign_header || event.header.is_none())
    }

    /// The spans of the events of which it is a guess where they begin or end.
    fn guessed_events<'a>(&self, layout: &'a Layout, causes: u64) -> Vec<&'a Range<u64>> {
        let unproved: RangeSet = self.unproved.iter().map(|hole| hole.start..hole.end + 1).collect();
        let is_beside_one =
            |event: &EventLayout| unproved.overlaps(&event.span) && (causes > 1 || event.header.is_none());
        // An event whose number is not new is the one before it once more, or the rest of that.
        let number = |index: usize| {
            layout
                .events
                .get(index)
                .map(|event| event.header.as_ref().map_or(index as i64 + 1, |header| header.number.into()))
        };
        let comes_again =
            |index: usize| index > 0 && number(index).is_some_and(|own| own > 0 && Some(own) == number(index - 1));
        let has_rings = layout.may_have_rings();
        let is_guessed = |&(index, event): &(usize, &EventLayout)| {
            event.has_foreign_header && has_rings
                || is_beside_one(event)
                || causes > 0 && (comes_again(index) || comes_again(index + 1))
        };
        layout.events.iter().enumerate().filter(is_guessed).map(|(_, event)| &event.span).collect()
    }
}

/// The events in which the samples show foreign bytes, while their order is a guess, or their header or a start lies among
/// those bytes.
pub(super) fn events_with_foreign_samples(
    layout: &Layout,
    stretches: &[StretchFault],
    causes: u64,
    restoration: &Restoration,
) -> Vec<SuspectBytes> {
    use StretchKind::{Jumped, Spliced, Suspected};
    let foreign =
        stretches.iter().filter(|stretch| matches!(stretch.damage, Jumped | Spliced | Suspected(Content::Samples)));
    let foreign: RangeSet = foreign.flat_map(|stretch| &stretch.places).map(|place| place.lost.0.clone()).collect();
    let has_rings = layout.may_have_rings();
    let is_tangled = |event: &&EventLayout| {
        // No sample shows where the first page begins, so a stretch takes it in on a guess. That matters to a ring alone.
        let is_at_stake = |&at: &u64| at >= PAGE && has_rings || event.last_pre_history.is_some();
        let header = event.header.as_ref().map(|_| event.span.start).filter(is_at_stake);
        let begins_among_them = header.is_some_and(|at| foreign.overlaps(&(at..at + 1)));
        // Without a ring a channel's first block sets its time, so none must have come in its place.
        let has_taken_a_start = |track: &BlockTrack| {
            let stored = track.runs.iter().map(|run| run.first).filter(|block| !block.is_lost());
            let earliest =
                stored.min_by_key(|block| block.offset).filter(|block| block.number > track.runs[0].first.number);
            earliest.is_some_and(|block| foreign.overlaps(&(block.offset..block.end())))
        };
        event.last_pre_history.is_none() && event.tracks.iter().any(has_taken_a_start)
            || event.has_guessed && foreign.overlaps(&event.span)
            || begins_among_them && causes > 0 && event.is_faulty
    };
    // A foreign header has come with its page, which begins in the event before.
    let whole = |&EventLayout { span: Range { start, end }, .. }: &EventLayout| {
        suspect(StretchKind::Entangled, start, start - start % PAGE..end, restoration)
    };
    layout.events.iter().filter(is_tangled).map(whole).collect()
}

/// By channel, the strong jumps near the ends of its streams.
fn strong_jumps(
    meter: &mut BreakMeter<'_, TrackStreams<'_>>,
    voice: usize,
) -> Result<BTreeMap<usize, Vec<StreamPlace>>> {
    let (streams, mut jumps, mut measured) = (meter.layout, BTreeMap::<_, Vec<_>>::new(), 0);
    let mut rows_by_channel = BTreeMap::<_, u64>::new();
    (0..streams.count())
        .for_each(|stream| *rows_by_channel.entry(streams.channel_of(stream)).or_default() += streams.rows_of(stream));
    // A few samples do not show what their channel does by itself.
    let is_asked = |channel: usize| channel != voice && rows_by_channel[&channel] >= 2 * SIDE;
    for stream in (0..streams.count()).filter(|&stream| is_asked(streams.channel_of(stream))) {
        let (rows, own) = (streams.rows_of(stream), jumps.entry(streams.channel_of(stream)).or_default());
        let ends = if rows <= 3 * REACH { [0..rows, 0..0] } else { [0..REACH, rows - REACH..rows] };
        for end in ends {
            if own.len() <= MOST_LONE_JUMPS && measured < WHOLLY_MEASURED {
                measured += (end.end - end.start) * streams.word_size();
                own.extend(meter.strong_jumps(stream, end)?);
            }
        }
    }
    Ok(jumps)
}

/// Of the pieces into which jumps cut a stream, those that may be foreign: all but the longest, unless they are too long.
fn short_pieces(jumps: &[StreamPlace], length: u64) -> Vec<Range<u64>> {
    let cuts: Vec<_> = [0].into_iter().chain(jumps.iter().map(|jump| jump.word)).chain([length]).collect();
    let mut pieces: Vec<_> = cuts.array_windows().map(|&[start, end]| start..end).collect();
    pieces.sort_by_key(|piece| piece.end - piece.start);
    pieces.pop();
    pieces.retain(|piece| piece.end - piece.start <= REACH);
    pieces
}

/// Whether foreign samples can begin at a place, in a file whose bytes have not slipped: with a sector, or with a block.
fn is_on_the_grid(streams: &TrackStreams<'_>, place: StreamPlace) -> bool {
    let (offset, blur) = (streams.offset_of(place), BLUR * streams.word_size());
    let is_at_a_header = streams.block_at(offset + blur).is_none_or(|block| offset <= block.start + HEADER_SIZE + blur);
    (offset + blur) % SECTOR <= 2 * blur || is_at_a_header
}

/// The samples beside jumps that no explanation accounts for. `size` is that of the rearranged file.
pub(super) fn lone_jumps(
    layout: &Layout,
    size: u64,
    has_slipped: bool,
    restoration: &Restoration,
) -> Result<Vec<SuspectBytes>> {
    // The budget goes to faulty events first.
    let (faulty, others): (Vec<_>, Vec<_>) = layout.events.iter().partition(|event| event.is_faulty);
    let tracks = faulty.into_iter().chain(others).flat_map(|event| &event.tracks);
    let streams = TrackStreams::new(&layout.source, restoration, size, tracks);
    let (mut meter, mut jumps, mut found) = (BreakMeter::new(&streams), Vec::new(), Vec::new());
    let channels = strong_jumps(&mut meter, layout.table.voice())?.into_values();
    for own in channels {
        jumps.extend(meter.lone_jumps(own)?);
    }
    jumps.retain(|&jump| has_slipped || is_on_the_grid(&streams, jump));
    jumps.sort_by_key(|jump| (jump.stream, jump.word));
    for own in jumps.chunk_by(|one, next| one.stream == next.stream) {
        let stream = own[0].stream;
        let spans =
            short_pieces(own, streams.length_of(stream)).into_iter().flat_map(|words| streams.spans_of(stream, words));
        // What came from elsewhere is whole pages, with the blocks of any channel.
        let grid = if has_slipped { 1 } else { PAGE };
        let widened = |span: &Range<u64>| span.start - span.start % grid..span.end.next_multiple_of(grid);
        found.extend(spans.map(|span| suspect(StretchKind::Jumped, span.start, widened(&span), restoration)));
    }
    Ok(found)
}
