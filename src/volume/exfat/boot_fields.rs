//! The sectors of a boot region (section 2), their fields (section 3), and the words for their
//! values.

use crate::layout::field::{Decode, Field, Role, fields, flags};
use crate::volume::boot_sector::serial;

/// The main boot region has this many sectors, and its backup follows it.
pub const REGION_SECTORS: u64 = 12;

// Where the parts of a boot region start.
pub const BOOT_SECTOR: u64 = 0;
pub const FIRST_EXTENDED_SECTOR: u64 = 1;
pub const OEM_SECTOR: u64 = 9;
pub const CHECKSUM_SECTOR: u64 = 11;

fields! {
    /// Section 3.1.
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
        REVISION = "FileSystemRevision", 104, 2, Geometry, Number(revision);
        VOLUME_FLAGS = "VolumeFlags", 106, 2, Other, Number(volume_flags);
        SECTOR_SHIFT = "BytesPerSectorShift", 108, 1, Geometry, Number(power);
        CLUSTER_SHIFT = "SectorsPerClusterShift", 109, 1, Geometry, Number(power);
        FAT_COUNT = "NumberOfFats", 110, 1, Geometry, Count;
        DRIVE = "DriveSelect", 111, 1, Other, Hex;
        PERCENT_IN_USE = "PercentInUse", 112, 1, Derived, Number(percent);
        UNUSED = "Reserved", 113, 7, Reserved, Opaque;
        CODE = "BootCode", 120, 390, Code, Opaque;
    }
}

// Bits of `VOLUME_FLAGS` (section 3.1.13).
pub const SECOND_FAT_ACTIVE: u64 = 0x01;
pub const VOLUME_DIRTY: u64 = 0x02;
pub const MEDIA_FAILURE: u64 = 0x04;
pub const CLEAR_TO_ZERO: u64 = 0x08;
pub const RESERVED_FLAGS: u64 = 0xFFF0;

/// In `PERCENT_IN_USE`: the driver does not keep count.
pub const PERCENT_UNKNOWN: u64 = 0xFF;

/// Fills an extended boot sector up to its signature (section 3.2), so its width is the caller's.
pub const EXTENDED_CODE: Field = Field {
    name: "ExtendedBootCode",
    ..CODE
};

/// Ends an extended boot sector, so its place is the caller's.
pub const EXTENDED_SIGNATURE: Field = Field {
    name: "ExtendedBootSignature",
    at: 0,
    width: 4,
    role: Role::Other,
    decode: Decode::Hex,
};

fields! {
    /// One of the `OEM_PARAMETER_COUNT` in their sector (section 3.3).
    OEM_PARAMETER {
        PARAMETERS_GUID = "ParametersGuid", 0, 16, Other, Guid;
        CUSTOM = "CustomDefined", 16, 32, Other, Opaque;
    }
}

pub const OEM_PARAMETER_COUNT: usize = 10;
pub const OEM_PARAMETER_LEN: usize = CUSTOM.at + CUSTOM.width;

/// Starts the checksum sector (section 3.4).
pub const BOOT_CHECKSUM: Field = Field {
    name: "BootChecksum",
    at: 0,
    width: 4,
    role: Role::Derived,
    decode: Decode::Hex,
};

/// Fills the rest of the checksum sector, so its width is the caller's.
pub const CHECKSUM_REPEATS: Field = Field {
    name: "BootChecksumRepeats",
    decode: Decode::Opaque,
    ..BOOT_CHECKSUM
};

fn revision(word: u64) -> String {
    let [minor, major, ..] = word.to_le_bytes();
    format!("{major}.{minor:02}")
}

fn volume_flags(word: u64) -> String {
    let names = [
        (SECOND_FAT_ACTIVE, "second FAT active"),
        (VOLUME_DIRTY, "dirty"),
        (MEDIA_FAILURE, "media failure"),
        (CLEAR_TO_ZERO, "clear to zero"),
    ];
    flags(word, &names)
}

/// A shift, with the size that it stands for unless that is absurd.
fn power(shift: u64) -> String {
    if shift < u32::BITS.into() {
        format!("{shift}: {}", 1u32 << shift)
    } else {
        shift.to_string()
    }
}

fn percent(value: u64) -> String {
    match value {
        PERCENT_UNKNOWN => "unknown".to_owned(),
        _ => format!("{value}%"),
    }
}
