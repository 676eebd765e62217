//! `X.losses.json`: a recording's doubts as a list, which lies beside the file because no format has a place for them.
//!
//! This file turns doubts into a list, `apply` turns a list into doubts, and `stored` reads and writes the file.

mod apply;
mod stored;
mod wording;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub(crate) use self::stored::Beside;
use crate::recording::{Assumption, Caveats, Channel, Lane, Mended, Recording, Rows, Track, time_of_sample};

/// A range of a file's samples: lost ones that are filled, or suspect ones that are kept.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Loss {
    /// The event, counted from 1.
    pub event: usize,
    /// The channel, counted from 1; the microphone comes after the last.
    pub channel: usize,
    /// The channel's name.
    #[serde(default)]
    pub name: String,
    /// The first sample, counted from 0.
    pub first: u64,
    /// How many samples.
    pub count: u64,
    /// The first one's time, in seconds from time zero.
    #[serde(default, deserialize_with = "time_or_null")]
    pub start: f64,
}

/// The end of a channel, which was recorded and is gone.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CutOff {
    /// The event, counted from 1.
    pub event: usize,
    /// The channel, counted from 1; the microphone comes after the last.
    pub channel: usize,
    /// The channel's name.
    #[serde(default)]
    pub name: String,
    /// The first sample that is missing, counted from 0.
    pub first: u64,
    /// How many are missing; `None` where nothing tells.
    pub count: Option<u64>,
    /// The first one's time, in seconds from time zero.
    #[serde(default, deserialize_with = "time_or_null")]
    pub start: f64,
}

/// JSON has null for the time of a sample whose rate is unusable.
fn time_or_null<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

/// All that is lost, cut off, suspect or assumed in a recording or a setup, as `X.losses.json` holds it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LossList {
    /// The samples that are filled. They read as NaN.
    pub losses: Vec<Loss>,
    /// The samples that are kept, but may not be the recorded ones.
    pub suspect: Vec<Loss>,
    /// The ends of channels that are gone.
    pub cut_off: Vec<CutOff>,
    /// The numbers of the events that were recorded and are gone.
    pub lost_events: Vec<usize>,
    /// A sentence for each value that is a default, borrowed or worked out.
    pub assumptions: Vec<String>,
    pub(crate) repairs: Vec<Mended>,
}

impl LossList {
    /// Whether nothing is in doubt.
    pub fn is_empty(&self) -> bool {
        !self.has_samples() && self.lost_events.is_empty() && self.assumptions.is_empty()
    }

    fn has_samples(&self) -> bool {
        !(self.losses.is_empty() && self.suspect.is_empty() && self.cut_off.is_empty())
    }

    pub(crate) fn of_caveats(caveats: &Caveats) -> Self {
        let Caveats { lost_events, repairs, .. } = caveats.clone();
        Self { lost_events, assumptions: caveats.sentences(), repairs, ..Self::default() }
    }

    pub(crate) fn caveats(&self) -> Caveats {
        let assumptions = self.assumptions.iter().cloned().map(Assumption::Worded).collect();
        Caveats { lost_events: self.lost_events.clone(), assumptions, repairs: self.repairs.clone() }
    }

    /// For an export of one event, whose columns are these tracks under their channels' names.
    pub(crate) fn of_export(recording: &Recording, columns: impl IntoIterator<Item = (usize, Track)>) -> Self {
        let mut list = Self::of_caveats(&recording.caveats);
        for (column, (channel, track)) in columns.into_iter().enumerate() {
            let Channel { name, rate, .. } = recording.channel(channel);
            list.add((0, column), name, *rate, &track);
        }
        list
    }

    /// The same for a table with a column for each lane.
    pub(crate) fn of_table(recording: &Recording, event: usize, lanes: &[Lane], rows: &Rows) -> Self {
        Self::of_export(recording, lanes.iter().map(|&lane| (lane.channel, recording.in_rows(event, lane, rows))))
    }

    /// Adds a track's doubts under a file's own event and channel, which count from 0.
    pub(crate) fn add(&mut self, (event, channel): (usize, usize), name: &str, rate: f64, track: &Track) {
        let (event, channel, time) = (event + 1, channel + 1, |first| time_of_sample(track.start, rate, first));
        let loss = |range: &Range<u64>| {
            let (first, count) = (range.start, range.end - range.start);
            Loss { event, channel, name: name.into(), first, count, start: time(first) }
        };
        self.losses.extend(track.lost.iter().map(loss));
        self.suspect.extend(track.suspect.iter().map(loss));
        self.cut_off.extend(track.missing_end.map(|end| {
            let (first, count) = (track.samples, end.samples());
            CutOff { event, channel, name: name.into(), first, count, start: time(first) }
        }));
    }
}

impl Recording {
    /// All that is lost, cut off, suspect or assumed: what the file's own damage costs, and what `X.losses.json` beside
    /// it says. [`save`](Self::save) writes it beside each new file.
    ///
    /// ```
    /// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
    /// # let path = |name| folder.path().join(name);
    /// # xmxkit::synth(&"format = 1\ndamage = 'missing-buffer'".parse()?, path("run7.xmx"), &options)?;
    /// xmxkit::repair(path("run7.xmx"), path("fixed.xmx"), None, &options)?;
    /// let document = xmxkit::Document::open(path("fixed.xmx"), &options)?;
    /// let list = document.recording().expect("XMX holds samples").loss_list();
    /// assert_eq!((list.losses.len(), list.losses[0].count), (1, 4096));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn loss_list(&self) -> LossList {
        let mut list = LossList::of_caveats(&self.caveats);
        for (event, found) in self.events.iter().enumerate() {
            for &(channel, ref track) in found.tracks.iter().filter(|(_, track)| track.has_doubts()) {
                let Channel { name, rate, .. } = self.channel(channel);
                list.add((event, channel), name, *rate, track);
            }
        }
        list
    }
}
