//! A symmetric filter that cancels up to three tones. It takes half the products of a general one, and is quick to fit.

/// The samples that it spans.
pub(super) const TAPS: usize = 7;
/// Keeps the equations solvable for fewer tones, relative to their size.
const RIDGE: f64 = 1e-10;

/// The weights of the second, the third and the middle sample, and of their mirror images. The outermost weigh 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Predictor(pub(super) [f32; 3]);

impl Predictor {
    /// Cancels a straight line.
    pub(super) const PLAIN: Self = Self([0.0, 0.0, -2.0]);

    /// About the same for any stretch of a steady signal.
    #[inline(always)]
    pub(super) fn miss(self, [a, b, c, d, e, f, g]: [f32; TAPS]) -> f32 {
        (a + g) + self.0[0] * (b + f) + (self.0[1] * (c + e) + self.0[2] * d)
    }

    /// By least squares, with the share of the signal's variance that is left. That is not finite if nothing varies.
    pub(super) fn fit(stretches: impl Iterator<Item = [f32; TAPS]>) -> (Self, f64) {
        let (mut count, mut sums, mut products, mut origin) = (0.0, [0.0; 4], [[0.0; 4]; 4], None);
        for stretch in stretches {
            // Measured from a sample, a faint signal on a high level keeps its digits.
            let origin = *origin.get_or_insert(f64::from(stretch[0]));
            let [a, b, c, d, e, f, g] = stretch.map(|value| f64::from(value) - origin);
            let terms = [b + f, c + e, d, a + g];
            for ((sum, row), term) in sums.iter_mut().zip(&mut products).zip(terms) {
                *sum += term;
                row.iter_mut().zip(terms).for_each(|(product, other)| *product += term * other);
            }
            count += 1.0;
        }
        let mut matrix: [[f64; 4]; 4] = std::array::from_fn(|row| {
            std::array::from_fn(|column| products[row][column] - sums[row] * sums[column] / count)
        });
        let variance = matrix[2][2];
        // Gauss-Jordan elimination leaves the weights in the last column, and the squares that are left in its corner.
        for pivot in 0..3 {
            matrix[pivot][pivot] += RIDGE * variance;
            let scaled = matrix[pivot].map(|value| value / matrix[pivot][pivot]);
            for row in &mut matrix {
                let factor = row[pivot];
                row.iter_mut().zip(scaled).for_each(|(value, scaled)| *value -= factor * scaled);
            }
            matrix[pivot] = scaled;
        }
        (Self([0, 1, 2].map(|row| -matrix[row][3] as f32)), matrix[3][3] / variance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn up_to_three_tones_on_a_level_are_cancelled() {
        for steps in [&[2.5][..], &[0.2, 0.9, 2.0]] {
            let signal: Vec<f32> =
                (0..200).map(|n| steps.iter().map(|step| (step * n as f32).sin()).sum::<f32>() + 5.0).collect();
            let (predictor, _) = Predictor::fit(signal.array_windows().copied().take(50));
            let misses: Vec<_> = signal.array_windows().map(|&stretch| predictor.miss(stretch)).collect();
            assert!(misses.iter().all(|miss| (miss - misses[0]).abs() < 1e-2), "{steps:?}");
        }
    }

    #[test]
    fn the_weights_are_mirrored_around_the_middle_sample() {
        assert_eq!(Predictor([10.0, 100.0, 1000.0]).miss([1.0, 2.0, 3.0, 9.0, 4.0, 3.0, 2.0]), 9753.0);
        assert_eq!(Predictor::PLAIN.miss([3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 15.0]), 0.0);
    }

    #[test]
    fn the_share_that_is_left_tells_a_tone_from_noise() {
        let left = |value: &mut dyn FnMut(f32) -> f32| {
            let signal: Vec<_> = (0..4000).map(|n| value(n as f32)).collect();
            Predictor::fit(signal.array_windows().copied()).1
        };
        let mut random = fastrand::Rng::with_seed(1);
        assert!(left(&mut |n| (0.5 * n).sin()).abs() < 1e-6);
        // Nothing predicts the two outermost samples of noise, and each brings its own variance.
        assert!((left(&mut |_| 40.0 * random.f32()) - 2.0).abs() < 0.15);
        assert!((left(&mut |_| 8e6 + f32::from(random.bool())) - 2.0).abs() < 0.15);
        assert!(!left(&mut |_| 7.0).is_finite());
    }
}
