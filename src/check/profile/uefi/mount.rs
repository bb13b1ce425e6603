//! Will firmware mount the volume? The errors are the refusals of EDK2's FAT driver.

use anyhow::Result;

use super::codes::{BOOT_SECTOR, CLUSTER_COUNT, NOT_FAT32, SECTOR_SIZE};
use crate::base::finding::Finding;
use crate::base::words::{grouped, size};
use crate::check::profile::boot_sector::{self, FieldRule};
use crate::disk::Disk;
use crate::volume::{FsType, Geometry, Volume, bpb};

/// From this count on a volume is FAT32, by Microsoft's FAT specification.
const FAT32_MIN_CLUSTERS: u64 = 65_525;
/// Enough for that many clusters of one sector, with two FATs and the reserved sectors.
const FAT32_MIN_SECTORS: u64 = 66_600;
/// A size that is suggested is rounded up to this.
const MIB: u64 = 1 << 20;
/// The bit of FAT32's flags that turns the mirroring of the FATs off.
const NOT_MIRRORED: u64 = 0x80;

const FIELD_RULES: [FieldRule; 4] = [
    FieldRule {
        field: bpb::SECTOR_SIZE,
        allows: |size| (512..=4096).contains(&size),
        needed: "512 to 4,096",
        remedy: "use mkfs.fat -S 512",
    },
    FieldRule {
        field: bpb::MEDIA,
        // EDK2 takes 0 and 1 too, which are not worth suggesting.
        allows: |media| matches!(media, 0 | 1 | 0xF0 | 0xF8..),
        needed: "0xF0 or 0xF8 to 0xFF",
        remedy: "use mkfs.fat -M 0xF8",
    },
    FieldRule {
        field: bpb::FAT_FLAGS,
        allows: |flags| flags & NOT_MIRRORED == 0,
        needed: "mirroring",
        remedy: "format it with mkfs.fat",
    },
    FieldRule {
        field: bpb::VERSION,
        allows: |version| version == 0,
        needed: "0.0",
        remedy: "format it with mkfs.fat",
    },
];

pub fn faults(disk: &Disk, volume: &Volume) -> Result<Vec<Finding>> {
    if !boot_sector::has_bootable_type(volume) {
        let refusal = boot_sector::wrong_type(volume, &BOOT_SECTOR, "UEFI firmware");
        return Ok(vec![refusal]);
    }

    let mut findings = boot_sector::faults(volume, &BOOT_SECTOR, &FIELD_RULES)?;
    if let Some(fault) = cluster_count_fault(&volume.geometry) {
        findings.push(fault);
    }

    let is_on_fixed_disk = volume.partition.is_some() && !disk.table.is_iso;
    if is_on_fixed_disk {
        findings.extend(fixed_disk_faults(volume));
    }
    Ok(findings)
}

/// EDK2 refuses a volume whose number of clusters belongs to another type than its boot sector.
fn cluster_count_fault(geometry: &Geometry) -> Option<Finding> {
    // The driver goes by the size of the data area, even if the FAT has fewer entries.
    let clusters = (geometry.extent().end() - geometry.data_start) / geometry.cluster_size();
    let has = format!(
        "{} with {} clusters",
        geometry.fs_type.name(),
        grouped(clusters)
    );

    let is_fat32 = geometry.fs_type == FsType::Fat32;
    if is_fat32 && clusters < FAT32_MIN_CLUSTERS {
        let remedy = remedy_for_too_few(geometry.extent().len, geometry.sector_size);
        let message = format!("{has}, where EDK2 needs 65,525; {remedy}");
        let finding = CLUSTER_COUNT.at(geometry.start, message);
        Some(finding.versus("65525 or more", clusters))
    } else if !is_fat32 && clusters >= FAT32_MIN_CLUSTERS {
        let message = format!("{has}, where EDK2 takes 65,524; use mkfs.fat -F 32");
        let finding = CLUSTER_COUNT.at(geometry.start, message);
        Some(finding.versus("at most 65524", clusters))
    } else {
        None
    }
}

/// Smaller clusters do, unless the volume is too small even for clusters of one sector.
fn remedy_for_too_few(volume_size: u64, sector_size: u64) -> String {
    let least = (FAT32_MIN_SECTORS * sector_size).next_multiple_of(MIB);
    if volume_size >= least {
        return "use mkfs.fat -F 32 -s 1".to_owned();
    }

    let least = size(least);
    format!("make it {least} or more with mkfs.fat -F 32 -s 1, or use -F 16")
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_volume_of_33_mib_only_needs_smaller_clusters() {
        assert_eq!(remedy_for_too_few(33 * MIB, 512), "use mkfs.fat -F 32 -s 1");
        assert_eq!(
            remedy_for_too_few(33 * MIB - 512, 512),
            "make it 33 MiB or more with mkfs.fat -F 32 -s 1, or use -F 16"
        );
    }
}
