//! Measures how far each file can reach from its first cluster before it meets another.

use std::collections::HashMap;

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, to_u32};
use crate::recovery::anchor::Unplaced;
use crate::recovery::budget::search_cost;
use crate::recovery::ground::Ground;
use crate::recovery::lifetime::{Lifetime, Tick};
use crate::recovery::remains::Remains;
use crate::volume::Entry;

/// A file whose clusters are to be guessed.
pub struct File {
    /// Which of the remains it is.
    pub index: usize,
    pub lifetime: Lifetime,
    /// How many clusters its size calls for. At least 1.
    pub clusters: u64,
    /// From its first cluster up to the next that is known to be another's, or to its end.
    pub first_run: Run,
    /// A later file has its first cluster, so it tells nothing of where others lie.
    pub replaced: bool,
}

impl File {
    pub fn first(&self) -> Cluster {
        self.first_run.first
    }

    pub fn fits_in_first_run(&self) -> bool {
        u64::from(self.first_run.count) == self.clusters
    }
}

/// What is known of the clusters before anything is guessed.
pub struct Landmarks {
    /// In use now, or held by deleted directories and recorded chains.
    pub fixed: ClusterSet,
    /// The first clusters of all files and directories, live or deleted.
    pub starts: ClusterSet,
    /// When the last of the deleted entries that start in a cluster was begun.
    last_begun: HashMap<Cluster, Tick>,
}

impl Landmarks {
    pub fn of(ground: &Ground, all: &[Remains]) -> Self {
        let mut landmarks = Self {
            fixed: ground.used.clone(),
            starts: ground.starts.clone(),
            last_begun: HashMap::new(),
        };
        for remains in all {
            landmarks.add(remains);
        }
        landmarks
    }

    fn add(&mut self, remains: &Remains) {
        let Some(&Run { first, .. }) = remains.runs.first() else {
            return;
        };
        self.starts.insert(Run::new(first, 1));

        let last_begun = self.last_begun.entry(first).or_default();
        *last_begun = remains.lifetime().begun.max(*last_begun);

        if remains.has_known_clusters() {
            for &run in &remains.runs {
                self.fixed.insert(run);
            }
        }
    }

    /// Once the budget is exhausted, a first run is just the first cluster.
    pub fn measure(&self, ground: &Ground, unplaced: Unplaced, entry: &Entry) -> File {
        let Unplaced { index, first } = unplaced;
        let geometry = &ground.volume.geometry;
        let clusters = geometry.clusters_for(entry.size);

        ground.budget.spend(search_cost(clusters));
        let reach = if ground.budget.is_exhausted() {
            1
        } else {
            to_u32(clusters)
        };
        let limit = (first + reach).min(geometry.all_clusters().end());
        let end = self.next_landmark(Run::between(first + 1, limit));

        let lifetime = Lifetime::of(entry);
        let was_reused = self.last_begun[&first] > lifetime.finished;
        File {
            index,
            lifetime,
            clusters,
            first_run: Run::between(first, end),
            replaced: was_reused || self.fixed.contains(first),
        }
    }

    /// The first cluster of the run that is known to be another's, or else the run's end.
    fn next_landmark(&self, run: Run) -> Cluster {
        let fixed = self.fixed.first_present(run).unwrap_or(run.end());
        let start = self.starts.first_present(run).unwrap_or(run.end());
        fixed.min(start)
    }
}
