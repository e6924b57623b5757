#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    fastetl::properties::loaded_list::check(data);
});
