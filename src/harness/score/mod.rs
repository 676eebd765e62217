//! Recordings whose every sample is known, and the scoring of a repair against them.

mod detectability;
mod outcome;
mod rig;
mod salvage;
mod series;
mod signals;
mod truth;

pub(crate) use detectability::{may_hold_another_number, may_pass_for_sound};
pub(crate) use outcome::{ClaimedSamples, RepairOutcome, main_files};
pub(crate) use rig::{PLAIN, TestRig};
pub use salvage::count_wrong_samples;
pub(crate) use salvage::{EVERY_BYTE, SalvageScore, WrongSample, wrong_samples};
pub(crate) use signals::{Floor, SensorSignal};
pub(crate) use truth::RecordedSamples;
