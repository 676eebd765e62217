//! A miniature's headers. Each starts blank, and takes over only the fields that are named here.

use std::ops::Range;

use binrw::BinRead;

use super::incidents::{Incident, Kind};
use super::pieces::{Absent, KeptBlock, Piece, Pieces};
use super::selection::{KeptEvent, KeptLane, Selection};
use crate::error::Result;
use crate::miniature::numbers::{bounded, carried, decimal, narrowed, plain};
use crate::miniature::stand_in;
use crate::ranges::{self, Ranges};
use crate::wire::{FixedText, Float, parse};
use crate::xmx::layout::{Event, Layout};
use crate::xmx::records::{
    Address, CHANNEL_SIZE, ChannelHeader, DataHeader, EventHeader, FILE_TYPE, GeneralHeader, Identifier, Timestamp,
};

/// No recorder counts this many buffers or samples in an event. Four bytes of text or a float read as more.
const MOST_COUNTED: u64 = 1 << 28;

const STAND_IN_YEAR: i16 = 2001;

fn code(stored: i32) -> i32 {
    narrowed(plain(stored.into()))
}

fn short_code(stored: i16) -> i16 {
    plain(stored.into()) as i16
}

fn count(stored: i64) -> i32 {
    narrowed(bounded(stored, MOST_COUNTED))
}

fn address(stored: Address) -> Address {
    Address(stored.0.map(code))
}

fn identifier(stored: Identifier) -> Identifier {
    Identifier(stored.0.map(code))
}

/// A constant, which may be stored in the other byte order.
fn constant(stored: i32, right: i32) -> i32 {
    if stored == right.swap_bytes() { stored } else { narrowed(carried(stored.into(), right.into(), right.into())) }
}

/// The first moment of a year with as many digits; or an impossible date.
fn timestamp(stored: &Timestamp) -> Timestamp {
    let year = if stored.year < 100 { STAND_IN_YEAR % 100 } else { STAND_IN_YEAR };
    let day = i16::from(stored.civil().is_some());
    Timestamp { year, month: day, day, hour: 0, minute: 0, second: 0, millisecond: 0, spare: 0 }
}

/// A count that may be meant in several ways, each given as it is in the file and in the miniature.
fn by_nearest(stored: i32, readings: impl Iterator<Item = (i64, i64)>) -> i32 {
    let (right, new) = readings.min_by_key(|(right, _)| right.abs_diff(stored.into())).unwrap_or_default();
    count(carried(stored.into(), right, new))
}

pub(super) struct Headers<'a> {
    layout: &'a Layout,
    selection: &'a Selection<'a>,
    pieces: &'a Pieces,
    /// The bytes that are not what was recorded.
    spoilt: Ranges,
}

impl<'a> Headers<'a> {
    pub(super) fn new(
        layout: &'a Layout,
        selection: &'a Selection<'a>,
        pieces: &'a Pieces,
        incidents: &[Incident],
    ) -> Self {
        let spoiling = incidents.iter().filter(|incident| matches!(incident.kind, Kind::Overwritten(_) | Kind::Lost));
        let spoilt = spoiling.map(|incident| incident.span.clone()).chain(layout.spoilt.iter().cloned());
        Self { layout, selection, pieces, spoilt: ranges::merged(spoilt.collect()) }
    }

    /// A record as it is stored, with zeros for what it lacks. `None` if damage has reached it.
    fn stored<T: for<'b> BinRead<Args<'b> = ()>>(&self, span: &Range<u64>) -> Result<Option<T>> {
        let mut bytes = self.layout.source.read(span.clone())?;
        bytes.resize(CHANNEL_SIZE as usize, 0);
        Ok(parse(&bytes).filter(|_| !ranges::overlaps(&self.spoilt, span)))
    }

    pub(super) fn general(&self, piece: &Piece) -> Result<GeneralHeader> {
        let stored: GeneralHeader = self.stored(&piece.old)?.unwrap_or_else(|| self.layout.header.clone());
        let counted =
            |stored: i32, right: usize, new: usize| narrowed(carried(stored.into(), right as i64, new as i64));
        let blank = GeneralHeader::default();
        Ok(GeneralHeader {
            file_type: constant(stored.file_type, FILE_TYPE),
            version: constant(stored.version, blank.version),
            sub_version: code(stored.sub_version),
            created: timestamp(&stored.created),
            channel_count: counted(stored.channel_count, self.layout.table.voice(), self.selection.channel_count()),
            table_offset: narrowed(self.pieces.offset(stored.table_offset.into())),
            first_event_offset: narrowed(self.pieces.offset(stored.first_event_offset.into())),
            triggered: code(stored.triggered),
            history_percent: code(stored.history_percent),
            event_count: counted(stored.event_count, self.layout.events.len(), self.selection.events.len()),
            has_voice: code(stored.has_voice),
            voice_rate: Float(decimal(stored.voice_rate.0)),
            bits: code(stored.bits),
            ..blank
        })
    }

    fn text<const N: usize>(&self, name: &str, original: &FixedText<N>) -> FixedText<N> {
        let mut bytes = stand_in::text(name, original.as_str(), self.layout.table.encoding);
        bytes.resize(N, 0);
        parse(&bytes).unwrap_or_else(|| name.into())
    }

    pub(super) fn entry(&self, piece: &Piece, channel: usize) -> Result<ChannelHeader> {
        let known = &self.layout.table.entries[channel].header;
        let stored = self.stored(&piece.old)?.unwrap_or_else(|| known.clone());
        let has_prefix = known.title.as_str().starts_with(&known.address().title_prefix());
        let prefix = if has_prefix { address(known.address()).title_prefix() } else { String::new() };
        let entry = ChannelHeader {
            title: self.text(&format!("{prefix}Title {}", channel + 1), &known.title),
            module_type: short_code(stored.module_type),
            module_subtype: short_code(stored.module_subtype),
            units: self.text("U", &known.units),
            range_index: short_code(stored.range_index),
            rate: Float(decimal(stored.rate.0)),
            ..ChannelHeader::default()
        };
        Ok(entry.at(address(stored.address())))
    }

    /// A count of the buffers up to a number, by whichever of the ways to count is nearest.
    fn buffers(&self, kept: &KeptEvent<'_>, stored: i32, up_to: i64) -> i32 {
        let counts = |kept: &KeptLane<'_>| {
            let count = kept.lane.count_up_to(up_to);
            (count as i64, kept.kept_of_first(count) as i64)
        };
        let sum = |lanes: &mut dyn Iterator<Item = &KeptLane<'_>>| {
            lanes.map(counts).fold((0, 0), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1))
        };
        let is_channel = |kept: &&KeptLane<'_>| kept.lane.track.channel != self.layout.table.voice();
        let sums = [sum(&mut kept.lanes.iter()), sum(&mut kept.lanes.iter().filter(is_channel))];
        let shown = || kept.lanes.iter().enumerate().filter(|(_, own)| self.selection.channels[own.lane.track.channel]);
        let highest = shown().map(|(lane, own)| (lane, own.lane.numbers().1.min(up_to)));
        let highest = highest.map(|(lane, number)| (number, kept.renumbered(lane, number)));
        by_nearest(stored, shown().map(|(_, own)| counts(own)).chain(sums).chain(highest))
    }

    /// The number of a buffer in the first channel's counter.
    fn buffer_number(kept: &KeptEvent<'_>, stored: i64) -> i64 {
        let Some(first) = kept.lanes.first() else { return plain(stored) };
        let highest = kept.lanes.iter().map(|own| own.lane.numbers().1).max().unwrap_or(0);
        let nearest = stored.min(highest).max(first.lane.numbers().0 - 1);
        carried(stored, nearest, kept.renumbered(0, nearest))
    }

    /// An offset in an event's header. Behind blocks that are gone, all lead too far by the same, and must do so again.
    fn offset(&self, event: usize, stored: i64, target: u64) -> i64 {
        let excess = stored.saturating_sub_unsigned(target);
        let has_it = |&event: &usize| {
            let Event { header, span, .. } = &self.layout.events[event];
            header.as_ref().is_some_and(|header| header.next_event.saturating_sub_unsigned(span.end) == excess)
        };
        match (event.saturating_sub(1)..=event).find(has_it).filter(|_| stored > 0 && excess != 0) {
            Some(event) => {
                self.pieces.offset_past(target, excess, Absent::up_to(event, self.selection, self.pieces.scale))
            }
            None => self.pieces.offset(stored),
        }
    }

    /// `event` counts among the selection's.
    pub(super) fn event(&self, piece: &Piece, event: usize) -> Result<EventHeader> {
        let kept = &self.selection.events[event];
        let (known, number) = (kept.event(self.layout), kept.index as i64 + 1);
        let stored = self.stored(&piece.old)?.or_else(|| known.header.clone()).unwrap_or_else(|| EventHeader {
            identifier: self.layout.style.identifier(),
            next_event: known.span.end as i64,
            data_offset: known.data_offset as i64,
            number: narrowed(number),
            ..EventHeader::default()
        });
        let last_pre_history = known.last_pre_history.unwrap_or(i32::MIN.into());
        Ok(EventHeader {
            identifier: identifier(stored.identifier),
            next_event: self.offset(kept.index, stored.next_event, known.span.end),
            data_offset: self.offset(kept.index, stored.data_offset, known.data_offset),
            number: narrowed(carried(stored.number.into(), number, event as i64 + 1)),
            pre_history_buffers: self.buffers(kept, stored.pre_history_buffers, last_pre_history),
            last_pre_history: count(Self::buffer_number(kept, stored.last_pre_history.into())),
            first_data_buffer: count(Self::buffer_number(kept, i64::from(stored.first_data_buffer) - 1) + 1),
            total_buffers: self.buffers(kept, stored.total_buffers, i32::MAX.into()),
            ..EventHeader::default()
        })
    }

    pub(super) fn end_marker(&self, piece: &Piece) -> Result<EventHeader> {
        let stored = self.stored(&piece.old)?.unwrap_or_else(EventHeader::end_marker);
        Ok(EventHeader {
            identifier: identifier(stored.identifier),
            next_event: self.pieces.offset(stored.next_event),
            data_offset: self.pieces.offset(stored.data_offset),
            number: code(stored.number),
            ..EventHeader::default()
        })
    }

    /// `usual` is the length of most of its channel's blocks, and `number` its new one.
    fn data_header(&self, piece: &Piece, stored: &DataHeader, usual: Option<u32>, number: i64) -> DataHeader {
        let samples = self.pieces.holding(piece.old.end).filter(|next| next.is_samples());
        let size = |span: &Range<u64>| (span.end - span.start) as i64;
        let (room, new_room) = samples.map_or((0, 0), |samples| (size(&samples.old), size(&samples.new)));
        // A block that is cut short still states the length of the others.
        let as_usual = usual.filter(|&usual| i64::from(usual) == i64::from(stored.length));
        let as_usual = as_usual.map(|usual| self.pieces.scale.samples(usual.into()) as i64);
        let length = as_usual.filter(|&length| length != new_room);
        let length = length.unwrap_or_else(|| carried(stored.length.into(), room, new_room));
        let (position, held) = (i64::from(stored.trigger_position), room.max(usual.unwrap_or(0).into()) / 4);
        let scaled = |samples: i64| self.pieces.scale.samples(4 * samples as u64) as i64 / 4;
        let trigger_position = match position {
            ..0 => plain(position),
            _ if position <= held => scaled(position),
            _ => scaled(held) + plain(position - held),
        };
        let header = DataHeader {
            identifier: identifier(stored.identifier),
            length: narrowed(length),
            number: count(number),
            trigger_to_start: self.distance(stored.trigger_to_start),
            trigger_to_end: self.distance(stored.trigger_to_end),
            trigger_position: narrowed(trigger_position),
            ..DataHeader::default()
        };
        header.at(address(stored.address()))
    }

    /// Their unit is not known, so the trigger's distances stay as the recorder wrote them.
    fn distance(&self, stored: i32) -> i32 {
        narrowed(bounded(stored.into(), self.layout.source.len().min(MOST_COUNTED)))
    }

    pub(super) fn block(
        &self,
        piece: &Piece,
        KeptBlock { event, lane, index, block }: KeptBlock,
    ) -> Result<DataHeader> {
        let kept = &self.selection.events[event];
        let track = kept.lanes[lane].lane.track;
        let stored = self.stored(&piece.old)?.unwrap_or_else(|| {
            let owner = self.layout.table.owner(track.channel);
            let header = DataHeader {
                identifier: owner.identifier(),
                length: narrowed(block.length.into()),
                number: narrowed(block.number),
                trigger_position: if index + 1 == track.pre_blocks {
                    narrowed(track.trigger_position.into())
                } else {
                    0
                },
                ..DataHeader::default()
            };
            header.at(owner.address())
        });
        let number = carried(stored.number.into(), block.number, kept.renumbered(lane, block.number));
        Ok(self.data_header(piece, &stored, Some(kept.lanes[lane].lane.usual_length), number))
    }

    /// Of a block that no channel has.
    pub(super) fn stray(&self, piece: &Piece) -> Result<DataHeader> {
        let stored: DataHeader = self.stored(&piece.old)?.unwrap_or_default();
        let is_around = |kept: &&KeptEvent<'_>| kept.event(self.layout).span.contains(&piece.old.start);
        let number = match self.selection.events.iter().find(is_around) {
            Some(kept) => Self::buffer_number(kept, stored.number.into()),
            None => plain(stored.number.into()),
        };
        Ok(self.data_header(piece, &stored, None, number))
    }
}
