//! `check --expect`: reading the file of expectations, and holding an image to it.

use serde_json::json;

use crate::support::*;

/// Checks the worked example's disk against a file with these bytes.
fn expecting(bytes: impl AsRef<[u8]>) -> Run {
    let file = Image::from_bytes(bytes.as_ref());
    fatinspect([
        "check",
        "fixtures/disk.img",
        "--json",
        "--expect",
        file.name(),
    ])
}

fn utf16(text: &str, byte_order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(byte_order).collect()
}

/// `fixtures/expect.toml` is a file of the first format version. It must pass unchanged in every
/// release.
#[test]
fn the_stored_file_is_read_however_it_was_saved() {
    const QUOTED_HASH_LEN: usize = 64 + 2;

    let text = String::from_utf8(read_fixture("expect.toml")).unwrap();
    let (_, after_key) = text.split_once("sha256 = ").unwrap();
    let hash = &after_key[..QUOTED_HASH_LEN];
    let windows = text
        .replace('\n', "\r\n")
        .replace(hash, &hash.to_uppercase());
    let marked = format!("\u{FEFF}{windows}");

    for bytes in [
        text.as_bytes(),
        marked.as_bytes(),
        &utf16(&marked, u16::to_le_bytes),
        &utf16(&marked, u16::to_be_bytes),
        &utf16(&windows, u16::to_le_bytes),
    ] {
        assert_eq!(expecting(bytes).ok().json()["findings"], json!([]));
    }
}

#[test]
fn each_unmet_expectation() {
    let unmet = |text: &str| expecting(text).exits(1).codes();
    assert_eq!(unmet("fs_type = 'fat16'"), ["expect-fs-type"]);
    assert_eq!(unmet("label = 'BOOT'"), ["expect-label"]);
    assert_eq!(unmet("min_free = '20GiB'"), ["expect-min-free"]);
    assert_eq!(unmet("[[file]]\npath = '/MLO'"), ["expect-missing"]);

    let track = "[[file]]\npath = '/mp3s/02 - fragments.mp3'";
    let unmet_by_track = |key: &str| unmet(&format!("{track}\n{key}"));
    let other_hash = format!("sha256 = '{}'", "0".repeat(64));
    assert_eq!(unmet_by_track("size = 5"), ["expect-size"]);
    assert_eq!(unmet_by_track("max_size = '1KiB'"), ["expect-size"]);
    assert_eq!(unmet_by_track(&other_hash), ["expect-sha256"]);
    assert_eq!(unmet_by_track("contiguous = true"), ["expect-contiguous"]);
    assert_eq!(unmet_by_track("absent = true"), ["expect-absent"]);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let refused = |text: &[u8]| expecting(text).exits(2);

    refused(b"label = 'A'\n\nlable = 'B'").says("line 3: unknown key `lable`");
    refused(b"[[file]]\npath = '/a'\nsha = '0'").says("line 3: unknown key `sha`");
    refused(b"\n[[file]]\nsize = 1").says("line 2: missing key `path`");
    refused(b"\nmin_free = '4MB'").says("line 2: '4MB' is not a number");
    refused(b"[[file]]\npath = '/a'\nsha256 = 'abc'").says("line 3: sha256 needs 64");
    refused(b"\n[[file]]\npath = '/a'\nsize = 1\nabsent = true").says("line 2: /a is to be absent");
    refused(b"\n\nlabel = '\xE9'").says("line 3: the text is not UTF-8");
}
