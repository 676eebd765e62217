//! A count of the work that reading does, by which the fuzzer bounds it without a clock. Only cargo-fuzz compiles it in.

#[cfg(feature = "fuzzing")]
use std::cell::Cell;

/// So many bytes are copied or searched in about the time that parsing a record takes.
const BYTES_PER_STEP: usize = 64;

#[cfg(feature = "fuzzing")]
thread_local! {
    static TAKEN: Cell<u64> = const { Cell::new(0) };
}

#[inline]
pub(crate) fn take(_steps: usize) {
    #[cfg(all(fuzzing, feature = "fuzzing"))]
    TAKEN.set(TAKEN.get().wrapping_add(_steps as u64));
}

/// Counts a pass over some bytes.
#[inline]
pub(crate) fn pass(bytes: usize) {
    take(1 + bytes / BYTES_PER_STEP);
}

/// The steps that this thread has taken.
#[cfg(feature = "fuzzing")]
pub fn steps_taken() -> u64 {
    TAKEN.get()
}
