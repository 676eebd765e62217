//! The quick properties of the three readers.

use super::inputs::{format_of, read_as};
use super::verdict::{Verdict, ensure, failed};
use crate::document::Document;
use crate::findings::{Format, Report};

/// The size that [`growth`] gives an input.
pub const GROWN_BYTES: usize = 256 << 10;

pub(super) fn spans_fit(report: &Report) -> Verdict {
    for found in &report.diagnostics {
        let size = report.exhibit(found).map_or(0, |exhibit| exhibit.len);
        let mut ends =
            found.related.iter().map(|other| other.offset + other.length).chain([found.offset + found.length]);
        ensure(ends.all(|end| end <= size), || format!("a span leaves the file of {size} bytes: {found:?}"))?;
    }
    Ok(())
}

/// Spans lie in the file, and a valid file writes back the same.
fn reads(format: Format, bytes: &[u8]) -> Verdict {
    let document = read_as(format, bytes)?;
    spans_fit(document.report())?;
    if document.report().is_valid() { writes_back(&document) } else { Ok(()) }
}

pub(super) fn writes_back(document: &Document) -> Verdict {
    let mismatch = document.roundtrip().map_err(failed)?;
    ensure(mismatch.is_none(), || format!("a valid file writes back differently: {mismatch:?}"))
}

/// The XMX reader's properties.
pub fn xmx(bytes: &[u8]) -> Verdict {
    reads(Format::Xmx, bytes)
}

/// The XSU reader's properties.
pub fn xsu(bytes: &[u8]) -> Verdict {
    reads(Format::Xsu, bytes)
}

/// The TAFFmat reader's properties.
pub fn taffmat(bytes: &[u8]) -> Verdict {
    reads(Format::Taffmat, bytes)
}

/// A file in which one stretch comes again and again, so that work that grows faster than the size stands out. The last
/// four bytes give the stretch's start and length.
fn grown(bytes: &[u8], size: usize) -> Vec<u8> {
    let Some((file, &[a, b, c, d])) = bytes.split_last_chunk().filter(|(file, _)| !file.is_empty()) else {
        return Vec::new();
    };
    let (front, rest) = file.split_at(usize::from(u16::from_le_bytes([a, b])) % file.len());
    let stretch = &rest[..=usize::from(u16::from_le_bytes([c, d])) % rest.len()];
    [front, &stretch.repeat(size.saturating_sub(file.len()) / stretch.len()), rest].concat()
}

/// The readers' properties, on a file that has grown to about this size by repeating a stretch.
pub fn growth_to(bytes: &[u8], size: usize) -> Verdict {
    reads(format_of(bytes), &grown(bytes, size))
}

/// The same at the usual size.
pub fn growth(bytes: &[u8]) -> Verdict {
    growth_to(bytes, GROWN_BYTES)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_input_grows_by_whole_copies_of_its_stretch() {
        let file = grown(b"abcdef\x01\x00\x02\x00", GROWN_BYTES);
        assert!(file.starts_with(b"abcdbcd") && file.ends_with(b"bcdbcdef"));
        assert!((GROWN_BYTES - 2..=GROWN_BYTES).contains(&file.len()));
    }
}
