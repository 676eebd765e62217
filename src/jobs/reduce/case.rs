//! The `case.json` of a reduced file, in format 1 of `docs/conformance.md`.

use serde::Serialize;

use super::likeness::Tally;
use crate::document::{Body, Document, Options};
use crate::findings::rule::Rule;
use crate::findings::{Error, Result};
use crate::io::file_name;
use crate::text::encoding::Encoding;
use crate::text::words::plural;

pub(super) const NAME: &str = "case.json";

#[derive(Serialize)]
struct Case {
    format: u32,
    about: String,
    input: String,
    #[serde(skip_serializing_if = "crate::wire::is_default")]
    options: Flags,
    verdict: &'static str,
    findings: Vec<Finding>,
}

#[derive(Default, PartialEq, Serialize)]
struct Flags {
    #[serde(skip_serializing_if = "Option::is_none")]
    encoding: Option<Encoding>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    digital: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    voice_format: Option<&'static str>,
}

#[derive(Serialize)]
struct Finding {
    rule: Rule,
    offset: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
}

/// The same options as a case can state them: digital channels by address alone.
pub(super) fn options_of(original: &Document, options: &Options) -> Options {
    let mut digital = options.digital.clone();
    if let Body::Xmx(file) = &original.body {
        let by_type = file.channel_headers().filter(|entry| options.digital_types.contains(&entry.module_type));
        digital.extend(by_type.map(|entry| entry.address()).filter(|address| address.index().is_some()));
    }
    Options { digital, digital_types: Vec::new(), ..options.clone() }
}

fn about(original: &Document, extent: &str, findings: &[Tally]) -> String {
    let format = original.report().format.map_or("file".into(), |format| format!("{format} file"));
    let size = plural(original.input.sources().map(|source| source.len()).sum::<u64>(), "byte");
    let found =
        findings.iter().filter(|tally| tally.original > 0).map(|tally| format!("{} {}", tally.original, tally.rule));
    let found = found.reduce(|all, one| format!("{all}, {one}")).unwrap_or("no errors or warnings".into());
    let caveat = if findings.iter().all(Tally::is_kept) { "" } else { " The case does not have the same findings." };
    format!("Reduced from a user's {format} of {size} with {found}. It shows {extent}.{caveat}")
}

/// A case cannot allow a rule, so it lists each finding as it is without `Options::allow`.
pub(super) fn describe(
    original: &Document,
    case: &Document,
    extent: &str,
    findings: &[Tally],
    options: &Options,
) -> Result<Vec<u8>> {
    let plain = Document::read(case.input.clone(), &Options { allow: Vec::new(), ..options.clone() })?;
    let (report, input) = (plain.report(), file_name(case.input.main.path()));
    let listed = report.diagnostics.iter().map(|found| {
        let file = Some(file_name(&found.file)).filter(|name| *name != input);
        Finding { rule: found.rule, offset: found.offset, file }
    });
    let flags = Flags {
        encoding: options.encoding,
        digital: options.digital.iter().map(ToString::to_string).collect(),
        voice_format: options.voice_format.unusual_name(),
    };
    let case = Case {
        format: 1,
        about: about(original, extent, findings),
        findings: listed.collect(),
        input,
        options: flags,
        verdict: if report.is_valid() { "valid" } else { "invalid" },
    };
    let text = serde_json::to_string_pretty(&case).map_err(|error| Error::unwritable(NAME, error))?;
    Ok((text + "\n").into())
}
