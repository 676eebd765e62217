//! What damage leaves in the place of samples, and how that is told from them.
//!
//! Floats give themselves away by their magnitude, so a few are enough. Integers may have any value, so it takes a whole
//! sector and other tests. The two ways do not always agree.

use std::ops::Range;

use super::disk::SECTOR;

/// No measurement, in any units, has this magnitude.
pub(crate) const HUGE: f32 = 1e18;
/// Nor has one any other outside this range, but for zero.
const MEASURABLE: Range<f32> = 1e-18..HUGE;
/// Different characters in a sector of text, at even and at odd offsets. A level that spells a letter has fewer.
const FEWEST_CHARACTERS: u32 = 5;

/// A kind of bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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

impl Content {
    /// Whether it is fill, text or noise.
    pub(crate) fn is_junk(self) -> bool {
        self != Self::Samples
    }

    /// Of bytes that should be 32-bit floats.
    pub(crate) fn of_floats(bytes: &[u8]) -> Self {
        let words = bytes.as_chunks().0;
        let absurd = words.iter().filter(|&&word| is_absurd(f32::from_le_bytes(word))).count();
        Self::fill_or_text(bytes).unwrap_or(if 4 * absurd >= words.len() { Self::Noise } else { Self::Samples })
    }

    /// The same, if all of them are one byte, or text.
    pub(crate) fn fill_or_text(bytes: &[u8]) -> Option<Self> {
        let first = *bytes.first()?;
        if bytes.iter().fold(0, |differences, byte| differences | (byte ^ first)) == 0 {
            return Some(Self::Fill(first));
        }
        // A level whose four bytes happen to be letters is no text.
        let varies =
            || bytes.iter().zip(&bytes[bytes.len().min(4)..]).filter(|(a, b)| a != b).count() > bytes.len() / 2;
        (is_printable(bytes) && varies()).then_some(Self::Text)
    }

    /// Of the sector with which `bytes` start, which should be words and scans of so many bytes. `None` for samples.
    pub(crate) fn junk_in_sector(bytes: &[u8], word: usize, scan: usize) -> Option<Self> {
        let sector = &bytes[..bytes.len().min(SECTOR as usize)];
        let (&first, rest) = sector.split_first()?;
        if rest.last().is_none_or(|&last| last == first) && *rest == sector[..rest.len()] {
            return Some(Self::Fill(first));
        }
        // One test of many bytes spares most sectors a loop whose end cannot be predicted.
        if sector.first_chunk::<32>().is_some_and(|head| head.is_ascii()) && is_text(sector) {
            return Some(Self::Text);
        }
        (leaps(bytes, word, scan) && is_noise(sector, word)).then_some(Self::Noise)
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

fn is_printable(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
}

fn is_text(sector: &[u8]) -> bool {
    let kinds =
        |first: usize| sector[first..].iter().step_by(2).fold(0_u128, |seen, byte| seen | 1 << byte).count_ones();
    is_printable(sector) && kinds(0).min(kinds(1)) >= FEWEST_CHARACTERS
}

/// Whether a few words' highest bytes leap from one scan to the next. That spares most sectors the test for noise.
fn leaps(bytes: &[u8], word: usize, scan: usize) -> bool {
    const WORDS: usize = 16;
    const LEAP: u8 = 16;
    let later = bytes.get(scan..).unwrap_or_default();
    let highest = (word - 1..later.len().min(WORDS * word)).step_by(word);
    2 * highest.filter(|&at| (bytes[at].wrapping_sub(later[at]) as i8).unsigned_abs() >= LEAP).count() >= WORDS
}

/// Whether each byte of a word takes about as many values as a random one. In a signal the highest seldom does, and
/// in torn words some other.
fn is_noise(sector: &[u8], word: usize) -> bool {
    // Four standard deviations below what so many random bytes give.
    let fewest = match word {
        2 => 140,
        4 => 85,
        _ => 45,
    };
    let kinds = |byte: usize| {
        let mut seen = [false; 256];
        sector.chunks_exact(word).for_each(|word| seen[usize::from(word[byte])] = true);
        seen.iter().filter(|&&is_seen| is_seen).count()
    };
    (0..word).rev().all(|byte| kinds(byte) >= fewest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_has_five_characters_at_even_and_at_odd_offsets() {
        let sectors: [&[u8]; 5] = [b"a1b2c3d4e5", b"a1b2c3d4e4", b"a1b2c3d4d5", b"a1b2c3d4e\n", b"a1b2c3d4e5\0"];
        assert_eq!(sectors.map(is_text), [true, false, false, true, false]);
    }

    #[test]
    fn noise_has_many_values_in_every_byte_of_a_word() {
        for (word, fewest) in [(2, 140), (4, 85), (8, 45)] {
            let sector = |poor_byte: usize| -> Vec<u8> {
                (0..512).map(|at| (at / word % (fewest - usize::from(at % word == poor_byte))) as u8).collect()
            };
            assert_eq!([word, 0, word - 1].map(|byte| is_noise(&sector(byte), word)), [true, false, false], "{word}");
        }
    }

    #[test]
    fn half_of_the_first_words_must_leap() {
        let leaping = |first: usize, count: usize, height: i16| {
            let word = |scan: usize| ((scan.saturating_sub(first).min(count) % 2) as i16 * height).to_le_bytes();
            leaps(&Vec::from_iter((0..100).flat_map(word)), 2, 2)
        };
        assert_eq!([leaping(0, 8, 4096), leaping(0, 7, 4096), leaping(0, 99, 4095)], [true, false, false]);
        assert_eq!([leaping(8, 99, 4096), leaping(9, 99, 4096)], [true, false]);
    }
}
