//! Where the parts of a volume lie.

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::units::{Cluster, Extent, Offset, Run, to_u32};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub enum FsType {
    #[serde(rename = "FAT12")]
    Fat12,
    #[serde(rename = "FAT16")]
    Fat16,
    #[serde(rename = "FAT32")]
    Fat32,
    #[serde(rename = "exFAT")]
    ExFat,
}

impl FsType {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fat12 => "FAT12",
            Self::Fat16 => "FAT16",
            Self::Fat32 => "FAT32",
            Self::ExFat => "exFAT",
        }
    }

    /// How much room a FAT entry takes.
    pub fn entry_bits(self) -> u64 {
        match self {
            Self::Fat12 => 12,
            Self::Fat16 => 16,
            Self::Fat32 | Self::ExFat => 32,
        }
    }

    /// The bits of a FAT entry that count.
    pub fn mask(self) -> u32 {
        match self {
            Self::Fat12 => 0xFFF,
            Self::Fat16 => 0xFFFF,
            Self::Fat32 => 0x0FFF_FFFF,
            Self::ExFat => u32::MAX,
        }
    }

    pub fn has_dot_entries(self) -> bool {
        self != Self::ExFat
    }

    pub fn max_file_size(self) -> u64 {
        if self == Self::ExFat {
            u64::MAX
        } else {
            u32::MAX.into()
        }
    }

    pub fn bad_mark(self) -> u32 {
        self.mask() - 8
    }

    /// Clusters are numbered from 2 up to just under the bad mark.
    pub fn max_clusters(self) -> u32 {
        self.bad_mark() - 2
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    Fixed(Extent),
    Chain(Cluster),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub fs_type: FsType,
    pub start: Offset,
    pub sector_size: u64,
    pub sectors_per_cluster: u64,
    pub reserved_sectors: u64,
    pub fat_count: u32,
    pub sectors_per_fat: u64,
    pub total_sectors: u64,
    pub data_start: Offset,
    /// No more than the FAT has entries for.
    pub clusters: u32,
    pub root: Root,
    /// Counted from 0.
    pub active_fat: u32,
    /// Every copy of the FAT is meant to be the same.
    pub mirrored: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegionKind {
    Boot,
    BackupBoot,
    FsInfo,
    /// Another structure before the FAT.
    Header,
    Reserved,
    /// Counted from 0.
    Fat(u32),
    Root,
    Data,
    Unused,
}

impl RegionKind {
    /// A structure with fields, before the FAT.
    pub fn is_header(self) -> bool {
        matches!(
            self,
            Self::Boot | Self::BackupBoot | Self::FsInfo | Self::Header
        )
    }
}

#[derive(Clone, Debug)]
pub struct Region {
    pub extent: Extent,
    pub kind: RegionKind,
    pub name: String,
}

impl Region {
    pub fn new(extent: Extent, kind: RegionKind, name: impl Into<String>) -> Self {
        Self {
            extent,
            kind,
            name: name.into(),
        }
    }
}

impl Geometry {
    pub fn extent(&self) -> Extent {
        self.sectors(0, self.total_sectors)
    }

    /// Sectors counted from the start of the volume.
    pub fn sectors(&self, first: u64, count: u64) -> Extent {
        Extent::new(
            self.start + first.saturating_mul(self.sector_size),
            count.saturating_mul(self.sector_size),
        )
    }

    pub fn cluster_size(&self) -> u64 {
        self.sector_size * self.sectors_per_cluster
    }

    pub fn all_clusters(&self) -> Run {
        Run::new(Cluster::FIRST, self.clusters)
    }

    pub fn has(&self, cluster: Cluster) -> bool {
        self.all_clusters().contains(cluster)
    }

    pub fn clusters_for(&self, bytes: u64) -> u64 {
        bytes.div_ceil(self.cluster_size())
    }

    pub fn cluster_offset(&self, cluster: Cluster) -> Offset {
        self.data_start + u64::from(cluster - Cluster::FIRST) * self.cluster_size()
    }

    pub fn run_extent(&self, run: Run) -> Extent {
        Extent::new(
            self.cluster_offset(run.first),
            u64::from(run.count) * self.cluster_size(),
        )
    }

    pub fn cluster_extent(&self, cluster: Cluster) -> Extent {
        self.run_extent(Run::new(cluster, 1))
    }

    pub fn extents(&self, runs: &[Run]) -> Vec<Extent> {
        runs.iter().map(|&run| self.run_extent(run)).collect()
    }

    pub fn cluster_at(&self, offset: Offset) -> Option<Cluster> {
        let cluster = Cluster::FIRST + to_u32((offset - self.data_start) / self.cluster_size());
        (offset >= self.data_start && self.has(cluster)).then_some(cluster)
    }

    pub fn root_cluster(&self) -> Option<Cluster> {
        match self.root {
            Root::Chain(cluster) => Some(cluster),
            Root::Fixed(_) => None,
        }
    }

    pub fn fat_extent(&self, copy: u32) -> Extent {
        self.sectors(
            self.reserved_sectors + u64::from(copy) * self.sectors_per_fat,
            self.sectors_per_fat,
        )
    }

    /// The bytes that hold a run's entries in one copy of the FAT.
    pub fn entries_extent(&self, copy: u32, run: Run) -> Extent {
        let (start, bits) = (self.fat_extent(copy).start, self.fs_type.entry_bits());
        let (first, end) = (
            u64::from(run.first.0),
            u64::from(run.first.0) + u64::from(run.count),
        );
        Extent::between(start + first * bits / 8, start + (end * bits).div_ceil(8))
    }

    /// The entry that holds the first bit of this byte of a FAT.
    pub fn entry_at(&self, copy: u32, offset: Offset) -> Cluster {
        Cluster(to_u32(
            (offset - self.fat_extent(copy).start) * 8 / self.fs_type.entry_bits(),
        ))
    }

    pub(super) fn regions(&self, mut known: Vec<Region>) -> Vec<Region> {
        known.sort_by_key(|region| region.extent.start);
        for copy in 0..self.fat_count {
            known.push(Region::new(
                self.fat_extent(copy),
                RegionKind::Fat(copy),
                format!("FAT {}", copy + 1),
            ));
        }
        if let Root::Fixed(extent) = self.root {
            known.push(Region::new(extent, RegionKind::Root, "root directory"));
        }
        known.push(Region::new(
            self.run_extent(self.all_clusters()),
            RegionKind::Data,
            "data",
        ));
        known.push(Region::new(
            Extent::new(self.extent().end(), 0),
            RegionKind::Unused,
            "unused",
        ));
        let (mut regions, mut at) = (Vec::new(), self.start);
        for region in known {
            let gap = Extent::between(at, region.extent.start);
            let (kind, name) = if at < self.fat_extent(0).start {
                (RegionKind::Reserved, "reserved")
            } else {
                (RegionKind::Unused, "unused")
            };
            if region.extent.start >= at {
                at = region.extent.end();
                regions.extend([Region::new(gap, kind, name), region]);
            }
        }
        regions.retain(|region| region.extent.len > 0);
        regions
    }
}
