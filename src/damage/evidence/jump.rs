//! Whether one run of samples carries on from another.
//!
//! Each side predicts the other's nearest samples. The yardstick is the side's own worst misses, so a signal with
//! edges, pulses or broadband noise gives little evidence either way.

/// The samples on each side that are looked at.
pub(crate) const CONTEXT: usize = 128;
/// No one jump counts for more nats, since real signals jump too.
pub(crate) const CERTAIN: f64 = 28.0;

/// Of the linear predictor: enough for three tones.
const ORDER: usize = 6;
/// Samples that each coefficient is fitted to, at the least.
const SAMPLES_PER_COEFFICIENT: usize = 8;
/// Fewer samples give no yardstick.
const FEWEST_SAMPLES: usize = 12;
/// Samples across the join that are predicted.
const PREDICTED: usize = 3;
/// A fit is worse outside its own samples.
const CAUTION: f64 = 1.25;
/// A miss as large as the side's worst counts as this many standard deviations.
const WORST_MISS: f64 = 3.0;
/// Rounding to 32-bit floats, relative to a value, with room for the predictor's gain.
const ROUNDING: f64 = 1e-6;

/// The evidence that `after` does not carry on from `before`, in nats: up to `CERTAIN`, about 0 where the signal
/// cannot tell, and negative where it runs on smoothly.
pub(crate) fn jump_evidence(before: &[f64], after: &[f64]) -> f64 {
    let (Some(last), Some(first)) = (before.last(), after.first()) else { return 0.0 };
    if last.is_finite() != first.is_finite() {
        return CERTAIN;
    }
    // Both sides, from the join outwards.
    let is_finite = |value: &f64| value.is_finite();
    let earlier: Vec<_> = before.iter().rev().copied().take(CONTEXT).take_while(is_finite).collect();
    let later: Vec<_> = after.iter().copied().take(CONTEXT).take_while(is_finite).collect();
    match (surprise(&earlier, &later), surprise(&later, &earlier)) {
        // A quiet signal is no surprise to a loud one, so one side alone, at up to twice `CERTAIN`, can decide.
        (Some(one), Some(other)) => f64::midpoint(one, other).min(CERTAIN),
        (one, other) => one.or(other).map_or(0.0, |only| only.min(CERTAIN)),
    }
}

/// How badly `own` predicts the start of `other`. Both run away from the join.
fn surprise(own: &[f64], other: &[f64]) -> Option<f64> {
    if own.len() < FEWEST_SAMPLES || other.is_empty() {
        return None;
    }
    let mean = own.iter().sum::<f64>() / own.len() as f64;
    let across = &other[..other.len().min(PREDICTED)];
    let series: Vec<_> = own.iter().rev().chain(across).map(|value| value - mean).collect();
    let coefficients = burg(&series[..own.len()], ORDER.min(own.len() / SAMPLES_PER_COEFFICIENT));
    let miss = |index: usize| {
        series[index] + coefficients.iter().zip(series[..index].iter().rev()).map(|(c, past)| c * past).sum::<f64>()
    };
    let own_misses: Vec<_> = (coefficients.len()..own.len()).map(miss).collect();
    let worst = own_misses.iter().fold(0.0, |worst, miss| miss.abs().max(worst));
    let spread = root_mean_square(&series[..own.len()]);
    let least = (ROUNDING * (mean.abs() + spread)).max(f64::MIN_POSITIVE);
    let yardstick = (CAUTION * root_mean_square(&own_misses)).max(worst / WORST_MISS).max(least);
    let squares: f64 = (own.len()..series.len()).map(|index| (miss(index) / yardstick).powi(2)).sum();
    // A foreign sample could have fallen anywhere in the signal's spread, so a near miss speaks against a join.
    let nats = (squares - across.len() as f64) / 2.0 - (spread / yardstick).max(1.0).ln();
    Some(if nats.is_nan() { 0.0 } else { nats.min(2.0 * CERTAIN) })
}

fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len().max(1) as f64).sqrt()
}

/// Burg's method: the coefficients whose sum with a sample's predecessors, nearest first, best cancels the sample.
fn burg(series: &[f64], order: usize) -> Vec<f64> {
    let (mut forward, mut backward, mut coefficients) = (series.to_vec(), series.to_vec(), Vec::<f64>::new());
    for stage in 1..=order {
        let pairs = || forward[stage..].iter().zip(&backward);
        let power: f64 = pairs().map(|(f, b)| f * f + b * b).sum();
        if !power.is_normal() {
            break;
        }
        let reflection = -2.0 * pairs().map(|(f, b)| f * b).sum::<f64>() / power;
        for (f, b) in forward[stage..].iter_mut().zip(&mut backward) {
            (*f, *b) = (*f + reflection * *b, *b + reflection * *f);
        }
        let mirrored = coefficients.iter().zip(coefficients.iter().rev());
        coefficients = mirrored.map(|(own, mirror)| own + reflection * mirror).chain([reflection]).collect();
    }
    coefficients
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest evidence at any place in a signal.
    fn worst(signal: &[f64]) -> f64 {
        (CONTEXT..signal.len() - CONTEXT).map(|at| jump_evidence(&signal[..at], &signal[at..])).fold(f64::MIN, f64::max)
    }

    fn sampled(mut value: impl FnMut(f64) -> f64) -> Vec<f64> {
        (0..2000).map(|index| f64::from(value(index.into()) as f32)).collect()
    }

    #[test]
    fn ordinary_signals_do_not_jump() {
        let mut random = fastrand::Rng::with_seed(1);
        let signals = [
            ("silence", sampled(|_| 0.0)),
            ("a fast tone", sampled(|n| (2.5 * n).sin())),
            ("a slow tone on DC", sampled(|n| 100.0 + (0.003 * n).sin())),
            ("a counter", sampled(|n| n)),
            ("a square wave", sampled(|n| (0.1 * n).sin().signum())),
            ("clipping", sampled(|n| (3.0 * (0.05 * n).sin()).clamp(-1.0, 1.0))),
            ("noise", sampled(|_| random.f64() + random.f64() + random.f64())),
        ];
        for (name, signal) in signals {
            assert!(worst(&signal) < CERTAIN / 2.0, "{name}: {}", worst(&signal));
        }
    }

    #[test]
    fn a_tone_shows_a_missing_piece_and_vouches_for_a_whole_one() {
        let mut random = fastrand::Rng::with_seed(2);
        for step in [0.01, 0.3, 2.0] {
            let tone = sampled(|n| (step * n).sin() + 1e-3 * random.f64());
            assert_eq!(jump_evidence(&tone[..500], &tone[577..]), CERTAIN, "{step}");
            assert!(jump_evidence(&tone[..500], &tone[500..]) < -2.0, "{step}");
        }
    }

    #[test]
    fn too_few_samples_tell_nothing_and_a_nan_tells_all() {
        assert_eq!(jump_evidence(&[1.0; 4], &[9.0; 4]), 0.0);
        assert_eq!(jump_evidence(&[1.0; 4], &[f64::NAN; 4]), CERTAIN);
    }
}
