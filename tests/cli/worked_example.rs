//! Each number of the worked example.

#[path = "../../fixtures/example_disk/disk.rs"]
mod disk;

use serde_json::json;

use crate::support::*;

#[test]
fn the_generator_gives_the_fixture_byte_for_byte() {
    let stored = std::fs::read(fixture("disk.img")).unwrap();
    assert!(stored == disk::sparse_image() && stored.len() < 500_000);
}

#[test]
fn geometry() {
    let info = line("info fixtures/disk.img --json").ok().json();
    let (partition, volume) = (&info["table"]["partitions"][0], &info["volumes"][0]);
    assert_eq!(
        json!([
            partition["type"],
            partition["start_lba"],
            partition["sectors"]
        ]),
        json!(["0x0C", 0x3F, 0x0262_9FBC])
    );
    for (key, value) in [
        ("offset", 0x7E00),
        ("bytes_per_sector", 512),
        ("sectors_per_cluster", 0x20),
        ("reserved_sectors", 0x20),
        ("fat_count", 2),
        ("sectors_per_fat", 9768),
        ("root_cluster", 2),
        ("first_data_lba", 0x4CAF),
    ] {
        assert_eq!(volume[key], value, "{key}");
    }
    assert_eq!(
        json!([volume["label"], volume["fs_type"], volume["findings"]]),
        json!(["MP3S", "FAT32", []])
    );
}

#[test]
fn root_entries() {
    let listing = line("ls fixtures/disk.img --json").ok().json();
    let entries = listing["entries"].as_array().unwrap();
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
    assert_eq!(
        json!([stat["size"], stat["modified"], stat["created"]]),
        json!([65_936, "2001-05-23T22:13:36", "2001-05-28T21:55:49.98"])
    );
    assert_eq!(stat["slots"].as_array().unwrap().len(), 5);
    assert_eq!(stat["slots"][0]["fields"][4]["value"], 0xA6);
    let chain = line("chain fixtures/disk.img 0x10000A --json").ok().json();
    assert_eq!(
        chain["runs"],
        json!([{"first": 0x10_000A, "count": 5, "lba": 0x200_4DAF}])
    );
    assert_eq!(
        json!([chain["clusters"], chain["end"], chain["fits_size"]]),
        json!([5, "end-of-chain", true])
    );
}

#[test]
fn explain_reaches_each_result() {
    let mut run = line("explain fixtures/disk.img THISIS~1").ok();
    for result in [
        "0x7E00",
        "0x4CAF (19631)",
        "0xA6",
        "0x2020 (8224)",
        "0x205F (8287)",
        "0x28 (40), entry 0x0A",
        "0x2004DAF",
        "0x2004DCF (33574351)",
        "0x38 (56)",
        "0x0FFFFFFF, end",
    ] {
        run = run.prints(result);
    }
}

#[test]
fn the_expanded_disk_reads_the_same() {
    let raw = Image::new("disk");
    assert_eq!(raw.len(), 20_489_172_480);
    assert_eq!(
        raw.read(0x200_4DCF * 512, 30),
        b"The file followed: byte 004000"
    );
    assert_eq!(
        raw.run("ls -R --json").ok().stdout,
        line("ls fixtures/disk.img -R --json").stdout
    );
    assert_eq!(
        line("cat fixtures/disk.img THISIS~1").ok().stdout,
        raw.read(0x200_4DAF * 512, 65_936)
    );
}
