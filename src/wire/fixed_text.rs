//! Strings in fields of a fixed size.

use std::io::{Read, Seek, Write};

use binrw::{BinRead, BinResult, BinWrite, Endian};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::text::{Text, unfit};
use super::{FieldKind, FieldPath, Leaf, Spare, Visitor, Wire, encode_texts};
use crate::text::Encoding;

/// Text in a field of `N` bytes: up to `N - 2` bytes, a NUL, and a spare byte.
///
/// A record by itself does not tell its encoding, so it reads and writes text as UTF-8. Its bytes are kept either way.
///
/// ```
/// use xmxkit::{Encoding, xmx::FixedText};
///
/// let units = FixedText::<10>::encoded("m/s²", Encoding::Windows1252)?;
/// assert_eq!((units.as_str(), units.as_bytes()), ("m/s²", &b"m/s\xb2"[..]));
/// # Ok::<(), xmxkit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct FixedText<const N: usize> {
    text: Text,
    /// What follows the text, NUL included, where that is more than two or more zeros. It ends with the field.
    padding: Option<Vec<u8>>,
}

impl<const N: usize> FixedText<N> {
    /// The longest text that the format document allows, in bytes.
    pub(crate) const CAPACITY: usize = N - 2;

    /// The text. Bytes that are no text read as U+FFFD.
    pub fn as_str(&self) -> &str {
        self.text.as_str()
    }

    /// The bytes that are stored, without the NUL.
    pub fn as_bytes(&self) -> &[u8] {
        self.text.bytes()
    }

    /// The bytes that a file of this encoding stores, or none if it cannot.
    pub(crate) fn encoded_in(&self, encoding: Encoding) -> std::borrow::Cow<'_, [u8]> {
        self.text.encoded(encoding).unwrap_or_default()
    }

    /// The same bytes, read as text of this encoding.
    #[must_use]
    pub fn read_as(&self, encoding: Encoding) -> Self {
        Self { text: self.text.read_as(encoding.narrow()), padding: self.padding.clone() }
    }

    /// A text that is stored in this encoding.
    ///
    /// # Errors
    /// [`Error::Unwritable`](crate::Error::Unwritable) if the encoding or the field cannot hold it.
    pub fn encoded(text: &str, encoding: Encoding) -> crate::findings::Result<Self> {
        let mut field = Self::from(text);
        encode_texts(&mut field, "text", encoding).map(|()| field)
    }
}

impl<const N: usize> From<&str> for FixedText<N> {
    fn from(text: &str) -> Self {
        Self { text: text.into(), padding: None }
    }
}

impl<const N: usize> BinRead for FixedText<N> {
    type Args<'a> = ();

    fn read_options<R: Read + Seek>(reader: &mut R, endian: Endian, (): ()) -> BinResult<Self> {
        let Spare(field) = Spare::<N>::read_options(reader, endian, ())?;
        let (text, padding) = field.split_at(memchr::memchr(0, &field).unwrap_or(N));
        let is_plain = padding.len() >= 2 && padding.iter().all(|&byte| byte == 0);
        Ok(Self { text: Text::from_bytes(text), padding: (!is_plain).then(|| padding.to_vec()) })
    }
}

impl<const N: usize> BinWrite for FixedText<N> {
    type Args<'a> = ();

    fn write_options<W: Write + Seek>(&self, writer: &mut W, _: Endian, (): ()) -> BinResult<()> {
        let mut field = [0; N];
        let (text, padding) = (self.text.bytes(), self.padding.as_deref().unwrap_or_default());
        if text.len().max(padding.len()) > N || text.contains(&0) {
            return Err(unfit(writer));
        }
        field[N - padding.len()..].copy_from_slice(padding);
        field.iter_mut().zip(text.iter().chain(&[0])).for_each(|(place, byte)| *place = *byte);
        Ok(writer.write_all(&field)?)
    }
}

impl<const N: usize> Wire for FixedText<N> {
    fn blank() -> Self {
        Self::default()
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        // A stored text may run over the documented length; a new one may not.
        let room = self.padding.as_ref().map_or(0, |padding| N.saturating_sub(padding.len())).max(Self::CAPACITY);
        visitor.leaf(path, Leaf::Text(FieldKind::FixedText(N as u8), &mut self.text, room));
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Padded {
    text: Text,
    #[serde(with = "hex")]
    padding: Vec<u8>,
}

impl<const N: usize> Serialize for FixedText<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.padding.clone() {
            Some(padding) => Padded { text: self.text.clone(), padding }.serialize(serializer),
            None => self.text.serialize(serializer),
        }
    }
}

impl<'de, const N: usize> Deserialize<'de> for FixedText<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        if let Some(text) = Text::from_json(&value) {
            return Ok(Self { text, padding: None });
        }
        match Padded::deserialize(value) {
            Ok(Padded { text, padding }) if padding.len() <= N => Ok(Self { text, padding: Some(padding) }),
            _ => Err(de::Error::custom(format_args!("expected a string, or `text` with up to {N} bytes of `padding`"))),
        }
    }
}

#[cfg(feature = "arbitrary")]
impl<'a, const N: usize> arbitrary::Arbitrary<'a> for FixedText<N> {
    fn arbitrary(input: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        super::parse(&input.arbitrary::<[u8; N]>()?).ok_or(arbitrary::Error::IncorrectFormat)
    }
}
