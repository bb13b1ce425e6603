//! One fault for each code, on each width where it applies, gives that finding and no other.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

/// Damage that must give one finding with this code.
struct Fault {
    code: &'static str,
    /// The fixtures to try it on.
    on: &'static [&'static str],
    damage: fn(&Image),
}

const ALL: &[&str] = &WIDTHS;
const WIDE: &[&str] = &["fat32"];

const DISK_FAULTS: &[Fault] = &[
    Fault {
        code: "image-truncated",
        on: &["fat12", "fat32"],
        damage: |image| image.cut(image.cluster(8)),
    },
    Fault {
        code: "partition-overlap",
        on: &["fat16"],
        damage: |image| image.set(mbr::ENTRIES[0] + mbr::SECTORS, 4, 8200),
    },
    Fault {
        code: "partition-past-end",
        on: &["fat16"],
        damage: |image| image.set(mbr::ENTRIES[1] + mbr::SECTORS, 4, 9000),
    },
    Fault {
        code: "partition-table",
        on: &["fat16"],
        damage: |image| image.set(fat16_layout::EBR_LINK, 4, 0),
    },
    Fault {
        code: "partition-entry",
        on: &["fat16"],
        damage: |image| image.write(mbr::ENTRIES[0] + mbr::STATUS, &[0x81]),
    },
    Fault {
        code: "gpt-crc",
        on: &["gpt"],
        damage: |image| image.write(gpt::HEADER + gpt::DISK_GUID, &[0]),
    },
    Fault {
        code: "gpt-crc",
        on: &["gpt"],
        damage: |image| image.write(gpt::ENTRIES + gpt::NAME, b"X"),
    },
    Fault {
        code: "gpt-backup",
        on: &["gpt"],
        damage: |image| image.write(image.len() - SECTOR, &[0; 8]),
    },
    Fault {
        code: "gpt-backup",
        on: &["gpt"],
        damage: |image| image.cut(image.len() + 8 * SECTOR),
    },
    Fault {
        code: "volume-exceeds-partition",
        on: &["fat16"],
        damage: |image| image.set(mbr::ENTRIES[0] + mbr::SECTORS, 4, 8000),
    },
];

const BOOT_FAULTS: &[Fault] = &[
    Fault {
        code: "boot-field",
        on: ALL,
        damage: |image| image.write(image.start + boot::SECTORS_PER_CLUSTER, &[3]),
    },
    Fault {
        code: "boot-signature",
        on: ALL,
        damage: |image| image.set_boot(boot::SIGNATURE, &[0, 0]),
    },
    Fault {
        code: "boot-jump",
        on: ALL,
        damage: |image| image.set_boot(boot::JUMP, &[0, 0, 0]),
    },
    Fault {
        code: "boot-unusual",
        on: WIDE,
        damage: |image| image.set_boot(boot::VERSION, &[1]),
    },
    Fault {
        code: "boot-backup-differs",
        on: WIDE,
        damage: |image| image.write(boot::BACKUP + image.extended(boot::SERIAL), &[0]),
    },
    Fault {
        code: "boot-label",
        on: ALL,
        damage: |image| image.set_boot(image.extended(boot::LABEL), b"NO NAME    "),
    },
    Fault {
        code: "root-size",
        on: &["fat12"],
        damage: |image| image.set_boot(boot::ROOT_ENTRIES, &[220]),
    },
    Fault {
        code: "fat32-too-few-clusters",
        on: WIDE,
        damage: |image| {
            image.set_boot(boot::TOTAL_SECTORS_32, &60_000u32.to_le_bytes());
            forget_free_count(image);
        },
    },
    Fault {
        code: "fat-type-ambiguous",
        on: &["fat12"],
        damage: |image| image.set_boot(boot::TYPE_NAME, b"FAT16"),
    },
    Fault {
        code: "dirty",
        on: ALL,
        damage: |image| image.write(image.start + image.extended(boot::DIRTY_FLAGS), &[1]),
    },
    Fault {
        code: "fsinfo",
        on: WIDE,
        damage: |image| image.set(fsinfo::FREE_COUNT, 4, 5),
    },
    Fault {
        code: "fsinfo",
        on: WIDE,
        damage: |image| image.write(fsinfo::START, b"X"),
    },
    Fault {
        code: "active-fat",
        on: WIDE,
        damage: |image| image.set_boot(boot::EXT_FLAGS, &[boot::NO_MIRRORING | 1]),
    },
];

const FAT_FAULTS: &[Fault] = &[
    Fault {
        code: "fat-copies-differ",
        on: ALL,
        damage: |image| image.link_in(1, long_file(image), END),
    },
    Fault {
        code: "media-mismatch",
        on: ALL,
        damage: |image| image.link(0, 0x0FFF_FFF9),
    },
    Fault {
        code: "dirty",
        on: &["fat16", "fat32"],
        damage: clear_clean_bit,
    },
    Fault {
        code: "chain-loop",
        on: ALL,
        damage: |image| redirect_long_file(image, long_file(image)),
    },
    Fault {
        code: "chain-cross-link",
        on: ALL,
        damage: |image| redirect_long_file(image, image.first_cluster("DEEP") + 1),
    },
    Fault {
        code: "chain-cross-link",
        on: ALL,
        damage: |image| image.set_cluster(image.entry("LOWER"), image.first_cluster("HELLO")),
    },
    Fault {
        code: "chain-broken",
        on: ALL,
        damage: |image| redirect_long_file(image, FREE),
    },
    Fault {
        code: "chain-broken",
        on: ALL,
        damage: |image| redirect_long_file(image, RESERVED),
    },
    Fault {
        code: "chain-broken",
        on: ALL,
        damage: |image| redirect_long_file(image, OUT_OF_RANGE),
    },
    Fault {
        code: "chain-broken",
        on: ALL,
        damage: |image| image.link(image.first_cluster("MANY"), FREE),
    },
    Fault {
        code: "chain-size-mismatch",
        on: ALL,
        damage: |image| redirect_long_file(image, END),
    },
    Fault {
        code: "chain-size-mismatch",
        on: ALL,
        damage: |image| image.set_size(image.entry("ALONGF"), 100),
    },
    Fault {
        code: "lost-clusters",
        on: ALL,
        damage: |image| image.link(UNUSED, END),
    },
    Fault {
        code: "bad-clusters",
        on: ALL,
        damage: |image| {
            image.link(UNUSED, BAD);
            forget_free_count(image);
        },
    },
];

const DIRECTORY_FAULTS: &[Fault] = &[
    Fault {
        code: "directory-loop",
        on: ALL,
        damage: |image| image.set_cluster(image.entry("SUB "), image.first_cluster("DIR ")),
    },
    Fault {
        code: "directory-too-deep",
        on: &["fat12"],
        damage: nest,
    },
    Fault {
        code: "dot-entries",
        on: ALL,
        damage: |image| image.set_cluster(dotdot(image, "SUB "), 0),
    },
    Fault {
        code: "dot-entries",
        on: ALL,
        damage: |image| image.write(image.data("SUB "), &[dirent::DELETED]),
    },
    Fault {
        code: "directory-overwritten",
        on: ALL,
        damage: |image| image.write(image.data("SUB "), &[0x77; SECTOR_LEN]),
    },
    Fault {
        code: "dotdot-root",
        on: WIDE,
        damage: |image| image.set_cluster(dotdot(image, "DIR "), 2),
    },
    Fault {
        code: "duplicate-name",
        on: ALL,
        damage: |image| image.write(image.entry("TWO"), b"ONE"),
    },
    Fault {
        code: "bad-short-name",
        on: ALL,
        damage: |image| image.write(image.entry("HELLO"), b"H*"),
    },
    Fault {
        code: "long-name",
        on: ALL,
        damage: |image| image.write(long_slot(image) + long_name::CHECKSUM, &[0]),
    },
    Fault {
        code: "long-name",
        on: ALL,
        damage: |image| image.write(long_slot(image) + long_name::ORDER, &[5]),
    },
    Fault {
        code: "long-name",
        on: ALL,
        damage: |image| {
            let padding = long_slot(image) - SLOT + long_name::UNITS[12];
            image.write(padding, &[0, 0]);
        },
    },
    Fault {
        code: "bad-timestamp",
        on: ALL,
        damage: |image| set_date(image, dirent::IMPOSSIBLE_DATE),
    },
    Fault {
        code: "late-timestamp",
        on: ALL,
        damage: |image| set_date(image, NEW_YEAR_2100),
    },
    Fault {
        code: "label-mismatch",
        on: ALL,
        damage: |image| image.write(image.root(), b"X"),
    },
    Fault {
        code: "odd-entry",
        on: ALL,
        damage: |image| image.set_size(image.entry("SUB "), 9),
    },
    Fault {
        code: "odd-entry",
        on: ALL,
        damage: |image| image.write(image.entry("HELLO") + dirent::CASE, &[0x20]),
    },
    Fault {
        code: "remnant-entries",
        on: ALL,
        damage: |image| {
            let entry = image.read(image.entry("HELLO"), SLOT);
            let past_the_end = image.data("SUB ") + 9 * SLOT;
            image.write(past_the_end, &entry);
        },
    },
];

const NEW_YEAR_2100: u64 = 0xF021;

/// The first of the ten adjacent clusters of `A long file name.txt`.
fn long_file(image: &Image) -> u64 {
    image.first_cluster("ALONGF")
}

/// Sets the entry of the long file's fourth cluster.
fn redirect_long_file(image: &Image, value: u64) {
    image.link(long_file(image) + 3, value);
}

/// The slot with the start of the long file's name.
fn long_slot(image: &Image) -> u64 {
    image.entry("ALONGF") - SLOT
}

fn dotdot(image: &Image, directory: &str) -> u64 {
    image.data(directory) + SLOT
}

fn set_date(image: &Image, date: u64) {
    image.set(image.entry("HELLO") + dirent::WRITE_DATE, 2, date);
}

/// Keeps the FSInfo count true, for faults that are not about it.
fn forget_free_count(image: &Image) {
    const UNKNOWN: u64 = 0xFFFF_FFFF;

    if image.bits() == 32 {
        image.set(image.start + fsinfo::FREE_COUNT, 4, UNKNOWN);
    }
}

/// The top bit of entry 1 says that the volume was unmounted cleanly.
fn clear_clean_bit(image: &Image) {
    let dirty = if image.bits() == 32 {
        0x07FF_FFFF
    } else {
        0x7FFF
    };
    image.link_in(0, 1, dirty);
}

/// Puts 2,200 sound directories inside one another.
fn nest(image: &Image) {
    let clusters = 100..2300;
    let directory = |name: &[u8], cluster| dirent::new(name, dirent::DIRECTORY, cluster);
    image.write(image.entry("EMPTY"), &directory(b"D", clusters.start));

    let mut parent = 0;
    for cluster in clusters {
        let slots = [
            directory(b".", cluster),
            directory(b"..", parent),
            directory(b"D", cluster + 1),
        ];
        image.write(image.cluster(cluster), &slots.concat());
        image.link(cluster, END);
        parent = cluster;
    }
}

#[test]
fn each_fault_gives_its_finding_and_no_other() {
    let faults = [DISK_FAULTS, BOOT_FAULTS, FAT_FAULTS, DIRECTORY_FAULTS];
    for fault in faults.into_iter().flatten() {
        for name in fault.on {
            let image = Image::new(name);
            (fault.damage)(&image);
            assert_only_finding(&image, name, fault.code);
        }
    }
}

/// Also holds the statuses to the finding's severity, and runs the command that it suggests.
fn assert_only_finding(image: &Image, name: &str, code: &str) {
    let run = image.run("check --json");
    let report = run.json();
    let codes = column(&report["findings"], "code");
    assert_eq!(codes, [code], "{name}: {report:#}");

    let finding = &report["findings"][0];
    let severity = finding["severity"].as_str().unwrap();
    let is_error = severity == "error";
    let is_note = severity == "note";
    assert_eq!(run.status, i32::from(is_error), "{code}");
    assert_eq!(report["ok"], !is_error, "{code}");
    assert!(
        is_note || finding["expected"] != finding["found"],
        "{finding}"
    );

    let strict = image.run("check --strict");
    assert_eq!(strict.status, i32::from(!is_note), "{code}");

    // With its only volume unusable nothing was checked, and that cannot be allowed away.
    let status = if report["volumes"] == json!([]) { 2 } else { 0 };
    image
        .run(&format!("check --strict --allow {code}"))
        .exits(status);

    let suggested = finding["command"].as_str().unwrap();
    line(suggested.strip_prefix("fatinspect ").unwrap()).ok();
}

#[test]
fn every_code_is_tested_and_documented() {
    let sources = [
        include_str!("check.rs"),
        include_str!("boot_sectors.rs"),
        include_str!("profiles.rs"),
        include_str!("firmware.rs"),
        include_str!("expect.rs"),
        include_str!("grep.rs"),
        include_str!("habits.rs"),
        include_str!("exfat.rs"),
        include_str!("directories.rs"),
        include_str!("partitions.rs"),
        include_str!("readers.rs"),
        include_str!("uefi.rs"),
        include_str!("uefi/trials.rs"),
        include_str!("containers.rs"),
    ]
    .concat();
    let documented: BTreeSet<_> = include_str!("../../docs/findings.md")
        .lines()
        .filter(|line| line.starts_with("| `"))
        .map(str::to_owned)
        .collect();

    let list = line("check --list --json").ok().json();

    for name in column(&list["codes"], "code") {
        let quoted = format!("\"{name}\"");
        assert!(sources.contains(&quoted), "no test gives {name}");
    }
    let listed = items(&list["codes"]).iter().map(table_row).collect();
    assert_eq!(documented, listed);
}

/// A code's row in `docs/findings.md`.
fn table_row(code: &Value) -> String {
    let cell = |key: &str| code[key].as_str().unwrap();
    format!(
        "| `{}` | {} | {} | {} |",
        cell("code"),
        cell("severity"),
        cell("meaning"),
        cell("affects")
    )
}

#[test]
fn sound_images_have_no_findings() {
    for name in ["disk", "fat12", "fat16", "fat32", "gpt"] {
        let run = line(&format!("check fixtures/{name}.img --strict --json")).ok();
        assert_eq!(run.json()["findings"], json!([]));
    }
}

#[test]
fn what_cannot_be_read_is_a_finding() {
    let cut = Image::from_bytes(&read_fixture("fat12.img")[..20_000]);

    assert_eq!(cut.run("check --json").exits(1).codes(), ["unreadable"]);
}

#[test]
fn a_cross_link_names_both_files() {
    let image = Image::new("fat12");
    redirect_long_file(&image, image.first_cluster("DEEP"));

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
    for cluster in UNUSED..UNUSED + 5 {
        image.link(cluster, END);
    }

    let codes = image.run("check --json").codes();
    assert_eq!(codes, ["chain-size-mismatch", "lost-clusters"]);
}

#[test]
fn many_of_one_kind_are_summed_up() {
    let image = Image::new("fat16");
    let first_unused = image.entry(b"\xE5LDPHO") + SLOT;
    for nth in 0..400 {
        let entry = dirent::new(format!("BAD*{nth}").as_bytes(), 0, 0);
        image.write(first_unused + nth * SLOT, &entry);
    }

    let report = image.run("check --json").json();
    assert_eq!(report["warnings"], 400);
    assert_eq!(items(&report["findings"]).len(), 21);
    assert_eq!(report["findings"][20]["count"], 380);

    assert_eq!(image.run("check --json --all").codes().len(), 400);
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

#[test]
fn totals_and_first_findings_do_not_depend_on_all() {
    let image = Image::new("fat16");
    let mut slot = image.entry(b"\xE5LDPHO");
    let mut add_file_of_one_byte = |name: String, cluster: u64| {
        slot += 32;
        image.write(slot, &[0; 32]);
        image.write(slot, format!("{name:11}").as_bytes());
        image.set(slot + 0x1A, 2, cluster);
        image.set(slot + 0x1C, 4, 1);
    };

    // Each A runs on into its B, which is one fault. Each C is too long by itself.
    for number in 0..30 {
        let first = 900 + 4 * number;
        add_file_of_one_byte(format!("A{number}"), first);
        add_file_of_one_byte(format!("B{number}"), first + 1);
        add_file_of_one_byte(format!("C{number}"), first + 2);
        for start in [first, first + 2] {
            image.link(start, start + 1);
            image.link(start + 1, END);
        }
    }

    let some = image.run("check --json").exits(1).json();
    let all = image.run("check --json --all").exits(1).json();
    assert_eq!(some["errors"], 60);
    assert_eq!(all["errors"], 60);
    assert_eq!(some["warnings"], all["warnings"]);

    for code in ["chain-cross-link", "chain-size-mismatch"] {
        let with_code = |report: &Value| -> Vec<Value> {
            let findings = report["findings"].as_array().unwrap().iter();
            let findings = findings.filter(|finding| finding["code"] == code);
            findings.cloned().collect()
        };
        let listed = with_code(&some);
        assert_eq!(listed[..20], with_code(&all)[..20]);
        assert_eq!(listed[20]["count"], 10);
    }
}
