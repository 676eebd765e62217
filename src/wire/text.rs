//! Strings that keep their bytes.

use std::fmt;
use std::io::{Read, Seek, Write};
use std::ops::Range;

use binrw::{BinRead, BinResult, BinWrite, Endian};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{FieldPath, Kind, Leaf, Visitor, Wire};
use crate::diagnostic::{Diagnostic, Findings};
use crate::error::{Error, FieldError, Result};
use crate::rule;
use crate::text::encoding::{Encoding, Guess};
use crate::text::words::quoted;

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

    pub(crate) fn encode(&mut self, encoding: Encoding) -> Result<(), String> {
        if self.stored.is_none() && !self.text.is_ascii() {
            let refusal = || {
                let fitting = [Encoding::Windows1252, Encoding::ShiftJis]
                    .into_iter()
                    .find(|other| other.encode(&self.text).is_some());
                let (text, fitting) = (quoted(&self.text), fitting.unwrap_or(Encoding::Utf8));
                format!("{text} cannot be written in {encoding}; set the `encoding` key to \"{fitting}\"")
            };
            self.stored = Some(encoding.encode(&self.text).ok_or_else(refusal)?.into());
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

fn unfit(stream: &mut impl Seek) -> binrw::Error {
    let pos = stream.stream_position().unwrap_or_default();
    binrw::Error::AssertFail { pos, message: "the text's length does not fit its field".into() }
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

impl Wire for Text {
    fn blank() -> Self {
        Self::default()
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        visitor.leaf(path, Leaf::Text(Kind::CountedText, self, i16::MAX as usize));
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
    fn from_json(value: &serde_json::Value) -> Option<Self> {
        let stored = || hex::decode(value.as_object().filter(|keys| keys.len() == 1)?.get("hex")?.as_str()?).ok();
        value.as_str().map(Self::from).or_else(|| Some(Self::from_bytes(&stored()?)))
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_json(&Deserialize::deserialize(deserializer)?).ok_or_else(|| de::Error::custom("expected a string"))
    }
}

/// Text in a field of `N` bytes: up to `N - 2` bytes, a NUL, and a spare byte.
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
}

impl<const N: usize> From<&str> for FixedText<N> {
    fn from(text: &str) -> Self {
        Self { text: text.into(), padding: None }
    }
}

impl<const N: usize> BinRead for FixedText<N> {
    type Args<'a> = ();

    fn read_options<R: Read + Seek>(reader: &mut R, endian: Endian, (): ()) -> BinResult<Self> {
        let field = <[u8; N]>::read_options(reader, endian, ())?;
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
        if text.len().max(padding.len()) > N {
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
        visitor.leaf(path, Leaf::Text(Kind::FixedText(N as u8), &mut self.text, room));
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

#[cfg(feature = "fuzzing")]
impl<'a> arbitrary::Arbitrary<'a> for Text {
    fn arbitrary(input: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let length = input.int_in_range(0..=12)?.min(input.len());
        Ok(Self::from_bytes(input.bytes(length)?))
    }
}

#[cfg(feature = "fuzzing")]
impl<'a, const N: usize> arbitrary::Arbitrary<'a> for FixedText<N> {
    fn arbitrary(input: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        super::parse(&input.arbitrary::<[u8; N]>()?).ok_or(arbitrary::Error::IncorrectFormat)
    }
}

/// Decodes the strings of a freshly read record.
pub(crate) fn decode_texts(record: &mut impl Wire, encoding: Encoding) {
    record.walk(&mut |_: &FieldPath, leaf: Leaf<'_>| {
        if let Leaf::Text(_, text, _) = leaf {
            text.decode(encoding);
        }
    });
}

/// Readies a record's strings for writing, and checks that they and its lists fit. Error paths start with `prefix`.
pub(crate) fn encode_texts(record: &mut impl Wire, prefix: &str, encoding: Encoding) -> Result<()> {
    if encoding.is_utf16() {
        return Err(Error::unwritable("encoding", "only a TAFFmat header can be UTF-16"));
    }
    let mut errors = Vec::new();
    record.walk(&mut |path: &FieldPath, leaf: Leaf<'_>| {
        let problem = match leaf {
            Leaf::Text(kind, text, room) => text.encode(encoding).err().or_else(|| match text.bytes() {
                bytes if bytes.len() > room => {
                    Some(format!("the text takes {} bytes, but its field holds {room}", bytes.len()))
                }
                bytes if kind != Kind::CountedText && bytes.contains(&0) => {
                    Some("a NUL would end the text early".into())
                }
                _ => None,
            }),
            Leaf::Count(_, count, most) => {
                (count > most).then(|| format!("{count} entries, but the list holds {most}"))
            }
            Leaf::Fixed(_) => None,
        };
        errors.extend(problem.map(|message| FieldError::new(format!("{prefix}{path}"), message)));
    });
    if errors.is_empty() { Ok(()) } else { Err(Error::Unwritable(errors)) }
}

/// Gathers a file's strings, to settle their encoding.
#[derive(Default)]
pub(crate) struct TextSurvey<'a> {
    beyond_ascii: Vec<(Range<u64>, &'a [u8])>,
}

impl<'a> TextSurvey<'a> {
    pub(crate) fn add(&mut self, offset: u64, bytes: &'a [u8]) {
        if !bytes.is_ascii() {
            self.beyond_ascii.push((offset..offset + bytes.len() as u64, bytes));
        }
    }

    /// The chosen encoding, or else the guess with a note that names it.
    pub(crate) fn settle(self, chosen: Option<Encoding>, findings: &mut Findings) -> Encoding {
        let strings: Vec<_> = self.beyond_ascii.iter().map(|(_, bytes)| *bytes).collect();
        let Guess { encoding, rival } =
            chosen.map_or_else(|| Guess::of(&strings), |chosen| Guess { encoding: chosen.narrow(), rival: None });
        if let (None, Some((span, bytes))) = (chosen, self.beyond_ascii.first()) {
            let message = format!("text is not ASCII, and is read as {encoding}: {}", quoted(&encoding.decode(bytes)));
            let alternative = rival.map(|rival| format!("it may as well be {rival}: {}", quoted(&rival.decode(bytes))));
            let diagnostic = Diagnostic::new(rule::file::ENCODING, span.clone(), message).or_else(alternative);
            findings.push(diagnostic.help("`--encoding` overrides the guess"));
        }
        if let Some((span, _)) = self.beyond_ascii.iter().find(|(_, bytes)| !encoding.can_decode(bytes)) {
            let message = format!("these bytes are not {encoding} text; they are kept, and shown as U+FFFD");
            findings.push(Diagnostic::new(rule::file::UNDECODABLE, span.clone(), message));
        }
        encoding
    }
}
