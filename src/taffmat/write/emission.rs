//! What a conversion asks to be written.

use crate::recording::Recording;
use crate::taffmat::dialect::Dialect;

/// One pair to write.
#[derive(Clone, Copy)]
pub(crate) struct Emission<'a> {
    pub(crate) recording: &'a Recording,
    pub(crate) event: usize,
    /// All at `rate`, or for a GX-1 at ten times that too.
    pub(crate) channels: &'a [usize],
    pub(crate) rate: f64,
    pub(crate) dialect: Dialect,
    pub(crate) is_wide: bool,
    /// By channel; empty to scale each to its peak.
    pub(crate) full_scale: &'a [f64],
    pub(crate) split_size: u64,
}
