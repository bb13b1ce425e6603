//! Damaged partition tables: MBR, GPT, El Torito and that of a flash chip.
#![no_main]

libfuzzer_sys::fuzz_target!(|recipe: &[u8]| fatinspect_fuzz::damage_and_run("tables", recipe));
