//! The remains of a whole volume: the steps that work them out, and the ways to look one up.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;

use super::budget::Budget;
use super::ground::Ground;
use super::remains::{Rating, Remains};
use super::{anchor, by_path, gather, rate, replay};
use crate::base::memo::Memo;
use crate::base::units::{Cluster, Offset};
use crate::locate::{Atlas, VolumeKey};
use crate::volume::{Entry, Volume};

/// Every entry of a volume that is deleted, or lies in a directory that no parent lists.
#[derive(Default)]
pub struct Recovery {
    /// A directory comes before its entries.
    pub all: Vec<Remains>,
    /// Indexes into `all`, by where the entry lies. Orphans have no entry, and are not here.
    by_entry: HashMap<Offset, usize>,
}

impl Recovery {
    /// Works out every deleted entry at once, since each is evidence about the others.
    ///
    /// `orphans` are the first clusters of directories that no parent lists, whose entries are
    /// treated alike. One that lies under an earlier one is found there, and not added again.
    pub fn build(atlas: &Atlas, volume: &Volume, orphans: &[Cluster]) -> Result<Self> {
        let budget = Budget::default();
        let ground = Ground::survey(volume, &budget, atlas.watch())?;

        let mut all = gather::gather(&ground, orphans)?;
        let unplaced = anchor::anchor_files(&ground, &mut all)?;
        replay::replay(&ground, &mut all, &unplaced)?;
        rate::rate(atlas, &ground, &mut all)?;

        let by_entry = all
            .iter()
            .enumerate()
            .filter(|(_, remains)| !remains.is_orphan())
            .map(|(index, remains)| (remains.entry.offset, index))
            .collect();
        Ok(Self { all, by_entry })
    }

    /// `None` for an entry of a live file or directory.
    pub fn get(&self, entry: &Entry) -> Option<&Remains> {
        // An entry without slots stands in for a directory that was named by a cluster.
        if entry.slots.is_empty() {
            return self.directory_in(entry.first_cluster);
        }
        let &index = self.by_entry.get(&entry.offset)?;
        Some(&self.all[index])
    }

    /// The deleted file or directory that most probably lay in a cluster last.
    pub fn last_in(&self, cluster: Cluster) -> Option<&Remains> {
        self.all
            .iter()
            .filter(|remains| remains.holds(cluster))
            .min_by_key(|remains| remains.rating)
    }

    /// Every entry that may have had this path, allowing for what deletion takes from a name.
    pub fn with_path(&self, volume: &Volume, path: &str) -> Vec<&Remains> {
        by_path::find(volume, &self.all, path)
    }

    fn directory_in(&self, cluster: Cluster) -> Option<&Remains> {
        self.all
            .iter()
            .filter(|remains| remains.entry.is_dir() && remains.rating != Rating::Overwritten)
            .find(|remains| remains.holds(cluster))
    }
}

/// The recoveries of one disk, each worked out on first need.
#[derive(Default)]
pub struct Recoveries(Memo<(VolumeKey, Vec<Cluster>), Recovery>);

impl Recoveries {
    /// `orphans` are as for [`Recovery::build`].
    pub fn of(&self, atlas: &Atlas, volume: &Volume, orphans: &[Cluster]) -> Result<Arc<Recovery>> {
        let key = (VolumeKey::of(volume), orphans.to_vec());
        let build = || Recovery::build(atlas, volume, orphans);
        self.0.get_or_build(key, build)
    }

    /// The one without orphans, if it has been worked out.
    #[cfg(feature = "browse")]
    pub fn if_built(&self, volume: &Volume) -> Option<Arc<Recovery>> {
        self.0.if_built((VolumeKey::of(volume), Vec::new()))
    }
}
