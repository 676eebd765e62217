//! Signals as formulas of the sample's index from time zero, so that they run on across buffers and chunks.

use std::f64::consts::TAU;
use std::str::FromStr;

use serde::Deserialize;

use crate::io::vectorised;

/// A sine is computed exactly once in this many samples, and turned on from there by a table.
const SINE_SPAN: i64 = 512;
/// A counter starts again here, while a float still holds every integer.
const COUNTER_PERIOD: i64 = 1 << 23;
const MOST_TERMS: usize = 32;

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

/// A sum of terms, such as `sine:freq=1000,amp=2+noise:amp=0.1`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Signal(Vec<Term>);

#[derive(Debug, Clone, Copy, PartialEq)]
struct Term {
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
        Self(vec![Term::sine(frequency)])
    }

    pub(crate) fn counter() -> Self {
        Self(vec![Term { shape: Shape::Counter, ..Term::sine(0.0) }])
    }

    /// In Hz, the most often that any term repeats; 0 if none does.
    pub(super) fn highest_frequency(&self) -> f64 {
        self.0.iter().map(Term::highest_frequency).fold(0.0, f64::max)
    }
}

impl FromStr for Signal {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // A plus before a digit belongs to a number, as in `1e+3`.
        let is_between_terms = |&at: &usize| !text[at + 1..].starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let ends = text.match_indices('+').map(|(at, _)| at).filter(is_between_terms).chain([text.len()]);
        let terms = ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end + 1)..end]));
        let terms = terms.map(str::parse).collect::<Result<Vec<_>, _>>()?;
        if terms.len() > MOST_TERMS {
            return Err(format!("a signal is the sum of at most {MOST_TERMS} others"));
        }
        Ok(Self(terms))
    }
}

impl Term {
    fn sine(frequency: f64) -> Self {
        Self { shape: Shape::Sine, frequency, to: 1000.0, amplitude: 1.0, phase: 0.0, period: 1.0, offset: 0.0 }
    }

    fn highest_frequency(&self) -> f64 {
        match self.shape {
            Shape::Sine | Shape::Square => self.frequency.abs(),
            Shape::Sweep => self.frequency.abs().max(self.to.abs()),
            Shape::Impulse => self.period.recip(),
            Shape::Noise | Shape::Constant | Shape::Counter => 0.0,
        }
    }
}

impl FromStr for Term {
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
pub(super) struct Generator(Vec<Formula>);

impl Generator {
    pub(super) fn new(signal: &Signal, rate: f64, seed: u64, channel: usize) -> Self {
        // Each term has its own noise, and the first has what it would have alone.
        let seeds =
            std::iter::successors(Some(scramble(scramble(seed) ^ channel as u64)), |&seed| Some(scramble(!seed)));
        Self(signal.0.iter().zip(seeds).map(|(&term, seed)| Formula::new(term, rate, seed)).collect())
    }

    pub(super) fn value(&self, event: usize, index: i64) -> f64 {
        self.0.iter().map(|formula| formula.value(event, index)).sum()
    }

    /// Fills words with the floats from sample `index` on.
    pub(super) fn floats(&self, event: usize, index: i64, words: &mut [u32]) {
        let Some((first, others)) = self.0.split_first() else { return };
        first.floats(event, index, words);
        let mut term = vec![0; if others.is_empty() { 0 } else { words.len() }];
        for formula in others {
            formula.floats(event, index, &mut term);
            for (sum, &more) in words.iter_mut().zip(&term) {
                *sum = (f32::from_bits(*sum) + f32::from_bits(more)).to_bits();
            }
        }
    }
}

/// One term at a rate.
struct Formula {
    signal: Term,
    rate: f64,
    seed: u64,
    /// For a sine, the sine and the cosine of the angle that each sample of a span lies past its start.
    turns: (Vec<f64>, Vec<f64>),
}

impl Formula {
    fn new(signal: Term, rate: f64, seed: u64) -> Self {
        let span = if signal.shape == Shape::Sine { SINE_SPAN } else { 0 };
        let turns = (0..span).map(|index| libm::sincos(TAU * (index as f64 * signal.frequency / rate).fract())).unzip();
        Self { signal, rate, seed, turns }
    }

    fn cycles(&self, index: i64) -> f64 {
        (index as f64 * self.signal.frequency / self.rate + self.signal.phase / 360.0).rem_euclid(1.0)
    }

    fn value(&self, event: usize, index: i64) -> f64 {
        let Term { shape, frequency, to, amplitude, period, offset, .. } = self.signal;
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

    fn floats(&self, event: usize, mut index: i64, mut words: &mut [u32]) {
        if self.signal.shape != Shape::Sine {
            words.iter_mut().zip(index..).for_each(|(word, index)| *word = (self.value(event, index) as f32).to_bits());
            return;
        }
        let Term { amplitude, offset, .. } = self.signal;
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
                    let pairs = span.iter_mut().zip(turns);
                    pairs.for_each(|(word, (s, c))| *word = ((sine * c + cosine * s + offset) as f32).to_bits())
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
        Generator::new(&signal.parse().unwrap(), 8.0, 1, 0).floats(0, indexes.start, &mut words);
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
    fn terms_add_up_and_each_has_its_own_noise() {
        assert_eq!(values("square:freq=2,amp=+3e+0 + constant:value=10+counter", 0..4), [13.0, 14.0, 9.0, 10.0]);
        let (alone, both) = (values("noise", 0..1000), values("noise+noise", 0..1000));
        let likeness: f32 = alone.iter().zip(both).map(|(first, sum)| first * (sum - first)).sum();
        assert!(likeness.abs() < 40.0, "equal noises would give 333, and these give {likeness}");
        assert!("sine+".parse::<Signal>().unwrap_err().contains("unknown signal ``"));
    }

    #[test]
    fn mistakes_name_what_would_be_right() {
        assert!("saw".parse::<Signal>().unwrap_err().contains("sine, square"));
        assert!("noise:freq=1".parse::<Signal>().unwrap_err().contains("takes amp"));
        assert!("impulse:period=0".parse::<Signal>().unwrap_err().contains("positive"));
    }
}
