//! Hashes of what has been read of a file, which tell later whether those bytes are still there.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use positioned_io::ReadAt;
use xxhash_rust::xxh3::xxh3_64;

/// Reads are hashed whole until they add up to this. To hash all of a large file would slow every job.
const WHOLLY_HASHED_BYTES: u64 = 32 << 20;
/// How much is hashed of each later read.
const SAMPLE_BYTES: usize = 512;
/// At this count every second one is dropped, so that the rest stay spread over all reads.
const MOST_FINGERPRINTS: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Fingerprint {
    offset: u64,
    length: usize,
    hash: u64,
}

impl Fingerprint {
    /// Bytes past the file's `len` tell nothing.
    pub(super) fn matches(&self, file: &impl ReadAt, len: u64) -> io::Result<bool> {
        if self.offset + self.length as u64 > len {
            return Ok(true);
        }
        let mut bytes = vec![0; self.length];
        file.read_exact_at(self.offset, &mut bytes).map(|()| xxh3_64(&bytes) == self.hash)
    }
}

#[derive(Default)]
pub(super) struct Fingerprints {
    bytes_read: AtomicU64,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    all: Vec<Fingerprint>,
    reads: u64,
    halvings: u32,
}

impl Fingerprints {
    /// Notes one read.
    pub(super) fn add(&self, offset: u64, bytes: &[u8]) -> Fingerprint {
        let total = self.bytes_read.fetch_add(bytes.len() as u64, Ordering::Relaxed) + bytes.len() as u64;
        let length = if total <= WHOLLY_HASHED_BYTES { bytes.len() } else { bytes.len().min(SAMPLE_BYTES) };
        let fingerprint = Fingerprint { offset, length, hash: xxh3_64(&bytes[..length]) };
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if kept.all.len() == MOST_FINGERPRINTS {
            kept.all = kept.all.iter().step_by(2).copied().collect();
            kept.halvings += 1;
        }
        if kept.reads.is_multiple_of(1 << kept.halvings) {
            kept.all.push(fingerprint);
        }
        kept.reads += 1;
        fingerprint
    }

    pub(super) fn all_match(&self, file: &impl ReadAt, len: u64) -> io::Result<bool> {
        for fingerprint in &self.kept.lock().unwrap_or_else(PoisonError::into_inner).all {
            if !fingerprint.matches(file, len)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_are_kept_of_many_reads_and_they_cover_the_whole_file() {
        let (file, fingerprints) = (vec![7_u8; 100_000], Fingerprints::default());
        for offset in 0..file.len() {
            fingerprints.add(offset as u64, &file[offset..=offset]);
        }
        assert!(fingerprints.kept.lock().unwrap().all.len() <= MOST_FINGERPRINTS);
        assert!(fingerprints.all_match(&file, 100_000).unwrap());
        for start in [0, 50_000, 99_900] {
            let mut changed = file.clone();
            changed[start..start + 100].fill(8);
            assert!(!fingerprints.all_match(&changed, 100_000).unwrap());
        }
    }
}
