//! The fields of the boot sector and of FSInfo, and the words for their values.
//!
//! They follow fatgen103, "Boot Sector and BPB" and "FAT32 FSInfo Sector Structure and Backup Boot
//! Sector". No boot sector has them all: `variant` says which ones it has, and where.

use crate::base::words::{grouped, hex_and_decimal, hex_bytes};
use crate::layout::field::{Field, Role, fields, flags};
use crate::volume::boot_sector::serial;

fields! {
    /// What a PC has before the BPB.
    PC_START {
        JUMP = "BS_jmpBoot", 0x00, 3, Code, Bytes(jump);
        OEM_NAME = "BS_OEMName", 0x03, 8, Other, Text;
    }
}

// What an Atari ST has in their place.
pub const ATARI_BRANCH: Field = JUMP.spanning(0, 2);
pub const ATARI_OEM_NAME: Field = OEM_NAME.spanning(2, 8);
pub const ATARI_SERIAL: Field = SERIAL.spanning(8, 11);

fields! {
    /// The part of the BPB that every variant has.
    COMMON {
        SECTOR_SIZE = "BPB_BytsPerSec", 0x0B, 2, Geometry, Count;
        CLUSTER_SECTORS = "BPB_SecPerClus", 0x0D, 1, Geometry, Address;
        RESERVED_SECTORS = "BPB_RsvdSecCnt", 0x0E, 2, Geometry, Address;
        FAT_COUNT = "BPB_NumFATs", 0x10, 1, Geometry, Count;
        ROOT_ENTRIES = "BPB_RootEntCnt", 0x11, 2, Geometry, Count;
        TOTAL_16 = "BPB_TotSec16", 0x13, 2, Geometry, Count;
        MEDIA = "BPB_Media", 0x15, 1, Geometry, Number(media);
        FAT_SIZE_16 = "BPB_FATSz16", 0x16, 2, Geometry, Address;
        TRACK_SECTORS = "BPB_SecPerTrk", 0x18, 2, Geometry, Count;
        HEADS = "BPB_NumHeads", 0x1A, 2, Geometry, Count;
    }
}

fields! {
    /// The 32-bit counts, which an old BPB lacks.
    LARGE_COUNTS {
        HIDDEN_SECTORS = "BPB_HiddSec", 0x1C, 4, Geometry, Address;
        TOTAL_32 = "BPB_TotSec32", 0x20, 4, Geometry, Count;
    }
}

/// The last field of an old BPB.
pub const HIDDEN_SECTORS_16: Field = Field {
    width: 2,
    ..HIDDEN_SECTORS
};

fields! {
    FAT32_ONLY {
        FAT_SIZE_32 = "BPB_FATSz32", 0x24, 4, Geometry, Address;
        FAT_FLAGS = "BPB_ExtFlags", 0x28, 2, Geometry, Number(mirroring);
        VERSION = "BPB_FSVer", 0x2A, 2, Geometry, Number(version);
        ROOT_CLUSTER = "BPB_RootClus", 0x2C, 4, Geometry, Address;
        FSINFO_SECTOR = "BPB_FSInfo", 0x30, 2, Geometry, Address;
        BACKUP_SECTOR = "BPB_BkBootSec", 0x32, 2, Geometry, Address;
        UNUSED = "BPB_Reserved", 0x34, 12, Reserved, Opaque;
    }
}

fields! {
    /// At their FAT12 and FAT16 offsets. On FAT32 they come `FAT32_SHIFT` bytes later.
    EXTENDED {
        DRIVE = "BS_DrvNum", 0x24, 1, Other, Hex;
        STATE = "BS_Reserved1", 0x25, 1, Other, Number(state);
        BOOT_SIGNATURE = "BS_BootSig", 0x26, 1, Other, Hex;
        SERIAL = "BS_VolID", 0x27, 4, Serial, Number(serial);
        LABEL = "BS_VolLab", 0x2B, 11, Label, Text;
        TYPE_TEXT = "BS_FilSysType", 0x36, 8, Geometry, Text;
    }
}

/// The room that the `FAT32_ONLY` fields take.
pub const FAT32_SHIFT: usize = UNUSED.at + UNUSED.width - FAT_SIZE_32.at;

/// Takes the place of FAT32's type text where both other counts are 0. It is not in fatgen103.
pub const TOTAL_64: Field = Field {
    name: "BS_TotSec64",
    at: TYPE_TEXT.at + FAT32_SHIFT,
    width: 8,
    ..TOTAL_32
};

/// Has no place of its own: it starts wherever the other fields end.
pub const BOOT_CODE: Field = Field {
    name: "BS_BootCode",
    role: Role::Code,
    ..UNUSED
};

fields! {
    FSINFO {
        LEAD_SIGNATURE = "FSI_LeadSig", 0x000, 4, Other, Hex;
        STRUCT_SIGNATURE = "FSI_StrucSig", 0x1E4, 4, Other, Hex;
        FREE_COUNT = "FSI_Free_Count", 0x1E8, 4, Derived, Number(free_count);
        NEXT_FREE = "FSI_Nxt_Free", 0x1EC, 4, Derived, Number(next_free);
        TRAIL_SIGNATURE = "FSI_TrailSig", 0x1FC, 4, Other, Hex;
    }
}

/// In `FREE_COUNT` and `NEXT_FREE`: the driver has to work the value out.
pub const UNKNOWN: u64 = 0xFFFF_FFFF;

// Bits of `STATE`. fatgen103 calls the byte reserved, but Windows NT and Linux use it.
pub const STATE_DIRTY: u64 = 0x01;
pub const STATE_DISK_ERROR: u64 = 0x02;

// Parts of `FAT_FLAGS`.
const MIRRORING_OFF: u64 = 0x80;
const ACTIVE_FAT: u64 = 0x0F;

// Values of `MEDIA`. Those above `MEDIA_FIXED` are floppy formats.
const MEDIA_REMOVABLE: u64 = 0xF0;
const MEDIA_FIXED: u64 = 0xF8;

// The instructions that a boot sector starts with.
pub const X86_SHORT_JUMP: u8 = 0xEB;
pub const X86_NEAR_JUMP: u8 = 0xE9;
pub const X86_NOP: u8 = 0x90;
pub const M68K_BRANCH: u8 = 0x60;

/// A short jump by -2, which leads back to its own first byte.
const ENDLESS_LOOP: [u8; 2] = [X86_SHORT_JUMP, 0xFE];

/// How every `TYPE_TEXT` starts.
pub const TYPE_TEXT_PREFIX: &[u8] = b"FAT";

pub fn is_media_byte(byte: u64) -> bool {
    matches!(byte, MEDIA_REMOVABLE | MEDIA_FIXED..)
}

/// The one FAT, counted from 0, that a value of `FAT_FLAGS` makes active. `None` if all are.
pub fn sole_active_fat(fat_flags: u64) -> Option<u64> {
    (fat_flags & MIRRORING_OFF != 0).then_some(fat_flags & ACTIVE_FAT)
}

/// Where the first instruction jumps to. Its distance counts from the end of the instruction.
pub fn jump_target(sector: &[u8]) -> Option<usize> {
    const SHORT_LEN: usize = 2;
    const NEAR_LEN: u16 = 3;

    match *sector {
        [X86_SHORT_JUMP | M68K_BRANCH, distance, ..] => Some(SHORT_LEN + usize::from(distance)),
        [X86_NEAR_JUMP, low, high, ..] => {
            let distance = u16::from_le_bytes([low, high]);
            Some(usize::from(NEAR_LEN.wrapping_add(distance)))
        }
        _ => None,
    }
}

fn jump(bytes: &[u8]) -> String {
    if bytes.starts_with(&ENDLESS_LOOP) {
        return "jump to itself".to_owned();
    }
    match jump_target(bytes) {
        Some(target) => format!("jump to 0x{target:X}"),
        None => format!("{}, not a jump", hex_bytes(bytes)),
    }
}

fn media(byte: u64) -> String {
    let meaning = if byte == MEDIA_FIXED {
        "fixed"
    } else if is_media_byte(byte) {
        "removable"
    } else {
        "invalid"
    };
    format!("0x{byte:02X} {meaning}")
}

fn mirroring(fat_flags: u64) -> String {
    match sole_active_fat(fat_flags) {
        Some(copy) => format!("only FAT {} is active", copy + 1),
        None => "mirrored".to_owned(),
    }
}

fn version(word: u64) -> String {
    let [minor, major, ..] = word.to_le_bytes();
    format!("{major}.{minor}")
}

fn state(byte: u64) -> String {
    let names = [(STATE_DIRTY, "dirty"), (STATE_DISK_ERROR, "disk error")];
    flags(byte, &names)
}

fn free_count(count: u64) -> String {
    match count {
        UNKNOWN => "unknown".to_owned(),
        _ => grouped(count),
    }
}

fn next_free(cluster: u64) -> String {
    match cluster {
        UNKNOWN => "unknown".to_owned(),
        _ => hex_and_decimal(cluster),
    }
}

#[cfg(test)]
mod tests {
    use super::{FAT32_SHIFT, LABEL, TOTAL_64, jump, media};

    #[test]
    fn a_jump_counts_from_its_own_end() {
        assert_eq!(jump(&[0xEB, 0x3C, 0x90]), "jump to 0x3E");
        assert_eq!(jump(&[0xE9, 0x00, 0x01]), "jump to 0x103");
        assert_eq!(jump(&[0x60, 0x1C]), "jump to 0x1E");
        assert_eq!(jump(&[0xEB, 0xFE, 0x90]), "jump to itself");
        assert_eq!(jump(&[0, 0, 0]), "00 00 00, not a jump");
    }

    #[test]
    fn media_bytes_are_f0_and_those_from_f8() {
        assert_eq!(media(0xF0), "0xF0 removable");
        assert_eq!(media(0xF7), "0xF7 invalid");
        assert_eq!(media(0xF8), "0xF8 fixed");
        assert_eq!(media(0xFF), "0xFF removable");
    }

    #[test]
    fn fat32_has_its_label_at_71_and_its_type_text_at_82() {
        assert_eq!(LABEL.shifted(FAT32_SHIFT).at, 71);
        assert_eq!(TOTAL_64.at, 82);
    }
}
