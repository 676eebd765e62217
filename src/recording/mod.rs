//! The one model that XMX and TAFFmat meet in: channels, events, and samples that are read in chunks.

mod assumption;
mod coding;
mod doubt;
mod excerpt;
mod frames;
pub(crate) mod kernels;
mod origin;
mod samples;
mod selection;
mod span;
mod spool;
mod spread;
mod statistics;

use std::sync::Arc;

pub(crate) use assumption::{Assumption, RateSource, UnknownStart};
pub(crate) use coding::Coding;
pub(crate) use doubt::{Caveats, Mended, MissingEnd, Rows};
pub(crate) use frames::{Frames, Lane, Plane};
pub(crate) use origin::{Amplifier, AnalogueInput, Clock, Home, Note, Notes, Origin, Place, System};
pub use samples::{Sample, Samples};
pub(crate) use span::{Excerpt, Span, in_samples, samples_within, time_of_sample};
pub(crate) use spool::Spool;
pub(crate) use spread::{Outliers, Spread};
pub use statistics::Statistics;
pub(crate) use statistics::{Envelope, Survey};

use crate::damage::RangeSet;
use crate::findings::Result;
use crate::io::Watch;
use crate::text::Encoding;

/// The word that stands for a lost sample in a channel of floats: a NaN.
pub(crate) const LOST: u32 = 0x7fc0_0000;

/// One signal of a recording.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// Its title.
    pub name: String,
    /// Its engineering units.
    pub units: String,
    /// Samples per second.
    pub rate: f64,
    pub(crate) coding: Coding,
    pub(crate) origin: Origin,
}

impl Channel {
    /// An analogue channel.
    pub fn new(name: impl Into<String>, units: impl Into<String>, rate: f64) -> Self {
        Self { name: name.into(), units: units.into(), rate, coding: Coding::FLOAT, origin: Origin::default() }
    }

    /// Where its sensor sits: the measuring position, and the direction, where 1, 2 and 3 are X, Y and Z. XMX and UFF
    /// hold these.
    #[must_use]
    pub fn with_position(mut self, position: i32, direction: i32) -> Self {
        self.origin.place = Some(Place { position, direction });
        self
    }

    /// Its measuring position; `None` in TAFFmat.
    pub fn position(&self) -> Option<i32> {
        self.origin.place.map(|place| place.position)
    }

    /// Its measuring direction, where 1, 2 and 3 are X, Y and Z; `None` in TAFFmat.
    pub fn direction(&self) -> Option<i32> {
        self.origin.place.map(|place| place.direction)
    }
}

/// What one event holds of one channel.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Track {
    /// Lost ones included.
    pub(crate) samples: u64,
    /// The time of the first sample, in seconds from time zero.
    pub(crate) start: f64,
    pub(crate) lost: RangeSet,
    /// Samples that are there, but may not be the recorded ones.
    pub(crate) suspect: RangeSet,
    pub(crate) missing_end: Option<MissingEnd>,
    /// Known once every sample has been read.
    pub(crate) survey: Option<Survey>,
}

static NO_TRACK: Track =
    Track { samples: 0, start: 0.0, lost: RangeSet::EMPTY, suspect: RangeSet::EMPTY, missing_end: None, survey: None };

/// Whether times can be worked out from this rate.
pub(crate) fn is_usable_rate(rate: f64) -> bool {
    rate.is_normal() && rate > 0.0
}

/// One stretch of recording, with its own time zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Event {
    pub(crate) number: i32,
    /// By channel, ascending. A channel without samples may be left out, so that empty events cost little.
    pub(crate) tracks: Vec<(usize, Track)>,
}

impl Event {
    /// The number that the file gives it, which starts at 1.
    pub fn number(&self) -> i32 {
        self.number
    }

    /// How many samples it holds of a channel, counted from 0.
    pub fn samples(&self, channel: usize) -> u64 {
        self.track(channel).samples
    }

    /// The time of the first sample of a channel, counted from 0, in seconds from time zero.
    pub fn start(&self, channel: usize) -> f64 {
        self.track(channel).start
    }

    pub(crate) fn track(&self, channel: usize) -> &Track {
        self.tracks
            .binary_search_by_key(&channel, |(channel, _)| *channel)
            .map_or(&NO_TRACK, |found| &self.tracks[found].1)
    }

    /// The time of the earliest sample of these channels, or 0.
    pub(crate) fn earliest(&self, channels: impl Iterator<Item = usize>) -> f64 {
        let tracks = channels.map(|channel| self.track(channel)).filter(|track| track.samples > 0);
        tracks.map(|track| track.start).reduce(f64::min).unwrap_or(0.0)
    }
}

/// Where samples come from: a file, or a formula.
pub(crate) trait SampleStore: Send + Sync {
    /// Fills each plane's `wanted` words, which its track is known to have.
    fn fill(&self, event: usize, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()>;

    /// The files that it reads, which no output may replace.
    fn files(&self) -> Vec<std::path::PathBuf> {
        Vec::new()
    }
}

/// Channels and events, whose samples are read on demand: see [`Samples`].
///
/// Its methods take indexes into [`channels`](Self::channels) and [`events`](Self::events), which count from 0.
#[derive(Clone)]
pub struct Recording {
    pub(crate) channels: Vec<Channel>,
    /// The microphone. Its tracks have the index after the last channel's.
    pub(crate) voice: Option<Channel>,
    pub(crate) events: Vec<Event>,
    pub(crate) clock: Clock,
    pub(crate) encoding: Encoding,
    pub(crate) notes: Notes,
    pub(crate) system: System,
    pub(crate) caveats: Caveats,
    pub(crate) store: Arc<dyn SampleStore>,
    pub(crate) watch: Watch,
}

impl Recording {
    pub(crate) fn new(channels: Vec<Channel>, events: Vec<Event>, store: impl SampleStore + 'static) -> Self {
        let (clock, encoding, notes, system, caveats, watch) = Default::default();
        Self { channels, voice: None, events, clock, encoding, notes, system, caveats, store: Arc::new(store), watch }
    }

    /// A recording of one event that starts at time zero, from samples in engineering units. It takes each channel's
    /// title, units and rate; a [`Writer`](crate::Writer) takes more, and need not hold the samples in memory.
    pub fn from_samples(channels: Vec<(Channel, Vec<f32>)>) -> Self {
        let track = |samples: &Vec<f32>| Track { samples: samples.len() as u64, ..Track::default() };
        let tracks = channels.iter().map(|(_, samples)| track(samples)).enumerate().collect();
        let (channels, samples): (Vec<_>, _) = channels.into_iter().unzip();
        let channels: Vec<_> =
            channels.into_iter().map(|channel| Channel::new(channel.name, channel.units, channel.rate)).collect();
        Self::new(channels, vec![Event { number: 1, tracks }], InMemory(samples)).with_fitting_encoding()
    }

    /// For text that comes from no recorder's file.
    pub(crate) fn with_fitting_encoding(self) -> Self {
        let encoding = Encoding::fitting(self.channels.iter().flat_map(|channel| [&channel.name, &channel.units]));
        Self { encoding, ..self }
    }

    /// The channels, in file order.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// The events, in file order. A TAFFmat pair has one.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The local time at which recording began, as `2003-09-11T14:05:00.250`.
    pub fn started(&self) -> Option<String> {
        self.clock.whole().map(|started| format!("{started:.3}"))
    }

    /// The clock some time after the first sample. Where times do not count seconds, it stands still.
    pub(crate) fn clock_after(&self, seconds: f64) -> Clock {
        self.clock.later_by(if self.notes.time_unit.is_none() { seconds } else { 0.0 })
    }

    /// A channel, or the microphone.
    pub(crate) fn channel(&self, index: usize) -> &Channel {
        self.voice.as_ref().filter(|_| index == self.channels.len()).unwrap_or_else(|| &self.channels[index])
    }

    /// The microphone's index, if this event has any of it.
    pub(crate) fn voice_in(&self, event: usize) -> Option<usize> {
        Some(self.channels.len()).filter(|&voice| self.voice.is_some() && self.events[event].samples(voice) > 0)
    }
}

impl std::fmt::Debug for Recording {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recording")
            .field("channels", &self.channels)
            .field("events", &self.events)
            .finish_non_exhaustive()
    }
}

struct InMemory(Vec<Vec<f32>>);

impl SampleStore for InMemory {
    fn fill(&self, _: usize, planes: &mut [Plane], _: &mut Vec<u8>) -> Result<()> {
        for plane in planes {
            let samples = &self.0[plane.channel][plane.first as usize..];
            plane.wanted().iter_mut().zip(samples).for_each(|(word, sample)| *word = sample.to_bits());
        }
        Ok(())
    }
}
