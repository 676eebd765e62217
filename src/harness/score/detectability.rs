//! Which damage the bytes show. The formats have no checksum, so not all does; `docs/limits.md` tells users the same.

use std::ops::Range;

use super::rig::TestRig;
use crate::damage::PAGE;
use crate::document::Document;
use crate::findings::Format::{self, Taffmat, Xmx};
use crate::synth::inject::{Behind, DiskFault, WrongNumber};
use crate::wire::Field;
use crate::xmx::Numbering;

/// With its header, a block of so many samples fills a page.
pub(crate) const PAGE_BLOCK: u64 = 1008;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detectability {
    /// The fuzzer holds `repair` to every such fault, unless `is_detectable` finds that its place hides it.
    Always,
    /// The gate holds `repair` to its seeded draws, but a fuzzer can find a fault that fits in.
    Mostly,
    /// It is measured and reported only, for this reason.
    Seldom(&'static str),
}

impl Detectability {
    /// `is_within_block` says that a cluster is so small that it may hold only samples of an XMX file.
    pub(crate) fn of(fault: DiskFault, format: Format, is_within_block: bool) -> Self {
        use DiskFault::{DroppedCluster, FlippedBits, ForeignCluster, JunkInFront, PowerCut, SwappedClusters};
        match (fault, format) {
            (FlippedBits(_), _) => Self::Seldom("a flipped low bit looks like noise"),
            (SwappedClusters, Taffmat) => Self::Seldom("no header says where a cluster belongs"),
            (ForeignCluster | SwappedClusters | DroppedCluster, Xmx) if is_within_block => {
                Self::Seldom("a cluster without a header may fit anywhere in noise")
            }
            (ForeignCluster | SwappedClusters | PowerCut(Behind::OlderRecording), _) => Self::Mostly,
            (JunkInFront | DroppedCluster, Taffmat) => Self::Mostly,
            _ => Self::Always,
        }
    }
}

/// Damage with the place where it fell.
#[derive(Debug)]
pub(crate) enum AppliedFault {
    /// With the field as it was.
    Field(Field, #[expect(dead_code, reason = "it is printed with a failure")] WrongNumber),
    Disk(DiskFault, Range<u64>),
}

/// Whether these bytes of a sound XMX file hold some of an event's header, or of the end marker.
fn holds_event_header(sound: &Document, range: &Range<u64>) -> bool {
    let mut fields = sound.fields_from(range.start).flatten().take_while(|field| field.offset < range.end);
    let is_of_event = |path: &str| path.starts_with("events[") && !path.contains(".blocks[");
    fields.any(|field| is_of_event(&field.path) || field.path.starts_with("end_marker"))
}

fn is_address_in_first_round(path: &str, rig: &TestRig) -> bool {
    (0..rig.channels).any(|index| path.ends_with(&format!(".blocks[{index}].channel")))
}

/// Whether this damage always shows, in a recording of tones on a disk whose clusters are pages.
pub(crate) fn is_detectable(rig: &TestRig, sound: &Document, applied: &[AppliedFault]) -> bool {
    let has_short_blocks = (rig.has_voice || rig.slow_channels > 0) && rig.block_samples < PAGE_BLOCK;
    let is_shared = rig.numbering == Numbering::Shared;
    let keeps_to_an_order = !(rig.is_shuffled || rig.has_voice && is_shared);
    let (fault, span) = match applied {
        [] => return true,
        [AppliedFault::Field(field, _)] if is_shared && is_address_in_first_round(&field.path, rig) => {
            return false;
        }
        [AppliedFault::Field(field, _)] => return keeps_to_an_order && !field.path.ends_with("trigger_position"),
        [AppliedFault::Disk(fault, span)] => (*fault, span),
        _ => return false,
    };
    match fault {
        _ if Detectability::of(fault, rig.format, false) != Detectability::Always => false,
        _ if rig.format == Taffmat => span.start + 2 * PAGE <= sound.input.samples().len(),
        DiskFault::DroppedCluster | DiskFault::BytesDropped if holds_event_header(sound, span) => false,
        DiskFault::DroppedCluster if rig.block_samples == PAGE_BLOCK || rig.pre_history == 1 => false,
        DiskFault::CutShort | DiskFault::PowerCut(_) if is_shared && rig.pre_history > 0 => false,
        _ => keeps_to_an_order && !has_short_blocks,
    }
}
