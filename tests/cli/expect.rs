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

/// The report on an image, held against a file with this text.
fn held(image: &Image, text: &str) -> Run {
    let file = Image::from_bytes(text.as_bytes());
    image.run(&format!("check --json --expect {}", file.name()))
}

fn own_codes(image: &Image, text: &str) -> Vec<String> {
    let mut codes = held(image, text).codes();
    codes.retain(|code| code.starts_with("expect-"));
    codes
}

fn absent(path: &str) -> String {
    format!("[[file]]\npath = '{path}'\nabsent = true\n")
}

/// The paths at which a rule finds what must be absent.
fn found_by(image: &Image, path: &str) -> Vec<String> {
    let report = held(image, &absent(path)).json();
    let mut paths = Vec::new();
    for finding in items(&report["findings"]) {
        if finding["code"] == "expect-absent" {
            paths.push(finding["path"].as_str().unwrap().to_owned());
        }
    }
    paths
}

#[test]
fn absent_takes_a_pattern() {
    let image = Image::new("fat12");

    assert_eq!(found_by(&image, "/*.bin"), ["/EMPTY.BIN"]);
    assert_eq!(found_by(&image, "/dir/?w?"), ["/DIR/TWO"]);
    assert_eq!(found_by(&image, "/**/DEEP.*"), ["/DIR/SUB/deep.bin"]);
    assert_eq!(found_by(&image, "de*.bin"), ["/DIR/SUB/deep.bin"]);
    assert_eq!(found_by(&image, "/hello.txt. "), ["/HELLO.TXT"]);
    held(&image, &absent("/**/*.key")).ok();
}

#[test]
fn a_pattern_finds_a_deleted_copy_in_a_deleted_directory() {
    let image = Image::new("fat12");
    let directory = image.first_cluster("SUB ");
    let file = image.first_cluster("DEEP");
    for cluster in (file..file + 6).chain([directory]) {
        image.link(cluster, FREE);
    }
    for name in ["DEEP", "SUB "] {
        image.write(image.entry(name), &[dirent::DELETED]);
    }

    assert_eq!(found_by(&image, "/dir/s*/d*.bin"), ["/DIR/?UB/?eep.bin"]);
}

#[test]
fn names_that_mtools_stored_match_the_names_that_it_was_given() {
    let image = Image::new("fat12");
    let entry = image.entry("LOWER");
    image.write(entry, b"N\x9DGLE");
    let mut slots = (0..).map(|index| image.root() + index * SLOT);
    let label = slots.find(|slot| image.byte(slot + dirent::ATTRIBUTES) == 0x08);
    image.write(label.unwrap(), b"\x9DL         ");

    let rules = "label = 'ØL'\n[[file]]\npath = '/nøgle.txt'\nsize = 512";
    assert!(own_codes(&image, rules).is_empty());
    assert_eq!(found_by(&image, "/NØGLE.TXT"), ["/n¥gle.txt"]);
    image.run("cat /nøgle.txt").ok().gives(&content(512));

    image.link(image.first_cluster(b"N\x9DGLE"), FREE);
    image.write(entry, &[dirent::DELETED]);
    assert_eq!(found_by(&image, "/nøgle.txt"), ["/?¥gle.txt"]);
}

#[test]
fn a_rule_that_cannot_fail_or_cannot_hold_is_pointed_out() {
    let image = Image::new("fat12");
    let codes = |text: &str| own_codes(&image, text);

    for text in [
        "",
        "# label = 'A'\n",
        "file = []",
        "[[file]]\npath = '/dir/..'",
    ] {
        assert_eq!(codes(text), ["expect-vacuous"], "{text}");
    }
    for path in ["/DIR/..", "/a|b", r"C:\key", "/\tx", &"a".repeat(256)] {
        assert_eq!(codes(&absent(path)), ["expect-vacuous"], "{path}");
    }

    let hello = "[[file]]\npath = '/hello.txt'\n";
    assert_eq!(codes("min_free = 0"), ["expect-trivial"]);
    assert_eq!(
        codes(&format!("{hello}max_size = '4GiB'")),
        ["expect-trivial"]
    );
    for rest in [
        "size = 13\nmax_size = 12",
        &format!("size = 13\n{hello}size = 14"),
        &absent("HELLO.TXT"),
    ] {
        let found = codes(&format!("{hello}{rest}"));
        assert_eq!(found[1..], ["expect-contradiction"], "{rest}");
    }
}

#[test]
fn a_rule_does_not_pass_where_damage_may_hide_the_answer() {
    let one = "[[file]]\npath = '/DIR/ONE'\nsize = 1";

    let unread = Image::new("fat12");
    unread.set_cluster(unread.entry("SUB "), 0xFFEE);
    assert_eq!(
        own_codes(&unread, &absent("/dir/sub/key")),
        ["expect-unverified"]
    );
    assert!(own_codes(&unread, &absent("/dir/key")).is_empty());

    let twins = Image::new("fat12");
    twins.write(twins.entry("TWO"), b"ONE");
    assert_eq!(own_codes(&twins, one), ["expect-unverified"]);

    let crossed = Image::new("fat12");
    crossed.set_cluster(crossed.entry("TWO"), crossed.first_cluster("ONE"));
    assert_eq!(own_codes(&crossed, one), ["expect-unverified"]);
}

#[test]
fn what_must_be_absent_is_looked_for_on_the_other_volumes() {
    let image = Image::new("fat16");
    let rule = absent("/logical.txt");
    assert_eq!(own_codes(&image, &rule), ["expect-other-volume"]);
    assert!(own_codes(&image, &absent("/key")).is_empty());

    let file = Image::from_bytes(rule.as_bytes());
    let picked = format!("check -p 1 --strict --expect {}", file.name());
    image.run(&picked).ok();
}

#[test]
fn a_file_at_the_limit_ends_with_a_status_in_1_gib() {
    const LIMIT: usize = 64 << 20;

    let run_with = |start: &str, unit: &str, len: usize| {
        let mut text = start.to_owned() + &unit.repeat((len - start.len()) / unit.len());
        text += &"\n".repeat(len - text.len());
        let file = Image::from_bytes(text.as_bytes());

        let words = ["check", "fixtures/fat12.img", "--expect", file.name()];
        finish(limited(ONE_GIB_OF_MEMORY).args(words))
    };

    let rule = format!("[[file]]\npath = '/hello.txt' #{}\n", "-".repeat(1000));
    run_with("", &rule, LIMIT).ok();
    run_with("", "\n", LIMIT).ok().prints("expect-vacuous");
    run_with("", "\n", LIMIT + 1)
        .exits(2)
        .says("is over 64 MiB");
    run_with("", "[", LIMIT).exits(2).says("for over 512 KiB");
    run_with("label = '", "a", LIMIT)
        .exits(2)
        .says("for over 512 KiB");
    run_with("file = [", "1,", LIMIT).exits(2).says("line 1");
}
