//! From a place to the volume, cluster or directory entry that it names.

use super::Atlas;
use super::failure::{Absence, Failure};
use super::location::{Use, What};
use super::place::Place;
use crate::base::units::{Cluster, Extent, Offset};
use crate::base::words::parse_number;
use crate::volume::{
    Event, Include, Kind, Node, PathPart, RegionKind, SLOT, Volume, Walk, path_parts,
};

const ORPHAN_PREFIX: &str = "cluster-";

/// Stands for the path of a directory that no parent lists.
pub fn orphan_path(cluster: Cluster) -> String {
    format!("/{ORPHAN_PREFIX}{cluster}")
}

/// The cluster, if a path starts as an [`orphan_path`] does.
pub fn orphan_at_start_of(path: &str) -> Option<Cluster> {
    let PathPart::Name(first) = path_parts(path).next()? else {
        return None;
    };
    let number = parse_number(first.to_ascii_lowercase().strip_prefix(ORPHAN_PREFIX)?)?;
    u32::try_from(number).ok().map(Cluster)
}

pub(super) fn require_cluster(volume: &Volume, cluster: Cluster) -> Result<Cluster, Failure> {
    if volume.geometry.has(cluster) {
        return Ok(cluster);
    }
    let clusters = volume.geometry.all_clusters();
    Err(Absence::NoSuchCluster {
        cluster,
        volume: volume.title(),
        clusters,
    }
    .into())
}

/// A directory as far as it is known.
struct Directory {
    path: String,
    extents: Vec<Extent>,
}

impl Atlas {
    /// The byte, for a place that is counted from the start of the disk.
    pub fn offset_of(&self, place: &Place) -> Option<Offset> {
        match *place {
            Place::Lba(lba) => Some(lba.offset(self.disk().table.sector_size)),
            Place::Byte(offset) | Place::Entry(offset) => Some(offset),
            Place::Path(_) | Place::Cluster(_) | Place::Structure(_) => None,
        }
    }

    pub(super) fn require_on_disk(&self, offset: Offset) -> Result<(), Failure> {
        let disk = self.disk();
        if !disk.image.bytes(offset, 1)?.is_empty() {
            return Ok(());
        }

        let last_byte = Offset(disk.image.size()?).back(1);
        let last_lba = last_byte.lba(disk.table.sector_size);
        Err(Absence::PastEnd {
            last_byte,
            last_lba,
        }
        .into())
    }

    pub fn volume_at(&self, offset: Offset) -> Result<&Volume, Failure> {
        self.require_on_disk(offset)?;

        let disk = self.disk();
        if let Some(candidate) = disk.candidate_at(offset)
            && let Some(volume) = disk.volume_of(candidate)?
        {
            return Ok(volume);
        }

        // A disk with no volume at all has a better reason to give.
        disk.first_volume()?;
        Err(Absence::InNoVolume(offset).into())
    }

    /// The cluster of a place that is given as a cluster, a sector or a byte.
    pub fn cluster_of(&self, volume: &Volume, place: &Place) -> Result<Option<Cluster>, Failure> {
        match (place, self.offset_of(place)) {
            (Place::Cluster(cluster), _) => require_cluster(volume, *cluster).map(Some),
            (Place::Lba(_) | Place::Byte(_), Some(offset)) => {
                match volume.geometry.cluster_at(offset) {
                    Some(cluster) => Ok(Some(cluster)),
                    None => Err(Absence::InNoCluster(offset).into()),
                }
            }
            _ => Ok(None),
        }
    }

    /// The file or directory at a place. A cluster stands for its owner.
    pub fn node_at(&self, volume: &Volume, place: &Place) -> Result<Node, Failure> {
        if let Some(cluster) = self.cluster_of(volume, place)? {
            return self.node_owning(volume, cluster);
        }
        match place {
            Place::Path(path) => Ok(volume.find(path)?.node),
            Place::Entry(offset) => self.entry_at(volume, *offset),
            _ => Ok(Node::root()),
        }
    }

    fn node_owning(&self, volume: &Volume, cluster: Cluster) -> Result<Node, Failure> {
        if let Some(owner) = self.owner(volume, cluster)? {
            return Ok(owner.node);
        }
        if !volume.holds_directory(cluster) {
            return Err(Absence::Unowned(cluster).into());
        }
        Ok(Node {
            path: orphan_path(cluster),
            entry: Some(volume.directory_at(cluster)),
        })
    }

    /// Reads the directory from its start, since a slot's meaning depends on those before it.
    fn entry_at(&self, volume: &Volume, offset: Offset) -> Result<Node, Failure> {
        let directory = self.directory_around(volume, offset)?;
        let holds_offset = |&slot: &Offset| Extent::new(slot, SLOT).contains(offset);

        let mut walk = Walk::of_extents(volume, &directory.path, directory.extents, Include::All);
        while let Some(Event::Entry) = walk.next() {
            let is_free = walk.entry.kind == Kind::Stray && walk.entry.name.is_empty();
            if !is_free && walk.entry.slots.iter().any(holds_offset) {
                return Ok(Node {
                    path: walk.path,
                    entry: Some(walk.entry),
                });
            }
        }
        Err(Absence::FreeSlot(offset).into())
    }

    fn directory_around(&self, volume: &Volume, offset: Offset) -> Result<Directory, Failure> {
        let location = self.locate(Extent::new(offset, 1))?;
        match &location.what {
            What::Region(_, region) if region.kind == RegionKind::Root => {
                return Ok(Directory {
                    path: String::new(),
                    extents: vec![region.extent],
                });
            }
            What::Cluster(_, _, Use::Owned { node, .. }) if node.is_dir() => {
                return Ok(Directory {
                    path: node.path.clone(),
                    extents: volume.extents_of(node)?,
                });
            }
            // A live file's bytes are no directory, whatever they look like.
            What::Cluster(_, _, Use::Owned { slack: false, .. }) => {}
            What::Cluster(_, cluster, _) if volume.holds_directory(*cluster) => {
                let extents = vec![volume.geometry.cluster_extent(*cluster)];
                return Ok(Directory {
                    path: orphan_path(*cluster),
                    extents,
                });
            }
            _ => {}
        }
        Err(Absence::InNoDirectory {
            offset,
            location: location.title(),
        }
        .into())
    }
}
