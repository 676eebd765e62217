//! Recordings whose every sample is known, and the scoring of a repair against them.

mod outcome;
mod salvage;
mod series;
mod signals;
mod subject;
mod truth;

#[cfg(feature = "cli")]
pub(crate) use outcome::Claim;
pub(crate) use outcome::{Outcome, main_files};
pub use salvage::count_wrong_samples;
#[cfg(feature = "cli")]
pub(crate) use salvage::{EVERY_BYTE, Salvage};
pub(crate) use salvage::{WrongSample, wrong_samples};
#[cfg(feature = "cli")]
pub(crate) use signals::Floor;
pub(crate) use signals::Signal;
pub(crate) use subject::{PLAIN, Subject};
pub(crate) use truth::Truth;
