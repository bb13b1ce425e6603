//! One volume: its geometry, its FAT, its directories.
//!
//! [`probe`] opens a [`Volume`], and the other files of this folder each add one kind of question
//! to it. What differs between file systems sits behind [`Format`], in `fat` and `exfat`.

mod allocation;
mod audit;
mod boot_sector;
mod caveat;
mod census;
mod chain;
mod content;
mod entry;
mod exfat;
mod fat;
mod fold;
mod foreign;
mod format;
mod garbage;
mod geometry;
mod infer;
mod lesson;
mod lookup;
mod names;
mod node;
mod opened;
mod path;
mod probe;
mod reader;
mod review;
mod slots;
mod table;
#[cfg(test)]
pub mod testing;
mod walk;

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::Result;

use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Lba, Offset};
use crate::image::{Buffer, Image};
use crate::layout::field::Field;
use crate::layout::section::Annotation;
pub use allocation::{PIECE, State, Usage};
use boot_sector::BOOT_SECTOR_LEN;
pub use boot_sector::SECTOR_SIZES;
pub use caveat::BootCaveat;
pub use chain::{Chain, End, Join};
pub use content::Content;
pub use entry::{Attributes, Entry, Kind, Life};
#[cfg(feature = "browse")]
pub use exfat::HEAP_OFFSET;
pub use exfat::{
    boot_fields as exfat_boot, checksum as exfat_checksum, entry_fields as exfat_entry,
    entry_type as exfat_type,
};
pub use fat::{boot_fields as bpb, checksum as short_name_checksum, entry_fields as dirent};
pub use format::{Format, Identity};
pub use geometry::{FsType, Geometry, Region, RegionKind, Root};
pub use infer::{Inferred, MAX_LANDMARKS, implied_by, is_landmark, landmarks_in, starts_with_dots};
pub use lookup::{NotFound, Trail};
pub use names::{NameBuffer, SeenNames, duplicate_name};
pub use node::Node;
pub use opened::Reading;
pub use path::{PathPart, matches_but_for_lost_letter, path_parts};
pub use probe::{Probe, Site, may_start_volume, probe, probe_stated, starts_volume};
pub use reader::FileReader;
pub use slots::{Include, SLOT};
pub use table::{Link, decode};
pub use walk::{Event, TOO_DEEP, Walk, is_too_deep};

/// An open FAT or exFAT volume. All its offsets count from the start of the disk.
#[derive(Clone)]
pub struct Volume {
    pub image: Image,
    pub geometry: Geometry,
    pub identity: Identity,
    pub format: Arc<dyn Format>,
    /// Its number in the partition table, if one lists it.
    pub partition: Option<u32>,
    /// Where the partition ends. Bytes past it are not this volume's, whatever its boot sector
    /// says.
    pub limit: Option<Offset>,
    /// The unit of an LBA, which need not be the volume's own sector size.
    pub disk_sector_size: u64,
    /// The FAT copy being read, counted from 0.
    pub fat: u32,
    /// The user named that copy.
    pub fat_was_chosen: bool,
    /// What was odd in the boot sector.
    pub findings: Vec<Finding>,
    /// The first boot sector is unusable, and this one was read in its place.
    pub backup_in_use: Option<Offset>,
    /// No boot sector was read: the geometry is worked out from the contents.
    pub inferred: Option<Inferred>,
}

impl Volume {
    /// The part of `extent` that lies before the end of the partition.
    fn reachable(&self, extent: Extent) -> Extent {
        match self.limit {
            Some(limit) => extent.take(limit - extent.start),
            None => extent,
        }
    }

    /// The bytes of `extent`, or those before the end of the partition or image.
    #[inline]
    pub fn read(&self, extent: Extent) -> Result<Cow<'_, [u8]>> {
        self.image.read(self.reachable(extent))
    }

    /// As [`Self::read`], through a buffer that the caller reuses from one read to the next.
    pub fn read_bulk<'b>(&self, extent: Extent, buffer: &'b mut Buffer) -> Result<&'b [u8]> {
        self.image.read_bulk(self.reachable(extent), buffer)
    }

    /// As [`Self::read`], for a look at one of many places that lie far apart.
    pub fn peek(&self, extent: Extent) -> Result<Vec<u8>> {
        self.image.peek(self.reachable(extent))
    }

    /// The sector of the disk that holds this byte.
    pub fn lba(&self, offset: Offset) -> Lba {
        offset.lba(self.disk_sector_size)
    }

    /// The sector of the disk in which this cluster starts.
    pub fn cluster_lba(&self, cluster: Cluster) -> Lba {
        self.lba(self.geometry.cluster_offset(cluster))
    }

    /// Every part of the volume in disk order, without gaps.
    pub fn regions(&self) -> Vec<Region> {
        let header = match self.inferred {
            Some(_) => Vec::new(),
            None => self.format.header_regions(&self.geometry),
        };
        self.geometry.regions(header)
    }

    /// Where the boot sector in use is.
    fn boot_origin(&self) -> Offset {
        self.backup_in_use.unwrap_or(self.geometry.start)
    }

    /// A field of the boot sector in use, if it has that field.
    pub fn boot_field(&self, wanted: Field) -> Result<Option<Annotation>> {
        if self.identity.geometry_inferred {
            return Ok(None);
        }

        let origin = self.boot_origin();
        let sector = self.read(Extent::new(origin, BOOT_SECTOR_LEN))?;
        let annotation = self.format.boot_field(&sector, origin, wanted);
        // The image or the partition may end before the field does.
        Ok(annotation.filter(|field| !field.raw.is_empty()))
    }

    /// The label in the root directory, which is the one that counts.
    pub fn label(&self) -> Option<Entry> {
        let mut walk = Walk::of_root(self, Include::Live);
        while let Some(event) = walk.next() {
            let is_label = matches!(event, Event::Entry) && walk.entry.kind == Kind::Label;
            if is_label && !walk.entry.name.is_empty() {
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
