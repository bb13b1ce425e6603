//! Where EDK2's FAT driver finds the bytes of a file or directory, after its `FileSpace.c` and
//! `DiskCache.c`.

use std::collections::HashSet;
use std::fmt;

use anyhow::Result;

use super::mount::Mount;
use crate::base::units::{Cluster, Extent, Offset, truncate};
use crate::volume::FsType;

/// The driver reads whole pages of its cache, which count from the end of the FATs.
const FAT12_PAGE: u64 = 8 << 10;
const USUAL_PAGE: u64 = 64 << 10;
/// How much of a directory's chain is followed here: 16 times the most that a directory may have.
const MAX_DIRECTORY_CLUSTERS: usize = 1 << 16;

/// Why the driver cannot read something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    Broken,
    Loop,
    OutOfReach,
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Broken => "a chain that breaks in the first FAT",
            Self::Loop => "a chain that loops in the first FAT",
            Self::OutOfReach => "a partition or boot image that ends too early",
        })
    }
}

pub enum Next {
    Cluster(u32),
    End,
    FreeOrBad,
}

impl Next {
    /// Bits of `entry` beyond those of a value are ignored.
    pub fn of(entry: u32, fs_type: FsType) -> Self {
        let value = entry & fs_type.mask();
        let bad = fs_type.bad_mark();
        if value == 0 || value == bad {
            Self::FreeOrBad
        } else if value > bad {
            Self::End
        } else {
            Self::Cluster(value)
        }
    }
}

impl Mount<'_> {
    fn has(&self, cluster: u32) -> bool {
        let index = cluster.checked_sub(Cluster::FIRST.0);
        index.is_some_and(|index| u64::from(index) < self.clusters)
    }

    fn cluster_extent(&self, cluster: u32) -> Extent {
        let index = u64::from(cluster - Cluster::FIRST.0);
        Extent::new(
            self.data_start + index * self.cluster_size,
            self.cluster_size,
        )
    }

    fn next(&self, cluster: u32) -> Result<Next> {
        let first_bit = u64::from(cluster) * self.fs_type.entry_bits();

        // An entry past the end of the FAT reads as zero.
        let mut word = [0; 4];
        let stored = self.fat.skip(first_bit / 8).take(word.len() as u64);
        let bytes = self.image.read(stored)?;
        word[..bytes.len()].copy_from_slice(&bytes);

        let entry = u32::from_le_bytes(word) >> (first_bit % 8);
        Ok(Next::of(entry, self.fs_type))
    }

    /// Where the last page of the cache ends that lies on the device.
    pub fn reach(&self) -> Offset {
        if self.volume.end() <= self.device.end() {
            return self.volume.end();
        }

        let page = match self.fs_type {
            FsType::Fat12 => FAT12_PAGE,
            _ => USUAL_PAGE,
        };
        let pages_end = self.device.end().floor(self.fixed_root.start, page);
        pages_end.min(self.device.end())
    }

    pub fn reaches(&self, extent: Extent) -> bool {
        extent.end() <= self.reach()
    }

    /// The driver measures a directory before it reads any of it, so all of the chain must hold.
    pub fn directory_extents(&self, first: u32) -> Result<Result<Vec<Extent>, Trouble>> {
        let mut extents = Vec::new();
        let mut seen = HashSet::new();
        let mut cluster = first;

        // A cluster that the volume does not have counts as the last.
        while self.has(cluster) && extents.len() < MAX_DIRECTORY_CLUSTERS {
            if !seen.insert(cluster) {
                return Ok(Err(Trouble::Loop));
            }
            extents.push(self.cluster_extent(cluster));
            match self.next(cluster)? {
                Next::Cluster(next) => cluster = next,
                Next::End => break,
                Next::FreeOrBad => return Ok(Err(Trouble::Broken)),
            }
        }
        Ok(Ok(extents))
    }

    /// A file's chain is followed only as far as its size needs.
    pub fn file_extents(&self, first: u32, size: u64) -> Result<Result<Vec<Extent>, Trouble>> {
        let mut extents: Vec<Extent> = Vec::new();
        let mut seen = HashSet::new();
        let mut next = Next::Cluster(first);

        for _ in 0..size.div_ceil(self.cluster_size) {
            let cluster = match next {
                Next::Cluster(cluster) if self.has(cluster) => cluster,
                _ => return Ok(Err(Trouble::Broken)),
            };
            // The driver would go round, and hand on a file with the wrong bytes.
            if !seen.insert(cluster) {
                return Ok(Err(Trouble::Loop));
            }

            let extent = self.cluster_extent(cluster);
            match extents.last_mut() {
                Some(last) if last.end() == extent.start => last.len += extent.len,
                _ => extents.push(extent),
            }
            next = self.next(cluster)?;
        }

        truncate(&mut extents, size);
        if !extents.iter().all(|&extent| self.reaches(extent)) {
            return Ok(Err(Trouble::OutOfReach));
        }
        Ok(Ok(extents))
    }
}
