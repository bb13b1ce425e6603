//! `diff` gives each change its kind, and misses none.

use std::fs;

use crate::support::*;

/// The kinds of difference between two images, sorted and each once.
fn kinds(first: &Image, second: &str, options: &str) -> Vec<String> {
    let run = first.run(&format!("diff {second} --json {options}"));
    let report = run.json();
    assert!(run.status < 2);
    assert_eq!(run.status == 0, report["identical"] == true);

    let mut kinds = column(&report["differences"], "kind");
    kinds.sort();
    kinds.dedup();
    kinds
}

/// A change that must show as this kind of difference, and no other.
struct Change {
    kind: &'static str,
    make: fn(&Image),
}

/// The kinds that `--content` looks at.
const CONTENT_KINDS: [&str; 3] = ["removed", "content", "name"];

const VOLUME_CHANGES: &[Change] = &[
    Change {
        kind: "removed",
        make: |image| image.write(image.entry("EMPTY"), &[dirent::DELETED]),
    },
    Change {
        kind: "content",
        make: |image| image.write(image.data("DEEP") + 600, b"!"),
    },
    Change {
        kind: "content",
        make: |image| image.set_size(image.entry("HELLO"), 12),
    },
    Change {
        kind: "name",
        make: |image| edit_hello(image, dirent::CASE, dirent::LOWER_CASE),
    },
    Change {
        kind: "attributes",
        make: |image| {
            edit_hello(
                image,
                dirent::ATTRIBUTES,
                dirent::ARCHIVE | dirent::READ_ONLY,
            )
        },
    },
    Change {
        kind: "timestamp",
        make: |image| edit_hello(image, dirent::WRITE_TIME, 1),
    },
    Change {
        kind: "order",
        make: |image| swap(image, image.entry("ONE"), image.entry("TWO"), SLOT),
    },
    Change {
        kind: "placement",
        make: swap_clusters,
    },
    Change {
        kind: "serial",
        make: |image| image.set_boot(image.extended(boot::SERIAL), &[0]),
    },
    Change {
        kind: "label",
        make: |image| image.write(image.root(), b"X"),
    },
    Change {
        kind: "geometry",
        make: |image| image.set_boot(boot::HEADS, &[99]),
    },
    Change {
        kind: "boot-code",
        make: |image| image.set_boot(IN_BOOT_CODE, &[0x90]),
    },
    Change {
        kind: "slack",
        make: |image| image.write(image.data("HELLO") + 100, b"!"),
    },
    Change {
        kind: "slack",
        make: |image| image.write(image.entry(b"\xE5LDPHO") + 1, b"!"),
    },
    Change {
        kind: "free-space",
        make: |image| image.write(image.cluster(UNUSED), b"!"),
    },
    Change {
        kind: "other",
        make: |image| image.set_boot(boot::OEM_NAME, b"!"),
    },
    Change {
        kind: "other",
        make: |image| image.link_in(1, UNUSED, END),
    },
];

// Bytes among the code of a boot sector and of an MBR.
const IN_BOOT_CODE: u64 = 0x100;
const IN_MBR_CODE: u64 = 0x10;

fn edit_hello(image: &Image, field: u64, byte: u8) {
    image.write(image.entry("HELLO") + field, &[byte]);
}

fn swap(image: &Image, first: u64, second: u64, len: u64) {
    let kept = image.read(first, len);
    image.write(first, &image.read(second, len));
    image.write(second, &kept);
}

/// Moves two files of one cluster each into the other's place.
fn swap_clusters(image: &Image) {
    swap(image, image.data("ONE"), image.data("TWO"), SECTOR);

    let field = |name: &str| image.entry(name) + dirent::CLUSTER_LOW;
    swap(image, field("ONE"), field("TWO"), 2);
}

#[test]
fn each_change_has_its_kind_and_no_other() {
    for name in WIDTHS {
        let original = Image::new(name);
        assert!(kinds(&original, &format!("fixtures/{name}.img"), "").is_empty());

        for Change { kind, make } in VOLUME_CHANGES {
            let changed = Image::new(name);
            make(&changed);

            assert_eq!(kinds(&original, changed.name(), ""), [*kind], "{name}");
            let in_content = !kinds(&original, changed.name(), "--content").is_empty();
            assert_eq!(in_content, CONTENT_KINDS.contains(kind), "{name} {kind}");
        }
    }
}

#[test]
fn changes_outside_the_volume_have_their_kinds() {
    let kinds_after = |name: &str, at: u64| {
        let changed = Image::new(name);
        changed.write(at, b"!");
        kinds(&Image::new(name), changed.name(), "")
    };

    assert_eq!(kinds_after("fat16", mbr::DISK_ID), ["partition"]);
    assert_eq!(kinds_after("fat16", IN_MBR_CODE), ["boot-code"]);
    assert_eq!(kinds_after("gpt", gpt::ENTRIES + gpt::NAME), ["partition"]);
}

#[test]
fn any_single_changed_byte_is_reported() {
    const CHANGES: usize = 70;

    let mut random = fastrand::Rng::with_seed(3);
    for name in ["fat12", "fat16", "fat32", "gpt"] {
        let original = Image::new(name);
        let changed = Image::new(name);
        let areas = [
            Area::new(0, 3 * SECTOR),
            Area::new(original.start, 8 * SECTOR),
            Area::new(original.fat(0), 256),
            Area::new(original.fat(1), 256),
            Area::new(original.root(), SECTOR),
            Area::new(original.cluster(2), 64 * SECTOR),
            Area::new(0, original.len()),
        ];

        for area in areas.iter().cycle().take(CHANGES) {
            let at = area.pick(&mut random);
            let byte = original.byte(at);
            changed.write(at, &[byte ^ random.u8(1..)]);

            let found = kinds(&original, changed.name(), "");
            assert!(!found.is_empty(), "{name}: byte {at}");
            changed.write(at, &[byte]);
        }
    }
}

#[test]
fn a_constant_shift_is_pointed_out() {
    const HOUR: u64 = 1 << 11;

    let changed = Image::new("fat12");
    for name in ["HELLO", "LOWER", "DEEP"] {
        let time = changed.entry(name) + dirent::WRITE_TIME;
        changed.set(time, 2, changed.get(time, 2) + 2 * HOUR);
    }

    line(&format!("diff fixtures/fat12.img {}", changed.name()))
        .exits(1)
        .prints("2h later in 3 entries: a time zone");
}

#[test]
fn the_same_files_on_another_width() {
    line("diff fixtures/fat12.img fixtures/gpt.img --content").ok();
    line("diff fixtures/fat12.img fixtures/fat32.img")
        .exits(1)
        .prints("the files hold the same bytes");
}

#[test]
fn against_the_directory_that_it_was_built_from() {
    let image = Image::new("fat32");
    let folder = tempfile::tempdir().unwrap();
    let host = folder.path().to_str().unwrap();
    let on_host = |path: &str| folder.path().join(path.trim_start_matches('/'));

    for (path, size) in all_files() {
        let path = on_host(&path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content(size)).unwrap();
    }
    assert!(kinds(&image, host, "").is_empty());

    fs::write(on_host("DIR/ONE"), "?").unwrap();
    fs::rename(on_host("DIR/TWO"), on_host("THREE")).unwrap();
    assert_eq!(kinds(&image, host, ""), ["added", "content", "removed"]);
}

#[test]
fn files_that_cannot_be_read_are_not_called_the_same() {
    let image = Image::new("fat12");
    image.link(image.first_cluster("DEEP") + 1, FREE);
    let itself = image.name();

    image
        .run(&format!("diff {itself} --content"))
        .exits(1)
        .says("deep.bin");
    image.run(&format!("diff {itself}")).ok();
}

#[test]
fn a_volume_that_cannot_be_opened_is_not_called_the_same() {
    let image = Image::new("fat16");
    image.write(fat16_layout::LOGICAL, &[0; SECTOR_LEN]);

    image
        .run(&format!("diff {} --content", image.name()))
        .exits(1)
        .says("not all is compared");
}

#[test]
fn a_bare_volume_is_compared_with_the_first_of_a_disk() {
    let diff = "diff fixtures/fat12.img fixtures/fat16.img --content";

    let report = line(&format!("{diff} --json")).exits(1).json();
    assert_eq!(column(&report["differences"], "path"), ["/LOGICAL.TXT"]);
    line(diff).prints("partition 6, /LOGICAL.TXT");
}

#[test]
fn a_partition_is_the_same_as_its_bare_copy() {
    let disk = Image::new("fat16");
    let part = Image::from_bytes(&disk.read(fat16_layout::LOGICAL, 1 << 20));

    part.run("diff fixtures/fat16.img -p 6")
        .ok()
        .prints("byte for byte");
    part.run("diff fixtures/fat16.img -p 1").exits(1);
}

#[test]
fn a_name_that_mtools_stored_is_the_name_on_the_host() {
    let image = Image::new("fat12");
    let folder = tempfile::tempdir().unwrap();
    let host = folder.path().to_str().unwrap();
    image.run(&format!("extract / -o {host}")).ok();
    assert!(kinds(&image, host, "").is_empty());

    let on_host = |name: &str| folder.path().join(name);
    image.write(image.entry("LOWER"), b"N\x9DGLE");
    fs::rename(on_host("lower.txt"), on_host("nøgle.txt")).unwrap();
    assert!(kinds(&image, host, "").is_empty());

    // In two steps, since some hosts ignore a change of case alone.
    fs::rename(on_host("nøgle.txt"), on_host("between")).unwrap();
    fs::rename(on_host("between"), on_host("nØgle.txt")).unwrap();
    assert_eq!(kinds(&image, host, ""), ["added", "removed"]);
}

#[test]
fn a_name_that_mtools_stored_pairs_with_a_long_name_on_either_side() {
    let short = Image::new("fat12");
    let entry = short.entry("ALONG");
    for slot in [entry - 2 * SLOT, entry - SLOT] {
        short.write(slot, &[dirent::DELETED]);
    }
    short.write(entry, b"\x9DL      TXT");

    let long = Image::new("fat12");
    let name: Vec<_> = "ØL.TXT\0"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let (first_five, rest) = name.split_at(10);
    long.write(entry - 2 * SLOT, &[dirent::DELETED]);
    long.write(entry - SLOT, &[0x41]);
    long.write(entry - SLOT + 1, first_five);
    long.write(entry - SLOT + 14, rest);

    assert!(kinds(&short, long.name(), "--content").is_empty());
    assert!(kinds(&long, short.name(), "--content").is_empty());
}

#[test]
fn files_that_are_in_doubt_are_not_called_the_same() {
    let same_as_itself = |image: &Image| image.run(&format!("diff {} --content", image.name()));

    let crossed = Image::new("fat12");
    crossed.set_cluster(crossed.entry("TWO"), crossed.first_cluster("ONE"));
    let run = same_as_itself(&crossed).exits(1).prints("in doubt");
    run.says("has another owner too");

    let two_chains = Image::new("fat12");
    two_chains.reorder_in(1, two_chains.first_cluster("DEEP"));
    let run = same_as_itself(&two_chains).exits(1).prints("in doubt");
    run.says("FAT 2 gives another chain");
}

#[test]
fn a_change_to_a_backup_is_told_even_if_it_reads_like_the_primarys() {
    const IN_BOOT_CODE: u64 = 0x100;

    let changed = Image::new("fat32");
    let told = || {
        let run = changed.run("diff fixtures/fat32.img --json");
        items(&run.json()["differences"]).len()
    };

    changed.set_boot(IN_BOOT_CODE, b"!");
    assert_eq!(told(), 1);
    changed.write(changed.start + boot::BACKUP + IN_BOOT_CODE, b"?");
    assert_eq!(told(), 2);
}
