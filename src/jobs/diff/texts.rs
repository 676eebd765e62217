//! Whether a title or units in a recording are what a recorder makes of a setup's text.

use crate::taffmat::{cleaned, without_prefix};
use crate::text::Encoding;
use crate::wire::{FixedText, Text};

/// The encodings that a setup's text may have in a recording.
const ENCODINGS: [Encoding; 3] = [Encoding::Windows1252, Encoding::ShiftJis, Encoding::Utf8];

/// From the worst to the best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TextMatch {
    Different,
    /// The field is full, and the same as far as it goes.
    CutShort,
    Same,
}

/// A text as some file would store it.
struct Spelling {
    bytes: Vec<u8>,
    /// How many of them are the whole characters that fit the field.
    fitting: usize,
}

impl Spelling {
    fn of(text: &str, encoding: Encoding, capacity: usize) -> Option<Self> {
        let lengths = text.chars().map_while(|character| encoding.encode(&character.to_string())).map(|c| c.len());
        let ends = lengths.scan(0, |end, length| {
            *end += length;
            Some(*end)
        });
        Some(Self {
            bytes: encoding.encode(text)?,
            fitting: ends.take_while(|&end| end <= capacity).last().unwrap_or(0),
        })
    }

    /// A writer may cut at the last whole character, or in the middle of the next.
    fn likeness(&self, stored: &[u8]) -> TextMatch {
        if self.bytes == stored {
            TextMatch::Same
        } else if self.bytes.starts_with(stored) && stored.len() >= self.fitting {
            TextMatch::CutShort
        } else {
            TextMatch::Different
        }
    }
}

/// Compares a setup's text with a field of an XMX file, in which `prefix` may stand before it.
///
/// Neither file states its encoding, and the two guesses can differ, so the same bytes are the same text too.
pub(super) fn in_xmx<const N: usize>(
    (wanted, setup_encoding): (&Text, Encoding),
    (found, xmx_encoding): (&FixedText<N>, Encoding),
    prefix: &str,
) -> TextMatch {
    let (capacity, mut best) = (FixedText::<N>::CAPACITY, TextMatch::Different);
    let own_bytes = wanted.encoded(setup_encoding).unwrap_or_default();
    let own_bytes = own_bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    let stored = found.encoded_in(xmx_encoding);
    for prefix in ["", prefix] {
        let text = format!("{prefix}{}", wanted.before_nul());
        if text == found.as_str() && setup_encoding.can_decode(own_bytes) {
            return TextMatch::Same;
        }
        let spellings = ENCODINGS.into_iter().filter_map(|encoding| Spelling::of(&text, encoding, capacity));
        let bytes = [prefix.as_bytes(), own_bytes].concat();
        let copied = Spelling { fitting: bytes.len().min(capacity), bytes };
        best = spellings.chain([copied]).map(|spelling| spelling.likeness(&stored)).fold(best, TextMatch::max);
    }
    best
}

/// Whether an item of a pair's header is a setup's text, as far as a list can hold that.
pub(super) fn is_in_header(wanted: &Text, found: &str) -> bool {
    cleaned(wanted.before_nul(), Encoding::Utf8).0.trim() == found.trim()
}

/// The same for a series' name, which has a `CHn_` in front of the title.
pub(super) fn is_series_name(wanted: &Text, found: &str) -> bool {
    is_in_header(&without_prefix(wanted.before_nul()).into(), without_prefix(found))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{decode_texts, parse};

    /// Each text is given by its bytes, and the encoding that its file is taken to have.
    fn likeness(name: (&[u8], Encoding), title: (&[u8], Encoding)) -> TextMatch {
        let mut wanted = Text::from_bytes(name.0);
        wanted.decode(name.1);
        let mut found: FixedText<34> = parse(&[title.0, &[0; 34]].concat()).unwrap();
        decode_texts(&mut found, title.1);
        in_xmx((&wanted, name.1), (&found, title.1), "1.1.1 - ")
    }

    #[test]
    fn a_title_may_have_its_own_address_and_is_cut_only_where_the_field_ends() {
        let long = "Front left hub, vertical, outer race";
        let titles = [
            ("Hub", "Hub", TextMatch::Same),
            ("Hub", "1.1.1 - Hub", TextMatch::Same),
            ("Hub\0old", "Hub", TextMatch::Same),
            ("", "1.1.1 - ", TextMatch::Same),
            ("Hub", "1.1.2 - Hub", TextMatch::Different),
            ("Hub", "Rear Hub", TextMatch::Different),
            ("Hub X", "Hub", TextMatch::Different),
            ("Hub", "Hub X", TextMatch::Different),
            ("Hub", "", TextMatch::Different),
            ("", "Hub", TextMatch::Different),
            (long, &long[..32], TextMatch::CutShort),
            (long, &long[..33], TextMatch::CutShort),
            (long, &long[..31], TextMatch::Different),
            (long, "1.1.1 - Front left hub, vertical", TextMatch::CutShort),
            (long, "1.1.1 - Front left hub, vertica", TextMatch::Different),
        ];
        for (name, title, expected) in titles {
            let western = Encoding::Windows1252;
            assert_eq!(likeness((name.as_bytes(), western), (title.as_bytes(), western)), expected, "{name}, {title}");
        }
    }

    #[test]
    fn the_same_text_or_the_same_bytes_are_the_same_title() {
        use Encoding::{ShiftJis, Utf8, Windows1252};
        assert_eq!(likeness(("Öl".as_bytes(), Utf8), (b"\xd6l", Windows1252)), TextMatch::Same);
        assert_eq!(likeness((b"\xd6l", ShiftJis), (b"\xd6l", Windows1252)), TextMatch::Same);
        assert_eq!(likeness((b"\xd6l", Windows1252), (b"\xdcl", Windows1252)), TextMatch::Different);
        assert_eq!(likeness((b"a\xfe", Utf8), (b"a\xff", Utf8)), TextMatch::Different, "both read as U+FFFD");

        let name = ShiftJis.encode(&format!("a{}", "振動".repeat(10))).unwrap();
        for (length, expected) in [(32, TextMatch::CutShort), (31, TextMatch::CutShort), (29, TextMatch::Different)] {
            assert_eq!(likeness((&name, ShiftJis), (&name[..length], ShiftJis)), expected, "{length} bytes");
        }
    }
}
