//! What the profiles have in common: a reader takes only some file systems and boot sectors.

use anyhow::Result;

use super::objection::Objection;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::size;
use crate::layout::field::Field;
use crate::volume::{FsType, SECTOR_SIZES, Volume, bpb};

/// What a reader demands of one field of the boot sector.
pub struct FieldRule {
    pub field: Field,
    pub allows: fn(u64) -> bool,
    /// What `allows` takes, in words.
    pub needed: &'static str,
    pub remedy: &'static str,
}

pub const FORMAT_AGAIN: &str = "format it with mkfs.fat";

pub const fn not_zero(field: Field) -> FieldRule {
    FieldRule {
        field,
        allows: |count| count != 0,
        needed: "1 or more",
        remedy: FORMAT_AGAIN,
    }
}

// The rules that several drivers have.
pub const USUAL_SECTORS: FieldRule = FieldRule {
    field: bpb::SECTOR_SIZE,
    allows: |size| SECTOR_SIZES.contains(&size),
    needed: "512 to 4,096",
    remedy: "use mkfs.fat -S 512",
};
pub const WHOLE_CLUSTERS: FieldRule = FieldRule {
    field: bpb::CLUSTER_SECTORS,
    allows: u64::is_power_of_two,
    needed: "a power of 2",
    remedy: FORMAT_AGAIN,
};
pub const MIRRORED: FieldRule = FieldRule {
    field: bpb::FAT_FLAGS,
    allows: |flags| bpb::sole_active_fat(flags).is_none(),
    needed: "mirroring",
    remedy: FORMAT_AGAIN,
};
pub const FIRST_VERSION: FieldRule = FieldRule {
    field: bpb::VERSION,
    allows: |version| version == 0,
    needed: "0.0",
    remedy: FORMAT_AGAIN,
};

impl FieldRule {
    /// For a reader that takes the field from the `sector` at `start`, whatever that holds.
    pub fn objection(&self, sector: &[u8], start: Offset) -> Option<Objection> {
        if (self.allows)(self.field.u64(sector)) {
            return None;
        }
        let objection = Objection::to_field(self.field, sector, start, self.needed);
        Some(objection.mended_by(self.remedy))
    }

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

/// The field that counts the volume's sectors.
pub fn total_field(sector: &[u8]) -> Field {
    if bpb::TOTAL_16.u16(sector) != 0 {
        bpb::TOTAL_16
    } else {
        bpb::TOTAL_32
    }
}

/// Smaller clusters do, unless the volume is too small even for clusters of one sector.
pub fn remedy_for_too_few(volume_size: u64, sector_size: u64) -> String {
    /// Enough for the clusters of a FAT32, with two FATs and the reserved sectors.
    const FAT32_MIN_SECTORS: u64 = 66_600;
    /// A size that is suggested is rounded up to this.
    const MIB: u64 = 1 << 20;

    let least = (FAT32_MIN_SECTORS * sector_size).next_multiple_of(MIB);
    if volume_size >= least {
        return "use mkfs.fat -F 32 -s 1".to_owned();
    }

    let least = size(least);
    format!("make it {least} or more with mkfs.fat -F 32 -s 1, or use -F 16")
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    #[test]
    fn a_volume_of_33_mib_only_needs_smaller_clusters() {
        assert_eq!(remedy_for_too_few(33 * MIB, 512), "use mkfs.fat -F 32 -s 1");
        assert_eq!(
            remedy_for_too_few(33 * MIB - 512, 512),
            "make it 33 MiB or more with mkfs.fat -F 32 -s 1, or use -F 16"
        );
    }
}
