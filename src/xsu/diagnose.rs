//! Finding the cause when a setup does not parse.
//!
//! A setup has no offsets, so one wrong length, count or version shifts everything behind it. Records that number
//! themselves show where the footing was lost. Each length and count near there, and the version, is then tried at
//! other values, and the reading that gets furthest and looks least odd names the cause.

use std::cmp::Reverse;

use super::scan::{Care, FieldCursor, Placed, ScanResult, Stop, integer, is_control, numbers_fit};
use super::screens::BayLayout;
use super::shape::{LISTS, VersionShape};
use crate::wire::{FieldKind, Version};

/// Field steps that one diagnosis may spend, which is about a tenth of a second.
const EFFORT: usize = 12_000_000;
const MOST_FAULTS: usize = 32;
/// One wrong number is a warning; two in a row mean that the footing is lost.
const PATIENCE: usize = 2;
/// Records that must follow with right numbers before an explanation is believed.
const CONFIRMATIONS: usize = 3;
const LARGEST_TRIED_COUNT: u16 = 256;
pub(super) const VERSION_SPAN: std::ops::Range<usize> = 15..19;

/// A field that gets another value.
#[derive(Clone)]
pub(super) enum Correction {
    Version(&'static VersionShape),
    /// A string's length or a list's count.
    Length {
        at: Placed,
        stored: i64,
        value: i64,
    },
}

pub(super) enum SetupFault {
    Field {
        correction: Correction,
        surfaced: Option<(ScanResult, &'static VersionShape)>,
        rival: Option<Rival>,
    },
    /// The fields from `from` on are unreadable, up to `to` or to the end.
    Stretch {
        from: FieldCursor,
        to: Option<FieldCursor>,
        reading: ScanResult,
    },
    Cut {
        at: FieldCursor,
        rival: Option<Correction>,
    },
}

/// Another explanation that fits as well.
pub(super) enum Rival {
    Field(Correction),
    Cut,
}

pub(super) struct Diagnosis {
    pub(super) shape: &'static VersionShape,
    /// The file with its wrong lengths and counts corrected.
    pub(super) bytes: Vec<u8>,
    pub(super) faults: Vec<SetupFault>,
    start: FieldCursor,
    effort: usize,
}

/// Every shape that a file can have.
fn shapes() -> impl Iterator<Item = &'static VersionShape> {
    Version::all().rev().flat_map(layouts)
}

fn layouts(version: Version) -> impl Iterator<Item = &'static VersionShape> {
    let nine = VersionShape::of(version, BayLayout::Nine);
    std::iter::once(nine)
        .chain(nine.has_bays().then_some(version).into_iter().map(|v| VersionShape::of(v, BayLayout::Pairs)))
}

/// How far a reading gets, which skimming tells.
fn progress(reading: &ScanResult) -> impl Ord + use<> {
    (reading.is_exact(), reading.reach, reading.is_finished())
}

/// Larger is better.
fn merit(reading: &ScanResult) -> impl Ord + use<> {
    (progress(reading), Reverse(reading.end.oddness))
}

impl Diagnosis {
    pub(super) fn of(bytes: &[u8], stated: Option<Version>) -> Self {
        let start = FieldCursor::at_start(bytes);
        let fresh = |shape| Self { shape, bytes: bytes.to_vec(), faults: Vec::new(), start, effort: 0 };
        let read = |shape, patience, care| ScanResult::from(start, shape, bytes, patience, care);
        let version = stated.unwrap_or_else(|| {
            let skimmed: Vec<_> =
                shapes().map(|shape| (shape, progress(&read(shape, PATIENCE, Care::Structure)))).collect();
            let furthest = skimmed.iter().map(|(_, progress)| progress).max();
            let leaders = skimmed.iter().filter(|(_, progress)| Some(progress) == furthest).map(|(shape, _)| *shape);
            let best = leaders.min_by_key(|&shape| read(shape, PATIENCE, Care::Values).end.oddness);
            best.map_or(Version::LATEST, |shape| shape.version)
        });
        let sound = [PATIENCE, usize::MAX]
            .into_iter()
            .find_map(|patience| layouts(version).find(|&s| read(s, patience, Care::Structure).is_exact()));
        let mut best = sound.map(fresh).unwrap_or_else(|| {
            let diagnoses = layouts(version).map(|shape| fresh(shape).search(stated.is_some()));
            let best =
                diagnoses.min_by_key(|(diagnosis, last)| (diagnosis.badness(), last.end.oddness, !last.is_exact()));
            best.map_or_else(|| fresh(VersionShape::of(version, BayLayout::Nine)), |(diagnosis, _)| diagnosis)
        });
        if stated.is_none() {
            let correction = Correction::Version(best.shape);
            best.faults.insert(0, SetupFault::Field { correction, surfaced: None, rival: None });
        }
        best
    }

    /// The records that the faults lose, and the number of faults.
    fn badness(&self) -> (usize, usize) {
        let lost = |fault: &SetupFault| match fault {
            SetupFault::Field { .. } => 0,
            SetupFault::Stretch { from, to, .. } => self.records_before(*to) - self.records_before(Some(*from)) + 1,
            SetupFault::Cut { at, .. } => self.records_before(None) - self.records_before(Some(*at)) + 1,
        };
        (self.faults.iter().map(lost).sum(), self.faults.len())
    }

    fn records_before(&self, cursor: Option<FieldCursor>) -> usize {
        self.shape.anchors.partition_point(|&anchor| cursor.is_none_or(|cursor| anchor < cursor.slot))
    }

    fn read(&mut self, start: FieldCursor, shape: &VersionShape, patience: usize) -> ScanResult {
        let reading = ScanResult::from(start, shape, &self.bytes, patience, Care::Values);
        self.effort += reading.steps;
        reading
    }

    /// A reading, if it gets as far as is wanted. Most trials do not, and are spared the weighing of their values.
    fn try_out(
        &mut self,
        start: FieldCursor,
        shape: &VersionShape,
        patience: usize,
        is_wanted: impl Fn(&ScanResult) -> bool,
    ) -> Option<ScanResult> {
        let skimmed = ScanResult::from(start, shape, &self.bytes, patience, Care::Structure);
        self.effort += skimmed.steps;
        is_wanted(&skimmed).then(|| ScanResult::from(start, shape, &self.bytes, patience, Care::Values))
    }

    /// Explains one fault after another, and returns the last reading too.
    fn search(mut self, may_doubt_version: bool) -> (Self, ScanResult) {
        loop {
            let reading = self.read(self.start, self.shape, PATIENCE);
            if reading.is_exact() {
                return (self, reading);
            }
            if self.recover_a_count(&reading) {
                continue;
            }
            let may_go_on = self.faults.len() < MOST_FAULTS;
            if may_go_on && self.correct_a_field(&reading, may_doubt_version && self.faults.is_empty()) {
                continue;
            }
            let patient = self.read(self.start, self.shape, usize::MAX);
            if patient.is_exact() || patient.is_finished() && patient.stumble.is_none() || reading.is_finished() {
                return (self, patient);
            }
            let to = if may_go_on { self.next_foothold(&reading) } else { None };
            let from = self.first_doubtful(&reading, to);
            let to = to.map(|to| to.with_counts_lost(from.slot, self.shape, &self.bytes));
            let fault = match to {
                None if self.looks_cut(&reading) => {
                    SetupFault::Cut { at: reading.end, rival: self.rival_to_a_cut(&reading) }
                }
                _ => SetupFault::Stretch { from, to, reading },
            };
            self.faults.push(fault);
            match to {
                Some(to) => self.start = to,
                None => return (self, reading),
            }
        }
    }

    /// The lists that begin where the reading went wrong.
    fn lists_near(&self, reading: &ScanResult) -> Vec<usize> {
        let near = reading.footholds[0].slot..=reading.end.slot;
        (0..LISTS)
            .filter(|&list| self.shape.lists[list].as_ref().is_some_and(|slots| near.contains(&slots.start)))
            .collect()
    }

    /// Works out from its list a count that an earlier stretch took. That is no further fault.
    fn recover_a_count(&mut self, reading: &ScanResult) -> bool {
        let mut found = Vec::new();
        for list in self.lists_near(reading) {
            let mut start = reading.footholds[0];
            if start.assumed_counts[list].is_none() {
                continue;
            }
            for count in 0..=LARGEST_TRIED_COUNT {
                if self.effort > EFFORT {
                    break;
                }
                start.assumed_counts[list] = Some(count);
                let other = self.try_out(start, self.shape, PATIENCE, |other| other.outdoes(reading));
                found.extend(other.map(|other| (start.assumed_counts, other)));
            }
        }
        found.retain(|(_, other)| self.is_convincing(reading, false, other));
        let Some((counts, _)) = found.into_iter().min_by_key(|(_, other)| Reverse(merit(other))) else { return false };
        self.start.assumed_counts = counts;
        if let Some(SetupFault::Stretch { to, .. }) =
            self.faults.iter_mut().rfind(|fault| matches!(fault, SetupFault::Stretch { .. }))
        {
            *to = Some(self.start);
        }
        true
    }

    /// Whether the file ends in the middle of fields that were read without trouble.
    fn looks_cut(&self, reading: &ScanResult) -> bool {
        let in_text = self.shape.slots.get(reading.end.slot).is_some_and(|slot| slot.kind == FieldKind::CountedText);
        let text = self.bytes.get(reading.end.offset + 2..).filter(|_| in_text).unwrap_or_default();
        reading.stop == Stop::EndOfFile && reading.stumble.is_none() && !text.iter().any(|&byte| is_control(byte))
    }

    fn rival_to_a_cut(&mut self, reading: &ScanResult) -> Option<Correction> {
        let fits = |(_, other): &(Correction, ScanResult)| other.is_exact() && other.end.oddness <= reading.end.oddness;
        self.candidates(reading, false).into_iter().find(fits).map(|(correction, _)| correction)
    }

    /// The fields from `start` up to where the reading went wrong, each with the cursor in front of it.
    fn suspects(&self, start: FieldCursor, reading: &ScanResult) -> Vec<(FieldCursor, Placed)> {
        let (mut cursor, mut suspects) = (start, Vec::new());
        while cursor.offset <= reading.surfaced().offset && suspects.len() < 4096 {
            let before = cursor;
            match cursor.step(self.shape, &self.bytes) {
                Ok(placed) => suspects.push((before, placed)),
                Err(Stop::Finished(_)) => break,
                Err(_) => {
                    let span = cursor.offset..cursor.offset + 2;
                    suspects.push((before, Placed { slot: cursor.slot, item: cursor.item, span }));
                    break;
                }
            }
        }
        suspects
    }

    fn set(&mut self, at: &Placed, value: i64) {
        let size = self.shape.slots[at.slot].kind.size();
        self.bytes[at.span.start..][..size].copy_from_slice(&value.to_le_bytes()[..size]);
    }

    /// Every single correction that gets at least as far as the reading did, best first.
    fn candidates(&mut self, reading: &ScanResult, may_doubt_version: bool) -> Vec<(Correction, ScanResult)> {
        let (shape, start) = (self.shape, reading.footholds[0]);
        let mut found = Vec::new();
        for other in shapes().filter(|other| may_doubt_version && other.version != shape.version) {
            let as_other = self.try_out(self.start, other, PATIENCE, |as_other| as_other.outdoes(reading));
            found.extend(as_other.map(|as_other| (Correction::Version(other), as_other)));
        }
        let mut trials: Vec<(FieldCursor, Placed, i64)> = Vec::new();
        for list in self.lists_near(reading) {
            if let Some((slot, offset)) = reading.end.counts[list] {
                let span = offset..offset + shape.slots[slot].kind.size();
                trials.push((start, Placed { slot, item: 0, span }, LARGEST_TRIED_COUNT.into()));
            }
        }
        for (before, placed) in self.suspects(start, reading) {
            if let Some(text) = self
                .bytes
                .get(placed.span.start + 2..)
                .filter(|_| shape.slots[placed.slot].kind == FieldKind::CountedText)
            {
                // Text holds no control bytes, as a rule; a few more lengths allow for the exceptions.
                let readable = text.iter().take_while(|&&byte| !is_control(byte)).take(i16::MAX as usize - 16).count();
                trials.push((before, placed, readable as i64 + 16));
            }
        }
        for (before, at, largest) in trials {
            let stored = integer(shape.slots[at.slot].kind, &self.bytes[at.span.start..]);
            for value in (0..=largest).filter(|&value| value != stored) {
                if self.effort > EFFORT {
                    break;
                }
                self.set(&at, value);
                if let Some(other) = self.try_out(before, shape, PATIENCE, |other| other.outdoes(reading)) {
                    found.push((Correction::Length { at: at.clone(), stored, value }, other));
                }
            }
            self.set(&at, stored);
        }
        found.sort_by_key(|(_, other)| Reverse(merit(other)));
        found
    }

    fn is_convincing(&self, reading: &ScanResult, is_version: bool, other: &ScanResult) -> bool {
        let gained = other.reach.saturating_sub(reading.reach);
        let is_neater = other.end.oddness < reading.end.oddness;
        if reading.is_finished() {
            // The file may be sound and only padded, so mere length is no evidence.
            other.is_exact() && (gained > 0 || is_neater)
        } else if self.looks_cut(reading) && gained == 0 {
            other.is_exact() && (is_neater || is_version && other.end.oddness == reading.end.oddness)
        } else {
            other.is_exact() && other.stumble.is_none() || gained >= CONFIRMATIONS || other.is_finished() && gained > 0
        }
    }

    fn correct_a_field(&mut self, reading: &ScanResult, may_doubt_version: bool) -> bool {
        let candidates = self.candidates(reading, may_doubt_version);
        let mut convincing = candidates.into_iter().filter(|(correction, other)| {
            self.is_convincing(reading, matches!(correction, Correction::Version(_)), other)
        });
        let Some((correction, best)) = convincing.next() else { return false };
        let rival =
            convincing.next().filter(|(_, other)| merit(other) == merit(&best)).map(|(rival, _)| Rival::Field(rival));
        let could_be_cut =
            self.looks_cut(reading) && best.reach <= reading.reach && best.end.oddness >= reading.end.oddness;
        let surfaced = Some((*reading, self.shape));
        match &correction {
            Correction::Version(shape) => self.shape = shape,
            Correction::Length { at, stored, value } => {
                if self.a_shift_fits_better(reading, at, value - stored, &best) {
                    return false;
                }
                self.set(at, *value);
            }
        }
        let rival = rival.or(could_be_cut.then_some(Rival::Cut));
        self.faults.push(SetupFault::Field { correction, surfaced, rival });
        true
    }

    /// Bytes lost or gained among numbers can be made up for by a string's length, but that garbles what lies between.
    fn a_shift_fits_better(&mut self, reading: &ScanResult, corrected: &Placed, shift: i64, best: &ScanResult) -> bool {
        let is_text = self.shape.slots[corrected.slot].kind == FieldKind::CountedText;
        is_text
            && !reading.is_finished()
            && self.suspects(reading.footholds[2], reading).into_iter().any(|(before, _)| {
                let Some(offset) = before.offset.checked_add_signed(shift as isize).filter(|_| self.effort <= EFFORT)
                else {
                    return false;
                };
                let mut shifted = before;
                shifted.offset = offset;
                self.try_out(shifted, self.shape, PATIENCE, |other| {
                    (other.stop, other.reach) == (best.stop, best.reach)
                })
                .is_some_and(|other| other.end.oddness < best.end.oddness)
            })
    }

    /// The first later record from which the file reads well again.
    fn next_foothold(&mut self, reading: &ScanResult) -> Option<FieldCursor> {
        let (shape, last) = (self.shape, reading.footholds[2]);
        for offset in last.offset + 1..self.bytes.len().saturating_sub(6) {
            let mut best: Option<(FieldCursor, ScanResult)> = None;
            // A record's first number is small, which rules out nearly every offset.
            let openers = shape.anchors_opening_with(integer(FieldKind::I16, &self.bytes[offset..]));
            if openers.is_empty() {
                continue;
            }
            self.effort += shape.anchors.len().saturating_sub(reading.reach);
            for &index in openers.iter().filter(|&&index| index >= reading.reach) {
                let start = last.resume(shape.anchors[index], offset).with_counts_of(&reading.end);
                let is_confirmed = |other: &ScanResult| other.is_exact() || other.reach > index + 2 * CONFIRMATIONS;
                if numbers_fit(shape, &self.bytes, &start)
                    && let Some(other) = self.try_out(start, shape, 1, is_confirmed)
                    && best.as_ref().is_none_or(|(_, best)| merit(&other) > merit(best))
                {
                    best = Some((start, other));
                }
            }

            if best.is_some() || self.effort > 2 * EFFORT {
                return best.map(|(start, _)| start);
            }
        }
        None
    }

    /// The first field that may be garbled: the one after the last string that reads as text.
    fn first_doubtful(&self, reading: &ScanResult, to: Option<FieldCursor>) -> FieldCursor {
        let end = to.map_or(self.bytes.len(), |to| to.offset);
        let mut first = reading.footholds[2];
        let suspects = self.suspects(first, reading);
        for (index, (_, placed)) in suspects.iter().enumerate() {
            let is_later = to.is_some_and(|to| placed.slot >= to.slot) || placed.span.end > end;
            let kind = self.shape.slots[placed.slot].kind;
            let bytes = self.bytes.get(placed.span.start + 2..placed.span.end);
            let text = bytes.filter(|_| kind == FieldKind::CountedText).unwrap_or_default();
            if is_later || text.iter().any(|&byte| is_control(byte)) {
                break;
            }
            // The identifier and the version are judged on their own.
            if !text.is_empty() || placed.span.end == VERSION_SPAN.end {
                first = suspects.get(index + 1).map_or(first, |(before, _)| *before);
            }
        }
        first
    }
}
