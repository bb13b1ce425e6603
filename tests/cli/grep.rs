//! `grep` finds what lies anywhere on a disk, once, and says whose it is.

use serde_json::{Value, json};

use crate::support::*;

const SECRET: &[u8] = b"hunter2-pass";
const FRAGMENTED: &str = "/DIR/fragmented.bin";

fn matches(image: &Image, arguments: &str) -> Vec<Value> {
    let run = image.run(&format!("grep --json {arguments}"));
    let all = items(&run.json()["matches"]).to_vec();
    run.exits(i32::from(all.is_empty()));
    all
}

fn holders(image: &Image, arguments: &str) -> Value {
    let holder = |each: &Value| {
        json!([
            each["region"],
            each["path"],
            each["file_offset"],
            each["deleted"]
        ])
    };
    matches(image, arguments).iter().map(holder).collect()
}

/// Where the file's first fragment ends on the disk, where its second starts, and how long the
/// first is.
fn joint(image: &Image) -> (u64, u64, u64) {
    let stat = image.run(&format!("stat {FRAGMENTED} --json")).json();
    let run = |nth: usize, key: &str| integer(&stat["runs"][nth][key]);
    let start = image.cluster(run(0, "first"));
    let end = image.cluster(run(0, "first") + run(0, "count"));
    (end, image.cluster(run(1, "first")), end - start)
}

#[test]
fn a_match_is_found_across_fragments_wherever_it_is_cut() {
    for cut in 1..SECRET.len() {
        let image = Image::new("fat16");
        let (end, next, len) = joint(&image);
        let before = cut as u64;
        image.write(end - before, &SECRET[..cut]);
        image.write(next, &[&SECRET[cut..], b" "].concat());

        for pattern in ["-F hunter2-pass", "'hunter[0-9]-[a-z]+'"] {
            let found = matches(&image, pattern);
            assert_eq!(
                column(&json!(found), "text"),
                ["hunter2-pass"],
                "{pattern} at {cut}"
            );
            assert_eq!(integer(&found[0]["offset"]), end - before);
            assert_eq!(integer(&found[0]["file_offset"]), len - before);
        }
    }
}

#[test]
fn bytes_that_only_lie_side_by_side_are_no_match_of_a_file() {
    let image = Image::new("fat16");
    let (end, next, _) = joint(&image);
    image.write(end - 7, SECRET);
    image.write(next, b"  ");

    assert!(matches(&image, "hunter2-pass").is_empty());
    assert_eq!(
        column(&json!(matches(&image, "'hunter[-a-z0-9]+'")), "text"),
        ["hunter2"]
    );
}

#[test]
fn each_match_names_what_holds_it() {
    let image = Image::new("fat16");
    image.write(100, SECRET);
    image.write(image.data("HELLO"), SECRET);
    image.write(image.data("HELLO") + 100, SECRET);
    image.write(image.data(b"\xE5ELETE") + 5, SECRET);
    image.write(image.cluster(UNUSED), SECRET);

    let due = json!([
        ["mbr", null, null, false],
        ["file", "/HELLO.TXT", 0, false],
        ["slack", "/HELLO.TXT", null, false],
        ["free", "/Deleted report.txt", 5, true],
        ["free", null, null, false],
    ]);
    assert_eq!(holders(&image, "hunter2"), due);
    assert_eq!(holders(&image, "hunter2 /hello.txt"), json!([due[1]]));
    assert_eq!(holders(&image, "hunter2 '/del*'"), json!([due[3]]));
    assert_eq!(
        holders(&image, "hunter2 /"),
        json!([due[1], due[2], due[3]])
    );
    assert_eq!(
        holders(&image, &format!("hunter2 cluster:{UNUSED}")),
        json!([due[4]])
    );

    image.run("grep -c hunter2").ok().gives(b"5\n");
    image
        .run("grep -l hunter2")
        .ok()
        .gives(b"/HELLO.TXT\n/Deleted report.txt\n")
        .says("3 places outside");

    let lines = image.run("grep hunter2 /hello.txt").ok();
    let place = lines.text().split(' ').next().unwrap();
    image
        .run(&format!("hexdump {place} -n 32"))
        .ok()
        .prints("hunter2");
}

#[test]
fn a_match_across_two_blocks_or_out_of_a_hole_is_found_once() {
    const BLOCK: u64 = 256 << 10;

    let image = Image::from_bytes(&[1]);
    image.cut(40 * BLOCK);
    image.write(BLOCK - 3, SECRET);
    image.write(20 * BLOCK, b"\x07\x07");

    assert_eq!(matches(&image, "'[a-z]+2'").len(), 1);
    assert_eq!(
        integer(&matches(&image, "--hex '00 00 07 07'")[0]["offset"]),
        20 * BLOCK - 2
    );
}

#[test]
fn utf16_is_searched_and_binary_is_escaped() {
    let image = Image::new("fat16");
    let wide: Vec<_> = "Schlüssel=42"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    image.write(image.cluster(UNUSED), &wide);
    image.write(image.cluster(UNUSED + 1), b"\xFE\x1B[2J\xFD");

    let found = matches(&image, r"-i 'SCHLÜSSEL=\d+'");
    assert_eq!(
        json!([found[0]["encoding"], found[0]["text"], found.len()]),
        json!(["utf-16le", "Schlüssel=42", 1])
    );
    image
        .run("grep --hex 'FE 1B ?? 32 4a fd'")
        .ok()
        .prints(r"\xFE\x1B[2J\xFD");
}

#[test]
fn a_line_starts_where_a_file_does() {
    let image = Image::new("fat16");
    image.write(image.data("HELLO"), b"#!/bin/sh");
    image.write(image.cluster(UNUSED), b"#!/bin/sh");

    assert_eq!(
        holders(&image, "'^#!/bin'"),
        json!([["file", "/HELLO.TXT", 0, false]])
    );
}

#[test]
fn a_bad_pattern_is_refused_with_its_reason() {
    let image = Image::new("fat12");
    for (pattern, reason) in [
        ("'a('", "unclosed group"),
        ("'x*'", "empty string"),
        ("'(\\w{60}){60}'", "too large"),
        ("--hex 5", "odd number"),
        ("--hex zz", "pairs of digits"),
    ] {
        image.run(&format!("grep {pattern}")).exits(2).says(reason);
    }
    image.run("grep -F 'a('").exits(1);
}

fn check(image: &Image, rules: &str) -> Run {
    let file = Image::from_bytes(rules.as_bytes());
    image.run(&format!("check --json --expect {}", file.name()))
}

#[test]
fn what_is_forbidden_fails_a_check_wherever_it_is_and_is_never_printed() {
    let rules = "[[forbid]]\ntext = 'absent'\n[[forbid]]\nregex = 'hunter\\d'";
    check(&Image::new("fat16"), rules).ok();

    let places: [fn(&Image) -> u64; 4] = [
        |image| image.data("HELLO"),
        |image| image.data("HELLO") + 100,
        |image| image.cluster(UNUSED),
        |_| 5 * SECTOR,
    ];
    for place in places {
        let image = Image::new("fat16");
        image.write(place(&image), SECRET);

        let run = check(&image, rules).exits(1).prints("line 3");
        assert_eq!(run.codes(), ["expect-forbidden"]);
        assert_eq!(integer(&run.json()["findings"][0]["offset"]), place(&image));
        assert!(!run.text().contains("hunter") && !run.stderr.contains("hunter"));
    }
}

#[test]
fn a_wrong_forbid_rule_is_refused_without_its_secret() {
    for rules in [
        "[[forbid]]\nregex = 'hunter2('",
        "[[forbid]]\ntext = 'hunter2'\nregex = 'hunter2'",
        "[[forbid]]\nhunter2 = true",
        "[[forbid]]\ntext = 77777",
        "[forbid]\ntext = 'hunter2'",
        "forbid = ['hunter2']",
        "[[forbid]]\ntext = ''",
    ] {
        let run = check(&Image::new("fat12"), rules).exits(2).says("line ");
        assert!(
            !run.stderr.contains("hunter2") && !run.stderr.contains("77777"),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn a_match_is_found_in_a_long_name_wherever_its_pieces_end() {
    for fixture in ["fat16", "exfat"] {
        let image = Image::new(fixture);
        let listing = image.run("ls -R --deleted --format paths");
        let paths = listing.text();
        let names = paths.lines().filter_map(|path| path.rsplit('/').next());
        let long: Vec<_> = names
            .filter(|name| name.len() > 15 && !name.contains('\''))
            .collect();
        assert!(!long.is_empty());

        for name in long {
            let part: String = name.chars().skip(2).take(40).collect();
            let found = matches(&image, &format!("-F -- '{part}'"));
            let is_in_name = |each: &Value| each["text"] == part && each["encoding"] == "utf-16le";
            assert!(found.iter().any(is_in_name), "{fixture}: {name}");
        }
    }
}

#[test]
fn a_search_of_an_image_that_ends_before_its_files_is_incomplete() {
    let image = Image::new("fat16");
    image.write(100, SECRET);
    image.cut(image.cluster(UNUSED));
    image.run("grep -c hunter2").ok();

    image.cut(joint(&image).1);
    let run = image
        .run("grep --json hunter2")
        .exits(1)
        .says("before its files");
    assert_eq!(run.json()["complete"], false);
}

#[test]
fn another_finding_does_not_give_away_what_is_forbidden() {
    let rules = "[[forbid]]\ntext = 'HELLO'\n[[file]]\npath = '/H*.TXT'\nabsent = true";
    let run = check(&Image::new("fat16"), rules).exits(1);
    assert!(!run.prints("/(forbidden).TXT").text().contains("HELLO"));
}
