#![no_main]

mod text;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rc3502_fuzz::chill(input);
});
