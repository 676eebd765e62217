//! One channel of one event, as library users read it.

use std::ops::Range;

use super::{Channel, Frames, Lane, Recording, Track};
use crate::findings::{Error, Result};
use crate::text::plural;

/// Samples that are fetched at a time.
const BATCH: usize = 1 << 16;

mod sealed {
    pub trait Sealed {
        fn nearest_to(value: f64) -> Self;
    }
}

/// A value in engineering units: `f32` or `f64`.
///
/// An `f32` holds an analogue XMX sample exactly. It rounds a scaled TAFFmat word, and a digital word past 24 bits.
pub trait Sample: Copy + Default + Into<f64> + sealed::Sealed {}

impl Sample for f32 {}
impl Sample for f64 {}

impl sealed::Sealed for f32 {
    fn nearest_to(value: f64) -> Self {
        value as f32
    }
}

impl sealed::Sealed for f64 {
    fn nearest_to(value: f64) -> Self {
        value
    }
}

/// The samples of one channel, or of the voice, in one event. They are read on demand, and count from 0.
///
/// ```
/// use xmxkit::{Channel, Recording};
///
/// let recording = Recording::from_samples(vec![(Channel::new("Hub", "g", 10.0), vec![1.0, -4.0, 2.0])]);
/// let hub = recording.samples(0, 0)?;
/// assert_eq!((hub.len(), hub.start(), hub.time(2)), (3, 0.0, 0.2));
///
/// let sum: f64 = hub.iter::<f64>().sum::<Result<_, _>>()?;
/// let chunks: Vec<Vec<f32>> = hub.chunks(2).collect::<Result<_, _>>()?;
/// assert_eq!((sum, chunks), (-1.0, vec![vec![1.0, -4.0], vec![2.0]]));
/// # Ok::<(), xmxkit::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Samples<'a> {
    recording: &'a Recording,
    event: usize,
    channel: usize,
}

impl<'a> Samples<'a> {
    fn track(self) -> &'a Track {
        self.recording.events[self.event].track(self.channel)
    }

    /// Their title, units and rate.
    pub fn channel(self) -> &'a Channel {
        self.recording.channel(self.channel)
    }

    /// How many there are, lost ones included.
    pub fn len(self) -> u64 {
        self.track().samples
    }

    /// Whether the event has none of this channel.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The time of the first, in seconds from time zero. It is negative where there is a pre-trigger.
    pub fn start(self) -> f64 {
        self.track().start
    }

    /// The time of a sample, in seconds from time zero.
    pub fn time(self, index: u64) -> f64 {
        super::time_of_sample(self.start(), self.channel().rate, index)
    }

    /// The samples that damage has taken, or that `X.losses.json` or a TAFFmat header lists as fill, in order. They read
    /// as NaN. [`Recording::loss_list`] also has the ends that are cut off, and what is assumed.
    pub fn lost(self) -> &'a [Range<u64>] {
        &self.track().lost
    }

    /// The samples that are there, but may not be the recorded ones, in order.
    pub fn suspect(self) -> &'a [Range<u64>] {
        &self.track().suspect
    }

    /// Fills a buffer from sample `first` on, and returns how many samples there were.
    ///
    /// # Errors
    /// [`Error::Io`] if the file can no longer be read.
    pub fn read<S: Sample>(self, first: u64, buffer: &mut [S]) -> Result<usize> {
        let count = self.len().saturating_sub(first).min(buffer.len() as u64) as usize;
        let (mut frames, mut position) = (Frames::default(), first);
        for batch in buffer[..count].chunks_mut(BATCH) {
            let end = position + batch.len() as u64;
            frames.load(self.recording, self.event, &[Lane::whole(self.channel)], position..end)?;
            frames.values.resize(batch.len(), 0.0);
            frames.planes[0].decode(self.recording, self.event, &mut frames.values);
            batch.iter_mut().zip(&frames.values).for_each(|(sample, &value)| *sample = S::nearest_to(value));
            position = end;
        }
        Ok(count)
    }

    /// All samples, in chunks of `size`, or of 1 if that is 0. The last chunk may be shorter, and an error is the last
    /// item.
    pub fn chunks<S: Sample>(self, size: usize) -> impl Iterator<Item = Result<Vec<S>>> + use<'a, S> {
        let mut position = 0;
        std::iter::from_fn(move || {
            let count = (self.len() - position).min(size.max(1) as u64);
            let mut chunk = vec![S::default(); count as usize];
            let outcome = (count > 0).then(|| self.read(position, &mut chunk))?;
            position = if outcome.is_ok() { position + count } else { self.len() };
            Some(outcome.map(|_| chunk))
        })
    }

    /// All samples, one by one. An error is the last item.
    pub fn iter<S: Sample>(self) -> impl Iterator<Item = Result<S>> + use<'a, S> {
        self.chunks(BATCH).flat_map(|chunk| {
            let (samples, error) = chunk.map_or_else(|error| (Vec::new(), Some(error)), |samples| (samples, None));
            samples.into_iter().map(Ok).chain(error.map(Err))
        })
    }
}

impl Recording {
    /// A channel's samples in an event. Both count from 0.
    ///
    /// # Errors
    /// [`Error::Usage`] for an event or a channel that does not exist.
    pub fn samples(&self, event: usize, channel: usize) -> Result<Samples<'_>> {
        if event < self.events.len() && channel < self.channels.len() {
            return Ok(Samples { recording: self, event, channel });
        }
        Err(Error::Usage(format!(
            "there is no channel {channel} in event {event}: the recording has {} and {}, counted from 0",
            plural(self.channels.len(), "channel"),
            plural(self.events.len(), "event")
        )))
    }

    /// The microphone's samples in an event of an XMX file, counted from 0; `None` if it has none. A TAFFmat pair has
    /// its voice in a file of its own, which [`Document::voice_memo`](crate::Document::voice_memo) names.
    pub fn voice(&self, event: usize) -> Option<Samples<'_>> {
        self.events.get(event)?;
        Some(Samples { recording: self, event, channel: self.voice_in(event)? })
    }

    /// Reads samples in engineering units from index `first` on, and returns how many there were.
    ///
    /// Events and channels count from 0. Samples that a damaged file has lost are NaN.
    ///
    /// # Errors
    /// [`Error::Usage`] for an event or channel that does not exist, and [`Error::Io`].
    pub fn read(&self, event: usize, channel: usize, first: u64, values: &mut [f64]) -> Result<usize> {
        self.samples(event, channel)?.read(first, values)
    }
}
