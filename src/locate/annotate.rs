//! Gives the bytes of a location their meaning, as records of decoded fields.

use anyhow::Result;

use super::location::{Location, Use, What};
use crate::base::units::{Cluster, Extent, Offset, Run, slice};
use crate::disk::Disk;
use crate::layout::section::{Blank, Record, Section};
use crate::volume::{Entry, Event, Include, Kind, Node, Region, RegionKind, SLOT, Volume, Walk};

/// The largest directory that FAT allows. An end marker further back than this is not looked for.
pub const LOOK_BEHIND: u64 = 2 << 20;
/// An entry that starts in a window may end this far after it: an exFAT set has up to 256 slots.
pub const LOOK_AHEAD: u64 = 256 * SLOT;
/// A path for a directory whose own is not known. Any but the root's will do.
const UNKNOWN_PATH: &str = "/?";

/// The section for `window`, a part of the location. It is short where the image ends.
pub fn annotate(disk: &Disk, location: &Location, window: Extent) -> Result<Section> {
    let records = match &location.what {
        What::Table(part) => disk.table.describe(&disk.image, *part, window)?,
        What::DamagedBoot(records) => records.to_vec(),
        What::Region(volume, region) => in_region(disk, volume, region, window)?,
        What::Cluster(_, _, Use::Owned { slack: true, .. }) => Vec::new(),
        What::Cluster(volume, _, Use::Owned { node, position, .. }) => {
            let position = position + (window.start - location.extent.start);
            in_node(volume, node, position, window)?
        }
        What::Cluster(volume, ..) => in_ownerless_clusters(volume, window)?,
        What::Unpartitioned | What::Other(_) => Vec::new(),
    };

    let mut section = Section::new(window.start, disk.image.read(window)?, records);
    section.blank = meaning_of_zeros(&location.what);
    Ok(section)
}

fn meaning_of_zeros(what: &What) -> Option<Blank> {
    let bits = match what {
        What::Table(part) => return part.blank(),
        What::Region(volume, region) => match region.kind {
            RegionKind::Fat(_) => volume.geometry.fs_type.entry_bits(),
            RegionKind::Root => SLOT * 8,
            _ => return None,
        },
        What::Cluster(_, _, Use::Owned { node, .. }) if node.is_dir() => SLOT * 8,
        _ => return None,
    };
    Some(Blank {
        noun: "free entry",
        bits,
    })
}

fn in_region(disk: &Disk, volume: &Volume, region: &Region, window: Extent) -> Result<Vec<Record>> {
    match region.kind {
        RegionKind::Fat(copy) => Ok(vec![volume.describe_table(copy, window)?]),
        RegionKind::Root => slots_in(volume, "", vec![region.extent], window),
        RegionKind::Reserved | RegionKind::Unused | RegionKind::Data => Ok(Vec::new()),
        RegionKind::Boot | RegionKind::BackupBoot | RegionKind::FsInfo | RegionKind::Header => {
            let mut records = volume.format.describe_header(volume, region)?;

            // A boot sector in sector 0 may also hold a partition entry that points at itself.
            if region.extent.start == Offset(0) {
                records.extend(disk.table.describe_self_entry(&volume.read(region.extent)?));
            }
            Ok(records)
        }
    }
}

/// `position` is where in the node's chain the window starts.
fn in_node(volume: &Volume, node: &Node, position: u64, window: Extent) -> Result<Vec<Record>> {
    match &node.entry {
        Some(entry) if entry.kind == Kind::System => volume
            .format
            .describe_system(volume, entry, position, window),
        Some(entry) if !entry.is_dir() => Ok(Vec::new()),
        _ => in_directory(volume, node, position, window),
    }
}

/// A slot's meaning depends on its neighbours, so more than the window is decoded.
fn in_directory(
    volume: &Volume,
    node: &Node,
    position: u64,
    window: Extent,
) -> Result<Vec<Record>> {
    let from = position.saturating_sub(LOOK_BEHIND) / SLOT * SLOT;
    let len = position - from + window.len + LOOK_AHEAD;
    let mut context = slice(&volume.extents_of(node)?, from, len);

    if !context.iter().any(|extent| extent.contains(window.start)) {
        context = vec![window];
    }
    slots_in(volume, &node.path, context, window)
}

/// What is left of deleted and lost directories.
fn in_ownerless_clusters(volume: &Volume, window: Extent) -> Result<Vec<Record>> {
    let geometry = &volume.geometry;
    let first = geometry.cluster_at(window.start).unwrap_or(Cluster::FIRST);
    let last = geometry.cluster_at(window.last()).unwrap_or(Cluster::FIRST);

    let mut records = Vec::new();
    for cluster in Run::between(first, last + 1).clusters() {
        if volume.holds_directory(cluster) {
            let directory = vec![geometry.cluster_extent(cluster)];
            records.extend(slots_in(volume, UNKNOWN_PATH, directory, window)?);
        }
    }
    Ok(records)
}

/// The records of every entry of `directory` that has a slot in the window.
fn slots_in(
    volume: &Volume,
    path: &str,
    directory: Vec<Extent>,
    window: Extent,
) -> Result<Vec<Record>> {
    let is_in_window = |&slot: &Offset| Extent::new(slot, SLOT).overlap(window).is_some();

    let mut records = Vec::new();
    let mut walk = Walk::of_extents(volume, path, directory, Include::All);
    while let Some(Event::Entry) = walk.next() {
        if walk.entry.slots.iter().any(is_in_window) {
            records.extend(describe_entry(volume, &walk.entry)?);
        }
    }
    Ok(records)
}

/// A record for each of the entry's slots.
pub fn describe_entry(volume: &Volume, entry: &Entry) -> Result<Vec<Record>> {
    Ok(volume
        .format
        .describe_entry(entry, &volume.slot_bytes(entry)?))
}

/// An entry's slots, as one extent for each stretch of them that is consecutive on the disk.
pub fn slot_extents(slots: &[Offset]) -> Vec<Extent> {
    slots
        .chunk_by(|&slot, &next| slot + SLOT == next)
        .map(|stretch| Extent::new(stretch[0], stretch.len() as u64 * SLOT))
        .collect()
}

/// A section for each of an entry's [`slot_extents`].
pub fn entry_sections(volume: &Volume, entry: &Entry) -> Result<Vec<Section>> {
    let records = describe_entry(volume, entry)?;

    let mut sections = Vec::new();
    for extent in slot_extents(&entry.slots) {
        sections.push(Section::new(
            extent.start,
            volume.read(extent)?,
            records.clone(),
        ));
    }
    Ok(sections)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_join_where_they_are_neighbours() {
        let slots = [0x1C0, 0x1E0, 0x800].map(Offset);
        let expected = [
            Extent::new(Offset(0x1C0), 64),
            Extent::new(Offset(0x800), 32),
        ];
        assert_eq!(slot_extents(&slots), expected);
        assert_eq!(slot_extents(&[]), []);
    }
}
