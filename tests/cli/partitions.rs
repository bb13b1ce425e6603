//! Finding the volume.

use crate::support::*;

#[test]
fn logical_partitions_are_numbered_from_five() {
    let image = Image::new("fat16");
    let info = image.run("info --json").ok().json();
    assert_eq!(
        column(&info["table"]["partitions"], "index"),
        ["1", "2", "5", "6"]
    );
    assert_eq!(column(&info["volumes"], "label"), ["SIXTEEN", "LOGICAL"]);
    image.run("ls").ok().says("reading partition 1");
    assert_eq!(image.run("cat -p 6 LOGICAL.TXT").ok().stdout, content(100));
    assert_eq!(
        image.run("cat LOGICAL.TXT --offset 5696KiB").ok().stdout,
        content(100)
    );
}

#[test]
fn the_type_byte_decides_nothing() {
    let image = Image::new("fat16");
    image.write(0x1C2, &[0x83]);
    assert_eq!(image.run("cat HELLO.TXT").ok().stdout, content(13));
}

#[test]
fn an_ebr_loop_ends() {
    let image = Image::new("fat16");
    image.set(10240 * 512 + 0x1D6, 4, 0);
    assert_eq!(
        column(
            &image.run("info --json").exits(1).json()["findings"],
            "code"
        ),
        ["partition-table"]
    );
}

#[test]
fn the_backup_gpt_stands_in() {
    for damaged in [512, 512 + 0x38, 1024 + 0x21] {
        let image = Image::new("gpt");
        image.write(damaged, &[0x77]);
        assert_eq!(
            image
                .run("cat HELLO.TXT")
                .ok()
                .says("the backup is used")
                .stdout,
            content(13)
        );
    }
}

#[test]
fn a_gpt_with_4096_byte_sectors() {
    let image = Image::new("gpt");
    let (mut header, mut entries) = (image.read(512, 92), image.read(1024, 16384));
    entries[128..256].fill(0);
    entries[0x20..0x30].copy_from_slice(&[256u64.to_le_bytes(), 9471u64.to_le_bytes()].concat());
    header[0x58..].copy_from_slice(&crc32fast::hash(&entries).to_le_bytes());
    header[0x10..0x14].fill(0);
    let crc = crc32fast::hash(&header);
    header[0x10..0x14].copy_from_slice(&crc.to_le_bytes());
    image.write(512, &[0; 32768]);
    image.write(4096, &header);
    image.write(8192, &entries);
    let info = image.run("info --json").ok().json();
    assert_eq!(
        (
            &info["table"]["sector_size"],
            &info["table"]["partitions"][0]["start_lba"]
        ),
        (&4096.into(), &256.into())
    );
    assert_eq!(image.run("cat HELLO.TXT").ok().stdout, content(13));
}

#[test]
fn a_boot_sector_that_lists_itself_is_a_bare_volume() {
    let image = Image::new("fat12");
    image.write(
        0x1BE,
        &[
            0x80, 0, 1, 0, 1, 1, 0x12, 0x4F, 0, 0, 0, 0, 0x40, 0x0B, 0, 0,
        ],
    );
    assert_eq!(
        column(&image.run("info --json").ok().json()["volumes"], "offset"),
        ["0"]
    );
}

#[test]
fn a_disk_without_fat_still_shows_its_table() {
    let image = Image::new("gpt");
    image.write(image.start, &[0; 8192]);
    image.run("info").ok().prints("EFI system");
    image.run("hexdump gpt").ok().prints("DiskGUID");
    image.run("ls").exits(2).says("no FAT volume");
}
