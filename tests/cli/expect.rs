//! `check --expect`.

use crate::support::*;

fn expecting(bytes: impl AsRef<[u8]>) -> Run {
    fatinspect([
        "check",
        "fixtures/disk.img",
        "--json",
        "--expect",
        Image::from_bytes(bytes.as_ref()).name(),
    ])
}

/// `fixtures/expect.toml` is a file of the first format version. It must pass unchanged in every release.
#[test]
fn the_stored_file_is_read_however_it_was_saved() {
    let text = std::fs::read_to_string(fixture("expect.toml")).unwrap();
    let hash = text.split("sha256 = ").nth(1).unwrap()[..66].to_owned();
    let windows = text
        .replace('\n', "\r\n")
        .replace(&hash, &hash.to_uppercase());
    let marked = format!("\u{FEFF}{windows}");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    for bytes in [
        text.clone().into_bytes(),
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
    ] {
        assert_eq!(
            expecting(bytes).ok().json()["findings"],
            serde_json::json!([])
        );
    }
}

#[test]
fn each_unmet_expectation() {
    let file = |keys: &str| format!("[[file]]\npath = '/mp3s/02 - fragments.mp3'\n{keys}");
    for (code, text) in [
        ("expect-fs-type", "fs_type = 'fat16'".to_owned()),
        ("expect-label", "label = 'BOOT'".to_owned()),
        ("expect-min-free", "min_free = '20GiB'".to_owned()),
        ("expect-missing", "[[file]]\npath = '/MLO'".to_owned()),
        ("expect-size", file("size = 5")),
        ("expect-size", file("max_size = '1KiB'")),
        (
            "expect-sha256",
            file(&format!("sha256 = '{}'", "0".repeat(64))),
        ),
        ("expect-contiguous", file("contiguous = true")),
        ("expect-absent", file("absent = true")),
    ] {
        assert_eq!(
            column(&expecting(text).exits(1).json()["findings"], "code"),
            [code]
        );
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (text, told) in [
        (
            &b"label = 'A'\n\nlable = 'B'"[..],
            "line 3: unknown key `lable`",
        ),
        (
            b"[[file]]\npath = '/a'\nsha = '0'",
            "line 3: unknown key `sha`",
        ),
        (b"\n[[file]]\nsize = 1", "line 2: missing key `path`"),
        (b"\nmin_free = '4MB'", "line 2: '4MB' is not a number"),
        (
            b"[[file]]\npath = '/a'\nsha256 = 'abc'",
            "line 3: sha256 needs 64",
        ),
        (
            b"\n[[file]]\npath = '/a'\nsize = 1\nabsent = true",
            "line 2: /a is to be absent",
        ),
        (b"\n\nlabel = '\xE9'", "line 3: the text is not UTF-8"),
    ] {
        expecting(text).exits(2).says(told);
    }
}
