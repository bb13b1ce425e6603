//! Compares the copies of a mirrored FAT.
//!
//! On a large volume this reads more than the rest of the check, so threads can share the work.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use anyhow::Result;

use super::owner::owner_path;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Run, is_zero, to_u32, to_usize};
use crate::base::watch::Watch;
use crate::base::words::counted;
use crate::image::Buffer;
use crate::locate::Atlas;
use crate::volume::{PIECE, Volume, decode};

/// The FAT entry that holds the volume's status bits in place of a link.
const STATUS_ENTRY: Cluster = Cluster(1);

/// One pass over the copies, whose pieces any number of threads take in turn.
pub struct Comparison<'v> {
    volume: &'v Volume,
    watch: &'v Watch,
    /// The index of the first piece that no thread has taken.
    next: AtomicUsize,
    /// For each piece, whether the copy in use was seen to hold only zeros there.
    blank: Vec<AtomicBool>,
}

/// One thread's room for a piece of the copy in use, and for the same piece of another copy.
#[derive(Default)]
struct Buffers {
    ours: Buffer,
    theirs: Buffer,
}

/// How the other copies differ from the one in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Difference {
    /// An entry counts once for each copy in which it differs.
    pub entries: u64,
    first: EntryPair,
}

/// One entry as two copies have it. Pairs sort by cluster and then by copy, so that the first is
/// the same whichever thread met it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct EntryPair {
    cluster: Cluster,
    /// The other copy, counted from 0.
    copy: u32,
    /// The value in the copy in use.
    ours: u32,
    /// The value in the other copy.
    theirs: u32,
}

impl<'v> Comparison<'v> {
    /// There is nothing to do where the FAT is single or not mirrored.
    pub fn new(volume: &'v Volume, watch: &'v Watch) -> Self {
        let geometry = &volume.geometry;
        let pieces = if geometry.mirrored && geometry.fat_count > 1 {
            geometry.all_clusters().end().0.div_ceil(PIECE)
        } else {
            0
        };

        Self {
            volume,
            watch,
            next: AtomicUsize::new(0),
            blank: (0..pieces).map(|_| AtomicBool::new(false)).collect(),
        }
    }

    /// True if the work has read this piece of the copy in use, and found only zeros.
    pub fn is_blank(&self, piece: Run) -> bool {
        self.blank
            .get(to_usize(piece.first.0 / PIECE))
            .is_some_and(|blank| blank.load(Relaxed))
    }

    /// Compares pieces until none is left, and returns how those that this call took differ.
    pub fn work(&self) -> Result<Option<Difference>> {
        let mut buffers = Buffers::default();
        let mut found = None;
        while let Some(piece) = self.take_piece() {
            self.watch.proceed()?;
            if !self.is_hole_in_every_copy(piece) {
                found = Difference::merge(found, self.compare(piece, &mut buffers)?);
            }
        }
        Ok(found)
    }

    fn take_piece(&self) -> Option<Run> {
        let index = self.next.fetch_add(1, Relaxed);
        if index >= self.blank.len() {
            return None;
        }

        let first = Cluster(to_u32(index as u64) * PIECE);
        let left = self.volume.geometry.all_clusters().end() - first;
        Some(Run::new(first, left.min(PIECE)))
    }

    /// Holes in a sparse image are equal without being read.
    fn is_hole_in_every_copy(&self, piece: Run) -> bool {
        let geometry = &self.volume.geometry;
        (0..geometry.fat_count).all(|copy| {
            let extent = geometry.entries_extent(copy, piece);
            self.volume.image.next_data(extent.start) >= extent.end()
        })
    }

    fn compare(&self, piece: Run, buffers: &mut Buffers) -> Result<Option<Difference>> {
        let volume = self.volume;
        let geometry = &volume.geometry;

        let extent = geometry.entries_extent(volume.fat, piece);
        let ours = volume.read_bulk(extent, &mut buffers.ours)?;
        let is_blank = ours.len() as u64 == extent.len && is_zero(ours);
        self.blank[to_usize(piece.first.0 / PIECE)].store(is_blank, Relaxed);

        let mut found = None;
        for copy in 0..geometry.fat_count {
            if copy == volume.fat {
                continue;
            }
            let extent = geometry.entries_extent(copy, piece);
            let theirs = volume.read_bulk(extent, &mut buffers.theirs)?;

            // Nearly all pieces are equal, and bytes compare far quicker than entries.
            if ours != theirs {
                found = Difference::merge(found, self.compare_entries(piece, copy, ours, theirs));
            }
        }
        Ok(found)
    }

    /// Stops where either copy is cut short.
    fn compare_entries(
        &self,
        piece: Run,
        copy: u32,
        ours: &[u8],
        theirs: &[u8],
    ) -> Option<Difference> {
        let fs_type = self.volume.geometry.fs_type;
        let masks = self.volume.status_masks();
        let status_bits = masks.map_or(0, |(clean, no_error)| clean | no_error);

        let entries = piece.clusters().enumerate().map_while(|(index, cluster)| {
            Some(EntryPair {
                cluster,
                copy,
                ours: decode(fs_type, ours, index)?,
                theirs: decode(fs_type, theirs, index)?,
            })
        });
        let mut differing = entries.filter(|entry| entry.differs(status_bits));

        let first = differing.next()?;
        Some(Difference {
            entries: 1 + differing.count() as u64,
            first,
        })
    }
}

impl EntryPair {
    /// False if the values differ in nothing that should be mirrored. Drivers mark a volume as
    /// dirty by clearing status bits in the first copy alone.
    fn differs(self, status_bits: u32) -> bool {
        let mut differing_bits = self.ours ^ self.theirs;
        if self.cluster == STATUS_ENTRY {
            let cleared = status_bits & !self.ours;
            differing_bits &= !cleared;
        }
        differing_bits != 0
    }
}

impl Difference {
    /// Adds up what two parts of the work found.
    pub fn merge(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        match (one, other) {
            (Some(one), Some(other)) => Some(Self {
                entries: one.entries + other.entries,
                first: one.first.min(other.first),
            }),
            _ => one.or(other),
        }
    }

    pub fn finding(self, atlas: &Atlas, volume: &Volume) -> Result<Finding> {
        let EntryPair { cluster, copy, .. } = self.first;
        let entries = counted(self.entries, "entry");
        let ours = volume.raw_text(self.first.ours);
        let theirs = volume.raw_text(self.first.theirs);
        let message = format!(
            "the FAT copies differ in {entries}; \
             entry {cluster:#} is {ours} in FAT {} and {theirs} in FAT {}",
            volume.fat + 1,
            copy + 1
        );

        let entry = volume.geometry.entries_extent(copy, Run::new(cluster, 1));
        let finding = code::FAT_COPIES_DIFFER
            .at(entry.start, message)
            .versus(ours, theirs)
            .of_cluster(cluster);
        Ok(Finding {
            path: owner_path(atlas, volume, cluster)?,
            ..finding
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAT16_STATUS_BITS: u32 = 0xC000;

    fn entry(cluster: u32, ours: u32, theirs: u32) -> EntryPair {
        EntryPair {
            cluster: Cluster(cluster),
            copy: 1,
            ours,
            theirs,
        }
    }

    #[test]
    fn a_dirty_mark_in_the_copy_in_use_is_no_difference() {
        assert!(!entry(1, 0x7FFF, 0xFFFF).differs(FAT16_STATUS_BITS));
        assert!(!entry(1, 0x3FFF, 0xFFFF).differs(FAT16_STATUS_BITS));
    }

    #[test]
    fn the_same_bit_elsewhere_is_a_difference() {
        assert!(entry(1, 0xFFFF, 0x7FFF).differs(FAT16_STATUS_BITS));
        assert!(entry(2, 0x7FFF, 0xFFFF).differs(FAT16_STATUS_BITS));
        assert!(entry(1, 0x7FFE, 0xFFFF).differs(FAT16_STATUS_BITS));
    }

    #[test]
    fn merging_keeps_the_lowest_cluster_in_either_order() {
        let difference = |entries, cluster| {
            let first = entry(cluster, 0, 1);
            Some(Difference { entries, first })
        };
        let early = difference(2, 5);
        let late = difference(3, 40_000);

        assert_eq!(Difference::merge(early, late), difference(5, 5));
        assert_eq!(Difference::merge(late, early), difference(5, 5));
        assert_eq!(Difference::merge(None, late), late);
    }
}
