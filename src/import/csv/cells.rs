//! Splitting text into cells, each with its place.

use std::ops::Range;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

/// Without spaces, and the Ctrl-Z that may end a file. A tab behind a number stays: it more likely starts a cell.
fn trimmed(mut cell: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] | [rest @ .., b' ' | 0x1a] = cell {
        cell = rest;
    }
    cell
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub(super) struct Cell<'a> {
    /// Without the separator. It has the quotes, and the content does not.
    pub(super) span: Range<usize>,
    pub(super) content: &'a [u8],
    pub(super) ends_row: bool,
}

pub(super) struct Cells<'a> {
    text: &'a [u8],
    at: usize,
    separator: u8,
    /// For quoted cells. It is made when first needed, which takes as long as some hundred rows.
    reader: Option<Reader>,
    unquoted: Vec<u8>,
}

impl<'a> Cells<'a> {
    /// A `separator` of a space stands for any run of them.
    pub(super) fn new(text: &'a [u8], separator: u8) -> Self {
        Self { text, at: 0, separator, reader: None, unquoted: vec![0; 64] }
    }

    /// Goes to the next line that has anything, and returns where that starts.
    pub(super) fn next_row(&mut self) -> Option<usize> {
        self.at += self.text[self.at..].iter().position(|&byte| !is_line_end(byte))?;
        Some(self.at)
    }

    /// Whether an empty line lies between here and a later row. Some programs end each line with CR CR LF.
    pub(super) fn has_empty_line_ahead(&self) -> bool {
        let rest = &self.text[self.at..];
        rest.iter()
            .position(|&byte| !is_line_end(byte))
            .is_some_and(|gap| gap > 1 && !matches!(&rest[..gap], b"\r\n" | b"\r\r\n"))
    }

    /// Reads a row of just so many finite numbers with decimal points, or else nothing. Nearly all rows are such, and
    /// parsing a number finds its end for free.
    #[inline]
    pub(super) fn plain_row(&mut self, numbers: &mut [(f64, Range<usize>)]) -> bool {
        let (mut at, mut next) = (self.at, Some(self.separator));
        for (value, span) in numbers {
            let parsed = self.text.get(at..).and_then(|rest| fast_float2::parse_partial::<f64, _>(rest).ok());
            let Some((number, length)) =
                parsed.filter(|(number, _)| number.is_finite() && next == Some(self.separator))
            else {
                return false;
            };
            (*value, *span, next) = (number, at..at + length, self.text.get(at + length).copied());
            at += length + 1;
        }
        let is_whole = next.is_none_or(is_line_end);
        self.at = if is_whole { at - 1 } else { self.at };
        is_whole
    }

    /// The next cell of the row, without the blanks around it.
    pub(super) fn cell(&mut self) -> Cell<'_> {
        self.at += self.text[self.at..].iter().take_while(|&&byte| byte == b' ').count();
        let (start, rest) = (self.at, &self.text[self.at..]);
        if rest.starts_with(b"\"") {
            return self.quoted_cell();
        }
        let length = memchr::memchr3(self.separator, b'\n', b'\r', rest).unwrap_or(rest.len());
        let ends_row = rest.get(length) != Some(&self.separator);
        self.at += length + usize::from(!ends_row);
        Cell { span: start..start + length, content: trimmed(&rest[..length]), ends_row }
    }

    fn quoted_cell(&mut self) -> Cell<'_> {
        let reader = self.reader.get_or_insert_with(|| ReaderBuilder::new().delimiter(self.separator).build());
        reader.reset();
        let (start, mut length) = (self.at, 0);
        let (end, ends_row) = loop {
            let (result, read, written) = reader.read_field(&self.text[self.at..], &mut self.unquoted[length..]);
            (self.at, length) = (self.at + read, length + written);
            match result {
                ReadFieldResult::OutputFull => self.unquoted.resize(2 * self.unquoted.len(), 0),
                ReadFieldResult::Field { record_end } => break (self.at - read.min(1), record_end),
                ReadFieldResult::InputEmpty | ReadFieldResult::End => break (self.at, true),
            }
        };
        Cell { span: start..end, content: trimmed(&self.unquoted[..length]), ends_row }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str, separator: u8) -> Vec<String> {
        let (mut cells, mut found) = (Cells::new(text.as_bytes(), separator), Vec::new());
        while cells.next_row().is_some() {
            let mut row = Vec::new();
            loop {
                let Cell { span, content, ends_row } = cells.cell();
                row.push(format!("{}={}", &text[span], String::from_utf8_lossy(content)));
                if ends_row {
                    break found.push(row.join("|"));
                }
            }
        }
        found
    }

    #[test]
    fn cells_keep_their_places_through_quotes_blanks_and_line_ends() {
        assert_eq!(split("a, \"b,\"\"\n\" ,\r\n\n,c\rd,", b','), ["a=a|\"b,\"\"\n\" =b,\"\n|=", "=|c=c", "d=d|="]);
        assert_eq!(split("  1   2\n3 4", b' '), ["1=1|2=2", "3=3|4=4"]);
    }
}
