use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};
use serde_json::json;

use super::console::json_line;
use super::flags::Reading;
use super::{Console, Outcome};
use crate::archive::{self, Entry, Listing};
use crate::error::{Error, Result};
use crate::io::{Outputs, Watch, require_fitting_name};
use crate::render::not_checked;
use crate::render::terminal::{render, shown_path};
use crate::text::words::{plural, printable};
use crate::{Options, Report, Severity};

/// Validate files, or all recordings and setups under folders
#[derive(Args)]
#[command(after_help = "Examples:\n  xmxkit check run7.xmx\n  xmxkit check --quick --junit results.xml archive/")]
pub(super) struct Check {
    /// Files or folders
    #[arg(value_name = "PATH", required_unless_present = "files_from")]
    paths: Vec<PathBuf>,
    /// Check the structure only, and read no samples
    #[arg(long)]
    quick: bool,
    /// Count warnings as errors
    #[arg(long)]
    strict: bool,
    /// Print one line of JSON for each recording
    #[arg(long)]
    json: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Replace the JUnit file if it exists
    #[arg(long, requires = "junit")]
    force: bool,
    /// Take more paths from a file, one to a line or separated by NULs; - is standard input
    #[arg(long, value_name = "FILE")]
    files_from: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

/// One recording's result, worded on the thread that checked it.
struct Checked {
    outcome: Outcome,
    has_warnings: bool,
    text: String,
    junit: Option<TestCaseStatus>,
}

#[cfg(unix)]
fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    crate::text::encoding::Guess::of(&[bytes]).encoding.decode(bytes).into_owned().into()
}

fn listed_paths(list: &Path) -> Result<Vec<PathBuf>> {
    let mut bytes = Vec::new();
    let read = if list == Path::new("-") {
        std::io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(list).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(Error::io(list))?;
    // PowerShell's `>` writes UTF-16.
    if let Some((encoding, mark)) = crate::Encoding::announced(&bytes).filter(|(_, mark)| *mark > 0) {
        bytes = encoding.decode(&bytes[mark..]).into_owned().into_bytes();
    }
    let separators: &[u8] = if bytes.contains(&0) { b"\0" } else { b"\r\n" };
    // `echo a.xmx > list` on Windows leaves a space behind the name.
    let path = |line: &[u8]| {
        Some(path_from_bytes(line)).filter(|path| path.exists()).unwrap_or_else(|| path_from_bytes(line.trim_ascii()))
    };
    Ok(bytes.split(|byte| separators.contains(byte)).map(path).filter(|path| !path.as_os_str().is_empty()).collect())
}

fn verdict_line(report: &Report, is_valid: bool) -> String {
    let counts = [Severity::Error, Severity::Warning, Severity::Note]
        .map(|severity| (report.count(severity), severity.to_string()));
    let counts: String = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, noun)| format!(", {}", plural(count, noun)))
        .collect();
    let format = report.format.map(|format| format!(" {format}")).unwrap_or_default();
    format!("{}: {}{format}{counts}\n", shown_path(&report.path), if is_valid { "valid" } else { "invalid" })
}

fn caveat_line(not_checked: &str) -> String {
    format!("not checked: {not_checked}\n")
}

/// What to make of each report.
struct Style {
    strict: bool,
    json: bool,
    junit: bool,
    has_colour: bool,
    /// Among many files, notes are only counted, and what was not checked is said once.
    is_single: bool,
}

impl Style {
    fn check(&self, entry: &Entry, options: &Options) -> Result<Checked> {
        let document = entry.open(options)?;
        let report = document.report();
        let has_warnings = report.count(Severity::Warning) > 0;
        let is_valid = report.is_valid() && !(self.strict && has_warnings);
        let plain = |has_colour| render(report, has_colour, |found| self.is_single || found.severity != Severity::Note);
        let left_open = is_valid.then(|| not_checked(report.format, options.quick));
        let text = if self.json {
            let (path, verdict) = (report.path.to_string_lossy(), if is_valid { "valid" } else { "invalid" });
            json_line(
                &json!({ "path": path, "format": report.format, "verdict": verdict, "diagnostics": report.diagnostics, "remaining": report.remaining, "not_checked": left_open }),
            ) + "\n"
        } else {
            let caveat = left_open.filter(|_| self.is_single).map(caveat_line).unwrap_or_default();
            plain(self.has_colour)? + &verdict_line(report, is_valid) + &caveat
        };
        let mut junit = self.junit.then(TestCaseStatus::success);
        if self.junit && !is_valid {
            let (mut status, first) = (TestCaseStatus::non_success(NonSuccessKind::Failure), &report.diagnostics[0]);
            status
                .set_message(printable(&first.message).into_owned())
                .set_type(first.rule.id())
                .set_description(plain(false)?);
            junit = Some(status);
        }
        Ok(Checked { outcome: Outcome::good_if(is_valid), has_warnings, text, junit })
    }

    fn unreadable(&self, entry: &Entry, error: &Error) -> Checked {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
        status.set_message(printable(&error.to_string()).into_owned());
        let line = json!({ "path": entry.path.to_string_lossy(), "format": null, "verdict": "invalid", "diagnostics": [], "remaining": [], "not_checked": null, "error": error.to_string() });
        let text = if self.json { json_line(&line) + "\n" } else { String::new() };
        Checked { outcome: Outcome::Failed, has_warnings: false, text, junit: self.junit.then_some(status) }
    }
}

pub(super) const JUNIT_EXTENSIONS: [&str; 2] = ["xml", "txt"];

pub(super) fn junit_xml(suite: TestSuite) -> Result<Vec<u8>> {
    let mut report = quick_junit::Report::new("xmxkit");
    report.add_test_suite(suite);
    report.to_string().map(String::into_bytes).map_err(|error| Error::unwritable("junit", error))
}

impl Check {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let Self { mut paths, quick, strict, json, junit, force, files_from, reading } = self;
        paths.extend(files_from.as_deref().map(listed_paths).transpose()?.unwrap_or_default());
        let listing = Listing::of(&paths);
        console.listing(&listing);
        let entries = listing.entries;
        let is_single = entries.len() == 1 && !paths[0].is_dir();
        let mut outputs = Outputs::on_disk(
            entries.iter().map(|entry| entry.path.clone()).chain(files_from).collect(),
            force,
            &Watch::default(),
        );
        if let Some(path) = &junit {
            require_fitting_name(path, "the JUnit file", &JUNIT_EXTENSIONS)?;
            outputs.check(path)?;
        }
        let mut options = Options { quick, ..reading.options(console) };
        options.observer = options.observer.filter(|_| is_single);
        let style = Style { strict, json, junit: junit.is_some(), has_colour: console.has_colour, is_single };

        let (mut suite, mut counts, mut warned) = (TestSuite::new("check"), [0_u64; 3], 0);
        let mut worst = Outcome::good_if(!(strict && entries.is_empty()));
        archive::for_each(
            &entries,
            |entry| style.check(entry, &options),
            |entry, checked| {
                let checked = checked.unwrap_or_else(|error| {
                    console.fail(&error);
                    style.unreadable(entry, &error)
                });
                counts[checked.outcome as usize] += 1;
                warned += u64::from(checked.has_warnings && checked.outcome == Outcome::Good);
                worst = worst.max(checked.outcome);
                suite.add_test_cases(checked.junit.map(|status| TestCase::new(shown_path(&entry.path), status)));
                console.print(checked.text)?;
                if console.has_colour { console.flush() } else { Ok(()) }
            },
        )?;
        if !is_single {
            let [valid, invalid, unreadable] = counts;
            let caveat = if valid > 0 { caveat_line(not_checked(None, quick)) } else { String::new() };
            let summary = format!(
                "{caveat}{} checked: {valid} valid ({warned} with warnings), {invalid} invalid, {unreadable} unreadable\n",
                plural(entries.len(), "file")
            );
            if json { console.remark(summary) } else { console.print(summary)? }
        }
        if let Some(path) = junit {
            outputs.write(&path, &junit_xml(suite)?)?;
            outputs.commit()?;
        }
        Ok(worst)
    }
}
