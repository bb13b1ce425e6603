//! Where a reader takes the parts of a volume to be.

use anyhow::Result;

use crate::base::units::{Cluster, Extent, Offset, Run};
use crate::volume::{FsType, Root, Volume};

#[derive(Clone, Copy)]
pub struct Layout {
    pub fs_type: FsType,
    /// The one copy that it reads.
    pub fat: Extent,
    pub root: Root,
    pub data_start: Offset,
    /// Never 0.
    pub cluster_size: u64,
    pub clusters: u64,
    /// It can read nothing from here on.
    pub reach: Offset,
}

impl Layout {
    /// As this program reads the volume.
    pub fn of(volume: &Volume) -> Result<Self> {
        let geometry = &volume.geometry;
        Ok(Self {
            fs_type: geometry.fs_type,
            fat: geometry.fat_extent(volume.fat),
            root: geometry.root,
            data_start: geometry.data_start,
            cluster_size: geometry.cluster_size(),
            clusters: geometry.clusters.into(),
            reach: Offset(volume.image.size()?),
        })
    }

    pub fn has(&self, cluster: u32) -> bool {
        let index = cluster.checked_sub(Cluster::FIRST.0);
        index.is_some_and(|index| u64::from(index) < self.clusters)
    }

    pub fn extent(&self, run: Run) -> Extent {
        let index = u64::from(run.first.0.saturating_sub(Cluster::FIRST.0));
        let start = self.data_start + index.saturating_mul(self.cluster_size);
        Extent::new(start, self.cluster_size.saturating_mul(run.count.into()))
    }

    pub fn extents(&self, runs: &[Run]) -> Vec<Extent> {
        runs.iter().map(|&run| self.extent(run)).collect()
    }

    /// Where the cluster's entry starts in the FAT.
    pub fn entry_offset(&self, cluster: u32) -> Offset {
        self.fat.start + u64::from(cluster) * self.fs_type.entry_bits() / u64::from(u8::BITS)
    }

    /// How many clusters the FAT has entries for.
    pub fn room_in_fat(&self) -> u64 {
        let entries = self.fat.len.saturating_mul(u8::BITS.into()) / self.fs_type.entry_bits();
        entries.saturating_sub(Cluster::FIRST.0.into())
    }

    /// For a reader that reads each cluster's entry, however short the FAT is said to be.
    pub fn with_unbounded_fat(mut self) -> Self {
        self.fat.len = self.reach - self.fat.start;
        self
    }

    /// Without the clusters that the FAT has no entries for.
    pub fn cut_to_fat(self) -> Self {
        let clusters = self.clusters.min(self.room_in_fat());
        Self { clusters, ..self }
    }
}
