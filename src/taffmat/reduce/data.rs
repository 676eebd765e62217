//! A short data file whose size is as right or as wrong as the original's, with each slip and suspect range once more.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::damage::{Content, Edit, PAGE, SECTOR};
use crate::recording::{Coding, Recording};
use crate::reduce::{overwrite, stand_in, within};
use crate::taffmat::description::{Description, SampleType};
use crate::taffmat::read::Pair;
use crate::taffmat::recover::{DataVerdict, SuspectCause, SuspectRange};
use crate::text::plural;

/// Of a scan whose layout the header does not tell.
const LONGEST_UNKNOWN_SCAN: u64 = 1 << 16;
/// A count that is wrong by less keeps its error. Any other is private, and becomes a third too low or too high.
const NEAR_SCANS: u64 = 16;
/// So that a count can be too low or too high.
const FEWEST_SCANS: u64 = 2 * NEAR_SCANS;
/// Damage gets no more than this share of a miniature, and stays as far from its ends.
const SHARES: u64 = 8;

/// The sizes of a miniature's data. They count with slips undone.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shrunk {
    /// What `NUM_SAMPS` becomes.
    pub(super) stated: Option<u64>,
    bytes: u64,
    old_bytes: u64,
}

fn word(kind: SampleType, value: f64) -> Vec<u8> {
    match kind {
        SampleType::Integer => ((value * Coding::full_scale_word(false)) as i16).to_le_bytes().into(),
        SampleType::Long => ((value * Coding::full_scale_word(true)) as i32).to_le_bytes().into(),
        SampleType::Float => (value as f32).to_le_bytes().into(),
        SampleType::Double => value.to_le_bytes().into(),
    }
}

impl Shrunk {
    /// With about this many bytes.
    pub(super) fn of(pair: &Pair, size: u64) -> Self {
        let (stated, old_bytes) = (pair.stated_scans(), pair.restored_data().map_or(0, |data| data.len()));
        let known_scan = pair.description.as_ref().map(Description::scan_bytes);
        // A size that the count divides may show another sample type, or slots that the header has lost.
        let dividing = stated.filter(|&scans| scans > 0 && old_bytes > 0 && old_bytes.is_multiple_of(scans));
        let longest = known_scan.map_or(LONGEST_UNKNOWN_SCAN, |scan| scan * NEAR_SCANS);
        let implied_scan = dividing.map(|scans| old_bytes / scans).filter(|&scan| scan <= longest);
        let scan = implied_scan.or(known_scan).unwrap_or(SampleType::Integer.size());
        let (whole, rest) = (old_bytes / scan, old_bytes % scan);
        let kept = whole.min((size / scan).saturating_sub(1).max(FEWEST_SCANS));
        let restated = |stated: u64| match stated.abs_diff(whole) {
            _ if stated == 0 => stated,
            _ if pair.data.is_none() => FEWEST_SCANS,
            0..NEAR_SCANS => kept + stated - whole,
            _ if stated < whole => kept - kept.div_ceil(3),
            _ => kept + (kept / 3).max(NEAR_SCANS),
        };
        let stated = stated.map(restated);
        Self { stated, bytes: kept * scan + rest, old_bytes }
    }

    pub(super) fn size(&self) -> u64 {
        self.bytes
    }

    pub(super) fn extent(&self, pair: &Pair) -> String {
        match (&pair.description, &pair.data) {
            (_, None) => "the header's lines".into(),
            (None, _) => {
                format!("the header's lines, and {} of {} of data", self.bytes, plural(self.old_bytes, "byte"))
            }
            (Some(description), _) => {
                let [kept, all] = [self.bytes, self.old_bytes].map(|bytes| bytes / description.scan_bytes());
                format!(
                    "the header's lines, {}, and {kept} of {}",
                    plural(description.series.len(), "series"),
                    plural(all, "scan")
                )
            }
        }
    }

    /// `None` if the header does not tell how the samples lie.
    fn description(&self, pair: &Pair) -> Option<Description> {
        let known = pair.description.as_ref()?;
        let by_size = self.bytes.div_ceil(known.scan_bytes());
        let stated = self.stated.filter(|_| known.is_sequential);
        let scans = stated.map_or(by_size, |stated| stated.clamp(by_size - by_size.min(1), self.bytes));
        Some(Description { scans, ..known.clone() })
    }

    fn signals(&self, description: Option<&Description>, take: u32) -> Vec<u8> {
        let mut bytes = vec![0; self.bytes as usize];
        let Some(description) = description else { return bytes };
        for (channel, series) in description.series.iter().enumerate() {
            let offsets =
                (0..description.scans * series.per_scan).map(|index| (index, description.offset_of(channel, index)));
            for (index, offset) in offsets.take_while(|(_, offset)| *offset < self.bytes) {
                overwrite(&mut bytes, offset, &word(description.sample_type, stand_in::sample(take, channel, index)));
            }
        }
        bytes
    }

    /// A sample that is no number, or too large, for each series that has one.
    fn add_odd_samples(description: &Description, recording: &Recording, bytes: &mut [u8]) {
        /// Past 24 bits.
        const OVER_RANGE: f64 = 2.0;
        for (series, track) in recording.events.iter().flat_map(|event| &event.tracks) {
            let Some(survey) = track.survey.as_ref().filter(|_| *series < description.series.len()) else { continue };
            let odd = match description.sample_type {
                SampleType::Integer => None,
                SampleType::Long => survey.first_over_24_bits.map(|_| OVER_RANGE),
                SampleType::Float | SampleType::Double => survey.first_non_finite.map(|_| f64::NAN),
            };
            let huge = survey.first_huge.filter(|_| !description.sample_type.is_integer());
            for (value, index) in odd.into_iter().chain(huge.map(|_| stand_in::HUGE_SAMPLE.into())).zip(0..) {
                overwrite(bytes, description.offset_of(*series, index), &word(description.sample_type, value));
            }
        }
    }

    /// The ends stay the ends, and a place that began a sector does so again.
    fn place_of(&self, offset: u64) -> u64 {
        if offset == 0 || self.bytes == self.old_bytes {
            return offset;
        }
        let (margin, share) = (self.bytes / SHARES, offset.min(self.old_bytes) as f64 / self.old_bytes as f64);
        let place = margin + (share * (self.bytes - 3 * margin) as f64) as u64;
        let grid = if offset.is_multiple_of(PAGE) && margin >= PAGE { PAGE } else { SECTOR };
        place / grid * grid + offset % SECTOR
    }

    /// A length that is too much for the miniature is halved, or else keeps only how far it is out of step.
    fn length_of(&self, mut length: u64, scan: u64) -> u64 {
        let most = if self.bytes == self.old_bytes { u64::MAX } else { (self.bytes / SHARES).max(SECTOR) };
        while length > most && length.is_multiple_of(2 * SECTOR) {
            length /= 2;
        }
        if length > most { most / scan * scan + length % scan } else { length }
    }

    fn add_slips(&self, verdict: &DataVerdict, scan: u64, places: usize, bytes: &mut Vec<u8>) {
        // From the end, so that no slip moves the place of another.
        for slip in verdict.slips.iter().take(places).rev() {
            let (at, length) = (self.place_of(slip.at()), self.length_of(slip.edit.shift().unsigned_abs(), scan));
            let edit = match slip.edit {
                Edit::Delete(_) => Edit::Delete(at..at + length),
                Edit::Repeat(_) => Edit::Repeat(at.max(length)..at.max(length) + length),
                _ => Edit::insert(at, stand_in::prose(length)),
            };
            edit.apply_to(bytes);
        }
    }

    fn place_of_suspect(&self, suspect: &SuspectRange, old_size: u64, size: u64) -> Range<u64> {
        let is_junk = matches!(suspect.cause, SuspectCause::Overwritten(content) if content.is_junk());
        let length = (suspect.place.end - suspect.place.start).max(if is_junk { 0 } else { PAGE });
        let length = self.length_of(length, SECTOR);
        if is_junk && suspect.place.end >= old_size {
            return size.saturating_sub(length) / SECTOR * SECTOR..size;
        }
        let start = self.place_of(suspect.place.start);
        start..start + length
    }

    fn add_suspects(
        &self,
        pair: &Pair,
        description: &Description,
        verdict: &DataVerdict,
        places: usize,
        bytes: &mut Vec<u8>,
    ) {
        let (old_size, size) = (pair.data.as_ref().map_or(0, |data| data.len()), bytes.len() as u64);
        let mut by_cause = BTreeMap::<SuspectCause, Vec<Range<u64>>>::new();
        for suspect in &verdict.suspects {
            by_cause.entry(suspect.cause).or_default().push(self.place_of_suspect(suspect, old_size, size));
        }
        let other_take = LazyCell::new(|| self.signals(Some(description), stand_in::OTHER_TAKE));
        for (cause, suspects) in by_cause {
            if let (SuspectCause::Swapped, [one, other, ..]) = (cause, &suspects[..]) {
                Edit::Swap(one.clone(), other.start..other.start + (one.end - one.start)).apply_to(bytes);
                continue;
            }
            for place in suspects.into_iter().take(places) {
                let length = place.end - place.start;
                let new = match cause {
                    SuspectCause::Overwritten(Content::Fill(byte)) => stand_in::fill(byte, length),
                    SuspectCause::Overwritten(Content::Text) => stand_in::prose(length),
                    SuspectCause::Overwritten(Content::Noise) => stand_in::noise(place.start, length),
                    _ => other_take[within(&other_take, place.clone())].to_vec(),
                };
                overwrite(bytes, place.start, &new);
            }
        }
    }

    /// Whether the data has bytes that `NUM_SAMPS` does not count.
    pub(super) fn has_surplus(&self, pair: &Pair) -> bool {
        self.counted_bytes(pair).is_some_and(|counted| counted < self.bytes)
    }

    fn counted_bytes(&self, pair: &Pair) -> Option<u64> {
        self.stated.unwrap_or(0).checked_mul(pair.description.as_ref()?.scan_bytes())
    }

    /// Makes the surplus other files' bytes. Without a count, they take the last sectors.
    pub(super) fn break_off(&self, pair: &Pair, bytes: &mut [u8]) {
        let last_sectors = (self.bytes - self.bytes / SHARES) / SECTOR * SECTOR;
        let start = self.counted_bytes(pair).filter(|&counted| counted > 0).unwrap_or(last_sectors);
        overwrite(bytes, start, &stand_in::prose(self.bytes.saturating_sub(start)));
    }

    /// Of each kind of damage, it has so many `places`.
    pub(super) fn draw(&self, pair: &Pair, recording: Option<&Recording>, places: usize) -> Vec<u8> {
        let description = self.description(pair);
        let mut bytes = self.signals(description.as_ref(), stand_in::OWN_TAKE);
        if let Some((description, recording)) = description.as_ref().zip(recording) {
            Self::add_odd_samples(description, recording, &mut bytes);
        }
        if let Some((description, verdict)) = description.as_ref().zip(pair.verdict()) {
            self.add_slips(verdict, description.scan_bytes(), places, &mut bytes);
            self.add_suspects(pair, description, verdict, places, &mut bytes);
        }
        bytes
    }
}
