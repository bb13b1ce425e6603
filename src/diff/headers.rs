//! Compares the boot sectors of two volumes, and their like, wherever on their disks they lie.

use anyhow::Result;

use super::kind::Kind;
use super::ledger::Ledger;
use super::sides::Sides;
use super::structure::{FieldComparer, Structure, Version};
use crate::base::units::Offset;
use crate::volume::{FsType, Region, RegionKind, Volume};

/// Where exFAT's Backup Boot region starts, by its specification's "Volume Structure".
const EXFAT_BACKUP_SECTOR: u64 = 12;

/// Which of a volume's headers a region is. Equal ones are compared with each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Header {
    Boot,
    BackupBoot,
    FsInfo,
    BackupFsInfo,
    /// One that follows a boot sector of exFAT. Each has a fixed place in the volume.
    ExFat {
        sector: u64,
    },
}

impl Header {
    /// `None` for a region that is no header.
    fn of(volume: &Volume, region: &Region) -> Option<Self> {
        let geometry = &volume.geometry;
        match region.kind {
            RegionKind::Boot => Some(Self::Boot),
            RegionKind::BackupBoot => Some(Self::BackupBoot),
            RegionKind::FsInfo => Some(Self::FsInfo),
            RegionKind::Header if geometry.fs_type == FsType::ExFat => {
                let sector = (region.extent.start - geometry.start) / geometry.sector_size;
                Some(Self::ExFat { sector })
            }
            // FAT has no other header without a kind of its own.
            RegionKind::Header => Some(Self::BackupFsInfo),
            _ => None,
        }
    }

    /// Where its copy starts. The sectors of an exFAT boot region make one copy together.
    fn origin(self, volume: &Volume, region: &Region) -> Offset {
        let sectors_before = match self {
            Self::ExFat { sector } => sector % EXFAT_BACKUP_SECTOR,
            _ => 0,
        };
        let start = region.extent.start;
        start.back(sectors_before * volume.geometry.sector_size)
    }

    fn is_backup(self) -> bool {
        match self {
            Self::Boot | Self::FsInfo => false,
            Self::BackupBoot | Self::BackupFsInfo => true,
            Self::ExFat { sector } => sector >= EXFAT_BACKUP_SECTOR,
        }
    }
}

/// A header that only one volume has is passed over: the boot sectors then differ, and say so.
pub fn compare(volumes: Sides<&Volume>, ledger: &mut Ledger) -> Result<()> {
    let others = volumes.second.regions();
    let mut comparer = FieldComparer::new(Kind::Other);

    for region in &volumes.first.regions() {
        let Some(header) = Header::of(volumes.first, region) else {
            continue;
        };
        let is_partner = |other: &&Region| Header::of(volumes.second, other) == Some(header);
        let Some(partner) = others.iter().find(is_partner) else {
            continue;
        };

        let regions = Sides::new(region, partner);
        let bytes = Sides::try_from_fn(|side| volumes[side].read(regions[side].extent))?;
        let records = Sides::try_from_fn(|side| {
            let volume = volumes[side];
            volume.format.describe_header(volume, regions[side])
        })?;

        let structure = Structure {
            name: &region.name,
            is_backup: header.is_backup(),
            origin: header.origin(volumes.first, region),
            versions: Sides::from_fn(|side| Version {
                start: regions[side].extent.start,
                bytes: &bytes[side],
                records: &records[side],
            }),
        };
        comparer.compare(&structure, ledger);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::testing::Builder;

    /// `BS_VolID` in a FAT32 boot sector, and in its backup in sector 6.
    const SERIAL: Offset = Offset(67);
    const BACKUP_SERIAL: Offset = Offset(6 * 512 + 67);

    /// Where the differences lie that these changed bytes make.
    fn told_after(changes: &[(Offset, u8)]) -> Vec<Offset> {
        let mut builder = Builder::new(FsType::Fat32);
        let first = builder.open();
        for &(offset, byte) in changes {
            builder.patch(offset, &[byte]);
        }

        let mut ledger = Ledger::default();
        compare(Sides::new(&first, &builder.open()), &mut ledger).unwrap();

        let differences = ledger.finish().differences;
        assert!(differences.iter().all(|each| each.kind == Kind::Serial));
        differences.iter().filter_map(|each| each.offset).collect()
    }

    #[test]
    fn a_backup_that_repeats_a_change_is_not_told() {
        assert_eq!(told_after(&[(SERIAL, 1), (BACKUP_SERIAL, 1)]), [SERIAL]);
    }

    #[test]
    fn a_backup_with_a_change_of_its_own_is_told() {
        assert_eq!(told_after(&[(BACKUP_SERIAL, 1)]), [BACKUP_SERIAL]);
        assert_eq!(
            told_after(&[(SERIAL, 1), (BACKUP_SERIAL, 2)]),
            [SERIAL, BACKUP_SERIAL]
        );
    }
}
