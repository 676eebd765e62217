//! Likenesses of a setup: its version and lists, and each fault once more.
//!
//! A setup has no offsets, so damage may shift values into other fields far from where it shows. Only a sound one keeps
//! its switches and codes.

use std::ops::Range;

use super::diagnose::{Correction, SetupFault, VERSION_SPAN};
use super::file::XsuFile;
use super::oddities::ENUMERATIONS;
use super::scan::{FieldCursor, Placed, integer, wide};
use super::setup::IDENTIFIER;
use super::shape::{FieldRole, Slot};
use crate::damage::Edit;
use crate::findings::{Diagnostic, Result, Severity};
use crate::reduce::numbers::{among, carried, is_code, significant_digits};
use crate::reduce::{Miniature, Miniatures, overwrite, stand_in, within};
use crate::text::Encoding;
use crate::wire::{FieldKind, Version, parse};

/// It stands for a version that is not known.
const UNKNOWN_VERSION: f32 = 9.99;
/// A later program may write one of these, with up to three digits.
const LATER_VERSIONS: Range<f32> = 1.0..3.0;
/// The highest channel, module and group of a coded address, and its unused byte.
const HIGHEST_ADDRESS: [u8; 4] = [4, 6, 8, 0];
/// Ten bytes long, so that its length is a byte which a copy in text mode changes.
const STAND_IN: &str = "Other text";
/// Foreign bytes are cut to this length.
const MOST_FOREIGN: u64 = 1024;
/// Of a record behind which nothing can be read, this much is left as it is.
const READABLE_BYTES: u64 = 32;
/// The places in a record at which bytes are tried to be gained or lost. Some of them pass for a wrong length.
const TRIES: u64 = 6;

/// What a likeness keeps.
#[derive(Clone, Copy)]
struct LikenessOptions {
    encoding: Encoding,
    keeps_settings: bool,
    fills_texts: bool,
}

fn field(kind: FieldKind, number: i64) -> Vec<u8> {
    let number = if kind.size() == size_of::<i16>() { number.clamp(i16::MIN.into(), i16::MAX.into()) } else { number };
    number.to_le_bytes()[..kind.size()].to_vec()
}

/// The field that stands in for one of `slot`'s.
fn stand_in_for(
    slot: &Slot,
    stored: &[u8],
    LikenessOptions { encoding, keeps_settings, fills_texts }: LikenessOptions,
) -> Vec<u8> {
    let (number, name) = (integer(slot.kind, stored), slot.declared.name);
    let highest = ENUMERATIONS.iter().find(|(known, _)| *known == name).map(|(_, highest)| *highest);
    let highest = highest.filter(|_| slot.kind == FieldKind::I16).or((slot.kind == FieldKind::Bool).then_some(1));
    let is_address = stored.iter().zip(HIGHEST_ADDRESS).all(|(part, highest)| *part <= highest);
    match (slot.kind, slot.role, highest) {
        (FieldKind::CountedText, ..) => {
            let original = encoding.decode(&stored[slot.kind.size()..]);
            let original = if fills_texts && original.is_empty() { STAND_IN } else { &original };
            let text = stand_in::text(STAND_IN, original, encoding);
            [field(slot.kind, text.len() as i64), text].concat()
        }
        // They are corrected by now.
        (_, FieldRole::Count(_), _) => stored.into(),
        (_, FieldRole::Position(from_one), _) => {
            field(slot.kind, among(number, i64::from(from_one) - 1..=from_one.into()))
        }
        (.., Some(highest)) if !(0..=highest).contains(&number) => field(slot.kind, highest + 1),
        _ if !keeps_settings => slot.declared.blank.clone(),
        (FieldKind::Bool, ..) => stored.into(),
        (FieldKind::I16, ..) if is_code(number as i16) && !name.starts_with("time_") => stored.into(),
        (FieldKind::CodedChannel, ..) if is_address => stored.into(),
        _ => slot.declared.blank.clone(),
    }
}

/// A sound setup of stand-ins, and its fields.
struct SetupLikeness {
    bytes: Vec<u8>,
    placed: Vec<Placed>,
}

impl SetupLikeness {
    fn of(file: &XsuFile, manner: LikenessOptions) -> Result<Self> {
        let (sound, mut cursor) = (file.setup.to_bytes()?, FieldCursor::default());
        let mut likeness = Self { bytes: Vec::new(), placed: Vec::new() };
        while let Ok(field) = cursor.step(file.shape, &sound) {
            let start = likeness.bytes.len();
            let slot = &file.shape.slots[field.slot];
            likeness.bytes.extend(stand_in_for(slot, &sound[field.span.clone()], manner));
            likeness.placed.push(Placed { span: start..likeness.bytes.len(), ..field });
        }
        Ok(likeness)
    }

    /// The bytes of a field; of the next one if it is not there, or nothing at the end.
    fn span_of(&self, slot: usize, item: usize) -> Range<u64> {
        let own = self.placed.iter().find(|placed| (placed.slot, placed.item) == (slot, item));
        let end = self.placed.last().map_or(0, |last| last.span.end);
        let nearest = own.or_else(|| self.placed.iter().find(|placed| placed.slot > slot));
        wide(nearest.map_or(end..end, |found| found.span.clone()))
    }
}

/// Zeros for bytes that are all zeros, and noise for any others.
fn foreign(original: &[u8], length: u64, seed: u64) -> Vec<u8> {
    if original.iter().all(|&byte| byte == 0) { vec![0; length as usize] } else { stand_in::noise(seed, length) }
}

impl XsuFile {
    fn draw_head(&self, bytes: &mut [u8]) {
        for ((new, stored), right) in bytes.iter_mut().zip(&self.bytes).zip(IDENTIFIER) {
            *new = if stored == right { *right } else { b'?' };
        }
        let stored = self.bytes.get(VERSION_SPAN).and_then(parse::<f32>).unwrap_or(self.setup.version.into());
        overwrite(bytes, VERSION_SPAN.start as u64, &self.version_like(stored).to_le_bytes());
    }

    fn version_like(&self, stored: f32) -> f32 {
        let known = Version::from_stored(stored).and_then(|version| Version::all().nth(version.index()));
        let is_short = stored.to_string().parse().is_ok_and(|decimal| significant_digits(decimal).len() <= 3);
        match known.map(f32::from) {
            // A version may lie a hair beside its decimal, and real files show whether it does.
            Some(known) if known.to_bits().abs_diff(stored.to_bits()) <= 1 => stored,
            Some(known) => known,
            None if self.faults.len() == 1 && is_short && LATER_VERSIONS.contains(&stored) => stored,
            None => UNKNOWN_VERSION,
        }
    }

    /// The edit that gives the likeness this fault too.
    fn again(&self, fault: &SetupFault, likeness: &SetupLikeness, attempt: u64) -> Option<Edit<Vec<u8>>> {
        let size = likeness.bytes.len() as u64;
        Some(match fault {
            SetupFault::Field { correction: Correction::Version(_), .. } => return None,
            SetupFault::Field { correction: Correction::Length { at, stored, value }, .. } => {
                let (kind, start) = (self.shape.slots[at.slot].kind, likeness.span_of(at.slot, at.item).start);
                let span = start..start + kind.size() as u64;
                let right = integer(kind, &likeness.bytes[within(&likeness.bytes, span.clone())]);
                let wrong = Some(carried(*stored, *value, right)).filter(|&wrong| wrong != right).unwrap_or(right + 1);
                Edit::Overwrite(span, field(kind, wrong))
            }
            SetupFault::Cut { at, .. } => {
                let field = likeness.span_of(at.slot, at.item);
                let left = self.bytes.len().saturating_sub(at.offset) as u64;
                Edit::Delete((field.start + left).min(field.end.saturating_sub(1))..size)
            }
            SetupFault::Stretch { from, to, reading } => {
                let start = likeness.span_of(from.slot, from.item).start;
                let end = to.map_or(size, |to| likeness.span_of(to.slot, to.item).start).max(start);
                let within_record = start + (end - start) * (TRIES - attempt % TRIES) / (TRIES + 1);
                let original =
                    &self.bytes[within(&self.bytes, from.offset as u64..to.map_or(u64::MAX, |to| to.offset as u64))];
                match to.and_then(|to| reading.shift_at(&to)) {
                    Some(gained @ 1..) => {
                        Edit::insert(within_record, stand_in::noise(attempt, gained.unsigned_abs().min(MOST_FOREIGN)))
                    }
                    Some(lost) => Edit::Delete(within_record..end.min(within_record + lost.unsigned_abs())),
                    None => {
                        // A record's first fields may be readable, so its last ones tell what took their place.
                        let place = if to.is_some() { start } else { start + (end - start).min(READABLE_BYTES) }..end;
                        let new = foreign(&original[original.len() * 2 / 3..], place.end - place.start, attempt);
                        Edit::Overwrite(place.clone(), new)
                    }
                }
            }
        })
    }

    fn miniature(&self, attempt: u64, keeps_settings: bool) -> Result<Miniature> {
        let manner = LikenessOptions { encoding: self.encoding, keeps_settings, fills_texts: attempt >= TRIES };
        let likeness = SetupLikeness::of(self, manner)?;
        let mut bytes = likeness.bytes.clone();
        self.draw_head(&mut bytes);
        let trailing = &self.bytes[self.end.unwrap_or(self.bytes.len())..];
        bytes.extend(foreign(trailing, (trailing.len() as u64).min(MOST_FOREIGN), attempt));
        let mut edits: Vec<_> = self.faults.iter().filter_map(|fault| self.again(fault, &likeness, attempt)).collect();
        // From the end, so that no edit moves the place of another.
        edits.sort_by_key(|edit| std::cmp::Reverse(edit.start()));
        edits.iter().for_each(|edit| edit.apply_to(&mut bytes));
        Ok(Miniature { main: bytes, data: None, extent: format!("every record of version {}", self.shape.version) })
    }

    /// `findings` are this file's.
    pub(crate) fn miniatures(&self, findings: &[Diagnostic]) -> Miniatures<'_> {
        let is_sound = findings.iter().all(|found| found.severity == Severity::Note);
        Box::new((0..2 * TRIES).map(move |attempt| self.miniature(attempt, is_sound)))
    }
}
