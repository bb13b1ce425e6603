//! Cluster chains, held as runs.
//!
//! Damage does not make following a chain fail: `follow` gives the clusters up to it, and an
//! [`End`] that says why there are no more. `fault` turns that into a finding for those who ask.

mod fault;
mod follow;
mod loop_guard;

use crate::base::units::{Cluster, Run, cluster_count};
pub use fault::Join;

/// Why a chain stops. The cluster that it names is not added to the chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum End {
    /// As it should: at an end mark, or where an entry that needs no links says.
    #[default]
    Mark,
    /// It leads back to this cluster of its own.
    Loop(Cluster),
    /// It leads to this cluster, which is marked as free.
    Free(Cluster),
    /// It leads to this cluster, which is marked as bad.
    Bad(Cluster),
    /// Its last link has this value, which no cluster can have.
    Reserved(u32),
    /// Its last link has this value, which is past the volume's last cluster.
    OutOfRange(u32),
    /// The image ends before this cluster's FAT entry.
    Cut(Cluster),
    /// The cluster is among those that the caller said were taken.
    Joins(Cluster),
}

/// The clusters of a file or directory in their order, each at most once.
#[derive(Clone, Debug, Default)]
pub struct Chain {
    /// None is empty, and none follows on from the one before.
    pub runs: Vec<Run>,
    pub end: End,
    /// The entry says that the clusters are consecutive, and the FAT holds nothing for them.
    pub unlinked: bool,
}

impl Chain {
    /// How many clusters it has.
    pub fn clusters(&self) -> u64 {
        cluster_count(&self.runs)
    }

    pub fn last(&self) -> Option<Cluster> {
        self.runs.last().map(|run| run.last())
    }
}
