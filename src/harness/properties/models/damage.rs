//! One fault of a disk, a transfer or a writer, and what a list of them does to a recording.

use std::ops::Range;

use arbitrary::{Arbitrary, Unstructured};

use crate::damage::SECTOR;
use crate::document::{Document, Input};
use crate::error::{Error, Result};
use crate::io::Source;
use crate::synth::disk::{Behind, Disk, Mishap, PAGE};
use crate::wire::{Field, Value};

const MISHAPS: [Mishap; 18] = [
    Mishap::CutShort,
    Mishap::HeadZeroed(SECTOR),
    Mishap::HeadZeroed(PAGE),
    Mishap::DeadSectors(1),
    Mishap::ErasedPages(1),
    Mishap::TextCluster,
    Mishap::NoiseCluster,
    Mishap::ForeignCluster,
    Mishap::SwappedClusters,
    Mishap::RepeatedCluster,
    Mishap::DroppedCluster,
    Mishap::Overlap,
    Mishap::BytesDropped,
    Mishap::BytesInserted,
    Mishap::JunkInFront,
    Mishap::PowerCut(Behind::Nothing),
    Mishap::PowerCut(Behind::Zeros),
    Mishap::PowerCut(Behind::OlderRecording),
];

/// What becomes of a whole number in a header.
#[derive(Debug, Clone, Copy, Arbitrary)]
pub(super) enum Change {
    Zeroed,
    BitFlipped(u8),
    Stepped(i8),
    Replaced(i32),
}

impl Change {
    fn applied_to(self, stored: i64, bits: u64) -> i64 {
        match self {
            Self::Zeroed => 0,
            Self::BitFlipped(bit) => stored ^ (1 << (u64::from(bit) % bits)),
            Self::Stepped(step) => stored + i64::from(step),
            Self::Replaced(value) => value.into(),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Damage {
    /// To one of the whole numbers in an XMX file's headers, which are counted round and round.
    Field(u16, Change),
    Disk(Mishap),
}

impl Arbitrary<'_> for Damage {
    fn arbitrary(input: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        Ok(if input.ratio(1, 3)? {
            Self::Field(input.arbitrary()?, input.arbitrary()?)
        } else {
            Self::Disk(*input.choose(&MISHAPS)?)
        })
    }
}

impl Damage {
    fn mishap(&self) -> Option<Mishap> {
        if let Self::Disk(mishap) = self { Some(*mishap) } else { None }
    }

    pub(super) fn needs_another_recording(&self) -> bool {
        matches!(self, Self::Disk(Mishap::ForeignCluster | Mishap::PowerCut(Behind::OlderRecording)))
    }
}

/// Damage as it fell.
#[derive(Debug)]
pub(super) enum Blow {
    /// The field as it was, and its new value.
    Field(Field, #[expect(dead_code, reason = "it is printed with a failure")] i64),
    Disk(Mishap, Range<u64>),
}

pub(super) struct Wreck {
    pub(super) input: Input,
    pub(super) blows: Vec<Blow>,
}

/// The XMX file, or a pair's data file.
pub(super) fn samples_of(document: &Document) -> &Source {
    document.input.data.as_ref().unwrap_or(&document.input.main)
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

fn suffer(disk: &mut Disk, mishap: Mishap) -> Result<Option<Blow>> {
    match disk.suffer(mishap) {
        Ok(range) => Ok(Some(Blow::Disk(mishap, range))),
        // The file has become too short for it.
        Err(Error::Usage(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

impl Wreck {
    /// `other` is another recording on the same disk.
    pub(super) fn of(sound: &Document, other: &Document, damage: &[Damage], seed: u64) -> Result<Self> {
        let is_xmx = sound.input.data.is_none();
        let (mut disk, mut blows) = (Disk::new(samples_of(sound), samples_of(other), PAGE, seed), Vec::new());

        // A power cut needs sound headers, and a field's place is known only while no byte has moved.
        let (power_cuts, others): (Vec<_>, Vec<_>) =
            damage.iter().filter_map(Damage::mishap).partition(|mishap| matches!(mishap, Mishap::PowerCut(_)));
        if let Some(&mishap) = power_cuts.first().filter(|_| is_xmx) {
            blows.extend(suffer(&mut disk, mishap)?);
        }
        if is_xmx && power_cuts.len() + others.len() < damage.len() {
            let numbers = numbers(sound, disk.source().len())?;
            for damage in damage {
                let &Damage::Field(index, change) = damage else { continue };
                let (field, stored) = &numbers[usize::from(index) % numbers.len()];
                let changed = change.applied_to(*stored, 8 * field.length);
                disk.edit(field.span(), changed.to_le_bytes()[..field.length as usize].to_vec());
                blows.push(Blow::Field(field.clone(), changed));
            }
        }
        for mishap in others {
            blows.extend(suffer(&mut disk, mishap)?);
        }
        let input = if is_xmx {
            Input::single(disk.source())
        } else {
            Input { data: Some(disk.source()), ..sound.input.clone() }
        };
        Ok(Self { input, blows })
    }
}
