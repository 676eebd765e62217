//! Recordings whose every sample is known, and the scoring of a repair against them.

mod detectability;
mod outcome;
mod salvage;
mod series;
mod signals;
mod subject;
mod truth;

pub(crate) use detectability::{AppliedFault, Detectability, PAGE_BLOCK, is_detectable};
pub(crate) use outcome::{Claim, Outcome, main_files};
pub use salvage::count_wrong_samples;
pub(crate) use salvage::{EVERY_BYTE, Salvage, WrongSample, wrong_samples};
pub(crate) use signals::{Floor, Signal};
pub(crate) use subject::{PLAIN, Subject};
pub(crate) use truth::Truth;
