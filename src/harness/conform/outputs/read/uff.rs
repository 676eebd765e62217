//! A Universal File of binary data sets 58, whose fields stand in fixed columns.

use std::ops::Range;

use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::column::ReadColumn;
use super::fields::{doubles, floats, parsed, require, slice};

const DELIMITER: &[u8] = b"    -1\n";
/// Binary, little-endian, IEEE floats, and 11 records of text.
const OPENING: &str = "    58b     1     2          11";
const RECORDS: usize = 11;

/// A record, counted from 1 after the opening line, and columns of it, counted from 0.
type UffField = (usize, Range<usize>);
const DATA_BYTES: UffField = (0, 31..43);
const TITLE: UffField = (1, 0..80);
const DATE: UffField = (3, 0..80);
const NODE: UffField = (6, 41..51);
const DIRECTION: UffField = (6, 51..55);
const DATA_TYPE: UffField = (7, 0..10);
const COUNT: UffField = (7, 10..20);
const SPACING: UffField = (7, 20..30);
const START: UffField = (7, 30..43);
const INTERVAL: UffField = (7, 43..56);
const TIME_UNITS: UffField = (8, 47..67);
const UNITS: UffField = (9, 47..67);

// Codes of `DATA_TYPE` and `SPACING`.
const SINGLE: &str = "2";
const DOUBLE: &str = "4";
const EVEN: &str = "1";

/// The first data set, and the bytes behind it.
fn data_set(bytes: &[u8]) -> Result<(ReadColumn, &[u8]), String> {
    let bytes = bytes.strip_prefix(DELIMITER).ok_or("a data set lacks its opening")?;
    let mut pieces = bytes.splitn(RECORDS + 2, |&byte| byte == b'\n');
    let lines: Vec<_> = pieces.by_ref().take(RECORDS + 1).map(String::from_utf8_lossy).collect();
    let rest = pieces.next().ok_or("a data set lacks records")?;
    let field = |(record, columns): UffField| {
        lines[record].chars().take(columns.end).skip(columns.start).collect::<String>().trim().to_owned()
    };
    require(lines[0].starts_with(OPENING), "the opening of a binary data set 58")?;
    require(field(SPACING) == EVEN && field(TIME_UNITS) == "s", "even steps in seconds")?;
    let data = slice(rest, 0, parsed(&field(DATA_BYTES))?)?;
    let values = match field(DATA_TYPE).as_str() {
        SINGLE => floats(data),
        DOUBLE => doubles(data),
        other => return Err(format!("a data set has the type {other}")),
    };
    require(values.len() == parsed::<usize>(&field(COUNT))?, "the right count of samples")?;
    let started = DateTime::strptime("%d-%b-%y %H:%M:%S", field(DATE)).map_err(|error| error.to_string())?;
    let column = ReadColumn {
        title_and_units: Some((field(TITLE), field(UNITS))),
        place: Some((parsed(&field(NODE))?, parsed(&field(DIRECTION))?)),
        rate: Some(1.0 / parsed::<f64>(&field(INTERVAL))?),
        start: Some(parsed(&field(START))?),
        started: Some((started, SignedDuration::from_secs(1))),
        values: values.into_iter().map(Some).collect(),
        ..ReadColumn::default()
    };
    Ok((column, rest[data.len()..].strip_prefix(DELIMITER).ok_or("a data set lacks its closing")?))
}

pub(super) fn read(mut bytes: &[u8]) -> Result<Vec<ReadColumn>, String> {
    let mut columns = Vec::new();
    while !bytes.is_empty() {
        let (column, rest) = data_set(bytes)?;
        columns.push(column);
        bytes = rest;
    }
    Ok(columns)
}
