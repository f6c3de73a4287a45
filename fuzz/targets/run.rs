//! Running whatever verifies.

#![no_main]

#[path = "../checks.rs"]
mod checks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(module) = checks::decode(bytes) {
        checks::run(&module);
    }
});
