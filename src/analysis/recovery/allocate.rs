//! Guesses the clusters of deleted files by replaying their allocation: a writer takes the clusters after the
//! first that were free at the time. The files' times suggest which those were, and their ends confirm it.

use anyhow::Result;

use super::evidence::Tail;
use super::signature::{Match, compare};
use super::{Ground, Rating, Remains, lifetime, start};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, cluster_count, to_u32, to_usize};
use crate::base::words::counted;
use crate::volume::{Chain, End, Entry, Kind};

/// How many clusters past a file's expected end its real end is looked for.
const SEARCH: u64 = 512;
/// Files up to this many clusters are read through for the ends of others.
const READ_THROUGH: u64 = 1024;

/// The clusters that a FAT copy or the entry itself still gives, and in words which.
pub fn recorded_runs(ground: &Ground, entry: &Entry, first: Cluster) -> Result<Option<(Vec<Run>, String)>> {
    let (volume, mut chain) = (ground.volume, Chain::default());
    let entry = Entry { first_cluster: first, ..entry.clone() };
    for copy in (0..volume.geometry.fat_count).filter(|_| entry.contiguous || !ground.live.contains(first)) {
        volume.table_copy(copy).follow_entry(&entry, None, &mut chain)?;
        if ground.evidence.spend(chain.clusters())
            && chain.end == End::Mark
            && volume.fault_of(&entry, &chain).is_none()
        {
            let source = if chain.unlinked {
                "its entry says that its clusters are consecutive".to_owned()
            } else {
                format!("its chain survives in FAT {}", copy + 1)
            };
            return Ok(Some((chain.runs, source)));
        }
    }
    Ok(None)
}

/// `first` and the clusters after it that are not `blocked`, `count` in all or as many as the volume has.
fn path(ground: &Ground, first: Cluster, count: u64, blocked: &ClusterSet) -> Vec<Run> {
    let (mut runs, mut left, end) =
        (vec![Run::new(first, 1)], count - 1, ground.volume.geometry.all_clusters().end());
    let mut at = first + 1;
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

/// The sets of clusters that a file may have had to go around.
struct Obstacles {
    /// In use now, or held by deleted directories.
    fixed: ClusterSet,
    /// Those, and what deleted files had taken by the time that is being replayed.
    earlier: ClusterSet,
    /// Those, and the starts and likely extents of all deleted files, whatever their times.
    any: ClusterSet,
}

pub fn files(ground: &Ground, all: &mut [Remains]) -> Result<()> {
    let guessed = place_starts(ground, all)?;
    let mut fixed = ground.used.clone();
    all.iter()
        .filter(|remains| remains.entry.is_dir())
        .flat_map(|remains| &remains.runs)
        .for_each(|&run| fixed.insert(run));
    let mut obstacles = Obstacles { earlier: fixed.clone(), any: fixed.clone(), fixed };
    all.iter().flat_map(|remains| &remains.runs).for_each(|&run| obstacles.any.insert(run));
    let needed = |remains: &Remains| ground.volume.geometry.clusters_for(remains.entry.size);
    let whole = |remains: &Remains| Run::new(remains.runs[0].first, to_u32(needed(remains)));
    let is_clear = |run: Run| {
        ground.evidence.spend(u64::from(run.count) / 16)
            && obstacles.any.first_present(Run::between(run.first + 1, run.end())).is_none()
    };
    let mut order: Vec<_> = guessed
        .iter()
        .map(|&index| {
            (lifetime(&all[index].entry).1, !is_clear(whole(&all[index])), all[index].runs[0].first, index)
        })
        .collect();
    order.sort_unstable();
    order.iter().filter(|each| !each.1).for_each(|each| obstacles.any.insert(whole(&all[each.3])));
    let mut births: Vec<_> = all
        .iter()
        .flat_map(|remains| remains.runs.iter().map(|&run| (lifetime(&remains.entry).0, run)))
        .collect();
    births.sort_unstable_by(|a, b| b.cmp(a));
    for (written, hindered, _, index) in order {
        while let Some((_, run)) = births.pop_if(|(born, _)| *born <= written) {
            obstacles.earlier.insert(run);
        }
        let remains = &mut all[index];
        guess(ground, remains, needed(remains), &obstacles, hindered);
        for &run in
            remains.runs.iter().filter(|_| remains.tail != Tail::Contradicts && ground.evidence.spend(1))
        {
            obstacles.earlier.insert(run);
            obstacles.any.insert(run);
        }
    }
    Ok(())
}

/// Gives each file its first cluster, or all if they are on record. Returns the files whose rest is to be guessed.
fn place_starts(ground: &Ground, all: &mut [Remains]) -> Result<Vec<usize>> {
    let words_kept =
        all.iter().any(|remains| !remains.entry.is_live() && remains.entry.first_cluster.0 > 0xFFFF);
    let mut guessed = Vec::new();
    for (index, remains) in all.iter_mut().enumerate().filter(|(_, remains)| !remains.entry.is_dir()) {
        let entry = remains.entry.clone();
        if entry.size == 0 || entry.kind != Kind::File {
            remains.reason = "it holds no data".to_owned();
            continue;
        }
        let Some(start) = start::choose(ground, &entry, neighbour(ground, &entry), words_kept) else {
            remains.doubt(
                Rating::Uncertain,
                format!("its first cluster, {}, is not one of this volume", entry.first_cluster),
            );
            continue;
        };
        if let Some(rival) = start.rival {
            remains.doubt(
                Rating::Uncertain,
                format!(
                    "the high word of its first cluster is gone: {} is the best guess, {rival} the next",
                    start.cluster
                ),
            );
        }
        let mut head = ground.evidence.head(start.cluster);
        let holds_directory = ground.volume.directory_start(start.cluster).is_some();
        head.truncate(to_usize(entry.size));
        match compare(&entry.name, &head) {
            _ if holds_directory => {
                remains.doubt(Rating::Uncertain, "its first cluster now holds a directory")
            }
            Match::Other(kind) => {
                remains.doubt(Rating::Uncertain, format!("its first bytes are those of a .{kind} file"))
            }
            _ if crate::base::units::is_zero(&head) => {
                remains.doubt(Rating::Uncertain, "its first sector is blank: it may have been erased")
            }
            _ => {}
        }
        if let Some((runs, source)) = recorded_runs(ground, &entry, start.cluster)? {
            (remains.tail, remains.recorded) = (ground.evidence.tail(&entry, &runs), true);
            remains.runs = runs;
            remains.support(source);
        } else {
            remains.runs.push(Run::new(start.cluster, 1));
            guessed.push(index);
        }
    }
    Ok(guessed)
}

/// The first cluster of the nearest live entry in the same cluster of the directory, or else that cluster.
fn neighbour(ground: &Ground, entry: &Entry) -> Option<Cluster> {
    use crate::volume::{Event, Include, Walk};
    start::candidates(ground, entry).nth(1)?;
    let geometry = &ground.volume.geometry;
    let holder = geometry.cluster_at(entry.offset)?;
    let around = crate::base::units::Extent::between(entry.offset.back(512), entry.offset + 512)
        .overlap(geometry.cluster_extent(holder))?;
    let (mut walk, mut nearest) = (Walk::of_extents(ground.volume, "/?", vec![around], Include::Live), None);
    while let Some(Event::Entry) = walk.next() {
        if walk.entry.has_path() && geometry.has(walk.entry.first_cluster) {
            let candidate = (walk.entry.offset.0.abs_diff(entry.offset.0), walk.entry.first_cluster);
            nearest = Some(nearest.map_or(candidate, |known| candidate.min(known)));
        }
    }
    nearest
        .map(|(_, cluster)| cluster)
        .or(Some(holder).filter(|&holder| Some(holder) != geometry.root_cluster()))
}

impl Remains {
    /// Says why it is likely, unless it is in doubt already.
    fn support(&mut self, reason: String) {
        if self.tail == Tail::Contradicts {
            self.doubt(
                Rating::Uncertain,
                "its data does not end where its size says: it was moved about or written over",
            );
        } else if self.rating == Rating::Likely {
            self.reason = if self.tail == Tail::Fits {
                reason + ", and its data ends where its size says"
            } else {
                reason
            };
        }
    }
}

fn guess(ground: &Ground, remains: &mut Remains, count: u64, obstacles: &Obstacles, hindered: bool) {
    let (entry, first, evidence) = (remains.entry.clone(), remains.runs[0].first, &ground.evidence);
    let nothing = ClusterSet::default();
    let sets = [
        Some(&obstacles.earlier),
        hindered.then_some(&obstacles.any),
        Some(&obstacles.fixed),
        Some(&ground.used),
        Some(&nothing),
    ];
    let mut guesses: Vec<Vec<Run>> = Vec::new();
    for runs in sets
        .into_iter()
        .flatten()
        .skip(if ground.used.contains(first) { 3 } else { 0 })
        .map(|set| path(ground, first, count, set))
    {
        if !guesses.contains(&runs) {
            guesses.push(runs);
        }
    }
    if ground.used.contains(first) {
        guesses.drain(..guesses.len() - 1);
    }
    let judged = guesses.iter().map(|runs| {
        (if cluster_count(runs) < count { Tail::Contradicts } else { evidence.tail(&entry, runs) }, runs)
    });
    let Some((tail, runs)) = judged.min_by_key(|(tail, _)| *tail) else { return };
    (remains.tail, remains.runs) = (tail, runs.clone());
    let fragments = counted(runs.len() as u64, "fragment");
    if !evidence.spend(0) {
        return remains
            .doubt(Rating::Uncertain, "the volume has too many deleted clusters to weigh them all");
    } else if cluster_count(runs) < count {
        return remains.doubt(Rating::Uncertain, "the volume ends before enough free clusters are found");
    }
    let inner_end = || {
        count <= READ_THROUGH
            && evidence.starts_dense(first)
            && runs
                .iter()
                .flat_map(|run| run.clusters())
                .take(to_usize(count - 1))
                .any(|cluster| evidence.holds_an_end(cluster))
    };
    match tail {
        Tail::Contradicts
            if count > 1
                && !ground.used.contains(first)
                && let Some(runs) = by_its_end(ground, &entry, first, count, &obstacles.earlier) =>
        {
            remains.runs = runs;
            remains.doubt(
                Rating::Uncertain,
                "it went around clusters that no entry accounts for; its end was found by its size",
            );
        }
        Tail::Silent if guesses.len() > 1 => remains.doubt(
            Rating::Uncertain,
            format!("other files lie in its way, and nothing confirms this guess of {fragments}"),
        ),
        Tail::Silent if inner_end() => {
            remains.doubt(Rating::Uncertain, "another file seems to end inside it")
        }
        Tail::Fits if runs.len() > 1 && inner_end() => {
            remains.doubt(Rating::Uncertain, "another file seems to end inside it")
        }
        _ if runs.len() > 1 => remains.support(format!("it lies in {fragments} around other files")),
        _ => remains.support(format!(
            "its {} free",
            if count == 1 { "cluster is" } else { "clusters are consecutive and" }
        )),
    }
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
    let reach = (count <= READ_THROUGH).then(|| path(ground, first, count + SEARCH, blocked))?;
    let mut clusters: Vec<_> = reach.iter().flat_map(|run| run.clusters()).collect();
    let fits =
        |&last: &Cluster| ground.evidence.tail(entry, &[Run::new(first, 1), Run::new(last, 1)]) == Tail::Fits;
    let mut excess = 1 + clusters.iter().skip(to_usize(count)).position(fits)?;
    clusters.truncate(to_usize(count) + excess);
    while excess > 0 {
        let ends: Vec<_> =
            (1..clusters.len() - 1).filter(|&at| ground.evidence.holds_an_end(clusters[at])).collect();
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
    clusters.into_iter().for_each(|cluster| Run::new(cluster, 1).append_to(&mut runs));
    Some(runs)
}
