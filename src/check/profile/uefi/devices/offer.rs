//! What the partition driver works on, and what it makes of it.

use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::image::Image;
use crate::partition::mbr::RECORD_SIZE;

/// A disk, or a partition that is searched for a table of its own.
#[derive(Clone, Copy)]
pub struct Drive<'i> {
    pub image: &'i Image,
    pub extent: Extent,
    pub block_size: u64,
}

impl Drive<'_> {
    /// A part of it in blocks of 512 bytes, as EDK2 presents an MBR's partition on any disk.
    pub fn part(self, extent: Extent) -> Self {
        Self {
            extent,
            block_size: RECORD_SIZE,
            ..self
        }
    }

    /// So many blocks from the drive's block `first`.
    pub fn blocks(self, first: u64, count: u64) -> Extent {
        let start = self.extent.start + first.saturating_mul(self.block_size);
        Extent::new(start, count * self.block_size)
    }
}

#[derive(Default)]
pub struct Offer {
    /// In the order in which firmware tries them.
    pub devices: Vec<Extent>,
    /// Why the driver never ends, so that nothing boots.
    pub hang: Option<Finding>,
    /// Why a volume that starts in each of these is not among the devices.
    withheld: Vec<(Extent, Finding)>,
}

impl Offer {
    pub(super) fn withhold(&mut self, extent: Extent, why: Finding) {
        self.withheld.push((extent, why));
    }

    /// The narrowest reason that covers a volume at `start`, and of equal ones the first.
    pub fn why_withheld(&self, start: Offset) -> Option<&Finding> {
        self.withheld
            .iter()
            .filter(|(extent, _)| extent.contains(start))
            .min_by_key(|(extent, _)| extent.len)
            .map(|(_, why)| why)
    }
}
