//! The fields of each type of slot, and the words for their values.

use super::entry_type;
use super::timestamp::{minutes_east, stamp};
use crate::base::time::zone;
use crate::base::units::to_u32;
use crate::layout::field::{Field, fields, flags};
use crate::volume::Attributes;

fields! {
    /// What every slot starts with.
    COMMON_FIELDS {
        TYPE = "EntryType", 0, 1, Other, Number(type_text);
    }
}

fields! {
    /// What a primary slot says of its set (section 6.3).
    SET_FIELDS {
        SECONDARY_COUNT = "SecondaryCount", 1, 1, Name, Count;
        SET_CHECKSUM = "SetChecksum", 2, 2, Derived, Hex;
    }
}

fields! {
    /// What follows in a benign primary slot (section 6.3.4).
    BENIGN_FIELDS {
        PRIMARY_FLAGS = "GeneralPrimaryFlags", 4, 2, Placement, Number(stream_flags);
    }
}

fields! {
    /// What a slot that owns clusters ends with.
    DATA_FIELDS {
        FIRST_CLUSTER = "FirstCluster", 20, 4, Placement, Address;
        DATA_LENGTH = "DataLength", 24, 8, Size, Count;
    }
}

fields! {
    /// Section 7.1.
    BITMAP_FIELDS {
        BITMAP_FLAGS = "BitmapFlags", 1, 1, Other, Number(bitmap_flags);
    }
}

fields! {
    /// Section 7.2.
    UPCASE_FIELDS {
        TABLE_CHECKSUM = "TableChecksum", 4, 4, Derived, Hex;
    }
}

fields! {
    /// Section 7.3.
    LABEL_FIELDS {
        LABEL_LENGTH = "CharacterCount", 1, 1, Name, Count;
        LABEL_TEXT = "VolumeLabel", 2, 22, Name, Utf16;
    }
}

fields! {
    /// Section 7.4.
    FILE_FIELDS {
        ATTRIBUTES = "FileAttributes", 4, 2, Attributes, Number(attributes);
        UNUSED_1 = "Reserved1", 6, 2, Reserved, Opaque;
        CREATED = "CreateTimestamp", 8, 4, Time, Number(timestamp);
        MODIFIED = "LastModifiedTimestamp", 12, 4, Time, Number(timestamp);
        ACCESSED = "LastAccessedTimestamp", 16, 4, Time, Number(timestamp);
        CREATED_CENTIS = "Create10msIncrement", 20, 1, Time, Number(centiseconds);
        MODIFIED_CENTIS = "LastModified10msIncrement", 21, 1, Time, Number(centiseconds);
        CREATED_ZONE = "CreateUtcOffset", 22, 1, Time, Number(utc_offset);
        MODIFIED_ZONE = "LastModifiedUtcOffset", 23, 1, Time, Number(utc_offset);
        ACCESSED_ZONE = "LastAccessedUtcOffset", 24, 1, Time, Number(utc_offset);
        UNUSED_2 = "Reserved2", 25, 7, Reserved, Opaque;
    }
}

fields! {
    /// Section 7.5.
    GUID_FIELDS {
        VOLUME_GUID = "VolumeGuid", 6, 16, Serial, Guid;
    }
}

fields! {
    /// Section 7.6.
    STREAM_FIELDS {
        STREAM_FLAGS = "GeneralSecondaryFlags", 1, 1, Placement, Number(stream_flags);
        NAME_LENGTH = "NameLength", 3, 1, Name, Count;
        NAME_HASH = "NameHash", 4, 2, Derived, Hex;
        VALID_LENGTH = "ValidDataLength", 8, 8, Size, Count;
    }
}

fields! {
    /// Section 7.7.
    NAME_FIELDS {
        NAME_FLAGS = "GeneralSecondaryFlags", 1, 1, Reserved, Hex;
        NAME_PART = "FileName", 2, 30, Name, Utf16;
    }
}

fields! {
    /// Sections 7.8 and 7.9.
    VENDOR_FIELDS {
        VENDOR_GUID = "VendorGuid", 2, 16, Serial, Guid;
    }
}

/// A label that runs on over the reserved end of its slot, as mkexfatfs 1.x wrote them.
pub const LONG_LABEL_TEXT: Field = LABEL_TEXT.spanning(LABEL_TEXT.at, 32);

/// The UTF-16 units in one file name slot.
pub const NAME_UNITS: usize = NAME_PART.width / size_of::<u16>();
/// The UTF-16 units that a label may have.
pub const LABEL_UNITS: usize = LABEL_TEXT.width / size_of::<u16>();
/// Those that its slot has room for.
pub const MOST_LABEL_UNITS: usize = LONG_LABEL_TEXT.width / size_of::<u16>();

// Bits of `ATTRIBUTES`.
pub const ATTR_DIRECTORY: u16 = 0x10;
pub const ATTR_RESERVED: u16 = 0xFFC8;

// Bits of `STREAM_FLAGS` and `PRIMARY_FLAGS` (sections 6.3.4 and 6.4.2).
pub const ALLOCATION_POSSIBLE: u64 = 0x01;
pub const NO_FAT_CHAIN: u64 = 0x02;

/// A bit of `BITMAP_FLAGS`.
const SECOND_BITMAP: u64 = 0x01;

/// The FAT, counted from 0, that a bitmap with these `BITMAP_FLAGS` goes with.
pub fn bitmap_copy(flags: u64) -> u64 {
    flags & SECOND_BITMAP
}

fn type_text(value: u64) -> String {
    let [byte, ..] = value.to_le_bytes();
    format!("0x{byte:02X} {}", entry_type::meaning(byte))
}

fn bitmap_flags(byte: u64) -> String {
    format!("for FAT {}", bitmap_copy(byte) + 1)
}

fn attributes(word: u64) -> String {
    flags(word, &Attributes::NAMES)
}

fn stream_flags(byte: u64) -> String {
    let names = [
        (ALLOCATION_POSSIBLE, "AllocationPossible"),
        (NO_FAT_CHAIN, "NoFatChain"),
    ];
    flags(byte, &names)
}

fn timestamp(packed: u64) -> String {
    stamp(to_u32(packed), 0, 0).to_string()
}

fn centiseconds(count: u64) -> String {
    format!("+{}.{:02} s", count / 100, count % 100)
}

fn utc_offset(value: u64) -> String {
    let [byte, ..] = value.to_le_bytes();
    match minutes_east(byte) {
        Some(minutes) => format!("UTC{}", zone(minutes)),
        None => "not recorded".to_owned(),
    }
}
