//! Guesses the clusters of deleted files by replaying their allocation: a writer takes the clusters after the
//! first that were free at the time. The files' times suggest which those were, and their ends confirm it.

use std::collections::HashMap;

use super::evidence::Tail;
use super::{Ground, Rating, Remains, lifetime};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, cluster_count, is_zero, to_u32, to_usize};
use crate::base::words::counted;
use crate::volume::Entry;

/// How many clusters past a file's expected end its real end is looked for.
const SEARCH: u64 = 512;
/// Files up to this many clusters are read through for the ends of others.
const READ_THROUGH: u64 = 1024;

/// `prefix` and the clusters after it that are not `blocked`, `count` in all or as many as the volume has.
fn path(ground: &Ground, prefix: Run, count: u64, blocked: &ClusterSet) -> Vec<Run> {
    let (mut runs, mut left, end) = (
        vec![prefix],
        count - u64::from(prefix.count),
        ground.volume.geometry.all_clusters().end(),
    );
    let mut at = prefix.end();
    while left > 0 && at < end && ground.evidence.spend(1 + left / 16) {
        let window = Run::new(at, to_u32(left).max(64).min(end - at));
        for gap in blocked.gaps(window) {
            let run = Run::new(gap.first, gap.count.min(to_u32(left)));
            left -= u64::from(run.count);
            run.append_to(&mut runs);
        }
        at = window.end();
    }
    runs
}

/// The sets of clusters that a file may have had to go around, each holding the one before.
struct Obstacles {
    /// In use now, or held by deleted directories and recorded chains.
    fixed: ClusterSet,
    /// Also deleted files in one piece whose end confirms them.
    confirmed: ClusterSet,
    /// Also every file's first cluster, what earlier files took, and the first run of those yet to be created.
    replayed: ClusterSet,
    /// The first runs of all files, whatever their times.
    first_runs: ClusterSet,
    /// The clusters at which some file or directory starts.
    starts: ClusterSet,
    /// No file on the volume is known to have gone around another.
    unfragmented: bool,
}

struct File {
    index: usize,
    count: u64,
    /// From its first cluster up to the next that is known to be another's.
    first_run: Run,
    /// A later file has its first cluster, so it tells nothing of where others lie.
    replaced: bool,
}

/// `guessed` are the files of which only the first cluster is known.
pub fn replay(ground: &Ground, all: &mut [Remains], guessed: &[usize]) {
    let (mut fixed, mut starts, mut latest) =
        (ground.used.clone(), ground.starts.clone(), HashMap::new());
    for (remains, first) in all
        .iter()
        .filter_map(|remains| Some((remains, remains.runs.first()?.first)))
    {
        remains
            .runs
            .iter()
            .filter(|_| remains.recorded || remains.entry.is_dir())
            .for_each(|&run| fixed.insert(run));
        starts.insert(Run::new(first, 1));
        let written = latest.entry(first).or_insert(0);
        *written = lifetime(&remains.entry).0.max(*written);
    }
    let measure = |&index: &usize| {
        let (entry, first, geometry) = (
            &all[index].entry,
            all[index].runs[0].first,
            &ground.volume.geometry,
        );
        let count = geometry.clusters_for(entry.size);
        let most = if ground.evidence.spend(count / 16) {
            to_u32(count)
        } else {
            1
        };
        let rest = Run::between(first + 1, (first + most).min(geometry.all_clusters().end()));
        let end = [&fixed, &starts]
            .into_iter()
            .filter_map(|set| set.first_present(rest))
            .min()
            .unwrap_or(rest.end());
        File {
            index,
            count,
            first_run: Run::between(first, end),
            replaced: fixed.contains(first) || latest[&first] > lifetime(entry).1,
        }
    };
    let mut files: Vec<_> = guessed.iter().map(measure).collect();
    let is_whole = |file: &File| u64::from(file.first_run.count) == file.count;
    let unfragmented = !ground.fragmented && files.iter().all(is_whole);
    let mut obstacles = Obstacles {
        confirmed: fixed.clone(),
        replayed: fixed.clone(),
        first_runs: fixed.clone(),
        fixed,
        starts,
        unfragmented,
    };
    let mut births = Vec::new();
    for file in files.iter().filter(|file| !file.replaced) {
        let remains = &mut all[file.index];
        remains.tail = if is_whole(file) {
            ground.evidence.tail(&remains.entry, &[file.first_run])
        } else {
            Tail::Contradicts
        };
        obstacles.first_runs.insert(file.first_run);
        obstacles.replayed.insert(file.first_run);
        if remains.tail == Tail::Fits {
            obstacles.confirmed.insert(file.first_run);
        } else {
            births.push((
                lifetime(&remains.entry).0,
                Run::between(file.first_run.first + 1, file.first_run.end()),
            ));
        }
    }
    births.sort_unstable_by(|a, b| b.cmp(a));
    files.sort_by_key(|file| {
        (
            lifetime(&all[file.index].entry).1,
            all[file.index].tail,
            file.first_run,
        )
    });
    for file in files {
        let remains = &mut all[file.index];
        while let Some((_, run)) = births.pop_if(|(born, _)| *born <= lifetime(&remains.entry).1) {
            obstacles.replayed.remove(run);
        }
        guess(ground, remains, &file, &obstacles);
        remains
            .runs
            .iter()
            .filter(|_| !file.replaced)
            .for_each(|&run| obstacles.replayed.insert(run));
    }
}

fn guess(ground: &Ground, remains: &mut Remains, file: &File, obstacles: &Obstacles) {
    let (entry, first, count, evidence) = (
        remains.entry.clone(),
        file.first_run.first,
        file.count,
        &ground.evidence,
    );
    let (start, nothing) = (Run::new(first, 1), ClusterSet::default());
    // With each way to go, whether a fitting end proves it: it does if only clusters that are surely not the
    // file's were left out.
    let ways = [
        (start, &obstacles.replayed, false),
        (file.first_run, &obstacles.first_runs, false),
        (start, &obstacles.confirmed, true),
        (start, &obstacles.fixed, true),
        (start, &ground.used, true),
        (start, &nothing, true),
    ];
    let skipped = if file.replaced {
        5
    } else if remains.tail == Tail::Fits {
        3
    } else {
        0
    };
    let judged = ways
        .into_iter()
        .skip(skipped)
        .map(|(prefix, blocked, provable)| {
            let runs = path(ground, prefix, count, blocked);
            let tail = if cluster_count(&runs) < count {
                Tail::Contradicts
            } else {
                evidence.tail(&entry, &runs)
            };
            (tail, !(provable && tail == Tail::Fits), runs)
        });
    let mut best: Option<(Tail, bool, Vec<Run>)> = None;
    for way in judged {
        best = best
            .filter(|known| (known.0, known.1) <= (way.0, way.1))
            .or(Some(way));
        if best.as_ref().is_some_and(|known| !known.1) {
            break;
        }
    }
    let Some((tail, unproven, runs)) = best else {
        return;
    };
    (remains.tail, remains.runs) = (tail, runs.clone());
    let (fragments, after) = (counted(runs.len() as u64, "fragment"), runs[0].end());
    let is_snug = || {
        count == 1
            || obstacles.unfragmented
            || obstacles.starts.contains(after)
            || is_zero(&evidence.head(after))
    };
    let is_alone = runs == [file.first_run];
    let doubt = match tail {
        _ if !evidence.spend(0) => "the volume has too many deleted clusters to weigh them all".to_owned(),
        _ if cluster_count(&runs) < count => {
            "the volume ends before enough free clusters are found".to_owned()
        }
        _ if !unproven && runs.len() > 1 => {
            return remains.support(format!("it lies in {fragments} around other files"));
        }
        _ if !unproven || (tail == Tail::Silent && is_alone && is_snug()) => {
            return remains.support(format!(
                "its {} free",
                if count == 1 { "cluster is" } else { "clusters are consecutive and" }
            ));
        }
        Tail::Contradicts | Tail::Silent
            if !file.replaced
                && (tail == Tail::Contradicts || !is_alone)
                && let Some(runs) = by_its_end(ground, &entry, first, count, &obstacles.replayed) =>
        {
            remains.runs = runs;
            "it went around clusters that no entry accounts for; its end was found by its size".to_owned()
        }
        Tail::Contradicts => return remains.support(String::new()),
        Tail::Fits => {
            format!("its end is found, but other deleted files compete for the clusters of its {fragments}")
        }
        Tail::Silent if is_alone => {
            "its clusters are free, but files here are fragmented and nothing confirms where it ends"
                .to_owned()
        }
        Tail::Silent => format!("other files lie in its way, and nothing confirms this guess of {fragments}"),
    };
    remains.doubt(Rating::Uncertain, doubt);
}

/// Looks further on for a cluster that ends as this file must, and leaves out as many as are then too many:
/// those up to where another file seems to end.
fn by_its_end(
    ground: &Ground,
    entry: &Entry,
    first: Cluster,
    count: u64,
    blocked: &ClusterSet,
) -> Option<Vec<Run>> {
    let reach = (count > 1 && count <= READ_THROUGH && !entry.size.is_multiple_of(512))
        .then(|| path(ground, Run::new(first, 1), count + SEARCH, blocked))?;
    let mut clusters: Vec<_> = reach.iter().flat_map(|run| run.clusters()).collect();
    let fits = |&last: &Cluster| {
        ground
            .evidence
            .tail(entry, &[Run::new(first, 1), Run::new(last, 1)])
            == Tail::Fits
    };
    let mut excess = 1 + clusters.iter().skip(to_usize(count)).position(fits)?;
    clusters.truncate(to_usize(count) + excess);
    while excess > 0 {
        let ends: Vec<_> = (1..clusters.len() - 1)
            .filter(|&at| ground.evidence.holds_an_end(clusters[at]))
            .collect();
        let (first_end, last_end) = (
            ends.first().copied().unwrap_or(clusters.len() - 2),
            ends.last().copied().unwrap_or(clusters.len() - 2),
        );
        let from = if last_end - first_end < excess {
            (last_end + 1).saturating_sub(excess).max(1)
        } else {
            last_end
        };
        excess -= clusters.drain(from..=last_end).count();
    }
    let mut runs = Vec::new();
    clusters
        .into_iter()
        .for_each(|cluster| Run::new(cluster, 1).append_to(&mut runs));
    Some(runs)
}
