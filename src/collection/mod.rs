//! Finding every recording and setup under some paths, and checking them on all cores.

mod entry;
mod listing;
mod misnamed;

pub(crate) use entry::{Entry, for_each};
pub(crate) use listing::{Listing, Skipped};
