//! A data file as rows of words, whatever the words mean.

use std::ops::Range;

use crate::damage::evidence::{SampleLayout, StreamPlace};
use crate::damage::{Content, SECTOR, WordType};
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
    pub(super) fn scan_size(&self) -> u64 {
        self.word_size() * self.columns as u64
    }

    /// What the sector holds with which `bytes` start.
    pub(super) fn content_of(&self, bytes: &[u8]) -> Content {
        let words = if self.sample_type == SampleType::Float {
            WordType::Floats
        } else {
            WordType::Any(self.word_size() as usize)
        };
        Content::of(&bytes[..bytes.len().min(SECTOR as usize)], words)
    }

    /// The whole words in a range, in file order.
    fn words_in(&self, range: Range<u64>) -> Result<Vec<f32>> {
        let bytes = self.data.read(range)?;
        Ok(match self.sample_type {
            SampleType::Integer => bytes.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word).into()).collect(),
            SampleType::Long => bytes.as_chunks().0.iter().map(|&word| i32::from_le_bytes(word) as f32).collect(),
            SampleType::Float => bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect(),
            SampleType::Double => bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word) as f32).collect(),
        })
    }

    /// Each column of the whole rows in a range. The word at its start is in the first column.
    pub(super) fn columns_of(&self, range: Range<u64>) -> Result<Vec<Vec<f32>>> {
        let words = self.words_in(range)?;
        let column = |index: usize| words.chunks_exact(self.columns).map(|row| row[index]).collect();
        Ok((0..self.columns).map(column).collect())
    }

    /// Up to `rows` whole rows that end at `end`.
    pub(super) fn rows_before(&self, end: u64, rows: u64) -> Range<u64> {
        end - rows.min(end / self.scan_size()) * self.scan_size()..end
    }

    /// Up to `rows` whole rows that begin at `start`.
    pub(super) fn rows_after(&self, start: u64, rows: u64) -> Range<u64> {
        start..start + rows.min(self.size().saturating_sub(start) / self.scan_size()) * self.scan_size()
    }
}

/// A slip may tear the words, so there is a stream for each byte of a word at which they can start.
impl SampleLayout for Grid {
    fn size(&self) -> u64 {
        self.data.len()
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn word_size(&self) -> u64 {
        self.sample_type.size()
    }

    fn grain(&self) -> f32 {
        if self.sample_type.is_integer() { 1.0 } else { 0.0 }
    }

    fn place_of(&self, offset: u64) -> Option<StreamPlace> {
        let place = StreamPlace { stream: (offset % self.word_size()) as usize, word: offset / self.word_size() };
        (offset <= self.size()).then_some(place)
    }

    fn offset_of(&self, StreamPlace { stream, word }: StreamPlace) -> u64 {
        word * self.word_size() + stream as u64
    }

    fn length_of(&self, stream: usize) -> u64 {
        self.size().saturating_sub(stream as u64) / self.word_size()
    }

    fn words(&self, stream: usize, words: Range<u64>) -> Result<Vec<f32>> {
        let [start, end] = [words.start, words.end].map(|word| self.offset_of(StreamPlace { stream, word }));
        self.words_in(start..end)
    }
}
