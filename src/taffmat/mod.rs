//! TEAC TAFFmat pairs. `spec/taffmat.md` describes the format.
//!
//! `read` and `write` know nothing of each other, and share the files beside this one. `read` asks `recover`
//! what the samples say, and `repair` and `reduce` build on `read`.

mod channel_lines;
mod companions;
mod description;
mod dialect;
mod header;
mod keyed;
mod no_data;
mod notes;
mod parts;
mod read;
mod recover;
mod reduce;
mod repair;
mod write;

pub(crate) use channel_lines::without_prefix;
pub(crate) use companions::{Companions, announced_size, files_beside, is_announced_memo};
pub use dialect::Dialect;
#[cfg(feature = "cli")]
pub(crate) use header::LAYOUT_KEYS;
pub(crate) use header::{Header, MOST_LINES, looks_like_header};
pub use keyed::TaffmatHeader;
pub(crate) use notes::{account_for_fill, cautions, shown_notes, telling_keys};
pub(crate) use parts::{parts_to_join, split_part_name};
#[cfg(feature = "cli")]
pub(crate) use read::place_among_parts;
pub(crate) use read::{Depth, Pair, join};
pub(crate) use write::{Emission, Emitter, LARGEST_PART, cleaned};
