//! exFAT, through every command.

use std::process::Stdio;

use serde_json::json;

use crate::support::*;

/// Where the file entry is of the set whose name starts so.
fn set_of(image: &Image, name: &str) -> u64 {
    let (heap, wanted) = (
        cluster(image, 2),
        name.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    heap + 32
        * image
            .read(heap, 1 << 16)
            .chunks(32)
            .position(|slot| slot[0] & 0x7F == 0x41 && slot[2..].starts_with(&wanted))
            .unwrap() as u64
        - 64
}

fn cluster(image: &Image, number: u64) -> u64 {
    (image.get(88, 4) + ((number - 2) << image.get(109, 1))) << image.get(108, 1)
}

fn first_cluster(image: &Image, path: &str) -> u64 {
    image.run(&format!("stat '{path}' --json")).json()["first_cluster"]
        .as_u64()
        .unwrap()
}

/// Changes a set of three adjacent slots, and mends its checksum.
fn edit(image: &Image, set: u64, at: u64, width: usize, value: u64) {
    image.set(set + at, width, value);
    image.mend_set(set);
}

fn link(image: &Image, cluster: u64, value: u64) {
    image.set(image.get(80, 4) * 512 + cluster * 4, 4, value);
}

#[test]
fn every_file_and_every_command() {
    let (image, folder) = (Image::new("exfat"), tempfile::tempdir().unwrap());
    image.run("diff fixtures/fat32.img --content").ok();
    assert_eq!(
        image.run("cat 'GRÜßE 日本語.TXT'").ok().stdout,
        content(700)
    );
    let volume = &image.run("info --json").ok().json()["volumes"][0];
    assert_eq!(
        json!([volume["fs_type"], volume["label"], volume["findings"]]),
        json!(["exFAT", "SD card", []])
    );
    assert_eq!(
        image.run("check --strict --json").ok().json()["findings"],
        json!([])
    );
    assert_eq!(
        image.run("stat hello.txt --json").ok().json()["modified"],
        "2024-05-17T12:34:57+05:45"
    );
    image.run("chain ALONG").exits(1);
    image
        .run("chain 'a long file name.txt'")
        .ok()
        .prints("no FAT chain")
        .prints("10 clusters");
    assert_eq!(
        image.run("chain DIR/fragmented.bin --json").ok().json()["fragments"],
        3
    );
    image
        .run("explain DIR/fragmented.bin")
        .ok()
        .prints("ClusterHeapOffset")
        .prints("NameHash")
        .prints("where it jumps");
    assert_eq!(
        image
            .run(&format!(
                "whatis cluster:{} --json",
                first_cluster(&image, "DIR/SUB/deep.bin") + 2
            ))
            .json()["file_offset"],
        1024
    );
    assert_eq!(
        image.run("map --json").ok().json()["volumes"][0]["counts"]["free"],
        volume["free_clusters"]
    );
    image
        .run(&format!("extract -o {}", folder.path().display()))
        .ok();
    image.run(&format!("diff {}", folder.path().display())).ok();
    let modified = std::fs::metadata(folder.path().join("HELLO.TXT"))
        .unwrap()
        .modified()
        .unwrap();
    assert_eq!(
        modified
            .duration_since(std::time::UNIX_EPOCH)
            .unwrap()
            .as_secs(),
        1_715_949_297 - 20_700
    );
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
        assert!(
            column(
                &image.run(&format!("hexdump {place} --json")).ok().json()["fields"],
                "name"
            )
            .contains(&field.to_owned()),
            "{place}"
        );
    }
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
    assert_eq!(
        image.run("cat --deleted 'Deleted report.txt'").ok().stdout,
        content(2500)
    );
    assert_eq!(
        image
            .run("cat --deleted 'Old photos/First picture.dat'")
            .ok()
            .stdout,
        content(1500)
    );
    let dir = first_cluster(&image, "DIR");
    let slots = image.run("stat DIR --json").json()["slots"].clone();
    column(&slots, "offset")
        .iter()
        .for_each(|slot| image.write(slot.parse().unwrap(), &[0x7F; 32]));
    image.write(0, &[0; 512]);
    let scan = image.run("scan --json").ok().json();
    assert_eq!(
        json!([
            column(&scan["volumes"], "offset"),
            column(&scan["directories"], "cluster")
        ]),
        json!([["0"], [dir.to_string()]])
    );
    image
        .run(&format!("ls -R cluster:{dir}"))
        .ok()
        .prints("deep.bin");
}

#[test]
fn bytes_past_the_valid_length_are_zeros() {
    let image = Image::new("exfat");
    edit(&image, set_of(&image, "lower"), 32 + 8, 8, 100);
    assert_eq!(
        image.run("cat lower.txt").ok().stdout,
        [&content(512)[..100], &[0; 412]].concat()
    );
}

#[test]
fn a_file_over_four_gib_with_the_largest_sectors_and_clusters() {
    let (image, size) = (Image::new("exfat-large"), (4u64 << 30) + 5);
    assert_eq!(image.run("cat hello.txt").ok().stdout, content(13));
    let set = image.run("stat hello.txt --json").json()["entry_offset"]
        .as_u64()
        .unwrap();
    edit(&image, set, 32 + 24, 8, size);
    assert_eq!(
        image.run("chain hello.txt --json").ok().json()["clusters"],
        129
    );
    let mut cat = command()
        .args(["cat", image.name(), "hello.txt"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    assert_eq!(
        std::io::copy(&mut cat.stdout.take().unwrap(), &mut std::io::sink()).unwrap(),
        size
    );
    assert!(cat.wait().unwrap().success());
}

type Fault = (&'static str, fn(&Image));

const FAULTS: &[Fault] = &[
    ("boot-checksum", |image| {
        image.write(100, &[!image.read(100, 1)[0]])
    }),
    ("boot-field", |image| image.write(108, &[3])),
    ("boot-backup-differs", |image| {
        image.write(12 * 512 + 300, &[1])
    }),
    ("dirty", |image| image.write(106, &[2])),
    ("image-truncated", |image| image.cut(3 << 20)),
    ("entry-checksum", |image| {
        image.write(set_of(image, "HELLO") + 4, &[0x21])
    }),
    ("entry-set", |image| {
        edit(image, set_of(image, "HELLO"), 1, 1, 9)
    }),
    ("entry-set", |image| {
        image.write(set_of(image, "HELLO"), &[0x05])
    }),
    ("name-hash", |image| {
        edit(image, set_of(image, "HELLO"), 32 + 4, 2, 7)
    }),
    ("valid-length", |image| {
        edit(image, set_of(image, "HELLO"), 32 + 8, 8, 14)
    }),
    ("bitmap", |image| {
        let bit = first_cluster(image, "HELLO.TXT") - 2;
        let at = cluster(image, 2) + bit / 8;
        image.set(at, 1, image.get(at, 1) & !(1 << (bit % 8)))
    }),
    ("lost-clusters", |image| {
        image.write(cluster(image, 2) + 100, &[1])
    }),
    ("upcase-table", |image| {
        image.write(cluster(image, 6), &[1, 2, 3])
    }),
    ("chain-loop", |image| {
        link(
            image,
            first_cluster(image, "DIR/fragmented.bin") + 1,
            first_cluster(image, "DIR/fragmented.bin"),
        )
    }),
    ("chain-broken", |image| {
        edit(image, set_of(image, "HELLO"), 32 + 20, 4, 1 << 20)
    }),
    ("chain-cross-link", |image| {
        edit(
            image,
            set_of(image, "HELLO"),
            32 + 20,
            4,
            first_cluster(image, "lower.txt"),
        )
    }),
    ("chain-size-mismatch", |image| {
        link(
            image,
            first_cluster(image, "DIR/fragmented.bin") + 1,
            0xFFFF_FFFF,
        )
    }),
    ("directory-loop", |image| {
        edit(
            image,
            set_of(image, "SUB"),
            32 + 20,
            4,
            first_cluster(image, "DIR"),
        )
    }),
    ("bad-timestamp", |image| {
        edit(image, set_of(image, "HELLO"), 14, 2, 0x59BF)
    }),
];

#[test]
fn each_fault_gives_its_finding_and_no_other() {
    for (code, damage) in FAULTS {
        let image = Image::new("exfat");
        damage(&image);
        let run = image.run("check --strict --json");
        assert_eq!(
            column(&run.json()["findings"], "code"),
            [*code],
            "{}",
            run.text()
        );
        run.exits(1);
    }
}

#[test]
fn a_bad_set_is_skipped_and_its_neighbours_listed() {
    let image = Image::new("exfat");
    image.write(set_of(&image, "HELLO") + 1, &[0xFF]);
    assert_eq!(
        image.run("ls -R --json").exits(1).says("is skipped").json()["files"],
        20
    );
    image.run("cat hello.txt").exits(1).says("is skipped");
}

#[test]
fn diff_gives_changes_their_kinds() {
    for (kind, at, value) in [("timestamp", 12, 1), ("attributes", 4, 0x21)] {
        let image = Image::new("exfat");
        edit(&image, set_of(&image, "HELLO"), at, 1, value);
        assert_eq!(
            column(
                &image.run("diff fixtures/exfat.img --json").exits(1).json()["differences"],
                "kind"
            ),
            [kind]
        );
    }
}

#[test]
fn a_directory_of_no_length_is_not_empty() {
    let image = Image::new("exfat");
    edit(&image, set_of(&image, "SUB"), 32 + 24, 8, 0);
    image.run("ls -R").exits(1).says("ValidDataLength");
}

#[test]
fn files_from_before_a_format_must_bear_the_cluster_size_out() {
    let image = Image::new("exfat");
    let (sub, deep) = (
        first_cluster(&image, "DIR/SUB"),
        first_cluster(&image, "DIR/SUB/deep.bin"),
    );
    let entry = set_of(&image, "deep.bin");
    image.write(set_of(&image, "SUB"), &[0x7F; 96]);
    // As after a format, no cluster of the file is marked as used.
    image.write(cluster(&image, 2), &[0; 512]);
    assert_eq!(
        image.run(&format!("cat entry:{entry}")).ok().stdout,
        content(3000)
    );
    image.write(cluster(&image, deep), &[b'x'; 3072]);
    edit(&image, entry, 32 + 24, 8, 3072);
    edit(&image, entry, 32 + 8, 8, 3072);
    image
        .run(&format!("ls cluster:{sub}"))
        .prints("had this cluster size");
}

#[test]
fn a_name_that_goes_on_after_its_length_is_flagged() {
    let image = Image::new("exfat");
    edit(&image, set_of(&image, "DIR"), 64 + 8, 2, 0x41);
    assert_eq!(
        column(&image.run("check --json").ok().json()["findings"], "code"),
        ["long-name"]
    );
}
