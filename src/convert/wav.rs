//! Channels of one rate as a WAV file of 32-bit floats.

use std::path::Path;

use binrw::BinWrite;

use crate::error::{Error, Result};
use crate::io::{Outputs, file_name};
use crate::recording::{Frames, Recording};
use crate::taffmat::{LARGEST_PART, part_path};
use crate::wire::append;
use crate::words::{plural, quoted};

/// Room that is left below 4 GiB for the chunks before the samples.
const HEADER_ROOM: u64 = 1 << 20;

/// The chunks up to the comment's text. WAV crates seek back to fill sizes in, and write no comment.
#[derive(BinWrite)]
#[bw(little, magic = b"RIFF")]
struct Front {
    riff_size: u32,
    /// The format chunk has 18 bytes, and format 3 is IEEE float.
    #[bw(magic = b"WAVEfmt \x12\0\0\0\x03\0")]
    channels: u16,
    rate: u32,
    bytes_per_second: u32,
    frame_bytes: u16,
    #[bw(magic = b"\x20\0\0\0fact\x04\0\0\0")]
    frames: u32,
    #[bw(magic = b"LIST")]
    list_size: u32,
    #[bw(magic = b"INFOICMT")]
    comment_size: u32,
}

fn header(channels: usize, rate: u32, frames: u64, comment: &str) -> Result<Vec<u8>> {
    let mut comment = comment.as_bytes().to_vec();
    comment.resize((comment.len() + 1).next_multiple_of(2), 0);
    let (frame_bytes, comment_size) = (4 * channels as u32, comment.len() as u32);
    let data_size = frames as u32 * frame_bytes;
    let (riff_size, list_size, bytes_per_second) =
        (70 + comment_size + data_size, 12 + comment_size, rate.saturating_mul(frame_bytes));
    let front = Front {
        riff_size,
        channels: channels as u16,
        rate,
        bytes_per_second,
        frame_bytes: frame_bytes as u16,
        frames: frames as u32,
        list_size,
        comment_size,
    };
    let mut bytes = Vec::new();
    append(&front, &mut bytes)?;
    Ok([&bytes[..], &comment, b"data", &data_size.to_le_bytes()].concat())
}

/// Returns the bytes of samples. Players clip past 1, so a louder channel is divided by a power of two, which is exact.
#[expect(clippy::too_many_arguments, reason = "one caller has them all at hand")]
pub(super) fn write(
    recording: &Recording,
    event: usize,
    channels: &[usize],
    full_scale: &[f64],
    split_size: u64,
    path: &Path,
    outputs: &mut Outputs,
    warnings: &mut Vec<String>,
) -> Result<u64> {
    let (name, exact_rate) = (file_name(path), recording.channel(channels[0]).rate);
    let (lanes, frames, _) = recording.align(event, channels, exact_rate);
    let rate = (exact_rate.round() as u32).max(1);
    if f64::from(rate) != exact_rate {
        warnings.push(format!("{name}: WAV holds whole rates, so {exact_rate} Hz is given as {rate} Hz"));
    }
    let mut scales = Vec::new();
    for (&index, survey) in channels.iter().zip(recording.survey(event, channels)?) {
        let channel = recording.channel(index);
        let peak = match channel.coding {
            crate::recording::Coding::Digital { is_wide } => {
                if is_wide {
                    u32::MAX.into()
                } else {
                    65535.0
                }
            }
            _ => survey.peak,
        };
        let scale = full_scale.get(index).copied().unwrap_or(peak.log2().ceil().clamp(0.0, 1023.0).exp2());
        if scale != 1.0 && full_scale.is_empty() {
            warnings.push(format!(
                "{name}: 1.0 stands for {scale} {} in {}; `--full-scale 1` keeps the values",
                channel.units,
                quoted(&channel.name)
            ));
        }
        scales.push(scale);
    }
    let comment =
        format!("full_scale={}", scales.iter().map(|scale| format!("{scale:?}")).collect::<Vec<_>>().join(","));

    let per_part = split_size.min(LARGEST_PART - HEADER_ROOM) / (4 * channels.len() as u64);
    if per_part == 0 || frames.div_ceil(per_part) > 9999 {
        return Err(Error::Usage(
            "--split-size is too small: a part holds whole frames, and there are at most 9999 parts".into(),
        ));
    }
    let (parts, mut silenced, mut inexact) = (frames.div_ceil(per_part).max(1), 0, 0);
    let work = |frames: &mut Frames, (bytes, silenced, inexact): &mut (Vec<u8>, u64, u64)| {
        super::table::decode(recording, event, frames);
        bytes.resize(4 * frames.values.len(), 0);
        for (column, values) in frames.values.chunks(frames.len()).enumerate() {
            let coding = recording.channel(channels[column]).coding;
            let allowed = if coding.is_digital() {
                0.5
            } else if coding.step() > 0.0 {
                coding.step() / 2.0
            } else {
                f64::INFINITY
            };
            for (place, value) in bytes.as_chunks_mut::<4>().0[column..].iter_mut().step_by(channels.len()).zip(values)
            {
                let float = Some((value / scales[column]) as f32).filter(|float| float.is_finite());
                *silenced += u64::from(float.is_none());
                *inexact +=
                    u64::from(float.is_some_and(|float| (f64::from(float) * scales[column] - value).abs() > allowed));
                *place = float.unwrap_or(0.0).to_le_bytes();
            }
        }
    };
    for part in 0..parts {
        let held = part * per_part..frames.min((part + 1) * per_part);
        outputs.with(&if parts > 1 { part_path(path, part + 1) } else { path.to_owned() }, |sink| {
            sink.put(&header(channels.len(), rate, held.end - held.start, &comment)?)?;
            recording.for_chunks("writing", event, &lanes, held, work, |(bytes, more_silenced, more_inexact)| {
                (silenced, inexact) =
                    (silenced + std::mem::take(more_silenced), inexact + std::mem::take(more_inexact));
                sink.put(bytes)
            })
        })?;
    }
    warnings.extend(
        (silenced > 0).then(|| format!("{name}: {} written as 0", plural(silenced, "NaN, infinite or missing sample"))),
    );
    warnings.extend(
        (inexact > 0)
            .then(|| format!("{name}: a 32-bit float cannot keep the resolution of {}", plural(inexact, "sample"))),
    );
    Ok(frames * 4 * channels.len() as u64)
}
