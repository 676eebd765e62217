//! Running the corpus: its cases through this reader or another, and seeded mutations of their files.

pub(super) mod against;
pub(super) mod case;
pub(super) mod decoded;
pub(super) mod judge;
pub(super) mod mutation;
