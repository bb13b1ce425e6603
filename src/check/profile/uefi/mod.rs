//! UEFI firmware, as EDK2 behaves without a boot entry for the disk.
//!
//! The files here follow its drivers, and share only field tables with the program's own readers:
//! `devices` for partitions; `mount`, `chain` and `lookup` for FAT; `pe` for the loader. `attempt`
//! runs them in order. This file turns the outcome into findings, which are errors only if nothing
//! boots.

mod attempt;
pub(super) mod chain;
mod codes;
pub(super) mod devices;
mod loader;
pub(super) mod lookup;
mod machine;
pub(super) mod mount;
mod pe;
mod portability;

use std::collections::HashSet;

use anyhow::Result;

use crate::base::code::Severity;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::disk::Disk;
use crate::partition::Scheme;
use crate::volume::Volume;
use attempt::Attempt;
pub use codes::CODES;
use codes::{NO_LOADER, PASSED_OVER, TABLE};
use devices::Medium;

pub fn check(disk: &Disk) -> Result<Vec<Finding>> {
    if disk.table.scheme == Scheme::ElTorito {
        return findings_as(disk, Medium::Cd);
    }
    let as_disk = findings_as(disk, Medium::Disk)?;
    if !disk.table.is_iso {
        return Ok(as_disk);
    }

    // A hybrid ISO passes if it boots in either way.
    let as_cd = findings_as(disk, Medium::Cd)?;
    let (mut findings, failure) = match (first_error(&as_disk), first_error(&as_cd)) {
        (None, Some(error)) => (as_disk.clone(), only_as(Medium::Disk, error)),
        (Some(error), None) => (as_cd.clone(), only_as(Medium::Cd, error)),
        _ => return Ok(as_disk),
    };
    findings.push(failure);
    Ok(findings)
}

fn is_error(finding: &Finding) -> bool {
    finding.code.severity == Severity::Error
}

fn first_error(findings: &[Finding]) -> Option<&Finding> {
    findings.iter().find(|finding| is_error(finding))
}

/// `error` is why it does not boot from the other medium.
fn only_as(medium: Medium, error: &Finding) -> Finding {
    Finding {
        message: format!("the ISO boots only as {}: {}", medium.name(), error.message),
        ..error.clone().recoded(&PASSED_OVER)
    }
}

fn findings_as(disk: &Disk, medium: Medium) -> Result<Vec<Finding>> {
    let attempt = Attempt::make(disk, medium)?;
    let volumes = disk.volumes()?;
    let mut findings = faults(&attempt, &volumes);

    let subject = match attempt.booted() {
        Some(start) => {
            for finding in findings.iter_mut().filter(|finding| is_error(finding)) {
                finding.code = &PASSED_OVER;
            }
            volume_at(&volumes, start)
        }
        None => {
            let meant = meant_volume(disk, &volumes);
            if first_error(&findings).is_none() {
                findings.extend(nothing_to_boot(&attempt, meant));
            }
            meant
        }
    };

    // Advice on a partition that firmware never sees would only cloud the reason for that.
    if let Some(volume) = subject
        && findings.iter().all(|finding| finding.code != &TABLE)
    {
        findings.extend(portability::warnings(disk, volume));
    }
    Ok(findings)
}

/// What keeps any loader of the disk from starting. A volume without one is nobody's concern.
fn faults(attempt: &Attempt, volumes: &[&Volume]) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (start, loader) in attempt.loaders() {
        if let Some(fault) = loader.fate.reason() {
            let partition = volume_at(volumes, start).and_then(|volume| volume.partition);
            findings.push(fault.clone().of_partition(partition));
        }
    }

    match &attempt.hang {
        Some(hang) => findings.push(hang.clone()),
        None => findings.extend(volumes.iter().filter_map(|volume| attempt.missed(volume))),
    }

    // One fault of the table may hide several volumes.
    let mut seen = HashSet::new();
    findings.retain(|each| seen.insert((each.offset, each.partition, each.to_string())));
    findings
}

fn volume_at<'d>(volumes: &[&'d Volume], start: Offset) -> Option<&'d Volume> {
    volumes
        .iter()
        .copied()
        .find(|volume| volume.geometry.start == start)
}

/// The first system partition's, or else the first.
fn meant_volume<'d>(disk: &Disk, volumes: &[&'d Volume]) -> Option<&'d Volume> {
    let is_system = |volume: &&&Volume| disk.partition_of(volume).is_some_and(|it| it.boots_efi);
    volumes.iter().find(is_system).or(volumes.first()).copied()
}

/// Names what else is wrong with the volume, so that adding a loader is enough.
fn nothing_to_boot(attempt: &Attempt, meant: Option<&Volume>) -> Vec<Finding> {
    let Some(volume) = meant else {
        let message =
            "the disk has no FAT volume; make an EFI system partition with mkfs.fat -F 32";
        return vec![NO_LOADER.says(message)];
    };

    let mut findings = Vec::from_iter(attempt.obstacle(volume));
    if findings.iter().all(|finding| finding.code != &NO_LOADER) {
        findings.push(loader::none_found().of_partition(volume.partition));
    }
    findings
}
