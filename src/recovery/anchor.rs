//! What is known of each deleted file by itself: its first cluster, and its whole chain if that is on record.

use anyhow::Result;

use super::signature::{Match, compare};
use super::{Ground, Rating, Remains, start};
use crate::base::units::{Cluster, Extent, Run, is_zero, to_usize};
use crate::volume::{Chain, End, Entry, Event, Include, Kind, Walk};

/// The clusters that a FAT copy or the entry itself still gives, and in words which.
pub fn recorded_runs(
    ground: &Ground,
    entry: &Entry,
    first: Cluster,
) -> Result<Option<(Vec<Run>, String)>> {
    let (volume, mut chain) = (ground.volume, Chain::default());
    let entry = Entry {
        first_cluster: first,
        ..entry.clone()
    };
    for copy in (0..volume.geometry.fat_count)
        .filter(|_| (entry.contiguous || !ground.live.contains(first)) && ground.evidence.spend(0))
    {
        volume
            .table_copy(copy)
            .follow_entry(&entry, None, &mut chain)?;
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

/// Gives each file its first cluster, or all if they are on record. Returns the files whose rest is to be guessed.
pub fn place_starts(ground: &Ground, all: &mut [Remains]) -> Result<Vec<usize>> {
    let words_kept = all
        .iter()
        .any(|remains| !remains.entry.is_live() && remains.entry.first_cluster.0 > 0xFFFF);
    let mut guessed = Vec::new();
    for (index, remains) in all
        .iter_mut()
        .enumerate()
        .filter(|(_, remains)| !remains.entry.is_dir())
    {
        let entry = remains.entry.clone();
        if entry.size == 0 || entry.kind != Kind::File {
            remains.reason = "it holds no data".to_owned();
            continue;
        }
        let Some(start) = start::choose(ground, &entry, neighbour(ground, &entry), words_kept)
        else {
            remains.doubt(
                Rating::Uncertain,
                format!(
                    "its first cluster, {}, is not one of this volume",
                    entry.first_cluster
                ),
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
            Match::Other(kind) => remains.doubt(
                Rating::Uncertain,
                format!("its first bytes are those of a .{kind} file"),
            ),
            _ if is_zero(&head) => remains.doubt(
                Rating::Uncertain,
                "its first sector is blank: it may have been erased",
            ),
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
    start::candidates(ground, entry).nth(1)?;
    let geometry = &ground.volume.geometry;
    let holder = geometry.cluster_at(entry.offset)?;
    let around = Extent::between(entry.offset.back(512), entry.offset + 512)
        .overlap(geometry.cluster_extent(holder))?;
    let (mut walk, mut nearest) = (
        Walk::of_extents(ground.volume, "/?", vec![around], Include::Live),
        None,
    );
    while let Some(Event::Entry) = walk.next() {
        if walk.entry.has_path() && geometry.has(walk.entry.first_cluster) {
            let candidate = (
                walk.entry.offset.0.abs_diff(entry.offset.0),
                walk.entry.first_cluster,
            );
            nearest = Some(nearest.map_or(candidate, |known| candidate.min(known)));
        }
    }
    nearest
        .map(|(_, cluster)| cluster)
        .or(Some(holder).filter(|&holder| Some(holder) != geometry.root_cluster()))
}
