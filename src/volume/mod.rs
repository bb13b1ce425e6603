//! One volume: its geometry, its FAT, its directories. What differs between file systems sits behind `Format`.

mod allocation;
mod audit;
mod caveat;
mod chain;
mod content;
mod entry;
mod exfat;
mod fat;
mod foreign;
mod format;
mod geometry;
mod lesson;
mod lookup;
mod node;
mod path;
mod probe;
mod reader;
mod slots;
mod table;
#[cfg(test)]
pub mod testing;
mod walk;

use std::borrow::Cow;

use anyhow::Result;

use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Lba, Offset};
use crate::image::Image;
use crate::layout::field::Field;
use crate::layout::section::Annotation;
pub use allocation::{PIECE, State, Usage};
pub use caveat::BootCaveat;
pub use chain::{Chain, End, Join};
pub use content::Content;
pub use entry::{Attributes, Entry, Kind, Life};
pub use fat::boot_fields as bpb;
use format::fold_by_unicode;
pub use format::{Format, Identity};
pub use geometry::{FsType, Geometry, Region, RegionKind, Root};
pub use lookup::{NotFound, Trail};
pub use node::Node;
pub use path::{PathPart, matches_but_for_lost_letter, path_parts};
pub use probe::{Probe, Reading, Site, may_start_volume, probe, starts_volume};
pub use reader::FileReader;
pub use slots::{Include, SLOT};
pub use table::{Link, decode};
pub use walk::{Event, TOO_DEEP, Walk, is_too_deep};

pub struct Volume {
    pub image: Image,
    pub geometry: Geometry,
    pub identity: Identity,
    pub format: Box<dyn Format>,
    pub partition: Option<u32>,
    /// Where the partition ends. Bytes past it are not this volume's, whatever its boot sector says.
    pub limit: Option<Offset>,
    pub disk_sector_size: u64,
    /// The FAT copy being read, counted from 0.
    pub fat: u32,
    /// The user named that copy.
    pub fat_was_chosen: bool,
    /// What was odd in the boot sector.
    pub findings: Vec<Finding>,
    /// The first boot sector is unusable, and this one was read in its place.
    pub backup_in_use: Option<Offset>,
}

impl Volume {
    fn reachable(&self, extent: Extent) -> Extent {
        self.limit
            .map_or(extent, |limit| extent.take(limit - extent.start))
    }

    /// The bytes of `extent`, or those before the end of the partition or image.
    #[inline]
    pub fn read(&self, extent: Extent) -> Result<Cow<'_, [u8]>> {
        self.image.read(self.reachable(extent))
    }

    pub fn read_bulk<'b>(&self, extent: Extent, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        self.image.read_bulk(self.reachable(extent), buffer)
    }

    pub fn lba(&self, offset: Offset) -> Lba {
        offset.lba(self.disk_sector_size)
    }

    pub fn cluster_lba(&self, cluster: Cluster) -> Lba {
        self.lba(self.geometry.cluster_offset(cluster))
    }

    /// Every part of the volume in disk order, without gaps.
    pub fn regions(&self) -> Vec<Region> {
        self.geometry
            .regions(self.format.header_regions(&self.geometry))
    }

    /// A field of the boot sector, if this one has it.
    pub fn boot_field(&self, wanted: Field) -> Result<Option<Annotation>> {
        let region = Region::new(
            Extent::new(self.backup_in_use.unwrap_or(self.geometry.start), 512),
            RegionKind::Boot,
            "",
        );
        let records = self.format.describe_header(self, &region)?;
        Ok(records
            .into_iter()
            .flat_map(|record| record.fields)
            .find(|field| field.name == wanted.name))
    }

    /// The label in the root directory, which is the one that counts.
    pub fn label(&self) -> Option<Entry> {
        let mut walk = Walk::of_root(self, Include::Live);
        while let Some(event) = walk.next() {
            if matches!(event, Event::Entry)
                && walk.entry.kind == Kind::Label
                && !walk.entry.name.is_empty()
            {
                return Some(walk.entry);
            }
        }
        None
    }

    /// `partition 1`, or where the volume is if no table lists it.
    pub fn title(&self) -> String {
        match self.partition {
            Some(index) => format!("partition {index}"),
            None if self.geometry.start == Offset(0) => "the volume".to_owned(),
            None => format!("the volume at byte {}", self.geometry.start),
        }
    }
}
