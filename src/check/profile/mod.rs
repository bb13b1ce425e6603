//! Will it boot? A profile is one reader's rules. To add one, write its file and list it in `ALL`.

mod am335x;
mod raspberry_pi;
mod uefi;

use anyhow::Result;

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::disk::Disk;
use crate::volume::Volume;

pub struct Profile {
    pub name: &'static str,
    pub codes: &'static [&'static Code],
    pub check: fn(&Disk) -> Result<Vec<Finding>>,
}

pub static ALL: [Profile; 3] = [
    Profile {
        name: "am335x",
        codes: am335x::CODES,
        check: am335x::check,
    },
    Profile {
        name: "uefi",
        codes: uefi::CODES,
        check: uefi::check,
    },
    Profile {
        name: "raspberry-pi",
        codes: raspberry_pi::CODES,
        check: raspberry_pi::check,
    },
];

/// A rule for a field of the boot sector: its name, what it may hold, that in words, and the remedy.
type FieldRule = (
    crate::layout::field::Field,
    fn(u64) -> bool,
    &'static str,
    &'static str,
);

fn field_faults(volume: &Volume, code: &'static Code, rules: &[FieldRule]) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    if volume.backup_in_use.is_some() {
        let finding = code.at(
            volume.geometry.start,
            "the first boot sector is unusable and its backup is not tried; restore it from the backup",
        );
        findings.push(finding.versus("a boot sector", "only its backup"));
    }
    for &(wanted, allowed, due, remedy) in rules {
        let name = wanted.name;
        if let Some(field) = volume
            .boot_field(wanted)?
            .filter(|field| !allowed(field.number()))
        {
            let message = format!(
                "{name} is {}, where {due} is needed; {remedy}",
                field.meaning
            );
            findings.push(
                code.at(field.extent.start, message)
                    .versus(due, field.meaning),
            );
        }
    }
    Ok(findings)
}

/// No boot ROM here reads any file system but FAT12, FAT16 and FAT32.
fn unreadable_type(volume: &Volume, code: &'static Code, reader: &str) -> Option<Finding> {
    let name = volume.geometry.fs_type.name();
    (!name.starts_with("FAT")).then(|| {
        let finding = code.at(
            volume.geometry.start,
            format!("{reader} does not read {name}; format the volume with mkfs.fat"),
        );
        finding
            .versus("FAT12, FAT16 or FAT32", name)
            .of_partition(volume.partition)
    })
}

fn in_volume(volume: &Volume, findings: Vec<Finding>) -> impl Iterator<Item = Finding> {
    findings
        .into_iter()
        .map(|finding| finding.of_partition(volume.partition))
}
