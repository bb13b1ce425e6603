//! Faults in an exFAT volume's own structures.

use anyhow::Result;

use super::boot_fields::{
    CLUSTER_COUNT, EXTENDED_SIGNATURE, FIRST_EXTENDED_SECTOR, MEDIA_FAILURE, OEM_SECTOR,
    PERCENT_IN_USE, REGION_SECTORS, VOLUME_DIRTY, VOLUME_FLAGS,
};
use super::checksum::RegionSum;
use super::tables::{Tables, UpcaseFault};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::base::words::counted;
use crate::volume::table::{MEDIA_ENTRY, STATUS_ENTRY};
use crate::volume::{Entry, Usage, Volume};

/// The first two entries of the FAT (section 4.1): the media byte of a fixed disk with every
/// higher bit set, and an end mark.
const MEDIA_VALUE: u32 = 0xFFFF_FFF8;
const STATUS_VALUE: u32 = 0xFFFF_FFFF;

/// Section 3.2.2.
const EXTENDED_SIGNATURE_VALUE: u32 = 0xAA55_0000;

/// `boot` is the boot sector in use.
pub fn audit(
    volume: &Volume,
    boot: &[u8],
    tables: Option<&Tables>,
    usage: Usage,
) -> Result<Vec<Finding>> {
    let mut findings = vec![
        dirty_mark(volume, boot),
        extended_signature_fault(volume)?,
        backup_fault(volume)?,
        first_entries_fault(volume)?,
        percent_fault(volume, boot, usage),
    ];

    // Where the image ends before the root directory, the tables are not missing but cut off.
    let has_root = !volume.read(Extent::new(root_start(volume), 1))?.is_empty();
    if has_root && let Some(tables) = tables {
        let lacks_table = tables.bitmap.is_none() || tables.upcase.is_none();
        if lacks_table && let Some(cause) = volume.garbage_in_root() {
            findings.push(Some(cause));
        } else {
            findings.push(bitmap_fault(volume, tables)?);
            findings.push(upcase_fault(volume, tables));
        }
    }
    Ok(findings.into_iter().flatten().collect())
}

fn fails_checksum(volume: &Volume) -> bool {
    let mut findings = volume.findings.iter();
    findings.any(|finding| finding.code == &code::BOOT_CHECKSUM)
}

/// Only boot code has a use for these sectors. Linux logs a wrong signature and goes on.
fn extended_signature_fault(volume: &Volume) -> Result<Option<Finding>> {
    if fails_checksum(volume) {
        return Ok(None);
    }

    let width = EXTENDED_SIGNATURE.width as u64;
    for number in FIRST_EXTENDED_SECTOR..OEM_SECTOR {
        let sector_end = volume.boot_origin() + (number + 1) * volume.geometry.sector_size;
        let at = sector_end.back(width);
        let bytes = volume.read(Extent::new(at, width))?;
        let found = EXTENDED_SIGNATURE.u32(&bytes);

        if bytes.len() as u64 == width && found != EXTENDED_SIGNATURE_VALUE {
            let message = format!("extended boot sector {number} does not end in 00 00 55 AA");
            let due = format!("0x{EXTENDED_SIGNATURE_VALUE:08X}");
            let finding = code::BOOT_QUIRK.at(at, message);
            return Ok(Some(finding.versus(due, format!("0x{found:08X}"))));
        }
    }
    Ok(None)
}

/// Linux leaves the 0 of a fresh volume as it is, and other drivers round either way.
fn percent_fault(volume: &Volume, boot: &[u8], usage: Usage) -> Option<Finding> {
    let stated = PERCENT_IN_USE.u64(boot);
    let clusters = u64::from(volume.geometry.clusters);
    if !(1..=100).contains(&stated) || volume.backup_in_use.is_some() || usage.known() != clusters {
        return None;
    }

    let due = (clusters - usage.free) * 100 / clusters;
    let leeway = 1 + (usage.doubtful * 100).div_ceil(clusters);
    if stated.abs_diff(due) <= leeway {
        return None;
    }

    let message = format!("PercentInUse is {stated}, but {due}% of the clusters are in use");
    let finding = code::BOOT_QUIRK.at(PERCENT_IN_USE.offset(volume.geometry.start), message);
    Some(finding.versus(due, stated))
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
    if volume.backup_in_use.is_some() || fails_checksum(volume) {
        return Ok(None);
    }

    let geometry = &volume.geometry;
    let backup_start = geometry.sectors(REGION_SECTORS, REGION_SECTORS).start;
    let main = RegionSum::read(&volume.image, geometry.start, geometry.sector_size)?;
    let backup = RegionSum::read(&volume.image, backup_start, geometry.sector_size)?;
    if !backup.is_whole {
        return Ok(None);
    }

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

fn first_entries_fault(volume: &Volume) -> Result<Option<Finding>> {
    let rules = [
        (MEDIA_ENTRY, MEDIA_VALUE, &code::MEDIA_MISMATCH),
        (STATUS_ENTRY, STATUS_VALUE, &code::BOOT_QUIRK),
    ];

    for (entry, due, code) in rules {
        if let Some(raw) = volume.table().raw(entry)?
            && raw != due
        {
            let found = volume.raw_text(raw);
            let message = format!("FAT entry {} is {found}", entry.0);
            let finding = code.at(volume.entry_extent(entry).start, message);
            return Ok(Some(finding.versus(volume.raw_text(due), found)));
        }
    }
    Ok(None)
}

/// The bitmap has one bit for each cluster (section 7.1.5).
fn bitmap_fault(volume: &Volume, tables: &Tables) -> Result<Option<Finding>> {
    let Some(entry) = &tables.bitmap else {
        let message = "the root directory has no allocation bitmap";
        let finding = code::BITMAP.at(root_start(volume), message);
        return Ok(Some(finding.versus("a bitmap", "none")));
    };

    let needed = u64::from(volume.geometry.clusters.div_ceil(u8::BITS));
    let wrong_size = |finding: Finding| finding.versus(format!("{needed} bytes"), entry.size);
    if entry.size < needed {
        let message = "the allocation bitmap is too short for the clusters";
        return Ok(Some(wrong_size(code::BITMAP.at(entry.offset, message))));
    }
    if let Some(fault) = bitmap_layout_fault(volume, entry)? {
        return Ok(Some(fault));
    }

    // Where the count of clusters has a finding, the bitmap may well be right.
    let is_miscounted = volume.has_finding_at(CLUSTER_COUNT.offset(volume.boot_origin()));
    if entry.size > needed && !is_miscounted {
        let message = "the allocation bitmap is longer than the clusters need";
        return Ok(Some(wrong_size(code::BOOT_QUIRK.at(entry.offset, message))));
    }
    Ok(None)
}

/// The specification lets the bitmap and its entry lie anywhere. Linux and FatFs do not.
fn bitmap_layout_fault(volume: &Volume, entry: &Entry) -> Result<Option<Finding>> {
    let fault = |message: &str, due: &str, found: String| {
        let finding = code::BITMAP_LAYOUT.at(entry.offset, message);
        Ok(Some(finding.versus(due, found)))
    };

    // A chain that is broken has a finding of its own.
    let chain = volume.chain_of(entry)?;
    if chain.runs.len() > 1 && volume.fault_of(entry, &chain).is_none() {
        let found = counted(chain.runs.len() as u64, "run");
        return fault("the allocation bitmap is fragmented", "1 run", found);
    }

    let geometry = &volume.geometry;
    if geometry.cluster_at(entry.offset) != geometry.root_cluster() {
        let message = "the allocation bitmap's entry is not in the root's first cluster";
        return fault(message, "the first cluster", "a later one".to_owned());
    }
    Ok(None)
}

fn upcase_fault(volume: &Volume, tables: &Tables) -> Option<Finding> {
    let Some(upcase) = &tables.upcase else {
        let message = "the root directory has no up-case table";
        let finding = code::UPCASE_TABLE.at(root_start(volume), message);
        return Some(finding.versus("a table", "none"));
    };

    let fault = |how: &str| {
        let message = format!("the up-case table {how}; Unicode's own rules are used");
        code::UPCASE_TABLE.at(upcase.entry_at, message)
    };
    Some(match upcase.table.as_ref().err()? {
        UpcaseFault::Empty => fault("is empty").versus("a table", "no bytes"),
        UpcaseFault::Checksum { due, stored } => {
            fault("fails its checksum").versus(format!("0x{due:08X}"), format!("0x{stored:08X}"))
        }
        UpcaseFault::Mapping(character) => {
            let due = format!("U+{:04X}", character.to_ascii_uppercase());
            fault(&format!("has the wrong upper case for U+{character:04X}")).versus(due, "another")
        }
    })
}

fn root_start(volume: &Volume) -> Offset {
    let root = volume.geometry.root_cluster().unwrap_or_default();
    volume.geometry.cluster_offset(root)
}
