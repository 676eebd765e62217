//! CSV: times, and a column for each channel.

use super::column::ReadColumn;
use super::fields::{parsed, require};

pub(super) fn read(bytes: &[u8], has_mark: bool, has_decimal_commas: bool) -> Result<Vec<ReadColumn>, String> {
    require(bytes.starts_with("\u{feff}".as_bytes()) == has_mark, "a byte-order mark just where one is asked for")?;
    let (delimiter, decimal_mark) = if has_decimal_commas { (b';', ',') } else { (b',', '.') };
    let number = |cell: &str| {
        require(decimal_mark == '.' || !cell.contains('.'), "decimal commas")?;
        parsed::<f64>(&cell.replace(decimal_mark, "."))
    };
    let mut table = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(bytes);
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
