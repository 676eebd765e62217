//! The records of Sony PCscan IV recordings, version 3.1. `spec/xmx.md` describes the format.
//!
//! A file is a [`GeneralHeader`], a table of [`ChannelHeader`]s, and events. An event is an [`EventHeader`] and blocks,
//! each a [`DataHeader`] and its samples. A last event header ends the file.
//!
//! The records read and write with [`binrw`], every byte kept. That checks nothing and follows no offset;
//! [`Document::records`](crate::Document::records) gives those of a whole file, and [`Writer`](crate::Writer) makes one.
//!
//! ```
//! use std::io::Cursor;
//!
//! use xmxkit::binrw::{BinRead, BinWrite};
//! use xmxkit::xmx::ChannelHeader;
//!
//! let mut entry = ChannelHeader::default();
//! (entry.title, entry.rate.0) = ("Hub X".into(), 8192.0);
//!
//! let mut bytes = Cursor::new(Vec::new());
//! entry.write_le(&mut bytes)?;
//! assert_eq!(bytes.position(), 116);
//! bytes.set_position(0);
//! assert_eq!(ChannelHeader::read_le(&mut bytes)?, entry);
//! # Ok::<(), xmxkit::binrw::Error>(())
//! ```

// `file` runs the stages by which bytes become a `layout` and findings; `docs/architecture.md` describes them. `samples`
// and `write` then read the layout, and `fields` reads the file's `trace`. `reduce` draws a small likeness.

mod assemble;
mod check;
mod ends;
mod excerpt;
mod fault;
mod fields;
mod file;
mod layout;
mod records;
mod recover;
mod reduce;
mod runs;
mod samples;
mod scan;
mod several_causes;
mod spill;
mod stored;
mod streams;
mod style;
mod suspects;
mod table;
mod trace;
mod track;
mod write;

pub(crate) use file::{XmxFile, has_file_type};
pub(crate) use records::MOST_EVENTS;
pub use records::{Address, ChannelHeader, DataHeader, EventHeader, GeneralHeader, Identifier, Timestamp};
pub(crate) use samples::Interpretation;
pub use samples::VoiceFormat;
pub use stored::{Block, Record};
pub use style::XmxStyle;
pub(crate) use trace::TracePart;
pub(crate) use write::{
    Arrangement, BlockOrder, Composed, Numbering, Reference, Ring, compose, require_distinct_addresses,
};

pub use crate::wire::{FixedText, Float, Spare};
