//! Stepping through a setup's fields without building it, fast enough to try thousands of explanations.

use std::ops::Range;

use super::shape::{FieldRole, LISTS, PlainRun, VersionShape};
use crate::wire::FieldKind;

/// No file within the size limit can hold a list this long.
const LONGEST_LIST: i64 = 1 << 20;

/// A place in the shape, tied to a place in the file.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct FieldCursor {
    pub(super) slot: usize,
    pub(super) offset: usize,
    /// Within a list: the current item, and how many there are once that is read.
    pub(super) item: usize,
    items: Option<usize>,
    /// For each list, the slot and offset of its count.
    pub(super) counts: [Option<(usize, usize)>; LISTS],
    /// For each list whose count lay in damaged bytes, the number of items that is taken instead.
    pub(super) assumed_counts: [Option<u16>; LISTS],
    /// How unlike a real setup the values so far look. Only differences between readings mean anything.
    pub(super) oddness: u32,
    /// Whether the hardware is known to count from 1, so that zeros cannot pass for its first records.
    counts_from_one: bool,
}

/// A field and its bytes. A string's bytes include its length.
#[derive(Debug, Clone)]
pub(super) struct Placed {
    pub(super) slot: usize,
    pub(super) item: usize,
    pub(super) span: Range<usize>,
}

pub(super) fn wide(span: Range<usize>) -> Range<u64> {
    span.start as u64..span.end as u64
}

/// Why a reading goes no further.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// Every field is read, and this many bytes are left.
    Finished(usize),
    EndOfFile,
    BadLength,
    WrongNumbers,
}

pub(super) fn integer(kind: FieldKind, bytes: &[u8]) -> i64 {
    match (kind, bytes) {
        (FieldKind::U32, &[a, b, c, d, ..]) => u32::from_le_bytes([a, b, c, d]).into(),
        (FieldKind::I32 | FieldKind::Bool, &[a, b, c, d, ..]) => i32::from_le_bytes([a, b, c, d]).into(),
        (_, &[a, b, ..]) => i16::from_le_bytes([a, b]).into(),
        _ => 0,
    }
}

pub(super) fn is_control(byte: u8) -> bool {
    byte < 0x20 && !matches!(byte, b'\t' | b'\r' | b'\n')
}

/// How unlike a real value a field of a fixed size looks. `word` holds its first bytes. This is the diagnosis's
/// innermost loop, so it joins conditions without branching.
#[inline]
fn oddness_of_word(kind: FieldKind, word: [u8; 4]) -> u32 {
    let [a, b, c, d] = word;
    match kind {
        FieldKind::Bool => 2 * u32::from(i32::from_le_bytes(word).unsigned_abs() > 1),
        FieldKind::I16 => u32::from(i16::from_le_bytes([a, b]).unsigned_abs() >= 256),
        FieldKind::I32 | FieldKind::U32 => u32::from(a.is_ascii_graphic() & b.is_ascii_graphic()),
        FieldKind::F32 => {
            let size = f32::from_le_bytes(word).abs();
            u32::from((size != 0.0) & !(1e-12..1e12).contains(&size))
        }
        FieldKind::CodedChannel => u32::from((a > 4) | (b > 6) | (c > 8) | (d > 0)),
        _ => 0,
    }
}

/// The same of any field, which may be cut short.
fn oddness(kind: FieldKind, bytes: &[u8]) -> u32 {
    match (kind, bytes) {
        (FieldKind::CountedText, _) => {
            3 * bytes.iter().skip(2).take(256).filter(|&&byte| is_control(byte)).count() as u32
        }
        (_, &[a, b, c, d, ..]) => oddness_of_word(kind, [a, b, c, d]),
        (FieldKind::I16 | FieldKind::I32 | FieldKind::U32, &[a, b, ..]) => oddness_of_word(kind, [a, b, 0, 0]),
        _ => 0,
    }
}

impl FieldCursor {
    pub(super) fn at_start(bytes: &[u8]) -> Self {
        let last_channels = [[8, 0, 6, 0, 4, 0], [8, 0, 6, 0, 3, 0], [8, 0, 5, 0, 4, 0], [7, 0, 6, 0, 4, 0]];
        Self {
            counts_from_one: last_channels.iter().all(|numbers| memchr::memmem::find(bytes, numbers).is_some()),
            ..Self::default()
        }
    }

    /// Carries on at a later record, after damage.
    pub(super) fn resume(self, slot: usize, offset: usize) -> Self {
        Self { slot, offset, item: 0, items: None, ..self }
    }

    pub(super) fn with_counts_of(self, other: &Self) -> Self {
        Self { counts: other.counts, ..self }
    }

    /// Unties the counts that damage from `first_lost` on has taken, since other fields may lie at their offsets.
    pub(super) fn with_counts_lost(mut self, first_lost: usize, shape: &VersionShape, bytes: &[u8]) -> Self {
        for slot in shape.slots.get(first_lost..self.slot).unwrap_or_default() {
            if let FieldRole::Count(list) = slot.role {
                self.assumed_counts[list] = Some(self.count(list, shape, bytes).try_into().unwrap_or_default());
                self.counts[list] = None;
            }
        }
        self
    }

    fn count(&self, list: usize, shape: &VersionShape, bytes: &[u8]) -> i64 {
        match self.counts[list] {
            Some((slot, offset)) => integer(shape.slots[slot].kind, &bytes[offset..]),
            None => self.assumed_counts[list].map_or(0, i64::from),
        }
    }

    /// Repeats, enters or skips a list, so that the cursor is on a field that the file has.
    fn settle(&mut self, shape: &VersionShape, bytes: &[u8]) -> Result<(), Stop> {
        for (list, slots) in shape.lists.iter().enumerate().filter_map(|(list, slots)| Some((list, slots.as_ref()?))) {
            if self.slot == slots.start && self.items.is_none() {
                let count = self.count(list, shape, bytes);
                match count {
                    0 => self.slot = slots.end,
                    1..LONGEST_LIST => self.items = Some(count as usize),
                    _ => return Err(Stop::BadLength),
                }
            } else if let Some(items) = self.items.filter(|_| self.slot == slots.end) {
                let is_last = self.item + 1 == items;
                *self = if is_last {
                    self.resume(slots.end, self.offset)
                } else {
                    Self { slot: slots.start, item: self.item + 1, ..*self }
                };
            }
        }
        Ok(())
    }

    /// Passes the plain fields that come next, if the file has them all, and returns how many they were.
    #[inline]
    fn leap(&mut self, shape: &VersionShape, bytes: &[u8], care: Care) -> usize {
        let Some(PlainRun { slots, bytes: size }) = shape.slots.get(self.slot).map(|slot| slot.plain_run) else {
            return 0;
        };
        let (first, count, start) = (self.slot, usize::from(slots), self.offset);
        if start + usize::from(size) > bytes.len() {
            return 0;
        }
        (self.slot, self.offset) = (first + count, start + usize::from(size));
        if care == Care::Values {
            crate::io::steps::take(count);
            let mut rest = &bytes[start..];
            for slot in &shape.slots[first..self.slot] {
                self.oddness += match rest.first_chunk() {
                    Some(&word) => oddness_of_word(slot.kind, word),
                    None => oddness(slot.kind, rest),
                };
                rest = &rest[slot.kind.size()..];
            }
        }
        count
    }

    /// Passes the next field.
    #[inline]
    pub(super) fn step(&mut self, shape: &VersionShape, bytes: &[u8]) -> Result<Placed, Stop> {
        self.step_with(Care::Values, shape, bytes)
    }

    // As a call, this costs the check of a setup 5% more instructions.
    #[inline(always)]
    fn step_with(&mut self, care: Care, shape: &VersionShape, bytes: &[u8]) -> Result<Placed, Stop> {
        crate::io::steps::take(1);
        self.settle(shape, bytes)?;
        let rest = bytes.get(self.offset..).unwrap_or_default();
        let slot = shape.slots.get(self.slot).ok_or(Stop::Finished(rest.len()))?;
        let mut size = slot.kind.size();
        if slot.kind == FieldKind::CountedText {
            size += usize::try_from(integer(slot.kind, rest)).map_err(|_| Stop::BadLength)?;
        }
        if care == Care::Values {
            self.oddness += oddness(slot.kind, &rest[..size.min(rest.len())]);
        }
        if size > rest.len() {
            return Err(Stop::EndOfFile);
        }
        if let FieldRole::Count(list) = slot.role {
            self.counts[list] = Some((self.slot, self.offset));
        }
        let placed = Placed { slot: self.slot, item: self.item, span: self.offset..self.offset + size };
        (self.slot, self.offset) = (self.slot + 1, placed.span.end);
        Ok(placed)
    }
}

/// Whether the record that starts at the cursor has its own numbers there, counted from 1 or from 0.
pub(super) fn numbers_fit(shape: &VersionShape, bytes: &[u8], at: &FieldCursor) -> bool {
    let slots = &shape.slots[at.slot..];
    let expected = slots.iter().map_while(|slot| if let FieldRole::Position(n) = slot.role { Some(n) } else { None });
    let stored = bytes.get(at.offset..).unwrap_or_default().chunks_exact(2).map(|pair| integer(FieldKind::I16, pair));
    let may_be_one_less = || !at.counts_from_one || slots[0].declared.name == "window_number";
    expected.zip(stored).all(|(expected, stored)| {
        stored == i64::from(expected) || stored + 1 == i64::from(expected) && may_be_one_less()
    })
}

/// What a reading looks at.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Care {
    /// Only what decides how far it gets, which is several times quicker. Its `oddness` means nothing.
    Structure,
    Values,
}

/// How far one reading of the file gets, and how it looks on the way.
#[derive(Debug, Clone, Copy)]
pub(super) struct ScanResult {
    pub(super) stop: Stop,
    pub(super) end: FieldCursor,
    /// The last three records whose numbers were right, oldest first; the start stands in for missing ones.
    pub(super) footholds: [FieldCursor; 3],
    /// How many records of the file lie up to the last one with right numbers.
    pub(super) reach: usize,
    /// The first record with wrong numbers since then.
    pub(super) stumble: Option<FieldCursor>,
    pub(super) steps: usize,
}

impl ScanResult {
    /// Reads on until `patience` records in a row have wrong numbers.
    pub(super) fn from(start: FieldCursor, shape: &VersionShape, bytes: &[u8], patience: usize, care: Care) -> Self {
        let mut next = shape.anchors.partition_point(|&anchor| anchor < start.slot);
        let mut reading =
            Self { stop: Stop::WrongNumbers, end: start, footholds: [start; 3], reach: next, stumble: None, steps: 0 };
        loop {
            reading.steps += reading.end.leap(shape, bytes, care) + 1;
            let oddness = reading.end.oddness;
            let placed = match reading.end.step_with(care, shape, bytes) {
                Ok(placed) => placed,
                Err(stop) => return Self { stop, ..reading },
            };
            if shape.anchors.get(next) != Some(&placed.slot) {
                continue;
            }
            let before = FieldCursor { oddness, ..reading.end.resume(placed.slot, placed.span.start) };

            next += 1;
            if numbers_fit(shape, bytes, &before) {
                reading.footholds = [reading.footholds[1], reading.footholds[2], before];
                (reading.reach, reading.stumble) = (next, None);
            } else {
                reading.stumble.get_or_insert(before);
                reading.end.oddness += 10;
                if next - reading.reach >= patience {
                    return reading;
                }
            }
        }
    }

    pub(super) fn is_finished(&self) -> bool {
        matches!(self.stop, Stop::Finished(_))
    }

    /// Whether it could be an explanation of what stopped the other.
    pub(super) fn outdoes(&self, other: &Self) -> bool {
        self.is_finished() || self.reach > other.reach
    }

    pub(super) fn is_exact(&self) -> bool {
        self.stop == Stop::Finished(0)
    }

    /// If it first missed the record that was found here, by how many bytes that lies later.
    pub(super) fn shift_at(&self, found: &FieldCursor) -> Option<i64> {
        let expected = self.stumble.filter(|stumble| stumble.slot == found.slot && stumble.offset != found.offset)?;
        Some(found.offset as i64 - expected.offset as i64)
    }

    /// Where the reading first showed that it had gone wrong.
    pub(super) fn surfaced(&self) -> FieldCursor {
        self.stumble.unwrap_or(self.end)
    }
}
