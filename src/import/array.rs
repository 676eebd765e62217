//! Numbers of one type in rows and columns, read where they lie: the samples of a WAV or a NumPy file.

use std::path::PathBuf;

use crate::findings::{Error, Result};
use crate::io::Source;
use crate::recording::{Channel, Coding, Event, Origin, Plane, Recording, SampleStore, Track};

/// The most that is read at a time, so that a few channels of a wide array need no large buffer.
const BATCH_BYTES: usize = 1 << 20;
/// A WAV file's 8-bit samples are unsigned, with this for silence.
const EXCESS: i64 = 128;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Signed,
    Unsigned,
    /// A byte that is 128 more than its value.
    Excess,
    Float,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Element {
    pub(super) family: Family,
    pub(super) bytes: usize,
    pub(super) is_big_endian: bool,
}

impl Element {
    pub(super) fn is_readable(self) -> bool {
        match self.family {
            Family::Float => matches!(self.bytes, 2 | 4 | 8),
            _ => matches!(self.bytes, 1..=4 | 8),
        }
    }

    /// Integers of up to 24 bits stay integers, so that a TAFFmat pair keeps them exactly.
    fn coding(self, slope: f64) -> Coding {
        match (self.family, self.bytes) {
            (Family::Float, 2 | 4) => Coding::Float { slope, offset: 0.0 },
            (Family::Float, _) | (_, 4..) => Coding::Double { slope, offset: 0.0 },
            (Family::Signed, 2) | (_, 1) => Coding::Integer { is_wide: false, slope, offset: 0.0 },
            _ => Coding::Integer { is_wide: true, slope, offset: 0.0 },
        }
    }

    /// Turns every `stride`th element into the words of its coding. Fails with an integer that no double holds.
    fn decode(self, bytes: &[u8], stride: usize, words: &mut [u32]) -> Result<(), i128> {
        match self.bytes {
            1 => self.decode_sized::<1>(bytes, stride, words),
            2 => self.decode_sized::<2>(bytes, stride, words),
            3 => self.decode_sized::<3>(bytes, stride, words),
            4 => self.decode_sized::<4>(bytes, stride, words),
            _ => self.decode_sized::<8>(bytes, stride, words),
        }
    }

    fn decode_sized<const N: usize>(self, bytes: &[u8], stride: usize, words: &mut [u32]) -> Result<(), i128> {
        let unused = 64 - 8 * N;
        let all = bytes.as_chunks::<N>().0.iter().step_by(stride).map(|element| {
            let mut padded = [0; 8];
            padded[..N].copy_from_slice(element);
            if self.is_big_endian { u64::from_be_bytes(padded) >> unused } else { u64::from_le_bytes(padded) }
        });
        let integer = |bits: u64| match self.family {
            Family::Signed => i128::from((bits << unused) as i64 >> unused),
            Family::Excess => i128::from(bits as i64 - EXCESS),
            _ => i128::from(bits),
        };
        match (self.family, N) {
            (Family::Float, 2) => {
                let float = |bits: u64| half::f16::from_bits(bits as u16).to_f32();
                words.iter_mut().zip(all).for_each(|(word, bits)| *word = float(bits).to_bits());
            }
            (Family::Float, 4) => words.iter_mut().zip(all).for_each(|(word, bits)| *word = bits as u32),
            (Family::Float, _) => {
                let pairs = words.as_chunks_mut().0.iter_mut().zip(all);
                pairs.for_each(|(pair, bits)| *pair = Coding::words_of_double(f64::from_bits(bits)));
            }
            (_, ..4) => words.iter_mut().zip(all).for_each(|(word, bits)| *word = integer(bits) as u32),
            _ => {
                for (pair, value) in words.as_chunks_mut().0.iter_mut().zip(all.map(integer)) {
                    *pair = Coding::words_of_double(exact_double(value).ok_or(value)?);
                }
            }
        }
        Ok(())
    }
}

fn exact_double(value: i128) -> Option<f64> {
    i32::try_from(value).map(f64::from).ok().or_else(|| Some(value as f64).filter(|&double| double as i128 == value))
}

/// Each column is a channel. The source is known to hold all of it.
pub(super) struct Array {
    pub(super) source: Source,
    pub(super) offset: u64,
    pub(super) element: Element,
    pub(super) rows: u64,
    pub(super) columns: usize,
    pub(super) is_by_column: bool,
}

impl Array {
    /// `slopes` has what a stored 1 stands for in each column.
    pub(super) fn recording(self, rate: f64, start: f64, slopes: &[f64]) -> Recording {
        let channel = |(&slope, number): (&f64, usize)| Channel {
            coding: self.element.coding(slope),
            origin: Origin { has_long_numbers: true, ..Origin::default() },
            ..Channel::new(format!("Channel {number}"), "", rate)
        };
        let channels = slopes.iter().zip(1..).map(channel).collect();
        let tracks = (0..self.columns).map(|column| (column, Track { samples: self.rows, start, ..Track::default() }));
        let (events, watch) = (vec![Event { number: 1, tracks: tracks.collect() }], self.source.watch().clone());
        Recording { watch, ..Recording::new(channels, events, self) }
    }

    /// Fills planes that want the same rows, and that lie among each other if there are several.
    fn fill_alike(&self, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()> {
        let (first, count, size) = (planes[0].first, planes[0].present.len(), self.element.bytes);
        let (stride, before) =
            if self.is_by_column { (1, planes[0].channel as u64 * self.rows) } else { (self.columns, 0) };
        let (batch, width) = ((BATCH_BYTES / (stride * size)).max(1), self.element.coding(1.0).words_per_sample());
        for done in (0..count).step_by(batch) {
            let rows = batch.min(count - done);
            scratch.resize(rows * stride * size, 0);
            let elements_before = before + (first + done as u64) * stride as u64;
            self.source.read_at(self.offset + elements_before * size as u64, scratch)?;
            for plane in planes.iter_mut() {
                let (channel, within) = (plane.channel, if self.is_by_column { 0 } else { plane.channel * size });
                let words = &mut plane.wanted()[done * width..(done + rows) * width];
                self.element.decode(&scratch[within..], stride, words).map_err(|value| {
                    Error::Refused(format!("channel {} has the integer {value}, which no double holds", channel + 1))
                })?;
            }
        }
        Ok(())
    }
}

impl SampleStore for Array {
    fn fill(&self, _: usize, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()> {
        let are_alike =
            |a: &Plane, b: &Plane| !self.is_by_column && (a.first, a.present.len()) == (b.first, b.present.len());
        planes.chunk_by_mut(are_alike).try_for_each(|alike| self.fill_alike(alike, scratch))
    }

    fn files(&self) -> Vec<PathBuf> {
        vec![self.source.path().to_owned()]
    }
}
