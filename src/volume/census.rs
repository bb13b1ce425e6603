//! A quick proof that no two entries share a cluster.
//!
//! Nothing in one file's entry or chain shows that another has its clusters too, so that takes a
//! look at every entry. Most of a walk's time goes into names and times. A census reads only where
//! each entry starts, and counts more as entries than a walk would, so it can clear a volume but
//! never convict one.

use anyhow::Result;

use super::format::{Slot, Stake};
use super::table::TableReader;
use super::{Chain, End, Entry, Root, Volume};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Extent, is_zero};
use crate::base::watch::Watch;
use crate::image::Buffer;

/// How much of a directory is read at a time.
const PIECE: u64 = 16 << 10;
/// A piece that ends in this many zeros, the smallest sector, has passed its directory's end.
const BLANK_TAIL: usize = 512;

struct Census<'v> {
    volume: &'v Volume,
    claimed: ClusterSet,
    /// The directories still to be read.
    pending: Vec<Vec<Extent>>,
    table: TableReader<'v>,
    /// These two are reused for every claim.
    entry: Entry,
    chain: Chain,
}

impl Volume {
    /// False means only that it takes a walk to know: the census gives up at any damage.
    pub fn surely_has_no_cross_link(&self, watch: &Watch) -> Result<bool> {
        let mut census = Census {
            volume: self,
            claimed: ClusterSet::default(),
            pending: Vec::new(),
            table: self.table(),
            entry: Entry::default(),
            chain: Chain::default(),
        };
        let mut is_clear = true;
        match self.geometry.root {
            Root::Fixed(extent) => census.pending.push(vec![extent]),
            Root::Chain(first) => is_clear = census.claim(first, true, None),
        }

        let mut buffer = Buffer::default();
        while is_clear && let Some(directory) = census.pending.pop() {
            watch.proceed()?;
            is_clear = census.count_directory(&directory, &mut buffer);
        }
        Ok(is_clear)
    }
}

impl Census<'_> {
    /// False at the first thing that is not plainly sound.
    fn count_directory(&mut self, extents: &[Extent], buffer: &mut Buffer) -> bool {
        let format = &self.volume.format;
        let mut previous = Slot::default();

        for piece in extents.iter().flat_map(|extent| extent.pieces(PIECE)) {
            let bytes = match self.volume.read_bulk(piece, buffer) {
                Ok(bytes) if bytes.len() as u64 == piece.len => bytes,
                _ => return false,
            };

            for slot in bytes.as_chunks().0 {
                let is_clear = match format.stake(slot, &previous) {
                    Stake::None => true,
                    Stake::Claims {
                        first,
                        is_dir,
                        consecutive,
                    } => self.claim(first, is_dir, consecutive),
                    Stake::Unknown => false,
                };
                if !is_clear {
                    return false;
                }
                previous = *slot;
            }

            if bytes
                .last_chunk::<BLANK_TAIL>()
                .is_some_and(|tail| is_zero(tail))
            {
                break;
            }
        }
        true
    }

    /// False if the chain is broken or meets another.
    fn claim(&mut self, first: Cluster, is_dir: bool, consecutive: Option<u64>) -> bool {
        self.entry.first_cluster = first;
        self.entry.contiguous = consecutive.is_some();
        self.entry.stored_size = consecutive.unwrap_or(0);
        let followed = self
            .table
            .follow_entry(&self.entry, Some(&self.claimed), &mut self.chain);
        if followed.is_err() || self.chain.end != End::Mark {
            return false;
        }

        for &run in &self.chain.runs {
            self.claimed.insert(run);
        }
        if is_dir {
            self.pending
                .push(self.volume.geometry.extents(&self.chain.runs));
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, ROOT};

    /// Twelve files in nested directories, two clusters each. Returns the files' last clusters.
    fn tree(builder: &mut Builder, random: &mut fastrand::Rng) -> Vec<u32> {
        let mut directories = vec![ROOT];
        for cluster in 3..7 {
            let parent = directories[random.usize(..directories.len())];
            builder.directory(parent, &format!("D{cluster}"), cluster);
            directories.push(cluster);
        }

        let mut last_clusters = Vec::new();
        for first in (10..34).step_by(2) {
            let parent = directories[random.usize(1..directories.len())];
            builder.file(parent, &format!("F{first}"), &[first, first + 1], &[1; 600]);
            last_clusters.push(first + 1);
        }
        last_clusters
    }

    fn is_cleared(builder: &Builder) -> bool {
        builder
            .open()
            .surely_has_no_cross_link(&Watch::default())
            .unwrap()
    }

    #[test]
    fn a_sound_volume_is_cleared_and_a_crossed_one_never() {
        let mut random = fastrand::Rng::with_seed(1);
        for fs_type in [FsType::Fat12, FsType::Fat16, FsType::Fat32].repeat(8) {
            let mut builder = Builder::new(fs_type);
            let last_clusters = tree(&mut builder, &mut random);
            assert!(is_cleared(&builder));

            // Another entry starts inside a file, or a file's chain runs on into a directory's.
            let victim = last_clusters[random.usize(..last_clusters.len())];
            if random.bool() {
                builder.file(random.u32(3..7), "INTRUDER", &[victim], b"x");
            } else {
                builder.link(victim, random.u32(3..7));
            }
            assert!(!is_cleared(&builder));
        }
    }

    #[test]
    fn a_deleted_entry_claims_nothing() {
        let mut builder = Builder::new(FsType::Fat16);
        let old = builder.file(ROOT, "OLD", &[5], b"old");
        builder.delete(old, &[5]);
        builder.file(ROOT, "NEW", &[5], b"new");

        assert!(is_cleared(&builder));
    }
}
