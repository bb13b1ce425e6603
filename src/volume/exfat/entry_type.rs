//! The first byte of a slot, which says what the slot is.
//!
//! A primary slot starts an entry set and secondary ones follow it. A driver may pass over a benign
//! slot of a type that it does not know, but not over a critical one.

use crate::volume::format::Slot;

/// This slot is free, and so are all after it.
pub const END: u8 = 0x00;

// The bits above the type's code.
const IN_USE: u8 = 0x80;
const SECONDARY: u8 = 0x40;
const BENIGN: u8 = 0x20;

// The types of section 7, as they are while in use.
pub const BITMAP: u8 = 0x81;
pub const UPCASE: u8 = 0x82;
pub const LABEL: u8 = 0x83;
pub const FILE: u8 = 0x85;
pub const GUID: u8 = 0xA0;
pub const TEXFAT_PADDING: u8 = 0xA1;
pub const STREAM: u8 = 0xC0;
pub const FILE_NAME: u8 = 0xC1;
pub const VENDOR_EXTENSION: u8 = 0xE0;
pub const VENDOR_ALLOCATION: u8 = 0xE1;

/// The type that a slot has, or had before it was deleted. Test for [`is_end`] first.
#[inline]
pub fn of(slot: &Slot) -> u8 {
    slot[0] | IN_USE
}

#[inline]
pub fn is_end(slot: &Slot) -> bool {
    slot[0] == END
}

#[inline]
pub fn is_in_use(slot: &Slot) -> bool {
    slot[0] & IN_USE != 0
}

#[inline]
pub fn is_secondary(slot: &Slot) -> bool {
    slot[0] & SECONDARY != 0
}

#[inline]
pub fn is_benign(slot: &Slot) -> bool {
    slot[0] & BENIGN != 0
}

#[inline]
pub fn is_benign_primary(slot: &Slot) -> bool {
    is_benign(slot) && !is_secondary(slot)
}

fn name(type_in_use: u8) -> Option<&'static str> {
    Some(match type_in_use {
        BITMAP => "allocation bitmap",
        UPCASE => "up-case table",
        LABEL => "volume label",
        FILE => "file",
        GUID => "volume GUID",
        TEXFAT_PADDING => "TexFAT padding",
        STREAM => "stream extension",
        FILE_NAME => "file name",
        VENDOR_EXTENSION => "vendor extension",
        VENDOR_ALLOCATION => "vendor allocation",
        _ => return None,
    })
}

/// What a slot that starts with `byte` is: `file name, not in use`.
pub fn meaning(byte: u8) -> String {
    if byte == END {
        return "end of directory".to_owned();
    }

    let name = name(byte | IN_USE).unwrap_or("unknown");
    if byte & IN_USE == 0 {
        format!("{name}, not in use")
    } else {
        name.to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::meaning;

    #[test]
    fn a_deleted_slot_keeps_its_type() {
        assert_eq!(meaning(0xC1), "file name");
        assert_eq!(meaning(0x41), "file name, not in use");
        assert_eq!(meaning(0x80), "unknown");
        assert_eq!(meaning(0x00), "end of directory");
    }
}
