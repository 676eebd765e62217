//! What the header lines that no channel holds have to tell a user.

use super::header::LAST_GX1_KEY;
use super::no_data::NoData;
use crate::recording::{Note, Notes, Recording};
use crate::text::plural;

/// The keys that `info` shows.
const SHOWN_KEYS: [&str; 12] = [
    "DEVICE",
    "COMMENT",
    "CLOCK",
    "MARK",
    "START_TRIGGER",
    "START_PRE_COUNT",
    "STOP_CONDITION",
    "STOP_POST_COUNT",
    "SYNC",
    "VOICE_MEMO",
    "GX-1_VOICE_MEMO",
    "DIVIDE",
];

/// Notes whose loss needs no warning: they follow from other lines, or have a warning of their own.
const UNTELLING_KEYS: [&str; 6] = ["DEVICE", "DIVIDE", "HORZ_UNITS", "MEMO_LENGTH", "RATE_MULTI", LAST_GX1_KEY];

/// The keys of these notes of a recording, each once, but for those that tell nothing of their own.
pub(crate) fn telling_keys<'a>(lines: impl Iterator<Item = &'a Note>, notes: &Notes) -> Vec<String> {
    let repeats_comment = |note: &Note| note.is("MEMO") && notes.get("COMMENT") == Some(note.value.as_str());
    let telling = lines.filter(|note| !UNTELLING_KEYS.iter().any(|key| note.is(key)) && !repeats_comment(note));
    let mut keys: Vec<_> = telling.map(|note| note.key.clone()).collect();
    keys.sort();
    keys.dedup();
    keys
}

fn unlisted_fill_in(note: &Note) -> Option<u64> {
    NoData::unlisted_in(&note.value).filter(|_| note.is("REM"))
}

/// The samples of fill that the header counts without saying where.
fn unlisted_fill(notes: &Notes) -> u64 {
    notes.lines.iter().filter_map(unlisted_fill_in).fold(0, u64::saturating_add)
}

/// Drops that count if a loss list has given places to as many samples.
pub(crate) fn account_for_fill(notes: &mut Notes, placed: u64) {
    if placed >= unlisted_fill(notes) {
        notes.lines.retain(|note| unlisted_fill_in(note).is_none());
    }
}

/// What the notes say that any use of the samples should heed. `join` is how the reader would join parts.
pub(crate) fn cautions(notes: &Notes, join: impl std::fmt::Display) -> Vec<String> {
    let unlisted = unlisted_fill(notes);
    let fill = (unlisted > 0).then(|| {
        format!("the header counts {} of fill without saying where, so they pass for data", plural(unlisted, "sample"))
    });
    let part = notes.get("DIVIDE").map(|number| {
        format!("the line `DIVIDE {number}` makes this one part of a split recording; {join} reads all parts")
    });
    fill.into_iter().chain(part).collect()
}

/// Names and values for `info`.
pub(crate) fn shown_notes(recording: &Recording) -> Vec<(String, String)> {
    let Recording { notes, clock, .. } = recording;
    let all = || notes.lines.iter().chain(notes.homes.iter().flat_map(|home| &home.memo));
    let listed = SHOWN_KEYS
        .iter()
        .flat_map(|&key| all().filter(move |note| note.is(key)).map(move |note| (key, note.value.clone())));
    let own = [
        ("date", clock.date.filter(|_| clock.time.is_none()).map(|date| date.to_string())),
        ("time", clock.time.filter(|_| clock.date.is_none()).map(|time| format!("{time:.3}"))),
        ("time unit", notes.time_unit.clone()),
        ("binary tail", (!notes.tail.is_empty()).then(|| plural(notes.tail.len(), "byte"))),
    ];
    let own = own.into_iter().filter_map(|(name, value)| Some((name, value?)));
    own.chain(listed).map(|(name, value)| (name.into(), value)).collect()
}
