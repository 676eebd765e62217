//! What all formats share to describe damage, to find it and to undo it. Nothing here knows a format.

pub(crate) mod evidence;
mod range_set;
pub(crate) mod text_mode;

pub(crate) use range_set::{RangeSet, overlapping};
