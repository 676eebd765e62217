//! The rows of numbers, in chunks that any thread can parse.

use std::ops::Range;

use super::cells::{Cell, Cells};
use super::layout::{ColumnRole, TableLayout, Timing};
use super::number::{DecimalMark, Digits, TimeCell, is_too_long_for_a_float, number};
use super::text::CsvText;
use crate::findings::{Error, Result};
use crate::text::{plural, quoted};

const CHUNK_CHARACTERS: u64 = 256 << 10;
/// An empty cell, until it is counted: a NaN that no text spells.
const EMPTY: f64 = f64::from_bits(0x7ff8_0000_0000_0001);

fn is_empty(value: f64) -> bool {
    value.to_bits() == EMPTY.to_bits()
}

/// What is known of a column beyond its values.
#[derive(Debug, Clone, Default)]
pub(super) struct CellCounts {
    /// From its first cell that is not empty to its last.
    pub(super) filled_rows: Option<Range<u64>>,
    pub(super) filled: u64,
    pub(super) has_long_numbers: bool,
}

impl CellCounts {
    pub(super) fn add(&mut self, later: &Self, first_row: u64) {
        if let Some(rows) = &later.filled_rows {
            let start = self.filled_rows.as_ref().map_or(first_row + rows.start, |own| own.start);
            self.filled_rows = Some(start..first_row + rows.end);
        }
        self.filled += later.filled;
        self.has_long_numbers |= later.has_long_numbers;
    }
}

/// The finest last digit and the most digits among some times.
#[derive(Debug, Clone, Copy)]
pub(super) struct Precision {
    pub(super) last: i32,
    pub(super) significant: i32,
}

impl Default for Precision {
    fn default() -> Self {
        Self { last: i32::MAX, significant: 0 }
    }
}

impl Precision {
    pub(super) fn add(&mut self, last: i32, significant: i32) {
        *self = Self { last: self.last.min(last), significant: self.significant.max(significant) };
    }
}

/// One column of a chunk.
#[derive(Default)]
pub(super) struct ParsedColumn {
    /// With NaN for an empty cell.
    pub(super) values: Vec<f64>,
    pub(super) tally: CellCounts,
}

impl ParsedColumn {
    fn count_empty_cells(&mut self) {
        let is_filled = |value: &f64| !is_empty(*value);
        let ends = self.values.iter().position(is_filled).zip(self.values.iter().rposition(is_filled));
        self.tally.filled_rows = ends.map(|(first, last)| first as u64..last as u64 + 1);
        self.tally.filled = self.values.iter().filter(|value| is_filled(value)).count() as u64;
        if self.tally.filled < self.values.len() as u64 {
            self.values.iter_mut().filter(|value| is_empty(**value)).for_each(|value| *value = f64::NAN);
        }
    }
}

/// What one chunk comes to.
#[derive(Default)]
pub(super) struct ParsedChunk {
    pub(super) rows: usize,
    pub(super) columns: Vec<ParsedColumn>,
    pub(super) precision: Precision,
    /// How many rows come before the first that has cells, all of them empty.
    pub(super) first_hollow: Option<usize>,
    /// The cell of each row's time.
    pub(super) time_spans: Vec<Range<u64>>,
}

impl ParsedChunk {
    fn clear(&mut self, columns: usize) {
        (self.rows, self.precision, self.first_hollow) = Default::default();
        self.time_spans.clear();
        self.columns.resize_with(columns, ParsedColumn::default);
        for column in &mut self.columns {
            column.values.clear();
            column.tally = CellCounts::default();
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct TableBody<'a> {
    pub(super) text: &'a CsvText,
    pub(super) layout: &'a TableLayout,
}

/// Parses one chunk.
struct Parser<'a> {
    body: TableBody<'a>,
    chunk: &'a mut ParsedChunk,
    /// Of the chunk in the text.
    offset: u64,
    /// The last cell that needed it, in its ordinary spelling.
    plain: Vec<u8>,
    /// The values of a row that is not plain.
    row: Vec<f64>,
    has_times: bool,
}

impl TableBody<'_> {
    pub(super) fn chunks(self) -> u64 {
        (self.text.len() - self.layout.body).div_ceil(CHUNK_CHARACTERS)
    }

    /// Each chunk but the first starts at the end of a line.
    fn start_of(self, index: u64) -> Result<u64> {
        match index {
            0 => Ok(self.layout.body),
            _ => self.text.line_end_from(self.layout.body + index * CHUNK_CHARACTERS),
        }
    }

    pub(super) fn parse(self, index: u64, bytes: &mut Vec<u8>, chunk: &mut ParsedChunk) -> Result<()> {
        let offset = self.start_of(index)?;
        self.text.read(offset..self.start_of(index + 1)?, bytes)?;
        let TableLayout { columns, separator, mark, .. } = self.layout;
        chunk.clear(columns.len());
        let is_numeric = |role| matches!(role, ColumnRole::Channel | ColumnRole::Time(Timing::Counted(_)));
        let may_be_plain = *mark == DecimalMark::Point && columns.iter().all(|column| is_numeric(column.role));
        let time = self.layout.time().map(|(index, _)| index);
        let (mut cells, mut numbers) = (Cells::new(bytes, *separator), vec![(0.0, 0..0); columns.len()]);
        let mut parser =
            Parser { body: self, chunk, offset, plain: Vec::new(), row: Vec::new(), has_times: time.is_some() };
        while let Some(start) = cells.next_row() {
            if may_be_plain && cells.plain_row(&mut numbers) {
                parser.plain_row(&numbers, time, bytes);
            } else {
                parser.any_row(&mut cells, start)?;
            }
            // That is how a spreadsheet saves the empty cell of a lone column.
            if columns.len() == 1 && cells.has_empty_line_ahead() {
                parser.chunk.first_hollow.get_or_insert(parser.chunk.rows);
            }
        }
        chunk.columns.iter_mut().for_each(ParsedColumn::count_empty_cells);
        Ok(())
    }
}

impl Parser<'_> {
    fn place(&self, span: &Range<usize>) -> Range<u64> {
        self.offset + span.start as u64..self.offset + span.end as u64
    }

    /// `problem` continues a sentence that starts with the cell.
    #[cold]
    fn refuse(&self, span: &Range<usize>, problem: &str, help: Option<&str>) -> Error {
        let (text, place) = (self.body.text, self.place(span));
        match text.decode(place.clone()) {
            Ok(cell) => text.mistake(place, format!("{} {problem}", quoted(cell.trim().trim_matches('"'))), help),
            Err(error) => error,
        }
    }

    #[cold]
    fn no_number(&mut self, cell: &Cell<'_>) -> Error {
        let mark = self.body.layout.mark;
        if number(cell.content, mark.other(), &mut self.plain).is_none() {
            return self.refuse(
                &cell.span,
                "is no number",
                Some("correct it; a missing sample is an empty cell, or NaN"),
            );
        }
        let own = if mark == DecimalMark::Point { "point" } else { "comma" };
        let problem = format!("is no number in a file with decimal {own}s");
        let help = Some("save the file with one decimal mark, and without separators of thousands");
        self.refuse(&cell.span, &problem, help)
    }

    #[inline]
    fn plain_row(&mut self, numbers: &[(f64, Range<usize>)], time: Option<usize>, bytes: &[u8]) {
        for (ParsedColumn { values, tally }, (value, span)) in self.chunk.columns.iter_mut().zip(numbers) {
            values.push(*value);
            tally.has_long_numbers = tally.has_long_numbers || is_too_long_for_a_float(*value, &bytes[span.clone()]);
        }
        if let Some((_, span)) = time.map(|index| &numbers[index]) {
            self.note_time(Digits::of(&bytes[span.clone()]), span);
        }
        self.chunk.rows += 1;
    }

    fn any_row(&mut self, cells: &mut Cells<'_>, start: usize) -> Result<()> {
        self.row.clear();
        let mut count = 0;
        let last = loop {
            let (cell, role) = (cells.cell(), self.body.layout.columns.get(count).map(|column| column.role));
            let value = self.value(count, role, &cell)?;
            self.row.extend(role.map(|_| value));
            count += 1;
            if cell.ends_row {
                break cell.span;
            }
        };
        if self.row.iter().all(|&value| is_empty(value)) {
            if count > 1 || last.len() > 1 {
                self.chunk.first_hollow.get_or_insert(self.chunk.rows);
            }
            return Ok(());
        }
        self.chunk.columns.iter_mut().zip(&self.row).for_each(|(column, &value)| column.values.push(value));
        self.chunk.rows += 1;
        self.require_whole(start..last.end, count)
    }

    /// A row may have empty cells, but it needs all of them, and its time.
    fn require_whole(&self, row: Range<usize>, count: usize) -> Result<()> {
        let TableBody { text, layout } = self.body;
        if count < layout.columns.len() {
            let message =
                format!("this row has {}, but the table has {} columns", plural(count, "cell"), layout.columns.len());
            let help = Some("the file may be cut short; a missing sample needs its empty cell");
            return Err(text.mistake(self.place(&row), message, help));
        } else if self.chunk.time_spans.len() < self.chunk.rows && self.has_times {
            return Err(text.mistake(self.place(&row), "this row has no time".into(), None));
        }
        Ok(())
    }

    fn note_time(&mut self, digits: Digits, span: &Range<usize>) {
        self.chunk.precision.add(digits.last, digits.significant);
        self.chunk.time_spans.push(self.place(span));
    }

    /// Of any cell. Past the table's last column there is no `role`.
    fn value(&mut self, column: usize, role: Option<ColumnRole>, cell: &Cell<'_>) -> Result<f64> {
        if cell.content.is_empty() {
            return Ok(EMPTY);
        }
        let Some(role) = role else {
            let problem = format!("lies past the table's {}", plural(self.body.layout.columns.len(), "column"));
            let help = Some("each column needs a name; decimal commas need semicolons between the cells");
            return Err(self.refuse(&cell.span, &problem, help));
        };
        if let ColumnRole::Time(Timing::Stamped(first)) = role {
            let stamp =
                TimeCell::parse(cell.content).and_then(|stamp| Some((stamp.decimals, stamp.seconds_since(first)?)));
            let (decimals, seconds) =
                stamp.ok_or_else(|| self.refuse(&cell.span, "is no time like the first row's", None))?;
            self.note_time(Digits::fixed(decimals), &cell.span);
            return Ok(seconds);
        }
        match (role, number(cell.content, self.body.layout.mark, &mut self.plain)) {
            (ColumnRole::Words, None) => Ok(EMPTY),
            (ColumnRole::Words, Some(_)) => Err(self.refuse(
                &cell.span,
                "is a number, in a column that begins with text",
                Some("a missing sample is an empty cell, or NaN"),
            )),
            (_, None) => Err(self.no_number(cell)),
            (ColumnRole::Time(_), Some(value)) if !value.is_finite() => {
                Err(self.refuse(&cell.span, "is no time", None))
            }
            (ColumnRole::Time(_), Some(value)) => {
                self.note_time(Digits::of(&self.plain), &cell.span);
                Ok(value)
            }
            (ColumnRole::Channel, Some(value)) => {
                let tally = &mut self.chunk.columns[column].tally;
                tally.has_long_numbers = tally.has_long_numbers || is_too_long_for_a_float(value, &self.plain);
                Ok(value)
            }
        }
    }
}
