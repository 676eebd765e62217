//! A data file as rows of words, whatever the words mean.

use std::ops::Range;

use crate::damage::Content;
use crate::findings::Result;
use crate::io::Source;
use crate::taffmat::description::SampleType;

/// Words that repeat their meaning every `columns` words: a scan is a row, and each of its words a column.
#[derive(Debug, Clone)]
pub(super) struct Grid {
    pub(super) data: Source,
    pub(super) sample_type: SampleType,
    pub(super) columns: usize,
}

impl Grid {
    pub(super) fn len(&self) -> u64 {
        self.data.len()
    }

    pub(super) fn word_size(&self) -> u64 {
        self.sample_type.size()
    }

    pub(super) fn scan_size(&self) -> u64 {
        self.word_size() * self.columns as u64
    }

    /// The smallest difference that means anything, among values of this magnitude.
    pub(super) fn grain(&self, magnitude: f64) -> f64 {
        const FLOAT_ROUNDING: f64 = 1e-6;
        let least = if self.sample_type.is_integer() { 1.0 } else { f32::MIN_POSITIVE.into() };
        (magnitude.abs() * FLOAT_ROUNDING).max(least)
    }

    /// The fill, text or noise in the sector with which `bytes` start, if it holds no samples.
    pub(super) fn junk_in(&self, bytes: &[u8]) -> Option<Content> {
        Content::junk_in_sector(bytes, self.word_size() as usize, self.scan_size() as usize)
    }

    /// The whole words in a range, in file order.
    pub(super) fn words(&self, range: Range<u64>) -> Result<Vec<f64>> {
        let bytes = self.data.read(range)?;
        Ok(match self.sample_type {
            SampleType::Integer => bytes.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word).into()).collect(),
            SampleType::Long => bytes.as_chunks().0.iter().map(|&word| i32::from_le_bytes(word).into()).collect(),
            SampleType::Float => bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect(),
            SampleType::Double => bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect(),
        })
    }

    /// Each column of the whole rows in a range. The word at its start is in the first column.
    pub(super) fn columns_of(&self, range: Range<u64>) -> Result<Vec<Vec<f64>>> {
        let words = self.words(range)?;
        let column = |index: usize| words.chunks_exact(self.columns).map(|row| row[index]).collect();
        Ok((0..self.columns).map(column).collect())
    }

    /// Up to `rows` whole rows that end at `end`, and start no earlier than `limit`.
    pub(super) fn rows_before(&self, end: u64, rows: u64, limit: u64) -> Range<u64> {
        end - rows.min(end.saturating_sub(limit) / self.scan_size()) * self.scan_size()..end
    }

    /// Up to `rows` whole rows that begin at `start`, and end no later than `limit`.
    pub(super) fn rows_after(&self, start: u64, rows: u64, limit: u64) -> Range<u64> {
        start..start + rows.min(limit.min(self.len()).saturating_sub(start) / self.scan_size()) * self.scan_size()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{blank, grid_of, scans, widened};

    #[test]
    fn every_type_of_word_is_read_into_its_columns() {
        for sample_type in SampleType::ALL {
            let grid = grid_of(
                sample_type,
                2,
                widened(&scans(2, 3, |scan, column| scan as f64 - 9.0 * column as f64), sample_type),
            );
            assert_eq!(grid.columns_of(grid.word_size()..grid.len()).unwrap(), [[-9.0, -8.0], [1.0, 2.0]]);
            let least = if sample_type.is_integer() { 1.0 } else { f32::MIN_POSITIVE.into() };
            assert_eq!([0.0, -4e6].map(|magnitude| grid.grain(magnitude)), [least, 4.0]);
        }
    }

    #[test]
    fn rows_are_whole_and_stay_within_their_limit() {
        let grid = blank(3, 100);
        assert_eq!([0, 37, 60].map(|limit| grid.rows_before(50, 4, limit)), [26..50, 38..50, 50..50]);
        let actual = [(50, 999), (50, 63), (90, 999)].map(|(at, limit)| grid.rows_after(at, 4, limit));
        assert_eq!(actual, [50..74, 50..62, 90..96]);
    }
}
