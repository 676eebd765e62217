//! Channels of one rate as a MATLAB file of level 5.
//!
//! The MAT crates take whole arrays in memory, so the few elements that are needed are written here.

use std::ops::Range;
use std::path::Path;

use super::settings::parts;
use crate::findings::Result;
use crate::io::{Outputs, Places, file_name};
use crate::losses::LossList;
use crate::recording::{Channel, Frames, Lane, Recording, Rows, time_of_sample};

/// MATLAB reads no variable of 2 GiB or more from such a file. The rest is room for the array's header.
const LARGEST_ARRAY: u64 = (1 << 31) - (1 << 10);
const DESCRIPTION: &str = "MATLAB 5.0 MAT-file, written by xmxkit";
/// No subsystem data, version 1, and little-endian.
const END_OF_HEADER: &[u8; 12] = b"\0\0\0\0\0\0\0\0\0\x01IM";

#[derive(Clone, Copy)]
enum MatElement {
    Int8 = 1,
    Int32 = 5,
    Uint32 = 6,
    Double = 9,
    Matrix = 14,
    Utf16 = 17,
}

#[derive(Clone, Copy)]
enum Class {
    Cell = 1,
    Char = 4,
    Double = 6,
}

fn numbers(first: u32, second: u32) -> Vec<u8> {
    [first, second].map(u32::to_le_bytes).concat()
}

fn tag(kind: MatElement, bytes: usize) -> Vec<u8> {
    numbers(kind as u32, bytes as u32)
}

fn element(kind: MatElement, content: &[u8]) -> Vec<u8> {
    let mut bytes = [&tag(kind, content.len()), content].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

/// All of an array that comes before this many bytes of content.
fn array_front(name: &str, class: Class, [rows, columns]: [usize; 2], content_bytes: usize) -> Vec<u8> {
    let flags = element(MatElement::Uint32, &numbers(class as u32, 0));
    let shape = element(MatElement::Int32, &numbers(rows as u32, columns as u32));
    let front = [flags, shape, element(MatElement::Int8, name.as_bytes())].concat();
    [tag(MatElement::Matrix, front.len() + content_bytes), front].concat()
}

fn array(name: &str, class: Class, shape: [usize; 2], content: Vec<u8>) -> Vec<u8> {
    [array_front(name, class, shape, content.len()), content].concat()
}

fn scalar(name: &str, value: f64) -> Vec<u8> {
    array(name, Class::Double, [1, 1], element(MatElement::Double, &value.to_le_bytes()))
}

/// MATLAB counts such a character as two and scipy as one, so no length suits both.
fn takes_two_units(character: char) -> bool {
    character.len_utf16() > 1
}

fn text(name: &str, text: &str) -> Vec<u8> {
    let units: Vec<_> = text.replace(takes_two_units, "\u{fffd}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    array(name, Class::Char, [usize::from(!units.is_empty()), units.len() / 2], element(MatElement::Utf16, &units))
}

pub(super) struct MatExport<'a> {
    pub(super) recording: &'a Recording,
    pub(super) event: usize,
    pub(super) channels: &'a [usize],
    pub(super) split_size: u64,
}

impl MatExport<'_> {
    fn each_channel(&self) -> impl Iterator<Item = &Channel> {
        self.channels.iter().map(|&channel| &self.recording.channels[channel])
    }

    fn cells(&self, name: &str, of: impl Fn(&Channel) -> &str) -> Vec<u8> {
        let content = self.each_channel().flat_map(|channel| text("", of(channel))).collect();
        array(name, Class::Cell, [1, self.channels.len()], content)
    }

    /// All that comes before the samples of a part. `start` is the time of the whole's first row.
    fn front(&self, rows: &Range<u64>, rate: f64, start: f64) -> Vec<u8> {
        let clock = self.recording.clock_after(rows.start as f64 / rate).whole();
        let shape = [(rows.end - rows.start) as usize, self.channels.len()];
        let bytes = 8 * shape[0] * shape[1];
        let samples_tag = tag(MatElement::Double, bytes);
        [
            format!("{DESCRIPTION:116}").into_bytes(),
            END_OF_HEADER.to_vec(),
            self.cells("names", |channel| &channel.name),
            self.cells("units", |channel| &channel.units),
            scalar("rate", rate),
            scalar("start", time_of_sample(start, rate, rows.start)),
            text("started", &clock.map(|started| format!("{started:.3}")).unwrap_or_default()),
            array_front("data", Class::Double, shape, samples_tag.len() + bytes),
            samples_tag,
        ]
        .concat()
    }

    /// MATLAB stores column after column.
    fn columns(&self, lanes: &[Lane], rows: Range<u64>, offset: u64, places: &mut Places) -> Result<()> {
        let work = |frames: &mut Frames, (held, values): &mut (Range<u64>, Vec<f64>)| {
            frames.decode(self.recording, self.event);
            *held = frames.range.clone();
            std::mem::swap(values, &mut frames.values);
            values.iter_mut().for_each(|value| *value = f64::from_bits(value.to_bits().to_le()));
        };
        self.recording.for_chunks("writing", self.event, lanes, rows.clone(), work, |(held, values)| {
            (0..).zip(values.chunks((held.end - held.start) as usize)).try_for_each(|(column, values)| {
                let index = column * (rows.end - rows.start) + held.start - rows.start;
                places.put(offset + 8 * index, bytemuck::cast_slice(values))
            })
        })
    }

    pub(super) fn write(&self, path: &Path, outputs: &mut Outputs, warnings: &mut Vec<String>) -> Result<()> {
        let rate = self.recording.channels[self.channels[0]].rate;
        let (lanes, rows, start) = self.recording.align(self.event, self.channels, rate);
        let parts = parts(rows, 8 * self.channels.len() as u64, self.split_size.min(LARGEST_ARRAY))?;
        if parts.count() > 1 && self.split_size > LARGEST_ARRAY {
            let (name, count) = (file_name(path), parts.count());
            warnings.push(format!("{name}: a MAT file holds 2 GiB, so there are {count} parts, each with its `start`"));
        }
        if self.each_channel().any(|channel| format!("{}{}", channel.name, channel.units).contains(takes_two_units)) {
            warnings.push("characters past U+FFFF, such as emoji, become U+FFFD in a MAT file".into());
        }
        for (path, held) in parts.each(path) {
            let front = self.front(&held, rate, start);
            outputs.with_places(&path, |places| {
                places.put(0, &front)?;
                self.columns(&lanes, held.clone(), front.len() as u64, places)
            })?;
            let list = LossList::of_table(self.recording, self.event, &lanes, &Rows { held, all: rows, start });
            list.deliver(&path, outputs, warnings)?;
        }
        Ok(())
    }
}
