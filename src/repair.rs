//! Salvaging a damaged file into a valid one.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::diagnostic::{Diagnostic, Format, Remainder};
use crate::document::{Body, Document, Input, header_path, remainders};
use crate::error::{Error, Result};
use crate::io::{Outputs, Source, companion, extension, require_fitting_name};
use crate::options::Options;
use crate::recording::Recording;
use crate::rule::{self, Severity};
use crate::taffmat::Pair;
use crate::words::{plural, quoted};

/// The version of the file that lists the losses.
const LOSSES_FORMAT: u32 = 1;
/// How the last guard's refusal starts. The fuzzer counts it as a fault in `repair`.
pub(crate) const NO_VALID_FILE: &str = "no valid file can be made of this";

/// Samples that are lost, and that the repaired file fills.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Loss {
    /// The event, counted from 1.
    pub event: usize,
    /// The channel, counted from 1; the microphone comes after the last.
    pub channel: usize,
    /// The channel's name.
    pub name: String,
    /// The first sample, counted from 0.
    pub first: u64,
    /// How many samples.
    pub count: u64,
    /// The first one's time, in seconds from time zero.
    pub start: f64,
}

/// What a repair did.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Repaired {
    /// The new files.
    #[serde(serialize_with = "lossy_paths")]
    pub files: Vec<PathBuf>,
    /// The errors that were mended; [`field@Diagnostic::repair`] says how. Empty for a valid file.
    pub changes: Vec<Diagnostic>,
    /// The samples that are filled. Those lost at a channel's end are left out instead.
    pub losses: Vec<Loss>,
    /// Values that the damaged file did not tell, and that are defaults, borrowed or worked out.
    pub assumptions: Vec<String>,
    /// What the new file holds of each channel.
    pub remaining: Vec<Remainder>,
}

fn lossy_paths<S: serde::Serializer>(paths: &[PathBuf], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

/// Writes a valid file that holds every surviving sample at its right time. A valid input comes out byte-identical.
///
/// If anything is filled or assumed, `OUTPUT.losses.json` lists it. `like` is a TAFFmat header that lends what the
/// input's header lacks, or the whole header if there is none.
///
/// # Errors
/// [`Error::Refused`] or [`Error::Invalid`] if nothing can be recovered, [`Error::Usage`] and [`Error::Io`].
pub fn repair(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    like: Option<&Path>,
    options: &Options,
) -> Result<Repaired> {
    let document = Document::open(input, &options.quickly())?;
    let lender = like.map(|path| Document::open(path, &options.quickly())).transpose()?;
    let mut outputs = document.outputs(options);
    lender.iter().flat_map(|lender| lender.input.sources()).for_each(|source| outputs.protect(source.path()));
    let lender = lender.as_ref().map(|lender| match &lender.body {
        Body::Taffmat(pair) if document.report().format == Some(Format::Taffmat) => Ok(pair),
        _ => Err(Error::Usage("--like lends one TAFFmat header to another TAFFmat recording".into())),
    });
    let repaired =
        repair_document(&document, &header_path(output.as_ref()), lender.transpose()?, options, &mut outputs)?;
    Ok(Repaired { files: outputs.commit()?, ..repaired })
}

fn loss(recording: &Recording, event: usize, channel: usize, range: &Range<u64>) -> Loss {
    let found = recording.channel(channel);
    let start = recording.events[event].start(channel) + range.start as f64 / found.rate;
    Loss {
        event: event + 1,
        channel: channel + 1,
        name: found.name.clone(),
        first: range.start,
        count: range.end - range.start,
        start,
    }
}

pub(crate) fn repair_document(
    document: &Document,
    output: &Path,
    lender: Option<&Pair>,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Repaired> {
    let report = document.report();
    if let Some(format) = report.format {
        require_fitting_name(output, &format!("a repaired {format} file"), &[format.extension()])
            .map_err(|error| Error::Usage(format!("{error}; repair first, then convert")))?;
    }
    if report.diagnostics.iter().any(|found| found.rule == rule::file::LIMIT) {
        return Err(document.invalid());
    }
    let changes: Vec<_> =
        report.diagnostics.iter().filter(|found| found.severity == Severity::Error).cloned().collect();
    let mut repaired = Repaired { changes, ..Repaired::default() };
    let written = |outputs: &Outputs| Document::read(Input::written(outputs, output)?, &options.quickly());
    let nothing_left =
        |what: &str| Err(Error::Refused(format!("{}; no {what} are left to recover", report.headline())));
    let mut filled = Vec::new();
    match (&document.body, document.recording()) {
        _ if report.diagnostics.iter().all(|found| found.rule.severity() != Severity::Error) => {
            document.rewrite(output, outputs)?
        }
        _ if report.is_valid() => {
            // The errors are allowed, so the bytes stay, whatever the parser made of them.
            let paths = [output.to_owned(), companion(output, "dat")];
            document
                .input
                .sources()
                .zip(paths)
                .try_for_each(|(source, path)| outputs.with(&path, |sink| sink.copy(source)))?;
        }
        (Body::Xmx(file), Some(recording)) => {
            if !file.is_closed() && report.remaining.iter().all(|left| left.samples == 0) {
                return nothing_left("samples");
            }
            outputs.with(output, |sink| file.mend(true, sink))?;
            if !written(outputs)?.report().is_valid() {
                outputs.discard(output);
                outputs.with(output, |sink| file.mend(false, sink))?;
            }
            for (index, channel) in recording.channels.iter().enumerate() {
                repaired.assumptions.extend(
                    file.assumed_rate(index)
                        .map(|rate| format!("the rate of {} is taken to be {rate} Hz", quoted(&channel.name))),
                );
            }
            repaired.assumptions.extend(file.uncertain_zeros().map(|event| {
                format!(
                    "event {} has lost its trigger position, so its time zero may be off by a buffer or more",
                    event + 1
                )
            }));
            for (event, found) in recording.events.iter().enumerate() {
                filled.extend(
                    found.tracks.iter().flat_map(|(channel, track)| {
                        track.lost.iter().map(move |range| (event, *channel, range.clone()))
                    }),
                );
            }
        }
        (Body::Xsu(file), _) if !file.has_content => return nothing_left("settings"),
        (Body::Xsu(file), _) => {
            outputs.write(output, &file.setup.to_bytes()?)?;
            if !written(outputs)?.report().is_valid() {
                // Wrong numbers and stray bytes together read as damage, though each alone is only an oddity.
                let mut plain = file.setup.clone();
                plain.renumber();
                repaired.assumptions.push(format!(
                    "all records are numbered afresh, and {} at the end left out",
                    plural(std::mem::take(&mut plain.trailing).len(), "byte")
                ));
                outputs.discard(output);
                outputs.write(output, &plain.to_bytes()?)?;
            }
            repaired.assumptions.extend(
                file.lost
                    .iter()
                    .map(|(first, last)| format!("the fields from `{first}` to `{last}` are lost, and hold defaults")),
            );
        }
        _ => {
            let missing = mend_pair(document, output, lender, outputs, &mut repaired.assumptions)?;
            filled.extend(missing.into_iter().map(|(series, range)| (0, series, range)));
        }
    }

    let result = written(outputs)?;
    if !result.report().is_valid() {
        return Err(Error::Refused(format!("{NO_VALID_FILE}; what would remain is: {}", result.report().headline())));
    }
    if let Some(recording) = result.recording() {
        // An XMX file's losses are counted in the damaged one, whose tracks the new one has kept.
        let exists = |(event, channel, _): &&(usize, usize, Range<u64>)| {
            recording.events.get(*event).is_some_and(|found| found.samples(*channel) > 0)
        };
        repaired.losses = filled
            .iter()
            .filter(exists)
            .map(|(event, channel, range)| loss(recording, *event, *channel, range))
            .collect();
        repaired.remaining = if matches!(document.body, Body::Xmx(_)) && !report.is_valid() {
            report.remaining.clone()
        } else {
            remainders(recording)
        };
    }
    let list_path = output.with_added_extension("losses.json");
    // An earlier repair's list would pass for this one's.
    if !repaired.losses.is_empty() || !repaired.assumptions.is_empty() || outputs.is_taken(&list_path) {
        let list = serde_json::json!({ "xmxkit_losses": LOSSES_FORMAT, "losses": repaired.losses, "assumptions": repaired.assumptions });
        outputs.write(&list_path, format!("{list:#}\n").as_bytes())?;
    }
    for path in document.companions() {
        outputs
            .with(&companion(output, &extension(&path)), |sink| sink.copy(&Source::open(&path, &options.watch())?))?;
    }
    Ok(repaired)
}

fn mend_pair(
    document: &Document,
    output: &Path,
    lender: Option<&Pair>,
    outputs: &mut Outputs,
    assumptions: &mut Vec<String>,
) -> Result<Vec<(usize, Range<u64>)>> {
    let lent = match (&document.body, lender) {
        (Body::Taffmat(pair), None) => return pair.mend(output, outputs),
        (Body::Taffmat(pair), Some(lender)) => {
            let (lent, borrowed) = pair.borrow_from(lender)?;
            assumptions.extend(borrowed);
            lent
        }
        (_, Some(lender)) => {
            assumptions
                .push("the series, their scaling, the rate and time zero are borrowed; the date is unknown".into());
            let data = document.input.sources().find(|source| extension(source.path()) == "dat");
            data.map(|data| lender.lend_to(data)).transpose()?.flatten()
        }
        (_, None) => None,
    };
    lent.ok_or_else(|| document.invalid())?.mend(output, outputs)
}
