//! Which channels have lost their ends. No range of lost samples tells that, since an end is left out and not filled.

use std::cell::OnceCell;
use std::collections::HashSet;

use super::layout::{EventLayout, Layout};
use super::records::HEADER_SIZE;
use super::track::BlockTrack;

/// Where the last of a track's blocks ends in the layout.
pub(super) fn last_byte(track: &BlockTrack) -> u64 {
    track.runs.iter().filter(|run| !run.first.is_lost()).map(|run| run.last().end()).max().unwrap_or(0)
}

/// The tracks whose last blocks were destroyed whole, so that nothing says that they were there.
pub(super) fn without_last_blocks<'a>(layout: &Layout, event: &'a EventLayout) -> Vec<&'a BlockTrack> {
    if event.is_whole {
        return Vec::new();
    }
    // `None` for the voice, and without a rate.
    let time = |track: &BlockTrack, beyond_the_end: f64| {
        let rate = layout.rate(track.channel).filter(|_| track.channel != layout.table.voice())?;
        Some(((track.bytes / 4) as f64 - track.zero as f64 + beyond_the_end) / rate)
    };
    let latest_sample = event.tracks.iter().filter_map(|track| time(track, -1.0)).reduce(f64::max);
    let stops_early =
        |track: &BlockTrack| time(track, 1.0).zip(latest_sample).is_some_and(|(own, latest)| own < latest);
    let is_spoilt_from =
        |offset: u64| offset + HEADER_SIZE < event.span.end && layout.lost.overlaps(&(offset..event.span.end));
    // Damage behind all blocks is put down to the channels that stop early, and to all if none does.
    let takes_all =
        is_spoilt_from(event.tracks.iter().map(last_byte).max().unwrap_or(0)) && !event.tracks.iter().any(stops_early);
    event.tracks.iter().filter(|track| is_spoilt_from(last_byte(track)) && (takes_all || stops_early(track))).collect()
}

/// The samples that an event's header announces for each channel, by the bytes up to the next event. `None` unless
/// the channels fill those bytes in step, in as many rounds as the header counts. `lengths` are their blocks' bytes.
fn announced_samples(event: &EventLayout, lengths: &[u64]) -> Option<Vec<u64>> {
    let header = event.header.as_ref()?;
    let slots = event.unwritten_slots.as_ref().map_or(0, |slots| slots.end - slots.start);
    let bytes = u64::try_from(header.next_event).ok()?.checked_sub(event.span.start + HEADER_SIZE + slots)?;
    let (channels, samples_of_a_round) = (lengths.len() as u64, lengths.iter().sum::<u64>());
    let round = channels * HEADER_SIZE + samples_of_a_round;
    let whole_rounds = bytes.checked_sub(1)?.checked_div(round)?;
    let last_round = bytes - whole_rounds * round;

    let is_counted =
        [1, channels].iter().any(|each| i64::from(header.total_buffers) as u64 == each * (whole_rounds + 1));
    let is_in_step = event.tracks.windows(2).all(|pair| pair[0].pre_blocks == pair[1].pre_blocks);
    let mut whole_blocks =
        lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + HEADER_SIZE + length)));
    let may_stop_in_mid_round = whole_blocks.any(|end| end == last_round);
    if !is_counted || !is_in_step || may_stop_in_mid_round {
        return None;
    }
    let last_samples = u128::from(last_round.checked_sub(channels * HEADER_SIZE)?);
    let samples = |&length: &u64| {
        let (share, sample) = (last_samples * u128::from(length), 4 * u128::from(samples_of_a_round));
        (share.checked_rem(sample)? == 0).then(|| whole_rounds * length / 4 + (share / sample) as u64)
    };
    lengths.iter().map(samples).collect()
}

/// Finds the channels whose last samples damage took, or that the file stops in.
pub(super) struct MissingEnds<'a> {
    layout: &'a Layout,
    /// The bytes in each channel's blocks; `None` if any is unknown, or if a voice takes turns of its own.
    lengths: OnceCell<Option<Vec<u64>>>,
    /// How many more channels may be named in events that hold nothing of them. Each would have had a block header.
    absent_left: u64,
}

impl<'a> MissingEnds<'a> {
    pub(super) fn of(layout: &'a Layout) -> Self {
        Self {
            layout,
            lengths: OnceCell::new(),
            absent_left: layout.source.len() / HEADER_SIZE + layout.table.voice() as u64,
        }
    }

    fn lengths(&self) -> Option<&[u64]> {
        let layout = self.layout;
        let all = || (0..layout.table.voice()).map(|channel| layout.block_length(channel).map(u64::from)).collect();
        self.lengths.get_or_init(|| if layout.has_voice() { None } else { all() }).as_deref()
    }

    /// Each channel of an event that is cut off, with the bytes that it lacks if they are known.
    pub(super) fn missing_bytes(&mut self, index: usize) -> Vec<(usize, Option<u64>)> {
        let (layout, event) = (self.layout, &self.layout.events[index]);
        let ends_as_announced = event.header.as_ref().is_some_and(|header| header.next_event == event.span.end as i64);
        let is_unfinished = index + 1 == layout.events.len() && layout.end_marker.is_none() && !ends_as_announced;
        let lacking: HashSet<_> = without_last_blocks(layout, event).iter().map(|track| track.channel).collect();
        let mut ends = Vec::new();
        for track in &event.tracks {
            if is_unfinished || lacking.contains(&track.channel) {
                ends.push((track.channel, None));
            } else if track.lost_at_its_end() > 0 {
                ends.push((track.channel, Some(track.lost_at_its_end())));
            }
        }
        if is_unfinished || event.is_faulty && !event.is_whole {
            let absent = (0..layout.table.voice()).filter(|&channel| event.track(channel).is_none());
            for channel in absent.take(self.absent_left as usize) {
                ends.push((channel, None));
                self.absent_left -= 1;
            }
        }
        if ends.is_empty() {
            return ends;
        }
        let announced = self.lengths().and_then(|lengths| announced_samples(event, lengths)).unwrap_or_default();
        let by_header = |channel: usize| {
            (4 * announced.get(channel)?).checked_sub(event.track(channel).map_or(0, |track| track.bytes))
        };
        ends.into_iter().map(|(channel, by_blocks)| (channel, by_header(channel).max(by_blocks))).collect()
    }
}
