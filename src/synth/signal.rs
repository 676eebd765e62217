//! Signals as formulas of the sample's index from time zero, so that they run on across buffers and chunks.

use std::f64::consts::TAU;
use std::str::FromStr;

use serde::Deserialize;

use crate::recording::kernels::vectorised;

/// A sine is computed exactly once in this many samples, and turned on from there by a table.
const SINE_SPAN: i64 = 512;
/// A counter starts again here, while a float still holds every integer.
const COUNTER_PERIOD: i64 = 1 << 23;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Shape {
    Sine,
    Square,
    Sweep,
    Noise,
    Impulse,
    Constant,
    Counter,
}

/// Each shape's name, and the parameters that it takes besides `offset`.
const SHAPES: [(&str, Shape, &[&str]); 7] = [
    ("sine", Shape::Sine, &["freq", "amp", "phase"]),
    ("square", Shape::Square, &["freq", "amp", "phase"]),
    ("sweep", Shape::Sweep, &["from", "to", "period", "amp"]),
    ("noise", Shape::Noise, &["amp"]),
    ("impulse", Shape::Impulse, &["period", "amp"]),
    ("constant", Shape::Constant, &["value"]),
    ("counter", Shape::Counter, &["amp"]),
];

/// Such as `sine:freq=1000,amp=2`.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Signal {
    shape: Shape,
    /// In Hz; where a sweep starts.
    frequency: f64,
    to: f64,
    amplitude: f64,
    /// In degrees.
    phase: f64,
    /// In seconds.
    period: f64,
    offset: f64,
}

impl Signal {
    pub(crate) fn sine(frequency: f64) -> Self {
        Self { shape: Shape::Sine, frequency, to: 1000.0, amplitude: 1.0, phase: 0.0, period: 1.0, offset: 0.0 }
    }

    pub(crate) fn counter() -> Self {
        Self { shape: Shape::Counter, ..Self::sine(0.0) }
    }

    /// In Hz, the most often that it repeats; 0 if it does not.
    pub(super) fn highest_frequency(&self) -> f64 {
        match self.shape {
            Shape::Sine | Shape::Square => self.frequency.abs(),
            Shape::Sweep => self.frequency.abs().max(self.to.abs()),
            Shape::Impulse => self.period.recip(),
            Shape::Noise | Shape::Constant | Shape::Counter => 0.0,
        }
    }
}

impl FromStr for Signal {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, settings) = text.split_once(':').unwrap_or((text, ""));
        let unknown = || format!("unknown signal `{name}`; use {}", SHAPES.map(|(name, ..)| name).join(", "));
        let (name, shape, parameters) =
            SHAPES.into_iter().find(|(known, ..)| known.eq_ignore_ascii_case(name.trim())).ok_or_else(unknown)?;
        let mut signal = Self { shape, ..Self::sine(100.0) };
        for setting in settings.split(',').filter(|setting| !setting.trim().is_empty()) {
            let (key, value) =
                setting.split_once('=').map_or((setting.trim(), ""), |(key, value)| (key.trim(), value.trim()));
            let place = match key {
                "offset" => &mut signal.offset,
                _ if !parameters.contains(&key) => {
                    return Err(format!("`{name}` has no `{key}`; it takes {}, offset", parameters.join(", ")));
                }
                "freq" | "from" => &mut signal.frequency,
                "to" => &mut signal.to,
                "phase" => &mut signal.phase,
                "period" => &mut signal.period,
                _ => &mut signal.amplitude,
            };
            let is_usable = |number: &f64| number.abs() < 1e30 && (key != "period" || *number > 0.0);
            *place = value.parse().ok().filter(is_usable).ok_or_else(|| {
                format!(
                    "`{key}` needs a {} number, as in `{key}=2`",
                    if key == "period" { "positive" } else { "finite" }
                )
            })?;
        }
        Ok(signal)
    }
}

impl TryFrom<String> for Signal {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// SplitMix64's finaliser: noise that can be had at any index, in any order.
fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A signal at a rate. It uses `libm`, so that every machine gives the same bits.
pub(super) struct Generator {
    signal: Signal,
    rate: f64,
    seed: u64,
    /// For a sine, the sine and the cosine of the angle that each sample of a span lies past its start.
    turns: (Vec<f64>, Vec<f64>),
}

impl Generator {
    pub(super) fn new(signal: Signal, rate: f64, seed: u64, channel: usize) -> Self {
        let span = if signal.shape == Shape::Sine { SINE_SPAN } else { 0 };
        let turns = (0..span).map(|index| libm::sincos(TAU * (index as f64 * signal.frequency / rate).fract())).unzip();
        Self { signal, rate, seed: scramble(scramble(seed) ^ channel as u64), turns }
    }

    fn cycles(&self, index: i64) -> f64 {
        (index as f64 * self.signal.frequency / self.rate + self.signal.phase / 360.0).rem_euclid(1.0)
    }

    pub(super) fn value(&self, event: usize, index: i64) -> f64 {
        let Signal { shape, frequency, to, amplitude, period, offset, .. } = self.signal;
        let unit = match shape {
            Shape::Sine => libm::sin(TAU * self.cycles(index)),
            Shape::Square => {
                if self.cycles(index) < 0.5 {
                    1.0
                } else {
                    -1.0
                }
            }
            Shape::Sweep => {
                let time = index as f64 / self.rate;
                let (whole, within) = (time.div_euclid(period), time.rem_euclid(period));
                let cycles = whole * period * (frequency + to) / 2.0
                    + within * (frequency + (to - frequency) * within / (2.0 * period));
                libm::sin(TAU * cycles.rem_euclid(1.0))
            }
            Shape::Noise => {
                let bits = scramble(
                    (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(scramble(self.seed ^ event as u64)),
                );
                (bits >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
            }
            Shape::Impulse => f64::from(u8::from(index.rem_euclid(((period * self.rate).round() as i64).max(1)) == 0)),
            Shape::Constant => 1.0,
            Shape::Counter => (index % COUNTER_PERIOD) as f64,
        };
        amplitude * unit + offset
    }

    /// Fills words with the floats from sample `index` on.
    pub(super) fn floats(&self, event: usize, mut index: i64, mut words: &mut [u32]) {
        if self.signal.shape != Shape::Sine {
            words.iter_mut().zip(index..).for_each(|(word, index)| *word = (self.value(event, index) as f32).to_bits());
            return;
        }
        let Signal { amplitude, offset, .. } = self.signal;
        while !words.is_empty() {
            let within = index.rem_euclid(SINE_SPAN);
            let (sine, cosine) = libm::sincos(TAU * self.cycles(index - within));
            let span = words.split_off_mut(..words.len().min((SINE_SPAN - within) as usize)).unwrap_or_default();
            index += span.len() as i64;
            let turns = self.turns.0[within as usize..].iter().zip(&self.turns.1[within as usize..]);
            let (sine, cosine) = (amplitude * sine, amplitude * cosine);
            vectorised(
                #[inline(always)]
                || {
                    span.iter_mut()
                        .zip(turns)
                        .for_each(|(word, (s, c))| *word = ((sine * c + cosine * s + offset) as f32).to_bits())
                },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(signal: &str, indexes: std::ops::Range<i64>) -> Vec<f32> {
        let mut words = vec![0; indexes.clone().count()];
        Generator::new(signal.parse().unwrap(), 8.0, 1, 0).floats(0, indexes.start, &mut words);
        words.into_iter().map(f32::from_bits).collect()
    }

    #[test]
    fn shapes_follow_their_formulas() {
        assert_eq!(values("square:freq=2,amp=3", -2..3), [-3.0, -3.0, 3.0, 3.0, -3.0]);
        assert_eq!(values("impulse:period=0.5", -4..2), [1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
        assert_eq!(values("counter:offset=10", -1..2), [9.0, 10.0, 11.0]);
        assert_eq!(values("constant:value=-2", 0..2), [-2.0, -2.0]);
        // From 0 to 2 Hz in one second, a quarter of a cycle is done after half a second.
        assert_eq!(values("sweep:from=0,to=2", 4..5), [1.0]);
        let noise = values("noise:amp=2", 0..1000);
        assert!(noise.iter().all(|value| value.abs() <= 2.0) && noise.iter().any(|&value| value < -1.9));
        assert_eq!(values("noise:amp=2", 500..1000), noise[500..]);
    }

    #[test]
    fn the_tabled_sine_agrees_with_the_plain_one_across_spans() {
        for (index, value) in (-700..900).zip(values("sine:freq=0.37,amp=2,phase=30", -700..900)) {
            assert!(
                (f64::from(value) - 2.0 * (TAU * (0.37 * f64::from(index) / 8.0 + 30.0 / 360.0)).sin()).abs() < 2e-7
            );
        }
    }

    #[test]
    fn mistakes_name_what_would_be_right() {
        assert!("saw".parse::<Signal>().unwrap_err().contains("sine, square"));
        assert!("noise:freq=1".parse::<Signal>().unwrap_err().contains("takes amp"));
        assert!("impulse:period=0".parse::<Signal>().unwrap_err().contains("positive"));
    }
}
