//! Which channels of which events are drawn, and which of those are unfolded. Affected ones come first.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::marks::{colour_key, mark_key};
use super::overview::{DamageOverview, DoubtKind};
use super::timeline::Timeline;
use super::waveform::{Waveform, extent};
use super::wording::{capitalised, channel_names, counted, grouped};
use crate::findings::Result;
use crate::recording::{Envelope, Recording};
use crate::render::page::fold;
use crate::render::table::table;
use crate::text::{printable, rounded};

const MOST_WAVEFORMS: usize = 400;
const MOST_EVENTS: usize = 100;
/// Columns of all waveforms together, which is what decides a page's size.
const ALL_COLUMNS: usize = 36_000;
const MOST_COLUMNS: usize = 400;
/// What shows before anything is unfolded: the waveforms of an event, and the events' headings.
const OPEN_WAVEFORMS: usize = 8;
const LISTED_EVENTS: usize = 6;
/// Each further fold of an event has this many waveforms.
const FOLDED_WAVEFORMS: usize = 32;

fn is_affected(overview: &DamageOverview<'_>, event: usize, channel: usize) -> bool {
    let survey = overview.recording.events[event].track(channel).survey.as_ref();
    overview.in_channel(event, channel).next().is_some() || survey.is_some_and(|survey| survey.non_finite > 0)
}

/// Every event and channel that has samples.
fn tracks(recording: &Recording) -> impl Iterator<Item = (usize, usize)> + Clone {
    recording.events.iter().enumerate().flat_map(|(event, found)| {
        found.tracks.iter().filter(|(_, track)| track.samples > 0).map(move |(channel, _)| (event, *channel))
    })
}

/// The channels to draw, by event.
fn chosen(overview: &DamageOverview<'_>) -> BTreeMap<usize, Vec<usize>> {
    let (affected, others) = (
        tracks(overview.recording).filter(|&(event, channel)| is_affected(overview, event, channel)),
        tracks(overview.recording).filter(|&(event, channel)| !is_affected(overview, event, channel)),
    );
    let (mut chosen, mut count) = (BTreeMap::<_, Vec<_>>::new(), 0);
    for (event, channel) in affected.chain(others) {
        if count < MOST_WAVEFORMS && (chosen.len() < MOST_EVENTS || chosen.contains_key(&event)) {
            chosen.entry(event).or_default().push(channel);
            count += 1;
        }
    }
    chosen
}

fn figures_table(recording: &Recording, event: usize, channels: &[usize], envelopes: &[Envelope]) -> Markup {
    let row = |(&channel, envelope): (&usize, &Envelope)| {
        let (samples, statistics) = (recording.events[event].samples(channel), envelope.statistics());
        let mut row = vec![
            capitalised(&channel_names(recording, &[channel])),
            printable(&recording.channel(channel).units).into_owned(),
            grouped(samples),
            grouped(samples - statistics.map_or(0, |found| found.count)),
        ];
        row.extend(
            statistics.map_or(Default::default(), |found| [found.min, found.max, found.mean, found.rms].map(rounded)),
        );
        row
    };
    let rows: Vec<_> = channels.iter().zip(envelopes).map(row).collect();
    html! {
        (table(&["Channel", "Units", "Samples", "No value", "Min", "Max", "Mean", "RMS"], &rows))
        @if channels.iter().any(|&channel| !recording.events[event].track(channel).suspect.is_empty()) {
            p.small { "Suspect samples count in these figures." }
        }
    }
}

struct DrawnEvent {
    index: usize,
    /// Each with its channel.
    waveforms: Vec<(usize, Waveform)>,
    figures: Markup,
}

impl DrawnEvent {
    fn of(overview: &DamageOverview<'_>, event: usize, channels: &[usize], columns: usize) -> Result<Self> {
        let envelopes = overview.recording.envelopes(event, channels, columns as u64)?;
        let timed = channels.iter().filter(|&&channel| Timeline::of(overview.recording, event, channel).unit.is_some());
        let extents = timed.map(|&channel| extent(overview, event, channel));
        let shared =
            extents.reduce(|one, other| one.start.min(other.start)..one.end.max(other.end)).unwrap_or_default();
        let draw =
            |(&channel, envelope)| (channel, Waveform::of(overview, (event, channel), envelope, &shared, columns));
        let waveforms = channels.iter().zip(&envelopes).map(draw).collect();
        Ok(Self { index: event, waveforms, figures: figures_table(overview.recording, event, channels, &envelopes) })
    }

    fn is_marked(&self) -> bool {
        !marked_kinds(&self.waveforms).is_empty()
    }

    fn content(&self, recording: &Recording) -> Markup {
        let plots =
            |some: &[(usize, Waveform)]| html! { div.plots { @for (_, waveform) in some { (waveform.figure) } } };
        let (open, folded) = self.waveforms.split_at(self.waveforms.len().min(OPEN_WAVEFORMS));
        let alike = folded.chunk_by(|one, next| one.1.kinds.is_empty() == next.1.kinds.is_empty());
        html! {
            (plots(open))
            @for some in alike.flat_map(|alike| alike.chunks(FOLDED_WAVEFORMS)) {
                @let channels = Vec::from_iter(BTreeSet::from_iter(some.iter().map(|(channel, _)| *channel)));
                (fold(&heading(&channel_names(recording, &channels), some), false, &plots(some)))
            }
            (fold("Minimum, maximum, mean and RMS", false, &self.figures))
        }
    }

    fn folded(&self, recording: &Recording, is_open: bool) -> Markup {
        let heading = heading(&format!("event {}", self.index + 1), &self.waveforms);
        html! { details.event open[is_open] { summary { (heading) } (self.content(recording)) } }
    }
}

fn marked_kinds(waveforms: &[(usize, Waveform)]) -> BTreeSet<DoubtKind> {
    waveforms.iter().flat_map(|(_, waveform)| waveform.kinds.iter().copied()).collect()
}

/// A name, and what is marked under it.
fn heading(name: &str, waveforms: &[(usize, Waveform)]) -> String {
    let kinds = marked_kinds(waveforms).into_iter().map(|kind| format!(" · {}", kind.tag()));
    capitalised(name) + &String::from_iter(kinds)
}

fn legend(events: &[DrawnEvent]) -> Markup {
    let kinds: BTreeSet<_> = events.iter().flat_map(|event| marked_kinds(&event.waveforms)).collect();
    let shows_zero = events.iter().flat_map(|event| &event.waveforms).any(|(_, waveform)| waveform.shows_zero);
    html! {
        ul.legend {
            (colour_key("wave", "Lowest to highest sample"))
            (colour_key("rms", "RMS about the mean"))
            @if shows_zero { (colour_key("zero", "Time zero")) }
            @for kind in &kinds { (mark_key(kind.class(), kind.name())) }
        }
        @if !kinds.is_empty() {
            p.small {
                "Affected channels come first. Short ranges are drawn wider than they are, and close ones as one."
                @if kinds.contains(&DoubtKind::Suspect) { " Suspect samples may go off the scale." }
            }
        }
    }
}

pub(super) fn section(overview: &DamageOverview<'_>) -> Result<Markup> {
    let (recording, chosen) = (overview.recording, chosen(overview));
    let (drawn, all) = (chosen.values().map(Vec::len).sum::<usize>(), tracks(recording).count());
    if drawn == 0 {
        return Ok(html! { h2 { "Waveforms" } p { "There are no samples to draw." } });
    }
    let columns = (ALL_COLUMNS / drawn).min(MOST_COLUMNS);
    let events = chosen.iter().map(|(&event, channels)| DrawnEvent::of(overview, event, channels, columns));
    let mut events = events.collect::<Result<Vec<_>>>()?;
    events.sort_by_key(|event| !event.is_marked());
    let (listed, others) = events.split_at(events.len().min(LISTED_EVENTS));
    Ok(html! {
        section #waveforms {
            h2 { "Waveforms" }
            (legend(&events))
            @if recording.events.len() == 1 {
                (events[0].content(recording))
            } @else {
                @for (position, event) in listed.iter().enumerate() { (event.folded(recording, position == 0)) }
            }
            @if !others.is_empty() {
                @let marked = others.iter().filter(|event| event.is_marked()).count();
                @let summary = counted(others.len() as u64, "more event") + &if marked > 0 { format!(", {marked} of them affected") } else { String::new() };
                (fold(&summary, false, &html! { @for event in others { (event.folded(recording, false)) } }))
            }
            @if drawn < all {
                p {
                    "To keep this page small, it draws " (drawn) " of " (counted(all as u64, "waveform")) ", from "
                    (events.len()) " of " (counted(recording.events.len() as u64, "event")) "."
                }
            }
        }
    })
}
