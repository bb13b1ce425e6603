//! A walk that can go through deleted directories too.

use super::catalogue::Recovery;
use super::remains::{Rating, Remains};
use crate::base::units::Extent;
use crate::volume::{Entry, Include, Node, Volume, Walk};

/// Step it with `walk.next()`, but enter directories with [`Lister::enter`]: the walk itself would
/// follow the FAT, which no longer has a deleted directory's chain.
pub struct Lister<'a> {
    pub walk: Walk<'a>,
    volume: &'a Volume,
    recovery: Option<&'a Recovery>,
}

impl<'a> Lister<'a> {
    /// All that a deleted directory holds is deleted, so that is listed whatever `with_deleted`
    /// says.
    pub fn new(
        volume: &'a Volume,
        directory: &Node,
        recovery: Option<&'a Recovery>,
        with_deleted: bool,
    ) -> Self {
        let entry = directory.entry.as_ref();
        let remains = entry.and_then(|entry| recovery?.get(entry));

        let is_deleted = remains.is_some_and(|remains| remains.deleted);
        let include = if with_deleted || is_deleted {
            Include::All
        } else {
            Include::Live
        };

        let walk = match remains {
            Some(remains) => {
                let extents = readable_extents(volume, remains);
                Walk::of_extents(volume, &directory.path, extents, include)
            }
            None => Walk::of(volume, directory, include),
        };
        Self {
            walk,
            volume,
            recovery,
        }
    }

    /// What is known of an entry, if it is not that of a live file.
    // Inlined because a listing asks this of every entry, and mostly there is no recovery.
    #[inline]
    pub fn remains(&self, entry: &Entry) -> Option<&'a Remains> {
        self.recovery?.get(entry)
    }

    /// Goes into the current entry, a directory. One whose clusters are not known reads as empty.
    pub fn enter(&mut self) {
        if let Some(remains) = self.remains(&self.walk.entry) {
            let extents = readable_extents(self.volume, remains);
            self.walk.enter_extents(extents);
        } else if self.walk.entry.is_live() {
            self.walk.enter();
        } else {
            self.walk.enter_extents(Vec::new());
        }
    }
}

/// The clusters of an overwritten directory hold something else, which must not be listed as its.
fn readable_extents(volume: &Volume, directory: &Remains) -> Vec<Extent> {
    if directory.rating == Rating::Overwritten {
        Vec::new()
    } else {
        volume.geometry.extents(&directory.runs)
    }
}
