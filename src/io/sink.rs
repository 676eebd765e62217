//! Writing a file from front to back.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Source;
use crate::findings::{Error, Result};

/// Smaller writes are gathered into one of this size.
const BUFFER_BYTES: usize = 256 << 10;

/// A buffered writer whose errors name its file.
pub(crate) struct Sink<'a> {
    writer: Box<dyn Write + Send + 'a>,
    buffer: Vec<u8>,
    path: PathBuf,
    position: u64,
}

impl<'a> Sink<'a> {
    pub(crate) fn new(path: &Path, writer: impl Write + Send + 'a) -> Self {
        Self { writer: Box::new(writer), buffer: Vec::new(), path: path.to_owned(), position: 0 }
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    pub(crate) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.position += bytes.len() as u64;
        if bytes.len() >= BUFFER_BYTES / 4 {
            self.drain()?;
            return self.writer.write_all(bytes).map_err(Error::io(&self.path));
        }
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER_BYTES { self.drain() } else { Ok(()) }
    }

    pub(crate) fn copy(&mut self, source: &Source) -> Result<()> {
        source.stream(0..source.len(), |bytes| self.put(bytes))
    }

    fn drain(&mut self) -> Result<()> {
        self.writer.write_all(&self.buffer).map_err(Error::io(&self.path))?;
        self.buffer.clear();
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.drain()?;
        self.writer.flush().map_err(Error::io(&self.path))
    }
}
