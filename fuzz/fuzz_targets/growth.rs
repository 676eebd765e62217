#![no_main]

use xmxkit::fuzzing::{grown, growth};
use xmxkit_fuzz::{READING, run_sized};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run_sized(growth, bytes, grown(bytes).len(), READING));
