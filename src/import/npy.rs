//! A NumPy array of the shape (samples, channels), or (samples,).

use std::ops::Range;

use serde::Deserialize;

use super::array::{Array, Element, Family};
use super::mistake::{self, MOST_CHANNELS};
use crate::findings::Result;
use crate::io::Source;
use crate::recording::Recording;
use crate::text::{plural, quoted};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit.
const LONGEST_HEADER: u64 = 10_000;

/// Where the header's text lies, behind the magic, the version and its own length.
fn header_span(source: &Source) -> Result<Range<u64>> {
    let head = source.read(0..12)?;
    let (start, length): (u64, u64) = match head.strip_prefix(MAGIC) {
        Some(&[1, _, low, high, ..]) => (10, u16::from_le_bytes([low, high]).into()),
        Some(&[2 | 3, _, a, b, c, d]) => (12, u32::from_le_bytes([a, b, c, d]).into()),
        Some(_) => return Err(mistake::in_bytes(source, 6..8, "the file is cut short, or not of version 1, 2 or 3")),
        None => {
            let message = format!("the file is no NumPy array{}", mistake::likeness(&head));
            return Err(mistake::in_bytes(source, 0..6, message));
        }
    };
    if length > LONGEST_HEADER.min(source.len() - start) {
        let message = format!("the header claims {length} bytes, which is past the file's end or {LONGEST_HEADER}");
        return Err(mistake::in_bytes(source, 8..start, message));
    }
    Ok(start..start + length)
}

/// Of a type such as `<f8`.
fn element(name: &str) -> Option<Element> {
    let [order, kind, size @ ..] = name.as_bytes() else { return None };
    let family = match kind {
        b'i' => Family::Signed,
        b'u' | b'b' => Family::Unsigned,
        b'f' => Family::Float,
        _ => return None,
    };
    let element = Element { family, bytes: str::from_utf8(size).ok()?.parse().ok()?, is_big_endian: *order == b'>' };
    Some(element).filter(|element| element.is_readable() && (b"<>".contains(order) || element.bytes == 1))
}

#[derive(Deserialize)]
struct NpyHeader {
    descr: serde_json::Value,
    fortran_order: bool,
    shape: Vec<u64>,
}

impl NpyHeader {
    /// The text is a Python literal, and so nearly JSON. The NumPy crates parse it with a grammar that needs a C
    /// compiler, and trust its sizes.
    fn parse(text: &str) -> Result<Self, String> {
        let respelled = [("'", "\""), ("(", "["), (")", "]"), ("L", ""), ("True", "true"), ("False", "false")];
        let respelled = respelled.into_iter().chain([(",]", "]"), (",}", "}")]);
        let json =
            respelled.fold(text.replace(char::is_whitespace, ""), |text, (python, json)| text.replace(python, json));
        serde_json::from_str(&json).map_err(|_| "the header is not that of an array".into())
    }

    fn element(&self) -> Result<Element, String> {
        let name = self
            .descr
            .as_str()
            .ok_or("the array has named fields; save a plain one of the shape (samples, channels)")?;
        element(name).ok_or_else(|| {
            format!("the array's type is {}; only integers and real floats of up to 64 bits are read", quoted(name))
        })
    }
}

fn rows_and_columns(shape: &[u64]) -> Result<(u64, usize), String> {
    match *shape {
        [rows] => Ok((rows, 1)),
        [rows, columns] if (1..=MOST_CHANNELS as u64).contains(&columns) => Ok((rows, columns as usize)),
        [rows, columns] => Err(format!(
            "the shape ({rows}, {columns}) must be (samples, channels), with 1 to {MOST_CHANNELS} channels; \
             save the transpose if it is the other way round"
        )),
        _ => Err(format!("the array has {}, not (samples, channels)", plural(shape.len(), "dimension"))),
    }
}

pub(super) fn read(source: &Source, rate: Option<f64>, warnings: &mut Vec<String>) -> Result<Recording> {
    let span = header_span(source)?;
    let in_header = |why: String| mistake::in_bytes(source, span.clone(), why);
    let header = NpyHeader::parse(&String::from_utf8_lossy(&source.read(span.clone())?)).map_err(in_header)?;
    let (element, is_by_column) = (header.element().map_err(in_header)?, header.fortran_order);
    let (rows, columns) = rows_and_columns(&header.shape).map_err(in_header)?;
    let (needed, held) = (rows.saturating_mul((columns * element.bytes) as u64), source.len() - span.end);
    if needed > held {
        let message = format!("the file is cut short: {rows} rows need {needed} bytes, and there are {held}");
        return Err(mistake::in_bytes(source, source.len()..source.len(), message));
    } else if needed < held {
        warnings.push(format!("{} behind the array, perhaps more arrays, are left out", plural(held - needed, "byte")));
    }
    if (1..columns as u64).contains(&rows) {
        warnings.push(format!(
            "the array is read as {columns} channels of {}; save its transpose if it is the other way round",
            plural(rows, "sample")
        ));
    }
    let rate = rate.ok_or_else(|| mistake::no_rate(source, "has no times"))?;
    let array = Array { source: source.clone(), offset: span.end, element, rows, columns, is_by_column };
    Ok(array.recording(rate, 0.0, &vec![1.0; columns]))
}
