//! Where a recording's parts are: what `assemble` and `recover` both come to, and all that later stages read.

use std::ops::Range;

use super::records::{EventHeader, GeneralHeader, Identifier, decimal_rate, is_rate};
use super::runs::{self, BlockPlace, Run};
use super::scan::Scan;
use super::style::XmxStyle;
use super::table::Table;
use super::track::BlockTrack;
use crate::damage::RangeSet;
use crate::io::Source;

#[derive(Default)]
pub(super) struct EventLayout {
    /// From its header to the next one.
    pub(super) span: Range<u64>,
    /// With its numbers corrected; `None` if it is destroyed.
    pub(super) header: Option<EventHeader>,
    pub(super) data_offset: u64,
    /// The number of the pre-history's last buffer.
    pub(super) last_pre_history: Option<i64>,
    /// Of a ring that never filled.
    pub(super) unwritten_slots: Option<Range<u64>>,
    /// By channel, ascending.
    pub(super) tracks: Vec<BlockTrack>,
    /// Whether every sample is there and in its place, though fields may be wrong.
    pub(super) is_whole: bool,
    /// Whether an error lies in it.
    pub(super) is_faulty: bool,
    /// Whether numbers or addresses were changed, or numbers or sectors are missing, for no reason that the bytes show.
    pub(super) has_guessed: bool,
    /// Whether its header fits in its place, and yet states the offsets of another recording.
    pub(super) has_foreign_header: bool,
    /// Whether what marked its time zero is lost.
    pub(super) is_zero_uncertain: bool,
}

impl EventLayout {
    pub(super) fn track(&self, channel: usize) -> Option<&BlockTrack> {
        self.tracks.binary_search_by_key(&channel, |track| track.channel).ok().map(|found| &self.tracks[found])
    }

    /// The last block of a run that ends at this offset.
    pub(super) fn block_ending_at(&self, end: u64) -> Option<BlockPlace> {
        let mut lasts = self.tracks.iter().flat_map(|track| &track.runs).map(Run::last);
        lasts.find(|block| !block.is_lost() && block.end() == end)
    }

    pub(super) fn block_before_slots(&self) -> Option<BlockPlace> {
        self.block_ending_at(self.unwritten_slots.as_ref()?.start)
    }

    /// Whether samples that are trusted take their time from blocks that are not.
    pub(super) fn has_a_suspect_trigger(&self) -> bool {
        let are_all_suspect = self.tracks.iter().filter_map(BlockTrack::is_trigger_suspect).min() == Some(true);
        self.is_faulty && are_all_suspect && self.tracks.iter().any(|track| track.trusted().next().is_some())
    }

    pub(super) fn blocks(&self) -> impl Iterator<Item = (usize, BlockPlace)> {
        runs::in_file_order(self.tracks.iter().map(|track| (track.channel, &track.runs[..])), 0)
    }
}

/// Samples of one channel in one event. All count from 0.
#[derive(Debug, Clone)]
pub(super) struct SampleRange {
    pub(super) event: usize,
    pub(super) channel: usize,
    pub(super) range: Range<u64>,
}

pub(super) struct Layout {
    /// The file, or what it was before bytes were moved, gained or lost. All offsets here count in it.
    pub(super) source: Source,
    /// With wrong fields corrected.
    pub(super) header: GeneralHeader,
    pub(super) is_header_lost: bool,
    pub(super) table: Table,
    /// Where the first event starts.
    pub(super) start: u64,
    pub(super) events: Vec<EventLayout>,
    pub(super) end_marker: Option<(u64, Identifier)>,
    pub(super) style: XmxStyle,
    /// The bytes that are not what was recorded.
    pub(super) lost: RangeSet,
    /// The numbers of the events that the file announces and does not hold.
    pub(super) lost_events: Vec<usize>,
}

impl Layout {
    /// Of a file that has nothing behind its general header.
    pub(super) fn bare(source: &Source, header: GeneralHeader) -> Self {
        let (table, events, style, lost, lost_events) = Default::default();
        let (source, start) = (source.clone(), source.len());
        Self { source, header, is_header_lost: false, table, start, events, end_marker: None, style, lost, lost_events }
    }

    /// Of a channel or the voice, if it is usable.
    pub(super) fn rate(&self, channel: usize) -> Option<f64> {
        let rate = self.table.entries.get(channel).map_or(self.header.voice_rate, |entry| entry.header.rate);
        is_rate(rate).then(|| decimal_rate(rate))
    }

    pub(super) fn may_have_rings(&self) -> bool {
        self.is_header_lost
            || self.header.triggered != 0
            || self.events.iter().any(|event| event.last_pre_history.is_some())
    }

    pub(super) fn has_voice(&self) -> bool {
        self.events.iter().any(|event| event.track(self.table.voice()).is_some())
    }

    /// The bytes in most blocks of a channel.
    pub(super) fn block_length(&self, channel: usize) -> Option<u32> {
        self.events.iter().find_map(|event| event.track(channel)).map(|track| runs::usual_length(&track.runs))
    }

    /// For each of some ranges of bytes, which must be in order and apart, the samples that it touches.
    pub(super) fn samples_in(&self, spans: &[Range<u64>]) -> Vec<Vec<SampleRange>> {
        let mut found = vec![Vec::new(); spans.len()];
        for (event, tracks) in self.events.iter().map(|event| &event.tracks).enumerate() {
            for track in tracks {
                for (index, bytes) in track.positions(spans) {
                    let range = bytes.start / 4..bytes.end.div_ceil(4);
                    found[index].push(SampleRange { event, channel: track.channel, range });
                }
            }
        }
        found
    }

    /// Takes over the peaks of a scan whose sections are this layout's events.
    pub(super) fn note_peaks(&mut self, scan: &Scan) {
        for (event, section) in self.events.iter_mut().zip(&scan.sections) {
            for lane in section.lanes.iter().filter(|lane| lane.peak.is_finite()) {
                let channel = self.table.channel_of(lane.owner);
                let found = event.tracks.binary_search_by_key(&channel, |track| Some(track.channel));
                if let Ok(index) = found {
                    event.tracks[index].peak = Some(lane.peak);
                }
            }
        }
    }

    /// Gives up the samples in these bytes.
    pub(super) fn lose(&mut self, spans: &[Range<u64>]) {
        for track in self.events.iter_mut().flat_map(|event| &mut event.tracks).filter(|_| !spans.is_empty()) {
            track.lose(spans);
        }
    }

    /// Marks the samples in these bytes as kept, but perhaps wrong.
    pub(super) fn mark_suspect(&mut self, spans: &[Range<u64>]) {
        for track in self.events.iter_mut().flat_map(|event| &mut event.tracks).filter(|_| !spans.is_empty()) {
            track.mark_suspect(spans);
        }
    }
}
