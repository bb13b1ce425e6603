//! Where the parts of a volume lie, and the arithmetic between clusters, FAT entries and bytes.
//!
//! Every file system here has the same order: reserved sectors, the FATs, on FAT12 and FAT16 the
//! root directory, and then the clusters.

mod fs_type;
mod region;

use crate::base::units::{Cluster, Extent, Offset, Run, to_u32};
pub use fs_type::FsType;
pub use region::{Region, RegionKind};

/// Where the root directory is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    /// In a region of its own, as on FAT12 and FAT16.
    Fixed(Extent),
    /// In clusters like any other directory, starting at this one.
    Chain(Cluster),
}

/// A volume's layout, as its boot sector claims it. Sectors are the volume's, not the disk's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub fs_type: FsType,
    pub start: Offset,
    pub sector_size: u64,
    pub sectors_per_cluster: u64,
    /// All that come before the first FAT, the boot sector included.
    pub reserved_sectors: u64,
    /// 0 for an inferred volume whose FAT is lost. All its clusters read as free.
    pub fat_count: u32,
    pub sectors_per_fat: u64,
    pub total_sectors: u64,
    /// Where cluster 2 starts.
    pub data_start: Offset,
    /// No more than the FAT has entries for.
    pub clusters: u32,
    pub root: Root,
    /// The copy of the FAT that drivers read, counted from 0.
    pub active_fat: u32,
    /// Every copy of the FAT is meant to be the same.
    pub mirrored: bool,
}

impl Geometry {
    /// The whole volume, whether or not the image has that much.
    pub fn extent(&self) -> Extent {
        self.sectors(0, self.total_sectors)
    }

    /// Sectors counted from the start of the volume.
    pub fn sectors(&self, first: u64, count: u64) -> Extent {
        let start = self.start + first.saturating_mul(self.sector_size);
        Extent::new(start, count.saturating_mul(self.sector_size))
    }

    /// The sector that holds a byte, counted from the start of the volume.
    pub fn sector_at(&self, offset: Offset) -> u64 {
        (offset - self.start) / self.sector_size
    }

    pub fn cluster_size(&self) -> u64 {
        self.sector_size * self.sectors_per_cluster
    }

    pub fn all_clusters(&self) -> Run {
        Run::new(Cluster::FIRST, self.clusters)
    }

    /// True if the volume has a cluster with this number.
    pub fn has(&self, cluster: Cluster) -> bool {
        self.all_clusters().contains(cluster)
    }

    /// How many clusters a file of this size takes.
    pub fn clusters_for(&self, bytes: u64) -> u64 {
        bytes.div_ceil(self.cluster_size())
    }

    /// Does not check that the volume has the cluster.
    pub fn cluster_offset(&self, cluster: Cluster) -> Offset {
        let clusters_before = u64::from(cluster - Cluster::FIRST);
        self.data_start + clusters_before * self.cluster_size()
    }

    pub fn run_extent(&self, run: Run) -> Extent {
        let len = u64::from(run.count) * self.cluster_size();
        Extent::new(self.cluster_offset(run.first), len)
    }

    pub fn cluster_extent(&self, cluster: Cluster) -> Extent {
        self.run_extent(Run::new(cluster, 1))
    }

    pub fn extents(&self, runs: &[Run]) -> Vec<Extent> {
        runs.iter().map(|&run| self.run_extent(run)).collect()
    }

    /// The cluster that holds a byte, if one does.
    pub fn cluster_at(&self, offset: Offset) -> Option<Cluster> {
        if offset < self.data_start {
            return None;
        }

        let clusters_before = (offset - self.data_start) / self.cluster_size();
        let cluster = Cluster::FIRST + to_u32(clusters_before);
        self.has(cluster).then_some(cluster)
    }

    pub fn root_cluster(&self) -> Option<Cluster> {
        match self.root {
            Root::Chain(cluster) => Some(cluster),
            Root::Fixed(_) => None,
        }
    }

    pub fn has_fat(&self) -> bool {
        self.fat_count > 0
    }

    /// What a format writes outside the clusters: all up to the end of the FATs, and a fixed root.
    pub fn structures(&self) -> Vec<Extent> {
        let fats_end = self.fat_extent(self.fat_count).start;
        let mut structures = vec![Extent::between(self.start, fats_end)];
        if let Root::Fixed(root) = self.root {
            structures.push(root);
        }
        structures
    }

    /// One copy of the FAT, counted from 0.
    pub fn fat_extent(&self, copy: u32) -> Extent {
        let first = self.reserved_sectors + u64::from(copy) * self.sectors_per_fat;
        self.sectors(first, self.sectors_per_fat)
    }

    /// The bytes that hold a run's entries in one copy of the FAT. On FAT12, the first and the last
    /// of them may be shared with a neighbour.
    pub fn entries_extent(&self, copy: u32, run: Run) -> Extent {
        let bits = self.fs_type.entry_bits();
        let first_bit = u64::from(run.first.0) * bits;
        let end_bit = first_bit + u64::from(run.count) * bits;

        let fat = self.fat_extent(copy).start;
        if !self.has_fat() {
            return Extent::new(fat, 0);
        }
        Extent::between(fat + first_bit / 8, fat + end_bit.div_ceil(8))
    }

    /// The entry that holds the first bit of this byte of a FAT.
    pub fn entry_at(&self, copy: u32, offset: Offset) -> Cluster {
        let bit = (offset - self.fat_extent(copy).start) * 8;
        Cluster(to_u32(bit / self.fs_type.entry_bits()))
    }

    /// Every part of the volume in disk order, without gaps, given the structures before the FAT.
    pub(super) fn regions(&self, mut headers: Vec<Region>) -> Vec<Region> {
        headers.sort_by_key(|region| region.extent.start);

        let mut regions = Vec::new();
        let mut covered_to = self.start;
        for region in headers.into_iter().chain(self.regions_after_headers()) {
            // A damaged boot sector can put two structures in one place. The first keeps it.
            if region.extent.start < covered_to {
                continue;
            }
            regions.push(self.gap(covered_to, region.extent.start));
            covered_to = region.extent.end();
            regions.push(region);
        }
        regions.push(self.gap(covered_to, self.extent().end()));

        regions.retain(|region| region.extent.len > 0);
        regions
    }

    fn regions_after_headers(&self) -> Vec<Region> {
        let mut regions = Vec::new();
        for copy in 0..self.fat_count {
            let extent = self.fat_extent(copy);
            let name = format!("FAT {}", copy + 1);
            regions.push(Region::new(extent, RegionKind::Fat(copy), name));
        }

        if let Root::Fixed(extent) = self.root {
            regions.push(Region::new(extent, RegionKind::Root, "root directory"));
        }

        let data = self.run_extent(self.all_clusters());
        regions.push(Region::new(data, RegionKind::Data, "data"));
        regions
    }

    fn gap(&self, start: Offset, end: Offset) -> Region {
        let extent = Extent::between(start, end);
        if start < self.fat_extent(0).start {
            Region::new(extent, RegionKind::Reserved, "reserved")
        } else {
            Region::new(extent, RegionKind::Unused, "unused")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A 720 KiB floppy, but with four reserved sectors, so that one is left over at the end.
    fn floppy() -> Geometry {
        Geometry {
            fs_type: FsType::Fat12,
            start: Offset(0x10000),
            sector_size: 512,
            sectors_per_cluster: 2,
            reserved_sectors: 4,
            fat_count: 2,
            sectors_per_fat: 3,
            total_sectors: 1440,
            data_start: Offset(0x12200),
            clusters: 711,
            root: Root::Fixed(Extent::new(Offset(0x11400), 112 * 32)),
            active_fat: 0,
            mirrored: true,
        }
    }

    #[test]
    fn clusters_count_from_two() {
        let geometry = floppy();
        assert_eq!(geometry.cluster_offset(Cluster(2)), Offset(0x12200));
        assert_eq!(geometry.cluster_offset(Cluster(5)), Offset(0x12E00));
        assert!(!geometry.has(Cluster(1)));
        assert!(geometry.has(Cluster(712)));
        assert!(!geometry.has(Cluster(713)));
    }

    #[test]
    fn each_byte_of_a_cluster_and_no_other_leads_back_to_it() {
        let geometry = floppy();
        for cluster in geometry.all_clusters().clusters() {
            let extent = geometry.cluster_extent(cluster);
            assert_eq!(geometry.cluster_at(extent.start), Some(cluster));
            assert_eq!(geometry.cluster_at(extent.last()), Some(cluster));
        }

        let data = geometry.run_extent(geometry.all_clusters());
        for outside in [data.start.back(1), data.end(), Offset(u64::MAX)] {
            assert_eq!(geometry.cluster_at(outside), None);
        }
    }

    #[test]
    fn two_fat12_entries_share_a_byte() {
        let entry = |cluster| floppy().entries_extent(1, Run::new(Cluster(cluster), 1));
        assert_eq!(entry(2), Extent::new(Offset(0x10E03), 2));
        assert_eq!(entry(3), Extent::new(Offset(0x10E04), 2));
    }

    #[test]
    fn the_last_byte_of_an_entry_leads_back_to_it() {
        let mut random = fastrand::Rng::with_seed(9);
        for fs_type in [FsType::Fat12, FsType::Fat16, FsType::Fat32, FsType::ExFat] {
            let geometry = Geometry {
                fs_type,
                ..floppy()
            };
            for _ in 0..200 {
                let cluster = Cluster(random.u32(..=fs_type.mask()));
                let entry = geometry.entries_extent(1, Run::new(cluster, 1));
                assert_eq!(geometry.entry_at(1, entry.last()), cluster);
            }
        }
    }

    #[test]
    fn regions_cover_the_volume_once() {
        let geometry = floppy();
        let header = |sector, kind| Region::new(geometry.sectors(sector, 1), kind, "");
        let regions = geometry.regions(vec![
            header(2, RegionKind::FsInfo),
            header(0, RegionKind::Boot),
            header(2, RegionKind::BackupBoot),
        ]);

        let found: Vec<_> = regions.iter().map(|it| (it.kind, it.extent)).collect();
        let due = [
            (RegionKind::Boot, geometry.sectors(0, 1)),
            (RegionKind::Reserved, geometry.sectors(1, 1)),
            (RegionKind::FsInfo, geometry.sectors(2, 1)),
            (RegionKind::Reserved, geometry.sectors(3, 1)),
            (RegionKind::Fat(0), geometry.sectors(4, 3)),
            (RegionKind::Fat(1), geometry.sectors(7, 3)),
            (RegionKind::Root, geometry.sectors(10, 7)),
            (RegionKind::Data, geometry.sectors(17, 1422)),
            (RegionKind::Unused, geometry.sectors(1439, 1)),
        ];
        assert_eq!(found, due);
    }
}
