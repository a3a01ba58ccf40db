//! Lets libFuzzer choose the bytes that drive the model of the C tests.
#![no_main]

// The model calls its exported functions.
extern crate EGL as _;

unsafe extern "C" {
    fn check_against_model(bytes: *const u8, size: usize);
    fn check_under_race(bytes: *const u8, size: usize);
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((first, bytes)) = input.split_first() {
        let check = [check_against_model, check_under_race][usize::from(first % 2)];
        // SAFETY: both read `size` bytes, and keep no pointer to them.
        unsafe { check(bytes.as_ptr(), bytes.len()) }
    }
});
