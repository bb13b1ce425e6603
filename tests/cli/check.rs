//! One fault for each code, on each width where it applies, gives that finding and no other.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

type Fault = (&'static str, &'static [&'static str], fn(&Image));

const ALL: &[&str] = &WIDTHS;
const WIDE: &[&str] = &["fat32"];

fn long_file(image: &Image) -> u64 {
    image.first_cluster("ALONGF")
}

fn dotdot(image: &Image, name: &str) -> u64 {
    image.cluster(image.first_cluster(name)) + 32
}

/// Keeps the FSInfo count true, for faults that are not about it.
fn forget_free_count(image: &Image) {
    if image.bits() == 32 {
        image.set(image.start + 512 + 0x1E8, 4, 0xFFFF_FFFF);
    }
}

fn nest(image: &Image) {
    let slot = |name: &[u8], cluster: u64| {
        [
            name,
            &[0x10],
            &[0; 14],
            &cluster.to_le_bytes()[..2],
            &[0; 4],
        ]
        .concat()
    };
    image.write(image.entry("EMPTY"), &slot(b"D          ", 100));
    for cluster in 100..2300 {
        let parent = if cluster == 100 { 0 } else { cluster - 1 };
        image.write(
            image.cluster(cluster),
            &[
                slot(b".          ", cluster),
                slot(b"..         ", parent),
                slot(b"D          ", cluster + 1),
            ]
            .concat(),
        );
        image.link(cluster, END);
    }
}

const FAULTS: &[Fault] = &[
    ("image-truncated", &["fat12", "fat32"], |image| {
        image.cut(image.cluster(8))
    }),
    ("partition-overlap", &["fat16"], |image| {
        image.set(0x1CA, 4, 8200)
    }),
    ("partition-past-end", &["fat16"], |image| {
        image.set(0x1DA, 4, 9000)
    }),
    ("partition-table", &["fat16"], |image| {
        image.set(10240 * 512 + 0x1D6, 4, 0)
    }),
    ("partition-entry", &["fat16"], |image| {
        image.write(0x1BE, &[0x81])
    }),
    ("gpt-crc", &["gpt"], |image| image.write(512 + 0x38, &[0])),
    ("gpt-crc", &["gpt"], |image| image.write(1024 + 0x38, b"X")),
    ("gpt-backup", &["gpt"], |image| {
        image.write(image.len() - 512, &[0; 8])
    }),
    ("gpt-backup", &["gpt"], |image| {
        image.cut(image.len() + 4096)
    }),
    ("volume-exceeds-partition", &["fat16"], |image| {
        image.set(0x1CA, 4, 8000)
    }),
    ("boot-field", ALL, |image| {
        image.write(image.start + 0x0D, &[3])
    }),
    ("boot-signature", ALL, |image| {
        image.set_boot(0x1FE, &[0, 0])
    }),
    ("boot-jump", ALL, |image| image.set_boot(0, &[0, 0, 0])),
    ("boot-unusual", WIDE, |image| image.set_boot(0x2A, &[1])),
    ("boot-backup-differs", WIDE, |image| {
        image.write(6 * 512 + 0x43, &[0])
    }),
    ("root-size", &["fat12"], |image| {
        image.set_boot(0x11, &[220])
    }),
    ("fat32-too-few-clusters", WIDE, |image| {
        image.set_boot(0x20, &60_000u32.to_le_bytes());
        forget_free_count(image);
    }),
    ("fat-type-ambiguous", &["fat12"], |image| {
        image.set_boot(0x36, b"FAT16")
    }),
    ("fat-copies-differ", ALL, |image| {
        image.link_in(1, long_file(image), END)
    }),
    ("media-mismatch", ALL, |image| image.link(0, 0x0FFF_FFF9)),
    ("dirty", ALL, |image| {
        image.write(
            image.start + if image.bits() == 32 { 0x41 } else { 0x25 },
            &[1],
        )
    }),
    ("dirty", &["fat16", "fat32"], |image| {
        image.link_in(
            0,
            1,
            0x07FF_7FFF | if image.bits() == 32 { 0x8000 } else { 0 },
        )
    }),
    ("fsinfo", WIDE, |image| image.set(512 + 0x1E8, 4, 5)),
    ("fsinfo", WIDE, |image| image.write(512, b"X")),
    ("chain-loop", ALL, |image| {
        image.link(long_file(image) + 3, long_file(image))
    }),
    ("chain-cross-link", ALL, |image| {
        image.link(long_file(image) + 3, image.first_cluster("DEEP") + 1)
    }),
    ("chain-cross-link", ALL, |image| {
        image.set(image.entry("LOWER") + 0x1A, 2, image.first_cluster("HELLO"))
    }),
    ("chain-broken", ALL, |image| {
        image.link(long_file(image) + 3, 0)
    }),
    ("chain-broken", ALL, |image| {
        image.link(long_file(image) + 3, 1)
    }),
    ("chain-broken", ALL, |image| {
        image.link(long_file(image) + 3, 0x0FFF_FFEE)
    }),
    ("chain-broken", ALL, |image| {
        image.link(image.first_cluster("MANY"), 0)
    }),
    ("chain-size-mismatch", ALL, |image| {
        image.link(long_file(image) + 3, END)
    }),
    ("chain-size-mismatch", ALL, |image| {
        image.set(image.entry("ALONGF") + 0x1C, 4, 100)
    }),
    ("directory-loop", ALL, |image| {
        image.set(image.entry("SUB ") + 0x1A, 2, image.first_cluster("DIR "))
    }),
    ("directory-too-deep", &["fat12"], nest),
    ("dot-entries", ALL, |image| {
        image.set(dotdot(image, "SUB ") + 0x1A, 2, 0)
    }),
    ("dot-entries", ALL, |image| {
        image.write(dotdot(image, "SUB ") - 32, &[0xE5])
    }),
    ("dot-entries", ALL, |image| {
        image.write(dotdot(image, "SUB ") - 32, &[0x77; 512])
    }),
    ("dotdot-root", WIDE, |image| {
        image.set(dotdot(image, "DIR ") + 0x1A, 2, 2)
    }),
    ("duplicate-name", ALL, |image| {
        image.write(image.entry("TWO"), b"ONE")
    }),
    ("lost-clusters", ALL, |image| image.link(900, END)),
    ("bad-short-name", ALL, |image| {
        image.write(image.entry("HELLO"), b"H*")
    }),
    ("long-name", ALL, |image| {
        image.write(image.entry("ALONGF") - 32 + 13, &[0])
    }),
    ("long-name", ALL, |image| {
        image.write(image.entry("ALONGF") - 32, &[5])
    }),
    ("long-name", ALL, |image| {
        image.write(image.entry("ALONGF") - 34, &[0, 0])
    }),
    ("bad-timestamp", ALL, |image| {
        image.set(image.entry("HELLO") + 0x18, 2, 0x59BF)
    }),
    ("label-mismatch", ALL, |image| {
        image.write(image.fat(2), b"X")
    }),
    ("odd-entry", ALL, |image| {
        image.set(image.entry("SUB ") + 0x1C, 4, 9)
    }),
    ("odd-entry", ALL, |image| {
        image.write(image.entry("HELLO") + 0x0C, &[0x20])
    }),
    ("boot-label", ALL, |image| {
        image.set_boot(if image.bits() == 32 { 0x47 } else { 0x2B }, b"NO NAME    ")
    }),
    ("bad-clusters", ALL, |image| {
        image.link(900, BAD);
        forget_free_count(image);
    }),
    ("remnant-entries", ALL, |image| {
        image.write(
            dotdot(image, "SUB ") + 256,
            &image.read(image.entry("HELLO"), 32),
        )
    }),
    ("late-timestamp", ALL, |image| {
        image.set(image.entry("HELLO") + 0x18, 2, 0xF021)
    }),
    ("layout", WIDE, |image| image.set_boot(0x28, &[0x81])),
];

fn codes() -> Vec<Value> {
    line("check --list --json").ok().json()["codes"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn each_fault_gives_its_finding_and_no_other() {
    for (code, names, damage) in FAULTS {
        for name in *names {
            let image = Image::new(name);
            damage(&image);
            let run = image.run("check --json");
            let report = run.json();
            assert_eq!(
                column(&report["findings"], "code"),
                [*code],
                "{name}: {report:#}"
            );
            let (finding, severity) = (
                &report["findings"][0],
                report["findings"][0]["severity"].as_str().unwrap(),
            );
            assert_eq!(
                (run.status, &report["ok"]),
                (i32::from(severity == "error"), &json!(severity != "error")),
                "{code}"
            );
            assert_eq!(
                image.run("check --strict").status,
                i32::from(severity != "note"),
                "{code}"
            );
            // With its only volume unusable nothing was checked, and that cannot be allowed away.
            image
                .run(&format!("check --strict --allow {code}"))
                .exits(if report["volumes"] == json!([]) { 2 } else { 0 });
            assert!(
                severity == "note" || finding["expected"] != finding["found"],
                "{finding}"
            );
            line(
                finding["command"]
                    .as_str()
                    .unwrap()
                    .strip_prefix("fatinspect ")
                    .unwrap(),
            )
            .ok();
        }
    }
}

#[test]
fn every_code_is_tested_and_documented() {
    let sources = [
        include_str!("check.rs"),
        include_str!("profiles.rs"),
        include_str!("expect.rs"),
        include_str!("exfat.rs"),
    ]
    .concat();
    let documented: BTreeSet<_> = include_str!("../../docs/findings.md")
        .lines()
        .filter(|line| line.starts_with("| `"))
        .map(str::to_owned)
        .collect();
    let row = |code: &Value| {
        let [name, severity, meaning, affects] =
            ["code", "severity", "meaning", "affects"].map(|key| code[key].as_str().unwrap());
        assert!(
            sources.contains(&format!("\"{name}\"")),
            "no test gives {name}"
        );
        format!("| `{name}` | {severity} | {meaning} | {affects} |")
    };
    assert_eq!(documented, codes().iter().map(row).collect());
}

#[test]
fn sound_images_have_no_findings() {
    for name in ["disk", "fat12", "fat16", "fat32", "gpt"] {
        assert_eq!(
            line(&format!("check fixtures/{name}.img --strict --json"))
                .ok()
                .json()["findings"],
            json!([])
        );
    }
}

#[test]
fn what_cannot_be_read_is_a_finding() {
    let cut = Image::from_bytes(&std::fs::read(fixture("fat12.img")).unwrap()[..20_000]);
    assert_eq!(
        column(&cut.run("check --json").exits(1).json()["findings"], "code"),
        ["unreadable"]
    );
}

#[test]
fn a_cross_link_names_both_files() {
    let image = Image::new("fat12");
    image.link(long_file(&image) + 3, image.first_cluster("DEEP"));
    image
        .run("check")
        .exits(1)
        .prints("/DIR/SUB/deep.bin: ")
        .prints("also belongs to /A long file name.txt");
}

#[test]
fn separate_faults_are_each_found() {
    let image = Image::new("fat16");
    image.link(long_file(&image) + 8, END);
    (900..905).for_each(|cluster| image.link(cluster, END));
    assert_eq!(
        column(&image.run("check --json").json()["findings"], "code"),
        ["chain-size-mismatch", "lost-clusters"]
    );
}

#[test]
fn many_of_one_kind_are_summed_up() {
    let image = Image::new("fat16");
    let first = image.entry(b"\xE5LDPHO") + 32;
    (0..400).for_each(|nth| {
        image.write(
            first + nth * 32,
            &[format!("BAD*{nth:<7}").as_bytes(), &[0; 21]].concat(),
        )
    });
    let report = image.run("check --json").json();
    assert_eq!(
        json!([
            report["warnings"],
            report["findings"].as_array().unwrap().len(),
            report["findings"][20]["count"]
        ]),
        json!([400, 21, 380])
    );
    assert_eq!(
        image.run("check --json --all").json()["findings"]
            .as_array()
            .unwrap()
            .len(),
        400
    );
}

#[test]
fn names_stay_text_in_ci_formats() {
    let image = Image::new("fat12");
    image.write(image.entry("HELLO"), b"<&\"\n::%\x01");
    image
        .run("check --strict --format junit")
        .exits(1)
        .prints(r"/&lt;&amp;&quot;\x0A::%\x01.TXT")
        .prints("failures=\"1\"");
    let github = image
        .run("check --format github")
        .ok()
        .prints("::warning file=")
        .prints(r"\x0A::%25\x01");
    assert_eq!(github.text().lines().count(), 2);
}

#[test]
fn an_unknown_code_is_a_usage_error() {
    line("check fixtures/disk.img --allow dirt")
        .exits(2)
        .says("nearest is dirty");
}
