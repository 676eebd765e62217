//! A file that another program may change while it is read.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use positioned_io::ReadAt;

use super::Watch;
use super::disk_file::DiskFile;
use super::fingerprints::{Fingerprint, Fingerprints};
use super::identity::is_named;
use super::stamp::Stamp;
use crate::findings::{Error, Result};

pub(super) const BECAME_SHORTER: &str = "the file became shorter while it was being read";
const REWRITTEN: &str = "the file was changed while it was being read";
const REPLACED: &str = "the file was replaced or moved while it was being read";

/// How much is read at once when a file is opened. Most headers are no longer.
const START_BYTES: usize = 4096;
/// An append moves a file's time first, and its size within this long.
const APPEND_TIME: Duration = Duration::from_millis(50);

/// All its reads are of one state of the file: a read fails once the file is rewritten. Growth is only warned of.
pub(super) struct InputFile {
    file: DiskFile,
    path: PathBuf,
    watch: Watch,
    opened: Stamp,
    fingerprints: Fingerprints,
    changes: Mutex<Changes>,
}

/// What has been seen to happen to the file.
struct Changes {
    count: u64,
    latest: Stamp,
    /// When all fingerprints were last compared.
    compared: Stamp,
    is_rewritten: bool,
}

fn warn_of_growth(path: &Path, watch: &Watch) {
    watch.warn(&format!("{} grew while it was being read, so the result may lack its end", path.display()));
}

impl InputFile {
    pub(super) fn open(path: &Path, watch: &Watch) -> io::Result<Self> {
        // Asked before opening, because opening a named pipe waits for a writer.
        let metadata = fs::metadata(path)?;
        if !metadata.is_file() {
            let why = if metadata.is_dir() { "is a folder, not a file" } else { "not a regular file" };
            return Err(io::Error::other(why));
        }
        let (file, fingerprints) = (DiskFile(File::open(path)?), Fingerprints::default());
        let mut opened = Stamp::from(file.0.metadata()?);
        // Without this, a longer file that takes its place before the first read would pass for growth. If it cannot
        // be read, that is for the job to find.
        let mut start = [0; START_BYTES];
        if let Ok(count) = file.read_at(0, &mut start) {
            fingerprints.add(0, &start[..count]);
        }
        let now = Stamp::from(file.0.metadata()?);
        if now.len > opened.len {
            warn_of_growth(path, watch);
            opened = now;
        }
        let changes = Mutex::new(Changes { count: 0, latest: opened, compared: opened, is_rewritten: false });
        Ok(Self { file, path: path.to_owned(), watch: watch.clone(), opened, fingerprints, changes })
    }

    /// Its size when it was opened.
    pub(super) fn len(&self) -> u64 {
        self.opened.len
    }

    /// The count of bytes read, and their fingerprint.
    fn read_unchecked(&self, offset: u64, buffer: &mut [u8]) -> io::Result<(usize, Fingerprint)> {
        let count = self.file.read_at(offset, buffer)?;
        Ok((count, self.fingerprints.add(offset, &buffer[..count])))
    }

    fn stamp(&self) -> io::Result<Stamp> {
        self.file.0.metadata().map(Stamp::from)
    }

    /// Fails if the file was rewritten since it was opened, or if its name now leads elsewhere.
    pub(super) fn require_unchanged(&self) -> Result<()> {
        let look = || {
            let now = self.stamp()?;
            let looks_alike = fs::metadata(&self.path).is_ok_and(|named| Stamp::from(named) == now);
            if !looks_alike && !is_named(&self.file.0, &self.path) {
                return Err(io::Error::other(REPLACED));
            }
            if now == self.opened { Ok(()) } else { self.judge_change(None) }
        };
        look().map_err(Error::io(&self.path))
    }

    fn is_overwritten_at(&self, now: Stamp) -> bool {
        now.len == self.opened.len && now.modified != self.opened.modified
    }

    /// For a file whose stamp has moved. `read` is the read that noticed it, if one did.
    fn judge_change(&self, read: Option<Fingerprint>) -> io::Result<()> {
        let mut changes = self.changes.lock().unwrap_or_else(PoisonError::into_inner);
        let mut now = self.stamp()?;
        if self.is_overwritten_at(now) && !changes.is_rewritten {
            std::thread::sleep(APPEND_TIME);
            now = self.stamp()?;
        }
        // What is left of a file that was only cut can still be read, but no job may end well on it.
        if now.len < self.opened.len && read.is_none() {
            return Err(io::Error::other(BECAME_SHORTER));
        }
        changes.count += u64::from(now != changes.latest);
        // A file that is still being recorded changes between any two reads, so it is compared ever more seldom.
        let may_skip = read.is_some() && changes.latest.len > self.opened.len && !changes.count.is_power_of_two();
        let is_due = now != changes.compared && !may_skip;
        changes.is_rewritten = changes.is_rewritten
            || self.is_overwritten_at(now)
            // Another thread may have compared the others before this one was among them.
            || !read.map_or(Ok(true), |read| read.matches(&self.file, now.len))?
            || is_due && !self.fingerprints.all_match(&self.file, now.len)?;
        if changes.is_rewritten {
            return Err(io::Error::other(REWRITTEN));
        }
        if now.len > self.opened.len && changes.latest.len <= self.opened.len {
            warn_of_growth(&self.path, &self.watch);
        }
        changes.latest = now;
        if is_due {
            changes.compared = now;
        }
        Ok(())
    }
}

impl ReadAt for InputFile {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let (count, read) = self.read_unchecked(offset, buffer)?;
        // A write moves the stamp before it changes a byte, so an old stamp after the read vouches for it.
        if self.stamp()? != self.opened {
            self.judge_change(Some(read))?;
        }
        Ok(count)
    }
}

/// Reads that leave it to the next ordinary one to vouch for them.
pub(super) struct Unchecked(pub(super) Arc<InputFile>);

impl ReadAt for Unchecked {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_unchecked(offset, buffer).map(|(count, _)| count)
    }
}
