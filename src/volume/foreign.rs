//! Names what is not FAT, so that an error can say what it is.

use anyhow::Result;

use crate::base::units::{Offset, to_usize};
use crate::image::Image;

/// Bytes at a fixed place that give a system away.
struct Mark {
    system: &'static str,
    /// Counted from the start of the volume.
    at: u64,
    magic: &'static [u8],
}

const fn mark(system: &'static str, at: u64, magic: &'static [u8]) -> Mark {
    Mark { system, at, magic }
}

/// Whatever bears one of these is not FAT, even if the rest of the sector parses as a BPB.
const IN_FIRST_SECTOR: &[Mark] = &[
    mark("NTFS", 3, b"NTFS    "),
    mark("BitLocker", 3, b"-FVE-FS-"),
    mark("ReFS", 3, b"ReFS\0\0\0\0"),
    mark("LUKS", 0, b"LUKS\xBA\xBE"),
    mark("XFS", 0, b"XFSB"),
    mark("SquashFS", 0, b"hsqs"),
    mark("UBI", 0, b"UBI#"),
    mark("APFS", 32, b"NXSB"),
];

/// Formatting as FAT need not erase these, so an older file system may have left them behind.
const FURTHER_IN: &[Mark] = &[
    mark("LVM", 512, b"LABELONE"),
    mark("HFS+", 1024, b"H+\0\x04"),
    mark("F2FS", 1024, b"\x10\x20\xF5\xF2"),
    mark("EROFS", 1024, b"\xE2\xE1\xF5\xE0"),
    mark("Linux swap", 4086, b"SWAPSPACE2"),
    mark("ISO 9660", 0x8001, b"CD001"),
    mark("UDF", 0x8001, b"BEA01"),
    mark("Btrfs", 0x1_0040, b"_BHRfS_M"),
];

const EXT_SUPERBLOCK_AT: u64 = 1024;
/// Enough of the superblock for the fields below.
const EXT_SUPERBLOCK_HEAD: u64 = 128;

// Where the superblock has its fields, all of them little-endian.
const EXT_LOG_BLOCK_SIZE_AT: usize = 24;
const EXT_MAGIC_AT: usize = 56;
const EXT_COMPATIBLE_AT: usize = 92;
const EXT_INCOMPATIBLE_AT: usize = 96;

const EXT_MAGIC: &[u8] = &[0x53, 0xEF];
/// A block is 1 KiB shifted left by this field, and at most 64 KiB.
const EXT_MAX_LOG_BLOCK_SIZE: u32 = 6;
/// A compatible feature.
const EXT_HAS_JOURNAL: u32 = 0x04;
/// Two incompatible features, either of which needs an ext4 driver.
const EXT_EXTENTS_OR_64_BIT: u32 = 0x40 | 0x80;

/// The system that this first sector of a volume belongs to. The answer is sure.
pub fn by_first_sector(sector: &[u8]) -> Option<&'static str> {
    let is_present = |mark: &&Mark| {
        let rest = sector.get(to_usize(mark.at)..);
        rest.is_some_and(|rest| rest.starts_with(mark.magic))
    };
    let mark = IN_FIRST_SECTOR.iter().find(is_present)?;
    Some(mark.system)
}

/// The system whose mark lies past the first sector. Ask only once FAT has been ruled out.
pub fn by_superblock(image: &Image, start: Offset) -> Result<Option<&'static str>> {
    let superblock = image.bytes(start + EXT_SUPERBLOCK_AT, EXT_SUPERBLOCK_HEAD)?;
    if let Some(system) = ext_generation(&superblock) {
        return Ok(Some(system));
    }

    for mark in FURTHER_IN {
        let found = image.bytes(start + mark.at, mark.magic.len() as u64)?;
        if *found == *mark.magic {
            return Ok(Some(mark.system));
        }
    }
    Ok(None)
}

fn ext_generation(superblock: &[u8]) -> Option<&'static str> {
    if (superblock.len() as u64) < EXT_SUPERBLOCK_HEAD {
        return None;
    }
    let word = |at: usize| {
        superblock[at..]
            .first_chunk()
            .map(|&w| u32::from_le_bytes(w))
    };

    // The magic is only two bytes, so the block size has to be possible too.
    let has_magic = superblock[EXT_MAGIC_AT..].starts_with(EXT_MAGIC);
    if !has_magic || word(EXT_LOG_BLOCK_SIZE_AT)? > EXT_MAX_LOG_BLOCK_SIZE {
        return None;
    }

    if word(EXT_INCOMPATIBLE_AT)? & EXT_EXTENTS_OR_64_BIT != 0 {
        Some("ext4")
    } else if word(EXT_COMPATIBLE_AT)? & EXT_HAS_JOURNAL != 0 {
        Some("ext3")
    } else {
        Some("ext2")
    }
}

#[cfg(test)]
mod tests {
    use super::{by_first_sector, ext_generation};

    #[test]
    fn a_mark_counts_only_at_its_place() {
        assert_eq!(by_first_sector(b"\xEB\x52\x90NTFS    "), Some("NTFS"));
        assert_eq!(by_first_sector(b"NTFS    "), None);
    }

    #[test]
    fn features_tell_the_generations_of_ext_apart() {
        let mut superblock = [0; 128];
        superblock[56..58].copy_from_slice(&[0x53, 0xEF]);
        assert_eq!(ext_generation(&superblock), Some("ext2"));

        superblock[92] = 0x04;
        assert_eq!(ext_generation(&superblock), Some("ext3"));

        superblock[96] = 0x40;
        assert_eq!(ext_generation(&superblock), Some("ext4"));

        superblock[24] = 7;
        assert_eq!(ext_generation(&superblock), None);
    }
}
