//! Tries every cluster that nothing accounts for as the start of a directory.

use std::collections::HashSet;

use anyhow::Result;

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Offset, Run};
use crate::base::watch::Stage;
use crate::locate::owners::visit_claims;
use crate::locate::{Atlas, orphan_path};
use crate::recovery::{Rating, Recoveries, Recovery};
use crate::volume::{Event, Include, Volume, Walk};

/// How many clusters are tried before the next hole in the image is looked for.
const STRETCH: u32 = 256;

/// A directory that no parent lists.
pub struct Orphan {
    pub cluster: Cluster,
    /// What its `..` entry gives, if it has one.
    pub parent: Option<Cluster>,
    /// Of the files and directories in its first cluster.
    pub names: Vec<String>,
}

/// The topmost orphans, in disk order. It looks no further than `until`.
pub fn directories(
    atlas: &Atlas,
    recoveries: &Recoveries,
    volume: &Volume,
    until: Option<Offset>,
) -> Result<Vec<Orphan>> {
    let readable_end = volume.readable_end()?;
    let end = until.map_or(readable_end, |until| until.min(readable_end));
    let known = accounted_for(atlas, recoveries, volume)?;

    let mut orphans = starts_of_directories(atlas, volume, &known, end)?;
    keep_topmost(atlas, volume, &mut orphans)?;

    orphans.sort_unstable_by_key(|orphan| orphan.cluster);
    for orphan in &mut orphans {
        orphan.names = names_in(volume, orphan.cluster);
    }
    Ok(orphans)
}

/// The clusters of live files and directories, and of the deleted directories that they lead to.
fn accounted_for(atlas: &Atlas, recoveries: &Recoveries, volume: &Volume) -> Result<ClusterSet> {
    let mut known = visit_claims(volume, atlas.watch(), |_| {})?;
    for remains in &recoveries.of(atlas, volume, &[])?.all {
        if remains.entry.is_dir() && remains.rating != Rating::Overwritten {
            for &run in &remains.runs {
                known.insert(run);
            }
        }
    }
    Ok(known)
}

fn starts_of_directories(
    atlas: &Atlas,
    volume: &Volume,
    known: &ClusterSet,
    end: Offset,
) -> Result<Vec<Orphan>> {
    let geometry = &volume.geometry;
    let progress = atlas
        .watch()
        .begin(Stage::SeekingDirectories, Some(geometry.extent().len));

    let mut starts = Vec::new();
    let mut at = geometry.data_start;
    while let Some(first) = geometry.cluster_at(volume.image.next_varied(at))
        && geometry.cluster_offset(first) < end
    {
        let stretch = Run::between(first, (first + STRETCH).min(geometry.all_clusters().end()));
        for cluster in known.gaps(stretch).flat_map(Run::clusters) {
            if let Some(start) = volume.directory_start(cluster) {
                starts.push(Orphan {
                    cluster,
                    parent: start.parent,
                    names: Vec::new(),
                });
            }
        }

        at = geometry.run_extent(stretch).end();
        progress.reach(at - geometry.start)?;
    }
    Ok(starts)
}

/// Drops each directory that another of them leads to.
fn keep_topmost(atlas: &Atlas, volume: &Volume, orphans: &mut Vec<Orphan>) -> Result<()> {
    if orphans.is_empty() {
        return Ok(());
    }

    // Those whose parent is not among them go first, and take in all that they list.
    let all: HashSet<_> = orphans.iter().map(|orphan| orphan.cluster).collect();
    let has_parent = |orphan: &Orphan| orphan.parent.is_some_and(|parent| all.contains(&parent));
    orphans.sort_by_key(|orphan| (has_parent(orphan), orphan.cluster));
    let in_order: Vec<_> = orphans.iter().map(|orphan| orphan.cluster).collect();
    let recovery = Recovery::build(atlas, volume, &in_order)?;

    // A directory that was reached through an entry has that entry's slots.
    let entries = recovery.all.iter().map(|remains| &remains.entry);
    let tops: HashSet<_> = entries
        .filter(|entry| entry.slots.is_empty())
        .map(|entry| entry.first_cluster)
        .collect();
    orphans.retain(|orphan| tops.contains(&orphan.cluster));
    Ok(())
}

fn names_in(volume: &Volume, cluster: Cluster) -> Vec<String> {
    let extents = vec![volume.geometry.cluster_extent(cluster)];
    let mut walk = Walk::of_extents(volume, &orphan_path(cluster), extents, Include::All);

    let mut names = Vec::new();
    while let Some(Event::Entry) = walk.next() {
        if walk.entry.has_path() {
            names.push(walk.entry.name.clone());
        }
    }
    names
}
