//! Damaged containers, compressed streams and archives.
#![no_main]

libfuzzer_sys::fuzz_target!(|recipe: &[u8]| fatinspect_fuzz::damage_and_run("wrappings", recipe));
