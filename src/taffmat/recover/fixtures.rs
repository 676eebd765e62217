//! Data with known damage, for the tests of this folder.

use fastrand::Rng;

use super::grid::Grid;
use crate::io::Source;
use crate::taffmat::description::{Description, SampleType, Series, Start};

pub(super) fn grid_of(sample_type: SampleType, columns: usize, bytes: Vec<u8>) -> Grid {
    Grid { data: Source::memory("a.dat", bytes), sample_type, columns }
}

pub(super) fn integers(columns: usize, bytes: Vec<u8>) -> Grid {
    grid_of(SampleType::Integer, columns, bytes)
}

/// 16-bit words, from a function of the scan and the column.
pub(super) fn scans(columns: usize, count: usize, mut value: impl FnMut(usize, usize) -> f64) -> Vec<u8> {
    (0..columns * count).flat_map(|word| (value(word / columns, word % columns).round() as i16).to_le_bytes()).collect()
}

/// The same values in another type of word.
pub(super) fn widened(bytes: &[u8], sample_type: SampleType) -> Vec<u8> {
    let word = |value: i16| match sample_type {
        SampleType::Integer => value.to_le_bytes().to_vec(),
        SampleType::Long => i32::from(value).to_le_bytes().to_vec(),
        SampleType::Float => f32::from(value).to_le_bytes().to_vec(),
        SampleType::Double => f64::from(value).to_le_bytes().to_vec(),
    };
    bytes.as_chunks().0.iter().flat_map(|&bytes| word(i16::from_le_bytes(bytes))).collect()
}

/// Tones in faint noise. Neighbours differ so much in size that columns which change places show it.
pub(super) fn tones(columns: usize, count: usize) -> Vec<u8> {
    let mut random = Rng::with_seed(1);
    scans(columns, count, |scan, column| {
        let (amplitude, step) = [(20_000.0, 0.0517), (3000.0, 0.0731), (500.0, 0.0379)][column % 3];
        amplitude * libm::sin(step * scan as f64 + column as f64) + 4.0 * (random.f64() - 0.5)
    })
}

/// Faint noise, alike in all columns, which shows no loss of whole words.
pub(super) fn hiss(columns: usize, count: usize) -> Vec<u8> {
    let mut random = Rng::with_seed(2);
    scans(columns, count, |_, _| 200.0 * (random.f64() - random.f64()))
}

pub(super) fn noise(size: usize) -> Vec<u8> {
    let mut random = Rng::with_seed(size as u64);
    (0..size).map(|_| random.u8(..)).collect()
}

pub(super) fn inserted(bytes: &[u8], at: usize, new: &[u8]) -> Vec<u8> {
    [&bytes[..at], new, &bytes[at..]].concat()
}

pub(super) fn without(bytes: &[u8], gone: std::ops::Range<usize>) -> Vec<u8> {
    [&bytes[..gone.start], &bytes[gone.end..]].concat()
}

pub(super) fn overwritten(bytes: &[u8], at: usize, new: &[u8]) -> Vec<u8> {
    [&bytes[..at], new, &bytes[at + new.len()..]].concat()
}

/// Interlaced series of one rate.
pub(super) fn description(sample_type: SampleType, columns: u64) -> Description {
    let series = |first_word| Series { slope: 1.0, first_word, stride: 1, per_scan: 1, ..Series::default() };
    let series = (0..columns).map(series).collect();
    Description { series, rate: 1000.0, sample_type, is_sequential: false, scans: 0, start: Start::default() }
}
