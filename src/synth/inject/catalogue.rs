//! The catalogue of damage. `synth`, the fuzz models, the measures and the snapshots all choose from it.

use crate::damage::{Content, Edit};
use crate::wire::Field;

/// What happens to a stretch of a file, whatever its bytes mean. `Content::Samples` come from another recording.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(feature = "fuzzing"), expect(dead_code, reason = "`synth` needs only some"))]
pub enum Damage {
    /// Other bytes take its place.
    Overwritten(Content),
    /// The same for all from its start on.
    OverwrittenToEnd(Content),
    /// As many bytes come in before it.
    Inserted(Content),
    /// It is gone, and all later bytes move up.
    Dropped,
    /// It stands there twice.
    Repeated,
    /// It changes places with another.
    Swapped,
    /// The file ends where it starts.
    CutShort,
    /// One bit of its first byte.
    BitFlipped,
    /// As many bytes of text stand before the file.
    TextInFront,
    /// The other recording follows the file.
    SecondRecording,
}

impl Damage {
    /// As by a dead sector.
    pub const ZEROED: Self = Self::Overwritten(Content::Fill(0));
    /// As in flash memory that was erased and not written again.
    pub const ERASED: Self = Self::Overwritten(Content::Fill(0xff));
}

/// What lies on the disk behind the last cluster that a recorder wrote.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Behind {
    Nothing,
    Zeros,
    /// The other recording, from the same offset on.
    OlderRecording,
}

/// Damage with the sizes and places that a disk or a transfer gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DiskFault {
    /// This many bytes at the start are zeros.
    HeadZeroed(u64),
    /// This many sectors are zeros.
    DeadSectors(u32),
    /// This many pages are all ones.
    ErasedPages(u32),
    TextCluster,
    NoiseCluster,
    /// A cluster from another place in the other recording.
    ForeignCluster,
    SwappedClusters,
    RepeatedCluster,
    DroppedCluster,
    /// A resumed transfer repeats some bytes, at any offset.
    Overlap,
    /// An odd number of bytes, at any offset, so that the words behind are out of step.
    BytesDropped,
    /// The same, of noise.
    BytesInserted,
    JunkInFront,
    /// The other recording follows.
    TwoRecordings,
    /// The file ends at any byte.
    CutShort,
    /// This many bits.
    FlippedBits(u32),
    /// An XMX file ends at a cluster in its last event, without what the recorder writes when it closes the file.
    /// It needs sound headers, so it comes before any other fault.
    PowerCut(Behind),
}

impl DiskFault {
    pub(crate) fn needs_other_recording(self) -> bool {
        matches!(self, Self::ForeignCluster | Self::TwoRecordings | Self::PowerCut(Behind::OlderRecording))
    }
}

/// From this size on, every cluster of an XMX file holds a whole block header, which says where it belongs.
pub(crate) fn cluster_with_header(block_samples: u64) -> u64 {
    const BLOCK_HEADER_BYTES: u64 = 64;
    size_of::<f32>() as u64 * block_samples + 2 * BLOCK_HEADER_BYTES
}

/// What a faulty writer makes of a whole number in a header.
#[derive(Debug, Clone, Copy)]
pub(crate) enum WrongNumber {
    Set(i64),
    Add(i64),
    /// The bits are counted round and round.
    #[cfg(feature = "fuzzing")]
    FlipBit(u8),
}

impl WrongNumber {
    /// Of a longer field, only the first 8 bytes change.
    pub(crate) fn edit(self, field: &Field, stored: i64) -> Edit<Vec<u8>> {
        let length = field.length.min(8);
        let wrong = match self {
            Self::Set(value) => value,
            Self::Add(step) => stored.wrapping_add(step),
            #[cfg(feature = "fuzzing")]
            Self::FlipBit(bit) => stored ^ (1 << (u64::from(bit) % (8 * length))),
        };
        Edit::overwrite(field.offset, wrong.to_le_bytes()[..length as usize].into())
    }
}
