//! The recording that all outputs are held to. Events and channels count from 1, as on the command line.
//!
//! Times are whole *ticks* from time zero, so that no expected place depends on rounding. A tick is one sample of
//! the fast channels.

use std::ops::Range;

use jiff::civil::{DateTime, datetime};

use crate::findings::Result;
use crate::recording::{Channel, Coding, Event, MissingEnd, Plane, Recording, SampleStore, Track};

/// Its period has no short decimal, so that a time with too few digits shows.
pub(super) const TICK_RATE: i64 = 12_000;
/// The ticks of each event. In the first, one fast channel outgrows a chunk of `recording/frames` (2^16 samples),
/// three outgrow one of `diff` (2^18), and the voice's memo outgrows a piece of a copy (256 KiB).
pub(super) const EVENTS: [Range<i64>; 2] = [-15_430..90_010, -250..3_000];
/// More ticks than any event has.
pub(super) const ALWAYS: Range<i64> = -1_000_000..1_000_000;
/// The first event runs into a new year.
pub(super) const STARTED: DateTime = datetime(2003, 12, 31, 23, 59, 57, 250_000_000);
/// The microphone comes after the last channel.
pub(super) const VOICE: usize = SENSORS.len();

/// Of each signal's triangle wave and of the noise on it, in steps of a 16-bit converter.
const AMPLITUDE: i64 = 20_000;
const NOISE: i64 = 200;

// The kinds of doubt, by their keys in a loss list.
pub(super) const LOST: &str = "losses";
pub(super) const SUSPECT: &str = "suspect";
pub(super) const CUT_OFF: &str = "cut_off";

pub(super) struct Sensor {
    pub(super) title: &'static str,
    pub(super) units: &'static str,
    pub(super) rate: i64,
    /// The measuring position and direction.
    pub(super) place: (i32, i32),
    slope: f64,
    offset: f64,
    /// When it records, as far as an event lasts.
    ticks: Range<i64>,
    doubts: &'static [(&'static str, Range<i64>)],
}

const FAST: Sensor = Sensor {
    title: "",
    units: "",
    rate: TICK_RATE,
    place: (0, 0),
    slope: 0.001,
    offset: 0.0,
    ticks: ALWAYS,
    doubts: &[],
};

/// Chunks of a table end before ticks 17,338 and 50,106, among others, so a doubt lies across each of those.
static SENSORS: [Sensor; 6] = [
    Sensor {
        title: "Hub X",
        units: "m/s²",
        place: (11, 1),
        doubts: &[(LOST, 100..140), (LOST, 17_000..17_700)],
        ..FAST
    },
    Sensor { title: "Force", units: "N", place: (12, 3), slope: 0.37, doubts: &[(SUSPECT, 50_000..50_300)], ..FAST },
    Sensor { title: "Strain", units: "mV", place: (7, 2), slope: 0.000_02, offset: -0.125, ..FAST },
    Sensor {
        title: "Late and short",
        units: "V",
        place: (30, 1),
        ticks: -9_001..80_003,
        doubts: &[(LOST, 60_000..60_010), (CUT_OFF, 80_003..80_500)],
        ..FAST
    },
    // A GX-1 keeps a tenth of the rate in the same pair.
    Sensor {
        title: "Oil",
        units: "bar",
        place: (4, 2),
        rate: TICK_RATE / 10,
        doubts: &[(LOST, 30_000..30_500)],
        ..FAST
    },
    Sensor { title: "voice", rate: 2 * TICK_RATE, slope: 1.0 / 32768.0, ticks: 0..ALWAYS.end, ..FAST },
];

pub(super) fn sensor(channel: usize) -> &'static Sensor {
    &SENSORS[channel - 1]
}

pub(super) fn overlap(a: &Range<i64>, b: &Range<i64>) -> Range<i64> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// The converter's count for a sample, whose number counts from time zero. The noise makes a misplaced one show.
fn word(event: usize, channel: usize, sample: i64) -> i32 {
    let signal = (event * SENSORS.len() + channel) as i64;
    let triangle = ((sample * signal).rem_euclid(4 * AMPLITUDE) - 2 * AMPLITUDE).abs() - AMPLITUDE;
    let noise = fastrand::Rng::with_seed((signal * ALWAYS.end + sample) as u64).i64(-NOISE..=NOISE);
    (triangle + noise) as i32
}

/// A sample in engineering units.
pub(super) fn value(event: usize, channel: usize, sample: i64) -> f64 {
    f64::from(word(event, channel, sample)) * sensor(channel).slope + sensor(channel).offset
}

impl Sensor {
    /// No value has a larger magnitude.
    pub(super) fn peak(&self) -> f64 {
        (AMPLITUDE + NOISE) as f64 * self.slope + self.offset.abs()
    }

    /// The numbers that samples at its rate have within these ticks.
    pub(super) fn samples_in(&self, ticks: &Range<i64>) -> Range<i64> {
        let first_from = |tick: i64| (tick * self.rate + TICK_RATE - 1).div_euclid(TICK_RATE);
        first_from(ticks.start)..first_from(ticks.end)
    }

    /// Those that it records in an event.
    pub(super) fn recorded(&self, event: usize) -> Range<i64> {
        self.samples_in(&overlap(&self.ticks, &EVENTS[event - 1]))
    }

    /// Its doubts among some samples, each with its kind.
    pub(super) fn doubts_in(&self, samples: &Range<i64>) -> Vec<(&'static str, Range<i64>)> {
        let all = self.doubts.iter().map(|(kind, ticks)| (*kind, overlap(&self.samples_in(ticks), samples)));
        all.filter(|(_, samples)| !samples.is_empty()).collect()
    }

    fn channel(&self) -> Channel {
        let coding = Coding::Integer { is_wide: false, slope: self.slope, offset: self.offset };
        let channel = Channel::new(self.title, self.units, self.rate as f64);
        Channel { coding, ..channel.with_position(self.place.0, self.place.1) }
    }

    fn track(&self, event: usize) -> Track {
        let recorded = self.recorded(event);
        let index = |sample: i64| (sample - recorded.start) as u64;
        let start = recorded.start as f64 / self.rate as f64;
        let mut track = Track { samples: index(recorded.end), start, ..Track::default() };
        for (kind, samples) in self.doubts_in(&self.samples_in(&EVENTS[event - 1])) {
            let indexes = index(samples.start)..index(samples.end);
            match kind {
                LOST => track.lost.extend([indexes]),
                SUSPECT => track.suspect.extend([indexes]),
                _ => track.missing_end = Some(MissingEnd::Samples(indexes.end - indexes.start)),
            }
        }
        track
    }
}

/// An event, a channel, and the index of a sample among that channel's.
pub(super) type SampleAddress = (usize, usize, u64);

struct FormulaStore {
    raised: Option<SampleAddress>,
}

impl SampleStore for FormulaStore {
    fn fill(&self, event: usize, planes: &mut [Plane], _: &mut Vec<u8>) -> Result<()> {
        for plane in planes {
            let (event, channel) = (event + 1, plane.channel + 1);
            let first = sensor(channel).recorded(event).start;
            for (index, place) in (plane.first..).zip(plane.wanted()) {
                let is_raised = self.raised == Some((event, channel, index));
                *place = (word(event, channel, first + index as i64) + i32::from(is_raised)) as u32;
            }
        }
        Ok(())
    }
}

/// The recording, with the `raised` sample one step higher than the formula has it.
pub(super) fn recording(raised: Option<SampleAddress>) -> Recording {
    let event = |number: usize| Event {
        number: number as i32,
        tracks: SENSORS.iter().map(|sensor| sensor.track(number)).enumerate().collect(),
    };
    let mut channels: Vec<_> = SENSORS.iter().map(Sensor::channel).collect();
    let voice = channels.pop();
    let recording = Recording::new(channels, (1..=EVENTS.len()).map(event).collect(), FormulaStore { raised });
    Recording { voice, clock: Some(STARTED).into(), ..recording }.with_fitting_encoding()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recording::Lane;

    #[test]
    fn a_single_channel_has_several_chunks() {
        let (recording, mut chunks) = (recording(None), 0);
        let count = |_: &mut ()| {
            chunks += 1;
            Ok(())
        };
        let frames = 0..recording.events[0].samples(0);
        recording.for_chunks("counting", 0, &[Lane::whole(0)], frames, |_, _| {}, count).unwrap();
        assert!(chunks > 1);
    }
}
