//! Running whatever verifies.

#![no_main]

#[path = "../checks.rs"]
mod checks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    checks::decode(bytes).iter().for_each(checks::run);
});
