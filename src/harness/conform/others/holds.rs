//! Whether a written file holds a job's values, and if not, what the mistake looks like.

use super::jobs::WriterJob;
use crate::findings::Result;
use crate::harness::conform::corpus::decoded::{DecodedChannel, DecodedEvent};
use crate::harness::conform::status::ValueMismatch;
use crate::taffmat::without_prefix;
use crate::text::{plural, precise, quoted, rounded};
use crate::wire::Double;
use crate::{Format, Recording};

/// XMX stores a rate in single precision.
const RATE_TOLERANCE: f64 = 1e-7;
/// In samples.
const START_TOLERANCE: f64 = 1e-3;
/// A pair's sample may always be off by this share of its channel's peak, which a `SLOPE` of seven digits causes.
const SLOPE_TOLERANCE: f64 = 1e-6;
/// A pair's steps are its tolerance, so they must be fine enough to show a mistake: this many up to the peak.
const FEWEST_STEPS: f64 = 256.0;
/// The share of the peak within which a gain or an offset must explain every sample.
const EXPLAINED_WITHIN: f64 = 1e-4;

const SWAPPED: &str = "the channels are swapped";

/// A title without what recorders put in front of it.
fn bare_title(channel: &crate::Channel) -> &str {
    match channel.address() {
        Some(address) => channel.name.strip_prefix(&address.title_prefix()).unwrap_or(&channel.name),
        None => without_prefix(&channel.name),
    }
}

fn of_channel(job: &WriterJob, index: usize, found: &crate::Channel) -> Option<ValueMismatch> {
    let (DecodedChannel { name, units, rate }, number) = (&job.values.channels[index], index + 1);
    let (title, rate) = (bare_title(found), rate.unwrap_or_default());
    if title != name {
        let is_anothers = job.values.channels.iter().any(|other| !title.is_empty() && other.name == title);
        let why = if is_anothers { SWAPPED } else { "a title is wrong" };
        Some(ValueMismatch::new(why, format!("{} as channel {number}", quoted(name)), quoted(&found.name)))
    } else if found.units != *units {
        Some(ValueMismatch::new(
            "the units are wrong",
            format!("{} in channel {number}", quoted(units)),
            quoted(&found.units),
        ))
    } else if (found.rate - rate).abs() > rate * RATE_TOLERANCE {
        Some(ValueMismatch::new(
            "a rate is wrong",
            format!("{rate} Hz in channel {number}"),
            format!("{} Hz", found.rate),
        ))
    } else {
        None
    }
}

fn of_head(job: &WriterJob, recording: &Recording) -> Option<ValueMismatch> {
    let values = &job.values;
    let counts = [
        ("channel", values.channels.len(), recording.channels.len()),
        ("event", values.events.len(), recording.events.len()),
    ];
    if let Some((noun, wanted, found)) = counts.into_iter().find(|(_, wanted, found)| wanted != found) {
        let why = format!("the number of {noun}s is wrong");
        return Some(ValueMismatch::new(why, plural(wanted, noun), plural(found, noun)));
    }
    if recording.started() != values.started {
        let [wanted, found] =
            [values.started.clone(), recording.started()].map(|time| time.unwrap_or("no valid date and time".into()));
        return Some(ValueMismatch::new("the date or the time is wrong", wanted, found));
    }
    recording.channels.iter().enumerate().find_map(|(index, found)| of_channel(job, index, found))
}

/// The largest finite magnitude, or 1 for silence.
fn peak(samples: &[Double]) -> f64 {
    let magnitudes = samples.iter().map(|sample| sample.0.abs()).filter(|size| size.is_normal());
    magnitudes.reduce(f64::max).unwrap_or(1.0)
}

/// A channel's samples in one event, as the file has them.
struct WrittenChannel {
    /// Which event and channel, in words.
    place: String,
    /// At most one more than the job has.
    samples: Vec<f64>,
    count: u64,
    tolerance: f64,
}

impl WrittenChannel {
    /// The indexes at which it differs from some samples, as far as both go.
    fn differing<'a>(&'a self, wanted: &'a [Double]) -> impl Iterator<Item = usize> + 'a {
        let agree = |a: f64, b: f64| a == b || a.is_nan() && b.is_nan() || (a - b).abs() <= self.tolerance;
        (0..wanted.len().min(self.samples.len())).filter(move |&at| !agree(wanted[at].0, self.samples[at]))
    }

    fn wrong_count(&self, wanted: &[Double]) -> ValueMismatch {
        let why = if self.count < wanted.len() as u64 { "samples are missing" } else { "there are too many samples" };
        let parting = match self.differing(wanted).next() {
            Some(at) => format!("the first that differs is sample {at}"),
            None => "they agree as far as both go".into(),
        };
        let expected = format!("{} in {}", plural(wanted.len(), "sample"), self.place);
        ValueMismatch::new(why, expected, format!("{}; {parting}", plural(self.count, "sample")))
    }

    /// The mistake that explains every sample, as a headline and a remark.
    fn explanation(&self, event: &DecodedEvent, wanted: &[Double]) -> Option<(&'static str, String)> {
        let is_same = |other: &Vec<Double>| other.len() == wanted.len() && self.differing(other).next().is_none();
        if let Some(other) = event.samples.iter().position(is_same) {
            return Some((SWAPPED, format!("these are the samples of channel {}", other + 1)));
        }
        let pairs = || wanted.iter().map(|sample| sample.0).zip(self.samples.iter().copied());
        let (largest, found) = pairs().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).filter(|_| wanted.len() > 1)?;
        let (gain, offset) = (found / largest, found - largest);
        let within = 2.0 * self.tolerance + largest.abs() * EXPLAINED_WITHIN;
        // Where the samples differ by less than this, a gain or an offset would fit whatever the mistake is.
        if offset.abs() <= within {
            None
        } else if pairs().all(|(wanted, found)| (wanted * gain - found).abs() <= within) {
            Some(("the gain is wrong", format!("each is {} times the job's", rounded(gain))))
        } else if pairs().all(|(wanted, found)| (wanted + offset - found).abs() <= within) {
            Some(("the samples have an offset", format!("each is off by {}", rounded(offset))))
        } else {
            None
        }
    }

    /// For samples that are each within a step, where the steps are so large that this proves little.
    fn too_coarse(&self, wanted: &[Double], step: f64) -> Option<ValueMismatch> {
        let coarsest = peak(wanted) / FEWEST_STEPS;
        let is_far_off = |(wanted, found): (&Double, &f64)| (wanted.0 - found).abs() > coarsest;
        wanted.iter().zip(&self.samples).any(is_far_off).then(|| {
            let expected = format!("a SLOPE of at most {} in {}", rounded(coarsest), self.place);
            ValueMismatch::new("the steps are too coarse", expected, rounded(step))
        })
    }

    fn mismatch(&self, event: &DecodedEvent, wanted: &[Double]) -> Option<ValueMismatch> {
        if self.count != wanted.len() as u64 {
            return Some(self.wrong_count(wanted));
        }
        let first = self.differing(wanted).next()?;
        let count = self.differing(wanted).count();
        let verb = if count == 1 { "differs" } else { "differ" };
        let tally = format!("{count} of {} {verb}", plural(wanted.len(), "sample"));
        let (why, remark) = match self.explanation(event, wanted) {
            Some((why, remark)) => (why, format!("{tally}, and {remark}")),
            None => ("samples are wrong", tally),
        };
        let within = if self.tolerance > 0.0 { format!(" ± {}", rounded(self.tolerance)) } else { String::new() };
        let expected = format!("{:?}{within} as sample {first} in {}", wanted[first].0, self.place);
        Some(ValueMismatch::new(why, expected, format!("{:?}; {remark}", self.samples[first])))
    }
}

fn of_track(job: &WriterJob, recording: &Recording, event: usize, channel: usize) -> Result<Option<ValueMismatch>> {
    let (stated, own, found) = (&job.values.events[event], &recording.channels[channel], &recording.events[event]);
    let (wanted, step) = (&stated.samples[channel], own.coding.step());
    let place = format!("event {}, channel {} {}", event + 1, channel + 1, quoted(bare_title(own)));
    // A job's samples fit single precision, so XMX can hold them exactly.
    let tolerance = if job.format == Format::Xmx { 0.0 } else { step.max(peak(wanted) * SLOPE_TOLERANCE) };
    let count = found.samples(channel);
    let mut samples = vec![0.0; count.min(wanted.len() as u64 + 1) as usize];
    recording.read(event, channel, 0, &mut samples)?;
    let written = WrittenChannel { place, samples, count, tolerance };

    let (start, shift) = (found.start(channel), (found.start(channel) - stated.start) * own.rate);
    let shifted = (count > 0 && shift.abs() > START_TOLERANCE).then(|| {
        let expected = format!("the first sample at {} s from time zero, in {}", stated.start, written.place);
        let (by, side) = (plural(rounded(shift.abs()), "sample"), if shift < 0.0 { "early" } else { "late" });
        ValueMismatch::new(
            "the start is shifted",
            expected,
            format!("at {} s, which is {by} {side}", precise(start + 0.0)),
        )
    });
    Ok(written.mismatch(stated, wanted).or(shifted).or_else(|| written.too_coarse(wanted, step)))
}

/// The first thing in which a recording is not the job.
pub(super) fn mismatch(job: &WriterJob, recording: &Recording) -> Result<Option<ValueMismatch>> {
    if let Some(mismatch) = of_head(job, recording) {
        return Ok(Some(mismatch));
    }
    for event in 0..recording.events.len() {
        for channel in 0..recording.channels.len() {
            if let Some(mismatch) = of_track(job, recording, event, channel)? {
                return Ok(Some(mismatch));
            }
        }
    }
    Ok(None)
}
