//! The questions of someone who moves about a disk: what a directory holds, what is on the screen,
//! and where the number under the cursor leads.
//!
//! Their answers own their data, so that they can pass from one thread to another. Those that are
//! asked at every key build no index. They say which [`Study`] would let them tell more.

mod arrival;
mod branches;
mod header_leads;
mod leads;
mod outline;
mod preview;
mod seek;
mod sight;
mod spot;

use std::sync::Arc;

use anyhow::{Context, Result};

use super::{Answer, Inspection, Placed, Prefer};
use crate::base::escape::is_unsafe;
use crate::base::units::Offset;
use crate::locate::pattern::is_pattern;
use crate::locate::place::Place;
use crate::recovery::Remains;
use crate::volume::{Entry, Node, Root, Volume};
pub use arrival::Arrival;
pub use branches::{Branch, Fork};
pub use leads::{Sum, Way};
pub use outline::Outline;
pub use preview::Preview;
pub use sight::{Gaze, Sight};
pub use spot::Spot;

/// A volume, by the number of its partition. A disk without a table has only one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VolumeId(pub Option<u32>);

impl VolumeId {
    fn of(volume: &Volume) -> Self {
        Self(volume.partition)
    }
}

/// One entry, or a root. Unlike a path it is never ambiguous, and needs no looking up.
#[derive(Clone, Debug)]
pub struct Handle {
    pub volume: VolumeId,
    pub node: Arc<Node>,
    /// No live directory lists it, so its clusters have to be inferred.
    pub is_lost: bool,
}

impl Handle {
    fn new(volume: &Volume, node: Node, is_in_lost_directory: bool) -> Self {
        let is_live = node.entry.as_ref().is_none_or(Entry::is_live);
        Self {
            volume: VolumeId::of(volume),
            node: Arc::new(node),
            is_lost: is_in_lost_directory || !is_live,
        }
    }

    fn of_remains(volume: &Volume, remains: &Remains) -> Self {
        Self::new(volume, remains.node(), true)
    }

    /// `None` for a root, and for a directory that is known only by its cluster.
    pub fn entry_offset(&self) -> Option<Offset> {
        let entry = self.node.entry.as_ref()?;
        (!entry.slots.is_empty()).then_some(entry.offset)
    }

    pub fn is(&self, other: &Self) -> bool {
        let offset = self.entry_offset();
        self.volume == other.volume
            && offset == other.entry_offset()
            && (offset.is_some() || self.node.path == other.node.path)
    }

    /// How a command names it: by its path, if that can be typed and leads to nothing else.
    pub fn place(&self) -> Place {
        let path = self.node.shown();
        let has_path = self.node.entry.as_ref().is_none_or(Entry::has_path);
        let is_plain = has_path && !self.is_lost && !path.contains(is_unsafe) && !is_pattern(path);
        match self.entry_offset() {
            Some(offset) if !is_plain => Place::Entry(offset),
            _ => Place::Path(path.to_owned()),
        }
    }

    pub fn prefer(&self) -> Prefer {
        if self.is_lost {
            Prefer::Deleted
        } else {
            Prefer::LiveOnly
        }
    }

    /// The byte that stands for it: its entry's, or else the first of its data.
    fn position(&self, volume: &Volume) -> Offset {
        let geometry = &volume.geometry;
        match (self.entry_offset(), &self.node.entry, geometry.root) {
            (Some(offset), ..) => offset,
            (None, Some(entry), _) => geometry.cluster_offset(entry.first_cluster),
            (None, None, Root::Chain(first)) if geometry.has(first) => {
                geometry.cluster_offset(first)
            }
            (None, None, Root::Chain(_)) => geometry.start,
            (None, None, Root::Fixed(extent)) => extent.start,
        }
    }
}

/// Work on a whole volume, after which the quick answers tell more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Study {
    /// Who owns each cluster.
    Owners(VolumeId),
    /// Where the deleted files lie.
    Deleted(VolumeId),
}

impl Inspection {
    pub fn study(&self, study: Study) -> Answer<()> {
        Answer::gather(|_| {
            match study {
                Study::Owners(id) => {
                    // The owners come last, since the quick answers take them as the sign of both.
                    let volume = self.volume_by(id)?;
                    self.atlas.joins(volume)?;
                    self.atlas.owners(volume)?;
                }
                Study::Deleted(id) => drop(self.recovery(self.volume_by(id)?, &[])?),
            }
            Ok(())
        })
    }

    /// False if the study may have to unpack much of a stream, which holds up every other read.
    pub fn is_cheap(&self, study: Study) -> bool {
        let (Study::Owners(id) | Study::Deleted(id)) = study;
        let is_at_hand = |volume: &Volume| volume.image.is_near(volume.geometry.extent().last());
        self.volume_by(id).map_or(true, is_at_hand)
    }

    /// The handle in the form that the commands' own questions take.
    pub fn placed(&self, handle: &Handle) -> Answer<Placed<'_>> {
        Answer::gather(|_| Ok(self.placed_at(handle)?))
    }

    fn placed_at(&self, handle: &Handle) -> Result<Placed<'_>> {
        let volume = self.volume_by(handle.volume)?;
        Ok(Placed::matched(volume, Node::clone(&handle.node)))
    }

    fn volume_by(&self, id: VolumeId) -> Result<&Volume> {
        let disk = self.disk();
        let candidate = disk.candidates.iter().find(|it| it.site.partition == id.0);
        let volume = match candidate {
            Some(candidate) => disk.volume_of(candidate)?,
            None => None,
        };
        volume.context("there is no FAT volume here")
    }
}
