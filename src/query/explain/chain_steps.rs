//! The steps along a chain, and the one that sums it up.

use anyhow::Result;

use crate::base::units::Cluster;
use crate::base::words::{counted, some_of};
use crate::layout::lesson::Step;
use crate::layout::section::Section;
use crate::volume::{Chain, Entry, Node, Volume};

/// Jumps between fragments that are worked out in full, besides the first link and the last.
const JUMPS_SHOWN: usize = 2;
/// Bytes of the file's data that are shown.
const DATA_SHOWN: u64 = 64;
/// Fragments that the summary names.
const RUNS_NAMED: usize = 8;

pub fn along(volume: &Volume, node: &Node, chain: &Chain) -> Result<Vec<Step>> {
    let (Some(first_run), Some(last)) = (chain.runs.first(), chain.last()) else {
        return Ok(Vec::new());
    };
    let first = first_run.first;

    let mut steps = Vec::new();
    if let Some(entry) = &node.entry
        && !entry.is_dir()
    {
        steps.push(data_step(volume, entry, first)?);
    }
    if chain.unlinked {
        steps.push(consecutive_step(volume, last));
        return Ok(steps);
    }

    let second = chain.runs.iter().flat_map(|run| run.clusters()).nth(1);
    let title = format!("Look cluster {first} up in the FAT");
    steps.push(link_step(volume, title, first, second)?);

    let jumps = chain
        .runs
        .windows(2)
        .map(|pair| (pair[0].last(), pair[1].first));
    for (from, to) in jumps.filter(|&(from, _)| from != first).take(JUMPS_SHOWN) {
        let title = format!("Follow the chain to cluster {from}, where it jumps");
        steps.push(link_step(volume, title, from, Some(to))?);
    }

    if last != first {
        let title = format!("Follow the chain to its last cluster, {last}");
        steps.push(link_step(volume, title, last, None)?);
    }
    Ok(steps)
}

fn data_step(volume: &Volume, entry: &Entry, first: Cluster) -> Result<Step> {
    let mut step = Step::new(format!("Read the first cluster, {first:#}"));
    volume.explain_cluster(&mut step, first);

    let shown = volume
        .geometry
        .cluster_extent(first)
        .take(entry.size.min(DATA_SHOWN));
    step.bytes(Section::new(shown.start, volume.read(shown)?, Vec::new()));
    Ok(step)
}

fn consecutive_step(volume: &Volume, last: Cluster) -> Step {
    let mut step = Step::new("Go on to the last cluster without the FAT");
    step.text(format!(
        "The entry says that the clusters are consecutive, so the last is {last:#}."
    ));
    volume.explain_cluster(&mut step, last);
    step
}

/// `to` is `None` where the chain ends.
fn link_step(volume: &Volume, title: String, from: Cluster, to: Option<Cluster>) -> Result<Step> {
    let mut step = Step::new(title);
    volume.explain_link(&mut step, from)?;
    if let Some(to) = to {
        volume.explain_cluster(&mut step, to);
    }
    Ok(step)
}

/// Where the file ends in its last cluster is worked out only for a chain that `is_sound`.
pub fn summary(volume: &Volume, node: &Node, chain: &Chain, is_sound: bool) -> Step {
    let mut step = Step::new("Put it together");
    if chain.runs.is_empty() {
        step.text(format!("{} has no clusters.", node.shown()));
    } else {
        let clusters = counted(chain.clusters(), "cluster");
        let fragments = counted(chain.runs.len() as u64, "fragment");
        let runs = some_of(&chain.runs, RUNS_NAMED);
        step.text(format!("The chain has {clusters} in {fragments}: {runs}."));
    }

    let size = node.entry.as_ref().map_or(0, |entry| entry.size);
    if size == 0 {
        return step;
    }

    let cluster_size = volume.geometry.cluster_size();
    let needed = volume.geometry.clusters_for(size);
    step.formula(
        "Clusters",
        "FileSize / ClusterSize, rounded up",
        format!("{size} / {cluster_size}"),
        needed,
    );

    if is_sound {
        let full_clusters = needed - 1;
        let in_last = size - full_clusters * cluster_size;
        let slack = cluster_size - in_last;
        step.formula(
            "InLastCluster",
            "FileSize - (Clusters - 1) * ClusterSize",
            format!("{size} - {full_clusters} * {cluster_size}"),
            format!("{}; the other {slack} are slack", counted(in_last, "byte")),
        );
    }
    step
}
