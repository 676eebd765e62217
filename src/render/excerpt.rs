//! The bytes of a finding as a few rows of harmless text: hex with true offsets, or a header's line.

use std::fmt::Write;
use std::ops::Range;

use crate::findings::{Diagnostic, Exhibit, Result};
use crate::io::Source;
use crate::text::{Encoding, plural, printable};

/// A story may have many places. Its JSON lists them, and only the first few are drawn.
const MOST_DRAWN: usize = 3;
const ROW: u64 = 16;
/// Characters of a long line that are shown before a span, and at most of it and after it.
const CONTEXT: usize = 36;
const MOST_MARKED: usize = 56;

pub(super) struct Underline {
    /// Bytes of the excerpt's text.
    pub(super) span: Range<usize>,
    pub(super) label: Option<String>,
    pub(super) is_primary: bool,
}

#[derive(Default)]
pub(super) struct HexExcerpt {
    pub(super) text: String,
    /// In the order of the text.
    pub(super) marks: Vec<Underline>,
    /// The offset of the next hex row, if the text ends with one.
    next_row: Option<u64>,
}

struct ExcerptPlace {
    span: Range<u64>,
    label: Option<String>,
    is_primary: bool,
}

impl HexExcerpt {
    pub(super) fn of(diagnostic: &Diagnostic, exhibit: &Exhibit) -> Result<Self> {
        let related = diagnostic.related.iter().take(MOST_DRAWN).map(|other| ExcerptPlace {
            span: other.offset..other.offset + other.length,
            label: Some(other.label.clone()),
            is_primary: false,
        });
        let mut places: Vec<_> = related
            .chain([ExcerptPlace { span: diagnostic.span(), label: diagnostic.label.clone(), is_primary: true }])
            .collect();
        places.sort_by_key(|place| place.span.start);
        let (mut excerpt, source) =
            (Self::default(), Source::of_reader(&exhibit.path, exhibit.bytes.clone(), exhibit.len));
        for place in places.into_iter().filter(|_| exhibit.len > 0) {
            match exhibit.text {
                Some(encoding) => excerpt.add_line(&source, encoding, place)?,
                None => excerpt.add_rows(&source, place)?,
            }
        }
        Ok(excerpt)
    }

    /// The row before the span, and the one that it starts in.
    fn add_rows(&mut self, source: &Source, ExcerptPlace { span, mut label, is_primary }: ExcerptPlace) -> Result<()> {
        let (start, length) = (span.start.min(source.len()), span.end - span.start);
        // Rows start at multiples of 16, unless that would break a short field in two.
        let row = if length <= ROW && start % ROW + length > ROW { start } else { start - start % ROW };
        if length > ROW {
            label = Some(format!(
                "{}{} in all",
                label.map(|label| label + "; ").unwrap_or_default(),
                plural(length, "byte")
            ));
        }
        let first =
            row.checked_sub(ROW).filter(|&before| self.next_row.is_none_or(|next| before >= next)).unwrap_or(row);
        if self.next_row.is_some_and(|next| next != first) {
            self.text.push_str("⋮\n");
        }
        for offset in (first..=row).step_by(ROW as usize) {
            let _ = write!(self.text, "{offset:08x} ");
            let column = self.text.len() + 1;
            self.text.extend(source.read(offset..offset + ROW)?.iter().map(|byte| format!(" {byte:02x}")));
            if offset == row {
                let last = span.end.clamp(start + 1, row + ROW);
                let (from, to) = (column + 3 * (start - row) as usize, column + 3 * (last - row) as usize - 1);
                self.text.push_str(&" ".repeat(to.saturating_sub(self.text.len())));
                self.marks.push(Underline { span: from..to, label: label.take(), is_primary });
            }
            self.text.push('\n');
        }
        self.next_row = Some(row + ROW);
        Ok(())
    }

    /// The line that the span starts in, with its number.
    fn add_line(
        &mut self,
        source: &Source,
        encoding: Encoding,
        ExcerptPlace { span, label, is_primary }: ExcerptPlace,
    ) -> Result<()> {
        /// Lines are decoded from their start, which is looked for this far back.
        const SEARCHED: u64 = 1 << 16;
        let decode = |range: Range<u64>| -> Result<String> { Ok(encoding.decode(&source.read(range)?).into_owned()) };
        let mut breaks = [0, 0];
        source.stream(0..span.start.min(source.len()), |bytes| {
            breaks.iter_mut().zip(*b"\n\r").for_each(|(count, end)| *count += memchr::memchr_iter(end, bytes).count());
            Ok(())
        })?;
        let before = decode(span.start.saturating_sub(SEARCHED)..span.start)?;
        let (marked, after) =
            (decode(span.start..span.end.min(span.start + 1024))?, decode(span.end..span.end + 1024)?);
        let line = before.rsplit(['\r', '\n']).next().unwrap_or_default();
        let before: Vec<_> = line.trim_start_matches(['\u{feff}', ' ']).chars().collect();
        let first_line = |text: &str, most: usize| {
            let line = text.split(['\r', '\n']).next().unwrap_or_default();
            let shown: String = line.chars().take(most).collect();
            (
                printable(&shown.replace('\t', " ")).into_owned() + if shown.len() < line.len() { "…" } else { "" },
                shown.len() == text.len(),
            )
        };
        let shown: String = before[before.len().saturating_sub(CONTEXT)..].iter().collect();
        let _ = write!(
            self.text,
            "line {}  {}{}",
            1 + breaks[0].max(breaks[1]),
            if before.len() > CONTEXT { "…" } else { "" },
            first_line(&shown, CONTEXT).0
        );
        let (from, (marked, is_whole)) = (self.text.len(), first_line(&marked, MOST_MARKED));
        self.text.push_str(&marked);
        let to = self.text.len();
        self.text.push_str(&if is_whole { first_line(&after, CONTEXT).0 } else { String::new() });
        self.text.push_str(" \n");
        let first_character = self.text[from..].chars().next().map_or(0, char::len_utf8);
        self.marks.push(Underline { span: from..to.max(from + first_character), label, is_primary });
        Ok(())
    }
}
