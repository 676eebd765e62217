//! Likenesses of a setup: its version and lists, its switches and small codes, and each fault once more.

use std::ops::Range;

use super::diagnose::{Correction, Fault, VERSION_SPAN};
use super::file::XsuFile;
use super::oddities::ENUMERATIONS;
use super::scan::{Cursor, Placed, integer, wide};
use super::setup::IDENTIFIER;
use super::shape::{Role, Slot};
use crate::error::Result;
use crate::miniature::numbers::{bounded, carried, decimal};
use crate::miniature::{Miniature, Miniatures, overwrite, replace, stand_in, within};
use crate::text::encoding::Encoding;
use crate::wire::{Kind, parse};

/// Codes and positions are below this, and no letter is.
const MOST_CODE: u64 = 32;
/// Ten bytes long, so that its length is a byte which a copy in text mode changes.
const STAND_IN: &str = "Other text";
/// Foreign bytes are cut to this length.
const MOST_FOREIGN: u64 = 1024;
/// Of a record behind which nothing can be read, this much is left as it is.
const READABLE_BYTES: u64 = 32;
/// The places in a record at which bytes are tried to be gained or lost. Some of them pass for a wrong length.
const TRIES: u64 = 6;

/// The field that stands in for one of `slot`'s.
fn stand_in_for(slot: &Slot, stored: &[u8], encoding: Encoding, fills_texts: bool) -> Vec<u8> {
    let (number, name) = (integer(slot.kind, stored), slot.declared.name);
    let is_judged = matches!(slot.role, Role::Position(_)) || ENUMERATIONS.iter().any(|(known, _)| *known == name);
    let is_code = number.unsigned_abs() < MOST_CODE && !name.starts_with("time_");
    let kept = match slot.kind {
        Kind::CountedText => {
            let original = encoding.decode(&stored[slot.kind.size()..]);
            let text = stand_in::text(
                STAND_IN,
                if fills_texts && original.is_empty() { STAND_IN } else { &original },
                encoding,
            );
            return [&(text.len() as i16).to_le_bytes()[..], &text].concat();
        }
        // The setup is sound, so its counts are right.
        _ if matches!(slot.role, Role::Count(_)) => number,
        Kind::Bool => number.clamp(-1, 2),
        Kind::I16 if is_judged || is_code => bounded(number, MOST_CODE),
        Kind::CodedChannel if stored.iter().all(|&part| u64::from(part) < MOST_CODE) => return stored.into(),
        _ => return slot.declared.blank.clone(),
    };
    kept.to_le_bytes()[..slot.kind.size()].to_vec()
}

/// A sound setup of stand-ins, and its fields.
struct Likeness {
    bytes: Vec<u8>,
    placed: Vec<Placed>,
}

impl Likeness {
    fn of(file: &XsuFile, fills_texts: bool) -> Result<Self> {
        let (sound, mut cursor) = (file.setup.to_bytes()?, Cursor::default());
        let mut likeness = Self { bytes: Vec::new(), placed: Vec::new() };
        while let Ok(field) = cursor.step(file.shape, &sound) {
            let start = likeness.bytes.len();
            let slot = &file.shape.slots[field.slot];
            likeness.bytes.extend(stand_in_for(slot, &sound[field.span.clone()], file.encoding, fills_texts));
            likeness.placed.push(Placed { span: start..likeness.bytes.len(), ..field });
        }
        Ok(likeness)
    }

    /// The bytes of a field; of the next one if it is not there, or nothing at the end.
    fn span_of(&self, slot: usize, item: usize) -> Range<u64> {
        let own = self.placed.iter().find(|placed| (placed.slot, placed.item) == (slot, item));
        let end = self.placed.last().map_or(0, |last| last.span.end);
        wide(
            own.or_else(|| self.placed.iter().find(|placed| placed.slot > slot))
                .map_or(end..end, |found| found.span.clone()),
        )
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
        let is_wrong = |fault: &Fault| matches!(fault, Fault::Field { correction: Correction::Version(_), .. });
        // A version that is right may lie a hair beside its decimal, and real files show whether it does.
        let stored = self.bytes.get(VERSION_SPAN).and_then(parse::<f32>).filter(|_| self.faults.iter().any(is_wrong));
        let version = stored.map_or(self.setup.version.into(), decimal);
        overwrite(bytes, VERSION_SPAN.start as u64, &version.to_le_bytes());
    }

    /// The bytes that take the place of a range of the likeness.
    fn again(&self, fault: &Fault, likeness: &Likeness, attempt: u64) -> Option<(Range<u64>, Vec<u8>)> {
        let size = likeness.bytes.len() as u64;
        Some(match fault {
            Fault::Field { correction: Correction::Version(_), .. } => return None,
            Fault::Field { correction: Correction::Length { at, stored, value }, .. } => {
                let (kind, start) = (self.shape.slots[at.slot].kind, likeness.span_of(at.slot, at.item).start);
                let field = start..start + kind.size() as u64;
                let right = integer(kind, &likeness.bytes[within(&likeness.bytes, field.clone())]);
                let wrong = Some(carried(*stored, *value, right)).filter(|&wrong| wrong != right).unwrap_or(right + 1);
                (field, wrong.to_le_bytes()[..kind.size()].to_vec())
            }
            Fault::Cut { at, .. } => {
                let field = likeness.span_of(at.slot, at.item);
                let left = self.bytes.len().saturating_sub(at.offset) as u64;
                ((field.start + left).min(field.end.saturating_sub(1))..size, Vec::new())
            }
            Fault::Stretch { from, to, reading } => {
                let start = likeness.span_of(from.slot, from.item).start;
                let end = to.map_or(size, |to| likeness.span_of(to.slot, to.item).start).max(start);
                let within_record = start + (end - start) * (TRIES - attempt % TRIES) / (TRIES + 1);
                let original =
                    &self.bytes[within(&self.bytes, from.offset as u64..to.map_or(u64::MAX, |to| to.offset as u64))];
                match to.and_then(|to| reading.shift_at(&to)) {
                    Some(gained @ 1..) => (
                        within_record..within_record,
                        stand_in::noise(attempt, gained.unsigned_abs().min(MOST_FOREIGN)),
                    ),
                    Some(lost) => (within_record..end.min(within_record + lost.unsigned_abs()), Vec::new()),
                    None => {
                        // A record's first fields may be readable, so its last ones tell what took their place.
                        let place = if to.is_some() { start } else { start + (end - start).min(READABLE_BYTES) }..end;
                        (place.clone(), foreign(&original[original.len() * 2 / 3..], place.end - place.start, attempt))
                    }
                }
            }
        })
    }

    fn miniature(&self, attempt: u64) -> Result<Miniature> {
        let likeness = Likeness::of(self, attempt >= TRIES)?;
        let mut bytes = likeness.bytes.clone();
        self.draw_head(&mut bytes);
        let trailing = &self.bytes[self.end.unwrap_or(self.bytes.len())..];
        bytes.extend(foreign(trailing, (trailing.len() as u64).min(MOST_FOREIGN), attempt));
        let mut edits: Vec<_> = self.faults.iter().filter_map(|fault| self.again(fault, &likeness, attempt)).collect();
        // From the end, so that no edit moves the place of another.
        edits.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
        for (range, new) in edits {
            replace(&mut bytes, range, &new);
        }
        Ok(Miniature { main: bytes, data: None, extent: format!("every record of version {}", self.shape.version) })
    }

    pub(crate) fn miniatures(&self) -> Miniatures<'_> {
        Box::new((0..2 * TRIES).map(|attempt| self.miniature(attempt)))
    }
}
