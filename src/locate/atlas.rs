//! A disk together with the indexes that tell who owns its clusters.

use std::sync::Arc;

use anyhow::Result;

use super::owners::{Owner, Owners, find_joins};
use crate::base::cluster_set::ClusterSet;
use crate::base::memo::Memo;
use crate::base::units::{Cluster, Offset};
use crate::base::watch::Watch;
use crate::disk::Disk;
use crate::volume::Volume;

/// Tells apart the volumes of one disk, and the readings of one volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VolumeKey {
    start: Offset,
    limit: Option<Offset>,
    fat: u32,
    // A former volume may start where the present one does.
    data_start: Offset,
    cluster_size: u64,
}

impl VolumeKey {
    pub fn of(volume: &Volume) -> Self {
        Self {
            start: volume.geometry.start,
            limit: volume.limit,
            fat: volume.fat,
            data_start: volume.geometry.data_start,
            cluster_size: volume.geometry.cluster_size(),
        }
    }
}

/// What every analysis works on. An index is built when it is first needed, and clones share it.
#[derive(Clone)]
pub struct Atlas {
    disk: Arc<Disk>,
    owners: Arc<Memo<VolumeKey, Owners>>,
    joins: Arc<Memo<VolumeKey, ClusterSet>>,
    watch: Watch,
}

impl Atlas {
    pub fn new(disk: Disk) -> Self {
        Self {
            disk: Arc::new(disk),
            owners: Arc::default(),
            joins: Arc::default(),
            watch: Watch::default(),
        }
    }

    /// The same disk and indexes, for work that reports to another watcher.
    pub fn watched(&self, watch: Watch) -> Self {
        Self {
            watch,
            ..self.clone()
        }
    }

    pub fn disk(&self) -> &Disk {
        &self.disk
    }

    pub fn watch(&self) -> &Watch {
        &self.watch
    }

    /// The first call for a volume walks all its directories.
    pub fn owners(&self, volume: &Volume) -> Result<Arc<Owners>> {
        let build = || Owners::build(volume, &self.watch);
        self.owners.get_or_build(VolumeKey::of(volume), build)
    }

    /// The same, if that takes no walk.
    #[cfg(feature = "browse")]
    pub fn owners_if_built(&self, volume: &Volume) -> Option<Arc<Owners>> {
        self.owners.if_built(VolumeKey::of(volume))
    }

    /// The clusters at which one chain runs into another. The first call for a volume walks all its
    /// directories too, but keeps far less than `owners` does.
    pub fn joins(&self, volume: &Volume) -> Result<Arc<ClusterSet>> {
        let build = || find_joins(volume, &self.watch);
        self.joins.get_or_build(VolumeKey::of(volume), build)
    }

    /// The first live file or directory, in the order of a walk, whose chain has the cluster.
    pub fn owner(&self, volume: &Volume, cluster: Cluster) -> Result<Option<Owner>> {
        self.owners(volume)?.get(volume, cluster)
    }
}
