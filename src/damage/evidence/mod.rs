//! What samples say about damage, for XMX and TAFFmat alike. Neither format has a checksum, so this is all there is.
//!
//! Evidence is a log-likelihood ratio in nats, so that independent pieces can be added up. It is never proof.
//!
//! | Part | Job |
//! |---|---|
//! | `layout` | What a format says of its bytes: which are samples, and of which signal |
//! | `screen` | A cheap look at each sector's edge, which decides where to measure |
//! | `measure` | The raw score of a break, at every place of a stretch. `rows` adds up the columns, and `peaks` keeps the highest |
//! | `meter` | The same as evidence, by how seldom the file does the like off the disk's grid; `beat` has the exceptions |
//! | `rhythm` | Where a signal that repeats itself falls out of step, if no join shows a loss |
//! | `ranking` | Rival explanations by their chances. The runners-up are the doubt |
//! | `junk`, `stretches` | Damage in place: fill, text and noise, and foreign or swapped clusters |
//! | `thresholds` | All the numbers |

mod beat;
#[cfg(test)]
mod fixtures;
mod join;
mod junk;
mod layout;
mod measure;
mod meter;
mod peaks;
mod ranking;
mod rhythm;
mod rows;
mod screen;
mod stretches;
pub(crate) mod thresholds;

pub(crate) use join::{Join, alignment_evidence};
pub(crate) use junk::{JunkRun, keeps_to_its_sectors};
pub(crate) use layout::{SampleLayout, StreamPlace};
pub(crate) use measure::{jump_evidence, likelihoods_after};
pub(crate) use meter::BreakMeter;
pub(crate) use ranking::{Candidate, Ranking, either, hull};
pub(crate) use rhythm::Rhythm;
pub(crate) use rows::{TrialJoin, chance_of_hiding, trials};
pub(crate) use screen::{SCREENED_ROWS, ScreenedEdges, screen, screened_grid};
pub(crate) use stretches::{
    ForeignStretch, chance_of_a_cluster_at, chance_of_cluster, chance_of_clusters, cluster_sizes,
};
pub(crate) use thresholds::{CERTAIN, CONTEXT};
