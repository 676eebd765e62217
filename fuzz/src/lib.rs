//! Runs a property under the fuzzer, and fails an input that takes far more memory or work than its size explains.

mod allocator;

use xmxkit::fuzzing::{GROWN_BYTES, Property, growth, steps_taken};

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

/// Panics unless the property holds within the allowance for so many bytes.
fn run_within(property: Property, bytes: &[u8], allowance: Allowance, size: usize) {
    let work = || steps_taken() + allocator::steps();
    let before = work();
    if let Err(why) = allocator::with_room(allowance.memory.of(size), || property(bytes)) {
        panic!("{why}");
    }
    let (taken, allowed) = ((work() - before) as usize, allowance.steps.of(size));
    assert!(taken <= allowed, "{size} bytes take {taken} steps, and {allowed} are allowed");
}

/// Panics unless the property holds within the allowance for an input of this size.
pub fn run(property: Property, bytes: &[u8], allowance: Allowance) {
    run_within(property, bytes, allowance, bytes.len());
}

/// The same for the readers, on a file that has grown from the input.
pub fn run_grown(bytes: &[u8]) {
    run_within(growth, bytes, READING, GROWN_BYTES);
}
