//! What a header says about its data file: the series, and where their samples lie.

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
}

#[derive(Debug, Clone, PartialEq)]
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
    pub(super) fn scan_bytes(&self) -> u64 {
        self.series.iter().map(|series| series.per_scan).sum::<u64>() * self.sample_type.size()
    }

    /// In sequential data, the samples before a series.
    pub(super) fn samples_before(&self, series: usize) -> u64 {
        self.series[..series].iter().map(|series| series.per_scan * self.scans).sum()
    }
}
