//! What the bytes in a cluster say about a guess.
//!
//! Most writers fill the rest of a file's last sector with zeros. A sector whose data stops at the
//! very byte that a file's size gives is therefore very probably that file's last.

use std::cell::RefCell;

use foldhash::HashMap;

use super::budget::{Budget, READ_COST};
use crate::base::units::{Cluster, Offset, Run, is_zero, to_usize};
use crate::volume::{Entry, Kind, Volume};

/// The usual sector. A writer with larger ones pads at least as far as the end of one of these.
pub const PADDED_SECTOR: u64 = 512;

/// Padding of a single byte is zero by chance too often to tell anything.
const MIN_PADDING: usize = 2;

/// So many zeros in a row hardly ever occur in compressed data or text.
const TELLING_ZEROS: usize = 4;

/// How many live files are read to learn whether the volume's writer pads.
const SAMPLES: u32 = 32;

/// What the last sector of a guess says about it. Ordered from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tail {
    /// The data stops at the very byte that the size gives.
    Fits,
    /// It speaks neither for the guess nor against it.
    Silent,
    /// The data stops before that byte, or goes on where the writer would have padded.
    Contradicts,
}

/// True if a file of this size leaves enough of its last sector for padding to mark its end.
pub fn has_room_for_padding(size: u64) -> bool {
    let used = size % PADDED_SECTOR;
    used > 0 && to_usize(PADDED_SECTOR - used) >= MIN_PADDING
}

/// A file's last sector, split where the file ends.
struct Ending {
    data: Vec<u8>,
    padding: Vec<u8>,
}

/// Reads clusters as evidence. Every read is charged to the budget, and is made even if that is
/// exhausted.
pub struct Evidence<'v> {
    volume: &'v Volume,
    budget: &'v Budget,
    /// Sampled live files that have only zeros after their end.
    padded: u32,
    /// Sampled live files that have other bytes there.
    unpadded: u32,
    /// By where an entry lies, the cluster in which its end was last seen to fit. Several steps
    /// ask, and on a device each would be another pass over the files.
    fitting_ends: RefCell<HashMap<Offset, Cluster>>,
}

impl<'v> Evidence<'v> {
    pub fn new(volume: &'v Volume, budget: &'v Budget) -> Self {
        Self {
            volume,
            budget,
            padded: 0,
            unpadded: 0,
            fitting_ends: RefCell::default(),
        }
    }

    /// Finds out from a live file whether this volume's writer pads with zeros.
    pub fn learn_from(&mut self, entry: &Entry, runs: &[Run]) {
        if self.padded + self.unpadded >= SAMPLES || entry.kind != Kind::File {
            return;
        }
        let Some(ending) = self.ending(entry, runs) else {
            return;
        };

        if is_zero(&ending.padding) {
            self.padded += 1;
        } else {
            self.unpadded += 1;
        }
    }

    /// The first sector of a cluster. Empty if it cannot be read.
    pub fn head(&self, cluster: Cluster) -> Vec<u8> {
        self.sector(cluster, 0)
    }

    /// Tests the guess that the entry's file lies in `runs`. Only their first and last clusters
    /// are looked at.
    pub fn tail(&self, entry: &Entry, runs: &[Run]) -> Tail {
        let Some(last) = runs.last().map(|run| run.last()) else {
            return Tail::Silent;
        };
        if self.fitting_ends.borrow().get(&entry.offset) == Some(&last) {
            return Tail::Fits;
        }

        let tail = self.read_tail(entry, runs);
        if tail == Tail::Fits {
            self.fitting_ends.borrow_mut().insert(entry.offset, last);
        }
        tail
    }

    fn read_tail(&self, entry: &Entry, runs: &[Run]) -> Tail {
        let Some(Ending { data, padding }) = self.ending(entry, runs) else {
            return Tail::Silent;
        };

        if !is_zero(&padding) {
            let writer_always_pads = self.padded > 0 && self.unpadded == 0;
            return if writer_always_pads {
                Tail::Contradicts
            } else {
                Tail::Silent
            };
        }

        if data.last().is_some_and(|&byte| byte != 0) {
            Tail::Fits
        } else if ends_in_zeros(&data) && self.starts_dense(runs[0].first) {
            // A file that starts without runs of zeros is not expected to end in one.
            Tail::Contradicts
        } else {
            Tail::Silent
        }
    }

    /// True if some file seems to end in the cluster: a sector of it ends in zeros.
    pub fn holds_an_end(&self, cluster: Cluster) -> bool {
        self.budget.spend(READ_COST);
        let extent = self.volume.geometry.cluster_extent(cluster);
        let bytes = self.volume.peek(extent).unwrap_or_default();
        bytes
            .chunks_exact(to_usize(PADDED_SECTOR))
            .any(ends_in_zeros)
    }

    /// True if the cluster starts with data in which a run of zeros would stand out.
    fn starts_dense(&self, cluster: Cluster) -> bool {
        !self.head(cluster).windows(TELLING_ZEROS).any(is_zero)
    }

    /// The last sector of the file if it lies in `runs`. `None` if no padding could mark its end.
    fn ending(&self, entry: &Entry, runs: &[Run]) -> Option<Ending> {
        let last_cluster = runs.last()?.last();
        let used = entry.size % PADDED_SECTOR;
        // exFAT writes nothing past the valid size, so the end of such a file never was on disk.
        if used == 0 || entry.valid_size != entry.size {
            return None;
        }

        let end_in_cluster = entry.size % self.volume.geometry.cluster_size();
        let sector_start = end_in_cluster - end_in_cluster % PADDED_SECTOR;
        let mut data = self.sector(last_cluster, sector_start);
        let padding = data.split_off(to_usize(used).min(data.len()));
        if padding.len() < MIN_PADDING {
            return None;
        }
        Some(Ending { data, padding })
    }

    /// The sector that starts `skip` bytes into a cluster. Empty if it cannot be read.
    fn sector(&self, cluster: Cluster, skip: u64) -> Vec<u8> {
        self.budget.spend(READ_COST);
        let cluster = self.volume.geometry.cluster_extent(cluster);
        let sector = cluster.skip(skip).take(PADDED_SECTOR);
        self.volume.peek(sector).unwrap_or_default()
    }
}

fn ends_in_zeros(bytes: &[u8]) -> bool {
    is_zero(&bytes[bytes.len().saturating_sub(TELLING_ZEROS)..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_end_is_marked_by_two_spare_bytes_or_more() {
        for size in [1, 510, 513, 1022] {
            assert!(has_room_for_padding(size), "{size}");
        }
        for size in [0, 511, 512, 1023] {
            assert!(!has_room_for_padding(size), "{size}");
        }
    }
}
