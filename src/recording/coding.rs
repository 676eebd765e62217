use crate::io::vectorised;

/// How a channel's 32-bit words become values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Coding {
    Float {
        slope: f64,
        offset: f64,
    },
    /// Two words for each sample, the low one first.
    Double {
        slope: f64,
        offset: f64,
    },
    /// A converter's signed count, from a file whose words have 16 or 32 bits.
    Integer {
        is_wide: bool,
        slope: f64,
        offset: f64,
    },
    /// Logic levels: the whole word, or its bits 8 to 23.
    Digital {
        is_wide: bool,
    },
}

impl Coding {
    /// Floats in engineering units.
    pub(crate) const FLOAT: Self = Self::Float { slope: 1.0, offset: 0.0 };
    /// Doubles in engineering units.
    pub(crate) const DOUBLE: Self = Self::Double { slope: 1.0, offset: 0.0 };

    pub(crate) fn words_of_double(value: f64) -> [u32; 2] {
        [value.to_bits() as u32, (value.to_bits() >> 32) as u32]
    }

    /// The word that a TEAC recorder gives 100% of its input range.
    pub(crate) fn full_scale_word(is_wide: bool) -> f64 {
        if is_wide { 6_400_000.0 } else { 25000.0 }
    }

    pub(crate) fn words_per_sample(self) -> usize {
        if matches!(self, Self::Double { .. }) { 2 } else { 1 }
    }

    pub(crate) fn is_digital(self) -> bool {
        matches!(self, Self::Digital { .. })
    }

    /// The distance between neighbouring values, where it is fixed.
    pub(crate) fn step(self) -> f64 {
        if let Self::Integer { slope, .. } = self { slope.abs() } else { 0.0 }
    }

    pub(crate) fn decode(self, words: &[u32], values: &mut [f64]) {
        #[inline(always)]
        fn each(words: &[u32], values: &mut [f64], value: impl Fn(u32) -> f64) {
            values.iter_mut().zip(words).for_each(|(place, &word)| *place = value(word));
        }
        #[inline(always)]
        fn each_double(words: &[u32], values: &mut [f64], value: impl Fn(f64) -> f64) {
            for (place, [low, high]) in values.iter_mut().zip(words.as_chunks().0) {
                *place = value(f64::from_bits(u64::from(*high) << 32 | u64::from(*low)));
            }
        }
        vectorised(
            #[inline(always)]
            || match self {
                // Apart, so that a negative zero stays one.
                Self::FLOAT => each(words, values, |word| f32::from_bits(word).into()),
                Self::Float { slope, offset } => {
                    each(words, values, |word| f64::from(f32::from_bits(word)) * slope + offset)
                }
                Self::Integer { slope, offset, .. } => {
                    each(words, values, |word| f64::from(word as i32) * slope + offset)
                }
                Self::Digital { is_wide: true } => each(words, values, f64::from),
                Self::Digital { is_wide: false } => each(words, values, |word| ((word >> 8) & 0xffff).into()),
                Self::DOUBLE => each_double(words, values, |double| double),
                Self::Double { slope, offset } => each_double(words, values, |double| double * slope + offset),
            },
        );
    }
}
