//! Rates deleted entries against the volume as it is now.

use anyhow::Result;

use crate::base::units::Cluster;
use crate::locate::Atlas;
use crate::recovery::evidence::Tail;
use crate::recovery::ground::Ground;
use crate::recovery::reason::{Doubt, Loss};
use crate::recovery::remains::Remains;
use crate::volume::{Entry, Node, Volume};

pub fn rate(atlas: &Atlas, ground: &Ground, all: &mut [Remains]) -> Result<()> {
    for remains in all {
        ground.watch.proceed()?;
        if let Some(cluster) = first_taken(ground, remains) {
            match atlas.owner(ground.volume, cluster)? {
                Some(owner) => remains.lose(loss_to(&owner.node, cluster, &remains.entry)),
                None => remains.doubt(Doubt::UsedWithoutOwner { cluster }),
            }
        } else if ends_past_image(ground.volume, remains) {
            remains.doubt(Doubt::PastImageEnd);
        }
    }
    Ok(())
}

/// The first of its clusters that something else has now.
fn first_taken(ground: &Ground, remains: &Remains) -> Option<Cluster> {
    // A chain that survives marks its own clusters as used, so only a live owner counts against it.
    let taken = if remains.has_known_clusters() {
        &ground.live
    } else {
        &ground.used
    };
    remains
        .runs
        .iter()
        .find_map(|&run| taken.first_present(run))
}

fn loss_to(node: &Node, cluster: Cluster, deleted: &Entry) -> Loss {
    let owner = node.shown().to_owned();
    match &node.entry {
        Some(live) if looks_renamed(deleted, live) => Loss::ToNewName { cluster, owner },
        _ => Loss::ToLiveEntry { cluster, owner },
    }
}

/// A rename deletes the old entry, and writes a new one that differs only in its name.
fn looks_renamed(deleted: &Entry, live: &Entry) -> bool {
    live.first_cluster == deleted.first_cluster
        && live.size == deleted.size
        && live.kind == deleted.kind
        && live.modified == deleted.modified
}

fn ends_past_image(volume: &Volume, remains: &Remains) -> bool {
    // An end that fits has been read.
    if remains.tail == Tail::Fits {
        return false;
    }

    let Some(last_run) = remains.runs.last() else {
        return false;
    };
    let first_byte = volume.geometry.cluster_extent(last_run.last()).take(1);
    volume.peek(first_byte).unwrap_or_default().is_empty()
}
