//! Turning an event as it lies in the file into each channel's blocks in time order.

use std::collections::BTreeMap;
use std::ops::Range;

use super::index::{self, Block, Run, Track};
use super::ownership::{self, Holdings, Lanes, is_complete};
use super::pre_history::{PreHistory, filled_header};
use super::records::{EVENT, EventHeader, HEADER_SIZE};
use super::resemblance::ends_in_foreign_zeros;
use super::sequence::{Sequence, damage_in};
use super::stretch::Stretch;
use super::table::{Table, Titles};
use super::walk::RawEvent;
use crate::diagnostic::{Diagnostic, Findings};
use crate::error::Result;
use crate::io::Window;
use crate::rule::xmx as rule;
use crate::text::words::plural;

pub(super) struct Event {
    pub(super) span: Range<u64>,
    /// With its numbers corrected; `None` if it is destroyed.
    pub(super) header: Option<EventHeader>,
    pub(super) data_offset: u64,
    /// By channel, ascending.
    pub(super) tracks: Vec<Track>,
    pub(super) stretches: Vec<Stretch>,
    /// Whether every block is there and in its place, though fields may be wrong.
    pub(super) is_whole: bool,
    /// Whether every trigger position is lost, so that time zero is known only to within a buffer.
    pub(super) is_zero_uncertain: bool,
}

impl Event {
    pub(super) fn track(&self, channel: usize) -> Option<&Track> {
        self.tracks.binary_search_by_key(&channel, |track| track.channel).ok().map(|found| &self.tracks[found])
    }

    pub(super) fn blocks_from(&self, offset: u64) -> impl Iterator<Item = (usize, Block)> {
        index::in_file_order(self.tracks.iter().map(|track| (track.channel, &track.runs[..])), offset)
    }
}

/// What settling an event needs of the rest of the file.
pub(super) struct Context<'a> {
    pub(super) window: Window<'a>,
    pub(super) table: &'a Table,
    pub(super) titles: Titles,
    pub(super) findings: &'a mut Findings,
    /// The voice's index, after the channels'.
    pub(super) voice: usize,
    /// The current event's position, from 1.
    pub(super) number: usize,
    /// How many more bytes lost blocks may stand for, so that a wild number cannot make a file huge.
    pub(super) fill_budget: u64,
}

impl Context<'_> {
    pub(super) fn settle(&mut self, mut raw: RawEvent) -> Result<Event> {
        self.number += 1;
        let errors_before = self.findings.errors();
        let (mut lanes, mut strays) = (Lanes::new(), Vec::new());
        for (owner, runs) in std::mem::take(&mut raw.lanes) {
            match self.table.channel_of(owner) {
                Some(channel) => drop(lanes.insert(channel, runs)),
                None => strays.extend(index::blocks(&runs)),
            }
        }
        strays.sort_by_key(|block| block.number);
        let sharing = ownership::sharing_a_counter(&lanes, self.voice);
        let mut is_whole = raw.header.is_some() && !raw.stretches.iter().any(Stretch::is_damage);
        if !strays.is_empty()
            || sharing.is_empty() && !lanes.range(..self.voice).all(|(&channel, _)| is_complete(&lanes, &[channel]))
        {
            is_whole &= self.rehome(&raw, &mut lanes, strays, &sharing)?;
        }

        let mut pre = PreHistory::of(&raw, &lanes, self.voice);
        let own_counters = lanes.keys().filter(|channel| !sharing.contains(channel)).map(|&channel| vec![channel]);
        let counters: Vec<_> =
            own_counters.chain(Some(sharing.clone()).filter(|sharing| !sharing.is_empty())).collect();
        let (mut ordered, mut gaps, mut holdings) = (Lanes::new(), Vec::new(), None);
        let ranges: BTreeMap<_, _> =
            lanes.range(..self.voice).map(|(&channel, runs)| (channel, number_range(runs))).collect();
        for channels in &counters {
            let bounds = self.bounds(&raw, &lanes, &ranges, channels, pre);
            let stray = match (&raw.header, &channels[..], pre) {
                (Some(header), &[channel], None) => stray_at_an_end(header, &lanes[&channel], channel, &ranges),
                _ => None,
            };
            if bounds == (None, None) && stray.is_none() && is_complete(&lanes, channels) {
                continue;
            }
            let holdings = holdings.get_or_insert_with(|| {
                if sharing.is_empty() { Holdings::of(&lanes) } else { Holdings::of(&Lanes::new()) }
            });
            let pre = pre.filter(|_| channels[0] != self.voice);
            let mut result =
                self.order(&Sequence { event: &raw, lanes: &lanes, channels, pre, bounds, stray }, holdings)?;
            channels
                .iter()
                .for_each(|channel| drop(ordered.insert(*channel, result.lanes.remove(channel).unwrap_or_default())));
            is_whole &= !result.is_changed;
            gaps.extend(result.gaps);
        }
        let in_order =
            |(channel, runs)| Track::new(channel, ordered.remove(&channel).unwrap_or_else(|| index::by_number(runs)));
        let mut tracks: Vec<_> = lanes.into_iter().map(in_order).filter(|track| !track.runs.is_empty()).collect();

        if !gaps.is_empty() {
            self.give_up_zeros_before_slots(&raw, &mut tracks)?;
        }
        let blocks_were_cut_out = self.report_gaps_and_next(&raw, gaps);
        let data_offset = self.check_boundary(&raw, &tracks, &mut pre, blocks_were_cut_out);
        let mut is_zero_uncertain = filled_header(&raw).is_none() && pre.is_none();
        if let Some(pre) = pre {
            is_zero_uncertain = !self.place_time_zero(&mut tracks, pre)?;
            raw.header.iter_mut().for_each(|header| header.last_pre_history = pre.last as i32);
        }
        is_whole &= tracks.iter().flat_map(|track| &track.runs).all(|run| run.first.good == run.first.length);
        if is_whole && self.findings.errors() == errors_before {
            self.check_counts(&raw, &tracks, pre);
            for (owner, peak) in &raw.peaks {
                let found = self
                    .table
                    .channel_of(*owner)
                    .and_then(|channel| tracks.binary_search_by_key(&channel, |track| track.channel).ok());
                found.into_iter().for_each(|found| tracks[found].peak = Some(*peak));
            }
        }
        Ok(Event {
            span: raw.span,
            header: raw.header,
            data_offset,
            tracks,
            stretches: raw.stretches,
            is_whole,
            is_zero_uncertain,
        })
    }

    /// Where buffers are missing, what passed for unwritten slots may be zeros that began in the block before them.
    fn give_up_zeros_before_slots(&mut self, raw: &RawEvent, tracks: &mut [Track]) -> Result<()> {
        let Some(slots) = raw.stretches.iter().find(|stretch| !stretch.is_damage()) else { return Ok(()) };
        let is_hit = |block: &Block| !block.is_lost() && block.end() == slots.span.start;
        let Some(track) = tracks.iter_mut().find(|track| track.runs.iter().any(|run| is_hit(&run.last()))) else {
            return Ok(());
        };
        let mut runs = Vec::new();
        let other = index::blocks(&track.runs).find(|block| !is_hit(block) && block.good > 0);
        for mut block in index::blocks(&track.runs) {
            let samples = block.samples_at()..block.end();
            if is_hit(&block) && ends_in_foreign_zeros(&mut self.window, samples.clone(), other)? {
                block.good =
                    block.good.min((self.window.start_of_zeros(samples.clone())? - samples.start) as u32 / 4 * 4);
            }
            index::push(&mut runs, block);
        }
        *track = Track::new(track.channel, runs);
        Ok(())
    }

    /// Reports missing buffers and a wrong offset to the next event. Returns whether the one explains the other.
    fn report_gaps_and_next(&mut self, raw: &RawEvent, gaps: Vec<(Diagnostic, u64)>) -> bool {
        let stored = raw.header.as_ref().filter(|_| raw.has_wrong_next).map(|header| header.next_event);
        let missing: u64 = gaps.iter().map(|(_, bytes)| bytes).sum();
        if stored.is_some_and(|stored| {
            missing > 0 && stored.checked_add(raw.shifts[0]) == Some((raw.span.end + missing) as i64)
        }) && let Some((first, _)) = gaps.iter().min_by_key(|(diagnostic, _)| diagnostic.offset)
        {
            let message = format!("the file has lost {} of whole blocks: {}", plural(missing, "byte"), first.message);
            let diagnostic =
                Diagnostic::new(rule::BYTES_REMOVED, first.span(), message).label("the first number after the gap");
            self.findings.push(
                diagnostic
                    .help("their samples are lost, and the block before the gap may be spliced from two")
                    .repair("keeps later samples at their times, and fills what is lost with NaN"),
            );
            return true;
        }
        gaps.into_iter().for_each(|(diagnostic, _)| self.findings.push(diagnostic));
        if let Some(stored) = stored {
            let message = format!(
                "event {} says that the next event header is at byte {stored}, but it is at {}",
                self.number, raw.span.end
            );
            let diagnostic = Diagnostic::new(rule::NEXT_EVENT, EVENT.span(raw.span.start, "next_event"), message)
                .label(format!("should be {}", raw.span.end))
                .related(raw.span.end..raw.span.end + 16, "the next event header");
            self.findings.push(diagnostic.help("no samples are lost").repair("corrects the offset"));
        }
        false
    }

    /// The first and last number that a counter must have had, where that is beyond the blocks that are left.
    ///
    /// Any start is legal, so it takes damage in that place, or all other channels, to show that a first block is gone.
    fn bounds(
        &self,
        raw: &RawEvent,
        lanes: &Lanes,
        ranges: &BTreeMap<usize, (i64, i64)>,
        channels: &[usize],
        pre: Option<PreHistory>,
    ) -> (Option<i64>, Option<i64>) {
        let own =
            || channels.iter().filter_map(|channel| lanes.get(channel)).map(|runs| (number_range(runs), runs[0].first));
        let (Some(lowest), Some(highest)) =
            (own().map(|(range, _)| range.0).min(), own().map(|(range, _)| range.1).max())
        else {
            return (None, None);
        };
        let first =
            own().map(|(_, block)| block).min_by_key(|block| block.offset).filter(|_| channels[0] != self.voice);
        let Some(first) = first else { return (None, None) };
        let others = || ranges.iter().filter(|(channel, _)| !channels.contains(channel)).map(|(_, range)| *range);
        let header = raw.header.as_ref();
        let start_ends =
            pre.map_or(first.offset, |pre| pre.end.map_or(raw.span.end, |end| end.saturating_sub(HEADER_SIZE + 1)));
        let is_damaged = header.is_none() || damage_in(raw, 0..start_ends).is_some();
        if !is_damaged {
            let start = header
                .map(|header| i64::from(header.first_data_buffer))
                .filter(|&start| pre.is_none() && start == lowest - 1);
            let is_the_exception = |start: &i64| {
                others().count() > 0
                    && others().all(|other| other.0 == *start)
                    && others().any(|other| other.1 >= highest)
            };
            return (start.filter(is_the_exception), None);
        }

        let stretches = raw.stretches.iter().take_while(|stretch| stretch.span.start <= start_ends);
        let bytes: u64 = stretches
            .map(|stretch| {
                if stretch.ends_the_file() { start_ends.saturating_sub(stretch.span.start) } else { stretch.capacity() }
            })
            .sum();
        let bytes = if header.is_none() { bytes + first.offset.saturating_sub(raw.span.start) } else { bytes };
        let room = (bytes.div_ceil(HEADER_SIZE + u64::from(first.length)) + 1) as i64;
        let turns = if channels.len() > 1 { 1 } else { ranges.len() as i64 };
        let stated: Vec<i64> = match (header, pre) {
            (Some(header), None) => vec![header.first_data_buffer.into()],
            (Some(header), Some(pre)) => [channels.len() as i64, 1]
                .map(|each| pre.last + 1 - i64::from(header.pre_history_buffers) * each)
                .into(),
            (None, None) => vec![1],
            (None, Some(_)) => Vec::new(),
        };
        // What the header says must fit into the damage for all channels, or else agree with another channel.
        let stated = stated.into_iter().filter(|start| (lowest - start) * turns < room + turns);
        let seen = others().map(|other| other.0).filter(|start| lowest - start <= room);
        (
            stated.chain(seen).filter(|&start| start < lowest).min(),
            pre.map(|pre| pre.last).filter(|&last| last > highest),
        )
    }
}

/// The number of a channel's first or last block, if it has the one that lies just beyond the other end.
///
/// That leaves no gap and no repeat, so only the start that the header and all other channels have gives it away.
fn stray_at_an_end(
    header: &EventHeader,
    runs: &[Run],
    channel: usize,
    ranges: &BTreeMap<usize, (i64, i64)>,
) -> Option<i64> {
    let (start, &(lowest, highest)) = (i64::from(header.first_data_buffer), ranges.get(&channel)?);
    let (first, last) = (runs.first()?.first.number, runs.last()?.last().number);
    let stray = if (first, last, lowest) == (start, lowest, start - 1) {
        lowest
    } else if (first, last, lowest) == (highest, highest - 1, start + 1) {
        highest
    } else {
        return None;
    };
    ranges.iter().all(|(&other, range)| other == channel || range.0 == start).then_some(stray)
}

fn number_range(runs: &[Run]) -> (i64, i64) {
    runs.iter().fold((i64::MAX, i64::MIN), |(low, high), run| (low.min(run.first.number), high.max(run.last().number)))
}
