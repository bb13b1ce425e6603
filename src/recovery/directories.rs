//! Gathers the deleted entries of the whole volume, finding the clusters of deleted directories on the way.

use std::collections::VecDeque;

use anyhow::{Result, ensure};

use super::anchor::recorded_runs;
use super::{Ground, Rating, Remains, lifetime, start};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, to_u32};
use crate::base::words::counted;
use crate::locate::orphan_path;
use crate::volume::{Entry, Event, Include, Kind, SLOT, TOO_DEEP, Walk, is_too_deep};

/// How far past a hint the next cluster of a directory is looked for, and how many are compared.
const REACH: u32 = 8192;
const COMPARED: usize = 8;
/// The largest directory that FAT allows.
const MAX_BYTES: u64 = 2 << 20;
/// Each deleted entry keeps its own path, and may keep another file's. This much is allowed for what paths have
/// beyond the 4,096 bytes that Linux takes.
const MAX_PATH_EXCESS: usize = 16 << 20;

struct Gatherer<'g> {
    ground: &'g Ground<'g>,
    all: Vec<Remains>,
    /// The clusters given to directories so far.
    taken: ClusterSet,
    longest_path: usize,
    /// Directories to enter: the index in `all`, the parent's first cluster if known, and the depth.
    pending: VecDeque<(usize, Option<Cluster>, usize)>,
}

pub fn gather(ground: &Ground, orphans: &[Cluster]) -> Result<Vec<Remains>> {
    let mut gatherer = Gatherer {
        ground,
        all: Vec::new(),
        taken: ClusterSet::default(),
        longest_path: 0,
        pending: VecDeque::new(),
    };
    let (mut walk, mut parents) = (Walk::of_root(ground.volume, Include::All), vec![Cluster(0)]);
    while let Some(event) = walk.next() {
        match event {
            Event::Leave(_) => drop(parents.pop()),
            Event::Entry if !walk.entry.is_live() => {
                gatherer.add(&walk, true, parents.last().copied(), walk.depth())?
            }
            Event::Entry => {
                gatherer.meet_path(&walk.path)?;
                if walk.entry.is_dir() {
                    parents.push(walk.entry.first_cluster);
                    walk.enter();
                }
            }
        }
    }
    gatherer.enter_pending()?;
    for &cluster in orphans {
        if !gatherer.taken.contains(cluster) {
            gatherer.pending.push_back((gatherer.all.len(), None, 1));
            gatherer.all.push(Remains::new(
                &orphan_path(cluster),
                &ground.volume.directory_at(cluster),
                false,
            ));
            gatherer.enter_pending()?;
        }
    }
    Ok(gatherer.all)
}

impl Gatherer<'_> {
    fn meet_path(&mut self, path: &str) -> Result<()> {
        self.longest_path = self.longest_path.max(path.len());
        ensure!(
            self.all
                .len()
                .saturating_mul(self.longest_path.saturating_sub(4096))
                <= MAX_PATH_EXCESS,
            "there are too many deleted entries to weigh on a volume with a path of {}",
            counted(self.longest_path as u64, "byte")
        );
        Ok(())
    }

    fn add(
        &mut self,
        walk: &Walk,
        deleted: bool,
        parent: Option<Cluster>,
        depth: usize,
    ) -> Result<()> {
        if walk.entry.is_dir() {
            self.pending.push_back((self.all.len(), parent, depth));
        }
        if walk.entry.is_listed() {
            self.all
                .push(Remains::new(&walk.path, &walk.entry, deleted));
        }
        self.meet_path(&walk.path)
    }

    fn enter_pending(&mut self) -> Result<()> {
        while !self.pending.is_empty() {
            // Where two entries name one directory, as after a rename, the later one gets it.
            let mut level: Vec<_> = self.pending.drain(..).collect();
            level.sort_by_key(|&(index, _, _)| {
                std::cmp::Reverse((lifetime(&self.all[index].entry).0, index))
            });
            level
                .into_iter()
                .try_for_each(|(index, parent, depth)| self.enter(index, parent, depth))?;
        }
        Ok(())
    }

    fn enter(&mut self, index: usize, parent: Option<Cluster>, depth: usize) -> Result<()> {
        let (volume, entry) = (self.ground.volume, self.all[index].entry.clone());
        let starts_here = |&cluster: &Cluster| {
            let dots = volume
                .directory_start(cluster)
                .filter(|_| self.ground.evidence.spend(100));
            let under = |up: Cluster| {
                parent.is_none_or(|due| {
                    up == due || (due.0 == 0 && Some(up) == volume.geometry.root_cluster())
                })
            };
            let is_empty = || {
                !volume.geometry.fs_type.has_dot_entries()
                    && self.ground.evidence.head(cluster).first() == Some(&0)
            };
            let is_own = entry.slots.is_empty()
                || is_empty()
                || dots.is_some_and(|dots| dots.parent.is_none_or(under));
            is_own && !self.ground.live.contains(cluster) && !self.taken.contains(cluster)
        };
        let Some(first) = start::candidates(self.ground, &entry)
            .find(starts_here)
            .filter(|_| !is_too_deep(depth, &self.all[index].path))
        else {
            self.refuse(index, depth);
            return Ok(());
        };
        let recorded = recorded_runs(self.ground, &entry, first)?.map(|(runs, _)| runs);
        let recorded = recorded.filter(|runs| {
            runs.iter().all(|&run| {
                self.taken
                    .first_present(run)
                    .or(self.ground.live.first_present(run))
                    .is_none()
            })
        });
        let (runs, ended) = match &recorded {
            Some(runs) => (runs.clone(), true),
            None => self.find_clusters(first),
        };
        runs.iter().for_each(|&run| self.taken.insert(run));
        let (extents, remains) = (volume.geometry.extents(&runs), &mut self.all[index]);
        remains.reason = format!(
            "its entries lie in {}",
            counted(crate::base::units::cluster_count(&runs), "cluster")
        );
        if !ended {
            remains.doubt(
                Rating::Uncertain,
                "its last known cluster is full, so more entries may lie elsewhere",
            );
        }
        (remains.runs, remains.recorded) = (runs, recorded.is_some());
        let (mut walk, deleted) = (
            Walk::of_extents(volume, &remains.path, extents, Include::All),
            remains.deleted,
        );
        while let Some(Event::Entry) = walk.next() {
            self.add(
                &walk,
                deleted || !walk.entry.is_live(),
                Some(first),
                depth + 1,
            )?;
        }
        Ok(())
    }

    fn refuse(&mut self, index: usize, depth: usize) {
        let first = self.all[index].entry.first_cluster;
        let holder = (self.taken.contains(first)
            && self.ground.evidence.spend(self.all.len() as u64))
        .then(|| {
            self.all
                .iter()
                .find(|other| other.entry.is_dir() && other.index_of(first).is_some())
        });
        let (holder, remains) = (
            holder.flatten().map(|other| other.path.clone()),
            &mut self.all[index],
        );
        match holder {
            _ if is_too_deep(depth, &remains.path) => {
                remains.doubt(Rating::Uncertain, format!("it {TOO_DEEP}"))
            }
            Some(path) => {
                remains.lose_to(&path, format!("its cluster holds the entries of {path}"))
            }
            // Its live owner is named later, with those of files.
            None if self.ground.live.contains(first) => remains.runs.push(Run::new(first, 1)),
            None => remains.doubt(
                Rating::Overwritten,
                format!("cluster {first} no longer holds its entries"),
            ),
        }
    }

    /// The directory's clusters, and whether the last has an end marker.
    fn find_clusters(&mut self, first: Cluster) -> (Vec<Run>, bool) {
        let (geometry, mut runs, mut last) = (&self.ground.volume.geometry, Vec::new(), first);
        for _ in 0..geometry.clusters_for(MAX_BYTES) {
            Run::new(last, 1).append_to(&mut runs);
            self.taken.insert(Run::new(last, 1));
            let extent = geometry.cluster_extent(last);
            if self
                .ground
                .volume
                .read(extent.skip(extent.len - SLOT))
                .is_ok_and(|slot| slot.first() == Some(&0))
            {
                return (runs, true);
            }
            match self.next_cluster(last) {
                Some(next) => last = next,
                None => break,
            }
        }
        (runs, false)
    }

    fn entries_in(&self, clusters: &[Cluster]) -> Vec<Entry> {
        let (volume, mut entries) = (self.ground.volume, Vec::new());
        let extents = clusters
            .iter()
            .map(|&cluster| volume.geometry.cluster_extent(cluster))
            .collect();
        let mut walk = Walk::of_extents(volume, "/?", extents, Include::All);
        while let Some(Event::Entry) = walk.next() {
            entries.push(walk.entry.clone());
        }
        entries
    }

    /// A directory grows when a file is added, so its next cluster lies near the data of its last entry. A long
    /// name that runs on from one cluster into the next settles it.
    fn next_cluster(&self, last: Cluster) -> Option<Cluster> {
        let (ground, all) = (self.ground, self.ground.volume.geometry.all_clusters());
        let child = self
            .entries_in(&[last])
            .into_iter()
            .rfind(|entry| entry.has_path() && all.contains(entry.first_cluster));
        let hints = child.into_iter().flat_map(|entry| {
            [
                entry.first_cluster + to_u32(ground.volume.geometry.clusters_for(entry.size)),
                entry.first_cluster,
            ]
        });
        let windows = hints
            .chain([last, Cluster::FIRST])
            .map(|from| Run::between(from, (from + REACH).min(all.end())));
        let continues = |&cluster: &Cluster| {
            !self.taken.contains(cluster)
                && ground.volume.holds_directory(cluster)
                && ground
                    .volume
                    .directory_start(cluster)
                    .is_none_or(|dots| dots.parent.is_none())
        };
        let free = windows
            .flat_map(|window| ground.live.gaps(window))
            .flat_map(Run::clusters)
            .take_while(|_| ground.evidence.spend(100));
        let whole_names = |cluster: Cluster| {
            self.entries_in(&[last, cluster])
                .iter()
                .filter(|entry| entry.kind == Kind::Stray && !entry.name.is_empty())
                .count()
        };
        let mut best: Option<(usize, Cluster)> = None;
        for cluster in free.filter(continues).take(COMPARED) {
            let strays = whole_names(cluster);
            if strays
                <= usize::from(
                    self.entries_in(&[cluster])
                        .last()
                        .is_some_and(|entry| entry.kind == Kind::Stray && !entry.name.is_empty()),
                )
            {
                return Some(cluster);
            }
            best = best
                .filter(|&(fewest, _)| fewest <= strays)
                .or(Some((strays, cluster)));
        }
        best.map(|(_, cluster)| cluster)
    }
}
