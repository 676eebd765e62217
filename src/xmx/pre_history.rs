//! An event's pre-history: whether it has one, where it ends, and where time zero is.

use super::event::Context;
use super::index::{self, Block, Run, Track};
use super::ownership::Lanes;
use super::records::{BLOCK, DataHeader, EVENT, EventHeader, HEADER_SIZE, decimal_rate};
use super::stretch::{Story, Stretch};
use super::walk::RawEvent;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::rule::xmx as rule;
use crate::wire::parse;

#[derive(Debug, Clone, Copy)]
pub(super) struct PreHistory {
    /// The number of its last buffer.
    pub(super) last: i64,
    /// Where the blocks after it start, if the header's fields agree with each other.
    pub(super) end: Option<u64>,
}

/// The event's header, unless it was never filled in, or damage reaches into it.
pub(super) fn filled_header(event: &RawEvent) -> Option<&EventHeader> {
    let is_followed_by_damage = event
        .stretches
        .first()
        .is_some_and(|first| first.is_damage() && first.span.start == event.span.start + HEADER_SIZE);
    let is_torn = |header: &EventHeader| {
        is_followed_by_damage && i64::from(header.first_data_buffer) != i64::from(header.last_pre_history) + 1
    };
    event.header.as_ref().filter(|header| (header.next_event != 0 || header.data_offset != 0) && !is_torn(header))
}

/// Where the stored data offset points, allowing for bytes gained or lost before there.
fn data_offset(event: &RawEvent, header: &EventHeader) -> Option<u64> {
    let mut offset = header.data_offset.checked_add(event.shifts[0])?;
    for stretch in &event.stretches {
        if let Story::Moved(shift) = stretch.story
            && (stretch.from as i64) < offset
        {
            // A header that was itself removed gives way to the next one.
            offset = offset.checked_add(shift)?.max(if shift < 0 { stretch.span.end as i64 } else { i64::MIN });
        }
    }
    offset.try_into().ok()
}

impl PreHistory {
    /// Four fields bear witness, so that no single wrong one decides.
    pub(super) fn of(event: &RawEvent, lanes: &Lanes, voice: usize) -> Option<Self> {
        let first = lanes.range(..voice).map(|(_, runs)| runs[0].first).min_by_key(|block| block.offset)?;
        let Some(header) = filled_header(event) else {
            let wraps = |runs: &Vec<Run>| {
                runs.windows(2)
                    .find(|pair| pair[1].first.number < pair[0].last().number)
                    .map(|pair| pair[0].last().number)
            };
            let last = event.marked.or_else(|| lanes.range(..voice).filter_map(|(_, runs)| wraps(runs)).max())?;
            return Some(Self { last, end: None });
        };
        let damage =
            event.stretches.iter().find(|stretch| stretch.is_damage()).map_or(u64::MAX, |stretch| stretch.span.start);
        let data = data_offset(event, header);
        let by_offset = data.is_some_and(|data| data > first.offset.min(damage) + HEADER_SIZE);
        let by_count = header.pre_history_buffers > 0;
        let (last, first_data) = (i64::from(header.last_pre_history), i64::from(header.first_data_buffer));
        let (by_last, by_first) = (last >= first.number, first_data > first.number);
        let is_there = by_offset && (by_count || by_last) || by_count && by_last && by_first;
        is_there.then(|| Self { last, end: data.filter(|_| by_offset && first_data == last + 1) })
    }

    /// Whether the block at `offset` may have this number.
    pub(super) fn admits(self, offset: u64, number: i64) -> bool {
        self.end.is_none_or(|end| (offset + HEADER_SIZE < end) == (number <= self.last))
    }
}

/// The blocks on either side of a cut through every run, as the last ones before and the first ones after.
fn sides(tracks: &[Track], split: impl Fn(&Run) -> u32) -> (Vec<Block>, Vec<Block>) {
    let runs = tracks.iter().flat_map(|track| &track.runs).filter(|run| !run.first.is_lost());
    let (before, after): (Vec<_>, Vec<_>) = runs.map(|run| run.around(split(run))).unzip();
    (before.into_iter().flatten().collect(), after.into_iter().flatten().collect())
}

impl Context<'_> {
    /// Checks the data offset and the last pre-history buffer against each other, and returns the right offset.
    pub(super) fn check_boundary(
        &mut self,
        event: &RawEvent,
        tracks: &[Track],
        pre: &mut Option<PreHistory>,
        is_excused: bool,
    ) -> u64 {
        let channels = &tracks[..tracks.partition_point(|track| track.channel < self.voice)];
        let is_header = |offset: u64| {
            offset == event.span.end
                || sides(tracks, |run| run.count_before(offset)).1.iter().any(|block| block.offset == offset)
        };
        let is_damaged = |offset: u64| {
            let covers = |stretch: &Stretch| {
                stretch.from.min(stretch.span.start) <= offset
                    && (offset <= stretch.span.end + HEADER_SIZE || stretch.ends_the_file())
            };
            event.stretches.iter().any(|stretch| stretch.is_damage() && covers(stretch))
        };
        let header = filled_header(event);
        let stated = header.and_then(|header| data_offset(event, header));
        let readings: Vec<_> = stated
            .iter()
            .flat_map(|&offset| [offset, offset.saturating_sub(HEADER_SIZE)])
            .filter(|&offset| is_header(offset))
            .collect();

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
                let message = format!(
                    "event {} gives {} as its last pre-history buffer, but the pre-history ends with {highest}",
                    self.number, pre.last
                );
                let diagnostic =
                    Diagnostic::new(rule::LAST_PRE_HISTORY, EVENT.span(event.span.start, "last_pre_history"), message);
                self.findings.push(
                    diagnostic
                        .label(format!("should be {highest}"))
                        .help("time zero would be misplaced; no samples are lost")
                        .repair(format!("sets it to {highest}")),
                );
                pre.last = highest;
            }
        }

        let (before, after) = sides(channels, |run| pre.map_or(0, |pre| run.count_up_to(pre.last)));
        let earliest =
            before.iter().map(Block::end).max().unwrap_or(event.span.start + HEADER_SIZE).min(event.span.end);
        let latest = after.iter().map(|block| block.offset).min().unwrap_or(event.span.end);
        // Where the channels count differently, no one place divides them by number.
        let fitting = readings.iter().find(|offset| earliest > latest || (earliest..=latest).contains(offset));
        if let Some(stated) = stated.filter(|_| fitting.is_some() || channels.is_empty()) {
            return stated;
        }
        let right = if earliest < latest && is_header(earliest) { earliest } else { latest };
        if let Some(header) = header.filter(|_| !channels.is_empty() && !is_excused && !stated.is_some_and(is_damaged))
        {
            let message = format!(
                "event {} says that its data starts at byte {}, but it starts at {right}",
                self.number, header.data_offset
            );
            let diagnostic = Diagnostic::new(rule::DATA_OFFSET, EVENT.span(event.span.start, "data_offset"), message);
            self.findings.push(
                diagnostic
                    .label(format!("should be {right}"))
                    .help("no samples are lost")
                    .repair("corrects the offset"),
            );
        }
        right
    }

    /// Finds time zero in each channel. One whose trigger position is lost or wrong follows another.
    ///
    /// Returns whether any channel has one to follow.
    pub(super) fn place_time_zero(&mut self, tracks: &mut [Track], pre: PreHistory) -> Result<bool> {
        let rate = |channel: usize| decimal_rate(self.table.entries[channel].1.rate);
        let (mut triggers, mut seconds) = (Vec::new(), None);
        for track in tracks.iter_mut().filter(|track| track.channel < self.voice) {
            let Some((block, blocks, start)) = track.last_up_to(pre.last) else { continue };
            let header = if block.is_lost() {
                None
            } else {
                parse::<DataHeader>(self.window.get(block.offset, HEADER_SIZE as usize, 0)?)
            };
            // Damage that took all of a block's samples may have begun in its header.
            let is_believable =
                |&stored: &i32| block.good > 0 || block.length == 0 || (1..=block.length as i32 / 4).contains(&stored);
            let stored = header.map(|header| header.trigger_position).filter(is_believable);
            let position =
                stored.and_then(|stored| u32::try_from(stored).ok()).filter(|&position| position <= block.length / 4);
            seconds = seconds.or(position
                .map(|position| f64::from(position) / rate(track.channel))
                .filter(|seconds| seconds.is_finite()));
            track.pre_blocks = blocks;
            triggers.push((track, block, start, stored, position));
        }
        for (track, block, start, stored, position) in triggers {
            let borrowed = ((seconds.unwrap_or(0.0) * rate(track.channel)).round() as u32).min(block.length / 4);
            if let (Some(stored), None) = (stored, position) {
                let name = self.titles.block(self.table.owner(track.channel), block.number);
                let message =
                    format!("{name} puts the trigger at sample {stored}, but it has {} samples", block.length / 4);
                let diagnostic =
                    Diagnostic::new(rule::TRIGGER_POSITION, BLOCK.span(block.offset, "trigger_position"), message);
                let source = if seconds.is_some() { "as in the other channels" } else { "for want of anything better" };
                self.findings.push(
                    diagnostic
                        .help("time zero is uncertain by up to one buffer")
                        .repair(format!("sets it to {borrowed}, {source}")),
                );
            }
            track.trigger_position = position.unwrap_or(borrowed);
            track.zero = start / 4 + u64::from(track.trigger_position);
            if track.bytes > 0 {
                track.bytes = track.bytes.max(4 * track.zero);
            }
        }
        Ok(seconds.is_some())
    }

    /// The counts may be per channel, over all channels, or the highest number. They never steer reading.
    pub(super) fn check_counts(&mut self, event: &RawEvent, tracks: &[Track], pre: Option<PreHistory>) {
        let Some(header) = &event.header else { return };
        let readings = |count: &dyn Fn(&Track) -> u64, highest: Option<i64>| {
            let all: u64 = tracks.iter().map(count).sum();
            let voice: u64 = tracks.iter().filter(|track| track.channel == self.voice).map(count).sum();
            tracks
                .iter()
                .map(count)
                .chain([all, all - voice])
                .map(|count| count as i64)
                .chain(highest)
                .collect::<Vec<_>>()
        };
        let highest = |track: &Track| track.runs.last().map(|run| run.last().number);
        let mut totals = readings(&|track| index::block_count(&track.runs), None);
        totals.extend(tracks.iter().filter_map(highest));
        let before = |track: &Track| pre.and_then(|pre| track.last_up_to(pre.last)).map_or(0, |(_, blocks, _)| blocks);
        let pre_counts = readings(&before, pre.map(|pre| pre.last));
        // A ring that never filled may give its size.
        let has_free_slots =
            event.stretches.iter().any(|stretch| stretch.story == Story::Unwritten) && header.pre_history_buffers > 0;
        let fields = [
            ("pre_history_buffers", header.pre_history_buffers, pre_counts, has_free_slots),
            ("total_buffers", header.total_buffers, totals, false),
        ];
        for (field, stored, readings, is_excused) in fields {
            if !is_excused && !readings.contains(&stored.into()) {
                let message = format!(
                    "event {} gives its {} as {stored}, but each channel has about {}",
                    self.number,
                    field.replace('_', " "),
                    readings[0]
                );
                self.findings.push(
                    Diagnostic::new(rule::BUFFER_COUNTS, EVENT.span(event.span.start, field), message)
                        .help("the count is not needed to read the file"),
                );
            }
        }
    }
}
