//! The fields of each kind of directory entry.

use crate::base::codepage::utf16_units;
use crate::base::time::{Stamp, zone};
use crate::layout::field::{fields, flags};
use crate::volume::Attributes;

pub const END: u8 = 0x00;
/// Bits of the type.
pub const IN_USE: u8 = 0x80;
pub const SECONDARY: u8 = 0x40;
pub const BENIGN: u8 = 0x20;

pub const BITMAP: u8 = 0x81;
pub const UPCASE: u8 = 0x82;
pub const LABEL: u8 = 0x83;
pub const FILE: u8 = 0x85;
pub const GUID: u8 = 0xA0;
pub const STREAM: u8 = 0xC0;
pub const FILE_NAME: u8 = 0xC1;
pub const NO_FAT_CHAIN: u8 = 0x02;
pub const NAME_UNITS: usize = 15;

fields! {
    FILE_FIELDS {
        TYPE = "EntryType", 0, 1, Other, Number(entry_type);
        SECONDARY_COUNT = "SecondaryCount", 1, 1, Name, Count;
        SET_CHECKSUM = "SetChecksum", 2, 2, Derived, Hex;
        ATTRIBUTES = "FileAttributes", 4, 2, Attributes, Number(|word| flags(word, &Attributes::NAMES));
        UNUSED_1 = "Reserved1", 6, 2, Reserved, Opaque;
        CREATED = "CreateTimestamp", 8, 4, Time, Number(timestamp);
        MODIFIED = "LastModifiedTimestamp", 12, 4, Time, Number(timestamp);
        ACCESSED = "LastAccessedTimestamp", 16, 4, Time, Number(timestamp);
        CREATED_CENTIS = "Create10msIncrement", 20, 1, Time, Number(centis);
        MODIFIED_CENTIS = "LastModified10msIncrement", 21, 1, Time, Number(centis);
        CREATED_ZONE = "CreateUtcOffset", 22, 1, Time, Number(zone_text);
        MODIFIED_ZONE = "LastModifiedUtcOffset", 23, 1, Time, Number(zone_text);
        ACCESSED_ZONE = "LastAccessedUtcOffset", 24, 1, Time, Number(zone_text);
        UNUSED_2 = "Reserved2", 25, 7, Reserved, Opaque;
    }
}

fields! {
    STREAM_FIELDS {
        STREAM_FLAGS = "GeneralSecondaryFlags", 1, 1, Placement, Number(|byte| flags(byte, &[(1, "AllocationPossible"), (2, "NoFatChain")]));
        NAME_LENGTH = "NameLength", 3, 1, Name, Count;
        NAME_HASH = "NameHash", 4, 2, Derived, Hex;
        VALID_LENGTH = "ValidDataLength", 8, 8, Size, Count;
        FIRST_CLUSTER = "FirstCluster", 20, 4, Placement, Address;
        DATA_LENGTH = "DataLength", 24, 8, Size, Count;
    }
}

fields! {
    NAME_FIELDS {
        NAME_FLAGS = "GeneralSecondaryFlags", 1, 1, Reserved, Hex;
        NAME_PART = "FileName", 2, 30, Name, Utf16;
    }
}

fields! {
    LABEL_FIELDS {
        LABEL_LENGTH = "CharacterCount", 1, 1, Name, Count;
        LABEL_TEXT = "VolumeLabel", 2, 22, Name, Utf16;
    }
}

fields! {
    BITMAP_FIELDS {
        BITMAP_FLAGS = "BitmapFlags", 1, 1, Other, Number(|byte| format!("for FAT {}", (byte & 1) + 1));
    }
}

fields! {
    UPCASE_FIELDS {
        TABLE_CHECKSUM = "TableChecksum", 4, 4, Derived, Hex;
    }
}

fields! {
    GUID_FIELDS {
        VOLUME_GUID = "VolumeGuid", 6, 16, Serial, Guid;
    }
}

fn entry_type(byte: u64) -> String {
    let kind = byte.to_le_bytes()[0];
    let name = match kind | IN_USE {
        _ if kind == END => return "0x00 end of directory".to_owned(),
        BITMAP => "allocation bitmap",
        UPCASE => "up-case table",
        LABEL => "volume label",
        FILE => "file",
        GUID => "volume GUID",
        STREAM => "stream extension",
        FILE_NAME => "file name",
        0xA1 => "TexFAT padding",
        0xE0 => "vendor extension",
        0xE1 => "vendor allocation",
        _ => "unknown",
    };
    format!(
        "0x{kind:02X} {name}{}",
        if kind & IN_USE == 0 {
            ", not in use"
        } else {
            ""
        }
    )
}

pub fn stamp(packed: u64, centiseconds: u8, zone: u8) -> Stamp {
    let [a, b, c, d, ..] = packed.to_le_bytes();
    let (time, date) = (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
    // Seven signed bits count quarters of an hour, if the eighth says that they are valid.
    let zone = (zone & 0x80 != 0).then(|| i16::from((zone << 1).cast_signed() >> 1) * 15);
    Stamp {
        centiseconds,
        zone,
        ..Stamp::new(date, time)
    }
}

fn timestamp(packed: u64) -> String {
    stamp(packed, 0, 0).to_string()
}

fn centis(count: u64) -> String {
    format!("+{}.{:02} s", count / 100, count % 100)
}

fn zone_text(byte: u64) -> String {
    stamp(0, 0, byte.to_le_bytes()[0])
        .zone
        .map_or("not recorded".to_owned(), |minutes| {
            format!("UTC{}", zone(minutes))
        })
}

/// The sum of a set as it was while in use: deletion clears a bit of each type and leaves the sum alone.
pub fn set_checksum(slots: &[[u8; 32]]) -> u16 {
    let mut sum = 0u16;
    for (nth, slot) in slots.iter().enumerate() {
        let rest = &slot[if nth == 0 { 4 } else { 2 }..];
        sum = [slot[0] | IN_USE, slot[1]]
            .iter()
            .chain(rest)
            .fold(sum, |sum, &byte| {
                sum.rotate_right(1).wrapping_add(byte.into())
            });
    }
    sum
}

/// The name in a file's set, as far as its slots hold it.
pub fn name_units(slots: &[[u8; 32]]) -> impl Iterator<Item = u16> + '_ {
    let parts = slots
        .iter()
        .skip(2)
        .take_while(|slot| slot[0] | IN_USE == FILE_NAME);
    parts
        .flat_map(|slot| utf16_units(NAME_PART.bytes(slot)))
        .take(
            slots
                .get(1)
                .map_or(0, |stream| NAME_LENGTH.u8(stream).into()),
        )
}
