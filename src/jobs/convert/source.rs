//! Opening a conversion's input, with its samples checked as far as they are wanted.

use std::path::{Path, PathBuf};

use super::settings::Conversion;
use crate::document::{Document, Options};
use crate::findings::{Format, Result, rule};
use crate::recording::Span;
use crate::taffmat;

/// The files that a join reads. The path is a part, a whole recording, or the parts' name without a number.
fn parts(path: &Path, options: &Options, warnings: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let allows_missing = options.allow.contains(&rule::taffmat::MISSING_PART);
    let may_stand_for_parts = path.extension().is_none() || Format::from_extension(path) == Some(Format::Taffmat);
    if may_stand_for_parts && !path.exists() {
        return taffmat::parts_to_join(path, None, allows_missing, warnings);
    }
    match Document::open(path, &options.quickly())?.pair() {
        Some(pair) => taffmat::parts_to_join(path, Some(&pair.header), allows_missing, warnings),
        None => Ok(vec![path.to_owned()]),
    }
}

/// The event and the channels that a conversion takes, counted from 1.
struct Wanted {
    event: Option<usize>,
    channels: Vec<usize>,
}

impl Wanted {
    /// All of a document that has errors, since those say more than a title that is not found.
    fn of(document: &Document, conversion: &Conversion) -> Result<Self> {
        match document.recording().filter(|_| document.report().is_valid()) {
            Some(recording) => {
                Ok(Self { event: conversion.event, channels: conversion.positions_among(&recording.channels)? })
            }
            None => Ok(Self { event: None, channels: Vec::new() }),
        }
    }

    /// Both count from 0.
    fn has(&self, event: usize, channel: usize) -> bool {
        self.event.is_none_or(|only| only == event + 1)
            && (self.channels.is_empty() || self.channels.contains(&(channel + 1)))
    }
}

/// Reads each part's structure and its samples in the span. Only where those look damaged is all of it checked, so
/// that the findings are those of any other conversion.
fn for_excerpt(paths: &[PathBuf], span: Span, conversion: &Conversion, options: &Options) -> Result<Vec<Document>> {
    let open = |path: &PathBuf| Document::open(path, &options.quickly());
    let mut documents = paths.iter().map(open).collect::<Result<Vec<_>>>()?;
    let (wanted, mut end_of_earlier) = (Wanted::of(&documents[0], conversion)?, None);
    for (document, path) in documents.iter_mut().zip(paths).filter(|(document, _)| document.report().is_valid()) {
        let Some(own) = document.recording().and_then(|recording| recording.span_of(&recording.events)) else {
            continue;
        };
        // A part may repeat the first one's start.
        let ahead = end_of_earlier.map_or(0.0, |end| end - own.from);
        end_of_earlier = Some(own.to + ahead);
        if document.looks_damaged_in(span.later_by(-ahead), |event, channel| wanted.has(event, channel))? {
            let options = Options { quick: false, ..options.clone() };
            *document = Document::open(path, &options)?;
        }
    }
    Ok(documents)
}

/// The input, or its parts.
pub(super) fn documents(
    input: &Path,
    conversion: &Conversion,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Vec<Document>> {
    let paths = if conversion.join { parts(input, options, warnings)? } else { vec![input.to_owned()] };
    if let Some(span) = conversion.span() {
        return for_excerpt(&paths, span, conversion, options);
    }
    // Damage shows against all channels and events, so choosing some spares no reading.
    paths.iter().map(|path| Document::open(path, options)).collect()
}
