//! What people type from habit works: a bare image, the flags of ls, patterns, find and tar.

use std::collections::BTreeMap;
use std::io::Read;

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::support::*;

const DISK: &str = "fixtures/disk.img";

fn lines(run: Run) -> Vec<String> {
    run.ok().text().lines().map(str::to_owned).collect()
}

fn listed(arguments: &str) -> Vec<String> {
    lines(line(&format!("ls {DISK} --format paths {arguments}")))
}

fn names(arguments: &str) -> Vec<String> {
    lines(line(&format!("ls {DISK} -1 {arguments}")))
}

#[test]
fn a_bare_image_is_described_and_a_typo_is_not() {
    let info = line(&format!("info {DISK} --json")).stdout;
    line(&format!("--json {DISK}")).ok().gives(&info);
    line(&format!("{DISK} --format json")).ok().gives(&info);
    line("hexdmp").exits(2).says("hexdump");
    line("no-such.img").exits(2);
}

#[test]
fn the_help_is_grouped_by_job() {
    line("--help")
        .ok()
        .prints("Gate a build:\n  check")
        .prints("Get data back:");
}

#[test]
fn ls_takes_the_flags_of_ls() {
    let plain = line(&format!("ls {DISK}")).stdout;
    for flags in ["-l", "-a", "-la", "-l -a"] {
        line(&format!("ls {flags} {DISK}")).ok().gives(&plain);
    }

    let (zero, fragments) = ("01 - Sector Zero.mp3", "02 - Fragments.mp3");
    assert_eq!(
        names("/MP3S --sort name"),
        [zero, fragments, "ABOUT.TXT", "playlist.m3u"]
    );
    assert_eq!(
        names("/MP3S --sort size"),
        [fragments, zero, "ABOUT.TXT", "playlist.m3u"]
    );
    assert_eq!(
        names("/MP3S --reverse"),
        ["ABOUT.TXT", "playlist.m3u", fragments, zero]
    );

    let by_time = line(&format!("ls {DISK} -R --sort time --json")).json();
    let times = column(&by_time["entries"], "modified");
    assert!(times.is_sorted_by(|a, b| a >= b) && times[0] != times[times.len() - 1]);
}

#[test]
fn a_pattern_stands_for_what_it_matches() {
    let songs = ["/MP3S/01 - Sector Zero.mp3", "/MP3S/02 - Fragments.mp3"];
    for pattern in ["/mp3s/*.MP3", "/**/*.mp3", "/M?3S/0[1-2]*", r"\MP3S\*.mp3"] {
        assert_eq!(listed(&format!("'{pattern}'")), songs, "{pattern}");
    }
    assert_eq!(listed("'/MP*'"), ["/MP3S"]);
    assert_eq!(
        listed("/MP3S/about.txt '/MP3S/01*'"),
        ["/MP3S/ABOUT.TXT", songs[0]]
    );

    let both = line(&format!("cat {DISK} '{}' '{}'", songs[0], songs[1])).stdout;
    line(&format!("cat {DISK} '/**/*.mp3'")).ok().gives(&both);
    line(&format!("ls {DISK} '*.mp3' /MP3S"))
        .exits(1)
        .says("/**/*.mp3")
        .prints("playlist");

    let image = Image::new("fat16");
    image.run("cat '/*.dat'").exits(1);
    image
        .run("cat --deleted '/old*/s*.dat'")
        .ok()
        .gives(&content(600));
}

#[test]
fn an_entry_with_the_very_name_of_a_pattern_wins() {
    let image = Image::new("fat16");
    image.write(image.entry("LOWER"), b"A1      TXT");
    assert_eq!(lines(image.run("ls -1 '/a[1].txt'")), ["a1.txt"]);

    image.write(image.entry("HELLO"), b"A[1]    TXT");
    assert_eq!(lines(image.run("ls -1 '/a[1].txt'")), ["A[1].TXT"]);
}

#[test]
fn a_hash_is_that_of_the_bytes_or_none() {
    let image = Image::new("fat16");
    let hash = |name: &str| {
        image
            .run(&format!("ls /EMPTY* --hash {name} --json"))
            .ok()
            .json()["entries"][0][name]
            .clone()
    };
    assert_eq!(hash("md5"), "d41d8cd98f00b204e9800998ecf8427e");
    assert_eq!(hash("sha1"), "da39a3ee5e6b4b0d3255bfef95601890afd80709");

    let due: String = Sha256::digest(content(3000))
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    for format in ["table", "csv", "json", "paths"] {
        image
            .run(&format!("ls -R --hash sha256 --format {format}"))
            .ok()
            .prints(&due);
    }

    image.link(image.first_cluster("DEEP"), FREE);
    let run = image.run("ls /DIR/SUB --hash sha256 --json").exits(1);
    assert_eq!(run.json()["entries"][0].get("sha256"), Some(&Value::Null));
}

#[test]
fn find_keeps_the_entries_that_meet_every_condition() {
    let found = |conditions: &str| lines(line(&format!("find {DISK} {conditions}")));

    assert_eq!(found(""), listed("-R"));
    assert_eq!(found("/MP3S"), listed("/MP3S"));
    assert_eq!(
        found("--name '*.MP3' --min-size 20017"),
        ["/MP3S/02 - Fragments.mp3"]
    );
    assert_eq!(found("/MP3S --max-size 42"), ["/MP3S/playlist.m3u"]);
    assert!(
        found("--type d").contains(&"/MP3S".to_owned())
            && !found("--type f").contains(&"/MP3S".to_owned())
    );

    let newer = found("--newer '2001/5/21 21:32:01'");
    let older = found("--older 2001-05-21T21:32:01");
    assert!(!newer.is_empty() && older.contains(&"/MP3S/ABOUT.TXT".to_owned()));
    assert_eq!(newer.len() + older.len(), found("").len());

    line(&format!("find {DISK} --name about.txt -0"))
        .ok()
        .gives(b"/MP3S/ABOUT.TXT\0");
    line(&format!("find {DISK} --name nothing"))
        .exits(1)
        .gives(b"");
    line(&format!("find {DISK} --newer 01/05/2024"))
        .exits(2)
        .says("ambiguous");
    assert_eq!(
        line(&format!("find {DISK} /MP3S --json")).json(),
        line(&format!("ls {DISK} /MP3S --json")).json()
    );
    Image::new("fat16")
        .run("find --deleted --name 'del*'")
        .ok()
        .gives(b"/Deleted report.txt\n");
}

/// The files of a tar stream, by their paths.
fn unpacked(stream: &[u8]) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in tar::Archive::new(stream).entries().unwrap() {
        let mut entry = entry.unwrap();
        let mut bytes = Vec::new();
        entry.read_to_end(&mut bytes).unwrap();
        if entry.header().entry_type().is_file() {
            files.insert(entry.path().unwrap().display().to_string(), bytes);
        }
    }
    files
}

#[test]
fn a_tar_stream_has_paths_from_the_root_and_marks_damage() {
    let image = Image::new("fat16");
    let files = unpacked(&image.run("extract -o -").ok().stdout);
    for (path, size) in all_files() {
        assert_eq!(files[path.trim_start_matches('/')], content(size), "{path}");
    }

    image.link(image.first_cluster("DEEP") + 1, FREE);
    let run = image
        .run("extract /dir/sub -o -")
        .exits(1)
        .says("deep.bin.partial");
    let files = unpacked(&run.stdout);
    assert!(content(3000).starts_with(&files["DIR/SUB/deep.bin.partial"]));
    image.run("extract -o - --json").exits(2);
}

#[test]
fn several_images_give_one_report_and_the_worst_status() {
    let broken = Image::new("fat16");
    broken.link(broken.first_cluster("DEEP"), FREE);
    let check = |more: &str| line(&format!("check {} {DISK} {more}", broken.name()));

    check("").exits(1).prints("fixtures/disk.img:");
    let run = check("missing.img --json").exits(2);
    let verdicts: Vec<Value> = run
        .text()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        verdicts
            .iter()
            .map(|each| each["ok"] == true)
            .collect::<Vec<_>>(),
        [false, true, false]
    );
    assert_eq!(verdicts[2]["image"], "missing.img");

    let junit = check("missing.img --format junit").exits(2);
    assert_eq!(junit.text().matches("<testsuites ").count(), 1);
    assert_eq!(junit.text().matches("<testsuite ").count(), 3);
    check("missing.img --format github").prints("::error file=missing.img");
}

fn check_against(image: &Image, rules: &[u8]) -> Run {
    let file = Image::from_bytes(rules);
    image.run(&format!("check --json --expect {}", file.name()))
}

#[test]
fn printed_expectations_pass_until_a_byte_changes() {
    for name in ["fat12", "fat32", "exfat", "gpt"] {
        let image = Image::new(name);
        let rules = image.run("check --print-expect").ok().stdout;
        assert_eq!(
            check_against(&image, &rules).ok().codes(),
            image.run("check --json").codes(),
            "{name}"
        );
    }

    let image = Image::new("fat16");
    let rules = image.run("check --print-expect").ok().stdout;
    image.write(image.data("DEEP"), b"x");
    assert_eq!(
        check_against(&image, &rules).exits(1).codes(),
        ["expect-sha256"]
    );
}

#[test]
fn the_newer_keys_of_expectations_hold_or_fail() {
    let image = Image::new("fat16");
    for (rules, due) in [
        ("sector_size = 512", &[][..]),
        ("sector_size = '4KiB'", &["expect-geometry"]),
        ("cluster_size = '64KiB'", &["expect-geometry"]),
        (
            "raspberry_pi_models = [3, 4]",
            &["expect-raspberry-pi-model"; 2],
        ),
        ("[[file]]\npath = '/**/*.bin'", &[]),
        ("[[file]]\npath = '/dir/**'\nmax_size = '1MiB'", &[]),
        (
            "[[file]]\npath = '/**/deep.*'\nmax_size = 5",
            &["expect-size"],
        ),
        ("[[file]]\npath = '/*.key'", &["expect-missing"]),
        // Brackets alone are letters of a name, as they have always been here.
        ("[[file]]\npath = '/[h]ello.txt'", &["expect-missing"]),
    ] {
        assert_eq!(
            check_against(&image, rules.as_bytes()).codes(),
            due,
            "{rules}"
        );
    }
    check_against(&image, b"raspberry_pi_models = [7]")
        .exits(2)
        .says("no Raspberry Pi 7");
}

#[test]
fn a_dump_keeps_to_its_terminal_and_a_brief_one_to_a_screen() {
    let dump = |columns: usize, arguments: &str| {
        let words = split_words(&format!("hexdump {DISK} {arguments}"));
        let lines = lines(finish(
            command().env("COLUMNS", columns.to_string()).args(words),
        ));
        let widest = lines.iter().map(|line| line.chars().count()).max().unwrap();
        (lines.len(), widest)
    };

    for columns in [80, 100, 120, 200] {
        let (rows, widest) = dump(columns, "/MP3S -n 512 --brief");
        assert!(rows <= 18 && widest <= columns, "{columns}");
    }
    for place in ["/MP3S -n 512", "/THISIS~1 -n 512"] {
        let (rows, widest) = dump(120, place);
        assert!(
            (110..=120).contains(&widest) && rows < dump(80, place).0 * 4 / 5,
            "{place}"
        );
    }
}
