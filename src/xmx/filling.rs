//! What damage leaves in the place of samples.

use crate::recording::HUGE;

/// No measurement, in any units, has a magnitude outside this range, other than zero.
const MEASURABLE: std::ops::Range<f32> = 1e-18..HUGE;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Filling {
    /// One byte, over and over: 0 from a dead sector, 0xff from erased flash.
    Byte(u8),
    Text,
    Noise,
    /// Samples that belong elsewhere, or bytes that cannot be told from them.
    Samples,
}

impl Filling {
    /// One byte or text, if that is what all these bytes are.
    pub(super) fn plain(bytes: &[u8]) -> Option<Self> {
        let first = *bytes.first()?;
        if bytes.iter().fold(0, |differences, byte| differences | (byte ^ first)) == 0 {
            return Some(Self::Byte(first));
        }
        // A level whose four bytes happen to be letters is no text.
        let is_text = bytes.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
        (is_text && bytes.iter().zip(&bytes[bytes.len().min(4)..]).filter(|(a, b)| a != b).count() > bytes.len() / 2)
            .then_some(Self::Text)
    }

    pub(super) fn is_no_signal(self) -> bool {
        self != Self::Samples
    }

    pub(super) fn of(bytes: &[u8]) -> Self {
        let words = bytes.as_chunks().0;
        let absurd = words.iter().filter(|&&word| is_absurd(f32::from_le_bytes(word))).count();
        Self::plain(bytes).unwrap_or(if 4 * absurd >= words.len() { Self::Noise } else { Self::Samples })
    }
}

/// Whether a float is too large or too small for a measurement, or no number.
#[inline]
pub(super) fn is_absurd(value: f32) -> bool {
    value != 0.0 && !MEASURABLE.contains(&value.abs())
}

/// Whether it is too large for one, or no number.
#[inline]
pub(super) fn is_huge(value: f32) -> bool {
    value.is_nan() || value.abs() >= MEASURABLE.end
}
