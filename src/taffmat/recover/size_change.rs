//! A size that is not the stated one, and how often each mishap leaves just that. No sample is asked here.

use crate::damage::evidence::thresholds::*;
use crate::damage::evidence::{chance_of_a_cluster_at, chance_of_cluster, chance_of_clusters, cluster_sizes};
use crate::damage::{LARGEST_CLUSTER, PAGE, roundness};

/// All in bytes.
#[derive(Debug, Clone, Copy)]
pub(super) struct SizeChange {
    pub(super) size: u64,
    pub(super) stated: u64,
    pub(super) scan: u64,
}

impl SizeChange {
    /// Negative if the file has lost bytes.
    pub(super) fn gain(self) -> i64 {
        self.size as i64 - self.stated as i64
    }

    /// Whether a slip may have done it. None takes more than it leaves.
    pub(super) fn may_be_a_slip(self) -> bool {
        self.gain().unsigned_abs() <= self.size
    }

    /// The chance of just this amount, if every magnitude is as likely.
    fn chance_of_amount(self) -> f64 {
        1.0 / (self.gain().unsigned_abs() as f64 * MAGNITUDES)
    }

    /// That a copy or a recorder stopped just here: at any byte, with a scan, with a cluster, or near the stated end.
    pub(super) fn chance_of_end(self) -> f64 {
        let with_a_scan = if self.size.is_multiple_of(self.scan) { self.scan as f64 } else { 0.0 };
        let anywhere =
            (1.0 + with_a_scan + chance_of_a_cluster_at(self.size)) / 3.0 / self.size.max(self.stated) as f64;
        anywhere + NEAR_THE_END * self.chance_of_amount()
    }

    /// That a disk check has filled the file up to a cluster from this offset on.
    pub(super) fn chance_of_padding(self, end: u64) -> f64 {
        let filled = cluster_sizes(self.size).filter(|&cluster| self.size - end < cluster);
        PADDED * filled.map(chance_of_cluster).sum::<f64>()
    }

    /// The amounts of whole clusters that may have come in, if the rest of the surplus is such padding.
    pub(super) fn gains_beside_padding(self) -> Vec<u64> {
        let surplus = self.size.saturating_sub(self.stated);
        let clusters = cluster_sizes(self.size).filter(|&cluster| cluster >= PAGE);
        let mut gains: Vec<_> = clusters.map(|cluster| surplus / cluster * cluster).collect();
        gains.dedup();
        gains.retain(|&gain| gain > 0 && gain < surplus);
        gains
    }

    /// That so many bytes of whole clusters were lost or gained at this offset.
    pub(super) fn chance_on_grid_at(self, at: u64, bytes: u64) -> f64 {
        SLIP_ON_GRID * chance_of_clusters(&(at..at + bytes)) / self.size as f64
            * if at == 0 { AT_THE_START } else { 1.0 }
    }

    /// The same at any offset.
    pub(super) fn chance_on_grid(bytes: u64) -> f64 {
        SLIP_ON_GRID * chance_of_clusters(&(0..bytes)) / roundness(bytes).max(1) as f64
    }

    /// That a transfer has slipped by this amount, at any byte.
    pub(super) fn chance_off_grid(self) -> f64 {
        let bytes = self.gain().unsigned_abs();
        let of_its_size =
            if bytes > LARGEST_CLUSTER { LARGE_SLIP_OFF_GRID } else { PAGE as f64 / bytes.max(PAGE) as f64 };
        SLIP_OFF_GRID * self.chance_of_amount() * of_its_size
    }

    /// Whether a loss at this offset is as large as the size says. The file may have been cut as well.
    pub(super) fn is_all_lost_at(self, at: u64) -> bool {
        let bytes = self.gain().unsigned_abs();
        let on_grid = if roundness(at) > 0 { Self::chance_on_grid(bytes) } else { 0.0 };
        // Any cut makes a small slip look like a large one, if it leaves the words in the same step.
        let off_grid = if bytes <= PAGE { self.chance_off_grid() } else { 0.0 };
        self.chance_of_end() * SLIP_AND_CUT < RISK * (on_grid + off_grid)
    }
}
