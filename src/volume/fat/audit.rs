//! Where a FAT volume's bookkeeping disagrees with itself.
//!
//! Each check reports the first fault that it finds: the rest are most often the same damage.

use anyhow::Result;

use super::header::{backup_fsinfo_sector, named_sector};
use super::variant::{extended, fields_of};
use super::{boot_fields as bpb, label, reserved_entries};
use crate::base::code::{self, Code};
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero, to_usize};
use crate::base::words::{grouped, hex_and_decimal};
use crate::layout::field::{Field, Role};
use crate::volume::boot_sector::BOOT_SECTOR_LEN;
use crate::volume::table::STATUS_ENTRY;
use crate::volume::{Usage, Volume};

/// The bytes of FSInfo that hold its fields, however large the volume's sectors are.
const FSINFO_LEN: usize = 512;

/// FSInfo's signatures, each with the value that is due.
const FSINFO_SIGNATURES: [(Field, u32); 3] = [
    (bpb::LEAD_SIGNATURE, 0x4161_5252),
    (bpb::STRUCT_SIGNATURE, 0x6141_7272),
    (bpb::TRAIL_SIGNATURE, 0xAA55_0000),
];

/// `boot` is the boot sector in use.
pub fn audit(
    volume: &Volume,
    boot: &[u8],
    codepage: CodePage,
    usage: Usage,
) -> Result<Vec<Finding>> {
    // An entry 1 that was wiped is neither an end mark nor clean, and that is one fault.
    let mut first_entries = first_entries_fault(volume, boot)?;
    let mut dirty = dirty_mark(volume, boot)?;
    if let (Some(entries), Some(mark)) = (&first_entries, &dirty)
        && entries.offset == mark.offset
    {
        if entries.code == &code::BOOT_QUIRK {
            first_entries = None;
        } else {
            dirty = None;
        }
    }

    let findings = [
        backup_fault(volume, boot, codepage)?,
        first_entries,
        dirty,
        surplus_fault(volume)?,
        fsinfo_fault(volume, boot, usage)?,
        backup_fsinfo_fault(volume, boot)?,
        label::fault(volume, boot, codepage)?,
    ];
    Ok(findings.into_iter().flatten().collect())
}

fn backup_fault(volume: &Volume, boot: &[u8], codepage: CodePage) -> Result<Option<Finding>> {
    let Some(number) = own_sector(bpb::BACKUP_SECTOR, volume, boot) else {
        return Ok(None);
    };
    let extent = volume.geometry.sectors(number, 1).take(BOOT_SECTOR_LEN);
    let backup = volume.read(extent)?;
    if backup.len() < to_usize(BOOT_SECTOR_LEN) {
        return Ok(None);
    }

    // Drivers set the dirty flag in the first copy alone.
    let state_at = extended(bpb::STATE, boot).map(|field| field.at);
    let mut differing = fields_of(boot);
    differing.retain(|&field| {
        field.bytes(&backup) != field.bytes(boot)
            && Some(field.at) != state_at
            && !is_blamed_already(volume, field)
    });

    // Installing a boot loader, as syslinux does, changes these in the first copy alone.
    let is_the_loaders =
        |field: Field| field.role == Role::Code || field.name == bpb::OEM_NAME.name;
    let Some(field) = differing.into_iter().min_by_key(|&it| is_the_loaders(it)) else {
        return Ok(None);
    };
    let code = if is_the_loaders(field) {
        &code::BOOT_QUIRK
    } else {
        &code::BOOT_BACKUP_DIFFERS
    };

    let due = field.annotate(boot, extent.start, codepage).meaning;
    let mut found = field.annotate(&backup, extent.start, codepage).meaning;
    // Boot code is shown only by its length, and "420 bytes, not 420 bytes" would tell nothing.
    if found == due {
        found = "other bytes".to_owned();
    }

    let name = field.name;
    let message = format!("the backup boot sector differs from the first in {name}");
    let finding = code.at(field.offset(extent.start), message);
    Ok(Some(finding.versus(due, found)))
}

/// The sector that `field` names, unless FSInfo and the backup claim the same one.
fn own_sector(field: Field, volume: &Volume, boot: &[u8]) -> Option<u64> {
    let is_shared = bpb::FSINFO_SECTOR.u64(boot) == bpb::BACKUP_SECTOR.u64(boot);
    named_sector(field, boot, &volume.geometry).filter(|_| !is_shared)
}

/// True if the first boot sector's copy of `field` has a finding, which explains a difference.
fn is_blamed_already(volume: &Volume, field: Field) -> bool {
    let at = Some(field.offset(volume.geometry.start));
    // A small FAT32 is reported at its sector count, but that is no sign of damage to the count.
    let blames =
        |finding: &Finding| finding.offset == at && finding.code != &code::FAT32_TOO_FEW_CLUSTERS;
    volume.findings.iter().any(blames)
}

fn first_entries_fault(volume: &Volume, boot: &[u8]) -> Result<Option<Finding>> {
    // A media byte that has a finding is nothing to measure the FAT by.
    if !volume.has_finding_at(bpb::MEDIA.offset(volume.boot_origin()))
        && let Some(fault) = reserved_entries::media_fault(volume, boot)?
    {
        return Ok(Some(fault));
    }
    reserved_entries::end_mark_fault(volume)
}

fn surplus_fault(volume: &Volume) -> Result<Option<Finding>> {
    // The entries after the last cluster mean nothing if the count of clusters has a finding.
    let miscounts = [&code::BOOT_FIELD, &code::BOOT_UNUSUAL, &code::FAT_WIDTH];
    if volume
        .findings
        .iter()
        .any(|it| miscounts.contains(&it.code))
    {
        return Ok(None);
    }
    reserved_entries::surplus_fault(volume)
}

/// Drivers mark a volume as in use either in the boot sector or in FAT entry 1.
fn dirty_mark(volume: &Volume, boot: &[u8]) -> Result<Option<Finding>> {
    let dirty = |at: Offset, message: &str| code::DIRTY.at(at, message).versus("clean", "dirty");

    if let Some(state) = extended(bpb::STATE, boot) {
        let at = state.offset(volume.boot_origin());
        if state.u64(boot) & bpb::STATE_DIRTY != 0 {
            let message = "the boot sector says that the volume was not unmounted cleanly";
            return Ok(Some(dirty(at, message)));
        }
        if state.u64(boot) & bpb::STATE_DISK_ERROR != 0 {
            let message = "the boot sector says that a driver met a disk error";
            return Ok(Some(dirty(at, message)));
        }
    }

    let Some(status) = volume.table().raw(STATUS_ENTRY)? else {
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
    let Some(number) = own_sector(bpb::FSINFO_SECTOR, volume, boot) else {
        return Ok(None);
    };
    let extent = geometry.sectors(number, 1);
    let sector = volume.read(extent)?;
    if sector.len() < FSINFO_LEN {
        return Ok(None);
    }

    let fault = |code: &'static Code, field: Field, due: &str, found: &str| {
        let message = format!("{} is {found}, where {due} is due", field.name);
        let finding = code.at(field.offset(extent.start), message);
        Ok(Some(finding.versus(due, found)))
    };
    if let Some((field, due, found)) = wrong_signature(&sector) {
        return fault(&code::FSINFO, field, &due, &found);
    }

    let free = bpb::FREE_COUNT.u64(&sector);
    let whole_fat_was_read = usage.known() == u64::from(geometry.clusters);
    if free != bpb::UNKNOWN && whole_fat_was_read && free.abs_diff(usage.free) > usage.doubtful {
        let due = grouped(usage.free);
        return fault(&code::FSINFO, bpb::FREE_COUNT, &due, &grouped(free));
    }

    // A full volume's hint may point just past the last cluster. Drivers check its range.
    let hint = bpb::NEXT_FREE.u64(&sector);
    if hint != bpb::UNKNOWN && hint > u64::from(geometry.all_clusters().end().0) {
        let due = "a cluster of the volume";
        return fault(
            &code::BOOT_QUIRK,
            bpb::NEXT_FREE,
            due,
            &hex_and_decimal(hint),
        );
    }
    Ok(None)
}

/// No driver keeps the copy's counts up to date, and mformat leaves it blank.
fn backup_fsinfo_fault(volume: &Volume, boot: &[u8]) -> Result<Option<Finding>> {
    let Some(number) = backup_fsinfo_sector(boot, &volume.geometry) else {
        return Ok(None);
    };
    let extent = volume.geometry.sectors(number, 1);
    let sector = volume.read(extent)?;
    if sector.len() < FSINFO_LEN || is_zero(&sector) {
        return Ok(None);
    }

    Ok(wrong_signature(&sector).map(|(field, due, found)| {
        let message = format!("the backup of FSInfo has a wrong {}", field.name);
        let finding = code::BOOT_QUIRK.at(field.offset(extent.start), message);
        finding.versus(due, found)
    }))
}

/// The first wrong signature of an FSInfo sector, with what is due and what is there.
fn wrong_signature(sector: &[u8]) -> Option<(Field, String, String)> {
    let mut signatures = FSINFO_SIGNATURES.into_iter();
    let (field, due) = signatures.find(|&(field, due)| field.u32(sector) != due)?;
    let found = field.u32(sector);
    Some((field, format!("0x{due:08X}"), format!("0x{found:08X}")))
}
