//! Which damage the bytes need not show. The formats have no checksum; `docs/limits.md` tells users the same.

use crate::findings::Format::{self, Taffmat, Xmx};
use crate::synth::inject::DiskFault::{self, FlippedBits, ForeignCluster, SwappedClusters};

/// Whether a fault can leave the size and the structure whole, and put nothing but samples in the place of samples.
/// `is_within_block` says that a cluster may be so small that it holds no header of an XMX file.
pub(crate) fn may_pass_for_sound(fault: DiskFault, format: Format, is_within_block: bool) -> bool {
    match (fault, format) {
        (FlippedBits(_), _) | (ForeignCluster | SwappedClusters, Taffmat) => true,
        (ForeignCluster | SwappedClusters, Xmx) => is_within_block,
        _ => false,
    }
}

/// The same for the XMX field with this path: whether another number in it can give another legal file.
pub(crate) fn may_hold_another_number(path: &str) -> bool {
    [".trigger_position", ".group", ".module", ".channel"].iter().any(|name| path.ends_with(name))
}
