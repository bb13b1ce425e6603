//! Step 2: lists the deleted entries of the whole volume, and finds the clusters of deleted
//! directories on the way.
//!
//! The live tree is walked first. The deleted directories that it lists are then entered a level
//! at a time, and after them each orphan with all that lies under it. No cluster is given to two
//! directories, which is what makes the search end.

mod growth;

use std::cmp::Reverse;

use anyhow::{Result, ensure};

use super::budget::READ_COST;
use super::ground::Ground;
use super::reason::{Doubt, Loss, Support};
use super::remains::Remains;
use super::{recorded, start};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, cluster_count};
use crate::base::words::counted;
use crate::locate::orphan_path;
use crate::volume::{Entry, Event, Include, Walk, is_too_deep};

/// What a `..` entry holds if the parent is the root.
const ROOT: Cluster = Cluster(0);

/// The longest path that Linux takes, in bytes.
const ORDINARY_PATH: usize = 4096;

/// Each deleted entry keeps its own path, and may keep another file's. This much memory is allowed
/// for what all those paths could have beyond an ordinary length.
const MAX_PATH_EXCESS: usize = 16 << 20;

/// Where an entry was found.
#[derive(Clone, Copy)]
struct Position {
    /// The first cluster of the directory that lists it. `None` for an orphan.
    parent: Option<Cluster>,
    /// 1 for an orphan, and for an entry of the root.
    depth: usize,
}

/// A directory that is yet to be entered.
#[derive(Clone, Copy)]
struct Pending {
    /// Which of the remains it is.
    index: usize,
    position: Position,
}

struct Gatherer<'g> {
    ground: &'g Ground<'g>,
    all: Vec<Remains>,
    pending: Vec<Pending>,
    /// The clusters given to directories so far.
    taken: ClusterSet,
    /// In bytes, among live and deleted entries alike.
    longest_path: usize,
}

/// The remains of every deleted entry, and of each orphan followed by all that lies under it.
/// Directories have their clusters; files have none yet.
pub fn gather(ground: &Ground, orphans: &[Cluster]) -> Result<Vec<Remains>> {
    let mut gatherer = Gatherer {
        ground,
        all: Vec::new(),
        pending: Vec::new(),
        taken: ClusterSet::default(),
        longest_path: 0,
    };

    gatherer.walk_live_tree()?;
    gatherer.enter_pending()?;

    for &cluster in orphans {
        if !gatherer.taken.contains(cluster) {
            gatherer.add_orphan(cluster);
            gatherer.enter_pending()?;
        }
    }
    Ok(gatherer.all)
}

impl Gatherer<'_> {
    fn walk_live_tree(&mut self) -> Result<()> {
        let mut walk = Walk::of_root(self.ground.volume, Include::All);
        let mut parents = vec![ROOT];

        while let Some(event) = walk.next() {
            self.ground.watch.proceed()?;
            if let Event::Leave(_) = event {
                parents.pop();
                continue;
            }

            if !walk.entry.is_live() && walk.entry.is_listed() {
                let position = Position {
                    parent: parents.last().copied(),
                    depth: walk.depth(),
                };
                self.add(Remains::new(&walk.path, &walk.entry, true), position);
            }
            self.allow_for_path(&walk.path)?;

            if walk.entry.is_live() && walk.entry.is_dir() {
                parents.push(walk.entry.first_cluster);
                walk.enter();
            }
        }
        Ok(())
    }

    fn add(&mut self, remains: Remains, position: Position) {
        if remains.entry.is_dir() {
            let index = self.all.len();
            self.pending.push(Pending { index, position });
        }
        self.all.push(remains);
    }

    fn add_orphan(&mut self, cluster: Cluster) {
        let entry = self.ground.volume.directory_at(cluster);
        let position = Position {
            parent: None,
            depth: 1,
        };
        self.add(Remains::new(&orphan_path(cluster), &entry, false), position);
    }

    /// Fails if the remains would not fit in memory, were each to keep the longest path yet seen.
    fn allow_for_path(&mut self, path: &str) -> Result<()> {
        self.longest_path = self.longest_path.max(path.len());
        let excess = self.longest_path.saturating_sub(ORDINARY_PATH);
        ensure!(
            self.all.len().saturating_mul(excess) <= MAX_PATH_EXCESS,
            "there are too many deleted entries to weigh on a volume with a path of {}",
            counted(self.longest_path as u64, "byte")
        );
        Ok(())
    }

    /// Enters the pending directories, then those that they list, until there are no more.
    fn enter_pending(&mut self) -> Result<()> {
        while !self.pending.is_empty() {
            // Where two entries name one directory, as after a rename, the later one gets it.
            let mut level = std::mem::take(&mut self.pending);
            level.sort_by_key(|&Pending { index, .. }| {
                Reverse((self.all[index].lifetime().begun, index))
            });

            for directory in level {
                self.ground.watch.proceed()?;
                self.enter(directory)?;
            }
        }
        Ok(())
    }

    fn enter(&mut self, Pending { index, position }: Pending) -> Result<()> {
        let directory = &self.all[index];
        let first = start::candidates(&self.ground.volume.geometry, &directory.entry)
            .find(|&cluster| self.starts_in(directory, position, cluster));
        let too_deep = is_too_deep(position.depth, &directory.path);

        if let Some(first) = first
            && !too_deep
        {
            self.take_clusters(index, first)?;
            let inside = Position {
                parent: Some(first),
                depth: position.depth + 1,
            };
            return self.add_entries_of(index, inside);
        }

        let holder = self.directory_holding(directory.entry.first_cluster);
        if too_deep {
            self.all[index].doubt(Doubt::TooDeep);
        } else {
            self.give_up(index, holder);
        }
        Ok(())
    }

    /// True if the cluster can be the directory's first, and is not spoken for.
    fn starts_in(&self, directory: &Remains, position: Position, cluster: Cluster) -> bool {
        let starts_a_child = self.starts_child_of(position.parent, cluster);
        // An orphan is known by nothing but its cluster, so there is nothing to test that against.
        let fits = directory.is_orphan() || self.starts_empty_directory(cluster) || starts_a_child;
        fits && !self.ground.live.contains(cluster) && !self.taken.contains(cluster)
    }

    /// True if the cluster starts a directory, and no `..` there names another parent.
    fn starts_child_of(&self, parent: Option<Cluster>, cluster: Cluster) -> bool {
        let volume = self.ground.volume;
        let Some(start) = volume.directory_start(cluster) else {
            return false;
        };
        self.ground.budget.spend(READ_COST);
        if self.ground.budget.is_exhausted() {
            return false;
        }

        let (Some(named), Some(parent)) = (start.parent, parent) else {
            return true;
        };
        // Some writers name a FAT32 root by its real cluster.
        named == parent || (parent == ROOT && volume.geometry.root_cluster() == Some(named))
    }

    /// Without `.` and `..`, all there is to an empty directory is its end marker.
    fn starts_empty_directory(&self, cluster: Cluster) -> bool {
        !self.ground.volume.geometry.fs_type.has_dot_entries()
            && growth::is_end_marker(&self.ground.evidence.head(cluster))
    }

    /// Gives the directory its clusters: those on record, or else those that can be traced.
    fn take_clusters(&mut self, index: usize, first: Cluster) -> Result<()> {
        if let Some(runs) = self.unclaimed_record(&self.all[index].entry, first)? {
            for &run in &runs {
                self.taken.insert(run);
            }
            self.all[index].runs = runs;
            self.all[index].recorded = true;
        } else {
            let traced = growth::trace(self.ground, first, &mut self.taken)?;
            self.all[index].runs = traced.runs;
            if !traced.is_complete {
                self.all[index].doubt(Doubt::DirectoryUnended);
            }
        }

        let directory = &mut self.all[index];
        let clusters = cluster_count(&directory.runs);
        directory.support(Support::Entries { clusters });
        Ok(())
    }

    /// The directory's recorded clusters, unless any of them is another's by now.
    fn unclaimed_record(&self, entry: &Entry, first: Cluster) -> Result<Option<Vec<Run>>> {
        let is_unclaimed = |&run: &Run| {
            self.taken.first_present(run).is_none() && self.ground.live.first_present(run).is_none()
        };
        let runs = recorded::find(self.ground, entry, first)?.map(|record| record.runs);
        Ok(runs.filter(|runs| runs.iter().all(is_unclaimed)))
    }

    fn add_entries_of(&mut self, index: usize, inside: Position) -> Result<()> {
        let volume = self.ground.volume;
        let directory = &self.all[index];
        let directory_is_deleted = directory.deleted;
        let extents = volume.geometry.extents(&directory.runs);

        let mut walk = Walk::of_extents(volume, &directory.path, extents, Include::All);
        while let Some(Event::Entry) = walk.next() {
            self.ground.watch.proceed()?;
            if walk.entry.is_listed() {
                let deleted = directory_is_deleted || !walk.entry.is_live();
                self.add(Remains::new(&walk.path, &walk.entry, deleted), inside);
            }
            self.allow_for_path(&walk.path)?;
        }
        Ok(())
    }

    /// The path of the directory that was given this cluster.
    fn directory_holding(&self, cluster: Cluster) -> Option<String> {
        if !self.taken.contains(cluster) {
            return None;
        }
        self.ground.budget.spend(self.all.len() as u64);
        if self.ground.budget.is_exhausted() {
            return None;
        }

        let mut directories = self.all.iter().filter(|other| other.entry.is_dir());
        let holder = directories.find(|other| other.holds(cluster))?;
        Some(holder.path.clone())
    }

    /// Says what became of a directory whose entries were not found. `holder` is the directory
    /// that was given its stored cluster.
    fn give_up(&mut self, index: usize, holder: Option<String>) {
        let directory = &mut self.all[index];
        let cluster = directory.entry.first_cluster;

        if let Some(owner) = holder {
            directory.lose(Loss::ToDeletedDirectory { owner });
        } else if self.ground.live.contains(cluster) {
            // With this run, the rating step finds the live owner and names it, as for a file.
            directory.runs.push(Run::new(cluster, 1));
        } else {
            directory.lose(Loss::EntriesGone { cluster });
        }
    }
}
