//! The structures among the reserved sectors: where they are, and what their bytes mean.

use anyhow::Result;

use super::{boot_fields as bpb, variant};
use crate::base::codepage::CodePage;
use crate::base::units::Offset;
use crate::layout::field::Field;
use crate::layout::section::Record;
use crate::volume::{Geometry, Region, RegionKind, Volume};

/// The sector that a FAT32 boot sector names in `field`, if it lies among the reserved ones.
pub fn named_sector(field: Field, boot: &[u8], geometry: &Geometry) -> Option<u64> {
    if !variant::has_fat32_layout(boot) {
        return None;
    }
    let number = field.u64(boot);
    let after_boot_sector = 1..geometry.reserved_sectors;
    after_boot_sector.contains(&number).then_some(number)
}

/// No field names the copy of FSInfo. It lies as far after the backup as FSInfo after sector 0.
pub fn backup_fsinfo_sector(boot: &[u8], geometry: &Geometry) -> Option<u64> {
    let fsinfo = named_sector(bpb::FSINFO_SECTOR, boot, geometry)?;
    let backup = named_sector(bpb::BACKUP_SECTOR, boot, geometry)?;
    Some(backup + fsinfo).filter(|&copy| copy < geometry.reserved_sectors)
}

pub fn regions(boot: &[u8], geometry: &Geometry) -> Vec<Region> {
    let region = |number, kind, name| Region::new(geometry.sectors(number, 1), kind, name);
    let fsinfo = named_sector(bpb::FSINFO_SECTOR, boot, geometry);
    let backup = named_sector(bpb::BACKUP_SECTOR, boot, geometry);

    let mut regions = vec![region(0, RegionKind::Boot, "boot sector")];
    if let Some(fsinfo) = fsinfo {
        regions.push(region(fsinfo, RegionKind::FsInfo, "FSInfo"));
    }
    if let Some(backup) = backup {
        regions.push(region(backup, RegionKind::BackupBoot, "backup boot sector"));
    }
    if let Some(copy) = backup_fsinfo_sector(boot, geometry) {
        regions.push(region(copy, RegionKind::Header, "backup FSInfo"));
    }
    regions
}

/// The fields of one of the `regions`.
pub fn describe(volume: &Volume, region: &Region, codepage: CodePage) -> Result<Record> {
    let sector = volume.read(region.extent)?;
    let origin = region.extent.start;

    Ok(match region.kind {
        RegionKind::Boot if volume.identity.geometry_inferred => {
            let all_code = bpb::BOOT_CODE.spanning(0, sector.len());
            Record::of(&[all_code], &sector, origin)
        }
        RegionKind::Boot | RegionKind::BackupBoot => describe_boot(&sector, origin, codepage),
        _ => Record::of(bpb::FSINFO, &sector, origin),
    })
}

/// The fields of a boot sector, usable or not.
pub fn describe_boot(sector: &[u8], origin: Offset, codepage: CodePage) -> Record {
    Record::new(variant::fields_of(sector), sector, origin, codepage)
}
