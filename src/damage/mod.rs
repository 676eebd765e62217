//! What all formats share to describe damage, to find it and to undo it. Nothing here knows a format.
//!
//! An `Edit` says what happened to a file's bytes, and `Content` what took their place. An `ExtentMap` shows the file with
//! edits done or undone, and the `offsets` types say which of the two an offset counts in. A `RangeSet` holds what is lost
//! or suspect. Where no header tells the place of an edit, `evidence` asks the signal.

mod content;
mod disk;
mod edit;
pub(crate) mod evidence;
mod extent_map;
mod offsets;
mod range_set;
pub(crate) mod text_mode;

pub use content::Content;
pub(crate) use content::{HUGE, WordType, is_absurd, is_huge};
pub(crate) use disk::{LARGEST_CLUSTER, PAGE, SECTOR, roundness};
pub(crate) use edit::Edit;
pub(crate) use evidence::{CERTAIN, CONTEXT, Join, alignment_evidence, jump_evidence};
pub(crate) use extent_map::ExtentMap;
pub(crate) use offsets::{InFile, Rearranged, Restoration, Restored};
pub(crate) use range_set::{RangeSet, overlapping};
