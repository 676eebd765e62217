//! The files that a conformance run leaves: its summaries, JUnit XML, and the files of its failures.

use std::path::{Path, PathBuf};

use quick_junit::{NonSuccessKind, TestCaseStatus};

use crate::cli::console::json_line;
use crate::cli::junit::Junit;
use crate::findings::{Error, Result};
use crate::harness::conform::{self, Status, Summary};
use crate::io::Outputs;

fn skipped(reason: &str) -> TestCaseStatus {
    let mut status = TestCaseStatus::skipped();
    status.set_message(reason);
    status
}

fn junit(summary: &Summary) -> Result<Vec<u8>> {
    let mut suite = Junit::new("conform");
    if let Some(other) = &summary.other {
        suite.add_property("command", &other.command);
    }
    for judged in &summary.results {
        let status = match judged.status {
            Status::Passed => TestCaseStatus::success(),
            Status::Skipped(reason) => skipped(reason),
            Status::KnownFailure => skipped(judged.status.name()),
            Status::Failed(_) => continue,
        };
        suite.add_case(&judged.name, status);
    }
    for (name, failure) in summary.failures() {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Failure);
        let description = [vec![failure.headline()], failure.lines()].concat().join("\n");
        status.set_message(failure.headline()).set_description(description);
        suite.add_case(&name, status);
    }
    suite.into_xml()
}

pub(super) const PAGES: [&str; 3] = ["summary.md", "summary.html", "summary.json"];

/// Removes what an earlier run kept of these cases or jobs, so that none of it passes for this run's.
pub(super) fn forget_earlier_failures(summary: &Summary, reports: &Path, outputs: &Outputs) -> Result<()> {
    for judged in &summary.results {
        let folder = conform::failure_folder(reports, &judged.name);
        let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        for file in entries.filter(|path| path.is_file() && !outputs.is_input(path)) {
            std::fs::remove_file(&file).map_err(Error::io(&file))?;
        }
        // It stays if the user has put more into it.
        let _ = std::fs::remove_dir(folder);
    }
    Ok(())
}

pub(super) fn write_reports(
    summary: &Summary,
    folder: &Path,
    junit_path: Option<PathBuf>,
    mut outputs: Outputs,
) -> Result<()> {
    let pages = [summary.markdown(), summary.html(), json_line(&summary.json()) + "\n"];
    for (name, text) in PAGES.into_iter().zip(pages) {
        outputs.write_in_folder(&folder.join(name), text.as_bytes())?;
    }
    let local = if folder.ends_with("local") { folder.to_owned() } else { folder.join("local") };
    for file in summary.failing_files() {
        outputs.write_in_folder(&local.join(file.path()), &file.read(0..u64::MAX)?)?;
    }
    for file in summary.kept_files() {
        outputs.write_in_folder(file.path(), &file.read(0..u64::MAX)?)?;
    }
    if let Some(path) = junit_path {
        outputs.write_in_folder(&path, &junit(summary)?)?;
    }
    outputs.commit().map(drop)
}
