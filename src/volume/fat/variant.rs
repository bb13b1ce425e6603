//! Which fields a boot sector has, and where.
//!
//! The BPB grew with each version of DOS and carries no version number, so its variant is told by
//! which fields are zero and by `BS_BootSig`.

use super::boot_fields as bpb;
use crate::layout::field::{Field, SIGNATURE};

// Values of `BS_BootSig`.
const SERIAL_FOLLOWS: u8 = 0x28;
const SERIAL_LABEL_AND_TYPE_FOLLOW: u8 = 0x29;

/// True if the `FAT32_ONLY` fields are there. Windows and Linux then read the volume as FAT32,
/// however few clusters it has.
pub fn has_fat32_layout(sector: &[u8]) -> bool {
    bpb::FAT_SIZE_16.u16(sector) == 0
}

/// True if there is a boot signature where FAT12 and FAT16 have theirs.
pub fn has_fat16_signature(sector: &[u8]) -> bool {
    let signature = bpb::BOOT_SIGNATURE.u8(sector);
    matches!(signature, SERIAL_FOLLOWS | SERIAL_LABEL_AND_TYPE_FOLLOW)
}

/// Before DOS 4 the hidden count has two bytes, and code may start right after it.
fn has_old_bpb(sector: &[u8]) -> bool {
    !has_fat32_layout(sector) && !has_fat16_signature(sector) && bpb::TOTAL_16.u16(sector) != 0
}

fn has_64_bit_total(sector: &[u8]) -> bool {
    has_fat32_layout(sector)
        && bpb::TOTAL_16.u16(sector) == 0
        && bpb::TOTAL_32.u32(sector) == 0
        && !bpb::TOTAL_64
            .bytes(sector)
            .starts_with(bpb::TYPE_TEXT_PREFIX)
}

pub fn is_atari(sector: &[u8]) -> bool {
    sector.first() == Some(&bpb::M68K_BRANCH) && extended(bpb::SERIAL, sector).is_none()
}

/// The field that counts the sectors of one FAT.
pub fn fat_size_field(sector: &[u8]) -> Field {
    if has_fat32_layout(sector) {
        bpb::FAT_SIZE_32
    } else {
        bpb::FAT_SIZE_16
    }
}

/// The field that counts the sectors of the volume.
pub fn total_field(sector: &[u8]) -> Field {
    if bpb::TOTAL_16.u16(sector) != 0 {
        bpb::TOTAL_16
    } else if has_64_bit_total(sector) {
        bpb::TOTAL_64
    } else {
        bpb::TOTAL_32
    }
}

/// True if the volume's sectors are counted twice, with different results.
pub fn totals_differ(sector: &[u8]) -> bool {
    let total_16 = bpb::TOTAL_16.u64(sector);
    let total_32 = bpb::TOTAL_32.u64(sector);
    total_16 != 0 && total_32 != 0 && total_16 != total_32 && !has_old_bpb(sector)
}

pub fn hidden_sectors_field(sector: &[u8]) -> Field {
    if has_old_bpb(sector) {
        bpb::HIDDEN_SECTORS_16
    } else {
        bpb::HIDDEN_SECTORS
    }
}

pub fn oem_name_field(sector: &[u8]) -> Field {
    if is_atari(sector) {
        bpb::ATARI_OEM_NAME
    } else {
        bpb::OEM_NAME
    }
}

pub fn serial_field(sector: &[u8]) -> Option<Field> {
    if is_atari(sector) {
        Some(bpb::ATARI_SERIAL)
    } else {
        extended(bpb::SERIAL, sector)
    }
}

/// A field of `EXTENDED` at the place where this boot sector has it, if it does.
pub fn extended(field: Field, sector: &[u8]) -> Option<Field> {
    let is_fat32 = has_fat32_layout(sector);
    let shift = if is_fat32 { bpb::FAT32_SHIFT } else { 0 };

    let last = match bpb::BOOT_SIGNATURE.shifted(shift).u8(sector) {
        SERIAL_LABEL_AND_TYPE_FOLLOW if has_64_bit_total(sector) => bpb::LABEL,
        SERIAL_LABEL_AND_TYPE_FOLLOW => bpb::TYPE_TEXT,
        SERIAL_FOLLOWS => bpb::SERIAL,
        // FAT32 is younger than the signature, so the bytes up to it cannot be code.
        _ if is_fat32 => bpb::BOOT_SIGNATURE,
        _ => return None,
    };
    (field.at <= last.at).then_some(field.shifted(shift))
}

/// The fields that this boot sector has, in disk order.
pub fn fields_of(sector: &[u8]) -> Vec<Field> {
    let mut fields = if is_atari(sector) {
        vec![bpb::ATARI_BRANCH, bpb::ATARI_OEM_NAME, bpb::ATARI_SERIAL]
    } else {
        bpb::PC_START.to_vec()
    };

    fields.extend(bpb::COMMON);
    if has_old_bpb(sector) {
        fields.push(bpb::HIDDEN_SECTORS_16);
    } else {
        fields.extend(bpb::LARGE_COUNTS);
    }
    if has_fat32_layout(sector) {
        fields.extend(bpb::FAT32_ONLY);
    }
    for &field in bpb::EXTENDED {
        if let Some(placed) = extended(field, sector) {
            fields.push(placed);
        }
    }
    if has_64_bit_total(sector) {
        fields.push(bpb::TOTAL_64);
    }

    let code_start = fields.last().map_or(0, |field| field.at + field.width);
    fields.push(bpb::BOOT_CODE.spanning(code_start, SIGNATURE.at));
    fields.push(SIGNATURE);
    fields
}

#[cfg(test)]
mod tests {
    use super::{bpb, extended, fields_of};

    #[test]
    fn the_signature_says_how_many_fields_follow() {
        let mut sector = [0; 512];
        sector[bpb::FAT_SIZE_16.at] = 9;
        assert!(extended(bpb::SERIAL, &sector).is_none());

        sector[38] = 0x28;
        assert!(extended(bpb::SERIAL, &sector).is_some());
        assert!(extended(bpb::LABEL, &sector).is_none());

        sector[38] = 0x29;
        assert!(extended(bpb::TYPE_TEXT, &sector).is_some());
    }

    #[test]
    fn the_fields_of_any_variant_are_in_order_and_do_not_overlap() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut sector = [0; 512];
            sector[0] = [0xEB, 0x60][random.usize(..2)];
            for field in [bpb::TOTAL_16, bpb::TOTAL_32, bpb::FAT_SIZE_16] {
                sector[field.at] = random.u8(..2);
            }
            for signature_at in [38, 66] {
                sector[signature_at] = [0, 0x28, 0x29][random.usize(..3)];
            }

            let mut end = 0;
            for field in fields_of(&sector) {
                assert!(field.at >= end, "{} overlaps", field.name);
                end = field.at + field.width;
            }
            assert_eq!(end, 512);
        }
    }
}
