//! Reads a volume by a plan, and counts what bears the plan out and what does not.

use anyhow::Result;

use super::landmark::Dot;
use super::witness::{self, Testimony};
use crate::base::units::{Cluster, Run, to_u32};
use crate::volume::{Entry, Event, Include, Kind, Root, SLOT, Volume, Walk};

/// How many entries one trial looks at.
const MAX_ENTRIES: u32 = 256;
/// How many clusters of chains one trial follows before it stops.
const MAX_CLUSTERS: u64 = 1 << 20;
/// How many slots the directories of one trial may have.
const MAX_SLOTS: u64 = 1 << 23;
/// How many directories are listed by their dots, on a volume without a FAT.
const MAX_DIRECTORIES: usize = 32;
/// What an entry costs, in clusters of a chain.
const ENTRY_COST: u64 = 64;
/// What opening a volume and its root costs, in the same unit.
const TRIAL_COST: u64 = 1024;

/// A directory that names itself weighs most, since chance never gives one.
const DIRECTORY_WEIGHT: i64 = 4;
const PLACE_WEIGHT: i64 = 2;
const MISFIT_WEIGHT: i64 = 2;

#[derive(Clone, Copy, Debug, Default)]
pub struct Trial {
    /// Chains that end where their entries say.
    pub fits: u32,
    pub misfits: u32,
    /// Directories that start where their entries say.
    pub directories: u32,
    pub strays: u32,
    /// Files whose bytes show that they are in place.
    pub in_place: u32,
    pub misplaced: u32,
    entries: u32,
    clusters: u64,
    slots: u64,
}

impl Trial {
    /// Walks the live tree from the root.
    pub fn with_fat(volume: &Volume) -> Result<Self> {
        let mut trial = Self::opening(volume)?;
        let mut walk = Walk::of_root(volume, Include::Live);

        while !trial.is_spent()
            && let Some(event) = walk.next()
        {
            trial.entries += 1;
            let entry = &walk.entry;
            if !matches!(event, Event::Entry) || !entry.owns_clusters() {
                continue;
            }

            let chain = volume.chain_of(entry)?;
            trial.clusters += if chain.unlinked { 0 } else { chain.clusters() };
            if volume.fault_of(entry, &chain).is_none() {
                trial.fits += 1;
                trial.try_file(volume, entry, &chain.runs)?;
            } else {
                trial.misfits += 1;
            }
            if entry.is_dir() && trial.try_directory(volume, entry, walk.depth() == 1) {
                trial.charge_directory(chain.clusters() * volume.geometry.cluster_size());
                walk.enter();
            }
        }
        Ok(trial)
    }

    /// Lists what is left of the root, and the first clusters of these directories.
    pub fn without_fat(volume: &Volume, dots: &[Dot]) -> Result<Self> {
        let geometry = &volume.geometry;
        let listing = |dot: &Dot| {
            let extents = vec![geometry.cluster_extent(dot.cluster)];
            // Any path but the root's, which is empty.
            Walk::of_extents(volume, ".", extents, Include::Live)
        };
        let root = Walk::of_root(volume, Include::Undeleted);
        let listings = dots.iter().take(MAX_DIRECTORIES).map(listing);

        let mut trial = Self::opening(volume)?;
        trial.charge_directory(listings.len() as u64 * geometry.cluster_size());
        for mut walk in listings.chain([root]) {
            while !trial.is_spent()
                && let Some(Event::Entry) = walk.next()
            {
                trial.entries += 1;
                let entry = &walk.entry;
                if entry.is_dir() {
                    trial.try_directory(volume, entry, false);
                } else if geometry.has(entry.first_cluster) {
                    let count = to_u32(geometry.clusters_for(entry.size));
                    trial.try_file(volume, entry, &[Run::new(entry.first_cluster, count)])?;
                }
            }
        }

        // Any of them may have been written over since, which says nothing against the grid.
        Ok(Self { strays: 0, ..trial })
    }

    pub fn score(&self) -> i64 {
        let directories = i64::from(self.directories) - i64::from(self.strays);
        let chains = i64::from(self.fits) - MISFIT_WEIGHT * i64::from(self.misfits);
        DIRECTORY_WEIGHT * directories + PLACE_WEIGHT * i64::from(self.in_place) + chains
    }

    /// The work that it took, in clusters of a chain.
    pub fn cost(&self) -> u64 {
        TRIAL_COST + ENTRY_COST * u64::from(self.entries) + self.clusters + self.slots
    }

    /// A trial that has paid for reading the root.
    fn opening(volume: &Volume) -> Result<Self> {
        let geometry = &volume.geometry;
        let mut trial = Self::default();
        trial.charge_directory(match geometry.root {
            Root::Fixed(extent) => extent.len,
            Root::Chain(first) => volume.chain_from(first)?.clusters() * geometry.cluster_size(),
        });
        Ok(trial)
    }

    /// Deleted slots are read too, and never counted as entries.
    fn charge_directory(&mut self, bytes: u64) {
        self.slots += bytes / SLOT;
    }

    fn is_spent(&self) -> bool {
        self.entries >= MAX_ENTRIES || self.clusters >= MAX_CLUSTERS || self.slots >= MAX_SLOTS
    }

    fn try_file(&mut self, volume: &Volume, entry: &Entry, runs: &[Run]) -> Result<()> {
        if entry.kind == Kind::File {
            match witness::hear(volume, entry, runs)? {
                Testimony::InPlace => self.in_place += 1,
                Testimony::Misplaced => self.misplaced += 1,
                Testimony::Silent => {}
            }
        }
        Ok(())
    }

    /// True if the directory starts where its entry says.
    fn try_directory(&mut self, volume: &Volume, entry: &Entry, is_in_root: bool) -> bool {
        let geometry = &volume.geometry;
        let is_root = |parent| parent == Cluster::NONE || Some(parent) == geometry.root_cluster();
        let start = volume.directory_start(entry.first_cluster);
        let is_there = start.is_some_and(|start| !is_in_root || start.parent.is_none_or(is_root));

        if is_there {
            self.directories += 1;
        } else if geometry.fs_type.has_dot_entries() {
            // An empty directory of exFAT has nothing to show.
            self.strays += 1;
        }
        is_there
    }
}
