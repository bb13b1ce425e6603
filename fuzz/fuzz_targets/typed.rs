//! What users type: an `--expect` file, a place or a size.
#![no_main]

use std::sync::LazyLock;

use fatinspect_fuzz::{FIXTURES, run};
use tempfile::NamedTempFile;

/// Longer input is taken as a file.
const LONGEST_ARGUMENT: usize = 40;
const COMMANDS_WITH_A_PLACE: [&str; 6] = ["whatis", "chain", "stat", "ls", "cat", "explain"];

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let image = format!("{FIXTURES}/fat16.img");
    if bytes.len() > LONGEST_ARGUMENT {
        as_expectations(&image, bytes);
    } else {
        as_argument(&image, bytes);
    }
});

fn as_expectations(image: &str, bytes: &[u8]) {
    std::fs::write(FILE.path(), bytes).unwrap();
    run(["check", image, "--expect", FILE.path().to_str().unwrap()]);
}

fn as_argument(image: &str, bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let command = COMMANDS_WITH_A_PLACE[bytes.len() % COMMANDS_WITH_A_PLACE.len()];

    run([command, image, "--", &text]);
    run(["hexdump", image, "-n", "64", "--offset", &text]);
}
