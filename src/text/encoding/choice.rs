//! The encoding of a new file's text.
//!
//! A recipe must give the same bytes in every release, so these weights never change. Reading uses `guess`.

use std::ops::Range;

use super::Encoding;

impl Encoding {
    /// The first encoding that recorders use in which all these texts look like themselves, or else UTF-8.
    pub(crate) fn fitting<'a>(texts: impl Iterator<Item = &'a String> + Clone) -> Self {
        let fits = |encoding: &Self| {
            let strings: Option<Vec<_>> = texts.clone().map(|text| encoding.encode(text)).collect();
            strings.is_some_and(|strings| look_of(&strings) == *encoding)
        };
        [Self::Windows1252, Self::ShiftJis].into_iter().find(fits).unwrap_or(Self::Utf8)
    }
}

fn look_of(strings: &[Vec<u8>]) -> Encoding {
    let total = |oddness: fn(&[u8]) -> usize| strings.iter().map(|bytes| oddness(bytes)).sum::<usize>();
    if strings.iter().all(|bytes| bytes.is_ascii()) {
        Encoding::Windows1252
    } else if strings.iter().all(|bytes| Encoding::Utf8.can_decode(bytes)) {
        Encoding::Utf8
    } else if total(japanese_oddness) < total(western_oddness) {
        Encoding::ShiftJis
    } else {
        Encoding::Windows1252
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
