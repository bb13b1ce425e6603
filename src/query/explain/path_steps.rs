//! The steps that lead to a file's entry: the volume, the root, and each directory on its path.

use anyhow::Result;

use crate::base::words::{counted, hex_and_decimal};
use crate::disk::Disk;
use crate::layout::lesson::Step;
use crate::locate::annotate::entry_sections;
use crate::volume::{Entry, Node, Root, SLOT, Trail, Volume};

pub fn to_volume(disk: &Disk, volume: &Volume) -> Result<Vec<Step>> {
    if let Some(partition) = disk.partition_of(volume) {
        return disk.table.explain(&disk.image, partition);
    }

    let mut step = Step::new("Find the volume");
    step.text(match disk.selection.offset {
        Some(offset) => format!("The volume is taken to start at byte {offset:#}, as asked."),
        None => "There is no partition table: the volume starts at sector 0.".to_owned(),
    });
    let first = format!("{:#}", volume.lba(volume.geometry.start));
    step.formula("PartitionFirstSector", &first, &first, &first);
    Ok(vec![step])
}

/// From the root directory down to the entry at the end of the trail.
pub fn to_entry(volume: &Volume, trail: &Trail) -> Result<Vec<Step>> {
    let mut steps = vec![root_step(volume)];

    let children = trail.parents.iter().skip(1).chain([&trail.node]);
    for (directory, child) in trail.parents.iter().zip(children) {
        if let Some(entry) = &child.entry {
            let slots = volume.slot_bytes(entry)?;
            steps.push(entry_step(volume, directory, entry, &slots)?);
            steps.extend(volume.format.explain_name(entry, &slots));
        }
    }
    Ok(steps)
}

fn root_step(volume: &Volume) -> Step {
    let mut step = Step::new("Find the root directory");
    match volume.geometry.root {
        Root::Fixed(extent) if extent.len == 0 => {
            step.text("Nothing is left of it.");
        }
        Root::Fixed(extent) => {
            let entries = counted(extent.len / SLOT, "entry");
            let lba = volume.lba(extent.start);
            step.text(format!(
                "It is not in a cluster: it has room for {entries} at LBA {lba:#}, after the FATs."
            ));
        }
        Root::Chain(first) => {
            let source = match volume.inferred {
                Some(_) => "Its first is inferred",
                None => "The boot sector gives its first",
            };
            step.text(format!(
                "It is a chain of clusters like any directory. {source}: {first:#}."
            ));
            volume.explain_cluster(&mut step, first);
        }
    }
    step
}

fn entry_step(
    volume: &Volume,
    directory: &Node,
    entry: &Entry,
    slots: &[[u8; 32]],
) -> Result<Step> {
    let mut step = Step::new(format!("Find \"{}\" in {}", entry.name, directory.shown()));
    explain_later_cluster(volume, directory, entry, &mut step)?;

    let within = hex_and_decimal(entry.offset.0 % volume.disk_sector_size);
    let lba = volume.lba(entry.offset);
    step.text(format!("Its entry is at byte {within} of LBA {lba:#}."));
    for section in entry_sections(volume, entry)? {
        step.bytes(section.without_times());
    }

    volume.format.explain_start(entry, slots, &mut step);
    if entry.is_dir() && volume.geometry.has(entry.first_cluster) {
        volume.explain_cluster(&mut step, entry.first_cluster);
    }
    Ok(step)
}

/// Adds how the directory's chain leads to the entry, if that is not in its first cluster.
fn explain_later_cluster(
    volume: &Volume,
    directory: &Node,
    entry: &Entry,
    step: &mut Step,
) -> Result<()> {
    let Some(chain) = volume.chain_of_node(directory)? else {
        return Ok(());
    };
    let Some(holder) = volume.geometry.cluster_at(entry.offset) else {
        return Ok(());
    };

    let clusters = chain.runs.iter().flat_map(|run| run.clusters());
    let before_holder = clusters.take_while(|&cluster| cluster != holder);
    let Some((count, previous)) = (1u64..).zip(before_holder).last() else {
        return Ok(());
    };

    let passed = counted(count, "cluster");
    step.text(format!(
        "It is not in the directory's first {passed}. Cluster {previous} leads on to {holder}:"
    ));
    if !chain.unlinked {
        volume.explain_link(step, previous)?;
    }
    volume.explain_cluster(step, holder);
    Ok(())
}
