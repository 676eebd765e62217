//! Short sound recordings with awkward names, rates and values, written in every format.

use fastrand::Rng;
use xmxkit::{Channel, Options, Recording};

use super::{index, pick, signals};
use crate::account::Account;
use crate::conversions;

const NAMES: [&str; 7] =
    ["", "a", "CH7_Hub", "left, rear", "MEMO", "Drehzahl Kühler", "a title that is longer than any field of XMX"];
const UNITS: [&str; 5] = ["", "V", "m/s²", "a,b", "newton metres per radian"];
const RATES: [f64; 8] = [10.0, 100.0, 100.0, 100.0, 1000.0, 1.0 / 3.0, 96000.0, 300_000.0];
/// By how much a channel is slower than the recording.
const SLOWNESS: [usize; 6] = [1, 1, 1, 1, 10, 2];
const LENGTHS: [usize; 6] = [40, 40, 40, 40, 37, 0];
/// A GX-1 has up to 16.
const CHANNELS: [usize; 8] = [1, 2, 2, 3, 3, 4, 16, 17];
const SCALES: [f32; 7] = [1.0, 1.0, 1.0, 10.0, 1e-6, 1e30, 1e-38];
const ODD_VALUES: [f32; 5] = [f32::NAN, f32::INFINITY, 1e4, 1.0, -5.0];

/// Half of them have a few odd values in a row.
fn channel(rate: f64, random: &mut Rng) -> (Channel, Vec<f32>) {
    let (slowness, scale) = (pick(random, &SLOWNESS), pick(random, &SCALES));
    let count = pick(random, &LENGTHS) / slowness;
    let mut samples: Vec<_> = signals::any(count, random).iter().map(|value| value * scale).collect();
    let (first, odd) = (index(random, 2 * count), pick(random, &ODD_VALUES));
    samples.iter_mut().skip(first).take(1 + index(random, 3)).for_each(|value| *value = odd);
    (Channel::new(pick(random, &NAMES), pick(random, &UNITS), rate / slowness as f64), samples)
}

pub fn draw(random: &mut Rng) -> Account {
    let (count, rate) = (pick(random, &CHANNELS), pick(random, &RATES));
    let recording = Recording::from_samples((0..count).map(|_| channel(rate, random)).collect());
    let mut account = Account::new(format!("{count} channels at {rate} Hz"));
    conversions::saved(&mut account, &recording, &Options::default());
    account
}
