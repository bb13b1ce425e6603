//! The boot ROM of TI's AM335x, after SPRUH73H section 26.1.7.5.
//!
//! The ROM first looks for a raw loader. Failing that, it takes the active partition of an MBR, or
//! the whole card if there is no table, and loads the file MLO from the root of that volume.

mod codes;
mod image;
mod mlo;
mod table;

use anyhow::Result;

use super::boot_sector::{self, FieldRule};
use super::mbr::{CARD_SECTOR, MbrEntry};
use crate::base::finding::Finding;
use crate::base::units::{Lba, Offset};
use crate::base::words::counted;
use crate::disk::Disk;
use crate::layout::field::SIGNATURE;
use crate::partition::Scheme;
use crate::volume::{FsType, Probe, SLOT, Site, Volume, bpb, probe_stated};
pub use codes::CODES;
use codes::{BOOT_SECTOR, FAT_TYPE, MBR, RAW_LOADER, SECTOR_COUNT};

/// The sectors in which the ROM looks for a raw loader: one every 128 KiB.
const RAW_LOADER_SECTORS: [Lba; 4] = [Lba(0), Lba(256), Lba(512), Lba(768)];

/// The fewest clusters of each width by Microsoft's rule, which the ROM is taken to follow.
const FEWEST_FAT16: u64 = 4085;
const FEWEST_FAT32: u64 = 65_525;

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
    if let Some(findings) = raw_loader(disk)? {
        return Ok(findings);
    }

    // A volume that is picked by its offset is judged without the table.
    if disk.selection.offset.is_some() || disk.table.scheme == Scheme::None {
        let site = Site {
            start: disk.selection.offset.unwrap_or_default(),
            ..Site::default()
        };
        return faults_at(disk, site);
    }

    let entries = MbrEntry::all(disk)?;
    let scheme = disk.table.scheme;
    let is_hybrid = scheme == Scheme::Gpt && entries.iter().any(MbrEntry::lists_partition);
    if scheme == Scheme::Mbr || is_hybrid {
        return faults_with_mbr(disk, &entries);
    }

    let message = "the ROM reads only an MBR; partition the card with sfdisk --label dos";
    let finding = MBR.at(Offset(0), message);
    Ok(vec![finding.versus("mbr", scheme.name())])
}

/// `None` if there is no raw loader, and else the warning about it and its own fault.
fn raw_loader(disk: &Disk) -> Result<Option<Vec<Finding>>> {
    for lba in RAW_LOADER_SECTORS {
        let start = lba.offset(CARD_SECTOR);
        let head = disk.image.bytes(start, image::HEAD_LEN)?;
        if !image::has_toc(&head) {
            continue;
        }

        let message = format!(
            "the raw loader at LBA {lba:#} is tried in place of any MLO; \
             zero that sector to boot from FAT"
        );
        let warning = RAW_LOADER.at(start + image::TOC_MARK_AT as u64, message);
        let mut findings = vec![warning.versus("no raw loader", image::TOC_MARK)];

        let rest_of_card = Offset(disk.image.size()?) - start;
        if let Some(fault) = image::fault(&head, rest_of_card) {
            findings.push(Finding {
                message: format!("the raw loader {}", fault.message),
                offset: Some(start),
                ..fault
            });
        }
        return Ok(Some(findings));
    }
    Ok(None)
}

fn faults_with_mbr(disk: &Disk, entries: &[MbrEntry]) -> Result<Vec<Finding>> {
    let mut findings = table::faults(disk, entries)?;

    let choice = table::choose_partition(disk, entries);
    findings.extend(choice.fault);
    if let Some(entry) = choice.entry {
        findings.extend(faults_at(disk, site_of(disk, entry))?);
    }
    Ok(findings)
}

/// A GPT beside the MBR may give the partition another number and end, or not list it.
fn site_of(disk: &Disk, entry: &MbrEntry) -> Site {
    let extent = entry.extent();
    let mut partitions = disk.table.partitions.iter();
    let listed = partitions.find(|partition| partition.extent.start == extent.start);
    Site {
        start: extent.start,
        partition: listed.map(|partition| partition.index),
        limit: Some(extent.end()),
        disk_sector_size: Some(CARD_SECTOR),
    }
}

/// The faults of what lies where the ROM expects a volume.
fn faults_at(disk: &Disk, site: Site) -> Result<Vec<Finding>> {
    let Probe::Volume(volume) = &probe_stated(&disk.image, site, disk.selection.reading)? else {
        let message = "there is no FAT volume where the ROM looks for one; use mkfs.fat -a";
        return Ok(vec![BOOT_SECTOR.at(site.start, message)]);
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
    findings.extend(sector_count_fault(volume)?);
    findings.extend(width_fault(volume));
    findings.extend(mlo::fault(disk, volume)?);
    Ok(findings)
}

/// The ROM picks the width by the size of the data area, whatever layout the boot sector has.
fn width_fault(volume: &Volume) -> Option<Finding> {
    let geometry = &volume.geometry;
    let clusters = (geometry.extent().end() - geometry.data_start) / geometry.cluster_size();
    let implied = match clusters {
        ..FEWEST_FAT16 => FsType::Fat12,
        FEWEST_FAT16..FEWEST_FAT32 => FsType::Fat16,
        FEWEST_FAT32.. => FsType::Fat32,
    };
    if implied == geometry.fs_type {
        return None;
    }

    let implied = implied.name();
    let found = geometry.fs_type.name();
    let message = format!(
        "the volume is {found}, but with {} the ROM may read it as {implied}; \
         let mkfs.fat choose the width",
        counted(clusters, "cluster")
    );
    Some(FAT_TYPE.at(geometry.start, message).versus(implied, found))
}

/// The ROM wants the volume to fill its partition exactly, which mkfs.fat does not do by default.
fn sector_count_fault(volume: &Volume) -> Result<Option<Finding>> {
    let Some(partition_end) = volume.limit else {
        return Ok(None);
    };
    let room = (partition_end - volume.geometry.start) / volume.geometry.sector_size;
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
