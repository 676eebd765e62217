#![no_main]

use xmxkit_fuzz::{JOB, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(xmxkit::fuzzing::reduce, bytes, JOB));
