//! Where the clusters lie. A `.` entry ties one cluster number to one byte, so two fix them all.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::landmark::{Dot, SECTOR};
use crate::base::units::{Cluster, Offset};
use crate::volume::Geometry;

/// 128 sectors of 4,096 bytes.
pub const LARGEST_FAT_CLUSTER: u64 = 512 << 10;
/// A boot sector and one sector of a FAT come before the data.
const EARLIEST_DATA: Offset = Offset(2 * SECTOR);
/// More than the formats that any disk still shows traces of.
pub const MAX_GRIDS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Grid {
    pub data_start: Offset,
    pub cluster_size: u64,
}

impl Grid {
    pub fn of(geometry: &Geometry) -> Self {
        Self {
            data_start: geometry.data_start,
            cluster_size: geometry.cluster_size(),
        }
    }

    /// The grid of this size that has `cluster` start at `at`, if the disk has room for it.
    pub fn through(at: Offset, cluster: Cluster, cluster_size: u64) -> Option<Self> {
        let before = u64::from(cluster.0.checked_sub(Cluster::FIRST.0)?) * cluster_size;
        let data_start = at.back(before);
        (data_start >= EARLIEST_DATA).then_some(Self {
            data_start,
            cluster_size,
        })
    }

    /// One for each cluster size that the dot leaves possible.
    pub fn all_through(dot: Dot) -> impl Iterator<Item = Self> {
        cluster_sizes(LARGEST_FAT_CLUSTER)
            .filter_map(move |size| Self::through(dot.at, dot.cluster, size))
    }

    /// The cluster that starts at this very byte.
    pub fn cluster_starting(self, at: Offset) -> Option<Cluster> {
        let distance = at.0.checked_sub(self.data_start.0)?;
        let index = u32::try_from(distance / self.cluster_size).ok()?;
        let is_start = distance.is_multiple_of(self.cluster_size);
        is_start.then_some(Cluster::FIRST + index)
    }

    pub fn offset_of(self, cluster: Cluster) -> Offset {
        self.data_start + u64::from(cluster - Cluster::FIRST) * self.cluster_size
    }

    pub fn clusters_before(self, end: Offset) -> u64 {
        (end - self.data_start) / self.cluster_size
    }

    pub fn has(self, dot: Dot) -> bool {
        self.cluster_starting(dot.at) == Some(dot.cluster)
    }
}

pub fn cluster_sizes(largest: u64) -> impl Iterator<Item = u64> {
    (SECTOR.ilog2()..=largest.ilog2()).map(|shift| 1 << shift)
}

/// The grids that two or more dots agree on, the best supported first. No dot counts for two.
pub fn agreed_by(dots: &[Dot]) -> Vec<Grid> {
    let mut votes = HashMap::<Grid, usize>::new();
    for grid in dots.iter().copied().flat_map(Grid::all_through) {
        *votes.entry(grid).or_default() += 1;
    }

    let mut left = dots.to_vec();
    let mut agreed = Vec::new();
    while agreed.len() < MAX_GRIDS {
        votes.retain(|_, &mut count| count > 1);
        let rank = |&(&grid, &count): &(&Grid, &usize)| (count, Reverse(grid));
        let Some((&best, _)) = votes.iter().max_by_key(rank) else {
            break;
        };

        let spent = left.extract_if(.., |&mut dot| best.has(dot));
        for grid in spent.flat_map(Grid::all_through) {
            votes.entry(grid).and_modify(|count| *count -= 1);
        }
        agreed.push(best);
    }
    agreed
}
