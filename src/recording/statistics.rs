//! Passes over all samples: peaks for scaling, statistics, and envelopes for drawing.

use std::ops::Range;

use serde::Serialize;

use super::{Coding, Frames, Plane, Recording, kernels};
use crate::damage::HUGE;
use crate::findings::Result;
use crate::text::{plural, printable, rounded};

/// An RMS band takes in this many columns on either side. One alone may hold only a part of a period.
const RMS_REACH: usize = 6;

/// Figures on the finite samples of one channel in one event.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The smallest value.
    pub min: f64,
    /// The largest value.
    pub max: f64,
    /// The mean.
    pub mean: f64,
    /// The root of the mean square.
    pub rms: f64,
    /// How many samples are finite.
    pub count: u64,
}

/// What a quick pass learns of one channel.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Survey {
    /// The largest finite magnitude.
    pub(crate) peak: f64,
    /// NaN and infinite samples, lost ones aside, and the index of the first.
    pub(crate) non_finite: u64,
    pub(crate) first_non_finite: Option<u64>,
    /// Finite samples that are [`HUGE`], suspect ones aside, and the first one's index and value.
    pub(crate) huge: u64,
    pub(crate) first_huge: Option<(u64, f64)>,
    /// For integers, the lowest and highest word and 0; and those outside 24 bits, with the first one's index.
    pub(crate) words: (i32, i32),
    pub(crate) over_24_bits: u64,
    pub(crate) first_over_24_bits: Option<u64>,
    /// For integers of 32 bits, whether any word's low byte is not 0.
    pub(crate) uses_low_byte: bool,
}

fn is_over_24_bits(word: i32) -> bool {
    !(-1 << 23..1 << 23).contains(&word)
}

/// The largest magnitude of integers between these words; NaN with such a scale.
fn peak_of_words(words: (i32, i32), slope: f64, offset: f64) -> f64 {
    let [low, high] = [words.0, words.1].map(|word| (f64::from(word) * slope + offset).abs());
    low.max(high)
}

impl Coding {
    /// Whether any of its words stands for a value that is [`HUGE`].
    pub(crate) fn can_be_huge(self) -> bool {
        match self {
            Self::Digital { .. } => false,
            Self::Integer { slope, offset, .. } => peak_of_words((i32::MIN, i32::MAX), slope, offset) >= HUGE.into(),
            Self::Float { .. } | Self::Double { .. } => true,
        }
    }
}

impl Survey {
    /// Of samples with this peak. `None` if some are huge or not finite, and must be counted.
    pub(crate) fn of_peak(peak: f64) -> Option<Self> {
        (peak < HUGE.into()).then(|| Self { peak, ..Self::default() })
    }

    /// Of integers whose lowest and highest word are known. `None` too if some are outside 24 bits.
    pub(crate) fn of_24_bit_words(words: (i32, i32), uses_low_byte: bool, slope: f64, offset: f64) -> Option<Self> {
        let fits = !is_over_24_bits(words.0) && !is_over_24_bits(words.1);
        let plain = Self::of_peak(peak_of_words(words, slope, offset)).filter(|_| fits)?;
        Some(Self { words: (words.0.min(0), words.1.max(0)), uses_low_byte, ..plain })
    }

    fn of(plane: &mut Plane, recording: &Recording, event: usize, values: &mut Vec<f64>) -> Self {
        plane.clear_lost(recording, event);
        let (coding, words) = (recording.channel(plane.channel).coding, plane.present_words());
        let mut survey = Self::default();
        let peak = match coding {
            Coding::Digital { .. } => return survey,
            _ if words.is_empty() => return survey,
            Coding::Integer { slope, offset, is_wide } => {
                survey.words = kernels::signed_range(words);
                survey.uses_low_byte = is_wide && kernels::bits_in_use(words) as u8 != 0;
                if is_over_24_bits(survey.words.0) || is_over_24_bits(survey.words.1) {
                    let mut over = (plane.first..).zip(words).filter(|&(_, &word)| is_over_24_bits(word as i32));
                    survey.first_over_24_bits = over.next().map(|(index, _)| index);
                    survey.over_24_bits = 1 + over.count() as u64;
                }
                peak_of_words(survey.words, slope, offset)
            }
            Coding::FLOAT => kernels::largest_magnitude(words).into(),
            _ => f64::NAN,
        };
        if peak < HUGE.into() {
            return Self { peak, ..survey };
        }
        let suspect = &recording.events[event].track(plane.channel).suspect;
        values.resize(plane.places(), 0.0);
        plane.decode(recording, event, values);
        plane.lost(recording, event).for_each(|lost| values[lost].fill(0.0));
        for (index, value) in (plane.first..).zip(&values[plane.present.clone()]) {
            if !value.is_finite() {
                survey.non_finite += 1;
                survey.first_non_finite.get_or_insert(index);
                continue;
            }
            survey.peak = survey.peak.max(value.abs());
            if value.abs() >= HUGE.into() && !suspect.overlaps(&(index..index + 1)) {
                survey.huge += 1;
                survey.first_huge.get_or_insert((index, *value));
            }
        }
        survey
    }

    /// "3 samples too large for any signal, such as 1.27e31 V", if there are any.
    pub(crate) fn huge_in_words(&self, units: &str) -> Option<String> {
        let (count, (_, value)) = (plural(self.huge, "sample"), self.first_huge?);
        let words = format!("{count} too large for any signal, such as {} {}", rounded(value), printable(units));
        Some(words.trim_end().into())
    }

    pub(crate) fn add(&mut self, later: &Self) {
        self.peak = self.peak.max(later.peak);
        self.non_finite += later.non_finite;
        self.first_non_finite = self.first_non_finite.or(later.first_non_finite);
        self.huge += later.huge;
        self.first_huge = self.first_huge.or(later.first_huge);
        self.words = (self.words.0.min(later.words.0), self.words.1.max(later.words.1));
        self.uses_low_byte |= later.uses_low_byte;
        self.over_24_bits += later.over_24_bits;
        self.first_over_24_bits = self.first_over_24_bits.or(later.first_over_24_bits);
    }
}

/// Sums over finite samples.
#[derive(Debug, Clone, Copy)]
struct Sums {
    min: f64,
    max: f64,
    sum: f64,
    squares: f64,
    count: u64,
    /// Samples that are NaN, infinite or lost.
    others: u64,
}

impl Default for Sums {
    fn default() -> Self {
        Self { min: f64::INFINITY, max: f64::NEG_INFINITY, sum: 0.0, squares: 0.0, count: 0, others: 0 }
    }
}

impl Sums {
    fn of(values: &[f64]) -> Self {
        values.iter().fold(Self::default(), |sums, &value| match value.is_finite() {
            true => sums.plus(Self { min: value, max: value, sum: value, squares: value * value, count: 1, others: 0 }),
            false => Self { others: sums.others + 1, ..sums },
        })
    }

    fn rms_band(&self) -> Range<f64> {
        let mean = self.sum / self.count as f64;
        let deviation = (self.squares / self.count as f64 - mean * mean).max(0.0).sqrt();
        mean - deviation..mean + deviation
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        Self {
            min: if other.min < self.min { other.min } else { self.min },
            max: if other.max > self.max { other.max } else { self.max },
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            count: self.count + other.count,
            others: self.others + other.others,
        }
    }
}

/// The samples in one column of a picture.
#[derive(Debug, Clone)]
pub(crate) struct PlotColumn {
    pub(crate) samples: Range<u64>,
    /// `None` if no sample is finite.
    pub(crate) extremes: Option<Range<f64>>,
    /// The part of the extremes that is within one RMS deviation of the mean, both taken over the columns nearby.
    pub(crate) rms_band: Option<Range<f64>>,
    /// Whether any sample is NaN, infinite or lost.
    pub(crate) has_gap: bool,
    pub(crate) is_trusted: bool,
}

/// A track in equal columns, each with the range of its samples.
#[derive(Debug, Clone)]
pub(crate) struct Envelope {
    columns: Vec<Sums>,
}

impl Envelope {
    pub(crate) fn statistics(&self) -> Option<Statistics> {
        let Sums { min, max, sum, squares, count, .. } =
            self.columns.iter().fold(Sums::default(), |all, &sums| all.plus(sums));
        let (mean, rms) = (sum / count as f64, (squares / count as f64).sqrt());
        (count > 0).then_some(Statistics { min, max, mean, rms, count })
    }

    /// The RMS band of a trusted column is not swayed by others.
    pub(crate) fn columns(&self, is_trusted: impl Fn(&Range<u64>) -> bool) -> Vec<PlotColumn> {
        let (mut columns, mut end) = (Vec::new(), 0);
        for sums in &self.columns {
            let samples = end..end + sums.count + sums.others;
            end = samples.end;
            let (extremes, has_gap) = ((sums.count > 0).then_some(sums.min..sums.max), sums.others > 0);
            columns.push(PlotColumn { is_trusted: is_trusted(&samples), samples, extremes, rms_band: None, has_gap });
        }
        for (index, own) in self.columns.iter().enumerate() {
            let near = index.saturating_sub(RMS_REACH)..columns.len().min(index + RMS_REACH + 1);
            let alike = near.filter(|&other| columns[other].is_trusted == columns[index].is_trusted);
            let band = alike.fold(Sums::default(), |all, other| all.plus(self.columns[other])).rms_band();
            columns[index].rms_band =
                Some(band.start.max(own.min)..band.end.min(own.max)).filter(|band| band.start <= band.end);
        }
        columns
    }
}

impl Recording {
    /// Reads every sample of these channels, unless that is done.
    pub(crate) fn survey(&self, event: usize, channels: &[usize]) -> Result<Vec<Survey>> {
        if let Some(known) = channels.iter().map(|&channel| self.events[event].track(channel).survey.clone()).collect()
        {
            return Ok(known);
        }
        let (lanes, frames) = self.in_step(event, channels);
        let mut surveys = vec![Survey::default(); channels.len()];
        let work = |frames: &mut Frames, found: &mut Vec<Survey>| {
            found.clear();
            found.extend(frames.planes.iter_mut().map(|plane| Survey::of(plane, self, event, &mut frames.values)));
        };
        self.for_chunks("reading samples", event, &lanes, 0..frames, work, |found| {
            surveys.iter_mut().zip(found).for_each(|(survey, later)| survey.add(later));
            Ok(())
        })?;
        Ok(surveys)
    }

    /// Surveys the wanted channels of an event, and keeps the results with their tracks.
    pub(crate) fn keep_surveys(&mut self, event: usize, is_wanted: impl Fn(usize) -> bool) -> Result<()> {
        let is_due = |(channel, track): &(usize, super::Track)| is_wanted(*channel) && track.survey.is_none();
        let channels: Vec<_> =
            self.events[event].tracks.iter().filter(|entry| is_due(entry)).map(|(channel, _)| *channel).collect();
        let surveys = self.survey(event, &channels)?;
        let tracks = self.events[event].tracks.iter_mut().filter(|entry| is_due(entry));
        tracks.zip(surveys).for_each(|((_, track), survey)| track.survey = Some(survey));
        Ok(())
    }

    /// Some channels of an event, each in at most this many columns.
    pub(crate) fn envelopes(&self, event: usize, channels: &[usize], columns: u64) -> Result<Vec<Envelope>> {
        let (lanes, frames) = self.in_step(event, channels);
        let samples = |channel: usize| self.events[event].samples(channel);
        let envelope = |channel| Envelope { columns: vec![Sums::default(); columns.min(samples(channel)) as usize] };
        let mut envelopes: Vec<_> = channels.iter().copied().map(envelope).collect();
        let work = |frames: &mut Frames, found: &mut Vec<(usize, usize, Sums)>| {
            found.clear();
            for (lane, plane) in frames.planes.iter().enumerate() {
                frames.values.resize(plane.places(), 0.0);
                plane.decode(self, event, &mut frames.values);
                let total = u128::from(samples(plane.channel));
                let columns = total.min(columns.into());
                let (mut index, mut rest) = (u128::from(plane.first), &frames.values[plane.present.clone()]);
                while !rest.is_empty() {
                    let column = index * columns / total;
                    let in_column = (((column + 1) * total).div_ceil(columns) - index).min(rest.len() as u128);
                    found.push((lane, column as usize, Sums::of(&rest[..in_column as usize])));
                    (index, rest) = (index + in_column, &rest[in_column as usize..]);
                }
            }
        };
        self.for_chunks("reading samples", event, &lanes, 0..frames, work, |found| {
            for &(lane, column, sums) in found.iter() {
                let total = &mut envelopes[lane].columns[column];
                *total = total.plus(sums);
            }
            Ok(())
        })?;
        Ok(envelopes)
    }

    /// Statistics of each channel in an event, counted from 0; `None` for a channel without a finite sample.
    ///
    /// # Errors
    /// [`Error::Usage`](crate::Error::Usage) for an event that does not exist, and [`Error::Io`](crate::Error::Io).
    pub fn statistics(&self, event: usize) -> Result<Vec<Option<Statistics>>> {
        if event >= self.events.len() {
            return Err(crate::Error::Usage(format!("there is no event {event}")));
        }
        let channels: Vec<_> = (0..self.channels.len()).collect();
        Ok(self.envelopes(event, &channels, 1)?.iter().map(Envelope::statistics).collect())
    }
}
