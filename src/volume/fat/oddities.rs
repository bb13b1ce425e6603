//! What is wrong or unusual in a boot sector that can still be used.
//!
//! The values that are due are those of fatgen103, "Boot Sector and BPB". What a named reader
//! refuses is from its source: `docs/findings.md` lists them.

use super::boot_fields::{self as bpb, X86_NEAR_JUMP, X86_NOP, X86_SHORT_JUMP};
use super::geometry::{named_fat, root_bytes};
use super::variant::{extended, has_fat32_layout, is_atari, total_field, totals_differ};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero};
use crate::base::words::{hex_bytes, size};
use crate::layout::field::{SIGNATURE, is_signed};
use crate::volume::boot_sector::{BOOT_SECTOR_LEN, SECTOR_SIZES};
use crate::volume::review::Review;
use crate::volume::{Geometry, SLOT};

const MAX_USUAL_FAT_COUNT: u32 = 2;

/// The specification's limit. Windows and mkfs.fat go to twice that.
const MAX_SPECIFIED_CLUSTER_SIZE: u64 = 32 << 10;
/// U-Boot's limit, as it is configured by default.
const MAX_USUAL_CLUSTER_SIZE: u64 = 64 << 10;

/// FatFs takes no FAT12 or FAT16 volume with fewer sectors for a volume at all.
const FATFS_MIN_SECTORS: u64 = 128;

/// Legal, but Windows takes it only on Fujitsu's FMR machines.
const MEDIA_THAT_WINDOWS_REFUSES: u64 = 0xFA;

// The most that a BIOS disk call can address.
const MAX_TRACK_SECTORS: u64 = 63;
const MAX_HEADS: u64 = 256;

/// In `BPB_FSInfo` or `BPB_BkBootSec`: there is no such sector.
const NO_SECTOR: [u64; 2] = [0, 0xFFFF];
/// The one place that fatgen103 recommends for the backup boot sector.
const USUAL_BACKUP_SECTOR: u64 = 6;

pub fn of_boot_sector(sector: &[u8], origin: Offset, geometry: &Geometry) -> Vec<Finding> {
    let mut review = Review::new(sector, origin, geometry);

    check_signature(&mut review);
    check_jump(&mut review);
    check_sizes(&mut review);
    check_sector_count(&mut review);
    check_media(&mut review);
    check_tracks(&mut review);
    if has_fat32_layout(sector) {
        check_fat32_fields(&mut review);
        check_named_sectors(&mut review);
        check_mirroring(&mut review);
    } else {
        check_root_size(&mut review);
    }
    check_type_text(&mut review);
    review.findings
}

fn check_signature(review: &mut Review) {
    let has_room = review.sector.len() as u64 >= BOOT_SECTOR_LEN
        && review.geometry.sector_size >= BOOT_SECTOR_LEN;
    if !has_room || is_signed(review.sector) {
        return;
    }

    let found = hex_bytes(SIGNATURE.bytes(review.sector));
    let message = "the boot sector does not end in 55 AA";
    review.add(&code::BOOT_SIGNATURE, SIGNATURE, message, "55 AA", found);
}

/// Readers test the first byte alone.
fn check_jump(review: &mut Review) {
    const DUE: &str = "EB xx 90 or E9 xx xx";

    let jump = bpb::JUMP.bytes(review.sector);
    let (code, lack) = match jump {
        [X86_SHORT_JUMP, _, X86_NOP] | [X86_NEAR_JUMP, _, _] => return,
        [X86_SHORT_JUMP, _, _] => (&code::BOOT_QUIRK, "a jump that lacks its 90"),
        _ => (&code::BOOT_JUMP, "not with a PC's jump"),
    };

    let found = hex_bytes(jump);
    let message = format!("the boot sector starts with {found}, {lack}");
    review.add(code, bpb::JUMP, message, DUE, found);
}

fn check_sizes(review: &mut Review) {
    let geometry = review.geometry;
    if !SECTOR_SIZES.contains(&geometry.sector_size) {
        let due = "512, 1024, 2048 or 4096";
        review.refused(bpb::SECTOR_SIZE, due, "Linux, U-Boot, EDK2 and FatFs");
    }
    if geometry.fat_count > MAX_USUAL_FAT_COUNT {
        review.refused(bpb::FAT_COUNT, "1 or 2", "FatFs");
    }

    let (code, excess) = if geometry.cluster_size() > MAX_USUAL_CLUSTER_SIZE {
        (&code::BOOT_UNUSUAL, "the 64 KiB that U-Boot takes")
    } else if geometry.cluster_size() > MAX_SPECIFIED_CLUSTER_SIZE {
        (&code::BOOT_QUIRK, "the specification's 32 KiB")
    } else {
        return;
    };
    let found = size(geometry.cluster_size());
    let message = format!("clusters of {found} are more than {excess}");
    review.add(code, bpb::CLUSTER_SECTORS, message, "32 KiB or less", found);
}

fn check_sector_count(review: &mut Review) {
    let sector = review.sector;
    let total = review.geometry.total_sectors;
    let is_only_in_32_bits = bpb::TOTAL_16.u16(sector) == 0;

    if totals_differ(sector) {
        let due = "0 or the same as BPB_TotSec16, which readers go by,";
        review.remark(&code::BOOT_UNUSUAL, bpb::TOTAL_32, due);
    } else if total_field(sector).name == bpb::TOTAL_64.name {
        let due = "the sector count, which is at 0x52 instead,";
        review.refused(bpb::TOTAL_32, due, "Windows, EDK2, GRUB and FatFs");
    } else if has_fat32_layout(sector) {
        // A count that fits 16 bits leaves FAT32 too few clusters, and is reported as that.
    } else if is_only_in_32_bits && total <= u16::MAX.into() {
        let due = format!("{total}, since the count fits,");
        review.refused(bpb::TOTAL_16, &due, "FatFs");
    } else if total < FATFS_MIN_SECTORS {
        review.refused(bpb::TOTAL_16, "128 or more", "FatFs R0.15");
    }
}

fn check_media(review: &mut Review) {
    let media = bpb::MEDIA.u64(review.sector);
    let found = format!("0x{media:02X}");

    if media == MEDIA_THAT_WINDOWS_REFUSES {
        let message = format!("the media byte is {found}, which is legal but refused by Windows");
        review.add(&code::BOOT_UNUSUAL, bpb::MEDIA, message, "0xF8", found);
    } else if !bpb::is_media_byte(media) {
        let message = format!("{found} is not a media byte");
        let due = "0xF0, or 0xF8 to 0xFF";
        review.add(&code::MEDIA_BYTE, bpb::MEDIA, message, due, found);
    }
}

fn check_tracks(review: &mut Review) {
    let limits = [
        (bpb::TRACK_SECTORS, MAX_TRACK_SECTORS),
        (bpb::HEADS, MAX_HEADS),
    ];
    let sector = review.sector;

    // Whoever gets one of the two wrong mostly gets both wrong.
    if let Some((field, _)) = limits.iter().find(|(field, _)| field.u64(sector) == 0) {
        review.refused(*field, "1 or more", "mtools");
    } else if let Some((field, most)) = limits.iter().find(|(it, most)| it.u64(sector) > *most) {
        let due = format!("at most {most}, as a BIOS can address,");
        review.remark(&code::BOOT_QUIRK, *field, &due);
    }
}

fn check_fat32_fields(review: &mut Review) {
    let sector = review.sector;
    if bpb::ROOT_ENTRIES.u16(sector) != 0 {
        let readers = "FatFs and GRUB, and misread by Linux and Windows";
        review.refused(bpb::ROOT_ENTRIES, "0 on FAT32", readers);
    }
    if bpb::VERSION.u16(sector) != 0 {
        review.refused(bpb::VERSION, "0", "Windows, EDK2, GRUB and FatFs");
    }

    if bpb::FAT_FLAGS.u64(sector) != 0 && named_fat(sector).is_none() {
        let due = "0 while the FATs are mirrored";
        review.remark(&code::BOOT_QUIRK, bpb::FAT_FLAGS, due);
    }
    if !is_zero(bpb::UNUSED.bytes(sector)) {
        review.not_zero(&code::BOOT_QUIRK, bpb::UNUSED);
    }
    if extended(bpb::SERIAL, sector).is_none() {
        let field = bpb::BOOT_SIGNATURE.shifted(bpb::FAT32_SHIFT);
        let message = "BS_BootSig is not 0x29, so there is no serial number or label";
        let found = format!("0x{:02X}", field.u8(sector));
        review.add(&code::BOOT_QUIRK, field, message, "0x29", found);
    }
}

/// FSInfo and the backup boot sector each need a reserved sector of their own.
fn check_named_sectors(review: &mut Review) {
    let fsinfo = bpb::FSINFO_SECTOR.u64(review.sector);
    let backup = bpb::BACKUP_SECTOR.u64(review.sector);
    let reserved = review.geometry.reserved_sectors;

    if NO_SECTOR.contains(&fsinfo) {
        review.remark(&code::BOOT_QUIRK, bpb::FSINFO_SECTOR, "FSInfo's sector");
    } else if fsinfo >= reserved {
        review.remark(&code::BOOT_UNUSUAL, bpb::FSINFO_SECTOR, "a reserved sector");
    } else if fsinfo == backup {
        // Either may be the wrong one. The usual place of the backup tells which.
        let field = if backup == USUAL_BACKUP_SECTOR {
            bpb::FSINFO_SECTOR
        } else {
            bpb::BACKUP_SECTOR
        };
        let due = "a sector that FSInfo and the backup do not share";
        review.remark(&code::BOOT_UNUSUAL, field, due);
        return;
    }

    if NO_SECTOR.contains(&backup) {
        let message = "there is no backup boot sector";
        review.add(&code::LAYOUT, bpb::BACKUP_SECTOR, message, "6", backup);
    } else if backup >= reserved {
        review.remark(&code::BOOT_UNUSUAL, bpb::BACKUP_SECTOR, "a reserved sector");
    } else if backup != USUAL_BACKUP_SECTOR {
        let message = format!("the backup boot sector is sector {backup}, not the usual 6");
        review.add(&code::LAYOUT, bpb::BACKUP_SECTOR, message, "6", backup);
    }
}

fn check_mirroring(review: &mut Review) {
    let Some(copy) = named_fat(review.sector) else {
        return;
    };
    if copy >= review.geometry.fat_count {
        let due = "the number of a FAT that exists";
        review.remark(&code::BOOT_FIELD, bpb::FAT_FLAGS, due);
        return;
    }

    let found = format!("only FAT {} is active", copy + 1);
    let message = format!("mirroring is off: {found}, and the others may be stale");
    review.add(
        &code::ACTIVE_FAT,
        bpb::FAT_FLAGS,
        message,
        "mirrored",
        found,
    );
}

fn check_root_size(review: &mut Review) {
    let sector_size = review.geometry.sector_size;
    if root_bytes(review.sector).is_multiple_of(sector_size) {
        return;
    }

    let entries = bpb::ROOT_ENTRIES.u64(review.sector);
    let message = format!(
        "{entries} root entries do not fill whole sectors: the data is taken to start after \
         the last, as specified, but mtools starts a sector earlier"
    );
    let due = format!("a multiple of {}", sector_size / SLOT);
    review.add(&code::ROOT_SIZE, bpb::ROOT_ENTRIES, message, due, entries);
}

/// The text decides nothing by the specification, but U-Boot and FatFs look for it at its place,
/// whatever `BS_BootSig` says. One that names the wrong width is for `cluster_count`.
fn check_type_text(review: &mut Review) {
    let sector = review.sector;
    let is_fat32 = has_fat32_layout(sector);
    let field = bpb::TYPE_TEXT.shifted(if is_fat32 { bpb::FAT32_SHIFT } else { 0 });

    // Each of these has a finding that says that the volume is not for such readers.
    if is_atari(sector) || total_field(sector).name == bpb::TOTAL_64.name {
        return;
    }

    let (code, readers) = match field.bytes(sector) {
        b"FAT32   " if is_fat32 => return,
        _ if is_fat32 => (&code::TYPE_TEXT, "FatFs and U-Boot need it"),
        b"FAT12   " | b"FAT16   " => return,
        // The specification allows this one.
        b"FAT     " => (&code::LAYOUT, "older U-Boot needs it"),
        [b'F', b'A', b'T', ..] => (&code::TYPE_TEXT, "older U-Boot needs it"),
        _ if extended(bpb::TYPE_TEXT, sector).is_some() => (&code::TYPE_TEXT, "U-Boot needs it"),
        _ => (
            &code::LAYOUT,
            "DOS wrote none before 4.0, and U-Boot needs it",
        ),
    };

    let due = format!("\"{:8}\"", review.geometry.fs_type.name());
    let message = format!("{} is not {due}; {readers}", field.name);
    review.add(code, field, message, due, hex_bytes(field.bytes(sector)));
}
