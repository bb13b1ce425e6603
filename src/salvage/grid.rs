//! A stretch of the disk, cut into clusters. A format with other options cuts it anew, so the files
//! of an earlier one lie on another grid.

use std::collections::HashMap;

use crate::base::units::{Cluster, Extent, Offset, Run, to_u32, truncate};
use crate::volume::Geometry;

/// No file system here starts a file inside a sector of this size.
pub const SECTOR: u64 = 512;
/// The largest cluster that is inferred from where files start.
const LARGEST_INFERRED: u64 = 128 << 10;
/// Fewer starts than this line up by chance too often.
const LEAST_STARTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    /// Where the first cluster starts.
    origin: Offset,
    pub cluster_size: u64,
    count: u32,
}

impl Grid {
    /// Its clusters are numbered as the volume's are. None starts at `end` or later.
    pub fn of_volume(geometry: &Geometry, end: Offset) -> Self {
        let cluster_size = geometry.cluster_size();
        let on_disk = to_u32((end - geometry.data_start).div_ceil(cluster_size));
        Self {
            origin: geometry.data_start,
            cluster_size,
            count: geometry.clusters.min(on_disk),
        }
    }

    /// The coarsest grid over `area` on which nearly all of the `starts` lie.
    pub fn fitting(area: Extent, starts: &[Offset]) -> Self {
        let mut cluster_size = if starts.len() < LEAST_STARTS {
            SECTOR
        } else {
            LARGEST_INFERRED
        };
        let mut phase = 0;
        while cluster_size > SECTOR {
            if let Some(common) = common_phase(area.start, starts, cluster_size) {
                phase = common;
                break;
            }
            cluster_size /= 2;
        }
        Self::over(area.skip(phase), cluster_size)
    }

    pub fn over(area: Extent, cluster_size: u64) -> Self {
        let count = to_u32(area.len.div_ceil(cluster_size)).min(u32::MAX - Cluster::FIRST.0);
        Self {
            origin: area.start,
            cluster_size,
            count,
        }
    }

    pub fn all(self) -> Run {
        Run::new(Cluster::FIRST, self.count)
    }

    pub fn offset(self, cluster: Cluster) -> Offset {
        self.origin + u64::from(cluster - Cluster::FIRST) * self.cluster_size
    }

    pub fn extent(self, run: Run) -> Extent {
        Extent::new(
            self.offset(run.first),
            u64::from(run.count) * self.cluster_size,
        )
    }

    /// The first `len` bytes of some runs.
    pub fn extents(self, runs: &[Run], len: u64) -> Vec<Extent> {
        let mut extents: Vec<_> = runs.iter().map(|&run| self.extent(run)).collect();
        truncate(&mut extents, len);
        extents
    }

    pub fn clusters_for(self, bytes: u64) -> u64 {
        bytes.div_ceil(self.cluster_size)
    }

    /// The cluster that starts at this very byte.
    pub fn starting_at(self, offset: Offset) -> Option<Cluster> {
        let cluster = Cluster::FIRST + to_u32((offset - self.origin) / self.cluster_size);
        (self.all().contains(cluster) && self.offset(cluster) == offset).then_some(cluster)
    }

    /// The clusters that have a byte of `extent`.
    pub fn touching(self, extent: Extent) -> Run {
        let first = to_u32((extent.start - self.origin) / self.cluster_size);
        let end = to_u32((extent.end() - self.origin).div_ceil(self.cluster_size));
        Run::between(
            Cluster::FIRST + first.min(self.count),
            Cluster::FIRST + end.min(self.count),
        )
    }

    /// The clusters whose first byte is in `extent`.
    pub fn starting_in(self, extent: Extent) -> Run {
        self.within(Extent::new(
            extent.start,
            extent.len + self.cluster_size - 1,
        ))
    }

    /// The clusters that lie wholly in `extent`.
    pub fn within(self, extent: Extent) -> Run {
        let first = to_u32((extent.start - self.origin).div_ceil(self.cluster_size));
        let end = to_u32((extent.end() - self.origin) / self.cluster_size);
        Run::between(
            Cluster::FIRST + first.min(self.count),
            Cluster::FIRST + end.min(self.count),
        )
    }
}

/// How far past a multiple of `size` nine in ten of the starts lie. The rest may be pictures inside
/// other files.
fn common_phase(origin: Offset, starts: &[Offset], size: u64) -> Option<u64> {
    let mut counts = HashMap::new();
    for &start in starts {
        *counts.entry((start - origin) % size).or_insert(0) += 1;
    }
    counts
        .into_iter()
        .find(|&(_, count)| count * 10 >= starts.len() * 9)
        .map(|(phase, _)| phase)
}

#[cfg(test)]
mod tests {
    use super::*;

    const AREA: Extent = Extent {
        start: Offset(1024),
        len: 1 << 20,
    };

    #[test]
    fn starts_give_the_size_and_the_phase_of_clusters() {
        let starts = [0, 3, 4, 9, 20].map(|nth| Offset(2560 + nth * 4096));
        let grid = Grid::fitting(AREA, &starts);

        assert_eq!(grid.cluster_size, 4096);
        assert!(
            starts
                .iter()
                .all(|&start| grid.starting_at(start).is_some())
        );
        assert_eq!(Grid::fitting(AREA, &starts[..3]).cluster_size, SECTOR);
    }

    #[test]
    fn an_extent_touches_more_clusters_than_it_holds() {
        let grid = Grid::over(AREA, 1024);
        let extent = Extent::between(Offset(1536), Offset(4608));

        assert_eq!(grid.touching(extent), Run::new(Cluster(2), 4));
        assert_eq!(grid.within(extent), Run::new(Cluster(3), 2));
        assert_eq!(grid.touching(Extent::new(Offset(0), 1024)).count, 0);
    }
}
