//! Spans of time, and the samples in them.

use std::ops::Range;

/// A time this close to a sample's, in samples, is that sample's: 0.1 s and 204.8 Hz have no exact floats.
const SAME_SAMPLE: f64 = 1e-6;

/// The times with `from` ≤ time < `to`, in seconds from time zero. An open end is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Span {
    pub(crate) from: f64,
    pub(crate) to: f64,
}

impl Span {
    pub(crate) fn later_by(self, seconds: f64) -> Self {
        Self { from: self.from + seconds, to: self.to + seconds }
    }
}

/// What an excerpt was cut from, which a header's counts and a voice memo still refer to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Excerpt {
    pub(crate) asked: Span,
    pub(crate) whole: Span,
}

/// A time in samples from time zero: a whole number, unless it lies between two samples.
pub(crate) fn in_samples(seconds: f64, rate: f64) -> f64 {
    let (exact, whole) = (seconds * rate, (seconds * rate).round());
    if (whole - exact).abs() < SAME_SAMPLE.max(4.0 * f64::EPSILON * exact.abs()) { whole } else { exact }
}

/// The time of a sample, where the first is at `start`. Counting from time zero makes that time exactly 0.
pub(crate) fn time_of_sample(start: f64, rate: f64, index: u64) -> f64 {
    (in_samples(start, rate) + index as f64) / rate
}

/// Which of `count` samples, the first of them at `start`, lie in a span.
pub(crate) fn samples_within(span: Span, start: f64, rate: f64, count: u64) -> Range<u64> {
    let first_from = |time: f64| {
        let index = (in_samples(time, rate) - in_samples(start, rate) - SAME_SAMPLE).ceil();
        (index as u64).min(count)
    };
    first_from(span.from)..first_from(span.to).max(first_from(span.from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_holds_its_first_time_and_not_its_last() {
        let within = |from, to, start, rate| samples_within(Span { from, to }, start, rate, 10_000);
        assert_eq!(within(0.1, 0.3, -0.85, 1000.0), 950..1150);
        assert_eq!(within(10.0, 15.0, 0.0, 204.8), 2048..3072);
        assert_eq!(within(0.0005, 0.0025, 0.0, 1000.0), 1..3);
        assert_eq!(within(0.0, 0.002, -0.0005, 1000.0), 1..3);
        assert_eq!(within(f64::NEG_INFINITY, f64::INFINITY, 5.0, 1.0), 0..10_000);
        assert!(within(3.0, 2.0, 0.0, 1000.0).is_empty());
    }
}
