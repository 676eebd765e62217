//! Judging xmxkit, and other people's programs.
//!
//! | Module | Job |
//! |---|---|
//! | `score` | Makes recordings whose every sample is known, and scores a repair against them |
//! | `properties` | What must hold for any input. The fuzz targets, `conform` and the tests all assert these |
//! | `conform` | `xmxkit conform`: runs the corpus and the properties, measures, and writes the summary |

#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports, reason = "some of it serves only `conform`"))]

#[cfg(feature = "cli")]
pub(crate) mod conform;
pub mod properties;
mod score;
mod seeds;
#[cfg(test)]
mod spec_tables;
