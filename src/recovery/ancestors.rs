//! Climbs from a directory that no parent lists to the top of its tree.

use crate::base::units::Cluster;
use crate::volume::{Link, Volume};

/// `..` entries can form a loop. This is as deep as a walk goes.
const MAX_LEVELS: usize = 2048;

/// The highest freed directory that `..` entries lead to from the one that starts in `cluster`,
/// or else that cluster. Starting from the top brings in the most files as evidence.
pub fn topmost(volume: &Volume, cluster: Cluster) -> Cluster {
    let mut top = cluster;
    for _ in 1..MAX_LEVELS {
        match freed_parent(volume, top) {
            Some(parent) => top = parent,
            None => break,
        }
    }
    top
}

/// The cluster that a directory's `..` names, if it is free and still starts a directory.
fn freed_parent(volume: &Volume, directory: Cluster) -> Option<Cluster> {
    let parent = volume.directory_start(directory)?.parent?;
    volume.directory_start(parent)?;

    match volume.table().link(parent) {
        Ok(Some(Link::Free)) => Some(parent),
        _ => None,
    }
}
