//! Tables that fit any width without squeezing their words.
//!
//! CSS cannot ask whether a table fits, so its least width is estimated here. With less room than that, `page.css` sets
//! each row as a paragraph of labelled values.

use maud::{Markup, html};

use crate::text::printable;

/// A word wider than this many em may be broken. `page.css` gives its cell this width, so that no other is.
const LONG_WORD: f64 = 14.0;
/// The space after a cell, in em.
const CELL_PADDING: f64 = 1.0;
/// The classes of `page.css`, each with the width in em below which it breaks a table up.
const SIZES: [(&str, f64); 4] = [("tiny", 20.0), ("narrow", 34.0), ("medium", 50.0), ("wide", 72.0)];

/// In em, and on the high side for the widest of the usual fonts.
fn width(text: &str) -> f64 {
    let of_character = |character| match character {
        'i' | 'j' | 'l' | 'f' | 'r' | 't' | 'I' | '.' | ',' | ':' | ' ' | '(' | ')' | '[' | ']' => 0.45,
        'm' | 'w' | 'M' | 'W' | '@' | '%' => 1.05,
        'a'..='z' | '0'..='9' | '_' => 0.67,
        '!'..='~' => 0.85,
        _ => 1.05,
    };
    text.chars().map(of_character).sum()
}

fn widest_word(text: &str) -> f64 {
    text.split([' ', '\n']).map(width).fold(0.0, f64::max)
}

/// A number, perhaps with a unit.
fn is_number(cell: &str) -> bool {
    let (number, unit) = cell.split_once([' ', '\u{a0}']).unwrap_or((cell, ""));
    let is_short = width(cell) <= LONG_WORD && unit.len() <= "Hz".len();
    is_short && number.trim_end_matches('%').replace(',', "").parse::<f64>().is_ok()
}

/// Text from anywhere, with its line breaks, and with a chance to wrap after each index of a field's path.
pub(super) fn wrappable(text: &str) -> Markup {
    html! {
        @for (number, line) in text.split('\n').enumerate() {
            @if number > 0 { br; }
            @for piece in printable(line).split_inclusive("].") { (piece) @if piece.ends_with("].") { wbr; } }
        }
    }
}

struct TextColumn<'a> {
    heading: &'a str,
    has_numbers: bool,
    least_width: f64,
}

impl<'a> TextColumn<'a> {
    fn of(heading: &'a str, cells: impl Iterator<Item = &'a String> + Clone) -> Self {
        let has_numbers = cells.clone().all(|cell| cell.is_empty() || is_number(cell));
        let least =
            |cell: &String| if has_numbers { width(cell) } else { widest_word(&printable(cell)).min(LONG_WORD) };
        Self { heading, has_numbers, least_width: cells.map(least).fold(widest_word(heading), f64::max) + CELL_PADDING }
    }

    fn cell(&self, text: &str) -> Markup {
        let is_long = widest_word(&printable(text)) > LONG_WORD;
        let class = if self.has_numbers { Some("number") } else { is_long.then_some("long") };
        // "Channels 2 to 4" needs no label, and nothing does under an empty heading.
        let label = Some(self.heading).filter(|heading| !text.starts_with(heading));
        html! { td class=[class] data-label=[label] { (wrappable(text)) } }
    }
}

/// A table whose columns of numbers are aligned on the right.
pub(crate) fn table(headings: &[impl AsRef<str>], rows: &[Vec<String>]) -> Markup {
    table_with_classes(headings, rows, |_| None)
}

/// `class_of` gives the class of the row with an index.
pub(super) fn table_with_classes(
    headings: &[impl AsRef<str>],
    rows: &[Vec<String>],
    class_of: impl Fn(usize) -> Option<&'static str>,
) -> Markup {
    let cells = |index: usize| rows.iter().filter_map(move |row| row.get(index));
    let columns: Vec<_> =
        (0..headings.len()).map(|index| TextColumn::of(headings[index].as_ref(), cells(index))).collect();
    let least_width: f64 = columns.iter().map(|column| column.least_width).sum();
    let size = SIZES.iter().find(|(_, room)| least_width <= *room).map_or("huge", |(class, _)| class);
    html! {
        div.table {
            table class=(size) {
                thead { tr { @for column in &columns { th class=[column.has_numbers.then_some("number")] { (column.heading) } } } }
                tbody {
                    @for (index, row) in rows.iter().enumerate() {
                        tr class=[class_of(index)] { @for (column, text) in columns.iter().zip(row) { (column.cell(text)) } }
                    }
                }
            }
        }
    }
}
