//! Sound volumes, and the oddities that real ones have.

use serde_json::json;

use crate::support::*;

#[test]
fn every_file_of_every_fixture() {
    for name in ["fat12", "fat16", "fat32", "gpt"] {
        let image = Image::new(name);

        let listing = image.run("ls -R --json").ok().json();
        assert_eq!(listing["files"], 21);
        assert_eq!(listing["directories"], 3);

        let paths = column(&listing["entries"], "path");
        for (path, size) in all_files() {
            assert!(paths.contains(&path), "{name}: {path}");
            let cat = image.run(&format!("cat '{path}'")).ok();
            assert_eq!(cat.stdout, content(size), "{name}: {path}");
        }

        let chain = image.run("chain /DIR/fragmented.bin --json").ok().json();
        assert_eq!(chain["fragments"], 3);
    }
}

#[test]
fn paths_in_every_spelling() {
    let image = Image::new("fat12");
    let cat = |places: &str| image.run(&format!("cat {places}")).ok().stdout;

    for path in [
        "dir/sub/DEEP.BIN",
        r"'\DIR\SUB\deep.bin'",
        "::/DIR/SUB/deep.bin",
        "/DIR/./SUB/../SUB//deep.bin",
    ] {
        assert_eq!(cat(path), content(3000), "{path}");
    }
    assert_eq!(cat("alongf~1.txt"), content(5000));
    assert_eq!(cat("'GRU\u{308}ßE 日本語.TXT'"), content(700));

    let twice = format!("entry:{} HELLO.TXT", image.entry("HELLO"));
    assert_eq!(cat(&twice), content(13).repeat(2));
}

#[test]
fn short_names_in_each_code_page() {
    let image = Image::new("fat12");
    let entry = image.entry("HELLO");
    let assert_reads = |page: u16, bytes: &[u8; 2], text: &str| {
        image.write(entry, bytes);
        let name = format!("{text}LLO.TXT");

        let stat = format!("stat --codepage {page} {name} --json");
        let stat = image.run(&stat).ok().json();
        assert_eq!(stat["name"], name);
        assert_eq!(stat["findings"], json!([]));
    };

    assert_reads(437, b"\x9E\x9A", "₧Ü");
    // A first byte of 0x05 stands for 0xE5.
    assert_reads(437, b"\x05A", "σA");
    assert_reads(850, b"\x9E\x9D", "×Ø");
    assert_reads(852, b"\x9D\xAC", "ŁČ");
    assert_reads(866, b"\x84\x80", "ДА");
    // Its second byte alone would be a backslash.
    assert_reads(932, b"\x95\x5C", "表");
    assert_reads(936, b"\xD6\xD0", "中");
    assert_reads(949, b"\xC7\xD1", "한");
    assert_reads(950, b"\xA4\xA4", "中");
}

#[test]
fn a_boot_sector_without_jump_or_signature_opens() {
    let image = Image::new("fat12");
    image.write(boot::JUMP, &[0; 3]);
    image.write(boot::SIGNATURE, &[0; 2]);

    image.run("cat HELLO.TXT").ok().gives(&content(13));
    let info = image.run("info --json").ok().json();
    let codes = column(&info["volumes"][0]["findings"], "code");
    assert_eq!(codes, ["boot-signature", "boot-jump"]);
}

#[test]
fn the_backup_boot_sector_stands_in() {
    for name in ["fat32", "gpt"] {
        let image = Image::new(name);
        image.write(image.start, &[0; SECTOR_LEN]);

        image
            .run("cat HELLO.TXT")
            .ok()
            .says("backup boot sector")
            .gives(&content(13));
    }
}

#[test]
fn the_active_fat_is_read() {
    let image = Image::new("fat32");
    let cat = |options: &str| image.run(&format!("cat ALONGF~1.TXT {options}"));

    image.link_in(0, image.first_cluster("ALONGF"), FREE);
    cat("").exits(1).says("try --fat 2");
    cat("--fat 2").ok().gives(&content(5000));

    image.set_boot(boot::EXT_FLAGS, &[boot::NO_MIRRORING | 1]);
    cat("").ok().gives(&content(5000));
    cat("--fat 3").exits(2).says("has 2 FATs");
}

#[test]
fn bits_that_do_not_count_are_ignored() {
    let narrow = Image::new("fat16");
    narrow.set(narrow.entry("HELLO") + dirent::CLUSTER_HIGH, 2, 0x1234);
    narrow.run("cat HELLO.TXT").ok().gives(&content(13));

    let wide = Image::new("fat32");
    let top_byte = wide.fat(0) + wide.first_cluster("ALONGF") * 4 + 3;
    wide.write(top_byte, &[0xF0]);
    wide.run("cat ALONGF~1.TXT").ok().gives(&content(5000));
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
    image.write(image.entry("LOWER"), &[dirent::END_MARK]);

    assert_eq!(image.run("ls --format paths").ok().text(), "/HELLO.TXT\n");
}

#[track_caller]
fn assert_dump_names(image: &Image, place: &str, field: &str) {
    let dump = image.run(&format!("hexdump {place} --json")).ok().json();
    let names = column(&dump["fields"], "name");
    assert!(names.iter().any(|name| name == field), "{place}: {names:?}");
}

#[test]
fn hexdump_knows_each_structure_by_position() {
    let mbr = Image::new("fat16");
    assert_dump_names(&mbr, "0", "StartingLBA");
    assert_dump_names(&mbr, "10240", "StartingLBA");
    assert_dump_names(&mbr, "11392", "BPB_RootEntCnt");
    assert_dump_names(&mbr, "fat", "FAT[0x2]");
    assert_dump_names(&mbr, "root", "LDIR_Chksum");

    let gpt = Image::new("gpt");
    let directory = format!("byte:{}", gpt.data("SUB "));
    let erased = format!("byte:{}", gpt.entry(b"\xE5ECOND"));
    assert_dump_names(&gpt, "1", "HeaderCRC32");
    assert_dump_names(&gpt, "2", "PartitionName");
    assert_dump_names(&gpt, "81919", "AlternateLBA");
    assert_dump_names(&gpt, "fsinfo", "FSI_Free_Count");
    assert_dump_names(&gpt, "backup-boot", "BPB_RootClus");
    assert_dump_names(&gpt, &directory, "DIR_FstClusLO");
    assert_dump_names(&gpt, &erased, "DIR_Name");
    assert_dump_names(&gpt, "/HELLO.TXT", "slack");
}

#[test]
fn long_chains_fold() {
    let image = Image::new("fat16");
    image.link_run(1000..1100);

    image
        .run("chain 1000")
        .ok()
        .prints("98 more")
        .prints("100 clusters in 1 fragment");
    let unfolded = image.run("chain 1000 --all").ok();
    assert_eq!(unfolded.text().matches("next 0x").count(), 99);
}

#[test]
fn a_choice_between_readings_is_told() {
    let image = Image::new("fat16");

    image.reorder_in(1, image.first_cluster("ALONGF"));
    image
        .run("cat ALONGF~1.TXT")
        .exits(1)
        .says("FAT 2 gives another chain");
    image
        .run("cat ALONGF~1.TXT --fat 1")
        .ok()
        .gives(&content(5000));

    let twin = image.entry("LOWER");
    image.write(twin, b"HELLO   TXT");
    image.write(twin + dirent::ATTRIBUTES, &[dirent::ARCHIVE]);
    image.write(twin + dirent::CASE, &[0]);
    image
        .run("cat HELLO.TXT")
        .ok()
        .says("two entries")
        .gives(&content(13));

    image.set_boot(boot::FAT_SECTORS_16, &[3]);
    image.run("ls").exits(1).says("in doubt");

    image.set_boot(boot::SECTORS_PER_CLUSTER, &[3]);
    image
        .run("ls")
        .ok()
        .says("partition 1 is a damaged FAT volume")
        .prints("LOGICAL.TXT");
}
