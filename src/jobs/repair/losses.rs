//! What a repair could not give back, and the file that lists it.

use std::ops::Range;
use std::path::Path;

use serde::Serialize;

use crate::error::Result;
use crate::io::Outputs;
use crate::recording::{Recording, Track};

/// The version of the file that lists the losses.
const LOSSES_FORMAT: u32 = 1;

/// A range of samples in the repaired file: lost ones that it fills, or suspect ones that it keeps.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Loss {
    /// The event, counted from 1.
    pub event: usize,
    /// The channel, counted from 1; the microphone comes after the last.
    pub channel: usize,
    /// The channel's name.
    pub name: String,
    /// The first sample, counted from 0.
    pub first: u64,
    /// How many samples.
    pub count: u64,
    /// The first one's time, in seconds from time zero.
    pub start: f64,
}

/// Samples of the repaired file. All three count from 0.
#[derive(Debug, Clone)]
pub(super) struct Samples {
    pub(super) event: usize,
    pub(super) channel: usize,
    pub(super) range: Range<u64>,
}

impl Samples {
    /// The ranges that `pick` takes from each track.
    pub(super) fn all_of(recording: &Recording, pick: fn(&Track) -> &[Range<u64>]) -> Vec<Self> {
        let mut all = Vec::new();
        for (event, found) in recording.events.iter().enumerate() {
            for &(channel, ref track) in &found.tracks {
                all.extend(pick(track).iter().map(|range| Self { event, channel, range: range.clone() }));
            }
        }
        all
    }

    /// `None` if the repaired file has nothing of that channel.
    fn described(&self, repaired: &Recording) -> Option<Loss> {
        let event = repaired.events.get(self.event).filter(|event| event.samples(self.channel) > 0)?;
        let channel = repaired.channel(self.channel);
        Some(Loss {
            event: self.event + 1,
            channel: self.channel + 1,
            name: channel.name.clone(),
            first: self.range.start,
            count: self.range.end - self.range.start,
            start: event.start(self.channel) + self.range.start as f64 / channel.rate,
        })
    }
}

/// What a format's repair has to own up to.
#[derive(Debug, Default)]
pub(super) struct Shortfall {
    pub(super) lost: Vec<Samples>,
    pub(super) suspect: Vec<Samples>,
    pub(super) lost_events: Vec<usize>,
    pub(super) assumptions: Vec<String>,
}

/// The content of `OUTPUT.losses.json`.
#[derive(Debug, Serialize)]
pub(super) struct LossList {
    xmxkit_losses: u32,
    pub(super) losses: Vec<Loss>,
    pub(super) suspect: Vec<Loss>,
    pub(super) lost_events: Vec<usize>,
    pub(super) assumptions: Vec<String>,
}

impl LossList {
    pub(super) fn new(shortfall: Shortfall, repaired: Option<&Recording>) -> Self {
        let described = |all: &[Samples]| all.iter().filter_map(|samples| samples.described(repaired?)).collect();
        Self {
            xmxkit_losses: LOSSES_FORMAT,
            losses: described(&shortfall.lost),
            suspect: described(&shortfall.suspect),
            lost_events: shortfall.lost_events,
            assumptions: shortfall.assumptions,
        }
    }

    pub(super) fn write_beside(&self, output: &Path, outputs: &mut Outputs) -> Result<()> {
        let path = output.with_added_extension("losses.json");
        let is_empty = self.losses.is_empty()
            && self.suspect.is_empty()
            && self.lost_events.is_empty()
            && self.assumptions.is_empty();
        if is_empty {
            // An earlier repair's list would pass for this one's.
            return outputs.remove(&path);
        }
        outputs.write(&path, format!("{:#}\n", serde_json::json!(self)).as_bytes())
    }
}
