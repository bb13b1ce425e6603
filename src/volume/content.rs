//! Where a file's bytes are, and why they may not be all there. `reader` reads them.

use anyhow::Result;

use super::{Chain, End, Entry, Node, Root, Volume};
use crate::base::advice::Advice;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, Run, slice, truncate};

/// The bytes of a file, up to its size.
#[derive(Clone, Debug, Default)]
pub struct Content {
    pub extents: Vec<Extent>,
    /// Zeros that follow the extents: the part of the file that was never written.
    pub zeros: u64,
    /// Why these may not be all of the file's bytes.
    pub fault: Option<Finding>,
}

impl Volume {
    /// A live entry's bytes, by its chain.
    pub fn content(&self, entry: &Entry) -> Result<Content> {
        let chain = self.chain_of(entry)?;
        let mut content = self.content_in(entry, &chain.runs);
        content.fault = self.fault_of(entry, &chain).or(content.fault);

        if let Some(fault) = &mut content.fault
            && let Some(copy) = self.other_sound_copy(entry, &chain)
        {
            fault.advice.push(Advice::ReadSoundCopy { copy });
        }
        Ok(content)
    }

    /// The entry's bytes, taking its clusters to be `runs`.
    pub fn content_in(&self, entry: &Entry, runs: &[Run]) -> Content {
        let mut extents = self.geometry.extents(runs);
        let room: u64 = extents.iter().map(|extent| extent.len).sum();
        let held = room.min(entry.size);
        let mut zeros = held.saturating_sub(entry.valid_size);
        let stored = held - zeros;

        // Zeros count only where their clusters exist, or a small image could claim any number.
        let mut fault = None;
        if zeros > 0
            && let Some(last_byte) = slice(&extents, held - 1, 1).pop()
            && self.peek(last_byte).is_ok_and(|byte| byte.is_empty())
        {
            zeros = 0;
            fault = Some(self.data_cut_at(last_byte.start));
        }

        truncate(&mut extents, stored);
        Content {
            extents,
            zeros,
            fault,
        }
    }

    /// The finding for the first byte of the node's data that lies past the end of the image or
    /// partition.
    pub fn missing_data(&self, node: &Node, chain: &Chain) -> Result<Option<Finding>> {
        let extents = match &node.entry {
            Some(entry) if !entry.is_dir() => self.content_in(entry, &chain.runs).extents,
            _ => self.geometry.extents(&chain.runs),
        };

        // One read settles the usual case, where asking for the size would unpack a whole stream.
        let Some(furthest) = extents.iter().map(|extent| extent.last()).max() else {
            return Ok(None);
        };
        match self.peek(Extent::new(furthest, 1)) {
            Err(error) => return Ok(Some(self.unreadable(furthest, &error))),
            Ok(byte) if !byte.is_empty() => return Ok(None),
            Ok(_) => {}
        }

        let end = self.readable_end()?;
        let first_cut = extents.iter().find(|extent| extent.end() > end);
        Ok(first_cut.map(|extent| self.data_cut_at(extent.start.max(end))))
    }

    /// The finding for a read at `offset` that failed.
    pub fn unreadable(&self, offset: Offset, error: &anyhow::Error) -> Finding {
        match self.geometry.cluster_at(offset) {
            Some(cluster) => code::UNREADABLE
                .at(offset, format!("cluster {cluster:#}: {error:#}"))
                .of_cluster(cluster),
            None => code::UNREADABLE.at(offset, format!("{error:#}")),
        }
    }

    /// A copy of the FAT, other than the one in use, that gives the entry a sound chain other
    /// than `own`.
    pub fn other_sound_copy(&self, entry: &Entry, own: &Chain) -> Option<u32> {
        let mut chain = Chain::default();
        for copy in 0..self.geometry.fat_count {
            if copy == self.fat {
                continue;
            }
            let followed = self.table_copy(copy).follow_entry(entry, None, &mut chain);
            let is_sound = followed.is_ok() && self.fault_of(entry, &chain).is_none();
            let is_other = chain.runs != own.runs || own.end != End::Mark;
            if is_sound && is_other {
                return Some(copy);
            }
        }
        None
    }

    /// The chain of a file or directory. `None` for a root directory that has a region of its own.
    pub fn chain_of_node(&self, node: &Node) -> Result<Option<Chain>> {
        match (&node.entry, self.geometry.root) {
            (Some(entry), _) => self.chain_of(entry).map(Some),
            (None, Root::Chain(first)) => self.chain_from(first).map(Some),
            (None, Root::Fixed(_)) => Ok(None),
        }
    }

    /// Every byte that a file or directory holds, slack included.
    pub fn extents_of(&self, node: &Node) -> Result<Vec<Extent>> {
        if let (None, Root::Fixed(extent)) = (&node.entry, self.geometry.root) {
            return Ok(vec![extent]);
        }
        let chain = self.chain_of_node(node)?.unwrap_or_default();
        Ok(self.geometry.extents(&chain.runs))
    }
}
