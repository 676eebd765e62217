//! Runs a property under the fuzzer, and fails an input that takes far more memory or work than its size explains.

mod allocator;

use xmxkit::fuzzing::{GROWN_BYTES, Property, Verdict, growth_to, steps_taken};

/// What is allowed for an input of any size, and for each of its bytes.
#[derive(Clone, Copy)]
struct Linear {
    base: usize,
    per_byte: usize,
}

impl Linear {
    fn of(self, size: usize) -> usize {
        self.base + self.per_byte * size
    }
}

/// What one input may take.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// Bytes held at one time.
    memory: Linear,
    /// The library's steps, and the allocator's.
    steps: Linear,
}

/// For reading a recording or a record, and writing it back.
pub const READING: Allowance =
    Allowance { memory: Linear { base: 2 << 20, per_byte: 128 }, steps: Linear { base: 100_000, per_byte: 100 } };

/// For a setup, whose diagnosis has a fixed budget, and for jobs whose outputs stay in memory.
pub const JOB: Allowance =
    Allowance { memory: Linear { base: 64 << 20, per_byte: 1024 }, steps: Linear { base: 60_000_000, per_byte: 1000 } };

/// The steps that a property takes. Panics unless it holds, within this much memory.
fn steps_of(property: impl FnOnce() -> Verdict, memory: usize) -> usize {
    let work = || steps_taken() + allocator::steps();
    let before = work();
    if let Err(why) = allocator::with_room(memory, property) {
        panic!("{why}");
    }
    (work() - before) as usize
}

/// Panics unless the property holds within the allowance for an input of this size.
pub fn run(property: Property, bytes: &[u8], allowance: Allowance) {
    let size = bytes.len();
    let (taken, allowed) = (steps_of(|| property(bytes), allowance.memory.of(size)), allowance.steps.of(size));
    assert!(taken <= allowed, "{size} bytes take {taken} steps, and {allowed} are allowed");
}

/// Panics if a grown file takes more steps than reading is allowed, unless twice the size takes at most twice as many.
pub fn run_grown(bytes: &[u8]) {
    let steps_at = |size| steps_of(|| growth_to(bytes, size), READING.memory.of(size));
    let small = steps_at(GROWN_BYTES);
    if small > READING.steps.of(GROWN_BYTES) {
        let large = steps_at(2 * GROWN_BYTES);
        // A tenth more, since the part that is repeated grows faster than the file.
        assert!(large <= 2 * small + small / 10, "{GROWN_BYTES} bytes take {small} steps, and twice as many {large}");
    }
}
