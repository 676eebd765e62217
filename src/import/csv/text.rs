//! A table's file as bytes in which digits and separators are ASCII, whatever its encoding.

use std::ops::Range;

use crate::findings::{Error, Result};
use crate::import::mistake;
use crate::io::Source;
use crate::text::{Encoding, Guess};

/// A row of the most columns has some hundred kilobytes.
pub(super) const LONGEST_LINE: u64 = 256 << 10;
/// The header and the first rows lie within this many characters.
const FRONT: u64 = 2 * LONGEST_LINE;
pub(super) const MOST_FRONT_LINES: usize = 1000;
/// In Windows-1252, which is what UTF-16 is narrowed to as far as numbers go.
pub(super) const NO_BREAK_SPACE: u8 = 0xa0;

/// Offsets count from behind the byte-order mark, and in UTF-16 by its units.
pub(super) struct CsvText {
    source: Source,
    pub(super) encoding: Encoding,
    /// Another encoding that is nearly as plausible.
    pub(super) rival: Option<Encoding>,
    mark: u64,
}

fn narrowed(unit: u16) -> u8 {
    match unit {
        ..0x80 => unit as u8,
        0xa0 | 0x202f => NO_BREAK_SPACE,
        0x2212 => b'-',
        _ => 0xff,
    }
}

pub(super) fn line_end(bytes: &[u8]) -> Option<usize> {
    memchr::memchr2(b'\n', b'\r', bytes)
}

impl CsvText {
    pub(super) fn open(source: &Source, chosen: Option<Encoding>) -> Result<Self> {
        let head = source.read(0..FRONT)?;
        let (encoding, rival, mark) = match (Encoding::announced(&head), chosen) {
            (Some((encoding, mark)), _) => (encoding, None, mark as u64),
            (None, Some(encoding)) => (encoding, None, 0),
            (None, None) => {
                let whole_lines = memchr::memrchr2(b'\n', b'\r', &head).filter(|_| source.len() > FRONT);
                let cells = head[..whole_lines.unwrap_or(head.len())].split(|byte| b"\r\n\t;,\"".contains(byte));
                let Guess { encoding, rival } = Guess::of(&cells.filter(|cell| !cell.is_ascii()).collect::<Vec<_>>());
                (encoding, rival, 0)
            }
        };
        Ok(Self { source: source.clone(), encoding, rival, mark })
    }

    pub(super) fn source(&self) -> &Source {
        &self.source
    }

    fn unit(&self) -> u64 {
        if self.encoding.is_utf16() { 2 } else { 1 }
    }

    pub(super) fn len(&self) -> u64 {
        (self.source.len() - self.mark) / self.unit()
    }

    fn in_file(&self, span: Range<u64>) -> Range<u64> {
        let place = |offset: u64| self.mark + offset.min(self.len()) * self.unit();
        place(span.start)..place(span.end.max(span.start))
    }

    pub(super) fn read(&self, span: Range<u64>, bytes: &mut Vec<u8>) -> Result<()> {
        let place = self.in_file(span);
        bytes.resize((place.end - place.start) as usize, 0);
        self.source.read_at(place.start, bytes)?;
        if self.encoding.is_utf16() {
            let unit = if self.encoding == Encoding::Utf16Le { u16::from_le_bytes } else { u16::from_be_bytes };
            *bytes = bytes.as_chunks().0.iter().map(|&pair| narrowed(unit(pair))).collect();
        }
        Ok(())
    }

    /// What a span really says.
    pub(super) fn decode(&self, span: Range<u64>) -> Result<String> {
        Ok(self.encoding.decode(&self.source.read(self.in_file(span))?).into_owned())
    }

    /// The first lines, whole.
    pub(super) fn front(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read(0..FRONT, &mut bytes)?;
        let ends = memchr::memchr2_iter(b'\n', b'\r', &bytes);
        let mut ends = ends.filter(|&at| at > 0 && !b"\r\n".contains(&bytes[at - 1]));
        let last_whole = || memchr::memrchr2(b'\n', b'\r', &bytes).filter(|_| self.len() > FRONT);
        let end = ends.nth(MOST_FRONT_LINES).or_else(last_whole).unwrap_or(bytes.len());
        bytes.truncate(end);
        Ok(bytes)
    }

    /// The first offset from `from` on, and within `reach`, at which `find` finds something.
    pub(super) fn search(&self, from: u64, reach: u64, find: impl Fn(&[u8]) -> Option<usize>) -> Result<Option<u64>> {
        const STEP: u64 = 8 << 10;
        let mut bytes = Vec::new();
        for start in (from..self.len().min(from.saturating_add(reach))).step_by(STEP as usize) {
            self.read(start..start + STEP, &mut bytes)?;
            if let Some(within) = find(&bytes) {
                return Ok(Some(start + within as u64));
            }
        }
        Ok(None)
    }

    /// The first end of a line from this offset on, or the end of the text.
    pub(super) fn line_end_from(&self, offset: u64) -> Result<u64> {
        match self.search(offset, LONGEST_LINE, line_end)? {
            Some(end) => Ok(end),
            None if offset + LONGEST_LINE >= self.len() => Ok(self.len()),
            None => Err(self.mistake(offset..offset + 1, format!("a line has over {LONGEST_LINE} characters"), None)),
        }
    }

    pub(super) fn mistake(&self, span: Range<u64>, message: String, help: Option<&str>) -> Error {
        mistake::at(&self.source, Some(self.encoding), self.in_file(span), message, help)
    }
}
