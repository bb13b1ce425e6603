//! Where a FAT volume's bookkeeping disagrees with itself.
//!
//! Each check reports the first fault that it finds: the rest are most often the same damage.

use anyhow::Result;

use super::boot_fields as bpb;
use super::header::named_sector;
use super::variant::{extended, fields_of};
use crate::base::code;
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset, to_usize};
use crate::base::words::{grouped, hex_and_decimal};
use crate::layout::field::Field;
use crate::volume::boot_sector::BOOT_SECTOR_LEN;
use crate::volume::{Usage, Volume};

// The two reserved entries of the FAT (fatgen103, "FAT Data Structure").
const MEDIA_ENTRY: Cluster = Cluster(0);
const STATUS_ENTRY: Cluster = Cluster(1);

/// The bytes of FSInfo that hold its fields, however large the volume's sectors are.
const FSINFO_LEN: usize = 512;

/// FSInfo's signatures, each with the value that is due.
const FSINFO_SIGNATURES: [(Field, u32); 3] = [
    (bpb::LEAD_SIGNATURE, 0x4161_5252),
    (bpb::STRUCT_SIGNATURE, 0x6141_7272),
    (bpb::TRAIL_SIGNATURE, 0xAA55_0000),
];

/// What the boot sector of a volume without a label holds.
const NO_LABEL: &str = "NO NAME";

/// `boot` is the boot sector in use.
pub fn audit(
    volume: &Volume,
    boot: &[u8],
    codepage: CodePage,
    usage: Usage,
) -> Result<Vec<Finding>> {
    let findings = [
        backup_fault(volume, boot, codepage)?,
        media_fault(volume, boot)?,
        dirty_mark(volume, boot)?,
        fsinfo_fault(volume, boot, usage)?,
        label_fault(volume, boot),
    ];
    Ok(findings.into_iter().flatten().collect())
}

fn backup_fault(volume: &Volume, boot: &[u8], codepage: CodePage) -> Result<Option<Finding>> {
    let Some(number) = named_sector(bpb::BACKUP_SECTOR, boot, &volume.geometry) else {
        return Ok(None);
    };
    let extent = volume.geometry.sectors(number, 1).take(BOOT_SECTOR_LEN);
    let backup = volume.read(extent)?;
    if backup.len() < to_usize(BOOT_SECTOR_LEN) {
        return Ok(None);
    }

    // Drivers set the dirty flag in the first copy alone.
    let state_at = extended(bpb::STATE, boot).map(|field| field.at);
    let differing = fields_of(boot).into_iter().find(|&field| {
        field.bytes(&backup) != field.bytes(boot)
            && Some(field.at) != state_at
            && !is_blamed_already(volume, field)
    });
    let Some(field) = differing else {
        return Ok(None);
    };

    let due = field.annotate(boot, extent.start, codepage).meaning;
    let mut found = field.annotate(&backup, extent.start, codepage).meaning;
    // Boot code is shown only by its length, and "420 bytes, not 420 bytes" would tell nothing.
    if found == due {
        found = "other bytes".to_owned();
    }

    let name = field.name;
    let message = format!("the backup boot sector differs from the first in {name}");
    let finding = code::BOOT_BACKUP_DIFFERS.at(field.offset(extent.start), message);
    Ok(Some(finding.versus(due, found)))
}

/// True if the first boot sector's copy of `field` has a finding, which explains a difference.
fn is_blamed_already(volume: &Volume, field: Field) -> bool {
    let at = Some(field.offset(volume.geometry.start));
    // A small FAT32 is reported at its sector count, but that is no sign of damage to the count.
    let blames =
        |finding: &Finding| finding.offset == at && finding.code != &code::FAT32_TOO_FEW_CLUSTERS;
    volume.findings.iter().any(blames)
}

/// FAT entry 0 is the media byte, with every higher bit set.
fn media_fault(volume: &Volume, boot: &[u8]) -> Result<Option<Finding>> {
    let media = bpb::MEDIA.u8(boot);
    if !bpb::is_media_byte(media.into()) {
        let at = bpb::MEDIA.offset(volume.boot_origin());
        let found = format!("0x{media:02X}");
        let finding = code::MEDIA_MISMATCH.at(at, format!("{found} is not a media byte"));
        return Ok(Some(finding.versus("0xF0, or 0xF8 to 0xFF", found)));
    }

    let Some(raw) = volume.table().raw(MEDIA_ENTRY)? else {
        return Ok(None);
    };
    let mask = volume.geometry.fs_type.mask();
    let due = mask & u32::from_le_bytes([media, 0xFF, 0xFF, 0xFF]);
    if raw & mask == due {
        return Ok(None);
    }

    let found = volume.raw_text(raw);
    let message =
        format!("FAT entry 0 is {found}, which does not repeat the media byte 0x{media:02X}");
    let finding = code::MEDIA_MISMATCH.at(volume.entry_extent(MEDIA_ENTRY).start, message);
    Ok(Some(finding.versus(volume.raw_text(due), found)))
}

/// Drivers mark a volume as in use either in the boot sector or in FAT entry 1.
fn dirty_mark(volume: &Volume, boot: &[u8]) -> Result<Option<Finding>> {
    let dirty = |at: Offset, message: &str| code::DIRTY.at(at, message).versus("clean", "dirty");
    let status = volume.table().raw(STATUS_ENTRY)?;

    if let Some(state) = extended(bpb::STATE, boot)
        && state.u64(boot) & bpb::STATE_DIRTY != 0
    {
        let message = "the boot sector says that the volume was not unmounted cleanly";
        return Ok(Some(dirty(state.offset(volume.boot_origin()), message)));
    }

    let Some(status) = status else {
        return Ok(None);
    };
    let Some((clean_bit, no_error_bit)) = volume.status_masks() else {
        return Ok(None);
    };
    let message = if status & clean_bit == 0 {
        "FAT entry 1 says that the volume was not unmounted cleanly"
    } else if status & no_error_bit == 0 {
        "FAT entry 1 says that a driver met a disk error"
    } else {
        return Ok(None);
    };
    Ok(Some(dirty(
        volume.entry_extent(STATUS_ENTRY).start,
        message,
    )))
}

/// See fatgen103, "FAT32 FSInfo Sector Structure and Backup Boot Sector".
fn fsinfo_fault(volume: &Volume, boot: &[u8], usage: Usage) -> Result<Option<Finding>> {
    let geometry = &volume.geometry;
    let Some(number) = named_sector(bpb::FSINFO_SECTOR, boot, geometry) else {
        return Ok(None);
    };
    let extent = geometry.sectors(number, 1);
    let sector = volume.read(extent)?;
    if sector.len() < FSINFO_LEN {
        return Ok(None);
    }

    let fault = |field: Field, due: &str, found: &str| {
        let message = format!("{} is {found}, where {due} is due", field.name);
        let finding = code::FSINFO.at(field.offset(extent.start), message);
        Ok(Some(finding.versus(due, found)))
    };
    for (field, due) in FSINFO_SIGNATURES {
        let found = field.u32(&sector);
        if found != due {
            return fault(field, &format!("0x{due:08X}"), &format!("0x{found:08X}"));
        }
    }

    let free = bpb::FREE_COUNT.u64(&sector);
    let whole_fat_was_read = usage.known() == u64::from(geometry.clusters);
    if free != bpb::UNKNOWN && whole_fat_was_read && free.abs_diff(usage.free) > usage.doubtful {
        return fault(bpb::FREE_COUNT, &grouped(usage.free), &grouped(free));
    }

    // A full volume's hint may point just past the last cluster.
    let hint = bpb::NEXT_FREE.u64(&sector);
    if hint != bpb::UNKNOWN && hint > u64::from(geometry.all_clusters().end().0) {
        return fault(
            bpb::NEXT_FREE,
            "a cluster of the volume",
            &hex_and_decimal(hint),
        );
    }
    Ok(None)
}

fn label_fault(volume: &Volume, boot: &[u8]) -> Option<Finding> {
    let root_entry = volume.label();
    let in_root = root_entry.as_ref().map(|entry| entry.name.as_str());
    let in_boot = volume.identity.boot_label.as_deref();
    if in_root == in_boot {
        return None;
    }

    let origin = volume.boot_origin();
    let at = extended(bpb::LABEL, boot).map_or(origin, |field| field.offset(origin));
    let given_in_boot = in_boot.filter(|&label| label != NO_LABEL);
    let finding = match (given_in_boot, in_root) {
        (None, None) => return None,
        (Some(boot), Some(root)) => {
            let message =
                format!("the root directory's label is \"{root}\", the boot sector's \"{boot}\"");
            code::LABEL_MISMATCH.at(at, message)
        }
        (Some(boot), None) => {
            let message = format!("only the boot sector has the label \"{boot}\"");
            code::BOOT_LABEL.at(at, message)
        }
        (None, Some(root)) => {
            let message = format!("only the root directory has the label \"{root}\"");
            code::BOOT_LABEL.at(at, message)
        }
    };
    Some(finding.versus(in_root.unwrap_or(NO_LABEL), in_boot.unwrap_or("none")))
}
