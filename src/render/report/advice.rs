//! What to do: the command to run, and what it gives back.

use std::path::{Path, PathBuf};

use maud::{Markup, html};

use super::overview::{DamageOverview, DoubtKind};
use super::plain::{remedy, what_happened};
use super::wording::{bullets, counted, sentence, with_code};
use crate::document::{Body, Document, Options};
use crate::findings::rule::{taffmat, xmx};
use crate::findings::{Format, Report, Severity};
use crate::io::{companion, file_name, list_path, with_suffix};
use crate::recording::Caveats;
use crate::render::page::fold;
use crate::render::remainder_lines;
use crate::taffmat::Pair;
use crate::text::printable;
use crate::text::shell::name_for_any_shell;

const MOST_LINES: usize = 24;

/// The flags that make a repair read the file as this page does.
fn reading_flags(options: &Options) -> Vec<String> {
    let voice = options.voice_format.unusual_name();
    (options.encoding.iter().map(|encoding| format!("--encoding {encoding}")))
        .chain(options.allow.iter().map(|rule| format!("--allow {rule}")))
        .chain(voice.map(|format| format!("--voice-format {format}")))
        .collect()
}

/// Without folders, which are the sender's business and not the customer's.
fn repaired_name(report: &Report) -> PathBuf {
    let name = with_suffix(Path::new(&file_name(&report.path)), "-fixed");
    companion(&name, report.format.unwrap_or(Format::Taffmat).extension())
}

fn command(report: &Report, options: &Options, like: Option<&str>) -> Markup {
    let mut parts =
        vec![name_for_any_shell(&report.path), format!("-o {}", name_for_any_shell(&repaired_name(report)))];
    parts.extend(like.map(|other| format!("--like {other}")));
    parts.extend(reading_flags(options));
    html! { pre.command { "xmxkit repair" @for part in parts { " " span { (part) } } } }
}

fn what_comes_back(document: &Document, overview: Option<&DamageOverview<'_>>, forecast: &Caveats) -> Markup {
    let (report, output) = (document.report(), repaired_name(document.report()));
    let has = |kind| overview.is_some_and(|overview| overview.has(kind));
    let name = |path: &Path| html! { code { (printable(&file_name(path))) } };
    let has_voice = document.recording().is_some_and(|recording| recording.voice.is_some());
    let samples = report.remaining.iter().map(|left| left.samples).fold(0, u64::saturating_add);
    let is_listed = has(DoubtKind::Lost)
        || has(DoubtKind::CutOff)
        || has(DoubtKind::Suspect)
        || forecast.lost_events.len() + forecast.assumptions.len() > 0;
    html! {
        p {
            "This leaves the file as it is, and writes " (name(&output))
            @if document.pair().is_some() { " and " (name(&companion(&output, "dat"))) }
            @if report.is_valid() { ", a copy with the same samples." }
            @else if document.setup().is_some() { " with every setting that survives." }
            @else { " with the " (counted(samples, "sample")) " that the channels still have." }
            @if has(DoubtKind::Lost) && !report.is_valid() {
                @if document.pair().is_some() { " Lost samples are filled, and the new header lists them." }
                @else { " Lost samples become NaN (not a number)" @if has_voice { ", or silence in the voice" } "." }
            }
            @if has(DoubtKind::CutOff) && !report.is_valid() { " A channel that is cut off just ends there." }
            @if has(DoubtKind::Suspect) { " Suspect samples are kept as they are." }
            @if is_listed { " " (name(&list_path(&output))) " lists what is lost, suspect or assumed." }
            @if report.diagnostics.iter().any(|found| found.rule == xmx::SECOND_RECORDING) {
                " The next recording goes to " (name(&with_suffix(&output, "-2"))) ", and so on."
            }
        }
        @if !forecast.assumptions.is_empty() {
            div #assumptions { p { "What the repair has to assume:" } (bullets(&forecast.sentences(), MOST_LINES)) }
        }
        @if let Some(hint) = what_to_lend(document) { p { (with_code(hint)) } }
        @if samples > 0 { (fold("What each channel keeps", false, &bullets(&remainder_lines(&report.remaining), MOST_LINES))) }
    }
}

fn what_to_lend(document: &Document) -> Option<&'static str> {
    let (Body::Xmx(file), Some(recording)) = (&document.body, document.recording()) else { return None };
    if (0..recording.channels.len()).any(|channel| file.is_entry_lost(channel)) {
        Some("To get the true titles, units and rates, add `--like OTHER.xmx` with a recording of the same rig.")
    } else if document.report().remaining.iter().any(|left| left.seconds.is_none()) {
        Some("If you know the true rate, add `--rate HZ`; or add `--like OTHER.xmx` with a recording of the same rig.")
    } else {
        None
    }
}

/// For a file that `repair` refuses.
fn steps_by_hand(document: &Document, options: &Options) -> Markup {
    let report = document.report();
    let can_borrow = document.pair().is_some_and(Pair::needs_lender)
        || report.diagnostics.iter().any(|found| found.rule == taffmat::MISSING_HEADER);
    let mut remedies: Vec<(Option<&String>, &str)> = Vec::new();
    for found in report.diagnostics.iter().filter(|found| found.severity == Severity::Error && found.repair.is_none()) {
        if remedies.iter().all(|(_, told)| *told != remedy(found.rule)) {
            // The verdict has the message already, unless it has plainer words for it.
            remedies.push((what_happened(found.rule).map(|_| &found.message), remedy(found.rule)));
        }
    }
    if remedies.is_empty() {
        remedies
            .push((None, "Copy the file again if the original exists. Too little of this copy is left for a repair."));
    }
    html! {
        @for (fault, remedy) in remedies { p { @if let Some(fault) = fault { (sentence(fault)) " " } (with_code(remedy)) } }
        @if can_borrow {
            p { "With " code { "OTHER.hdr" } " as the header of a recording with the same settings:" }
            (command(report, options, Some("OTHER.hdr")))
            p { "This leaves the data file as it is, writes a new pair with its samples, and lists what it borrowed." }
        }
    }
}

pub(super) fn section(
    document: &Document,
    overview: Option<&DamageOverview<'_>>,
    forecast: Option<&Caveats>,
    options: &Options,
) -> Markup {
    let report = document.report();
    let has = |kind| overview.is_some_and(|overview| overview.has(kind));
    if report.is_valid() && !has(DoubtKind::Suspect) {
        return html! {};
    }
    let Some(forecast) = forecast else {
        return html! { section #advice { h2 { "What to do" } (steps_by_hand(document, options)) } };
    };
    // What a recorder never wrote is in no other copy.
    let was_finished = report.diagnostics.iter().all(|found| found.rule != xmx::NEVER_CLOSED);
    let lacks_an_end = was_finished && (has(DoubtKind::CutOff) || !forecast.lost_events.is_empty());
    let may_copy = has(DoubtKind::Lost) || has(DoubtKind::Suspect) || lacks_an_end || !forecast.assumptions.is_empty();
    html! {
        section #advice {
            h2 { "What to do" }
            @if may_copy { p { "If the original still exists, copy it again: the damage may have come about on the way." } }
            @if report.is_valid() {
                p { "The file can be used as it is, but look at the suspect samples below before you rely on them. To get their list as a file, run:" }
            } @else {
                p { "To repair this copy, run in its folder:" }
            }
            (command(report, options, None))
            (what_comes_back(document, overview, forecast))
        }
    }
}
