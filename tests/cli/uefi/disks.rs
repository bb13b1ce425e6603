//! Disks that boot, with each kind of table, and the means to change their tables.

use super::application;
use crate::support::*;

// The volume that `format` makes.
pub const EFI_CLUSTER: u64 = 3;
pub const BOOT_CLUSTER: u64 = 4;
pub const LOADER_CLUSTER: u64 = 10;
pub const LOADER: &[u8] = b"BOOTX64 EFI";

// A partitioned disk, in sectors.
pub const DISK_SECTORS: u64 = 32_768;
pub const FIRST: u64 = 2048;
pub const SECOND: u64 = 12_288;
/// Enough for FAT16.
pub const SECTORS: u64 = 8192;
/// From an EBR to its partition.
const EBR_GAP: u64 = 64;

// Types in an MBR.
pub const FAT32_LBA: u8 = 0x0C;
pub const EXTENDED: u8 = 0x05;
pub const PROTECTIVE: u8 = 0xEE;

// Within a GPT header.
pub const REVISION: u64 = 0x08;
pub const MY_LBA: u64 = 0x18;
pub const ALTERNATE_LBA: u64 = 0x20;
pub const FIRST_USABLE: u64 = 0x28;
pub const LAST_USABLE: u64 = 0x30;
// Within a GPT entry.
pub const UNIQUE_GUID: u64 = 0x10;
pub const ATTRIBUTES: u64 = 0x30;
const EFI_SYSTEM: &[u8] = b"\x28\x73\x2A\xC1\x1F\xF8\xD2\x11\xBA\x4B\x00\xA0\xC9\x3E\xC9\x3B";

// An ISO.
pub const BLOCK: u64 = 2048;
pub const VOLUME_BLOCKS: u64 = 16 * BLOCK + 0x50;
pub const BOOT_RECORD: u64 = 17 * BLOCK;
pub const CATALOGUE_POINTER: u64 = BOOT_RECORD + 0x47;
pub const CATALOGUE: u64 = 20 * BLOCK;
pub const BOOT_ENTRY: u64 = CATALOGUE + 32;
pub const BOOT_COUNT: u64 = BOOT_ENTRY + 6;
pub const BOOT_START: u64 = BOOT_ENTRY + 8;

pub fn blank(sectors: u64) -> Image {
    let image = Image::from_bytes(&[]);
    image.cut(sectors * SECTOR);
    image
}

/// Makes a volume with the application as its loader, and the one that `image` speaks of.
pub fn format(image: &mut Image, lba: u64, sectors: u64, bits: u64) {
    const FAT_COUNT: u64 = 0x10;
    const BOOT_SIGNATURE: u64 = 0x26;
    const ROOT_CLUSTER: u64 = 2;

    image.start = lba * SECTOR;
    let set = |at, width, value| image.set(image.start + at, width, value);
    let fat_sectors = (sectors * bits / 8).div_ceil(SECTOR);

    image.write(image.start, b"\xEB\x58\x90TESTDISK");
    set(boot::BYTES_PER_SECTOR, 2, SECTOR);
    set(boot::SECTORS_PER_CLUSTER, 1, 1);
    set(boot::RESERVED_SECTORS, 2, 8);
    set(FAT_COUNT, 1, 2);
    set(boot::MEDIA, 1, 0xF8);
    set(boot::TOTAL_SECTORS_32, 4, sectors);
    set(boot::SIGNATURE, 2, 0xAA55);
    if bits == 32 {
        set(boot::FAT_SECTORS_32, 4, fat_sectors);
        set(boot::ROOT_CLUSTER, 4, ROOT_CLUSTER);
        image.link(ROOT_CLUSTER, END);
    } else {
        set(boot::FAT_SECTORS_16, 2, fat_sectors);
        set(boot::ROOT_ENTRIES, 2, 512);
    }
    set(image.extended(BOOT_SIGNATURE), 1, 0x29);
    let type_name = image.start + image.extended(boot::TYPE_NAME);
    image.write(type_name, format!("FAT{bits}   ").as_bytes());

    image.link(0, END - 7);
    image.link(1, END);
    add_loader(image);
}

fn add_loader(image: &Image) {
    let folder = |name, cluster| dirent::new(name, dirent::DIRECTORY, cluster);
    let fill = |cluster, parent, child| {
        let slots = [folder(b".", cluster), folder(b"..", parent), child];
        image.write(image.cluster(cluster), &slots.concat());
        image.link(cluster, END);
    };

    image.write(image.root(), &folder(b"EFI", EFI_CLUSTER));
    fill(EFI_CLUSTER, 0, folder(b"BOOT", BOOT_CLUSTER));
    let loader = dirent::new(LOADER, dirent::ARCHIVE, LOADER_CLUSTER);
    fill(BOOT_CLUSTER, EFI_CLUSTER, loader);

    image.set_size(image.entry(LOADER), application::LEN);
    image.write(image.cluster(LOADER_CLUSTER), &application::bytes());
    image.link_run(LOADER_CLUSTER..LOADER_CLUSTER + application::LEN / SECTOR);
}

/// A volume without a table.
pub fn bare(sectors: u64, bits: u64) -> Image {
    let mut image = blank(sectors);
    format(&mut image, 0, sectors, bits);
    image
}

/// Fills an entry, counted from 0, of the MBR or EBR at `lba`, and signs that.
pub fn set_slot(image: &Image, lba: u64, slot: usize, kind: u8, start: u64, sectors: u64) {
    let entry = lba * SECTOR + mbr::ENTRIES[slot];
    image.write(entry + mbr::TYPE, &[kind]);
    image.set(entry + mbr::START_LBA, 4, start);
    image.set(entry + mbr::SECTORS, 4, sectors);
    image.set(lba * SECTOR + mbr::SIGNATURE, 2, 0xAA55);
}

pub fn with_mbr() -> Image {
    let mut image = blank(DISK_SECTORS);
    set_slot(&image, 0, 0, mbr::EFI_SYSTEM, FIRST, SECTORS);
    format(&mut image, FIRST, SECTORS, 16);
    image
}

/// Both partitions boot. `image` speaks of the first.
pub fn with_two_volumes() -> Image {
    let mut image = with_mbr();
    set_slot(&image, 0, 1, mbr::EFI_SYSTEM, SECOND, SECTORS);
    format(&mut image, SECOND, SECTORS, 16);
    image.start = FIRST * SECTOR;
    image
}

/// EBRs at `FIRST` and `SECOND`, of which the second has the volume.
pub fn with_logical() -> Image {
    let mut image = blank(DISK_SECTORS);
    set_slot(&image, 0, 0, EXTENDED, FIRST, DISK_SECTORS - FIRST);
    set_slot(&image, FIRST, 0, mbr::LINUX, EBR_GAP, SECTORS);
    set_slot(
        &image,
        FIRST,
        1,
        EXTENDED,
        SECOND - FIRST,
        EBR_GAP + SECTORS,
    );
    set_slot(&image, SECOND, 0, mbr::EFI_SYSTEM, EBR_GAP, SECTORS);
    format(&mut image, SECOND + EBR_GAP, SECTORS, 16);
    image
}

pub fn with_gpt() -> Image {
    let mut image = blank(DISK_SECTORS);
    write_gpt(&image, 128);
    add_gpt_entry(&image, 0, FIRST, FIRST + SECTORS - 1);
    format(&mut image, FIRST, SECTORS, 16);
    image
}

/// An empty GPT with room for so many entries, and its protective MBR.
pub fn write_gpt(image: &Image, entries: u64) {
    let last = image.len() / SECTOR - 1;
    let array = (entries * gpt::ENTRY_LEN).div_ceil(SECTOR);
    set_slot(image, 0, 0, PROTECTIVE, 1, last);

    for (own, other, entries_lba) in [(1, last, 2), (last, 1, last - array)] {
        let set = |at, width, value| image.set(own * SECTOR + at, width, value);
        image.write(own * SECTOR, b"EFI PART");
        set(REVISION, 4, 0x1_0000);
        set(gpt::HEADER_SIZE, 4, gpt::HEADER_LEN);
        set(MY_LBA, 8, own);
        set(ALTERNATE_LBA, 8, other);
        set(FIRST_USABLE, 8, 2 + array);
        set(LAST_USABLE, 8, last - array - 1);
        set(gpt::DISK_GUID, 8, 0xD15C);
        set(gpt::ENTRIES_LBA, 8, entries_lba);
        set(gpt::ENTRY_COUNT, 4, entries);
        set(gpt::ENTRY_SIZE, 4, gpt::ENTRY_LEN);
    }
    seal_gpt(image);
}

/// Where the primary header and the backup are.
pub fn gpt_headers(image: &Image) -> [u64; 2] {
    [gpt::HEADER, image.len() - SECTOR]
}

/// Puts the CRCs of both copies right.
pub fn seal_gpt(image: &Image) {
    let crc = |at, len| u64::from(crc32fast::hash(&image.read(at, len)));

    for header in gpt_headers(image) {
        let field = |at, width| image.get(header + at, width);
        let array = field(gpt::ENTRIES_LBA, 8) * SECTOR;
        let array_len = field(gpt::ENTRY_COUNT, 4) * field(gpt::ENTRY_SIZE, 4);

        image.set(header + gpt::ENTRIES_CRC, 4, crc(array, array_len));
        image.set(header + gpt::HEADER_CRC, 4, 0);
        let header_crc = crc(header, field(gpt::HEADER_SIZE, 4));
        image.set(header + gpt::HEADER_CRC, 4, header_crc);
    }
}

/// Changes a field of both headers.
pub fn set_gpt(image: &Image, at: u64, width: usize, value: u64) {
    for header in gpt_headers(image) {
        image.set(header + at, width, value);
    }
    seal_gpt(image);
}

/// Writes into both arrays, from this far into the entry that `index` counts from 0.
pub fn write_gpt_entry(image: &Image, index: u64, at: u64, bytes: &[u8]) {
    for header in gpt_headers(image) {
        let array = image.get(header + gpt::ENTRIES_LBA, 8) * SECTOR;
        image.write(array + index * gpt::ENTRY_LEN + at, bytes);
    }
    seal_gpt(image);
}

/// The entry of a system partition, with a GUID of its own for each `index`.
pub fn gpt_entry(index: u64, first: u64, last: u64) -> Vec<u8> {
    let mut entry = EFI_SYSTEM.to_vec();
    entry.extend([index + 1, 0, first, last].map(u64::to_le_bytes).concat());
    entry.resize(gpt::ENTRY_LEN.try_into().unwrap(), 0);
    entry
}

pub fn add_gpt_entry(image: &Image, index: u64, first: u64, last: u64) {
    write_gpt_entry(image, index, 0, &gpt_entry(index, first, last));
}

/// As much of an ISO as firmware reads. The boot image lies where a first partition would.
pub fn iso() -> Image {
    let mut image = blank(DISK_SECTORS);
    add_catalogue(&image);
    format(&mut image, FIRST, SECTORS, 16);
    image
}

pub fn add_catalogue(image: &Image) {
    const PLATFORM_EFI: u8 = 0xEF;
    const CHECKSUM: u64 = 28;

    image.write(BOOT_RECORD - BLOCK, b"\x01CD001\x01");
    image.set(VOLUME_BLOCKS, 4, image.len() / BLOCK);
    image.write(BOOT_RECORD, b"\0CD001\x01EL TORITO SPECIFICATION");
    image.set(CATALOGUE_POINTER, 4, CATALOGUE / BLOCK);
    image.write(BOOT_RECORD + BLOCK, b"\xFFCD001\x01");

    let first_word = u16::from_le_bytes([1, PLATFORM_EFI]);
    let checksum = first_word.wrapping_add(0xAA55).wrapping_neg();
    image.set(CATALOGUE, 2, first_word.into());
    image.set(CATALOGUE + CHECKSUM, 2, checksum.into());
    image.set(CATALOGUE + CHECKSUM + 2, 2, 0xAA55);

    image.write(BOOT_ENTRY, &[0x88]);
    image.set(BOOT_COUNT, 2, SECTORS);
    image.set(BOOT_START, 4, FIRST * SECTOR / BLOCK);
}
