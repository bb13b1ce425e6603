//! `whatis`, `map` and `scan`.

use serde_json::json;

use crate::support::*;

#[test]
fn whatis_names_every_kind_of_place() {
    let image = Image::new("fat16");
    let (fragmented, hello) = (
        image.first_cluster("FRAGME"),
        image.cluster(image.first_cluster("HELLO")),
    );
    image.link(900, END);
    image.link(901, BAD);
    for (place, region, path, file_offset) in [
        ("0".to_owned(), "mbr", None, None),
        ("5".to_owned(), "unpartitioned", None, None),
        ("10240".to_owned(), "ebr", None, None),
        ("boot".to_owned(), "boot", None, None),
        ("fat".to_owned(), "fat", None, None),
        (
            format!("cluster:{}", fragmented + 3),
            "file",
            Some("/DIR/fragmented.bin"),
            Some(1024),
        ),
        (
            format!("byte:{}", hello + 12),
            "file",
            Some("/HELLO.TXT"),
            Some(12),
        ),
        (
            format!("byte:{}", hello + 13),
            "slack",
            Some("/HELLO.TXT"),
            None,
        ),
        ("/DIR".to_owned(), "directory", Some("/DIR"), Some(0)),
        ("cluster:900".to_owned(), "lost", None, None),
        ("cluster:901".to_owned(), "bad", None, None),
        ("cluster:902".to_owned(), "free", None, None),
    ] {
        let answer = image.run(&format!("whatis {place} --json")).ok().json();
        assert_eq!(
            json!([answer["region"], answer["path"], answer["file_offset"]]),
            json!([region, path, file_offset]),
            "{place}"
        );
    }
    assert_eq!(
        image
            .run(&format!("whatis byte:{} --json", image.start + 0x0D))
            .json()["field"]["name"],
        "BPB_SecPerClus"
    );
    let former = image
        .run(&format!(
            "whatis cluster:{} --json",
            image.first_cluster(b"\xE5ELETE") + 1
        ))
        .json();
    assert_eq!(
        json!([former["deleted"]["path"], former["deleted"]["file_offset"]]),
        json!(["/Deleted report.txt", 512])
    );
}

#[test]
fn the_map_accounts_for_every_cluster_and_byte() {
    let (image, picture) = (Image::new("fat16"), Image::from_bytes(&[]));
    image.link(900, END);
    image.link(901, BAD);
    image.write(image.entry("FRAGME"), b"<b>&");
    let map = image
        .run(&format!("map --json --svg {}", picture.name()))
        .ok()
        .json();
    let due = json!({"free": 8095 - 49, "used": 34, "directory": 5, "fragmented": 8, "lost": 1, "bad": 1});
    assert_eq!(
        (
            &map["volumes"][0]["counts"],
            &map["volumes"][0]["most_fragmented"][0]["fragments"]
        ),
        (&due, &json!(3))
    );
    assert_eq!(
        column(&map["layout"], "size")
            .iter()
            .map(|size| size.parse::<u64>().unwrap())
            .sum::<u64>(),
        image.len()
    );
    let svg = std::fs::read_to_string(picture.path()).unwrap();
    assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>"));
}

#[test]
fn scan_finds_volumes_at_any_sector_and_counts_a_backup_once() {
    let (volume, image) = (Image::new("fat32"), Image::new("fat16"));
    assert_eq!(image.run("scan --json").ok().json()["volumes"], json!([]));
    let start = image.len() + 63 * 512;
    image.write(0, &[0; 512]);
    image.write(start, &volume.read(0, 1 << 20));
    image.cut(start + volume.len());
    let due = [2048 * 512, 11392 * 512, start].map(|offset| offset.to_string());
    assert_eq!(
        column(&image.run("scan --json").ok().json()["volumes"], "offset"),
        due
    );
    image.write(start, &[0; 512]);
    assert_eq!(
        column(&image.run("scan --json").ok().json()["volumes"], "offset"),
        due
    );
    assert_eq!(
        image
            .run(&format!("cat HELLO.TXT --offset {start}"))
            .ok()
            .stdout,
        content(13)
    );
}

#[test]
fn directories_survive_a_quick_format() {
    for name in WIDTHS {
        let (image, folder) = (Image::new(name), tempfile::tempdir().unwrap());
        let ([dir, many, old], deep) = (
            [&b"DIR "[..], b"MANY", b"\xE5LDPHO"].map(|name| image.first_cluster(name)),
            image.entry("DEEP"),
        );
        assert_eq!(
            image.run("scan --json").ok().json()["directories"],
            json!([])
        );
        let root_clusters = image.run("stat / --json").json()["runs"]
            .as_array()
            .unwrap()
            .clone();
        (3 - u64::from(image.bits() != 32)..100).for_each(|cluster| image.link(cluster, 0));
        image.write(
            image.fat(2),
            &[0; 1024][..if image.bits() == 32 { 512 } else { 1024 }],
        );
        root_clusters
            .iter()
            .take(1)
            .for_each(|_| image.link(2, END));
        let found = column(
            &image.run("scan --json").ok().json()["directories"],
            "cluster",
        );
        assert_eq!(
            found,
            [dir, many, old].map(|cluster| cluster.to_string()),
            "{name}"
        );
        assert_eq!(
            image.run(&format!("ls cluster:{many} --json")).ok().json()["files"],
            12
        );
        assert_eq!(
            image
                .run(&format!("cat entry:{deep}"))
                .ok()
                .says("inferred")
                .stdout,
            content(3000)
        );
        image
            .run(&format!(
                "extract cluster:{dir} -o {}",
                folder.path().display()
            ))
            .ok();
        assert_eq!(
            std::fs::read(
                folder
                    .path()
                    .join(format!("cluster-0x{dir:X}/fragmented.bin"))
            )
            .unwrap(),
            content(4000)
        );
    }
}
