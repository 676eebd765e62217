//! Refusing a file, at the place that is the reason.

use std::ops::Range;

use crate::findings::{Diagnostic, Error, Exhibit, Findings, Report, rule};
use crate::io::Source;
use crate::text::Encoding;
use crate::text::setting::RATE;

/// As many as a TAFFmat pair has.
pub(super) const MOST_CHANNELS: usize = 4096;

/// `text` is the encoding of a file that is shown by its lines, and not in hex.
pub(super) fn at(
    source: &Source,
    text: Option<Encoding>,
    span: Range<u64>,
    message: String,
    help: Option<&str>,
) -> Error {
    let span = span.start.min(source.len())..span.end.min(source.len());
    let mut findings = Findings::default();
    findings.push(Diagnostic {
        help: help.map(String::from),
        ..Diagnostic::new(rule::file::IMPORT, span, message).label("here")
    });
    let exhibit = Exhibit::new(source.path(), source.len(), source.clone(), text);
    Error::Invalid(Box::new(Report::new(source.path(), None, findings, vec![exhibit])))
}

pub(super) fn in_bytes(source: &Source, span: Range<u64>, message: impl Into<String>) -> Error {
    at(source, None, span, message.into(), None)
}

/// `lacks` continues "the file …".
pub(super) fn no_rate(source: &Source, lacks: &str) -> Error {
    Error::Usage(format!("{} {lacks}, so {RATE} must give its samples per second", source.path().display()))
}

/// Continues a sentence on a file that is not what its name says.
pub(super) fn likeness(head: &[u8]) -> String {
    infer::get(head).map(|kind| format!(": it looks like a .{} file", kind.extension())).unwrap_or_default()
}
