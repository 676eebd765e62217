//! Making a small, anonymous corpus case of a customer's file.

mod case;
mod likeness;
mod unreadable;

use std::path::{Path, PathBuf};

pub use likeness::Tally;
use serde::Serialize;

use super::repair::lossy_paths;
use crate::damage::text_mode::copied_as_text;
use crate::document::{Body, Document, Input, Options};
use crate::findings::{Error, Format, Result};
use crate::io::{Source, extension, file_name};
use crate::reduce::{LARGEST, Miniature, Miniatures, SMALL};

/// Of a case's files.
const STEM: &str = "rec";

/// What a reduction made.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reduced {
    /// The case's files.
    #[serde(serialize_with = "lossy_paths")]
    pub files: Vec<PathBuf>,
    /// Their size together.
    pub bytes: u64,
    /// How much of the input the case shows, in words.
    pub extent: String,
    /// The kinds of fact that the case has from the input. All else in it is a stand-in.
    pub kept: Vec<String>,
    /// The errors and warnings of the input and of the case, by rule.
    pub findings: Vec<Tally>,
    /// Whether the case breaks the rules that the input does, and no others.
    pub has_same_findings: bool,
}

/// A miniature, and what checking it finds.
struct CheckedMiniature {
    miniature: Miniature,
    document: Document,
}

/// A case before it is written: all that leaves the customer's hands.
#[derive(Debug, PartialEq)]
pub(crate) struct Reduction {
    /// Each name and content. The file to check comes first, and `case.json` last.
    pub(crate) files: Vec<(String, Vec<u8>)>,
    extent: String,
    findings: Vec<Tally>,
}

impl Reduction {
    pub(crate) fn of(original: &Document, options: &Options) -> Result<Self> {
        let options = &case::options_of(original, options);
        let CheckedMiniature { miniature, document } = nearest(original, options)?;
        let findings = likeness::tallies(original.report(), document.report());
        let description = case::describe(original, &document, &miniature.extent, &findings, options)?;
        let names = document.input.sources().map(|source| file_name(source.path()));
        let mut files: Vec<_> = names.zip([Some(miniature.main), miniature.data].into_iter().flatten()).collect();
        files.push((super::case_file::CASE_FILE.into(), description));
        Ok(Self { files, extent: miniature.extent, findings })
    }

    pub(crate) fn has_same_findings(&self) -> bool {
        self.findings.iter().all(Tally::is_kept)
    }
}

/// Writes a corpus case into a folder: `case.json`, and a small file with the input's structure and findings.
///
/// It holds none of the input's samples, text, dates, calibration or foreign bytes, and not its name. If no case with
/// the same findings can be made, the nearest is written, and [`Reduced::has_same_findings`] is false.
///
/// ```
/// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
/// # let path = |name| folder.path().join(name);
/// # xmxkit::synth(&"format = 1\ndamage = 'block-length'".parse()?, path("run7.xmx"), &options)?;
/// let reduced = xmxkit::reduce(path("run7.xmx"), path("case"), &options)?;
/// assert!(reduced.has_same_findings && reduced.bytes < 100_000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Usage`] if the folder holds other files, [`Error::Refused`] if no case stays under 8 MiB, and
/// [`Error::Io`].
pub fn reduce(input: impl AsRef<Path>, folder: impl AsRef<Path>, options: &Options) -> Result<Reduced> {
    let (folder, options) = (folder.as_ref(), &Options { quick: false, ..options.clone() });
    let original = Document::open(input, options)?;
    let reduction = Reduction::of(&original, options)?;
    let has_same_findings = reduction.has_same_findings();
    let Reduction { files, extent, findings } = reduction;
    require_no_strangers(folder, &files)?;
    let mut outputs = original.outputs(options);
    for (name, bytes) in &files {
        outputs.write_in_folder(&folder.join(name), bytes)?;
    }
    Ok(Reduced {
        files: outputs.commit()?,
        bytes: files.iter().map(|(_, bytes)| bytes.len() as u64).sum(),
        extent,
        kept: kept(&original).iter().map(|&fact| fact.into()).collect(),
        findings,
        has_same_findings,
    })
}

/// The folder is made to be sent, so nothing may lie in it but the case.
fn require_no_strangers(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<()> {
    if !folder.exists() {
        return Ok(());
    }
    if !folder.is_dir() {
        return Err(Error::Usage(format!("{} is a file, but a case is a folder", folder.display())));
    }
    for entry in std::fs::read_dir(folder).map_err(Error::io(folder))? {
        let path = entry.map_err(Error::io(folder))?.path();
        if files.iter().all(|(name, _)| *name != file_name(&path)) {
            let why = "is no part of the case, and would be sent with it; choose a new folder";
            return Err(Error::Usage(format!("{} {why}", path.display())));
        }
    }
    Ok(())
}

fn kept(original: &Document) -> &'static [&'static str] {
    const DAMAGE: &str = "the kind of damage, and about its place and size";
    const TEXT: &str = "whether each text is empty, and its encoding";
    match original.body {
        Body::Xmx(_) => &[
            "versions, identifiers, flags, and the order, lengths and counters of the blocks",
            "each channel's address, and its rate, module type and input range if they are usual and undamaged",
            "the trigger's place, if the channels agree on it",
            TEXT,
            DAMAGE,
        ],
        Body::Xsu(_) => &[
            "the version, and the lengths of the lists",
            "switches, and codes below 32, if the setup is sound",
            TEXT,
            DAMAGE,
        ],
        Body::Taffmat(_) => &[
            "the keys that TEAC documents, with their order, spacing, notation and line ends",
            "the count and type of the samples, and their rates and first time if those are round and undamaged",
            "the recorder's model and firmware, and the amplifiers' types and settings, as far as they are known ones",
            TEXT,
            DAMAGE,
        ],
        Body::Unreadable => &["why the file cannot be read"],
    }
}

fn miniatures(document: &Document) -> Result<Miniatures<'_>> {
    let findings = &document.report().diagnostics;
    match &document.body {
        Body::Xmx(file) => file.miniatures(findings),
        Body::Xsu(file) => Ok(file.miniatures(findings)),
        Body::Taffmat(pair) => pair.miniatures(findings, document.recording(), STEM),
        Body::Unreadable => Ok(Box::new(std::iter::once(Ok(unreadable::miniature(document))))),
    }
}

/// Reads a miniature under the names that it will have.
fn examine(miniature: Miniature, original: &Document, options: &Options) -> Result<CheckedMiniature> {
    // An extension of the user's own could be a name.
    let own = original.input.main.path();
    let ending = Format::from_extension(own).map(|_| extension(own));
    let ending = ending.unwrap_or_else(|| original.report().format.map_or("bin", Format::extension).into());
    let main = Source::memory(format!("{STEM}.{ending}"), miniature.main.clone());
    let data = miniature.data.clone().map(|bytes| Source::memory(format!("{STEM}.dat"), bytes));
    let document = Document::read(Input { data, ..Input::single(main) }, options)?;
    Ok(CheckedMiniature { miniature, document })
}

/// The first miniature whose findings are the original's, or else the one that comes nearest.
fn nearest(original: &Document, options: &Options) -> Result<CheckedMiniature> {
    // The findings of a copy in text mode count in its bytes, and the miniature is drawn without them.
    let undone = original.text_mode.as_ref().map(|copy| Document::read(Input::single(copy.restored()), options));
    let undone = undone.transpose()?;
    let mut best: Option<(likeness::Distance, CheckedMiniature)> = None;
    for miniature in miniatures(undone.as_ref().unwrap_or(original))? {
        let mut miniature = miniature?;
        // Only the same rules are worth a case that is not small.
        if miniature.size() > SMALL && best.as_ref().is_some_and(|(distance, _)| distance.has_same_rules()) {
            break;
        }
        if undone.is_some() {
            miniature.main = copied_as_text(&miniature.main);
        }
        let candidate = examine(miniature, original, options)?;
        let distance = likeness::distance(original.report(), candidate.document.report());
        let is_nearer = |least: &likeness::Distance| {
            distance < *least && (candidate.miniature.size() <= SMALL || distance.has_same_rules())
        };
        if best.as_ref().is_none_or(|(least, _)| is_nearer(least)) {
            best = Some((distance, candidate));
        }
        if distance == likeness::Distance::default() {
            break;
        }
    }
    let too_large =
        || Error::Refused(format!("even the smallest case of this file would have more than {} MiB", LARGEST >> 20));
    best.map(|(_, candidate)| candidate).ok_or_else(too_large)
}
