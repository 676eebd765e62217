//! Running one case through this program: verdict, findings, values, round trip, emission and repair.

use std::cmp::Reverse;
use std::path::Path;

use serde_json::Value;

use super::case::{Case, ExpectedCase};
use super::decoded::{Decoded, mismatch};
use crate::collection::Listing;
use crate::document::{Document, Input};
use crate::findings::Error;
use crate::harness::properties::{self, Verdict};
use crate::io::{Outputs, Source, Watch, extension, file_name};
use crate::jobs::convert::{Conversion, convert_documents, convert_foreign};
use crate::jobs::diff::diff_documents;
use crate::jobs::dump::build_from;
use crate::synth::{self, Recipe};
use crate::{Comparison, Format, Options, Report};

fn text(error: Error) -> String {
    error.to_string()
}

/// A file; or of a folder, the last of the files with the gravest finding.
fn worst_in(input: &Path, options: &Options) -> crate::Result<Document> {
    let gravity = |document: &Document| document.report().diagnostics.first().map(|found| Reverse(found.severity));
    let mut worst = None;
    for entry in Listing::of(&[input.to_owned()]).entries {
        worst = worst.into_iter().chain([entry.open(options)?]).max_by_key(gravity);
    }
    worst.map_or_else(|| Document::open(input, options), Ok)
}

/// The document of a case, or the report that refuses its dump, recipe or data.
fn open(case: &Case, options: &Options) -> crate::Result<Document> {
    let mut outputs = Outputs::in_memory();
    let original = case.expectation.as_ref().and_then(|expected| expected.original.as_deref());
    let path = Path::new(original.unwrap_or("made.xmx"));
    match extension(&case.input).as_str() {
        "json" => {
            let open = |name: &str| Source::open(&case.input.with_file_name(name), &Watch::default());
            build_from(&open(&file_name(&case.input))?, &open, path, options, &mut outputs).map(drop)
        }
        "toml" => {
            let settings = Recipe::open(&case.input)?.0.with_rig(options)?;
            synth::stage(&settings, path, &mut outputs, options, &mut Vec::new()).map(drop)
        }
        "csv" | "wav" | "npy" => {
            let rate = case.expectation.as_ref().and_then(|expected| expected.options.rate);
            let (source, conversion) =
                (Source::open(&case.input, &Watch::default())?, Conversion { rate, ..Conversion::default() });
            convert_foreign(&source, path, &conversion, options, &mut outputs).map(drop)
        }
        _ => return worst_in(&case.input, options),
    }?;
    Document::read(Input::written(&outputs, path)?, options)
}

fn findings(case: &Case, report: &Report) -> Verdict {
    if let Some(expected) = case.expectation.as_ref().and_then(|expected| expected.findings.as_ref()) {
        let line = |rule: &str, file: Option<String>, offset| {
            format!("{rule} at byte {offset} of {}", file.unwrap_or_else(|| file_name(&case.input)))
        };
        let expected: Vec<_> =
            expected.iter().map(|finding| line(&finding.rule, finding.file.clone(), finding.offset)).collect();
        let diagnostics = report.diagnostics.iter();
        let found: Vec<_> =
            diagnostics.map(|found| line(found.rule.id(), Some(file_name(&found.file)), found.offset)).collect();
        if expected != found {
            return Err(mismatch("the findings", &expected, &found));
        }
    }
    match (case.is_valid(), report.is_valid()) {
        (true, false) => Err(report.headline()),
        (false, true) => Err("the file is taken for valid".into()),
        _ => Ok(()),
    }
}

/// Each listed field must lie at its offset in the trace, and have its value there and in the parsed setup.
fn fields(expected: &ExpectedCase, document: &Document) -> Verdict {
    let setup =
        document.setup().filter(|_| document.report().is_valid()).and_then(|setup| serde_json::to_value(setup).ok());
    let plain = |value: &Value| match value {
        Value::Bool(flag) => u8::from(*flag).to_string(),
        Value::Object(coded) => ["group", "module", "channel"]
            .map(|part| coded.get(part).map(Value::to_string).unwrap_or_default())
            .join("."),
        Value::String(text) => text.clone(),
        other => other.as_f64().map_or_else(|| other.to_string(), |number| number.to_string()),
    };
    let stated = expected.fields.iter().map(|(path, (offset, value))| format!("{path} at {offset} = {}", plain(value)));
    let (mut wanted, mut found): (Vec<_>, _) = (stated.collect(), Vec::new());
    for field in document.fields() {
        let field = field.map_err(text)?;
        if expected.fields.contains_key(&field.path) {
            let traced = plain(&serde_json::to_value(&field.value).unwrap_or_default());
            let pointer = format!("/{}", field.path.replace(['.', '['], "/").replace(']', ""));
            let parsed =
                setup.as_ref().and_then(|setup| setup.pointer(&pointer)).map(plain).filter(|parsed| *parsed != traced);
            found.push(format!(
                "{} at {} = {traced}{}",
                field.path,
                field.offset,
                parsed.map(|parsed| format!(", parsed as {parsed}")).unwrap_or_default()
            ));
        }
    }
    wanted.sort();
    found.sort();
    if wanted == found { Ok(()) } else { Err(mismatch("the fields", &wanted, &found)) }
}

/// Each event and channel of an XMX file goes to a valid pair that has its samples within half a step.
fn emission(document: &Document, options: &Options) -> Verdict {
    let Some(recording) = document.recording().filter(|_| document.report().format == Some(Format::Xmx)) else {
        return Ok(());
    };
    for (event, found) in recording.events.iter().enumerate() {
        // A 32-bit digital channel becomes two series, and a sample without a finite value cannot come back.
        let is_comparable = |(channel, track): &&(usize, crate::recording::Track)| {
            recording.channels.get(*channel).is_some_and(|found| !found.coding.is_digital())
                && track.survey.as_ref().is_some_and(|survey| survey.non_finite == 0)
        };
        for (channel, _) in found.tracks.iter().filter(is_comparable) {
            let (event, channels, mut outputs, path) =
                (Some(event + 1), vec![channel + 1], Outputs::in_memory(), Path::new("a.hdr"));
            let conversion = Conversion { event, channels: channels.clone(), ..Conversion::default() };
            convert_documents(std::slice::from_ref(document), path, &conversion, options, &mut outputs)
                .map_err(text)?;
            let pair = Input::written(&outputs, path).and_then(|input| Document::read(input, options)).map_err(text)?;
            pair.require_valid().map_err(text)?;
            let found = diff_documents(document, &pair, &Comparison { event, channels, ..Comparison::default() })
                .map_err(text)?;
            if !found.samples.is_empty()
                || found.fields.iter().any(|change| change.path.starts_with("events") || change.path.ends_with("rate"))
            {
                return Err(format!("the TAFFmat pair differs: {found:?}"));
            }
        }
    }
    Ok(())
}

fn is_original(case: &Case, expected: &ExpectedCase, document: &Document) -> Verdict {
    let Some(name) = &expected.original else { return Ok(()) };
    let original = Input::open(&case.input.with_file_name(name), &Watch::default())
        .and_then(|input| properties::joined(&input))
        .map_err(text)?;
    if original == properties::joined(&document.input).map_err(text)? {
        Ok(())
    } else {
        Err(format!("the result is not {name}, byte for byte"))
    }
}

pub(crate) fn judge(case: &Case) -> Verdict {
    let options = case.options()?;
    let document = match open(case, &options) {
        Ok(document) => document,
        Err(Error::Invalid(report)) => return findings(case, &report),
        Err(error) => return Err(text(error)),
    };
    findings(case, document.report())?;
    if document.report().is_valid()
        && let Some(found) = document.roundtrip().map_err(text)?
    {
        return Err(format!("it writes back differently, from byte {} on", found.offset));
    }
    // A user's plain file may be of any size, so nothing more is held in memory for it.
    let Some(expected) = &case.expectation else { return Ok(()) };
    expected.decoded.iter().try_for_each(|decoded| decoded.compare(&Decoded::of(&document).map_err(text)?))?;
    fields(expected, &document)?;
    if document.report().is_valid() {
        return is_original(case, expected, &document)
            .and(properties::dump_and_build(&document))
            .and(emission(&document, &options));
    }
    match properties::repaired(&document)? {
        Some(repaired) => {
            expected.repaired.iter().try_for_each(|decoded| decoded.compare(&Decoded::of(&repaired).map_err(text)?))?;
            is_original(case, expected, &repaired)
        }
        None if expected.repaired.is_some() || expected.original.is_some() => Err("repair recovers nothing".into()),
        None => Ok(()),
    }
}
