//! A bar for each file, with its parts and the places of the findings.

use std::ops::Range;

use maud::{Markup, html};

use super::marks::{Marks, colour_key, mark_key, percent};
use super::wording::counted;
use crate::document::{Body, Document};
use crate::findings::rule::{taffmat, xmx};
use crate::findings::{Diagnostic, Severity};
use crate::io::{Source, file_name};
use crate::text::printable;
use crate::wire::Field;

const MOST_PARTS: usize = 200;
/// A finding lists about this many places at most, so one that has them may have left some out.
const MANY_PLACES: usize = 200;
/// As parts of the bar on a narrow screen: a character of a name, and the room for a finding's number.
const CHARACTER: f64 = 0.026;
const NUMBER: f64 = 0.08;
/// Marks that are closer than this part of the bar are joined.
const MARK_DISTANCE: f64 = 0.002;

/// The section of a setup that a field is in; each hardware group is one.
fn section_name(path: &str) -> String {
    let mut steps = path.split(['.', '[', ']']);
    match (steps.next().unwrap_or_default(), steps.next().and_then(|index| index.parse::<u8>().ok())) {
        ("groups", Some(index)) => format!("group {}", index + 1),
        (name, _) => name.replace('_', " "),
    }
}

/// The main parts of a file, each with its name. `fields` are those of a setup.
fn parts(document: &Document, source: &Source, fields: &[Field]) -> Vec<(Range<u64>, String)> {
    match &document.body {
        Body::Xmx(file) => {
            let spans: Vec<_> = file.event_spans().collect();
            match &spans[..] {
                [first, .., last] if spans.len() > MOST_PARTS => {
                    vec![(first.start..last.end, counted(spans.len() as u64, "event"))]
                }
                _ => spans.into_iter().zip(1..).map(|(span, number)| (span, format!("event {number}"))).collect(),
            }
        }
        Body::Xsu(_) => {
            // The identifier and the version count as headers.
            let runs = fields.chunk_by(|a, b| section_name(&a.path) == section_name(&b.path)).skip(2);
            runs.map(|run| (run[0].offset..run[run.len() - 1].span().end, section_name(&run[0].path))).collect()
        }
        Body::Taffmat(_) if source.path() == document.input.main.path() => Vec::new(),
        Body::Taffmat(_) => vec![(0..source.len(), "samples".into())],
        Body::Unreadable => Vec::new(),
    }
}

/// A finding's bytes, and its other places if they are damaged too.
fn damaged_spans(found: &Diagnostic) -> impl Iterator<Item = Range<u64>> {
    let is_scattered =
        [xmx::OVERWRITTEN, xmx::SWAPPED, xmx::SUSPECT_SAMPLES, taffmat::SUSPECT_SAMPLES].contains(&found.rule);
    let others = found.related.iter().filter(move |_| is_scattered).map(|place| (place.offset, place.length));
    [(found.offset, found.length)].into_iter().chain(others).map(|(offset, length)| offset..offset + length)
}

fn bar(document: &Document, source: &Source, fields: &[Field]) -> Markup {
    let place = |offset: u64| offset.min(source.len()) as f64 / source.len() as f64;
    let (mut marks, mut numbers) = (Marks::new(MARK_DISTANCE), Vec::<(f64, usize)>::new());
    for (found, number) in document.report().diagnostics.iter().zip(1..) {
        if found.file != source.path() || found.severity == Severity::Note {
            continue;
        }
        let class = if found.severity == Severity::Error { "damage" } else { "oddity" };
        damaged_spans(found).for_each(|span| marks.add(class, place(span.start)..place(span.end)));
        let middle = place(found.offset + found.length / 2);
        if numbers.iter().all(|(other, _)| (other - middle).abs() > NUMBER) {
            numbers.push((middle, number));
        }
    }
    html! {
        figure {
            figcaption { (printable(&file_name(source.path()))) }
            div.map aria-hidden="true" {
                @for (index, (span, name)) in parts(document, source, fields).into_iter().enumerate() {
                    @let width = (place(span.end) - place(span.start)).max(0.0);
                    div class=(if index % 2 == 0 { "even" } else { "odd" }) style={ "left:" (percent(place(span.start))) ";width:" (percent(width)) } {
                        @if width > CHARACTER * name.len() as f64 { (name) }
                    }
                }
                (marks.drawn())
                @for (middle, number) in numbers { span.pin style={ "left:" (percent(middle)) } { (number) } }
            }
            div.title.ends { span { "byte 0" } span { (counted(source.len(), "byte")) } }
        }
    }
}

pub(super) fn figures(document: &Document, fields: &[Field]) -> Markup {
    let has = |severity| document.report().count(severity) > 0;
    html! {
        @for source in document.input.sources().filter(|source| source.len() > 0) { (bar(document, source, fields)) }
        ul.legend {
            (colour_key("headers", "Headers"))
            (colour_key("even", "Contents"))
            @if has(Severity::Error) { (mark_key("damage", "Error")) }
            @if has(Severity::Warning) { (mark_key("oddity", "Warning")) }
        }
        @if document.report().diagnostics.iter().any(|found| found.more > 0 || 1 + found.related.len() >= MANY_PLACES) {
            p.small { "Where a fault has very many places, the map shows only the first ones." }
        }
    }
}
