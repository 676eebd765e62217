//! Making a sound pair of a damaged one.

mod lend;
mod mend;
mod place;
