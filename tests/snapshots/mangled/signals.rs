//! Signals as sensors give them, with a floor of noise that `synth` does not have.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::pick;

#[derive(Debug, Clone, Copy)]
enum Shape {
    Tone,
    Drift,
    Hiss,
    Level,
    Silence,
    Impacts,
    Pulses,
    Clipped,
    Pause,
}

const SHAPES: [Shape; 12] = {
    use Shape::*;
    [Tone, Tone, Tone, Tone, Drift, Hiss, Level, Silence, Impacts, Pulses, Clipped, Pause]
};
/// In samples. Some divide a sector, so that their edges fall where damage would.
const PERIODS: [f64; 7] = [9.7, 32.0, 41.3, 128.0, 217.9, 700.1, 3001.0];
const AMPLITUDES: [f64; 4] = [0.02, 0.3, 0.9, 0.9];
const NOISE_FLOORS: [f64; 5] = [0.0, 1e-4, 1e-3, 1e-3, 2e-2];
const OFFSETS: [f64; 4] = [0.0, 0.0, 0.05, -0.4];

/// Roughly normal, between -1 and 1.
fn noise(random: &mut Rng) -> f64 {
    random.f64() - random.f64()
}

/// `libm` gives the same sines everywhere, which the standard library does not promise.
pub fn any(count: usize, random: &mut Rng) -> Vec<f32> {
    let (shape, period, phase) = (pick(random, &SHAPES), pick(random, &PERIODS), random.f64());
    let (amplitude, floor, offset) = (pick(random, &AMPLITUDES), pick(random, &NOISE_FLOORS), pick(random, &OFFSETS));
    let mut drift = 0.0;
    let sample = |index: usize| {
        let turns = index as f64 / period + phase;
        let sine = || libm::sin(TAU * turns);
        let value = match shape {
            Shape::Silence => return 0.0,
            Shape::Pause if (count / 3..count / 2).contains(&index) => return 0.0,
            Shape::Tone | Shape::Pause => sine(),
            Shape::Drift => {
                drift = 0.999 * drift + 0.02 * noise(random);
                drift
            }
            Shape::Hiss => noise(random),
            Shape::Level => 1.0,
            Shape::Impacts => sine() * libm::exp(-(turns % 16.0)),
            Shape::Pulses => f64::from(turns % 1.0 < 0.25),
            Shape::Clipped => return (2.0 * sine()).clamp(-1.0, 1.0) as f32,
        };
        (amplitude * value + offset + floor * noise(random)) as f32
    };
    (0..count).map(sample).collect()
}
