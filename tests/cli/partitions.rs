//! Finding the volume, behind each kind of partition table or none.

use crate::support::*;

#[test]
fn logical_partitions_are_numbered_from_five() {
    let image = Image::new("fat16");

    let info = image.run("info --json").ok().json();
    let indexes = column(&info["table"]["partitions"], "index");
    assert_eq!(indexes, ["1", "2", "5", "6"]);
    assert_eq!(column(&info["volumes"], "label"), ["SIXTEEN", "LOGICAL"]);

    image.run("ls").ok().says("reading partition 1");
    image.run("cat -p 6 LOGICAL.TXT").ok().gives(&content(100));
    image
        .run("cat LOGICAL.TXT --offset 5696KiB")
        .ok()
        .gives(&content(100));
}

#[test]
fn the_type_byte_decides_nothing() {
    let image = Image::new("fat16");
    image.write(mbr::ENTRIES[0] + mbr::TYPE, &[mbr::LINUX]);

    image.run("cat HELLO.TXT").ok().gives(&content(13));
}

#[test]
fn an_ebr_loop_ends() {
    let image = Image::new("fat16");
    image.set(fat16_layout::EBR_LINK, 4, 0);

    let codes = image.run("info --json").exits(1).codes();
    assert_eq!(codes, ["partition-table"]);
}

#[test]
fn the_backup_gpt_stands_in() {
    for damaged in [
        gpt::HEADER,
        gpt::HEADER + gpt::DISK_GUID,
        gpt::ENTRIES + gpt::FIRST_LBA + 1,
    ] {
        let image = Image::new("gpt");
        image.write(damaged, &[0x77]);

        image
            .run("cat HELLO.TXT")
            .ok()
            .says("the backup is used")
            .gives(&content(13));
    }
}

/// Writes the `gpt` fixture's table again for sectors of 4096 bytes, with only its first partition.
fn with_large_sectors() -> Image {
    const LARGE_SECTOR: u64 = 4096;
    const ENTRIES_LEN: u64 = 128 * gpt::ENTRY_LEN;

    let image = Image::new("gpt");
    let old_header = image.read(gpt::HEADER, gpt::HEADER_LEN);
    let old_entries = image.read(gpt::ENTRIES, ENTRIES_LEN);
    image.write(gpt::HEADER, &[0; 64 * SECTOR_LEN]);

    let entries = 2 * LARGE_SECTOR;
    image.write(entries, &old_entries);
    image.set(entries + gpt::FIRST_LBA, 8, 256);
    image.set(entries + gpt::LAST_LBA, 8, 9471);
    let blank_entry = vec![0; gpt::ENTRY_LEN.try_into().unwrap()];
    image.write(entries + gpt::ENTRY_LEN, &blank_entry);

    let header = LARGE_SECTOR;
    let crc = |at, len| u64::from(crc32fast::hash(&image.read(at, len)));
    image.write(header, &old_header);
    image.set(header + gpt::ENTRIES_CRC, 4, crc(entries, ENTRIES_LEN));
    image.set(header + gpt::HEADER_CRC, 4, 0);
    image.set(header + gpt::HEADER_CRC, 4, crc(header, gpt::HEADER_LEN));
    image
}

#[test]
fn a_gpt_with_4096_byte_sectors() {
    let image = with_large_sectors();

    let table = &image.run("info --json").ok().json()["table"];
    assert_eq!(table["sector_size"], 4096);
    assert_eq!(table["partitions"][0]["start_lba"], 256);
    image.run("cat HELLO.TXT").ok().gives(&content(13));
}

#[test]
fn a_boot_sector_that_lists_itself_is_a_bare_volume() {
    // An active FAT12 partition from sector 0, over all 2,880 sectors of the floppy.
    let entry = b"\x80\0\x01\0\x01\x01\x12\x4F\0\0\0\0\x40\x0B\0\0";
    let image = Image::new("fat12");
    image.write(mbr::ENTRIES[0], entry);

    let info = image.run("info --json").ok().json();
    assert_eq!(column(&info["volumes"], "offset"), ["0"]);
}

#[test]
fn a_disk_without_fat_still_shows_its_table() {
    // Far enough to take the backup boot sector too.
    let image = Image::new("gpt");
    image.write(image.start, &[0; 16 * SECTOR_LEN]);

    image.run("info").ok().prints("EFI system");
    image.run("hexdump gpt").ok().prints("DiskGUID");
    image.run("ls").exits(2).says("no FAT volume");
}
