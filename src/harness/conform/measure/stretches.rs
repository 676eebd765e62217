//! Measures what `repair` makes of small XMX files after damage to a short stretch at any offset.

use super::small::{self, SmallFile};
use crate::damage::Content;
use crate::findings::Result;
use crate::harness::score::{RepairOutcome, SalvageScore};
use crate::harness::seeds::seed_of_draw;
use crate::io::map_in_order;
use crate::synth::inject::Damage;

/// Draws for each kind of damage.
const DRAWS: u64 = 200;
const KINDS: [(&str, Damage); 6] = [
    ("cut short", Damage::CutShort),
    ("zeros to the end", Damage::OverwrittenToEnd(Content::Fill(0))),
    ("zeroed stretch", Damage::ZEROED),
    ("overwritten stretch", Damage::Overwritten(Content::Noise)),
    ("bytes inserted", Damage::Inserted(Content::Noise)),
    ("bytes removed", Damage::Dropped),
];

/// For one kind of damage to a stretch of an XMX file.
#[derive(Debug, Clone, Default)]
pub(crate) struct Stretches {
    /// Draws that `check` found no error in: the damage lay wholly in samples or in spare bytes.
    pub(crate) undetected: u64,
    pub(crate) detected: u64,
    /// Of those, the ones that returned every survivor and nothing wrong.
    pub(crate) perfect: u64,
    /// Those where `repair` says that it assumes a time zero.
    pub(crate) zero_lost: u64,
    pub(crate) salvage: SalvageScore,
}

/// `None` if `check` finds no error. Else the score, and whether `repair` says that it assumes a time zero.
fn trial(sound: &SmallFile, damage: Damage, random: &mut fastrand::Rng) -> Result<Option<(SalvageScore, bool)>> {
    let events = sound.fields.iter().find(|field| field.path.starts_with("events")).map_or(0, |field| field.offset);
    let (start, length) = (random.u64(events + 64..sound.document.input.main.len()), random.u64(1..=512));
    let mut file = sound.main_file(random.u64(..));
    file.inflict(damage, start..start + length, None)?;
    let damaged = sound.read_with(&file)?;
    if damaged.report().is_valid() {
        return Ok(None);
    }
    let RepairOutcome { claims, .. } = RepairOutcome::of_repairing(&damaged)?;
    let salvage = SalvageScore::of(&sound.truth, &file.survivors(), &claims);
    Ok(Some((salvage, claims.iter().any(|claim| claim.assumes_time_zero))))
}

pub(crate) fn measure(seed: u64) -> Result<Vec<(&'static str, Stretches)>> {
    let (files, mut rows) = (small::recordings("xmx")?, Vec::new());
    for (kind, (name, damage)) in (0..).zip(KINDS) {
        let random = |index| fastrand::Rng::with_seed(seed_of_draw(seed, kind * DRAWS + index));
        let draws =
            map_in_order(DRAWS, |index| trial(&files[index as usize % files.len()], damage, &mut random(index)))?;
        let mut total = Stretches::default();
        for (salvage, is_zero_lost) in draws.into_iter().flatten() {
            total.detected += 1;
            total.perfect += u64::from(salvage.is_perfect());
            total.zero_lost += u64::from(is_zero_lost);
            total.salvage.add(&salvage);
        }
        rows.push((name, Stretches { undetected: DRAWS - total.detected, ..total }));
    }
    Ok(rows)
}
