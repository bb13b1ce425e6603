//! Gives the bytes of a location their meaning.

use anyhow::Result;

use super::location::{Location, Use, What};
use crate::base::units::{Cluster, Extent, Offset, Run, slice};
use crate::disk::Disk;
use crate::layout::section::{Blank, Record, Section};
use crate::volume::{Entry, Event, Include, Kind, Node, RegionKind, SLOT, Volume, Walk};

/// The largest directory that FAT allows. An end marker further back than this is not looked for.
const DIRECTORY_CONTEXT: u64 = 2 << 20;
const FREE_ENTRY: Blank = Blank {
    noun: "free entry",
    bits: SLOT * 8,
};

/// The section for `window`, a part of the location. It is short where the image ends.
pub fn annotate(disk: &Disk, location: &Location, window: Extent) -> Result<Section> {
    let (records, blank) = match &location.what {
        What::Table(part) => (
            disk.table.describe(&disk.image, *part, window)?,
            part.blank(),
        ),
        What::DamagedBoot(records) => (records.to_vec(), None),
        What::Region(volume, region) => match region.kind {
            RegionKind::Fat(copy) => {
                let blank = Blank {
                    noun: "free entry",
                    bits: volume.geometry.fs_type.entry_bits(),
                };
                (vec![volume.describe_table(copy, window)?], Some(blank))
            }
            RegionKind::Root => (
                slots_in(volume, "", vec![region.extent], window)?,
                Some(FREE_ENTRY),
            ),
            RegionKind::Reserved | RegionKind::Unused | RegionKind::Data => (Vec::new(), None),
            _ => {
                let mut records = volume.format.describe_header(volume, region)?;
                if region.extent.start == Offset(0) {
                    records.extend(disk.table.describe_self_entry(&volume.read(region.extent)?));
                }
                (records, None)
            }
        },
        What::Cluster(volume, _, Use::Owned { node, position, .. }) if node.is_dir() => {
            let position = position + (window.start - location.extent.start);
            (
                directory_slots(volume, node, position, window)?,
                Some(FREE_ENTRY),
            )
        }
        What::Cluster(
            volume,
            _,
            Use::Owned {
                node,
                position,
                slack: false,
            },
        ) if let Some(entry) = node
            .entry
            .as_ref()
            .filter(|entry| entry.kind == Kind::System) =>
        {
            (
                volume.format.describe_system(
                    volume,
                    entry,
                    position + (window.start - location.extent.start),
                    window,
                )?,
                None,
            )
        }
        What::Cluster(volume, _, Use::Free | Use::Lost | Use::Bad | Use::Unknown) => {
            (ownerless_slots(volume, window)?, None)
        }
        _ => (Vec::new(), None),
    };
    Ok(Section {
        blank,
        ..Section::new(window.start, disk.image.read(window)?, records)
    })
}

fn directory_slots(
    volume: &Volume,
    node: &Node,
    position: u64,
    window: Extent,
) -> Result<Vec<Record>> {
    let from = position.saturating_sub(DIRECTORY_CONTEXT) / SLOT * SLOT;
    // An entry that starts in the window may end after it.
    let context = slice(
        &volume.extents_of(node)?,
        from,
        position - from + window.len + 256 * SLOT,
    );
    let covered = context.iter().any(|extent| extent.contains(window.start));
    slots_in(
        volume,
        &node.path,
        if covered { context } else { vec![window] },
        window,
    )
}

/// What is left of deleted and lost directories.
fn ownerless_slots(volume: &Volume, window: Extent) -> Result<Vec<Record>> {
    let cluster_of = |offset| volume.geometry.cluster_at(offset).unwrap_or(Cluster::FIRST);
    let mut records = Vec::new();
    for cluster in Run::between(cluster_of(window.start), cluster_of(window.last()) + 1).clusters()
    {
        if volume.holds_directory(cluster) {
            records.extend(slots_in(
                volume,
                "/?",
                vec![volume.geometry.cluster_extent(cluster)],
                window,
            )?);
        }
    }
    Ok(records)
}

fn slots_in(
    volume: &Volume,
    path: &str,
    directory: Vec<Extent>,
    window: Extent,
) -> Result<Vec<Record>> {
    let (mut walk, mut records) = (
        Walk::of_extents(volume, path, directory, Include::All),
        Vec::new(),
    );
    while let Some(Event::Entry) = walk.next() {
        if walk
            .entry
            .slots
            .iter()
            .any(|&slot| Extent::new(slot, SLOT).overlap(window).is_some())
        {
            records.extend(describe_entry(volume, &walk.entry)?);
        }
    }
    Ok(records)
}

pub fn describe_entry(volume: &Volume, entry: &Entry) -> Result<Vec<Record>> {
    Ok(volume
        .format
        .describe_entry(entry, &volume.slot_bytes(entry)?))
}

/// An entry's slots, as one section for each stretch of them that is consecutive on the disk.
pub fn entry_sections(volume: &Volume, entry: &Entry) -> Result<Vec<Section>> {
    let records = describe_entry(volume, entry)?;
    let stretches = entry
        .slots
        .chunk_by(|&a, &b| a + SLOT == b)
        .map(|slots| Extent::new(slots[0], slots.len() as u64 * SLOT));
    stretches
        .map(|extent| {
            Ok(Section::new(
                extent.start,
                volume.read(extent)?,
                records.clone(),
            ))
        })
        .collect()
}
