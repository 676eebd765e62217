//! The field trace: which bytes of a file are which field.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

use super::{Bool, CodedChannel, Double, FieldKind, FieldPath, Float, Leaf, Wire, parse};
use crate::text::{Encoding, printable};

impl FieldKind {
    pub(crate) fn value(self, bytes: &[u8], encoding: Encoding) -> Value {
        let value = match self {
            Self::I16 | Self::CountedText => parse::<i16>(bytes).map(|number| Value::Integer(number.into())),
            Self::I32 => parse::<i32>(bytes).map(|number| Value::Integer(number.into())),
            Self::I64 => parse(bytes).map(Value::Integer),
            Self::U32 => parse::<u32>(bytes).map(|number| Value::Integer(number.into())),
            Self::F32 => parse(bytes).map(Value::Float),
            Self::F64 => parse(bytes).map(Value::Double),
            Self::Bool => parse(bytes).map(|Bool(stored)| Value::Integer(stored.into())),
            Self::CodedChannel => parse::<CodedChannel>(bytes).map(|coded| Value::Text(coded.to_string())),
            Self::Identifier => {
                parse::<[i32; 4]>(bytes).map(|words| Value::Text(words.map(|w| w.to_string()).join(",")))
            }
            Self::Bytes(_) => Some(Value::Text(hex::encode(bytes))),
            Self::FixedText(_) => {
                bytes.split(|&byte| byte == 0).next().map(|text| Value::Text(encoding.decode(text).into()))
            }
        };
        value.unwrap_or(Value::Bytes)
    }
}

/// A field's stored value.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// Any integer, or a `BOOL`.
    Integer(i64),
    /// A 32-bit float.
    Float(Float),
    /// A 64-bit float.
    Double(Double),
    /// A string, an identifier, a coded channel, or spare bytes in hex.
    Text(String),
    /// Samples, or bytes that belong to no field.
    Bytes,
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(f),
            Self::Float(Float(number)) => write!(f, "{number:?}"),
            Self::Double(Double(number)) => write!(f, "{number:?}"),
            Self::Text(text) => write!(f, "\"{}\"", printable(text)),
            Self::Bytes => Ok(()),
        }
    }
}

/// Some bytes of a file, and what they are.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Field {
    /// The first byte.
    pub offset: u64,
    /// The number of bytes.
    pub length: u64,
    /// The field's name within the file, such as `events[0].blocks[11].length`.
    pub path: String,
    /// The stored value, right or wrong.
    pub value: Value,
}

impl Field {
    pub(crate) fn new(span: Range<u64>, path: impl Into<String>, value: Value) -> Self {
        Self { offset: span.start, length: span.end - span.start, path: path.into(), value }
    }

    pub(crate) fn span(&self) -> Range<u64> {
        self.offset..self.offset + self.length
    }
}

/// The fields of a record of fixed size, taken from its declaration.
pub(crate) struct RecordLayout(Vec<(String, FieldKind, Range<usize>)>);

impl RecordLayout {
    pub(crate) fn of<T: Wire>() -> Self {
        let (mut fields, mut end) = (Vec::new(), 0);
        T::blank().walk(&mut |path: &FieldPath, leaf: Leaf<'_>| {
            let start = end;
            end += leaf.kind().size();
            fields.push((path.to_string(), leaf.kind(), start..end));
        });
        Self(fields)
    }

    /// The bytes of a field, or of all the parts of one, in the record that starts at `base`.
    pub(crate) fn span(&self, base: u64, name: &str) -> Range<u64> {
        let is_part = |path: &str| path.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        let parts = self.0.iter().filter(|(path, ..)| is_part(path)).map(|(.., span)| span.clone());
        let span = parts.reduce(|first, last| first.start..last.end);
        debug_assert!(span.is_some(), "no field `{name}`");
        span.map_or(base..base, |span| base + span.start as u64..base + span.end as u64)
    }

    /// The fields of a record whose bytes may be cut short.
    pub(crate) fn fields(
        &self,
        base: u64,
        prefix: &str,
        bytes: &[u8],
        encoding: Encoding,
    ) -> impl Iterator<Item = Field> {
        self.0.iter().filter(|(.., span)| span.start < bytes.len()).map(move |(name, kind, span)| {
            let value = bytes.get(span.clone()).map_or(Value::Bytes, |stored| kind.value(stored, encoding));
            let end = span.end.min(bytes.len());
            Field::new(base + span.start as u64..base + end as u64, format!("{prefix}.{name}"), value)
        })
    }
}
