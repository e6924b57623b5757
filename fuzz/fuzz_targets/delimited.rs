#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fastetl::checks::delimited::delimited(data));
