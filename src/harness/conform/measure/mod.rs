//! Measuring `check` and `repair` on files that are damaged at seeded random, and on sound ones.

pub(super) mod disk_faults;
pub(super) mod false_alarms;
pub(super) mod pinpoint;
pub(crate) mod realistic;
mod small;
pub(super) mod stretches;
