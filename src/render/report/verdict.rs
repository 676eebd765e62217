//! The box at the top: whether the file is sound, what happened to it, and what that costs.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::overview::{DamageOverview, DoubtKind, DoubtSpan};
use super::plain::what_happened;
use super::repaired;
use super::wording::{channel_names, counted, numbered, sentence};
use crate::document::{Body, Document};
use crate::findings::rule::{file, taffmat, xmx};
use crate::findings::{Diagnostic, Report, Rule, Severity};
use crate::losses::LossList;
use crate::recording::{Caveats, MissingEnd, Track};
use crate::render::not_checked;
use crate::taffmat::cautions;

const MOST_CAUSES: usize = 4;

fn breaks(report: &Report, rules: &[Rule]) -> bool {
    report.diagnostics.iter().any(|found| rules.contains(&found.rule))
}

/// The box's class, and its first line.
fn headline(
    report: &Report,
    overview: Option<&DamageOverview<'_>>,
    list: Option<&LossList>,
) -> (&'static str, &'static str) {
    let has = |kind| overview.is_some_and(|overview| overview.has(kind));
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
    } else if list.is_some_and(|list| !list.repairs.is_empty()) {
        ("warning", "This file was repaired, and part of it is lost or in doubt.")
    } else if list.is_some() {
        ("warning", "Part of this file is lost or in doubt.")
    } else if breaks(report, &[file::UNUSABLE_LIST]) {
        ("warning", "This file can be read, but the list of losses beside it cannot be used.")
    } else if has(DoubtKind::Suspect) || breaks(report, &[file::HUGE_SAMPLES]) {
        ("warning", "Some samples of this file are in doubt.")
    } else if has(DoubtKind::NoValue) || breaks(report, &[xmx::NON_FINITE, taffmat::NON_FINITE]) {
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
    // What a list says stands in the box already.
    let is_cause = |found: &Diagnostic| found.severity == severity && found.rule != file::LOSSES;
    let mut causes: Vec<(&str, usize)> = Vec::new();
    for (found, number) in report.diagnostics.iter().zip(1..).filter(|(found, _)| is_cause(found)) {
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
fn share(samples: u64, overview: &DamageOverview<'_>) -> String {
    let tracks = || overview.recording.events.iter().flat_map(|event| &event.tracks).map(|(_, track)| track);
    let missing = |track: &Track| track.missing_end.and_then(MissingEnd::samples).unwrap_or(0);
    let all: f64 = tracks().map(|track| track.samples as f64 + missing(track) as f64).sum();
    let percent = match 100.0 * samples as f64 / all.max(1.0) {
        ..0.01 => "under 0.01%".into(),
        percent => format!("{percent:.2}%"),
    };
    let has_unknown_end = tracks().any(|track| track.missing_end == Some(MissingEnd::UnknownLength));
    let lacks_more = has_unknown_end || !overview.recording.caveats.lost_events.is_empty();
    format!(
        "{percent} of the recording{}",
        if lacks_more { ", not counting what is gone without a known size" } else { "" }
    )
}

/// All stretches of one kind.
struct Total {
    samples: u64,
    events: BTreeSet<usize>,
    channels: BTreeSet<usize>,
    earliest: DoubtSpan,
    latest: DoubtSpan,
    has_unknown_end: bool,
}

impl Total {
    fn by_kind(overview: &DamageOverview<'_>) -> BTreeMap<DoubtKind, Self> {
        let span = |stretch: &DoubtSpan| overview.timeline(stretch).span(&stretch.samples);
        let mut totals = BTreeMap::new();
        for stretch in overview.all() {
            let total = totals.entry(stretch.kind).or_insert_with(|| {
                let (samples, events, channels) = Default::default();
                Self {
                    samples,
                    events,
                    channels,
                    earliest: stretch.clone(),
                    latest: stretch.clone(),
                    has_unknown_end: false,
                }
            });
            total.samples = total.samples.saturating_add(stretch.count());
            total.has_unknown_end |= stretch.samples.is_empty();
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

    fn words(&self, overview: &DamageOverview<'_>) -> String {
        let Self { samples, events, channels, earliest, latest, .. } = self;
        let mut whose = channel_names(overview.recording, &Vec::from_iter(channels.iter().copied()));
        if overview.recording.events.len() > 1 {
            whose += &format!(" in {}", numbered("event", &Vec::from_iter(events.iter().copied())));
        }
        let (first, last) = (overview.timeline(earliest), overview.timeline(latest));
        let (from, to) = (first.moment(earliest.samples.start), last.moment(latest.samples.end));
        let (amount, share) = (counted(*samples, "sample"), share(*samples, overview));
        // Each event has a time zero of its own.
        let has_one_clock = events.len() == 1 && first.unit == last.unit;
        match (self.has_unknown_end, has_one_clock) {
            (true, false) => format!("the end of {whose}."),
            (true, true) if from == to => format!("whatever was recorded on {whose} from {from} on."),
            (true, true) => format!("the end of {whose}, which stop between {from} and {to}."),
            (false, false) => format!("{amount} of {whose}. That is {share}."),
            (false, true) => format!("{amount} of {whose}, between {from} and {to}. That is {share}."),
        }
    }
}

/// What can be said of a damaged file besides its stretches.
fn outlook(document: &Document, forecast: Option<&Caveats>, is_unharmed: bool) -> &'static str {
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

pub(super) fn section(
    document: &Document,
    overview: Option<&DamageOverview<'_>>,
    forecast: Option<&Caveats>,
) -> Markup {
    let report = document.report();
    let list = repaired::list_of(document);
    let (class, lead) = headline(report, overview, list);
    let cautions =
        document.recording().map(|recording| cautions(&recording.notes, "`convert --join`")).unwrap_or_default();
    let mut costs = Vec::new();
    if let Some(overview) = overview {
        costs.extend(Total::by_kind(overview).iter().map(|(kind, total)| (kind.name(), total.words(overview))));
    }
    if let Some(Caveats { lost_events, .. }) = forecast.filter(|forecast| !forecast.lost_events.is_empty()) {
        let indexes: Vec<_> = lost_events.iter().map(|number| number.saturating_sub(1)).collect();
        costs.push(("Lost altogether", numbered("event", &indexes) + "."));
    }
    if list.is_some_and(|list| !list.assumptions.is_empty()) {
        costs.push(("Assumed", "some values, listed below.".into()));
    }
    html! {
        div class={ "box " (class) } #verdict {
            p.lead { (lead) }
            (causes(report))
            @if !costs.is_empty() { ul { @for (name, words) in &costs { li { b { (name) ":" } " " (words) } } } }
            @if class == "good" { p { "No fault was found in it" @if cautions.is_empty() { ", and nothing needs to be done" } "." } }
            @for caution in &cautions { p { (sentence(caution)) } }
            @if !report.is_valid() { p { (outlook(document, forecast, costs.is_empty())) } }
            @if breaks(report, &[xmx::SECOND_RECORDING]) { p { "This page is about the first recording only." } }
            @if document.has_content() { p.small { "Not checked: " (not_checked(report.format, false)) "." } }
        }
    }
}
