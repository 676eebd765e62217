//! A recording cut down to some of its events and channels.

use std::sync::Arc;

use super::{Caveats, Event, Plane, Recording, SampleStore, is_usable_rate};
use crate::findings::{Error, Result};
use crate::text::{plural, quoted};

struct Selected {
    store: Arc<dyn SampleStore>,
    events: Vec<usize>,
    /// Ends with the microphone.
    channels: Vec<usize>,
}

impl SampleStore for Selected {
    fn fill(&self, event: usize, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()> {
        let asked: Vec<_> = planes.iter().map(|plane| plane.channel).collect();
        planes.iter_mut().for_each(|plane| plane.channel = self.channels[plane.channel]);
        let outcome = self.store.fill(self.events[event], planes, scratch);
        planes.iter_mut().zip(asked).for_each(|(plane, channel)| plane.channel = channel);
        outcome
    }

    fn files(&self) -> Vec<std::path::PathBuf> {
        self.store.files()
    }
}

/// Indexes for positions that count from 1; all of them if none is given.
fn indexes(positions: &[usize], count: usize, noun: &str) -> Result<Vec<usize>> {
    for (seen, position) in positions.iter().enumerate() {
        if !(1..=count).contains(position) {
            return Err(Error::Usage(format!(
                "there is no {noun} {position}: the file has {}, counted from 1",
                plural(count, noun)
            )));
        } else if positions[..seen].contains(position) {
            return Err(Error::Usage(format!("{noun} {position} is given twice")));
        }
    }
    Ok(if positions.is_empty() {
        (0..count).collect()
    } else {
        positions.iter().map(|position| position - 1).collect()
    })
}

impl Recording {
    /// One event or all, and these channels or all. Both count from 1.
    pub(crate) fn select(&self, event: Option<usize>, channels: &[usize]) -> Result<Self> {
        let events = indexes(event.as_slice(), self.events.len(), "event")?;
        let mut channels = indexes(channels, self.channels.len(), "channel")?;
        let chosen = channels.iter().map(|&channel| self.channels[channel].clone()).collect();
        channels.push(self.channels.len());
        let narrow = |&event: &usize| {
            let Event { number, tracks } = &self.events[event];
            let position = |channel: &usize| channels.iter().position(|chosen| chosen == channel);
            let mut tracks: Vec<_> =
                tracks.iter().filter_map(|(channel, track)| Some((position(channel)?, track.clone()))).collect();
            tracks.sort_by_key(|(channel, _)| *channel);
            Event { number: *number, tracks }
        };
        let narrowed = events.iter().map(narrow).collect();
        // That other events are gone takes nothing from the chosen one.
        let lost_events = if event.is_some() { Vec::new() } else { self.caveats.lost_events.clone() };
        let caveats = Caveats { lost_events, ..self.caveats.clone() };
        let store = Arc::new(Selected { store: self.store.clone(), events, channels });
        Ok(Self { channels: chosen, events: narrowed, caveats, store, ..self.clone() })
    }

    /// Refuses a recording whose samples have no times, which an allowed rule can let through.
    pub(crate) fn require_rates(&self) -> Result<()> {
        match self.channels.iter().chain(&self.voice).find(|channel| !is_usable_rate(channel.rate)) {
            Some(channel) => Err(Error::Refused(format!("{} has no usable rate", quoted(&channel.name)))),
            None => Ok(()),
        }
    }
}
