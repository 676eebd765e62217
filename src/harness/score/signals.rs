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
    /// A gearbox: noise through a broad resonance, louder once in each turn. One sample tells little of the next.
    Vibration,
    /// Syllables of another pitch and loudness each, with pauses.
    Speech,
    /// Sharp beats at uneven distances, on a line that wanders.
    Heartbeat,
    /// A pressure that stays level for long, and then takes a step.
    Steps,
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

/// A resonance at this angle per sample, which rings the longer the nearer `radius` is to 1.
fn resonance(angle: f64, radius: f64) -> impl FnMut(f64) -> f64 {
    let (feedback, mut last) = (2.0 * radius * libm::cos(angle), [0.0; 2]);
    move |push| {
        last = [(1.0 - radius) * push + feedback * last[0] - radius * radius * last[1], last[0]];
        last[0]
    }
}

fn vibration(random: &mut Rng, count: usize) -> Vec<f64> {
    let mut housing = resonance(between(random, 0.3..2.5), between(random, 0.6..0.97));
    let (turn, mesh, size) = (tone(random, 0.5), tone(random, 0.02), between(random, 0.05..0.2));
    (0..count).map(|index| size * (1.0 + turn(index / 8)) * housing(noise(random)) + mesh(index)).collect()
}

fn speech(random: &mut Rng, count: usize) -> Vec<f64> {
    let mut levels = Vec::new();
    while levels.len() < count {
        let (length, pitch) = (random.u32(500..4000), random.u32(60..200));
        let size = if random.u32(..3) == 0 { 0.0 } else { libm::exp10(between(random, -1.0..0.3)) };
        let mut throat = resonance(between(random, 0.1..0.8), 0.97);
        for index in 0..length {
            let swell = size * libm::sin(TAU / 2.0 * f64::from(index) / f64::from(length));
            levels.push(throat(swell * (f64::from(index % pitch == 0) + 0.05 * noise(random))) + 1e-3 * noise(random));
        }
    }
    levels.truncate(count);
    levels
}

fn heartbeat(random: &mut Rng, count: usize) -> Vec<f64> {
    let (usual, width) = (between(random, 250.0..900.0), between(random, 2.0..6.0));
    let (mut next, mut line) = (usual * random.f64(), 0.0);
    let level = |index: usize| {
        let distance = (index as f64 - next) / width;
        next += if distance > 8.0 { usual * between(random, 0.8..1.2) } else { 0.0 };
        line = 0.999 * line + 1e-3 * noise(random);
        line + 0.4 * (1.0 - distance * distance) * libm::exp(-distance * distance / 2.0) + 2e-3 * noise(random)
    };
    (0..count).map(level).collect()
}

fn steps(random: &mut Rng, count: usize) -> Vec<f64> {
    let (mut aim, mut pressure, speed) = (0.3, 0.3, between(random, 0.05..1.0));
    let level = |_| {
        aim = if random.u32(..3000) == 0 { between(random, 0.1..0.6) } else { aim };
        pressure += speed * (aim - pressure);
        pressure + 1e-3 * noise(random)
    };
    (0..count).map(level).collect()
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
            Self::Vibration => vibration(random, count),
            Self::Speech => speech(random, count),
            Self::Heartbeat => heartbeat(random, count),
            Self::Steps => steps(random, count),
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
