//! From a place to the volume, cluster or directory entry that it names.

use anyhow::{Result, bail};

use super::location::{Use, What};
use super::place::Place;
use crate::base::Absent;
use crate::base::units::{Cluster, Extent, Offset};
use crate::locate::Atlas as Disk;
use crate::volume::{Event, Include, Kind, Node, RegionKind, SLOT, Volume, Walk};

impl Place {
    /// The byte, for a place that is counted from the start of the disk.
    pub fn offset(&self, disk: &Disk) -> Option<Offset> {
        match *self {
            Self::Lba(lba) => Some(lba.offset(disk.table.sector_size)),
            Self::Byte(offset) | Self::Entry(offset) => Some(offset),
            _ => None,
        }
    }
}

pub fn require_on_disk(disk: &Disk, offset: Offset) -> Result<()> {
    if disk.image.bytes(offset, 1)?.is_empty() {
        let last = Offset(disk.image.size()?).back(1);
        bail!(Absent(format!(
            "that is past the end of the image, at byte {last:#} in LBA {:#}",
            last.lba(disk.table.sector_size)
        )));
    }
    Ok(())
}

pub fn volume_at(disk: &Disk, offset: Offset) -> Result<&Volume> {
    require_on_disk(disk, offset)?;
    let volume = disk
        .candidate_at(offset)
        .map(|candidate| disk.volume_of(candidate))
        .transpose()?
        .flatten();
    volume.ok_or_else(|| match disk.first_volume() {
        Ok(_) => Absent(format!(
            "byte {offset} is in no FAT volume; `whatis` tells what is there"
        ))
        .into(),
        Err(error) => error,
    })
}

pub fn require_cluster(volume: &Volume, cluster: Cluster) -> Result<Cluster> {
    if !volume.geometry.has(cluster) {
        let all = volume.geometry.all_clusters();
        bail!(Absent(format!(
            "there is no cluster {cluster:#}: {} has {all}",
            volume.title()
        )));
    }
    Ok(cluster)
}

/// The cluster of a place that is given as a cluster, a sector or a byte.
pub fn cluster(disk: &Disk, volume: &Volume, place: &Place) -> Result<Option<Cluster>> {
    match (place, place.offset(disk)) {
        (Place::Cluster(cluster), _) => require_cluster(volume, *cluster).map(Some),
        (Place::Lba(_) | Place::Byte(_), Some(offset)) => {
            match volume.geometry.cluster_at(offset) {
                None => bail!(Absent(format!(
                    "byte {offset} is in no cluster; `whatis` tells what is there"
                ))),
                cluster => Ok(cluster),
            }
        }
        _ => Ok(None),
    }
}

/// The file or directory at a place. A cluster stands for its owner.
pub fn node(disk: &Disk, volume: &Volume, place: &Place) -> Result<Node> {
    if let Some(cluster) = cluster(disk, volume, place)? {
        return match disk.owner(volume, cluster)? {
            Some(owner) => Ok(owner.node.clone()),
            None if volume.holds_directory(cluster) => Ok(Node {
                path: orphan_path(cluster),
                entry: Some(volume.directory_at(cluster)),
            }),
            None => bail!(Absent(format!(
                "no file or directory owns cluster {cluster:#}; `hexdump` shows its bytes"
            ))),
        };
    }
    match place {
        Place::Path(path) => Ok(volume.find(path).map_err(absent)?.node),
        Place::Entry(offset) => entry_at(disk, volume, *offset),
        _ => Ok(Node::root()),
    }
}

/// Stands for the path of a directory that no parent lists.
pub fn orphan_path(cluster: Cluster) -> String {
    format!("/cluster-{cluster}")
}

fn entry_at(disk: &Disk, volume: &Volume, offset: Offset) -> Result<Node> {
    let location = disk.locate(Extent::new(offset, 1))?;
    let (path, extents) = match &location.what {
        What::Region(_, region) if region.kind == RegionKind::Root => {
            (String::new(), vec![region.extent])
        }
        What::Cluster(_, _, Use::Owned { node, .. }) if node.is_dir() => {
            (node.path.clone(), volume.extents_of(node)?)
        }
        What::Cluster(_, cluster, usage)
            if !matches!(usage, Use::Owned { slack: false, .. })
                && volume.holds_directory(*cluster) =>
        {
            (
                orphan_path(*cluster),
                vec![volume.geometry.cluster_extent(*cluster)],
            )
        }
        _ => bail!(Absent(format!(
            "byte {offset} is in no directory: it lies in {}",
            location.title()
        ))),
    };
    let mut walk = Walk::of_extents(volume, &path, extents, Include::All);
    while let Some(Event::Entry) = walk.next() {
        let named = walk.entry.kind != Kind::Stray || !walk.entry.name.is_empty();
        if named
            && walk
                .entry
                .slots
                .iter()
                .any(|&slot| Extent::new(slot, SLOT).contains(offset))
        {
            return Ok(Node {
                path: walk.path,
                entry: Some(walk.entry),
            });
        }
    }
    bail!(Absent(format!(
        "the directory slot at byte {offset} is free"
    )))
}
fn absent(why: crate::volume::NotFound) -> Absent {
    Absent(format!(
        "{why}{}",
        super::super::advice::finding::path_hint(&why.hint)
    ))
}
