//! UEFI firmware, after the EFI specification and the FAT driver of EDK2.
//!
//! Firmware mounts the system partitions and, lacking a boot entry for the disk, starts a fallback
//! loader from one of them.

mod codes;
mod loader;
mod mount;
mod pe;

use anyhow::Result;

use crate::base::finding::Finding;
use crate::disk::Disk;
use crate::partition::{Kind, Partition};
use crate::volume::Volume;
pub use codes::CODES;
use codes::PARTITION_TYPE;

pub fn check(disk: &Disk) -> Result<Vec<Finding>> {
    let volumes = disk.volumes()?;
    let is_system = |volume: &&Volume| unfit_partition(disk, volume).is_none();
    let system: Vec<_> = volumes.iter().copied().filter(is_system).collect();
    if !system.is_empty() {
        return faults_in(disk, &system);
    }

    // The first volume was probably meant, and is judged so that its other faults show too.
    if let Some(&meant) = volumes.first()
        && let Some(partition) = unfit_partition(disk, meant)
    {
        let mut findings = vec![wrong_type(partition).of_partition(meant.partition)];
        findings.extend(faults_in(disk, &[meant])?);
        return Ok(findings);
    }

    let message = "the disk has no FAT volume; make an EFI system partition with mkfs.fat -F 32";
    Ok(vec![PARTITION_TYPE.says(message)])
}

/// The volume's partition, if firmware passes it by. A volume without one needs no type.
fn unfit_partition<'d>(disk: &'d Disk, volume: &Volume) -> Option<&'d Partition> {
    disk.partition_of(volume)
        .filter(|partition| !partition.boots_efi)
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

/// Every volume must mount and every loader must be sound, but one loader among them is enough.
fn faults_in(disk: &Disk, volumes: &[&Volume]) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    let mut has_loader = false;

    for volume in volumes {
        for fault in mount::faults(disk, volume)? {
            findings.push(fault.of_partition(volume.partition));
        }
        for loader in loader::find_all(volume) {
            has_loader = true;
            if let Some(fault) = loader.fault(volume)? {
                findings.push(fault.of_partition(volume.partition));
            }
        }
    }

    if !has_loader && let Some(first) = volumes.first() {
        findings.push(loader::none_found().of_partition(first.partition));
    }
    Ok(findings)
}
