//! Compares the copies of a mirrored FAT.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use anyhow::Result;

use super::owner_path;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Run, is_zero, to_u32, to_usize};
use crate::base::words::counted;
use crate::locate::Atlas;

use crate::volume::{PIECE, Volume, decode};

pub struct Difference {
    pub entries: u64,
    /// The first: its cluster, the other copy, and the values in the copy in use and in that one.
    first: (Cluster, u32, u32, u32),
}

/// One pass over the copies, whose pieces any number of threads take in turn.
pub struct Comparison<'v> {
    volume: &'v Volume,
    next: AtomicUsize,
    /// For each piece, whether the copy in use was seen to hold only zeros there.
    blank: Vec<AtomicBool>,
}

impl<'v> Comparison<'v> {
    pub fn new(volume: &'v Volume) -> Self {
        let geometry = &volume.geometry;
        let pieces = if geometry.mirrored && geometry.fat_count > 1 {
            geometry.all_clusters().end().0.div_ceil(PIECE)
        } else {
            0
        };
        Self {
            volume,
            next: AtomicUsize::new(0),
            blank: (0..pieces).map(|_| false.into()).collect(),
        }
    }

    pub fn is_blank(&self, piece: Run) -> bool {
        self.blank
            .get(to_usize(piece.first.0 / PIECE))
            .is_some_and(|blank| blank.load(Relaxed))
    }

    /// Compares pieces until none is left.
    pub fn work(&self) -> Result<Option<Difference>> {
        let (volume, geometry) = (self.volume, &self.volume.geometry);
        let (mut ours, mut theirs, mut found) = (Vec::new(), Vec::new(), None);
        loop {
            let index = self.next.fetch_add(1, Relaxed);
            let Some(blank) = self.blank.get(index) else {
                return Ok(found);
            };
            let first = Cluster(to_u32(index as u64) * PIECE);
            let run = Run::new(first, PIECE.min(geometry.all_clusters().end() - first));
            let extent = |copy| geometry.entries_extent(copy, run);
            if (0..geometry.fat_count)
                .all(|copy| volume.image.next_data(extent(copy).start) >= extent(copy).end())
            {
                continue;
            }
            let ours = volume.read_bulk(extent(volume.fat), &mut ours)?;
            blank.store(
                ours.len() as u64 == extent(volume.fat).len && is_zero(ours),
                Relaxed,
            );
            for copy in (0..geometry.fat_count).filter(|&copy| copy != volume.fat) {
                let theirs = volume.read_bulk(extent(copy), &mut theirs)?;
                if ours != theirs {
                    found = Difference::join(
                        found,
                        Difference::between(volume, run, ours, (copy, theirs)),
                    );
                }
            }
        }
    }
}

impl Difference {
    fn between(
        volume: &Volume,
        run: Run,
        ours: &[u8],
        (copy, theirs): (u32, &[u8]),
    ) -> Option<Self> {
        // Drivers mark a volume dirty in the first copy alone.
        let status = volume
            .status_masks()
            .map_or(0, |(clean, sound)| clean | sound);
        let entry = |bytes, index| decode(volume.geometry.fs_type, bytes, index);
        let pairs = run.clusters().enumerate().map_while(|(index, cluster)| {
            Some((cluster, copy, entry(ours, index)?, entry(theirs, index)?))
        });
        let mut differing = pairs.filter(|&(cluster, _, due, other)| {
            (due ^ other) & !(if cluster.0 == 1 { status & !due } else { 0 }) != 0
        });
        Some(Self {
            first: differing.next()?,
            entries: 1 + differing.count() as u64,
        })
    }

    pub fn join(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        one.into_iter().chain(other).reduce(|a, b| Self {
            entries: a.entries + b.entries,
            first: a.first.min(b.first),
        })
    }

    pub fn finding(&self, atlas: &Atlas, volume: &Volume) -> Result<Finding> {
        let (cluster, copy, due, other) = self.first;
        let (due, other, entries) = (
            volume.raw_text(due),
            volume.raw_text(other),
            counted(self.entries, "entry"),
        );
        let (ours, theirs) = (volume.fat + 1, copy + 1);
        let message = format!(
            "the FAT copies differ in {entries}; entry {cluster:#} is {due} in FAT {ours} and {other} in FAT {theirs}"
        );
        let offset = volume
            .geometry
            .entries_extent(copy, Run::new(cluster, 1))
            .start;
        let finding = code::FAT_COPIES_DIFFER
            .at(offset, message)
            .versus(due, other)
            .of_cluster(cluster);
        Ok(Finding {
            path: owner_path(atlas, volume, cluster)?,
            ..finding
        })
    }
}
