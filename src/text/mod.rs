//! Text: the encodings that files come in, and the small pieces of wording that messages share.

mod encoding;
pub(crate) mod setting;
pub(crate) mod shell;
mod words;

pub use encoding::Encoding;
pub(crate) use encoding::Guess;
#[cfg(feature = "fuzzing")]
pub(crate) use words::is_unsafe;
pub(crate) use words::{abridged, axis, cut_to, one_line, plural, precise, printable, quoted, rounded};
