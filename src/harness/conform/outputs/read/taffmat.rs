//! An interlaced pair of integers, as `spec/taffmat.md` describes it. Samples that `REM` lines call fill are NaN.

use std::str::FromStr;

use jiff::civil::DateTime;

use super::column::{MILLISECOND, ReadColumn};
use super::fields::{keyed, latin1, parsed, require};

/// The word at 100% of a range, in 16 and in 24 bits.
pub(crate) const NARROW_STEPS: f64 = 25_000.0;
pub(crate) const WIDE_STEPS: f64 = 6_400_000.0;

/// Of the first line with this key.
fn value<'a>(header: &'a str, key: &str) -> Result<&'a str, String> {
    header.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(' ')).ok_or(format!("it lacks {key}"))
}

fn list<T: FromStr>(header: &str, key: &str) -> Result<Vec<T>, String> {
    value(header, key)?.split(',').map(parsed).collect()
}

/// The series of each word in a scan, and the rate of each series.
fn scan(header: &str, series: usize) -> Result<(Vec<usize>, Vec<f64>), String> {
    let scan_rate: f64 = parsed(value(header, "RATE")?)?;
    let slots: Vec<(usize, f64)> = match value(header, "RATE_MULTI") {
        Ok(_) => list(header, "CH_SLOT")?.into_iter().zip(list(header, "RATE_MULTI")?).collect(),
        Err(_) => vec![(series, scan_rate)],
    };
    let (mut owners, mut rates) = (Vec::new(), Vec::new());
    for (width, rate) in slots {
        for _ in 0..(rate / scan_rate).round() as usize {
            owners.extend(rates.len()..rates.len() + width);
        }
        rates.resize(rates.len() + width, rate);
    }
    Ok((owners, rates))
}

pub(super) fn read(header: &[u8], data: &[u8]) -> Result<Vec<ReadColumn>, String> {
    let header = &latin1(header);
    let (titles, units): (Vec<String>, Vec<String>) = (list(header, "SERIES")?, list(header, "VERT_UNITS")?);
    let (slopes, offsets): (Vec<f64>, Vec<f64>) = (list(header, "SLOPE")?, list(header, "Y_OFFSET")?);
    let series = parsed(value(header, "NUM_SERIES")?)?;
    let (owners, rates) = scan(header, series)?;
    let lengths = [titles.len(), units.len(), slopes.len(), offsets.len(), rates.len()];
    require(lengths == [series; 5], "an item for each series in each list")?;
    let words: Vec<i32> = match (value(header, "STORAGE_MODE")?, value(header, "FILE_TYPE")?) {
        ("INTERLACED", "INTEGER") => data.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word).into()).collect(),
        ("INTERLACED", "LONG") => data.as_chunks().0.iter().map(|&word| i32::from_le_bytes(word)).collect(),
        other => return Err(format!("its words are {other:?}")),
    };
    require(words.len() == owners.len() * parsed::<usize>(value(header, "NUM_SAMPS")?)?, "the scans of NUM_SAMPS")?;

    let clock = format!("{} {}", value(header, "DATE")?, value(header, "TIME")?);
    let started = DateTime::strptime("%m-%d-%Y %H:%M:%S%.f", clock).map_err(|error| error.to_string())?;
    let start = parsed(value(header, "X_OFFSET")?)?;
    let steps = if value(header, "FILE_TYPE")? == "LONG" { WIDE_STEPS } else { NARROW_STEPS };
    let column = |((labels, rate), slope): (_, &f64)| ReadColumn {
        full_scale: Some(slope * steps),
        title_and_units: Some(labels),
        rate: Some(rate),
        start: Some(start),
        started: Some((started, MILLISECOND)),
        ..ReadColumn::default()
    };
    let mut columns: Vec<_> = titles.into_iter().zip(units).zip(rates).zip(&slopes).map(column).collect();
    for (&word, &owner) in words.iter().zip(owners.iter().cycle()) {
        columns[owner].values.push(Some(f64::from(word) * slopes[owner] + offsets[owner]));
    }
    for remark in header.lines().filter_map(|line| line.strip_prefix("REM NO_DATA ")) {
        let number = |key| parsed::<usize>(keyed(remark, key)?);
        let (owner, first, count) = (number("series")?.wrapping_sub(1), number("first")?, number("count")?);
        let fill = columns.get_mut(owner).and_then(|column| column.values.get_mut(first..first + count));
        let fill = fill.ok_or(format!("it lacks the samples of {remark:?}"))?;
        require(fill.iter().all(|&value| value == Some(offsets[owner])), &format!("words of 0 at {remark:?}"))?;
        fill.fill(Some(f64::NAN));
    }
    Ok(columns)
}
