//! Writing XMX: a new file from a recording, and a sound one from a damaged one.

mod compose;
mod entries;
mod mend;
mod reference;

pub(crate) use compose::{Arrangement, Composed, Numbering, Ring, compose};
pub(crate) use entries::require_distinct_addresses;
pub(crate) use mend::BlockOrder;
pub(crate) use reference::Reference;
