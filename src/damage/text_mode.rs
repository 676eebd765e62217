//! Undoing a transfer in text mode, which turns every LF byte into CR LF.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use positioned_io::ReadAt;

use crate::findings::{Diagnostic, Error, Result};
use crate::io::{Source, Window};
use crate::text::plural;

const PAGE: u64 = 8 << 10;

/// The bytes after a transfer in text mode.
pub(crate) fn copied_as_text(bytes: &[u8]) -> Vec<u8> {
    bytes.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}

/// A file in which every LF follows a CR, seen without those CRs.
#[derive(Debug, Clone)]
pub(crate) struct TextModeCopy {
    damaged: Source,
    /// For each page of the damaged file, and for its end, the offset in the restored one.
    restored_starts: Arc<[u64]>,
    /// Where the first added CR is.
    first: u64,
}

impl TextModeCopy {
    /// `None` if the file has a bare LF, or no LF at all.
    pub(crate) fn detect(damaged: &Source) -> Result<Option<Self>> {
        let (mut starts, mut first, mut added) = (Vec::new(), None, 0);
        let mut window = Window::new(damaged);
        for start in (0..damaged.len()).step_by(PAGE as usize) {
            starts.push(start - added);
            let page = window.get(start, PAGE as usize + 1, Window::AHEAD)?;
            if start == 0 && page[0] == b'\n' {
                return Ok(None);
            }
            for before_lf in memchr::memchr_iter(b'\n', &page[1..]) {
                if page[before_lf] != b'\r' {
                    return Ok(None);
                }
                first.get_or_insert(start + before_lf as u64);
                added += 1;
            }
        }
        starts.push(damaged.len() - added);
        Ok(first.map(|first| Self { damaged: damaged.clone(), restored_starts: starts.into(), first }))
    }

    fn restored_len(&self) -> u64 {
        self.restored_starts.last().copied().unwrap_or(0)
    }

    pub(crate) fn added(&self) -> u64 {
        self.damaged.len() - self.restored_len()
    }

    pub(crate) fn diagnostic(&self) -> Diagnostic {
        let message =
            format!("the file was copied as text: every LF became CR LF, which added {}", plural(self.added(), "byte"));
        Diagnostic::new(crate::findings::rule::file::TEXT_MODE, self.first..self.first + 1, message)
            .label("the first added CR")
            .help("nothing is lost; transfer such files in binary mode")
            .repair("takes the added bytes out")
    }

    pub(crate) fn restored(&self) -> Source {
        self.damaged.view(self.clone(), self.restored_len())
    }

    /// A page of the damaged file, and the indexes of its added CRs.
    fn page(&self, page: usize) -> io::Result<(Vec<u8>, Vec<usize>)> {
        let start = page as u64 * PAGE;
        let mut bytes = vec![0; (self.damaged.len() - start).min(PAGE + 1) as usize];
        self.damaged.read_raw(start, &mut bytes)?;
        let added = memchr::memchr_iter(b'\n', &bytes[1..]).collect();
        bytes.truncate(PAGE as usize);
        Ok((bytes, added))
    }

    fn page_holding(&self, restored: u64) -> usize {
        self.restored_starts.partition_point(|&start| start <= restored) - 1
    }

    /// Where a span of the restored file lies in the damaged one. An added CR goes with the byte before it.
    pub(crate) fn damaged_span(&self, span: Range<u64>) -> Result<Range<u64>> {
        let place = |restored: u64| {
            if restored == 0 || restored >= self.restored_len() {
                return Ok(if restored == 0 { 0 } else { self.damaged.len() });
            }
            let page = self.page_holding(restored);
            let (_, added) = self.page(page).map_err(Error::io(self.damaged.path()))?;
            let index = (restored - self.restored_starts[page]) as usize;
            Ok(page as u64 * PAGE + added.iter().fold(index, |index, &cr| index + usize::from(cr <= index)) as u64)
        };
        Ok(place(span.start)?..place(span.end)?)
    }

    /// Restored offsets that surely include the byte at this offset of the damaged file.
    pub(crate) fn restored_around(&self, damaged: u64) -> Range<u64> {
        let start = |page: u64| self.restored_starts.get(page as usize).copied().unwrap_or(self.restored_len());
        start(damaged / PAGE).saturating_sub(1)..start(damaged / PAGE + 1) + 1
    }
}

impl ReadAt for TextModeCopy {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if offset >= self.restored_len() {
            return Ok(0);
        }
        let page = self.page_holding(offset);
        let (bytes, added) = self.page(page)?;
        let mut kept = Vec::with_capacity(bytes.len());
        let mut from = 0;
        for end in added.into_iter().chain([bytes.len()]) {
            kept.extend_from_slice(bytes.get(from..end).unwrap_or_default());
            from = end + 1;
        }
        kept.read_at(offset - self.restored_starts[page], buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_original_comes_back_across_pages() {
        let mut random = fastrand::Rng::with_seed(1);
        let original: Vec<u8> = (0..40_000).map(|_| [b'\n', b'\r', b'a'][random.usize(..3)]).collect();
        let damaged: Vec<u8> =
            original.iter().flat_map(|&b| if b == b'\n' { vec![b'\r', b] } else { vec![b] }).collect();
        let copy = TextModeCopy::detect(&Source::memory("a", damaged.clone())).unwrap().unwrap();
        assert_eq!(copy.restored().read(0..u64::MAX).unwrap(), original);
        for at in (1..original.len()).step_by(97) {
            let span = copy.damaged_span(at as u64..at as u64 + 1).unwrap();
            assert_eq!(damaged[span.start as usize], original[at]);
            assert!(copy.restored_around(span.start).contains(&(at as u64)));
        }
    }

    #[test]
    fn one_bare_line_feed_rules_it_out() {
        for bytes in [&b"a\r\nb\n"[..], b"\n\r\n", b"abc"] {
            assert!(TextModeCopy::detect(&Source::memory("a", bytes.to_vec())).unwrap().is_none());
        }
    }
}
