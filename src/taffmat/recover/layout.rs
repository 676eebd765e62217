//! Whether the data has words and scans of the sizes that a borrowed header says. Samples are most like their own
//! series'.

use super::word_halves::WordHalves;
use crate::findings::Result;
use crate::io::Source;
use crate::taffmat::description::{Description, SampleType};

/// The most words in a scan that is tried.
const WIDEST: usize = 128;
/// So many stretches of so many words are looked at.
const STRETCHES: u64 = 8;
const WORDS: u64 = 4096;
/// A difference of fewer bits between mean steps may be chance.
const SLIGHT: f64 = 0.2;
/// Bits by which steps must shrink for a longer scan to be believed on that ground alone.
const MUCH_SMALLER: f64 = 1.5;
/// Bits by which the steps between neighbours exceed their own, if they are plainly different series.
const DISTINCT: f64 = 3.0;
/// Bits by which the steps of a longer scan's words must differ, for them to be different series.
const UNEVEN: f64 = 0.3;

/// Stretches of words, as integers, each starting with a scan.
struct WordSamples {
    words: Vec<Vec<i64>>,
    scan: usize,
}

fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

fn bits_of(step: i64) -> f64 {
    (step.unsigned_abs() + 1).ilog2().into()
}

impl WordSamples {
    /// The data must have a stretch's length.
    fn of(data: &Source, word: u64, scan: usize) -> Result<Self> {
        let stretch = |index: u64| -> Result<Vec<i64>> {
            let start = (data.len() - WORDS * word) / STRETCHES * index;
            let start = start - start % (scan as u64 * word);
            let bytes = data.read(start..start + WORDS * word)?;
            Ok(match word {
                2 => bytes.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word).into()).collect(),
                _ => bytes.as_chunks().0.iter().map(|&word| i32::from_le_bytes(word).into()).collect(),
            })
        };
        Ok(Self { words: (0..STRETCHES).map(stretch).collect::<Result<_>>()?, scan })
    }

    /// One word of each scan, stretch by stretch.
    fn column(&self, index: usize) -> impl Iterator<Item = Vec<i64>> {
        self.words.iter().map(move |words| words[index..].iter().step_by(self.scan).copied().collect())
    }

    /// Whether some series' steps change by less than they measure, which those between unrelated series do not.
    fn is_smooth(&self) -> bool {
        (0..self.scan).any(|index| {
            let steps = |values: Vec<i64>| values.array_windows().map(|&[a, b, c]| (c - b, c - 2 * b + a)).collect();
            let steps: Vec<(i64, i64)> = self.column(index).flat_map(|values| -> Vec<_> { steps(values) }).collect();
            let power: f64 = steps.iter().map(|&(step, change)| (step as f64).powi(2) - (change as f64).powi(2)).sum();
            // A sawtooth has most of its power in its few edges.
            let bits: Vec<_> = steps.iter().map(|&(step, change)| bits_of(step) - bits_of(change)).collect();
            power > 0.0 || mean(&bits) > MUCH_SMALLER
        })
    }

    /// The words in a scan, if those that far apart are as close as a series' own, and others are not. Noise on levels
    /// has steps of one size at every multiple of its scan.
    fn repeating_part(&self, own: &[f64]) -> Option<usize> {
        let are_distinct = self.saving(own, 1) < -DISTINCT;
        (2..self.scan)
            .find(|&lag| are_distinct && self.scan.is_multiple_of(lag) && self.saving(own, lag) > -SLIGHT / 2.0)
    }

    /// By how many bits the steps differ among words that would be one series, if scans had `other` words.
    fn unevenness(&self, other: usize) -> f64 {
        let (bits, series) = (self.bits(self.scan), common_divisor(self.scan, other));
        let deviation = |first: usize| {
            let own: Vec<_> = bits[first..].iter().step_by(series).copied().collect();
            let middle = mean(&own);
            mean(&own.iter().map(|bits| (bits - middle).abs()).collect::<Vec<_>>())
        };
        mean(&(0..series).map(deviation).collect::<Vec<_>>())
    }

    /// For each word of a scan, the mean bits of its step to the word `lag` later.
    fn bits(&self, lag: usize) -> Vec<f64> {
        let (mut bits, mut scans) = (vec![0.0; self.scan], 0.0_f64);
        for words in &self.words {
            for (scan, later) in
                words.chunks_exact(self.scan).zip(words[lag.min(words.len())..].chunks_exact(self.scan))
            {
                for (bits, (word, later)) in bits.iter_mut().zip(scan.iter().zip(later)) {
                    *bits += bits_of(later - word);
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

/// What the samples show in the place of a description's sizes, in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OtherLayout {
    Word(u64),
    Scan(u64),
}

/// `None` unless the samples clearly contradict the description.
pub(crate) fn other_layout(data: &Source, description: &Description) -> Result<Option<OtherLayout>> {
    if description.sample_type.is_integer()
        && let Some(word) = word_size(data)?.filter(|&word| word != description.sample_type.size())
    {
        return Ok(Some(OtherLayout::Word(word)));
    }
    Ok(other_scan_size(data, description)?.map(OtherLayout::Scan))
}

/// The bytes in an integer, if the samples show it.
fn word_size(data: &Source) -> Result<Option<u64>> {
    let long = SampleType::Long.size();
    if data.len() < WORDS * long {
        return Ok(None);
    }
    let unsorted = WordSamples::of(data, long, 1)?;
    let steps: Vec<_> = (1..=WIDEST).map(|lag| unsorted.bits(lag)[0]).collect();
    let least = steps.iter().copied().fold(f64::MAX, f64::min);
    let stretches = WordSamples::of(data, long, 1 + steps.iter().take_while(|&&bits| bits > least + SLIGHT).count())?;
    let columns: Vec<_> = (0..stretches.scan).map(|index| WordHalves::of(stretches.column(index))).collect();
    Ok(WordHalves::sample_type(&columns).map(SampleType::size))
}

/// The bytes in a scan, if the samples clearly show another size than the description has.
fn other_scan_size(data: &Source, description: &Description) -> Result<Option<u64>> {
    let word = description.sample_type.size();
    let scan = if description.is_sequential { 1 } else { description.scan_words() as usize };
    if data.len() < WORDS * word || scan > WIDEST || description.sample_type == SampleType::Double {
        return Ok(None);
    }
    let stretches = WordSamples::of(data, word, scan)?;
    // Smooth steps show that the scan is the true one or a multiple of it, though a tone's period may be smoother.
    let (own, is_smooth) = (stretches.bits(scan), stretches.is_smooth());
    let rivals = (1..=WIDEST).filter(|&lag| !is_smooth || scan.is_multiple_of(lag));
    let savings: Vec<_> = rivals.map(|lag| (lag, stretches.saving(&own, lag))).collect();
    let least = savings.iter().map(|(_, saving)| saving - SLIGHT).fold(SLIGHT, f64::max);
    let Some(&(lag, saving)) = savings.iter().find(|(_, saving)| *saving >= least) else {
        return Ok(stretches.repeating_part(&own).map(|lag| lag as u64 * word));
    };
    // A resonance makes later samples alike too, but leaves all of them with steps of one size.
    let is_shown = scan.is_multiple_of(lag)
        || saving >= MUCH_SMALLER
        || WordSamples::of(data, word, lag)?.unevenness(scan) >= UNEVEN;
    Ok(is_shown.then_some(lag as u64 * word))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{description, hiss, scans, tones, widened};

    fn size_shown(bytes: &[u8], description: &Description) -> Option<u64> {
        other_scan_size(&Source::memory("a.dat", widened(bytes, description.sample_type)), description).unwrap()
    }

    #[test]
    fn steps_are_measured_in_bits_for_each_word_of_a_scan() {
        let stretches = WordSamples { words: vec![vec![0, 0, 1, 7, 8, 7]], scan: 2 };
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
        assert_eq!(size_shown(&bytes, &Description { is_sequential: true, ..two.clone() }), Some(6));
        let exact_period = scans(2, 4000, |scan, column| {
            [9000.0, 700.0][column] * libm::sin(std::f64::consts::TAU * scan as f64 / 40.0)
        });
        assert_eq!(size_shown(&exact_period, &two), None);
    }
}
