//! The fields of a short entry and of a long-name slot.

use crate::base::codepage::utf16_units;
use crate::base::time::Stamp;
use crate::layout::field::{fields, flags};
use crate::volume::Attributes;

pub const END: u8 = 0x00;
pub const DELETED: u8 = 0xE5;
/// Stands for 0xE5 as a name's first byte.
pub const ESCAPED_E5: u8 = 0x05;
pub const LAST_SLOT: u8 = 0x40;

fields! {
    SHORT {
        NAME = "DIR_Name", 0x00, 11, Name, Text;
        ATTRIBUTES = "DIR_Attr", 0x0B, 1, Attributes, Number(|byte| flags(byte, &Attributes::NAMES));
        CASE = "DIR_NTRes", 0x0C, 1, Name, Number(|byte| flags(byte, &[(0x08, "lower-case base"), (0x10, "lower-case extension")]));
        CREATED_CENTIS = "DIR_CrtTimeTenth", 0x0D, 1, Time, Number(|centis| format!("+{}.{:02} s", centis / 100, centis % 100));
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
        LONG_ATTRIBUTES = "LDIR_Attr", 0x0B, 1, Attributes, Number(|byte| format!("0x{byte:02X} long name"));
        LONG_TYPE = "LDIR_Type", 0x0C, 1, Reserved, Count;
        CHECKSUM = "LDIR_Chksum", 0x0D, 1, Name, Hex;
        NAME_2 = "LDIR_Name2", 0x0E, 12, Name, Utf16;
        LONG_CLUSTER = "LDIR_FstClusLO", 0x1A, 2, Reserved, Count;
        NAME_3 = "LDIR_Name3", 0x1C, 4, Name, Utf16;
    }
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

fn order(byte: u64) -> String {
    match byte {
        0xE5 => "0xE5 deleted".to_owned(),
        _ if byte & 0x40 != 0 => format!("0x{byte:02X} slot {}, last", byte & !0x40),
        _ => format!("0x{byte:02X} slot {byte}"),
    }
}

#[inline]
pub fn is_long(slot: &[u8; 32]) -> bool {
    ATTRIBUTES.u8(slot) & 0x3F == 0x0F
}

/// The 13 UTF-16 units of a long-name slot.
#[inline]
pub fn units(slot: &[u8; 32]) -> [u16; 13] {
    std::array::from_fn(|index| {
        let at = 2 * index
            + match index {
                ..5 => NAME_1.at,
                5..11 => NAME_2.at - 10,
                _ => NAME_3.at - 22,
            };
        u16::from_le_bytes([slot[at], slot[at + 1]])
    })
}

/// The text of a long-name slot, without its terminator and padding.
pub fn slot_text(slot: &[u8; 32]) -> String {
    let text: Vec<_> = units(slot)
        .into_iter()
        .take_while(|&unit| unit != 0 && unit != 0xFFFF)
        .collect();
    String::from_utf16_lossy(&text)
}
