//! Each number of the worked example.

#[expect(dead_code, reason = "its `main` is for the example")]
#[path = "../../fixtures/example_disk/main.rs"]
mod generator;

use serde_json::json;

use crate::support::*;

#[test]
fn the_generator_gives_the_fixture_byte_for_byte() {
    let stored = read_fixture("disk.img");

    assert!(stored == generator::sparse_image());
    assert!(stored.len() < 500_000);
}

#[test]
fn geometry() {
    let info = line("info fixtures/disk.img --json").ok().json();

    let partition = &info["table"]["partitions"][0];
    assert_eq!(partition["type"], "0x0C");
    assert_eq!(partition["start_lba"], 0x3F);
    assert_eq!(partition["sectors"], 0x0262_9FBC);

    let volume = &info["volumes"][0];
    assert_eq!(volume["offset"], 0x7E00);
    assert_eq!(volume["bytes_per_sector"], 512);
    assert_eq!(volume["sectors_per_cluster"], 0x20);
    assert_eq!(volume["reserved_sectors"], 0x20);
    assert_eq!(volume["fat_count"], 2);
    assert_eq!(volume["sectors_per_fat"], 9768);
    assert_eq!(volume["root_cluster"], 2);
    assert_eq!(volume["first_data_lba"], 0x4CAF);
    assert_eq!(volume["label"], "MP3S");
    assert_eq!(volume["fs_type"], "FAT32");
    assert_eq!(volume["findings"], json!([]));
}

#[test]
fn root_entries() {
    let listing = line("ls fixtures/disk.img --json").ok().json();
    let entries = items(&listing["entries"]);

    let found: Vec<_> = entries[..9]
        .iter()
        .map(|entry| json!([entry["name"], entry["kind"], entry["first_cluster"]]))
        .collect();
    let due = json!([
        ["MP3S", "label", 0],
        ["RECYCLED", "dir", 0x19172],
        ["Lillian Axe", "dir", 0x19173],
        ["Gabrielle", "dir", 0x19174],
        ["Iron maiden", "dir", 0x19175],
        ["Billy Joel", "dir", 0x19176],
        ["Marillion", "dir", 0x19177],
        ["Savage Garden", "dir", 0x408DC],
        ["ffastun.ffl", "file", 0x10_0004]
    ]);
    assert_eq!(json!(found), due);

    assert_eq!(entries[1]["attributes"], json!(["hidden", "system"]));
    assert_eq!(entries[8]["size"], 24_576);
}

#[test]
fn the_file_followed() {
    let stat = line("stat fixtures/disk.img THISIS~1 --json").ok().json();
    assert_eq!(
        stat["name"],
        "This is a file with a ridiculously long file name"
    );
    assert_eq!(stat["size"], 65_936);
    assert_eq!(stat["modified"], "2001-05-23T22:13:36");
    assert_eq!(stat["created"], "2001-05-28T21:55:49.98");
    assert_eq!(items(&stat["slots"]).len(), 5);
    let checksum = &stat["slots"][0]["fields"][4];
    assert_eq!(checksum["value"], 0xA6);

    let chain = line("chain fixtures/disk.img 0x10000A --json").ok().json();
    let run = json!({"first": 0x10_000A, "count": 5, "lba": 0x200_4DAF});
    assert_eq!(chain["runs"], json!([run]));
    assert_eq!(chain["clusters"], 5);
    assert_eq!(chain["end"], "end-of-chain");
    assert_eq!(chain["fits_size"], true);
}

#[test]
fn explain_reaches_each_result() {
    line("explain fixtures/disk.img THISIS~1")
        .ok()
        .prints("0x7E00")
        .prints("0x4CAF (19631)")
        .prints("0xA6")
        .prints("0x2020 (8224)")
        .prints("0x205F (8287)")
        .prints("0x28 (40), entry 0x0A")
        .prints("0x2004DAF")
        .prints("0x2004DCF (33574351)")
        .prints("0x38 (56)")
        .prints("0x0FFFFFFF, end");
}

#[test]
fn the_expanded_disk_reads_the_same() {
    let raw = Image::new("disk");
    assert_eq!(raw.len(), 20_489_172_480);

    let listing = line("ls fixtures/disk.img -R --json").stdout;
    raw.run("ls -R --json").ok().gives(&listing);

    let first_cluster = 0x200_4DAF * SECTOR;
    let second_cluster = 0x200_4DCF * SECTOR;
    assert_eq!(
        raw.read(second_cluster, 30),
        b"The file followed: byte 004000"
    );
    line("cat fixtures/disk.img THISIS~1")
        .ok()
        .gives(&raw.read(first_cluster, 65_936));
}
