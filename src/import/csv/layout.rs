//! What each column of a table is, and how its numbers are written.

use super::front::{CellContent, FrontRow, TableFront, TitleRows};
use super::names::{Name, per_second};
use super::number::{DecimalMark, TimeCell, mark_in, number};
use super::text::CsvText;
use crate::findings::Result;
use crate::import::mistake::{MOST_CHANNELS, no_rate};
use crate::text::setting::ENCODING;
use crate::text::{abridged, quoted};

/// How a column gives the time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Timing {
    /// With so many to a second.
    Counted(f64),
    /// By the clock, from this first stamp on.
    Stamped(TimeCell),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum ColumnRole {
    Channel,
    Time(Timing),
    /// Dates, labels and remarks, which are left out.
    Words,
}

pub(super) struct TableColumn {
    pub(super) name: Name,
    pub(super) role: ColumnRole,
}

pub(super) struct TableLayout {
    pub(super) separator: u8,
    pub(super) mark: DecimalMark,
    pub(super) columns: Vec<TableColumn>,
    /// Where the first row of numbers starts.
    pub(super) body: u64,
}

/// The file's decimal mark. There is one for all cells, so that `1.234` beside `1,5` is refused and not misread.
fn mark(front: &TableFront, text: &CsvText, warnings: &mut Vec<String>) -> Result<DecimalMark> {
    let numbers = front.data.iter().flat_map(|row| &row.cells).filter(|cell| cell.content == CellContent::Number);
    let marks: Vec<_> = numbers.filter_map(|cell| Some((mark_in(&cell.bytes)?, cell))).collect();
    let sure = |mark: DecimalMark| marks.iter().filter(|(own, _)| *own == (mark, true)).count();
    let usual = if front.separator == b';' { DecimalMark::Comma } else { DecimalMark::Point };
    let (points, commas) = (sure(DecimalMark::Point), sure(DecimalMark::Comma));
    if points + commas > 0 || front.separator == b',' {
        return Ok(if commas > points { DecimalMark::Comma } else { DecimalMark::Point });
    }
    if let Some(&((mark, _), cell)) = marks.first() {
        let cell = quoted(&text.decode(cell.span.clone())?);
        warnings
            .extend((mark != usual).then(|| format!("{cell} and its like are read as decimals, and not as thousands")));
        return Ok(mark);
    }
    // The first rows have only whole numbers, so the first mark in a later one decides.
    let (behind, mut byte) = (text.line_end_from(front.data[front.data.len() - 1].start)?, Vec::new());
    let Some(at) = text.search(behind, u64::MAX, |bytes| memchr::memchr2(b'.', b',', bytes))? else { return Ok(usual) };
    text.read(at..at + 1, &mut byte)?;
    Ok(byte.first().copied().and_then(DecimalMark::of).unwrap_or(usual))
}

/// Whether a column has text and no number. `1.5 V` and `$3` are numbers gone wrong, which must be refused.
fn has_only_words(data: &[FrontRow], column: usize) -> bool {
    let is_quantity = |cell: &[u8]| {
        let is_of_number = |byte: &u8| byte.is_ascii_digit() || b".,".contains(byte);
        let runs = cell.split(|byte| !is_of_number(byte)).filter(|run| run.iter().any(u8::is_ascii_digit));
        let starts_with_a_word = cell.first().is_some_and(u8::is_ascii_alphabetic);
        let is_number = |run: &[u8]| {
            let marks = [DecimalMark::Point, DecimalMark::Comma];
            marks.into_iter().any(|mark| number(run, mark, &mut Vec::new()).is_some())
        };
        !starts_with_a_word && matches!(runs.collect::<Vec<_>>()[..], [run] if is_number(run))
    };
    let cells = data.iter().filter_map(|row| row.cells.get(column));
    let mut filled = cells.filter(|cell| cell.content != CellContent::Empty).peekable();
    data.len() > 1
        && filled.peek().is_some()
        && filled.all(|cell| cell.content == CellContent::Text && !is_quantity(&cell.bytes))
}

fn names(front: &TableFront) -> Vec<Name> {
    let widest = front.data.iter().map(FrontRow::width).max().unwrap_or(0);
    let Some(TitleRows { names, units, .. }) = &front.header else { return vec![Name::default(); widest] };
    let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    let name = |column: usize| Name::with_units(&names[column], units.get(column).map_or("", String::as_str));
    (0..named.max(widest.min(names.len()))).map(name).collect()
}

/// A column's first value, if that is a time on the clock.
fn first_stamp(data: &[FrontRow], column: usize) -> Option<TimeCell> {
    match data.iter().map(|row| row.content(column)).find(|content| content.is_value())? {
        CellContent::Stamp(first) => Some(first),
        _ => None,
    }
}

impl TableLayout {
    pub(super) fn of(text: &CsvText, rate: Option<f64>, warnings: &mut Vec<String>) -> Result<Self> {
        let front = TableFront::read(text, warnings)?;
        let has_no_numbers = |index| has_only_words(&front.data, index) || first_stamp(&front.data, index).is_some();
        let column = |(index, name)| TableColumn {
            name,
            role: if has_no_numbers(index) { ColumnRole::Words } else { ColumnRole::Channel },
        };
        let columns = names(&front).into_iter().enumerate().map(column).collect();
        let mut layout = Self {
            separator: front.separator,
            mark: mark(&front, text, warnings)?,
            columns,
            body: front.data[0].start,
        };
        if let Some((index, timing)) = layout.find_time(&front, text, rate)? {
            layout.columns[index].role = ColumnRole::Time(timing);
        } else if rate.is_none() {
            return Err(no_rate(text.source(), "has no column named `time` that holds numbers or times of day"));
        }
        let channels = layout.columns.iter().filter(|column| column.role == ColumnRole::Channel).count();
        if !(1..=MOST_CHANNELS).contains(&channels) || layout.columns.len() > MOST_CHANNELS + 1 {
            let message = format!("a table needs 1 to {MOST_CHANNELS} columns of numbers beside the time");
            return Err(text.mistake(layout.body..layout.body + 1, message, None));
        }
        warnings.extend(layout.assumptions(&front, text));
        Ok(layout)
    }

    pub(super) fn time(&self) -> Option<(usize, Timing)> {
        self.columns.iter().enumerate().find_map(|(index, column)| match column.role {
            ColumnRole::Time(timing) => Some((index, timing)),
            _ => None,
        })
    }

    /// A named column of numbers, or else one of stamps, which are coarser. Without a rate, the first also serves if it has a unit of time, or if there
    /// are no names and it rises by a fraction.
    fn find_time(&self, front: &TableFront, text: &CsvText, rate: Option<f64>) -> Result<Option<(usize, Timing)>> {
        let numeric = self.columns.iter().enumerate().filter(|(_, column)| column.role == ColumnRole::Channel);
        let named = numeric.filter(|(_, column)| rate.is_none() || !column.name.is_a_bare_capital_t());
        let named = named.filter_map(|(index, column)| Some((index, column.name.time_unit()?)));
        if let Some((index, unit)) = named.min_by_key(|(index, _)| self.columns[*index].name.is_a_bare_capital_t()) {
            let count = match unit.to_lowercase().as_str() {
                "" => Some(1.0),
                "samples" | "sample" => Some(rate.ok_or_else(|| no_rate(text.source(), "counts its time in samples"))?),
                unit => per_second(unit),
            };
            let unknown = || {
                let span =
                    front.header.as_ref().and_then(|header| header.spans.get(index).cloned()).unwrap_or_default();
                let message = format!("{} is no unit of time that is known", quoted(&unit));
                text.mistake(span, message, Some("use s, ms, us, ns, min or h"))
            };
            return Ok(Some((index, Timing::Counted(count.ok_or_else(unknown)?))));
        }
        if let Some(stamped) =
            (0..self.columns.len()).find_map(|index| Some((index, Timing::Stamped(first_stamp(&front.data, index)?))))
        {
            return Ok(Some(stamped));
        }
        let value = |row: usize| number(&front.data.get(row)?.cells[0].bytes, self.mark, &mut Vec::new());
        let rises_by_a_fraction =
            value(0).zip(value(1)).is_some_and(|(first, next)| next > first && next - first < 1.0);
        let count = match front.header {
            Some(_) => per_second(&self.columns[0].name.units),
            None => rises_by_a_fraction.then_some(1.0),
        };
        Ok(count
            .filter(|_| rate.is_none() && self.columns.len() > 1 && self.columns[0].role == ColumnRole::Channel)
            .map(|count| (0, Timing::Counted(count))))
    }

    fn assumptions(&self, front: &TableFront, text: &CsvText) -> Vec<String> {
        let first_is =
            if matches!(self.columns[0].role, ColumnRole::Time(_)) { "; the first is read as the time" } else { "" };
        let unnamed = front.header.is_none().then(|| format!("no row names the columns{first_is}"));
        let of_words = self.columns.iter().zip(1..).filter(|(column, _)| column.role == ColumnRole::Words);
        let of_words: Vec<_> =
            of_words.map(|(column, number)| format!("{number} {}", quoted(&column.name.title))).collect();
        let left_out = (!of_words.is_empty())
            .then(|| format!("these columns hold text, and are left out: {}", abridged(&of_words)));
        let mut texts = self.columns.iter().flat_map(|column| [&column.name.title, &column.name.units]);
        let doubtful = texts.find(|name| !name.is_ascii());
        let guessed = text.rival.zip(doubtful).map(|(rival, name)| {
            format!("{} is read as {}, but may be {rival}; {ENCODING} overrides the guess", quoted(name), text.encoding)
        });
        unnamed.into_iter().chain(left_out).chain(guessed).collect()
    }
}
