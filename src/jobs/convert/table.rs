//! Channels of one rate as a table of numbers: CSV and NumPy.

use std::collections::HashSet;

use crate::error::{Error, Result};
use crate::io::Sink;
use crate::recording::{Channel, Frames, Recording};

/// Unique names with units, which no spreadsheet takes for a formula and no line break splits.
fn column_names<'a>(time_unit: &str, channels: impl Iterator<Item = &'a Channel>) -> Vec<String> {
    let one_line = |text: &str| {
        text.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ").trim().to_owned()
    };
    let mut names = vec![format!("time [{}]", one_line(time_unit))];
    let mut taken = HashSet::from([names[0].to_lowercase()]);
    for (channel, position) in channels.zip(1..) {
        let (name, units) = (one_line(&channel.name), one_line(&channel.units));
        let name = match name.chars().next() {
            None => format!("channel {position}"),
            Some('=' | '+' | '-' | '@' | '＝' | '＋' | '－' | '＠') => format!("'{name}"),
            Some(_) => name,
        };
        let units = if units.is_empty() { units } else { format!(" [{units}]") };
        let candidates = (1..).map(|n| if n == 1 { format!("{name}{units}") } else { format!("{name} ({n}){units}") });
        names.extend(candidates.into_iter().find(|candidate| taken.insert(candidate.to_lowercase())));
    }
    names
}

/// Decodes each plane into `frames.values`, one after the other.
pub(super) fn decode(recording: &Recording, event: usize, frames: &mut Frames) {
    let rows = frames.len();
    frames.values.resize(rows * frames.planes.len(), 0.0);
    frames
        .planes
        .iter()
        .zip(frames.values.chunks_mut(rows))
        .for_each(|(plane, values)| plane.decode(recording, event, values));
}

pub(super) fn csv(recording: &Recording, event: usize, channels: &[usize], sink: &mut Sink<'_>) -> Result<()> {
    let rate = recording.channels[channels[0]].rate;
    let (lanes, rows, start) = recording.align(event, channels, rate);
    // Always quoted, so that a spreadsheet that splits at semicolons or tabs finds no second cell in a name.
    let mut header = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Always)
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::new());
    let time_unit = recording.notes.time_unit.as_deref().unwrap_or("s");
    let written =
        header.write_record(column_names(time_unit, channels.iter().map(|&channel| &recording.channels[channel])));
    sink.put(
        &written.ok().and(header.into_inner().ok()).ok_or_else(|| Error::unwritable("columns", "cannot be written"))?,
    )?;
    // Counting samples from time zero makes that row's time exactly 0.
    let first =
        Some((start * rate).round()).filter(|whole| (whole - start * rate).abs() < 1e-6).unwrap_or(start * rate);
    let work = |frames: &mut Frames, text: &mut Vec<u8>| {
        decode(recording, event, frames);
        text.clear();
        let mut number = ryu::Buffer::new();
        for (row, index) in frames.range.clone().enumerate() {
            text.extend(number.format((first + index as f64) / rate).as_bytes());
            for (plane, values) in frames.planes.iter().zip(frames.values.chunks(frames.len())) {
                text.push(b',');
                text.extend(if plane.present.contains(&row) { number.format(values[row]).as_bytes() } else { b"" });
            }
            text.extend(b"\r\n");
        }
    };
    recording.for_chunks("writing", event, &lanes, 0..rows, work, |text| sink.put(text))
}

pub(super) fn npy(recording: &Recording, event: usize, channels: &[usize], sink: &mut Sink<'_>) -> Result<()> {
    /// The magic, the version and the header's length, which makes the data start at byte 128.
    const PREAMBLE: &[u8] = b"\x93NUMPY\x01\x00\x76\x00";
    let (lanes, rows, _) = recording.align(event, channels, recording.channels[channels[0]].rate);
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {}), }}", channels.len());
    sink.put(&[PREAMBLE, format!("{header:117}\n").as_bytes()].concat())?;
    let work = |frames: &mut Frames, bytes: &mut Vec<u8>| {
        decode(recording, event, frames);
        bytes.resize(8 * frames.values.len(), 0);
        for (column, values) in frames.values.chunks(frames.len()).enumerate() {
            let places = bytes.as_chunks_mut::<8>().0[column..].iter_mut().step_by(channels.len());
            places.zip(values).for_each(|(place, value)| *place = value.to_le_bytes());
        }
    };
    recording.for_chunks("writing", event, &lanes, 0..rows, work, |bytes| sink.put(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn column_names_are_unique_and_inert() {
        let channels = [("X", "g"), ("x", "g"), ("", ""), (" =1+1", "V"), ("a\r\nb", ""), ("time", "s")]
            .map(|(name, units)| Channel::new(name, units, 1.0));
        assert_eq!(
            column_names("s", channels.iter()),
            ["time [s]", "X [g]", "x (2) [g]", "channel 3", "'=1+1 [V]", "a  b", "time (2) [s]"]
        );
    }
}
