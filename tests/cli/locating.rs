//! `whatis`, `map` and `scan`: what lies where on a disk.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

const LOST_CLUSTER: u64 = UNUSED;
const BAD_CLUSTER: u64 = UNUSED + 1;
const FREE_CLUSTER: u64 = UNUSED + 2;

fn with_lost_and_bad_cluster() -> Image {
    let image = Image::new("fat16");
    image.link(LOST_CLUSTER, END);
    image.link(BAD_CLUSTER, BAD);
    image
}

/// The region, path and offset in the file that `whatis` gives for a place.
fn whatis(image: &Image, place: &str) -> Value {
    let answer = image.run(&format!("whatis {place} --json")).ok().json();
    json!([answer["region"], answer["path"], answer["file_offset"]])
}

fn scan(image: &Image) -> Value {
    image.run("scan --json").ok().json()
}

#[test]
fn whatis_names_every_kind_of_place() {
    let image = with_lost_and_bad_cluster();
    let at_cluster = |cluster: u64| whatis(&image, &format!("cluster:{cluster}"));
    let at_byte = |offset: u64| whatis(&image, &format!("byte:{offset}"));
    let unowned = |region: &str| json!([region, null, null]);

    assert_eq!(whatis(&image, "0"), unowned("mbr"));
    assert_eq!(whatis(&image, "5"), unowned("unpartitioned"));
    assert_eq!(whatis(&image, "10240"), unowned("ebr"));
    assert_eq!(whatis(&image, "boot"), unowned("boot"));
    assert_eq!(whatis(&image, "fat"), unowned("fat"));
    assert_eq!(at_cluster(LOST_CLUSTER), unowned("lost"));
    assert_eq!(at_cluster(BAD_CLUSTER), unowned("bad"));
    assert_eq!(at_cluster(FREE_CLUSTER), unowned("free"));

    let second_fragment = at_cluster(image.first_cluster("FRAGME") + 3);
    let hello = image.data("HELLO");
    assert_eq!(
        second_fragment,
        json!(["file", "/DIR/fragmented.bin", 1024])
    );
    assert_eq!(at_byte(hello + 12), json!(["file", "/HELLO.TXT", 12]));
    assert_eq!(at_byte(hello + 13), json!(["slack", "/HELLO.TXT", null]));
    assert_eq!(whatis(&image, "/DIR"), json!(["directory", "/DIR", 0]));

    let field = image.start + boot::SECTORS_PER_CLUSTER;
    let answer = image.run(&format!("whatis byte:{field} --json")).json();
    assert_eq!(answer["field"]["name"], "BPB_SecPerClus");

    let freed = image.first_cluster(b"\xE5ELETE") + 1;
    let answer = image.run(&format!("whatis cluster:{freed} --json")).json();
    assert_eq!(answer["deleted"]["path"], "/Deleted report.txt");
    assert_eq!(answer["deleted"]["file_offset"], 512);
}

#[test]
fn the_map_accounts_for_every_cluster_and_byte() {
    let image = with_lost_and_bad_cluster();
    image.write(image.entry("FRAGME"), b"<b>&");
    let picture = Image::from_bytes(&[]);

    let map = image
        .run(&format!("map --json --svg {}", picture.name()))
        .ok()
        .json();

    let volume = &map["volumes"][0];
    let counts = json!({
        "free": 8095 - 49,
        "used": 34,
        "directory": 5,
        "fragmented": 8,
        "lost": 1,
        "bad": 1,
    });
    assert_eq!(volume["counts"], counts);
    assert_eq!(volume["most_fragmented"][0]["fragments"], 3);

    let parts = items(&map["layout"]);
    let mapped: u64 = parts.iter().map(|part| integer(&part["size"])).sum();
    assert_eq!(mapped, image.len());

    let svg = fs::read_to_string(picture.path()).unwrap();
    assert!(svg.contains("&lt;b&gt;&amp;"));
    assert!(!svg.contains("<b>"));
}

#[test]
fn scan_finds_volumes_at_any_sector_and_counts_a_backup_once() {
    let image = Image::new("fat16");
    assert_eq!(scan(&image)["volumes"], json!([]));

    // The table goes, and a third volume follows at an odd sector.
    let volume = Image::new("fat32");
    let start = image.len() + 63 * SECTOR;
    image.write(0, &[0; SECTOR_LEN]);
    image.write(start, &volume.read(0, 1 << 20));
    image.cut(start + volume.len());
    let due = [fat16_layout::PRIMARY, fat16_layout::LOGICAL, start].map(|at| at.to_string());
    assert_eq!(column(&scan(&image)["volumes"], "offset"), due);

    // Now only its backup boot sector shows where it is.
    image.write(start, &[0; SECTOR_LEN]);
    assert_eq!(column(&scan(&image)["volumes"], "offset"), due);
    image
        .run(&format!("cat HELLO.TXT --offset {start}"))
        .ok()
        .gives(&content(13));
}

/// Frees every cluster that the fixture uses, and empties the root.
fn quick_format(image: &Image) {
    let root_runs = &image.run("stat / --json").json()["runs"];

    for cluster in 2..100 {
        image.link(cluster, FREE);
    }
    if !items(root_runs).is_empty() {
        image.link(2, END);
    }

    let root_sectors = if image.bits() == 32 { 1 } else { 2 };
    image.write(image.root(), &vec![0; root_sectors * SECTOR_LEN]);
}

#[test]
fn directories_survive_a_quick_format() {
    for name in WIDTHS {
        let image = Image::new(name);
        let dir = image.first_cluster("DIR ");
        let many = image.first_cluster("MANY");
        let photos = image.first_cluster(b"\xE5LDPHO");
        let deep = image.entry("DEEP");
        assert_eq!(scan(&image)["directories"], json!([]));

        quick_format(&image);

        let found = column(&scan(&image)["directories"], "cluster");
        let due = [dir, many, photos].map(|cluster| cluster.to_string());
        assert_eq!(found, due, "{name}");

        let listing = image.run(&format!("ls cluster:{many} --json")).ok().json();
        assert_eq!(listing["files"], 12);
        image
            .run(&format!("cat entry:{deep}"))
            .ok()
            .says("inferred")
            .gives(&content(3000));

        let folder = tempfile::tempdir().unwrap();
        let out = folder.path().display();
        image.run(&format!("extract cluster:{dir} -o {out}")).ok();
        let written = fs::read(format!("{out}/cluster-0x{dir:X}/fragmented.bin")).unwrap();
        assert_eq!(written, content(4000));
    }
}
