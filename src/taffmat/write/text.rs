//! Users' text in a header, where it must not add an item to a list or a line to the file.

use crate::text::Encoding;

/// A text as one item of a list, and how many characters that replaced.
pub(crate) fn cleaned(text: &str, encoding: Encoding) -> (String, usize) {
    let (line, replaced) = on_one_line(text.trim_matches(' '), encoding);
    (line.replace(',', ";"), replaced + line.matches(',').count())
}

/// A text as the value of a line, and how many characters that replaced.
pub(super) fn on_one_line(text: &str, encoding: Encoding) -> (String, usize) {
    let stand_in = |c: char| match c {
        _ if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') => Some('_'),
        _ => (!c.is_ascii() && encoding.encode(&c.to_string()).is_none()).then_some('?'),
    };
    (text.chars().map(|c| stand_in(c).unwrap_or(c)).collect(), text.chars().filter_map(stand_in).count())
}
