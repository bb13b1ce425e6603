//! Traces the clusters of a deleted directory whose chain is gone.
//!
//! A directory's entry gives no size, and its clusters are seldom consecutive: it takes one more
//! whenever a new file finds it full. Its next cluster therefore lies near the data of its last
//! entry. A long name that runs on from one cluster into the next settles it.

use anyhow::Result;

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, to_u32};
use crate::recovery::budget::READ_COST;
use crate::recovery::ground::Ground;
use crate::volume::{Entry, Event, Include, Kind, SLOT, Volume, Walk};

/// The largest directory that FAT allows.
const MAX_DIRECTORY_BYTES: u64 = 65_536 * SLOT;

/// How many clusters from each hint on are searched for the next of a directory.
const REACH: u32 = 8192;

/// How many clusters with entries in them are compared before the best of them is taken.
const MAX_COMPARED: usize = 8;

pub struct Traced {
    pub runs: Vec<Run>,
    /// The last cluster has the directory's end marker.
    pub is_complete: bool,
}

/// A cluster that may continue a directory.
#[derive(Clone, Copy)]
struct Sequel {
    cluster: Cluster,
    /// How many long names belong to no entry if it does.
    broken_names: usize,
}

/// True if these bytes start with a slot that ends a directory, in FAT and exFAT alike.
pub fn is_end_marker(slot: &[u8]) -> bool {
    slot.first() == Some(&0)
}

/// Follows a directory from its first cluster. `taken` holds the clusters that directories have
/// already, and gains those of this one.
pub fn trace(ground: &Ground, first: Cluster, taken: &mut ClusterSet) -> Result<Traced> {
    let mut traced = Traced {
        runs: Vec::new(),
        is_complete: false,
    };

    let mut last = first;
    for _ in 0..ground.volume.geometry.clusters_for(MAX_DIRECTORY_BYTES) {
        ground.watch.proceed()?;
        let run = Run::new(last, 1);
        run.append_to(&mut traced.runs);
        taken.insert(run);

        if ends_directory(ground.volume, last) {
            traced.is_complete = true;
            break;
        }
        match next_cluster(ground, last, taken) {
            Some(next) => last = next,
            None => break,
        }
    }
    Ok(traced)
}

/// Every slot after an end marker is one too, so the cluster's last slot tells.
fn ends_directory(volume: &Volume, cluster: Cluster) -> bool {
    let extent = volume.geometry.cluster_extent(cluster);
    let last_slot = extent.skip(extent.len - SLOT);
    volume
        .peek(last_slot)
        .is_ok_and(|slot| is_end_marker(&slot))
}

/// The first cluster that follows on from `last` without breaking a name, or else the one that
/// breaks the fewest.
fn next_cluster(ground: &Ground, last: Cluster, taken: &ClusterSet) -> Option<Cluster> {
    let volume = ground.volume;
    let volume_end = volume.geometry.all_clusters().end();
    let not_live = hints(volume, last)
        .into_iter()
        .map(|hint| Run::between(hint, (hint + REACH).min(volume_end)))
        .flat_map(|window| ground.live.gaps(window))
        .flat_map(Run::clusters);

    let mut compared = Vec::new();
    for cluster in not_live {
        ground.budget.spend(READ_COST);
        if ground.budget.is_exhausted() {
            break;
        }
        if taken.contains(cluster) || !may_continue_directory(volume, cluster) {
            continue;
        }

        let joined = entries_in(volume, &[last, cluster]);
        let broken_names = joined.iter().filter(|entry| is_broken_name(entry)).count();
        // A name at the very end of the cluster is not broken: it runs on into the one after.
        let runs_on = entries_in(volume, &[cluster])
            .last()
            .is_some_and(is_broken_name);
        if broken_names <= usize::from(runs_on) {
            return Some(cluster);
        }

        compared.push(Sequel {
            cluster,
            broken_names,
        });
        if compared.len() == MAX_COMPARED {
            break;
        }
    }

    let best = compared.iter().min_by_key(|sequel| sequel.broken_names)?;
    Some(best.cluster)
}

/// Where to search for the cluster after `last`, the most promising place first.
fn hints(volume: &Volume, last: Cluster) -> Vec<Cluster> {
    let geometry = &volume.geometry;
    let last_child = entries_in(volume, &[last])
        .into_iter()
        .rfind(|entry| entry.has_path() && geometry.has(entry.first_cluster));

    let Some(child) = last_child else {
        return vec![last, Cluster::FIRST];
    };
    let after_child = child.first_cluster + to_u32(geometry.clusters_for(child.size));
    vec![after_child, child.first_cluster, last, Cluster::FIRST]
}

/// True if the cluster holds entries, and no `..` shows it to be the first of a directory.
fn may_continue_directory(volume: &Volume, cluster: Cluster) -> bool {
    if !volume.holds_directory(cluster) {
        return false;
    }
    let start = volume.directory_start(cluster);
    start.is_none_or(|start| start.parent.is_none())
}

/// True for the slots of a long name that no entry follows.
fn is_broken_name(entry: &Entry) -> bool {
    entry.kind == Kind::Stray && !entry.name.is_empty()
}

/// The entries that these clusters would hold as one directory.
fn entries_in(volume: &Volume, clusters: &[Cluster]) -> Vec<Entry> {
    let extents = clusters
        .iter()
        .map(|&cluster| volume.geometry.cluster_extent(cluster))
        .collect();

    let mut entries = Vec::new();
    // Any path will do but the empty one, which would have the slots read as the root's.
    let mut walk = Walk::of_extents(volume, "/?", extents, Include::All);
    while let Some(Event::Entry) = walk.next() {
        entries.push(walk.entry.clone());
    }
    entries
}
