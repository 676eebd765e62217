//! Sorting a header's lines into what channels and samples hold, and the notes that are left.
//!
//! A line is a note unless it is known to be held elsewhere, so that no conversion can lose one unawares.

use std::collections::{HashMap, HashSet};

use super::pair::Pair;
use crate::recording::{Home, Note, Notes, Origin};
use crate::taffmat::channel_lines;
use crate::taffmat::companions::announces_memo;
use crate::taffmat::description::Description;
use crate::taffmat::header::{LAYOUT_KEYS, Line};
use crate::taffmat::no_data::NoData;
use crate::taffmat::parts::part_count_in;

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
            excerpt: None,
            lines,
            tail: if self.header.has_foreign_tail() { &[] } else { self.header.tail.as_slice() }.into(),
            series: names.len(),
            scan_rate: description.rate,
            time_unit: self.header.time_unit(description.rate),
            homes: vec![home],
        };
        let origin = |(series, line): (usize, Option<(usize, _)>)| Origin {
            series: Some(series),
            slot: slots.as_ref().map(|slots| slots[series]),
            amplifier: line.map(|(_, amplifier)| amplifier),
            ..Origin::default()
        };
        (assigned.into_iter().enumerate().map(origin).collect(), notes)
    }
}
