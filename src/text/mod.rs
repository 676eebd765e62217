//! Text: the encodings that files come in, and the small pieces of wording that messages share.

pub(crate) mod encoding;
pub(crate) mod setting;
pub(crate) mod shell;
pub(crate) mod words;
