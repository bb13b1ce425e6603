//! Lowers the rating of deleted files whose clusters something else has had since.

use super::signature::{Match, compare};
use anyhow::Result;

use super::evidence::Tail;
use super::{Ground, Rating, Remains, lifetime};

use crate::base::units::Cluster;
use crate::locate::Atlas;

/// How many overlapping files each one is compared with.
const RIVALS: usize = 64;

pub fn against_live(atlas: &Atlas, ground: &Ground, all: &mut [Remains]) -> Result<()> {
    let is_usable = |cluster: Cluster| {
        ground
            .volume
            .read(ground.volume.geometry.cluster_extent(cluster).take(1))
            .is_ok_and(|byte| !byte.is_empty())
    };
    let taken = |remains: &Remains| {
        let set = if remains.recorded || remains.entry.is_dir() {
            &ground.live
        } else {
            &ground.used
        };
        remains.runs.iter().find_map(|&run| set.first_present(run))
    };
    let taken: Vec<_> = all.iter().map(taken).collect();

    for (remains, taken) in all.iter_mut().zip(taken) {
        let owner = taken
            .map(|cluster| atlas.owner(ground.volume, cluster))
            .transpose()?
            .flatten();
        match taken.map(|cluster| (cluster, owner)) {
            Some((cluster, Some(owner))) => {
                let (path, own) = (owner.node.shown(), &remains.entry);
                let same = owner.node.entry.as_ref().is_some_and(|live| {
                    (live.first_cluster, live.size, live.kind, live.modified)
                        == (own.first_cluster, own.size, own.kind, own.modified)
                });
                let moved = if same {
                    ", which it may have been renamed to"
                } else {
                    ""
                };
                remains.lose_to(
                    path,
                    format!("cluster {cluster} now belongs to {path}{moved}"),
                );
            }
            Some((cluster, None)) => remains.doubt(
                Rating::Uncertain,
                format!("cluster {cluster} is marked as used or bad, though no file owns it"),
            ),
            None if remains
                .runs
                .last()
                .is_some_and(|run| !is_usable(run.last())) =>
            {
                remains.doubt(
                    Rating::Uncertain,
                    "its clusters lie past the end of the image",
                )
            }
            None => {}
        }
    }
    Ok(())
}

/// True if there is proof that `a` was written after `b`, given that they share a cluster.
fn came_after(a: &Remains, b: &Remains) -> bool {
    // A directory's entries, or a file's end, would not be there to find if the other had come later.
    let intact_in = |inner: &Remains, outer: &Remains| {
        let end = inner
            .runs
            .last()
            .map(|run| run.last())
            .filter(|_| inner.tail == Tail::Fits);
        inner.entry.is_dir() || end.is_some_and(|end| outer.index_of(end).is_some())
    };
    match (intact_in(a, b), intact_in(b, a)) {
        (true, false) => true,
        (false, true) => false,
        _ => a.tail != Tail::Contradicts && lifetime(&a.entry).0 > lifetime(&b.entry).1,
    }
}

pub fn against_each_other(all: &mut [Remains]) {
    let has_data = |(_, remains): &(usize, &Remains)| {
        !(remains.entry.is_dir() && remains.rating == Rating::Overwritten)
    };
    // Of a guess that nothing confirms, only the first run is held against others.
    let mut claims: Vec<_> = all
        .iter()
        .enumerate()
        .filter(has_data)
        .flat_map(|(index, remains)| {
            remains
                .runs
                .iter()
                .take(
                    if remains.recorded || remains.entry.is_dir() || remains.tail == Tail::Fits {
                        usize::MAX
                    } else {
                        1
                    },
                )
                .map(move |&run| (run, index))
        })
        .collect();
    claims.sort_unstable();
    for (nth, &(run, a)) in claims.iter().enumerate() {
        for &(shared, b) in claims[nth + 1..]
            .iter()
            .take_while(|(other, _)| other.first < run.end())
            .take(RIVALS)
        {
            let is_one_file = all[a].runs == all[b].runs
                && (all[a].entry.size, all[a].entry.modified)
                    == (all[b].entry.size, all[b].entry.modified);
            if a == b || is_one_file {
                continue;
            }
            for (own, other) in [(a, b), (b, a)] {
                let (path, cluster) = (all[other].path.clone(), shared.first);
                if came_after(&all[other], &all[own]) {
                    all[own].lose_to(
                        &path,
                        format!("cluster {cluster} was taken later by {path}, now deleted too"),
                    );
                } else if !came_after(&all[own], &all[other]) && all[own].tail >= all[other].tail {
                    all[own].doubt(
                        Rating::Uncertain,
                        format!("the deleted {path} may have had cluster {cluster} after it"),
                    );
                }
            }
        }
    }
}

/// A directory that no parent lists may be from before a format with another cluster size. FAT's `.` entry rules
/// that out. Without one, most of the files under it must show that they lie where their entries say.
pub fn against_reformatting(ground: &Ground, all: &mut [Remains]) {
    let trees = all.chunk_by_mut(|_, next| !next.entry.slots.is_empty());
    for tree in trees.filter(|tree| {
        tree[0].entry.slots.is_empty() && !ground.volume.geometry.fs_type.has_dot_entries()
    }) {
        let mut files: Vec<_> = tree
            .iter_mut()
            .filter(|remains| !remains.entry.is_dir() && !remains.runs.is_empty())
            .collect();
        let testimony = |remains: &&mut Remains| {
            let signature = compare(
                &remains.entry.name,
                &ground.evidence.head(remains.runs[0].first),
            );
            let has_marked_end = matches!(remains.entry.size % 512, 1..=510);
            match (has_marked_end, remains.tail, signature) {
                (true, Tail::Fits, _)
                | (true, Tail::Silent, Match::Fits)
                | (false, _, Match::Fits) => 1,
                (false, _, Match::Unknown) => 0,
                _ => -1,
            }
        };
        if files.iter().map(testimony).sum::<i64>() <= 0 {
            files.iter_mut().for_each(|remains| {
                remains.doubt(
                    Rating::Uncertain,
                    "nothing shows that the volume had this cluster size when it was written",
                )
            });
        }
    }
}
