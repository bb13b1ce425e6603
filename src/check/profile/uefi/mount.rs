//! The boot sector as EDK2's FAT driver takes it, in `FatOpenDevice`.
//!
//! The driver tries no backup, infers nothing and has its own rule for the width. So the volume
//! that it sees is worked out here, and need not be the one that the other commands read.

use anyhow::Result;

use super::codes::{BOOT_SECTOR, CLUSTER_COUNT};
use crate::base::code::Code;
use crate::base::units::{Extent, Offset};
use crate::base::words::grouped;
use crate::check::profile::boot_sector::{
    FIRST_VERSION, FieldRule, MIRRORED, USUAL_SECTORS, WHOLE_CLUSTERS, not_zero,
    remedy_for_too_few, total_field,
};
use crate::check::profile::objection::{CLUSTERS, Objection};
use crate::disk::BOOT_RECORD;
use crate::image::Image;
use crate::layout::field::Field;
use crate::volume::{FsType, SLOT, bpb};

/// From this count on a volume is FAT16.
const FAT16_MIN_CLUSTERS: u64 = 4085;
/// From this count on a volume must be FAT32.
const FAT32_MIN_CLUSTERS: u64 = 65_525;

const COMMON_RULES: [FieldRule; 5] = [
    USUAL_SECTORS,
    WHOLE_CLUSTERS,
    not_zero(bpb::RESERVED_SECTORS),
    not_zero(bpb::FAT_COUNT),
    FieldRule {
        field: bpb::MEDIA,
        // EDK2 takes 0 and 1 too, which are not worth suggesting.
        allows: |media| matches!(media, 0 | 1 | 0xF0 | 0xF8..),
        needed: "0xF0 or 0xF8 to 0xFF",
        remedy: "use mkfs.fat -M 0xF8",
    },
];

const FAT12_AND_FAT16_RULES: [FieldRule; 1] = [not_zero(bpb::ROOT_ENTRIES)];

const FAT32_RULES: [FieldRule; 3] = [not_zero(bpb::FAT_SIZE_32), MIRRORED, FIRST_VERSION];

/// Why the driver does not mount a volume.
pub struct Refusal {
    pub code: &'static Code,
    pub objection: Objection,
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
    pub fn open(image: &'i Image, device: Extent) -> Result<Result<Self, Refusal>> {
        let device = device.take(Offset(image.size()?) - device.start);
        let sector = image.read(device.take(BOOT_RECORD))?;

        let is_fat32 = bpb::FAT_SIZE_16.u16(&sector) == 0;
        let own_rules: &[FieldRule] = if is_fat32 {
            &FAT32_RULES
        } else {
            &FAT12_AND_FAT16_RULES
        };
        let total_rule = not_zero(total_field(&sector));
        let mut rules = COMMON_RULES.iter().chain(own_rules).chain([&total_rule]);
        if let Some(objection) = rules.find_map(|rule| rule.objection(&sector, device.start)) {
            let code = &BOOT_SECTOR;
            return Ok(Err(Refusal { code, objection }));
        }

        let mount = Self::lay_out(image, device, &sector, is_fat32);
        let sector_size = bpb::SECTOR_SIZE.u64(&sector);
        Ok(match mount.cluster_count_fault(sector_size) {
            Some(objection) => Err(Refusal {
                code: &CLUSTER_COUNT,
                objection,
            }),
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
    fn cluster_count_fault(&self, sector_size: u64) -> Option<Objection> {
        let clusters = self.clusters;
        let has = format!(
            "{} with {} clusters",
            self.fs_type.name(),
            grouped(clusters)
        );

        let is_fat32 = self.fs_type == FsType::Fat32;
        if is_fat32 && clusters < FAT32_MIN_CLUSTERS {
            let problem = format!("{has}, where EDK2 needs 65,525");
            let objection = Objection::at(self.volume.start, problem).versus(
                CLUSTERS,
                "65525 or more",
                clusters,
            );
            Some(objection.mended_by(remedy_for_too_few(self.volume.len, sector_size)))
        } else if !is_fat32 && clusters >= FAT32_MIN_CLUSTERS {
            let problem = format!("{has}, where EDK2 takes 65,524");
            let objection = Objection::at(self.volume.start, problem).versus(
                CLUSTERS,
                "at most 65524",
                clusters,
            );
            Some(objection.mended_by("use mkfs.fat -F 32"))
        } else {
            None
        }
    }
}
