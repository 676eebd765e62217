use std::ops::Range;

use super::{Sink, Source, steps};
use crate::findings::Result;

/// Searches start small, so that a hit close by costs little, and grow to this size.
const LARGEST_STEP: u64 = 128 << 10;

/// A buffer over a source, for code that hops forward through a file.
pub(crate) struct Window<'a> {
    source: &'a Source,
    start: u64,
    filled: usize,
    buffer: Vec<u8>,
}

impl<'a> Window<'a> {
    /// A read-ahead that makes many small reads in file order cheap.
    pub(crate) const AHEAD: usize = LARGEST_STEP as usize;

    pub(crate) fn new(source: &'a Source) -> Self {
        Self { source, start: 0, filled: 0, buffer: Vec::new() }
    }

    /// Up to `length` bytes at `offset`, fewer at the end of the file. A miss reads at least `ahead` bytes.
    #[inline]
    pub(crate) fn get(&mut self, offset: u64, length: usize, ahead: usize) -> Result<&[u8]> {
        let left = usize::try_from(self.source.len().saturating_sub(offset)).unwrap_or(usize::MAX);
        let length = length.min(left);
        steps::pass(length);
        if length == 0 {
            return Ok(&[]);
        }
        if offset < self.start || offset + length as u64 > self.start + self.filled as u64 {
            self.fill(offset, length.max(ahead).min(left))?;
        }
        Ok(&self.buffer[(offset - self.start) as usize..][..length])
    }

    fn fill(&mut self, offset: u64, length: usize) -> Result<()> {
        if self.buffer.len() < length {
            self.buffer.resize(length, 0);
        }
        self.filled = 0;
        self.source.read_at(offset, &mut self.buffer[..length])?;
        (self.start, self.filled) = (offset, length);
        Ok(())
    }

    /// Passes a range of the file on, using what is already buffered of it.
    pub(crate) fn copy(&mut self, mut range: Range<u64>, sink: &mut Sink<'_>) -> Result<()> {
        range.end = range.end.min(self.source.len());
        while range.start < range.end {
            let buffered = self.start..self.start + self.filled as u64;
            let end =
                if buffered.contains(&range.start) { buffered.end } else { range.start + LARGEST_STEP }.min(range.end);
            if !buffered.contains(&range.start) {
                self.source.watch().progress("copying", range.start, self.source.len());
            }
            // Reading ahead pays only while the ranges follow one another.
            let ahead = if range.start.abs_diff(buffered.end) < LARGEST_STEP { Self::AHEAD } else { 0 };
            sink.put(self.get(range.start, (end - range.start) as usize, ahead)?)?;
            range.start = end;
        }
        Ok(())
    }

    /// The first offset in `range` that `find` picks. It sees pieces that overlap by `overlap` bytes.
    pub(crate) fn search(
        &mut self,
        range: Range<u64>,
        overlap: usize,
        mut find: impl FnMut(&[u8]) -> Option<usize>,
    ) -> Result<Option<u64>> {
        let end = range.end.min(self.source.len());
        let (mut at, mut step) = (range.start, 256);
        while at < end {
            let length = step.min(end - at);
            if let Some(index) = find(self.get(at, length as usize + overlap, 4096)?).filter(|&i| (i as u64) < length) {
                return Ok(Some(at + index as u64));
            }
            at += length;
            step = (step * 4).min(LARGEST_STEP);
        }
        Ok(None)
    }

    pub(crate) fn first_nonzero(&mut self, range: Range<u64>) -> Result<Option<u64>> {
        self.search(range, 0, |bytes| if is_zero(bytes) { None } else { bytes.iter().position(|&byte| byte != 0) })
    }

    /// Where the zeros that end `range` begin.
    pub(crate) fn start_of_zeros(&mut self, range: Range<u64>) -> Result<u64> {
        let (mut end, mut step) = (range.end.min(self.source.len()), 256);
        while end > range.start {
            let start = end - step.min(end - range.start);
            let bytes = self.get(start, (end - start) as usize, 0)?;
            if !is_zero(bytes) {
                return Ok(end - bytes.iter().rev().take_while(|&&byte| byte == 0).count() as u64);
            }
            (end, step) = (start, (step * 4).min(LARGEST_STEP));
        }
        Ok(end)
    }
}

/// Without an early exit, so that it is vectorised.
fn is_zero(bytes: &[u8]) -> bool {
    bytes.iter().fold(0, |all, byte| all | byte) == 0
}
