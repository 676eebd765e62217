//! What a property answers.

use crate::findings::Error;

/// What a property says when it does not hold.
pub type Verdict = Result<(), String>;

/// Something that must hold for any input.
pub type Property = fn(&[u8]) -> Verdict;

pub(super) fn ensure(condition: bool, failure: impl FnOnce() -> String) -> Verdict {
    if condition { Ok(()) } else { Err(failure()) }
}

pub(super) fn failed(error: Error) -> String {
    format!("unexpected error: {error}")
}
