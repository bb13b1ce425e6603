//! Which bytes need no kind of their own, since another part of the comparison speaks for them.

use std::collections::HashSet;

use crate::base::units::Offset;
use crate::diff::sides::{Side, Sides};
use crate::diff::tree::Tree;
use crate::locate::location::{Location, Use, What};
use crate::volume::{FsType, RegionKind, SLOT, Volume};

/// What two volumes must share for their bytes to be worth comparing by position.
#[derive(PartialEq, Eq)]
struct Layout {
    fs_type: FsType,
    cluster_size: u64,
    bytes_before_data: u64,
    fat_size: u64,
}

impl Layout {
    fn of(volume: &Volume) -> Self {
        let geometry = &volume.geometry;
        Self {
            fs_type: geometry.fs_type,
            cluster_size: geometry.cluster_size(),
            bytes_before_data: geometry.data_start - geometry.start,
            fat_size: geometry.fat_extent(0).len,
        }
    }
}

/// What has been compared by other means, on each disk.
#[derive(Default)]
pub struct Covered {
    /// The slots of live entries.
    slots: Sides<HashSet<Offset>>,
    /// Where the volumes start that have a partner with the same layout.
    alike: Sides<HashSet<Offset>>,
}

impl Covered {
    /// Notes that these trees, and the headers of their volumes, are compared.
    pub fn add(&mut self, trees: Sides<&Tree>) {
        for side in Side::BOTH {
            let slots = trees[side].items.iter().flat_map(|item| &item.entry.slots);
            self.slots[side].extend(slots);
        }

        if let Some(volumes) = trees.map(Tree::volume).both()
            && !volumes.map(Layout::of).differ()
        {
            for side in Side::BOTH {
                self.alike[side].insert(volumes[side].geometry.start);
            }
        }
    }

    /// True if any difference between these places is told in another way.
    pub fn speaks_for(&self, places: Sides<&Location>) -> bool {
        Side::BOTH
            .into_iter()
            .any(|side| self.covers(side, places[side]))
    }

    fn covers(&self, side: Side, place: &Location) -> bool {
        let Some(volume) = volume_of(place) else {
            return false;
        };
        let start = volume.geometry.start;
        // Another layout moves everything, and is told as a difference of geometry.
        if !self.alike[side].contains(&start) {
            return true;
        }

        if directory_path(place).is_some() {
            let slot = place.extent.start.floor(start, SLOT);
            return self.slots[side].contains(&slot);
        }
        match &place.what {
            What::Region(_, region) => region.kind.is_header(),
            What::Cluster(_, _, Use::Owned { slack, .. }) => !slack,
            _ => false,
        }
    }
}

/// The volume that a place lies in.
pub fn volume_of<'d>(place: &Location<'d>) -> Option<&'d Volume> {
    match place.what {
        What::Region(volume, _) | What::Cluster(volume, ..) => Some(volume),
        _ => None,
    }
}

/// The path of the live directory whose slots lie in a place.
pub fn directory_path<'l>(place: &'l Location) -> Option<&'l str> {
    match &place.what {
        What::Region(_, region) if region.kind == RegionKind::Root => Some("/"),
        What::Cluster(_, _, Use::Owned { node, .. }) if node.is_dir() => Some(node.shown()),
        _ => None,
    }
}
