//! Which channels have lost their ends. No range of lost samples tells that, since an end is left out and not filled.

use super::layout::{Event, Layout};
use super::records::HEADER_SIZE;
use super::track::Track;
use crate::ranges::overlaps;

/// Where the last of a track's blocks ends in the layout.
pub(super) fn last_byte(track: &Track) -> u64 {
    track.runs.iter().filter(|run| !run.first.is_lost()).map(|run| run.last().end()).max().unwrap_or(0)
}

/// The tracks whose last blocks were destroyed whole, so that nothing says that they were there.
pub(super) fn without_last_blocks<'a>(layout: &Layout, event: &'a Event) -> Vec<&'a Track> {
    if event.is_whole {
        return Vec::new();
    }
    // `None` for the voice, and without a rate.
    let time = |track: &Track, beyond_the_end: f64| {
        let rate = layout.rate(track.channel).filter(|_| track.channel != layout.table.voice())?;
        Some(((track.bytes / 4) as f64 - track.zero as f64 + beyond_the_end) / rate)
    };
    let latest_sample = event.tracks.iter().filter_map(|track| time(track, -1.0)).reduce(f64::max);
    let stops_early = |track: &Track| time(track, 1.0).zip(latest_sample).is_some_and(|(own, latest)| own < latest);
    let is_spoilt_from =
        |offset: u64| offset + HEADER_SIZE < event.span.end && overlaps(&layout.spoilt, &(offset..event.span.end));
    // Damage behind all blocks is put down to the channels that stop early, and to all if none does.
    let takes_all =
        is_spoilt_from(event.tracks.iter().map(last_byte).max().unwrap_or(0)) && !event.tracks.iter().any(stops_early);
    event.tracks.iter().filter(|track| is_spoilt_from(last_byte(track)) && (takes_all || stops_early(track))).collect()
}

/// Whether damage took a channel's last samples in an event, or the file stops before the event does.
pub(super) fn is_cut_off(layout: &Layout, event: usize, channel: usize) -> bool {
    let found = &layout.events[event];
    let ends_as_announced = found.header.as_ref().is_some_and(|header| header.next_event == found.span.end as i64);
    let is_unfinished = event + 1 == layout.events.len() && layout.end_marker.is_none() && !ends_as_announced;
    let lacks_blocks = || without_last_blocks(layout, found).iter().any(|track| track.channel == channel);
    match found.track(channel) {
        Some(track) => is_unfinished || track.has_lost_its_end() || lacks_blocks(),
        None => channel != layout.table.voice() && (is_unfinished || found.is_faulty && !found.is_whole),
    }
}
