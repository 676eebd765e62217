//! Finding where older data begins behind a recording that was never closed, if its headers fit in seamlessly.
//!
//! The same setup lays the same blocks at the same offsets. Only the samples differ: from one cluster on, every channel
//! breaks at its next sample.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use crate::damage::evidence::thresholds::*;
use crate::damage::evidence::{
    BreakMeter, Candidate, Ranking, SampleLayout, TrialJoin, chance_of_a_cluster_at, chance_of_hiding, hull, trials,
};
use crate::damage::{PAGE, Restoration};
use crate::findings::Result;
use crate::io::Source;
use crate::xmx::runs::{self, BlockPlace};
use crate::xmx::scan::SampleMarks;
use crate::xmx::streams::TrackStreams;
use crate::xmx::track::BlockTrack;

/// Of a longer block, so many pages are tried for a join that the scan has marked.
const MOST_PAGES: usize = 64;

/// What the headers say of older data behind some blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum OlderHeaders {
    /// None follow.
    Unseen,
    /// They lead on to a marker or a trigger, so it begins among the blocks or just behind them.
    Seamless,
    /// They lead on to a marker, which may be the recording's own: nothing says that the power failed.
    MayBeItsOwn,
    /// They do not fit, so that recording begins just behind the blocks.
    Misfitting,
}

/// The places from `start` to the end of a block that are worth a look. `next` is the block behind it.
fn places_in(
    start: u64,
    block: &BlockPlace,
    next: Option<&BlockPlace>,
    marks: Option<&SampleMarks>,
    tries_all: bool,
) -> BTreeSet<u64> {
    let (edges, joins) = marks.map_or((&[][..], &[][..]), |marks| (&marks.edges, &marks.joins));
    let edges = &edges[edges.partition_point(|&edge| edge < start)..];
    let has_join = [Some(block), next].into_iter().flatten().any(|own| joins.binary_search(&own.samples_at()).is_ok());
    let pages = (start.next_multiple_of(PAGE)..block.end()).step_by(PAGE as usize);
    let count = if tries_all { usize::MAX } else { MOST_PAGES * usize::from(has_join) };
    edges.iter().copied().take_while(|&edge| edge < block.end()).chain(pages.take(count)).collect()
}

/// The evidence that all channels break at their first sample from a place on, and the last of those samples.
/// `blocks` begin with the place's own.
fn nats(
    meter: &mut BreakMeter<'_, TrackStreams<'_>>,
    place: u64,
    blocks: &VecDeque<(usize, BlockPlace)>,
) -> Result<(f64, u64)> {
    let (mut asked, mut sum, mut most, mut last) = (BTreeSet::new(), 0.0, 0.0_f64, place);
    for (_, block) in blocks.iter().filter(|(channel, _)| asked.insert(*channel)).take(MOST_COLUMNS_ASKED) {
        last = place.max(block.samples_at());
        let own = meter.break_at(last)?.nats.max(LUCKY_JOIN);
        // The channels' own events often come together.
        (sum, most) = (sum + own.min(own * FURTHER_CHANNELS), most.max(own));
    }
    Ok((sum + most * (1.0 - FURTHER_CHANNELS), last))
}

/// The scores of joins that are made on purpose, in all channels together.
fn trials_of_all(streams: &TrackStreams<'_>) -> Result<Vec<TrialJoin>> {
    let mut sums = vec![TrialJoin { raw: 0.0, smooth: 0 }; TRIALS as usize];
    for stream in (0..streams.count()).take(MOST_COLUMNS_ASKED) {
        let own = trials(streams, stream, streams.length_of(stream) / 3, stream)?;
        sums.iter_mut().zip(own).for_each(|(sum, trial)| sum.raw += trial.raw);
    }
    Ok(sums)
}

/// From the first to the last place at which older data may begin among the tracks' blocks, which fill `span`.
/// Unless the headers are seamless, it takes a clear break.
pub(super) fn start_among(
    source: &Source,
    tracks: &[BlockTrack],
    span: Range<u64>,
    marks: Option<&SampleMarks>,
    headers: OlderHeaders,
) -> Result<Option<Range<u64>>> {
    let (restoration, size) = (Restoration::default(), span.end.saturating_sub(span.start).max(1));
    let streams = TrackStreams::new(source, &restoration, source.len(), tracks.iter());
    let (mut meter, tries_all) = (BreakMeter::new(&streams), size / PAGE <= MOST_PLACES);
    let prior = |place: u64| libm::log(chance_of_a_cluster_at(place) / size as f64);

    let mut coming = runs::in_file_order(tracks.iter().map(|track| (track.channel, &track.runs[..])), 0);
    let mut blocks: VecDeque<_> = coming.by_ref().take(2 * tracks.len().min(MOST_COLUMNS_ASKED)).collect();
    // Each place, up to the last block that its evidence rests on.
    let mut places = vec![Candidate { what: span.end..span.end, score: prior(span.end) }];
    let mut done = span.start;
    while let Some((_, block)) = blocks.front().copied() {
        // A block of the voice may lie in between.
        let start = std::mem::replace(&mut done, block.end()).max(block.offset.saturating_sub(block.length.into()));
        for place in places_in(start, &block, blocks.get(1).map(|(_, next)| next), marks, tries_all) {
            let (nats, last) = nats(&mut meter, place, &blocks)?;
            places.push(Candidate { what: place..last, score: prior(place) + nats });
        }
        blocks.pop_front();
        blocks.extend(coming.next());
    }
    let starts =
        |place: &Candidate<Range<u64>>| Candidate { what: place.what.start..place.what.start, score: place.score };
    let mut candidates: Vec<_> = places.iter().map(starts).collect();
    if headers == OlderHeaders::Seamless {
        let passed_over = match marks {
            _ if tries_all => 0.0,
            Some(_) => UNSCREENED,
            None => f64::MAX,
        };
        candidates
            .push(Candidate { what: span, score: libm::log(chance_of_hiding(&trials_of_all(&streams)?, passed_over)) });
    }
    let (mut found, mut least) = match headers {
        OlderHeaders::Unseen => (None, ALARM),
        OlderHeaders::Seamless => (None, f64::MIN),
        OlderHeaders::MayBeItsOwn => (None, ALARM - SECOND_DAMAGE),
        OlderHeaders::Misfitting => (None, ALARM - TWO_OLDER_RECORDINGS),
    };
    // Older data may have joins of its own, and then the first is the one.
    while let Some(ranking) = Ranking::of(candidates).filter(|ranking| ranking.total() >= least) {
        found = hull(ranking.plausible(RISK).cloned().chain(found));
        let first = found.as_ref().map_or(0, |found| found.start);
        (candidates, least) = (places.iter().filter(|place| place.what.end < first).map(starts).collect(), ALARM);
    }
    Ok(found)
}
