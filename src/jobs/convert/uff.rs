//! An event as a Universal File: one binary data set 58 for each channel, each with its own rate and start.

use std::path::Path;

use crate::findings::{Error, Result};
use crate::io::Outputs;
use crate::losses::LossList;
use crate::recording::{Channel, Coding, Frames, Place, Recording};
use crate::text::setting::{FROM, TO};
use crate::text::{one_line, precise, quoted};

/// Opens and closes a data set.
const DELIMITER: &str = "    -1";
/// Readers count a data set's bytes in 32 bits.
const LARGEST_SET: u64 = i32::MAX as u64;
const ID_LINE_BYTES: usize = 80;
const LABEL_BYTES: usize = 20;
/// A real has 13 columns. One stays blank, for readers that split a line at spaces.
const REAL_COLUMNS: usize = 12;
const NONE: &str = "NONE";

// Codes of the format.
const LITTLE_ENDIAN: u8 = 1;
const IEEE_FLOATS: u8 = 2;
const TEXT_LINES: u8 = 11;
const TIME_RESPONSE: u8 = 1;
const SINGLE: u8 = 2;
const DOUBLE: u8 = 4;
const EVEN_SPACING: u8 = 1;
const UNKNOWN_QUANTITY: u8 = 0;
const TIME: u8 = 17;
const LAST_DIRECTION: i32 = 6;

/// As many digits as the field takes. The usual six would let the times drift by a sample in some seconds.
/// It always has a point, since Fortran would otherwise imply one.
fn real(value: f64) -> String {
    let spellings = (1..REAL_COLUMNS).flat_map(|digits| [format!("{value:.digits$E}"), format!("{value:.digits$}")]);
    let error = |text: &String| text.parse().map_or(f64::INFINITY, |read: f64| (read - value).abs());
    spellings.filter(|text| text.len() <= REAL_COLUMNS).min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or_default()
}

/// Text that fits a field, and that no reader takes for a delimiter or a second line.
fn field(text: &str, bytes: usize, warnings: &mut Vec<String>) -> String {
    let mut kept = one_line(text);
    while kept.contains(DELIMITER) {
        kept = kept.replace(DELIMITER, " -1");
    }
    kept.truncate(kept.floor_char_boundary(bytes));
    // The blanks before a field would make a delimiter of it.
    if kept.trim() == DELIMITER.trim() {
        warnings.push(format!("{} would end a UFF data set, so it becomes \"(-1)\"", quoted(text)));
        return "(-1)".into();
    }
    if kept != text.trim() {
        warnings.push(format!(
            "UFF has one line of {bytes} bytes for {}, which becomes {}",
            quoted(text),
            quoted(&kept)
        ));
    }
    if kept.is_empty() { NONE.into() } else { kept }
}

fn axis(quantity: u8, label: &str, units: &str) -> String {
    format!("{quantity:10}{0:5}{0:5}{0:5} {label:20} {units:20}", 0)
}

/// One channel's data set.
struct Set<'a> {
    recording: &'a Recording,
    event: usize,
    index: usize,
    channel: &'a Channel,
    /// Whether any of the recording's channels has a position.
    has_positions: bool,
}

impl Set<'_> {
    fn samples(&self) -> u64 {
        self.recording.events[self.event].samples(self.index)
    }

    /// Floats where they hold every sample exactly, and otherwise doubles.
    fn sample_bytes(&self) -> u64 {
        if self.channel.coding == Coding::FLOAT { 4 } else { 8 }
    }

    fn bytes(&self) -> u64 {
        self.samples() * self.sample_bytes()
    }

    /// Channels without positions are at the nodes of their numbers. XMX has 0 where none was entered.
    fn response(&self, warnings: &mut Vec<String>) -> Place {
        let mut place = self.channel.origin.place.unwrap_or(Place { position: 0, direction: 0 });
        if !self.has_positions || self.channel.origin.place.is_none() {
            place.position = self.index as i32 + 1;
        }
        if place.position >= 0 && (-LAST_DIRECTION..=LAST_DIRECTION).contains(&place.direction) {
            return place;
        }
        let (Place { position, direction }, name) = (place, quoted(&self.channel.name));
        warnings.push(format!("UFF has no node {position} with direction {direction}, so {name} gets direction 0"));
        Place { position: position.max(0), direction: 0 }
    }

    fn front(&self, warnings: &mut Vec<String>) -> String {
        let (Self { recording, channel, .. }, event) = (self, &self.recording.events[self.event]);
        let (start, time_unit) = (event.start(self.index), recording.notes.time_unit.as_deref());
        if real(start).parse().is_ok_and(|written: f64| (written - start).abs() * channel.rate > 0.5) {
            warnings.push(format!("UFF has too few digits for the start {}; ID line 4 has them all", precise(start)));
        }
        let Place { position, direction } = self.response(warnings);
        let (kind, number) = (if self.sample_bytes() == 4 { SINGLE } else { DOUBLE }, self.index + 1);
        let lines = [
            DELIMITER.into(),
            format!(
                "{:6}b{LITTLE_ENDIAN:6}{IEEE_FLOATS:6}{TEXT_LINES:12}{:12}{2:6}{2:6}{2:12}{2:12}",
                58,
                self.bytes(),
                0
            ),
            field(&channel.name, ID_LINE_BYTES, warnings),
            format!("Event {}", event.number),
            recording.clock.whole().map_or(NONE.into(), |started| started.strftime("%d-%b-%y %H:%M:%S").to_string()),
            format!("rate={} start={}", precise(channel.rate), precise(start)),
            NONE.into(),
            format!(
                "{TIME_RESPONSE:5}{number:10}{0:5}{0:10} {NONE:10}{position:10}{direction:4} {NONE:10}{0:10}{0:4}",
                0
            ),
            format!(
                "{kind:10}{:10}{EVEN_SPACING:10}{:>13}{:>13}{:>13}",
                self.samples(),
                real(start),
                real(channel.rate.recip()),
                real(0.0)
            ),
            match time_unit {
                None => axis(TIME, "Time", "s"),
                Some(unit) => axis(UNKNOWN_QUANTITY, NONE, &field(unit, LABEL_BYTES, warnings)),
            },
            // A named quantity would make readers take the values for SI units, and convert them.
            axis(UNKNOWN_QUANTITY, NONE, &field(&channel.units, LABEL_BYTES, warnings)),
            axis(UNKNOWN_QUANTITY, NONE, NONE),
            axis(UNKNOWN_QUANTITY, NONE, NONE),
        ];
        lines.map(|line| line.trim_end().to_owned() + "\n").concat()
    }
}

/// For each channel, the index of its first sample in a chunk, and the samples' bytes.
type UffChunk = Vec<(u64, Vec<u8>)>;

fn encode(sets: &[Set<'_>], frames: &mut Frames, chunk: &mut UffChunk) {
    chunk.resize_with(sets.len(), Default::default);
    for ((set, plane), (first, bytes)) in sets.iter().zip(&frames.planes).zip(chunk) {
        frames.values.resize(plane.places(), 0.0);
        plane.decode(set.recording, set.event, &mut frames.values);
        let values = frames.values[plane.present.clone()].iter();
        *first = plane.first;
        bytes.clear();
        if set.sample_bytes() == 4 {
            bytes.extend(values.flat_map(|&value| (value as f32).to_le_bytes()));
        } else {
            bytes.extend(values.flat_map(|value| value.to_le_bytes()));
        }
    }
}

pub(super) fn write(
    recording: &Recording,
    event: usize,
    path: &Path,
    outputs: &mut Outputs,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let has_positions =
        recording.channels.iter().any(|channel| channel.position().is_some_and(|position| position != 0));
    let set = |(index, channel)| Set { recording, event, index, channel, has_positions };
    let sets: Vec<_> = recording.channels.iter().enumerate().map(set).collect();
    if let Some(set) = sets.iter().find(|set| set.bytes() > LARGEST_SET) {
        return Err(Error::Refused(format!(
            "a UFF data set holds 2 GiB, which is {} samples of {}, not {}; {FROM} and {TO} cut \
             out a part",
            LARGEST_SET / set.sample_bytes(),
            quoted(&set.channel.name),
            set.samples()
        )));
    }
    outputs.with_places(path, |places| {
        let (mut end, mut offsets, closing) = (0, Vec::new(), format!("{DELIMITER}\n"));
        for set in &sets {
            let front = set.front(warnings);
            let samples_at = end + front.len() as u64;
            places.put(end, front.as_bytes())?;
            places.put(samples_at + set.bytes(), closing.as_bytes())?;
            offsets.push(samples_at);
            end = samples_at + set.bytes() + closing.len() as u64;
        }
        let (lanes, frames) = recording.in_step(event, &Vec::from_iter(0..sets.len()));
        let work = |frames: &mut Frames, chunk: &mut UffChunk| encode(&sets, frames, chunk);
        recording.for_chunks("writing", event, &lanes, 0..frames, work, |chunk| {
            let mut pieces = sets.iter().zip(&offsets).zip(chunk.iter());
            pieces
                .try_for_each(|((set, offset), (first, bytes))| places.put(offset + first * set.sample_bytes(), bytes))
        })
    })?;
    let tracks = (0..sets.len()).map(|channel| (channel, recording.events[event].track(channel).clone()));
    LossList::of_export(recording, tracks).deliver(path, outputs, warnings)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_real_keeps_what_digits_it_can_and_its_point() {
        let values = [1.0 / 48000.0, -0.85, 0.0, 2.0, -1_234.567_890_123, 1e300];
        assert_eq!(values.map(real), ["2.0833333E-5", "-8.5E-1", "0.0E0", "2.0E0", "-1234.56789", "1.0E300"]);
    }

    #[test]
    fn text_cannot_end_a_data_set_or_outgrow_its_field() {
        let mut warnings = Vec::new();
        let fields = ["a\n       -1", "", "1234567²", " g "].map(|text| field(text, 8, &mut warnings));
        assert_eq!((fields, warnings.len()), (["a  -1", NONE, "1234567", "g"].map(String::from), 2));
        let fields = ["-1", " -1\t", "-1      x"].map(|text| field(text, 8, &mut warnings));
        assert_eq!((fields, warnings.len()), (["(-1)"; 3].map(String::from), 5));
    }
}
