//! Writing a document again from its parsed values, and comparing that with the original.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::document::{Body, Document};
use crate::findings::Result;
use crate::io::{Outputs, Sink, Source, companion};

/// The first byte at which a file and its rewritten form differ.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mismatch {
    /// The original file.
    pub file: PathBuf,
    /// The byte's offset.
    pub offset: u64,
}

/// A writer that compares instead of storing.
struct ByteComparison<'a> {
    original: &'a Source,
    position: u64,
    first_difference: Option<u64>,
    buffer: Vec<u8>,
}

impl Write for ByteComparison<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.first_difference.is_none() {
            self.buffer.resize((self.original.len() - self.position).min(bytes.len() as u64) as usize, 0);
            self.original.read_raw(self.position, &mut self.buffer)?;
            if self.buffer != bytes {
                self.first_difference =
                    Some(self.position + self.buffer.iter().zip(bytes).take_while(|(a, b)| a == b).count() as u64);
            }
            self.position += self.buffer.len() as u64;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn compare(original: &Source, write: impl FnOnce(&mut Sink<'_>) -> Result<()>) -> Result<Option<Mismatch>> {
    let mut comparison = ByteComparison { original, position: 0, first_difference: None, buffer: Vec::new() };
    let mut sink = Sink::new(original.path(), &mut comparison);
    write(&mut sink)?;
    sink.finish()?;
    let too_short = Some(comparison.position).filter(|&end| end < original.len());
    Ok(comparison.first_difference.or(too_short).map(|offset| Mismatch { file: original.path().to_owned(), offset }))
}

impl Document {
    /// Serialises the XMX file, the setup or the header.
    fn write_main(&self, sink: &mut Sink<'_>) -> Result<()> {
        match &self.body {
            Body::Xmx(file) => file.write(sink),
            Body::Xsu(file) => sink.put(&file.setup.to_bytes()?),
            Body::Taffmat(pair) => sink.put(&pair.header.to_bytes()?),
            Body::Unreadable => Err(self.invalid()),
        }
    }

    /// Writes the document as it was parsed.
    pub(crate) fn rewrite(&self, path: &Path, outputs: &mut Outputs) -> Result<()> {
        outputs.with(path, |sink| self.write_main(sink))?;
        match &self.body {
            Body::Taffmat(pair) => outputs.with(&companion(path, "dat"), |sink| pair.write_data(sink)),
            _ => Ok(()),
        }
    }

    /// Writes the document again from its parsed values, and returns the first byte that comes out differently.
    ///
    /// ```
    /// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
    /// # let path = |name| folder.path().join(name);
    /// # xmxkit::synth(&xmxkit::Recipe::default(), path("run7.xmx"), &options)?;
    /// assert!(xmxkit::Document::open(path("run7.xmx"), &options)?.roundtrip()?.is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if the document has errors, and [`Error::Io`](crate::Error::Io).
    pub fn roundtrip(&self) -> Result<Option<Mismatch>> {
        self.require_valid()?;
        match (compare(&self.input.main, |sink| self.write_main(sink))?, &self.body, &self.input.data) {
            (None, Body::Taffmat(pair), Some(data)) => compare(data, |sink| pair.write_data(sink)),
            (mismatch, ..) => Ok(mismatch),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_short_or_long_copy_is_noticed_at_its_byte() {
        let original = Source::memory("a", b"abcdef".to_vec());
        for (copy, offset) in [("abcdef", None), ("abXdef", Some(2)), ("abcd", Some(4)), ("abcdefg", Some(6))] {
            assert_eq!(compare(&original, |sink| sink.put(copy.as_bytes())).unwrap().map(|found| found.offset), offset);
        }
    }
}
