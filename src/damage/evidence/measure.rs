//! The one measure of a break: how badly a signal carries on, at every place of a stretch at once.
//!
//! A linear predictor is fitted to the stretch. The scores are raw: `meter` holds them against what the file does alone.

use super::thresholds::*;
use crate::damage::{HUGE, is_huge};
use crate::io::vectorised;

/// Sums are kept in so many lanes, so that they are vectorised and yet the same on every machine.
const LANES: usize = 16;
/// Samples that each coefficient of the predictor is fitted to, at the least.
const SAMPLES_PER_COEFFICIENT: usize = 4;
/// Of the logarithm of a normal variable's magnitude.
const VARIANCE_OF_LOGARITHM: f32 = 1.23;

/// For each sample, the raw evidence that a break lies just before it. Channels add up.
#[derive(Debug, Clone, Default)]
pub(super) struct RawScores {
    /// How much better the next samples are predicted afresh than from those before. Negative where the signal runs on.
    pub(super) jump: Vec<f32>,
    /// The same where the break may lie within the row, so that some columns jump a row later. Never negative.
    pub(super) jump_within_row: Vec<f32>,
    /// How much the roughness differs between the two sides.
    pub(super) change: Vec<f32>,
}

/// The natural logarithm to three decimals, without a call that would keep a loop from being vectorised.
#[inline(always)]
pub(super) fn quick_ln(value: f32) -> f32 {
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    const ONE: u32 = 1.0_f32.to_bits();
    let exponent = (value.to_bits() as i32 - ONE as i32) >> MANTISSA_BITS;
    let rest = f32::from_bits(value.to_bits() & ((1 << MANTISSA_BITS) - 1) | ONE) - 1.0;
    exponent as f32 * std::f32::consts::LN_2 + rest * (0.9867 + rest * (-0.4077 + rest * 0.1141))
}

/// Damage breaks all channels, and a signal's own events often break one. So no channel may outweigh many.
#[inline(always)]
fn damped(nats: f32) -> f32 {
    if nats > KNEE { KNEE + DAMPING * quick_ln(nats / KNEE) } else { nats }
}

/// The nats that one channel would need for this sum of damped ones.
pub(super) fn undamped(score: f32) -> f64 {
    if score > KNEE { (KNEE * libm::expf(((score - KNEE) / DAMPING).min(20.0))).into() } else { score.into() }
}

/// The sum of a function of two values, over slices of whole `LANES`.
#[inline(always)]
fn sum_of(one: &[f32], other: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let mut sums = [0.0; LANES];
    for (one, other) in one.as_chunks::<LANES>().0.iter().zip(other.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += term(one[lane], other[lane]);
        }
    }
    total(sums)
}

/// Not inlined, or the compiler would shuffle the lanes in every round of the loop that made them.
#[inline(never)]
fn total(lanes: [f32; LANES]) -> f32 {
    lanes.as_chunks().0.iter().map(|[a, b, c, d]| (a + b) + (c + d)).sum()
}

/// For each index up to `values.len() + 2 * width`, the sum of the `width` values before it. `width` is a power of two.
/// A running sum would lose the digits of a quiet stretch behind a loud one.
#[inline(always)]
fn sums_before(values: &[f32], width: usize) -> Vec<f32> {
    let mut sums = vec![0.0; values.len() + 3 * width];
    sums[width..][..values.len()].copy_from_slice(values);
    let mut wider = sums.clone();
    for bits in 0..width.ilog2() {
        for ((sum, one), other) in wider.iter_mut().zip(&sums).zip(&sums[1 << bits..]) {
            *sum = one + other;
        }
        std::mem::swap(&mut sums, &mut wider);
    }
    sums
}

/// A number of a size that can be squared. No measurement is changed by this.
#[inline(always)]
pub(super) fn tamed(value: f32) -> f32 {
    let value = if value < HUGE { value } else { HUGE };
    if value > -HUGE { value } else { -HUGE }
}

/// The smallest step among floats that step more than once. A converter's counts show in them as multiples of it.
#[inline(always)]
fn grain_of(values: &[f32]) -> f32 {
    let (mut smallest, mut count) = (u32::MAX, 0);
    for (one, next) in values.iter().zip(&values[1..]) {
        // Magnitudes order as their bits do, and this puts 0 last.
        let step = (next - one).abs().to_bits();
        (smallest, count) = (smallest.min(step.wrapping_sub(1)), count + u32::from(step != 0));
    }
    if count > 1 { tamed(f32::from_bits(smallest + 1)) } else { 0.0 }
}

/// Burg's lattice: each stage takes one more of a sample's predecessors into its prediction.
struct Lattice {
    /// What the predictor misses of each sample, and of each sample backwards in time. Zeros follow both.
    misses: Vec<f32>,
    backward: Vec<f32>,
    count: usize,
    /// The samples are counted from `mean`, in units of `scale`.
    mean: f32,
    scale: f32,
    /// The mean square of the misses, and the least that rounding leaves of it.
    variance: f32,
    floor: f32,
}

impl Lattice {
    /// `grain` is the smallest step that the values can take.
    #[inline(always)]
    fn new(values: &[f32], grain: f32) -> Self {
        let (count, mut misses) = (values.len(), vec![0.0; values.len().next_multiple_of(LANES) + 2 * ORDER]);
        // Counted from a sample, a faint signal on a high level keeps its digits.
        let origin = tamed(values[0]);
        for (miss, &value) in misses.iter_mut().zip(values) {
            *miss = tamed(value) - origin;
        }
        let offset = sum_of(&misses, &misses, |miss, _| miss) / count as f32;
        let size = sum_of(&misses, &misses, |miss, _| miss.abs()) / count as f32;
        let rounding = (grain / 3.0).max(ROUNDING * ((origin + offset).abs() + size)).max(f32::MIN_POSITIVE);
        let scale = size + rounding;
        for miss in &mut misses[..count] {
            *miss = (*miss - offset) * scale.recip();
        }
        let floor = (rounding / scale).powi(2);
        let variance = sum_of(&misses, &misses, |miss, _| miss * miss) / count as f32 + floor;
        Self { backward: misses.clone(), misses, count, mean: origin + offset, scale, variance, floor }
    }

    fn order(&self) -> usize {
        ORDER.min(self.count / SAMPLES_PER_COEFFICIENT)
    }

    /// Stages count from 1, and come in order. Returns the stage's coefficient.
    #[inline(always)]
    fn add_stage(&mut self, stage: usize) -> f32 {
        let pairs = self.count - stage;
        self.backward[pairs] = 0.0;
        let whole = pairs.next_multiple_of(LANES);
        let (forward, backward) = (&mut self.misses[stage..][..whole], &mut self.backward[..whole]);
        let power = sum_of(forward, backward, |f, b| f * f + b * b) + 2.0 * self.floor * pairs as f32;
        let reflection = -2.0 * sum_of(forward, backward, |f, b| f * b) / power;
        self.variance = (power / (2 * pairs) as f32 * (1.0 - reflection * reflection)).max(self.floor);
        for (forward, backward) in forward.iter_mut().zip(backward) {
            (*forward, *backward) = (*forward + reflection * *backward, *backward + reflection * *forward);
        }
        reflection
    }
}

/// The likelihood ratio of a fresh start against carrying on, for the `ORDER` samples that the past bears on. The misses
/// on both sides give its scale, so a loud moment is no jump.
#[inline(always)]
fn jumps(values: &[f32], grain: f32) -> Vec<f32> {
    let (count, mut lattice) = (values.len(), Lattice::new(values, grain));
    let (order, mut jumps, mut variances) = (lattice.order(), vec![0.0; count], [0.0; ORDER]);
    for (stage, variance) in variances.iter_mut().enumerate() {
        // What a predictor misses that knows only the samples behind the place.
        *variance = lattice.variance;
        for (afresh, miss) in jumps.iter_mut().zip(&lattice.misses[stage..]) {
            *afresh += miss * miss * variance.recip();
        }
        if stage < order {
            lattice.add_stage(stage + 1);
        }
    }
    let Lattice { misses: mut squares, variance, floor, .. } = lattice;
    // How much the past tells of the next so many samples.
    let mut information = [0.0; ORDER + 1];
    for stage in 0..ORDER {
        information[stage + 1] = information[stage] + quick_ln(variances[stage] / variance) / 2.0;
    }
    for miss in &mut squares {
        *miss *= *miss;
    }
    squares[..order].fill(0.0);
    let sums = sums_before(&squares[..count], ORDER);
    let (before, carried, after) = (&sums[..count], &sums[ORDER..][..count], &sums[2 * ORDER..][..count]);
    for at in 0..count {
        let (ahead, known) = ((count - at) as i32, at as i32 - order as i32);
        let beside = known.clamp(1, ORDER as i32) + (ahead - ORDER as i32).clamp(0, ORDER as i32);
        let usual = JUMP_FREEDOM * ((before[at] + after[at]) / beside as f32 + floor);
        let ratio = (usual + carried[at]) / (usual + jumps[at] * variance);
        jumps[at] = (JUMP_FREEDOM + ORDER as f32) / 2.0 * quick_ln(ratio) - information[ORDER];
    }
    for (ahead, jump) in (1..ORDER).zip(jumps.iter_mut().rev()) {
        *jump += information[ORDER] - information[ahead];
    }
    jumps[..=order + order / 2].fill(0.0);
    for jump in &mut jumps {
        *jump = damped(if *jump > SMOOTHEST { *jump } else { SMOOTHEST });
    }
    jumps
}

/// The likelihood ratio of two roughnesses against one. Roughness is the mean logarithm of the second differences.
#[inline(always)]
fn add_changes(values: &[f32], grain: f32, changes: &mut [f32]) {
    let (count, least) = (values.len() - 2, (grain / 2.0).max(f32::MIN_POSITIVE));
    let mut bends = vec![0.0; count];
    for (((bend, &a), &b), &c) in bends.iter_mut().zip(values).zip(&values[1..]).zip(&values[2..]) {
        *bend = quick_ln(tamed((a + c - 2.0 * b).abs() + least + ROUNDING * b.abs()));
    }
    // The two bends that span a place belong to neither side.
    let sums = sums_before(&bends, CHANGE_WINDOW);
    let (changes, before, after) =
        (&mut changes[3..count], &sums[1..count - 2], &sums[CHANGE_WINDOW + 3..][..count - 3]);
    for at in 0..count - 3 {
        let earlier = (at as i32 + 1).min(CHANGE_WINDOW as i32) as f32;
        let later = ((count - 3 - at) as i32).min(CHANGE_WINDOW as i32) as f32;
        let difference = after[at] * earlier - before[at] * later;
        let nats = difference * difference / (2.0 * VARIANCE_OF_LOGARITHM * earlier * later * (earlier + later));
        changes[at] += damped(nats / CHANGE_WEIGHT);
    }
}

impl RawScores {
    pub(super) fn new(samples: usize) -> Self {
        Self { jump: vec![0.0; samples], jump_within_row: vec![0.0; samples], change: vec![0.0; samples] }
    }

    /// The higher of the two scores at a place.
    pub(super) fn at(&self, at: usize) -> f64 {
        let scores = self.jump.get(at).zip(self.change.get(at));
        scores.map_or(0.0, |(jump, change)| undamped(jump.max(change + jump.min(0.0))))
    }

    /// Adds a channel, and returns its own jumps. `grain` is the smallest step that its values can take, or 0.
    pub(super) fn add(&mut self, values: &[f32], grain: f32) -> Vec<f32> {
        if values.len() < 2 * SAMPLES_PER_COEFFICIENT {
            return vec![0.0; values.len()];
        }
        vectorised(
            #[inline(always)]
            || {
                let grain = if grain > 0.0 { grain } else { grain_of(values) };
                let own = jumps(values, grain);
                for (sum, jump) in self.jump.iter_mut().zip(&own) {
                    *sum += jump;
                }
                for ((sum, &jump), &next) in self.jump_within_row.iter_mut().zip(&own).zip(&own[1..]) {
                    let higher = if jump > next { jump } else { next };
                    *sum += if higher > 0.0 { higher } else { 0.0 };
                }
                add_changes(values, grain, &mut self.change);
                own
            },
        )
    }
}

/// The raw evidence that `after` does not carry on from `before`, up to `CERTAIN`. It is for choosing among the places
/// of damage that the structure has proved, where nothing needs to be held against the signal's own breaks.
pub(crate) fn jump_evidence(before: &[f32], after: &[f32]) -> f64 {
    let (Some(last), Some(first)) = (before.last(), after.first()) else { return 0.0 };
    if last.is_finite() != first.is_finite() {
        return CERTAIN;
    }
    // Both sides, from the join outwards. The longer one predicts the other.
    let is_measured = |value: &f32| !is_huge(*value);
    let mut sides: [Vec<_>; 2] = [
        before.iter().rev().copied().take(CONTEXT).take_while(is_measured).collect(),
        after.iter().copied().take(CONTEXT).take_while(is_measured).collect(),
    ];
    sides.sort_by_key(|side| std::cmp::Reverse(side.len()));
    let [longer, shorter] = sides;
    if shorter.is_empty() {
        return if longer.is_empty() { 0.0 } else { CERTAIN };
    }
    let values: Vec<_> = longer.iter().rev().chain(&shorter).copied().collect();
    let mut scores = RawScores::new(values.len());
    scores.add(&values, 0.0);
    scores.at(longer.len()).min(CERTAIN)
}

/// For each value behind the first `known`, the log-likelihood that it carries on from those before it.
pub(crate) fn likelihoods_after(values: &[f32], known: usize, grain: f32) -> Vec<f32> {
    let mut lattice = Lattice::new(&values[..known], grain);
    let mut misses: Vec<_> = values.iter().map(|&value| tamed((tamed(value) - lattice.mean) / lattice.scale)).collect();
    let mut backward = misses.clone();
    for stage in 1..=lattice.order() / 2 {
        let reflection = lattice.add_stage(stage);
        for (forward, backward) in misses[stage..].iter_mut().zip(&mut backward) {
            (*forward, *backward) = (*forward + reflection * *backward, *backward + reflection * *forward);
        }
    }
    // The scale follows the misses, so that a beat or a blow costs only at its onset.
    let recent = &misses[known - (known / 2).min(CHANGE_WINDOW)..known];
    let mut variance = recent.iter().map(|miss| miss * miss).sum::<f32>() / recent.len() as f32;
    let likelihood = |miss: &f32| {
        let (square, usual) = (tamed(miss * miss), tamed(variance) + lattice.floor);
        variance += (square - variance) / ORDER as f32 * 2.0;
        let surprise = (MISS_FREEDOM + 1.0) * quick_ln(1.0 + tamed(square / (MISS_FREEDOM * usual)));
        -quick_ln(lattice.scale) - (quick_ln(usual) + surprise) / 2.0
    };
    misses[known..].iter().map(likelihood).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::damage::evidence::fixtures::shaken;

    #[test]
    fn the_quick_logarithm_is_right_to_a_hundredth() {
        for value in [1e-30, 0.3, 1.0, 1.5, 1.999, 2.0, 7e20_f32] {
            assert!((quick_ln(value) - value.ln()).abs() < 0.01, "{value}");
        }
    }

    #[test]
    fn a_smooth_signal_shows_a_join_and_vouches_for_its_own_course_in_any_units() {
        for (gain, level) in [(1.0, 0.0), (1e-9, 0.0), (1e9, 0.0), (0.01, 50.0)] {
            let signal: Vec<_> = shaken(1, 0.999, 2000).iter().map(|value| level + gain * value).collect();
            assert_eq!(jump_evidence(&signal[..500], &signal[1077..]), CERTAIN, "{gain}");
            assert!(jump_evidence(&signal[..500], &signal[500..]) < -2.0, "{gain}");
        }
    }

    #[test]
    fn white_noise_tells_only_of_a_change_in_its_size() {
        let (noise, other) = (shaken(2, 0.0, 200), shaken(3, 0.0, 200));
        assert!(jump_evidence(&noise, &other).abs() < 2.0);
        assert_eq!(jump_evidence(&noise, &Vec::from_iter(other.iter().map(|value| 100.0 * value))), CERTAIN);
    }

    #[test]
    fn too_few_samples_tell_nothing_and_a_nan_tells_all() {
        assert_eq!(jump_evidence(&[1.0; 3], &[9.0; 3]), 0.0);
        assert_eq!(jump_evidence(&[1.0; 4], &[f32::NAN; 4]), CERTAIN);
    }
}
