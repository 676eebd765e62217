//! A NumPy array of doubles, row after row.

use super::column::ReadColumn;
use super::fields::{doubles, latin1, parsed, require, short, slice};

/// With the version, 1.0.
const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";

pub(super) fn read(bytes: &[u8]) -> Result<Vec<ReadColumn>, String> {
    require(bytes.starts_with(MAGIC), "NumPy's magic")?;
    let (header_at, length) = (MAGIC.len() + size_of::<i16>(), short(bytes, MAGIC.len())? as usize);
    let (header, data) = (latin1(slice(bytes, header_at, length)?), &bytes[header_at + length..]);
    require(header.contains("'descr': '<f8'") && header.contains("'fortran_order': False"), "doubles in C order")?;
    let shape = header.split_once("'shape': (").and_then(|(_, rest)| rest.split_once(')')?.0.split_once(','));
    let (rows, width) = shape.ok_or("it lacks a shape")?;
    let (rows, width): (usize, usize) = (parsed(rows)?, parsed(width)?);
    require(data.len() == rows * width * size_of::<f64>(), "the size that its shape needs")?;
    let values = doubles(data);
    let column = |index| values.iter().skip(index).step_by(width).copied().map(Some).collect();
    Ok((0..width).map(|index| ReadColumn { values: column(index), ..ReadColumn::default() }).collect())
}
