//! Writing a recording in another format: one file for each event and rate, where the format needs that.

use std::path::Path;

use super::remarks::{borrowed_clock, doubts_of_the_voice, huge_samples, left_behind};
use super::settings::{Conversion, Target};
use super::{csv, mat, names, npy, uff, voice, wav};
use crate::findings::{Error, Result};
use crate::io::{Outputs, Sink, Source, companion, file_name};
use crate::losses::LossList;
use crate::recording::{Recording, Rows};
use crate::taffmat::{self, Companions, Dialect, Emission, Emitter, LARGEST_PART};
use crate::xmx::{self, Arrangement, Composed, XmxStyle};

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
        if let Some((_, channels)) = groups.iter_mut().find(|(base, _)| shares(*base, channel.rate)) {
            channels.push(index);
        }
    }
    groups
}

/// A recorder's file stays one, and keeps its blocks. Only asking for that style adds all that a
/// recorder's reader needs.
pub(crate) fn write_xmx(recording: &Recording, conversion: &Conversion, sink: &mut Sink<'_>) -> Result<Composed> {
    let own = if recording.system.has_recorder_style { XmxStyle::Recorder } else { XmxStyle::Document };
    let (style, imitates_recorder) =
        (conversion.xmx_style.unwrap_or(own), conversion.xmx_style == Some(XmxStyle::Recorder));
    xmx::compose(recording, &Arrangement { style, imitates_recorder, ..Arrangement::default() }, sink)
}

/// Writes the files of one output.
struct ConversionJob<'a> {
    recording: &'a Recording,
    conversion: &'a Conversion,
    target: Target,
    companions: Companions,
    /// By channel.
    full_scale: Vec<f64>,
    outputs: &'a mut Outputs,
    warnings: &'a mut Vec<String>,
}

/// The channels of one event that share a file.
#[derive(Clone, Copy)]
struct Share<'a> {
    event: usize,
    channels: &'a [usize],
    rate: f64,
    /// Whether it is the first of its event, and so gets the voice.
    is_first: bool,
    path: &'a Path,
}

impl ConversionJob<'_> {
    fn each_event_and_rate(&mut self, output: &Path) -> Result<()> {
        let Self { recording, conversion, target, .. } = *self;
        if recording.events.is_empty() || recording.channels.is_empty() {
            return Err(Error::Refused(
                "the recording has no events or no channels, so there is nothing to convert".into(),
            ));
        }
        let groups =
            rate_groups(recording, target == Target::Taffmat && conversion.pair_form(recording).0 == Dialect::Gx1);
        for event in 0..recording.events.len() {
            let path = if recording.events.len() > 1 { names::of_event(output, event + 1) } else { output.to_owned() };
            if target != Target::Taffmat && recording.voice_in(event).is_some() {
                self.warnings.push("the voice is not exported; a conversion to .hdr writes it as a WAV".into());
            }
            if target == Target::Uff {
                uff::write(recording, event, &path, self.outputs, self.warnings)?;
                continue;
            }
            for (index, &(rate, ref channels)) in groups.iter().enumerate() {
                let path = if groups.len() > 1 { names::of_rate(&path, rate) } else { path.clone() };
                let share = Share { event, channels, rate, is_first: index == 0, path: &path };
                if target == Target::Taffmat { self.pair(share) } else { self.export(share) }?;
            }
        }
        Ok(())
    }

    fn split_size(&self) -> u64 {
        self.conversion.split_size.unwrap_or(LARGEST_PART)
    }

    fn pair(&mut self, Share { event, channels, rate, is_first, path }: Share<'_>) -> Result<()> {
        let (recording, (dialect, is_wide)) = (self.recording, self.conversion.pair_form(self.recording));
        let (full_scale, split_size) = (&self.full_scale[..], self.split_size());
        let emission = Emission { recording, event, channels, rate, dialect, is_wide, full_scale, split_size };
        let (emitter, mut memo) = (Emitter::new(emission, path, self.warnings)?, None);
        if is_first {
            let beside = |extension| companion(&emitter.header_path(1), extension);
            memo = match &self.companions.memos[..] {
                [] => voice::from_microphone(recording, event, dialect, &beside("wav"), self.outputs, self.warnings)?,
                memos => voice::from_memos(recording, memos, dialect, &beside("wav"), self.outputs, self.warnings)?,
            };
            if let Some(gps) = self.companions.gps.first() {
                self.outputs.with(&beside("gps"), |sink| sink.copy(&Source::open(gps, &recording.watch)?))?;
                let whole = format!("{} is copied whole, and not cut to the excerpt", file_name(gps));
                self.warnings.extend(recording.notes.excerpt.map(|_| whole));
            }
        }
        emitter.write(memo, self.outputs, self.warnings)
    }

    fn export(&mut self, Share { event, channels, rate, path, .. }: Share<'_>) -> Result<()> {
        let recording = self.recording;
        let (lanes, all, start) = recording.align(event, channels, rate);
        let whole = || LossList::of_table(recording, event, &lanes, &Rows { held: 0..all, all, start });
        if start != 0.0 && matches!(self.target, Target::Npy | Target::Wav) {
            let unit = recording.notes.time_unit.as_deref().unwrap_or("s");
            self.warnings
                .push(format!("{} has no times: its first sample is at {start} {unit}, not at 0", file_name(path)));
        }
        match self.target {
            Target::Csv => {
                let Conversion { excel: is_for_excel, decimal_comma: has_decimal_commas, .. } = *self.conversion;
                let style = csv::CsvStyle { is_for_excel, has_decimal_commas };
                let warning = self.outputs.with(path, |sink| csv::write(recording, event, channels, style, sink))?;
                self.warnings.extend(warning.map(|warning| format!("{}: {warning}", file_name(path))));
                whole().deliver(path, self.outputs, self.warnings)
            }
            Target::Npy => {
                self.outputs.with(path, |sink| npy::write(recording, event, channels, sink))?;
                whole().deliver(path, self.outputs, self.warnings)
            }
            Target::Mat => {
                let export = mat::MatExport { recording, event, channels, split_size: self.split_size() };
                export.write(path, self.outputs, self.warnings)
            }
            _ if self.outputs.is_on_disk() && taffmat::is_announced_memo(path) => Err(Error::Usage(format!(
                "{} is the name of a pair's voice memo, and the export would pass for that; choose another output name",
                path.display()
            ))),
            _ => {
                let (full_scale, split_size) = (&self.full_scale[..], self.split_size());
                let export = wav::WavExport { recording, event, channels, full_scale, split_size, has_16_bits: false };
                export.write(path, self.outputs, self.warnings).map(drop)
            }
        }
    }
}

/// Adds a warning for whatever the output cannot carry.
pub(crate) fn write_recording(
    recording: &Recording,
    output: &Path,
    conversion: &Conversion,
    outputs: &mut Outputs,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (target, mut chosen) = (conversion.target(output)?, conversion.chosen_from(recording)?);
    warnings.extend(huge_samples(&mut chosen)?);
    if target == Target::Taffmat {
        chosen.caveats.assumptions.extend(doubts_of_the_voice(&chosen));
    }
    let recording = &chosen;
    warnings.extend(borrowed_clock(recording, target));
    let companions = Companions::of(&recording.notes);
    let headers = recording.notes.homes.iter().filter(|home| home.is_on_disk).map(|home| &home.header);
    companions.files().chain(headers).for_each(|path| outputs.protect(path));
    warnings.extend(left_behind(recording, &companions, target, output));
    match target {
        Target::Xmx => {
            let composed = outputs.with(output, |sink| write_xmx(recording, conversion, sink))?;
            warnings.extend(composed.warnings);
            composed.loss_list.deliver(output, outputs, warnings)
        }
        Target::Xsu => {
            Err(Error::Usage("a recording cannot become a setup; `synth` can make one that matches it".into()))
        }
        _ => {
            let full_scale = conversion.full_scale_for(recording.channels.len())?;
            ConversionJob { recording, conversion, target, companions, full_scale, outputs, warnings }
                .each_event_and_rate(output)?;
            warnings.extend(outputs.is_on_disk().then(|| names::leftovers(output, outputs)).flatten());
            Ok(())
        }
    }
}
