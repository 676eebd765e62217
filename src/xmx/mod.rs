//! Sony PCscan IV recordings, version 3.1. `spec/xmx.md` describes the format.

mod block_length;
mod compose;
mod entries;
mod event;
mod fields;
mod file;
mod front;
mod index;
mod lanes;
mod loss;
mod mend;
mod numbering;
mod ownership;
mod parts;
mod pre_history;
mod records;
mod rehome;
mod resemblance;
mod resync;
mod samples;
mod sequence;
mod stretch;
mod style;
mod sweep;
mod table;
mod walk;

pub(crate) use compose::{Arrangement, Numbering, Ring, compose};
pub(crate) use entries::DIGITAL_MODULE_TYPE;
pub(crate) use file::{XmxFile, has_file_type};
pub(crate) use parts::Part;
pub use records::Address;
pub(crate) use records::{ChannelHeader, DataHeader, EventHeader, GeneralHeader};
pub(crate) use samples::Interpretation;
pub use samples::VoiceFormat;
pub use style::XmxStyle;
