//! The fields of the boot sector and of FSInfo.

use crate::base::codepage::CodePage;
use crate::base::units::Offset;
use crate::base::words::{grouped, hex_and_decimal, hex_bytes};
use crate::layout::field::{Field, Role, SIGNATURE, fields, flags};
use crate::layout::section::Record;
use crate::volume::format::serial;

fields! {
    COMMON {
        JUMP = "BS_jmpBoot", 0x00, 3, Code, Bytes(jump);
        OEM_NAME = "BS_OEMName", 0x03, 8, Other, Text;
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
        HIDDEN_SECTORS = "BPB_HiddSec", 0x1C, 4, Geometry, Address;
        TOTAL_32 = "BPB_TotSec32", 0x20, 4, Geometry, Count;
    }
}

fields! {
    FAT32_ONLY {
        FAT_SIZE_32 = "BPB_FATSz32", 0x24, 4, Geometry, Address;
        FAT_FLAGS = "BPB_ExtFlags", 0x28, 2, Geometry, Number(mirroring);
        VERSION = "BPB_FSVer", 0x2A, 2, Geometry, Number(|word| format!("{}.{}", word >> 8, word & 0xFF));
        ROOT_CLUSTER = "BPB_RootClus", 0x2C, 4, Geometry, Address;
        FSINFO_SECTOR = "BPB_FSInfo", 0x30, 2, Geometry, Address;
        BACKUP_SECTOR = "BPB_BkBootSec", 0x32, 2, Geometry, Address;
        UNUSED = "BPB_Reserved", 0x34, 12, Reserved, Opaque;
    }
}

fields! {
    /// At their FAT12 and FAT16 offsets; see `extended`.
    EXTENDED {
        DRIVE = "BS_DrvNum", 0x24, 1, Other, Hex;
        STATE = "BS_Reserved1", 0x25, 1, Other, Number(|byte| flags(byte, &[(1, "dirty"), (2, "disk error")]));
        BOOT_SIGNATURE = "BS_BootSig", 0x26, 1, Other, Hex;
        SERIAL = "BS_VolID", 0x27, 4, Serial, Number(serial);
        LABEL = "BS_VolLab", 0x2B, 11, Label, Text;
        TYPE_TEXT = "BS_FilSysType", 0x36, 8, Geometry, Text;
    }
}

/// Takes the place of the type text where both other counts are 0.
const TOTAL_64: Field = Field {
    name: "BS_TotSec64",
    at: 0x52,
    width: 8,
    ..TOTAL_32
};
/// Starts wherever the other fields end.
pub const BOOT_CODE: Field = Field {
    name: "BS_BootCode",
    role: Role::Code,
    ..UNUSED
};

fields! {
    FSINFO {
        LEAD_SIGNATURE = "FSI_LeadSig", 0x000, 4, Other, Hex;
        STRUCT_SIGNATURE = "FSI_StrucSig", 0x1E4, 4, Other, Hex;
        FREE_COUNT = "FSI_Free_Count", 0x1E8, 4, Derived, Number(|count| known(count, grouped));
        NEXT_FREE = "FSI_Nxt_Free", 0x1EC, 4, Derived, Number(|cluster| known(cluster, hex_and_decimal));
        TRAIL_SIGNATURE = "FSI_TrailSig", 0x1FC, 4, Other, Hex;
    }
}

/// What an Atari ST has in place of the jump and the OEM name.
pub const ATARI: [Field; 3] = [
    JUMP.spanning(0, 2),
    OEM_NAME.spanning(2, 8),
    SERIAL.spanning(8, 11),
];

pub fn is_atari(sector: &[u8]) -> bool {
    sector.first() == Some(&0x60) && extended(SERIAL, sector).is_none()
}

pub const UNKNOWN: u64 = 0xFFFF_FFFF;

fn known(value: u64, word: fn(u64) -> String) -> String {
    if value == UNKNOWN {
        "unknown".to_owned()
    } else {
        word(value)
    }
}

/// Where the first instruction jumps to: an x86 jump, or the 68000 branch of an Atari disk.
pub fn jump_target(sector: &[u8]) -> Option<usize> {
    match *sector {
        [0xEB | 0x60, distance, ..] => Some(usize::from(distance) + 2),
        [0xE9, low, high, ..] => Some(usize::from(u16::from_le_bytes([low, high]).wrapping_add(3))),
        _ => None,
    }
}

fn jump(bytes: &[u8]) -> String {
    match (jump_target(bytes), bytes) {
        (_, [0xEB, 0xFE, _]) => "jump to itself".to_owned(),
        (Some(target), _) => format!("jump to 0x{target:X}"),
        (None, _) => format!("{}, not a jump", hex_bytes(bytes)),
    }
}

fn media(byte: u64) -> String {
    let meaning = match byte {
        0xF8 => "fixed",
        0xF0 | 0xF9.. => "removable",
        _ => "invalid",
    };
    format!("0x{byte:02X} {meaning}")
}

fn mirroring(word: u64) -> String {
    if word & 0x80 == 0 {
        "mirrored".to_owned()
    } else {
        format!("only FAT {} is active", (word & 0xF) + 1)
    }
}

pub fn has_fat32_layout(sector: &[u8]) -> bool {
    FAT_SIZE_16.u16(sector) == 0
}

pub fn fat_size_field(sector: &[u8]) -> Field {
    if has_fat32_layout(sector) {
        FAT_SIZE_32
    } else {
        FAT_SIZE_16
    }
}

pub fn total_field(sector: &[u8]) -> Field {
    let wide = has_fat32_layout(sector) && !TOTAL_64.bytes(sector).starts_with(b"FAT");
    match (TOTAL_16.u16(sector), TOTAL_32.u32(sector)) {
        (0, 0) if wide => TOTAL_64,
        (0, _) => TOTAL_32,
        _ => TOTAL_16,
    }
}

/// A field of `EXTENDED` where this boot sector has it, if its signature says that it does.
pub fn extended(field: Field, sector: &[u8]) -> Option<Field> {
    let shift = if has_fat32_layout(sector) { 0x1C } else { 0 };
    let present = match BOOT_SIGNATURE.shifted(shift).u8(sector) {
        0x29 => field.at != TYPE_TEXT.at || total_field(sector).at != TOTAL_64.at,
        0x28 => field.at <= SERIAL.at,
        _ => shift > 0 && field.at <= BOOT_SIGNATURE.at,
    };
    present.then(|| field.shifted(shift))
}

/// The fields that this boot sector has, in order.
pub fn present(sector: &[u8]) -> Vec<Field> {
    let mut fields = COMMON.to_vec();
    fields.extend(FAT32_ONLY.iter().filter(|_| has_fat32_layout(sector)));
    fields.extend(EXTENDED.iter().filter_map(|&field| extended(field, sector)));
    if total_field(sector).at == TOTAL_64.at {
        fields.push(TOTAL_64);
    } else if fields.len() == COMMON.len() && TOTAL_16.u16(sector) != 0 {
        // Before DOS 4 the hidden count has two bytes, and code may start right after it.
        fields.truncate(COMMON.len() - 2);
        fields.push(Field {
            width: 2,
            ..HIDDEN_SECTORS
        });
    }
    if is_atari(sector) {
        fields.splice(..2, ATARI);
    }
    let end = fields.last().map_or(0, |field| field.at + field.width);
    fields.extend([BOOT_CODE.spanning(end, SIGNATURE.at), SIGNATURE]);
    fields
}

pub fn describe(sector: &[u8], origin: Offset, codepage: CodePage) -> Record {
    Record::new(present(sector), sector, origin, codepage)
}
