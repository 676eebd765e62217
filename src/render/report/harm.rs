//! The samples that a customer cannot rely on, taken from where `repair` takes its lists.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::timeline::Timeline;
use crate::document::{Body, Document};
use crate::recording::Recording;
use crate::rule::taffmat;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Lost,
    /// From a sample on. A repair leaves that end out, so it is in no list of losses.
    CutOff,
    Suspect,
    /// NaN, infinite, or listed as fill by an earlier repair.
    NoValue,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Lost => "Lost",
            Self::CutOff => "Cut off",
            Self::Suspect => "Suspect",
            Self::NoValue => "No value",
        }
    }

    /// What a caption says of a channel or an event that has some.
    pub(super) fn tag(self) -> &'static str {
        match self {
            Self::Lost => "lost samples",
            Self::CutOff => "cut off",
            Self::Suspect => "suspect samples",
            Self::NoValue => "samples without a value",
        }
    }

    /// The class of its marks in `page.css`.
    pub(super) fn class(self) -> &'static str {
        match self {
            Self::Lost => "lost",
            Self::CutOff => "cut",
            Self::Suspect => "doubt",
            Self::NoValue => "blank",
        }
    }
}

/// Samples of one channel in one event. All count from 0.
#[derive(Debug, Clone)]
pub(super) struct Stretch {
    pub(super) kind: Kind,
    pub(super) event: usize,
    pub(super) channel: usize,
    /// Empty for an end that is cut off.
    pub(super) samples: Range<u64>,
}

impl Stretch {
    pub(super) fn count(&self) -> u64 {
        self.samples.end - self.samples.start
    }
}

/// Whether any of a track's ranges, which are in order and apart, has any of these samples.
pub(super) fn touches(ranges: &[Range<u64>], samples: &Range<u64>) -> bool {
    let next = ranges.get(ranges.partition_point(|range| range.end <= samples.start));
    next.is_some_and(|range| range.start < samples.end)
}

/// A view of the recording's own ranges, of which there may be millions.
pub(super) struct Harm<'a> {
    document: &'a Document,
    pub(super) recording: &'a Recording,
    /// What a pair's repair would fill, by series and in order.
    missing: BTreeMap<usize, Vec<Range<u64>>>,
    is_pair_cut_off: bool,
    kinds: BTreeSet<Kind>,
}

impl<'a> Harm<'a> {
    /// `None` if the document is no recording.
    pub(super) fn of(document: &'a Document) -> Option<Self> {
        let recording = document.recording()?;
        let mut is_pair_cut_off = document.report().diagnostics.iter().any(|found| found.rule == taffmat::DATA_SHORT);
        let mut missing = BTreeMap::<_, Vec<_>>::new();
        for (series, range) in document.pair().iter().flat_map(|pair| pair.missing_samples()) {
            // Where series lie one after the other, a missing end is filled like any gap.
            is_pair_cut_off &= range.end <= recording.events[0].samples(series);
            missing.entry(series).or_default().push(range);
        }
        let mut harm = Self { document, recording, missing, is_pair_cut_off, kinds: BTreeSet::new() };
        let mut kinds = BTreeSet::new();
        kinds.extend(harm.all().map(|stretch| stretch.kind));
        harm.kinds = kinds;
        Some(harm)
    }

    /// The channels and the microphone.
    pub(super) fn channels(&self) -> Range<usize> {
        0..self.recording.channels.len() + usize::from(self.recording.voice.is_some())
    }

    pub(super) fn timeline(&self, stretch: &Stretch) -> Timeline<'a> {
        Timeline::of(self.recording, stretch.event, stretch.channel)
    }

    /// A channel's samples, with any that a repair would add at its end.
    pub(super) fn length(&self, event: usize, channel: usize) -> u64 {
        let filled = self.missing.get(&channel).and_then(|ranges| ranges.last()).map_or(0, |last| last.end);
        self.recording.events[event].samples(channel).max(filled)
    }

    /// Each kind's stretches are in order.
    pub(super) fn in_channel(&self, event: usize, channel: usize) -> impl Iterator<Item = Stretch> {
        let track = self.recording.events[event].track(channel);
        let (lost, unfilled, is_cut_off) = match &self.document.body {
            Body::Xmx(file) => (&track.lost[..], &[][..], file.is_cut_off(event, channel)),
            _ => {
                let missing = self.missing.get(&channel).map_or(&[][..], Vec::as_slice);
                (missing, &track.lost[..], self.is_pair_cut_off)
            }
        };
        let stretch = move |kind, samples: &Range<u64>| Stretch { kind, event, channel, samples: samples.clone() };
        let filled_earlier = unfilled.iter().filter(|range| !lost.contains(range));
        (lost.iter().map(move |range| stretch(Kind::Lost, range)))
            .chain(is_cut_off.then(|| stretch(Kind::CutOff, &(track.samples..track.samples))))
            .chain(track.suspect.iter().map(move |range| stretch(Kind::Suspect, range)))
            .chain(filled_earlier.map(move |range| stretch(Kind::NoValue, range)))
    }

    fn in_event(&self, event: usize) -> impl Iterator<Item = Stretch> {
        // Only an error can take all that an event has of a channel.
        let channels: Vec<_> = match self.document.report().is_valid() {
            true => self.recording.events[event].tracks.iter().map(|(channel, _)| *channel).collect(),
            false => self.channels().collect(),
        };
        channels.into_iter().flat_map(move |channel| self.in_channel(event, channel))
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Stretch> {
        (0..self.recording.events.len()).flat_map(|event| self.in_event(event))
    }

    pub(super) fn has(&self, kind: Kind) -> bool {
        self.kinds.contains(&kind)
    }
}
