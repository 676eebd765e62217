//! Sorting a header's lines into what channels and samples hold, and the notes that are left.
//!
//! A line is a note unless it is known to be held elsewhere, so that no conversion can lose one unawares.

use std::collections::{HashMap, HashSet};

use super::channel_lines;
use super::companions::announces_memo;
use super::describe::Description;
use super::header::{LAST_GX1_KEY, Line};
use super::no_data::NoData;
use super::pair::Pair;
use super::parts::part_count_in;
use crate::recording::{Home, Note, Notes, Origin, Recording};
use crate::text::words::plural;

/// The keys before `DATA` that say how to read the samples, and when they began.
const LAYOUT_KEYS: [&str; 14] = [
    "DATASET",
    "SERIES",
    "DATE",
    "TIME",
    "RATE",
    "INTERVAL",
    "VERT_UNITS",
    "NUM_SERIES",
    "STORAGE_MODE",
    "FILE_TYPE",
    "SLOPE",
    "X_OFFSET",
    "Y_OFFSET",
    "NUM_SAMPS",
];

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

/// Whether a line only gives the header its shape.
fn is_punctuation(line: &Line) -> bool {
    let value = line.value.as_str();
    ["", "DATA", "ID_END"].iter().any(|key| line.is(key)) && value.is_empty()
        || line.is("VERSION") && value == "1"
        || line.is("REM") && (NoData::is_listing(value) || part_count_in(value).is_some())
}

impl Pair {
    /// The index of each series' slot, if `CH_SLOT` accounts for them all.
    fn slots(&self, series: usize) -> Option<Vec<usize>> {
        let widths = self.header.values("CH_SLOT").next()?.split(',').map(|width| width.trim().parse::<u16>().ok());
        let widths: Vec<_> = widths.map(|width| width.map(usize::from)).collect::<Option<_>>()?;
        let slots = widths.iter().enumerate().flat_map(|(slot, &width)| std::iter::repeat_n(slot, width));
        (widths.iter().sum::<usize>() == series).then(|| slots.collect())
    }

    pub(super) fn origins_and_notes(&self, description: &Description) -> (Vec<Origin>, Notes) {
        let names: Vec<_> = description.series.iter().map(|series| series.name.as_str()).collect();
        let (assigned, slots) = (channel_lines::assign(&self.header.lines, &names), self.slots(names.len()));
        let of_series: HashSet<_> = assigned.iter().flatten().map(|(index, _)| *index).collect();

        let (device_part, mut in_use, mut lines) = (self.header.device_part(), HashMap::new(), Vec::new());
        for (index, line) in self.header.lines.iter().enumerate() {
            let (key, value, is_dadisp) = (line.key.as_str(), line.value.as_str(), index < device_part);
            let is_layout =
                is_dadisp && LAYOUT_KEYS.iter().any(|key| line.is(key)) || line.is("CH_SLOT") && slots.is_some();
            // Of a key that stands twice, the first is the one that is read.
            let is_held = is_layout && *in_use.entry(key.to_ascii_uppercase()).or_insert(value) == value;
            if !(is_held || is_punctuation(line) || of_series.contains(&index)) {
                lines.push(Note { is_dadisp, ..Note::new(key, value) });
            }
        }
        let memo = lines.extract_if(.., |note| announces_memo(&note.key, &note.value)).next();
        let home = Home { header: self.source.path().to_owned(), is_on_disk: self.source.is_on_disk(), memo };
        let notes = Notes {
            lines,
            tail: self.header.tail.as_slice().into(),
            series: names.len(),
            scan_rate: description.rate,
            time_unit: self.header.time_unit(description.rate),
            homes: vec![home],
        };
        let origin = |(series, line): (usize, Option<(usize, _)>)| Origin {
            series: Some(series),
            slot: slots.as_ref().map(|slots| slots[series]),
            amplifier: line.map(|(_, amplifier)| amplifier),
            input: None,
        };
        (assigned.into_iter().enumerate().map(origin).collect(), notes)
    }
}

/// The keys of these notes of a recording, each once, but for those that tell nothing of their own.
pub(crate) fn telling_keys<'a>(lines: impl Iterator<Item = &'a Note>, notes: &Notes) -> Vec<String> {
    let repeats_comment = |note: &Note| note.is("MEMO") && notes.get("COMMENT") == Some(note.value.as_str());
    let telling = lines.filter(|note| !UNTELLING_KEYS.iter().any(|key| note.is(key)) && !repeats_comment(note));
    let mut keys: Vec<_> = telling.map(|note| note.key.clone()).collect();
    keys.sort();
    keys.dedup();
    keys
}

/// What the notes say that any use of the samples should heed.
pub(crate) fn cautions(notes: &Notes) -> Vec<String> {
    let remarks = notes.lines.iter().filter(|note| note.is("REM"));
    let unlisted = remarks.filter_map(|note| NoData::unlisted_in(&note.value)).fold(0, u64::saturating_add);
    let fill = (unlisted > 0).then(|| {
        format!("the header counts {} of fill without saying where, so they pass for data", plural(unlisted, "sample"))
    });
    let part = notes.get("DIVIDE").map(|number| {
        format!("the line `DIVIDE {number}` makes this one part of a split recording; `--join` reads all parts")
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
