//! XMX files of many layouts, with records edited first and bytes damaged afterwards.

use fastrand::Rng;
use xmxkit::Document;

use super::records::{HEADER_SIZE, Records, general};
use super::{bytes, edits, examined, index, pick, rigs, sectors};
use crate::account::Account;
use crate::scratch::Scratch;

const RATE: u32 = 1024;
const SIGNALS: [&str; 9] =
    ["sine", "sine", "sine", "sine", "sine", "square", "noise", "constant:value=0", "impulse:period=0.11"];

/// A recipe whose tones lack their frequencies, so that two takes differ in them alone.
fn rig(block: u32, rounds: u32, random: &mut Rng) -> String {
    let mut lines = vec![
        format!("format = 1\nseed = {}\nrate = {RATE}\nblock_samples = {block}", random.u32(..)),
        format!("duration = {}", f64::from(block * rounds - pick(random, &[0, 0, block / 2])) / f64::from(RATE)),
        format!("events = {}", pick(random, &[1, 1, 2, 3])),
        format!("pre_history = {}", pick(random, &[0, 0, 0, 1, 2, 3, 5])),
        format!("ring = '{}'", pick(random, &["wrapped", "wrapped", "unfilled", "full"])),
    ];
    let habits = ["xmx_style = 'recorder'", "numbering = 'shared'", "shuffle = true", "voice_rate = 512"];
    lines.extend(habits.into_iter().filter(|_| random.u8(..4) == 0).map(String::from));
    for number in 0..pick(random, &[1, 2, 2, 3, 3, 4, 5]) {
        let rate = if number > 0 && random.u8(..8) == 0 { RATE / 2 } else { RATE };
        lines.push(format!("[[channel]]\nrate = {rate}\nsignal = '{}'", pick(random, &SIGNALS)));
    }
    lines.join("\n")
}

fn take(scratch: &Scratch, rig: &str, random: &mut Rng) -> Vec<u8> {
    let tuned = |piece: &str| match piece.ends_with("sine") {
        true => format!("{piece}:freq={}.3,phase={}", pick(random, &[1, 7, 23, 61]), random.u16(..360)),
        false => piece.into(),
    };
    rigs::synthesised(scratch, &rig.split_inclusive("sine").map(tuned).collect::<String>())
}

/// How many times records are edited, bytes near a header are damaged, and sectors are.
type Counts = [u8; 3];

/// Returns the damaged file too.
fn damaged([sound, other]: [Vec<u8>; 2], counts: Counts, random: &mut Rng) -> (Account, Vec<u8>) {
    let ([edit_count, header_count, sector_count], mut records, mut told) = (counts, Records::of(&sound), Vec::new());
    let mut at = index(random, records.0.len());
    for _ in 0..edit_count {
        at = edits::aim(&records, at, random);
        told.push(edits::edit(&mut records, at, random));
    }
    if sector_count > 0 && random.u8(..5) == 0 {
        at = index(random, records.0.len());
        records.leave_open(at);
        told.push(format!("Open#{at}"));
    }
    let mut file = records.bytes();
    for _ in 0..header_count {
        at = edits::aim(&records, at, random);
        let start = (records.offset(at) + pick(random, &[0, 0, 2, 16, 28, 32, 44, 64, 72]))
            .saturating_sub(pick(random, &[0, 0, 16]));
        let own = records.0[at].bytes.len();
        let length = pick(random, &[1, 4, 16, 32, HEADER_SIZE, own, own + HEADER_SIZE, 2 * own, 5 * own]);
        told.push(bytes::damage(&mut file, start..start + length, &other, random));
    }
    for _ in 0..sector_count {
        at = edits::aim(&records, at, random);
        let near = if random.bool() { records.offset(at) } else { index(random, file.len()) };
        told.push(sectors::damage(&mut file, near, &other, random));
    }
    (examined(told.join(" "), "run.xmx", &file, &sound), file)
}

fn synthesised(block: u32, rounds: u32, counts: Counts, random: &mut Rng) -> (Account, Vec<u8>) {
    let (scratch, rig) = (&Scratch::new(), rig(block, rounds, random));
    let sound = take(scratch, &rig, random);
    let other = if counts[1..] == [0, 0] { Vec::new() } else { take(scratch, &rig, random) };
    damaged([sound, other], counts, random)
}

/// Blocks of a few samples, so that only the headers tell anything.
pub fn tiny(random: &mut Rng) -> Account {
    let counts = pick(
        random,
        &[[1, 0, 0], [2, 0, 0], [2, 0, 0], [3, 0, 0], [4, 0, 0], [0, 1, 0], [1, 1, 0], [2, 1, 0], [0, 2, 0]],
    );
    synthesised(pick(random, &[2, 4, 4, 16, 48]), pick(random, &[1, 2, 3, 4, 6, 12]), counts, random).0
}

const ON_A_DISK: [Counts; 8] = [[0, 0, 1], [0, 0, 1], [0, 0, 1], [0, 0, 2], [0, 0, 3], [1, 0, 1], [0, 1, 1], [1, 1, 0]];

/// Blocks of about a sector or a cluster.
pub fn clustered(random: &mut Rng) -> Account {
    let counts = pick(random, &ON_A_DISK);
    if random.u8(..4) == 0 {
        let (scratch, rig) = (Scratch::new(), rigs::any(random));
        let takes = [(); 2].map(|()| rigs::take(&scratch, &rig, random));
        return damaged(takes, counts, random).0;
    }
    let (block, rounds) = pick(random, &[(48, 20), (112, 12), (128, 12), (240, 8), (400, 5), (1008, 4), (2500, 2)]);
    synthesised(block, rounds, counts, random).0
}

/// So many regular blocks that the scan sweeps them, and recovery folds them.
pub fn regular(random: &mut Rng) -> Account {
    let (block, rounds) = pick(random, &[(112, 100), (240, 70), (496, 40), (1008, 20)]);
    let (mut account, file) = synthesised(block, rounds, pick(random, &ON_A_DISK), random);
    // Without the samples, a sweep reads in another way.
    account.check(&Document::from_bytes("run.xmx", file, &rigs::quick()).unwrap());
    account
}

/// Edits of the general header, the table and the first event header alone.
pub fn head(random: &mut Rng) -> Account {
    let (scratch, rig) = (Scratch::new(), rig(4, pick(random, &[1, 1, 2, 4]), random));
    let sound = take(&scratch, &rig, random);
    let (mut records, mut told) = (Records::of(&sound), Vec::new());
    let head_records = records.0[0].get(general::CHANNEL_COUNT) as usize + 2;
    for _ in 0..pick(random, &[1, 2, 2, 3, 4]) {
        let at = if random.u8(..3) == 0 { 0 } else { index(random, head_records.min(records.0.len())) };
        told.push(edits::edit(&mut records, at, random));
    }
    examined(told.join(" "), "run.xmx", &records.bytes(), &sound)
}
