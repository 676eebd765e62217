//! Writing a sound file from a damaged one, as the diagnosis found it.

use super::event::Event;
use super::file::XmxFile;
use super::index::{self, Block, Track};
use super::lanes::Owner;
use super::records::{
    Address, CHANNEL_SIZE, DataHeader, END_NUMBER, EventHeader, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, Identifier,
};
use super::style::XmxStyle;
use crate::error::{Error, Result};
use crate::io::{Sink, Window};
use crate::recording::LOST;
use crate::wire::{Float, append, encode_texts, parse};

const ASSUMED_VOICE_RATE: Float = Float(8000.0);

/// One block of the new file.
struct Planned<'a> {
    track: &'a Track,
    /// Where it comes from, with its new number and length.
    block: Block,
    holds_trigger: bool,
}

/// An event with losses is written in time order, each channel numbered by itself so that all triggers share a number.
fn in_time_order(event: &Event) -> impl Iterator<Item = Planned<'_>> {
    let last_pre = last_pre_history(event);
    let mut queues: Vec<_> = event
        .tracks
        .iter()
        .filter(|track| track.bytes > 0)
        .map(|track| (track, numbered(track, last_pre).peekable()))
        .collect();
    let rounds = (1..).map_while(move |number| {
        queues.retain_mut(|(_, blocks)| blocks.peek().is_some());
        let round = queues.iter_mut().filter_map(|(track, blocks)| {
            let block = blocks.next_if(|block| block.number == number)?;
            Some(Planned { track, block, holds_trigger: track.pre_blocks > 0 && number == last_pre })
        });
        let round: Vec<_> = round.collect();
        (!queues.is_empty()).then_some(round)
    });
    rounds.flatten()
}

fn last_pre_history(event: &Event) -> i64 {
    event.tracks.iter().filter(|track| track.bytes > 0).map(|track| track.pre_blocks).max().unwrap_or(0) as i64
}

/// A track's blocks with their new numbers, cut off where the track ends.
fn numbered(track: &Track, last_pre: i64) -> impl Iterator<Item = Block> {
    let blocks = index::blocks(&track.runs).zip(last_pre - track.pre_blocks as i64 + 1..);
    blocks.scan(track.bytes, move |left, (block, number)| {
        let length = u64::from(block.length).min(*left) as u32;
        let is_needed = *left > 0 || number <= last_pre;
        *left -= u64::from(length);
        is_needed.then_some(Block { number, length, good: block.good.min(length), ..block })
    })
}

struct Mender<'a, 'b> {
    file: &'a XmxFile,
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

    fn block(&mut self, Planned { track, block, holds_trigger }: Planned<'_>) -> Result<()> {
        let stored = if block.is_lost() {
            None
        } else {
            parse::<DataHeader>(self.window.get(block.offset, HEADER_SIZE as usize, 0)?)
        };
        let (identifier, address, fill) = match self.file.table.owner(track.channel) {
            Owner::Voice => (Identifier::VOICE, Address::default(), 0),
            Owner::Channel(address) => (Identifier::DATA, address, LOST),
        };
        let mut header = DataHeader {
            identifier,
            length: block.length as i32,
            number: block.number as i32,
            ..stored.unwrap_or_default()
        }
        .at(address);
        if holds_trigger {
            header.trigger_position = track.trigger_position as i32;
        }
        if holds_trigger && block.is_lost() && self.file.style == XmxStyle::Recorder {
            header.set_trigger_distances(track.zero - u64::from(track.trigger_position), track.bytes / 4);
        }
        self.put(&header)?;
        self.window.copy(block.samples_at()..block.samples_at() + u64::from(block.good), self.sink)?;
        let mut lost = (block.length - block.good) as usize;
        while lost > 0 {
            let piece = lost.min(1 << 16);
            self.sink.put(&fill.to_le_bytes().repeat(piece.div_ceil(4))[..piece])?;
            lost -= piece;
        }
        Ok(())
    }

    /// Every block stays where it is, with its fields corrected.
    fn event_in_place(&mut self, event: &Event, header: &EventHeader) -> Result<()> {
        let moved = |offset: u64| (offset as i64).saturating_add(self.sink.position() as i64 - event.span.start as i64);
        self.put(&EventHeader {
            identifier: self.file.style.identifier(),
            next_event: moved(event.span.end),
            data_offset: moved(event.data_offset),
            ..header.clone()
        })?;
        let trigger = |track: &Track| {
            track
                .last_up_to(header.last_pre_history.into())
                .filter(|_| track.pre_blocks > 0)
                .map(|(block, ..)| block.offset)
        };
        let triggers: std::collections::HashSet<_> = event.tracks.iter().filter_map(trigger).collect();
        let mut end = event.span.start + HEADER_SIZE;
        for (channel, block) in event.blocks_from(0) {
            let Some(track) = event.track(channel) else { continue };
            self.window.copy(end..block.offset, self.sink)?;
            self.block(Planned { track, block, holds_trigger: triggers.contains(&block.offset) })?;
            end = block.end();
        }
        self.window.copy(end..event.span.end, self.sink)
    }

    fn event_anew(&mut self, event: &Event, position: i32) -> Result<()> {
        let (start, last_pre) = ((self.sink.position() + HEADER_SIZE) as i64, last_pre_history(event));
        let (mut pre_bytes, mut all_bytes, mut highest) = (0, 0, 0);
        for Planned { block, .. } in in_time_order(event) {
            all_bytes += (HEADER_SIZE + u64::from(block.length)) as i64;
            (pre_bytes, highest) = (if block.number <= last_pre { all_bytes } else { pre_bytes }, block.number);
        }
        self.put(&EventHeader {
            identifier: self.file.style.identifier(),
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

    /// The end marker, and whatever follows it.
    fn end(&mut self, keeps_layout: bool) -> Result<()> {
        let (size, position) = (self.file.source.len(), self.sink.position());
        let old = self.file.end_marker.unwrap_or(size);
        let mut marker = parse(self.window.get(old, HEADER_SIZE as usize, 0)?).unwrap_or_else(EventHeader::end_marker);
        let trailing = old + HEADER_SIZE..size;
        if !trailing.is_empty() && (position != old || !keeps_layout) {
            // Its offsets mean nothing, but might now point into those bytes and make an event of it.
            (marker.next_event, marker.data_offset) = (0, 0);
        }
        self.put(&EventHeader { identifier: self.file.end_identifier, number: END_NUMBER, ..marker })?;
        self.window.copy(trailing, self.sink)
    }
}

impl XmxFile {
    /// For a channel without a usable rate: a neighbour's, scaled by the lengths of their blocks.
    pub(crate) fn assumed_rate(&self, channel: usize) -> Option<f32> {
        if self.has_rate(channel) {
            return None;
        }
        let length = |channel| {
            self.events
                .iter()
                .find_map(|event| event.track(channel))
                .map(|track| index::usual_length(&track.runs) as f32)
        };
        let address = |channel: usize| self.table.entries[channel].1.address();
        let others = (0..self.table.entries.len()).filter(|&other| self.has_rate(other));
        let nearest = others
            .max_by_key(|&other| (length(other) == length(channel), address(other).likeness(address(channel))))?;
        let ratio = length(channel).zip(length(nearest)).map(|(own, other)| own / other);
        let rate = self.table.entries[nearest].1.rate.0;
        Some(ratio.map(|ratio| rate * ratio).filter(|scaled| scaled.is_normal()).unwrap_or(rate))
    }

    /// `keeps_layout` is false to write every event in time order, which depends on nothing in the old numbering.
    pub(crate) fn mend(&self, keeps_layout: bool, sink: &mut Sink<'_>) -> Result<()> {
        let table_end = self.table.offset + CHANNEL_SIZE * self.table.entries.len() as u64;
        let is_in_place = self
            .table
            .entries
            .iter()
            .zip(0..)
            .all(|((offset, _), index)| *offset == self.table.offset + index * CHANNEL_SIZE);
        let keeps_gaps = keeps_layout && is_in_place && table_end <= self.start && i32::try_from(self.start).is_ok();
        let (table_offset, start) = if keeps_gaps {
            (self.table.offset, self.start)
        } else {
            (GENERAL_SIZE, table_end - self.table.offset + GENERAL_SIZE)
        };
        let (voice, events) = (self.table.entries.len(), self.events.len() as i32);
        let needs_voice_rate = !self.has_rate(voice) && self.events.iter().any(|event| event.track(voice).is_some());
        let mut mender = Mender { file: self, window: Window::new(&self.source), sink, bytes: Vec::new() };
        mender.put(&GeneralHeader {
            table_offset: table_offset as i32,
            first_event_offset: start as i32,
            event_count: if self.header.event_count == events + 1 && self.end_marker.is_some() {
                events + 1
            } else {
                events
            },
            voice_rate: if needs_voice_rate { ASSUMED_VOICE_RATE } else { self.header.voice_rate },
            ..self.header.clone()
        })?;
        mender.window.copy(GENERAL_SIZE..table_offset, mender.sink)?;
        for (channel, (_, entry)) in self.table.entries.iter().enumerate() {
            let mut entry = entry.clone();
            if !self.has_rate(channel) {
                let refusal = "no channel has a usable rate; dump the file with `--allow xmx::channel_rate`, enter the rates and build it";
                entry.rate = Float(self.assumed_rate(channel).ok_or_else(|| Error::Refused(refusal.into()))?);
            }
            encode_texts(&mut entry, "", self.table.encoding)?;
            mender.put(&entry)?;
        }
        if keeps_gaps {
            mender.window.copy(table_end..start, mender.sink)?;
        }
        for (event, position) in self.events.iter().zip(1..) {
            match event.header.as_ref().filter(|_| keeps_layout && event.is_whole) {
                Some(header) => mender.event_in_place(event, header)?,
                None => mender.event_anew(event, position)?,
            }
        }
        mender.end(keeps_layout)
    }
}
