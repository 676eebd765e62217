//! What a header says about its data file: the series, and where their samples lie.

use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SampleType {
    Integer,
    Long,
    Float,
    Double,
}

impl SampleType {
    pub(super) const ALL: [Self; 4] = [Self::Integer, Self::Long, Self::Float, Self::Double];

    pub(super) fn keyword(self) -> &'static str {
        ["INTEGER", "LONG", "FLOAT", "DOUBLE"][self as usize]
    }

    pub(super) fn size(self) -> u64 {
        [2, 4, 4, 8][self as usize]
    }

    pub(super) fn is_integer(self) -> bool {
        matches!(self, Self::Integer | Self::Long)
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Series {
    pub(super) name: String,
    pub(super) units: String,
    pub(super) slope: f64,
    pub(super) offset: f64,
    /// Its samples in each scan: the first one's word, the distance to the next, and how many.
    pub(super) first_word: u64,
    pub(super) stride: u64,
    pub(super) per_scan: u64,
}

/// The time of the first sample.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Start {
    pub(super) exact: f64,
    /// What `X_OFFSET` says, and the worth of its last digit.
    pub(super) printed: f64,
    pub(super) last_digit: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Description {
    pub(super) series: Vec<Series>,
    /// Scans per second; NaN if unknown.
    pub(super) rate: f64,
    pub(super) sample_type: SampleType,
    pub(super) is_sequential: bool,
    /// The scans that the data is laid out for. Sequential data that is cut short lacks the end of some series.
    pub(super) scans: u64,
    pub(super) start: Start,
}

impl Description {
    pub(super) fn scan_words(&self) -> u64 {
        self.series.iter().map(|series| series.per_scan).sum()
    }

    pub(super) fn scan_bytes(&self) -> u64 {
        self.scan_words() * self.sample_type.size()
    }

    /// Whether data of this size has a whole scan or more behind `end`.
    pub(super) fn has_surplus(&self, size: u64, end: u64) -> bool {
        size.saturating_sub(end) >= self.scan_bytes()
    }

    /// In sequential data, the samples before a series.
    pub(super) fn samples_before(&self, series: usize) -> u64 {
        self.series[..series].iter().map(|series| series.per_scan * self.scans).sum()
    }

    /// Where a sample of a series starts in the data.
    pub(super) fn offset_of(&self, series: usize, sample: u64) -> u64 {
        let Series { first_word, stride, per_scan, .. } = self.series[series];
        let word = match self.is_sequential {
            true => self.samples_before(series) + sample,
            false => sample / per_scan * self.scan_words() + first_word + sample % per_scan * stride,
        };
        word * self.sample_type.size()
    }

    /// The samples of a series that have a byte in a range of the data.
    pub(super) fn samples_in(&self, series: usize, bytes: &Range<u64>) -> Range<u64> {
        let (Series { first_word, stride, per_scan, .. }, size) = (&self.series[series], self.sample_type.size());
        let (earlier, scan) =
            if self.is_sequential { (self.samples_before(series), 1) } else { (0, self.scan_words()) };
        let before = |word: u64| match self.is_sequential {
            true => word.saturating_sub(earlier),
            false => {
                word / scan * per_scan + (word % scan).saturating_sub(*first_word).div_ceil(*stride).min(*per_scan)
            }
        };
        let [start, end] =
            [bytes.start / size, bytes.end.div_ceil(size)].map(|word| before(word).min(self.scans * per_scan));
        start..end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three scans of two fast series, whose samples alternate, and a slow one.
    fn two_rates(is_sequential: bool) -> Description {
        let places = [(0, 2, 3), (1, 2, 3), (6, 1, 1)];
        let series = places.map(|(first_word, stride, per_scan)| Series {
            slope: 1.0,
            first_word,
            stride,
            per_scan,
            ..Series::default()
        });
        let (sample_type, start) = (SampleType::Long, Start::default());
        Description { series: series.into(), rate: 1.0, sample_type, is_sequential, scans: 3, start }
    }

    #[test]
    fn a_sample_lies_at_its_word_of_its_scan_or_behind_the_series_before() {
        let places = [(0, 2), (1, 5), (2, 2)];
        assert_eq!(places.map(|(series, sample)| two_rates(false).offset_of(series, sample)), [16, 48, 80]);
        assert_eq!(places.map(|(series, sample)| two_rates(true).offset_of(series, sample)), [8, 56, 80]);
    }

    #[test]
    fn the_samples_in_a_range_are_those_with_a_byte_in_it() {
        for description in [false, true].map(two_rates) {
            for (series, count) in [9, 9, 3].into_iter().enumerate() {
                for bytes in (0..90).flat_map(|start| (start + 1..90).map(move |end| start..end)) {
                    let has_a_byte = |&sample: &u64| {
                        let offset = description.offset_of(series, sample);
                        offset < bytes.end && bytes.start < offset + 4
                    };
                    assert!(
                        description.samples_in(series, &bytes).eq((0..count).filter(has_a_byte)),
                        "{series} {bytes:?}"
                    );
                }
            }
        }
    }
}
