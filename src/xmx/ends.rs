//! Which channels have lost their ends. No range of lost samples tells that, since an end is left out and not filled.

use super::file::XmxFile;
use super::layout::{Event, Layout};
use super::ranges::overlaps;
use super::records::HEADER_SIZE;
use super::track::Track;

/// Where the last of a track's blocks ends in the layout.
fn last_byte(track: &Track) -> u64 {
    track.runs.iter().filter(|run| !run.first.is_lost()).map(|run| run.last().end()).max().unwrap_or(0)
}

/// Whether a track stops more than a sample before another channel does. Unknown rates leave that open.
fn stops_early(layout: &Layout, event: &Event, track: &Track) -> bool {
    let time = |track: &Track, beyond_the_end: f64| {
        let rate = layout.rate(track.channel).filter(|_| track.channel != layout.table.voice())?;
        Some(((track.bytes / 4) as f64 - track.zero as f64 + beyond_the_end) / rate)
    };
    let last_samples = || event.tracks.iter().filter_map(|other| time(other, -1.0));
    time(track, 1.0).is_some_and(|own| last_samples().any(|other| own < other))
}

/// Whether a track's last blocks were destroyed whole, so that nothing says that they were there.
fn has_lost_blocks_behind(layout: &Layout, event: &Event, track: &Track) -> bool {
    let is_spoilt_from =
        |offset: u64| offset + HEADER_SIZE < event.span.end && overlaps(&layout.spoilt, &(offset..event.span.end));
    if event.is_whole || !is_spoilt_from(last_byte(track)) {
        return false;
    }
    let has_spoilt_end = || is_spoilt_from(event.tracks.iter().map(last_byte).max().unwrap_or(0));
    // Damage behind all blocks is put down to the channels that stop early, and to all if none does.
    stops_early(layout, event, track)
        || has_spoilt_end() && !event.tracks.iter().any(|other| stops_early(layout, event, other))
}

impl XmxFile {
    /// Whether damage took a channel's last samples in an event, or the file stops before the event does.
    pub(crate) fn is_cut_off(&self, event: usize, channel: usize) -> bool {
        let (layout, found) = (&*self.layout, &self.layout.events[event]);
        let ends_as_announced = found.header.as_ref().is_some_and(|header| header.next_event == found.span.end as i64);
        let is_unfinished = event + 1 == layout.events.len() && !self.is_closed() && !ends_as_announced;
        match found.track(channel) {
            Some(track) => is_unfinished || track.has_lost_its_end() || has_lost_blocks_behind(layout, found, track),
            None => channel != layout.table.voice() && (is_unfinished || found.is_faulty && !found.is_whole),
        }
    }
}
