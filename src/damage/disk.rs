//! A disk's units, to which its damage keeps.

/// The smallest unit that a disk loses. Pages and clusters are multiples of it by powers of two.
pub(crate) const SECTOR: u64 = 512;
/// What flash memory erases at a time, and the smallest and most usual cluster.
pub(crate) const PAGE: u64 = 4096;
/// Clusters are seldom larger, so a still rounder offset says no more.
pub(crate) const LARGEST_CLUSTER: u64 = 128 << 10;

/// The largest power of two from `SECTOR` to `LARGEST_CLUSTER` that divides an offset or a size; 0 if none does.
pub(crate) fn roundness(offset: u64) -> u64 {
    let size = 1 << offset.trailing_zeros().min(LARGEST_CLUSTER.ilog2());
    if size >= SECTOR { size } else { 0 }
}
