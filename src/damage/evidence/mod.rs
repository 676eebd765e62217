//! What samples say about damage, for XMX and TAFFmat alike. Neither format has a checksum, so this is all there is.
//!
//! Evidence is a log-likelihood ratio in nats, so that independent pieces add up. It is never proof.

mod cut;
mod jump;

pub(crate) use cut::{Cut, alignment};
pub(crate) use jump::{CERTAIN, CONTEXT, jump};

/// The smallest unit that a disk loses. Pages and clusters are multiples of it by powers of two.
pub(crate) const SECTOR: u64 = 512;
/// The smallest cluster.
pub(crate) const PAGE: u64 = 4096;
