#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xmxkit::fuzzing::xsu(bytes).unwrap());
