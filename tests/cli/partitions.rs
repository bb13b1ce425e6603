//! Finding the volume, behind each kind of partition table or none, and the rules of each table.

use md5::{Digest, Md5};

use crate::support::*;
use crate::uefi::disks::*;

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
    // Far enough to take the directories too, from which a volume would be inferred.
    let image = Image::new("gpt");
    let used = image.cluster(UNUSED) - image.start;
    image.write(image.start, &vec![0; usize::try_from(used).unwrap()]);

    image.run("info").ok().prints("EFI system");
    image.run("hexdump gpt").ok().prints("DiskGUID");
    image.run("ls").exits(2).says("no FAT volume");
}

/// Asserts that the change gives this one finding about the table, or none for an empty `code`.
///
/// Only the table is judged, by `info`, since some changes lose the volume.
#[track_caller]
fn gives(base: fn() -> Image, code: &str, change: impl Fn(&Image)) {
    let image = base();
    change(&image);

    let info = image.run("info --json").json();
    let due = Vec::from_iter(code.split_terminator(' '));
    assert_eq!(
        column(&info["findings"], "code"),
        due,
        "{:#}",
        info["findings"]
    );
}

#[test]
fn the_protective_mbr_is_checked() {
    let entry = mbr::ENTRIES[0];
    let check = |code, at, width, value| gives(with_gpt, code, |disk| disk.set(at, width, value));

    check("", entry + mbr::SECTORS, 4, u32::MAX.into());
    check("layout", entry + mbr::SECTORS, 4, 100);
    check("layout", entry + mbr::SECTORS, 4, 0);
    check("layout", entry + mbr::STATUS, 1, 0x80);
    check("boot-signature", mbr::SIGNATURE, 2, 0);
    check("partition-table", entry + mbr::START_LBA, 4, 0);
    check("partition-table", entry + mbr::START_LBA, 4, 2);
}

#[test]
fn a_hybrid_mbr_must_agree_with_its_gpt() {
    for (code, sectors) in [("", SECTORS), ("tables-disagree", SECTORS + 1)] {
        gives(with_gpt, code, |disk| {
            set_slot(disk, 0, 0, FAT32_LBA, FIRST, sectors);
            set_slot(disk, 0, 1, PROTECTIVE, 1, FIRST - 1);
        });
    }
}

#[test]
fn each_field_of_a_gpt_header_is_checked() {
    let both =
        |code, at, width, value| gives(with_gpt, code, |disk| set_gpt(disk, at, width, value));
    both("gpt-header", REVISION, 4, 0x2_0000);
    both("gpt-header", FIRST_USABLE, 8, 33);
    both("gpt-header", FIRST_USABLE, 8, DISK_SECTORS);
    both("gpt-header", LAST_USABLE, 8, DISK_SECTORS - 33);
    both("layout", gpt::HEADER_CRC + 4, 4, 1);
    both("layout", gpt::DISK_GUID, 8, 0);
    both("partition-table", gpt::ENTRY_SIZE, 4, 64);
    both("partition-table", gpt::ENTRY_COUNT, 4, 0);
    both("", gpt::ENTRY_COUNT, 4, 4);

    gives(with_gpt, "gpt-header", |disk| {
        set_gpt(disk, gpt::ENTRY_COUNT, 4, 64);
        set_gpt(disk, gpt::ENTRY_SIZE, 4, 256);
    });
    gives(with_gpt, "layout", |disk| {
        set_gpt(disk, gpt::ENTRY_COUNT, 4, 4);
        set_gpt(disk, FIRST_USABLE, 8, 3);
    });
}

#[test]
fn one_copy_of_a_gpt_can_be_wrong_under_good_crcs() {
    let check = |code, copy: usize, at, value| {
        gives(with_gpt, code, |disk| {
            disk.set(gpt_headers(disk)[copy] + at, 4, value);
            seal_gpt(disk);
        });
    };

    check("gpt-crc", 0, MY_LBA, 2);
    check("gpt-crc", 0, gpt::HEADER_SIZE, 91);
    check("gpt-crc", 0, gpt::HEADER_SIZE, 513);
    check("gpt-backup", 0, ALTERNATE_LBA, 1);
    check("gpt-backup", 1, MY_LBA, 1);
    check("gpt-backup", 1, ALTERNATE_LBA, 2);
    check("gpt-backup", 1, REVISION, 0);
}

#[test]
fn each_field_of_a_gpt_entry_is_checked() {
    let check =
        |code, at, bytes: &[u8]| gives(with_gpt, code, |disk| write_gpt_entry(disk, 0, at, bytes));
    check("layout", UNIQUE_GUID, &[0]);
    check("layout", ATTRIBUTES, &[8]);
    check("", ATTRIBUTES + 6, &[0xFF, 0xFF]);
    check("partition-entry", ATTRIBUTES, &[2]);
    check("layout", gpt::NAME, &[0, 0xD8]);
    check("", gpt::NAME, &[b'n'; 72]);

    gives(with_gpt, "partition-entry", |disk| {
        set_gpt(disk, LAST_USABLE, 8, SECTORS)
    });
    gives(with_gpt, "partition-entry", |disk| {
        set_gpt(disk, FIRST_USABLE, 8, FIRST + 1)
    });
    gives(with_gpt, "partition-past-end", |disk| {
        add_gpt_entry(disk, 0, FIRST, DISK_SECTORS)
    });
    gives(with_gpt, "partition-entry", |disk| {
        write_gpt_entry(disk, 1, 0, &gpt_entry(0, SECOND, SECOND));
        write_gpt_entry(disk, 1, 0, b"?");
    });
}

#[test]
fn what_an_earlier_format_left_is_reported() {
    let old_gpt = |disk: &Image| {
        write_gpt(disk, 128);
        set_slot(disk, 0, 0, mbr::EFI_SYSTEM, FIRST, SECTORS);
    };
    gives(with_mbr, "tables-disagree", old_gpt);
    gives(with_mbr, "layout", |disk| {
        old_gpt(disk);
        disk.write(gpt::HEADER, &[0; SECTOR_LEN]);
    });

    let old_boot_sector = bare(DISK_SECTORS, 16).read(0, mbr::DISK_ID);
    for base in [with_mbr, with_gpt] {
        gives(base, "tables-disagree", |disk| {
            disk.write(0, &old_boot_sector)
        });
    }
}

#[test]
fn odd_entries_of_an_mbr_are_reported() {
    let second = |code, kind, start, sectors| {
        gives(with_mbr, code, |disk| {
            set_slot(disk, 0, 1, kind, start, sectors)
        });
    };
    second("", mbr::LINUX, SECOND, 9);
    second("partition-entry", mbr::LINUX, SECOND, 0);
    second("partition-entry", 0, SECOND, 9);
    second("partition-entry", mbr::LINUX, 0, 9);

    // An active partition's boot sector is held to its start too, which these two do not give.
    let codes = "partition-entry partition-offset partition-offset";
    gives(with_two_volumes, codes, |disk| {
        disk.write(mbr::ENTRIES[0], &[0x80]);
        disk.write(mbr::ENTRIES[1], &[0x80]);
    });
    gives(with_logical, "partition-entry", |disk| {
        set_slot(disk, 0, 1, EXTENDED, 9, 9)
    });
}

#[test]
fn odd_ebrs_are_reported() {
    let outside = 20_000;

    gives(with_logical, "", |_| {});
    gives(with_logical, "partition-entry", |disk| {
        set_slot(disk, FIRST, 2, mbr::LINUX, 9, 9)
    });
    gives(with_logical, "partition-overlap", |disk| {
        set_slot(disk, FIRST, 0, mbr::LINUX, 0, 9)
    });
    gives(with_logical, "partition-entry", |disk| {
        set_slot(disk, 0, 0, EXTENDED, FIRST, outside);
        set_slot(disk, SECOND, 1, EXTENDED, outside, 1);
        set_slot(disk, FIRST + outside, 0, 0, 0, 0);
    });
}

#[test]
fn any_partition_may_prove_the_size_of_the_sectors() {
    let sector_size = |disk: &Image| disk.run("info --json").json()["table"]["sector_size"].clone();

    let large = with_mbr();
    set_slot(&large, 0, 0, mbr::LINUX, 16, 16);
    set_slot(&large, 0, 1, FAT32_LBA, FIRST / 8, SECTORS / 8);
    assert_eq!(sector_size(&large), 4096);

    // In large sectors the first entry would point at the second's volume.
    let small = with_mbr();
    set_slot(&small, 0, 0, mbr::LINUX, FIRST / 8, SECTORS / 8);
    set_slot(&small, 0, 1, FAT32_LBA, FIRST, SECTORS);
    assert_eq!(sector_size(&small), 512);
}

#[test]
fn a_boot_catalogue_is_checked() {
    let check = |code, at, width, value| gives(iso, code, |iso| iso.set(at, width, value));

    check("", BOOT_COUNT, 2, 0);
    check("boot-catalogue", BOOT_COUNT, 2, 4);
    check("boot-catalogue", BOOT_ENTRY, 1, 0);
    check("boot-catalogue", CATALOGUE, 1, 0);
    check("boot-catalogue", CATALOGUE + 4, 1, 1);
    check("boot-catalogue", CATALOGUE + 30, 2, 0);
    check("partition-past-end", BOOT_START, 4, DISK_SECTORS);

    let lost = iso();
    lost.set(CATALOGUE_POINTER, 4, 30);
    lost.run("ls").exits(2).says("where no catalogue is");
}

/// A flash dump with the `fat12` fixture, whose table has these entries and then their MD5.
fn flash_dump(entries: &[(u8, u32, u32)]) -> Image {
    let mut table = Vec::new();
    for &(kind, start, len) in entries {
        table.extend([0xAA, 0x50, kind, 0x81]);
        table.extend([start, len, 0, 0, 0, 0, 0].map(u32::to_le_bytes).concat());
    }
    let md5 = Md5::digest(&table);
    table.extend([&[0xEB; 2][..], &[flash::ERASED; 14], &md5].concat());

    let dump = Image::from_bytes(&vec![flash::ERASED; 2 << 20]);
    dump.write(flash::TABLE_AT.into(), &table);
    dump.write(0x1_0000, &Image::new("fat12").bytes());
    dump
}

#[test]
fn an_esp_idf_table_is_checked_as_its_boot_loader_does() {
    const APPLICATION: u8 = 0;
    const DATA: u8 = 1;
    const TABLE: u8 = 3;
    const STORAGE: (u8, u32, u32) = (DATA, 0x1_0000, 1440 << 10);

    let table = u64::from(flash::TABLE_AT);
    let sound = || flash_dump(&[STORAGE]);
    gives(sound, "", |_| {});
    gives(sound, "flash-table", |dump| dump.write(table + 12, b"x"));
    gives(sound, "flash-table", |dump| dump.write(table + 64, &[0]));
    gives(sound, "flash-table", |dump| {
        dump.write(table + 64, &dump.read(table + 32, 32))
    });

    let beside = |other| flash_dump(&[STORAGE, other]).run("check --json").codes();
    assert_eq!(beside((DATA, 0x9004, 4)), ["partition-entry"]);
    assert_eq!(beside((APPLICATION, 0x9000, 0x1000)), ["partition-entry"]);
    assert_eq!(beside((DATA, 0xF000, 0x2000)), ["partition-overlap"]);
    assert_eq!(beside((DATA, 0x8000, 0x1000)), ["partition-overlap"]);
    assert!(beside((TABLE, 0x8000, 0x1000)).is_empty());
}

/// Runs `COMMAND ARGS...` on the image. On Linux it gets 1 GiB of address space.
fn capped(image: &Image, line: &str) -> Run {
    let mut words = split_words(line);
    words.insert(1, image.name().to_owned());
    finish(limited(ONE_GIB_OF_MEMORY).args(words))
}

/// `disk` makes a table of the size that it is given, with a volume in partition 1.
fn holds_up_to(limit: u64, disk: fn(u64) -> Image, named: &str) {
    let at_limit = disk(limit);
    let past_limit = disk(limit + 1);
    let diff = format!("diff {}", at_limit.name());

    for line in [
        "info",
        "ls",
        "stat EFI",
        "map",
        "scan",
        "hexdump mbr",
        "check --profile uefi",
        &diff,
    ] {
        capped(&at_limit, line).ok();

        let run = capped(&past_limit, line).says(named);
        assert_ne!(run.status, 0, "{line}");
    }
    capped(&past_limit, &format!("ls --offset {}", past_limit.start)).ok();
}

#[test]
fn a_chain_has_up_to_1024_ebrs() {
    let disk = |ebrs| {
        let image = with_mbr();
        set_slot(&image, 0, 1, EXTENDED, SECOND, 2 * ebrs);
        for nth in 0..ebrs {
            set_slot(&image, SECOND + 2 * nth, 0, mbr::LINUX, 1, 1);
        }
        for nth in 1..ebrs {
            set_slot(&image, SECOND + 2 * (nth - 1), 1, EXTENDED, 2 * nth, 2);
        }
        image
    };
    holds_up_to(1024, disk, "after 1024 others");
}

#[test]
fn a_gpt_has_up_to_1024_partitions() {
    let disk = |partitions| {
        let image = with_gpt();
        write_gpt(&image, 2048);

        let mut entries = gpt_entry(0, FIRST, FIRST + SECTORS - 1);
        for index in 1..partitions {
            let mut entry = gpt_entry(index, SECOND + index, SECOND + index);
            // Any type that does not promise FAT.
            entry[0] = 0;
            entries.extend(entry);
        }
        write_gpt_entry(&image, 0, 0, &entries);
        image
    };
    holds_up_to(1024, disk, "more than 1024 partitions");
}

#[test]
fn a_gpt_has_up_to_8_mib_of_entries() {
    let disk = |entries| {
        let first = 10 * FIRST;
        let mut image = blank(2 * DISK_SECTORS);
        write_gpt(&image, entries);
        add_gpt_entry(&image, 0, first, first + SECTORS - 1);
        format(&mut image, first, SECTORS, 16);
        image
    };
    holds_up_to(
        (8 << 20) / gpt::ENTRY_LEN,
        disk,
        "more than 8 MiB of entries",
    );
}
