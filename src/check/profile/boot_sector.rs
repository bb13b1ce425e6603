//! What the profiles have in common: a reader takes only some file systems and boot sectors.

use anyhow::Result;

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::layout::field::Field;
use crate::volume::{FsType, Volume};

/// What a reader demands of one field of the boot sector.
pub struct FieldRule {
    pub field: Field,
    pub allows: fn(u64) -> bool,
    /// What `allows` takes, in words.
    pub needed: &'static str,
    pub remedy: &'static str,
}

impl FieldRule {
    /// `None` also where this kind of boot sector has no such field.
    fn fault(&self, volume: &Volume, code: &'static Code) -> Result<Option<Finding>> {
        let Some(found) = volume.boot_field(self.field)? else {
            return Ok(None);
        };
        if (self.allows)(found.number()) {
            return Ok(None);
        }

        let message = format!(
            "{} is {}, where {} is needed; {}",
            self.field.name, found.meaning, self.needed, self.remedy
        );
        let finding = code.at(found.extent.start, message);
        Ok(Some(finding.versus(self.needed, found.meaning)))
    }
}

/// Why a reader with these rules, which does not try the backup, refuses the boot sector.
pub fn faults(volume: &Volume, code: &'static Code, rules: &[FieldRule]) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();

    if volume.backup_in_use.is_some() {
        let message = "the first boot sector is unusable and its backup is not tried; \
                       restore it from the backup";
        let finding = code.at(volume.geometry.start, message);
        findings.push(finding.versus("a boot sector", "only its backup"));
    }

    if volume.inferred.is_some() {
        let message = "the volume has no boot sector; format it and copy its files back";
        let finding = code.at(volume.geometry.start, message);
        findings.push(finding.versus("a boot sector", "other bytes"));
    }

    for rule in rules {
        if let Some(fault) = rule.fault(volume, code)? {
            findings.push(fault);
        }
    }
    Ok(findings)
}

/// True for the file systems that the readers of all the profiles know.
pub fn has_bootable_type(volume: &Volume) -> bool {
    match volume.geometry.fs_type {
        FsType::Fat12 | FsType::Fat16 | FsType::Fat32 => true,
        FsType::ExFat => false,
    }
}

/// The finding for a volume that fails [`has_bootable_type`]. `reader` starts its sentence.
pub fn wrong_type(volume: &Volume, code: &'static Code, reader: &str) -> Finding {
    let name = volume.geometry.fs_type.name();
    let message = format!("{reader} does not read {name}; format the volume with mkfs.fat");
    code.at(volume.geometry.start, message)
        .versus("FAT12, FAT16 or FAT32", name)
        .of_partition(volume.partition)
}
