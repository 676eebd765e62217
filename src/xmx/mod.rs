//! Sony PCscan IV recordings, version 3.1. `spec/xmx.md` describes the format.
//!
//! Bytes become samples and findings in stages that pass plain data, and `file` runs them:
//!
//! | Stage | From | To |
//! |---|---|---|
//! | `scan` | Bytes | Every header that can be found, and marks among the samples. It judges nothing |
//! | `assemble` | The scan of a sound file | A `layout`. It guesses nothing |
//! | `recover` | Any scan that `assemble` declines | A `layout`, and faults |
//! | `check`, `suspicion` | The layout | Faults of stored fields, and samples in doubt |
//! | `fault` | Faults | Findings, in words |
//!
//! `samples` and `write` then read the layout, and `fields` the `trace` of the file as it lies.

mod assemble;
mod check;
mod fault;
mod fields;
mod file;
mod filling;
mod image;
mod layout;
mod ranges;
mod records;
mod recover;
mod runs;
mod samples;
mod scan;
mod style;
mod suspicion;
mod table;
mod trace;
mod track;
mod write;

pub(crate) use file::{XmxFile, has_file_type};
pub use records::Address;
pub(crate) use records::{ChannelHeader, DataHeader, EventHeader, GeneralHeader};
pub(crate) use samples::Interpretation;
pub use samples::VoiceFormat;
pub use style::XmxStyle;
pub(crate) use trace::Part;
pub(crate) use write::{Arrangement, DIGITAL_MODULE_TYPE, Loan, Numbering, Placement, Ring, compose};
