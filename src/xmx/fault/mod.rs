//! What can be wrong with an XMX file, and all the words for it. Nothing else in `xmx` makes a `Diagnostic`.

mod costs;
mod fields;
mod kinds;
mod names;
mod stretches;

use std::collections::BTreeMap;
use std::ops::Range;

pub(super) use kinds::{BlockName, BufferCount, DamagedPlace, Fault, Missing, StretchFault, StretchKind, Whereabouts};

use super::layout::Layout;
use crate::damage::InFile;
use crate::findings::{Findings, LISTED_PER_RULE, Rule, Severity};

/// Collects faults in bounded memory: the first few of each rule, and a count of all.
#[derive(Debug, Default)]
pub(super) struct Faults {
    listed: Vec<Fault>,
    counts: BTreeMap<Rule, u64>,
}

impl Faults {
    pub(super) fn push(&mut self, fault: Fault) {
        self.push_many(fault, 1);
    }

    /// Adds a fault that stands for this many.
    pub(super) fn push_many(&mut self, fault: Fault, count: u64) {
        let is_listed = self.would_list(&fault);
        *self.counts.entry(fault.rule()).or_default() += count;
        self.listed.extend(is_listed.then_some(fault));
    }

    pub(super) fn would_list(&self, fault: &Fault) -> bool {
        self.counts.get(&fault.rule()).is_none_or(|&count| count < LISTED_PER_RULE)
    }

    pub(super) fn absorb(&mut self, other: Self) {
        self.listed.extend(other.listed);
        other.counts.into_iter().for_each(|(rule, count)| *self.counts.entry(rule).or_default() += count);
    }

    pub(super) fn errors(&self) -> u64 {
        self.counts.iter().filter(|(rule, _)| rule.severity() == Severity::Error).map(|(_, count)| count).sum()
    }

    /// Words them. `locate` gives a span's place in the file.
    pub(super) fn report(mut self, layout: &Layout, locate: impl Fn(Range<u64>) -> InFile, findings: &mut Findings) {
        let mut worded = Findings::default();
        for fault in &self.listed {
            worded.push(fields::word(fault, layout));
            *self.counts.entry(fault.rule()).or_default() -= 1;
        }
        self.counts.into_iter().for_each(|(rule, count)| worded.count_unlisted(rule, count));
        findings.absorb(worded, |span| locate(span).0);
    }
}

impl Extend<Fault> for Faults {
    fn extend<T: IntoIterator<Item = Fault>>(&mut self, faults: T) {
        faults.into_iter().for_each(|fault| self.push(fault));
    }
}
