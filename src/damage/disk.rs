//! A disk's units, to which its damage keeps.

/// The smallest unit that a disk loses. Pages and clusters are multiples of it by powers of two.
pub(crate) const SECTOR: u64 = 512;
/// What flash memory erases at a time, and the smallest and most usual cluster.
pub(crate) const PAGE: u64 = 4096;
/// Clusters are seldom larger, so a still rounder offset says no more.
pub(crate) const LARGEST_CLUSTER: u64 = 128 << 10;

/// The largest cluster that could start at this offset, or have this size; 0 if not even a sector could.
pub(crate) fn cluster_at(offset: u64) -> u64 {
    let size = 1 << offset.trailing_zeros().min(LARGEST_CLUSTER.ilog2());
    if size >= SECTOR { size } else { 0 }
}
