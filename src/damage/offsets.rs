//! Which view of a file an offset refers to. Undoing damage moves bytes, so a byte has another offset in each view.
//!
//! Within a stage all offsets are of one kind, and plain. What passes between stages is wrapped in one of these types: an
//! offset, a range, or anything that holds some.

use std::ops::{Deref, DerefMut, Range};

use super::extent_map::ExtentMap;
use super::range_set::RangeSet;

macro_rules! counted_in {
    ($(#[$doc:meta] $name:ident)*) => {$(
        #[$doc]
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        pub(crate) struct $name<T = Range<u64>>(pub(crate) T);

        impl<T> Deref for $name<T> {
            type Target = T;

            fn deref(&self) -> &T {
                &self.0
            }
        }

        impl<T> DerefMut for $name<T> {
            fn deref_mut(&mut self) -> &mut T {
                &mut self.0
            }
        }
    )*};
}

counted_in! {
    /// In the file as it lies on the disk. Findings point there.
    InFile
    /// In the file with its swaps and repeats undone and no junk in front, as the last scan saw it.
    Rearranged
    /// In the view that samples are read from: gained bytes are out, and lost ones are padded, but for whole XMX blocks.
    Restored
}

/// The maps that lead from a file to what was recorded, each from the view of the one before. The last one undoes the
/// slips, and any before it rearrange. A sound file has none.
#[derive(Debug, Default)]
pub(crate) struct Restoration(pub(crate) Vec<ExtentMap>);

impl Restoration {
    /// Of a span in the view after the first `maps` maps.
    pub(crate) fn in_file_after(&self, maps: usize, span: Range<u64>) -> InFile {
        InFile(self.0[..maps].iter().rev().fold(span, |span, map| map.to_source(span)))
    }

    pub(crate) fn restored_to_file(&self, Restored(span): Restored) -> InFile {
        self.in_file_after(self.0.len(), span)
    }

    pub(crate) fn rearranged_to_file(&self, Rearranged(span): Rearranged) -> InFile {
        self.in_file_after(self.0.len().saturating_sub(1), span)
    }

    pub(crate) fn rearranged_to_restored(&self, Rearranged(span): Rearranged) -> Restored<RangeSet> {
        Restored(self.0.last().map_or_else(|| span.clone().into(), |map| map.to_view(&span)))
    }

    pub(crate) fn restored_to_rearranged(&self, offset: u64) -> u64 {
        self.0.last().map_or(offset, |map| map.to_source(offset..offset).start)
    }

    /// `None` for a byte that is no part of the recording.
    pub(crate) fn file_to_restored(&self, InFile(offset): InFile<u64>) -> Option<Restored<u64>> {
        self.0
            .iter()
            .try_fold(offset, |offset, map| Some(map.to_view(&(offset..offset + 1)).first()?.start))
            .map(Restored)
    }

    /// For a byte in the view after the first `maps` maps. One that is left out goes with the byte before it.
    pub(crate) fn nearest_restored_after(&self, maps: usize, offset: u64) -> Restored<u64> {
        Restored(self.0[maps..].iter().fold(offset, |offset, map| map.nearest_in_view(offset)))
    }
}
