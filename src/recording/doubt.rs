//! What is lost, cut off, suspect or assumed in a recording. It stays with the samples through every job.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Assumption, Event, Lane, Recording, Track, time_of_sample};
use crate::damage::RangeSet;

/// What was recorded behind a track's last sample, and is gone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MissingEnd {
    Samples(u64),
    UnknownLength,
}

impl MissingEnd {
    /// `None` where nothing is missing.
    pub(crate) fn of(samples: Option<u64>) -> Option<Self> {
        samples.map_or(Some(Self::UnknownLength), |samples| (samples > 0).then_some(Self::Samples(samples)))
    }

    pub(crate) fn samples(self) -> Option<u64> {
        if let Self::Samples(samples) = self { Some(samples) } else { None }
    }
}

/// An error that a repair has mended, in its finding's words.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mended {
    pub(crate) rule: String,
    pub(crate) message: String,
    /// Continues the sentence "repair …".
    pub(crate) repair: Option<String>,
}

/// The doubts that belong to no single track, and how the recording came by them.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Caveats {
    /// By their numbers.
    pub(crate) lost_events: Vec<usize>,
    pub(crate) assumptions: Vec<Assumption>,
    pub(crate) repairs: Vec<Mended>,
}

impl Caveats {
    /// One for each assumption.
    pub(crate) fn sentences(&self) -> Vec<String> {
        self.assumptions.iter().map(ToString::to_string).collect()
    }

    /// Adds those that are new.
    pub(crate) fn add(&mut self, other: Self) {
        let known: std::collections::HashSet<_> = self.sentences().into_iter().collect();
        self.assumptions
            .extend(other.assumptions.into_iter().filter(|assumption| !known.contains(&assumption.to_string())));
        self.lost_events.extend(other.lost_events);
        self.lost_events.sort_unstable();
        self.lost_events.dedup();
        self.repairs.extend(other.repairs);
    }
}

impl Track {
    pub(crate) fn has_doubts(&self) -> bool {
        !self.lost.is_empty() || !self.suspect.is_empty() || self.missing_end.is_some()
    }

    /// How many samples were recorded; more than any count if an end of unknown length is missing.
    pub(crate) fn recorded(&self) -> u64 {
        self.samples.saturating_add(self.missing_end.map_or(0, |end| end.samples().unwrap_or(u64::MAX)))
    }

    /// Adds samples, as far as the track has them. A sample that is lost is not suspect too.
    pub(crate) fn add_doubts(&mut self, lost: RangeSet, suspect: RangeSet) {
        let known = self.lost.total();
        self.lost.extend(lost.within(0..self.samples));
        self.suspect.extend(suspect.within(0..self.samples));
        self.suspect = self.suspect.without(&self.lost);
        // A survey leaves lost samples out.
        self.survey = self.survey.take().filter(|_| self.lost.total() == known);
    }

    /// Its doubts behind so many places of padding, the first of them at `start`.
    pub(crate) fn behind_padding(&self, lead: u64, start: f64) -> Self {
        let moved = |ranges: &RangeSet| ranges.iter().map(|range| lead + range.start..lead + range.end).collect();
        let (lost, suspect) = (moved(&self.lost), moved(&self.suspect));
        Self { samples: lead + self.samples, start, lost, suspect, missing_end: self.missing_end, survey: None }
    }

    /// Continues it with a later track.
    pub(crate) fn append(&mut self, later: &Self) {
        let moved = later.behind_padding(self.samples, self.start);
        (self.samples, self.missing_end, self.survey) = (moved.samples, moved.missing_end, None);
        self.add_doubts(moved.lost, moved.suspect);
    }

    /// Notes that the recorded samples stop at `first`. Any that the track has behind that are padding, and so lost.
    pub(crate) fn cut_off_at(&mut self, first: u64, missing: MissingEnd) {
        let end = missing.samples().map(|count| first.saturating_add(count));
        self.add_doubts(RangeSet::from(first..end.unwrap_or(u64::MAX)), RangeSet::EMPTY);
        self.missing_end = MissingEnd::of(end.map(|end| end.saturating_sub(self.samples))).or(self.missing_end);
    }
}

/// The frames of an aligned event that one new file holds.
pub(crate) struct Rows {
    pub(crate) held: Range<u64>,
    /// How many frames all its files have together, and the time of the first.
    pub(crate) all: u64,
    pub(crate) start: f64,
}

impl Event {
    /// A channel's track, which is added if the event has nothing of it.
    pub(crate) fn track_mut(&mut self, channel: usize) -> &mut Track {
        let index = self.tracks.binary_search_by_key(&channel, |(channel, _)| *channel).unwrap_or_else(|index| {
            self.tracks.insert(index, (channel, Track::default()));
            index
        });
        &mut self.tracks[index].1
    }
}

impl Recording {
    pub(crate) fn add_caveats(&mut self, caveats: Caveats) {
        self.caveats.add(caveats);
        // The placeholder is 1 Hz for the fastest channel. With any higher rate, someone has entered the true one.
        let has_placeholder = self.channels.iter().all(|channel| channel.rate <= 1.0);
        if has_placeholder && self.caveats.assumptions.iter().any(Assumption::has_placeholder_rate) {
            self.notes.time_unit = Some("samples".into());
        }
    }

    /// A lane's doubts, counted in the rows of one file.
    pub(crate) fn in_rows(&self, event: usize, lane: Lane, rows: &Rows) -> Track {
        let (first, rate) = (rows.held.start * lane.per_frame, self.channel(lane.channel).rate);
        // What is cut off behind the last frame belongs to the last file.
        let end = if rows.held.end == rows.all { u64::MAX } else { rows.held.end * lane.per_frame };
        let kept = first.saturating_sub(lane.lead)..end.saturating_sub(lane.lead);
        let track = self.events[event].track(lane.channel).cut(&kept, rate);
        track.behind_padding(lane.lead.saturating_sub(first), time_of_sample(rows.start, rate, first))
    }

    pub(crate) fn lost_samples(&self) -> u64 {
        self.events.iter().flat_map(|event| &event.tracks).map(|(_, track)| track.lost.total()).sum()
    }

    /// Treats every suspect sample as lost, so that it reads as NaN.
    pub(crate) fn give_up_suspects(&mut self) {
        for (_, track) in self.events.iter_mut().flat_map(|event| &mut event.tracks) {
            let suspect = std::mem::take(&mut track.suspect);
            track.add_doubts(suspect, RangeSet::EMPTY);
        }
    }
}

#[cfg(test)]
#[allow(clippy::single_range_in_vec_init, reason = "these are lists of ranges")]
mod tests {
    use super::*;

    fn track(samples: u64) -> Track {
        Track { samples, ..Track::default() }
    }

    #[test]
    fn doubts_merge_stay_within_the_track_and_the_lost_are_not_suspect() {
        let mut track = track(100);
        track.add_doubts(RangeSet::from(10..30), RangeSet::from_iter([90..200, 5..40]));
        assert_eq!((track.lost.to_vec(), track.suspect.to_vec()), (vec![10..30], vec![5..10, 30..40, 90..100]));
    }

    #[test]
    fn padding_behind_a_cut_is_lost_and_shortens_the_missing_end() {
        let cut = |first, missing| {
            let mut track = track(100);
            track.cut_off_at(first, missing);
            (track.lost.to_vec(), track.missing_end)
        };
        assert_eq!(cut(100, MissingEnd::Samples(50)), (vec![], Some(MissingEnd::Samples(50))));
        assert_eq!(cut(80, MissingEnd::Samples(50)), (vec![80..100], Some(MissingEnd::Samples(30))));
        assert_eq!(cut(80, MissingEnd::Samples(10)), (vec![80..90], None));
        assert_eq!(cut(80, MissingEnd::UnknownLength), (vec![80..100], Some(MissingEnd::UnknownLength)));
    }
}
