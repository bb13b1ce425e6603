//! Good and broken disks, each with what the profile says of it. The comparison with OVMF boots
//! them all.

use super::application as pe;
use super::disks::*;
use crate::support::*;

/// What the disk is attached as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drive {
    Disk,
    /// One with sectors of 4,096 bytes.
    LargeSectors,
    Cd,
}

pub struct Trial {
    pub name: &'static str,
    pub drive: Drive,
    /// The profile's one code, apart from `uefi-not-fat32`.
    pub code: Option<&'static str>,
    pub image: Image,
}

const SOUND: Option<&str> = None;
const TABLE: Option<&str> = Some("uefi-table");
const COUNT: Option<&str> = Some("uefi-cluster-count");
const BOOT_SECTOR: Option<&str> = Some("uefi-boot-sector");
const NO_LOADER: Option<&str> = Some("uefi-no-loader");
const BAD_LOADER: Option<&str> = Some("uefi-bad-loader");
const TYPE: Option<&str> = Some("uefi-partition-type");
const PASSED_OVER: Option<&str> = Some("uefi-passed-over");
const ODD_LOADER: Option<&str> = Some("uefi-odd-loader");

const FLOPPY_SECTORS: u64 = 2880;
const FAT32_SECTORS: u64 = 68_000;

/// Trials that each start from a new copy of one disk.
struct Series<'t> {
    trials: &'t mut Vec<Trial>,
    base: fn() -> Image,
    drive: Drive,
}

impl<'t> Series<'t> {
    fn new(trials: &'t mut Vec<Trial>, base: fn() -> Image) -> Self {
        let drive = Drive::Disk;
        Self {
            trials,
            base,
            drive,
        }
    }

    fn add(&mut self, name: &'static str, code: Option<&'static str>, change: impl Fn(&Image)) {
        let image = (self.base)();
        change(&image);
        let drive = self.drive;
        self.trials.push(Trial {
            name,
            drive,
            code,
            image,
        });
    }
}

pub fn all() -> Vec<Trial> {
    let mut trials = Vec::new();
    gpt_headers_and_mbr(Series::new(&mut trials, with_gpt));
    gpt_entries(Series::new(&mut trials, with_gpt));
    primaries(Series::new(&mut trials, with_mbr));
    logicals(Series::new(&mut trials, with_logical));
    two_volumes(Series::new(&mut trials, with_two_volumes));
    large_sectors(Series::new(&mut trials, with_mbr));
    isos(Series::new(&mut trials, iso));
    fat32(Series::new(&mut trials, || bare(FAT32_SECTORS, 32)));
    boot_sectors(Series::new(&mut trials, || bare(SECTORS, 16)));
    chains(Series::new(&mut trials, with_mbr));
    names(Series::new(&mut trials, || bare(FLOPPY_SECTORS, 12)));
    loader_headers(Series::new(&mut trials, || bare(FLOPPY_SECTORS, 12)));
    loader_contents(Series::new(&mut trials, || bare(FLOPPY_SECTORS, 12)));
    trials
}

fn gpt_headers_and_mbr(mut series: Series) {
    let protective = mbr::ENTRIES[0];
    let spoil = |disk: &Image, header| disk.write(header + gpt::DISK_GUID, b"?");

    series.add("GPT", SOUND, |_| {});
    series.add("protective entry from LBA 0", TABLE, |disk| {
        disk.set(protective + mbr::START_LBA, 4, 0)
    });
    series.add("protective entry of size 0", SOUND, |disk| {
        disk.set(protective + mbr::SECTORS, 4, 0)
    });
    series.add("protective MBR unsigned", SOUND, |disk| {
        disk.set(mbr::SIGNATURE, 2, 0)
    });
    series.add("no protective MBR", TABLE, |disk| {
        disk.write(0, &[0; SECTOR_LEN])
    });
    series.add("primary damaged", SOUND, |disk| spoil(disk, gpt::HEADER));
    series.add("primary entries damaged", SOUND, |disk| {
        disk.write(gpt::ENTRIES + gpt::NAME, b"?")
    });
    series.add("backup damaged", SOUND, |disk| {
        spoil(disk, gpt_headers(disk)[1])
    });
    series.add("both copies damaged", TABLE, |disk| {
        spoil(disk, gpt::HEADER);
        spoil(disk, gpt_headers(disk)[1]);
    });
    series.add("hybrid MBR before two damaged copies", SOUND, |disk| {
        set_slot(disk, 0, 0, PROTECTIVE, 1, FIRST - 1);
        set_slot(disk, 0, 1, mbr::EFI_SYSTEM, FIRST, SECTORS);
        spoil(disk, gpt::HEADER);
        spoil(disk, gpt_headers(disk)[1]);
    });
    series.add("larger disk", SOUND, |disk| disk.cut(2 * disk.len()));
    series.add("larger disk, primary damaged", TABLE, |disk| {
        spoil(disk, gpt::HEADER);
        disk.cut(2 * disk.len());
    });
    series.add("disk cut after the volume", SOUND, |disk| {
        disk.cut(SECOND * SECTOR)
    });
    series.add("wrong MyLBA", TABLE, |disk| set_gpt(disk, MY_LBA, 8, 7));
    series.add("revision 2", SOUND, |disk| {
        set_gpt(disk, REVISION, 4, 0x2_0000)
    });
    series.add("header of 88 bytes", SOUND, |disk| {
        set_gpt(disk, gpt::HEADER_SIZE, 4, 88)
    });
    series.add("header of 513 bytes", TABLE, |disk| {
        set_gpt(disk, gpt::HEADER_SIZE, 4, 513)
    });
    series.add("entries of 256 bytes", SOUND, |disk| {
        set_gpt(disk, gpt::ENTRY_COUNT, 4, 64);
        set_gpt(disk, gpt::ENTRY_SIZE, 4, 256);
    });
}

fn gpt_entries(mut series: Series) {
    series.add("another type", TYPE, |disk| {
        write_gpt_entry(disk, 0, 0, b"?")
    });
    series.add("no block I/O", TABLE, |disk| {
        write_gpt_entry(disk, 0, ATTRIBUTES, &[2])
    });
    series.add("other attributes", SOUND, |disk| {
        write_gpt_entry(disk, 0, ATTRIBUTES, &[0xFD])
    });
    series.add("before the usable range", TABLE, |disk| {
        set_gpt(disk, FIRST_USABLE, 8, FIRST + 1)
    });
    series.add("past the usable range", TABLE, |disk| {
        set_gpt(disk, LAST_USABLE, 8, SECTORS)
    });
    series.add("overlapped", TABLE, |disk| {
        add_gpt_entry(disk, 1, SECTORS, SECOND)
    });
    series.add("two others overlap", SOUND, |disk| {
        add_gpt_entry(disk, 1, SECOND, SECOND + 9);
        add_gpt_entry(disk, 2, SECOND, SECOND + 9);
    });
    series.add("overlapped by a later entry out of range", TABLE, |disk| {
        add_gpt_entry(disk, 1, 0, SECOND)
    });
    series.add(
        "overlapped by an earlier entry out of range",
        SOUND,
        |disk| {
            add_gpt_entry(disk, 0, FIRST - 1, DISK_SECTORS);
            add_gpt_entry(disk, 1, FIRST, FIRST + SECTORS - 1);
        },
    );
}

fn primaries(mut series: Series) {
    let first = mbr::ENTRIES[0];

    series.add("MBR", SOUND, |_| {});
    series.add("type 0x0C", TYPE, |disk| {
        disk.write(first + mbr::TYPE, &[FAT32_LBA])
    });
    series.add("type 0x83", TYPE, |disk| {
        disk.write(first + mbr::TYPE, &[mbr::LINUX])
    });
    series.add("type 0x00", TABLE, |disk| {
        disk.write(first + mbr::TYPE, &[0])
    });
    series.add("odd status", SOUND, |disk| {
        disk.write(first + mbr::STATUS, &[0x7F])
    });
    series.add("MBR unsigned", TABLE, |disk| disk.set(mbr::SIGNATURE, 2, 0));
    series.add("another past the end", TABLE, |disk| {
        set_slot(disk, 0, 1, mbr::LINUX, SECOND, DISK_SECTORS)
    });
    series.add("one without a type past the end", SOUND, |disk| {
        set_slot(disk, 0, 1, 0, SECOND, DISK_SECTORS)
    });
    series.add("two other primaries overlap", TABLE, |disk| {
        set_slot(disk, 0, 1, mbr::LINUX, SECOND, 9);
        set_slot(disk, 0, 2, mbr::LINUX, SECOND, 9);
    });
    series.add("old GPT behind the MBR", SOUND, |disk| {
        write_gpt(disk, 128);
        set_slot(disk, 0, 0, mbr::EFI_SYSTEM, FIRST, SECTORS);
    });
    series.add("old ISO behind the MBR", TABLE, |disk| {
        add_catalogue(disk);
        disk.set(BOOT_START, 4, 30);
    });
    series.add("old ISO wiped", SOUND, |disk| {
        add_catalogue(disk);
        disk.set(BOOT_START, 4, 30);
        disk.write(BOOT_RECORD - BLOCK + 1, &[0; 5]);
    });
    series.add("hybrid ISO", SOUND, add_catalogue);
    series.add("hybrid ISO with a damaged catalogue", PASSED_OVER, |disk| {
        add_catalogue(disk);
        disk.write(CATALOGUE + 4, b"?");
    });
}

fn logicals(mut series: Series) {
    let link = FIRST * SECTOR + mbr::ENTRIES[1];
    let signature = |lba| lba * SECTOR + mbr::SIGNATURE;

    series.add("logical partition", SOUND, |_| {});
    series.add("extended of type 0x85", SOUND, |disk| {
        disk.write(mbr::ENTRIES[0] + mbr::TYPE, &[0x85])
    });
    series.add("link of type 0x85", TABLE, |disk| {
        disk.write(link + mbr::TYPE, &[0x85])
    });
    series.add("link in entry 3", TABLE, |disk| {
        disk.write(link + 16, &disk.read(link, 16));
        disk.write(link, &[0; 16]);
    });
    series.add("empty first EBR", TABLE, |disk| {
        set_slot(disk, FIRST, 0, 0, 0, 0)
    });
    series.add("second EBR unsigned", SOUND, |disk| {
        disk.set(signature(SECOND), 2, 0)
    });
    series.add("first EBR unsigned", NO_LOADER, |disk| {
        disk.set(signature(FIRST), 2, 0)
    });
    series.add("logical past its extended", TABLE, |disk| {
        disk.set(
            SECOND * SECTOR + mbr::ENTRIES[0] + mbr::SECTORS,
            4,
            DISK_SECTORS,
        )
    });
}

fn two_volumes(mut series: Series) {
    series.add("two that boot", SOUND, |_| {});
    series.add("first without a loader", SOUND, |disk| {
        disk.write(disk.entry(LOADER), b"GRUB")
    });
    series.add("first does not mount", PASSED_OVER, |disk| {
        disk.set_boot(boot::MEDIA, &[0xF5])
    });
    series.add("first has no PE file", PASSED_OVER, |disk| {
        set_loader(disk, 0, 2, 0)
    });
    series.add("first has a driver", PASSED_OVER, |disk| {
        set_loader(disk, pe::SUBSYSTEM, 2, 11)
    });
    series.add("first has half a loader", BAD_LOADER, |disk| {
        disk.set_size(disk.entry(LOADER), pe::LEN / 2)
    });
    series.add("first is for another machine", BAD_LOADER, |disk| {
        set_loader(disk, pe::MACHINE, 2, 0xAA64)
    });
    series.add("second has half a loader", PASSED_OVER, |disk| {
        disk.set_size(disk.entry(LOADER) + (SECOND - FIRST) * SECTOR, pe::LEN / 2)
    });
}

fn large_sectors(mut series: Series) {
    series.drive = Drive::LargeSectors;
    series.add("MBR of large sectors", Some("uefi-sector-size"), |disk| {
        set_slot(disk, 0, 0, mbr::EFI_SYSTEM, FIRST / 8, SECTORS / 8)
    });
}

fn isos(mut series: Series) {
    series.drive = Drive::Cd;
    series.add("ISO", SOUND, |_| {});
    series.add("count of 0", SOUND, |iso| iso.set(BOOT_COUNT, 2, 0));
    series.add("count of 1", SOUND, |iso| iso.set(BOOT_COUNT, 2, 1));
    series.add("count of 4", NO_LOADER, |iso| iso.set(BOOT_COUNT, 2, 4));
    series.add("count of a quarter", SOUND, |iso| {
        iso.set(BOOT_COUNT, 2, SECTORS / 4)
    });
    series.add(
        "count of 0 in an ISO that claims too little",
        NO_LOADER,
        |iso| {
            iso.set(BOOT_COUNT, 2, 0);
            iso.set(VOLUME_BLOCKS, 4, iso.start / BLOCK + 4);
        },
    );
    series.add("floppy emulation", SOUND, |iso| {
        iso.write(BOOT_ENTRY + 1, &[2]);
        iso.set(BOOT_COUNT, 2, 4);
    });
    series.add("not bootable", TABLE, |iso| iso.write(BOOT_ENTRY, &[0]));
    series.add("wrong checksum", TABLE, |iso| {
        iso.write(CATALOGUE + 4, b"?")
    });
    series.add("image past the end", NO_LOADER, |iso| {
        iso.set(BOOT_START, 4, DISK_SECTORS)
    });
    series.add("for the BIOS platform", TYPE, |iso| {
        // A byte of the name makes up for it in the checksum.
        iso.write(CATALOGUE + 1, &[0]);
        iso.write(CATALOGUE + 5, &[0xEF]);
    });
    series.add("boot record in a later block", SOUND, |iso| {
        iso.write(BOOT_RECORD + BLOCK, &iso.read(BOOT_RECORD, BLOCK));
        iso.write(BOOT_RECORD, b"\x02CD001\x01?");
    });
}

/// Makes the volume count so many clusters.
fn set_clusters(disk: &Image, clusters: u64) {
    let sectors = (disk.cluster(2 + clusters) - disk.start) / SECTOR;
    disk.set(disk.start + boot::TOTAL_SECTORS_32, 4, sectors);
}

fn fat32(mut series: Series) {
    series.add("FAT32", SOUND, |_| {});
    series.add("65,525 clusters", SOUND, |disk| set_clusters(disk, 65_525));
    series.add("65,524 clusters", COUNT, |disk| set_clusters(disk, 65_524));
    series.add("not mirrored", BOOT_SECTOR, |disk| {
        disk.set(boot::EXT_FLAGS, 1, 0x80)
    });
    series.add("version 0.1", BOOT_SECTOR, |disk| {
        disk.set(boot::VERSION, 2, 1)
    });
    series.add("root entries on FAT32", SOUND, |disk| {
        disk.set(boot::ROOT_ENTRIES, 2, 512)
    });
    series.add("top bits in a link", SOUND, |disk| {
        disk.write(disk.fat(0) + 4 * LOADER_CLUSTER + 3, &[0xF0])
    });
    series.add("root marked as free", NO_LOADER, |disk| disk.link(2, FREE));
}

fn boot_sectors(mut series: Series) {
    series.add("bare FAT16", SOUND, |_| {});
    series.add("no jump or signature", SOUND, |disk| {
        disk.set(boot::JUMP, 3, 0);
        disk.set(boot::SIGNATURE, 2, 0);
    });
    series.add("media byte 0x00", SOUND, |disk| disk.set(boot::MEDIA, 1, 0));
    series.add("media byte 0xF5", BOOT_SECTOR, |disk| {
        disk.set(boot::MEDIA, 1, 0xF5)
    });
    series.add("FAT16 of 4,085 clusters", SOUND, |disk| {
        set_clusters(disk, 4085)
    });
    series.add("FAT16 of 4,084 clusters", NO_LOADER, |disk| {
        set_clusters(disk, 4084)
    });
    series.add("FAT16 of 65,525 clusters", COUNT, |disk| {
        set_clusters(disk, 65_525)
    });
    series.add("entry for itself", SOUND, |disk| {
        set_slot(disk, 0, 0, FAT32_LBA, 0, SECTORS)
    });
    series.add("old entry in the boot sector", TABLE, |disk| {
        set_slot(disk, 0, 0, mbr::LINUX, FIRST, 9)
    });
}

fn chains(mut series: Series) {
    let last = LOADER_CLUSTER + pe::LEN / SECTOR - 1;
    let end_at = |disk: &Image, offset: u64| {
        disk.set(
            mbr::ENTRIES[0] + mbr::SECTORS,
            4,
            (offset - disk.start) / SECTOR,
        );
    };
    let cache_page = 64 << 10;

    series.add("broken in the first FAT", BAD_LOADER, |disk| {
        disk.link_in(0, LOADER_CLUSTER, FREE)
    });
    series.add("broken in the second FAT", SOUND, |disk| {
        disk.link_in(1, LOADER_CLUSTER, FREE)
    });
    series.add("last cluster marked as free", SOUND, |disk| {
        disk.link(last, FREE)
    });
    series.add("chain too long", SOUND, |disk| {
        disk.link_run(last..last + 5)
    });
    series.add("chain too short", BAD_LOADER, |disk| {
        disk.link(last - 1, END)
    });
    series.add("folder marked as free", NO_LOADER, |disk| {
        disk.link(BOOT_CLUSTER, FREE)
    });
    series.add("folder leads to a bad cluster", NO_LOADER, |disk| {
        disk.link(EFI_CLUSTER, BAD)
    });
    series.add("folder leads out of range", SOUND, |disk| {
        disk.link(EFI_CLUSTER, OUT_OF_RANGE)
    });
    series.add("partition ends with the cache's page", SOUND, |disk| {
        end_at(disk, disk.root() + cache_page)
    });
    series.add("partition ends in the cache's page", NO_LOADER, |disk| {
        end_at(disk, disk.root() + cache_page - SECTOR)
    });
}

/// Gives the loader this short name, and its own as a long one.
fn lengthen_name(disk: &Image, short: &[u8], checksum_error: u8) {
    let step = |sum: u8, &byte: &u8| sum.rotate_right(1).wrapping_add(byte);
    let checksum = short.iter().fold(0, step) ^ checksum_error;
    let name = "BootX64.efi\0\u{FFFF}".encode_utf16();
    let name: Vec<_> = name.flat_map(u16::to_le_bytes).collect();
    let long = [
        &[0x41],
        &name[..10],
        &[0x0F, 0, checksum],
        &name[10..22],
        &[0, 0],
        &name[22..],
    ];

    let entry = disk.entry(LOADER);
    disk.write(entry + SLOT, &disk.read(entry, SLOT));
    disk.write(entry + SLOT, short);
    disk.write(entry, &long.concat());
}

fn names(mut series: Series) {
    let set_attributes =
        |disk: &Image, bits| disk.set(disk.entry(LOADER) + dirent::ATTRIBUTES, 1, bits);

    series.add("bare FAT12", SOUND, |_| {});
    series.add("another name", NO_LOADER, |disk| {
        disk.write(disk.entry(LOADER), b"GRUB")
    });
    series.add("short name in small letters", SOUND, |disk| {
        disk.write(disk.entry(LOADER), b"boot")
    });
    series.add("long name", SOUND, |disk| {
        lengthen_name(disk, b"BOOTX6~1EFI", 0)
    });
    series.add("orphaned long name", NO_LOADER, |disk| {
        lengthen_name(disk, b"BOOTX6~1EFI", 1)
    });
    series.add("hidden and system", SOUND, |disk| {
        set_attributes(disk, 0xC7)
    });
    series.add("marked as a label", NO_LOADER, |disk| {
        set_attributes(disk, 0x28)
    });
    series.add("high cluster word on FAT12", SOUND, |disk| {
        disk.set(disk.entry(LOADER) + dirent::CLUSTER_HIGH, 2, 7)
    });
    series.add("after an end mark", NO_LOADER, |disk| {
        disk.write(disk.cluster(BOOT_CLUSTER) + SLOT, &[dirent::END_MARK])
    });
    series.add("after an empty twin", BAD_LOADER, |disk| {
        let entry = disk.entry(LOADER);
        disk.write(entry + SLOT, &disk.read(entry, SLOT));
        disk.write(entry, &dirent::new(b"bootx64 efi", dirent::ARCHIVE, 0));
    });
    series.add("beside an empty one for IA32", PASSED_OVER, |disk| {
        let other = dirent::new(b"BOOTIA32EFI", dirent::ARCHIVE, 0);
        disk.write(disk.entry(LOADER) + SLOT, &other);
    });
}

pub fn set_loader(disk: &Image, at: u64, width: usize, value: u64) {
    disk.set(disk.cluster(LOADER_CLUSTER) + at, width, value);
}

/// Makes the optional header a PE32 one, whose directories start 16 bytes earlier.
fn narrow_header(disk: &Image) {
    let count = disk.cluster(LOADER_CLUSTER) + pe::DIRECTORY_COUNT;
    disk.write(
        count - 16,
        &disk.read(count, pe::CODE - pe::DIRECTORY_COUNT),
    );
    set_loader(disk, pe::MAGIC, 2, 0x10B);
    set_loader(disk, pe::OPTIONAL_SIZE, 2, 224);
}

fn loader_headers(mut series: Series) {
    let mut refused = |name, at, width, value| {
        series.add(name, BAD_LOADER, |disk| set_loader(disk, at, width, value));
    };

    refused("TE image", 0, 4, 0x8664_5A56);
    refused("pointer past the end", pe::POINTER, 4, pe::LEN);
    refused("no PE signature", pe::PE, 1, 0);
    refused("for AA64", pe::MACHINE, 2, 0xAA64);
    refused("for IA32", pe::MACHINE, 2, 0x014C);
    refused("unknown magic", pe::MAGIC, 2, 0x107);
    refused("PE32 magic on a PE32+ header", pe::MAGIC, 2, 0x10B);
    refused("console program", pe::SUBSYSTEM, 2, 3);
    refused("boot driver", pe::SUBSYSTEM, 2, 11);
    refused("17 directories", pe::DIRECTORY_COUNT, 4, 17);
    refused("optional header too long", pe::DIRECTORY_COUNT, 4, 10);
    refused(
        "headers end in the section table",
        pe::HEADERS_SIZE,
        4,
        pe::SECTIONS[1],
    );
    refused("headers as large as the image", pe::IMAGE_SIZE, 4, 512);
    refused("too many sections", pe::SECTION_COUNT, 2, 9);
    refused("alignment of 0", pe::SECTION_ALIGNMENT, 4, 0);
    refused(
        "section stored in the headers",
        pe::SECTIONS[0] + pe::STORED_AT,
        4,
        256,
    );
    refused(
        "section loaded over the headers",
        pe::SECTIONS[1] + pe::ADDRESS,
        4,
        256,
    );
    refused(
        "section past the image",
        pe::SECTIONS[0] + pe::MEMORY_SIZE,
        4,
        0x2001,
    );
    refused(
        "signature past the end",
        pe::CERTIFICATES,
        8,
        8 << 32 | pe::LEN,
    );
    refused("fixed at address 0", pe::CHARACTERISTICS, 2, pe::FIXED);
    refused(
        "relocations past the image",
        pe::RELOCATION_DIRECTORY,
        4,
        0x3000,
    );
    refused("block of size 0", pe::RELOCATIONS + 4, 4, 0);
    refused("block past its table", pe::RELOCATIONS + 4, 4, 16);
    refused(
        "block for a page past the image",
        pe::RELOCATIONS,
        4,
        0x3000,
    );
    refused("unknown relocation", pe::RELOCATIONS + 8, 2, 0x7000);
}

fn loader_contents(mut series: Series) {
    let resize = |disk: &Image, len| disk.set_size(disk.entry(LOADER), len);
    let fix_at = |disk: &Image, base| {
        set_loader(disk, pe::CHARACTERISTICS, 2, pe::FIXED);
        set_loader(disk, pe::BASE, 8, base);
    };

    series.add("empty loader", BAD_LOADER, |disk| resize(disk, 0));
    series.add("loader cut in its headers", BAD_LOADER, |disk| {
        resize(disk, 300)
    });
    series.add("loader lacks its last byte", BAD_LOADER, |disk| {
        resize(disk, pe::LEN - 1)
    });
    series.add("no relocations", SOUND, |disk| {
        set_loader(disk, pe::RELOCATION_DIRECTORY, 8, 0)
    });
    series.add("a real relocation", SOUND, |disk| {
        set_loader(disk, pe::RELOCATIONS + 8, 2, 0xA200)
    });
    series.add("alignment of 32", SOUND, |disk| {
        set_loader(disk, pe::SECTION_ALIGNMENT, 4, 32)
    });
    series.add("linked for 6 GiB", SOUND, |disk| {
        set_loader(disk, pe::BASE, 8, 6 << 30)
    });
    series.add("fixed at 64 MiB", ODD_LOADER, |disk| fix_at(disk, 64 << 20));
    series.add("fixed at 6 GiB", BAD_LOADER, |disk| fix_at(disk, 6 << 30));
    series.add("bad block that need not be read", ODD_LOADER, |disk| {
        set_loader(disk, pe::BASE, 8, 64 << 20);
        set_loader(disk, pe::RELOCATIONS + 4, 4, 0);
    });
    series.add("PE32 header for x64", ODD_LOADER, narrow_header);
}
