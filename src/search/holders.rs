//! Whose a byte of the disk is: a file's, a deleted file's, or some structure's.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use anyhow::Result;

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Extent, Offset, Run};
use crate::locate::location::{Use, What};
use crate::locate::{Atlas, VolumeKey};
use crate::recovery::{Recoveries, Recovery, Remains};
use crate::volume::Volume;

/// All of the disk, for what has no bounds that a match must keep to.
const EVERYWHERE: Extent = Extent {
    start: Offset(0),
    len: u64::MAX,
};

#[derive(Clone, Debug)]
pub struct Holder {
    /// As `whatis` names it.
    pub region: &'static str,
    pub partition: Option<u32>,
    /// Of the file or directory. In slack, of the file that it follows.
    pub path: Option<String>,
    /// `None` in slack.
    pub file_offset: Option<u64>,
    pub is_deleted: bool,
}

impl Holder {
    pub(super) fn of_file(volume: &Volume, path: &str, file_offset: u64, is_deleted: bool) -> Self {
        Self {
            region: if is_deleted {
                Use::Free.name()
            } else {
                Use::FILE
            },
            partition: volume.partition,
            path: Some(path.to_owned()),
            file_offset: Some(file_offset),
            is_deleted,
        }
    }

    /// True in the bytes of a file, live or deleted.
    pub fn is_file(&self) -> bool {
        self.is_deleted || self.region == Use::FILE
    }
}

impl fmt::Display for Holder {
    /// `/a.txt +12`, or `slack after /a.txt`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.file_offset) {
            (Some(path), Some(offset)) if self.is_deleted => write!(f, "deleted {path} +{offset}"),
            (Some(path), Some(offset)) if self.is_file() => write!(f, "{path} +{offset}"),
            (Some(path), Some(_)) => write!(f, "directory {path}"),
            (Some(path), None) => write!(f, "slack after {path}"),
            (None, _) => write!(f, "{} area", self.region),
        }
    }
}

pub struct Holders<'a> {
    atlas: &'a Atlas,
    recoveries: &'a Recoveries,
    deleted: HashMap<VolumeKey, Deleted>,
}

impl<'a> Holders<'a> {
    pub fn new(atlas: &'a Atlas, recoveries: &'a Recoveries) -> Self {
        Self {
            atlas,
            recoveries,
            deleted: HashMap::new(),
        }
    }

    /// With the bytes around `offset` that a match may take in. Damage does not hide a match.
    pub fn at(&mut self, offset: Offset) -> (Holder, Extent) {
        let unknown = Holder {
            region: Use::Unknown.name(),
            partition: None,
            path: None,
            file_offset: None,
            is_deleted: false,
        };
        self.look_up(offset, unknown.clone())
            .unwrap_or((unknown, EVERYWHERE))
    }

    fn look_up(&mut self, offset: Offset, mut holder: Holder) -> Result<(Holder, Extent)> {
        /// More than any match with its context.
        const WINDOW: u64 = 16 << 10;

        let location = self.atlas.locate(Extent::new(offset, WINDOW))?;
        holder.region = location.what.region_name();
        holder.partition = location.partition;

        let mut room = EVERYWHERE;
        match location.what {
            What::Cluster(
                volume,
                cluster,
                Use::Owned {
                    node,
                    position,
                    slack,
                },
            ) => {
                holder.path = Some(node.shown().to_owned());
                holder.file_offset = (!slack).then_some(position);
                if holder.is_file() {
                    let start = self.start_of_fragment(volume, cluster, offset, position)?;
                    room = Extent::between(start, location.extent.end());
                }
            }
            What::Cluster(volume, cluster, _) => {
                let within = offset - volume.geometry.cluster_offset(cluster);
                if let Some((remains, position)) = self.deleted_in(volume, cluster)?
                    && position + within < remains.entry.size
                {
                    holder.path = Some(remains.path.clone());
                    holder.file_offset = Some(position + within);
                    holder.is_deleted = true;
                }
            }
            _ => {}
        }
        Ok((holder, room))
    }

    /// Or a byte of the fragment that lies at least a cluster before `offset`.
    fn start_of_fragment(
        &self,
        volume: &Volume,
        cluster: Cluster,
        offset: Offset,
        position: u64,
    ) -> Result<Offset> {
        let own_start = volume.geometry.cluster_offset(cluster);
        if position == offset - own_start {
            return Ok(own_start);
        }

        let previous = self.atlas.owner(volume, Cluster(cluster.0 - 1))?;
        let runs_on = previous.is_some_and(|owner| owner.run.contains(cluster));
        Ok(if runs_on {
            own_start.back(volume.geometry.cluster_size())
        } else {
            own_start
        })
    }

    /// The deleted file that lay in a cluster, and how many of its bytes come before that.
    fn deleted_in(&mut self, volume: &Volume, cluster: Cluster) -> Result<Option<(&Remains, u64)>> {
        let key = VolumeKey::of(volume);
        if !self.deleted.contains_key(&key) {
            // The search of joints has said so if this cannot be built.
            let recovery = self
                .recoveries
                .of(self.atlas, volume, &[])
                .unwrap_or_default();
            self.deleted.insert(key, Deleted::new(recovery));
        }

        let remains = self.deleted[&key].last_in(cluster);
        Ok(remains.map(|remains| {
            (
                remains,
                remains.index_of(cluster).unwrap_or(0) * volume.geometry.cluster_size(),
            )
        }))
    }
}

/// Answers as [`Recovery::last_in`] does, for many clusters.
struct Deleted {
    recovery: Arc<Recovery>,
    /// In order and without overlaps, each with the index of its remains.
    runs: Vec<(Run, usize)>,
}

impl Deleted {
    fn new(recovery: Arc<Recovery>) -> Self {
        let mut likeliest_first: Vec<_> = recovery.all.iter().enumerate().collect();
        likeliest_first.sort_by_key(|(_, remains)| remains.rating);

        let mut taken = ClusterSet::default();
        let mut runs = Vec::new();
        for (index, remains) in likeliest_first {
            for &run in &remains.runs {
                runs.extend(taken.gaps(run).map(|part| (part, index)));
                taken.insert(run);
            }
        }
        runs.sort_unstable();
        Self { recovery, runs }
    }

    fn last_in(&self, cluster: Cluster) -> Option<&Remains> {
        let next = self.runs.partition_point(|(run, _)| run.end() <= cluster);
        let &(run, index) = self.runs.get(next)?;
        run.contains(cluster).then(|| &self.recovery.all[index])
    }
}
