//! How one string of bytes stands for a document's files.

use std::path::Path;

use super::verdict::{Verdict, failed};
use crate::document::{Document, Input, Options};
use crate::findings::Format;
use crate::io::{Source, file_name};

/// Stands between a header and its data, or a dump and its samples, so that one input holds both.
pub const SEPARATOR: &[u8] = b"\x1cDATA\x1c";
/// How much of an input's start tells a TAFFmat header.
const HEAD_BYTES: usize = 64;

pub(super) fn split(bytes: &[u8]) -> (Vec<u8>, Option<Vec<u8>>) {
    match memchr::memmem::find(bytes, SEPARATOR) {
        Some(at) => (bytes[..at].to_vec(), Some(bytes[at + SEPARATOR.len()..].to_vec())),
        None => (bytes.to_vec(), None),
    }
}

/// A document's files as one input.
pub(crate) fn joined(input: &Input) -> crate::Result<Vec<u8>> {
    Ok(input.sources().map(|source| source.read(0..u64::MAX)).collect::<crate::Result<Vec<_>>>()?.join(SEPARATOR))
}

/// The format that an input is tried as, in the targets that take all three. It asks little, so that a damaged start
/// stays with its format.
pub(super) fn format_of(bytes: &[u8]) -> Format {
    if bytes.starts_with(b"PC") {
        Format::Xsu
    } else if crate::taffmat::looks_like_header(&bytes[..bytes.len().min(HEAD_BYTES)]) {
        Format::Taffmat
    } else {
        Format::Xmx
    }
}

/// Reads an input under a name of this format.
pub(super) fn read_as(format: Format, bytes: &[u8]) -> Result<Document, String> {
    let (main, data) = if format == Format::Taffmat { split(bytes) } else { (bytes.to_vec(), None) };
    let input = Input {
        data: data.map(|data| Source::memory("a.dat", data)),
        ..Input::single(Source::memory(format!("a.{}", format.extension()), main))
    };
    Document::read(input, &Options::default()).map_err(failed)
}

pub(super) fn read_any(bytes: &[u8]) -> Result<Document, String> {
    read_as(format_of(bytes), bytes)
}

/// The extension of a document's main file.
pub(super) fn extension_of(document: &Document) -> &'static str {
    document.report().format.map_or("xmx", Format::extension)
}

/// Writes files that a property has made into `$XMXKIT_FUZZ_KEEP/name`, if that is set, so that a finding can be studied.
pub(super) fn keep(input: &Input, name: &str) -> Verdict {
    let Some(folder) = std::env::var_os("XMXKIT_FUZZ_KEEP").map(|parent| Path::new(&parent).join(name)) else {
        return Ok(());
    };
    input.sources().try_for_each(|source| {
        let (path, bytes) = (folder.join(file_name(source.path())), source.read(0..u64::MAX).map_err(failed)?);
        let written = std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&path, bytes));
        written.map_err(|error| format!("cannot keep {}: {error}", path.display()))
    })
}
