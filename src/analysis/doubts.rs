//! Why a live file whose own chain is sound may still have wrong bytes.

use std::ops::ControlFlow;

use anyhow::Result;

use super::owners::visit_owners;
use crate::base::cluster_set::ClusterSet;
use crate::base::units::Run;
use crate::volume::{Chain, End, Entry, Volume};

pub struct Doubts<'v> {
    pub volume: &'v Volume,
    /// The clusters at which one chain runs into another, once the volume has been walked for them.
    joins: Option<ClusterSet>,
}

impl<'v> Doubts<'v> {
    /// For a few files. A chain that strays into another has a jump in it, so the volume is walked only for a
    /// file in several fragments.
    pub fn of_some(volume: &'v Volume) -> Self {
        Self { volume, joins: None }
    }

    pub fn of_all(volume: &'v Volume) -> Self {
        Self { volume, joins: Some(joins(volume)) }
    }

    pub fn about(&mut self, entry: &Entry) -> Result<Option<String>> {
        let (volume, mut chain) = (self.volume, Chain::default());
        volume.table().follow_entry(entry, self.joins.as_ref(), &mut chain)?;
        if self.joins.is_none() && chain.runs.len() > 1 {
            self.joins = Some(joins(volume));
            return self.about(entry);
        } else if let End::Joins(cluster) = chain.end {
            return Ok(Some(format!("cluster {cluster:#} has another owner too, which `check` names")));
        }
        let compared =
            volume.geometry.mirrored && !volume.fat_was_chosen && volume.fault_of(entry, &chain).is_none();
        let other = compared.then(|| volume.other_sound_copy(entry, &chain)).flatten();
        Ok(other.map(|copy| format!("FAT {0} gives another chain; --fat {0} reads that", copy + 1)))
    }
}

/// What cannot be read cannot be shown to cross, and is reported by whatever needs it.
fn joins(volume: &Volume) -> ClusterSet {
    let mut joins = ClusterSet::default();
    let _ = visit_owners(volume, |_, _, chain| {
        if let End::Joins(cluster) = chain.end {
            joins.insert(Run::new(cluster, 1));
        }
        ControlFlow::Continue(())
    });
    joins
}
