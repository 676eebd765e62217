//! Holding an event's data offset and its last pre-history buffer to the blocks on both sides of the trigger.

use super::context::OrderContext;
use super::pre_history::PreHistory;
use crate::damage::SECTOR;
use crate::xmx::fault::Fault;
use crate::xmx::records::HEADER_SIZE;
use crate::xmx::recover::draft::{EventDraft, Gap, GapKind};
use crate::xmx::runs::{BlockPlace, Run};
use crate::xmx::track::BlockTrack;

/// The blocks on either side of a cut through every run, as the last ones before and the first ones after.
fn sides(tracks: &[BlockTrack], split: impl Fn(&Run) -> u32) -> (Vec<BlockPlace>, Vec<BlockPlace>) {
    let runs = tracks.iter().flat_map(|track| &track.runs).filter(|run| !run.first.is_lost());
    let (before, after): (Vec<_>, Vec<_>) = runs.map(|run| run.around(split(run))).unzip();
    (before.into_iter().flatten().collect(), after.into_iter().flatten().collect())
}

impl OrderContext<'_> {
    /// Checks the data offset and the last pre-history buffer against each other, and returns the right offset.
    pub(super) fn check_boundary(
        &mut self,
        event: &EventDraft,
        tracks: &[BlockTrack],
        pre: &mut Option<PreHistory>,
        is_excused: bool,
    ) -> u64 {
        let channels = &tracks[..tracks.partition_point(|track| track.channel < self.voice)];
        let is_header = |offset: u64| {
            offset == event.span.end
                || sides(tracks, |run| run.count_before(offset)).1.iter().any(|block| block.offset == offset)
        };
        let is_damaged = |offset: u64| {
            let covers = |gap: &Gap| {
                gap.span.start <= offset && (offset <= gap.span.end + HEADER_SIZE || gap.kind == GapKind::End)
            };
            event.gaps.iter().any(|gap| gap.is_damage() && covers(gap))
        };
        let (header, at) = (event.filled_header(), event.span.start);
        let stated = header.and(event.data_offset());
        let offsets = stated.iter().flat_map(|&offset| [offset, offset.saturating_sub(HEADER_SIZE)]);
        let readings: Vec<_> = offsets.filter(|&offset| is_header(offset)).collect();

        if let (Some(header), Some(pre), Some(&offset)) = (header, pre.as_mut(), readings.first())
            && i64::from(header.first_data_buffer) != pre.last + 1
        {
            let (before, after) = sides(channels, |run| run.count_before(offset));
            let lowest_after = after.iter().map(|block| block.number).min().unwrap_or(i64::MAX);
            if let Some(highest) = before
                .iter()
                .map(|block| block.number)
                .max()
                .filter(|&highest| highest < lowest_after && !(highest..lowest_after).contains(&pre.last))
            {
                self.faults.push(Fault::LastPreHistory { at, event: self.event, found: pre.last, right: highest });
                pre.last = highest;
            }
        }

        let (before, after) = sides(channels, |run| pre.map_or(0, |pre| run.count_up_to(pre.last)));
        let earliest =
            before.iter().map(BlockPlace::end).max().unwrap_or(event.span.start + HEADER_SIZE).min(event.span.end);
        let latest = after.iter().map(|block| block.offset).min().unwrap_or(event.span.end);
        // Where the channels count differently, no one place divides them by number.
        let fitting = readings.iter().find(|offset| earliest > latest || (earliest..=latest).contains(offset));
        if let Some(stated) = stated.filter(|_| fitting.is_some() || channels.is_empty()) {
            return stated;
        }
        let right = if earliest < latest && is_header(earliest) { earliest } else { latest };
        let is_excused = is_excused || stated.map_or(event.shifted_from.is_some(), is_damaged);
        if let Some(header) = header.filter(|_| !channels.is_empty() && !is_excused) {
            self.faults.push(Fault::DataOffset { at, event: self.event, found: header.data_offset, right });
            // Two offsets that are too large by the same sectors mean that the ring has lost them, at a place unknown.
            let excess = header.next_event.saturating_add(event.drift).saturating_sub_unsigned(event.span.end);
            if excess > 0 && excess % SECTOR as i64 == 0 && stated == right.checked_add_signed(excess) {
                self.suspect.push(at..right);
            }
        }
        right
    }
}
