//! The text encodings that recorder files come in, and the guess between them.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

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

    /// The first encoding that recorders use in which all these texts are guessed right again.
    pub(crate) fn fitting<'a>(texts: impl Iterator<Item = &'a String> + Clone) -> Self {
        let survives = |encoding: &Self| {
            let strings: Option<Vec<_>> = texts.clone().map(|text| encoding.encode(text)).collect();
            strings
                .is_some_and(|strings| Self::guess(&strings.iter().map(Vec::as_slice).collect::<Vec<_>>()) == *encoding)
        };
        [Self::Windows1252, Self::ShiftJis].into_iter().find(survives).unwrap_or(Self::Utf8)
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

    /// The most plausible encoding of all the strings of one file.
    pub(crate) fn guess(strings: &[&[u8]]) -> Self {
        let all = |test: &dyn Fn(&[u8]) -> bool| strings.iter().all(|bytes| test(bytes));
        let total = |oddness: fn(&[u8]) -> usize| strings.iter().map(|bytes| oddness(bytes)).sum::<usize>();
        if all(&<[u8]>::is_ascii) {
            Self::Windows1252
        } else if all(&|bytes| Self::Utf8.can_decode(bytes)) {
            Self::Utf8
        } else if total(japanese_oddness) < total(western_oddness) {
            Self::ShiftJis
        } else {
            Self::Windows1252
        }
    }
}

/// How unlike Western text the bytes are.
fn western_oddness(bytes: &[u8]) -> usize {
    let mut run = 0;
    let mut oddness = |&byte: &u8| {
        run = if byte.is_ascii() { 0 } else { run + 1 };
        let own = match byte {
            0x81 | 0x8d | 0x8f | 0x90 | 0x9d => 10,                            // unassigned
            0x80 | 0x8a | 0x8c | 0x8e | 0x92 | 0x96 | 0x9a | 0x9c | 0x9e => 2, // € Š Œ Ž ’ – š œ ž
            0x80..=0x9f => 4,
            0xa7 | 0xb0..=0xb3 | 0xb5 | 0xb7 | 0xba | 0xbc..=0xbe => 0, // § ° ± ² ³ µ · º ¼ ½ ¾
            0xa0..=0xbf => 2,
            _ => 0,
        };
        own + if run > 2 { 2 } else { 0 }
    };
    bytes.iter().map(&mut oddness).sum()
}

/// How unlike Japanese text the bytes are.
fn japanese_oddness(bytes: &[u8]) -> usize {
    let is_letter = |range: Range<usize>| bytes.get(range).is_some_and(|b| b.iter().all(u8::is_ascii_lowercase));
    let mut oddness = if Encoding::ShiftJis.can_decode(bytes) { 0 } else { 12 };
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        let (width, own) = match byte {
            0x00..=0x7f => (1, 0),
            0xa1..=0xdf => (1, 1),               // half-width kana
            0x81..=0x84 | 0x87..=0x98 => (2, 0), // symbols, kana and common kanji
            0x99..=0x9f | 0xe0..=0xea => (2, 3), // rare kanji
            _ => (2, 10),
        };
        let inside_a_word = width == 2 && at > 0 && is_letter(at - 1..at) && is_letter(at + 1..at + 2);
        oddness += own + if inside_a_word { 3 } else { 0 };
        at += width;
    }
    oddness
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
    fn each_string_alone_is_guessed_right() {
        let western =
            ["°C", "µm/s²", "Accélération", "Öldruck", "Größe", "l’arbre", "Ø 12", "é", "Température", "m³/h"];
        let japanese = ["エンジン回転", "℃", "加速度 X", "前", "圧力", "ｴﾝｼﾞﾝ", "Ω", "CH1_温度", "マイク"];
        for (encoding, texts) in [(Encoding::Windows1252, &western[..]), (Encoding::ShiftJis, &japanese[..])] {
            for text in texts {
                assert_eq!(Encoding::guess(&[&encoding.encode(text).unwrap()]), encoding, "{text}");
                assert_eq!(Encoding::guess(&[text.as_bytes()]), Encoding::Utf8, "{text}");
            }
        }
    }

    #[test]
    fn text_that_would_change_is_not_encoded() {
        assert_eq!(Encoding::Windows1252.encode("回"), None);
        assert_eq!(Encoding::ShiftJis.encode("¥"), None, "it would come back as a backslash");
    }
}
