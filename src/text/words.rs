//! Small pieces of wording that every message shares.

use std::borrow::Cow;
use std::fmt::Display;

/// "1 byte", "2 bytes".
pub(crate) fn plural(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    let ending = if count == "1" || noun.ends_with("series") { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// The items with commas between them, and only the first few of many.
pub(crate) fn abridged(items: &[String]) -> String {
    const MOST_NAMED: usize = 16;
    match items.split_at_checked(MOST_NAMED) {
        Some((named, rest @ [_, ..])) => format!("{} and {} more", named.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

/// A measuring direction by its letter, or else by its code.
pub(crate) fn axis(direction: i32) -> String {
    match direction {
        1 => "X".into(),
        2 => "Y".into(),
        3 => "Z".into(),
        other => other.to_string(),
    }
}

/// Whether a character can steer a terminal or reorder the text around it.
pub(crate) fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text from a file, with anything that a terminal would obey spelled out.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars().map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// At most so many characters of a text, and a sign if it goes on.
pub(crate) fn cut_to(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// Text from a file inside a message: quoted, printable and of modest length.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST_QUOTED: usize = 48;
    format!("\"{}\"", printable(&cut_to(text, LONGEST_QUOTED)))
}

/// A number to six significant digits, without an exponent where that reads well.
pub(crate) fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if value == 0.0 || !value.is_finite() || (1e-4..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A time or a rate with all the digits that matter, and without a float's noise in the last ones.
pub(crate) fn precise(value: f64) -> String {
    let value: f64 = format!("{value:.12e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-6..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// Text on one line, without blanks at its ends.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ").trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_codes_are_spelled_out() {
        assert_eq!(printable("a\u{1b}[2J\u{9b}\n°\u{202e}"), "a\\u{1b}[2J\\u{9b}\\n°\\u{202e}");
    }

    #[test]
    fn numbers_are_short() {
        assert_eq!([0.012_345_678, 2.5e-9, 48000.0].map(rounded), ["0.0123457", "2.5e-9", "48000"]);
    }
}
