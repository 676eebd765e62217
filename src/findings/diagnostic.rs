//! Findings about a file, each tied to a rule and to bytes.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

use super::rule::{Basis, Rule, Severity};

/// Findings of one rule past this number are counted, not listed.
pub(crate) const LISTED_PER_RULE: u64 = 10;

/// A second place that helps to understand a finding, such as where the damage surfaced.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Related {
    /// The first byte, in the finding's file.
    pub offset: u64,
    /// The number of bytes.
    pub length: u64,
    /// What is there.
    pub label: String,
}

/// One finding.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The rule that is broken.
    pub rule: Rule,
    /// The rule's severity, or a note if the rule is allowed.
    pub severity: Severity,
    /// What the rule rests on.
    pub basis: Basis,
    /// What is wrong, in a sentence.
    pub message: String,
    /// The file that holds the bytes.
    #[serde(serialize_with = "lossy_path")]
    pub file: PathBuf,
    /// The first byte.
    pub offset: u64,
    /// The number of bytes; 0 where something is missing.
    pub length: u64,
    /// The path of the field at `offset`.
    pub field: Option<String>,
    /// A few words on those bytes.
    pub label: Option<String>,
    /// Other places that bear on the finding.
    pub related: Vec<Related>,
    /// What is lost, and what to do.
    pub help: Option<String>,
    /// What `repair` does about it; `None` if it cannot or need not act.
    pub repair: Option<String>,
    /// Another explanation that fits the same bytes.
    pub alternative: Option<String>,
    /// How many more findings of this rule the file has that are not listed.
    pub more: u64,
}

pub(crate) fn lossy_path<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}

impl Diagnostic {
    pub(crate) fn new(rule: Rule, span: Range<u64>, message: impl Into<String>) -> Self {
        Self {
            rule,
            severity: rule.severity(),
            basis: rule.basis(),
            message: message.into(),
            file: PathBuf::new(),
            offset: span.start,
            length: span.end.saturating_sub(span.start),
            field: None,
            label: None,
            related: Vec::new(),
            help: None,
            repair: None,
            alternative: None,
            more: 0,
        }
    }

    pub(crate) fn span(&self) -> Range<u64> {
        self.offset..self.offset + self.length
    }

    pub(crate) fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// `action` continues the sentence "repair …".
    pub(crate) fn repair(self, action: impl Into<String>) -> Self {
        Self { repair: Some(action.into()), ..self }
    }

    pub(crate) fn or_else(self, alternative: Option<String>) -> Self {
        Self { alternative, ..self }
    }

    pub(crate) fn in_file(self, file: &Path) -> Self {
        Self { file: file.to_owned(), ..self }
    }

    pub(crate) fn related(mut self, span: Range<u64>, label: impl Into<String>) -> Self {
        self.related.push(Related { offset: span.start, length: span.end - span.start, label: label.into() });
        self
    }

    /// Moves every span, for findings made in a corrected view of the file.
    pub(crate) fn relocate<E>(&mut self, place: impl Fn(Range<u64>) -> Result<Range<u64>, E>) -> Result<(), E> {
        let related = self.related.iter_mut().map(|related| (&mut related.offset, &mut related.length));
        for (offset, length) in related.chain([(&mut self.offset, &mut self.length)]) {
            let span = place(*offset..*offset + *length)?;
            (*offset, *length) = (span.start, span.end - span.start);
        }
        Ok(())
    }
}

/// Collects findings in bounded memory.
#[derive(Debug, Default, Clone)]
pub(crate) struct Findings {
    listed: Vec<Diagnostic>,
    counts: HashMap<Rule, u64>,
    errors: u64,
}

impl Findings {
    pub(crate) fn push(&mut self, diagnostic: Diagnostic) {
        self.push_with(diagnostic.rule, || diagnostic);
    }

    /// Like `push`, but spares the wording of a finding that is only counted.
    pub(crate) fn push_with(&mut self, rule: Rule, word: impl FnOnce() -> Diagnostic) {
        self.count_unlisted(rule, 1);
        if self.counts[&rule] <= LISTED_PER_RULE {
            self.listed.push(word());
        }
    }

    /// Counts findings that are spared their wording, since enough of their rule are listed.
    pub(crate) fn count_unlisted(&mut self, rule: Rule, count: u64) {
        *self.counts.entry(rule).or_default() += count;
        self.errors += if rule.severity() == Severity::Error { count } else { 0 };
    }

    /// Takes over findings that were made in another view of the file.
    pub(crate) fn absorb(&mut self, mut other: Self, place: impl Fn(Range<u64>) -> Range<u64>) {
        for mut diagnostic in other.listed {
            let Ok(()) = diagnostic.relocate(|span| Ok::<_, std::convert::Infallible>(place(span)));
            *other.counts.entry(diagnostic.rule).or_default() -= 1;
            self.push(diagnostic);
        }
        other.counts.into_iter().for_each(|(rule, count)| self.count_unlisted(rule, count));
    }

    pub(crate) fn errors(&self) -> u64 {
        self.errors
    }

    /// Errors first, each severity in file order; the last finding of a rule counts the unlisted ones.
    pub(crate) fn into_sorted(mut self) -> Vec<Diagnostic> {
        // A text-mode copy explains whatever else is wrong.
        self.listed.sort_by_key(|d| (d.severity, d.rule != super::rule::file::TEXT_MODE, d.file.clone(), d.offset));
        for diagnostic in &self.listed {
            *self.counts.entry(diagnostic.rule).or_default() -= 1;
        }
        for diagnostic in self.listed.iter_mut().rev() {
            diagnostic.more += self.counts.remove(&diagnostic.rule).unwrap_or(0);
        }
        self.listed
    }
}
