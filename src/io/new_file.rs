//! One output while it is written.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use positioned_io::WriteAt;

use super::close::{close, sync};
use super::{Watch, folder_of};
use crate::findings::{Error, Result};

pub(super) type SharedBytes = Arc<Mutex<Vec<u8>>>;

pub(super) enum NewFile {
    /// `path` is the name that it will get.
    Disk {
        file: File,
        path: PathBuf,
        watch: Watch,
    },
    Memory(SharedBytes),
    Closed,
}

fn already_closed() -> io::Error {
    io::Error::other("the file is already closed")
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Disk { file, watch, .. } => watch.before_io().and_then(|()| file.write(bytes)),
            Self::Memory(all) => all.lock().unwrap_or_else(PoisonError::into_inner).write(bytes),
            Self::Closed => Err(already_closed()),
        }
    }

    /// Ends the file.
    fn flush(&mut self) -> io::Result<()> {
        let Self::Disk { file, path, .. } = std::mem::replace(self, Self::Closed) else { return Ok(()) };
        // A file that replaces another is on the disk first, so that a power failure cannot take both.
        if path.exists() {
            sync(&file)?;
        }
        close(file, folder_of(&path))
    }
}

/// A new file that is written by position, so that one pass over a recording can fill a region for each channel.
pub(crate) struct Places {
    file: NewFile,
    path: PathBuf,
}

impl Places {
    pub(super) fn new(path: &Path, file: NewFile) -> Self {
        Self { file, path: path.to_owned() }
    }

    pub(crate) fn put(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        match &mut self.file {
            NewFile::Disk { file, watch, .. } => watch.before_io().and_then(|()| file.write_all_at(offset, bytes)),
            NewFile::Memory(all) => all.lock().unwrap_or_else(PoisonError::into_inner).write_all_at(offset, bytes),
            NewFile::Closed => Err(already_closed()),
        }
        .map_err(Error::io(&self.path))
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.file.flush().map_err(Error::io(&self.path))
    }
}
