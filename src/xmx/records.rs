//! The four kinds of header.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use binrw::{BinRead, BinWrite};
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use crate::wire::{FieldKind, FieldPath, FixedText, Float, Leaf, RecordLayout, Spare, Visitor, Wire, parse, record};

pub(super) const FILE_TYPE: i32 = 4040;
pub(super) const GENERAL_SIZE: u64 = 76;
pub(super) const CHANNEL_SIZE: u64 = 116;
/// Of an event header, and of a data header.
pub(super) const HEADER_SIZE: u64 = 64;
pub(super) const END_NUMBER: i32 = -1;
pub(super) const TITLE_SIZE: usize = 34;
/// The hardware has 192.
pub(super) const MOST_CHANNELS: u64 = 1024;
/// The setup's trigger count is 16 bits wide.
pub(crate) const MOST_EVENTS: usize = 100_000;
/// No recording is this long, so an offset past it is damaged.
pub(super) const FARTHEST_OFFSET: u64 = 1 << 48;

/// A record whose fields have fixed places.
pub(super) trait Fixed {
    fn layout() -> &'static RecordLayout;
}

macro_rules! fixed {
    ($($record:ty),*) => {$(
        impl Fixed for $record {
            fn layout() -> &'static RecordLayout {
                static LAYOUT: LazyLock<RecordLayout> = LazyLock::new(RecordLayout::of::<$record>);
                &LAYOUT
            }
        }
    )*};
}

fixed!(GeneralHeader, ChannelHeader, EventHeader, DataHeader);

/// The bytes of a field in the record at an offset. A field that the record lacks does not compile.
macro_rules! span {
    ($record:ident . $field:ident, $offset:expr) => {{
        let _exists = std::mem::offset_of!($record, $field);
        <$record as $crate::xmx::records::Fixed>::layout().span($offset, stringify!($field))
    }};
}

pub(super) use span;

record! {
    /// The record at byte 0, of 76 bytes.
    pub struct GeneralHeader {
        /// Always 4040.
        pub file_type: i32 = FILE_TYPE,
        /// The format's major version: 3.
        pub version: i32 = 3,
        /// Its minor version: 1.
        pub sub_version: i32 = 1,
        /// The local time at which the file was made.
        pub created: Timestamp,
        /// The entries in the channel table.
        pub channel_count: i32,
        /// The byte at which the table starts.
        pub table_offset: i32,
        /// The byte at which the first event header starts.
        pub first_event_offset: i32,
        /// 1 if the events were triggered, else 0.
        pub triggered: i32,
        /// The share of an event that is history around its trigger.
        pub history_percent: i32,
        /// The events in the file. Some writers count the end marker too.
        pub event_count: i32,
        /// 1 if there are voice blocks, else 0.
        pub has_voice: i32,
        /// The microphone's samples per second.
        pub voice_rate: Float,
        /// 16 or 32. It says which bits of a digital sample count; every sample takes four bytes.
        pub bits: i32 = 32,
        /// Unused, and kept.
        #[serde(default, skip_serializing_if = "crate::wire::is_default")]
        pub spare: Spare<12>,
    }

    /// A local date and time.
    pub struct Timestamp {
        /// With two digits or four.
        pub year: i16,
        /// From 1 to 12.
        pub month: i16,
        /// From 1 to 31.
        pub day: i16,
        /// From 0 to 23.
        pub hour: i16,
        /// From 0 to 59.
        pub minute: i16,
        /// From 0 to 59.
        pub second: i16,
        /// From 0 to 999.
        pub millisecond: i16,
        /// Unused, and kept.
        pub spare: i16,
    }

    /// One entry of the channel table, of 116 bytes.
    pub struct ChannelHeader {
        /// Up to 32 bytes. Recorders put the address in front.
        pub title: FixedText<34>,
        /// The vendor's code for the input module. The codes are not public.
        pub module_type: i16,
        /// The vendor's code for the module's variant.
        pub module_subtype: i16,
        /// The engineering units, in up to 8 bytes.
        pub units: FixedText<10>,
        /// The input range: 11 to 18 are 0.1 to 20 V. See [`range_volts`](Self::range_volts).
        pub range_index: i16,
        /// Unused, and kept.
        #[serde(default, skip_serializing_if = "crate::wire::is_default")]
        pub pad: Spare<2>,
        /// The module group, from 1 to 8.
        pub group: i32,
        /// The module in its group, from 1 to 6.
        pub module: i32,
        /// The channel in its module, from 1 to 4.
        pub channel: i32,
        /// Unused, and kept.
        #[serde(default, skip_serializing_if = "crate::wire::is_default")]
        pub reserved: Spare<16>,
        /// Samples per second.
        pub rate: Float,
        /// From volts to engineering units. It is already applied to the samples.
        pub slope: Float = Float(1.0),
        /// The engineering units at zero volts. It is already applied too.
        pub offset: Float,
        /// The measuring direction: 1, 2 and 3 are X, Y and Z.
        pub direction: i32 = 1,
        /// The measuring position, as the user numbers it.
        pub position: i32,
        /// Unused, and kept.
        #[serde(default, skip_serializing_if = "crate::wire::is_default")]
        pub spare: Spare<16>,
    }

    /// Opens an event, or ends the file. It has 64 bytes.
    pub struct EventHeader {
        /// [`Identifier::TWOS`] by Sony's document, and [`Identifier::ONES`] in real recordings.
        pub identifier: Identifier = Identifier::TWOS,
        /// The byte at which the next event header starts.
        pub next_event: i64,
        /// The byte at which the first block after the pre-history starts.
        pub data_offset: i64,
        /// From 1; -1 in the end marker.
        pub number: i32,
        /// The buffers of each channel before the trigger, the trigger's own included.
        pub pre_history_buffers: i32,
        /// The number of the last of them.
        pub last_pre_history: i32,
        /// The number of the buffer after that.
        pub first_data_buffer: i32,
        /// The buffers of each channel in the event.
        pub total_buffers: i32,
        /// Unused, and kept.
        #[serde(default, skip_serializing_if = "crate::wire::is_default")]
        pub spare: Spare<12>,
    }

    /// Stands before each block of samples. It has 64 bytes.
    pub struct DataHeader {
        /// [`Identifier::DATA`], or [`Identifier::VOICE`] for the microphone.
        pub identifier: Identifier = Identifier::DATA,
        /// The group of its channel, from 1; 0 for the voice.
        pub group: i32,
        /// The module of its channel, from 1; 0 for the voice.
        pub module: i32,
        /// The channel in that module, from 1; 0 for the voice.
        pub channel: i32,
        /// The bytes of samples that follow.
        pub length: i32,
        /// The buffer's number, usually from 1. It gives the order in time, which in a ring is not that of the file.
        pub number: i32,
        /// In the trigger's block, the distance back to the first sample. Nothing depends on it.
        pub trigger_to_start: i32,
        /// In the trigger's block, the distance to the end of the event. Nothing depends on it.
        pub trigger_to_end: i32,
        /// In the pre-history's last block, the trigger's sample, counted from 0.
        pub trigger_position: i32,
        /// Unused, and kept.
        #[serde(default, skip_serializing_if = "crate::wire::is_default")]
        pub reserved: Spare<16>,
    }
}

/// The four longs that say what kind of header follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, BinRead, BinWrite, Serialize, Deserialize)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Identifier(pub [i32; 4]);

impl Identifier {
    /// Of a real recorder's events, and of the document's end marker.
    pub const ONES: Self = Self([99, 1, 1, 99]);
    /// Of the document's events. An end marker may have it too.
    pub const TWOS: Self = Self([99, 2, 2, 99]);
    /// Of a channel's blocks.
    pub const DATA: Self = Self([99, 11, 11, 99]);
    /// Of the microphone's blocks.
    pub const VOICE: Self = Self([99, 12, 12, 99]);
    /// The bytes that all four start with.
    pub(super) const OPENING: [u8; 4] = [99, 0, 0, 0];

    /// Where the first of the four lies in some bytes.
    pub(super) fn find(bytes: &[u8]) -> Option<usize> {
        let is_known = |found: Self| found.is_of_block() || found.is_of_event();
        memchr::memmem::find_iter(bytes, &Self::OPENING).find(|&at| parse(&bytes[at..]).is_some_and(is_known))
    }

    /// The indexes of the longs that differ.
    pub(super) fn differences(self, other: Self) -> impl DoubleEndedIterator<Item = u64> {
        (0..4).filter(move |&index| self.0[index as usize] != other.0[index as usize])
    }

    /// Whether an event header or an end marker may have it.
    pub(super) fn is_of_event(self) -> bool {
        matches!(self, Self::ONES | Self::TWOS)
    }

    /// Whether a data header may have it.
    #[inline]
    pub(super) fn is_of_block(self) -> bool {
        matches!(self, Self::DATA | Self::VOICE)
    }

    /// The identifier of an event that it differs least from.
    pub(super) fn nearest_of_event(self) -> Self {
        if self.differences(Self::TWOS).count() < self.differences(Self::ONES).count() {
            Self::TWOS
        } else {
            Self::ONES
        }
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|word| word.to_string()).join(","))
    }
}

impl Wire for Identifier {
    fn blank() -> Self {
        Self::DATA
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        visitor.leaf(path, Leaf::Fixed(FieldKind::Identifier));
    }
}

/// Where an XMX channel is plugged in. It parses from, and prints as, `GROUP.MODULE.CHANNEL`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct Address(pub(super) [i32; 3]);

impl Address {
    /// How many addresses the hardware has.
    pub(crate) const COUNT: usize = 8 * 6 * 4;
    const FIELDS: [&str; 3] = ["group", "module", "channel"];

    /// Each part counts from 1: the hardware has 8 groups of 6 modules with 4 channels.
    pub const fn new(group: i32, module: i32, channel: i32) -> Self {
        Self([group, module, channel])
    }

    /// The group, the module and the channel.
    pub const fn parts(self) -> [i32; 3] {
        self.0
    }

    /// The address of the hardware's nth channel, counted from 0.
    pub(crate) fn nth(index: usize) -> Self {
        Self([index / 24, index / 4 % 6, index % 4].map(|part| part as i32 + 1))
    }

    /// The inverse of `nth`; `None` outside the documented ranges.
    #[inline]
    pub(crate) fn index(self) -> Option<usize> {
        let [group @ 1..=8, module @ 1..=6, channel @ 1..=4] = self.0 else { return None };
        Some(((group - 1) * 24 + (module - 1) * 4 + channel - 1) as usize)
    }

    pub(super) fn likeness(self, other: Self) -> usize {
        self.0.iter().zip(other.0).filter(|(own, other)| **own == *other).count()
    }

    /// The bytes of the parts that differ from `right`, or of all parts, in the header at `base`.
    pub(super) fn wrong_bytes<R: Fixed>(self, right: Option<Self>, base: u64) -> std::ops::Range<u64> {
        let is_wrong = |&part: &usize| right.is_none_or(|right| right == self || right.0[part] != self.0[part]);
        let spans = (0..3).filter(is_wrong).map(|part| R::layout().span(base, Self::FIELDS[part]));
        spans.reduce(|first, last| first.start..last.end).unwrap_or(base..base)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.map(|part| part.to_string()).join("."))
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts: Option<Vec<i32>> = text.split('.').map(|part| part.trim().parse().ok()).collect();
        let address = parts.and_then(|parts| parts.try_into().ok()).map(Self);
        address.ok_or_else(|| format!("`{text}` is no address such as 1.2.3"))
    }
}

/// Whose a block says it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Owner {
    Channel(Address),
    Voice,
}

impl Owner {
    /// The bytes that a block's length must be a multiple of.
    pub(super) fn sample_size(self) -> u32 {
        if self == Self::Voice { 1 } else { 4 }
    }

    pub(super) fn identifier(self) -> Identifier {
        if self == Self::Voice { Identifier::VOICE } else { Identifier::DATA }
    }

    pub(super) fn address(self) -> Address {
        if let Self::Channel(address) = self { address } else { Address::default() }
    }
}

macro_rules! addressed {
    ($($record:ty),*) => {$(
        impl $record {
            /// Its group, module and channel.
            #[inline]
            pub fn address(&self) -> Address {
                Address([self.group, self.module, self.channel])
            }

            pub(crate) fn at(mut self, address: Address) -> Self {
                [self.group, self.module, self.channel] = address.0;
                self
            }
        }
    )*};
}

addressed!(ChannelHeader, DataHeader);

/// The range indexes of real recorders, each with its volts.
pub(super) const INPUT_RANGES: [(i16, f64); 8] =
    [(11, 0.1), (12, 0.2), (13, 0.5), (14, 1.0), (15, 2.0), (16, 5.0), (17, 10.0), (18, 20.0)];

impl ChannelHeader {
    /// The input range in volts; `None` for a range index whose meaning is not known.
    pub fn range_volts(&self) -> Option<f64> {
        INPUT_RANGES.into_iter().find(|(index, _)| *index == self.range_index).map(|(_, volts)| volts)
    }
}

impl DataHeader {
    /// Whether it marks one of its samples, but the first, as the trigger's.
    pub(super) fn has_trigger(&self) -> bool {
        (1..=self.length / 4).contains(&self.trigger_position)
    }

    /// A damaged identifier leaves it to the address.
    #[inline]
    pub(super) fn owner(&self) -> Owner {
        match self.identifier {
            Identifier::DATA => Owner::Channel(self.address()),
            Identifier::VOICE => Owner::Voice,
            _ if self.address() == Address::default() => Owner::Voice,
            _ => Owner::Channel(self.address()),
        }
    }

    /// Its length, if that is a count of whole samples.
    #[inline]
    pub(super) fn whole_length(&self) -> Option<u32> {
        u32::try_from(self.length).ok().filter(|length| length.is_multiple_of(self.owner().sample_size()))
    }

    /// Whether its identifier is damaged, or it is the voice's and has an address.
    #[inline]
    pub(super) fn is_mislabelled(&self) -> bool {
        (self.identifier, self.address()) != (self.owner().identifier(), self.owner().address())
    }

    /// What a real recorder puts into the trigger's block, which starts at sample `first` of this many.
    pub(super) fn set_trigger_distances(&mut self, first: u64, samples: u64) {
        let distance = |samples: u64| i32::try_from(samples).unwrap_or(i32::MAX);
        (self.trigger_to_start, self.trigger_to_end) = (-distance(first), distance(samples.saturating_sub(first)));
    }
}

impl EventHeader {
    /// The header that ends a file.
    pub fn end_marker() -> Self {
        Self { identifier: Identifier::ONES, number: END_NUMBER, ..Self::default() }
    }

    /// Whether its total is that of so many blocks. Writers count either all blocks or the rounds.
    pub(super) fn counts(&self, blocks: u64, channels: usize) -> bool {
        u64::try_from(self.total_buffers).is_ok_and(|total| [total, total * channels as u64].contains(&blocks))
    }
}

pub(super) fn is_rate(rate: Float) -> bool {
    rate.0.is_finite() && rate.0 > 0.0
}

/// Whether a recorder could run at it. Foreign bytes seldom spell such a rate.
pub(super) fn is_usual_rate(rate: Float) -> bool {
    (1e-3..1e9).contains(&rate.0)
}

/// Whether it is usual, and has few digits. Of all floats, about one in 400 is such a rate.
pub(super) fn is_round_rate(rate: Float) -> bool {
    is_usual_rate(rate) && format!("{:.5e}", rate.0).parse() == Ok(rate.0)
}

/// The decimal that the float stands for: 204.8, not 204.8000030517578.
pub(super) fn decimal_rate(rate: Float) -> f64 {
    if rate.0.fract() == 0.0 { rate.0.into() } else { rate.0.to_string().parse().unwrap_or(f64::NAN) }
}

impl Timestamp {
    /// `None` for an impossible date or time.
    pub(super) fn civil(&self) -> Option<DateTime> {
        let year = match self.year {
            0..=69 => self.year + 2000,
            70..=99 => self.year + 1900,
            1000.. => self.year,
            _ => return None,
        };
        let [month, day, hour, minute, second] =
            [self.month, self.day, self.hour, self.minute, self.second].map(i8::try_from);
        let nanosecond = (0..1000).contains(&self.millisecond).then(|| i32::from(self.millisecond) * 1_000_000)?;
        DateTime::new(year, month.ok()?, day.ok()?, hour.ok()?, minute.ok()?, second.ok()?, nanosecond).ok()
    }

    pub(super) fn of(time: DateTime) -> Self {
        let [month, day, hour, minute, second] =
            [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(i16::from);
        Self { year: time.year(), month, day, hour, minute, second, millisecond: time.millisecond(), spare: 0 }
    }
}
