//! Giving a recording the doubts that a list names.

use std::collections::BTreeMap;

use super::{Loss, LossList};
use crate::damage::RangeSet;
use crate::recording::{MissingEnd, Recording};
use crate::text::quoted;

/// A list's entry, as far as a recording must have a place for it. The event and the channel count from 1.
struct ListEntry<'a> {
    event: usize,
    channel: usize,
    name: &'a str,
    /// How many samples the channel must have.
    reach: u64,
}

/// The event and the channel of an entry, counted from 0, if the recording has them.
fn place_in(recording: &Recording, event: usize, channel: usize) -> Option<(usize, usize)> {
    let channels = recording.channels.len() + usize::from(recording.voice.is_some());
    ((1..=recording.events.len()).contains(&event) && (1..=channels).contains(&channel))
        .then(|| (event - 1, channel - 1))
}

impl ListEntry<'_> {
    fn misfit(&self, recording: &Recording, compares_names: bool) -> Option<String> {
        let Self { event, channel, name, reach } = *self;
        let Some((index, own)) = place_in(recording, event, channel) else {
            return Some(format!("it names channel {channel} of event {event}, which is not there"));
        };
        let (samples, title) = (recording.events[index].samples(own), &recording.channel(own).name);
        if reach > samples {
            return Some(format!(
                "it needs {reach} samples in channel {channel} of event {event}, which has {samples}"
            ));
        }
        // A recorder's prefix is no difference.
        (compares_names && !title.trim().ends_with(name.trim()))
            .then(|| format!("it calls channel {channel} {}, not {}", quoted(name), quoted(title)))
    }
}

impl LossList {
    fn entries(&self) -> impl Iterator<Item = ListEntry<'_>> {
        let ranges =
            self.losses.iter().chain(&self.suspect).map(|Loss { event, channel, name, first, count, .. }| ListEntry {
                event: *event,
                channel: *channel,
                name,
                reach: first.saturating_add(*count),
            });
        let ends = self.cut_off.iter();
        ranges.chain(ends.map(|end| ListEntry {
            event: end.event,
            channel: end.channel,
            name: &end.name,
            reach: end.first,
        }))
    }

    /// Why it cannot be the list of this recording, or of a setup.
    pub(super) fn misfit(&self, recording: Option<&Recording>, compares_names: bool) -> Option<String> {
        match recording {
            Some(recording) => self.entries().find_map(|entry| entry.misfit(recording, compares_names)),
            None => self.has_samples().then(|| "it names samples, and there are none".into()),
        }
    }

    /// Adds its doubts to the recording's own, as far as the recording has their places.
    pub(crate) fn apply_to(&self, recording: &mut Recording) {
        let mut by_track = BTreeMap::<_, [Vec<_>; 2]>::new();
        for (kind, losses) in [&self.losses, &self.suspect].into_iter().enumerate() {
            for &Loss { event, channel, first, count, .. } in losses {
                if let Some(place) = place_in(recording, event, channel) {
                    by_track.entry(place).or_default()[kind].push(first..first.saturating_add(count));
                }
            }
        }
        for ((event, channel), [lost, suspect]) in by_track {
            recording.events[event]
                .track_mut(channel)
                .add_doubts(RangeSet::from_iter(lost), RangeSet::from_iter(suspect));
        }
        // A track has one end, however often a list names it.
        let placed = self.cut_off.iter().filter_map(|end| Some((place_in(recording, end.event, end.channel)?, end)));
        for ((event, channel), end) in placed.collect::<BTreeMap<_, _>>() {
            if let Some(missing) = MissingEnd::of(end.count) {
                recording.events[event].track_mut(channel).cut_off_at(end.first, missing);
            }
        }
        recording.add_caveats(self.caveats());
    }
}
