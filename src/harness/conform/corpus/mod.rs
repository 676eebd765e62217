//! Running the corpus: its cases through this program, and seeded mutations of their files.

pub(super) mod case;
pub(super) mod decoded;
pub(super) mod judge;
pub(super) mod mutation;
