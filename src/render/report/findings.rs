//! Each finding in full, for the support engineer: its words, its bytes and its fields.

use maud::{Markup, html};

use super::fields::FieldTable;
use super::plain::remedy;
use super::wording::{counted, sentence, with_code};
use super::{map, repaired};
use crate::document::Document;
use crate::findings::{Basis, Diagnostic, Exhibit, Result, Severity};
use crate::io::file_name;
use crate::render::excerpt::HexExcerpt;
use crate::render::page::fold;
use crate::render::{advice, basis};
use crate::text::printable;

const OPEN_FINDINGS: usize = 5;

/// The excerpt line by line, each with its mark and then that mark's label.
fn bytes(found: &Diagnostic, exhibit: &Exhibit) -> Result<Option<Markup>> {
    let HexExcerpt { text, marks, .. } = HexExcerpt::of(found, exhibit)?;
    let (mut lines, mut start) = (Vec::new(), 0);
    for line in text.split_terminator('\n') {
        let end = start + line.len();
        lines.push(match marks.iter().find(|mark| (start..=end).contains(&mark.span.start)) {
            None => html! { span { (line) } },
            Some(mark) => html! {
                @let marked = mark.span.start..mark.span.end.min(end);
                span { (text[start..marked.start]) mark.related[!mark.is_primary] { (text[marked.clone()]) } (text[marked.end..end]) }
                @if let Some(label) = &mark.label { span.label { "Marked: " (printable(label)) } }
            },
        });
        start = end + 1;
    }
    Ok((!marks.is_empty()).then(|| html! { pre.bytes.hex[exhibit.text.is_none()] { @for line in lines { (line) } } }))
}

fn finding(document: &Document, found: &Diagnostic, number: usize, fields: &FieldTable<'_>) -> Result<Markup> {
    // Whoever gets a repaired file has nothing more to do to it.
    let (report, gives_advice) = (document.report(), repaired::list_of(document).is_none());
    let bytes = report.exhibit(found).map(|exhibit| bytes(found, exhibit)).transpose()?.flatten();
    let (fields, advice) = (fields.table(found)?, advice(found, "a repair"));
    let gloss = if found.basis == Basis::Ruling { " of xmxkit's where the vendor is silent" } else { "" };
    let place = format!("{} `{}` at byte {} of {}", found.severity, found.rule, found.offset, file_name(&found.file));
    Ok(html! {
        div class={ "box " (found.severity) } id={ "finding-" (number) } {
            p { b { "Finding " (number) ". " (sentence(&found.message)) } }
            @if gives_advice {
                p {
                    @for advice in &advice { (sentence(advice)) " " }
                    @if found.help.is_none() && found.repair.is_none() { "What to do: " (with_code(remedy(found.rule))) }
                }
            }
            p.small { "Usual causes: " (with_code(found.rule.causes())) " " (sentence(&format!("{place}, by {}{gloss}", basis(found)))) }
            @if let Some(bytes) = bytes { (fold("The bytes", false, &bytes)) }
            @if let Some(fields) = fields { (fold("The fields around it", false, &fields)) }
        }
    })
}

pub(super) fn section(document: &Document) -> Result<Markup> {
    let report = document.report();
    if report.diagnostics.is_empty() {
        return Ok(html! {});
    }
    let fields = FieldTable::of(document)?;
    let boxes = report.diagnostics.iter().zip(1..).map(|(found, number)| finding(document, found, number, &fields));
    let boxes = boxes.collect::<Result<Vec<_>>>()?;
    let (open, folded) = boxes.split_at(boxes.len().min(OPEN_FINDINGS));
    let has_places =
        report.diagnostics.iter().any(|found| found.severity != Severity::Note && report.exhibit(found).is_some());
    Ok(html! {
        section #findings {
            h2 { "Findings in detail" }
            @if has_places && document.has_content() { (map::figures(document, &fields.listed)) }
            @for finding in open { (finding) }
            @if !folded.is_empty() {
                div.printed { (fold(&counted(folded.len() as u64, "more finding"), false, &html! { @for finding in folded { (finding) } })) }
            }
        }
    })
}
