//! What users type: an `--expect` file, a place or a size.
#![no_main]

use std::sync::LazyLock;

use fatinspect_fuzz::{FIXTURES, run};
use tempfile::NamedTempFile;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (image, text) = (
        format!("{FIXTURES}/fat16.img"),
        String::from_utf8_lossy(bytes),
    );
    if bytes.len() > 40 {
        std::fs::write(&*FILE, bytes).unwrap();
        run(["check", &image, "--expect", FILE.path().to_str().unwrap()]);
    } else {
        let command = ["whatis", "chain", "stat", "ls", "cat", "explain"][bytes.len() % 6];
        run([command, &image, "--", &text]);
        run(["hexdump", &image, "-n", "64", "--offset", &text]);
    }
});
