//! The fields of a short entry and of a long-name slot, and the words for their values.
//!
//! They follow fatgen103, "FAT Directory Structure" and "FAT Long Directory Entries".

use crate::base::codepage::utf16_units;
use crate::base::time::Stamp;
use crate::layout::field::{fields, flags};
use crate::volume::Attributes;
use crate::volume::format::Slot;

fields! {
    SHORT {
        NAME = "DIR_Name", 0x00, 11, Name, Text;
        ATTRIBUTES = "DIR_Attr", 0x0B, 1, Attributes, Number(attributes);
        CASE = "DIR_NTRes", 0x0C, 1, Name, Number(case);
        CREATED_CENTIS = "DIR_CrtTimeTenth", 0x0D, 1, Time, Number(centiseconds);
        CREATED_TIME = "DIR_CrtTime", 0x0E, 2, Time, Bytes(time);
        CREATED_DATE = "DIR_CrtDate", 0x10, 2, Time, Bytes(date);
        ACCESSED_DATE = "DIR_LstAccDate", 0x12, 2, Time, Bytes(date);
        CLUSTER_HIGH = "DIR_FstClusHI", 0x14, 2, Placement, Hex;
        WRITTEN_TIME = "DIR_WrtTime", 0x16, 2, Time, Bytes(time);
        WRITTEN_DATE = "DIR_WrtDate", 0x18, 2, Time, Bytes(date);
        CLUSTER_LOW = "DIR_FstClusLO", 0x1A, 2, Placement, Hex;
        SIZE = "DIR_FileSize", 0x1C, 4, Size, Count;
    }
}

fields! {
    LONG {
        ORDER = "LDIR_Ord", 0x00, 1, Name, Number(order);
        NAME_1 = "LDIR_Name1", 0x01, 10, Name, Utf16;
        LONG_ATTRIBUTES = "LDIR_Attr", 0x0B, 1, Attributes, Number(long_attributes);
        LONG_TYPE = "LDIR_Type", 0x0C, 1, Reserved, Count;
        CHECKSUM = "LDIR_Chksum", 0x0D, 1, Name, Hex;
        NAME_2 = "LDIR_Name2", 0x0E, 12, Name, Utf16;
        LONG_CLUSTER = "LDIR_FstClusLO", 0x1A, 2, Reserved, Count;
        NAME_3 = "LDIR_Name3", 0x1C, 4, Name, Utf16;
    }
}

/// As a slot's first byte: it is free, and so are all after it.
pub const END: u8 = 0x00;
/// As a slot's first byte: it is free. The byte that was there is lost.
pub const DELETED: u8 = 0xE5;
/// As a slot's first byte: the name starts with a real 0xE5.
pub const ESCAPED_E5: u8 = 0x05;

// Bits of `ATTRIBUTES`.
pub const ATTR_LABEL: u8 = 0x08;
pub const ATTR_DIRECTORY: u8 = 0x10;
pub const ATTR_ARCHIVE: u8 = 0x20;
pub const ATTR_RESERVED: u8 = 0xC0;
/// Read-only, hidden, system and label at once, which no short entry is.
const ATTR_LONG_NAME: u8 = 0x0F;

// Bits of `CASE`. fatgen103 reserves the byte for Windows NT, which uses these two.
pub const LOWER_CASE_BASE: u8 = 0x08;
pub const LOWER_CASE_EXTENSION: u8 = 0x10;
/// Set in `CASE` by Linux patches that write no short name; fsck.fat honours it.
pub const NO_SHORT_NAME: u8 = 0x20;
pub const CASE_RESERVED: u8 = !(LOWER_CASE_BASE | LOWER_CASE_EXTENSION | NO_SHORT_NAME);

/// Set in the `ORDER` of the slot that holds the end of a name, which is the first on the disk.
pub const LAST_SLOT: u8 = 0x40;
/// The UTF-16 units in one long-name slot.
pub const SLOT_UNITS: usize = 13;
/// Follows a long name, unless that fills its last slot.
pub const TERMINATOR: u16 = 0x0000;
/// Fills the slot after the terminator.
pub const PADDING: u16 = 0xFFFF;

#[inline]
pub fn is_long(slot: &Slot) -> bool {
    ATTRIBUTES.u8(slot) & !ATTR_RESERVED == ATTR_LONG_NAME
}

/// True if a long-name slot has something in the fields and bits that must be zero.
#[inline]
pub fn uses_reserved_fields(slot: &Slot) -> bool {
    LONG_TYPE.u8(slot) != 0 || LONG_CLUSTER.u16(slot) != 0 || ATTRIBUTES.u8(slot) != ATTR_LONG_NAME
}

/// True if one byte is repeated after the first. Formatters mark free slots so, with 0x00, 0xE5 or
/// 0xF6.
pub fn is_filler(slot: &Slot) -> bool {
    slot[2..].iter().all(|&byte| byte == slot[1])
}

/// Writers leave out the terminator or the padding, so either ends a name.
#[inline]
pub fn ends_name(unit: u16) -> bool {
    (unit == TERMINATOR) | (unit == PADDING)
}

/// The UTF-16 units of a long-name slot, gathered from its three name fields.
#[inline]
pub fn units(slot: &Slot) -> [u16; SLOT_UNITS] {
    const UNIT_LEN: usize = size_of::<u16>();
    const FIRST_IN_2: usize = NAME_1.width / UNIT_LEN;
    const FIRST_IN_3: usize = FIRST_IN_2 + NAME_2.width / UNIT_LEN;

    // Every offset is a constant once this is unrolled, so no bounds are checked.
    std::array::from_fn(|index| {
        let at = match index {
            ..FIRST_IN_2 => NAME_1.at + index * UNIT_LEN,
            FIRST_IN_2..FIRST_IN_3 => NAME_2.at + (index - FIRST_IN_2) * UNIT_LEN,
            _ => NAME_3.at + (index - FIRST_IN_3) * UNIT_LEN,
        };
        u16::from_le_bytes([slot[at], slot[at + 1]])
    })
}

/// The text of a long-name slot, without its terminator and padding.
pub fn slot_text(slot: &Slot) -> String {
    let units = units(slot);
    let end = units.iter().position(|&unit| ends_name(unit));
    String::from_utf16_lossy(&units[..end.unwrap_or(SLOT_UNITS)])
}

/// When a short entry says that its file was last written.
#[inline]
pub fn written(slot: &Slot) -> Stamp {
    Stamp::new(WRITTEN_DATE.u16(slot), WRITTEN_TIME.u16(slot))
}

#[inline]
pub fn created(slot: &Slot) -> Stamp {
    Stamp {
        centiseconds: CREATED_CENTIS.u8(slot),
        ..Stamp::new(CREATED_DATE.u16(slot), CREATED_TIME.u16(slot))
    }
}

#[inline]
pub fn accessed(slot: &Slot) -> Stamp {
    Stamp::day(ACCESSED_DATE.u16(slot))
}

fn attributes(byte: u64) -> String {
    flags(byte, &Attributes::NAMES)
}

fn long_attributes(byte: u64) -> String {
    format!("0x{byte:02X} long name")
}

fn case(byte: u64) -> String {
    let names = [
        (LOWER_CASE_BASE.into(), "lower-case base"),
        (LOWER_CASE_EXTENSION.into(), "lower-case extension"),
    ];
    flags(byte, &names)
}

fn centiseconds(count: u64) -> String {
    format!("+{}.{:02} s", count / 100, count % 100)
}

fn word(bytes: &[u8]) -> u16 {
    utf16_units(bytes).next().unwrap_or(0)
}

fn date(bytes: &[u8]) -> String {
    Stamp::day(word(bytes)).to_string()
}

fn time(bytes: &[u8]) -> String {
    let (hour, minute, second) = Stamp::new(0, word(bytes)).hms();
    format!("{hour:02}:{minute:02}:{second:02}")
}

fn order(value: u64) -> String {
    let [byte, ..] = value.to_le_bytes();
    if byte == DELETED {
        "0xE5 deleted".to_owned()
    } else if byte & LAST_SLOT != 0 {
        format!("0x{byte:02X} slot {}, last", byte & !LAST_SLOT)
    } else {
        format!("0x{byte:02X} slot {byte}")
    }
}

#[cfg(test)]
mod tests {
    use super::{date, is_long, order, slot_text, time};

    #[test]
    fn a_slots_text_skips_the_fields_between_its_parts() {
        let slot = b"\x41a\0b\0c\0d\0e\0\x0F\0\x77f\0g\0h\0i\0j\0k\0\0\0l\0m\0";

        assert!(is_long(slot));
        assert_eq!(slot_text(slot), "abcdefghijklm");
    }

    #[test]
    fn dates_count_from_1980_and_seconds_in_twos() {
        assert_eq!(date(&0x0021u16.to_le_bytes()), "1980-01-01");
        assert_eq!(date(&0x2AB7u16.to_le_bytes()), "2001-05-23");
        assert_eq!(time(&0xB1B2u16.to_le_bytes()), "22:13:36");
    }

    #[test]
    fn the_order_byte_marks_the_last_slot() {
        assert_eq!(order(0x44), "0x44 slot 4, last");
        assert_eq!(order(0x03), "0x03 slot 3");
        assert_eq!(order(0xE5), "0xE5 deleted");
    }
}
