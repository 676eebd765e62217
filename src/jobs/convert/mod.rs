//! Conversions between the formats, and exports.

mod names;
mod recording;
mod settings;
mod setup;
mod table;
mod voice;
mod wav;

use std::path::{Path, PathBuf};

pub(crate) use self::recording::write_recording;
pub use self::settings::Conversion;
use self::settings::Target;
use crate::diagnostic::Diagnostic;
use crate::document::{Body, Document, Input, header_path};
use crate::error::{Error, Result};
use crate::io::Outputs;
use crate::options::Options;
use crate::recording::Recording;
use crate::report::Format;
use crate::rule::{self, Severity};
use crate::taffmat;

/// What a job wrote.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Written {
    /// The new files.
    pub files: Vec<PathBuf>,
    /// Whatever they could not carry, and other things that the user should know.
    pub warnings: Vec<String>,
}

impl Written {
    pub(crate) fn commit(outputs: Outputs, mut warnings: Vec<String>) -> Result<Self> {
        let mut seen = std::collections::HashSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        Ok(Self { files: outputs.commit()?, warnings })
    }
}

/// Converts a recording or a setup into the format that the output's extension names: `.hdr`, `.xmx`, `.xsu`, `.csv`,
/// `.npy` or `.wav`.
///
/// Where one file cannot hold several events or rates, each gets a file whose name starts with the output's stem.
///
/// # Errors
/// [`Error::Invalid`] if the input has errors, [`Error::Usage`] for settings that do not fit it, [`Error::Refused`]
/// if the output format cannot hold it, and [`Error::Io`].
pub fn convert(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    conversion: &Conversion,
    options: &Options,
) -> Result<Written> {
    let (input, output) = (input.as_ref(), header_path(output.as_ref()));
    conversion.target(&output)?;
    let is_wanted = |event: usize, channel: usize| {
        conversion.event.is_none_or(|only| only == event + 1)
            && (conversion.channels.is_empty() || conversion.channels.contains(&(channel + 1)))
    };
    let mut warnings = Vec::new();
    let paths = if conversion.join { parts(input, options, &mut warnings)? } else { vec![input.to_owned()] };
    let reading = Options { quick: conversion.event.is_some() || !conversion.channels.is_empty(), ..options.clone() };
    let open = |path: &PathBuf| Document::read_some(Input::open(path, &options.watch())?, &reading, is_wanted);
    let documents = paths.iter().map(open).collect::<Result<Vec<_>>>()?;
    let mut outputs = documents[0].outputs(options);
    documents.iter().flat_map(|document| document.input.sources()).for_each(|source| outputs.protect(source.path()));
    warnings.extend(convert_documents(&documents, &output, conversion, options, &mut outputs)?);
    Written::commit(outputs, warnings)
}

/// The files that `--join` reads. The path is a part, a whole recording, or the parts' name without a number.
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

/// What a conversion repeats of a finding: every warning, and the notes that bear on its output.
fn worth_saying(found: &Diagnostic) -> Option<String> {
    let is_close_guess = found.rule == rule::file::ENCODING && found.alternative.is_some();
    let is_worth_it =
        found.severity == Severity::Warning || found.rule == rule::taffmat::EXTERNAL_CLOCK || is_close_guess;
    let sentences = [Some(&found.message), found.alternative.as_ref(), found.help.as_ref()].into_iter().flatten();
    is_worth_it.then(|| sentences.cloned().collect::<Vec<_>>().join("; "))
}

/// Several documents are the parts of one recording.
pub(crate) fn convert_documents(
    documents: &[Document],
    output: &Path,
    conversion: &Conversion,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Vec<String>> {
    documents.iter().try_for_each(Document::require_valid)?;
    let (first, target) = (&documents[0], conversion.target(output)?);
    let found = documents.iter().flat_map(|document| &document.report().diagnostics);
    let mut warnings: Vec<_> = found.filter_map(worth_saying).collect();
    if let Body::Xmx(file) = &first.body {
        file.require_addresses(&options.digital)?;
    }
    let pairs: Vec<_> = documents.iter().filter_map(Document::pair).collect();
    let recording = match (first.setup(), first.recording()) {
        (Some(setup), _) if target == Target::Xsu => {
            return setup::write(setup, conversion.xsu_version, output, outputs, &mut warnings).map(|()| warnings);
        }
        (Some(_), _) => {
            return Err(Error::Usage(
                "a setup holds no samples, so it converts only to .xsu; `dump` gives its JSON".into(),
            ));
        }
        _ if conversion.join && pairs.len() < documents.len() => {
            return Err(Error::Usage("--join applies only to TAFFmat input".into()));
        }
        _ if conversion.join && (pairs.len() > 1 || pairs[0].is_part()) => {
            taffmat::join(&pairs, options.allow.contains(&rule::taffmat::PART_MISMATCH), &mut warnings)?
        }
        (None, Some(recording)) => recording.clone(),
        (None, None) => return Err(first.invalid()),
    };
    write_recording(&recording, output, conversion, outputs, &mut warnings).map(|()| warnings)
}

impl Recording {
    /// Writes the recording in the format that the path's extension names, as [`convert`] does.
    ///
    /// # Errors
    /// As for [`convert`].
    pub fn save(&self, path: impl AsRef<Path>, conversion: &Conversion, options: &Options) -> Result<Written> {
        let (mut outputs, mut warnings) =
            (Outputs::on_disk(self.store.files(), options.force, &options.watch()), Vec::new());
        write_recording(self, &header_path(path.as_ref()), conversion, &mut outputs, &mut warnings)?;
        Written::commit(outputs, warnings)
    }
}
