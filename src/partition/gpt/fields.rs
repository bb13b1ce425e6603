//! The header and the entries of a GPT, with the names that the UEFI Specification gives their
//! fields.

use crate::base::units::is_zero;
use crate::layout::field::{fields, flags};

/// What `MAGIC` holds.
pub const HEADER_SIGNATURE: &str = "EFI PART";
/// The fields of a header take this much. It may be as long as its sector.
pub const MIN_HEADER_SIZE: u64 = 92;
/// The fields of an entry take this much. A header may ask for more.
pub const MIN_ENTRY_SIZE: u64 = 128;

/// The bits of `ATTRIBUTES` that mean the same for every type of partition.
const REQUIRED: u64 = 1 << 0;
pub const NO_BLOCK_IO: u64 = 1 << 1;
pub const LEGACY_BOOTABLE: u64 = 1 << 2;
/// Bits 3 to 47. Those above them belong to the partition's type.
pub const UNDEFINED_ATTRIBUTES: u64 = (1 << 48) - (1 << 3);

fields! {
    HEADER {
        MAGIC = "Signature", 0x00, 8, Partition, Text;
        REVISION = "Revision", 0x08, 4, Partition, Number(revision);
        HEADER_SIZE = "HeaderSize", 0x0C, 4, Partition, Count;
        HEADER_CRC = "HeaderCRC32", 0x10, 4, Derived, Hex;
        UNUSED = "Reserved", 0x14, 4, Reserved, Opaque;
        MY_LBA = "MyLBA", 0x18, 8, Partition, Address;
        ALTERNATE_LBA = "AlternateLBA", 0x20, 8, Partition, Address;
        FIRST_USABLE = "FirstUsableLBA", 0x28, 8, Partition, Address;
        LAST_USABLE = "LastUsableLBA", 0x30, 8, Partition, Address;
        DISK_GUID = "DiskGUID", 0x38, 16, Partition, Guid;
        ENTRIES_LBA = "PartitionEntryLBA", 0x48, 8, Partition, Address;
        ENTRY_COUNT = "NumberOfPartitionEntries", 0x50, 4, Partition, Count;
        ENTRY_SIZE = "SizeOfPartitionEntry", 0x54, 4, Partition, Count;
        ENTRIES_CRC = "PartitionEntryArrayCRC32", 0x58, 4, Derived, Hex;
    }
}

fields! {
    ENTRY {
        TYPE = "PartitionTypeGUID", 0x00, 16, Partition, Guid;
        UNIQUE_GUID = "UniquePartitionGUID", 0x10, 16, Partition, Guid;
        FIRST = "StartingLBA", 0x20, 8, Partition, Address;
        LAST = "EndingLBA", 0x28, 8, Partition, Address;
        ATTRIBUTES = "Attributes", 0x30, 8, Partition, Number(attributes);
        NAME = "PartitionName", 0x38, 72, Partition, Utf16;
    }
}

/// An unused entry has a type of all zeros.
pub fn is_used(entry: &[u8]) -> bool {
    !is_zero(TYPE.bytes(entry))
}

fn revision(value: u64) -> String {
    let major = value >> u16::BITS;
    let minor = value & u64::from(u16::MAX);
    format!("{major}.{minor}")
}

fn attributes(bits: u64) -> String {
    let names = [
        (REQUIRED, "required"),
        (NO_BLOCK_IO, "no block I/O"),
        (LEGACY_BOOTABLE, "legacy bootable"),
    ];
    flags(bits, &names)
}
