//! One fault of a disk, a transfer or a writer, and what a list of them does to a recording.

use arbitrary::{Arbitrary, Unstructured};

use crate::damage::{PAGE, SECTOR};
use crate::document::{Document, Input};
use crate::findings::Result;
use crate::harness::score::AppliedFault;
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

/// `None` if the file has become too short for it.
fn inject(file: &mut DamagedFile, fault: DiskFault) -> Result<Option<AppliedFault>> {
    Ok(file.try_to_inject(fault, PAGE)?.map(|span| AppliedFault::Disk(fault, span)))
}

/// The damaged files, and where each fault fell. `other` is another recording on the same disk.
pub(super) fn apply(
    sound: &Document,
    other: &Document,
    planned: &[PlannedFault],
    seed: u64,
) -> Result<(Input, Vec<AppliedFault>)> {
    let is_xmx = sound.input.data.is_none();
    let (mut file, mut applied) = (DamagedFile::new(sound.input.samples(), other.input.samples(), seed), Vec::new());

    // A power cut needs sound headers, and a field's place is known only while no byte has moved.
    let (power_cuts, others): (Vec<_>, Vec<_>) =
        planned.iter().filter_map(PlannedFault::on_disk).partition(|fault| matches!(fault, DiskFault::PowerCut(_)));
    if let Some(&fault) = power_cuts.first().filter(|_| is_xmx) {
        applied.extend(inject(&mut file, fault)?);
    }
    if is_xmx && power_cuts.len() + others.len() < planned.len() {
        let numbers = numbers(sound, file.source().len())?;
        for fault in planned {
            let &PlannedFault::Field(index, wrong) = fault else { continue };
            let (field, stored) = &numbers[usize::from(index) % numbers.len()];
            file.edit(&wrong.edit(field, *stored));
            applied.push(AppliedFault::Field(field.clone(), wrong));
        }
    }
    for fault in others {
        applied.extend(inject(&mut file, fault)?);
    }
    Ok((sound.input.with_replaced(&file.source()), applied))
}
