//! Measuring `check` and `repair` on files that are damaged at seeded random, and on sound ones.

pub(super) mod disks;
pub(super) mod false_alarms;
mod outcome;
pub(super) mod pinpoint;
mod realistic;
pub(super) mod salvage;
mod series;
mod signals;
mod small;
pub(super) mod stretches;
mod truth;
