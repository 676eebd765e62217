//! Sound files with seeded damage, often of several kinds at once. Each draw is a line: what was done, the
//! findings, and what `repair` makes of it. A sample is `WRONG` if it is not the sound file's and is not listed. That
//! includes those that no reader could know of, as after a flipped bit or another slope in the header.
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
use xmxkit::{Document, Options};

use crate::account::Account;
use crate::scratch::{Scratch, project};
use crate::snapshot::{Form, Snapshot};

/// Makes one damaged file, and examines it.
type Draw = fn(&mut Rng) -> Account;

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

fn snapshots_of(name: &str, seeds: &[u64], per_test: u64, draw: Draw) -> Vec<Snapshot> {
    let numbered = move |seed| {
        let account = draw(&mut Rng::with_seed(seed));
        Account { title: format!("{seed} {}", account.title), ..account }
    };
    let snapshot = |(test, seeds): (usize, Vec<u64>)| {
        Snapshot::new(format!("mangled/{name}-{test:02}"), Form::Line, move || {
            seeds.into_iter().map(numbered).collect()
        })
    };
    seeds.chunks(per_test as usize).map(Vec::from).enumerate().map(snapshot).collect()
}

pub fn snapshots() -> Vec<Snapshot> {
    let mut families = Vec::new();
    for (family, tests, draws, draw) in FAMILIES {
        families.push(snapshots_of(family, &Vec::from_iter(0..tests * draws), draws, draw));
        families.push(snapshots_of(&format!("{family}-rare"), &rare_seeds(family), draws, draw));
    }
    let wording = Snapshot::of_wording("mangled", families.iter().filter_map(|family| family.first()));
    families.into_iter().flatten().chain([wording]).collect()
}

/// The file as it was before the damage.
fn read_sound(name: &str, bytes: &[u8]) -> Document {
    Document::from_bytes(name, bytes.to_vec(), &rigs::quick()).unwrap()
}

/// Examines a damaged XMX file or setup.
fn examined(title: String, name: &str, damaged: &[u8], original: &[u8]) -> Account {
    let (scratch, mut account) = (Scratch::new(), Account::new(title));
    // A few layouts with blocks of two samples are misread although they are sound, and so give nothing to compare with.
    let sound = Some(read_sound(name, original)).filter(|sound| sound.report().is_valid());
    account.examine(&scratch.write(name, damaged), sound.as_ref(), &Options::default());
    account
}

/// Only checks it.
fn checked(title: String, name: &str, damaged: Vec<u8>) -> Account {
    let mut account = Account::new(title);
    account.check(&Document::from_bytes(name, damaged, &Options::default()).unwrap());
    account
}
