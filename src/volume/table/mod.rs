//! The file allocation table. It is read through a small window, never loaded whole.

mod audit;
mod describe;
mod link;

use std::borrow::Cow;

use anyhow::Result;

use super::{FsType, Volume};
use crate::base::units::{Cluster, Extent, Run, to_usize};
pub use link::{Link, decode};

/// The entry that repeats the boot sector's media byte.
pub const MEDIA_ENTRY: Cluster = Cluster(0);
/// The entry that holds an end mark, less the bits of `Volume::status_masks`.
pub const STATUS_ENTRY: Cluster = Cluster(1);

/// How many entries are read at once. Even, so that a window of 12-bit entries starts on a byte.
const WINDOW_ENTRIES: u32 = 1024;

/// Reads the entries of one copy of the FAT. Those near the last one read cost no further read.
pub struct TableReader<'v> {
    pub volume: &'v Volume,
    /// Counted from 0.
    pub copy: u32,
    window: Cow<'v, [u8]>,
    /// The first entry in the window, once one has been read.
    window_start: Option<Cluster>,
}

impl TableReader<'_> {
    /// The entry as stored. `None` where the image ends before it.
    ///
    /// Inlined, as following a chain calls it for every cluster.
    #[inline]
    pub fn raw(&mut self, cluster: Cluster) -> Result<Option<u32>> {
        let index = cluster.0 % WINDOW_ENTRIES;
        let window_start = Cluster(cluster.0 - index);
        if self.window_start != Some(window_start) {
            if !self.volume.geometry.has_fat() {
                return Ok(Some(self.entry_of_lost_fat(cluster)));
            }
            self.move_window(window_start)?;
        }

        let fs_type = self.volume.geometry.fs_type;
        Ok(decode(fs_type, &self.window, to_usize(index)))
    }

    /// What the entry means. `None` where the image ends before it.
    #[inline]
    pub fn link(&mut self, cluster: Cluster) -> Result<Option<Link>> {
        let raw = self.raw(cluster)?;
        Ok(raw.map(|raw| self.volume.meaning(raw)))
    }

    /// Every cluster is free, but for the one that is known of the root.
    fn entry_of_lost_fat(&self, cluster: Cluster) -> u32 {
        let geometry = &self.volume.geometry;
        if geometry.root_cluster() == Some(cluster) {
            geometry.fs_type.mask()
        } else {
            0
        }
    }

    #[inline]
    fn move_window(&mut self, start: Cluster) -> Result<()> {
        let geometry = &self.volume.geometry;
        let wanted = geometry.entries_extent(self.copy, Run::new(start, WINDOW_ENTRIES));
        let left_in_fat = geometry.fat_extent(self.copy).end() - wanted.start;

        self.window = self.volume.read(wanted.take(left_in_fat))?;
        self.window_start = Some(start);
        Ok(())
    }
}

impl Volume {
    /// A reader of the copy in use.
    pub fn table(&self) -> TableReader<'_> {
        self.table_copy(self.fat)
    }

    /// A reader of any copy, counted from 0.
    pub fn table_copy(&self, copy: u32) -> TableReader<'_> {
        TableReader {
            volume: self,
            copy,
            window: Cow::Borrowed(&[]),
            window_start: None,
        }
    }

    /// What an entry as stored means on this volume.
    #[inline]
    pub fn meaning(&self, raw: u32) -> Link {
        Link::of(raw, &self.geometry)
    }

    /// Where a cluster's entry lies in the FAT being read.
    pub fn entry_extent(&self, cluster: Cluster) -> Extent {
        self.geometry.entries_extent(self.fat, Run::new(cluster, 1))
    }

    /// Two bits of entry 1: the one that is set while the volume is clean, and the one that is set
    /// while it has met no disk error. Microsoft's FAT specification calls them `ClnShutBitMask`
    /// and `HrdErrBitMask`.
    pub fn status_masks(&self) -> Option<(u32, u32)> {
        match self.geometry.fs_type {
            FsType::Fat16 => Some((0x8000, 0x4000)),
            FsType::Fat32 => Some((0x0800_0000, 0x0400_0000)),
            FsType::Fat12 | FsType::ExFat => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::testing::Builder;

    #[test]
    fn entries_read_back_in_any_order() {
        let mut random = fastrand::Rng::with_seed(10);
        for fs_type in [FsType::Fat12, FsType::Fat16, FsType::Fat32] {
            let mut builder = Builder::new(fs_type);
            let mut written = Vec::new();
            for cluster in WINDOW_ENTRIES - 50..WINDOW_ENTRIES + 50 {
                let value = random.u32(..=fs_type.mask());
                builder.link_in(1, cluster, value);
                written.push((Cluster(cluster), value));
            }
            random.shuffle(&mut written);

            let volume = builder.open();
            let mut first = volume.table();
            let mut second = volume.table_copy(1);
            for (cluster, value) in written {
                assert_eq!(first.raw(cluster).unwrap(), Some(0));
                assert_eq!(second.raw(cluster).unwrap(), Some(value));
            }
        }
    }

    #[test]
    fn the_next_copy_is_not_read_as_more_entries() {
        // Two sectors, which end in the middle of a window.
        let volume = Builder::with_clusters(FsType::Fat12, 600).open();
        let fat = volume.geometry.fat_extent(0);
        let beyond = volume.geometry.entry_at(0, fat.end());

        assert_eq!(volume.table().raw(beyond).unwrap(), None);
    }

    #[test]
    fn half_an_entry_is_none() {
        let mut builder = Builder::new(FsType::Fat16);
        let cut = builder.open().entry_extent(Cluster(9)).last();
        let volume = builder.cut_at(cut).open();

        assert_eq!(volume.table().link(Cluster(8)).unwrap(), Some(Link::Free));
        assert_eq!(volume.table().link(Cluster(9)).unwrap(), None);
    }
}
