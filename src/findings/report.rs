//! Everything that was found in one file.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use positioned_io::ReadAt;
use serde::Serialize;

use super::diagnostic::{Diagnostic, Findings};
use super::rule::{Rule, Severity};
use crate::text::Encoding;

/// One of the three file formats.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// A Sony PCscan IV recording.
    Xmx,
    /// A Sony PCscan IV setup.
    Xsu,
    /// A TEAC `.hdr` and `.dat` pair.
    Taffmat,
}

impl Format {
    /// The format that the path's extension stands for, in any letter case.
    pub(crate) fn from_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "xmx" => Some(Self::Xmx),
            "xsu" => Some(Self::Xsu),
            "hdr" | "dat" => Some(Self::Taffmat),
            _ => None,
        }
    }

    /// Of its main file.
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Xmx => "xmx",
            Self::Xsu => "xsu",
            Self::Taffmat => "hdr",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Xmx => "XMX",
            Self::Xsu => "XSU",
            Self::Taffmat => "TAFFmat",
        })
    }
}

/// What a damaged recording still holds of one channel in one event.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Remainder {
    /// The event, counted from 1.
    pub event: usize,
    /// The channel, counted from 1.
    pub channel: usize,
    /// The channel's name.
    pub name: String,
    /// Samples that survive.
    pub samples: u64,
    /// How long they last; `None` without a usable rate.
    pub seconds: Option<f64>,
    /// Samples that are lost before the last surviving one.
    pub lost: u64,
}

/// A file that findings point into, kept so that they can be shown in place.
#[derive(Clone)]
pub(crate) struct Exhibit {
    pub(crate) path: PathBuf,
    pub(crate) len: u64,
    pub(crate) bytes: Arc<dyn ReadAt + Send + Sync>,
    /// Set for a text file; others are shown in hex.
    pub(crate) text: Option<Encoding>,
}

impl Exhibit {
    pub(crate) fn new(
        path: &Path,
        len: u64,
        bytes: impl ReadAt + Send + Sync + 'static,
        text: Option<Encoding>,
    ) -> Self {
        Self { path: path.to_owned(), len, bytes: Arc::new(bytes), text }
    }
}

impl fmt::Debug for Exhibit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} bytes)", self.path.display(), self.len)
    }
}

/// Everything found in one recording or setup.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    /// The path that was checked.
    pub path: PathBuf,
    /// The format, if it could be told.
    pub format: Option<Format>,
    /// Errors first, with the root cause at the front; then warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    /// For a recording with errors, what is left of it.
    pub remaining: Vec<Remainder>,
    pub(crate) exhibits: Vec<Exhibit>,
}

impl Report {
    /// Findings that name no file belong to the first exhibit.
    pub(crate) fn new(path: &Path, format: Option<Format>, findings: Findings, exhibits: Vec<Exhibit>) -> Self {
        let mut diagnostics = findings.into_sorted();
        for diagnostic in diagnostics.iter_mut().filter(|d| d.file.as_os_str().is_empty()) {
            diagnostic.file = exhibits.first().map_or(path, |exhibit| &exhibit.path).to_owned();
        }
        Self { path: path.to_owned(), format, diagnostics, remaining: Vec::new(), exhibits }
    }

    /// Turns the findings of these rules into notes.
    pub(crate) fn allow(&mut self, rules: &[Rule]) {
        for diagnostic in self.diagnostics.iter_mut().filter(|d| rules.contains(&d.rule)) {
            diagnostic.severity = Severity::Note;
        }
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
    }

    /// Whether there is no error.
    pub fn is_valid(&self) -> bool {
        self.count(Severity::Error) == 0
    }

    /// The number of findings of a severity, unlisted ones included.
    pub fn count(&self, severity: Severity) -> u64 {
        self.diagnostics.iter().filter(|d| d.severity == severity).map(|d| 1 + d.more).sum()
    }

    pub(crate) fn headline(&self) -> String {
        match self.diagnostics.first() {
            Some(first) => {
                format!("{}: {} ({}, at byte {})", first.file.display(), first.message, first.rule, first.offset)
            }
            None => format!("{}: no findings", self.path.display()),
        }
    }

    pub(crate) fn exhibit(&self, diagnostic: &Diagnostic) -> Option<&Exhibit> {
        self.exhibits.iter().find(|exhibit| exhibit.path == diagnostic.file)
    }
}
