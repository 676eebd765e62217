//! The field types that XMX and XSU share, and the machinery that derives everything from one record declaration.

mod field;
mod fixed_text;
mod kind;
mod number;
mod record;
mod text;
mod transcode;
mod version;
mod visit;

use std::io::Cursor;

use binrw::{BinRead, BinWrite};

pub(crate) use field::RecordLayout;
pub use field::{Field, Value};
pub use fixed_text::FixedText;
pub(crate) use kind::FieldKind;
pub use number::{Bool, CodedChannel, Double, Float, List, Spare};
pub(crate) use record::record;
pub use text::Text;
pub(crate) use transcode::{TextSurvey, decode_texts, encode_texts};
pub use version::Version;
pub(crate) use version::gates;
pub(crate) use visit::{FieldPath, Leaf, Segment, Visitor, Wire};

/// Reads a record that needs no arguments from the start of `bytes`.
#[inline]
pub(crate) fn parse<T: for<'a> BinRead<Args<'a> = ()>>(bytes: &[u8]) -> Option<T> {
    crate::io::steps::take(1);
    T::read_le(&mut Cursor::new(bytes)).ok()
}

/// Appends a record's bytes.
#[inline]
pub(crate) fn append<T: for<'a> BinWrite<Args<'a> = ()>>(
    record: &T,
    bytes: &mut Vec<u8>,
) -> crate::findings::Result<()> {
    let end = bytes.len() as u64;
    let mut cursor = Cursor::new(bytes);
    cursor.set_position(end);
    record.write_le(&mut cursor).map_err(|error| crate::findings::Error::unwritable("record", error))
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
