//! A walk that can go through deleted directories too.

use super::{Rating, Recovery, Remains};
use crate::volume::{Entry, Include, Node, Volume, Walk};

pub struct Lister<'a> {
    pub walk: Walk<'a>,
    volume: &'a Volume,
    recovery: Option<&'a Recovery>,
}

impl<'a> Lister<'a> {
    /// All that a deleted directory holds is deleted, so that is listed whatever `with_deleted` says.
    pub fn new(
        volume: &'a Volume,
        directory: &Node,
        recovery: Option<&'a Recovery>,
        with_deleted: bool,
    ) -> Self {
        let remains = recovery
            .zip(directory.entry.as_ref())
            .and_then(|(recovery, entry)| recovery.get(entry));
        let with_deleted = with_deleted || remains.is_some_and(|remains| remains.deleted);
        let include = if with_deleted {
            Include::All
        } else {
            Include::Live
        };
        let walk = match remains {
            Some(remains) => {
                Walk::of_extents(volume, &directory.path, extents(volume, remains), include)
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
    #[inline]
    pub fn remains(&self, entry: &Entry) -> Option<&'a Remains> {
        self.recovery?.get(entry)
    }

    /// Goes into the current entry, a directory.
    pub fn enter(&mut self) {
        match self.remains(&self.walk.entry) {
            Some(remains) => self.walk.enter_extents(extents(self.volume, remains)),
            None if self.walk.entry.is_live() => self.walk.enter(),
            None => self.walk.enter_extents(Vec::new()),
        }
    }
}

fn extents(volume: &Volume, directory: &Remains) -> Vec<crate::base::units::Extent> {
    if directory.rating == Rating::Overwritten {
        Vec::new()
    } else {
        volume.geometry.extents(&directory.runs)
    }
}
