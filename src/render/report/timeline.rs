//! When each sample of a channel was taken, as far as the file tells.

use std::ops::Range;

use super::wording::grouped;
use crate::recording::{Recording, time_of_sample};
use crate::text::{precise, printable};

/// Times past this are no recorder's, and would print as rows of digits.
const LATEST: f64 = 1e12;

#[derive(Debug, Clone, Copy)]
pub(super) struct Timeline<'a> {
    start: f64,
    rate: f64,
    /// `None` where the rate is lost, so that times count samples.
    pub(super) unit: Option<&'a str>,
}

impl<'a> Timeline<'a> {
    pub(super) fn of(recording: &'a Recording, event: usize, channel: usize) -> Self {
        let (track, unit) = (recording.events[event].track(channel), recording.notes.time_unit.as_deref());
        let timed = Self { start: track.start, rate: recording.channel(channel).rate, unit: unit.or(Some("s")) };
        let Range { start, end } = timed.span(&(0..track.samples.max(1)));
        let is_usable = -LATEST < start && start < end && end < LATEST;
        if is_usable { timed } else { Self { start: 0.0, rate: 1.0, unit: None } }
    }

    pub(super) fn time(self, sample: u64) -> f64 {
        time_of_sample(self.start, self.rate, sample)
    }

    /// From the first sample's time to that of the sample after the last.
    pub(super) fn span(self, samples: &Range<u64>) -> Range<f64> {
        self.time(samples.start)..self.time(samples.end)
    }

    /// A sample's time with its unit, to a tenth of the distance to the next sample or better.
    pub(super) fn moment(self, sample: u64) -> String {
        let Some(unit) = self.unit else { return format!("sample {}", grouped(sample)) };
        let (time, decimals) = (self.time(sample), self.rate.log10().ceil().max(0.0) as usize + 1);
        format!("{}\u{a0}{}", precise(format!("{time:.decimals$}").parse().unwrap_or(time) + 0.0), printable(unit))
    }
}
