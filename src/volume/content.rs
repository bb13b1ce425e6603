//! Where a file's bytes are.

use std::fs::File;

use anyhow::Result;

use super::{Chain, End, Entry, Node, Root, Volume};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, Run, slice, to_usize, truncate};
use crate::image::BULK;

/// Small enough to keep a progress bar moving.
const SENT_AT_ONCE: u64 = 8 << 20;

#[derive(Clone, Debug, Default)]
pub struct Content {
    pub extents: Vec<Extent>,
    /// Zeros that follow the extents: the part of the file that was never written.
    pub zeros: u64,
    /// Why these may not be all of the file's bytes.
    pub fault: Option<Finding>,
}

impl Volume {
    pub fn content(&self, entry: &Entry) -> Result<Content> {
        let chain = self.chain_of(entry)?;
        let mut content = self.content_in(entry, &chain.runs);
        content.fault = self.fault_of(entry, &chain).or(content.fault);
        if let Some(fault) = &mut content.fault
            && let Some(copy) = self.other_sound_copy(entry, &chain)
        {
            fault.message += &format!("; FAT {0} has a sound chain: try --fat {0}", copy + 1);
        }
        Ok(content)
    }

    /// The entry's bytes, taking its clusters to be `runs`.
    pub fn content_in(&self, entry: &Entry, runs: &[Run]) -> Content {
        let mut extents = self.geometry.extents(runs);
        let held = extents
            .iter()
            .map(|extent| extent.len)
            .sum::<u64>()
            .min(entry.size);
        let zeros = held.saturating_sub(entry.valid_size);
        // A small image could otherwise claim any number of zeros.
        let last = (zeros > 0)
            .then(|| slice(&extents, held - 1, 1).pop())
            .flatten();
        let cut = last.filter(|&last| self.read(last).is_ok_and(|byte| byte.is_empty()));
        truncate(&mut extents, held - zeros);
        Content {
            extents,
            zeros: if cut.is_some() { 0 } else { zeros },
            fault: cut.map(|last| self.data_cut_at(last.start)),
        }
    }

    /// The finding for the first byte of the node's data that lies past the end of the image or partition.
    pub fn missing_data(&self, node: &Node, chain: &Chain) -> Result<Option<Finding>> {
        let extents = match &node.entry {
            Some(entry) if !entry.is_dir() => self.content_in(entry, &chain.runs).extents,
            _ => self.geometry.extents(&chain.runs),
        };
        let Some(last) = extents.iter().map(|extent| extent.last()).max() else {
            return Ok(None);
        };
        match self.read(Extent::new(last, 1)) {
            Ok(byte) if byte.is_empty() => {}
            outcome => return Ok(outcome.err().map(|error| self.unreadable(last, &error))),
        }
        let end = self.readable_end()?;
        Ok(extents
            .iter()
            .find(|extent| extent.end() > end)
            .map(|extent| self.data_cut_at(extent.start.max(end))))
    }

    /// Has the kernel copy the content to `out` as far as it will. The rest is left in `content` for `copy`,
    /// which meets any obstacle again and names it.
    pub fn send(&self, content: &mut Content, out: &File, mut advance: impl FnMut(u64)) {
        let mut done = 0;
        while let Some(extent) = content.extents.get_mut(done) {
            let sent = self
                .image
                .send(self.reachable(extent.take(SENT_AT_ONCE)), out);
            if sent == 0 {
                break;
            }
            advance(sent);
            *extent = extent.skip(sent);
            done += usize::from(extent.len == 0);
        }
        content.extents.drain(..done);
    }

    /// Hands the content to `take` piece by piece. Returns why it is not whole, if it is not.
    pub fn copy(
        &self,
        content: &Content,
        buffer: &mut Vec<u8>,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<Option<Finding>> {
        for piece in content
            .extents
            .iter()
            .flat_map(|extent| extent.pieces(BULK))
        {
            match self.read_bulk(piece, buffer) {
                Ok(bytes) if bytes.len() as u64 == piece.len => take(bytes)?,
                Ok(bytes) => {
                    take(bytes)?;
                    return Ok(Some(self.data_cut_at(piece.start + bytes.len() as u64)));
                }
                Err(_) => {
                    // The sectors before the one that fails are still sure.
                    for sector in piece.pieces(self.geometry.sector_size) {
                        match self.read_bulk(sector, buffer) {
                            Ok(bytes) if bytes.len() as u64 == sector.len => take(bytes)?,
                            Ok(_) => return Ok(Some(self.data_cut_at(sector.last()))),
                            Err(error) => return Ok(Some(self.unreadable(sector.start, &error))),
                        }
                    }
                }
            }
        }
        if content.zeros > 0 {
            let zeros = vec![0; to_usize(content.zeros.min(BULK))];
            Extent::new(Offset(0), content.zeros)
                .pieces(BULK)
                .try_for_each(|piece| take(&zeros[..to_usize(piece.len)]))?;
        }
        Ok(content.fault.clone())
    }

    /// Up to `len` bytes of a file, from `skip` on. Fewer where the file or what can be read of it ends.
    pub fn read_part(&self, content: &Content, skip: u64, len: u64) -> Result<Vec<u8>> {
        let (part, mut bytes) = (
            Content {
                extents: slice(&content.extents, skip, len),
                ..Content::default()
            },
            Vec::new(),
        );
        self.copy(&part, &mut Vec::new(), |piece| {
            bytes.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(bytes)
    }

    pub fn unreadable(&self, offset: Offset, error: &anyhow::Error) -> Finding {
        let cluster = self.geometry.cluster_at(offset);
        let place = cluster.map_or(String::new(), |cluster| format!("cluster {cluster:#}: "));
        Finding {
            cluster,
            ..code::UNREADABLE.at(offset, format!("{place}{error:#}"))
        }
    }

    /// Another copy of the FAT that gives the entry a sound chain, and not this one.
    pub fn other_sound_copy(&self, entry: &Entry, own: &Chain) -> Option<u32> {
        let mut chain = Chain::default();
        (0..self.geometry.fat_count)
            .filter(|&copy| copy != self.fat)
            .find(|&copy| {
                self.table_copy(copy)
                    .follow_entry(entry, None, &mut chain)
                    .is_ok()
                    && self.fault_of(entry, &chain).is_none()
                    && (chain.runs != own.runs || own.end != End::Mark)
            })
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
        Ok(match (self.chain_of_node(node)?, self.geometry.root) {
            (None, Root::Fixed(extent)) => vec![extent],
            (chain, _) => self.geometry.extents(&chain.unwrap_or_default().runs),
        })
    }
}
