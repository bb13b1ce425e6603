//! What EDK2 lets pass, but the specification or other firmware does not.

use super::codes::{NOT_FAT32, PARTITION_TYPE, SECTOR_SIZE};
use crate::base::finding::Finding;
use crate::check::profile::boot_sector::has_bootable_type;
use crate::disk::Disk;
use crate::partition::{Kind, Partition};
use crate::volume::{FsType, Volume};

/// The warnings for the volume that boots, or is meant to.
pub fn warnings(disk: &Disk, volume: &Volume) -> Vec<Finding> {
    // A volume without a partition needs no type, and may be a floppy.
    let Some(partition) = disk.partition_of(volume) else {
        return Vec::new();
    };

    let mut findings = Vec::new();
    if !partition.boots_efi {
        findings.push(wrong_type(partition));
    }
    if !disk.table.is_iso && has_bootable_type(volume) {
        findings.extend(fixed_disk_faults(volume));
    }
    findings
        .into_iter()
        .map(|finding| finding.of_partition(volume.partition))
        .collect()
}

fn wrong_type(partition: &Partition) -> Finding {
    let index = partition.index;
    let kind = partition.kind.label();
    let remedy = match partition.kind {
        Kind::ElTorito(_) => "add it to the ISO with xorriso's -e".to_owned(),
        _ => format!("use sfdisk --part-type IMAGE {index} uefi"),
    };

    let message = format!("partition {index} has the type {kind}, not EFI system; {remedy}");
    PARTITION_TYPE
        .at(partition.entry, message)
        .versus("EFI system", kind)
}

/// What some firmware minds on a partitioned disk, but not on a floppy or an ISO.
fn fixed_disk_faults(volume: &Volume) -> Vec<Finding> {
    let geometry = &volume.geometry;
    let mut findings = Vec::new();

    if geometry.fs_type != FsType::Fat32 {
        let name = geometry.fs_type.name();
        let message = format!("the system partition is {name}; on a fixed disk use mkfs.fat -F 32");
        findings.push(NOT_FAT32.at(geometry.start, message).versus("FAT32", name));
    }

    let of_volume = geometry.sector_size;
    let of_disk = volume.disk_sector_size;
    if of_volume != of_disk {
        let message = format!(
            "the volume has sectors of {of_volume} bytes and the disk of {of_disk}; \
             use mkfs.fat -S {of_disk}"
        );
        let finding = SECTOR_SIZE.at(geometry.start, message);
        findings.push(finding.versus(of_disk, of_volume));
    }
    findings
}
