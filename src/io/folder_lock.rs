//! One job at a time gives its outputs their names in a folder.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::Watch;
use super::identity::is_named;
use crate::findings::{Error, Result};

const NAME: &str = ".xmxkit.lock";
/// A job holds the lock only while it renames.
const PATIENCE: Duration = Duration::from_secs(20);
const PAUSE: Duration = Duration::from_millis(5);
/// What the file holds if its being there is all the lock that there is.
const WITHOUT_SYSTEM_LOCK: &[u8] = b"xmxkit is naming its outputs. Remove this file if no xmxkit runs.\n";

/// A hidden file, under the system's lock, which tells a job that runs from one that was killed.
///
/// Where a file system has no locks, whoever made the file holds it, and nobody takes it over.
pub(super) struct FolderLock {
    path: PathBuf,
    _file: File,
}

impl FolderLock {
    pub(super) fn take(folder: &Path, watch: &Watch) -> Result<Self> {
        Self::take_within(PATIENCE, folder, watch)
    }

    fn take_within(patience: Duration, folder: &Path, watch: &Watch) -> Result<Self> {
        let (path, began) = (folder.join(NAME), Instant::now());
        loop {
            if let Some(file) = watch.before_io().and_then(|()| attempt(&path)).map_err(Error::io(&path))? {
                return Ok(Self { path, _file: file });
            }
            if began.elapsed() >= patience {
                let why = "another run is writing into this folder; if none is, remove this file";
                return Err(Error::io(&path)(io::Error::new(ErrorKind::TimedOut, why)));
            }
            std::thread::sleep(PAUSE);
        }
    }
}

/// `None` while another job has it.
fn attempt(path: &Path) -> io::Result<Option<File>> {
    let mut file = match File::create_new(path) {
        Ok(file) => file,
        Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(abandoned(path)),
        // That is what Windows says of a file that is being removed.
        Err(error) if cfg!(windows) && error.kind() == ErrorKind::PermissionDenied => return Ok(None),
        Err(error) => return Err(error),
    };
    match file.try_lock() {
        // Another job may have taken it for abandoned, and be done with it already.
        Ok(()) => Ok(is_named(&file, path).then_some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(_)) => {
            // Only for a job on another machine, which may have locks. A full disk is no reason to leave the file.
            let _ = file.write_all(WITHOUT_SYSTEM_LOCK);
            Ok(Some(file))
        }
    }
}

/// The file of a job that was killed, locked anew.
fn abandoned(path: &Path) -> Option<File> {
    fs::symlink_metadata(path).ok().filter(|found| found.is_file() && found.len() == 0)?;
    // NFS locks only what is open for writing, and another user's file may not be.
    let file = File::options().read(true).write(true).open(path).or_else(|_| File::open(path)).ok()?;
    (file.try_lock().is_ok() && is_named(&file, path)).then_some(file)
}

impl Drop for FolderLock {
    /// The name goes while the lock is held, so that no other job's file is removed.
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_once(folder: &Path) -> Result<FolderLock> {
        FolderLock::take_within(Duration::ZERO, folder, &Watch::default())
    }

    #[test]
    fn one_job_holds_it_at_a_time_and_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let held = at_once(folder.path()).unwrap();
        assert!(at_once(folder.path()).is_err());
        drop(held);
        at_once(folder.path()).unwrap();
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn a_killed_jobs_file_is_taken_over_unless_it_had_no_system_lock() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(NAME), "").unwrap();
        at_once(folder.path()).unwrap();
        fs::write(folder.path().join(NAME), WITHOUT_SYSTEM_LOCK).unwrap();
        assert!(at_once(folder.path()).err().unwrap().to_string().contains("remove this file"));
    }
}
