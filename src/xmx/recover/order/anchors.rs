//! Channels that nothing ties to their time. Any first number is legal, but after a fault an unusual one is likelier to
//! be its doing.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::bounds::usual_voice_starts;
use super::context::OrderContext;
use super::pre_history::PreHistory;
use crate::xmx::records::EventHeader;
use crate::xmx::recover::draft::EventDraft;
use crate::xmx::track::BlockTrack;

/// Whether the voice, which has no ring, begins with another block than its first in the file.
fn begins_out_of_order(voice: &BlockTrack) -> bool {
    let offsets = || voice.runs.iter().filter(|run| !run.first.is_lost()).map(|run| run.first.offset);
    offsets().next() != offsets().min()
}

fn begins_oddly(voice: &BlockTrack, header: &EventHeader) -> bool {
    !usual_voice_starts(header.first_data_buffer.into()).contains(&voice.runs[0].first.number)
}

/// The channels that have none of these numbers, if another has one.
fn without_any_of(channels: &[BlockTrack], numbers: RangeInclusive<i64>) -> Vec<&BlockTrack> {
    let has_it =
        |track: &&BlockTrack| track.last_up_to(*numbers.end()).is_some_and(|last| numbers.contains(&last.block.number));
    let (anchored, others): (Vec<_>, _) = channels.iter().partition(has_it);
    if anchored.is_empty() { Vec::new() } else { others }
}

/// The channels that do not begin with the same number as more than half do.
fn with_another_start(channels: &[BlockTrack]) -> Vec<&BlockTrack> {
    let start = |track: &BlockTrack| track.runs[0].first.number;
    let mut starts: Vec<_> = channels.iter().map(start).collect();
    starts.sort_unstable();
    let is_common = |number: &&i64| 2 * starts.iter().filter(|other| other == number).count() > starts.len();
    let common = starts.get(starts.len() / 2).filter(is_common);
    channels.iter().filter(|track| Some(&start(track)) != common).collect()
}

impl OrderContext<'_> {
    /// The channels in `sharing` have one counter.
    pub(super) fn suspect_the_unanchored(
        &self,
        draft: &EventDraft,
        tracks: &mut [BlockTrack],
        pre: Option<PreHistory>,
        sharing: &[usize],
    ) {
        let (channels, voice) = tracks.split_at(tracks.partition_point(|track| track.channel < self.voice));
        let is_shared = !sharing.is_empty();
        let channels = match pre {
            Some(pre) if is_shared => without_any_of(channels, i64::MIN..=pre.last),
            Some(pre) if self.profile.counts_rounds => without_any_of(channels, pre.last..=pre.last),
            None if self.profile.counts_rounds && !is_shared => with_another_start(channels),
            _ => Vec::new(),
        };
        let header = draft.filled_header().filter(|_| !sharing.contains(&self.voice));
        let voice = voice
            .iter()
            .filter(|voice| begins_out_of_order(voice) || header.is_some_and(|header| begins_oddly(voice, header)));
        let unanchored: BTreeSet<_> = channels.into_iter().chain(voice).map(|track| track.channel).collect();
        for track in tracks.iter_mut().filter(|track| unanchored.contains(&track.channel)) {
            track.mark_suspect(std::slice::from_ref(&draft.span));
        }
    }
}
