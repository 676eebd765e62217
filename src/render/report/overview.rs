//! The samples that a customer cannot rely on.

use std::collections::BTreeSet;
use std::ops::Range;

use super::timeline::Timeline;
use crate::document::Document;
use crate::recording::{MissingEnd, Recording};
use crate::taffmat::Pair;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum DoubtKind {
    Lost,
    /// From a sample on.
    CutOff,
    Suspect,
    /// NaN, infinite, or listed as fill by an earlier repair.
    NoValue,
}

impl DoubtKind {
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
pub(super) struct DoubtSpan {
    pub(super) kind: DoubtKind,
    pub(super) event: usize,
    pub(super) channel: usize,
    /// Empty for an end of unknown length.
    pub(super) samples: Range<u64>,
}

impl DoubtSpan {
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
pub(super) struct DamageOverview<'a> {
    pub(super) recording: &'a Recording,
    pair: Option<&'a Pair>,
    /// A valid header's `REM` lines alone do not say whether their fill stands for damage or for padding.
    kind_of_fill: DoubtKind,
    kinds: BTreeSet<DoubtKind>,
}

impl<'a> DamageOverview<'a> {
    /// `None` if the document is no recording.
    pub(super) fn of(document: &'a Document) -> Option<Self> {
        let has_only_remarks =
            document.pair().is_some() && document.report().is_valid() && document.own_list().is_none();
        let kind_of_fill = if has_only_remarks { DoubtKind::NoValue } else { DoubtKind::Lost };
        let overview =
            Self { recording: document.recording()?, pair: document.pair(), kind_of_fill, kinds: BTreeSet::new() };
        let kinds = overview.all().map(|stretch| stretch.kind).collect();
        Some(Self { kinds, ..overview })
    }

    /// The channels and the microphone.
    pub(super) fn channels(&self) -> Range<usize> {
        0..self.recording.channels.len() + usize::from(self.recording.voice.is_some())
    }

    pub(super) fn timeline(&self, stretch: &DoubtSpan) -> Timeline<'a> {
        Timeline::of(self.recording, stretch.event, stretch.channel)
    }

    /// A channel's samples, with any that a repair would add at its end.
    pub(super) fn length(&self, event: usize, channel: usize) -> u64 {
        let filled = self.pair.and_then(|pair| pair.repaired_length(channel));
        self.recording.events[event].samples(channel).max(filled.unwrap_or(0))
    }

    /// Each kind's stretches are in order.
    pub(super) fn in_channel(&self, event: usize, channel: usize) -> impl Iterator<Item = DoubtSpan> {
        let (track, kind_of_fill) = (self.recording.events[event].track(channel), self.kind_of_fill);
        let stretch = move |kind, samples: &Range<u64>| DoubtSpan { kind, event, channel, samples: samples.clone() };
        let kind_of_end = if self.length(event, channel) > track.samples { DoubtKind::Lost } else { DoubtKind::CutOff };
        let end = |end: MissingEnd| track.samples..track.samples.saturating_add(end.samples().unwrap_or(0));
        (track.lost.iter().map(move |range| stretch(kind_of_fill, range)))
            .chain(track.missing_end.map(|missing| stretch(kind_of_end, &end(missing))))
            .chain(track.suspect.iter().map(move |range| stretch(DoubtKind::Suspect, range)))
    }

    pub(super) fn all(&self) -> impl Iterator<Item = DoubtSpan> {
        let events = self.recording.events.iter().enumerate();
        let tracks = events.flat_map(|(event, found)| found.tracks.iter().map(move |(channel, _)| (event, *channel)));
        tracks.flat_map(|(event, channel)| self.in_channel(event, channel))
    }

    pub(super) fn has(&self, kind: DoubtKind) -> bool {
        self.kinds.contains(&kind)
    }
}
