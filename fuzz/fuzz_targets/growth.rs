#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xmxkit_fuzz::run_grown(bytes));
