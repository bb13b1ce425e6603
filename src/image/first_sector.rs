//! Whether a file's first sector is a disk's own, which outweighs any magic number in it.
//!
//! The layers above judge a boot sector or a table with care. This only has to be true of ordinary
//! ones, and practically never of a wrapping's header or of packed data.

use super::header::{Number, le16, le32};
use crate::layout::field::is_signed;

const BYTES_PER_SECTOR: Number = le16(0x0B);
const SECTORS_PER_CLUSTER: usize = 0x0D;
const RESERVED_SECTORS: Number = le16(0x0E);
const FAT_COUNT: usize = 0x10;
const MEDIA: usize = 0x15;
const EXFAT_NAME_AT: usize = 3;

const MBR_ENTRIES: std::ops::Range<usize> = 0x1BE..0x1FE;
const MBR_ENTRY_SIZE: usize = 16;
const ENTRY_STATUS: usize = 0;
const ENTRY_TYPE: usize = 4;
const ENTRY_SECTORS: Number = le32(12);

/// True for the boot sector of a FAT or exFAT volume, and for an MBR that lists a partition.
pub fn is_disk(sector: &[u8]) -> bool {
    has_bpb(sector) || (is_signed(sector) && (is_exfat(sector) || lists_partitions(sector)))
}

/// True if it does not even end like a boot sector, so that weak signs of a wrapping may count.
pub fn is_nothing(sector: &[u8]) -> bool {
    !has_bpb(sector) && !is_signed(sector)
}

fn has_bpb(sector: &[u8]) -> bool {
    let byte = |at: usize| sector.get(at).copied().unwrap_or(0);
    let sector_size = BYTES_PER_SECTOR.of(sector);

    (128..=4096).contains(&sector_size)
        && sector_size.is_power_of_two()
        && byte(SECTORS_PER_CLUSTER).is_power_of_two()
        && RESERVED_SECTORS.of(sector) > 0
        && matches!(byte(FAT_COUNT), 1 | 2)
        && matches!(byte(MEDIA), 0xF0 | 0xF8..)
}

fn is_exfat(sector: &[u8]) -> bool {
    let name = sector.get(EXFAT_NAME_AT..).unwrap_or_default();
    name.starts_with(b"EXFAT   ")
}

fn lists_partitions(sector: &[u8]) -> bool {
    let table = sector.get(MBR_ENTRIES).unwrap_or_default();
    let entries = || table.chunks_exact(MBR_ENTRY_SIZE);

    entries().all(|entry| matches!(entry[ENTRY_STATUS], 0 | 0x80))
        && entries().any(|entry| entry[ENTRY_TYPE] != 0 && ENTRY_SECTORS.of(entry) != 0)
}
