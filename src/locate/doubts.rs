//! Why a live file whose own chain is sound may still have wrong bytes.

use anyhow::Result;

use super::Atlas;
use crate::base::units::Cluster;
use crate::volume::{Chain, End, Entry, Volume};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChainDoubt {
    /// Another file or directory has this cluster too.
    Shared(Cluster),
    /// This copy of a mirrored FAT, counted from 0, gives another sound chain.
    OtherCopy(u32),
}

/// When the volume is walked for chains that cross a file's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    Always,
    /// A chain that strays into another has a jump in it, so a file in one piece is spared the
    /// walk.
    IfFragmented,
}

impl Atlas {
    pub fn doubt_about(
        &self,
        volume: &Volume,
        entry: &Entry,
        search: Search,
    ) -> Result<Option<ChainDoubt>> {
        let mut chain = match search {
            Search::Always => Chain::default(),
            Search::IfFragmented => volume.chain_of(entry)?,
        };
        if search == Search::Always || chain.runs.len() > 1 {
            let joins = self.joins(volume)?;
            volume
                .table()
                .follow_entry(entry, Some(&joins), &mut chain)?;
        }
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
