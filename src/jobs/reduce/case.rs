//! The `case.json` of a reduced file.

use super::likeness::Tally;
use crate::document::{Body, Document, Options};
use crate::findings::{Error, Result};
use crate::io::file_name;
use crate::jobs::case_file::{CASE_FILE, CASE_FORMAT, CaseFile, CaseFinding, CaseOptions, CaseVerdict};
use crate::text::plural;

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
        CaseFinding { rule: found.rule.id().into(), offset: found.offset, file }
    });
    let flags = CaseOptions {
        encoding: options.encoding,
        digital: options.digital.iter().map(ToString::to_string).collect(),
        voice_format: options.voice_format.unusual_name().map(String::from),
        rate: None,
    };
    let case = CaseFile::<()> {
        format: CASE_FORMAT,
        about: about(original, extent, findings),
        findings: Some(listed.collect()),
        input,
        options: flags,
        verdict: if report.is_valid() { CaseVerdict::Valid } else { CaseVerdict::Invalid },
        ..CaseFile::default()
    };
    let text = serde_json::to_string_pretty(&case).map_err(|error| Error::unwritable(CASE_FILE, error))?;
    Ok((text + "\n").into())
}
