//! A file with some edits, seen without copying it.

use std::io;
use std::ops::Range;

use positioned_io::ReadAt;

use crate::io::Source;

/// Bytes that take the place of a range.
#[derive(Debug, Clone)]
pub(crate) struct Splice {
    pub(crate) range: Range<u64>,
    pub(crate) bytes: Vec<u8>,
}

struct Spliced {
    source: Source,
    /// In file order, and apart from each other.
    splices: Vec<Splice>,
}

pub(crate) fn spliced(source: &Source, mut splices: Vec<Splice>) -> Source {
    splices.sort_by_key(|splice| splice.range.start);
    let len = splices
        .iter()
        .fold(source.len(), |len, splice| len + splice.bytes.len() as u64 - (splice.range.end - splice.range.start));
    source.view(Spliced { source: source.clone(), splices }, len)
}

impl ReadAt for Spliced {
    fn read_at(&self, mut offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let end = Splice { range: self.source.len()..self.source.len(), bytes: Vec::new() };
        let mut kept_from = 0;
        for Splice { range, bytes } in self.splices.iter().chain([&end]) {
            let kept = range.start - kept_from;
            if offset < kept {
                let length = (kept - offset).min(buffer.len() as u64) as usize;
                return self.source.read_raw(kept_from + offset, &mut buffer[..length]).map(|()| length);
            } else if offset - kept < bytes.len() as u64 {
                return bytes.read_at(offset - kept, buffer);
            }
            (offset, kept_from) = (offset - kept - bytes.len() as u64, range.end);
        }
        Ok(0)
    }
}
