//! What a data file's samples say about damage to it. TAFFmat has no checksum, and no structure among its samples.
//!
//! The size proves that bytes were lost or gained, and only the samples can tell where. `steps` has their order.
//!
//! | Step | Gives |
//! |---|---|
//! | `expectation` | What the header says of the size, and of places where the signal may break |
//! | `in_front` | Text before the first scan |
//! | `sweep` | In one pass: runs of junk, `repeats`, and the edges of sectors that look most like breaks |
//! | `in_place` | What `damage::evidence` makes of those: junk, foreign and swapped clusters, and copies |
//! | `shifts` | The places behind which the words are out of step. `locate` finds the very byte |
//! | `slips` | If the size is wrong, every explanation with its score: `size_change` has the priors, and the samples add evidence |
//! | `by_rhythm` | If those leave the place of a loss wide open, the same with the evidence of the signal's rhythm |
//! | `decision` | The best explanation as an `Edit` or an ending, and as doubt all in which its rivals differ |
//! | `further_slips` | Doubt between that explanation and any jump that it leaves |
//! | `padding` | Where no count marks the end, the fill behind the recording |
//!
//! The `verdict` has no words. `read/restored` undoes its slips, and `read/wording` makes findings of it.

mod by_rhythm;
mod decision;
mod expectation;
#[cfg(test)]
mod fixtures;
mod further_slips;
mod grid;
mod in_front;
mod in_place;
mod layout;
mod locate;
mod padding;
mod repeats;
mod shifts;
mod size_change;
mod slips;
mod steps;
mod sweep;
mod verdict;
mod word_halves;

pub(super) use expectation::Expectation;
pub(super) use layout::{OtherLayout, other_layout};
pub(super) use steps::find_damage;
pub(super) use verdict::{DataVerdict, Ending, Extremes, Slip, SuspectCause, SuspectRange};
