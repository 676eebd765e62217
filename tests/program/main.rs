//! The program and the library as their users meet them. One test binary, because each costs a link.

mod archive;
mod browser;
mod changing;
mod conformance;
mod convert;
mod diagnose;
mod dialects;
mod documentation;
mod doubt;
mod edit;
mod excerpt;
mod export;
mod failures;
mod folder;
mod import;
mod join;
// The readers and writers under test are scripts.
#[cfg(unix)]
mod judging;
mod large;
mod layers;
mod library;
mod limits;
mod placement;
mod portable;
mod reduce;
mod released;
mod replacing;
mod report;
mod salvage;
mod setups;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod share;
mod slips;
// Windows would fill the holes with gigabytes of zeros.
#[cfg(unix)]
mod sparse;
mod styles;
mod surplus;
mod synth;
mod triage;
mod verdicts;
mod voice;
#[cfg(windows)]
mod windows;
mod writer;
