//! Which seconds of which channels some damage costs.

use super::kinds::DamagedPlace;
use super::names;
use crate::text::{plural, rounded};
use crate::xmx::ends::{last_byte, without_last_blocks};
use crate::xmx::layout::{EventLayout, Layout, SampleRange};
use crate::xmx::table::Table;

/// Events past this number are counted, not described.
const MOST_DESCRIBED: usize = 3;

/// The samples that each place costs. The places must be in order, and apart.
pub(super) fn of(places: &[DamagedPlace], layout: &Layout) -> Vec<Vec<SampleRange>> {
    let costly: Vec<_> = places.iter().map(|place| place.lost.0.clone()).filter(|lost| !lost.is_empty()).collect();
    let mut found = layout.samples_in(&costly).into_iter();
    let cost = |place: &DamagedPlace| {
        let mut samples = if place.lost.is_empty() { Vec::new() } else { found.next().unwrap_or_default() };
        let first = layout.events.partition_point(|event| event.span.end < place.lost.start);
        let events = (first..).zip(&layout.events[first..]).take_while(|(_, event)| event.span.start <= place.lost.end);
        for (event, tracks) in events.filter(|_| place.takes_whole_blocks).map(|(index, event)| (index, &event.tracks))
        {
            for track in tracks {
                let range = |bytes: std::ops::Range<u64>| bytes.start / 4..bytes.end / 4;
                let absent = track.absent();
                samples.extend(absent.map(|bytes| SampleRange { event, channel: track.channel, range: range(bytes) }));
            }
        }
        samples
    };
    places.iter().map(cost).collect()
}

/// The channels must be in order.
fn whose(mut channels: Vec<usize>, table: &Table) -> String {
    let has_voice = channels.pop_if(|channel| *channel == table.voice()).is_some();
    match (&channels[..], has_voice) {
        ([], _) => "the voice".into(),
        (&[only], false) => names::channel(table, table.owner(only)),
        _ => {
            let numbers: Vec<_> = channels.iter().map(|channel| channel + 1).collect();
            let noun = if numbers.len() > 1 { "channels" } else { "channel" };
            format!("{noun} {}{}", names::streaks(&numbers), if has_voice { " and the voice" } else { "" })
        }
    }
}

/// The samples of one event: how many, of which channels, and between which times.
fn in_event(samples: &[&SampleRange], layout: &Layout) -> String {
    let (event, table) = (samples[0].event, &layout.table);
    let mut channels: Vec<_> = samples.iter().map(|samples| samples.channel).collect();
    channels.sort_unstable();
    channels.dedup();
    let whose = whose(channels, table);
    let seconds = |samples: &&SampleRange| {
        let (rate, zero) = (layout.rate(samples.channel)?, layout.events[event].track(samples.channel)?.zero as f64);
        Some([samples.range.start, samples.range.end].map(|index| (index as f64 - zero) / rate))
    };
    let times = samples.iter().filter_map(seconds).reduce(|one, other| [one[0].min(other[0]), one[1].max(other[1])]);
    let when =
        times.map(|[from, to]| format!(", between {} s and {} s", rounded(from), rounded(to))).unwrap_or_default();
    let count: u64 = samples.iter().map(|samples| samples.range.end - samples.range.start).sum();
    format!("{} of {whose} in event {}{when}", plural(count, "sample"), event + 1)
}

/// `None` if there are no samples.
pub(super) fn described<'a>(samples: impl Iterator<Item = &'a SampleRange>, layout: &Layout) -> Option<String> {
    let mut samples: Vec<_> = samples.collect();
    samples.sort_by_key(|samples| samples.event);
    let events: Vec<_> = samples.chunk_by(|one, other| one.event == other.event).collect();
    let more = events.len().checked_sub(MOST_DESCRIBED).filter(|&more| more > 0);
    let more = more.map(|more| format!("and samples in {}", plural(more, "more event")));
    let parts: Vec<_> =
        events.iter().take(MOST_DESCRIBED).map(|samples| in_event(samples, layout)).chain(more).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// The channels whose last blocks the places have destroyed whole. How many samples those held, nothing tells.
pub(super) fn ends(places: &[DamagedPlace], layout: &Layout) -> Option<String> {
    let in_event = |(index, event): (usize, &EventLayout)| {
        let before_its_end = &places[..places.partition_point(|place| place.lost.start < event.span.end)];
        let last = before_its_end.last().filter(|place| place.lost.end > event.span.start && !place.lost.is_empty())?;
        let cut = without_last_blocks(layout, event).into_iter().filter(|track| last_byte(track) < last.lost.end);
        let channels: Vec<_> = cut.map(|track| track.channel).collect();
        (!channels.is_empty()).then(|| format!("{} in event {}", whose(channels, &layout.table), index + 1))
    };
    let mut events = layout.events.iter().enumerate().filter_map(in_event);
    let described = events.by_ref().take(MOST_DESCRIBED).collect::<Vec<_>>().join(", of ");
    let more = if events.next().is_some() { ", and of channels in later events" } else { "" };
    (!described.is_empty()).then(|| format!("it may have taken the last blocks of {described}{more}"))
}
