//! The boot ROM of TI's AM335x, after SPRUH73H section 26.1.7.5.
//!
//! The ROM first looks for a raw loader. Failing that, it takes the active partition of an MBR, or
//! the whole card if there is no table, and loads the file MLO from the root of that volume.

mod codes;
mod mlo;
mod table;

use anyhow::Result;

use super::boot_sector::{self, FieldRule};
use crate::base::finding::Finding;
use crate::base::units::{Lba, Offset};
use crate::disk::Disk;
use crate::layout::field::SIGNATURE;
use crate::partition::Scheme;
use crate::volume::{SLOT, Volume, bpb};
pub use codes::CODES;
use codes::{BOOT_SECTOR, MBR, RAW_LOADER, SECTOR_COUNT};
use table::CARD_SECTOR;

/// The sectors in which the ROM looks for a raw loader: one every 128 KiB.
const RAW_LOADER_SECTORS: [Lba; 4] = [Lba(0), Lba(256), Lba(512), Lba(768)];
/// The name of the first item in a raw loader's table of contents.
const RAW_LOADER_MARK: &str = "CHSETTINGS";
/// Where that name lies in the loader's first sector.
const RAW_LOADER_MARK_AT: u64 = 0x14;

/// The bytes 55 AA, read as a number.
const BOOT_SIGNATURE: u64 = 0xAA55;

const FIELD_RULES: [FieldRule; 4] = [
    FieldRule {
        field: SIGNATURE,
        allows: |signature| signature == BOOT_SIGNATURE,
        needed: "55 AA",
        remedy: "format it with mkfs.fat",
    },
    FieldRule {
        field: bpb::SECTOR_SIZE,
        allows: |size| size == CARD_SECTOR,
        needed: "512",
        remedy: "use mkfs.fat -S 512",
    },
    FieldRule {
        field: bpb::FAT_COUNT,
        allows: |count| count == 2,
        needed: "2",
        remedy: "use mkfs.fat -f 2",
    },
    FieldRule {
        field: bpb::ROOT_ENTRIES,
        allows: |count| count.is_multiple_of(CARD_SECTOR / SLOT),
        needed: "a multiple of 16",
        remedy: "use mkfs.fat -r 512",
    },
];

pub fn check(disk: &Disk) -> Result<Vec<Finding>> {
    if let Some(finding) = raw_loader(disk)? {
        return Ok(vec![finding]);
    }

    // A volume that is picked by its offset is judged without the table.
    if let Some(start) = disk.selection.offset {
        return faults_at(disk, start);
    }

    match disk.table.scheme {
        Scheme::None => faults_at(disk, Offset(0)),
        Scheme::Mbr => faults_with_mbr(disk),
        other => {
            let message = "the ROM reads only an MBR; partition the card with sfdisk --label dos";
            Ok(vec![MBR.at(Offset(0), message).versus("mbr", other.name())])
        }
    }
}

fn raw_loader(disk: &Disk) -> Result<Option<Finding>> {
    for lba in RAW_LOADER_SECTORS {
        let at = lba.offset(CARD_SECTOR) + RAW_LOADER_MARK_AT;
        let bytes = disk.image.bytes(at, RAW_LOADER_MARK.len() as u64)?;
        if *bytes == *RAW_LOADER_MARK.as_bytes() {
            let message = format!(
                "the raw loader at LBA {lba:#} boots in place of any MLO; \
                 zero that sector to boot from FAT"
            );
            let finding = RAW_LOADER.at(at, message);
            return Ok(Some(finding.versus("no raw loader", RAW_LOADER_MARK)));
        }
    }
    Ok(None)
}

fn faults_with_mbr(disk: &Disk) -> Result<Vec<Finding>> {
    let mut findings = table::faults(disk)?;

    let choice = table::choose_partition(disk);
    if let Some(fault) = choice.fault {
        findings.push(fault);
    }
    if let Some(partition) = choice.partition {
        findings.extend(faults_at(disk, partition.extent.start)?);
    }
    Ok(findings)
}

/// The faults of what lies at `start`, where the ROM expects a volume.
fn faults_at(disk: &Disk, start: Offset) -> Result<Vec<Finding>> {
    let Some(candidate) = disk.candidate_at(start) else {
        return Ok(Vec::new());
    };
    let Some(volume) = disk.volume_of(candidate)? else {
        let message = "there is no FAT volume where the ROM looks for one; use mkfs.fat -a";
        return Ok(vec![BOOT_SECTOR.at(start, message)]);
    };

    let faults = volume_faults(disk, volume)?.into_iter();
    Ok(faults
        .map(|fault| fault.of_partition(volume.partition))
        .collect())
}

fn volume_faults(disk: &Disk, volume: &Volume) -> Result<Vec<Finding>> {
    if !boot_sector::has_bootable_type(volume) {
        let refusal = boot_sector::wrong_type(volume, &BOOT_SECTOR, "the AM335x ROM");
        return Ok(vec![refusal]);
    }

    let mut findings = boot_sector::faults(volume, &BOOT_SECTOR, &FIELD_RULES)?;
    if let Some(fault) = sector_count_fault(disk, volume)? {
        findings.push(fault);
    }
    if let Some(fault) = mlo::fault(disk, volume)? {
        findings.push(fault);
    }
    Ok(findings)
}

/// The ROM wants the volume to fill its partition exactly, which mkfs.fat does not do by default.
fn sector_count_fault(disk: &Disk, volume: &Volume) -> Result<Option<Finding>> {
    let Some(partition) = disk.partition_of(volume) else {
        return Ok(None);
    };
    let room = partition.extent.len / volume.geometry.sector_size;
    let total = volume.geometry.total_sectors;
    if room == total {
        return Ok(None);
    }

    // The 32-bit count is in force where the 16-bit one is 0.
    let field = match volume.boot_field(bpb::TOTAL_16)? {
        Some(short) if short.number() != 0 => Some(short),
        _ => volume.boot_field(bpb::TOTAL_32)?,
    };
    let at = field.map_or(volume.geometry.start, |field| field.extent.start);

    let message = format!(
        "the volume has {total} sectors and its partition {room}, and they must be equal; \
         use mkfs.fat -a, which does not round down"
    );
    Ok(Some(SECTOR_COUNT.at(at, message).versus(room, total)))
}
