//! A finding as a `miette::Diagnostic`.

use std::fmt;

use miette::{LabeledSpan, MietteError, NamedSource, SourceCode, SourceSpan, SpanContents};

use super::excerpt::{HexExcerpt, Underline};
use crate::findings::{Diagnostic, Error, Report, Result, Severity};
use crate::text::printable;

/// More rows than any excerpt has.
const ALL_ROWS: usize = 16;

/// Rows of text, never the file's bytes: miette would misplace the marks and pass escape codes on.
#[derive(Debug)]
struct HexRows(NamedSource<String>);

impl SourceCode for HexRows {
    /// A handler that asks for any context gets all rows, however few it would show of a program's source.
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let context = if before + after > 0 { ALL_ROWS } else { 0 };
        self.0.read_span(span, context, context)
    }
}

/// A finding with the bytes around it, as a [`miette::Diagnostic`]: rows of hex, or the line of a text file.
///
/// It owns what it shows, so it can be returned as an error. Its code is the rule's id. The rows start with their true
/// offsets, and the line numbers that a handler adds only count those rows.
///
/// ```
/// use xmxkit::miette::{GraphicalReportHandler, GraphicalTheme};
///
/// let document = xmxkit::Document::from_bytes("a.xmx", vec![0xc8, 0x0f, 0, 0, 3], &xmxkit::Options::default())?;
/// let mut drawn = String::new();
/// for finding in document.report().findings()? {
///     GraphicalReportHandler::new_themed(GraphicalTheme::none()).render_report(&mut drawn, &finding)?;
/// }
/// assert!(drawn.contains("xmx::truncated") && drawn.contains("00000000  c8 0f 00 00 03"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[error("{}", printable(&diagnostic.message))]
pub struct Finding {
    diagnostic: Diagnostic,
    code: String,
    help: String,
    rows: HexRows,
    labels: Vec<LabeledSpan>,
}

impl Finding {
    /// `command` is how the reader would start a repair.
    pub(super) fn new(report: &Report, diagnostic: &Diagnostic, code: String, command: &str) -> Result<Self> {
        let exhibit = report.exhibit(diagnostic);
        let excerpt = exhibit.map(|exhibit| HexExcerpt::of(diagnostic, exhibit)).transpose()?.unwrap_or_default();
        let field = diagnostic.field.as_ref().filter(|_| exhibit.is_some_and(|exhibit| exhibit.text.is_none()));
        let name = format!(
            "{} @ {:#x}{}",
            printable(&diagnostic.file.to_string_lossy()),
            diagnostic.offset,
            field.map(|field| format!(", {field}")).unwrap_or_default()
        );
        let label = |mark: Underline| {
            let make = if mark.is_primary { LabeledSpan::new_primary_with_span } else { LabeledSpan::new_with_span };
            make(mark.label.map(|label| printable(&label).into_owned()), SourceSpan::from(mark.span))
        };
        let advice = super::advice(diagnostic, command);
        Ok(Self {
            diagnostic: diagnostic.clone(),
            code,
            help: advice.iter().map(|sentence| printable(sentence)).collect::<Vec<_>>().join("\n"),
            labels: excerpt.marks.into_iter().map(label).collect(),
            rows: HexRows(NamedSource::new(name, excerpt.text)),
        })
    }

    fn plain(report: &Report, diagnostic: &Diagnostic) -> Result<Self> {
        Self::new(report, diagnostic, diagnostic.rule.to_string(), "a repair")
    }

    /// Its rule, its place and its words as data.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.diagnostic
    }
}

impl miette::Diagnostic for Finding {
    fn code<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        Some(Box::new(&self.code))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.diagnostic.severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
            Severity::Note => miette::Severity::Advice,
        })
    }

    fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        (!self.help.is_empty()).then(|| Box::new(&self.help) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.rows)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}

impl Report {
    /// Each of its diagnostics as a [`Finding`], for miette.
    ///
    /// # Errors
    /// [`Error::Io`] if the file can no longer be read.
    pub fn findings(&self) -> Result<Vec<Finding>> {
        self.diagnostics.iter().map(|diagnostic| Finding::plain(self, diagnostic)).collect()
    }
}

/// So that `?` works in a function that returns a `miette::Result`. An invalid input shows its root cause in place.
impl From<Error> for miette::Report {
    fn from(error: Error) -> Self {
        let root_cause = match &error {
            Error::Invalid(report) => report.diagnostics.first().and_then(|first| Finding::plain(report, first).ok()),
            _ => None,
        };
        root_cause.map_or_else(|| Self::msg(printable(&error.to_string()).into_owned()), Self::new)
    }
}
