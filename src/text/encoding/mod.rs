//! The text encodings that recorder files come in.

mod choice;
mod guess;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub(crate) use self::guess::Guess;

/// How a file stores its text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Encoding {
    /// UTF-8.
    Utf8,
    /// Western European Windows text. Plain ASCII counts as this.
    #[default]
    Windows1252,
    /// Japanese Windows text, code page 932.
    ShiftJis,
    /// Little-endian UTF-16; only in TAFFmat headers.
    Utf16Le,
    /// Big-endian UTF-16; only in TAFFmat headers.
    Utf16Be,
}

impl Encoding {
    const ALL: [Self; 5] = [Self::Utf8, Self::Windows1252, Self::ShiftJis, Self::Utf16Le, Self::Utf16Be];

    fn codec(self) -> &'static encoding_rs::Encoding {
        match self {
            Self::Utf8 => encoding_rs::UTF_8,
            Self::Windows1252 => encoding_rs::WINDOWS_1252,
            Self::ShiftJis => encoding_rs::SHIFT_JIS,
            Self::Utf16Le => encoding_rs::UTF_16LE,
            Self::Utf16Be => encoding_rs::UTF_16BE,
        }
    }

    pub(crate) fn is_utf16(self) -> bool {
        matches!(self, Self::Utf16Le | Self::Utf16Be)
    }

    /// The encoding to use where text must be a superset of ASCII.
    pub(crate) fn narrow(self) -> Self {
        if self.is_utf16() { Self::Utf8 } else { self }
    }

    /// Bytes that are not text in this encoding become U+FFFD.
    pub(crate) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        self.codec().decode_without_bom_handling(bytes).0
    }

    pub(crate) fn can_decode(self, bytes: &[u8]) -> bool {
        !self.codec().decode_without_bom_handling(bytes).1
    }

    /// `None` unless the bytes decode to exactly this text again.
    pub(crate) fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Utf16Le => Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            Self::Utf16Be => Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            _ => Some(self.codec().encode(text).0.into_owned()).filter(|bytes| self.decode(bytes) == text),
        }
    }

    /// The encoding that a byte-order mark names, and the mark's length. UTF-16 shows even without one.
    pub(crate) fn announced(bytes: &[u8]) -> Option<(Self, usize)> {
        match (encoding_rs::Encoding::for_bom(bytes), bytes) {
            (Some((codec, length)), _) => {
                Self::ALL.into_iter().find(|encoding| encoding.codec() == codec).zip(Some(length))
            }
            (None, [1..0x80, 0, 1..0x80, 0, ..]) => Some((Self::Utf16Le, 0)),
            (None, [0, 1..0x80, 0, 1..0x80, ..]) => Some((Self::Utf16Be, 0)),
            _ => None,
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.codec().name().to_lowercase().replace('_', "-"))
    }
}

impl FromStr for Encoding {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let label = if name.eq_ignore_ascii_case("cp932") { "sjis" } else { name };
        let codec = encoding_rs::Encoding::for_label(label.as_bytes());
        Self::ALL.into_iter().find(|encoding| Some(encoding.codec()) == codec).ok_or_else(|| {
            format!("unknown encoding `{name}`; use {}", Self::ALL.map(|encoding| encoding.to_string()).join(", "))
        })
    }
}

impl From<Encoding> for String {
    fn from(encoding: Encoding) -> Self {
        encoding.to_string()
    }
}

impl TryFrom<String> for Encoding {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_would_change_is_not_encoded() {
        assert_eq!(Encoding::Windows1252.encode("回"), None);
        assert_eq!(Encoding::ShiftJis.encode("¥"), None, "it would come back as a backslash");
    }
}
