//! Names what is not FAT, so that an error can say what it is.

use anyhow::Result;

use crate::base::units::Offset;
use crate::image::Image;

/// Marks in the first sector. Whatever bears one is not FAT, even if the rest parses as a BPB.
const IN_FIRST_SECTOR: [(usize, &[u8], &str); 8] = [
    (3, b"NTFS    ", "NTFS"),
    (3, b"-FVE-FS-", "BitLocker"),
    (3, b"ReFS\0\0\0\0", "ReFS"),
    (0, b"LUKS\xBA\xBE", "LUKS"),
    (0, b"XFSB", "XFS"),
    (0, b"hsqs", "SquashFS"),
    (0, b"UBI#", "UBI"),
    (32, b"NXSB", "APFS"),
];

/// Marks further in, which an older file system may have left behind.
const FURTHER_IN: [(u64, &[u8], &str); 8] = [
    (512, b"LABELONE", "LVM"),
    (1024, b"H+\0\x04", "HFS+"),
    (1024, b"\x10\x20\xF5\xF2", "F2FS"),
    (1024, b"\xE2\xE1\xF5\xE0", "EROFS"),
    (4086, b"SWAPSPACE2", "Linux swap"),
    (0x8001, b"CD001", "ISO 9660"),
    (0x8001, b"BEA01", "UDF"),
    (0x1_0040, b"_BHRfS_M", "Btrfs"),
];

pub fn by_first_sector(sector: &[u8]) -> Option<&'static str> {
    let marked = |(at, mark, _): &(usize, &[u8], &str)| {
        sector.get(*at..).is_some_and(|rest| rest.starts_with(mark))
    };
    IN_FIRST_SECTOR
        .into_iter()
        .find(marked)
        .map(|(_, _, name)| name)
}

pub fn by_superblock(image: &Image, start: Offset) -> Result<Option<&'static str>> {
    let superblock = image.bytes(start + 1024, 128)?;
    // The magic is only two bytes, so the block size has to be possible too.
    if superblock.len() == 128
        && superblock[56..58] == [0x53, 0xEF]
        && matches!(superblock[24..28], [0..=6, 0, 0, 0])
    {
        let (has_journal, has_extents) = (superblock[92] & 4 != 0, superblock[96] & 0xC0 != 0);
        return Ok(Some(if has_extents {
            "ext4"
        } else if has_journal {
            "ext3"
        } else {
            "ext2"
        }));
    }
    for (at, mark, name) in FURTHER_IN {
        if *image.bytes(start + at, mark.len() as u64)? == *mark {
            return Ok(Some(name));
        }
    }
    Ok(None)
}
