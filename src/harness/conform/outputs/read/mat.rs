//! A MATLAB file of level 5, without compression.

use super::column::{MILLISECOND, ReadColumn};
use super::fields::{doubles, latin1, parsed, require, size, slice};

const HEADER_BYTES: usize = 128;
/// The version and the byte order.
const END_OF_HEADER: &[u8] = b"\0\x01IM";
/// An element's type and size. Its content is padded to a multiple of this too.
const TAG_BYTES: usize = 8;

// The types of an element.
const DOUBLE: usize = 9;
const MATRIX: usize = 14;
const UTF16: usize = 17;

/// An element's type and content.
type TaggedBytes<'a> = (usize, &'a [u8]);

fn elements(bytes: &[u8]) -> Result<Vec<TaggedBytes<'_>>, String> {
    let (mut elements, mut at) = (Vec::new(), 0);
    while at < bytes.len() {
        let content = slice(bytes, at + TAG_BYTES, size(bytes, at + 4)?)?;
        elements.push((size(bytes, at)?, content));
        at += TAG_BYTES + content.len().next_multiple_of(TAG_BYTES);
    }
    Ok(elements)
}

struct MatArray<'a> {
    name: String,
    rows: usize,
    columns: usize,
    content: Vec<TaggedBytes<'a>>,
}

impl<'a> MatArray<'a> {
    fn of((kind, bytes): TaggedBytes<'a>) -> Result<Self, String> {
        let (MATRIX, [_flags, (_, shape), (_, name), content @ ..]) = (kind, &elements(bytes)?[..]) else {
            return Err("it has an element that is no array".into());
        };
        Ok(Self { name: latin1(name), rows: size(shape, 0)?, columns: size(shape, 4)?, content: content.into() })
    }

    /// Its items' bytes, which must have this type and fill its shape.
    fn items(&self, kind: usize, item_bytes: usize) -> Result<&'a [u8], String> {
        match self.content[..] {
            [(own, bytes)] if own == kind && bytes.len() == self.rows * self.columns * item_bytes => Ok(bytes),
            _ => Err(format!("the array {:?} has the wrong type or size", self.name)),
        }
    }

    fn numbers(&self) -> Result<Vec<f64>, String> {
        require(self.rows * self.columns > 0, &format!("a number in {:?}", self.name))?;
        self.items(DOUBLE, size_of::<f64>()).map(doubles)
    }

    fn text(&self) -> Result<String, String> {
        let units = self.items(UTF16, size_of::<u16>())?.as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit));
        Ok(String::from_utf16_lossy(&Vec::from_iter(units)))
    }

    fn texts(&self) -> Result<Vec<String>, String> {
        self.content.iter().map(|&cell| Self::of(cell)?.text()).collect()
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<ReadColumn>, String> {
    require(slice(bytes, 0, HEADER_BYTES)?.ends_with(END_OF_HEADER), "the header of level 5")?;
    let arrays = elements(&bytes[HEADER_BYTES..])?.into_iter().map(MatArray::of).collect::<Result<Vec<_>, _>>()?;
    let array = |name: &str| arrays.iter().find(|array| array.name == name).ok_or(format!("it lacks {name:?}"));
    let (data, titles, units) = (array("data")?, array("names")?.texts()?, array("units")?.texts()?);
    require(titles.len() == data.columns && units.len() == data.columns, "a name and units for each column")?;
    let common = ReadColumn {
        rate: Some(array("rate")?.numbers()?[0]),
        start: Some(array("start")?.numbers()?[0]),
        started: Some((parsed(&array("started")?.text()?)?, MILLISECOND)),
        ..ReadColumn::default()
    };
    let column = |(values, labels): (&[f64], _)| ReadColumn {
        title_and_units: Some(labels),
        values: values.iter().copied().map(Some).collect(),
        ..common.clone()
    };
    Ok(data.numbers()?.chunks(data.rows).zip(titles.into_iter().zip(units)).map(column).collect())
}
