//! What samples say about damage, for XMX and TAFFmat alike. Neither format has a checksum, so this is all there is.
//!
//! Evidence is a log-likelihood ratio in nats, so that independent pieces can be added up. It is never proof.

mod cut;
mod jump;

pub(crate) use cut::{Cut, alignment};
pub(crate) use jump::{CERTAIN, CONTEXT, jump_evidence};
