//! The volume's own records, field by field, and the width at which its FAT is read.

use crate::support::*;

// Fields that only these tests touch, from Microsoft's FAT and exFAT specifications.
const FAT_COUNT: u64 = 0x10;
const TRACK_SECTORS: u64 = 0x18;
const HIDDEN_SECTORS: u64 = 0x1C;
const FSINFO_SECTOR: u64 = 0x30;
const BACKUP_SECTOR: u64 = 0x32;
const FAT32_RESERVED: u64 = 0x34;
const IN_BOOT_CODE: u64 = 0x1A0;
const EXFAT_PARTITION_OFFSET: u64 = 64;
const EXFAT_ROOT_CLUSTER: u64 = 96;
const EXFAT_REVISION: u64 = 104;
const EXFAT_FAT_COUNT: u64 = 110;

/// The codes of all that `check` finds, notes included.
fn codes(image: &Image) -> Vec<String> {
    image.run("check --json").codes()
}

/// Asserts what `check` finds in a fixture after a change.
#[track_caller]
fn assert_finds(fixture: &str, due: &[&str], change: impl FnOnce(&Image)) {
    let image = Image::new(fixture);
    change(&image);

    let run = image.run("check --json");
    assert_eq!(run.codes(), due, "{fixture}: {}", run.text());
}

/// The same, for bytes put in the boot sector and its backup.
#[track_caller]
fn assert_field(fixture: &str, at: u64, bytes: &[u8], due: &[&str]) {
    assert_finds(fixture, due, |image| image.set_boot(at, bytes));
}

/// A bare volume with one FAT, clusters of one sector, and the file `A.BIN`.
#[derive(Clone, Copy)]
struct Made {
    bits: u64,
    clusters: u64,
    fat_sectors: u64,
    sector: u64,
    root_entries: u64,
    /// The first bytes of the boot sector.
    start: &'static [u8],
    /// `None` for a boot sector without the extended fields.
    type_text: Option<&'static [u8]>,
}

const FAT12: Made = Made {
    bits: 12,
    clusters: 4084,
    fat_sectors: 12,
    sector: SECTOR,
    root_entries: 256,
    start: b"\xEB\x3C\x90",
    type_text: Some(b"FAT12   "),
};

const FAT16: Made = Made {
    bits: 16,
    clusters: 4087,
    fat_sectors: 16,
    type_text: Some(b"FAT16   "),
    ..FAT12
};

const ATARI: Made = Made {
    start: b"\x60\x1C",
    type_text: None,
    ..FAT16
};

impl Made {
    /// The file's chain, which skips about so that no wrong reading gives its bytes.
    const CHAIN: [u64; 6] = [2, 3, 7, 5, 6, 9];

    fn file(self) -> Vec<u8> {
        let size = Self::CHAIN.len() as u64 * self.sector - 9;
        content(size.try_into().unwrap())
    }

    fn root(self) -> u64 {
        (1 + self.fat_sectors) * self.sector
    }

    fn data(self) -> u64 {
        self.root() + (self.root_entries * SLOT).next_multiple_of(self.sector)
    }

    fn link(self, image: &Image, cluster: u64, value: u64) {
        let at = self.sector + cluster * self.bits / 8;
        let shift = cluster * self.bits % 8;
        let mask = (1 << self.bits) - 1;

        let neighbours = image.get(at, 2) & !(mask << shift);
        image.set(at, 2, neighbours | (value & mask) << shift);
    }

    fn image(self) -> Image {
        let image = Image::from_bytes(self.start);
        image.cut(self.data() + self.clusters * self.sector);
        self.write_boot_sector(&image);

        self.link(&image, 0, 0xFFF8);
        self.link(&image, 1, END);
        let file = self.file();
        for (index, piece) in file.chunks(self.sector.try_into().unwrap()).enumerate() {
            let cluster = Self::CHAIN[index];
            let next = Self::CHAIN.get(index + 1).copied().unwrap_or(END);
            self.link(&image, cluster, next);
            image.write(self.data() + (cluster - 2) * self.sector, piece);
        }

        image.write(self.root(), &dirent::new(b"A       BIN", 0, 2));
        image.set_size(self.root(), file.len() as u64);
        image
    }

    fn write_boot_sector(self, image: &Image) {
        const EXTENDED_SIGNATURE: u64 = 0x26;

        image.set(boot::BYTES_PER_SECTOR, 2, self.sector);
        image.set(boot::SECTORS_PER_CLUSTER, 1, 1);
        image.set(boot::RESERVED_SECTORS, 2, 1);
        image.set(FAT_COUNT, 1, 1);
        image.set(boot::ROOT_ENTRIES, 2, self.root_entries);
        image.set(boot::MEDIA, 1, 0xF8);
        image.set(boot::FAT_SECTORS_16, 2, self.fat_sectors);
        image.set(TRACK_SECTORS, 2, 32);
        image.set(boot::HEADS, 2, 2);
        image.write(boot::SIGNATURE, &[0x55, 0xAA]);

        let total = image.len() / self.sector;
        if total <= u16::MAX.into() {
            image.set(boot::TOTAL_SECTORS_16, 2, total);
        } else {
            image.set(boot::TOTAL_SECTORS_32, 4, total);
        }

        if let Some(text) = self.type_text {
            image.write(EXTENDED_SIGNATURE, &[0x29]);
            image.write(boot::TYPE_NAME, text);
        }
    }

    /// Asserts that the file is read with status 0, and what `explain` says of the width.
    #[track_caller]
    fn assert_read(self, reason: &str) -> Image {
        let image = self.image();
        image.run("cat A.BIN").ok().gives(&self.file());

        let lesson = image.run("explain A.BIN").ok();
        let words: Vec<_> = lesson.text().split_whitespace().collect();
        assert!(words.join(" ").contains(reason), "{}", lesson.text());
        image
    }
}

#[test]
fn all_readers_agree_up_to_4084_clusters_and_from_4087() {
    assert!(codes(&FAT12.assert_read("so this is FAT12")).is_empty());
    assert!(codes(&FAT16.assert_read("so this is FAT16")).is_empty());
}

#[test]
fn a_disputed_count_is_read_as_it_was_written() {
    for clusters in [4085, 4086] {
        let narrow = Made { clusters, ..FAT12 };
        let wide = Made { clusters, ..FAT16 };
        let narrow_with_room = Made { bits: 12, ..wide };

        for image in [
            narrow.assert_read("no room for so many 16-bit entries, so it is read as FAT12"),
            wide.assert_read("so this is FAT16"),
            narrow_with_room.assert_read("only at the other width, so it is read as FAT12"),
        ] {
            assert_eq!(codes(&image), ["fat-type-ambiguous"]);
        }
    }
}

#[test]
fn a_fat12_that_no_pc_would_take_for_one_is_read_and_is_an_error() {
    for (clusters, fat_sectors) in [(4087, 12), (4094, 12), (6000, 18)] {
        let made = Made {
            clusters,
            fat_sectors,
            ..FAT12
        };
        assert_eq!(codes(&made.assert_read("read as FAT12")), ["fat-width"]);
    }
}

#[test]
fn an_atari_has_fat16_on_a_hard_disk_and_fat12_on_a_floppy() {
    for sector in [1024, 8192] {
        let hard_disk = Made {
            clusters: 3000,
            sector,
            ..ATARI
        };
        hard_disk.assert_read("hard disk has 16-bit entries at any size, so it is read as FAT16");

        // A PC's driver has filled this one.
        let filled_by_a_pc = Made {
            bits: 12,
            ..hard_disk
        };
        filled_by_a_pc.assert_read("so this is FAT12");
    }

    let floppy = Made {
        bits: 12,
        clusters: 711,
        fat_sectors: 5,
        ..ATARI
    };
    floppy.assert_read("so this is FAT12");
}

#[test]
fn a_tiny_drive_is_read_by_its_entries_whatever_its_type_text() {
    for type_text in [FAT16.type_text, FAT12.type_text, None] {
        let tiny = Made {
            clusters: 200,
            fat_sectors: 1,
            type_text,
            ..FAT16
        };
        let image = tiny.assert_read("only at the other width, so it is read as FAT16");
        assert!(codes(&image).contains(&"fat-type-ambiguous".to_owned()));

        Made { bits: 12, ..tiny }.assert_read("so this is FAT12");
    }
}

#[test]
fn a_width_that_nothing_settles_costs_status_0_until_it_is_given() {
    let made = Made {
        clusters: 4085,
        ..FAT16
    };
    let image = made.image();
    image.write(2 * SECTOR, &[0x77; 8 * SECTOR_LEN]);

    image.run("cat A.BIN").exits(1).says("is in doubt");
    assert!(codes(&image).contains(&"fat-width-unknown".to_owned()));
    image
        .run("cat A.BIN --fat-type 16")
        .ok()
        .gives(&made.file());
}

#[test]
fn data_that_may_start_in_the_roots_last_sector_is_in_doubt() {
    let made = Made {
        root_entries: 220,
        ..FAT12
    };
    let image = made.image();
    image.run("cat A.BIN").ok().gives(&made.file());

    // This is where mtools puts it.
    let data = image.read(made.data(), 8 * SECTOR);
    image.write(made.data() - SECTOR, &data);
    image.run("cat A.BIN").exits(1).says("is in doubt");
}

#[test]
fn counts_that_a_reader_refuses() {
    let too_small = Made {
        clusters: 100,
        fat_sectors: 1,
        ..FAT12
    };
    assert_eq!(codes(&too_small.image()), ["boot-unusual"]);

    let too_large = Made {
        clusters: 65_525,
        fat_sectors: 256,
        ..FAT16
    };
    assert_eq!(codes(&too_large.image()), ["fat-type-ambiguous"]);

    assert_finds("fat12", &["boot-unusual"], |image| {
        image.set(boot::TOTAL_SECTORS_16, 2, 0);
        image.set(boot::TOTAL_SECTORS_32, 4, 2880);
    });
    assert_field("fat12", boot::TOTAL_SECTORS_32, &[9], &["boot-unusual"]);
    assert_field("fat12", boot::TOTAL_SECTORS_32, &[0x40, 0x0B], &[]);
}

#[test]
fn fatfs_needs_one_cluster_more_than_the_specification() {
    for (clusters, due) in [(65_525, &["fat32-too-few-clusters"][..]), (65_526, &[])] {
        assert_finds("fat32", due, |image| {
            let total = image.cluster(2) / SECTOR + clusters;
            image.set_boot(boot::TOTAL_SECTORS_32, &total.to_le_bytes()[..4]);
            image.write(fsinfo::FREE_COUNT, &[0xFF; 4]);
        });
    }
}

#[test]
fn clusters_over_32_kib_are_a_note_and_over_64_a_warning() {
    for (sector, due) in [(512, "boot-quirk"), (1024, "boot-unusual")] {
        let image = Made { sector, ..FAT12 }.image();
        image.set(boot::SECTORS_PER_CLUSTER, 1, 128);

        // The file is now too short for its chain.
        assert_eq!(codes(&image), ["chain-size-mismatch", due]);
    }
}

#[test]
fn fields_of_every_width() {
    for name in WIDTHS {
        assert_field(name, boot::MEDIA, &[0xE5], &["media-byte"]);
        assert_field(name, boot::MEDIA, &[0xFA], &["boot-unusual"]);
        assert_field(name, TRACK_SECTORS, &[0; 4], &["boot-unusual"]);
        assert_field(name, boot::HEADS, &[0; 2], &["boot-unusual"]);
        assert_field(name, TRACK_SECTORS, &[64], &["boot-quirk"]);
        assert_field(name, boot::JUMP + 2, &[0], &["boot-quirk"]);

        assert_finds(name, &["type-text"], |image| {
            image.set_boot(image.extended(boot::TYPE_NAME), b"        ");
        });
        assert_finds(name, &["dirty"], |image| {
            image.write(image.start + image.extended(boot::DIRTY_FLAGS), &[2]);
        });
    }

    assert_field("fat16", boot::TYPE_NAME, b"FAT     ", &["layout"]);
    assert_field("fat16", boot::TYPE_NAME, b"FAT32", &["type-text"]);
}

#[test]
fn fields_of_fat32() {
    let changes: [(u64, &[u8], &str); 9] = [
        (boot::EXT_FLAGS, &[boot::NO_MIRRORING], "active-fat"),
        (boot::EXT_FLAGS, &[0x10], "boot-quirk"),
        (boot::ROOT_ENTRIES, &[16], "boot-unusual"),
        (FAT32_RESERVED, &[1], "boot-quirk"),
        (FSINFO_SECTOR, &[0], "boot-quirk"),
        (FSINFO_SECTOR, &[6], "boot-unusual"),
        (FSINFO_SECTOR, &[32], "boot-unusual"),
        (BACKUP_SECTOR, &[0], "layout"),
        (BACKUP_SECTOR, &[1], "boot-unusual"),
    ];
    for (at, bytes, due) in changes {
        assert_field("fat32", at, bytes, &[due]);
    }
}

#[test]
fn what_only_a_repair_would_read_is_a_note() {
    let backup_fsinfo = boot::BACKUP + fsinfo::START;
    for at in [boot::OEM_NAME, IN_BOOT_CODE, backup_fsinfo] {
        assert_finds("fat32", &["boot-quirk"], |image| image.write(at, b"X"));
    }

    // mformat leaves it so.
    assert_finds("fat32", &[], |image| {
        image.write(backup_fsinfo, &[0; SECTOR_LEN]);
    });
}

#[test]
fn entries_of_the_fat_that_stand_for_no_cluster() {
    assert_finds("fat12", &["fat-entry"], |image| image.link(1, 0));
    assert_finds("fat16", &["fat-entry"], |image| image.link(1, 0));
    assert_finds("fat32", &["dirty"], |image| image.link(1, 0));
    assert_finds("fat32", &["boot-quirk"], |image| image.link(1, 0x0C00_0000));

    let after_the_last = 2847 + 2;
    assert_finds("fat12", &["boot-quirk"], |image| {
        image.link(after_the_last, END);
    });
}

#[test]
fn top_bits_count_in_a_link_and_not_in_an_end_mark() {
    for (name, due) in [("ALONGF", &["fat-entry"][..]), ("HELLO", &[])] {
        assert_finds("fat32", due, |image| {
            let top_byte = image.first_cluster(name) * 4 + 3;
            for copy in 0..2 {
                let at = image.fat(copy) + top_byte;
                image.write(at, &[image.byte(at) | 0xF0]);
            }
        });
    }
}

#[test]
fn windows_follows_no_link_to_the_last_clusters_of_a_full_size_fat12() {
    for (last, due) in [(0xFEF, &[][..]), (0xFF0, &["fat-entry"])] {
        let image = FAT12.image();
        FAT12.link(&image, 6, last);
        FAT12.link(&image, last, END);
        FAT12.link(&image, 9, FREE);

        assert_eq!(codes(&image), due);
    }
}

#[test]
fn labels_are_compared_as_the_tools_write_them() {
    assert_field("fat12", boot::LABEL, b"floppy", &["boot-label"]);
    assert_field("fat12", boot::LABEL, b"FLOPPY\0junk", &[]);

    assert_finds("fat12", &["label-not-in-root"], |image| {
        image.write(image.root(), &[dirent::DELETED]);
    });
    // In code page 850 these are ø and Ø.
    assert_finds("fat12", &["boot-label"], |image| {
        image.write(boot::LABEL, b"\x9B");
        image.write(image.root(), b"\x9D");
    });
}

#[test]
fn hidden_sectors_matter_as_far_as_a_bios_may_boot_the_volume() {
    let finds = |active: bool, hidden: u64, code: &[u8], due: &[&str]| {
        assert_finds("fat16", due, |image| {
            image.write(mbr::ENTRIES[0] + mbr::STATUS, &[u8::from(active) << 7]);
            image.set(image.start + HIDDEN_SECTORS, 4, hidden);
            image.write(image.start + IN_BOOT_CODE, code);
        });
    };

    finds(true, 2048, b"BOOTMGR", &[]);
    finds(true, 0, b"BOOTMGR", &["boot-offset"]);
    finds(true, 63, b"", &["boot-offset"]);
    finds(true, 63, b"SYSLINUX", &["partition-offset"]);
    finds(true, 0, b"", &["partition-offset"]);
    finds(false, 63, b"", &["partition-offset"]);
    finds(false, 0, b"", &[]);
}

#[test]
fn a_logical_partition_may_count_from_its_extended_one() {
    let from_extended = 11392 - 10240;
    for (hidden, due) in [(from_extended, &[][..]), (5, &["partition-offset"])] {
        assert_finds("fat16", due, |image| {
            image.set(fat16_layout::LOGICAL + HIDDEN_SECTORS, 4, hidden);
        });
    }
}

/// A disk of 512-byte sectors with the volume in its one partition, from sector 2,048.
fn partitioned(volume: &Image, kind: u8) -> Image {
    const START: u64 = 2048;

    let disk = Image::from_bytes(&[]);
    disk.write(START * SECTOR, &volume.bytes());
    disk.write(mbr::ENTRIES[0] + mbr::TYPE, &[kind]);
    disk.set(mbr::ENTRIES[0] + mbr::START_LBA, 4, START);
    disk.set(mbr::ENTRIES[0] + mbr::SECTORS, 4, volume.len() / SECTOR);
    disk.write(mbr::SIGNATURE, &[0x55, 0xAA]);
    disk
}

#[test]
fn a_volumes_sectors_must_be_its_disks() {
    let made = Made {
        sector: 4096,
        clusters: 500,
        fat_sectors: 1,
        ..FAT12
    };
    let volume = made.image();

    assert!(codes(&volume).is_empty());
    assert_eq!(codes(&partitioned(&volume, mbr::FAT12)), ["sector-size"]);
}

/// Changes both boot regions of an exFAT volume, and mends their checksums.
fn set_exfat_boot(image: &Image, at: u64, bytes: &[u8]) {
    for region in [0, exfat_boot::BACKUP] {
        image.write(region + at, bytes);
        image.mend_exfat_boot(region);
    }
}

/// Where a cluster of the exFAT fixture starts. Each is one sector.
fn exfat_cluster(image: &Image, number: u64) -> u64 {
    (image.get(exfat_boot::HEAP_OFFSET, 4) + number - 2) * SECTOR
}

fn exfat_link(image: &Image, cluster: u64, value: u64) {
    let fat = image.get(exfat_boot::FAT_OFFSET, 4) * SECTOR;
    image.set(fat + cluster * 4, 4, value);
}

/// The entry of the bitmap or of the up-case table, which follow the label's.
fn exfat_table_entry(image: &Image, index: u64) -> u64 {
    exfat_cluster(image, image.get(EXFAT_ROOT_CLUSTER, 4)) + index * SLOT
}

// Those entries, and their fields.
const BITMAP_ENTRY: u64 = 1;
const UPCASE_ENTRY: u64 = 2;
const TABLE_CHECKSUM: u64 = 4;
const TABLE_CLUSTER: u64 = 20;
const TABLE_LENGTH: u64 = 24;

#[test]
fn fields_of_exfat() {
    let changes: [(u64, &[u8], &str); 10] = [
        (EXFAT_REVISION, &[1], "boot-unusual"),
        (EXFAT_REVISION, &[0, 2], "boot-field"),
        (EXFAT_FAT_COUNT, &[2], "boot-unusual"),
        (exfat_boot::FLAGS, &[0x01], "active-fat"),
        (exfat_boot::FLAGS, &[0x08], "layout"),
        (exfat_boot::FLAGS, &[0x10], "boot-quirk"),
        (exfat_boot::PERCENT_IN_USE, &[101], "boot-quirk"),
        (exfat_boot::PERCENT_IN_USE, &[90], "boot-quirk"),
        (exfat_boot::CLUSTER_COUNT, &[0, 8], "boot-quirk"),
        (4 * SECTOR - 1, &[0], "boot-quirk"),
    ];
    for (at, bytes, due) in changes {
        assert_finds("exfat", &[due], |image| set_exfat_boot(image, at, bytes));
    }

    assert_finds("exfat", &["boot-quirk"], |image| exfat_link(image, 1, 0));
}

#[test]
fn exfats_partition_offset_is_compared_unless_it_is_0() {
    const EXFAT_TYPE: u8 = 7;

    for (stated, due) in [(0u16, &[][..]), (2048, &[]), (63, &["partition-offset"])] {
        let volume = Image::new("exfat");
        set_exfat_boot(&volume, EXFAT_PARTITION_OFFSET, &stated.to_le_bytes());
        assert_eq!(codes(&partitioned(&volume, EXFAT_TYPE)), due);
    }
}

#[test]
fn a_boot_region_without_its_checksum_is_not_called_sound() {
    // The backup cannot stand in unverified.
    let image = Image::new("exfat");
    image.write(exfat_boot::SECTOR_SHIFT, &[3]);
    image.cut(exfat_boot::BACKUP + exfat_boot::CHECKSUMS);
    image.run("info").exits(2).says("BytesPerSectorShift");

    let image = Image::new("exfat");
    image.cut(exfat_boot::CHECKSUMS);
    assert_eq!(codes(&image), ["image-truncated"]);
    image.run("ls").exits(1);
}

#[test]
fn a_bitmap_in_two_runs() {
    const ELSEWHERE: u64 = 1002;

    assert_finds("exfat", &["bitmap-layout"], |image| {
        let length = exfat_table_entry(image, BITMAP_ENTRY) + TABLE_LENGTH;
        image.set(length, 8, 2 * SECTOR);
        exfat_link(image, 2, ELSEWHERE);
        exfat_link(image, ELSEWHERE, u32::MAX.into());
        image.write(exfat_cluster(image, 2) + (ELSEWHERE - 2) / 8, &[1]);
    });
}

#[test]
fn an_upcase_table_must_map_ascii_as_specified() {
    assert_finds("exfat", &["upcase-table"], |image| {
        let entry = exfat_table_entry(image, UPCASE_ENTRY);
        let table = exfat_cluster(image, image.get(entry + TABLE_CLUSTER, 4));
        image.set(table + 2 * u64::from(b'e'), 2, b'e'.into());

        let bytes = image.read(table, image.get(entry + TABLE_LENGTH, 8));
        let add = |sum: u32, &byte: &u8| sum.rotate_right(1).wrapping_add(byte.into());
        image.set(entry + TABLE_CHECKSUM, 4, bytes.iter().fold(0, add).into());
    });
}
