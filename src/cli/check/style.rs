//! One file's result as text, as JSON and as a JUnit case.

use quick_junit::{NonSuccessKind, TestCaseStatus};
use serde_json::json;

use super::tally::{FileVerdict, caveat_line};
use crate::cli::console::{io_reason, json_line};
use crate::collection::Entry;
use crate::findings::{Error, Result};
use crate::render::not_checked;
use crate::render::terminal::{render, shown_path};
use crate::text::{plural, printable};
use crate::{Options, Report, Severity};

/// One recording's result, worded on the thread that checked it.
pub(super) struct Checked {
    pub(super) verdict: FileVerdict,
    /// `None` if the view leaves this file out.
    pub(super) text: Option<String>,
    pub(super) junit: Option<TestCaseStatus>,
}

/// Which files get lines of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum View {
    /// The one file that was named, in full.
    Single,
    /// Among many files, notes are only counted, and what was not checked is said once.
    All,
    OnlyInvalid,
    Summary,
}

/// What to make of each report.
pub(super) struct Style {
    pub(super) view: View,
    pub(super) strict: bool,
    pub(super) json: bool,
    pub(super) junit: bool,
    pub(super) has_colour: bool,
}

fn verdict_word(is_valid: bool) -> &'static str {
    if is_valid { "valid" } else { "invalid" }
}

fn verdict_line(report: &Report, is_valid: bool) -> String {
    let counts = [Severity::Error, Severity::Warning, Severity::Note]
        .map(|severity| (report.count(severity), severity.to_string()));
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    let counts: String = counts.map(|(count, noun)| format!(", {}", plural(count, noun))).collect();
    let format = report.format.map(|format| format!(" {format}")).unwrap_or_default();
    format!("{}: {}{format}{counts}\n", shown_path(&report.path), verdict_word(is_valid))
}

impl Style {
    pub(super) fn check(&self, entry: &Entry, options: &Options) -> Result<Checked> {
        let document = entry.open(options)?;
        let report = document.report();
        let verdict = self.verdict(report);
        let is_valid = !matches!(verdict, FileVerdict::Invalid(_));
        let is_shown = match self.view {
            View::Single | View::All => true,
            View::OnlyInvalid => !is_valid,
            View::Summary => false,
        };
        Ok(Checked {
            verdict,
            text: is_shown.then(|| self.text(report, is_valid, options.quick)).transpose()?,
            junit: self.junit.then(|| self.junit_status(report, is_valid)).transpose()?,
        })
    }

    pub(super) fn unreadable(&self, entry: &Entry, error: &Error) -> Checked {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
        status.set_message(printable(&error.to_string()).into_owned());
        let line = json!({
            "path": entry.path.to_string_lossy(),
            "format": null,
            "verdict": "invalid",
            "diagnostics": [],
            "remaining": [],
            "not_checked": null,
            "error": error.to_string(),
        });
        // Without the path, so that files that fail alike are counted together.
        let reason = if let Error::Io { path, source } = error { io_reason(path, source) } else { error.to_string() };
        Checked {
            verdict: FileVerdict::Unreadable(reason),
            text: (self.json && self.view != View::Summary).then(|| json_line(&line) + "\n"),
            junit: self.junit.then_some(status),
        }
    }

    /// The gravest finding comes first in a report, and of the errors the root cause.
    fn verdict(&self, report: &Report) -> FileVerdict {
        match report.diagnostics.first().map(|first| (first.severity, first.rule)) {
            Some((Severity::Error, rule)) => FileVerdict::Invalid(rule),
            Some((Severity::Warning, rule)) if self.strict => FileVerdict::Invalid(rule),
            Some((Severity::Warning, rule)) => FileVerdict::Warned(rule),
            Some((Severity::Note, _)) | None => FileVerdict::Sound,
        }
    }

    fn findings(&self, report: &Report, has_colour: bool) -> Result<String> {
        render(report, has_colour, |found| self.view == View::Single || found.severity != Severity::Note)
    }

    fn text(&self, report: &Report, is_valid: bool, is_quick: bool) -> Result<String> {
        let left_open = is_valid.then(|| not_checked(report.format, is_quick));
        if self.json {
            let line = json!({
                "path": report.path.to_string_lossy(),
                "format": report.format,
                "verdict": verdict_word(is_valid),
                "diagnostics": report.diagnostics,
                "remaining": report.remaining,
                "not_checked": left_open,
            });
            return Ok(json_line(&line) + "\n");
        }
        let caveat = left_open.filter(|_| self.view == View::Single).map(caveat_line).unwrap_or_default();
        Ok(self.findings(report, self.has_colour)? + &verdict_line(report, is_valid) + &caveat)
    }

    fn junit_status(&self, report: &Report, is_valid: bool) -> Result<TestCaseStatus> {
        let Some(first) = report.diagnostics.first().filter(|_| !is_valid) else {
            return Ok(TestCaseStatus::success());
        };
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Failure);
        status
            .set_message(printable(&first.message).into_owned())
            .set_type(first.rule.id())
            .set_description(self.findings(report, false)?);
        Ok(status)
    }
}
