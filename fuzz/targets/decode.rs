//! The decoder and the verifier, behind the checksum.

#![no_main]

#[path = "../checks.rs"]
mod checks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = checks::decode(bytes);
});
