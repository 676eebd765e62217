//! Each fault as plain data. Events and channels count from 0, and `at` is the offset of the record concerned.

use std::ops::Range;

use crate::damage::{Content, Rearranged, Restored};
use crate::findings::rule::xmx;
use crate::findings::{Rule, rule};
use crate::xmx::records::{Address, Identifier, Owner, Timestamp};

#[derive(Debug, Clone, Copy)]
pub(crate) struct BlockName {
    pub(crate) event: usize,
    pub(crate) owner: Owner,
    pub(crate) number: i64,
    pub(crate) offset: u64,
}

/// Buffers that a counter skips.
#[derive(Debug, Clone)]
pub(crate) struct Missing {
    /// The block after them.
    pub(crate) next: BlockName,
    /// The offset of the counter's block before that one in the file; 0 if there is none.
    pub(crate) after: u64,
    pub(crate) numbers: Range<i64>,
    /// Of the first one.
    pub(crate) owner: Owner,
    pub(crate) is_shared: bool,
    /// What they would have taken, with their headers.
    pub(crate) bytes: u64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum BufferCount {
    PreHistory,
    Total,
}

/// What was done to a stretch of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum StretchKind {
    Overwritten(Content),
    /// Only the samples suggest that it was overwritten.
    Suspected(Content),
    /// Beside other damage, a channel jumps where no explanation says that it should.
    Jumped,
    /// Beside other damage, headers from elsewhere may have more blocks with them than shows.
    Entangled,
    /// The numbers leap behind a block, as they do where a cluster has moved.
    Spliced,
    Inserted(u64),
    Removed(Option<u64>),
    /// At least this many bytes were removed, and the next event's header with them.
    HeaderRemoved(u64),
    /// The file ends early; with how many bytes it should at least have, if its event header says.
    CutShort(Option<u64>),
    ZeroFilled,
    /// From `suspect` on, the samples may be an older recording's.
    NeverClosed {
        suspect: Option<u64>,
    },
    /// It was never closed, and older data follows.
    OlderDataBehind {
        suspect: Option<u64>,
    },
}

impl StretchKind {
    /// Whether the headers show it, and not only the samples.
    pub(crate) fn is_proved(self) -> bool {
        !matches!(self, Self::Suspected(_) | Self::Jumped | Self::Entangled | Self::Spliced)
    }
}

/// The last thing that was read before some damage.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Whereabouts {
    Head,
    Table,
    FirstEventHeader,
    Event(usize),
    Block { event: usize, owner: Owner, number: i64, is_hit: bool },
    Samples,
}

#[derive(Debug, Clone)]
pub(crate) struct DamagedPlace {
    pub(crate) span: Rearranged,
    /// The bytes that it costs.
    pub(crate) lost: Restored,
    /// Whether it also costs blocks that have no bytes in the layout.
    pub(crate) takes_whole_blocks: bool,
    pub(crate) whereabouts: Whereabouts,
}

/// One cause, and each place where it struck, in file order.
#[derive(Debug, Clone)]
pub(crate) struct StretchFault {
    pub(crate) damage: StretchKind,
    pub(crate) places: Vec<DamagedPlace>,
}

impl StretchFault {
    /// One that costs no samples.
    pub(crate) fn at(damage: StretchKind, span: Range<u64>, whereabouts: Whereabouts) -> Self {
        let place =
            DamagedPlace { span: Rearranged(span), lost: Restored(0..0), takes_whole_blocks: false, whereabouts };
        Self { damage, places: vec![place] }
    }

    /// Joins the faults of overwritten or suspect stretches that have one content, and their places that touch.
    pub(crate) fn gathered(stretches: impl Iterator<Item = Self>) -> Vec<Self> {
        let (mut single, mut gathered) = (Vec::new(), Vec::<Self>::new());
        for stretch in stretches {
            match gathered.iter_mut().find(|other| other.damage == stretch.damage) {
                Some(other) => other.places.extend(stretch.places),
                None if matches!(stretch.damage, StretchKind::Overwritten(_)) || !stretch.damage.is_proved() => {
                    gathered.push(stretch)
                }
                None => single.push(stretch),
            }
        }
        for Self { places, .. } in &mut gathered {
            places.sort_by_key(|place| place.span.start);
            places.dedup_by(|later, earlier| {
                let touches = later.span.start <= earlier.span.end
                    || !later.lost.is_empty() && later.lost.start < earlier.lost.end;
                if touches {
                    earlier.span.end = earlier.span.end.max(later.span.end);
                    let start = if earlier.lost.is_empty() { later.lost.start } else { earlier.lost.start };
                    *earlier.lost = start..earlier.lost.end.max(later.lost.end);
                    earlier.takes_whole_blocks |= later.takes_whole_blocks;
                }
                touches
            });
        }
        gathered.extend(single);
        gathered
    }
}

#[derive(Debug, Clone)]
#[rustfmt::skip]
pub(crate) enum Fault {
    /// The file ends after this many bytes, inside the general header.
    Stub(u64),
    BigEndian,
    SwappedFileType,
    FileType(i32),
    MajorVersion(i32, i32),
    MinorVersion(i32),
    Date(Timestamp),
    Bits(i32),
    VoiceRate(f32),
    ChannelCount { found: i32, right: u64 },
    TableOffset { found: i32, right: u64 },
    FirstEvent { found: i32, right: u64 },
    EventCount { found: i32, right: usize },
    DelayedStart(usize),
    TooManyEvents(u64),

    EntryAddress { at: u64, channel: usize, found: Address, right: Address, has_blocks: bool },
    AddressRange { at: u64, channel: usize },
    Rate { at: u64, channel: usize },

    EventIdentifier { at: u64, is_end: bool, found: Identifier, right: Identifier, is_tied: bool },
    EventNumber { at: u64, found: i32, right: i32 },
    NextEvent { at: u64, event: usize, found: i64, right: u64 },
    DataOffset { at: u64, event: usize, found: i64, right: u64 },
    LastPreHistory { at: u64, event: usize, found: i64, right: i64 },
    BufferCount { at: u64, event: usize, which: BufferCount, found: i32, about: i64 },

    BlockIdentifier { at: u64, found: Identifier, right: Identifier },
    VoiceAddress { at: u64, found: Address },
    BlockLength { block: BlockName, found: i32, right: u32 },
    /// `is_taken`: the found address has that buffer already. `is_suspect`: either of the two may be the wrong one.
    BlockAddress { block: BlockName, found: Address, is_taken: bool, is_suspect: bool },
    /// A block whose address is in no entry, and whose number no channel misses.
    Homeless { at: u64, event: usize, found: Address },
    BufferNumber { block: BlockName, is_voice_counter: bool, found: i64, is_repeat: bool, could_be_gap: bool },
    Twice { block: BlockName, is_voice_counter: bool },
    Leap { block: BlockName, is_voice_counter: bool, from: i64 },
    Missing(Missing),
    BlocksRemoved { first: Missing, bytes: u64 },
    TriggerPosition { block: BlockName, found: i32, samples: u32, right: u32, is_borrowed: bool },

    NonFinite { at: u64, event: usize, channel: usize, first: u64, count: u64 },
    RawWords { at: u64, channel: usize },

    /// This many bytes stand before the general header.
    Prefix(u64),
    /// The samples do not show whose `suspect` bytes at the edges are.
    Swapped { first: Range<u64>, second: Range<u64>, suspect: u64 },
    Repeated(Range<u64>),
    Trailing(Range<u64>),
    SecondRecording(u64),
    Stretch(StretchFault),
}

impl Fault {
    pub(crate) fn rule(&self) -> Rule {
        match self {
            Self::Stub(_) => xmx::TRUNCATED,
            Self::BigEndian | Self::SwappedFileType => xmx::BYTE_ORDER,
            Self::FileType(_) => xmx::FILE_TYPE,
            Self::MajorVersion(..) => xmx::MAJOR_VERSION,
            Self::MinorVersion(_) => xmx::MINOR_VERSION,
            Self::Date(_) => xmx::DATE,
            Self::Bits(_) => xmx::BITS,
            Self::VoiceRate(_) => xmx::VOICE_RATE,
            Self::ChannelCount { .. } => xmx::CHANNEL_COUNT,
            Self::TableOffset { .. } => xmx::TABLE_OFFSET,
            Self::FirstEvent { .. } => xmx::FIRST_EVENT_OFFSET,
            Self::EventCount { .. } => xmx::EVENT_COUNT,
            Self::DelayedStart(_) => xmx::DELAYED_START,
            Self::TooManyEvents(_) => rule::file::LIMIT,
            Self::EntryAddress { .. } => xmx::CHANNEL_ADDRESS,
            Self::AddressRange { .. } => xmx::ADDRESS_RANGE,
            Self::Rate { .. } => xmx::CHANNEL_RATE,
            Self::EventIdentifier { .. } => xmx::EVENT_IDENTIFIER,
            Self::EventNumber { .. } => xmx::EVENT_NUMBER,
            Self::NextEvent { .. } => xmx::NEXT_EVENT,
            Self::DataOffset { .. } => xmx::DATA_OFFSET,
            Self::LastPreHistory { .. } => xmx::LAST_PRE_HISTORY,
            Self::BufferCount { .. } => xmx::BUFFER_COUNTS,
            Self::BlockIdentifier { .. } => xmx::BLOCK_IDENTIFIER,
            Self::VoiceAddress { .. } | Self::BlockAddress { .. } | Self::Homeless { .. } => xmx::BLOCK_ADDRESS,
            Self::BlockLength { .. } => xmx::BLOCK_LENGTH,
            Self::BufferNumber { is_voice_counter: true, .. }
            | Self::Twice { is_voice_counter: true, .. }
            | Self::Leap { is_voice_counter: true, .. }
            | Self::Missing(Missing { owner: Owner::Voice, is_shared: false, .. }) => xmx::VOICE_SEQUENCE,
            Self::BufferNumber { .. } | Self::Twice { .. } | Self::Leap { .. } => xmx::BUFFER_NUMBER,
            Self::Missing(_) => xmx::MISSING_BUFFER,
            Self::BlocksRemoved { .. } => xmx::BYTES_REMOVED,
            Self::TriggerPosition { .. } => xmx::TRIGGER_POSITION,
            Self::NonFinite { .. } => xmx::NON_FINITE,
            Self::RawWords { .. } => xmx::RAW_WORDS,
            Self::Prefix(_) => xmx::BYTES_INSERTED,
            Self::Swapped { .. } => xmx::SWAPPED,
            Self::Repeated(_) => xmx::REPEATED,
            Self::Trailing(_) => xmx::TRAILING_BYTES,
            Self::SecondRecording(_) => xmx::SECOND_RECORDING,
            Self::Stretch(stretch) => match stretch.damage {
                StretchKind::Overwritten(_) => xmx::OVERWRITTEN,
                StretchKind::Suspected(_) | StretchKind::Jumped | StretchKind::Entangled | StretchKind::Spliced => {
                    xmx::SUSPECT_SAMPLES
                }
                StretchKind::Inserted(_) => xmx::BYTES_INSERTED,
                StretchKind::Removed(_) | StretchKind::HeaderRemoved(_) => xmx::BYTES_REMOVED,
                StretchKind::CutShort(_) => xmx::TRUNCATED,
                StretchKind::ZeroFilled => xmx::ZERO_FILLED,
                StretchKind::NeverClosed { .. } | StretchKind::OlderDataBehind { .. } => xmx::NEVER_CLOSED,
            },
        }
    }
}
