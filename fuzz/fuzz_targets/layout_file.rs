#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    fastetl::properties::layout_file::check(data);
});
