//! TEAC TAFFmat pairs. `spec/taffmat.md` describes the format.

mod channel_lines;
mod companions;
mod describe;
mod dialect;
mod header;
mod join;
mod keys;
mod lists;
mod mend;
mod no_data;
mod notes;
mod pair;
mod parts;
mod samples;
mod times;
mod write;

pub(crate) use channel_lines::without_prefix;
pub(crate) use companions::{Companions, announced_size, files_beside, is_announced_memo};
pub use dialect::Dialect;
pub(crate) use header::{Header, looks_like_header};
pub(crate) use join::{join, place_among_parts};
pub(crate) use notes::{cautions, shown_notes, telling_keys};
pub(crate) use pair::Pair;
pub(crate) use parts::{MOST_PARTS, part_path, parts_to_join, split_part_name};
pub(crate) use write::{Emission, Emitter, LARGEST_PART};
