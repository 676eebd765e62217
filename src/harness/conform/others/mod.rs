//! Judging other implementations: a reader by the corpus, and a writer by a set of jobs.

mod capture;
mod holds;
pub(super) mod jobs;
mod process_group;
pub(super) mod program;
pub(super) mod reader;
pub(super) mod writer;
