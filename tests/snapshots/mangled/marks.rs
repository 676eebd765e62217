//! XMX files whose headers are whole, and whose samples are changed at or near a sector's bounds.

use fastrand::Rng;

use super::records::{HEADER_SIZE, Kind, Records};
use super::{checked, index, pick, rigs, signals};
use crate::account::Account;
use crate::scratch::Scratch;

const SECTOR_WORDS: usize = 128;
const NEAR_MISSES: [isize; 14] = [0, 0, 0, 0, 0, 0, 1, -1, 2, -2, 3, -3, -8, 40];
/// A dead sector counts only in a block that has half a sector more.
const BLOCK_SAMPLES: [usize; 8] = [128, 160, 191, 192, 193, 300, 700, 2200];

#[derive(Debug, Clone, Copy)]
enum SampleChange {
    Word(u32),
    Noise,
    /// From far below the signal's own steps to far above them.
    Step(f32),
}

fn any_change(random: &mut Rng) -> SampleChange {
    let height = libm::exp2(-10.0 * random.f64()) as f32;
    let [zeros, ones, level, tiny] = [0, u32::MAX, 0.75_f32.to_bits(), 1].map(SampleChange::Word);
    pick(
        random,
        &[
            zeros,
            zeros,
            zeros,
            ones,
            level,
            tiny,
            SampleChange::Noise,
            SampleChange::Step(height),
            SampleChange::Step(-height),
        ],
    )
}

/// Changes the words of a stretch that are samples.
fn change(records: &mut Records, words: std::ops::Range<usize>, change: SampleChange, random: &mut Rng) {
    let mut first = 0;
    for record in &mut records.0 {
        let samples = (first..).zip(record.bytes.as_chunks_mut().0).skip(HEADER_SIZE / 4);
        for (_, word) in samples.filter(|(at, _)| record.kind == Kind::Block && words.contains(at)) {
            *word = match change {
                SampleChange::Word(value) => value.to_le_bytes(),
                SampleChange::Noise => random.u32(..).to_le_bytes(),
                SampleChange::Step(height) => (f32::from_le_bytes(*word) + height).to_le_bytes(),
            };
        }
        first += record.bytes.len() / 4;
    }
}

fn sound(random: &mut Rng) -> Records {
    let (block, channels) = (pick(random, &BLOCK_SAMPLES), pick(random, &[1, 1, 3, 4]));
    let samples = block * 3000_usize.div_ceil(block * channels).max(2);
    let recipe = format!("format = 1\nrate = {samples}\nblock_samples = {block}\n[[channel]]\ncount = {channels}");
    let mut records = Records::of(&rigs::synthesised(&Scratch::new(), &recipe));
    let mut signals: Vec<_> = (0..channels).map(|_| signals::any(samples, random).into_iter()).collect();
    for (turn, record) in records.0.iter_mut().filter(|record| record.kind == Kind::Block).enumerate() {
        let words = record.bytes[HEADER_SIZE..].as_chunks_mut().0.iter_mut();
        words.zip(&mut signals[turn % channels]).for_each(|(word, sample)| *word = sample.to_le_bytes());
    }
    records
}

pub fn draw(random: &mut Rng) -> Account {
    let (mut records, mut kind, mut told) = (sound(random), any_change(random), Vec::new());
    let words = records.offset(records.0.len()) / 4;
    for _ in 0..pick(random, &[1, 1, 1, 2, 2, 3, 10]) {
        let size = SECTOR_WORDS * pick(random, &[1, 1, 1, 1, 2, 8]);
        let start = if random.u8(..5) == 0 { index(random, words) } else { size * index(random, words / size) };
        let [start, end] = [start, start + size].map(|round| round.saturating_add_signed(pick(random, &NEAR_MISSES)));
        change(&mut records, start..end, kind, random);
        told.push(format!("{kind:?}@{}+{}", 4 * start, 4 * (end - start)));
        kind = if random.u8(..3) == 0 { any_change(random) } else { kind };
    }
    let mut file = records.bytes();
    // Less evidence is asked of a file that is cut, and sectors may lie anywhere in one that has slipped.
    match random.u8(..4) {
        0 => file.truncate(file.len() - HEADER_SIZE),
        1 => drop(file.splice(0..0, vec![b'x'; pick(random, &[1, 4, 100, 512])])),
        _ => {}
    }
    checked(told[..told.len().min(2)].join(" "), "run.xmx", file)
}
