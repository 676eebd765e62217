//! The box at the top: whether the file is sound, what happened to it, and what that costs.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::harm::{Harm, Kind, Stretch};
use super::plain::what_happened;
use super::wording::{channel_names, counted, numbered, sentence};
use crate::document::{Body, Document};
use crate::jobs::repair::Forecast;
use crate::render::not_checked;
use crate::report::Report;
use crate::rule::{Rule, Severity, file, taffmat, xmx};
use crate::taffmat::cautions;

const MOST_CAUSES: usize = 4;

fn breaks(report: &Report, rules: &[Rule]) -> bool {
    report.diagnostics.iter().any(|found| rules.contains(&found.rule))
}

/// The box's class, and its first line.
fn headline(report: &Report, harm: Option<&Harm<'_>>) -> (&'static str, &'static str) {
    let has = |kind| harm.is_some_and(|harm| harm.has(kind));
    if breaks(report, &[file::EMPTY]) {
        ("error", "This file is empty.")
    } else if breaks(report, &[file::UNKNOWN_FORMAT]) {
        ("error", "This file cannot be read as a recording or a setup.")
    } else if breaks(report, &[file::LIMIT]) {
        ("error", "This file is past the limits of xmxkit.")
    } else if breaks(report, &[taffmat::MISSING_DATA, taffmat::MISSING_HEADER]) {
        ("error", "One of this recording's two files is missing.")
    } else if !report.is_valid() {
        ("error", "This file is damaged.")
    } else if report.diagnostics.iter().any(|found| found.rule.severity() == Severity::Error) {
        ("warning", "This file has errors that the check was told to allow.")
    } else if has(Kind::Suspect) {
        ("warning", "Some samples of this file are in doubt.")
    } else if has(Kind::NoValue) || breaks(report, &[xmx::NON_FINITE, taffmat::NON_FINITE]) {
        ("warning", "This file can be read, but some samples have no value.")
    } else if report.count(Severity::Warning) > 0 {
        ("warning", "This file can be read, but something in it is unusual.")
    } else {
        ("good", "This file is sound.")
    }
}

/// What happened, once for each way of saying it. Warnings count only where there is no error.
fn causes(report: &Report) -> Markup {
    let severity = if report.is_valid() { Severity::Warning } else { Severity::Error };
    let mut causes: Vec<(&str, usize)> = Vec::new();
    for (found, number) in report.diagnostics.iter().zip(1..).filter(|(found, _)| found.severity == severity) {
        let cause = what_happened(found.rule).unwrap_or(&found.message);
        if causes.iter().all(|(told, _)| *told != cause) {
            causes.push((cause, number));
        }
    }
    html! {
        @for (cause, number) in causes.iter().take(MOST_CAUSES) {
            p { (sentence(cause)) " " a.small href={ "#finding-" (number) } { "Finding\u{a0}" (number) } }
        }
        @if causes.len() > MOST_CAUSES { p { "The findings below tell of more." } }
    }
}

/// Marks are drawn wider than their ranges, so the page has to say how much of the recording they are.
fn share(samples: u64, harm: &Harm<'_>) -> String {
    let per_channel = |event: usize| {
        let tracks = harm.recording.events[event].tracks.iter();
        tracks.map(move |(channel, _)| harm.length(event, *channel) as f64)
    };
    let all: f64 = (0..harm.recording.events.len()).flat_map(per_channel).sum();
    match 100.0 * samples as f64 / all.max(1.0) {
        ..0.01 => "under 0.01%".into(),
        percent => format!("{percent:.2}%"),
    }
}

/// All stretches of one kind.
struct Total {
    samples: u64,
    events: BTreeSet<usize>,
    channels: BTreeSet<usize>,
    earliest: Stretch,
    latest: Stretch,
}

impl Total {
    fn by_kind(harm: &Harm<'_>) -> BTreeMap<Kind, Self> {
        let span = |stretch: &Stretch| harm.timeline(stretch).span(&stretch.samples);
        let mut totals = BTreeMap::new();
        for stretch in harm.all() {
            let total = totals.entry(stretch.kind).or_insert_with(|| {
                let (samples, events, channels) = Default::default();
                Self { samples, events, channels, earliest: stretch.clone(), latest: stretch.clone() }
            });
            total.samples = total.samples.saturating_add(stretch.count());
            total.events.insert(stretch.event);
            total.channels.insert(stretch.channel);
            if span(&stretch).start < span(&total.earliest).start {
                total.earliest = stretch.clone();
            }
            if span(&stretch).end > span(&total.latest).end {
                total.latest = stretch;
            }
        }
        totals
    }

    fn words(&self, harm: &Harm<'_>) -> String {
        let Self { samples, events, channels, earliest, latest } = self;
        let mut whose = channel_names(harm.recording, &Vec::from_iter(channels.iter().copied()));
        if harm.recording.events.len() > 1 {
            whose += &format!(" in {}", numbered("event", &Vec::from_iter(events.iter().copied())));
        }
        let (first, last) = (harm.timeline(earliest), harm.timeline(latest));
        let (from, to) = (first.moment(earliest.samples.start), last.moment(latest.samples.end));
        let (amount, share) = (counted(*samples, "sample"), share(*samples, harm));
        // Each event has a time zero of its own.
        let has_one_clock = events.len() == 1 && first.unit == last.unit;
        match earliest.kind {
            Kind::CutOff if !has_one_clock => format!("the end of {whose}."),
            Kind::CutOff if from == to => format!("whatever was recorded on {whose} from {from} on."),
            Kind::CutOff => format!("the end of {whose}, which stop between {from} and {to}."),
            _ if !has_one_clock => format!("{amount} of {whose}. That is {share} of the recording."),
            _ => format!("{amount} of {whose}, between {from} and {to}. That is {share} of the recording."),
        }
    }
}

/// What can be said of a damaged file besides its stretches.
fn outlook(document: &Document, forecast: Option<&Forecast>, is_unharmed: bool) -> &'static str {
    let Some(forecast) = forecast else {
        return match &document.body {
            Body::Taffmat(pair) if pair.data.is_some() => {
                "It cannot be repaired as it stands, and the values on this page may be wrong."
            }
            _ => "Nothing can be recovered from it as it stands.",
        };
    };
    match (document.setup().is_some(), is_unharmed, forecast.assumptions.is_empty()) {
        (true, _, true) => "No setting is lost, and a repair recovers them all.",
        (true, _, false) => "Some settings are lost. A repair recovers the others.",
        (false, true, true) => "No samples were found lost or suspect, and a repair makes the file sound again.",
        (false, true, false) => "No samples were found lost or suspect, but a repair has to assume some values.",
        (false, false, true) => "A repair recovers the rest.",
        (false, false, false) => "A repair recovers the rest, but has to assume some values.",
    }
}

pub(super) fn section(document: &Document, harm: Option<&Harm<'_>>, forecast: Option<&Forecast>) -> Markup {
    let report = document.report();
    let (class, lead) = headline(report, harm);
    let cautions = document.recording().map(|recording| cautions(&recording.notes)).unwrap_or_default();
    let mut costs = Vec::new();
    if let Some(harm) = harm {
        costs.extend(Total::by_kind(harm).iter().map(|(kind, total)| (kind.name(), total.words(harm))));
    }
    if let Some(Forecast { lost_events, .. }) = forecast.filter(|forecast| !forecast.lost_events.is_empty()) {
        let indexes: Vec<_> = lost_events.iter().map(|number| number.saturating_sub(1)).collect();
        costs.push(("Lost altogether", numbered("event", &indexes) + "."));
    }
    html! {
        div class={ "box " (class) } #verdict {
            p.lead { (lead) }
            (causes(report))
            @if !costs.is_empty() { ul { @for (name, words) in &costs { li { b { (name) ":" } " " (words) } } } }
            @if class == "good" { p { "No fault was found in it" @if cautions.is_empty() { ", and nothing needs to be done" } "." } }
            @for caution in &cautions { p { (sentence(&caution.replace("`Conversion::join`", "`convert --join`"))) } }
            @if !report.is_valid() { p { (outlook(document, forecast, costs.is_empty())) } }
            @if breaks(report, &[xmx::SECOND_RECORDING]) { p { "This page is about the first recording only." } }
            @if document.has_content() { p.small { "Not checked: " (not_checked(report.format, false)) "." } }
        }
    }
}
