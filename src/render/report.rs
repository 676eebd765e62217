//! One self-contained page about a file, for someone who does not know its format.

use std::ops::Range;
use std::path::Path;

use maud::{Markup, html};

use super::excerpt::Excerpt;
use super::page::{page, table};
use super::waveform;
use crate::diagnostic::Diagnostic;
use crate::document::{Body, Document, Info};
use crate::error::{Error, Result};
use crate::io::{Source, extension, file_name};
use crate::jobs::convert::Written;
use crate::options::Options;
use crate::recording::Recording;
use crate::report::Report;
use crate::rule::{Severity, taffmat, xmx};
use crate::text::words::{axis, plural, printable, rounded};
use crate::xsu::{Bool, Setup};

/// Columns of all waveforms together, which is what decides a page's size.
const ALL_COLUMNS: usize = 60_000;
/// Events are drawn until there are this many waveforms.
const MOST_WAVEFORMS: usize = 1600;
const MOST_REMAINDERS: usize = 24;

/// Writes one HTML page about a file, damaged or not: the verdict, a map, each finding, and the channels.
///
/// ```
/// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
/// # let path = |name| folder.path().join(name);
/// # xmxkit::synth(&xmxkit::Recipe::default(), path("run7.xmx"), &options)?;
/// let written = xmxkit::html_report(path("run7.xmx"), path("run7.html"), &options)?;
/// assert_eq!(written.files, [path("run7.html")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Usage`] and [`Error::Io`].
pub fn html_report(input: impl AsRef<Path>, output: impl AsRef<Path>, options: &Options) -> Result<Written> {
    let output = output.as_ref();
    if !matches!(extension(output).as_str(), "html" | "htm") {
        return Err(Error::Usage(format!("a report is a web page, so {} must end in .html", output.display())));
    }
    // The page draws every sample, so its verdict weighs them too.
    let document = Document::open(input, &Options { quick: false, ..options.clone() })?;
    let mut outputs = document.outputs(options);
    outputs.check(output)?;
    outputs.write(output, page_of(&document)?.as_bytes())?;
    Written::commit(outputs, Vec::new())
}

pub(crate) fn page_of(document: &Document) -> Result<String> {
    let (report, info) = (document.report(), document.has_content().then(|| document.info(false)).transpose()?);
    let body = html! {
        (verdict(document))
        @if let Some(info) = &info { (facts(info)) }
        h2 { "Map of the file" }
        @for source in document.input.sources().filter(|source| source.len() > 0) { (map(document, source)?) }
        p.small { span.key.headers {} "headers" span.key.even {} "contents" span.key.damage {} "error" span.key.oddity {} "warning" }
        @if !report.diagnostics.is_empty() { h2 { "Findings" } }
        @for (diagnostic, number) in report.diagnostics.iter().zip(1..) { (finding(report, diagnostic, number)?) }
        @if let Some((recording, info)) = document.recording().zip(info.as_ref()) { (channels(info)) (events(recording)?) }
        @if let Some((setup, info)) = document.setup().zip(info.as_ref()) { (hardware(setup, info)) (settings(document)?) }
    };
    Ok(page(&format!("Report on {}", file_name(&report.path)), &body))
}

fn sentence(text: &str) -> String {
    capitalised(&text.replace('`', "")) + "."
}

fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    let capitalised: String = characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect();
    printable(&capitalised).into_owned()
}

fn verdict(document: &Document) -> Markup {
    let report = document.report();
    let (errors, warnings) = (report.count(Severity::Error), report.count(Severity::Warning));
    let needs_a_person =
        report.diagnostics.iter().any(|found| found.severity == Severity::Error && found.repair.is_none());
    let has_samples = report.remaining.iter().any(|left| left.samples > 0);
    let recovery = match &document.body {
        Body::Xsu(file) if file.has_content && file.lost.is_empty() => "Every setting can be recovered.",
        Body::Xsu(file) if file.has_content => {
            "The settings outside the damaged part can be recovered; the others get defaults."
        }
        _ if has_samples && needs_a_person => {
            "The samples are there, but a value that is needed to read them has to be supplied by hand."
        }
        _ if has_samples && report.remaining.iter().any(|left| left.seconds.is_none()) => {
            "A repair recovers these samples. Some have lost their rate, which has to be supplied for their times:"
        }
        _ if has_samples => "A repair recovers these samples, each at its right time:",
        _ if report.diagnostics.iter().any(|found| found.rule == taffmat::MISSING_HEADER) => {
            "The samples can be recovered with the header of a similar recording."
        }
        _ => "Nothing can be recovered from it as it stands.",
    };
    let left = super::remainder_lines(&report.remaining);
    let doubt = report.diagnostics.iter().find(|found| {
        found.severity == Severity::Warning && [xmx::SUSPECT_SAMPLES, taffmat::SUSPECT_SAMPLES].contains(&found.rule)
    });
    let caveat = html! { p { "Not checked: " (super::not_checked(report.format, false)) "." } };
    html! {
        @if let Some(doubt) = doubt.filter(|_| errors == 0) {
            div.box.warning #verdict {
                p.lead { "Some samples of this file are in doubt." }
                p { (sentence(&doubt.message)) }
                p { "Its structure has no fault, so it can be read in full." }
                (caveat)
            }
        } @else if errors == 0 {
            div.box.good #verdict {
                p.lead { "This file is sound." }
                p { @if warnings == 0 { "No fault was found in it." } @else { "It can be read in full, and has " (plural(warnings, "warning")) ", listed below." } }
                (caveat)
            }
        } @else {
            div.box.error #verdict {
                p.lead { "This file is damaged." }
                p { (sentence(&report.diagnostics[0].message)) @if errors > 1 { " It has " (plural(errors, "error")) " in all." } }
                p { (recovery) }
                ul { @for line in left.iter().take(MOST_REMAINDERS) { li { (sentence(line)) } } @if left.len() > MOST_REMAINDERS { li { "And more, as the tables below show." } } }
                @if report.diagnostics.iter().any(|found| found.rule == xmx::SECOND_RECORDING) {
                    p { "This page shows the first recording only. A repair writes each to a file of its own." }
                }
            }
        }
    }
}

fn facts(info: &Info) -> Markup {
    let format = format!("{} {}", info.format, info.version.as_deref().unwrap_or_default());
    let recorded = info.channels.iter().filter(|channel| channel.recorded).count();
    let own = [
        ("Format", Some(format)),
        ("Started", info.started.as_ref().map(|time| time.replace('T', " "))),
        ("Channels", Some(recorded.to_string())),
        ("Events", Some(info.events.len().to_string()).filter(|_| !info.events.is_empty())),
    ];
    let facts = own
        .into_iter()
        .filter_map(|(name, value)| Some((name.to_owned(), value?)))
        .chain(info.details.iter().take(40).cloned());
    html! { table { @for (name, value) in facts { tr { th { (capitalised(&name)) } td { (printable(&value)) } } } } }
}

/// The section of a setup that a field is in; each hardware group is one.
fn section_name(path: &str) -> String {
    let mut steps = path.split(['.', '[', ']']);
    match (steps.next().unwrap_or_default(), steps.next().and_then(|index| index.parse::<u8>().ok())) {
        ("groups", Some(index)) => format!("group {}", index + 1),
        (name, _) => name.replace('_', " "),
    }
}

/// The main parts of a file, each with its name.
fn sections(document: &Document, source: &Source) -> Result<Vec<(Range<u64>, String)>> {
    Ok(match &document.body {
        Body::Xmx(file) => {
            file.event_spans().zip(1..).take(500).map(|(span, number)| (span, format!("event {number}"))).collect()
        }
        Body::Xsu(_) => {
            let fields = document.fields().collect::<Result<Vec<_>>>()?;
            // The identifier and the version count as headers.
            let runs = fields.chunk_by(|a, b| section_name(&a.path) == section_name(&b.path)).skip(2);
            runs.map(|run| (run[0].offset..run[run.len() - 1].span().end, section_name(&run[0].path))).collect()
        }
        Body::Taffmat(_) if source.path() == document.input.main.path() => Vec::new(),
        Body::Taffmat(_) => vec![(0..source.len(), "samples".into())],
        Body::Unreadable => vec![(0..source.len(), "unreadable".into())],
    })
}

/// A finding's bytes, and its other places if they are damaged too.
fn damaged_spans(found: &Diagnostic) -> impl Iterator<Item = Range<u64>> {
    let is_scattered =
        [xmx::OVERWRITTEN, xmx::SWAPPED, xmx::SUSPECT_SAMPLES, taffmat::SUSPECT_SAMPLES].contains(&found.rule);
    let others = found.related.iter().filter(move |_| is_scattered).map(|place| (place.offset, place.length));
    [(found.offset, found.length)].into_iter().chain(others).map(|(offset, length)| offset..offset + length)
}

fn map(document: &Document, source: &Source) -> Result<Markup> {
    let x = |offset: u64| (10.0 + 9800.0 * offset.min(source.len()) as f64 / source.len() as f64).round() / 10.0 + 9.0;
    let findings = document
        .report()
        .diagnostics
        .iter()
        .zip(1..)
        .filter(|(found, _)| found.file == source.path() && found.severity != Severity::Note);
    Ok(html! {
        figure {
            figcaption { (printable(&file_name(source.path()))) }
            svg viewBox="0 0 1000 68" role="img" {
                rect.headers x="10" y="18" width="980" height="30" {}
                @for (index, (span, name)) in sections(document, source)?.into_iter().enumerate() {
                    @let width = x(span.end) - x(span.start);
                    rect class=(if index % 2 == 0 { "even" } else { "odd" }) x=(x(span.start)) y="18" width=(format!("{width:.1}")) height="30" {}
                    @if width > 7.0 * name.len() as f64 { text x=(x(span.start) + 4.0) y="37" { (name) } }
                }
                @for (found, number) in findings {
                    @for span in damaged_spans(found) {
                        @let width = (x(span.end) - x(span.start)).max(3.0);
                        rect class=(if found.severity == Severity::Error { "damage" } else { "oddity" }) x=(x(span.start) - 1.0) y="14" width=(format!("{width:.1}")) height="38" {}
                    }
                    text x=(x(found.offset)) y="11" text-anchor="middle" { (number) }
                }
                text x="10" y="64" { "byte 0" }
                text x="990" y="64" text-anchor="end" { (plural(source.len(), "byte")) }
            }
        }
    })
}

fn finding(report: &Report, diagnostic: &Diagnostic, number: usize) -> Result<Markup> {
    let Excerpt { text, marks, .. } =
        report.exhibit(diagnostic).map(|exhibit| Excerpt::of(diagnostic, exhibit)).transpose()?.unwrap_or_default();
    let line_end = |from: usize| text[from..].find('\n').map_or(text.len(), |length| from + length);
    let starts = [0].into_iter().chain(marks.iter().map(|mark| line_end(mark.span.end)));
    Ok(html! {
        div class={ "box " (diagnostic.severity) } {
            p { b { (number) ". " (sentence(&diagnostic.message)) } }
            @if let Some(last) = marks.last() {
                pre {
                    @for (mark, start) in marks.iter().zip(starts) {
                        (&text[start..mark.span.start])
                        mark.related[!mark.is_primary] { (&text[mark.span.clone()]) }
                        (&text[mark.span.end..line_end(mark.span.end)])
                        @if let Some(label) = &mark.label { span.label { "  ← " (printable(label)) } }
                    }
                    (text[line_end(last.span.end)..].trim_end())
                }
            }
            @for advice in super::advice(diagnostic, "a repair") { p { (sentence(&advice)) } }
            p.small {
                (sentence(&format!("{} {} at byte {} of {}, by {}", diagnostic.severity, diagnostic.rule, diagnostic.offset, file_name(&diagnostic.file), super::basis(diagnostic))))
                " Usual causes: " (diagnostic.rule.causes())
            }
        }
    })
}

fn channels(info: &Info) -> Markup {
    let mut rows = super::channel_table(info);
    let headings: Vec<_> = rows.remove(0).iter().map(|heading| capitalised(heading)).collect();
    html! { @if !rows.is_empty() { h2 { "Channels" } (table(&headings, &rows)) } }
}

fn events(recording: &Recording) -> Result<Markup> {
    let channels = recording.channels.len().max(1);
    let drawn = recording.events.len().min((MOST_WAVEFORMS / channels).max(1));
    let columns = (ALL_COLUMNS / (channels * drawn.max(1))).clamp(16, 380) as u64;
    let sections = (0..drawn).map(|event| one_event(recording, event, columns)).collect::<Result<Vec<_>>>()?;
    Ok(html! {
        @for section in sections { (section) }
        @if drawn < recording.events.len() { p { "Only the first " (drawn) " of " (recording.events.len()) " events are shown, to keep this page small." } }
    })
}

fn one_event(recording: &Recording, event: usize, columns: u64) -> Result<Markup> {
    let (envelopes, found) = (recording.envelopes(event, columns)?, &recording.events[event]);
    let seconds = |index: usize| {
        found.start(index)..found.start(index) + found.samples(index) as f64 / recording.channels[index].rate
    };
    let with_samples = || (0..envelopes.len()).filter(|&index| found.samples(index) > 0);
    let has_time = |&index: &usize| seconds(index).end.is_finite() && !seconds(index).is_empty();
    let time = with_samples().filter(has_time).map(seconds).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    let doubted = |index: usize| {
        let tracks = found.tracks.iter().filter(|(channel, _)| *channel == index);
        let column = |sample: u64| {
            (envelopes[index].columns().len() as f64 * sample as f64 / found.samples(index) as f64) as usize
        };
        let mut doubted = vec![false; envelopes[index].columns().len()];
        for range in tracks.flat_map(|(_, track)| &track.suspect) {
            let columns = doubted.iter_mut().take(column(range.end.saturating_sub(1)) + 1).skip(column(range.start));
            columns.for_each(|is_doubted| *is_doubted = true);
        }
        doubted
    };
    let row = |(index, channel): (usize, &crate::Channel)| {
        let figures = envelopes[index]
            .statistics()
            .map_or(Default::default(), |found| [found.min, found.max, found.mean, found.rms].map(rounded));
        let missing = found.samples(index) - envelopes[index].statistics().map_or(0, |found| found.count);
        [
            (index + 1).to_string(),
            channel.name.clone(),
            channel.units.clone(),
            if channel.rate > 0.0 { rounded(channel.rate) } else { String::new() },
            found.samples(index).to_string(),
            missing.to_string(),
        ]
        .into_iter()
        .chain(figures)
        .collect()
    };
    let rows: Vec<Vec<String>> = recording.channels.iter().enumerate().map(row).collect();
    Ok(html! {
        h2 { "Event " (event + 1) }
        (table(&["", "Channel", "Units", "Rate (Hz)", "Samples", "No value", "Min", "Max", "Mean", "RMS"], &rows))
        @if let Some(time) = time {
            p.small { "Each band runs from the lowest to the highest sample. Red marks samples that are lost or have no value, and yellow those in doubt." }
            div.waves {
                @for index in with_samples().filter(has_time) {
                    @let channel = &recording.channels[index];
                    (waveform::figure(&format!("{}. {}", index + 1, channel.name), &channel.units, &envelopes[index], &doubted(index), &seconds(index), &time))
                }
            }
        }
    })
}

fn hardware(setup: &Setup, info: &Info) -> Markup {
    let modules = setup.groups.iter().flat_map(|group| &group.modules);
    let channels =
        modules.flat_map(|module| module.channels.iter().map(move |channel| (module, channel))).zip(&info.channels);
    let row = |((module, channel), found): ((&crate::xsu::Module, &crate::xsu::Channel), &crate::ChannelInfo)| {
        let texts = [
            found.address.clone().unwrap_or_default(),
            module.name.to_string(),
            found.name.clone(),
            found.units.clone(),
            if found.recorded { "yes" } else { "no" }.into(),
            axis(channel.direction.into()),
            channel.position.to_string(),
        ];
        let numbers = [module.module_type, module.sampling_frequency, channel.range, channel.coupling]
            .map(|code| code.to_string());
        texts
            .into_iter()
            .chain(numbers)
            .chain([channel.cal_slope, channel.cal_offset].map(|number| rounded(number.0.into())))
            .collect()
    };
    let rows: Vec<Vec<String>> =
        channels.filter(|((module, _), _)| module.enabled.is_none_or(Bool::is_true)).map(row).collect();
    html! {
        h2 { "Enabled hardware" }
        p.small { (plural(rows.len() / 4, "module")) " of 48. Type, frequency, range and coupling are the vendor's codes." }
        (table(&["Address", "Module", "Channel", "Units", "Recorded", "Direction", "Position", "Type", "Frequency", "Range", "Coupling", "Slope", "Offset"], &rows))
    }
}

fn settings(document: &Document) -> Result<Markup> {
    let mut rows = Vec::new();
    for field in document.fields().take(100) {
        let field = field?;
        let name = ["globals.", "preferences."]
            .iter()
            .find_map(|section| field.path.strip_prefix(section))
            .filter(|name| !name.ends_with(".length"));
        rows.extend(name.map(|name| vec![name.replace('_', " "), field.value.to_string()]));
    }
    Ok(html! { h2 { "Settings" } (table(&["Setting", "Value"], &rows)) })
}
