//! Reading and checking a pair: header lines become a `Description`, and that and the data a `Recording`.

mod describe;
mod join;
mod keys;
mod lists;
mod origins;
mod pair;
mod samples;
mod times;

pub(crate) use join::{join, place_among_parts};
pub(crate) use pair::Pair;
