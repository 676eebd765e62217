//! What damage leaves in the place of samples, and how that is told from them.

use std::ops::Range;

/// No measurement, in any units, has this magnitude.
pub(crate) const HUGE: f32 = 1e18;
/// Nor has one any other outside this range, but for zero.
const MEASURABLE: Range<f32> = 1e-18..HUGE;
/// Different characters that text has at each byte of a word. A signal's highest byte has fewer, if its lowest is text.
const FEWEST_CHARACTERS: usize = 5;

/// A kind of bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Content {
    /// One byte, over and over: 0 from a dead sector, 0xff from erased flash.
    Fill(u8),
    /// Letters, digits and white space, as of a log.
    Text,
    /// Random bytes, as of a compressed file.
    Noise,
    /// Samples that may belong elsewhere, or bytes that cannot be told from them.
    Samples,
}

/// What some bytes should hold.
#[derive(Debug, Clone, Copy)]
pub(crate) enum WordType {
    /// Of 32 bits. Noise gives itself away by their magnitudes, so a few are enough.
    Floats,
    /// Words of so many bytes that may have any value. It takes a whole sector to tell noise.
    Any(usize),
}

impl Content {
    /// Whether it is fill, text or noise.
    pub(crate) fn is_junk(self) -> bool {
        self != Self::Samples
    }

    /// Of bytes that should be 32-bit floats.
    pub(crate) fn of_floats(bytes: &[u8]) -> Self {
        Self::of(bytes, WordType::Floats)
    }

    /// Of up to a sector of bytes.
    #[inline(never)] // Few sectors get here, and it would slow the loops over all of them.
    pub(crate) fn of(bytes: &[u8], words: WordType) -> Self {
        match bytes {
            [first, rest @ ..] if *rest == bytes[..rest.len()] => Self::Fill(*first),
            _ if is_text(bytes) => Self::Text,
            _ if is_noise(bytes, words) => Self::Noise,
            _ => Self::Samples,
        }
    }
}

/// Whether a float is too large or too small for a measurement, or no number.
#[inline]
pub(crate) fn is_absurd(value: f32) -> bool {
    value != 0.0 && !MEASURABLE.contains(&value.abs())
}

/// Whether it is too large for one, or no number.
#[inline]
pub(crate) fn is_huge(value: f32) -> bool {
    value.is_nan() || value.abs() >= HUGE
}

/// Whether each byte of a word of this size takes so many values. The highest is asked first, since it seldom does.
fn varies(bytes: &[u8], word: usize, fewest: usize) -> bool {
    (0..word).rev().all(|byte| {
        let mut seen = [false; 256];
        bytes.chunks_exact(word).for_each(|word| seen[usize::from(word[byte])] = true);
        seen.iter().filter(|&&is_seen| is_seen).count() >= fewest
    })
}

fn is_text(bytes: &[u8]) -> bool {
    let is_printable = bytes.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    is_printable && !bytes.is_empty() && varies(bytes, 4, FEWEST_CHARACTERS.min(bytes.len().div_ceil(8)))
}

fn outer_words(bytes: &[u8], word: usize) -> usize {
    let is_outer =
        |(index, &byte): (usize, &u8)| u16::from((index & (word - 1) == word - 1) & (byte.wrapping_add(64) >= 128));
    bytes.iter().enumerate().map(is_outer).fold(0, u16::wrapping_add).into()
}

fn is_noise(bytes: &[u8], words: WordType) -> bool {
    match words {
        // Half of all random floats are absurd. A repair's own NaN is no noise.
        WordType::Floats => {
            let floats = bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word));
            4 * floats.filter(|&value| is_absurd(value) && value.to_bits() != f32::NAN.to_bits()).count()
                >= bytes.len() / 4
        }
        // Half of all random words lie in the outer half of their range, and few samples do.
        WordType::Any(word) if 3 * outer_words(bytes, word) < bytes.len() / word => false,
        // Four standard deviations below what a sector of random bytes gives.
        WordType::Any(2) => varies(bytes, 2, 140),
        WordType::Any(4) => varies(bytes, 4, 85),
        WordType::Any(word) => varies(bytes, word, 45),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fill_text_and_noise_are_told_from_samples_of_any_type() {
        let mut random = fastrand::Rng::with_seed(1);
        let noise: Vec<_> = (0..512).map(|_| random.u8(..)).collect();
        let text = &b"The tape was changed at noon.\r\n".repeat(17)[..512];
        let tone = |n: u16| libm::sin(0.3 * f64::from(n));
        let floats: Vec<_> = (0..128).flat_map(|n| (tone(n) as f32).to_le_bytes()).collect();
        let integers: Vec<_> = (0..256).flat_map(|n| ((9000.0 * tone(n)) as i16).to_le_bytes()).collect();
        // A level whose bytes happen to be letters.
        let level: Vec<_> = (0..128).flat_map(|n| [b'a' + n % 7, b'k', b'H', b'B']).collect();
        for (words, samples) in [(WordType::Floats, floats), (WordType::Any(2), integers)] {
            let sectors = [&[0xe5; 512], text, &noise, &samples, &level];
            let expected = [Content::Fill(0xe5), Content::Text, Content::Noise, Content::Samples, Content::Samples];
            assert_eq!(sectors.map(|sector| Content::of(sector, words)), expected, "{words:?}");
        }
    }
}
