//! The worked example for one file: every step from sector 0 to the end of its chain.

use anyhow::Result;

use crate::base::finding::Finding;
use crate::base::units::{Cluster, Run};
use crate::base::words::{counted, hex_and_decimal, some_of};
use crate::disk::Disk;
use crate::layout::lesson::Step;
use crate::layout::section::Section;
use crate::locate::annotate::entry_sections;
use crate::volume::{Chain, Entry, Node, Root, SLOT, Trail, Volume};

/// Jumps between fragments that are worked out in full, besides the first link and the last.
const JUMPS_SHOWN: usize = 2;
const DATA_SHOWN: u64 = 64;

pub struct Lesson {
    pub steps: Vec<Step>,
    /// Why a driver would not reach the end of the file.
    pub fault: Option<Finding>,
}

pub fn explain(disk: &Disk, volume: &Volume, trail: &Trail) -> Result<Lesson> {
    let mut steps = match disk.partition_of(volume) {
        Some(partition) => disk.table.explain(&disk.image, partition)?,
        None => vec![without_table(disk, volume)],
    };
    steps.extend(volume.format.explain_boot(volume)?);
    steps.push(root_step(volume));
    let nodes: Vec<_> = trail.parents.iter().chain([&trail.node]).collect();
    for pair in nodes.windows(2) {
        if let Some(entry) = &pair[1].entry {
            steps.extend(entry_steps(volume, pair[0], entry)?);
        }
    }
    let chain = volume.chain_of_node(&trail.node)?.unwrap_or_default();
    let fault = match &trail.node.entry {
        Some(entry) => volume.fault_of(entry, &chain),
        None => volume.break_in(&chain, volume.geometry.start),
    };
    steps.extend(chain_steps(volume, &trail.node, &chain)?);
    let fault = fault.or(volume.missing_data(&trail.node, &chain)?);
    steps.push(closing_step(volume, &trail.node, &chain, fault.as_ref()));
    Ok(Lesson {
        steps,
        fault: fault.map(|fault| fault.of_path(&trail.node.path)),
    })
}

fn without_table(disk: &Disk, volume: &Volume) -> Step {
    let mut step = Step::new("Find the volume");
    step.text(match disk.selection.offset {
        Some(offset) => format!("The volume is taken to start at byte {offset:#}, as asked."),
        None => "There is no partition table: the volume starts at sector 0.".to_owned(),
    });
    let first = format!("{:#}", volume.lba(volume.geometry.start));
    step.formula("PartitionFirstSector", &first, &first, &first);
    step
}

fn root_step(volume: &Volume) -> Step {
    let mut step = Step::new("Find the root directory");
    match volume.geometry.root {
        Root::Fixed(extent) => {
            let (entries, lba) = (
                counted(extent.len / SLOT, "entry"),
                volume.lba(extent.start),
            );
            step.text(format!(
                "It is not in a cluster: it has room for {entries} at LBA {lba:#}, after the FATs."
            ));
        }
        Root::Chain(first) => {
            step.text(format!(
                "It is a chain of clusters like any directory. The boot sector gives its first: {first:#}."
            ));
            volume.explain_cluster(&mut step, first);
        }
    }
    step
}

fn entry_steps(volume: &Volume, directory: &Node, entry: &Entry) -> Result<Vec<Step>> {
    let mut step = Step::new(format!("Find \"{}\" in {}", entry.name, directory.shown()));
    let (geometry, slots) = (&volume.geometry, volume.slot_bytes(entry)?);
    if let (Some(chain), Some(holder)) = (
        volume.chain_of_node(directory)?,
        geometry.cluster_at(entry.offset),
    ) {
        let before = chain
            .runs
            .iter()
            .flat_map(|run| run.clusters())
            .take_while(|&cluster| cluster != holder);
        if let (count, Some(previous)) = before.fold((0u64, None), |(count, _), cluster| {
            (count + 1, Some(cluster))
        }) {
            let passed = counted(count, "cluster");
            step.text(format!(
                "It is not in the directory's first {passed}. Cluster {previous} leads on to {holder}:"
            ));
            if !chain.unlinked {
                volume.explain_link(&mut step, previous)?;
            }
            volume.explain_cluster(&mut step, holder);
        }
    }
    let within = hex_and_decimal(entry.offset.0 % volume.disk_sector_size);
    step.text(format!(
        "Its entry is at byte {within} of LBA {:#}.",
        volume.lba(entry.offset)
    ));
    for section in entry_sections(volume, entry)? {
        step.bytes(section.without_times());
    }
    volume.format.explain_start(entry, &slots, &mut step);
    if entry.is_dir() && geometry.has(entry.first_cluster) {
        volume.explain_cluster(&mut step, entry.first_cluster);
    }
    Ok([step]
        .into_iter()
        .chain(volume.format.explain_name(entry, &slots))
        .collect())
}

fn chain_steps(volume: &Volume, node: &Node, chain: &Chain) -> Result<Vec<Step>> {
    let (Some(first), Some(last)) = (chain.runs.first().map(|run| run.first), chain.last()) else {
        return Ok(Vec::new());
    };
    let mut steps = Vec::new();
    if let Some(entry) = node.entry.as_ref().filter(|entry| !entry.is_dir()) {
        let mut step = Step::new(format!("Read the first cluster, {first:#}"));
        volume.explain_cluster(&mut step, first);
        let start = volume
            .geometry
            .cluster_extent(first)
            .take(entry.size.min(DATA_SHOWN));
        step.bytes(Section::new(start.start, volume.read(start)?, Vec::new()));
        steps.push(step);
    }
    if chain.unlinked {
        let mut step = Step::new("Go on to the last cluster without the FAT");
        step.text(format!(
            "The entry says that the clusters are consecutive, so the last is {last:#}."
        ));
        volume.explain_cluster(&mut step, last);
        steps.push(step);
        return Ok(steps);
    }
    let second = chain.runs.iter().flat_map(|run| run.clusters()).nth(1);
    let jumps = chain
        .runs
        .windows(2)
        .map(|pair| (pair[0].last(), pair[1].first))
        .filter(|&(from, _)| from != first);
    for (from, to) in second
        .map(|second| (first, second))
        .into_iter()
        .chain(jumps.take(JUMPS_SHOWN))
    {
        steps.push(link_step(volume, from, Some(to), from == first)?);
    }
    steps.push(link_step(volume, last, None, last == first)?);
    Ok(steps)
}

fn link_step(volume: &Volume, from: Cluster, to: Option<Cluster>, is_first: bool) -> Result<Step> {
    let mut step = Step::new(match to {
        _ if is_first => format!("Look cluster {from} up in the FAT"),
        Some(_) => format!("Follow the chain to cluster {from}, where it jumps"),
        None => format!("Follow the chain to its last cluster, {from}"),
    });
    volume.explain_link(&mut step, from)?;
    if let Some(to) = to {
        volume.explain_cluster(&mut step, to);
    }
    Ok(step)
}

fn closing_step(volume: &Volume, node: &Node, chain: &Chain, fault: Option<&Finding>) -> Step {
    let mut step = Step::new("Put it together");
    let cluster_size = volume.geometry.cluster_size();
    if chain.runs.is_empty() {
        step.text(format!("{} has no clusters.", node.shown()));
    } else {
        let (clusters, fragments) = (
            counted(chain.clusters(), "cluster"),
            counted(chain.runs.len() as u64, "fragment"),
        );
        step.text(format!(
            "The chain has {clusters} in {fragments}: {}.",
            some_of(chain.runs.iter().map(Run::to_string), 8)
        ));
    }
    if let Some(size) = node
        .entry
        .as_ref()
        .map(|entry| entry.size)
        .filter(|&size| size > 0)
    {
        let needed = volume.geometry.clusters_for(size);
        step.formula(
            "Clusters",
            "FileSize / ClusterSize, rounded up",
            format!("{size} / {cluster_size}"),
            needed,
        );
    }
    if let Some(size) = node
        .entry
        .as_ref()
        .map(|entry| entry.size)
        .filter(|&size| size > 0 && fault.is_none())
    {
        let needed = volume.geometry.clusters_for(size);
        let in_last = size - (needed - 1) * cluster_size;
        let result = format!(
            "{}; the other {} are slack",
            counted(in_last, "byte"),
            cluster_size - in_last
        );
        step.formula(
            "InLastCluster",
            "FileSize - (Clusters - 1) * ClusterSize",
            format!("{size} - {} * {cluster_size}", needed - 1),
            result,
        );
    }
    if let Some(fault) = fault {
        step.text(format!(
            "Here a driver goes astray through no fault of its own: {}.",
            fault.message
        ));
    }
    step
}
