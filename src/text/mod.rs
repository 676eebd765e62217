//! Text: the encodings that files come in, and the small pieces of wording that messages share.

mod encoding;
pub(crate) mod setting;
pub(crate) mod shell;
mod words;

pub use encoding::Encoding;
pub(crate) use encoding::Guess;
pub(crate) use words::{abridged, axis, cut_to, is_unsafe, one_line, plural, precise, printable, quoted, rounded};
