use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io};

use positioned_io::ReadAt;

use super::input_file::{BECAME_SHORTER, InputFile, Unchecked};
use super::{Watch, steps};
use crate::findings::{Error, Result};

/// How much is copied at a time: it stays in a core's cache between the read and the write.
const COPY_BYTES: u64 = 256 << 10;

/// Bytes that any thread can read by position.
#[derive(Clone)]
pub(crate) struct Source {
    reader: Arc<dyn ReadAt + Send + Sync>,
    /// The file that the bytes come from, if they do.
    file: Option<Arc<InputFile>>,
    len: u64,
    path: PathBuf,
    watch: Watch,
    is_on_disk: bool,
}

impl Source {
    pub(crate) fn open(path: &Path, watch: &Watch) -> Result<Self> {
        let file = Arc::new(watch.before_io().and_then(|()| InputFile::open(path, watch)).map_err(Error::io(path))?);
        let source = Self::of_reader(path, file.clone(), file.len());
        Ok(Self { file: Some(file), is_on_disk: true, ..source.watched(watch) })
    }

    pub(crate) fn memory(path: impl Into<PathBuf>, bytes: Vec<u8>) -> Self {
        let len = bytes.len() as u64;
        Self::of_reader(&path.into(), Arc::new(bytes), len)
    }

    /// All of a stream, from its byte 0 on.
    pub(crate) fn of_stream(path: &Path, mut stream: impl Read + Seek + Send + 'static) -> Result<Self> {
        let len = stream.seek(SeekFrom::End(0)).map_err(Error::io(path))?;
        Ok(Self::of_reader(path, Arc::new(Stream(Mutex::new(stream))), len))
    }

    pub(crate) fn watched(self, watch: &Watch) -> Self {
        Self { watch: watch.clone(), ..self }
    }

    /// A range of it as a source of its own.
    pub(crate) fn slice(&self, range: Range<u64>) -> Self {
        let len = range.end.min(self.len).saturating_sub(range.start);
        self.view(positioned_io::Slice::new(self.clone(), range.start, Some(len)), len)
    }

    /// Bytes that some other reader gives.
    pub(crate) fn of_reader(path: &Path, reader: Arc<dyn ReadAt + Send + Sync>, len: u64) -> Self {
        Self { reader, file: None, len, path: path.to_owned(), watch: Watch::default(), is_on_disk: false }
    }

    /// Other bytes under this source's name and observer.
    pub(crate) fn view(&self, reader: impl ReadAt + Send + Sync + 'static, len: u64) -> Self {
        Self { reader: Arc::new(reader), len, ..self.clone() }
    }

    /// The same bytes under a name that the disk does not know them by.
    pub(crate) fn renamed(self, path: &Path) -> Self {
        Self { path: path.to_owned(), is_on_disk: false, ..self }
    }

    /// Whether the path names these bytes, so that files beside it may belong to them.
    pub(crate) fn is_on_disk(&self) -> bool {
        self.is_on_disk
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn watch(&self) -> &Watch {
        &self.watch
    }

    /// Fails if its file was rewritten, replaced or moved since it was opened.
    ///
    /// Every read sees to it that one file is no mixture. This keeps several files from being of different times.
    pub(crate) fn require_unchanged(&self) -> Result<()> {
        self.file.as_ref().map_or(Ok(()), |file| file.require_unchanged())
    }

    /// Runs a job of many tiny reads, and looks for a change to the file only once, since a look costs as much as a read.
    pub(crate) fn batch(&self, job: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        let is_no_view = |file: &&Arc<InputFile>| std::ptr::addr_eq(Arc::as_ptr(file), Arc::as_ptr(&self.reader));
        let Some(file) = self.file.as_ref().filter(is_no_view) else { return job(self) };
        job(&self.view(Unchecked(file.clone()), self.len))?;
        self.read(0..1).map(drop)
    }

    pub(crate) fn read_raw(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.watch.before_io()?;
        steps::pass(buffer.len());
        self.reader.read_exact_at(offset, buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => io::Error::other(BECAME_SHORTER),
            _ => error,
        })
    }

    /// Fills the whole buffer.
    pub(crate) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.read_raw(offset, buffer).map_err(Error::io(&self.path))
    }

    /// The part of the range that lies in the file. The caller bounds its size.
    pub(crate) fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; range.end.min(self.len).saturating_sub(range.start) as usize];
        self.read_at(range.start.min(self.len), &mut bytes)?;
        Ok(bytes)
    }

    /// Hands a range of any size to `take`, piece by piece.
    pub(crate) fn stream(&self, range: Range<u64>, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut buffer = vec![0; range.end.saturating_sub(range.start).min(COPY_BYTES) as usize];
        for start in range.clone().step_by(COPY_BYTES as usize) {
            let piece = &mut buffer[..(range.end - start).min(COPY_BYTES) as usize];
            self.read_at(start, piece)?;
            take(piece)?;
            if range.end - range.start > COPY_BYTES {
                self.watch.progress("copying", start + piece.len() as u64, self.len);
            }
        }
        Ok(())
    }
}

impl ReadAt for Source {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        self.read_raw(offset.min(self.len), &mut buffer[..length]).map(|()| length)
    }
}

/// A stream has one position, so threads take turns.
struct Stream<R>(Mutex<R>);

impl<R: Read + Seek> ReadAt for Stream<R> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let mut stream = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        stream.seek(SeekFrom::Start(offset))?;
        stream.read(buffer)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} bytes)", self.path.display(), self.len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_fails_if_its_file_is_rewritten_meanwhile_and_keeps_to_its_view() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        io::Write::write_all(&mut file, b"abcd").unwrap();
        file.as_file().set_modified(std::time::UNIX_EPOCH).unwrap();
        let source = Source::open(file.path(), &Watch::default()).unwrap();
        source.slice(2..4).batch(|part| part.read(0..2).map(|bytes| assert_eq!(bytes, b"cd"))).unwrap();
        let rewrite_and_read = |source: &Source| {
            std::fs::write(file.path(), b"wxyz").unwrap();
            assert_eq!(source.read(2..4).unwrap(), b"yz");
            Ok(())
        };
        let Err(Error::Io { source: cause, .. }) = source.batch(rewrite_and_read) else { panic!("it passed") };
        assert!(cause.to_string().contains("changed while it was being read"));
    }
}
