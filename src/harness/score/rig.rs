//! Sound recordings, made from a recorder's settings and a seed.

use std::path::Path;

use super::outcome::main_files;
use super::signals::{Floor, SensorSignal};
use crate::document::{Document, Input, Options};
use crate::findings::{Format, Result};
use crate::io::Outputs;
use crate::jobs::convert::{Conversion, write_recording};
use crate::recording::{Channel, Coding, Event, Plane, Recording, SampleStore, Track};
use crate::taffmat::Dialect;
use crate::xmx::{Arrangement, Numbering, Ring, XmxStyle, compose};

const RATE: f64 = 25_600.0;
/// A slow channel has one sample for this many of the others.
const SLOWER: u64 = 4;
const VOICE_RATE: f64 = 8000.0;
/// The channels of a test rig, in turn.
const RIG: [SensorSignal; 8] = {
    use SensorSignal::{Dc, Impacts, Pulses, Silence, Tones};
    [Tones, Tones, Impacts, Silence, Tones, Dc, Pulses, Tones]
};

/// A recorder's settings. A round is one block of each channel; in a pair it only gives the length.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TestRig {
    pub(crate) name: &'static str,
    pub(crate) format: Format,
    pub(crate) signals: &'static [SensorSignal],
    pub(crate) floor: Floor,
    pub(crate) bits: u8,
    pub(crate) channels: usize,
    /// How many of them, from the last, are slow.
    pub(crate) slow_channels: usize,
    pub(crate) has_voice: bool,
    pub(crate) block_samples: u64,
    pub(crate) events: i32,
    /// Of each event, the pre-history included.
    pub(crate) rounds: u64,
    pub(crate) pre_history: u64,
    pub(crate) ring: Ring,
    pub(crate) numbering: Numbering,
    pub(crate) is_shuffled: bool,
    pub(crate) style: XmxStyle,
    pub(crate) dialect: Dialect,
}

pub(crate) const PLAIN: TestRig = TestRig {
    name: "plain",
    format: Format::Xmx,
    signals: &RIG,
    floor: Floor::Analogue,
    bits: 16,
    channels: 4,
    slow_channels: 0,
    has_voice: false,
    block_samples: 1024,
    events: 1,
    rounds: 30,
    pre_history: 0,
    ring: Ring::Wrapped,
    numbering: Numbering::PerChannel,
    is_shuffled: false,
    style: XmxStyle::Document,
    dialect: Dialect::Lx1000,
};

/// By event and channel.
struct SampleCounts(Vec<Vec<Vec<i32>>>);

impl SampleStore for SampleCounts {
    fn fill(&self, event: usize, planes: &mut [Plane], _: &mut Vec<u8>) -> Result<()> {
        for plane in planes {
            let counts = &self.0[event][plane.channel][plane.first as usize..];
            for (word, &count) in plane.wanted().iter_mut().zip(counts) {
                *word = count as u32;
            }
        }
        Ok(())
    }
}

impl TestRig {
    fn arrangement(&self, seed: u64) -> Arrangement {
        let Self { block_samples, ring, numbering, is_shuffled, style, .. } = *self;
        let imitates_recorder = style == XmxStyle::Recorder;
        Arrangement { block_samples, ring, numbering, is_shuffled, seed, style, imitates_recorder }
    }

    fn channel(&self, name: String, rate: f64, full_scale: f64) -> Channel {
        let is_wide = self.bits > 16;
        let slope = full_scale / Coding::full_scale_word(is_wide);
        Channel { coding: Coding::Integer { is_wide, slope, offset: 0.0 }, ..Channel::new(name, "V", rate) }
    }

    fn channels(&self) -> Vec<Channel> {
        let channel = |index: usize| {
            let rate = if index + self.slow_channels < self.channels { RATE } else { RATE / SLOWER as f64 };
            self.channel(format!("Sensor {}", index + 1), rate, [1.0, 5.0, 0.2, 20.0, 2.0][index % 5])
        };
        (0..self.channels).map(channel).collect()
    }

    fn recording(&self, take: u8, random: &mut fastrand::Rng) -> Recording {
        let channels = self.channels();
        let voice = self.has_voice.then(|| self.channel("voice".into(), VOICE_RATE, 1.0));
        let rounds = self.rounds + u64::from(take) * self.rounds / 4;
        let (mut events, mut counts) = (Vec::new(), Vec::new());
        for number in 1..=self.events {
            // The trigger falls on a sample of the slow channels too.
            let trigger = SLOWER * random.u64(1..self.block_samples / SLOWER);
            let zero = self.pre_history.checked_sub(1).map_or(0, |whole| whole * self.block_samples + trigger);
            let (mut tracks, mut of_event) = (Vec::new(), Vec::new());
            for (index, channel) in channels.iter().chain(&voice).enumerate() {
                let (signal, rounds, start) = if index < channels.len() {
                    (self.signals[index % self.signals.len()], rounds, 0.0 - zero as f64 / RATE)
                } else {
                    (SensorSignal::Tones, rounds - self.pre_history, 0.0)
                };
                let samples = rounds * self.arrangement(0).block_of(channel.rate, RATE);
                tracks.push((index, Track { samples, start, ..Track::default() }));
                of_event.push(signal.counts(self.floor, self.bits, samples as usize, random));
            }
            events.push(Event { number, tracks });
            counts.push(of_event);
        }
        let started = jiff::civil::date(2004, 6, 18 - take as i8).at(9, 30, 0, 0);
        Recording { voice, clock: Some(started).into(), ..Recording::new(channels, events, SampleCounts(counts)) }
    }

    /// Take 0 is the recording to measure on. Take 1 has the same settings, is a day older, and is a quarter longer.
    pub(crate) fn record(&self, seed: u64, take: u8) -> Result<Document> {
        let mut random = fastrand::Rng::with_seed(seed.wrapping_mul(2).wrapping_add(take.into()));
        let (recording, mut outputs) = (self.recording(take, &mut random), Outputs::in_memory());
        let path = Path::new("run").with_extension(self.format.extension());
        if self.format == Format::Xmx {
            outputs.with(&path, |sink| compose(&recording, &self.arrangement(random.u64(..)), sink))?;
        } else {
            let conversion = Conversion { dialect: Some(self.dialect), bits: Some(self.bits), ..Conversion::default() };
            write_recording(&recording, &path, &conversion, &mut outputs, &mut Vec::new())?;
        }
        let header = main_files(&outputs).next().unwrap_or(path);
        Document::read(Input::written(&outputs, &header)?, &Options::default())
    }
}
