//! Writing a sound file from a damaged one, as the diagnosis found it.

use std::collections::HashSet;

use super::reference::SettledTable;
use crate::findings::Result;
use crate::io::{Sink, Window};
use crate::recording::LOST;
use crate::wire::{append, encode_texts, parse};
use crate::xmx::file::XmxFile;
use crate::xmx::layout::{EventLayout, Layout};
use crate::xmx::records::{
    CHANNEL_SIZE, DataHeader, END_NUMBER, EventHeader, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, Owner,
};
use crate::xmx::runs::{self, BlockPlace};
use crate::xmx::style::XmxStyle;
use crate::xmx::track::BlockTrack;

/// Lost samples are written this many bytes at a time.
const FILL_BYTES: usize = 1 << 16;

/// How the blocks of an event without losses are laid out in the new file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockOrder {
    AsStored,
    /// This depends on nothing in the old numbering.
    InTimeOrder,
}

/// One block of the new file.
struct Planned<'a> {
    track: &'a BlockTrack,
    /// Where it comes from, with its new number and length.
    block: BlockPlace,
    /// Where its samples start in the track.
    position: u64,
    holds_trigger: bool,
}

/// An event with losses is written in time order, each channel numbered by itself so that all triggers share a number.
fn in_time_order(event: &EventLayout) -> impl Iterator<Item = Planned<'_>> {
    let last_pre = last_pre_history(event);
    let tracks = event.tracks.iter().filter(|track| track.bytes > 0);
    let mut queues: Vec<_> = tracks.map(|track| (track, numbered(track, last_pre).peekable())).collect();
    let rounds = (1..).map_while(move |number| {
        queues.retain_mut(|(_, blocks)| blocks.peek().is_some());
        let round = queues.iter_mut().filter_map(|(track, blocks)| {
            let (position, block) = blocks.next_if(|(_, block)| block.number == number)?;
            Some(Planned { track, block, position, holds_trigger: track.pre_blocks > 0 && number == last_pre })
        });
        let round: Vec<_> = round.collect();
        (!queues.is_empty()).then_some(round)
    });
    rounds.flatten()
}

fn last_pre_history(event: &EventLayout) -> i64 {
    event.tracks.iter().filter(|track| track.bytes > 0).map(|track| track.pre_blocks).max().unwrap_or(0) as i64
}

/// A track's blocks with their positions and their new numbers, cut off where the track ends.
fn numbered(track: &BlockTrack, last_pre: i64) -> impl Iterator<Item = (u64, BlockPlace)> {
    let blocks = runs::blocks(&track.runs).zip(last_pre - track.pre_blocks as i64 + 1..);
    blocks.scan(0, move |end, (block, number)| {
        let (position, length) = (*end, u64::from(block.length).min(track.bytes - *end) as u32);
        *end += u64::from(length);
        (position < track.bytes || number <= last_pre).then_some((position, BlockPlace { number, length, ..block }))
    })
}

struct Mender<'a, 'b> {
    layout: &'a Layout,
    window: Window<'a>,
    sink: &'a mut Sink<'b>,
    bytes: Vec<u8>,
}

impl Mender<'_, '_> {
    fn put<T: for<'a> binrw::BinWrite<Args<'a> = ()>>(&mut self, record: &T) -> Result<()> {
        self.bytes.clear();
        append(record, &mut self.bytes)?;
        self.sink.put(&self.bytes)
    }

    fn block(&mut self, Planned { track, block, position, holds_trigger }: Planned<'_>) -> Result<()> {
        let has_header = !block.is_lost() && !self.layout.lost.overlaps(&(block.offset..block.samples_at()));
        let bytes = if has_header { self.window.get(block.offset, HEADER_SIZE as usize, 0)? } else { &[] };
        let owner = self.layout.table.owner(track.channel);
        let (identifier, length, number) = (owner.identifier(), block.length as i32, block.number as i32);
        let mut header =
            DataHeader { identifier, length, number, ..parse(bytes).unwrap_or_default() }.at(owner.address());
        if holds_trigger {
            header.trigger_position = track.trigger_position as i32;
        }
        if holds_trigger && !has_header && self.layout.style == XmxStyle::Recorder {
            header.set_trigger_distances(track.zero - u64::from(track.trigger_position), track.bytes / 4);
        }
        self.put(&header)?;
        let mut pieces = Vec::new();
        track.pieces(position..position + u64::from(block.length), |size, offset| pieces.push((size, offset)));
        let fill = if owner == Owner::Voice { 0 } else { LOST }.to_le_bytes();
        pieces.into_iter().try_for_each(|(size, offset)| match offset {
            Some(offset) => self.window.copy(offset..offset + size as u64, self.sink),
            None => (0..size).step_by(FILL_BYTES).try_for_each(|done| {
                let piece = FILL_BYTES.min(size - done);
                self.sink.put(&fill.repeat(piece.div_ceil(4))[..piece])
            }),
        })
    }

    /// Every block stays where it is, with its fields corrected.
    fn event_in_place(&mut self, event: &EventLayout, header: &EventHeader) -> Result<()> {
        let moved = |offset: u64| (offset as i64).saturating_add(self.sink.position() as i64 - event.span.start as i64);
        self.put(&EventHeader {
            identifier: self.layout.style.identifier(),
            next_event: moved(event.span.end),
            data_offset: moved(event.data_offset),
            ..header.clone()
        })?;
        let trigger = |track: &BlockTrack| {
            let last = track.last_up_to(header.last_pre_history.into());
            last.filter(|_| track.pre_blocks > 0).map(|trigger| trigger.block.offset)
        };
        let triggers: HashSet<_> = event.tracks.iter().filter_map(trigger).collect();
        let mut end = event.span.start + HEADER_SIZE;
        for (channel, block) in event.blocks() {
            let Some(track) = event.track(channel) else { continue };
            self.window.copy(end..block.offset, self.sink)?;
            let position = track.position_of(&block);
            self.block(Planned { track, block, position, holds_trigger: triggers.contains(&block.offset) })?;
            end = block.end();
        }
        self.window.copy(end..event.span.end, self.sink)
    }

    fn event_anew(&mut self, event: &EventLayout, position: i32) -> Result<()> {
        let (start, last_pre) = ((self.sink.position() + HEADER_SIZE) as i64, last_pre_history(event));
        let (mut pre_bytes, mut all_bytes, mut highest) = (0, 0, 0);
        for Planned { block, .. } in in_time_order(event) {
            all_bytes += (HEADER_SIZE + u64::from(block.length)) as i64;
            (pre_bytes, highest) = (if block.number <= last_pre { all_bytes } else { pre_bytes }, block.number);
        }
        self.put(&EventHeader {
            identifier: self.layout.style.identifier(),
            next_event: start + all_bytes,
            data_offset: start + pre_bytes,
            pre_history_buffers: last_pre as i32,
            last_pre_history: last_pre as i32,
            first_data_buffer: last_pre as i32 + 1,
            total_buffers: highest as i32,
            ..event.header.clone().unwrap_or(EventHeader { number: position, ..EventHeader::default() })
        })?;
        in_time_order(event).try_for_each(|planned| self.block(planned))
    }

    /// The end marker, and the bytes behind it unless they are another recording.
    fn end(&mut self, placement: BlockOrder, keeps_trailing: bool) -> Result<()> {
        let (size, position) = (self.layout.source.len(), self.sink.position());
        let (old, identifier) = self.layout.end_marker.unwrap_or((size, EventHeader::end_marker().identifier));
        let mut marker = parse(self.window.get(old, HEADER_SIZE as usize, 0)?).unwrap_or_else(EventHeader::end_marker);
        let trailing = old + HEADER_SIZE..if keeps_trailing { size } else { 0 };
        if !trailing.is_empty() && (position != old || placement == BlockOrder::InTimeOrder) {
            // Its offsets mean nothing, but might now point into those bytes and make an event of it.
            (marker.next_event, marker.data_offset) = (0, 0);
        }
        if !trailing.is_empty() && marker.total_buffers == -1 {
            // With 0xff behind it too, it would read as erased flash.
            marker.total_buffers = 0;
        }
        self.put(&EventHeader { identifier: identifier.nearest_of_event(), number: END_NUMBER, ..marker })?;
        self.window.copy(trailing, self.sink)
    }
}

impl XmxFile {
    pub(crate) fn mend(&self, settled: &SettledTable, placement: BlockOrder, sink: &mut Sink<'_>) -> Result<()> {
        let (layout, table) = (&*self.layout, &self.layout.table);
        let mut offsets = table.entries.iter().zip((table.offset..).step_by(CHANNEL_SIZE as usize));
        let keeps_gaps = placement == BlockOrder::AsStored
            && offsets.all(|(entry, offset)| entry.offset == Some(offset))
            && table.end() <= layout.start
            && i32::try_from(layout.start).is_ok();
        let (table_offset, start) = if keeps_gaps {
            (table.offset, layout.start)
        } else {
            (GENERAL_SIZE, table.end() - table.offset + GENERAL_SIZE)
        };
        let events = layout.events.len() as i32;
        let counts_the_end_marker = layout.header.event_count == events + 1 && self.is_closed();
        let mut mender = Mender { layout, window: Window::new(&layout.source), sink, bytes: Vec::new() };
        mender.put(&GeneralHeader {
            channel_count: table.entries.len() as i32,
            table_offset: table_offset as i32,
            first_event_offset: start as i32,
            event_count: events + i32::from(counts_the_end_marker && layout.lost_events.is_empty()),
            ..settled.header.clone()
        })?;
        mender.window.copy(GENERAL_SIZE..table_offset, mender.sink)?;
        for mut entry in settled.entries.iter().cloned() {
            encode_texts(&mut entry, "", settled.encoding)?;
            mender.put(&entry)?;
        }
        if keeps_gaps {
            mender.window.copy(table.end()..start, mender.sink)?;
        }
        for (event, position) in layout.events.iter().zip(1..) {
            match event.header.as_ref().filter(|_| placement == BlockOrder::AsStored && event.is_whole) {
                Some(header) => mender.event_in_place(event, header)?,
                None => mender.event_anew(event, position)?,
            }
        }
        mender.end(placement, self.second_recording().is_none())
    }
}
