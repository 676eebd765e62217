//! What a reader gives.

use jiff::SignedDuration;
use jiff::civil::DateTime;

pub(super) const MILLISECOND: SignedDuration = SignedDuration::from_millis(1);

/// One channel of a file. Whatever its format has no place for is `None`, or empty.
#[derive(Clone, Default)]
pub(crate) struct ReadColumn {
    pub(crate) title_and_units: Option<(String, String)>,
    /// The measuring position and direction.
    pub(crate) place: Option<(i32, i32)>,
    pub(crate) rate: Option<f64>,
    /// The value at 100%.
    pub(crate) full_scale: Option<f64>,
    /// The first sample's time, in seconds from time zero.
    pub(crate) start: Option<f64>,
    /// The date and time, and what their last digit is worth.
    pub(crate) started: Option<(DateTime, SignedDuration)>,
    /// Of each sample.
    pub(crate) times: Vec<f64>,
    /// `None` is an empty cell.
    pub(crate) values: Vec<Option<f64>>,
}
