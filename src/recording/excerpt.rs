//! A recording cut down to a span of time.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::span::{Excerpt, Span, samples_within, time_of_sample};
use super::{Event, MissingEnd, Notes, Plane, Recording, SampleStore, Track};
use crate::damage::RangeSet;
use crate::findings::{Error, Result};
use crate::text::precise;

impl Track {
    /// Only these of its samples. The range may reach into an end that is missing.
    pub(crate) fn cut(&self, asked: &Range<u64>, rate: f64) -> Self {
        let beyond = asked.start.max(self.samples)..asked.end.min(self.recorded());
        let missing_end = self.missing_end.filter(|_| !beyond.is_empty()).map(|end| match end {
            MissingEnd::Samples(_) => MissingEnd::Samples(beyond.end - beyond.start),
            unknown => unknown,
        });
        let kept = asked.start.min(self.samples)..asked.end.min(self.samples);
        if kept == (0..self.samples) {
            return Self { missing_end, ..self.clone() };
        }
        let moved = |all: &RangeSet| {
            all.within(kept.clone()).map(|range| range.start - kept.start..range.end - kept.start).collect()
        };
        let start = if kept.is_empty() { 0.0 } else { time_of_sample(self.start, rate, kept.start) };
        let (lost, suspect) = (moved(&self.lost), moved(&self.suspect));
        Self { samples: kept.end - kept.start, start, lost, suspect, missing_end, survey: None }
    }
}

struct Cropped {
    store: Arc<dyn SampleStore>,
    /// For each event, its channels in order, each with the samples that are cut from its front.
    skipped: Vec<Vec<(usize, u64)>>,
}

impl SampleStore for Cropped {
    fn fill(&self, event: usize, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()> {
        let skipped = |plane: &Plane| {
            let found = self.skipped[event].binary_search_by_key(&plane.channel, |(channel, _)| *channel);
            found.map_or(0, |index| self.skipped[event][index].1)
        };
        planes.iter_mut().for_each(|plane| plane.first += skipped(plane));
        let outcome = self.store.fill(event, planes, scratch);
        planes.iter_mut().for_each(|plane| plane.first -= skipped(plane));
        outcome
    }

    fn files(&self) -> Vec<PathBuf> {
        self.store.files()
    }
}

impl Recording {
    /// Of each channel's track, only the samples that `kept` names. They keep their times.
    pub(crate) fn cropped(&self, kept: impl Fn(usize, &Track) -> Range<u64>) -> Self {
        let crop = |event: &Event| {
            let each = event.tracks.iter().map(|(channel, track)| {
                let range = kept(*channel, track);
                ((*channel, track.cut(&range, self.channel(*channel).rate)), (*channel, range.start.min(track.samples)))
            });
            let (tracks, skipped) = each.unzip();
            (Event { number: event.number, tracks }, skipped)
        };
        let (events, skipped) = self.events.iter().map(crop).unzip();
        Self { events, store: Arc::new(Cropped { store: self.store.clone(), skipped }), ..self.clone() }
    }

    /// From the earliest sample of these events to the end of the latest, the voice aside; `None` if they have none.
    pub(crate) fn span_of(&self, events: &[Event]) -> Option<Span> {
        let spans = events.iter().flat_map(|event| &event.tracks).filter_map(|(channel, track)| {
            let rate = self.channels.get(*channel).filter(|_| track.samples > 0)?.rate;
            Some(Span { from: track.start, to: time_of_sample(track.start, rate, track.samples) })
        });
        spans.reduce(|a, b| Span { from: a.from.min(b.from), to: a.to.max(b.to) })
    }

    /// The samples of each event that lie in a span. The clock then tells the time of the first of them.
    pub(crate) fn excerpt(&self, asked: Span) -> Result<Self> {
        let within =
            |channel, track: &Track| samples_within(asked, track.start, self.channel(channel).rate, track.recorded());
        let (cut, whole) = (self.cropped(within), self.span_of(&self.events));
        let Some(whole) = whole.filter(|_| cut.span_of(&cut.events).is_some()) else {
            return Err(self.nothing_in(asked, whole));
        };
        // Only the first event is tied to the clock.
        let [before, after] = [self, &cut].map(|recording| recording.span_of(&recording.events[..1]));
        let is_on_the_clock = self.events[0].number <= 1;
        let skipped = before.zip(after).filter(|_| is_on_the_clock).map(|(before, after)| after.from - before.from);
        let is_whole = cut.events == self.events;
        let notes = Notes { excerpt: (!is_whole).then_some(Excerpt { asked, whole }), ..cut.notes };
        Ok(Self { clock: self.clock_after(skipped.unwrap_or(0.0)), notes, ..cut })
    }

    fn nothing_in(&self, asked: Span, whole: Option<Span>) -> Error {
        let unit = self.notes.time_unit.as_deref().unwrap_or("s");
        let [from, to] = [asked.from, asked.to].map(precise);
        let place = match (asked.from.is_finite(), asked.to.is_finite()) {
            (true, true) => format!("from {from} {unit} up to {to} {unit}"),
            (true, false) => format!("at {from} {unit} or later"),
            _ => format!("before {to} {unit}"),
        };
        let has = whole.map_or("is empty".into(), |whole| {
            format!("runs from {} {unit} to {} {unit}", precise(whole.from), precise(whole.to))
        });
        Error::Usage(format!("no sample lies {place}: the recording {has}"))
    }
}
