//! Channels of one rate as a WAV file.

use std::path::Path;

use binrw::BinWrite;

use super::settings::parts;
use crate::findings::Result;
use crate::import::WavSpec;
use crate::io::{Outputs, file_name};
use crate::losses::LossList;
use crate::recording::{Coding, Frames, Recording, Rows, Survey};
use crate::taffmat::LARGEST_PART;
use crate::text::setting::FULL_SCALE;
use crate::text::{plural, quoted, rounded};
use crate::wire::append;

/// Room that is left below 4 GiB for the chunks before the samples.
const HEADER_ROOM: u64 = 1 << 20;
/// A voice whose peak is below this uses fewer than 8 of 16 bits.
const FAINT: f64 = 1.0 / 256.0;

/// The start of the format chunk. WAV crates seek back to fill sizes in, and write no comment.
#[derive(BinWrite)]
#[bw(little)]
struct Form {
    /// 1 for integers, 3 for floats.
    tag: u16,
    channels: u16,
    rate: u32,
    bytes_per_second: u32,
    frame_bytes: u16,
    bits: u16,
}

fn chunk(name: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [name, &(content.len() as u32).to_le_bytes(), content].concat()
}

/// All that comes before this many bytes of samples.
pub(super) fn header(spec: WavSpec, bytes: u64, comment: &str) -> Result<Vec<u8>> {
    let WavSpec { channels, sample_rate: rate, bits_per_sample: bits, is_float } = spec;
    let (frame_bytes, mut form) = (channels.saturating_mul(bits / 8), Vec::new());
    let bytes_per_second = rate.saturating_mul(frame_bytes.into());
    let tag = if is_float { 3 } else { 1 };
    append(&Form { tag, channels, rate, bytes_per_second, frame_bytes, bits }, &mut form)?;
    let mut chunks = b"WAVE".to_vec();
    if is_float {
        // Any format but integers states the size of its extension, and its number of frames.
        chunks.extend(chunk(b"fmt ", &[&form[..], &[0; 2]].concat()));
        chunks.extend(chunk(b"fact", &(bytes as u32 / u32::from(frame_bytes)).to_le_bytes()));
    } else {
        chunks.extend(chunk(b"fmt ", &form));
    }
    if !comment.is_empty() {
        let mut text = comment.as_bytes().to_vec();
        text.resize((text.len() + 1).next_multiple_of(2), 0);
        chunks.extend(chunk(b"LIST", &[&b"INFO"[..], &chunk(b"ICMT", &text)].concat()));
    }
    chunks.extend([*b"data", (bytes as u32).to_le_bytes()].concat());
    let size = chunks.len() as u64 + bytes.next_multiple_of(2);
    Ok([b"RIFF", &(size as u32).to_le_bytes(), &chunks[..]].concat())
}

/// A level from -1 to 1.
pub(super) fn in_16_bits(level: f32) -> i16 {
    (level * -f32::from(i16::MIN)).round() as i16
}

/// One WAV file to write, or its parts.
pub(super) struct WavExport<'a> {
    pub(super) recording: &'a Recording,
    pub(super) event: usize,
    pub(super) channels: &'a [usize],
    /// By channel; empty to scale each by its peak.
    pub(super) full_scale: &'a [f64],
    pub(super) split_size: u64,
    /// Instead of 32-bit floats, as for a voice memo.
    pub(super) has_16_bits: bool,
}

/// What one chunk comes to: its bytes, and how many samples are written as 0 or lose resolution.
#[derive(Default)]
struct WavChunk {
    bytes: Vec<u8>,
    silenced: u64,
    inexact: u64,
}

impl WavExport<'_> {
    /// What 1.0 stands for in each channel. Players clip past 1, so a louder one is divided by a power of two, which
    /// is exact.
    fn scales(&self, surveys: &[Survey], name: &str, warnings: &mut Vec<String>) -> Vec<f64> {
        let mut scales = Vec::new();
        for (&index, survey) in self.channels.iter().zip(surveys) {
            let channel = self.recording.channel(index);
            let peak = match channel.coding {
                Coding::Digital { is_wide: true } => u32::MAX.into(),
                Coding::Digital { is_wide: false } => u16::MAX.into(),
                _ => survey.peak,
            };
            let scale = self.full_scale.get(index).copied().unwrap_or(peak.log2().ceil().clamp(0.0, 1023.0).exp2());
            if scale != 1.0 && self.full_scale.is_empty() {
                let (units, title) = (&channel.units, quoted(&channel.name));
                warnings.push(format!(
                    "{name}: 1.0 stands for {scale} {units} in {title}; a {FULL_SCALE} of 1 keeps the values"
                ));
            }
            scales.push(scale);
        }
        scales
    }

    fn chunk(&self, scales: &[f64], frames: &mut Frames, chunk: &mut WavChunk) {
        frames.decode(self.recording, self.event);
        (chunk.silenced, chunk.inexact) = (0, 0);
        chunk.bytes.resize(4 * frames.values.len(), 0);
        for (column, values) in frames.values.chunks(frames.len()).enumerate() {
            let (coding, scale) = (self.recording.channel(self.channels[column]).coding, scales[column]);
            let allowed = match coding {
                Coding::Digital { .. } => 0.5,
                _ if coding.step() > 0.0 => coding.step() / 2.0,
                _ => f64::INFINITY,
            };
            let places = chunk.bytes.as_chunks_mut::<4>().0[column..].iter_mut().step_by(self.channels.len());
            for (place, value) in places.zip(values) {
                let float = Some((value / scale) as f32).filter(|float| float.is_finite());
                chunk.silenced += u64::from(float.is_none());
                chunk.inexact +=
                    u64::from(float.is_some_and(|float| (f64::from(float) * scale - value).abs() > allowed));
                *place = float.unwrap_or(0.0).to_le_bytes();
            }
            // Other gaps become silence, which players can take. A lost sample must not pass for a measurement.
            let lost = frames.planes[column].lost(self.recording, self.event).filter(|_| !self.has_16_bits);
            for row in lost.flatten() {
                chunk.bytes.as_chunks_mut().0[row * self.channels.len() + column] = f32::NAN.to_le_bytes();
                chunk.silenced -= 1;
            }
        }
        if self.has_16_bits {
            let floats = chunk.bytes.as_chunks().0.iter().map(|&float| f32::from_le_bytes(float));
            chunk.bytes = floats.flat_map(|level| in_16_bits(level).to_le_bytes()).collect();
        }
    }

    /// Returns the form of the samples, and their bytes.
    pub(super) fn write(
        &self,
        path: &Path,
        outputs: &mut Outputs,
        warnings: &mut Vec<String>,
    ) -> Result<(WavSpec, u64)> {
        let Self { recording, event, channels, .. } = *self;
        let (name, rate) = (file_name(path), recording.channel(channels[0]).rate);
        let (lanes, frames, start) = recording.align(event, channels, rate);
        let (bits_per_sample, is_float) = if self.has_16_bits { (16, false) } else { (32, true) };
        let sample_rate = (rate.round() as u32).max(1);
        let spec = WavSpec { channels: channels.len() as u16, sample_rate, bits_per_sample, is_float };
        let surveys = recording.survey(event, channels)?;
        let peak = surveys[0].peak;
        if self.has_16_bits && peak > 0.0 && peak < FAINT {
            let peak = rounded(peak);
            warnings.push(format!("{name}: the voice peaks at {peak} of full scale, so 16 bits keep little of it"));
        }
        if f64::from(sample_rate) != rate {
            warnings.push(format!("{name}: WAV holds whole rates, so {rate} Hz is given as {sample_rate} Hz"));
        }
        let scales = self.scales(&surveys, &name, warnings);
        let listed = scales.iter().map(|scale| format!("{scale:?}")).collect::<Vec<_>>().join(",");

        let frame_bytes = u64::from(bits_per_sample / 8) * channels.len() as u64;
        let parts = parts(frames, frame_bytes, self.split_size.min(LARGEST_PART - HEADER_ROOM))?;
        let (mut silenced, mut inexact) = (0, 0);
        for (path, held) in parts.each(path) {
            let list = LossList::of_table(recording, event, &lanes, &Rows { held: held.clone(), all: frames, start });
            let start = start + held.start as f64 / rate;
            let start = if start == 0.0 { String::new() } else { format!(" start={start:?}") };
            outputs.with(&path, |sink| {
                let comment = format!("full_scale={listed}{start}");
                sink.put(&header(spec, (held.end - held.start) * frame_bytes, &comment)?)?;
                let work = |frames: &mut Frames, chunk: &mut WavChunk| self.chunk(&scales, frames, chunk);
                recording.for_chunks("writing", event, &lanes, held, work, |chunk| {
                    (silenced, inexact) = (silenced + chunk.silenced, inexact + chunk.inexact);
                    sink.put(&chunk.bytes)
                })
            })?;
            list.deliver(&path, outputs, warnings)?;
        }
        if silenced > 0 {
            warnings.push(format!("{name}: {} written as 0", plural(silenced, "NaN, infinite or missing sample")));
        }
        if inexact > 0 {
            warnings
                .push(format!("{name}: a 32-bit float cannot keep the resolution of {}", plural(inexact, "sample")));
        }
        Ok((spec, frames * frame_bytes))
    }
}
