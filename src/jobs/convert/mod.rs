//! Conversions between the formats, and exports.

mod csv;
mod mat;
mod names;
mod npy;
pub(super) mod picks;
mod recording;
mod remarks;
mod settings;
mod setup;
mod source;
mod uff;
mod voice;
mod wav;

use std::path::{Path, PathBuf};

pub(crate) use self::recording::{write_recording, write_xmx};
use self::settings::Target;
pub use self::settings::{Conversion, SuspectSamples};
use crate::document::{Body, Document, Input, Options, header_path};
use crate::findings::{Diagnostic, Error, Result, Severity, rule};
use crate::import::{self, Imported};
use crate::io::{Outputs, Source, folder_of};
use crate::recording::{Clock, Recording};
use crate::taffmat;
use crate::text::setting::{JOIN, STARTED};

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

/// Converts a recording, a setup, or the data of a `.csv`, `.wav` or `.npy` file into the format that the output's
/// extension names: `.hdr`, `.xmx`, `.xsu`, `.csv`, `.npy`, `.wav`, `.mat` or `.uff`.
///
/// Where one file cannot hold several events or rates, each gets a file whose name starts with the output's stem. Each
/// file in which anything is lost, cut off, suspect or assumed gets its own `X.losses.json`.
///
/// ```
/// use xmxkit::{Conversion, Options};
///
/// # let folder = tempfile::tempdir()?;
/// # let (xmx, csv) = (folder.path().join("run7.xmx"), folder.path().join("cut.csv"));
/// # xmxkit::synth(&xmxkit::Recipe::default(), &xmx, &Options::default())?;
/// let mut conversion = Conversion::default();
/// (conversion.from, conversion.to) = (Some(0.25), Some(0.5));
/// conversion.picks = vec!["Channel 4,1-2".into()];
/// xmxkit::convert(&xmx, &csv, &conversion, &Options::default())?;
/// assert_eq!(std::fs::read_to_string(&csv)?.lines().count(), 1 + 12000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
    if let Some(foreign) = foreign(input, options)? {
        let mut outputs = Outputs::on_disk(vec![input.to_owned()], options.force, &options.watch());
        let warnings = convert_foreign(&foreign, &output, conversion, options, &mut outputs)?;
        return Written::commit(outputs, warnings);
    }
    conversion.refuse_import_settings()?;
    let mut warnings = Vec::new();
    let documents = source::documents(input, conversion, options, &mut warnings)?;
    let mut outputs = documents[0].outputs(options);
    documents.iter().flat_map(|document| document.input.sources()).for_each(|source| outputs.protect_source(source));
    warnings.extend(convert_documents(&documents, &output, conversion, options, &mut outputs)?);
    Written::commit(outputs, warnings)
}

/// The file, if it is one to import. A recording under such a name is still a recording.
fn foreign(path: &Path, options: &Options) -> Result<Option<Source>> {
    // A join may name its parts by a path that does not exist.
    let Some(input) = path.exists().then(|| Input::open(path, &options.watch())).transpose()? else { return Ok(None) };
    let is_foreign = !input.is_plainly_a_recorders()? && import::ImportFormat::of(&input.main)?.is_some();
    Ok(is_foreign.then_some(input.main))
}

pub(crate) fn convert_foreign(
    source: &Source,
    output: &Path,
    conversion: &Conversion,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Vec<String>> {
    if conversion.join {
        return Err(only_pairs_join());
    }
    outputs.check(output)?;
    let clock = conversion.started.as_ref().map(|started| Clock::given(started, STARTED)).transpose()?;
    let Imported { mut recording, mut warnings } =
        import::read(source, conversion.rate, options.encoding, folder_of(output))?;
    recording.clock = clock.unwrap_or(recording.clock);
    write_recording(&recording, output, conversion, outputs, &mut warnings).map(|()| warnings)
}

fn only_pairs_join() -> Error {
    Error::Usage(format!("{JOIN} applies only to TAFFmat input"))
}

/// What a conversion repeats of a finding: every warning, and the notes that bear on its output.
fn worth_saying(found: &Diagnostic) -> Option<String> {
    let is_close_guess = found.rule == rule::file::ENCODING && found.alternative.is_some();
    // These are said of each output, which may hold none of the samples in question.
    let is_said_later = [rule::file::LOSSES, rule::file::HUGE_SAMPLES].contains(&found.rule);
    let is_warning = found.severity == Severity::Warning && !is_said_later;
    let is_worth_it = is_warning || found.rule == rule::taffmat::EXTERNAL_CLOCK || is_close_guess;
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
    let pairs: Vec<_> = documents.iter().filter_map(|part| Some((part.pair()?, part.recording()))).collect();
    let recording = match (first.setup(), first.recording()) {
        (Some(setup), _) if target == Target::Xsu => {
            setup::write(setup, conversion.xsu_version, output, outputs, &mut warnings)?;
            return first.loss_list().deliver(output, outputs, &mut warnings).map(|()| warnings);
        }
        (Some(_), _) => {
            return Err(Error::Usage(
                "a setup holds no samples, so it converts only to .xsu; `dump` gives its JSON".into(),
            ));
        }
        _ if conversion.join && pairs.len() < documents.len() => return Err(only_pairs_join()),
        _ if conversion.join && (pairs.len() > 1 || pairs[0].0.is_part()) => {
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
    /// ```
    /// use xmxkit::{Channel, Conversion, Options, Recording};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("ramp.mat");
    /// let recording = Recording::from_samples(vec![(Channel::new("Ramp", "mm", 1000.0), vec![0.0, 1.0, 2.0])]);
    /// let written = recording.save(&path, &Conversion::default(), &Options::default())?;
    /// assert!(written.files == [path] && written.warnings.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`convert`].
    pub fn save(&self, path: impl AsRef<Path>, conversion: &Conversion, options: &Options) -> Result<Written> {
        conversion.refuse_import_settings()?;
        let (mut outputs, mut warnings) =
            (Outputs::on_disk(self.store.files(), options.force, &options.watch()), Vec::new());
        write_recording(self, &header_path(path.as_ref()), conversion, &mut outputs, &mut warnings)?;
        Written::commit(outputs, warnings)
    }
}
