//! The layout of a plainly sound file: ring, counters and time zero, by the rulings alone.
//!
//! It guesses nothing. Whatever is wrong, or merely unusual, it leaves to `recover`.

use std::ops::Range;

use super::layout::{EventLayout, Layout};
use super::records::{
    CHANNEL_SIZE, ChannelHeader, DataHeader, END_NUMBER, EventHeader, FILE_TYPE, GENERAL_SIZE, HEADER_SIZE,
    MOST_CHANNELS, Owner, is_usual_rate,
};
use super::runs::{self, BlockPlace, Lanes, Run};
use super::scan::{EventSection, Marker, Scan};
use super::table::{Table, TableEntry};
use super::track::BlockTrack;
use crate::findings::{Error, Result};
use crate::io::{Source, Window};
use crate::wire::parse;

/// Why there is no layout.
enum Declined {
    Declined,
    Failed(Error),
}

impl From<Error> for Declined {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

fn require(condition: bool) -> Result<(), Declined> {
    if condition { Ok(()) } else { Err(Declined::Declined) }
}

fn present<T>(value: Option<T>) -> Result<T, Declined> {
    value.ok_or(Declined::Declined)
}

/// `None` for a file that is not plainly sound.
pub(super) fn assemble(source: &Source, scan: &Scan) -> Result<Option<Layout>> {
    match layout(source, scan) {
        Ok(layout) => Ok(Some(layout)),
        Err(Declined::Declined) => Ok(None),
        Err(Declined::Failed(error)) => Err(error),
    }
}

fn layout(source: &Source, scan: &Scan) -> Result<Layout, Declined> {
    let (general, mut window) = (&scan.general, Window::new(source));
    require((general.file_type, general.version) == (FILE_TYPE, 3) && scan.stopped_at.is_none())?;
    let markers: Vec<_> = present(scan.sections.iter().map(|section| section.marker.as_ref()).collect())?;
    let (first, last) = present(markers.first().zip(markers.last()))?;
    require(first.offset as i64 == i64::from(general.first_event_offset))?;
    require(last.header.number == END_NUMBER && scan.sections[markers.len() - 1].lanes.is_empty())?;
    let table = table(scan, first.offset, &mut window)?;
    let event =
        |(section, pair): (&EventSection, &[&Marker])| event(section, pair[0], pair[1].offset, &table, &mut window);
    let events = scan.sections.iter().zip(markers.windows(2)).map(event).collect::<Result<_, _>>()?;
    let end_marker = Some((last.offset, last.header.identifier));
    Ok(Layout { table, start: first.offset, events, end_marker, ..Layout::bare(source, general.clone()) })
}

/// A table that fills the room before the first event, with a place and a rate for each channel.
fn table(scan: &Scan, end: u64, window: &mut Window<'_>) -> Result<Table, Declined> {
    let count = present(u64::try_from(scan.general.channel_count).ok())?;
    require(count <= MOST_CHANNELS && scan.general.table_offset == GENERAL_SIZE as i32)?;
    require(GENERAL_SIZE + count * CHANNEL_SIZE == end)?;
    let mut entries = Vec::new();
    for offset in (GENERAL_SIZE..end).step_by(CHANNEL_SIZE as usize) {
        let header: ChannelHeader = present(parse(window.get(offset, CHANNEL_SIZE as usize, end as usize)?))?;
        let (address, mut lanes) = (header.address(), scan.sections.iter().flat_map(|section| &section.lanes));
        require(address.index().is_some() || lanes.any(|lane| lane.owner == Owner::Channel(address)))?;
        require(is_usual_rate(header.rate))?;
        entries.push(TableEntry { offset: Some(offset), header });
    }
    let table = Table::new(GENERAL_SIZE, entries);
    require(table.has_distinct_addresses())?;
    Ok(table)
}

fn event(
    section: &EventSection,
    marker: &Marker,
    end: u64,
    table: &Table,
    window: &mut Window<'_>,
) -> Result<EventLayout, Declined> {
    let (header, start) = (&marker.header, marker.offset + HEADER_SIZE);
    require(header.next_event == end as i64 && header.number != END_NUMBER)?;
    let (mut lanes, mut unwritten_slots) = (Lanes::new(), None);
    for lane in &section.lanes {
        let mut runs = lane.runs.clone();
        require(runs.iter().all(|run| !run.first.traits.is_mislabelled))?;
        let longest = runs.iter().filter(|run| !run.first.traits.leads_nowhere).map(|run| run.first.length).max();
        for run in runs.iter_mut().filter(|run| run.first.traits.leads_nowhere) {
            require(run.count == 1 && run.first.number == i64::from(header.last_pre_history))?;
            require(unwritten_slots.replace(slots_behind(&mut run.first, window)?).is_none())?;
            require(longest == Some(run.first.length))?;
        }
        lanes.insert(present(table.channel_of(lane.owner))?, runs);
    }
    // The blocks lead to one another, so they fill the event if the first one follows its header.
    require(lanes.values().map(|runs| runs[0].first.offset).min().unwrap_or(end) == start)?;

    let data = first_data_header(header, &lanes, end)?;
    require(unwritten_slots.as_ref().is_none_or(|slots| slots.end == data))?;
    let last_pre_history = (data > start).then_some(i64::from(header.last_pre_history));
    require(last_pre_history.is_some() == (header.pre_history_buffers > 0))?;
    require(last_pre_history.is_none_or(|last| last + 1 == i64::from(header.first_data_buffer)))?;
    // A ring that never filled has lost no buffer to a newer one.
    let lowest = lanes.range(..table.voice()).map(|(_, runs)| runs::number_range(runs).0).min();
    require(unwritten_slots.is_none() || lowest <= Some(1))?;
    check_numbers(header, &lanes, table.voice(), data)?;

    let mut tracks = Vec::new();
    for (channel, runs) in lanes {
        let mut track = BlockTrack::new(channel, runs::by_number(runs), &[]);
        if let Some(last) = last_pre_history.filter(|_| channel != table.voice()) {
            let trigger = present(track.last_up_to(last))?;
            let stored: DataHeader = present(parse(window.get(trigger.block.offset, HEADER_SIZE as usize, 0)?))?;
            let sample = present(u32::try_from(stored.trigger_position).ok())?;
            require(sample <= trigger.block.length / 4)?;
            track.set_zero(trigger, sample);
        }
        tracks.push(track);
    }
    // A trigger at the very start of one channel's block, and not of the others', may be a dead sector's doing.
    let mut positions = tracks.iter().filter(|track| track.pre_blocks > 0).map(|track| track.trigger_position);
    require(positions.clone().all(|sample| sample == 0) || positions.all(|sample| sample > 0))?;
    Ok(EventLayout {
        span: marker.offset..end,
        header: Some(header.clone()),
        data_offset: header.data_offset as u64,
        last_pre_history,
        unwritten_slots,
        tracks,
        is_whole: true,
        ..EventLayout::default()
    })
}

/// The zeros between a block and the next header. The block gets the length that it states.
fn slots_behind(block: &mut BlockPlace, window: &mut Window<'_>) -> Result<Range<u64>, Declined> {
    let stored: DataHeader = present(parse(window.get(block.offset, HEADER_SIZE as usize, 0)?))?;
    let end = block.end();
    block.length = present(stored.whole_length().filter(|&length| length < block.length))?;
    require(window.first_nonzero(block.end()..end)?.is_none())?;
    Ok(block.end()..end)
}

/// The header that the data offset names, by itself or by its first sample.
fn first_data_header(header: &EventHeader, lanes: &Lanes, end: u64) -> Result<u64, Declined> {
    let stated = present(u64::try_from(header.data_offset).ok())?;
    let has_header_at = |run: &Run, offset| run.around(run.count_before(offset)).1.is_some_and(|b| b.offset == offset);
    let is_header = |&offset: &u64| offset == end || lanes.values().flatten().any(|run| has_header_at(run, offset));
    present([stated, stated.saturating_sub(HEADER_SIZE)].into_iter().find(is_header))
}

/// Every counter is complete, and runs in file order but for the ring's one wrap.
fn check_numbers(header: &EventHeader, lanes: &Lanes, voice: usize, data: u64) -> Result<(), Declined> {
    let all: Vec<_> = lanes.keys().copied().collect();
    let channels = &all[..all.partition_point(|&channel| channel < voice)];
    let first_data = i64::from(header.first_data_buffer);
    let is_on_its_side = |block: BlockPlace| (block.offset < data) == (block.number < first_data);
    for runs in channels.iter().map(|channel| &lanes[channel]) {
        let crosses_in_step = |run: &Run| {
            let (before, after) = run.around(run.count_before(data));
            before.into_iter().chain(after).all(is_on_its_side)
        };
        require(runs.iter().all(crosses_in_step))?;
    }
    for runs in lanes.values() {
        let mut falls = runs.windows(2).filter(|pair| pair[1].first.number <= pair[0].last().number);
        require(falls.next().is_none_or(|wrap| wrap[1].first.offset < data) && falls.next().is_none())?;
    }
    let has_own_counter = |channel: &usize| runs::is_complete(lanes, &[*channel]);
    let voice_has_own = !lanes.contains_key(&voice) || has_own_counter(&voice);
    let mut lowest = channels.iter().map(|channel| runs::number_range(&lanes[channel]).0);
    let start = lowest.clone().min();
    // Without a ring, the numbers start where the header says.
    require(start.is_none_or(|start| start == first_data || header.pre_history_buffers > 0))?;
    if voice_has_own && channels.iter().all(has_own_counter) && lowest.all(|own| Some(own) == start) {
        return Ok(());
    }
    // Under a shared counter, a block with another channel's address shows only in the channels' totals.
    let counts = || channels.iter().map(|channel| runs::block_count(&lanes[channel]));
    require(counts().max() <= counts().min().map(|fewest| fewest + 1))?;
    require(voice_has_own && runs::is_complete(lanes, channels) || runs::is_complete(lanes, &all))
}
