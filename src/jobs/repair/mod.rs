//! Salvaging a damaged file into a valid one.

mod forecast;
mod pair;
mod setup;
mod xmx;

use std::path::{Path, PathBuf};

pub(crate) use forecast::forecast;
use serde::Serialize;

use crate::document::{Body, Document, Input, Options, header_path, remainders};
use crate::findings::{Diagnostic, Error, Format, Remainder, Result, Severity, rule};
use crate::io::{Outputs, Source, companion, extension, require_fitting_name, with_suffix};
use crate::losses::{CutOff, Loss, LossList};
use crate::recording::{Assumption, Mended, Recording};
use crate::text::setting::LIKE;

/// Each further one is read through all before it.
const MOST_RECORDINGS: usize = 100;

/// What a repair did.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Repaired {
    /// The new files.
    #[serde(serialize_with = "lossy_paths")]
    pub files: Vec<PathBuf>,
    /// The errors that were mended; [`field@Diagnostic::repair`] says how. Empty for a valid file.
    pub changes: Vec<Diagnostic>,
    /// The samples that are filled. This and the next four include what the input's own list says.
    pub losses: Vec<Loss>,
    /// The samples that are kept, but may not be the recorded ones.
    pub suspect: Vec<Loss>,
    /// The ends of channels that are gone. They are left out, and not filled.
    pub cut_off: Vec<CutOff>,
    /// The numbers of the events that the file announces and no longer holds.
    pub lost_events: Vec<usize>,
    /// Values that the damaged file did not tell, and that are defaults, borrowed or worked out.
    pub assumptions: Vec<String>,
    /// What the new file holds of each channel.
    pub remaining: Vec<Remainder>,
    /// Other things that the user should know.
    pub warnings: Vec<String>,
    /// If the input held several recordings, the repairs of those after the first. Their files are in `files` too.
    pub further: Vec<Repaired>,
    /// What the sentences in `assumptions` say.
    #[serde(skip)]
    pub(crate) assumed: Vec<Assumption>,
}

/// Why a repair wrote nothing.
#[derive(Debug, thiserror::Error)]
pub(crate) enum RepairError {
    /// The last guard found what would have been written invalid, with this headline. It is a fault in `repair`.
    #[error("no valid file can be made of this; what would remain is: {0}")]
    StillInvalid(String),
    #[error(transparent)]
    Other(#[from] Error),
}

impl RepairError {
    fn into_public(self) -> Error {
        match self {
            Self::StillInvalid(_) => Error::Refused(self.to_string()),
            Self::Other(error) => error,
        }
    }
}

/// What is in doubt in a repaired file.
struct Doubts {
    /// Its assumptions are worded afresh from those beside it.
    list: LossList,
    assumptions: Vec<Assumption>,
}

impl Doubts {
    fn of(recording: &Recording) -> Self {
        Self { list: recording.loss_list(), assumptions: recording.caveats.assumptions.clone() }
    }

    fn of_document(document: &Document) -> Self {
        Self { list: document.loss_list(), assumptions: document.caveats().assumptions }
    }
}

pub(super) fn lossy_paths<S: serde::Serializer>(paths: &[PathBuf], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

/// Writes a valid file that holds every surviving sample at its right time. A valid input comes out byte-identical.
///
/// If anything is lost, cut off, suspect or assumed, `OUTPUT.losses.json` lists it. `like` is a file of the same rig. A
/// TAFFmat header lends what the input's header lacks; an XMX recording or a setup lends a lost channel table. Further
/// recordings in an XMX file go to `OUTPUT-2` and so on.
///
/// ```
/// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
/// # let path = |name| folder.path().join(name);
/// # xmxkit::synth(&"format = 1\ndamage = 'block-length'".parse()?, path("run7.xmx"), &options)?;
/// let repaired = xmxkit::repair(path("run7.xmx"), path("fixed.xmx"), None, &options)?;
/// assert_eq!((repaired.changes.len(), repaired.losses.len()), (1, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Refused`] or [`Error::Invalid`] if nothing can be recovered, [`Error::Usage`] and [`Error::Io`].
pub fn repair(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    like: Option<&Path>,
    options: &Options,
) -> Result<Repaired> {
    // The samples are evidence, so a repair is never quick.
    let document = Document::open(input, &Options { quick: false, ..options.clone() })?;
    let lender = like.map(|path| Document::open(path, &options.quickly())).transpose()?;
    let mut outputs = document.outputs(options);
    lender.iter().flat_map(|lender| lender.input.sources()).for_each(|source| outputs.protect_source(source));
    if let Some(lender) = &lender {
        require_fitting_lender(&document, lender)?;
    }
    if !options.rates.is_empty() && document.report().format != Some(Format::Xmx) {
        return Err(Error::Usage("rates can be given only for an XMX recording".into()));
    }
    let repaired = repair_document(&document, &header_path(output.as_ref()), lender.as_ref(), options, &mut outputs)
        .map_err(RepairError::into_public)?;
    Ok(Repaired { files: outputs.commit()?, ..repaired })
}

fn require_fitting_lender(document: &Document, lender: &Document) -> Result<()> {
    match (document.report().format, &lender.body) {
        (Some(Format::Taffmat), Body::Taffmat(_)) | (Some(Format::Xmx), Body::Xmx(_)) => Ok(()),
        // A damaged setup may hold defaults in the place of its channels.
        (Some(Format::Xmx), Body::Xsu(_)) => lender.require_valid(),
        _ => Err(Error::Usage(format!(
            "{LIKE} lends a TAFFmat header to a TAFFmat recording, and an XMX recording or a setup to an XMX one"
        ))),
    }
}

/// What has been written under this name, checked for its structure.
fn written(outputs: &Outputs, output: &Path, options: &Options) -> Result<Document> {
    Document::read(Input::written(outputs, output)?, &options.quickly())
}

fn nothing_left(document: &Document, what: &str) -> Error {
    Error::Refused(format!("{}; no {what} are left to recover", document.report().headline()))
}

/// Keeps the bytes of a file that has no errors, or only allowed ones.
fn copy(document: &Document, output: &Path, outputs: &mut Outputs) -> Result<Doubts> {
    if document.report().diagnostics.iter().all(|found| found.rule.severity() != Severity::Error) {
        document.rewrite(output, outputs)?;
    } else {
        // Whatever the parser made of the allowed errors is set aside.
        for (source, path) in document.input.sources().zip([output.to_owned(), companion(output, "dat")]) {
            outputs.with(&path, |sink| sink.copy(source))?;
        }
    }
    Ok(Doubts::of_document(document))
}

/// Repairs the document, and each further recording that its file holds.
pub(crate) fn repair_document(
    document: &Document,
    output: &Path,
    lender: Option<&Document>,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Repaired, RepairError> {
    let mut repaired = repair_one(document, output, lender, options, outputs)?;
    let following = |document: &Document| match &document.body {
        Body::Xmx(file) if !document.report().is_valid() => file.second_recording(),
        _ => None,
    };
    let (mut next, mut count) = (following(document), 1);
    while let Some(source) = next {
        count += 1;
        if count > MOST_RECORDINGS {
            return Err(Error::Refused(format!("the file holds more than {MOST_RECORDINGS} recordings")).into());
        }
        let further = Document::read(Input::single(source), &Options { quick: false, ..options.clone() })?;
        let (path, earlier) = (with_suffix(output, &format!("-{count}")), outputs.paths().len());
        match repair_one(&further, &path, lender, options, outputs) {
            Ok(done) => repaired.further.push(Repaired { files: outputs.paths().split_off(earlier), ..done }),
            // That nothing is left of one recording is no reason to give up the others.
            Err(RepairError::Other(Error::Refused(why))) if outputs.paths().len() == earlier => {
                let left_out = Assumption::RecordingLeftOut { number: count, why };
                repaired.assumptions.push(left_out.to_string());
                repaired.assumed.push(left_out);
            }
            Err(error) => return Err(error),
        }
        next = following(&further);
    }
    Ok(repaired)
}

fn mended(found: &Diagnostic) -> Mended {
    Mended { rule: found.rule.id().into(), message: found.message.clone(), repair: found.repair.clone() }
}

/// Whether a finding is a doubt that the new list has no place for.
fn is_unlisted_doubt(found: &&Diagnostic) -> bool {
    found.severity == Severity::Warning && [rule::file::UNUSABLE_LIST, rule::file::HUGE_SAMPLES].contains(&found.rule)
}

fn repair_one(
    document: &Document,
    output: &Path,
    lender: Option<&Document>,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Repaired, RepairError> {
    let report = document.report();
    if let Some(format) = report.format {
        require_fitting_name(output, &format!("a repaired {format} file"), &[format.extension()])
            .map_err(|error| Error::Usage(format!("{error}; repair first, then convert")))?;
    }
    if report.diagnostics.iter().any(|found| found.rule == rule::file::LIMIT) {
        return Err(document.invalid().into());
    }
    let Doubts { list: mut doubts, assumptions: assumed } = match &document.body {
        _ if report.is_valid() => copy(document, output, outputs),
        Body::Xmx(file) => xmx::mend(document, file, lender, output, options, outputs),
        Body::Xsu(file) => setup::mend(document, file, output, options, outputs),
        Body::Taffmat(_) | Body::Unreadable => pair::mend(document, lender, output, outputs),
    }?;
    let result = written(outputs, output, options)?;
    if !result.report().is_valid() {
        return Err(RepairError::StillInvalid(result.report().headline()));
    }
    let changes: Vec<_> =
        report.diagnostics.iter().filter(|found| found.severity == Severity::Error).cloned().collect();
    doubts.assumptions = assumed.iter().map(ToString::to_string).collect();
    doubts.repairs.extend(changes.iter().map(mended));
    let list = result.list_with(doubts);
    list.write_beside(output, outputs)?;
    for path in document.companions() {
        outputs
            .with(&companion(output, &extension(&path)), |sink| sink.copy(&Source::open(&path, &options.watch())?))?;
    }
    // A repaired XMX file cannot tell fill from samples, so what remains is counted in the damaged one.
    let remaining = match &document.body {
        Body::Xmx(_) if !report.is_valid() => report.remaining.clone(),
        _ => result.recording().map(remainders).unwrap_or_default(),
    };
    let LossList { losses, suspect, cut_off, lost_events, assumptions, .. } = list;
    let listed = Repaired { losses, suspect, cut_off, lost_events, assumptions, assumed, ..Repaired::default() };
    let warnings = report.diagnostics.iter().filter(is_unlisted_doubt).map(|found| found.message.clone()).collect();
    Ok(Repaired { changes, remaining, warnings, ..listed })
}
