//! Channels of one rate as CSV.

use std::collections::HashSet;

use crate::findings::{Error, Result};
use crate::import::FORMULA_STARTS;
use crate::io::Sink;
use crate::recording::{Channel, Frames, Recording, in_samples};
use crate::text::one_line;
use crate::text::setting::{FROM, TO};

/// The header is one of them.
const EXCEL_ROWS: u64 = 1 << 20;
const BYTE_ORDER_MARK: &str = "\u{feff}";

#[derive(Debug, Clone, Copy)]
pub(super) struct CsvStyle {
    /// Excel takes a file without a byte-order mark for the system's code page.
    pub(super) is_for_excel: bool,
    pub(super) has_decimal_commas: bool,
}

/// Unique names with units, which no spreadsheet takes for a formula and no line break splits.
fn column_names<'a>(time_unit: &str, channels: impl Iterator<Item = &'a Channel>) -> Vec<String> {
    let mut names = vec![format!("time [{}]", one_line(time_unit))];
    let mut taken = HashSet::from([names[0].to_lowercase()]);
    for (channel, position) in channels.zip(1..) {
        let (name, units) = (one_line(&channel.name), one_line(&channel.units));
        let name = match name.chars().next() {
            None => format!("channel {position}"),
            Some(first) if FORMULA_STARTS.contains(&first) => format!("'{name}"),
            Some(_) => name,
        };
        // Without empty brackets, the end of `Hub (left)` would come back as its units.
        let units = if units.is_empty() && !name.ends_with([')', ']']) { units } else { format!(" [{units}]") };
        let candidates = (1..).map(|n| if n == 1 { format!("{name}{units}") } else { format!("{name} ({n}){units}") });
        names.extend(candidates.into_iter().find(|candidate| taken.insert(candidate.to_lowercase())));
    }
    names
}

fn header(recording: &Recording, channels: &[usize], style: CsvStyle) -> Result<Vec<u8>> {
    // Always quoted, so that a spreadsheet that splits at other characters finds no second cell in a name.
    let mut header = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Always)
        .delimiter(if style.has_decimal_commas { b';' } else { b',' })
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::from(if style.is_for_excel { BYTE_ORDER_MARK } else { "" }));
    let time_unit = recording.notes.time_unit.as_deref().unwrap_or("s");
    let written =
        header.write_record(column_names(time_unit, channels.iter().map(|&channel| &recording.channels[channel])));
    written.ok().and(header.into_inner().ok()).ok_or_else(|| Error::unwritable("columns", "cannot be written"))
}

fn with_decimal_commas(rows: &mut [u8]) {
    for byte in rows {
        *byte = match *byte {
            b',' => b';',
            b'.' => b',',
            other => other,
        };
    }
}

/// Returns a warning if the file is for Excel, and too long for it.
pub(super) fn write(
    recording: &Recording,
    event: usize,
    channels: &[usize],
    style: CsvStyle,
    sink: &mut Sink<'_>,
) -> Result<Option<String>> {
    let rate = recording.channels[channels[0]].rate;
    let (lanes, rows, start) = recording.align(event, channels, rate);
    sink.put(&header(recording, channels, style)?)?;
    // Counting samples from time zero makes that row's time exactly 0.
    let first = in_samples(start, rate);
    let work = |frames: &mut Frames, text: &mut Vec<u8>| {
        frames.decode(recording, event);
        text.clear();
        let (mut number, count) = (zmij::Buffer::new(), frames.len());
        for (row, index) in frames.range.clone().enumerate() {
            text.extend_from_slice(number.format((first + index as f64) / rate).as_bytes());
            for (column, plane) in frames.planes.iter().enumerate() {
                text.push(b',');
                if plane.present.contains(&row) {
                    text.extend_from_slice(number.format(frames.values[column * count + row]).as_bytes());
                }
            }
            text.extend_from_slice(b"\r\n");
        }
        if style.has_decimal_commas {
            with_decimal_commas(text);
        }
    };
    recording.for_chunks("writing", event, &lanes, 0..rows, work, |text| sink.put(text))?;
    Ok((style.is_for_excel && rows >= EXCEL_ROWS)
        .then(|| format!("Excel opens only {EXCEL_ROWS} of its {} rows; {FROM} and {TO} cut out a part", rows + 1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn column_names_are_unique_and_inert() {
        let channels =
            [("X", "g"), ("x", "g"), ("", ""), (" =1+1", "V"), ("a\r\nb", ""), ("time", "s"), ("Z (up)", "")]
                .map(|(name, units)| Channel::new(name, units, 1.0));
        assert_eq!(
            column_names("s", channels.iter()),
            ["time [s]", "X [g]", "x (2) [g]", "channel 3", "'=1+1 [V]", "a  b", "time (2) [s]", "Z (up) []"]
        );
    }
}
