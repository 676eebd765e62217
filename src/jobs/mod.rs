//! What the program does with a document, and the streaming writer. No job knows the command line.

pub(crate) mod case_file;
pub(crate) mod convert;
pub(crate) mod diff;
pub(crate) mod dump;
pub(crate) mod reduce;
pub(crate) mod repair;
pub(crate) mod roundtrip;
pub(crate) mod writer;
