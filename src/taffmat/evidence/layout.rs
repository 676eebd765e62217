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
