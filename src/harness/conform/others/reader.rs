//! Judging another reader: it is given a path, and prints the decoded values as JSON or exits 1.

use std::path::Path;

use super::program::{Program, ProgramRun};
use crate::findings::{Error, Result, rule};
use crate::harness::conform::corpus::case::Case;
use crate::harness::conform::corpus::decoded::Decoded;
use crate::harness::conform::status::{Failure, FailureDetails, Status, ValueMismatch, broken_rule, shortened};
use crate::io::{Source, file_name, folder_of};
use crate::jobs::case_file::CaseOptions;
use crate::{Document, Options, Rule, Severity};

/// Room in a reader's output for a sample or a bracket on a deeply indented line of its own.
const BYTES_FOR_A_LINE: usize = 100;
/// Room for the channels, and for keys of the reader's own.
const BYTES_FOR_THE_REST: usize = 4 << 20;
const NOT_JSON: &str = "its output is not the protocol's JSON";
const REJECTED: i32 = 1;
const ACCEPTANCE: &str = "exit 0, and the file's values as JSON";
const REJECTION: &str = "exit 1, since the file is invalid";

/// A rule that a case's file breaks, with the offset and the file's name.
type Breach = (Rule, u64, String);

/// Those that the case states, or else those that this program finds; the root cause is the first.
fn breaches(case: &Case, own: &Document) -> Vec<Breach> {
    let Some(stated) = case.expectation.as_ref().and_then(|expected| expected.findings.as_ref()) else {
        let findings = own.report().diagnostics.iter();
        return findings.map(|found| (found.rule, found.offset, file_name(&found.file))).collect();
    };
    let file = |named: &Option<String>| named.clone().unwrap_or_else(|| file_name(&case.input));
    stated.iter().filter_map(|found| Some((found.rule.parse().ok()?, found.offset, file(&found.file)))).collect()
}

/// Whether nothing is wrong with a file but that it is too large for this program.
fn is_only_past_a_limit(rules: impl Iterator<Item = Rule>) -> bool {
    let mut errors = rules.filter(|rule| rule.severity() == Severity::Error).peekable();
    errors.peek().is_some() && errors.all(|rule| rule == rule::file::LIMIT)
}

/// More than the values of this file can take as JSON.
fn most_output(own: &Document) -> usize {
    let lines = own.recording().map_or(0, |recording| {
        let channels = 0..=recording.channels.len();
        let counts = recording.events.iter().flat_map(|event| channels.clone().map(|channel| event.samples(channel)));
        // Each list has two brackets.
        counts.map(|samples| samples + 2).sum::<u64>()
    });
    BYTES_FOR_THE_REST + BYTES_FOR_A_LINE * lines.min(Decoded::MOST_SAMPLES) as usize
}

/// Where a case states no values, this program's own reading stands in.
fn wrong_values(case: &Case, own: &Document, run: &ProgramRun) -> Result<Option<ValueMismatch>> {
    let Some(output) = run.output() else {
        let came = format!("more than {} bytes, which is too much for this file", most_output(own));
        return Ok(Some(ValueMismatch::new(NOT_JSON, ACCEPTANCE, came)));
    };
    let found = match serde_json::from_str::<Decoded>(output.trim_start_matches('\u{feff}')) {
        Ok(found) => found,
        Err(error) => {
            let came = match output.trim() {
                "" => "exit 0, and no output".into(),
                text => format!("{} ({})", shortened(text), shortened(&error.to_string())),
            };
            return Ok(Some(ValueMismatch::new(NOT_JSON, ACCEPTANCE, came)));
        }
    };
    let difference = match case.expectation.as_ref().and_then(|expected| expected.decoded.as_ref()) {
        Some(stated) => stated.difference(&found),
        None => Decoded::of(own)?.limited_to(&found).difference(&found),
    };
    Ok(difference)
}

/// The files of a case's folder, each under its name in `keep_in`.
fn copies(case: &Case, keep_in: &Path) -> Result<Vec<Source>> {
    let folder = folder_of(&case.input);
    let copy = |entry: std::io::Result<std::fs::DirEntry>| {
        let entry = entry?;
        Ok(Source::memory(keep_in.join(entry.file_name()), std::fs::read(entry.path())?))
    };
    folder.read_dir().and_then(|entries| entries.map(copy).collect()).map_err(Error::io(folder))
}

fn demand(is_valid: bool, breach: Option<&Breach>) -> String {
    match breach.map(|(rule, offset, file)| broken_rule(*rule, *offset, file)) {
        Some(broken) if is_valid => format!("{broken} That leaves the file valid, so it must be read."),
        Some(broken) => broken,
        None if is_valid => "A valid file must be read, and give its values.".into(),
        None => "An invalid file must be rejected.".into(),
    }
}

/// `keep_in` is for a case that is unpacked only for this run: if it fails, its files are kept there.
pub(crate) fn judge(program: &Program, case: &Case, keep_in: Option<&Path>) -> Result<Status> {
    if !case.is_recorder_file() {
        return Ok(Status::Skipped("it is no recording or setup"));
    } else if case.expectation.as_ref().is_some_and(|expected| expected.options != CaseOptions::default()) {
        return Ok(Status::Skipped("it needs options, which the protocol does not have"));
    }
    let own = Document::open(&case.input, &Options::default().quickly())?;
    let is_valid = if case.expectation.is_some() { case.is_valid() } else { own.report().is_valid() };
    let breaches = breaches(case, &own);
    let states_values = case.expectation.as_ref().is_some_and(|expected| expected.decoded.is_some());
    if !is_valid && is_only_past_a_limit(breaches.iter().map(|(rule, ..)| *rule)) {
        return Ok(Status::Skipped("it is past a size limit of xmxkit, and not of the format"));
    } else if is_valid && !states_values && !(own.has_content() && Decoded::can_hold(&own)?) {
        return Ok(Status::Skipped("it states no values, and xmxkit cannot list them"));
    }

    let run = program.run(&case.input, &[], if is_valid { most_output(&own) } else { 0 })?;
    let mismatch = match (run.code(), is_valid) {
        (Some(0), true) => wrong_values(case, &own, &run)?,
        (Some(0), false) => Some(ValueMismatch::new("it accepts an invalid file", REJECTION, "exit 0")),
        (Some(REJECTED), true) => Some(ValueMismatch::new("it rejects a valid file", ACCEPTANCE, "exit 1")),
        (Some(REJECTED), false) => None,
        _ => Some(run.breakdown(if is_valid { ACCEPTANCE } else { REJECTION })),
    };
    let Some(ValueMismatch { why, expected, came }) = mismatch else { return Ok(Status::Passed) };
    let account = FailureDetails {
        about: case.about().into(),
        rule: breaches.first().map(|(rule, ..)| *rule),
        demand: demand(is_valid, breaches.first()),
        file: keep_in.map_or_else(|| case.input.clone(), |folder| folder.join(file_name(&case.input))),
        job: None,
        expected,
        came,
        said: run.said(),
        kept: keep_in.map(|folder| copies(case, folder)).transpose()?.unwrap_or_default(),
    };
    Ok(Status::Failed(Failure { why, account: Some(Box::new(account)) }))
}
