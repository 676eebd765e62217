#![no_main]

use xmxkit_fuzz::{READING, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(xmxkit::fuzzing::xmx, bytes, READING));
