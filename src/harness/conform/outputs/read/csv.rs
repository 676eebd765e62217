//! CSV: times, and a column for each channel.

use super::column::ReadColumn;
use super::fields::{parsed, require};

pub(super) fn read(bytes: &[u8]) -> Result<Vec<ReadColumn>, String> {
    // The one table with a byte-order mark is also the one with decimal commas.
    let for_excel = bytes.strip_prefix("\u{feff}".as_bytes());
    let (delimiter, decimal_mark) = if for_excel.is_some() { (b';', ',') } else { (b',', '.') };
    let number = |cell: &str| {
        require(decimal_mark == '.' || !cell.contains('.'), "decimal commas")?;
        parsed::<f64>(&cell.replace(decimal_mark, "."))
    };
    let mut table = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(for_excel.unwrap_or(bytes));
    let headings = table.headers().map_err(|error| error.to_string())?;
    require(headings.get(0) == Some("time [s]"), "a first column of seconds")?;
    let mut columns = Vec::new();
    for heading in headings.iter().skip(1) {
        let (title, units) = heading.strip_suffix(']').and_then(|text| text.rsplit_once(" [")).unwrap_or((heading, ""));
        columns.push(ReadColumn { title_and_units: Some((title.into(), units.into())), ..ReadColumn::default() });
    }
    for row in table.records() {
        let row = row.map_err(|error| error.to_string())?;
        let time = number(&row[0])?;
        for (column, cell) in columns.iter_mut().zip(row.iter().skip(1)) {
            column.times.push(time);
            column.values.push(if cell.is_empty() { None } else { Some(number(cell)?) });
        }
    }
    Ok(columns)
}
