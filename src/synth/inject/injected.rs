//! What `synth` says of its damage.

use std::ops::Range;
use std::path::PathBuf;

use crate::findings::Rule;
use crate::io::Source;

/// A fault that `synth` put into a file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Injected {
    /// The rule that `check` reports for it.
    pub rule: Rule,
    /// The damaged file.
    pub file: PathBuf,
    /// The first damaged byte.
    pub offset: u64,
    /// How many bytes of the sound file were changed or removed.
    pub length: u64,
    /// The field or header key that was aimed at, or that a disk's damage begins in. Empty for such damage to a `.dat`.
    pub field: String,
}

impl Injected {
    pub(super) fn at(rule: Rule, file: &Source, place: Range<u64>, field: String) -> Self {
        Self { rule, file: file.path().to_owned(), offset: place.start, length: place.end - place.start, field }
    }
}
