//! The fields of the boot region.

use crate::layout::field::{fields, flags};
use crate::volume::format::serial;

/// The main boot region has this many sectors, and its backup follows it.
pub const REGION_SECTORS: u64 = 12;
pub const CHECKSUM_SECTOR: u64 = 11;

fields! {
    BOOT {
        JUMP = "JumpBoot", 0, 3, Code, Opaque;
        NAME = "FileSystemName", 3, 8, Geometry, Text;
        MUST_BE_ZERO = "MustBeZero", 11, 53, Reserved, Opaque;
        PARTITION_OFFSET = "PartitionOffset", 64, 8, Geometry, Address;
        VOLUME_LENGTH = "VolumeLength", 72, 8, Geometry, Count;
        FAT_OFFSET = "FatOffset", 80, 4, Geometry, Address;
        FAT_LENGTH = "FatLength", 84, 4, Geometry, Address;
        HEAP_OFFSET = "ClusterHeapOffset", 88, 4, Geometry, Address;
        CLUSTER_COUNT = "ClusterCount", 92, 4, Geometry, Count;
        ROOT_CLUSTER = "FirstClusterOfRootDirectory", 96, 4, Geometry, Address;
        SERIAL = "VolumeSerialNumber", 100, 4, Serial, Number(serial);
        REVISION = "FileSystemRevision", 104, 2, Geometry, Number(|word| format!("{}.{:02}", word >> 8, word & 0xFF));
        VOLUME_FLAGS = "VolumeFlags", 106, 2, Other, Number(|word| flags(word, &[(1, "second FAT active"), (2, "dirty"), (4, "media failure")]));
        SECTOR_SHIFT = "BytesPerSectorShift", 108, 1, Geometry, Number(power);
        CLUSTER_SHIFT = "SectorsPerClusterShift", 109, 1, Geometry, Number(power);
        FAT_COUNT = "NumberOfFats", 110, 1, Geometry, Count;
        DRIVE = "DriveSelect", 111, 1, Other, Hex;
        PERCENT_IN_USE = "PercentInUse", 112, 1, Derived, Number(|percent| if percent == 0xFF { "unknown".to_owned() } else { format!("{percent}%") });
        UNUSED = "Reserved", 113, 7, Reserved, Opaque;
        CODE = "BootCode", 120, 390, Code, Opaque;
    }
}

fn power(shift: u64) -> String {
    if shift < 32 {
        format!("{shift}: {}", 1u64 << shift)
    } else {
        shift.to_string()
    }
}

/// The bytes of the boot sector that change with use, and that its checksum leaves out.
pub const VOLATILE: [usize; 3] = [VOLUME_FLAGS.at, VOLUME_FLAGS.at + 1, PERCENT_IN_USE.at];

/// The sum that guards the boot region and the up-case table.
pub fn checksum(bytes: &[u8], left_out: &[usize]) -> u32 {
    let counted = bytes
        .iter()
        .enumerate()
        .filter(|(index, _)| !left_out.contains(index));
    counted.fold(0, |sum: u32, (_, &byte)| {
        sum.rotate_right(1).wrapping_add(byte.into())
    })
}
