//! The fields around a fault, with the faulty ones marked.

use std::collections::VecDeque;
use std::ops::Range;

use maud::{Markup, html};

use super::wording::counted;
use crate::document::{Body, Document};
use crate::findings::rule::file;
use crate::findings::{Diagnostic, Result};
use crate::render::table::table_with_classes;
use crate::taffmat::Pair;
use crate::text::cut_to;
use crate::wire::{Field, Value};

/// Fields on either side of the faulty ones.
const NEIGHBOURS: usize = 5;
const MOST_FAULTY: usize = 8;
/// An XMX file's fields are read from this many bytes before the faulty one, which is more than a record.
const LOOK_BACK: u64 = 256;
/// The bytes of the widest sample of a pair.
const WIDEST_SAMPLE: u64 = 8;
const LONGEST_VALUE: usize = 80;

pub(super) struct FieldTable<'a> {
    document: &'a Document,
    /// Those of a setup or a header, which can only be listed all at once.
    pub(super) listed: Vec<Field>,
}

/// The samples of a data file from a little before a byte on.
fn samples_from(pair: &Pair, offset: u64) -> impl Iterator<Item = Result<Field>> {
    let mut next = Some(offset.saturating_sub(NEIGHBOURS as u64 * WIDEST_SAMPLE));
    std::iter::from_fn(move || {
        let sample = pair.sample_at(next?).transpose()?;
        next = sample.as_ref().ok().map(|field| field.span().end);
        Some(sample)
    })
}

/// The fields around a span, and which of them it touches.
fn around(fields: impl Iterator<Item = Result<Field>>, span: Range<u64>) -> Result<(Vec<Field>, Range<usize>)> {
    let (mut before, mut faulty, mut after) = (VecDeque::new(), Vec::new(), Vec::new());
    for field in fields {
        let field = field?;
        if field.span().end <= span.start {
            before.push_back(field);
            before.drain(..before.len().saturating_sub(NEIGHBOURS));
        } else if field.offset < span.end.max(span.start + 1) {
            faulty.push(field);
        } else {
            after.push(field);
        }
        if faulty.len() == MOST_FAULTY || after.len() == NEIGHBOURS {
            break;
        }
    }
    let marked = before.len()..before.len() + faulty.len();
    Ok((before.into_iter().chain(faulty).chain(after).collect(), marked))
}

fn value_of(field: &Field) -> String {
    let text = if field.value == Value::Bytes { counted(field.length, "byte") } else { field.value.to_string() };
    cut_to(&text, LONGEST_VALUE)
}

impl<'a> FieldTable<'a> {
    pub(super) fn of(document: &'a Document) -> Result<Self> {
        let is_listed = matches!(document.body, Body::Xsu(_) | Body::Taffmat(_));
        Ok(Self { document, listed: if is_listed { document.fields().collect::<Result<_>>()? } else { Vec::new() } })
    }

    /// `None` where the finding's file has no fields there.
    pub(super) fn table(&self, found: &Diagnostic) -> Result<Option<Markup>> {
        let (document, span) = (self.document, found.span());
        let (fields, marked) = match &document.body {
            Body::Xmx(_) => {
                let last_byte = document.input.main.len().saturating_sub(1);
                let start = document.field_at(span.start.min(last_byte))?.map_or(span.start, |field| field.offset);
                around(document.fields_from(start.saturating_sub(LOOK_BACK)), span.clone())?
            }
            Body::Taffmat(pair) if found.file != document.input.main.path() => {
                // The pair reads its data with such a transfer undone, so its offsets are not the file's.
                if document.report().diagnostics.iter().any(|other| other.rule == file::TEXT_MODE) {
                    return Ok(None);
                }
                around(samples_from(pair, span.start), span.clone())?
            }
            _ => {
                let is_shown = |field: &&Field| field.path != "spacing" || field.span().contains(&span.start);
                let first =
                    self.listed.partition_point(|field| field.offset < span.start).saturating_sub(3 * NEIGHBOURS);
                around(self.listed[first..].iter().filter(is_shown).cloned().map(Ok), span.clone())?
            }
        };
        let Some(last) = fields.last() else { return Ok(None) };
        let row = |(index, field): (usize, &Field)| {
            let sign = if marked.contains(&index) { "►\u{a0}" } else { "" };
            vec![field.offset.to_string(), format!("{sign}{}", field.path), value_of(field)]
        };
        let rows: Vec<_> = fields.iter().enumerate().map(row).collect();
        Ok(Some(html! {
            (table_with_classes(&["Offset", "Field", "Value"], &rows, |index| marked.contains(&index).then_some("faulty")))
            p.small {
                @if marked.is_empty() { "The fault lies just behind these fields." } @else { "► marks the fault. Values are as stored." }
                @if !marked.is_empty() && last.span().end < span.end { " The fault goes on up to byte " (span.end) "." }
            }
        }))
    }
}
