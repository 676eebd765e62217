//! Conversions between the formats, and exports.

mod settings;
mod setup;
mod table;
mod wav;

use std::path::{Path, PathBuf};

pub use settings::Conversion;

use self::settings::Target;
use crate::document::{Body, Document, Input, header_path};
use crate::error::{Error, Result};
use crate::io::{Outputs, Source, companion, extension, file_name, with_suffix};
use crate::options::Options;
use crate::recording::Recording;
use crate::rule::{self, Severity};
use crate::taffmat::{self, Dialect, Emission, LARGEST_PART};
use crate::xmx::{self, Arrangement};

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
    let paths = if conversion.join { taffmat::part_paths(input)? } else { vec![input.to_owned()] };
    let reading = Options { quick: conversion.event.is_some() || !conversion.channels.is_empty(), ..options.clone() };
    let open = |path: &PathBuf| Document::read_some(Input::open(path, &options.watch())?, &reading, is_wanted);
    let documents = paths.iter().map(open).collect::<Result<Vec<_>>>()?;
    let mut outputs = documents[0].outputs(options);
    documents.iter().flat_map(|document| document.input.sources()).for_each(|source| outputs.protect(source.path()));
    let warnings = convert_documents(&documents, &output, conversion, options, &mut outputs)?;
    Written::commit(outputs, warnings)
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
    let worth_saying =
        found.filter(|found| found.severity == Severity::Warning || found.rule == rule::taffmat::EXTERNAL_CLOCK);
    let mut warnings: Vec<_> = worth_saying
        .map(|found| {
            [Some(&found.message), found.help.as_ref()].into_iter().flatten().cloned().collect::<Vec<_>>().join("; ")
        })
        .collect();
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
        _ if documents.len() > 1 => taffmat::join(&pairs)?,
        (None, Some(recording)) => recording.clone(),
        (None, None) => return Err(first.invalid()),
    };

    let mut companions: Vec<_> = documents.iter().flat_map(Document::companions).collect();
    let (mut recording, is_carried) =
        (recording, |path: &PathBuf| target == Target::Taffmat && first.companions().contains(path));
    for path in companions.extract_if(.., |path| is_carried(path)) {
        outputs
            .with(&companion(output, &extension(&path)), |sink| sink.copy(&Source::open(&path, &options.watch())?))?;
    }
    warnings.extend(companions.iter().map(|path| format!("{} is not carried over", file_name(path))));
    if target == Target::Xmx
        && let Body::Xmx(_) = &first.body
    {
        warnings.push(
            "the new file is laid out afresh: addresses, module types and calibration fields are not carried over"
                .into(),
        );
    }
    if matches!(target, Target::Taffmat | Target::Xmx) {
        let mut keys = pairs.first().map(|pair| pair.header.keys_left_behind()).unwrap_or_default();
        let has_settings = recording.channels.iter().any(|channel| !channel.amplifier.is_empty());
        keys.extend((has_settings && target == Target::Xmx).then(|| "CHn_".into()));
        warnings.extend(
            (!keys.is_empty()).then(|| format!("these header lines are not carried over: {}", keys.join(", "))),
        );
    }
    recording.annotations.retain(|(key, _)| !["DEVICE", "DIVIDE"].contains(&key.as_str()));
    write_recording(&recording, output, conversion, outputs, &mut warnings).map(|()| warnings)
}

/// The channels that can share a file, each group with its slowest rate.
fn rate_groups(recording: &Recording, allows_ten_times: bool) -> Vec<(f64, Vec<usize>)> {
    let mut rates: Vec<_> = recording.channels.iter().map(|channel| channel.rate).collect();
    rates.sort_by(f64::total_cmp);
    let shares = |base: f64, rate: f64| rate == base || allows_ten_times && (rate / base - 10.0).abs() < 1e-9;
    let mut groups: Vec<(f64, Vec<usize>)> = Vec::new();
    for rate in rates {
        if !groups.iter().any(|(base, _)| shares(*base, rate)) {
            groups.push((rate, Vec::new()));
        }
    }
    for (index, channel) in recording.channels.iter().enumerate() {
        groups
            .iter_mut()
            .find(|(base, _)| shares(*base, channel.rate))
            .into_iter()
            .for_each(|(_, channels)| channels.push(index));
    }
    groups
}

pub(crate) fn write_recording(
    recording: &Recording,
    output: &Path,
    conversion: &Conversion,
    outputs: &mut Outputs,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (target, recording) = (conversion.target(output)?, &recording.select(conversion.event, &conversion.channels)?);
    recording.require_rates()?;
    let is_lost = |key: &&str| target == Target::Xmx || target != Target::Taffmat && *key == "MARK";
    let mut lost_keys: Vec<_> = recording.annotations.iter().map(|(key, _)| key.as_str()).filter(is_lost).collect();
    lost_keys.dedup();
    warnings.extend(
        (!lost_keys.is_empty()).then(|| format!("{} has no place for {}", file_name(output), lost_keys.join(", "))),
    );
    match target {
        Target::Xmx => {
            return outputs
                .with(output, |sink| xmx::compose(recording, &Arrangement::default(), sink))
                .map(|more| warnings.extend(more));
        }
        Target::Xsu => {
            return Err(Error::Usage(
                "a recording cannot become a setup; `synth --like` makes one that matches it".into(),
            ));
        }
        _ if recording.events.is_empty() || recording.channels.is_empty() => {
            return Err(Error::Refused(
                "the recording has no events or no channels, so there is nothing to convert".into(),
            ));
        }
        _ => {}
    }

    let (dialect, full_scale) =
        (conversion.dialect.unwrap_or_default(), conversion.full_scale_for(recording.channels.len())?);
    let (groups, split_size) =
        (rate_groups(recording, dialect == Dialect::Gx1), conversion.split_size.unwrap_or(LARGEST_PART));
    for event in 0..recording.events.len() {
        let event_path = if recording.events.len() > 1 {
            with_suffix(output, &format!("_event{}", event + 1))
        } else {
            output.to_owned()
        };
        for (group, (rate, channels)) in groups.iter().enumerate() {
            let path = if groups.len() > 1 {
                with_suffix(&event_path, &format!("_{}Hz", rate.to_string().replace('.', "p")))
            } else {
                event_path.clone()
            };
            let mut voice_memo = recording.annotation("VOICE_MEMO").map(String::from);
            if let Some(voice) = recording.voice_in(event).filter(|_| group == 0) {
                if target == Target::Taffmat {
                    let bytes = wav::write(
                        recording,
                        event,
                        &[voice],
                        &[],
                        LARGEST_PART,
                        &companion(&path, "wav"),
                        outputs,
                        warnings,
                    )?;
                    voice_memo = Some(format!("32,{bytes}"));
                } else {
                    warnings.push("the voice is not exported; a conversion to .hdr writes it as a WAV".into());
                }
            }
            match target {
                Target::Csv => outputs.with(&path, |sink| table::csv(recording, event, channels, sink))?,
                Target::Npy => outputs.with(&path, |sink| table::npy(recording, event, channels, sink))?,
                Target::Wav => {
                    wav::write(recording, event, channels, &full_scale, split_size, &path, outputs, warnings)
                        .map(drop)?
                }
                _ => {
                    let is_wide = dialect == Dialect::Lx1000 && conversion.bits != Some(16);
                    let emission = Emission {
                        recording,
                        event,
                        channels,
                        rate: *rate,
                        dialect,
                        is_wide,
                        full_scale: &full_scale,
                        split_size,
                        voice_memo,
                    };
                    taffmat::emit(&emission, &path, outputs, warnings)?;
                }
            }
        }
    }
    Ok(())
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
