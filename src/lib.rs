//! Check, convert, repair and synthesise data-recorder files: Sony PCscan IV recordings (XMX) and setups (XSU), and
//! TEAC TAFFmat pairs (`.hdr` and `.dat`).
//!
//! [`Document::open`] reads any of them, damaged or not. Its [`Report`] lists what is wrong, byte by byte; its
//! [`Recording`] streams [`Samples`], and its [`xsu::Setup`] has every setting. A [`Writer`] makes recordings, and
//! [`xmx`] has the raw records. [`convert`], [`repair`], [`dump`], [`build`], [`diff`], [`reduce`], [`synth`] and
//! [`html_report`] are the jobs of the command line.
//!
#![doc = include_str!("../docs/library.md")]

mod damage;
mod document;
mod findings;
mod import;
mod io;
mod jobs;
mod losses;
mod recording;
mod reduce;
mod render;
mod synth;
mod taffmat;
mod text;
mod wire;
pub mod xmx;
pub mod xsu;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod collection;
#[cfg(feature = "fuzzing")]
mod harness;

#[cfg(feature = "arbitrary")]
pub use arbitrary;
pub use binrw;
#[cfg(feature = "miette")]
pub use miette;

pub use document::{ChannelInfo, Document, EventInfo, Info, Options, check};
pub use findings::{Basis, Diagnostic, Error, FieldError, Format, Related, Remainder, Report, Result, Rule, Severity};
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use harness::properties as fuzzing;
pub use import::{Imported, import};
pub use io::Observer;
pub use jobs::convert::{Conversion, SuspectSamples, Written, convert};
pub use jobs::diff::{Comparison, Differences, FieldChange, SampleChange, diff};
pub use jobs::dump::{build, dump};
pub use jobs::reduce::{Reduced, Tally, reduce};
pub use jobs::repair::{Repaired, repair};
pub use jobs::roundtrip::Mismatch;
pub use jobs::writer::{Spec, Writer};
pub use losses::{CutOff, Loss, LossList};
pub use recording::{Channel, Event, Recording, Sample, Samples, Statistics};
#[cfg(feature = "miette")]
pub use render::finding::Finding;
pub use render::html_report;
#[cfg(feature = "miette")]
pub use render::terminal::terminal_report;
pub use synth::{Injected, Recipe, Synthesised, synth};
pub use taffmat::{Dialect, TaffmatHeader};
pub use text::Encoding;
pub use wire::{Field, Value};
pub use xmx::{Address, VoiceFormat, XmxStyle};
