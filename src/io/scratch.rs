//! Bytes that a job puts aside and reads again.

use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::{SpooledData, SpooledTempFile};

use super::close::close;
use super::disk_file::DiskFile;
use super::{Source, Watch};
use crate::findings::{Error, Result};

const IN_MEMORY_BYTES: usize = 4 << 20;

/// In memory while it is small, and then a file without a name, which not even a crash leaves behind.
pub(crate) struct Scratch {
    file: SpooledTempFile,
    len: u64,
    folder: PathBuf,
    watch: Watch,
}

impl Scratch {
    pub(crate) fn new(folder: &Path, watch: &Watch) -> Self {
        let file = tempfile::spooled_tempfile_in(IN_MEMORY_BYTES, folder);
        Self { file, len: 0, folder: folder.to_owned(), watch: watch.clone() }
    }

    /// Returns where the bytes lie.
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        self.watch.before_io().and_then(|()| self.file.write_all(bytes)).map_err(Error::io(&self.folder))?;
        self.len += bytes.len() as u64;
        Ok(self.len - bytes.len() as u64)
    }

    pub(crate) fn into_source(self) -> Result<Source> {
        let source = Source::memory(&self.folder, Vec::new()).watched(&self.watch);
        match self.file.into_inner() {
            SpooledData::InMemory(bytes) => Ok(source.view(bytes.into_inner(), self.len)),
            SpooledData::OnDisk(file) => {
                // What a full share did not take would read as zeros. It owns up when any handle is closed.
                file.try_clone().and_then(|twin| close(twin, &self.folder)).map_err(Error::io(&self.folder))?;
                Ok(source.view(DiskFile(file), self.len))
            }
        }
    }
}
