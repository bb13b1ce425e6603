//! Windows zeroes the high word of a deleted FAT32 entry, which leaves candidates 65,536 clusters apart.

use super::Ground;
use super::evidence::Tail;
use super::signature::{Match, compare};
use crate::base::units::{Cluster, Run, is_zero, to_u32};
use crate::volume::{Entry, FsType, Life};

const STRIDE: u32 = 1 << 16;
/// How far the best candidate must lead to be taken as sure.
const MARGIN: i32 = 3;

pub struct Start {
    pub cluster: Cluster,
    /// Another candidate that is nearly as good.
    pub rival: Option<Cluster>,
}

/// The stored cluster first.
pub fn candidates(ground: &Ground, entry: &Entry) -> impl Iterator<Item = Cluster> + use<> {
    let (geometry, stored) = (&ground.volume.geometry, entry.first_cluster.0);
    let may_be_cut =
        geometry.fs_type == FsType::Fat32 && stored < STRIDE && entry.life == Life::Deleted;
    let (all, end) = (
        geometry.all_clusters(),
        if may_be_cut {
            geometry.all_clusters().end().0
        } else {
            stored.saturating_add(1)
        },
    );
    (stored..end)
        .step_by(STRIDE as usize)
        .map(Cluster)
        .filter(move |&cluster| all.contains(cluster))
}

/// `neighbour` is a cluster that was allocated at about the same time. `words_kept` says that other deleted
/// entries of the volume still have their high word.
pub fn choose(
    ground: &Ground,
    entry: &Entry,
    neighbour: Option<Cluster>,
    words_kept: bool,
) -> Option<Start> {
    let (stored, mut scored) = (entry.first_cluster, Vec::new());
    if candidates(ground, entry).nth(1).is_none() {
        return candidates(ground, entry).next().map(|cluster| Start {
            cluster,
            rival: None,
        });
    }
    for cluster in candidates(ground, entry) {
        let prior = if cluster == stored && words_kept {
            MARGIN
        } else {
            0
        };
        let near = if neighbour.is_some_and(|other| other.0.abs_diff(cluster.0) < STRIDE / 2) {
            MARGIN
        } else {
            0
        };
        match content_score(ground, entry, cluster) {
            Some(score) if cluster == stored && score >= 9 => {
                return Some(Start {
                    cluster,
                    rival: None,
                });
            }
            Some(score) => scored.push((score + prior + near, cluster, true)),
            None if cluster == stored => scored.push((prior + near.min(1), cluster, false)),
            None => {}
        }
        if !ground.evidence.spend(1) {
            break;
        }
    }
    scored.sort_by_key(|&(score, cluster, _)| (-score, cluster));
    let &(best, cluster, _) = scored.first()?;
    let rival = scored
        .get(1)
        .filter(|&&(score, _, has_data)| (has_data || best <= 1) && best - score < MARGIN);
    Some(Start {
        cluster,
        rival: rival.map(|&(_, cluster, _)| cluster),
    })
}

/// `None` for a cluster that is in use or blank.
fn content_score(ground: &Ground, entry: &Entry, cluster: Cluster) -> Option<i32> {
    let mut head = (!ground.used.contains(cluster))
        .then(|| ground.evidence.head(cluster))
        .filter(|head| !is_zero(head))?;
    let is_directory = ground.volume.format.looks_like_directory(&head);
    head.truncate(crate::base::units::to_usize(entry.size));
    let whole = Run::new(
        cluster,
        to_u32(ground.volume.geometry.clusters_for(entry.size)),
    );
    let by_signature = match compare(&entry.name, &head) {
        _ if is_directory => -6,
        Match::Fits => 4,
        Match::Unknown => 0,
        Match::Lacks => -1,
        Match::Other(_) => -6,
    };
    let by_tail = match ground.evidence.tail(entry, &[whole]) {
        Tail::Fits => 4,
        Tail::Silent => 0,
        Tail::Contradicts => -2,
    };
    Some(2 + by_signature + by_tail)
}
