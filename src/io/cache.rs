//! Many small reads near each other, as few large ones. On a share each read is a round trip.

use std::io;
use std::sync::{Mutex, PoisonError};

use positioned_io::ReadAt;

use super::Source;

const PAGE_BYTES: u64 = 32 << 10;
const SLOTS: u64 = 128;

/// The number of a page, and its bytes.
type Page = (u64, Vec<u8>);

struct Cache {
    source: Source,
    /// Each has one of the pages whose number leaves its own as the remainder.
    slots: Vec<Mutex<Option<Page>>>,
}

impl ReadAt for Cache {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.len() as u64 >= 2 * PAGE_BYTES || offset >= self.source.len() {
            return ReadAt::read_at(&self.source, offset, buffer);
        }
        let (page, start) = (offset / PAGE_BYTES, offset / PAGE_BYTES * PAGE_BYTES);
        let mut slot = self.slots[page as usize % self.slots.len()].lock().unwrap_or_else(PoisonError::into_inner);
        let bytes = match slot.take() {
            Some((own, bytes)) if own == page => bytes,
            old => {
                let mut bytes = old.unwrap_or_default().1;
                bytes.resize(PAGE_BYTES.min(self.source.len() - start) as usize, 0);
                self.source.read_raw(start, &mut bytes)?;
                bytes
            }
        };
        let rest = &slot.insert((page, bytes)).1[(offset - start) as usize..];
        let length = rest.len().min(buffer.len());
        buffer[..length].copy_from_slice(&rest[..length]);
        Ok(length)
    }
}

impl Source {
    /// The same bytes, of which up to 4 MiB are kept once they were read.
    pub(crate) fn cached(&self) -> Self {
        let slots = (0..self.len().div_ceil(PAGE_BYTES).min(SLOTS)).map(|_| Mutex::default()).collect();
        // The observer hears of the reads that reach the source.
        Self::of_reader(self.path(), std::sync::Arc::new(Cache { source: self.clone(), slots }), self.len())
    }
}
