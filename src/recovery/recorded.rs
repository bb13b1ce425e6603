//! The clusters of a deleted entry where they are still on record.
//!
//! A writer may clear a chain in only one copy of the FAT, or in none if it was interrupted. exFAT
//! frees clusters in its bitmap and needs no chain at all for a file in one piece.

use anyhow::Result;

use super::ground::Ground;
use super::reason::Support;
use crate::base::units::{Cluster, Run};
use crate::volume::{Chain, End, Entry};

pub struct Recorded {
    pub runs: Vec<Run>,
    /// Where the record is.
    pub source: Support,
}

/// The first sound chain from `first` that has the length that the entry calls for.
pub fn find(ground: &Ground, entry: &Entry, first: Cluster) -> Result<Option<Recorded>> {
    // A chain that starts in a live cluster is the new owner's. A contiguous entry needs no chain.
    if ground.live.contains(first) && !entry.contiguous {
        return Ok(None);
    }

    let volume = ground.volume;
    let entry = Entry {
        first_cluster: first,
        ..entry.clone()
    };
    let mut chain = Chain::default();
    // A volume that has lost its FAT still has contiguous entries.
    for copy in 0..volume.geometry.fat_count.max(1) {
        if ground.budget.is_exhausted() {
            break;
        }
        let mut table = volume.table_copy(copy);
        table.follow_entry(&entry, None, &mut chain)?;
        ground.budget.spend(chain.clusters());
        if ground.budget.is_exhausted() {
            break;
        }

        if chain.end == End::Mark && volume.fault_of(&entry, &chain).is_none() {
            let source = if chain.unlinked {
                Support::Contiguous
            } else {
                Support::Chain { copy }
            };
            let runs = chain.runs;
            return Ok(Some(Recorded { runs, source }));
        }
    }
    Ok(None)
}
