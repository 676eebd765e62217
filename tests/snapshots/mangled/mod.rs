//! Sound files with seeded damage, often of several kinds at once. Each draw is a line: what was done, the first
//! findings, and a digest of the whole account.
//!
//! The guesses of recovery have thresholds and ties that no case aims at. Only many draws fall on both sides of them.
//!
//! Each family runs its first seeds, and those in `rare/`. These are the few of many thousands that reached branches
//! which hardly any other draw reaches. A change to how a family draws makes them ordinary seeds again.

mod awkward;
mod bytes;
mod edits;
mod fields;
mod headers;
mod layouts;
mod marks;
mod parts;
mod recordings;
mod records;
mod rigs;
mod sectors;
mod signals;

use fastrand::Rng;

use crate::scratch::project;
use crate::snapshot::Snapshot;

/// Makes one damaged file, and tells of it in a line.
type Draw = fn(&mut Rng) -> String;

/// A name, the number of tests, the draws in each, and how to draw. Short tests end a mutant soon.
const FAMILIES: [(&str, u64, u64, Draw); 14] = [
    ("small-xmx", 50, 60, fields::recording),
    ("setup", 24, 3, fields::setup),
    ("lent-xmx", 4, 40, fields::lent_recording),
    ("header", 30, 30, headers::draw),
    ("parts", 15, 15, parts::draw),
    ("long-xmx", 50, 12, recordings::damaged_xmx),
    ("long-pair", 45, 10, recordings::damaged_pair),
    ("awkward", 12, 12, awkward::draw),
    ("tiny-layout", 8, 60, layouts::tiny),
    ("clustered-layout", 8, 20, layouts::clustered),
    ("regular-layout", 4, 6, layouts::regular),
    ("head", 2, 60, layouts::head),
    ("marks", 20, 100, marks::draw),
    ("checked-setup", 4, 15, fields::checked_setup),
];

fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[index(random, items.len())]
}

/// Below `count`, or 0. `Rng::usize` would depend on the width of a pointer.
fn index(random: &mut Rng, count: usize) -> usize {
    random.u64(..count.max(1) as u64) as usize
}

fn rare_seeds(family: &str) -> Vec<u64> {
    let listed = std::fs::read_to_string(project(&format!("tests/snapshots/mangled/rare/{family}.txt")));
    listed.unwrap_or_default().split_whitespace().map(|seed| seed.parse().unwrap()).collect()
}

pub fn snapshots() -> Vec<Snapshot> {
    let mut snapshots = Vec::new();
    for (family, tests, draws, draw) in FAMILIES {
        for (suffix, seeds) in [("", (0..tests * draws).collect()), ("-rare", rare_seeds(family))] {
            for (test, seeds) in seeds.chunks(draws as usize).map(Vec::from).enumerate() {
                let line = move |seed| format!("{seed} {}\n", draw(&mut Rng::with_seed(seed)));
                let lines = move || seeds.into_iter().map(line).collect();
                snapshots.push(Snapshot::new(format!("mangled/{family}{suffix}-{test:02}"), lines));
            }
        }
    }
    snapshots
}
