//! How near a case's findings are to the original's. Notes do not count, nor do the files beside the input.

use serde::Serialize;

use crate::findings::rule::{file, taffmat};
use crate::findings::{Diagnostic, Report, Rule, Severity};

/// How often a file and its reduced case break a rule.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// The rule.
    pub rule: Rule,
    /// Its findings in the file.
    pub original: u64,
    /// Its findings in the case.
    pub case: u64,
}

impl Tally {
    pub(crate) fn is_kept(&self) -> bool {
        (self.original > 0) == (self.case > 0)
    }
}

/// Less is nearer, and the default is the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Distance {
    lost_or_new_rules: usize,
    has_other_cause: bool,
    has_other_counts: bool,
}

impl Distance {
    pub(super) fn has_same_rules(self) -> bool {
        self.lost_or_new_rules == 0
    }
}

/// These are about files that no case holds.
const OF_OTHER_FILES: [Rule; 3] = [file::LOSSES, file::UNUSABLE_LIST, taffmat::VOICE_MEMO];

fn counted(report: &Report) -> impl Iterator<Item = &Diagnostic> {
    report.diagnostics.iter().filter(|found| found.severity != Severity::Note && !OF_OTHER_FILES.contains(&found.rule))
}

/// The original's root cause comes first.
pub(super) fn tallies(original: &Report, case: &Report) -> Vec<Tally> {
    let count = |report, rule| counted(report).filter(|found| found.rule == rule).map(|found| 1 + found.more).sum();
    let mut tallies = Vec::<Tally>::new();
    for &Diagnostic { rule, .. } in counted(original).chain(counted(case)) {
        if tallies.iter().all(|tally| tally.rule != rule) {
            tallies.push(Tally { rule, original: count(original, rule), case: count(case, rule) });
        }
    }
    tallies
}

pub(super) fn distance(original: &Report, case: &Report) -> Distance {
    let (tallies, cause) = (tallies(original, case), |report| counted(report).next().map(|found| found.rule));
    Distance {
        lost_or_new_rules: tallies.iter().filter(|tally| !tally.is_kept()).count(),
        has_other_cause: cause(original) != cause(case),
        has_other_counts: tallies.iter().any(|tally| tally.original != tally.case),
    }
}
