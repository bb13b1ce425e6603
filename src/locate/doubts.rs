//! Why a live file whose own chain is sound may still have wrong bytes.

use std::collections::HashMap;

use anyhow::Result;

use super::owners::{Claim, visit_claims};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Offset, Run};
use crate::volume::{Chain, End, Entry, Volume};

/// When the volume is walked for chains that cross a file's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    Always,
    /// A chain that strays into another has a jump in it, so a file in one piece is spared the walk.
    IfFragmented,
}

#[derive(Default)]
pub struct Doubts {
    /// By where each volume that has been walked starts: the clusters at which one chain runs into another.
    joins: HashMap<Offset, ClusterSet>,
}

impl Doubts {
    pub fn about(
        &mut self,
        volume: &Volume,
        entry: &Entry,
        search: Search,
    ) -> Result<Option<String>> {
        let mut chain = if search == Search::Always {
            Chain::default()
        } else {
            volume.chain_of(entry)?
        };
        if search == Search::Always || chain.runs.len() > 1 {
            let joins = self
                .joins
                .entry(volume.geometry.start)
                .or_insert_with(|| joins(volume));
            volume
                .table()
                .follow_entry(entry, Some(joins), &mut chain)?;
        }
        if let End::Joins(cluster) = chain.end {
            return Ok(Some(format!(
                "cluster {cluster:#} has another owner too, which `check` names"
            )));
        }
        let compared = volume.geometry.mirrored
            && !volume.fat_was_chosen
            && volume.fault_of(entry, &chain).is_none();
        let other = compared
            .then(|| volume.other_sound_copy(entry, &chain))
            .flatten();
        Ok(other.map(|copy| {
            format!(
                "FAT {0} gives another chain; --fat {0} reads that",
                copy + 1
            )
        }))
    }
}

/// What cannot be read cannot be shown to cross, and is reported by whatever needs it.
fn joins(volume: &Volume) -> ClusterSet {
    let mut joins = ClusterSet::default();
    let _ = visit_claims(volume, &Default::default(), |Claim { chain, .. }| {
        if let End::Joins(cluster) = chain.end {
            joins.insert(Run::new(cluster, 1));
        }
        ()
    });
    joins
}
