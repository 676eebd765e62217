//! Text files that people edit, dumps and recipes, and errors that point into them.

use std::ops::Range;
use std::path::PathBuf;

use super::Source;
use crate::findings::{Diagnostic, Error, Exhibit, Findings, Report, Result, Rule};
use crate::text::{Encoding, Guess};

pub(crate) struct UserText {
    pub(crate) text: String,
    /// Set if the file is not Unicode, so that its encoding is a guess.
    pub(crate) warning: Option<String>,
    path: PathBuf,
    rule: Rule,
}

impl UserText {
    /// Decodes the file however an editor saved it. Spans count in its UTF-8 form.
    pub(crate) fn read(source: &Source, largest: u64, rule: Rule) -> Result<Self> {
        if source.len() > largest {
            return Err(Error::Refused(format!(
                "{} has {} bytes, but may have at most {largest}",
                source.path().display(),
                source.len()
            )));
        }
        let mut bytes = source.read(0..largest)?;
        let mut warning = None;
        let mut text = match Encoding::announced(&bytes) {
            Some((encoding, mark)) if encoding.is_utf16() => encoding.decode(&bytes[mark..]).into_owned(),
            announced => {
                // Spaces in place of the mark keep every offset true.
                bytes[..announced.map_or(0, |(_, mark)| mark)].fill(b' ');
                String::from_utf8(bytes).unwrap_or_else(|error| {
                    let guess = Guess::of(&[error.as_bytes()]).encoding;
                    warning = Some(format!(
                        "{} is not UTF-8, and is read as {guess}; if its text comes out wrong, save it as UTF-8",
                        source.path().display()
                    ));
                    guess.decode(error.as_bytes()).into_owned()
                })
            }
        };
        text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
        if text.contains('\r') && !text.contains('\n') {
            text = text.replace('\r', "\n");
        }
        Ok(Self { text, warning, path: source.path().to_owned(), rule })
    }

    pub(crate) fn mistake(&self, span: Range<usize>, message: impl Into<String>) -> Error {
        self.mistakes([(span, message.into())])
    }

    pub(crate) fn mistakes(&self, mistakes: impl IntoIterator<Item = (Range<usize>, String)>) -> Error {
        let mut findings = Findings::default();
        for (span, message) in mistakes {
            let [start, end] = [span.start, span.end].map(|offset| offset.min(self.text.len()) as u64);
            findings.push(Diagnostic::new(self.rule, start..end, message).label("here"));
        }
        let exhibit =
            Exhibit::new(&self.path, self.text.len() as u64, self.text.clone().into_bytes(), Some(Encoding::Utf8));
        Error::Invalid(Box::new(Report::new(&self.path, None, findings, vec![exhibit])))
    }
}
