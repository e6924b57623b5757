#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fastetl::checks::layout_file::layout_file(data));
