//! One fault of a disk, a transfer or a writer, and what a list of them does to a recording.

use std::ops::Range;

use arbitrary::{Arbitrary, Unstructured};

use crate::damage::{PAGE, SECTOR};
use crate::document::{Document, Input, Options};
use crate::findings::{Format, Result, Rule, Severity};
use crate::harness::score::{may_hold_another_number, may_pass_for_sound};
use crate::synth::inject::{Behind, DamagedFile, DiskFault, WrongNumber};
use crate::wire::{Field, Value};

const DISK_FAULTS: [DiskFault; 18] = [
    DiskFault::CutShort,
    DiskFault::HeadZeroed(SECTOR),
    DiskFault::HeadZeroed(PAGE),
    DiskFault::DeadSectors(1),
    DiskFault::ErasedPages(1),
    DiskFault::TextCluster,
    DiskFault::NoiseCluster,
    DiskFault::ForeignCluster,
    DiskFault::SwappedClusters,
    DiskFault::RepeatedCluster,
    DiskFault::DroppedCluster,
    DiskFault::Overlap,
    DiskFault::BytesDropped,
    DiskFault::BytesInserted,
    DiskFault::JunkInFront,
    DiskFault::PowerCut(Behind::Nothing),
    DiskFault::PowerCut(Behind::Zeros),
    DiskFault::PowerCut(Behind::OlderRecording),
];

/// Damage that has no place yet.
#[derive(Debug, Clone, Copy)]
pub(super) enum PlannedFault {
    /// To one of the whole numbers in an XMX file's headers, which are counted round and round.
    Field(u16, WrongNumber),
    Disk(DiskFault),
}

fn arbitrary_number(input: &mut Unstructured<'_>) -> arbitrary::Result<WrongNumber> {
    // The two highest bits choose, as in the stored findings.
    Ok(match input.arbitrary::<u32>()? >> 30 {
        0 => WrongNumber::Set(0),
        1 => WrongNumber::FlipBit(input.arbitrary()?),
        2 => WrongNumber::Add(input.arbitrary::<i8>()?.into()),
        _ => WrongNumber::Set(input.arbitrary::<i32>()?.into()),
    })
}

impl Arbitrary<'_> for PlannedFault {
    fn arbitrary(input: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        Ok(if input.ratio(1, 3)? {
            Self::Field(input.arbitrary()?, arbitrary_number(input)?)
        } else {
            Self::Disk(*input.choose(&DISK_FAULTS)?)
        })
    }
}

impl PlannedFault {
    fn on_disk(&self) -> Option<DiskFault> {
        if let Self::Disk(fault) = self { Some(*fault) } else { None }
    }

    pub(super) fn needs_other_recording(&self) -> bool {
        self.on_disk().is_some_and(DiskFault::needs_other_recording)
    }
}

/// The whole numbers in the first bytes of an XMX file. The table's are left out, since any address and type is legal.
fn numbers(sound: &Document, size: u64) -> Result<Vec<(Field, i64)>> {
    let number = |field: Field| match field.value {
        Value::Integer(stored) if field.span().end <= size && !field.path.starts_with("channels") => {
            Some((field, stored))
        }
        _ => None,
    };
    sound.fields().filter_map(|field| field.map(number).transpose()).collect()
}

/// Damage with the place where it fell.
#[derive(Debug)]
#[expect(dead_code, reason = "it is printed with a failure")]
pub(super) enum AppliedFault {
    /// With the field as it was.
    Field(Field, WrongNumber),
    Disk(DiskFault, Range<u64>),
}

/// A recording that takes one fault after another.
pub(super) struct DamagedRecording<'a> {
    sound: &'a Document,
    file: DamagedFile,
    pub(super) applied: Vec<AppliedFault>,
    /// Whether the size and the structure do not show one of them, and nor need the samples. The promise does not hold then.
    pub(super) is_exempt: bool,
}

impl<'a> DamagedRecording<'a> {
    pub(super) fn input(&self) -> Input {
        self.sound.input.with_replaced(&self.file.source())
    }

    /// The errors that the size and the headers alone show in a file.
    fn structure_of(&self, file: &DamagedFile) -> Result<Vec<Rule>> {
        let document = Document::read(self.sound.input.with_replaced(&file.source()), &Options::default().quickly())?;
        let errors = document.report().diagnostics.iter().filter(|found| found.severity == Severity::Error);
        Ok(errors.map(|found| found.rule).collect())
    }

    fn add(&mut self, file: DamagedFile, fault: AppliedFault, may_hide: bool) -> Result<()> {
        if may_hide || !self.applied.is_empty() {
            let (before, after) = (self.structure_of(&self.file)?, self.structure_of(&file)?);
            let has_wiped_out_proof = before.iter().any(|rule| !after.contains(rule));
            self.is_exempt |= has_wiped_out_proof || may_hide && after.len() <= before.len();
        }
        self.file = file;
        self.applied.push(fault);
        Ok(())
    }

    /// Nothing happens if the file has become too short for it.
    fn inject(&mut self, fault: DiskFault, format: Format) -> Result<()> {
        let mut file = self.file.clone();
        let Some(span) = file.try_to_inject(fault, PAGE)? else {
            self.file = file;
            return Ok(());
        };
        // The size is one number, and behind a cut no header is left, so a second slip need not show either.
        let is_further_slip = !self.applied.is_empty() && file.source().len() != self.file.source().len();
        let touches = |earlier: &AppliedFault| matches!(earlier, AppliedFault::Disk(_, other) if other.start <= span.end && span.start <= other.end);
        self.is_exempt |= self.applied.iter().any(touches);
        self.add(file, AppliedFault::Disk(fault, span), is_further_slip || may_pass_for_sound(fault, format, true))
    }

    /// `other` is another recording on the same disk.
    pub(super) fn of(sound: &'a Document, other: &Document, planned: &[PlannedFault], seed: u64) -> Result<Self> {
        let format = if sound.input.data.is_none() { Format::Xmx } else { Format::Taffmat };
        let file = DamagedFile::new(sound.input.samples(), other.input.samples(), seed);
        let mut damaged = Self { sound, file, applied: Vec::new(), is_exempt: false };

        // A power cut needs sound headers, and a field's place is known only while no byte has moved.
        let (power_cuts, others): (Vec<_>, Vec<_>) =
            planned.iter().filter_map(PlannedFault::on_disk).partition(|fault| matches!(fault, DiskFault::PowerCut(_)));
        if let Some(&fault) = power_cuts.first().filter(|_| format == Format::Xmx) {
            damaged.inject(fault, format)?;
        }
        if format == Format::Xmx && power_cuts.len() + others.len() < planned.len() {
            let numbers = numbers(sound, damaged.file.source().len())?;
            for fault in planned {
                let &PlannedFault::Field(index, wrong) = fault else { continue };
                let ((field, stored), mut file) = (&numbers[usize::from(index) % numbers.len()], damaged.file.clone());
                file.edit(&wrong.edit(field, *stored));
                damaged.add(file, AppliedFault::Field(field.clone(), wrong), may_hold_another_number(&field.path))?;
            }
        }
        others.into_iter().try_for_each(|fault| damaged.inject(fault, format))?;
        Ok(damaged)
    }
}
