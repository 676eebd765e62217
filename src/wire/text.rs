//! Strings that keep their bytes.

use std::borrow::Cow;
use std::fmt;
use std::io::{Read, Seek, Write};

use binrw::{BinRead, BinResult, BinWrite, Endian};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::findings::Result;
use crate::text::{Encoding, quoted};

/// A string from a file. As a field it is a 16-bit byte count and then the bytes.
///
/// Bytes that the file's encoding would not give back are kept beside the text, and are `{"hex": "…"}` in JSON.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Text {
    text: Box<str>,
    stored: Option<Box<[u8]>>,
}

impl Text {
    /// The text. Bytes that are no text read as U+FFFD.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The text as a C program sees it, which is all that a field ending in a NUL can hold.
    pub(crate) fn before_nul(&self) -> &str {
        self.text.split('\0').next().unwrap_or_default()
    }

    /// Text whose encoding is not known yet.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Self {
        Self { text: String::from_utf8_lossy(bytes).into(), stored: (!bytes.is_ascii()).then(|| bytes.into()) }
    }

    /// The stored bytes, after `encode` or before `decode`.
    pub(crate) fn bytes(&self) -> &[u8] {
        self.stored.as_deref().unwrap_or(self.text.as_bytes())
    }

    pub(crate) fn decode(&mut self, encoding: Encoding) {
        if let Some(stored) = self.stored.take() {
            self.text = encoding.decode(&stored).into();
            self.stored = Some(stored).filter(|stored| encoding.encode(&self.text).as_deref() != Some(stored));
        }
    }

    /// Decoded, and ready to be written as the same bytes.
    pub(super) fn read_as(&self, encoding: Encoding) -> Self {
        Self { text: encoding.decode(self.bytes()).into(), ..Self::from_bytes(self.bytes()) }
    }

    /// The bytes that a file of this encoding stores.
    pub(crate) fn encoded(&self, encoding: Encoding) -> Result<Cow<'_, [u8]>, String> {
        if self.stored.is_some() || self.text.is_ascii() {
            return Ok(self.bytes().into());
        }
        let refusal = || {
            let fitting = [Encoding::Windows1252, Encoding::ShiftJis]
                .into_iter()
                .find(|other| other.encode(&self.text).is_some());
            let (text, fitting) = (quoted(&self.text), fitting.unwrap_or(Encoding::Utf8));
            format!("{text} cannot be written in {encoding}; set the `encoding` key to \"{fitting}\"")
        };
        encoding.encode(&self.text).map(Cow::Owned).ok_or_else(refusal)
    }

    pub(crate) fn encode(&mut self, encoding: Encoding) -> Result<(), String> {
        if let Cow::Owned(bytes) = self.encoded(encoding)? {
            self.stored = Some(bytes.into());
        }
        Ok(())
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self { text: text.into(), stored: None }
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        Self { text: text.into(), stored: None }
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

pub(super) fn unfit(stream: &mut impl Seek) -> binrw::Error {
    let pos = stream.stream_position().unwrap_or_default();
    binrw::Error::AssertFail { pos, message: "the text does not fit its field".into() }
}

impl BinRead for Text {
    type Args<'a> = ();

    fn read_options<R: Read + Seek>(reader: &mut R, endian: Endian, (): ()) -> BinResult<Self> {
        let length = usize::try_from(i16::read_options(reader, endian, ())?).map_err(|_| unfit(reader))?;
        let mut bytes = vec![0; length];
        reader.read_exact(&mut bytes)?;
        Ok(Self::from_bytes(&bytes))
    }
}

impl BinWrite for Text {
    type Args<'a> = ();

    fn write_options<W: Write + Seek>(&self, writer: &mut W, endian: Endian, (): ()) -> BinResult<()> {
        i16::try_from(self.bytes().len()).map_err(|_| unfit(writer))?.write_options(writer, endian, ())?;
        Ok(writer.write_all(self.bytes())?)
    }
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.stored {
            Some(stored) => serializer.collect_map([("hex", hex::encode(stored))]),
            None => serializer.serialize_str(&self.text),
        }
    }
}

impl Text {
    pub(super) fn from_json(value: &serde_json::Value) -> Option<Self> {
        let stored = || hex::decode(value.as_object().filter(|keys| keys.len() == 1)?.get("hex")?.as_str()?).ok();
        value.as_str().map(Self::from).or_else(|| Some(Self::from_bytes(&stored()?)))
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_json(&Deserialize::deserialize(deserializer)?).ok_or_else(|| de::Error::custom("expected a string"))
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Text {
    fn arbitrary(input: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let length = input.int_in_range(0..=12)?.min(input.len());
        Ok(Self::from_bytes(input.bytes(length)?))
    }
}
