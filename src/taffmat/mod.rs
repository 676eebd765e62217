//! TEAC TAFFmat pairs. `spec/taffmat.md` describes the format.

mod describe;
mod device;
mod dialect;
mod emit;
mod header;
mod keys;
mod lists;
mod mend;
mod no_data;
mod pair;
mod samples;
mod split;

pub(crate) use device::without_prefix;
pub use dialect::Dialect;
pub(crate) use emit::{Emission, LARGEST_PART, emit, part_path};
pub(crate) use header::{Header, looks_like_header};
pub(crate) use pair::Pair;
pub(crate) use split::{join, missing_parts, part_paths};
