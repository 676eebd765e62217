//! How messages name channels and blocks.

use super::kinds::BlockName;
use crate::text::quoted;
use crate::xmx::records::Owner;
use crate::xmx::table::Table;

pub(super) fn channel(table: &Table, owner: Owner) -> String {
    let Owner::Channel(address) = owner else { return "the voice".into() };
    let entry = table.channel_of(owner).map(|channel| &table.entries[channel]).filter(|entry| entry.offset.is_some());
    match entry.map(|entry| entry.header.title.as_str()).filter(|title| !title.is_empty()) {
        Some(title) => format!("channel {address} {}", quoted(title)),
        None => format!("channel {address}"),
    }
}

pub(super) fn buffer(table: &Table, owner: Owner, number: i64) -> String {
    format!("buffer {number} of {}", channel(table, owner))
}

pub(super) fn block(table: &Table, block: &BlockName) -> String {
    format!("{} in event {}", buffer(table, block.owner, block.number), block.event + 1)
}

pub(super) fn entry(table: &Table, channel: usize) -> String {
    format!("table entry {} {}", channel + 1, quoted(table.entries[channel].header.title.as_str()))
}

/// Ascending numbers, with "3 to 7" for each streak, and only the first few streaks of many.
pub(super) fn streaks(numbers: &[usize]) -> String {
    let streak = |streak: &[usize]| match streak {
        [first, _, .., last] => format!("{first} to {last}"),
        _ => streak.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
    };
    crate::text::abridged(&numbers.chunk_by(|one, next| one + 1 == *next).map(streak).collect::<Vec<_>>())
}
