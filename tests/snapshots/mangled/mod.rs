//! Sound files with seeded damage, often of several kinds at once. Each draw is a line: what was done, the first
//! findings, and a digest of the whole account.
//!
//! The guesses of recovery have thresholds and ties that no case aims at. Only many draws fall on both sides of them.

mod awkward;
mod bytes;
mod fields;
mod headers;
mod parts;
mod recordings;
mod rigs;
mod signals;

use fastrand::Rng;

use crate::snapshot::Snapshot;

/// Makes one damaged file, and tells of it in a line.
type Draw = fn(&mut Rng) -> String;

/// A name, the number of tests, the draws in each, and how to draw. Short tests end a mutant soon.
const FAMILIES: [(&str, u64, u64, Draw); 8] = [
    ("small-xmx", 50, 60, fields::recording),
    ("setup", 24, 3, fields::setup),
    ("lent-xmx", 4, 40, fields::lent_recording),
    ("header", 30, 30, headers::draw),
    ("parts", 15, 15, parts::draw),
    ("long-xmx", 50, 12, recordings::damaged_xmx),
    ("long-pair", 45, 10, recordings::damaged_pair),
    ("awkward", 12, 12, awkward::draw),
];

fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[index(random, items.len())]
}

/// Below `count`, or 0. `Rng::usize` would depend on the width of a pointer.
fn index(random: &mut Rng, count: usize) -> usize {
    random.u64(..count.max(1) as u64) as usize
}

pub fn snapshots() -> Vec<Snapshot> {
    let mut snapshots = Vec::new();
    for (family, tests, draws, draw) in FAMILIES {
        for test in 0..tests {
            let seeds = test * draws..(test + 1) * draws;
            let lines = move || seeds.map(|seed| format!("{seed} {}\n", draw(&mut Rng::with_seed(seed)))).collect();
            snapshots.push(Snapshot::new(format!("mangled/{family}-{test:02}"), lines));
        }
    }
    snapshots
}
