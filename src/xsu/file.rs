//! A setup file as it was found: its fields in place, its faults in words, and the setup that it holds.

use std::ops::Range;

use super::diagnose::{Correction, Diagnosis, Rival, SetupFault, VERSION_SPAN};
use super::oddities::SetupFields;
use super::scan::{FieldCursor, Placed, ScanResult, Stop, wide};
use super::setup::{IDENTIFIER, Setup};
use super::shape::{FieldRole, LISTS, VersionShape};
use crate::findings::{Diagnostic, Findings, Result, rule};
use crate::io::Source;
use crate::text::{Encoding, plural, quoted};
use crate::wire::{Field, FieldKind, TextSurvey, Value, Version, parse};

/// Setups are tens of kilobytes.
pub(crate) const LARGEST_FILE: u64 = 4 << 20;

/// Whether the bytes start with the identifier, give or take a few letters.
pub(crate) fn has_identifier(head: &[u8]) -> bool {
    head.iter().zip(IDENTIFIER).filter(|(found, wanted)| found == wanted).count() >= 10
}

pub(crate) struct XsuFile {
    pub(super) bytes: Vec<u8>,
    pub(super) shape: &'static VersionShape,
    placed: Vec<Placed>,
    pub(super) faults: Vec<SetupFault>,
    /// Where the last section ends, if it is reached.
    pub(super) end: Option<usize>,
    pub(crate) encoding: Encoding,
    /// With faults corrected, and defaults for what is lost.
    pub(crate) setup: Box<Setup>,
    /// The fields that hold defaults because the file has lost them, as first and last path.
    pub(crate) lost: Vec<(String, String)>,
    /// Whether any field behind the version can be believed.
    pub(crate) has_content: bool,
}

impl XsuFile {
    /// `None` for a file that is no setup at all, or too large.
    pub(crate) fn read(source: &Source, encoding: Option<Encoding>, findings: &mut Findings) -> Result<Option<Self>> {
        if source.len() > LARGEST_FILE {
            let message = format!("the file has {} bytes, but a setup may have at most {LARGEST_FILE}", source.len());
            findings.push(Diagnostic::new(rule::file::LIMIT, LARGEST_FILE..source.len(), message));
            return Ok(None);
        }
        let bytes = source.read(0..LARGEST_FILE)?;
        let stated = bytes.get(VERSION_SPAN).map_or(Some(Version::LATEST), parse);
        let diagnosis = Diagnosis::of(&bytes, stated);
        let mut assembly = Assembly::of(&diagnosis);
        let has_numbered_record =
            assembly.placed.iter().any(|placed| diagnosis.shape.anchors.get(2) == Some(&placed.slot));
        if !IDENTIFIER.starts_with(&bytes) && !has_identifier(&bytes) && !has_numbered_record {
            return Ok(None);
        }

        let mut survey = TextSurvey::default();
        for placed in
            assembly.placed.iter().filter(|placed| diagnosis.shape.slots[placed.slot].kind == FieldKind::CountedText)
        {
            survey.add(placed.span.start as u64 + 2, &bytes[placed.span.start + 2..placed.span.end]);
        }
        let encoding = survey.settle(encoding, findings);
        assembly.sound[..IDENTIFIER.len()].copy_from_slice(IDENTIFIER);
        let version = stated.filter(|&stated| stated == diagnosis.shape.version).unwrap_or(diagnosis.shape.version);
        assembly.sound[VERSION_SPAN].copy_from_slice(&f32::from(version).to_le_bytes());
        let Some(setup) = Setup::parse(&assembly.sound, diagnosis.shape.layout, encoding) else { return Ok(None) };

        let Assembly { placed, end, lost, .. } = assembly;
        let has_content = placed.len() > 2;
        let (Diagnosis { shape, faults, .. }, setup) = (diagnosis, Box::new(setup));
        let file = Self { bytes, shape, placed, faults, end, encoding, setup, lost, has_content };
        file.check_identifier(findings);
        file.faults.iter().for_each(|fault| findings.push(file.word(fault)));
        SetupFields { bytes: &file.bytes, shape: file.shape, placed: &file.placed, end }.find_oddities(findings);
        Ok(Some(file))
    }

    fn check_identifier(&self, findings: &mut Findings) {
        let wrong = || {
            let pairs = self.bytes.iter().zip(IDENTIFIER).enumerate();
            pairs.filter(|(_, (found, wanted))| found != wanted).map(|(at, _)| at)
        };
        if let (Some(first), Some(last)) = (wrong().next(), wrong().next_back()) {
            let found = quoted(&self.encoding.decode(&self.bytes[..IDENTIFIER.len().min(self.bytes.len())]));
            let message = format!("the file starts with {found}, not \"PCSCANSETUPFILE\"");
            let label = format!("should be {}", quoted(&self.encoding.decode(&IDENTIFIER[first..=last])));
            let found = Diagnostic::new(rule::xsu::IDENTIFIER, wide(first..last + 1), message);
            findings.push(found.label(label).repair("restores the identifier"));
        }
    }

    fn word(&self, fault: &SetupFault) -> Diagnostic {
        let size = self.bytes.len();
        match fault {
            SetupFault::Field { correction, surfaced, rival } => {
                let rival = rival.as_ref().map(|rival| match rival {
                    Rival::Field(correction) => self.word_correction(correction).message,
                    Rival::Cut => "the field is right and the file is cut short".into(),
                });
                let diagnostic = self.word_correction(correction).or_else(rival);
                match surfaced {
                    Some((reading, shape)) => self.add_symptom(diagnostic, reading, shape),
                    None => diagnostic,
                }
            }
            SetupFault::Cut { at, rival } => {
                let message = format!(
                    "the file is cut short: it ends after {}, inside {}",
                    plural(size, "byte"),
                    self.shape.record_name(at.slot)
                );
                Diagnostic::new(rule::xsu::TRUNCATED, wide(at.offset.min(size.saturating_sub(1))..size), message)
                    .label(format!("`{}` is not all there", self.shape.slots[at.slot].declared.name))
                    .help("the settings from there on are lost; copy the file again if the original exists")
                    .repair("fills in defaults for the missing settings")
                    .or_else(rival.as_ref().map(|correction| self.word_correction(correction).message))
            }
            SetupFault::Stretch { from, to, reading } => self.word_stretch(from, to.as_ref(), reading),
        }
    }

    fn word_correction(&self, correction: &Correction) -> Diagnostic {
        let (at, stored, value) = match correction {
            Correction::Length { at, stored, value } => (at, stored, value),
            Correction::Version(shape) => {
                let stored = self.bytes.get(VERSION_SPAN).and_then(parse::<f32>).unwrap_or_default();
                let message = match Version::from_stored(stored) {
                    Some(stated) => {
                        format!("the file calls itself version {stated}, but is laid out as {}", shape.version)
                    }
                    None => format!(
                        "the version is {stored:?}, not one of 1.00 to {}; the layout fits {} best",
                        Version::LATEST,
                        shape.version
                    ),
                };
                let diagnostic = Diagnostic::new(rule::xsu::VERSION, wide(VERSION_SPAN), message);
                return diagnostic
                    .label(format!("should be {}", shape.version))
                    .repair(format!("sets the version to {}", shape.version));
            }
        };
        let slot = &self.shape.slots[at.slot];
        let span = wide(at.span.start..at.span.start + slot.kind.size());
        let diagnostic = if slot.kind == FieldKind::CountedText {
            let text = self.bytes.get(at.span.start + 2..at.span.start + 2 + *value as usize).unwrap_or_default();
            let (name, record) = (slot.declared.name.replace('_', " "), self.shape.record_name(at.slot));
            let message = format!(
                "in {record}, the length of the {name} is {stored}, but the text has {}",
                plural(value, "byte")
            );
            Diagnostic::new(rule::xsu::STRING_LENGTH, span, message)
                .label(format!("{stored}; the text is {}", quoted(&self.encoding.decode(text))))
                .repair(format!("sets the length to {value}"))
        } else {
            let items = if slot.kind == FieldKind::U32 { "channel group" } else { "replay channel" };
            let message = format!("the setup claims {}, but holds {value}", plural(stored, items));
            Diagnostic::new(rule::xsu::COUNT, span, message)
                .label(format!("{stored}; should be {value}"))
                .repair(format!("sets the count to {value}"))
        };
        diagnostic.help("no setting is lost")
    }

    /// Adds the place where a reader that believes the file trips.
    fn add_symptom(&self, diagnostic: Diagnostic, reading: &ScanResult, shape: &VersionShape) -> Diagnostic {
        let (at, size) = (reading.surfaced(), self.bytes.len());
        let symptom = match reading.stop {
            _ if reading.stumble.is_some() => {
                format!("a reader then looks for {} here, and does not find it", shape.record_name(at.slot))
            }
            Stop::Finished(left) => format!("a reader then stops here, {} before the end", plural(left, "byte")),
            Stop::EndOfFile => "a reader then runs off the end of the file from here".into(),
            _ => "a reader then finds an impossible length here".into(),
        };
        let span = wide(at.offset.min(size.saturating_sub(1))..(at.offset + 2).min(size));
        if span.start == diagnostic.offset { diagnostic } else { diagnostic.related(span, symptom) }
    }

    fn word_stretch(&self, from: &FieldCursor, to: Option<&FieldCursor>, reading: &ScanResult) -> Diagnostic {
        let record = self.shape.record_name(from.slot);
        let end = to.map_or(self.bytes.len(), |to| to.offset);
        let span = wide(from.offset.min(end.saturating_sub(1))..end);
        let zeros = self.bytes[..end].iter().rev().take_while(|&&byte| byte == 0).count();
        let diagnostic = match (to, to.and_then(|to| reading.shift_at(to))) {
            (_, Some(shift)) => {
                let verb = if shift > 0 { "inserted into" } else { "removed from" };
                let message = format!("{} were {verb} {record}", plural(shift.unsigned_abs(), "byte"))
                    .replace("1 byte were", "1 byte was");
                Diagnostic::new(rule::xsu::SHIFTED, span, message).label("somewhere in these bytes")
            }
            (Some(to), None) => {
                let message = format!(
                    "the setup is unreadable from {record} up to {}: bytes were overwritten, inserted or removed",
                    self.shape.record_name(to.slot)
                );
                Diagnostic::new(rule::xsu::OVERWRITTEN, span, message).label("the damage lies in these bytes")
            }
            (None, _) if end - zeros <= reading.surfaced().offset => {
                let message = format!(
                    "the last {} are zeros, from {record} on: the file was not copied to its end",
                    plural(zeros, "byte")
                );
                Diagnostic::new(rule::xsu::OVERWRITTEN, wide(end - zeros..end), message).label("zeros from here on")
            }
            (None, _) => Diagnostic::new(
                rule::xsu::OVERWRITTEN,
                span,
                format!("the setup is unreadable from {record} to its end"),
            )
            .label("no later record is found"),
        };
        diagnostic
            .help("the settings in these bytes cannot be trusted; the others are intact")
            .repair("fills in defaults for those settings")
    }

    /// Every byte of the file, once and in order.
    pub(crate) fn fields(&self) -> Vec<Field> {
        let (mut fields, mut end) = (Vec::with_capacity(self.placed.len()), 0);
        for Placed { slot, item, span } in &self.placed {
            if end < span.start {
                fields.push(Field::new(wide(end..span.start), "unexplained", Value::Bytes));
            }
            let (kind, path) = (self.shape.slots[*slot].kind, self.shape.path(*slot, *item));
            let fixed = span.start..span.start + kind.size();
            let value = kind.value(&self.bytes[fixed.clone()], self.encoding);
            if kind == FieldKind::CountedText {
                fields.push(Field::new(wide(fixed.clone()), format!("{path}.length"), value));
                let text = Value::Text(self.encoding.decode(&self.bytes[fixed.end..span.end]).into());
                fields.extend((fixed.end < span.end).then(|| Field::new(wide(fixed.end..span.end), path, text)));
            } else {
                fields.push(Field::new(wide(fixed), path, value));
            }
            end = span.end;
        }
        let rest = if self.end.is_some() { "trailing" } else { "unexplained" };
        fields.extend((end < self.bytes.len()).then(|| Field::new(wide(end..self.bytes.len()), rest, Value::Bytes)));
        fields
    }

    /// The path of the field that holds a byte.
    pub(crate) fn path_at(&self, offset: u64) -> Option<String> {
        let placed = self.placed.get(self.placed.partition_point(|placed| placed.span.end as u64 <= offset))?;
        let is_length =
            self.shape.slots[placed.slot].kind == FieldKind::CountedText && offset < placed.span.start as u64 + 2;
        (placed.span.start as u64 <= offset)
            .then(|| self.shape.path(placed.slot, placed.item) + if is_length { ".length" } else { "" })
    }
}

/// The fields that a diagnosis leaves standing, and a sound file made of them and of defaults.
#[derive(Default)]
struct Assembly {
    placed: Vec<Placed>,
    end: Option<usize>,
    lost: Vec<(String, String)>,
    sound: Vec<u8>,
    /// For each list, where its count lies in `sound`, and how many items were added.
    counts: [(Range<usize>, u64); LISTS],
}

impl Assembly {
    fn of(diagnosis: &Diagnosis) -> Self {
        let Diagnosis { shape, bytes, .. } = diagnosis;
        let stretches = diagnosis.faults.iter().filter_map(|fault| match fault {
            SetupFault::Stretch { from, to, .. } => Some((from.offset, *to)),
            _ => None,
        });
        let (mut assembly, mut cursor) = (Self::default(), FieldCursor::default());
        for (damage, resume) in stretches.chain([(usize::MAX, None)]) {
            while cursor.offset < damage {
                match cursor.step(shape, bytes) {
                    Ok(placed) => {
                        assembly.add(shape, placed.slot, &bytes[placed.span.clone()]);
                        assembly.placed.push(placed);
                    }
                    Err(Stop::Finished(_)) => {
                        assembly.sound.extend(&bytes[cursor.offset..]);
                        assembly.end = Some(cursor.offset);
                        break;
                    }
                    Err(_) => break,
                }
            }
            assembly.fill(shape, cursor.slot..resume.map_or(shape.slots.len(), |resume| resume.slot));
            let Some(resume) = resume else { break };
            cursor = resume;
        }
        for (span, items) in assembly.counts.clone() {
            assembly.sound[span.clone()].copy_from_slice(&items.to_le_bytes()[..span.len()]);
        }
        assembly
    }

    fn add(&mut self, shape: &VersionShape, slot: usize, bytes: &[u8]) {
        if let FieldRole::Count(list) = shape.slots[slot].role {
            self.counts[list].0 = self.sound.len()..self.sound.len() + bytes.len();
        }
        if let Some(list) = shape.lists.iter().position(|slots| slots.as_ref().is_some_and(|slots| slots.start == slot))
        {
            self.counts[list].1 += 1;
        }
        self.sound.extend(bytes);
    }

    /// Adds defaults. A list item that is begun gets finished, and no other is made up.
    fn fill(&mut self, shape: &VersionShape, slots: Range<usize>) {
        let is_filled =
            |&slot: &usize| shape.lists.iter().flatten().all(|list| !list.contains(&slot) || list.start < slots.start);
        let filled: Vec<_> = slots.clone().filter(is_filled).collect();
        filled.iter().for_each(|&slot| self.add(shape, slot, &shape.slots[slot].declared.blank));
        self.lost.extend(
            filled.first().zip(filled.last()).map(|(&first, &last)| (shape.path(first, 0), shape.path(last, 0))),
        );
    }
}
