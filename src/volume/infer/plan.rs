//! One possible layout, and the volume that is read by it.

use anyhow::Result;

use super::Inferred;
use super::grid::Grid;
use super::landmark::SECTOR;
use crate::base::units::{Cluster, Extent, Offset, to_u32};
use crate::image::Image;
use crate::volume::boot_sector::RESERVED_FAT_ENTRIES;
use crate::volume::opened::Opened;
use crate::volume::probe::assemble_volume;
use crate::volume::{
    FsType, Geometry, Identity, Reading, Root, SECTOR_SIZES, Site, Volume, exfat, fat,
};

/// The most sectors that a cluster of FAT has.
const MAX_CLUSTER_SECTORS: u64 = 128;
/// How FSInfo starts, which is the second sector of a FAT32 volume.
const FSINFO_LEAD: &[u8] = b"RRaA";

/// Where a volume is looked for.
#[derive(Clone, Copy)]
pub struct Setting<'i> {
    pub image: &'i Image,
    pub site: Site,
    /// No cluster lies past this byte.
    pub end: Offset,
    pub reading: Reading,
}

#[derive(Clone, Copy, Debug)]
pub struct Fats {
    pub start: Offset,
    /// Of one copy, in bytes.
    pub len: u64,
    pub count: u32,
    /// How many copies have their first sector, counted back from the last.
    pub whole: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub fs_type: FsType,
    pub grid: Grid,
    /// `None` if no copy can be believed.
    pub fats: Option<Fats>,
    /// `None` if it is lost.
    pub root: Option<Root>,
    /// The most clusters that the volume's own structures allow for, the FAT apart.
    pub max_clusters: u32,
    /// How many structures lie where only this grid would have them.
    pub anchors: u32,
}

impl Plan {
    /// Without a FAT.
    pub fn bare(fs_type: FsType, grid: Grid, root: Option<Root>) -> Self {
        Self {
            fs_type,
            grid,
            fats: None,
            root,
            max_clusters: u32::MAX,
            anchors: 0,
        }
    }

    /// `None` if the plan does not fit the setting.
    pub fn open(&self, setting: Setting) -> Result<Option<Volume>> {
        let Some(geometry) = self.geometry(setting)? else {
            return Ok(None);
        };
        let format = match self.fs_type {
            FsType::ExFat => exfat::format_without_boot_sector(),
            width => fat::format_without_boot_sector(width, setting.reading.codepage),
        };
        let opened = Opened {
            geometry,
            identity: Identity {
                geometry_inferred: true,
                ..Identity::default()
            },
            format,
            findings: Vec::new(),
            backup_in_use: None,
        };

        let site = Site {
            disk_sector_size: setting.site.disk_sector_size.or(Some(SECTOR)),
            ..setting.site
        };
        let mut volume = assemble_volume(setting.image, site, opened)?;
        volume.inferred = Some(Inferred {
            is_sure: false,
            successor: None,
        });
        Ok(Some(volume))
    }

    /// Where the first structure that is left starts.
    pub fn first_byte(&self) -> Offset {
        match (self.fats, self.root) {
            (Some(fats), _) => fats.start,
            (None, Some(Root::Fixed(root))) => root.start,
            (None, _) => self.grid.data_start,
        }
    }

    fn geometry(&self, setting: Setting) -> Result<Option<Geometry>> {
        let start = setting.site.start;
        let Grid {
            data_start,
            cluster_size,
        } = self.grid;
        let clusters = self.clusters(setting.end);
        if self.first_byte() <= start || clusters == 0 {
            return Ok(None);
        }
        if matches!(self.root, Some(Root::Chain(root)) if root - Cluster::FIRST >= clusters) {
            return Ok(None);
        }
        let Some(sector_size) = self.sector_size(setting)? else {
            return Ok(None);
        };

        let (fat_count, whole) = self.fats.map_or((0, 0), |fats| (fats.count, fats.whole));
        let mirrored = whole == fat_count;
        let data_end = data_start + u64::from(clusters) * cluster_size;
        Ok(Some(Geometry {
            fs_type: self.fs_type,
            start,
            sector_size,
            sectors_per_cluster: cluster_size / sector_size,
            reserved_sectors: (self.first_byte() - start) / sector_size,
            fat_count,
            sectors_per_fat: self.fats.map_or(0, |fats| fats.len / sector_size),
            total_sectors: (data_end - start) / sector_size,
            data_start,
            clusters,
            root: self.root.unwrap_or(Root::Fixed(Extent::new(data_start, 0))),
            // Damage comes from the front, so the last copy has the least.
            active_fat: if mirrored { 0 } else { fat_count - 1 },
            mirrored,
        }))
    }

    /// As many as there is room for: nothing says how many were left unused.
    fn clusters(&self, end: Offset) -> u32 {
        let in_area = self.grid.clusters_before(end);
        let in_fat = self.fats.map_or(u64::MAX, |fats| {
            let entries = fats.len.saturating_mul(8) / self.fs_type.entry_bits();
            entries.saturating_sub(RESERVED_FAT_ENTRIES)
        });
        let allowed = self.max_clusters.min(self.fs_type.max_clusters());
        to_u32(in_area.min(in_fat)).min(allowed)
    }

    /// Any size that divides the layout gives the same bytes. FSInfo tells which it was, or else
    /// the disk does; failing both it is the smallest.
    fn sector_size(&self, setting: Setting) -> Result<Option<u64>> {
        let start = setting.site.start;
        let lengths = [
            self.first_byte() - start,
            self.fats.map_or(0, |fats| fats.len),
            self.grid.data_start - start,
            self.grid.cluster_size,
        ];
        let mut sizes = SECTOR_SIZES.to_vec();
        sizes.retain(|&size| lengths.iter().all(|len| len.is_multiple_of(size)));

        for &size in &sizes {
            if *setting
                .image
                .bytes(start + size, FSINFO_LEAD.len() as u64)?
                == *FSINFO_LEAD
            {
                return Ok(Some(size));
            }
        }
        if self.fs_type != FsType::ExFat {
            sizes.retain(|size| self.grid.cluster_size / size <= MAX_CLUSTER_SECTORS);
        }
        let of_disk = setting.site.disk_sector_size;
        let of_disk = of_disk.filter(|size| sizes.contains(size));
        Ok(of_disk.or(sizes.first().copied()))
    }
}
