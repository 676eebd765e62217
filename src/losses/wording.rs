//! A list in a sentence or two.

use std::path::Path;

use super::{Loss, LossList};
use crate::io::{file_name, list_path};
use crate::text::{abridged, cut_to, plural, printable};

/// A summary quotes so many assumptions, and so much of each.
const MOST_ASSUMPTIONS: usize = 4;
const LONGEST_ASSUMPTION: usize = 300;

/// "1 sample is", "2 samples are".
fn with_verb(count: u64, noun: &str) -> String {
    format!("{} {}", plural(count, noun), if count == 1 { "is" } else { "are" })
}

impl LossList {
    /// A clause for each kind of doubt about samples.
    fn sample_clauses(&self) -> Vec<String> {
        let total = |losses: &[Loss]| losses.iter().map(|loss| loss.count).fold(0, u64::saturating_add);
        let mut clauses = Vec::new();
        for (count, fate) in [(total(&self.losses), "lost"), (total(&self.suspect), "suspect")] {
            clauses.extend((count > 0).then(|| format!("{} {fate}", with_verb(count, "sample"))));
        }
        let cut_off = self.cut_off.iter().try_fold(0, |sum: u64, end| Some(sum.saturating_add(end.count?)));
        clauses.extend(match cut_off {
            Some(0) => None,
            Some(count) => Some(format!("{} cut off at the end", with_verb(count, "sample"))),
            None => Some("an end of unknown length is cut off".into()),
        });
        clauses
    }

    fn lost_events_clause(&self) -> Option<String> {
        let numbers: Vec<_> = self.lost_events.iter().map(ToString::to_string).collect();
        match &numbers[..] {
            [] => None,
            [only] => Some(format!("event {only} is lost")),
            _ => Some(format!("events {} are lost", abridged(&numbers))),
        }
    }

    pub(super) fn summary(&self) -> String {
        let mut clauses = self.sample_clauses();
        clauses.extend(self.lost_events_clause());
        let quoted = self.assumptions.iter().take(MOST_ASSUMPTIONS);
        clauses.extend(quoted.map(|assumption| printable(&cut_to(assumption, LONGEST_ASSUMPTION)).into_owned()));
        let more = self.assumptions.len().saturating_sub(MOST_ASSUMPTIONS);
        clauses.extend((more > 0).then(|| format!("{} assumed", with_verb(more as u64, "more thing"))));
        clauses.join("; ")
    }

    /// For the user of a new file that has this list. All files of a job word their assumptions alike.
    pub(crate) fn warnings(&self, output: &Path) -> Vec<String> {
        let samples = self.has_samples().then(|| {
            let (clauses, list) = (self.sample_clauses().join(", "), file_name(&list_path(output)));
            format!("{}: {clauses}; {list} says which", file_name(output))
        });
        let assumed = self.assumptions.iter().map(|assumption| format!("assumed: {assumption}"));
        samples.into_iter().chain(self.lost_events_clause()).chain(assumed).collect()
    }
}
