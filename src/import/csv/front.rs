//! The first rows of a table: what parts its cells, where its header is, and where its numbers begin.

use std::ops::Range;

use super::cells::{Cell, Cells};
use super::names::{are_units, has_time, has_units, is_spoilt_data};
use super::number::{DecimalMark, TimeCell, number};
use super::text::{CsvText, MOST_FRONT_LINES};
use crate::findings::Result;
use crate::import::mistake::{MOST_CHANNELS, likeness};
use crate::text::{one_line, quoted};

/// On a tie the earlier wins, since a comma may be a decimal mark and a space part of anything.
const SEPARATORS: [u8; 5] = *b"\t;|, ";
/// The lines at the end of the front by which a separator is judged.
const JUDGED_LINES: usize = 32;
/// The channels, the time, and a separator at the end of the row.
const MOST_CELLS: usize = MOST_CHANNELS + 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum CellContent {
    Empty,
    /// With either decimal mark.
    Number,
    Stamp(TimeCell),
    Text,
}

impl CellContent {
    fn of(cell: &[u8], plain: &mut Vec<u8>) -> Self {
        if cell.is_empty() {
            Self::Empty
        } else if [DecimalMark::Point, DecimalMark::Comma].into_iter().any(|mark| number(cell, mark, plain).is_some()) {
            Self::Number
        } else {
            TimeCell::parse(cell).map_or(Self::Text, Self::Stamp)
        }
    }

    pub(super) fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Stamp(_))
    }
}

pub(super) struct PreambleEntry {
    pub(super) span: Range<u64>,
    pub(super) bytes: Vec<u8>,
    pub(super) content: CellContent,
}

/// A row that has something in it.
pub(super) struct FrontRow {
    pub(super) start: u64,
    pub(super) cells: Vec<PreambleEntry>,
}

impl FrontRow {
    pub(super) fn content(&self, column: usize) -> CellContent {
        self.cells.get(column).map_or(CellContent::Empty, |cell| cell.content)
    }

    fn values(&self) -> usize {
        self.cells.iter().filter(|cell| cell.content.is_value()).count()
    }

    fn texts(&self) -> usize {
        self.cells.iter().filter(|cell| cell.content == CellContent::Text).count()
    }

    /// Up to its last cell that is not empty.
    pub(super) fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| cell.content != CellContent::Empty).map_or(0, |last| last + 1)
    }

    /// Whether it has values, and text only where the model has.
    fn is_like(&self, model: &Self) -> bool {
        let is_stray =
            |column: usize| self.content(column) == CellContent::Text && model.content(column) != CellContent::Text;
        self.values() > 0 && !(0..self.cells.len()).any(is_stray)
    }

    /// Each cell as it is written, in the file's encoding. There is at least one.
    fn words(&self, text: &CsvText, separator: u8) -> Result<Vec<String>> {
        let mut words: Vec<String> = Vec::new();
        for (column, cell) in self.cells.iter().enumerate() {
            let written = one_line(&text.decode(cell.span.clone())?);
            let within_quotes = written.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            let word = within_quotes.map_or(written.clone(), |within| one_line(&within.replace("\"\"", "\"")));
            // NumPy marks its header as a comment.
            let is_comment_mark = column == 0 && word == "#" && separator == b' ' && self.cells.len() > 1;
            match words.last_mut() {
                _ if is_comment_mark => {}
                Some(name) if separator == b' ' && word.starts_with(['[', '(']) && !name.starts_with(['[', '(']) => {
                    *name += &format!(" {word}");
                }
                _ => words.push(word.strip_prefix("# ").filter(|_| column == 0).unwrap_or(&word).into()),
            }
        }
        Ok(words)
    }
}

/// A row ends early at the most cells that a table may have, which the body then refuses.
fn rows(bytes: &[u8], separator: u8) -> Vec<FrontRow> {
    let (mut cells, mut rows, mut plain) = (Cells::new(bytes, separator), Vec::new(), Vec::new());
    while let Some(start) = cells.next_row() {
        let mut row = FrontRow { start: start as u64, cells: Vec::new() };
        loop {
            let Cell { span, content, ends_row } = cells.cell();
            if row.cells.len() <= MOST_CELLS {
                let span = span.start as u64..span.end as u64;
                row.cells.push(PreambleEntry {
                    span,
                    bytes: content.into(),
                    content: CellContent::of(content, &mut plain),
                });
            }
            if ends_row {
                break;
            }
        }
        rows.extend((row.width() > 0).then_some(row));
    }
    rows
}

/// The one that Excel's line `sep=;` names, or else the one that finds the most numbers in the last lines.
fn separator(front: &[u8]) -> u8 {
    let first_line = front.strip_prefix(b"\"").unwrap_or(front);
    if let Some(&[stated, ..]) = first_line.strip_prefix(b"sep=")
        && SEPARATORS.contains(&stated)
    {
        return stated;
    }
    let lines: Vec<_> =
        front.split(|byte| b"\r\n".contains(byte)).filter(|line| line.iter().any(u8::is_ascii_digit)).collect();
    let judged = lines[lines.len() - lines.len().div_ceil(2).min(JUDGED_LINES)..].join(&b'\n');
    let score = |separator: &u8| rows(&judged, *separator).iter().map(FrontRow::values).sum::<usize>();
    SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

/// A row of names, and perhaps one of units.
#[derive(Default)]
pub(super) struct TitleRows {
    pub(super) names: Vec<String>,
    pub(super) units: Vec<String>,
    /// Of each name.
    pub(super) spans: Vec<Range<u64>>,
}

pub(super) struct TableFront {
    pub(super) separator: u8,
    pub(super) header: Option<TitleRows>,
    /// Never empty.
    pub(super) data: Vec<FrontRow>,
}

impl TableFront {
    pub(super) fn read(text: &CsvText, warnings: &mut Vec<String>) -> Result<Self> {
        let bytes = text.front()?;
        let front = Self::parted_by(separator(&bytes), &bytes, text, warnings)?;
        if front.is_one_column_with_decimal_commas() {
            warnings.push(
                "one name stands above rows such as 1,5, so they are read as one column with decimal commas".into(),
            );
            return Self::parted_by(b';', &bytes, text, warnings);
        }
        Ok(front)
    }

    fn is_one_column_with_decimal_commas(&self) -> bool {
        let is_digits = |cell: &[u8]| !cell.is_empty() && cell.iter().all(u8::is_ascii_digit);
        let could_be = |row: &FrontRow| match &row.cells[..] {
            [_] => true,
            [whole, decimals] => {
                let decimals = decimals.bytes.split(|byte| byte | 0x20 == b'e').next().unwrap_or_default();
                is_digits(whole.bytes.strip_prefix(b"-").unwrap_or(&whole.bytes)) && is_digits(decimals)
            }
            _ => false,
        };
        let has_one_name = self.header.as_ref().map_or(self.data[0].start > 0, |header| header.names.len() == 1);
        self.separator == b','
            && has_one_name
            && self.data.iter().any(|row| row.cells.len() == 2)
            && self.data.iter().all(could_be)
    }

    /// The header is found by walking up from the first sound row of numbers, so that a spoilt row above that stays
    /// data, and is refused, and does not pass for a title.
    fn parted_by(separator: u8, bytes: &[u8], text: &CsvText, warnings: &mut Vec<String>) -> Result<Self> {
        let mut rows = rows(bytes, separator);
        let model = rows.iter().max_by_key(|row| row.values()).filter(|row| row.values() > 0);
        let is_sound =
            |row: &FrontRow| model.is_some_and(|model| row.is_like(model) && row.values() >= model.values().min(2));
        let Some((model, mut first)) = model.zip(rows.iter().position(is_sound)) else {
            return Err(no_numbers(text, bytes, &rows)?);
        };
        let words = |index: usize| rows[index].words(text, separator);
        let is_all_names = |row: &FrontRow| row.values() == 0 && row.texts() >= model.width();
        while let Some(above) = first.checked_sub(1) {
            let (row, has_names_above) = (&rows[above], above > 0 && is_all_names(&rows[above - 1]));
            let is_names = row.values() == 0 || row.texts() > row.values() && !has_names_above;
            if !row.is_like(model) && (is_names || has_time(&words(above)?)) {
                break;
            }
            first = above;
        }

        let Some(last) = first.checked_sub(1) else { return Ok(Self { separator, header: None, data: rows }) };
        let lower = words(last)?;
        let may_name_columns = |row: &&FrontRow| row.values() == 0 && row.width() >= model.width().min(2);
        let upper = rows[..last].last().filter(may_name_columns).map(|_| words(last - 1)).transpose()?;
        let header_at = |index: usize, names, units| {
            Some(TitleRows { names, units, spans: rows[index].cells.iter().map(|cell| cell.span.clone()).collect() })
        };
        let header = match upper {
            Some(upper) if are_units(&upper, &lower) => header_at(last - 1, upper, lower),
            Some(upper) if is_spoilt_data(&upper, &lower) && is_all_names(&rows[last - 1]) => {
                first = last;
                header_at(last - 1, upper, Vec::new())
            }
            _ if rows[last].width() == 1 && model.width() > 1 && !has_time(&lower) => None,
            upper => {
                if upper.is_some() && is_all_names(&rows[last - 1]) && !has_time(&lower) && !has_units(&lower) {
                    let name = quoted(&lower[0]);
                    warnings
                        .push(format!("the row that starts with {name} is read as names, and those above as a title"));
                }
                header_at(last, lower, Vec::new())
            }
        };
        Ok(Self { separator, header, data: rows.split_off(first) })
    }
}

/// Points at the first cell that starts like a number, if there is one.
fn no_numbers(text: &CsvText, bytes: &[u8], rows: &[FrontRow]) -> Result<crate::Error> {
    let is_binary = bytes.contains(&0) || !likeness(bytes).is_empty();
    if is_binary {
        let message = format!("the file is no text{}", likeness(bytes));
        return Ok(crate::import::mistake::at(text.source(), None, 0..4, message, Some("save it as CSV")));
    }
    let mut cells = rows.iter().skip(1).flat_map(|row| &row.cells);
    Ok(match cells.find(|cell| matches!(cell.bytes[..], [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..])) {
        Some(cell) => {
            let message = format!("{} is no number, and no row has any", quoted(&text.decode(cell.span.clone())?));
            text.mistake(cell.span.clone(), message, Some("units belong in the header, as in `Force [N]`"))
        }
        None => text.mistake(0..0, format!("there is no row of numbers in the first {MOST_FRONT_LINES} lines"), None),
    })
}
