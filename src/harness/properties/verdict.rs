//! What a property answers.

/// What a property says when it does not hold.
pub type Verdict = Result<(), String>;

/// Something that must hold for any input.
pub type Property = fn(&[u8]) -> Verdict;

pub(super) fn ensure(condition: bool, failure: impl FnOnce() -> String) -> Verdict {
    if condition { Ok(()) } else { Err(failure()) }
}

pub(super) fn failed(error: impl std::fmt::Display) -> String {
    format!("unexpected error: {error}")
}
