#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    fastetl::properties::round_trip::check(data);
});
