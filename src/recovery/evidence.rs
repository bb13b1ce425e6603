//! What the bytes in a cluster say about a guess.

use std::cell::Cell;

use crate::base::units::{Cluster, Extent, Run, is_zero, to_usize};
use crate::volume::{Entry, Kind, Volume};

const SECTOR: u64 = 512;
const SAMPLES: u32 = 32;
/// So many zeros hardly ever end a sector of compressed or text data.
const ZERO_RUN: usize = 4;
/// Clusters that may be looked at or passed over in all. Real volumes need a small part of this.
const BUDGET: u64 = 400_000_000;
/// What a read costs, in clusters passed over.
const READ_COST: u64 = 100;

/// Most writers fill a file's last sector with zeros, which marks where the file ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tail {
    /// The data stops at the very byte that the size gives.
    Fits,
    Silent,
    Contradicts,
}

pub struct Evidence<'v> {
    volume: &'v Volume,
    /// Live files whose last sector ends in zeros, and those where it does not.
    padded: u32,
    unpadded: u32,
    budget: Cell<u64>,
}

impl<'v> Evidence<'v> {
    pub fn new(volume: &'v Volume) -> Self {
        Self {
            volume,
            padded: 0,
            unpadded: 0,
            budget: Cell::new(BUDGET),
        }
    }

    /// Finds out from a live file whether this volume's writer pads with zeros.
    pub fn learn_from(&mut self, entry: &Entry, runs: &[Run]) {
        if self.padded + self.unpadded < SAMPLES
            && entry.kind == Kind::File
            && let Some((_, padding)) = runs.last().and_then(|run| self.ending(entry, run.last()))
        {
            *(if is_zero(&padding) {
                &mut self.padded
            } else {
                &mut self.unpadded
            }) += 1;
        }
    }

    /// False once the work allowed is used up.
    pub fn spend(&self, clusters: u64) -> bool {
        self.budget.set(self.budget.get().saturating_sub(clusters));
        self.budget.get() > 0
    }

    /// Empty if the bytes cannot be read.
    fn sector(&self, cluster: Cluster, within: u64) -> Vec<u8> {
        self.spend(READ_COST);
        let extent: Extent = self
            .volume
            .geometry
            .cluster_extent(cluster)
            .skip(within)
            .take(SECTOR);
        self.volume.read(extent).map(Into::into).unwrap_or_default()
    }

    pub fn head(&self, cluster: Cluster) -> Vec<u8> {
        self.sector(cluster, 0)
    }

    /// The file's last sector if `last` is its last cluster, split where the file ends.
    fn ending(&self, entry: &Entry, last: Cluster) -> Option<(Vec<u8>, Vec<u8>)> {
        let (within, kept) = (
            entry.size % self.volume.geometry.cluster_size(),
            to_usize(entry.size % SECTOR),
        );
        let mut sector = (kept > 0 && entry.valid_size == entry.size)
            .then(|| self.sector(last, within / SECTOR * SECTOR))?;
        let padding = sector.split_off(kept.min(sector.len()));
        (padding.len() >= 2).then_some((sector, padding))
    }

    pub fn tail(&self, entry: &Entry, runs: &[Run]) -> Tail {
        let (Some(first), Some(last)) = (runs.first(), runs.last()) else {
            return Tail::Silent;
        };
        let Some((data, padding)) = self.ending(entry, last.last()) else {
            return Tail::Silent;
        };
        match (is_zero(&padding), data.last()) {
            (true, Some(1..)) => Tail::Fits,
            (true, _)
                if is_zero(&data[data.len().saturating_sub(ZERO_RUN)..])
                    && self.starts_dense(first.first) =>
            {
                Tail::Contradicts
            }
            (false, _) if self.padded > 0 && self.unpadded == 0 => Tail::Contradicts,
            _ => Tail::Silent,
        }
    }

    /// True if the cluster starts with data in which a run of zeros would stand out.
    pub fn starts_dense(&self, cluster: Cluster) -> bool {
        !self.head(cluster).windows(ZERO_RUN).any(is_zero)
    }

    /// True if some file seems to end in the cluster: a sector of it ends in zeros.
    pub fn holds_an_end(&self, cluster: Cluster) -> bool {
        self.spend(READ_COST);
        let bytes = self
            .volume
            .read(self.volume.geometry.cluster_extent(cluster))
            .unwrap_or_default();
        bytes
            .as_chunks::<512>()
            .0
            .iter()
            .any(|sector| is_zero(&sector[512 - ZERO_RUN..]))
    }
}
