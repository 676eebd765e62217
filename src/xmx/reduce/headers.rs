//! A miniature's headers. Each starts blank, and takes over only the fields that are named here.
//!
//! Most fields have a right value, which the layout gives, and are `carried`. The others are settings, such as a rate,
//! and nothing confirms them. They stay only if they are usual, and lie in a record that damage has not come near.

use std::ops::Range;

use binrw::BinRead;

use super::front::ConfirmedFront;
use super::incidents::{Incident, IncidentKind};
use super::pieces::{Absent, KeptBlock, MiniaturePiece, MiniaturePieces};
use super::selection::{KeptEvent, KeptTrack, Selection};
use crate::damage::RangeSet;
use crate::findings::Result;
use crate::reduce::numbers::{among, carried, is_code, is_round, narrowed, wrong_by};
use crate::reduce::stand_in;
use crate::wire::{FixedText, Float, parse};
use crate::xmx::layout::{EventLayout, Layout};
use crate::xmx::records::{
    Address, CHANNEL_SIZE, ChannelHeader, DataHeader, END_NUMBER, EventHeader, FILE_TYPE, GeneralHeader, Identifier,
    MOST_CHANNELS, Owner, Timestamp, decimal_rate, is_usual_rate, span,
};
use crate::xmx::track::BlockTrack;

const STAND_IN_YEAR: i16 = 2001;
const STAND_IN_RATE: f32 = 1000.0;
/// It stands for one that no recorder could run at.
const ABSURD_RATE: f32 = 1e30;
/// People set the share of history in such steps.
const PERCENT_STEP: i32 = 5;

fn flag(stored: i32) -> i32 {
    narrowed(among(stored.into(), 0..=1))
}

fn code(stored: i16, is_believed: bool) -> i16 {
    if is_believed && is_code(stored) { stored } else { 0 }
}

fn rate(stored: Float, is_believed: bool) -> Float {
    Float(match stored.0 {
        _ if is_believed && is_round(decimal_rate(stored)) => stored.0,
        _ if is_usual_rate(stored) => STAND_IN_RATE,
        rate if rate.is_nan() => f32::NAN,
        rate if rate == 0.0 || rate.is_infinite() => rate,
        rate if rate > 0.0 => ABSURD_RATE,
        _ => -1.0,
    })
}

fn identifier(stored: Identifier) -> Identifier {
    let known = [Identifier::ONES, Identifier::TWOS, Identifier::DATA, Identifier::VOICE];
    let is_known = |word: i32| known.iter().any(|known| known.0.contains(&word));
    Identifier(stored.0.map(|word| if is_known(word) { word } else { constant(word, Identifier::DATA.0[0]) }))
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
fn by_nearest(stored: i32, readings: impl Iterator<Item = (i64, i64)>) -> i64 {
    let (right, new) = readings.min_by_key(|(right, _)| right.abs_diff(stored.into())).unwrap_or_default();
    carried(stored.into(), right, new)
}

pub(super) struct MiniatureHeaders<'a> {
    layout: &'a Layout,
    selection: &'a Selection<'a>,
    pieces: &'a MiniaturePieces,
    front: ConfirmedFront,
    /// The bytes that are not what was recorded.
    lost: RangeSet,
    /// The bytes that damage may have reached.
    suspect: RangeSet,
}

impl<'a> MiniatureHeaders<'a> {
    pub(super) fn new(
        layout: &'a Layout,
        selection: &'a Selection<'a>,
        pieces: &'a MiniaturePieces,
        incidents: &[Incident],
    ) -> Result<Self> {
        let destroying = incidents
            .iter()
            .filter(|incident| matches!(incident.kind, IncidentKind::Overwritten(_) | IncidentKind::Lost));
        let lost: RangeSet =
            destroying.map(|incident| incident.span.clone()).chain(layout.lost.iter().cloned()).collect();
        let damaged =
            incidents.iter().filter(|incident| !matches!(incident.kind, IncidentKind::Note | IncidentKind::Gap(_)));
        let damaged = damaged.map(|Incident { span, .. }| span.start..span.end.max(span.start + 1));
        let front = ConfirmedFront::of(layout, selection, pieces)?;
        let head = (!front.is_in_step).then_some(0..layout.start);
        let suspect = damaged.chain(head).chain(lost.clone()).collect();
        Ok(Self { layout, selection, pieces, front, lost, suspect })
    }

    fn is_believed(&self, span: &Range<u64>) -> bool {
        !self.suspect.overlaps(span)
    }

    /// One that the hardware does not have stays if an entry and its blocks agree on it.
    fn address(&self, stored: Address) -> Address {
        let Layout { table, events, .. } = self.layout;
        let is_confirmed = table.channel_of(Owner::Channel(stored)).is_some_and(|channel| {
            table.entries[channel].offset.is_some()
                && events.first().is_some_and(|event| event.track(channel).is_some())
        });
        let highest = if is_confirmed { [MOST_CHANNELS as i32; 3] } else { Address::nth(Address::COUNT - 1).0 };
        Address([0, 1, 2].map(|part| narrowed(among(stored.0[part].into(), 1..=highest[part].into()))))
    }

    fn history_percent(&self, stored: i32) -> i32 {
        let lanes = self.selection.events.iter().take(1).flat_map(|kept| &kept.lanes);
        let mut shares = lanes.filter_map(|own| (100 * own.lane.track.pre_blocks).checked_div(own.lane.count));
        let is_usual = stored % PERCENT_STEP == 0 || shares.any(|share| (share as i64).abs_diff(stored.into()) <= 1);
        if is_usual && (0..=100).contains(&stored) { stored } else { 0 }
    }

    /// A record as it is stored, with zeros for what it lacks. `None` if damage has reached it.
    fn stored<T: for<'b> BinRead<Args<'b> = ()>>(&self, span: &Range<u64>) -> Result<Option<T>> {
        let mut bytes = self.layout.source.read(span.clone())?;
        bytes.resize(CHANNEL_SIZE as usize, 0);
        Ok(parse(&bytes).filter(|_| !self.lost.overlaps(span)))
    }

    pub(super) fn general(&self, piece: &MiniaturePiece) -> Result<GeneralHeader> {
        let stored: GeneralHeader = self.stored(&piece.old)?.unwrap_or_else(|| self.layout.header.clone());
        let counted =
            |stored: i32, right: usize, new: usize| narrowed(carried(stored.into(), right as i64, new as i64));
        let (blank, [channels, new_channels]) = (GeneralHeader::default(), self.front.channels);
        let has_flags = [stored.triggered, stored.has_voice].into_iter().all(|stored| matches!(stored, 0 | 1));
        let is_believed = has_flags && self.is_believed(&piece.old);
        Ok(GeneralHeader {
            file_type: constant(stored.file_type, FILE_TYPE),
            version: constant(stored.version, blank.version),
            sub_version: constant(stored.sub_version, blank.sub_version),
            created: timestamp(&stored.created),
            channel_count: narrowed(carried(stored.channel_count.into(), channels, new_channels)),
            table_offset: narrowed(self.pieces.offset(stored.table_offset.into(), self.layout.table.offset)),
            first_event_offset: narrowed(self.drifted(stored.first_event_offset.into(), self.layout.start)),
            triggered: flag(stored.triggered),
            history_percent: if is_believed { self.history_percent(stored.history_percent) } else { 0 },
            event_count: counted(stored.event_count, self.layout.events.len(), self.selection.events.len()),
            has_voice: flag(stored.has_voice),
            voice_rate: rate(stored.voice_rate, is_believed),
            bits: if stored.bits == 16 { stored.bits } else { constant(stored.bits, blank.bits) },
            ..blank
        })
    }

    fn text<const N: usize>(&self, name: &str, original: &FixedText<N>) -> FixedText<N> {
        let mut bytes = stand_in::text(name, original.as_str(), self.layout.table.encoding);
        bytes.resize(N, 0);
        parse(&bytes).unwrap_or_else(|| name.into())
    }

    pub(super) fn entry(&self, piece: &MiniaturePiece, channel: usize) -> Result<ChannelHeader> {
        let known = &self.layout.table.entries[channel].header;
        let stored = self.stored(&piece.old)?.unwrap_or_else(|| known.clone());
        let has_prefix = known.title.as_str().starts_with(&known.address().title_prefix());
        let prefix = if has_prefix { self.address(known.address()).title_prefix() } else { String::new() };
        let is_believed = self.is_believed(&piece.old);
        let entry = ChannelHeader {
            title: self.text(&format!("{prefix}Title {}", channel + 1), &known.title),
            module_type: code(stored.module_type, is_believed),
            module_subtype: code(stored.module_subtype, is_believed),
            units: self.text("U", &known.units),
            range_index: code(stored.range_index, is_believed),
            rate: rate(stored.rate, is_believed),
            ..ChannelHeader::default()
        };
        Ok(entry.at(self.address(stored.address())))
    }

    /// A count of the buffers up to a number, by whichever of the ways to count is nearest.
    fn buffers(&self, kept: &KeptEvent<'_>, stored: i32, up_to: i64) -> i32 {
        let counts = |kept: &KeptTrack<'_>| {
            let count = kept.lane.count_up_to(up_to);
            (count as i64, kept.kept_of_first(count) as i64)
        };
        let sum = |lanes: &mut dyn Iterator<Item = &KeptTrack<'_>>| {
            lanes.map(counts).fold((0, 0), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1))
        };
        let is_channel = |kept: &&KeptTrack<'_>| kept.lane.track.channel != self.layout.table.voice();
        let sums = [sum(&mut kept.lanes.iter()), sum(&mut kept.lanes.iter().filter(is_channel))];
        let shown = || kept.lanes.iter().enumerate().filter(|(_, own)| self.selection.channels[own.lane.track.channel]);
        let highest = shown().map(|(lane, own)| (lane, own.lane.numbers().1.min(up_to)));
        let highest = highest.map(|(lane, number)| (number, kept.renumbered(lane, number)));
        kept.capped(by_nearest(stored, shown().map(|(_, own)| counts(own)).chain(sums).chain(highest)))
    }

    /// The number of the buffer before time zero, or of the one that many `later`, in the first channel's counter.
    fn buffer_number(&self, kept: &KeptEvent<'_>, stored: i32, later: i64) -> i32 {
        let before_first = kept.lanes.first().map(|first| first.lane.numbers().0 - 1);
        let known = before_first.map(|first| [kept.event(self.layout).last_pre_history.unwrap_or(first), first]);
        let readings = known.into_iter().flatten().map(|number| (number + later, kept.renumbered(0, number) + later));
        kept.capped(by_nearest(stored, readings.chain([(later, later)])))
    }

    /// An offset that leads past the head.
    fn drifted(&self, stored: i64, target: u64) -> i64 {
        let [drift, new_drift] = self.front.drift;
        let has_drifted = stored > 0 && stored.saturating_sub_unsigned(target) == drift;
        if has_drifted { self.pieces.place_of(target) as i64 + new_drift } else { self.pieces.offset(stored, target) }
    }

    /// An offset in an event's header. Behind blocks that are gone, all lead too far by the same, and must do so again.
    fn offset(&self, event: usize, stored: i64, target: u64) -> i64 {
        let excess = stored.saturating_sub_unsigned(target);
        let leads_on = stored > self.layout.events[event].span.start as i64;
        let has_it = |&event: &usize| {
            let EventLayout { header, span, .. } = &self.layout.events[event];
            header.as_ref().is_some_and(|header| header.next_event.saturating_sub_unsigned(span.end) == excess)
                && self.is_believed(&span!(EventHeader.next_event, span.start))
        };
        match (event.saturating_sub(1)..=event).find(has_it).filter(|_| leads_on && excess != 0) {
            Some(event) => {
                self.pieces.offset_past(target, excess, Absent::up_to(event, self.selection, self.pieces.scale))
            }
            None => self.drifted(stored, target),
        }
    }

    /// `event` counts among the selection's.
    pub(super) fn event(&self, piece: &MiniaturePiece, event: usize) -> Result<EventHeader> {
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
            last_pre_history: self.buffer_number(kept, stored.last_pre_history, 0),
            first_data_buffer: self.buffer_number(kept, stored.first_data_buffer, 1),
            total_buffers: self.buffers(kept, stored.total_buffers, i32::MAX.into()),
            ..EventHeader::default()
        })
    }

    pub(super) fn end_marker(&self, piece: &MiniaturePiece) -> Result<EventHeader> {
        let stored = self.stored(&piece.old)?.unwrap_or_else(EventHeader::end_marker);
        Ok(EventHeader {
            identifier: identifier(stored.identifier),
            next_event: self.pieces.offset(stored.next_event, piece.old.end),
            data_offset: self.pieces.offset(stored.data_offset, piece.old.end),
            number: constant(stored.number, END_NUMBER),
            ..EventHeader::default()
        })
    }

    /// `usual` is the length of most of its channel's blocks, and `number` its new one. It says nothing of a trigger.
    fn data_header(&self, piece: &MiniaturePiece, stored: &DataHeader, usual: Option<u32>, number: i32) -> DataHeader {
        let samples = self.pieces.holding(piece.old.end).filter(|next| next.is_samples());
        let size = |span: &Range<u64>| (span.end - span.start) as i64;
        let (room, new_room) = samples.map_or((0, 0), |samples| (size(&samples.old), size(&samples.new)));
        // A block that is cut short still states the length of the others.
        let as_usual = usual.filter(|&usual| i64::from(usual) == i64::from(stored.length));
        let as_usual = as_usual.map(|usual| self.pieces.scale.samples(usual.into()) as i64);
        let length = as_usual.filter(|&length| length != new_room);
        let length = length.unwrap_or_else(|| carried(stored.length.into(), room, new_room));
        let header = DataHeader {
            identifier: identifier(stored.identifier),
            length: narrowed(length),
            number,
            ..DataHeader::default()
        };
        header.at(self.address(stored.address()))
    }

    /// The place in a block of `held` samples stays if two channels agree on it, and neither can have borrowed it from
    /// the other. Any other becomes the middle, or one beside it.
    fn trigger_position(&self, event: &EventLayout, stored: i32, held: i64) -> i32 {
        let scaled = |samples: i64| self.pieces.scale.samples(4 * samples as u64) as i64 / 4;
        let witnesses =
            event.tracks.iter().filter(|track| i64::from(track.trigger_position) == i64::from(stored)).count();
        narrowed(match i64::from(stored) {
            position @ ..=0 => wrong_by(position),
            position if position >= held => carried(position, held, scaled(held)),
            position if event.is_whole && witnesses > 1 => scaled(position),
            _ => ((scaled(held) + 1) / 2) ^ i64::from(witnesses == 0),
        })
    }

    /// From the trigger's block to both ends of the event. Their unit is not known, so they are not closed up.
    fn distances(track: &BlockTrack, stored: &DataHeader) -> [i32; 2] {
        let before = track.zero.saturating_sub(track.trigger_position.into()) as i64;
        let distances = [(stored.trigger_to_start, -before), (stored.trigger_to_end, track.bytes as i64 / 4 - before)];
        distances.map(|(stored, samples)| {
            narrowed(by_nearest(stored, [0, samples, 4 * samples].into_iter().map(|own| (own, own))))
        })
    }

    pub(super) fn block(
        &self,
        piece: &MiniaturePiece,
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
        let number = kept.capped(carried(stored.number.into(), block.number, kept.renumbered(lane, block.number)));
        let usual = kept.lanes[lane].lane.usual_length;
        let [trigger_to_start, trigger_to_end] = Self::distances(track, &stored);
        let held = i64::from(block.length.max(usual) / 4);
        Ok(DataHeader {
            trigger_to_start,
            trigger_to_end,
            trigger_position: self.trigger_position(kept.event(self.layout), stored.trigger_position, held),
            ..self.data_header(piece, &stored, Some(usual), number)
        })
    }

    /// Of a block that no channel has.
    pub(super) fn stray(&self, piece: &MiniaturePiece) -> Result<DataHeader> {
        let stored: DataHeader = self.stored(&piece.old)?.unwrap_or_default();
        let is_around = |kept: &&KeptEvent<'_>| kept.event(self.layout).span.contains(&piece.old.start);
        let lanes = self.selection.events.iter().find(is_around).into_iter().flat_map(|kept| {
            let before = |(lane, own): (usize, &KeptTrack<'_>)| {
                let (_, index) = own.lane.block_before(piece.old.start)?;
                let (_, block) = own.lane.blocks(index..index + 1).next()?;
                Some((block.number, kept.renumbered(lane, block.number)))
            };
            kept.lanes.iter().enumerate().filter_map(before)
        });
        let number = narrowed(by_nearest(stored.number, lanes));
        Ok(self.data_header(piece, &stored, None, number))
    }
}
