//! The single samples at each fault.

use std::ops::Range;

use maud::{Markup, html};

use super::axis::PlotAxis;
use super::curves::{dots, line};
use super::losses::LossRow;
use super::marks::{Marks, mark_key};
use super::overview::{DamageOverview, DoubtKind, touches};
use super::plot::{Plot, value_axis};
use super::timeline::Timeline;
use super::wording::{capitalised, channel_names, counted};
use crate::document::{Body, Document};
use crate::findings::rule::{file, taffmat};
use crate::findings::{Diagnostic, Result, Severity};
use crate::render::page::fold;
use crate::wire::Value;

const OPEN_CLOSE_UPS: usize = 4;
const MOST_CLOSE_UPS: usize = 24;
/// Samples on either side of a fault.
const CONTEXT: u64 = 48;
/// A longer stretch gets a picture of each of its ends.
const LONGEST_WHOLE: u64 = 256;
/// More dots than this would run together.
const MOST_DOTS: usize = 128;
/// The fields from a block's first byte to its samples, and some to spare.
const FIELDS_TO_SAMPLES: usize = 24;
/// Marks that are closer than this part of a picture are joined.
const MARK_DISTANCE: f64 = 0.002;
/// The class of the mark at a finding's place.
const SPOT: &str = "spot";

struct CloseUp {
    event: usize,
    channel: usize,
    /// The samples at the middle; their first is the axis's 0.
    focus: Range<u64>,
    what: String,
    is_finding: bool,
}

impl CloseUp {
    fn window(&self) -> Range<u64> {
        self.focus.start.saturating_sub(CONTEXT)..self.focus.end.saturating_add(CONTEXT)
    }

    /// Whether another's fault is in this picture already.
    fn shows(&self, other: &Self) -> bool {
        let window = self.window();
        (self.event, self.channel) == (other.event, other.channel)
            && window.contains(&other.focus.start)
            && window.contains(&other.focus.end)
    }

    fn drawn(&self, overview: &DamageOverview<'_>) -> Result<Markup> {
        let (&Self { event, channel, .. }, recording, window) = (self, overview.recording, self.window());
        let mut samples = vec![f64::NAN; (window.end - window.start) as usize];
        let held = match recording.voice(event).filter(|_| channel == recording.channels.len()) {
            Some(voice) => voice.read(window.start, &mut samples)?,
            None => recording.read(event, channel, window.start, &mut samples)?,
        };
        let track = recording.events[event].track(channel);
        let is_among = |ranges: &[Range<u64>], index: u64| touches(ranges, &(index..index + 1));
        let finite = window.clone().zip(&samples).filter(|(_, value)| value.is_finite());
        let values = value_axis(finite.map(|(index, &value)| (value..value, !is_among(&track.suspect, index))));

        // Each sample has an equal part of the width, and lies at its middle.
        let step = 1.0 / samples.len() as f64;
        let edge = |index: u64| (index.clamp(window.start, window.end) - window.start) as f64 * step;
        let mut marks = Marks::new(MARK_DISTANCE);
        for stretch in overview.in_channel(event, channel) {
            let end = if stretch.kind == DoubtKind::CutOff { window.end } else { stretch.samples.end };
            if stretch.samples.start < window.end && end > window.start {
                marks.add(stretch.kind.class(), edge(stretch.samples.start)..edge(end));
            }
        }
        for (index, value) in window.clone().zip(&samples[..held]) {
            if !value.is_finite() && !is_among(&track.lost, index) {
                marks.add(DoubtKind::NoValue.class(), edge(index)..edge(index + 1));
            }
        }
        if self.is_finding && samples[(self.focus.start - window.start) as usize].is_finite() {
            marks.add(SPOT, edge(self.focus.start)..edge(self.focus.start));
        }

        let timeline = Timeline::of(recording, event, channel);
        let (times, unit) = time_axis(timeline, &window, self.focus.start);
        let mut curves = vec![("line", line(&samples, &values))];
        curves.extend((samples.len() <= MOST_DOTS).then(|| ("dots", dots(&samples, &values))));
        let plot = Plot {
            caption: html! {
                b { (capitalised(&channel_names(recording, &[channel]))) }
                @if recording.events.len() > 1 { " · event " (event + 1) }
                " · " (self.what)
            },
            units: &recording.channel(channel).units,
            values: &values,
            time_title: format!("Time from {} ({})", timeline.moment(self.focus.start), times.unit(unit)),
            times: &times,
            zero: None,
            marks: &marks,
            curves,
            first_point: step / 2.0,
            step,
        };
        Ok(plot.drawn())
    }
}

/// Times from one sample, and their unit. Whole times would differ only in their last digits.
fn time_axis<'a>(timeline: Timeline<'a>, window: &Range<u64>, origin: u64) -> (PlotAxis, &'a str) {
    let Range { start, end } = timeline.span(window);
    let (scale, unit) = match timeline.unit {
        Some("s") if end - start < 1.0 => (1e3, "ms"),
        unit => (1.0, unit.unwrap_or("samples")),
    };
    let zero = timeline.time(origin) + (end - start) / (window.end - window.start) as f64 / 2.0;
    (PlotAxis::over((start - zero) * scale..(end - zero) * scale), unit)
}

/// The pictures of one channel of a row.
fn of_stretch(LossRow { stretch, .. }: &LossRow, channel: usize) -> Vec<CloseUp> {
    let close_up = |focus, what| CloseUp { event: stretch.event, channel, focus, what, is_finding: false };
    let kind = if stretch.kind == DoubtKind::NoValue { "filled".into() } else { stretch.kind.name().to_lowercase() };
    let Range { start, end } = stretch.samples;
    let what = counted(stretch.count(), &format!("{kind} sample"));
    match stretch.count() {
        _ if stretch.kind == DoubtKind::CutOff => vec![close_up(start..start, kind)],
        ..=LONGEST_WHOLE => vec![close_up(start..end, what)],
        _ => vec![close_up(start..start, format!("start of {what}")), close_up(end..end, format!("end of {what}"))],
    }
}

/// The event, channel and index of the sample that a finding lies in, or whose block's header it lies in.
fn sample_of(document: &Document, found: &Diagnostic) -> Result<Option<(usize, usize, u64)>> {
    match &document.body {
        Body::Xmx(file) if document.text_mode.is_none() => {
            if !found.field.as_ref().is_some_and(|path| path.contains(".blocks[")) {
                return Ok(None);
            }
            let fields = document.fields_from(found.offset).take(FIELDS_TO_SAMPLES).collect::<Result<Vec<_>>>()?;
            let samples = fields.iter().find(|field| field.value == Value::Bytes);
            Ok(samples.and_then(|field| file.sample_at(field.offset.max(found.offset))))
        }
        // After a slip, a byte's place no longer tells its sample.
        Body::Taffmat(pair) if document.report().is_valid() => {
            let is_on_a_sample = [taffmat::NON_FINITE, taffmat::LONG_RANGE, file::HUGE_SAMPLES].contains(&found.rule);
            Ok(pair.index_at(found.offset).filter(|_| is_on_a_sample).map(|(series, index)| (0, series, index)))
        }
        _ => Ok(None),
    }
}

/// The pictures, and how many faults have none. Each row has its turn before any gets a second channel.
fn chosen(
    document: &Document,
    overview: &DamageOverview<'_>,
    rows: &[LossRow],
    mut left_out: u64,
) -> Result<(Vec<CloseUp>, u64)> {
    let mut faults = Vec::new();
    for row in rows {
        let has_samples = |channel: &&usize| overview.recording.events[row.stretch.event].samples(**channel) > 0;
        faults.extend(row.channels.iter().filter(has_samples).map(|&channel| (row, channel)).enumerate());
    }
    faults.sort_by_key(|(turn, _)| *turn);
    let mut close_ups = Vec::new();
    let mut add = |close_ups: &mut Vec<CloseUp>, pictures: Vec<CloseUp>| {
        if pictures.iter().all(|picture| close_ups.iter().any(|earlier| earlier.shows(picture))) {
            return;
        }
        if close_ups.len() + pictures.len() <= MOST_CLOSE_UPS { close_ups.extend(pictures) } else { left_out += 1 }
    };
    for (_, (row, channel)) in faults {
        add(&mut close_ups, of_stretch(row, channel));
    }
    for (found, number) in document.report().diagnostics.iter().zip(1..) {
        let place = sample_of(document, found)?.filter(|(_, channel, _)| overview.channels().contains(channel));
        let Some((event, channel, index)) = place.filter(|_| found.severity != Severity::Note) else { continue };
        let is_near = |samples: Range<u64>| index + CONTEXT >= samples.start && index <= samples.end + CONTEXT;
        let is_listed = overview.in_channel(event, channel).any(|stretch| is_near(stretch.samples));
        if !is_listed && index < overview.recording.events[event].samples(channel) {
            let what = format!("finding {number}");
            add(&mut close_ups, vec![CloseUp { event, channel, focus: index..index, what, is_finding: true }]);
        }
    }
    Ok((close_ups, left_out))
}

/// `rows` are those of the table of losses, which leaves out `unlisted` stretches.
pub(super) fn section(
    document: &Document,
    overview: &DamageOverview<'_>,
    rows: &[LossRow],
    unlisted: u64,
) -> Result<Markup> {
    let (close_ups, left_out) = chosen(document, overview, rows, unlisted)?;
    let figures = close_ups.iter().map(|close_up| close_up.drawn(overview)).collect::<Result<Vec<_>>>()?;
    let (open, folded) = figures.split_at(figures.len().min(OPEN_CLOSE_UPS));
    let plots = |some: &[Markup]| html! { div.plots { @for figure in some { (figure) } } };
    Ok(html! {
        @if !figures.is_empty() {
            section #close-ups {
                h2 { "Close-ups" }
                p.small {
                    "The samples at each fault, one by one" @if !document.report().is_valid() { ", as a repair would keep them" }
                    ". The marks are those of the waveforms."
                }
                @if close_ups.iter().any(|close_up| close_up.is_finding) { ul.legend { (mark_key(SPOT, "The place of a finding")) } }
                (plots(open))
                @if !folded.is_empty() { (fold(&counted(folded.len() as u64, "more close-up"), false, &plots(folded))) }
                @if left_out > 0 { p { "To keep this page small, it has no close-up of " (counted(left_out, "more place")) "." } }
            }
        }
    })
}
