//! Faults in an exFAT volume's own structures.

use anyhow::Result;

use super::boot_fields::{MEDIA_FAILURE, REGION_SECTORS, VOLUME_DIRTY, VOLUME_FLAGS};
use super::checksum::RegionSum;
use super::tables::Tables;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::volume::Volume;

/// The first entry of the FAT (section 4.1).
const MEDIA_ENTRY: Cluster = Cluster(0);
/// What it holds: FAT's media byte for a fixed disk, with every higher bit set.
const MEDIA_VALUE: u32 = 0xFFFF_FFF8;

/// `boot` is the boot sector in use.
pub fn audit(volume: &Volume, boot: &[u8], tables: Option<&Tables>) -> Result<Vec<Finding>> {
    let findings = [
        dirty_mark(volume, boot),
        backup_fault(volume)?,
        media_fault(volume)?,
        tables.and_then(|tables| bitmap_fault(volume, tables)),
        tables.and_then(|tables| upcase_fault(volume, tables)),
    ];
    Ok(findings.into_iter().flatten().collect())
}

fn dirty_mark(volume: &Volume, boot: &[u8]) -> Option<Finding> {
    // The flags of the backup are stale (section 3.1).
    if volume.backup_in_use.is_some() {
        return None;
    }

    let flags = VOLUME_FLAGS.u64(boot);
    let why = if flags & VOLUME_DIRTY != 0 {
        "was not unmounted cleanly"
    } else if flags & MEDIA_FAILURE != 0 {
        "met a media failure"
    } else {
        return None;
    };

    let at = VOLUME_FLAGS.offset(volume.geometry.start);
    let finding = code::DIRTY.at(at, format!("VolumeFlags says that the volume {why}"));
    Some(finding.versus("clean", "dirty"))
}

/// Compares the two boot regions by their sums, which leave out the bytes that may differ.
fn backup_fault(volume: &Volume) -> Result<Option<Finding>> {
    // A faulty main region has its own finding, and is nothing to measure the backup by.
    let is_checksum_fault = |finding: &Finding| finding.code == &code::BOOT_CHECKSUM;
    if volume.backup_in_use.is_some() || volume.findings.iter().any(is_checksum_fault) {
        return Ok(None);
    }

    let geometry = &volume.geometry;
    let backup_start = geometry.sectors(REGION_SECTORS, REGION_SECTORS).start;
    let main = RegionSum::read(&volume.image, geometry.start, geometry.sector_size)?;
    let backup = RegionSum::read(&volume.image, backup_start, geometry.sector_size)?;

    let fault = |how: &str, found: u32| {
        let message = format!("the backup boot region {how}");
        let due = format!("the checksum 0x{:08X}", main.sum);
        let finding = code::BOOT_BACKUP_DIFFERS.at(backup_start, message);
        Some(finding.versus(due, format!("0x{found:08X}")))
    };
    Ok(match backup.wrong_copy {
        // Of the stored sum and the real one, show whichever is not the main region's.
        Some(stored) if stored.value == main.sum => fault("is damaged", backup.sum),
        Some(stored) => fault("is damaged", stored.value),
        None if backup.sum != main.sum => fault("differs from the main one", backup.sum),
        None => None,
    })
}

fn media_fault(volume: &Volume) -> Result<Option<Finding>> {
    let found = match volume.table().raw(MEDIA_ENTRY)? {
        None | Some(MEDIA_VALUE) => return Ok(None),
        Some(raw) => volume.raw_text(raw),
    };

    let at = volume.entry_extent(MEDIA_ENTRY).start;
    let finding = code::MEDIA_MISMATCH.at(at, format!("FAT entry 0 is {found}"));
    Ok(Some(finding.versus(format!("0x{MEDIA_VALUE:08X}"), found)))
}

/// The bitmap has one bit for each cluster.
fn bitmap_fault(volume: &Volume, tables: &Tables) -> Option<Finding> {
    let Some(entry) = &tables.bitmap else {
        let message = "the root directory has no allocation bitmap";
        let finding = code::BITMAP.at(root_start(volume), message);
        return Some(finding.versus("a bitmap", "none"));
    };

    let needed = u64::from(volume.geometry.clusters.div_ceil(u8::BITS));
    if entry.size >= needed {
        return None;
    }

    let message = "the allocation bitmap is too short for the clusters";
    let finding = code::BITMAP.at(entry.offset, message);
    Some(finding.versus(format!("{needed} bytes"), entry.size))
}

fn upcase_fault(volume: &Volume, tables: &Tables) -> Option<Finding> {
    let Some(upcase) = &tables.upcase else {
        let message = "the root directory has no up-case table";
        let finding = code::UPCASE_TABLE.at(root_start(volume), message);
        return Some(finding.versus("a table", "none"));
    };
    if upcase.table.is_some() {
        return None;
    }

    let message = "the up-case table is empty or fails its checksum; Unicode's own rules are used";
    let due = format!("0x{:08X}", upcase.sum);
    let found = format!("0x{:08X}", upcase.stored_sum);
    let finding = code::UPCASE_TABLE.at(upcase.entry_at, message);
    Some(finding.versus(due, found))
}

fn root_start(volume: &Volume) -> Offset {
    let root = volume.geometry.root_cluster().unwrap_or_default();
    volume.geometry.cluster_offset(root)
}
