//! Where a table lies on the disk, and what each of its bytes means.

use anyhow::Result;

use super::part::{PartKind, TablePart};
use super::table::{Scheme, Table};
use super::{el_torito, esp, gpt, mbr};
use crate::base::units::{Extent, Offset};
use crate::image::Image;
use crate::layout::section::Record;

impl Table {
    /// `parts` and the backup GPT. That lies at the far end of the disk, so this may have to unpack
    /// a whole stream.
    pub fn all_parts(&self, image: &Image) -> Result<Vec<TablePart>> {
        let mut parts = self.parts.clone();
        if self.scheme == Scheme::Gpt {
            parts.extend(gpt::backup_parts(image, self.sector_size)?);
        }
        Ok(parts)
    }

    /// The records of `part`: at least those that have a byte in `window`.
    pub fn describe(&self, image: &Image, part: TablePart, window: Extent) -> Result<Vec<Record>> {
        let extent = part.extent;
        match part.kind {
            PartKind::Mbr | PartKind::Ebr { .. } => {
                Ok(mbr::describe(self, part, &image.read(extent)?))
            }
            PartKind::Catalogue => Ok(el_torito::describe(extent, &image.read(extent)?)),
            PartKind::Esp => Ok(esp::describe(extent, &image.read(extent)?)),
            PartKind::GptHeader { .. } => {
                gpt::describe_header(image, extent.start, self.sector_size)
            }
            PartKind::GptEntries { entry_size, .. } => {
                gpt::describe_entries(image, extent, entry_size, window)
            }
        }
    }

    /// The four entries of the MBR as stored, used or not, each with its offset.
    pub fn raw_entries(&self, image: &Image) -> Result<Vec<(Offset, Vec<u8>)>> {
        mbr::entry_extents()
            .map(|entry| Ok((entry.start, image.read(entry)?.into_owned())))
            .collect()
    }

    /// The entry that `sector`, the disk's first, holds for its own volume, if it has one.
    pub fn describe_self_entry(&self, sector: &[u8]) -> Vec<Record> {
        if !self.self_entry {
            return Vec::new();
        }

        mbr::slots(sector, Offset(0))
            .iter()
            .map(|slot| slot.record(sector, Offset(0)))
            .map(|record| record.headed("a partition entry for this volume"))
            .collect()
    }
}
