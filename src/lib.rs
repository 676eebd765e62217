//! Check, convert, repair and synthesise data-recorder files: Sony PCscan IV recordings (XMX) and setups (XSU), and
//! TEAC TAFFmat pairs (`.hdr` and `.dat`).
//!
//! [`Document::open`] reads any of them, damaged or not. Its [`Report`] lists what is wrong, byte by byte; its
//! [`Recording`] streams samples, and its [`xsu::Setup`] has every setting. [`convert`], [`repair`], [`dump`],
//! [`build`], [`diff`], [`synth`] and [`html_report`] are the jobs of the command line.
//!
//! ```
//! use xmxkit::{Conversion, Document, Options, Recipe};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let (xmx, hdr) = (folder.path().join("a.xmx"), folder.path().join("a.hdr"));
//! let options = Options::default();
//! xmxkit::synth(&Recipe::default(), &xmx, &options)?;
//! xmxkit::convert(&xmx, &hdr, &Conversion::default(), &options)?;
//!
//! let document = Document::open(&hdr, &options)?;
//! assert!(document.report().is_valid());
//! let mut values = [0.0; 100];
//! document.recording().expect("a pair is a recording").read(0, 0, 0, &mut values)?;
//! # Ok::<(), xmxkit::Error>(())
//! ```
//!
//! | Feature | Gives |
//! |---|---|
//! | `cli` (default) | The `xmxkit` program, and all below |
//! | `miette` | `terminal_report`, which draws findings as `xmxkit check` does |
//! | `arbitrary` | `Arbitrary` for the records of a setup |
//! | `fuzzing` | Both, and the properties that the fuzz targets assert |
//!
//! No input makes this crate panic, no job changes its input, and outputs appear whole or not at all.

mod diagnostic;
mod document;
mod error;
mod evidence;
mod io;
mod jobs;
mod options;
mod recording;
mod render;
mod report;
mod rule;
#[cfg(test)]
mod spec_tables;
mod steps;
mod synth;
mod taffmat;
mod text;
mod text_mode;
mod wire;
mod xmx;
pub mod xsu;

#[cfg(feature = "cli")]
mod archive;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod conform;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "fuzzing")]
mod trial;

pub use diagnostic::{Diagnostic, Related};
pub use document::{ChannelInfo, Document, EventInfo, Info, check};
pub use error::{Error, FieldError, Result};
pub use io::Observer;
pub use jobs::convert::{Conversion, Written, convert};
pub use jobs::diff::{Comparison, Differences, FieldChange, SampleChange, diff};
pub use jobs::dump::{build, dump};
pub use jobs::repair::{Loss, Repaired, repair};
pub use jobs::roundtrip::Mismatch;
pub use options::Options;
pub use recording::{Channel, Event, Recording, Statistics};
pub use render::html_report;
#[cfg(feature = "miette")]
pub use render::terminal::terminal_report;
pub use report::{Format, Remainder, Report};
pub use rule::{Basis, Rule, Severity};
pub use synth::{Injected, Recipe, Synthesised, synth};
pub use taffmat::Dialect;
pub use text::encoding::Encoding;
pub use wire::{Field, Value};
pub use xmx::{Address, VoiceFormat, XmxStyle};
