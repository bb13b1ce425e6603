//! What breaks section 3.1, or trips a reader, in a boot sector that can still be used.

use super::boot_fields::{
    CLEAR_TO_ZERO, CLUSTER_COUNT, FAT_COUNT, JUMP, MUST_BE_ZERO, PERCENT_IN_USE, PERCENT_UNKNOWN,
    RESERVED_FLAGS, REVISION, SECOND_FAT_ACTIVE, UNUSED, VOLUME_FLAGS, VOLUME_LENGTH,
};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero};
use crate::base::words::hex_bytes;
use crate::layout::field::{SIGNATURE, is_signed};
use crate::volume::review::Review;
use crate::volume::{FsType, Geometry};

/// The only jump that section 3.1.1 allows.
const JUMP_TO_BOOT_CODE: &[u8] = b"\xEB\x76\x90";
/// The only one that there is a specification for (section 3.1.12).
const MAJOR_REVISION: u8 = 1;
/// Section 3.1.5.
const MIN_VOLUME_SIZE: u64 = 1 << 20;
const FATFS_MAX_CLUSTERS: u32 = 0x7FFF_FFFD;

pub fn of_boot_sector(sector: &[u8], origin: Offset, geometry: &Geometry) -> Vec<Finding> {
    let mut review = Review::new(sector, origin, geometry);

    check_cluster_count(&mut review);
    check_revision(&mut review);
    check_fixed_bytes(&mut review);
    check_fats(&mut review);

    // The flags and the percentage of a backup are stale (section 3.1).
    if origin == geometry.start {
        check_state(&mut review);
    }
    review.findings
}

/// The count must be exactly what the heap has room for (section 3.1.9).
fn check_cluster_count(review: &mut Review) {
    let geometry = review.geometry;
    let stated = CLUSTER_COUNT.u32(review.sector);
    let heap_len = geometry.extent().end() - geometry.data_start;
    let fitting = (heap_len / geometry.cluster_size()).min(FsType::ExFat.max_clusters().into());

    if stated > geometry.clusters {
        let room = geometry.clusters;
        let due = format!("at most {room}, as the volume and its FAT have room for,");
        review.remark(&code::BOOT_FIELD, CLUSTER_COUNT, &due);
    } else if stated > FATFS_MAX_CLUSTERS {
        let due = format!("at most {FATFS_MAX_CLUSTERS}");
        review.refused(CLUSTER_COUNT, &due, "FatFs");
    } else if u64::from(stated) < fitting {
        let due = format!("{fitting}, as the heap has room for,");
        review.remark(&code::BOOT_QUIRK, CLUSTER_COUNT, &due);
    }

    if geometry.extent().len < MIN_VOLUME_SIZE {
        let due = format!(
            "{} or more, for 1 MiB,",
            MIN_VOLUME_SIZE / geometry.sector_size
        );
        review.remark(&code::BOOT_QUIRK, VOLUME_LENGTH, &due);
    }
}

fn check_revision(review: &mut Review) {
    let [minor, major] = REVISION.u16(review.sector).to_le_bytes();
    let (code, verdict) = if major != MAJOR_REVISION {
        (&code::BOOT_FIELD, "the specification forbids mounting")
    } else if minor != 0 {
        (&code::BOOT_UNUSUAL, "FatFs refuses")
    } else {
        return;
    };

    let found = format!("{major}.{minor:02}");
    let message = format!("{} is {found}, which {verdict}", REVISION.name);
    review.add(code, REVISION, message, "1.00", found);
}

fn check_fixed_bytes(review: &mut Review) {
    let sector = review.sector;
    if !is_signed(sector) {
        let message = "the boot sector does not end in 55 AA";
        let found = hex_bytes(SIGNATURE.bytes(sector));
        review.add(&code::BOOT_SIGNATURE, SIGNATURE, message, "55 AA", found);
    }
    if JUMP.bytes(sector) != JUMP_TO_BOOT_CODE {
        let message = "the boot sector does not start with EB 76 90";
        let found = hex_bytes(JUMP.bytes(sector));
        review.add(&code::BOOT_JUMP, JUMP, message, "EB 76 90", found);
    }

    if !is_zero(MUST_BE_ZERO.bytes(sector)) {
        let message = "MustBeZero is not zero; that is refused by Linux and FatFs";
        let code = &code::BOOT_UNUSUAL;
        review.add(code, MUST_BE_ZERO, message, "zeros", "other bytes");
    }
    if !is_zero(UNUSED.bytes(sector)) {
        review.not_zero(&code::BOOT_QUIRK, UNUSED);
    }
}

/// A second FAT is TexFAT's alone (section 3.1.16), and only then can it be the active one.
fn check_fats(review: &mut Review) {
    let has_second = review.geometry.fat_count > 1;
    let is_main = review.origin == review.geometry.start;
    let names_second = is_main && VOLUME_FLAGS.u64(review.sector) & SECOND_FAT_ACTIVE != 0;

    if names_second {
        let message = if has_second {
            "VolumeFlags makes the second FAT and bitmap the active ones"
        } else {
            "VolumeFlags makes the second FAT the active one, but there is only one"
        };
        review.add(&code::ACTIVE_FAT, VOLUME_FLAGS, message, "FAT 1", "FAT 2");
    } else if has_second {
        review.refused(FAT_COUNT, "1 except on TexFAT", "FatFs");
    }
}

fn check_state(review: &mut Review) {
    let flags = VOLUME_FLAGS.u64(review.sector);
    if flags & RESERVED_FLAGS != 0 {
        let due = "a value without reserved bits";
        review.remark(&code::BOOT_QUIRK, VOLUME_FLAGS, due);
    } else if flags & CLEAR_TO_ZERO != 0 {
        let message = "ClearToZero is set, which a driver must clear before it writes";
        review.add(&code::LAYOUT, VOLUME_FLAGS, message, "clear", "set");
    }

    if !matches!(PERCENT_IN_USE.u64(review.sector), 0..=100 | PERCENT_UNKNOWN) {
        review.remark(&code::BOOT_QUIRK, PERCENT_IN_USE, "0 to 100, or 255,");
    }
}
