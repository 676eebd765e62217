//! Reading several channels side by side, a chunk at a time and on all cores.

use std::ops::Range;

use super::Recording;
use crate::findings::Result;
use crate::io::in_order;

/// Samples of all channels in one chunk. Its planes and its output stay in a core's cache.
const CHUNK_SAMPLES: u64 = 1 << 16;
/// With many channels, smaller chunks than this would mean many tiny reads.
const FEWEST_FRAMES: u64 = 1 << 10;
const MOST_CHUNK_SAMPLES: u64 = 1 << 20;

/// A channel's place in a table of frames.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lane {
    pub(crate) channel: usize,
    /// Empty places before its first sample.
    pub(crate) lead: u64,
    /// Samples in each frame.
    pub(crate) per_frame: u64,
}

impl Lane {
    pub(crate) fn whole(channel: usize) -> Self {
        Self { channel, lead: 0, per_frame: 1 }
    }
}

/// One channel's words in one chunk.
#[derive(Debug, Default)]
pub(crate) struct Plane {
    pub(crate) channel: usize,
    /// The index in its track of the first sample that is present.
    pub(crate) first: u64,
    /// The places that hold samples; the others are padding, with words of 0.
    pub(crate) present: Range<usize>,
    pub(crate) words: Vec<u32>,
    width: usize,
}

impl Plane {
    /// The words that a store has to fill.
    pub(crate) fn wanted(&mut self) -> &mut [u32] {
        &mut self.words[self.present.start * self.width..self.present.end * self.width]
    }

    pub(crate) fn present_words(&self) -> &[u32] {
        &self.words[self.present.start * self.width..self.present.end * self.width]
    }

    pub(crate) fn places(&self) -> usize {
        self.words.len() / self.width
    }

    /// The places whose samples the file has lost.
    pub(crate) fn lost<'a>(
        &self,
        recording: &'a Recording,
        event: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let lost = &recording.events[event].track(self.channel).lost;
        let (first, end, lead) = (self.first, self.first + self.present.len() as u64, self.present.start);
        let overlapping =
            lost[lost.partition_point(|range| range.end <= first)..].iter().take_while(move |range| range.start < end);
        overlapping.map(move |range| {
            lead + (range.start.max(first) - first) as usize..lead + (range.end.min(end) - first) as usize
        })
    }

    /// Makes the words of lost samples 0, whatever the file has in their place.
    pub(crate) fn clear_lost(&mut self, recording: &Recording, event: usize) {
        for places in self.lost(recording, event) {
            self.words[places.start * self.width..places.end * self.width].fill(0);
        }
    }

    /// The value at every place, with NaN for padding and for lost samples.
    pub(crate) fn decode(&self, recording: &Recording, event: usize, values: &mut [f64]) {
        recording.channel(self.channel).coding.decode(&self.words, values);
        let padding = [0..self.present.start, self.present.end..self.places()];
        padding.into_iter().chain(self.lost(recording, event)).for_each(|places| values[places].fill(f64::NAN));
    }
}

/// One chunk of several channels, and the buffers that a thread reuses for the next.
#[derive(Debug, Default)]
pub(crate) struct Frames {
    pub(crate) planes: Vec<Plane>,
    pub(crate) range: Range<u64>,
    /// Scratch space for whoever works on the planes.
    pub(crate) values: Vec<f64>,
    pub(crate) words: Vec<u32>,
    bytes: Vec<u8>,
}

impl Frames {
    pub(crate) fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }

    /// Decodes planes of one sample a frame into `values`, one after the other.
    pub(crate) fn decode(&mut self, recording: &Recording, event: usize) {
        let rows = self.len();
        self.values.resize(rows * self.planes.len(), 0.0);
        let columns = self.planes.iter().zip(self.values.chunks_mut(rows));
        columns.for_each(|(plane, values)| plane.decode(recording, event, values));
    }

    pub(crate) fn load(
        &mut self,
        recording: &Recording,
        event: usize,
        lanes: &[Lane],
        frames: Range<u64>,
    ) -> Result<()> {
        self.planes.resize_with(lanes.len(), Plane::default);
        for (plane, lane) in self.planes.iter_mut().zip(lanes) {
            let (start, end) = (frames.start * lane.per_frame, frames.end * lane.per_frame);
            let samples = recording.events[event].samples(lane.channel);
            let place = |index: u64| (index.clamp(start, end) - start) as usize;
            plane.channel = lane.channel;
            plane.first = start.saturating_sub(lane.lead).min(samples);
            plane.present = place(lane.lead)..place(lane.lead + samples);
            plane.width = recording.channel(lane.channel).coding.words_per_sample();
            plane.words.resize(place(end) * plane.width, 0);
            plane.words[..plane.present.start * plane.width].fill(0);
            plane.words[plane.present.end * plane.width..].fill(0);
        }
        self.range = frames;
        recording.store.fill(event, &mut self.planes, &mut self.bytes)
    }
}

impl Recording {
    /// Lanes that put samples of the same time in the same frame, the number of frames, and the first frame's time.
    ///
    /// Each channel's rate must be a whole multiple of `frame_rate`.
    pub(crate) fn align(&self, event: usize, channels: &[usize], frame_rate: f64) -> (Vec<Lane>, u64, f64) {
        let event = &self.events[event];
        let mut start = event.earliest(channels.iter().copied());
        let in_frames = start * frame_rate;
        let is_slowest = |&channel: &usize| self.channel(channel).rate == frame_rate;
        if !channels.iter().all(is_slowest) {
            // A fast channel may begin between two frames; the frames must fall on the slow channels' samples.
            let slow = event.earliest(channels.iter().copied().filter(is_slowest));
            start = slow - (slow * frame_rate - in_frames - 1e-6).ceil().max(0.0) / frame_rate;
        }
        let lane = |&channel: &usize| {
            let (rate, track) = (self.channel(channel).rate, event.track(channel));
            let lead = if track.samples == 0 { 0.0 } else { (track.start - start) * rate };
            Lane { channel, lead: lead.round() as u64, per_frame: ((rate / frame_rate).round() as u64).max(1) }
        };
        let lanes: Vec<_> = channels.iter().map(lane).collect();
        let frames = lanes.iter().map(|lane| (lane.lead + event.samples(lane.channel)).div_ceil(lane.per_frame)).max();
        (lanes, frames.unwrap_or(0), start)
    }

    /// Lanes that pass each channel in as many frames as the shortest of the others needs, so that a pass over a file
    /// with mixed rates reads it from front to back.
    pub(crate) fn in_step(&self, event: usize, channels: &[usize]) -> (Vec<Lane>, u64) {
        let samples = |channel: usize| self.events[event].samples(channel);
        let longest = channels.iter().map(|&channel| samples(channel)).max().unwrap_or(0);
        let shortest =
            channels.iter().map(|&channel| samples(channel)).filter(|&count| count > longest / 64).min().unwrap_or(1);
        let lane = |&channel: &usize| Lane {
            per_frame: ((samples(channel) + shortest / 2) / shortest).max(1),
            ..Lane::whole(channel)
        };
        let lanes: Vec<_> = channels.iter().map(lane).collect();
        let frames = lanes.iter().map(|lane| samples(lane.channel).div_ceil(lane.per_frame)).max();
        (lanes, frames.unwrap_or(0))
    }

    /// Calls `work` on each chunk in parallel, and `consume` on the results in order.
    ///
    /// Chunks do not depend on the number of threads, and so neither do results.
    pub(crate) fn for_chunks<T: Default + Send>(
        &self,
        pass: &str,
        event: usize,
        lanes: &[Lane],
        frames: Range<u64>,
        work: impl Fn(&mut Frames, &mut T) + Sync,
        mut consume: impl FnMut(&mut T) -> Result<()> + Send,
    ) -> Result<()> {
        let width = lanes.iter().map(|lane| lane.per_frame).sum::<u64>().max(1);
        let chunk = (CHUNK_SAMPLES / width).max(FEWEST_FRAMES).min(MOST_CHUNK_SAMPLES / width).max(1);
        let chunk = 1 << chunk.ilog2();
        let steps = (frames.end - frames.start).div_ceil(chunk);
        let make = |step: u64, scratch: &mut Frames, result: &mut T| {
            let start = frames.start + step * chunk;
            scratch.load(self, event, lanes, start..frames.end.min(start + chunk))?;
            work(scratch, result);
            Ok(())
        };
        in_order(steps, make, |step, result| {
            self.watch.progress(pass, step + 1, steps);
            consume(result)
        })
    }
}
