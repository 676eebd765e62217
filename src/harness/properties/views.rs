//! The costly properties of a file of any format: its field trace, its rendering and its dump.

use std::path::Path;

use super::inputs::{extension_of, joined, read_any};
use super::reading::{spans_fit, writes_back};
use super::verdict::{Verdict, ensure, failed};
use crate::document::{Document, Input, Options};
use crate::findings::Report;
use crate::io::Outputs;
use crate::jobs::dump::build_from;
use crate::render::{page_of, terminal};

/// Spans lie in the file, the fields cover each byte once, a byte's field holds that byte, and a finding names the field at its place.
pub fn trace(bytes: &[u8]) -> Verdict {
    let document = read_any(bytes)?;
    spans_fit(document.report())?;
    let mut end = 0;
    for field in document.fields() {
        let field = field.map_err(failed)?;
        ensure(field.offset == end && field.length > 0, || {
            format!("the fields end at {end}, and the next is {field:?}")
        })?;
        end += field.length;
    }
    ensure(end == document.input.main.len(), || format!("the fields end at {end}"))?;
    for found in
        document.report().diagnostics.iter().filter(|found| found.field.is_some() && document.text_mode.is_none())
    {
        let there = document.fields_from(found.offset).next().transpose().map_err(failed)?.map(|field| field.path);
        ensure(there == found.field, || format!("the byte of {found:?} is {there:?}"))?;
    }
    let middle = document.field_at(end / 2).map_err(failed)?;
    ensure(end == 0 || middle.as_ref().is_some_and(|field| field.span().contains(&(end / 2))), || {
        format!("byte {} is said to be {middle:?}", end / 2)
    })
}

fn is_harmless(text: &str) -> bool {
    let is_unsafe = |character: char| character.is_control() || crate::text::is_unsafe(character);
    text.chars().all(|character| character == '\n' || !is_unsafe(character))
}

pub(super) fn renders_harmlessly(report: &Report) -> Verdict {
    let text = terminal::render(report, false, |_| true).map_err(failed)?;
    ensure(is_harmless(&text), || format!("control characters reach the terminal: {text:?}"))
}

/// A file's text stays text, in a terminal and on a page.
pub fn render(bytes: &[u8]) -> Verdict {
    let document = read_any(bytes)?;
    renders_harmlessly(document.report())?;
    ensure(!page_of(&document, &Options::default()).map_err(failed)?.contains("<script"), || {
        "a file's text became markup".into()
    })
}

/// A valid file writes back the same, and is built from its dump, byte for byte.
pub fn rebuild(bytes: &[u8]) -> Verdict {
    let document = read_any(bytes)?;
    if document.report().is_valid() { writes_back(&document).and_then(|()| dump_and_build(&document)) } else { Ok(()) }
}

pub(crate) fn dump_and_build(document: &Document) -> Verdict {
    let (mut dumped, mut built, path) =
        (Outputs::in_memory(), Outputs::in_memory(), format!("b.{}", extension_of(document)));
    crate::jobs::dump::dump_document(document, Path::new("a.json"), &mut dumped).map_err(failed)?;
    let open = |name: &str| Ok(Input::written(&dumped, Path::new(name))?.main);
    build_from(&open("a.json").map_err(failed)?, &open, Path::new(&path), &Options::default(), &mut built)
        .map_err(failed)?;
    let built = Input::written(&built, Path::new(&path)).and_then(|built| joined(&built)).map_err(failed)?;
    ensure(built == joined(&document.input).map_err(failed)?, || "dump and build give other bytes".into())
}
