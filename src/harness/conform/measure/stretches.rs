//! Measures what `repair` makes of small XMX files after damage to a short stretch at any offset.

use super::small::{self, SmallFile};
use crate::damage::Content;
use crate::findings::{Error, Result};
use crate::harness::score::{RepairOutcome, SalvageScore};
use crate::io::in_order;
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

fn trial(sound: &SmallFile, damage: Damage, random: &mut fastrand::Rng) -> Result<Stretches> {
    let size = sound.document.input.main.len();
    let events = sound.fields.iter().find(|field| field.path.starts_with("events")).map_or(0, |field| field.offset);
    let (start, length) = (random.u64(events + 64..size), random.u64(1..=512));
    let mut file = sound.main_file(random.u64(..));
    file.inflict(damage, start..start + length, None)?;
    let damaged = sound.read_with(&file)?;
    if damaged.report().is_valid() {
        return Ok(Stretches { undetected: 1, ..Stretches::default() });
    }
    let RepairOutcome { claims, .. } = RepairOutcome::of_repairing(&damaged)?;
    let salvage = SalvageScore::of(&sound.truth, &file.survivors(), &claims);
    Ok(Stretches {
        undetected: 0,
        detected: 1,
        zero_lost: claims.iter().any(|claim| claim.assumes_time_zero).into(),
        perfect: salvage.is_perfect().into(),
        salvage,
    })
}

pub(crate) fn measure(seed: u64) -> Result<Vec<(&'static str, Stretches)>> {
    let files = small::recordings("xmx")?;
    let row = |(kind, (name, damage)): (usize, (&'static str, Damage))| {
        let mut total = Stretches::default();
        let draw = |index: u64, (): &mut (), found: &mut Stretches| {
            let mut random =
                fastrand::Rng::with_seed(seed.wrapping_mul(1_000_003).wrapping_add(kind as u64 * DRAWS + index));
            trial(&files[index as usize % files.len()], damage, &mut random).map(|result| *found = result)
        };
        in_order(DRAWS, draw, |_, found| {
            total.salvage.add(&found.salvage);
            total.zero_lost += found.zero_lost;
            (total.undetected, total.detected, total.perfect) =
                (total.undetected + found.undetected, total.detected + found.detected, total.perfect + found.perfect);
            Ok::<_, Error>(())
        })?;
        Ok((name, total))
    };
    KINDS.into_iter().enumerate().map(row).collect()
}
