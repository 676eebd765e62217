//! Text: the encodings that files come in, and the small pieces of wording that messages share.

pub(crate) mod encoding;
#[cfg(feature = "miette")]
pub(crate) mod shell;
pub(crate) mod words;
