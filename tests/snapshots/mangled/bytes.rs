//! Damage from the catalogue to a stretch of bytes, whatever they mean.

use std::ops::Range;

use fastrand::Rng;
use xmxkit::fuzzing::Content::{Fill, Noise, Samples, Text};
use xmxkit::fuzzing::Damage::{self, *};

use super::pick;

/// Those that move bytes are the hardest to undo, so they stand twice.
#[rustfmt::skip]
const KINDS: [Damage; 19] = [
    Damage::ZEROED, Damage::ZEROED, Damage::ERASED, Overwritten(Noise), Overwritten(Text), Overwritten(Samples),
    Dropped, Dropped, Inserted(Noise), Inserted(Fill(0)), Repeated, Repeated, Swapped, Swapped,
    CutShort, OverwrittenToEnd(Fill(0)), OverwrittenToEnd(Samples), SecondRecording, TextInFront,
];

/// Does some damage, and says which. `other` is another file on the same disk.
pub fn inflict(
    file: &mut Vec<u8>,
    damage: Damage,
    span: Range<usize>,
    partner: Option<usize>,
    other: &[u8],
    random: &mut Rng,
) -> String {
    let [start, end] = [span.start, span.end].map(|offset| offset.min(file.len()) as u64);
    xmxkit::fuzzing::inflict(file, damage, start..end, partner.map(|offset| offset as u64), other, random).unwrap();
    format!("{damage:?}@{start}+{}", end - start)
}

pub fn damage(file: &mut Vec<u8>, span: Range<usize>, other: &[u8], random: &mut Rng) -> String {
    inflict(file, pick(random, &KINDS), span, None, other, random)
}
