//! Reading and checking a pair: header lines become a `Description`, and that and the data a `Recording`.

mod cut;
mod describe;
mod examined;
mod join;
mod keys;
mod lists;
mod memo;
#[cfg(feature = "cli")]
mod neighbours;
mod origins;
mod pair;
mod restored;
mod samples;
mod size;
mod times;
mod wording;

pub(crate) use examined::Depth;
pub(crate) use join::join;
pub(super) use keys::number;
#[cfg(feature = "cli")]
pub(crate) use neighbours::place_among_parts;
pub(crate) use pair::Pair;
