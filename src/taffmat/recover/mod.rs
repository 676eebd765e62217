//! What a data file's samples say about damage to it. TAFFmat has no checksum, and no structure among its samples.
//!
//! The size proves that bytes were lost or gained, and only the samples can tell where. `steps` has their order.
//!
//! | Step | Gives |
//! |---|---|
//! | `expectation` | What the header says of the size, and of places where the signal may break |
//! | `sweep` | In one pass: `bad_sectors`, `repeats`, and `candidates`, the places where the signal may jump |
//! | `walk` | A `discontinuity` for each candidate at which it does jump, or at which `column_stats` shows the words out of step, unless `regularity` says that the signal does so itself. If clusters are missing and none is found, the clusters' starts are walked too, unless there are too many |
//! | `stretches` | Two discontinuities that bound foreign samples, as a suspect range |
//! | `slips` | The other discontinuities, as `Edit`s whose sizes add up to what the file has lost or gained |
//! | `trials` | If the size is wrong and nothing shows why, the offset from which a slip could have gone unseen |
//! | `ending` | If the file is too long, where the recording stops |
//!
//! The `verdict` has no words. `read/restored` undoes its slips, and `read/wording` makes findings of it.

mod bad_sectors;
mod candidates;
mod column_stats;
mod discontinuity;
mod ending;
mod expectation;
#[cfg(test)]
mod fixtures;
mod grid;
mod layout;
mod predictor;
mod regularity;
mod repeats;
mod slips;
mod steps;
mod stretches;
mod sweep;
mod trials;
mod verdict;
mod walk;
mod word_halves;

pub(super) use expectation::Expectation;
pub(super) use layout::{OtherLayout, other_layout};
pub(super) use steps::find_damage;
pub(super) use verdict::{DataVerdict, Ending, Extremes, Slip, SuspectCause, SuspectRange};
