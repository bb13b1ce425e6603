//! FAT12, FAT16 and FAT32, after Microsoft's FAT specification.

mod audit;
mod boot;
pub mod boot_fields;
mod describe;
mod directory;
mod entry_fields;
pub mod floppy;
mod lesson;
mod long_name;
mod oddities;
mod short_name;

use anyhow::Result;

use super::format::{DirectoryStart, Terms};
use super::slots::Slots;
use super::{Entry, Format, Geometry, Region, RegionKind, Usage, Volume};
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::Cluster;
use crate::layout::lesson::Step;
use crate::layout::section::Record;
pub use boot::{open, open_backup, resembles_boot_sector};
pub use boot_fields::describe as describe_boot;
use boot_fields::{BACKUP_SECTOR, FSINFO, FSINFO_SECTOR};

struct Fat {
    /// The boot sector in use.
    boot: Vec<u8>,
    codepage: CodePage,
    /// Entries have a high cluster word.
    wide: bool,
}

impl Fat {
    /// A sector that the boot sector names, if it lies among the reserved ones.
    fn named_sector(&self, field: crate::layout::field::Field, geometry: &Geometry) -> Option<u64> {
        let sector = field.u64(&self.boot);
        (boot_fields::has_fat32_layout(&self.boot)
            && (1..geometry.reserved_sectors).contains(&sector))
        .then_some(sector)
    }
}

impl Format for Fat {
    fn header_regions(&self, geometry: &Geometry) -> Vec<Region> {
        let (fsinfo, backup) = (
            self.named_sector(FSINFO_SECTOR, geometry),
            self.named_sector(BACKUP_SECTOR, geometry),
        );
        let backup_fsinfo = fsinfo
            .zip(backup)
            .map(|(a, b)| a + b)
            .filter(|&sector| sector < geometry.reserved_sectors);
        let named = [
            (Some(0), RegionKind::Boot, "boot sector"),
            (fsinfo, RegionKind::FsInfo, "FSInfo"),
            (backup, RegionKind::BackupBoot, "backup boot sector"),
            (backup_fsinfo, RegionKind::Header, "backup FSInfo"),
        ];
        let present = named
            .into_iter()
            .filter_map(|(sector, kind, name)| Some((sector?, kind, name)));
        present
            .map(|(sector, kind, name)| Region::new(geometry.sectors(sector, 1), kind, name))
            .collect()
    }

    fn describe_header(&self, volume: &Volume, region: &Region) -> Result<Vec<Record>> {
        let (sector, origin) = (volume.read(region.extent)?, region.extent.start);
        Ok(match region.kind {
            RegionKind::Boot if volume.identity.geometry_inferred => {
                vec![Record::of(
                    &[boot_fields::BOOT_CODE.spanning(0, sector.len())],
                    &sector,
                    origin,
                )]
            }
            RegionKind::Boot | RegionKind::BackupBoot => {
                vec![describe_boot(&sector, origin, self.codepage)]
            }
            _ => vec![Record::of(FSINFO, &sector, origin)],
        })
    }

    fn audit(&self, volume: &Volume, usage: Usage) -> Result<Vec<Finding>> {
        self.audit_volume(volume, usage)
    }

    fn next_entry(&self, slots: &mut Slots, entry: &mut Entry) -> bool {
        self.read_entry(slots, entry)
    }

    fn describe_entry(&self, entry: &Entry, slots: &[[u8; 32]]) -> Vec<Record> {
        self.describe_slots(entry, slots)
    }

    fn looks_like_directory(&self, bytes: &[u8]) -> bool {
        directory::looks_like_directory(bytes)
    }

    fn directory_start(&self, cluster: Cluster, bytes: &[u8]) -> Option<DirectoryStart> {
        let [dot, dotdot] = bytes.as_chunks::<32>().0.first_chunk()?;
        // Some tools mark the dot entries of a directory that they delete, and zero their high words.
        let is_dot = |slot: &[u8; 32], rest: &[u8]| {
            matches!(slot[0], b'.' | entry_fields::DELETED)
                && slot[1..].starts_with(rest)
                && entry_fields::ATTRIBUTES.u8(slot) & 0x10 != 0
        };
        let is_own = self.first_cluster(dot) == cluster
            || (dot[0] != b'.' && self.first_cluster(dot).0 == cluster.0 & 0xFFFF);
        (is_dot(dot, b"          ") && is_dot(dotdot, b".         ") && is_own).then(|| {
            DirectoryStart {
                parent: Some(self.first_cluster(dotdot)),
            }
        })
    }

    fn fold(&self, name: &str, folded: &mut String) {
        super::fold_by_unicode(name, folded);
    }

    fn terms(&self) -> Terms {
        Terms {
            fat_start: boot_fields::RESERVED_SECTORS.name,
            fat_size: boot_fields::fat_size_field(&self.boot).name,
            sector_size: boot_fields::SECTOR_SIZE.name,
            cluster_sectors: boot_fields::CLUSTER_SECTORS.name,
        }
    }

    fn explain_boot(&self, volume: &Volume) -> Result<Vec<Step>> {
        Ok(vec![self.boot_step(volume), self.layout_step(volume)])
    }

    fn explain_name(&self, entry: &Entry, slots: &[[u8; 32]]) -> Option<Step> {
        lesson::name_step(entry, slots)
    }

    fn explain_start(&self, entry: &Entry, slots: &[[u8; 32]], step: &mut Step) {
        self.start_lines(entry, slots, step);
    }
}
