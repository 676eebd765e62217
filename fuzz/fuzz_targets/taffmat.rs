#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xmxkit::fuzzing::taffmat(bytes).unwrap());
