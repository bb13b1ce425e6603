//! exFAT, through every command.

use std::io;
use std::process::Stdio;
use std::time::UNIX_EPOCH;

use serde_json::json;

use crate::directories::{assert_only_the_sector_is_lost, garbage, sectors_of};
use crate::support::*;

const HEAP_START: u64 = 2;
/// The first cluster of the fixture's allocation bitmap.
const BITMAP: u64 = 2;
/// One of the clusters of its up-case table.
const IN_UPCASE_TABLE: u64 = 6;
const END_OF_CHAIN: u64 = 0xFFFF_FFFF;

// In the first byte of a slot.
const IN_USE: u8 = 0x80;
const FILE_SLOT: u8 = 0x05;
const NAME_SLOT: u8 = 0x41;
/// Not in use, and of no type that a reader knows.
const JUNK: u8 = 0x7F;

const READ_ONLY_ARCHIVE: u8 = dirent::READ_ONLY | dirent::ARCHIVE;

/// Where the file entry is of the set whose name starts so.
fn set_of(image: &Image, name: &str) -> u64 {
    const SEARCHED_BYTES: u64 = 64 << 10;

    let wanted: Vec<u8> = name.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let is_wanted = |slot: &[u8]| slot[0] & !IN_USE == NAME_SLOT && slot[2..].starts_with(&wanted);

    let heap = cluster(image, HEAP_START);
    let index = image
        .read(heap, SEARCHED_BYTES)
        .chunks(SLOT.try_into().unwrap())
        .position(is_wanted)
        .unwrap();
    heap + SLOT * index as u64 - exfat_set::NAME_SLOT
}

/// Where a cluster starts.
fn cluster(image: &Image, number: u64) -> u64 {
    let heap_sector = image.get(exfat_boot::HEAP_OFFSET, 4);
    let cluster_shift = image.get(exfat_boot::CLUSTER_SHIFT, 1);
    let sector_shift = image.get(exfat_boot::SECTOR_SHIFT, 1);

    let sector = heap_sector + ((number - HEAP_START) << cluster_shift);
    sector << sector_shift
}

fn first_cluster(image: &Image, path: &str) -> u64 {
    let stat = image.run(&format!("stat '{path}' --json")).json();
    integer(&stat["first_cluster"])
}

/// Changes a field in the set of three adjacent slots with this name, and mends its checksum.
fn edit(image: &Image, name: &str, field: u64, width: usize, value: u64) {
    let set = set_of(image, name);
    image.set(set + field, width, value);
    image.mend_set(set);
}

fn set_cluster(image: &Image, name: &str, cluster: u64) {
    edit(image, name, exfat_set::FIRST_CLUSTER, 4, cluster);
}

fn link(image: &Image, cluster: u64, value: u64) {
    let fat = image.get(exfat_boot::FAT_OFFSET, 4) * SECTOR;
    image.set(fat + cluster * 4, 4, value);
}

#[test]
fn every_file_and_the_volume_are_read() {
    let image = Image::new("exfat");

    image.run("diff fixtures/fat32.img --content").ok();
    image
        .run("cat 'GRÜßE 日本語.TXT'")
        .ok()
        .gives(&content(700));
    let stat = image.run("stat hello.txt --json").ok().json();
    assert_eq!(stat["modified"], "2024-05-17T12:34:57+05:45");

    let volume = &image.run("info --json").ok().json()["volumes"][0];
    assert_eq!(volume["fs_type"], "exFAT");
    assert_eq!(volume["label"], "SD card");
    assert_eq!(volume["findings"], json!([]));

    let report = image.run("check --strict --json").ok().json();
    assert_eq!(report["findings"], json!([]));
    let map = image.run("map --json").ok().json();
    assert_eq!(map["volumes"][0]["counts"]["free"], volume["free_clusters"]);
}

#[test]
fn clusters_are_followed_with_and_without_a_chain() {
    let image = Image::new("exfat");

    image.run("chain ALONG").exits(1);
    image
        .run("chain 'a long file name.txt'")
        .ok()
        .prints("no FAT chain")
        .prints("10 clusters");

    let chain = image.run("chain DIR/fragmented.bin --json").ok().json();
    assert_eq!(chain["fragments"], 3);
    image
        .run("explain DIR/fragmented.bin")
        .ok()
        .prints("ClusterHeapOffset")
        .prints("NameHash")
        .prints("where it jumps");

    let third = first_cluster(&image, "DIR/SUB/deep.bin") + 2;
    let answer = image.run(&format!("whatis cluster:{third} --json")).json();
    assert_eq!(answer["file_offset"], 1024);
}

#[test]
fn extracted_times_keep_their_zone() {
    // The fixture's 2024-05-17 12:34:57, if that were UTC.
    const STORED_TIME: u64 = 1_715_949_297;
    const ZONE: u64 = (5 * 60 + 45) * 60;

    let image = Image::new("exfat");
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().display();

    image.run(&format!("extract -o {out}")).ok();

    image.run(&format!("diff {out}")).ok();
    let metadata = std::fs::metadata(folder.path().join("HELLO.TXT")).unwrap();
    let modified = metadata.modified().unwrap().duration_since(UNIX_EPOCH);
    assert_eq!(modified.unwrap().as_secs(), STORED_TIME - ZONE);
}

#[test]
fn hexdump_knows_each_structure_by_position() {
    let image = Image::new("exfat");

    for (place, field) in [
        ("0", "ClusterCount"),
        ("1", "ExtendedBootSignature"),
        ("9", "ParametersGuid"),
        ("11", "BootChecksum"),
        ("backup-boot", "FatOffset"),
        ("fat", "FAT[0x2]"),
        ("cluster:2", "AllocationBitmap"),
        ("cluster:4", "UpcaseTable"),
        ("root", "TableChecksum"),
        ("/DIR", "NameHash"),
    ] {
        let dump = image.run(&format!("hexdump {place} --json")).ok().json();
        let names = column(&dump["fields"], "name");
        assert!(names.iter().any(|name| name == field), "{place}");
    }
}

#[test]
fn no_profile_boots_it() {
    let image = Image::new("exfat");

    for profile in ["am335x", "uefi", "raspberry-pi"] {
        image
            .run(&format!("check --profile {profile}"))
            .exits(1)
            .prints("does not read exFAT");
    }
}

#[test]
fn deleted_files_and_lost_directories() {
    let image = Image::new("exfat");
    image
        .run("cat --deleted 'Deleted report.txt'")
        .ok()
        .gives(&content(2500));
    image
        .run("cat --deleted 'Old photos/First picture.dat'")
        .ok()
        .gives(&content(1500));

    let dir = first_cluster(&image, "DIR");
    let stat = image.run("stat DIR --json").json();
    for slot in items(&stat["slots"]) {
        wipe_slots(&image, integer(&slot["offset"]), 1);
    }
    image.write(0, &[0; SECTOR_LEN]);

    let scan = image.run("scan --json").ok().json();
    assert_eq!(column(&scan["volumes"], "offset"), ["0"]);
    assert_eq!(column(&scan["directories"], "cluster"), [dir.to_string()]);
    image
        .run(&format!("ls -R cluster:{dir}"))
        .ok()
        .prints("deep.bin");
}

fn wipe_slots(image: &Image, first: u64, count: u64) {
    let len = usize::try_from(count * SLOT).unwrap();
    image.write(first, &vec![JUNK; len]);
}

#[test]
fn bytes_past_the_valid_length_are_zeros() {
    let image = Image::new("exfat");
    edit(&image, "lower", exfat_set::VALID_LENGTH, 8, 100);

    let mut due = content(512);
    due[100..].fill(0);
    image.run("cat lower.txt").ok().gives(&due);
}

#[test]
fn a_file_over_four_gib_with_the_largest_sectors_and_clusters() {
    const SIZE: u64 = (4 << 30) + 5;

    let image = Image::new("exfat-large");
    image.run("cat hello.txt").ok().gives(&content(13));

    let set = integer(&image.run("stat hello.txt --json").json()["entry_offset"]);
    image.set(set + exfat_set::LENGTH, 8, SIZE);
    image.mend_set(set);
    let chain = image.run("chain hello.txt --json").ok().json();
    assert_eq!(chain["clusters"], 129);

    // The output is too long to keep, so it is only counted.
    let mut cat = command()
        .args(["cat", image.name(), "hello.txt"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut output = cat.stdout.take().unwrap();
    assert_eq!(io::copy(&mut output, &mut io::sink()).unwrap(), SIZE);
    assert!(cat.wait().unwrap().success());
}

/// Damage that must give one finding with this code.
struct Fault {
    code: &'static str,
    damage: fn(&Image),
}

const FAULTS: &[Fault] = &[
    Fault {
        code: "boot-checksum",
        damage: |image| image.write(exfat_boot::SERIAL, &[!image.byte(exfat_boot::SERIAL)]),
    },
    Fault {
        code: "boot-field",
        damage: |image| image.write(exfat_boot::SECTOR_SHIFT, &[3]),
    },
    Fault {
        code: "boot-backup-differs",
        damage: |image| image.write(exfat_boot::BACKUP + 300, &[1]),
    },
    Fault {
        code: "dirty",
        damage: |image| image.write(exfat_boot::FLAGS, &[exfat_boot::DIRTY]),
    },
    Fault {
        code: "image-truncated",
        damage: |image| image.cut(3 << 20),
    },
    Fault {
        code: "entry-checksum",
        damage: |image| {
            let attributes = set_of(image, "HELLO") + exfat_set::ATTRIBUTES;
            image.write(attributes, &[READ_ONLY_ARCHIVE]);
        },
    },
    Fault {
        code: "entry-set",
        damage: |image| edit(image, "HELLO", exfat_set::SECONDARY_COUNT, 1, 9),
    },
    Fault {
        code: "entry-set",
        damage: |image| image.write(set_of(image, "HELLO"), &[FILE_SLOT]),
    },
    Fault {
        code: "name-hash",
        damage: |image| edit(image, "HELLO", exfat_set::NAME_HASH, 2, 7),
    },
    Fault {
        code: "valid-length",
        damage: |image| edit(image, "HELLO", exfat_set::VALID_LENGTH, 8, 14),
    },
    Fault {
        code: "bitmap",
        damage: |image| {
            let bit = first_cluster(image, "HELLO.TXT") - HEAP_START;
            let at = cluster(image, BITMAP) + bit / 8;
            image.write(at, &[image.byte(at) & !(1 << (bit % 8))]);
        },
    },
    Fault {
        code: "lost-clusters",
        damage: |image| image.write(cluster(image, BITMAP) + 100, &[1]),
    },
    Fault {
        code: "upcase-table",
        damage: |image| image.write(cluster(image, IN_UPCASE_TABLE), &[1, 2, 3]),
    },
    Fault {
        code: "chain-loop",
        damage: |image| {
            let first = first_cluster(image, "DIR/fragmented.bin");
            link(image, first + 1, first);
        },
    },
    Fault {
        code: "chain-broken",
        damage: |image| set_cluster(image, "HELLO", 1 << 20),
    },
    Fault {
        code: "chain-cross-link",
        damage: |image| set_cluster(image, "HELLO", first_cluster(image, "lower.txt")),
    },
    Fault {
        code: "chain-size-mismatch",
        damage: |image| {
            let first = first_cluster(image, "DIR/fragmented.bin");
            link(image, first + 1, END_OF_CHAIN);
        },
    },
    Fault {
        code: "directory-loop",
        damage: |image| set_cluster(image, "SUB", first_cluster(image, "DIR")),
    },
    Fault {
        code: "bad-timestamp",
        damage: |image| {
            edit(
                image,
                "HELLO",
                exfat_set::WRITE_DATE,
                2,
                dirent::IMPOSSIBLE_DATE,
            )
        },
    },
];

#[test]
fn each_fault_gives_its_finding_and_no_other() {
    for fault in FAULTS {
        let image = Image::new("exfat");
        (fault.damage)(&image);

        let run = image.run("check --strict --json");
        assert_eq!(run.codes(), [fault.code], "{}", run.text());
        run.exits(1);
    }
}

#[test]
fn a_bad_set_is_skipped_and_its_neighbours_listed() {
    let image = Image::new("exfat");
    let set = set_of(&image, "HELLO");
    image.write(set + exfat_set::SECONDARY_COUNT, &[0xFF]);

    let listing = image.run("ls -R --json").exits(1).says("is skipped").json();
    assert_eq!(listing["files"], 20);
    image.run("cat hello.txt").exits(1).says("is skipped");
}

#[test]
fn diff_gives_changes_their_kinds() {
    let kinds_after = |field: u64, byte: u8| {
        let image = Image::new("exfat");
        edit(&image, "HELLO", field, 1, byte.into());
        let report = image.run("diff fixtures/exfat.img --json").exits(1).json();
        column(&report["differences"], "kind")
    };

    assert_eq!(kinds_after(exfat_set::WRITE_TIME, 1), ["timestamp"]);
    assert_eq!(
        kinds_after(exfat_set::ATTRIBUTES, READ_ONLY_ARCHIVE),
        ["attributes"]
    );
}

#[test]
fn a_directory_of_no_length_is_not_empty() {
    let image = Image::new("exfat");
    edit(&image, "SUB", exfat_set::LENGTH, 8, 0);

    image.run("ls -R").exits(1).says("ValidDataLength");
}

#[test]
fn files_from_before_a_format_must_bear_the_cluster_size_out() {
    let image = Image::new("exfat");
    let sub = first_cluster(&image, "DIR/SUB");
    let deep = first_cluster(&image, "DIR/SUB/deep.bin");
    let entry = set_of(&image, "deep.bin");

    // As after a format, nothing leads to the file and none of its clusters is marked as used.
    wipe_slots(&image, set_of(&image, "SUB"), exfat_set::SLOTS);
    image.write(cluster(&image, BITMAP), &[0; SECTOR_LEN]);
    image
        .run(&format!("cat entry:{entry}"))
        .ok()
        .gives(&content(3000));

    // A file that fills its last cluster has no end that would show the clusters' size.
    image.write(cluster(&image, deep), &[b'x'; 6 * SECTOR_LEN]);
    edit(&image, "deep.bin", exfat_set::LENGTH, 8, 6 * SECTOR);
    edit(&image, "deep.bin", exfat_set::VALID_LENGTH, 8, 6 * SECTOR);
    image
        .run(&format!("ls cluster:{sub}"))
        .prints("had this cluster size");
}

#[test]
fn a_name_that_goes_on_after_its_length_is_flagged() {
    let image = Image::new("exfat");
    let fourth_unit = exfat_set::NAME + 3 * 2;
    edit(&image, "DIR", fourth_unit, 2, b'A'.into());

    assert_eq!(image.run("check --json").ok().codes(), ["long-name"]);
}

#[test]
fn garbage_in_any_sector_is_one_finding_and_no_file() {
    let image = Image::new("exfat");

    for path in ["/", "/MANY"] {
        let sectors = sectors_of(&image, path);
        assert!(sectors.len() > 1);
        for garbage in garbage() {
            for &sector in &sectors {
                assert_only_the_sector_is_lost(&image, path, sector, &garbage);
            }
        }
    }
}

#[test]
fn garbage_in_a_sector_of_4096_bytes_is_one_sector() {
    let image = Image::new("exfat-large");
    let set = integer(&image.run("stat hello.txt --json").json()["entry_offset"]);
    image.write(set / 4096 * 4096, &[0xFF; 4096]);

    let run = image.run("check --json").exits(1).prints("1 sector from");
    assert_eq!(run.codes(), ["directory-overwritten"]);
}

/// A cluster that is free on the fixture, like those after it.
const SPARE: u64 = 1002;

/// The first slot of a directory that is not in use.
fn free_slot(image: &Image, path: &str) -> u64 {
    let slots_of = |sector: u64| (0..SECTOR / SLOT).map(move |nth| sector + nth * SLOT);
    let mut slots = sectors_of(image, path).into_iter().flat_map(slots_of);
    slots.find(|&slot| image.byte(slot) & IN_USE == 0).unwrap()
}

/// Appends the root's first slot of this type to the root.
fn repeat_in_root(image: &Image, entry_type: u8) {
    let root = sectors_of(image, "/")[0];
    let mut slots = (0..).map(|nth| image.read(root + nth * SLOT, SLOT));
    let slot = slots.find(|slot| slot[0] == entry_type).unwrap();
    image.write(free_slot(image, "/"), &slot);
}

/// Appends a set of one slot, with these bytes after its checksum.
fn add_primary(image: &Image, path: &str, entry_type: u8, rest: &[u8]) -> u64 {
    let at = free_slot(image, path);
    image.write(at, &[&[entry_type, 0, 0, 0], rest].concat());
    image.mend_slots(at, 1);
    at
}

/// Adds a slot to the set of `/DIR/SUB/deep.bin`, which is the last in its directory.
fn add_secondary(image: &Image, slot: &[u8]) {
    let set = set_of(image, "deep.bin");
    image.write(set + exfat_set::SLOTS * SLOT, slot);
    image.write(set + exfat_set::SECONDARY_COUNT, &[3]);
    image.mend_slots(set, exfat_set::SLOTS + 1);
}

/// The fields from FirstCluster on, for two clusters from `first`.
fn two_clusters(first: u64) -> Vec<u8> {
    [&first.to_le_bytes()[..4], &(2 * SECTOR).to_le_bytes()].concat()
}

fn vendor_allocation(first: u64) -> Vec<u8> {
    [b"\xE1\x03sixteen bytes id\0\0", &two_clusters(first)[..]].concat()
}

fn set_label(image: &Image, label: &str) {
    let units = label.encode_utf16().flat_map(u16::to_le_bytes);
    let mut slot = vec![0x83, label.len().try_into().unwrap()];
    slot.extend(units);
    image.write(sectors_of(image, "/")[0], &slot);
}

#[test]
fn benign_entries_own_their_clusters() {
    let image = Image::new("exfat");
    add_secondary(&image, &vendor_allocation(SPARE));
    let fields = [&[0x03; 1][..], &[0; 15], &two_clusters(SPARE + 2)].concat();
    add_primary(&image, "/DIR/SUB", 0xA5, &fields);
    image.write(cluster(&image, BITMAP) + (SPARE - HEAP_START) / 8, &[0x0F]);

    assert!(image.run("check --json").ok().codes().is_empty());
    assert_eq!(image.run("ls /DIR/SUB --json").ok().json()["files"], 1);
    image
        .run("cat /DIR/SUB/deep.bin")
        .ok()
        .gives(&content(3000));
    for (owned, owner) in [(SPARE + 1, "$VENDOR"), (SPARE + 3, "$TYPE_A5")] {
        let whatis = image.run(&format!("whatis cluster:{owned}"));
        whatis.ok().prints(&format!("/DIR/SUB/{owner}"));
    }
    let map = image.run("map --json").ok().json();
    assert_eq!(map["volumes"][0]["counts"]["lost"], 0);
}

#[test]
fn a_label_of_fifteen_characters_is_read_and_noted() {
    let image = Image::new("exfat");
    set_label(&image, "Fifteen letters");

    let info = image.run("info --json").ok().json();
    assert_eq!(info["volumes"][0]["label"], "Fifteen letters");
    image.run("ls").ok();
    assert_eq!(
        image.run("check --strict --json").ok().codes(),
        ["entry-unusual"]
    );
}

const GUID: &[u8] = b"\0\0sixteen bytes id";
const CREATE_ZONE: u64 = 22;
const WRITE_CENTIS: u64 = 21;
const STREAM_FLAGS: u64 = SLOT + 1;

const BREACHES: &[Fault] = &[
    Fault {
        code: "remnant-entries",
        damage: |image| image.write(free_slot(image, "/DIR/SUB") + 2 * SLOT, &[JUNK; 9]),
    },
    Fault {
        code: "bitmap",
        damage: |image| add_secondary(image, &vendor_allocation(SPARE)),
    },
    Fault {
        code: "chain-cross-link",
        damage: |image| add_secondary(image, &vendor_allocation(BITMAP)),
    },
    Fault {
        code: "entry-set",
        damage: |image| add_secondary(image, &[0xC2]),
    },
    Fault {
        code: "entry-set",
        damage: |image| image.write(free_slot(image, "/"), &[IN_USE]),
    },
    Fault {
        code: "duplicate-entry",
        damage: |image| repeat_in_root(image, 0x81),
    },
    Fault {
        code: "duplicate-entry",
        damage: |image| repeat_in_root(image, 0x82),
    },
    Fault {
        code: "duplicate-entry",
        damage: |image| repeat_in_root(image, 0x83),
    },
    Fault {
        code: "duplicate-entry",
        damage: |image| {
            add_primary(image, "/", 0xA0, GUID);
            add_primary(image, "/", 0xA0, GUID);
        },
    },
    Fault {
        code: "odd-entry",
        damage: |image| image.write(add_primary(image, "/", 0xA0, GUID) + 6, b"X"),
    },
    Fault {
        code: "entry-unusual",
        damage: |image| _ = add_primary(image, "/DIR/SUB", 0xA0, GUID),
    },
    Fault {
        code: "valid-length",
        damage: |image| edit(image, "SUB", exfat_set::VALID_LENGTH, 8, 0),
    },
    Fault {
        code: "chain-size-mismatch",
        damage: |image| set_cluster(image, "HELLO", 0),
    },
    Fault {
        code: "odd-entry",
        damage: |image| edit(image, "HELLO", STREAM_FLAGS, 1, 0x02),
    },
    Fault {
        code: "bad-timestamp",
        damage: |image| edit(image, "HELLO", WRITE_CENTIS, 1, 200),
    },
    Fault {
        code: "entry-unusual",
        damage: |image| edit(image, "HELLO", CREATE_ZONE, 1, 4),
    },
    Fault {
        code: "entry-unusual",
        damage: |image| edit(image, "HELLO", exfat_set::ATTRIBUTES, 2, 0x120),
    },
    Fault {
        code: "entry-unusual",
        damage: |image| set_label(image, "a:b"),
    },
];

#[test]
fn each_breach_of_an_entrys_rules_is_one_finding() {
    for (nth, breach) in BREACHES.iter().enumerate() {
        let image = Image::new("exfat");
        (breach.damage)(&image);

        let run = image.run("check --json");
        assert_eq!(run.codes(), [breach.code], "{nth}: {}", run.text());
    }
}

#[test]
fn a_directory_is_not_its_own_other_owner() {
    let image = Image::new("exfat");
    let place = |name, first, clusters: u64| {
        set_cluster(&image, name, first);
        edit(&image, name, STREAM_FLAGS, 1, 0x03);
        edit(&image, name, exfat_set::LENGTH, 8, clusters * SECTOR);
        edit(&image, name, exfat_set::VALID_LENGTH, 8, clusters * SECTOR);
    };

    // DIR runs over a file, and then over MANY.
    place("HELLO", SPARE + 1, 1);
    place("DIR", SPARE, 3);
    place("MANY", SPARE + 2, 1);

    image
        .run("check")
        .prints("also belongs to /HELLO.TXT")
        .prints("has another owner");
}
