//! Damaged FAT12, FAT16 and FAT32 volumes.
#![no_main]

libfuzzer_sys::fuzz_target!(|recipe: &[u8]| fatinspect_fuzz::damage_and_run("fat", recipe));
