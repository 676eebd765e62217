//! What disks do, at a sector's bounds or a few words off them.

use fastrand::Rng;

use super::{bytes, index, pick};

const SECTOR: usize = 512;
const NEAR_MISSES: [isize; 14] = [0, 0, 0, 0, 0, 0, 1, -1, 4, -4, 8, -8, 12, -32];

#[derive(Debug, Clone, Copy)]
enum Mishap {
    Swap,
    /// The same place of another recording, so that its headers may fit.
    Older,
    OlderToEnd,
    Fill,
    /// Fill in several places, as a signal with plateaus has it.
    Plateaus,
    Any,
}

const MISHAPS: [Mishap; 10] = {
    use Mishap::*;
    [Swap, Swap, Older, Older, OlderToEnd, Fill, Fill, Plateaus, Any, Any]
};

fn overwrite(file: &mut [u8], start: usize, new: impl Iterator<Item = u8>) {
    file.iter_mut().skip(start).zip(new).for_each(|(byte, new)| *byte = new);
}

fn fill(file: &mut [u8], start: usize, size: usize, word: [u8; 4], random: &mut Rng) {
    let [start, size] = [start, size].map(|round| round.saturating_add_signed(pick(random, &NEAR_MISSES)));
    overwrite(file, start, word.into_iter().cycle().take(size));
}

/// Does one harm to the cluster that holds byte `near`, and says which. `other` is another file on the same disk.
pub fn harm(file: &mut Vec<u8>, near: usize, other: &[u8], random: &mut Rng) -> String {
    let (mishap, size) = (pick(random, &MISHAPS), SECTOR * pick(random, &[1, 1, 2, 4, 8, 8, 16]));
    let (start, word) = (near / size * size, pick(random, &[[0; 4], [0; 4], [0xff; 4], 0.75_f32.to_le_bytes()]));
    match mishap {
        Mishap::Swap => {
            let partner = start + size * pick(random, &[1, 1, 2, 3, 5, 8]);
            if let Some(both) = file.get_mut(start..partner + size) {
                let (first, second) = both.split_at_mut(partner - start);
                first[..size].swap_with_slice(second);
            }
        }
        Mishap::Older => overwrite(file, start, other.iter().copied().skip(start).take(size)),
        Mishap::OlderToEnd => {
            file.truncate(start);
            file.extend(other.iter().skip(start));
        }
        Mishap::Fill => fill(file, start, size, word, random),
        Mishap::Plateaus => {
            for _ in 0..pick(random, &[2, 3, 12]) {
                let start = pick(random, &[4, SECTOR]);
                let start = start * index(random, file.len() / start);
                fill(file, start, pick(random, &[128, 256, SECTOR, SECTOR]), word, random);
            }
        }
        Mishap::Any => {
            let [start, size] = [start, size].map(|round| round.saturating_add_signed(pick(random, &NEAR_MISSES)));
            return bytes::harm(file, start..start + size, other, random);
        }
    }
    format!("{mishap:?}@{start}+{size}")
}
