//! Asks a volume what it still knows: which files are sound, and what leads to the rest.

use std::collections::HashSet;

use anyhow::Result;

use super::find::{Origin, Source};
use super::grid::Grid;
use super::lead::{Footing, Lead};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Extent, Offset, Run};
use crate::base::watch::Watch;
use crate::locate::Atlas;
use crate::locate::owners::{Claim, visit_claims};
use crate::recovery::{Recovery, Remains, may_lack_high_word};
use crate::scan::lost_chains;
use crate::volume::{Chain, End, Entry, Kind, State, Volume};

/// What the live directories of a volume say.
#[derive(Default)]
pub struct Living {
    /// The clusters in which nothing is to be looked for.
    pub explained: ClusterSet,
    pub leads: Vec<Lead>,
    /// Files with neither size nor cluster, whose data may have reached the disk all the same.
    pub empty: Vec<Origin>,
    /// Those of all live files and directories, damaged or not.
    owned: ClusterSet,
    /// Where the entries of the `leads` lie.
    entries: HashSet<Offset>,
}

impl Living {
    /// If the volume cannot be mounted, its sound files are lost too.
    pub fn of(volume: &Volume, is_mountable: bool, watch: &Watch) -> Result<Self> {
        let mut living = Self::default();
        living.owned = visit_claims(volume, watch, |claim| {
            living.note(volume, &claim, is_mountable)
        })?;

        volume.scan_allocation(&mut |run, state| {
            if state == State::Bad {
                living.explained.insert(run);
            }
        })?;
        Ok(living)
    }

    fn note(&mut self, volume: &Volume, claim: &Claim, is_mountable: bool) {
        let Claim { path, entry, chain } = *claim;
        let Some(entry) = entry.filter(|entry| entry.kind == Kind::File) else {
            return self.explain(chain);
        };
        if entry.first_cluster == Cluster::NONE && entry.size == 0 {
            return self.empty.push(Origin::of(path, entry));
        }

        let fits =
            |chain: &Chain| chain.end == End::Mark && volume.fault_of(entry, chain).is_none();
        let is_all_valid = entry.valid_size == entry.size;
        if is_mountable && is_all_valid && fits(chain) {
            return self.explain(chain);
        }

        // A chain that joins another's is as bad in every copy of the FAT.
        let copies = (0..volume.geometry.fat_count).filter(|_| !matches!(chain.end, End::Joins(_)));
        let sound = copies
            .filter_map(|copy| chain_in(volume, copy, entry))
            .find(fits);
        let has_surplus =
            chain.end == End::Mark && chain.clusters() >= volume.geometry.clusters_for(entry.size);
        let (footing, size, runs) = match sound {
            // A chain is worth no more than the geometry that it is read by.
            Some(sound) if volume.is_unproven() => {
                (Footing::BrokenChain, Some(entry.size), sound.runs)
            }
            Some(sound) => (
                Footing::Chain,
                Some(entry.size).filter(|_| is_all_valid),
                sound.runs,
            ),
            None if has_surplus && !volume.is_unproven() => {
                (Footing::Chain, None, chain.runs.clone())
            }
            None => (
                Footing::BrokenChain,
                Some(entry.size).filter(|&size| size > 0),
                chain.runs.clone(),
            ),
        };

        self.entries.insert(entry.offset);
        self.leads.push(Lead {
            source: Source::LiveEntry,
            origin: Some(Origin::of(path, entry)),
            mounted: if is_mountable && size.is_none() {
                entry.valid_size
            } else {
                0
            },
            size,
            first: entry.first_cluster,
            may_start_higher: false,
            runs,
            footing,
        });
    }

    fn explain(&mut self, chain: &Chain) {
        for &run in &chain.runs {
            self.explained.insert(run);
        }
    }

    /// Its own leads, with those of deleted and unlisted entries and of lost chains. `directories`
    /// are the unexplained sectors that read as entries.
    pub fn all_leads(
        &mut self,
        atlas: &Atlas,
        volume: &Volume,
        grid: Grid,
        directories: &[Extent],
    ) -> Result<Vec<Lead>> {
        let mut leads = std::mem::take(&mut self.leads);

        let recovery = Recovery::build(atlas, volume, &orphans(volume, grid, directories))?;
        for remains in &recovery.all {
            let entry = &remains.entry;
            // With the FAT gone, a live directory's clusters pass for an orphan's.
            if entry.kind == Kind::File && entry.size > 0 && self.entries.insert(entry.offset) {
                leads.push(lead_of(volume, remains));
            }
        }

        let on_record = leads.iter().filter(|lead| lead.is_recorded());
        let recorded: HashSet<_> = on_record.map(|lead| lead.first).collect();
        for chain in lost_chains(volume, &self.owned, atlas.watch())? {
            let first = chain.runs[0].first;
            if !recorded.contains(&first) && !volume.holds_directory(first) {
                leads.push(lead_of_chain(chain));
            }
        }
        Ok(leads)
    }
}

fn chain_in(volume: &Volume, copy: u32, entry: &Entry) -> Option<Chain> {
    let mut chain = Chain::default();
    volume
        .table_copy(copy)
        .follow_entry(entry, None, &mut chain)
        .ok()?;
    Some(chain)
}

/// The clusters that start with entries, in the order that gives the longest paths: the tops of
/// trees, their branches, and then the later clusters of directories.
fn orphans(volume: &Volume, grid: Grid, directories: &[Extent]) -> Vec<Cluster> {
    let starting = directories.iter().map(|&sectors| grid.starting_in(sectors));
    let mut clusters: Vec<_> = starting.flat_map(Run::clusters).collect();

    let all: HashSet<_> = clusters.iter().copied().collect();
    clusters.sort_by_cached_key(|&cluster| {
        let start = volume.directory_start(cluster);
        let parent = start.and_then(|start| start.parent);
        (
            start.is_none(),
            parent.is_some_and(|parent| all.contains(&parent)),
        )
    });
    clusters
}

fn lead_of(volume: &Volume, remains: &Remains) -> Lead {
    let entry = &remains.entry;
    Lead {
        source: if remains.deleted {
            Source::DeletedEntry
        } else {
            Source::OrphanEntry
        },
        origin: Some(Origin::of(&remains.path, entry)),
        size: Some(entry.size),
        mounted: 0,
        first: remains
            .runs
            .first()
            .map_or(entry.first_cluster, |run| run.first),
        may_start_higher: may_lack_high_word(&volume.geometry, entry),
        runs: remains.runs.clone(),
        footing: Footing::Undelete {
            rating: remains.rating,
            reason: remains.reason.clone(),
            is_recorded: remains.recorded,
        },
    }
}

fn lead_of_chain(chain: Chain) -> Lead {
    Lead {
        source: Source::LostChain,
        origin: None,
        size: None,
        mounted: 0,
        first: chain.runs[0].first,
        may_start_higher: false,
        footing: if chain.end == End::Mark {
            Footing::Chain
        } else {
            Footing::BrokenChain
        },
        runs: chain.runs,
    }
}
