//! How a case or a job fared, and all that somebody needs to act on a failure.

use std::path::PathBuf;

use crate::Rule;
use crate::io::Source;
use crate::text::{cut_to, printable};

const MOST_SHOWN_CHARACTERS: usize = 300;

pub(crate) enum Status {
    Passed,
    Failed(Failure),
    KnownFailure,
    /// With the reason.
    Skipped(&'static str),
}

impl Status {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed(_) => "failed",
            Self::KnownFailure => "known failure",
            Self::Skipped(_) => "skipped",
        }
    }

    /// The same, for a case that is on the list of known failures.
    pub(super) fn when_known_to_fail(self) -> Self {
        match self {
            Self::Passed => Self::Failed(Failure::new("it passes, so take it off the list of known failures")),
            Self::Failed(_) => Self::KnownFailure,
            other => other,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Failure {
    /// What is wrong, and perhaps more lines that show it.
    pub(crate) why: String,
    /// Only for another implementation, whose author knows neither the corpus nor this code.
    pub(crate) account: Option<Box<FailureDetails>>,
}

/// What was asked of another implementation, and what it did.
#[derive(Clone)]
pub(crate) struct FailureDetails {
    /// The case's sentence.
    pub(crate) about: String,
    /// The rule that the file breaks, if it breaks one.
    pub(crate) rule: Option<Rule>,
    /// That rule in words, or else what the protocol demands.
    pub(crate) demand: String,
    pub(crate) file: PathBuf,
    /// What a writer was given.
    pub(crate) job: Option<PathBuf>,
    pub(crate) expected: String,
    pub(crate) came: String,
    /// The last line of its standard error.
    pub(crate) said: Option<String>,
    /// Copies for the reports' folder, each under its path there, since the run's own files do not outlast it.
    pub(crate) kept: Vec<Source>,
}

/// Where another implementation goes wrong.
#[derive(Debug, PartialEq)]
pub(crate) struct ValueMismatch {
    pub(super) why: String,
    pub(super) expected: String,
    pub(super) came: String,
}

impl ValueMismatch {
    pub(super) fn new(why: impl ToString, expected: impl ToString, came: impl ToString) -> Self {
        Self { why: why.to_string(), expected: expected.to_string(), came: came.to_string() }
    }
}

/// As much of a program's text as a report shows.
pub(super) fn shortened(text: &str) -> String {
    cut_to(text, MOST_SHOWN_CHARACTERS)
}

/// A rule and a place at which a file breaks it, in words.
pub(super) fn broken_rule(rule: Rule, offset: u64, file: &str) -> String {
    format!("{rule} ({}), at byte {offset} of {file}. {}", rule.severity(), rule.meaning())
}

impl Failure {
    pub(super) fn new(why: impl Into<String>) -> Self {
        Self { why: why.into(), account: None }
    }

    pub(crate) fn headline(&self) -> String {
        printable(self.why.lines().next().unwrap_or_default()).into_owned()
    }

    /// The lines of `why` after the first.
    pub(crate) fn details(&self) -> impl Iterator<Item = String> {
        self.why.lines().skip(1).map(|line| printable(line).into_owned())
    }

    /// The account, as labels and texts that are safe to show.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let Some(account) = &self.account else { return Vec::new() };
        let is_missing = !account.kept.is_empty() && account.kept.iter().all(|kept| kept.path() != account.file);
        let remark = if is_missing { " (not written, or too large to keep)" } else { "" };
        let facts = [
            ("case", Some(account.about.clone())),
            ("rule", Some(account.demand.clone())),
            ("job", account.job.as_ref().map(|job| job.display().to_string())),
            ("file", Some(format!("{}{remark}", account.file.display()))),
            ("expected", Some(account.expected.clone())),
            ("came", Some(account.came.clone())),
            ("it said", account.said.clone()),
        ];
        facts.into_iter().filter_map(|(label, text)| Some((label, printable(&text?).into_owned()))).collect()
    }

    /// All but the headline, as plain text.
    pub(crate) fn lines(&self) -> Vec<String> {
        let facts = self.facts().into_iter().map(|(label, text)| format!("{:<9} {text}", format!("{label}:")));
        facts.chain(self.details()).collect()
    }
}
