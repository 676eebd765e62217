//! Judging another writer: it is given a path and a recording as JSON, and writes that file or exits 3.

use std::path::Path;

use super::holds::mismatch;
use super::jobs::WriterJob;
use super::program::Program;
use crate::findings::{Error, Result};
use crate::harness::conform::status::{Failure, FailureDetails, Status, ValueMismatch, broken_rule};
use crate::io::{Source, file_name};
use crate::{Diagnostic, Document, Options};

const UNSUPPORTED: i32 = 3;
const STEM: &str = "written";
const JOB_FILE: &str = "job.json";
/// Many times what the largest job needs, so only a writer that has run wild leaves more.
const MOST_KEPT_BYTES: u64 = 16 << 20;
const ENDING: &str = "exit 0 and the file, or exit 3 for a job that it does not support";
const DEMAND: &str = "The file must be written, pass `check`, and hold the job's values.";

/// What is wrong with a writer's work.
enum WriterFailure {
    /// The file breaks a rule of its format.
    Invalid(Box<Diagnostic>),
    Other(ValueMismatch),
}

/// The regular files in a folder, by name. Anything else could make a read wait for ever.
fn files_in(folder: &Path) -> Vec<(String, u64)> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let sized = entries.filter_map(|entry| Some((entry.path(), entry.path().metadata().ok()?)));
    let mut files: Vec<_> =
        sized.filter(|(_, found)| found.is_file()).map(|(path, found)| (file_name(&path), found.len())).collect();
    files.sort();
    files
}

fn fault_of_file(job: &WriterJob, folder: &Path, name: &str) -> Result<Option<WriterFailure>> {
    if !folder.join(name).is_file() {
        let others: Vec<_> = files_in(folder).into_iter().map(|(name, _)| name).collect();
        let came = if others.is_empty() { "no file".into() } else { format!("only {}", others.join(", ")) };
        let expected = "a file at the path that is its last argument";
        return Ok(Some(WriterFailure::Other(ValueMismatch::new(
            "it writes no file",
            expected,
            format!("exit 0, and {came}"),
        ))));
    }
    let document = match Document::open(folder.join(name), &Options::default()) {
        Ok(document) => document,
        Err(error) => {
            return Ok(Some(WriterFailure::Other(ValueMismatch::new(
                "its file cannot be read",
                "a readable file",
                error,
            ))));
        }
    };
    let report = document.report();
    if let Some(root_cause) = report.diagnostics.first().filter(|_| !report.is_valid()) {
        return Ok(Some(WriterFailure::Invalid(Box::new(root_cause.clone()))));
    }
    match document.recording().filter(|_| report.format == Some(job.format)) {
        Some(recording) => Ok(mismatch(job, recording)?.map(WriterFailure::Other)),
        None => {
            let came = report.format.map(|format| format.to_string()).unwrap_or_default();
            Ok(Some(WriterFailure::Other(ValueMismatch::new("its file has another format", job.format, came))))
        }
    }
}

/// The job and what the writer made of it, each under its name in `keep_in`.
fn copies(json: String, folder: &Path, keep_in: &Path) -> Vec<Source> {
    let mut kept = vec![Source::memory(keep_in.join(JOB_FILE), json.into_bytes())];
    let mut room = MOST_KEPT_BYTES;
    for (name, size) in files_in(folder).into_iter().filter(|(name, _)| name.to_lowercase().starts_with(STEM)) {
        if size <= room
            && let Ok(bytes) = std::fs::read(folder.join(&name))
        {
            room -= size;
            kept.push(Source::memory(keep_in.join(name), bytes));
        }
    }
    kept
}

/// If it fails, the job and the written files are kept in `keep_in`.
pub(crate) fn judge(program: &Program, job: &WriterJob, keep_in: &Path) -> Result<Status> {
    let folder = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
    let (name, json) = (format!("{STEM}.{}", job.format.extension()), job.json());
    let run = program.run(&folder.path().join(&name), json.as_bytes(), 0)?;
    let fault = match run.code() {
        Some(UNSUPPORTED) => return Ok(Status::Skipped("the writer does not support it")),
        Some(0) => fault_of_file(job, folder.path(), &name)?,
        _ => Some(WriterFailure::Other(run.breakdown(ENDING))),
    };
    let (ValueMismatch { mut why, expected, came }, rule, demand) = match fault {
        None => return Ok(Status::Passed),
        Some(WriterFailure::Other(mismatch)) => (mismatch, None, DEMAND.into()),
        Some(WriterFailure::Invalid(found)) => (
            ValueMismatch::new("its file is invalid", "a file that passes `xmxkit check`", &found.message),
            Some(found.rule),
            broken_rule(found.rule, found.offset, &file_name(&found.file)),
        ),
    };
    if run.ignored_input {
        why += ", and it never read the job from its standard input";
    }
    let account = FailureDetails {
        about: job.about.into(),
        rule,
        demand,
        file: keep_in.join(name),
        job: Some(keep_in.join(JOB_FILE)),
        expected,
        came,
        said: run.said(),
        kept: copies(json, folder.path(), keep_in),
    };
    Ok(Status::Failed(Failure { why, account: Some(Box::new(account)) }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::conform::others::jobs;
    use crate::{Channel, Dialect, Format, Spec, Writer};

    #[test]
    fn the_librarys_writer_passes_every_job() {
        for job in jobs::all() {
            let (folder, values) = (tempfile::tempdir().unwrap(), &job.values);
            let name = format!("a.{}", job.format.extension());
            let channels = values.channels.iter().map(|own| Channel::new(&own.name, &own.units, own.rate.unwrap()));
            let mut spec = Spec { started: values.started.clone(), ..Spec::new(channels.collect()) };
            if job.format == Format::Taffmat && spec.channels.iter().any(|own| own.rate != spec.channels[0].rate) {
                spec.conversion.dialect = Some(Dialect::Gx1);
            }
            let mut writer = Writer::create(folder.path().join(&name), &spec, &Options::default()).unwrap();
            for event in &values.events {
                writer.begin_event(event.start).unwrap();
                for (channel, samples) in event.samples.iter().enumerate() {
                    writer.write(channel, &samples.iter().map(|sample| sample.0).collect::<Vec<_>>()).unwrap();
                }
            }
            writer.finish().unwrap();
            match fault_of_file(&job, folder.path(), &name).unwrap() {
                None => {}
                Some(WriterFailure::Other(mismatch)) => panic!("{}: {mismatch:?}", job.name),
                Some(WriterFailure::Invalid(found)) => panic!("{}: {}", job.name, found.message),
            }
        }
    }
}
