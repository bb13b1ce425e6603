//! The boot sector as EDK2's FAT driver takes it, in `FatOpenDevice`.
//!
//! The driver tries no backup, infers nothing and has its own rule for the width. So the volume
//! that it sees is worked out here, and need not be the one that the other commands read.

use anyhow::Result;

use super::codes::{BOOT_SECTOR, CLUSTER_COUNT};
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::base::words::{grouped, size};
use crate::disk::BOOT_RECORD;
use crate::image::Image;
use crate::layout::field::Field;
use crate::volume::{FsType, SLOT, bpb};

/// From this count on a volume is FAT16.
const FAT16_MIN_CLUSTERS: u64 = 4085;
/// From this count on a volume must be FAT32.
const FAT32_MIN_CLUSTERS: u64 = 65_525;
/// Enough for that many clusters of one sector, with two FATs and the reserved sectors.
const FAT32_MIN_SECTORS: u64 = 66_600;
/// A size that is suggested is rounded up to this.
const MIB: u64 = 1 << 20;
/// The bit of FAT32's flags that turns the mirroring of the FATs off.
const NOT_MIRRORED: u64 = 0x80;

/// What the driver demands of one field.
struct Rule {
    field: Field,
    allows: fn(u64) -> bool,
    /// What `allows` takes, in words.
    needed: &'static str,
    remedy: &'static str,
}

const FORMAT_AGAIN: &str = "format it with mkfs.fat";

const fn not_zero(field: Field) -> Rule {
    Rule {
        field,
        allows: |count| count != 0,
        needed: "1 or more",
        remedy: FORMAT_AGAIN,
    }
}

const COMMON_RULES: [Rule; 5] = [
    Rule {
        field: bpb::SECTOR_SIZE,
        allows: |size| matches!(size, 512 | 1024 | 2048 | 4096),
        needed: "512 to 4,096",
        remedy: "use mkfs.fat -S 512",
    },
    Rule {
        field: bpb::CLUSTER_SECTORS,
        allows: u64::is_power_of_two,
        needed: "a power of 2",
        remedy: FORMAT_AGAIN,
    },
    not_zero(bpb::RESERVED_SECTORS),
    not_zero(bpb::FAT_COUNT),
    Rule {
        field: bpb::MEDIA,
        // EDK2 takes 0 and 1 too, which are not worth suggesting.
        allows: |media| matches!(media, 0 | 1 | 0xF0 | 0xF8..),
        needed: "0xF0 or 0xF8 to 0xFF",
        remedy: "use mkfs.fat -M 0xF8",
    },
];

const FAT12_AND_FAT16_RULES: [Rule; 1] = [not_zero(bpb::ROOT_ENTRIES)];

const FAT32_RULES: [Rule; 3] = [
    not_zero(bpb::FAT_SIZE_32),
    Rule {
        field: bpb::FAT_FLAGS,
        allows: |flags| flags & NOT_MIRRORED == 0,
        needed: "mirroring",
        remedy: FORMAT_AGAIN,
    },
    Rule {
        field: bpb::VERSION,
        allows: |version| version == 0,
        needed: "0.0",
        remedy: FORMAT_AGAIN,
    },
];

impl Rule {
    fn fault(&self, sector: &[u8], start: Offset) -> Option<Finding> {
        if (self.allows)(self.field.u64(sector)) {
            return None;
        }

        let found = self
            .field
            .annotate(sector, start, CodePage::default())
            .meaning;
        let message = format!(
            "{} is {found}, where {} is needed; {}",
            self.field.name, self.needed, self.remedy
        );
        let finding = BOOT_SECTOR.at(self.field.offset(start), message);
        Some(finding.versus(self.needed, found))
    }
}

/// A volume as the driver sees it.
pub struct Mount<'i> {
    pub image: &'i Image,
    /// The partition, as far as the image has it.
    pub device: Extent,
    /// By the boot sector's count.
    pub volume: Extent,
    pub fs_type: FsType,
    /// The first copy: no other is read.
    pub fat: Extent,
    /// From the end of the FATs. Empty on FAT32.
    pub fixed_root: Extent,
    /// Only for FAT32.
    pub root_cluster: u32,
    pub data_start: Offset,
    pub cluster_size: u64,
    /// By the size of the data area, even if the FAT has fewer entries.
    pub clusters: u64,
}

impl<'i> Mount<'i> {
    /// The volume on `device`, or the first reason why the driver refuses it.
    pub fn open(image: &'i Image, device: Extent) -> Result<Result<Self, Finding>> {
        let device = device.take(Offset(image.size()?) - device.start);
        let sector = image.read(device.take(BOOT_RECORD))?;

        let is_fat32 = bpb::FAT_SIZE_16.u16(&sector) == 0;
        let own_rules: &[Rule] = if is_fat32 {
            &FAT32_RULES
        } else {
            &FAT12_AND_FAT16_RULES
        };
        let total_rule = not_zero(total_field(&sector));
        let mut rules = COMMON_RULES.iter().chain(own_rules).chain([&total_rule]);
        if let Some(fault) = rules.find_map(|rule| rule.fault(&sector, device.start)) {
            return Ok(Err(fault));
        }

        let mount = Self::lay_out(image, device, &sector, is_fat32);
        let sector_size = bpb::SECTOR_SIZE.u64(&sector);
        Ok(match mount.cluster_count_fault(sector_size) {
            Some(fault) => Err(fault),
            None => Ok(mount),
        })
    }

    fn lay_out(image: &'i Image, device: Extent, sector: &[u8], is_fat32: bool) -> Self {
        let sector_size = bpb::SECTOR_SIZE.u64(sector);
        let bytes_in = |field: Field| field.u64(sector) * sector_size;
        let (fat_size, root_size) = if is_fat32 {
            (bytes_in(bpb::FAT_SIZE_32), 0)
        } else {
            (
                bytes_in(bpb::FAT_SIZE_16),
                bpb::ROOT_ENTRIES.u64(sector) * SLOT,
            )
        };

        let volume = Extent::new(device.start, bytes_in(total_field(sector)));
        let fat = Extent::new(device.start + bytes_in(bpb::RESERVED_SECTORS), fat_size);
        let root_start = fat.start + bpb::FAT_COUNT.u64(sector) * fat_size;
        let data_start = root_start + root_size.next_multiple_of(sector_size);
        let cluster_size = bytes_in(bpb::CLUSTER_SECTORS);
        let clusters = (volume.end() - data_start) / cluster_size;

        let fs_type = if is_fat32 {
            FsType::Fat32
        } else if clusters < FAT16_MIN_CLUSTERS {
            FsType::Fat12
        } else {
            FsType::Fat16
        };
        Self {
            image,
            device,
            volume,
            fs_type,
            fat,
            fixed_root: Extent::new(root_start, root_size),
            root_cluster: bpb::ROOT_CLUSTER.u32(sector),
            data_start,
            cluster_size,
            clusters,
        }
    }

    /// EDK2 refuses a number of clusters that belongs to another type than the boot sector's.
    fn cluster_count_fault(&self, sector_size: u64) -> Option<Finding> {
        let clusters = self.clusters;
        let has = format!(
            "{} with {} clusters",
            self.fs_type.name(),
            grouped(clusters)
        );

        let is_fat32 = self.fs_type == FsType::Fat32;
        if is_fat32 && clusters < FAT32_MIN_CLUSTERS {
            let remedy = remedy_for_too_few(self.volume.len, sector_size);
            let message = format!("{has}, where EDK2 needs 65,525; {remedy}");
            let finding = CLUSTER_COUNT.at(self.volume.start, message);
            Some(finding.versus("65525 or more", clusters))
        } else if !is_fat32 && clusters >= FAT32_MIN_CLUSTERS {
            let message = format!("{has}, where EDK2 takes 65,524; use mkfs.fat -F 32");
            let finding = CLUSTER_COUNT.at(self.volume.start, message);
            Some(finding.versus("at most 65524", clusters))
        } else {
            None
        }
    }
}

fn total_field(sector: &[u8]) -> Field {
    if bpb::TOTAL_16.u16(sector) != 0 {
        bpb::TOTAL_16
    } else {
        bpb::TOTAL_32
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
