#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    fastetl::properties::spelling::check(data);
});
