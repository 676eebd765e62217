//! Sentences, counts and names, as a customer would write them.

use maud::{Markup, html};

use crate::recording::Recording;
use crate::render::table::wrappable;
use crate::text::{abridged, printable, quoted};
use crate::xmx::Address;

pub(super) fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

/// Text with whatever stands in backticks set as code.
pub(super) fn with_code(text: &str) -> Markup {
    html! {
        @for (index, piece) in printable(text).split('`').enumerate() {
            @if index % 2 == 1 { code { (wrappable(piece)) } } @else { (piece) }
        }
    }
}

/// A message of the library's as a sentence.
pub(super) fn sentence(text: &str) -> Markup {
    with_code(&(capitalised(text) + "."))
}

/// The first few sentences as a list, and how many more there are.
pub(super) fn bullets(lines: &[String], most: usize) -> Markup {
    html! {
        ul {
            @for line in lines.iter().take(most) { li { (sentence(line)) } }
            @if lines.len() > most { li { "And " (grouped((lines.len() - most) as u64)) " more." } }
        }
    }
}

/// "1,234,567".
pub(super) fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// "1 sample", "4,096 samples".
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// "event 2" or "events 1, 3 to 7", of ascending indexes that count from 0.
pub(super) fn numbered(noun: &str, indexes: &[usize]) -> String {
    let run = |run: &[usize]| match run {
        [first, _, .., last] => vec![format!("{} to {}", first + 1, last + 1)],
        _ => run.iter().map(|index| (index + 1).to_string()).collect(),
    };
    let runs: Vec<_> = indexes.chunk_by(|one, next| one + 1 == *next).flat_map(run).collect();
    format!("{noun}{} {}", if indexes.len() == 1 { "" } else { "s" }, abridged(&runs))
}

/// Whether a channel's title adds nothing to its number.
fn says_nothing(title: &str, index: usize) -> bool {
    let stands_for_a_lost_one = title.strip_prefix("lost ").is_some_and(|rest| rest.parse::<Address>().is_ok());
    title.is_empty() || stands_for_a_lost_one || title.eq_ignore_ascii_case(&format!("channel {}", index + 1))
}

/// One channel with its title, or several by their numbers. The indexes ascend, and the last may be the microphone's.
pub(super) fn channel_names(recording: &Recording, indexes: &[usize]) -> String {
    let (channels, voice) = indexes.split_at(indexes.partition_point(|&index| index < recording.channels.len()));
    let named = match channels {
        [] => return "the voice".into(),
        &[only] if says_nothing(&recording.channels[only].name, only) => numbered("channel", channels),
        &[only] => format!("channel {} {}", only + 1, quoted(&recording.channels[only].name)),
        _ => numbered("channel", channels),
    };
    if voice.is_empty() { named } else { named + " and the voice" }
}
