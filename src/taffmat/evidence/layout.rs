//! Whether the data has scans of the size that a borrowed header says. Samples are most like their own series'.

use crate::error::Result;
use crate::io::Source;
use crate::taffmat::description::{Description, SampleType};

/// The most words in a scan that is tried.
const WIDEST: usize = 128;
/// So many stretches of so many words are looked at.
const STRETCHES: u64 = 8;
const WORDS: u64 = 4096;
/// Bits that a step grows by, at the least, when a smooth signal's samples are twice as far apart.
const SMOOTH: f64 = 0.25;
/// Bits by which steps must shrink for an unrelated size of scan to be believed.
const MUCH_SMALLER: f64 = 1.5;

/// Stretches of words, as integers, each starting with a scan.
struct Stretches {
    words: Vec<Vec<i64>>,
    scan: usize,
}

fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

impl Stretches {
    /// For each word of a scan, the mean bits of its step to the word `lag` later.
    fn bits(&self, lag: usize) -> Vec<f64> {
        let (mut bits, mut scans) = (vec![0.0; self.scan], 0.0_f64);
        for words in &self.words {
            for (scan, later) in
                words.chunks_exact(self.scan).zip(words[lag.min(words.len())..].chunks_exact(self.scan))
            {
                for (bits, (word, later)) in bits.iter_mut().zip(scan.iter().zip(later)) {
                    *bits += f64::from((word.abs_diff(*later) + 1).ilog2());
                }
                scans += 1.0;
            }
        }
        bits.into_iter().map(|sum| sum / scans.max(1.0)).collect()
    }

    /// How many bits `lag` saves where it saves fewest. Series that carry one signal save many, but not everywhere.
    fn saving(&self, own: &[f64], lag: usize) -> f64 {
        let saved: Vec<_> = own.iter().zip(self.bits(lag)).map(|(own, other)| own - other).collect();
        saved.chunks(common_divisor(self.scan, lag)).map(mean).fold(f64::MAX, f64::min)
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The bytes in a scan, if the samples clearly show another size than the description has.
pub(in crate::taffmat) fn other_scan_size(data: &Source, description: &Description) -> Result<Option<u64>> {
    let (word, scan) = (description.sample_type.size(), description.scan_bytes());
    let is_too_short = data.len() < WORDS * word || description.scan_words() > WIDEST as u64;
    if is_too_short || description.is_sequential || description.sample_type == SampleType::Double {
        return Ok(None);
    }
    let stretch = |index: u64| -> Result<Vec<i64>> {
        let start = (data.len() - WORDS * word) / STRETCHES * index / scan * scan;
        let bytes = data.read(start..start + WORDS * word)?;
        Ok(match description.sample_type {
            SampleType::Integer => bytes.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word).into()).collect(),
            _ => bytes.as_chunks().0.iter().map(|&word| i32::from_le_bytes(word).into()).collect(),
        })
    };
    let words = (0..STRETCHES).map(stretch).collect::<Result<_>>()?;
    let stretches = Stretches { words, scan: description.scan_words() as usize };
    let own = stretches.bits(stretches.scan);
    // Smooth steps show that the scan is the true one or a multiple of it, though a tone's period may be smoother.
    let is_smooth = mean(&stretches.bits(2 * stretches.scan)) > mean(&own) + SMOOTH;
    let rivals = (1..=WIDEST).filter(|&lag| !is_smooth || stretches.scan.is_multiple_of(lag));
    let savings: Vec<_> = rivals.map(|lag| (lag, stretches.saving(&own, lag))).collect();
    let best = savings.iter().map(|(_, saving)| *saving).fold(0.0, f64::max);
    let least = (best - SMOOTH).max(if is_smooth { SMOOTH } else { MUCH_SMALLER });
    Ok(savings.iter().find(|(_, saving)| *saving >= least).map(|(lag, _)| *lag as u64 * word))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::evidence::fixtures::{description, hiss, scans, tones, widened};

    fn size_shown(bytes: &[u8], description: &Description) -> Option<u64> {
        other_scan_size(&Source::memory("a.dat", widened(bytes, description.sample_type)), description).unwrap()
    }

    #[test]
    fn steps_are_measured_in_bits_for_each_word_of_a_scan() {
        let stretches = Stretches { words: vec![vec![0, 0, 1, 7, 8, 7]], scan: 2 };
        assert_eq!([2, 4, 6].map(|lag| stretches.bits(lag)), [[2.0, 1.5], [3.0, 3.0], [0.0, 0.0]]);
        assert_eq!([stretches.saving(&[5.0, 2.5], 2), stretches.saving(&[5.0, 2.5], 1)], [2.0, 1.5]);
        assert_eq!([(12, 18), (7, 3), (4, 8)].map(|(a, b)| common_divisor(a, b)), [6, 1, 4]);
    }

    #[test]
    fn three_series_are_not_taken_for_another_number() {
        let bytes = tones(3, 4000);
        let shown = |columns| size_shown(&bytes, &description(SampleType::Integer, columns));
        assert_eq!([1, 2, 3, 4, 6, 128, 129].map(shown), [Some(6), Some(6), None, Some(6), Some(6), Some(6), None]);
        assert_eq!(size_shown(&bytes, &description(SampleType::Long, 2)), Some(12));
    }

    #[test]
    fn a_silent_start_does_not_hide_the_size() {
        let bytes = [vec![0; 12_000], tones(3, 20_000)].concat();
        assert_eq!(size_shown(&bytes, &description(SampleType::Integer, 2)), Some(6));
    }

    #[test]
    fn data_that_cannot_tell_contradicts_no_header() {
        let (bytes, two) = (tones(3, 4000), description(SampleType::Integer, 2));
        assert_eq!([8190, 8192].map(|size| size_shown(&bytes[..size], &two)), [None, Some(6)]);
        assert_eq!(size_shown(&hiss(3, 4000), &two), None);
        assert_eq!(size_shown(&bytes, &description(SampleType::Double, 2)), None);
        assert_eq!(size_shown(&bytes, &Description { is_sequential: true, ..two.clone() }), None);
        let exact_period = scans(2, 4000, |scan, column| {
            [9000.0, 700.0][column] * libm::sin(std::f64::consts::TAU * scan as f64 / 40.0)
        });
        assert_eq!(size_shown(&exact_period, &two), None);
    }
}
