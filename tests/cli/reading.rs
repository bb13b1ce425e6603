//! Sound volumes, and the oddities that real ones have.

use serde_json::json;

use crate::support::*;

#[test]
fn every_file_of_every_fixture() {
    for name in ["fat12", "fat16", "fat32", "gpt"] {
        let image = Image::new(name);
        let listing = image.run("ls -R --json").ok().json();
        let paths = column(&listing["entries"], "path");
        let many = (10..22).map(|size| (format!("/MANY/File number {size}.dat"), size));
        for (path, size) in FILES
            .map(|(path, size)| (path.to_owned(), size))
            .into_iter()
            .chain(many)
        {
            assert!(paths.contains(&path), "{name}: {path}");
            assert_eq!(
                image.run(&format!("cat '{path}'")).ok().stdout,
                content(size),
                "{name}: {path}"
            );
        }
        assert_eq!(
            json!([listing["files"], listing["directories"]]),
            json!([21, 3])
        );
        assert_eq!(
            image.run("chain /DIR/fragmented.bin --json").ok().json()["fragments"],
            3
        );
    }
}

#[test]
fn paths_in_every_spelling() {
    let image = Image::new("fat12");
    for path in [
        "dir/sub/DEEP.BIN",
        r"'\DIR\SUB\deep.bin'",
        "::/DIR/SUB/deep.bin",
        "/DIR/./SUB/../SUB//deep.bin",
    ] {
        assert_eq!(
            image.run(&format!("cat {path}")).ok().stdout,
            content(3000),
            "{path}"
        );
    }
    assert_eq!(image.run("cat alongf~1.txt").ok().stdout, content(5000));
    assert_eq!(
        image.run("cat 'GRU\u{308}ßE 日本語.TXT'").ok().stdout,
        content(700)
    );
    assert_eq!(
        image
            .run(&format!("cat entry:{} HELLO.TXT", image.entry("HELLO")))
            .ok()
            .stdout,
        content(13).repeat(2)
    );
}

#[test]
fn short_names_in_each_code_page() {
    let image = Image::new("fat12");
    let entry = image.entry("HELLO");
    let pages: [(u16, &[u8], &str); 9] = [
        (437, b"\x9E\x9A", "₧Ü"),
        (437, b"\x05A", "σA"),
        (850, b"\x9E\x9D", "×Ø"),
        (852, b"\x9D\xAC", "ŁČ"),
        (866, b"\x84\x80", "ДА"),
        (932, b"\x95\x5C", "表"),
        (936, b"\xD6\xD0", "中"),
        (949, b"\xC7\xD1", "한"),
        (950, b"\xA4\xA4", "中"),
    ];
    for (page, bytes, text) in pages {
        image.write(entry, bytes);
        let stat = image
            .run(&format!("stat --codepage {page} {text}LLO.TXT --json"))
            .ok()
            .json();
        assert_eq!(
            json!([stat["name"], stat["findings"]]),
            json!([format!("{text}LLO.TXT"), []])
        );
    }
}

#[test]
fn a_boot_sector_without_jump_or_signature_opens() {
    let image = Image::new("fat12");
    image.write(0, &[0; 3]);
    image.write(0x1FE, &[0; 2]);
    assert_eq!(image.run("cat HELLO.TXT").ok().stdout, content(13));
    assert_eq!(
        column(
            &image.run("info --json").ok().json()["volumes"][0]["findings"],
            "code"
        ),
        ["boot-signature", "boot-jump"]
    );
}

#[test]
fn the_backup_boot_sector_stands_in() {
    for name in ["fat32", "gpt"] {
        let image = Image::new(name);
        image.write(image.start, &[0; 512]);
        assert_eq!(
            image
                .run("cat HELLO.TXT")
                .ok()
                .says("backup boot sector")
                .stdout,
            content(13)
        );
    }
}

#[test]
fn the_active_fat_is_read() {
    let image = Image::new("fat32");
    image.link_in(0, image.first_cluster("ALONGF"), 0);
    image.run("cat ALONGF~1.TXT").exits(1).says("try --fat 2");
    assert_eq!(
        image.run("cat ALONGF~1.TXT --fat 2").ok().stdout,
        content(5000)
    );
    image.set_boot(0x28, &[0x81]);
    assert_eq!(image.run("cat ALONGF~1.TXT").ok().stdout, content(5000));
    image
        .run("cat ALONGF~1.TXT --fat 3")
        .exits(2)
        .says("has 2 FATs");
}

#[test]
fn bits_that_do_not_count_are_ignored() {
    let narrow = Image::new("fat16");
    narrow.set(narrow.entry("HELLO") + 0x14, 2, 0x1234);
    assert_eq!(narrow.run("cat HELLO.TXT").ok().stdout, content(13));
    let wide = Image::new("fat32");
    wide.write(wide.fat(0) + wide.first_cluster("ALONGF") * 4 + 3, &[0xF0]);
    assert_eq!(wide.run("cat ALONGF~1.TXT").ok().stdout, content(5000));
}

#[test]
fn a_long_name_needs_its_checksum() {
    let image = Image::new("fat16");
    image.write(image.entry("ALONGF"), b"B");
    image
        .run("ls")
        .ok()
        .prints("BLONGF~1.TXT")
        .prints("is not used");
    image.run("cat 'A long file name.txt'").exits(1);
}

#[test]
fn entries_after_the_end_marker_are_not_files() {
    let image = Image::new("fat12");
    image.write(image.entry("LOWER"), &[0]);
    assert_eq!(image.run("ls --format paths").ok().text(), "/HELLO.TXT\n");
}

#[test]
fn hexdump_knows_each_structure_by_position() {
    let (mbr, gpt) = (Image::new("fat16"), Image::new("gpt"));
    let directory = format!("byte:{}", gpt.cluster(gpt.first_cluster("SUB ")));
    let erased = format!("byte:{}", gpt.entry(b"\xE5ECOND"));
    for (image, place, field) in [
        (&mbr, "0", "StartingLBA"),
        (&mbr, "10240", "StartingLBA"),
        (&mbr, "11392", "BPB_RootEntCnt"),
        (&mbr, "fat", "FAT[0x2]"),
        (&mbr, "root", "LDIR_Chksum"),
        (&gpt, "1", "HeaderCRC32"),
        (&gpt, "2", "PartitionName"),
        (&gpt, "81919", "AlternateLBA"),
        (&gpt, "fsinfo", "FSI_Free_Count"),
        (&gpt, "backup-boot", "BPB_RootClus"),
        (&gpt, &directory, "DIR_FstClusLO"),
        (&gpt, &erased, "DIR_Name"),
        (&gpt, "/HELLO.TXT", "slack"),
    ] {
        let names = column(
            &image.run(&format!("hexdump {place} --json")).ok().json()["fields"],
            "name",
        );
        assert!(names.iter().any(|name| name == field), "{place}: {names:?}");
    }
}

#[test]
fn long_chains_fold() {
    let image = Image::new("fat16");
    (1000..1100)
        .for_each(|cluster| image.link(cluster, if cluster == 1099 { END } else { cluster + 1 }));
    image
        .run("chain 1000")
        .ok()
        .prints("98 more")
        .prints("100 clusters in 1 fragment");
    assert_eq!(
        image
            .run("chain 1000 --all")
            .ok()
            .text()
            .matches("next 0x")
            .count(),
        99
    );
}

#[test]
fn a_choice_between_readings_is_told() {
    let image = Image::new("fat16");
    let first = image.first_cluster("ALONGF");
    [
        (first, first + 2),
        (first + 2, first + 1),
        (first + 1, first + 3),
    ]
    .into_iter()
    .for_each(|(from, to)| image.link_in(1, from, to));
    image
        .run("cat ALONGF~1.TXT")
        .exits(1)
        .says("FAT 2 gives another chain");
    assert_eq!(
        image.run("cat ALONGF~1.TXT --fat 1").ok().stdout,
        content(5000)
    );
    image.write(image.entry("LOWER"), b"HELLO   TXT\x20\x00");
    assert_eq!(
        image.run("cat HELLO.TXT").ok().says("two entries").stdout,
        content(13)
    );
    image.set_boot(0x16, &[3]);
    image.run("ls").exits(1).says("in doubt");
    image.set_boot(0x0D, &[3]);
    image
        .run("ls")
        .ok()
        .says("partition 1 is a damaged FAT volume")
        .prints("LOGICAL.TXT");
}
