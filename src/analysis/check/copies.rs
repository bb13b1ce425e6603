//! Compares the copies of a mirrored FAT.

use anyhow::Result;

use super::owner_path;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Run, to_u32};
use crate::base::words::counted;
use crate::image::BULK;
use crate::volume::{Volume, decode};

pub struct Difference {
    pub entries: u64,
    /// The first: its cluster, the other copy, and the values in the copy in use and in that one.
    first: (Cluster, u32, u32, u32),
}

pub fn compare(volume: &Volume) -> Result<Option<Difference>> {
    let (geometry, mut found) = (&volume.geometry, None::<Difference>);
    let (end, step) = (geometry.all_clusters().end(), to_u32(BULK / 4));
    // Drivers mark a volume dirty in the first copy alone.
    let status = volume.status_masks().map_or(0, |(clean, sound)| clean | sound);
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for copy in (0..geometry.fat_count).filter(|&copy| geometry.mirrored && copy != volume.fat) {
        for first in (0..end.0).step_by(step as usize).map(Cluster) {
            let run = Run::new(first, step.min(end - first));
            let extents = [volume.fat, copy].map(|copy| geometry.entries_extent(copy, run));
            if extents.iter().all(|extent| volume.image.next_data(extent.start) >= extent.end()) {
                continue;
            }
            let (ours, theirs) =
                (volume.read_bulk(extents[0], &mut ours)?, volume.read_bulk(extents[1], &mut theirs)?);
            if theirs.is_empty() || ours.is_empty() {
                break;
            } else if ours == theirs {
                continue;
            }
            for (index, cluster) in run.clusters().enumerate() {
                let Some((due, other)) =
                    decode(geometry.fs_type, ours, index).zip(decode(geometry.fs_type, theirs, index))
                else {
                    break;
                };
                let excused = if cluster.0 == 1 { status & !due } else { 0 };
                if (due ^ other) & !excused != 0 {
                    found
                        .get_or_insert(Difference { entries: 0, first: (cluster, copy, due, other) })
                        .entries += 1;
                }
            }
        }
    }
    Ok(found)
}

impl Difference {
    pub fn finding(&self, volume: &Volume) -> Result<Finding> {
        let (cluster, copy, due, other) = self.first;
        let (due, other, entries) =
            (volume.raw_text(due), volume.raw_text(other), counted(self.entries, "entry"));
        let (ours, theirs) = (volume.fat + 1, copy + 1);
        let message = format!(
            "the FAT copies differ in {entries}; entry {cluster:#} is {due} in FAT {ours} and {other} in FAT {theirs}"
        );
        let offset = volume.geometry.entries_extent(copy, Run::new(cluster, 1)).start;
        let finding = code::FAT_COPIES_DIFFER.at(offset, message).versus(due, other).of_cluster(cluster);
        Ok(Finding { path: owner_path(volume, cluster)?, ..finding })
    }
}
