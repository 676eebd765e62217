//! What a data file's samples say about damage to it. TAFFmat has no checksum, and no structure among its samples.
//!
//! `sweep` reads the data once, for `blots`, `repeats` and `leads`. `walk` judges each lead, and keeps the `seam`s
//! that are no `habit` of the signal. Those bound foreign `stretches`, or are `slips`. If the size is wrong and
//! nothing shows why, `blindness` tries whether anything could have, and `ending` where the recording stops. The
//! `verdict` has no words; `read` gives it those.

mod blindness;
mod blots;
mod character;
mod ending;
mod expectation;
#[cfg(test)]
mod fixtures;
mod grid;
mod habit;
mod halves;
mod layout;
mod leads;
mod predictor;
mod repeats;
mod seam;
mod slips;
mod stretches;
mod sweep;
mod verdict;
mod walk;
mod weigh;

pub(super) use expectation::Expectation;
pub(super) use layout::{Layout, other_layout};
pub(super) use verdict::{Ending, Extremes, Slip, Stain, Story, Verdict};
pub(super) use weigh::weigh;
