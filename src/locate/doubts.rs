//! Why a live file whose own chain is sound may still have wrong bytes.

use anyhow::Result;

use super::Atlas;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Cluster;
use crate::volume::{Chain, End, Entry, Volume};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChainDoubt {
    /// Another file or directory has this cluster too.
    Shared(Cluster),
    /// This copy of a mirrored FAT, counted from 0, gives another sound chain.
    OtherCopy(u32),
}

impl ChainDoubt {
    /// For an answer that carries its doubts as findings.
    pub fn finding(self, entry: &Entry) -> Finding {
        match self {
            Self::Shared(cluster) => {
                let message = format!("cluster {cluster:#} has another owner too");
                let finding = code::CHAIN_CROSS_LINK.at(entry.offset, message);
                finding.of_cluster(cluster)
            }
            Self::OtherCopy(copy) => {
                let message = format!("FAT {} gives another chain", copy + 1);
                code::FAT_COPIES_DIFFER.at(entry.offset, message)
            }
        }
    }
}

impl Atlas {
    /// The first call for a volume looks at every entry of it.
    pub fn doubt_about(&self, volume: &Volume, entry: &Entry) -> Result<Option<ChainDoubt>> {
        // An empty file has nothing to share, and is spared that look.
        if entry.first_cluster == Cluster::NONE {
            return Ok(None);
        }

        let joins = self.joins(volume)?;
        let mut chain = Chain::default();
        volume
            .table()
            .follow_entry(entry, Some(&joins), &mut chain)?;
        if let End::Joins(cluster) = chain.end {
            return Ok(Some(ChainDoubt::Shared(cluster)));
        }

        // A user who picked a copy knows that they may differ, and a fault is told on its own.
        let copies_should_agree = volume.geometry.mirrored && !volume.fat_was_chosen;
        if !copies_should_agree || volume.fault_of(entry, &chain).is_some() {
            return Ok(None);
        }
        Ok(volume
            .other_sound_copy(entry, &chain)
            .map(ChainDoubt::OtherCopy))
    }
}
