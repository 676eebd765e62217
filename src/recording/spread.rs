//! How a channel's values are spread, to tell when a scale leaves its signal no steps.

use std::collections::BTreeMap;

use super::{Frames, Recording};
use crate::findings::Result;

/// Empty octaves between a signal and what stands apart from it.
const GAP_OCTAVES: i32 = 4;
/// Fewer samples than this are no signal.
const FEWEST_SAMPLES: u64 = 8;
/// The biased exponents that a finite double can have.
const EXPONENTS: usize = 2047;
const EXPONENT_BIAS: i32 = 1023;

/// The finite samples of a channel.
#[derive(Debug, Clone, Default)]
pub(crate) struct Spread {
    /// The lowest and the highest.
    ends: Option<(f64, f64)>,
    /// How many of those that are not 0 have a magnitude from 2 to this power up to the next.
    octaves: BTreeMap<i32, u64>,
}

/// Samples that lie far above all the others.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Outliers {
    pub(crate) count: u64,
    /// How many other samples are not 0, and a bound on their magnitudes.
    pub(crate) others: u64,
    pub(crate) bound: f64,
}

impl Spread {
    fn of(values: &[f64]) -> Self {
        let (mut counts, mut low, mut high) = ([0_u32; EXPONENTS], f64::INFINITY, f64::NEG_INFINITY);
        for &value in values.iter().filter(|value| value.is_finite()) {
            (low, high) = (low.min(value), high.max(value));
            counts[(value.abs().to_bits() >> (f64::MANTISSA_DIGITS - 1)) as usize] += u32::from(value != 0.0);
        }
        let octaves = (-EXPONENT_BIAS..).zip(counts).filter(|(_, count)| *count > 0);
        let octaves = octaves.map(|(octave, count)| (octave, count.into())).collect();
        Self { ends: (low <= high).then_some((low, high)), octaves }
    }

    fn add(&mut self, other: &Self) {
        let all = self.ends.into_iter().chain(other.ends);
        self.ends = all.reduce(|(low, high), (other_low, other_high)| (low.min(other_low), high.max(other_high)));
        other.octaves.iter().for_each(|(octave, count)| *self.octaves.entry(*octave).or_default() += count);
    }

    /// From the lowest sample to the highest.
    pub(crate) fn width(&self) -> f64 {
        self.ends.map_or(0.0, |(low, high)| high - low)
    }

    /// The samples above each wide gap in the magnitudes, from the lowest gap on. A decay leaves no gap.
    pub(crate) fn outliers(&self) -> Vec<Outliers> {
        let (total, mut others, mut found) = (self.octaves.values().sum::<u64>(), 0, Vec::new());
        for ((octave, count), next) in self.octaves.iter().zip(self.octaves.keys().skip(1)) {
            others += count;
            if next - octave > GAP_OCTAVES && others >= FEWEST_SAMPLES {
                found.push(Outliers { count: total - others, others, bound: 2_f64.powi(octave + 1) });
            }
        }
        found
    }
}

impl Recording {
    /// Reads every sample of these channels.
    pub(crate) fn spreads(&self, event: usize, channels: &[usize]) -> Result<Vec<Spread>> {
        let (lanes, frames) = self.in_step(event, channels);
        let mut spreads = vec![Spread::default(); channels.len()];
        let work = |frames: &mut Frames, found: &mut Vec<Spread>| {
            found.clear();
            for plane in &frames.planes {
                frames.values.resize(plane.places(), 0.0);
                plane.decode(self, event, &mut frames.values);
                found.push(Spread::of(&frames.values));
            }
        };
        self.for_chunks("reading samples", event, &lanes, 0..frames, work, |found| {
            spreads.iter_mut().zip(found).for_each(|(spread, later)| spread.add(later));
            Ok(())
        })?;
        Ok(spreads)
    }
}
