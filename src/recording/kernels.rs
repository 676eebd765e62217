//! The loops that touch every sample. They are written so that the compiler vectorises them.

use crate::io::vectorised;

/// The largest magnitude among floats, which is not finite if any of them is not.
pub(crate) fn largest_magnitude(words: &[u32]) -> f32 {
    // Without its sign, a float orders as its bits do, and NaN comes last.
    vectorised(
        #[inline(always)]
        || f32::from_bits(words.iter().fold(0, |largest, word| largest.max(word & 0x7fff_ffff))),
    )
}

/// The same for little-endian floats at any alignment.
pub(crate) fn largest_magnitude_in(bytes: &[u8]) -> f32 {
    vectorised(
        #[inline(always)]
        || {
            let mut largest = 0;
            for &word in bytes.as_chunks().0 {
                largest = largest.max(u32::from_le_bytes(word) & 0x7fff_ffff);
            }
            f32::from_bits(largest)
        },
    )
}

/// The lowest and the highest signed word; zeros if there is none.
pub(crate) fn signed_range(words: &[u32]) -> (i32, i32) {
    let first = words.first().map_or(0, |&word| word as i32);
    vectorised(
        #[inline(always)]
        || words.iter().fold((first, first), |(low, high), &word| (low.min(word as i32), high.max(word as i32))),
    )
}

/// Each bit that is set in any word.
pub(crate) fn bits_in_use(words: &[u32]) -> u32 {
    vectorised(
        #[inline(always)]
        || words.iter().fold(0, |bits, word| bits | word),
    )
}

/// Turns values into the nearest multiples of a step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Quantiser {
    per_step: f64,
    /// The highest word; the lowest is one less than its negative.
    highest: f64,
}

impl Quantiser {
    pub(crate) fn new(step: f64, highest: i32) -> Self {
        Self { per_step: step.recip(), highest: highest.into() }
    }

    /// For a value that is known to be in range.
    #[inline(always)]
    fn round(steps: f64) -> u32 {
        // Adding 1.5 × 2^52 pushes the fraction out of the mantissa, rounding ties to even, and leaves the integer
        // in the low bits. `round` would be a call for each sample.
        (steps + 6_755_399_441_055_744.0).to_bits() as u32
    }

    /// Quantises floats that are all finite and in range, and returns false, doing nothing, if any is not.
    pub(crate) fn floats_in_range(self, floats: &[u32], words: &mut [u32]) -> bool {
        let fits = f64::from(largest_magnitude(floats)) * self.per_step <= self.highest;
        vectorised(
            #[inline(always)]
            || {
                for (word, &float) in words.iter_mut().zip(if fits { floats } else { &[] }) {
                    *word = Self::round(f64::from(f32::from_bits(float)) * self.per_step);
                }
            },
        );
        fits
    }

    /// Quantises any values: NaN becomes 0, and the rest is clamped. Returns how many were clamped.
    pub(crate) fn values(self, values: &[f64], words: &mut [u32]) -> u64 {
        let (lowest, highest) = (-self.highest - 1.0, self.highest);
        vectorised(
            #[inline(always)]
            || {
                let mut clamped = 0;
                for (word, value) in words.iter_mut().zip(values) {
                    let steps = value * self.per_step;
                    clamped += u64::from(steps > highest + 0.5) + u64::from(steps < lowest - 0.5);
                    *word = Self::round(if steps.is_nan() { 0.0 } else { steps.clamp(lowest, highest) });
                }
                clamped
            },
        )
    }
}

/// Stores the low `N` bytes of each of four equally long planes' words side by side, in rows `stride` words apart.
#[inline(always)]
fn spread_four<const N: usize>(planes: [&[u32]; 4], rows: &mut [[u8; N]], stride: usize) {
    let [a, b, c, d] = planes;
    let quads = a.iter().zip(b).zip(c.iter().zip(d));
    for (row, ((a, b), (c, d))) in rows.chunks_mut(stride).zip(quads) {
        row[..4].copy_from_slice(&[a, b, c, d].map(|word| low_bytes(*word)));
    }
}

#[inline(always)]
fn low_bytes<const N: usize>(word: u32) -> [u8; N] {
    std::array::from_fn(|index| word.to_le_bytes()[index])
}

/// Interleaves equally long planes into little-endian words of `N` bytes.
pub(crate) fn interleave<const N: usize>(planes: &[&[u32]], bytes: &mut [u8]) {
    /// Rows are filled in tiles of about this many words, which stay in the first-level cache.
    const TILE: usize = 4096;
    let (width, frames) = (planes.len(), planes.first().map_or(0, |plane| plane.len()));
    let tile = (TILE / width.max(1)).max(16);
    let words = bytes.as_chunks_mut::<N>().0;
    vectorised(
        #[inline(always)]
        || {
            for start in (0..frames).step_by(tile) {
                let (end, (fours, rest)) = (frames.min(start + tile), planes.as_chunks::<4>());
                let rows = &mut words[start * width..end * width];
                for (index, four) in fours.iter().enumerate() {
                    spread_four(four.map(|plane| &plane[start..end]), &mut rows[4 * index..], width);
                }
                for (column, plane) in (4 * fours.len()..).zip(rest) {
                    let places = rows[column..].iter_mut().step_by(width);
                    places.zip(&plane[start..end]).for_each(|(place, &word)| *place = low_bytes(word));
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    fn seeded() -> QuickCheck {
        QuickCheck::new().rng(Gen::from_size_and_seed(70, 1)).tests(300)
    }

    /// The plain version that the tuned ones must agree with.
    fn scalar(value: f64, step: f64, highest: i32) -> i32 {
        ((value * step.recip()).round_ties_even() as i32).clamp(-highest - 1, highest)
    }

    #[test]
    fn quantising_agrees_with_the_scalar_version() {
        fn property(floats: Vec<f32>, halves: Vec<i16>, is_wide: bool, shift: u8) -> bool {
            let (step, highest) = (0.5_f64.powi((shift % 20).into()), if is_wide { 8_388_607 } else { 32767 });
            let ties: Vec<f32> = halves.iter().map(|&half| (f64::from(half) * 0.5 * step) as f32).collect();
            let odd_ones = vec![f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -0.0, f32::MIN_POSITIVE];
            [floats, ties, odd_ones].iter().all(|floats| {
                let values: Vec<f64> = floats.iter().map(|&float| float.into()).collect();
                let expected: Vec<u32> = values.iter().map(|&value| scalar(value, step, highest) as u32).collect();
                let is_lossy = |&(value, &word): &(&f64, &u32)| (value / step - f64::from(word as i32)).abs() > 0.5;
                let (quantiser, mut words, mut quick) =
                    (Quantiser::new(step, highest), vec![7; floats.len()], vec![7; floats.len()]);
                let clamped = quantiser.values(&values, &mut words);
                let was_quick = quantiser.floats_in_range(bytemuck::cast_slice(floats), &mut quick);
                words == expected
                    && clamped == values.iter().zip(&expected).filter(is_lossy).count() as u64
                    && was_quick == values.iter().all(|value| (value / step).abs() <= highest.into())
                    && (!was_quick || quick == expected)
            })
        }
        seeded().quickcheck(property as fn(_, _, _, _) -> bool);
    }

    #[test]
    fn ranges_agree_with_the_scalar_version() {
        fn property(words: Vec<u32>) -> bool {
            let (floats, signed) =
                (words.iter().map(|&word| f32::from_bits(word)), words.iter().map(|&word| word as i32));
            let peak = largest_magnitude(&words);
            let is_right = if floats.clone().all(f32::is_finite) {
                peak == floats.map(f32::abs).fold(0.0, f32::max)
            } else {
                !peak.is_finite()
            };
            let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
            is_right
                && largest_magnitude_in(&bytes).to_bits() == peak.to_bits()
                && signed_range(&words) == (signed.clone().min().unwrap_or(0), signed.max().unwrap_or(0))
        }
        seeded().quickcheck(property as fn(_) -> bool);
    }

    #[test]
    fn interleaving_agrees_with_the_scalar_version() {
        fn property(width: u8, frames: u16, seed: u64) -> bool {
            let (width, frames, mut random) =
                (usize::from(width % 23) + 1, usize::from(frames % 700), fastrand::Rng::with_seed(seed));
            let planes: Vec<Vec<u32>> = (0..width).map(|_| (0..frames).map(|_| random.u32(..)).collect()).collect();
            let planes: Vec<_> = planes.iter().map(Vec::as_slice).collect();
            let in_order = || (0..frames).flat_map(|frame| planes.iter().map(move |plane| plane[frame]));
            let (mut short, mut long) = (vec![0; 2 * width * frames], vec![0; 4 * width * frames]);
            interleave::<2>(&planes, &mut short);
            interleave::<4>(&planes, &mut long);
            short.into_iter().eq(in_order().flat_map(|word| (word as u16).to_le_bytes()))
                && long.into_iter().eq(in_order().flat_map(u32::to_le_bytes))
        }
        seeded().quickcheck(property as fn(_, _, _) -> bool);
    }
}
