//! What samples say about damage, for XMX and TAFFmat alike. Neither format has a checksum, so this is all there is.
//!
//! Evidence is a log-likelihood ratio in nats, so that independent pieces can be added up. It is never proof.

mod join;
mod jump;

pub(crate) use join::{Join, alignment_evidence};
pub(crate) use jump::{CERTAIN, CONTEXT, jump_evidence};
