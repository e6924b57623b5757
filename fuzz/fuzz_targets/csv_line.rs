#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    fastetl::properties::csv_line::check(data);
});
