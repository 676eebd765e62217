//! What a format tells the evidence of its bytes: which of them are samples, and of which signal.

use std::ops::Range;

use super::thresholds::MOST_COLUMNS_ASKED;
use crate::findings::Result;

/// A word of a *stream*: samples that were recorded one after the other, in rows with a word for each column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct StreamPlace {
    pub(crate) stream: usize,
    pub(crate) word: u64,
}

/// A `.dat` is one stream with a column for each word of a scan. In XMX each channel of each event is a stream.
pub(crate) trait SampleLayout: Sync {
    /// Of the file, in bytes.
    fn size(&self) -> u64;

    fn columns(&self) -> usize;

    fn word_size(&self) -> u64;

    /// The smallest step that the samples can take; 0 if that is not known.
    fn grain(&self) -> f32;

    /// The first word from an offset on. `None` if no samples lie there.
    fn place_of(&self, offset: u64) -> Option<StreamPlace>;

    fn offset_of(&self, place: StreamPlace) -> u64;

    /// How many words a stream has.
    fn length_of(&self, stream: usize) -> u64;

    fn rows_of(&self, stream: usize) -> u64 {
        self.length_of(stream) / self.columns() as u64
    }

    /// How many of the columns are measured.
    fn columns_asked(&self) -> usize {
        self.columns().min(MOST_COLUMNS_ASKED)
    }

    /// They must lie in the stream.
    fn words(&self, stream: usize, words: Range<u64>) -> Result<Vec<f32>>;
}
