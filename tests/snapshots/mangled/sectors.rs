//! What disks do, at a sector's bounds or a few words off them.

use fastrand::Rng;
use xmxkit::fuzzing::{Content, Damage};

use super::{bytes, index, pick};

const SECTOR: usize = 512;
const NEAR_MISSES: [isize; 14] = [0, 0, 0, 0, 0, 0, 1, -1, 4, -4, 8, -8, 12, -32];

#[derive(Debug, Clone, Copy)]
enum Aim {
    /// With a cluster nearby.
    Swap,
    /// With the same place of another recording, so that its headers may fit.
    SamePlace(Damage),
    Level,
    /// A level in several places, as a signal with plateaus has it.
    Plateaus,
    Any,
}

const AIMS: [Aim; 10] = {
    use Aim::*;
    let older = SamePlace(Damage::Overwritten(Content::Samples));
    [Swap, Swap, older, older, SamePlace(Damage::OverwrittenToEnd(Content::Samples)), Level, Level, Plateaus, Any, Any]
};

/// A level is the signal's own doing, so the catalogue has none.
fn fill(file: &mut [u8], start: usize, size: usize, word: [u8; 4], random: &mut Rng) {
    let [start, size] = [start, size].map(|round| round.saturating_add_signed(pick(random, &NEAR_MISSES)));
    file.iter_mut().skip(start).zip(word.into_iter().cycle().take(size)).for_each(|(byte, new)| *byte = new);
}

/// Damages the cluster that holds byte `near`, and says how. `other` is another file on the same disk.
pub fn damage(file: &mut Vec<u8>, near: usize, other: &[u8], random: &mut Rng) -> String {
    let (aim, size) = (pick(random, &AIMS), SECTOR * pick(random, &[1, 1, 2, 4, 8, 8, 16]));
    let (start, word) = (near / size * size, pick(random, &[[0; 4], [0; 4], [0xff; 4], 0.75_f32.to_le_bytes()]));
    let cluster = start..start + size;
    match aim {
        Aim::Swap => {
            let partner = start + size * pick(random, &[1, 1, 2, 3, 5, 8]);
            return bytes::inflict(file, Damage::Swapped, cluster, Some(partner), other, random);
        }
        Aim::SamePlace(damage) => return bytes::inflict(file, damage, cluster, Some(start), other, random),
        Aim::Level => fill(file, start, size, word, random),
        Aim::Plateaus => {
            for _ in 0..pick(random, &[2, 3, 12]) {
                let start = pick(random, &[4, SECTOR]);
                let start = start * index(random, file.len() / start);
                fill(file, start, pick(random, &[128, 256, SECTOR, SECTOR]), word, random);
            }
        }
        Aim::Any => {
            let [start, size] = [start, size].map(|round| round.saturating_add_signed(pick(random, &NEAR_MISSES)));
            return bytes::damage(file, start..start + size, other, random);
        }
    }
    format!("{aim:?}@{start}+{size}")
}
