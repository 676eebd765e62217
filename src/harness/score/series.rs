//! A small recording's samples in memory, each channel under a name that a repair does not change.

use crate::findings::Result;
use crate::recording::{Frames, Lane, Recording};

/// What makes a channel the same one in another file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Key {
    /// In XMX, whose table a repair may have to rebuild.
    Address([i32; 3]),
    /// Among a pair's series.
    Position(usize),
    Voice,
}

/// One channel in one event.
#[derive(Debug, Clone)]
pub(crate) struct ChannelSamples {
    pub(crate) key: Key,
    pub(crate) rate: f64,
    /// The first sample's index, counted from time zero.
    pub(crate) first: i64,
    pub(crate) values: Vec<f64>,
}

/// By event and then by channel, with the microphone last.
pub(crate) fn read_all(recording: &Recording) -> Result<Vec<Vec<ChannelSamples>>> {
    let channels = recording.channels.len() + usize::from(recording.voice.is_some());
    let of_event = |event| (0..channels).map(|channel| read(recording, event, channel)).collect();
    (0..recording.events.len()).map(of_event).collect()
}

fn read(recording: &Recording, event: usize, index: usize) -> Result<ChannelSamples> {
    let (channel, samples) = (recording.channel(index), recording.events[event].samples(index));
    let (mut frames, mut values) = (Frames::default(), vec![0.0; samples as usize]);
    if samples > 0 {
        frames.load(recording, event, &[Lane::whole(index)], 0..samples)?;
        frames.planes[0].decode(recording, event, &mut values);
    }
    let key = match channel.origin.address {
        _ if index == recording.channels.len() => Key::Voice,
        Some(address) => Key::Address(address),
        None => Key::Position(index),
    };
    let first = (recording.events[event].start(index) * channel.rate).round() as i64;
    Ok(ChannelSamples { key, rate: channel.rate, first, values })
}
