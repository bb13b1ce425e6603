//! Sets the clusters that the volume marks as used against those that its files hold.

use anyhow::Result;

use super::owner::owner_path;
use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Run};
use crate::base::words::{counted, size};
use crate::locate::Atlas;
use crate::volume::{State, Usage, Volume};

/// The outcome of one pass over the FAT, or over the bitmap where there is one.
#[derive(Default)]
pub struct Allocation {
    pub usage: Usage,
    pub lost: Option<Lost>,
    pub unmarked: Option<Unmarked>,
}

/// Clusters that are marked as used, and that no file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lost {
    first: Cluster,
    pub clusters: u64,
    runs: u64,
}

/// Clusters that a file holds, and that are marked as free or bad.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unmarked {
    first: Cluster,
    state_of_first: State,
    clusters: u64,
}

impl Allocation {
    /// `claimed` is what the files hold. `is_blank` tells the pieces of the FAT that are known to
    /// be zeros, which are not read again.
    pub fn scan(
        volume: &Volume,
        claimed: &ClusterSet,
        is_blank: &dyn Fn(Run) -> bool,
    ) -> Result<Self> {
        // Without a bitmap the marks are the chains themselves, and cannot disagree with them.
        let has_bitmap = volume.format.bitmap(volume)?.is_some();

        let mut allocation = Self::default();
        volume.scan_allocation_knowing(is_blank, &mut |run, state| {
            allocation.usage.add(run, state);
            if state == State::Used {
                allocation.add_lost(run, claimed);
            } else if has_bitmap {
                allocation.add_unmarked(run, state, claimed);
            }
        })?;
        Ok(allocation)
    }

    pub fn lost_clusters(&self) -> u64 {
        self.lost.map_or(0, |lost| lost.clusters)
    }

    fn add_lost(&mut self, used: Run, claimed: &ClusterSet) {
        for gap in claimed.gaps(used) {
            let lost = self.lost.get_or_insert(Lost {
                first: gap.first,
                clusters: 0,
                runs: 0,
            });
            lost.clusters += u64::from(gap.count);
            lost.runs += 1;
        }
    }

    fn add_unmarked(&mut self, unused: Run, state: State, claimed: &ClusterSet) {
        let Some(first) = claimed.first_present(unused) else {
            return;
        };

        let unmarked = self.unmarked.get_or_insert(Unmarked {
            first,
            state_of_first: state,
            clusters: 0,
        });
        unmarked.clusters += claimed.count_in(unused);
    }
}

impl Lost {
    pub fn finding(self, volume: &Volume) -> Finding {
        let first = self.first;
        let clusters = counted(self.clusters, "cluster");
        let bytes = size(self.clusters * volume.geometry.cluster_size());
        let runs = counted(self.runs, "run");

        let message = format!(
            "no file owns {clusters} marked as used ({bytes} in {runs}), the first being {first:#}"
        );
        let found = format!("{clusters} without");
        code::LOST_CLUSTERS
            .at(volume.allocation_offset(first), message)
            .versus("an owner for every used cluster", found)
            .of_cluster(first)
    }
}

impl Unmarked {
    pub fn finding(self, atlas: &Atlas, volume: &Volume) -> Result<Finding> {
        let first = self.first;
        let total = counted(self.clusters, "such cluster");
        let mark = if self.state_of_first == State::Bad {
            "bad"
        } else {
            "free"
        };

        let message = format!("holds cluster {first:#}, which is marked {mark}; {total} in all");
        let finding = code::BITMAP
            .at(volume.allocation_offset(first), message)
            .versus("in use", mark)
            .of_cluster(first);
        Ok(Finding {
            path: owner_path(atlas, volume, first)?,
            ..finding
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(first: u32, end: u32) -> Run {
        Run::between(Cluster(first), Cluster(end))
    }

    fn claimed() -> ClusterSet {
        [run(2, 5), run(8, 10)].into_iter().collect()
    }

    #[test]
    fn used_clusters_between_the_claims_are_lost() {
        let mut allocation = Allocation::default();
        allocation.add_lost(run(2, 4), &claimed());
        assert_eq!(allocation.lost, None);

        allocation.add_lost(run(4, 12), &claimed());
        let expected = Lost {
            first: Cluster(5),
            clusters: 5,
            runs: 2,
        };
        assert_eq!(allocation.lost, Some(expected));
    }

    #[test]
    fn claimed_clusters_in_unused_runs_are_unmarked() {
        let mut allocation = Allocation::default();
        allocation.add_unmarked(run(4, 6), State::Bad, &claimed());
        allocation.add_unmarked(run(6, 20), State::Free, &claimed());

        let expected = Unmarked {
            first: Cluster(4),
            state_of_first: State::Bad,
            clusters: 3,
        };
        assert_eq!(allocation.unmarked, Some(expected));
    }
}
