//! The signals of real measurements, as a converter gives them. A seed gives the same ones on every machine.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;

/// Periods in samples that divide a sector or a block, so that edges fall where damage would.
const ALIGNED_PERIODS: [u32; 4] = [32, 128, 512, 2048];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SensorSignal {
    /// Three tones in noise, as from a running machine.
    Tones,
    /// Exactly zero.
    Silence,
    Dc,
    /// A tone that overdrives the converter.
    Clipping,
    /// Blows that ring and die away.
    Impacts,
    /// A tachometer.
    Pulses,
    Counter,
    Square,
    Noise,
    /// A test tone whose samples repeat exactly.
    PeriodicTone,
}

/// What lies under a signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Floor {
    /// A sensor's offset, which differs from run to run, and a little noise.
    Analogue,
    /// Nothing, as from a generator or a digital input.
    Exact,
}

fn between(random: &mut Rng, range: Range<f64>) -> f64 {
    range.start + random.f64() * (range.end - range.start)
}

/// Nearly normal, with a deviation of 1.
fn noise(random: &mut Rng) -> f64 {
    2.0 * (random.f64() + random.f64() + random.f64() - 1.5)
}

fn period(random: &mut Rng) -> usize {
    let aligned = ALIGNED_PERIODS[random.u32(..ALIGNED_PERIODS.len() as u32) as usize];
    (if random.bool() { aligned } else { random.u32(20..1500) }) as usize
}

fn tone(random: &mut Rng, amplitude: f64) -> impl Fn(usize) -> f64 + use<> {
    let (step, phase) = (libm::exp10(between(random, -2.4..-0.7)), between(random, 0.0..TAU));
    move |index| amplitude * libm::sin(phase + step * index as f64)
}

fn tones(random: &mut Rng, count: usize) -> Vec<f64> {
    let size = between(random, 0.1..0.4);
    let parts = [1.0, 0.4, 0.15].map(|share| tone(random, share * size));
    let hiss = libm::exp10(between(random, -3.5..-2.0));
    (0..count).map(|index| parts.iter().map(|part| part(index)).sum::<f64>() + hiss * noise(random)).collect()
}

fn impacts(random: &mut Rng, count: usize) -> Vec<f64> {
    let (step, decay) = (between(random, 0.1..0.9), between(random, 0.95..0.995));
    let (mut levels, mut size, mut struck) = (Vec::new(), 0.0, 0);
    for index in 0..count {
        if random.u32(..4000) == 0 {
            (size, struck) = (between(random, 0.1..0.8), index);
        }
        levels.push(size * libm::cos(step * (index - struck) as f64));
        size *= decay;
    }
    levels
}

impl SensorSignal {
    /// In parts of the converter's range.
    fn levels(self, random: &mut Rng, count: usize, highest: f64) -> Vec<f64> {
        let (size, period) = (between(random, 0.1..0.7), period(random));
        let each = |level: &dyn Fn(usize) -> f64| (0..count).map(level).collect();
        match self {
            Self::Tones => tones(random, count),
            Self::Silence => vec![0.0; count],
            Self::Dc => vec![size; count],
            Self::Clipping => each(&tone(random, 1.0 + 4.0 * size)),
            Self::Impacts => impacts(random, count),
            Self::Pulses => each(&|index| if index % period <= period / 16 { size } else { 0.0 }),
            Self::Counter => each(&|index| (index % (8 * period)) as f64 / highest),
            Self::Square => each(&|index| if index % period < period / 2 { size } else { -size }),
            Self::Noise => (0..count).map(|_| size / 2.0 * noise(random)).collect(),
            Self::PeriodicTone => each(&|index| size * libm::sin(TAU * (index % period) as f64 / period as f64)),
        }
    }

    /// The counts of a converter with this many bits.
    pub(crate) fn counts(self, floor: Floor, bits: u8, count: usize, random: &mut Rng) -> Vec<i32> {
        let highest = f64::from((1 << (bits - 1)) - 1);
        let mut levels = self.levels(random, count, highest);
        if floor == Floor::Analogue && !matches!(self, Self::Silence | Self::Counter | Self::PeriodicTone) {
            let (offset, hiss) = (between(random, -0.05..0.05), between(random, 5e-5..2e-4));
            for level in &mut levels {
                *level += offset + hiss * noise(random);
            }
        }
        levels.into_iter().map(|level| (level * highest).round().clamp(-highest - 1.0, highest) as i32).collect()
    }
}
