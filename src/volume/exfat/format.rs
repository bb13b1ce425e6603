//! The [`Format`] of an open exFAT volume.

use std::sync::OnceLock;

use anyhow::Result;

use super::boot_fields::{FAT_LENGTH, FAT_OFFSET};
use super::entry_fields::NAME_PART;
use super::tables::Tables;
use super::upcase::Upcase;
use super::{audit, describe, directory, header, lesson, likeness, recognise, stake};
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset};
use crate::layout::field::Field;
use crate::layout::lesson::Step;
use crate::layout::section::{Annotation, Record};
use crate::volume::boot_sector::find_field;
use crate::volume::fold::fold_by_unicode;
use crate::volume::format::{DirectoryStart, Slot, Stake, Terms};
use crate::volume::garbage::Likeness;
use crate::volume::slots::Slots;
use crate::volume::{Entry, Format, Geometry, Region, Usage, Volume};

pub struct ExFat {
    /// The boot sector in use.
    boot: Vec<u8>,
    /// Set by `prepare`, which has to read the root directory without them.
    tables: OnceLock<Tables>,
}

impl ExFat {
    pub fn new(boot: &[u8]) -> Self {
        Self {
            boot: boot.to_vec(),
            tables: OnceLock::new(),
        }
    }

    /// The volume's up-case table, if it has a sound one.
    fn upcase(&self) -> Option<&Upcase> {
        self.tables.get()?.upcase.as_ref()?.table.as_ref().ok()
    }
}

pub fn without_boot_sector() -> Box<dyn Format> {
    Box::new(ExFat::new(&[]))
}

impl Format for ExFat {
    fn prepare(&self, volume: &Volume) -> Result<()> {
        let tables = Tables::read(volume)?;
        self.tables.get_or_init(|| tables);
        Ok(())
    }

    fn bitmap(&self, volume: &Volume) -> Result<Option<Vec<Extent>>> {
        let entry = self.tables.get().and_then(|tables| tables.bitmap.as_ref());
        let extents = match entry {
            Some(entry) => volume.content(entry)?.extents,
            // The FAT cannot stand in for a missing bitmap: most files have no chain in it.
            None => Vec::new(),
        };
        Ok(Some(extents))
    }

    fn describe_system(
        &self,
        volume: &Volume,
        entry: &Entry,
        position: u64,
        window: Extent,
    ) -> Result<Vec<Record>> {
        describe::table(volume, entry, position, window)
    }

    fn header_regions(&self, geometry: &Geometry) -> Vec<Region> {
        header::regions(geometry)
    }

    fn describe_header(&self, volume: &Volume, region: &Region) -> Result<Vec<Record>> {
        header::describe(volume, region)
    }

    fn boot_field(&self, sector: &[u8], origin: Offset, wanted: Field) -> Option<Annotation> {
        let field = find_field(&header::boot_sector_fields(), wanted)?;
        Some(field.annotate(sector, origin, CodePage::default()))
    }

    fn audit(&self, volume: &Volume, usage: Usage) -> Result<Vec<Finding>> {
        audit::audit(volume, &self.boot, self.tables.get(), usage)
    }

    fn next_entry(&self, slots: &mut Slots, entry: &mut Entry) -> bool {
        directory::next_entry(self.upcase(), slots, entry)
    }

    fn stake(&self, slot: &Slot, previous: &Slot) -> Stake {
        stake::of(slot, previous)
    }

    fn describe_entry(&self, entry: &Entry, slots: &[Slot]) -> Vec<Record> {
        describe::slots(self.upcase(), entry, slots)
    }

    fn name_pieces(&self, entry: &Entry) -> Vec<Extent> {
        // The file's own slot and that of its stream come first.
        let name_slots = entry.slots.iter().skip(2);
        name_slots.map(|&slot| NAME_PART.extent_in(slot)).collect()
    }

    fn likeness(&self, geometry: &Geometry, slot: &Slot) -> Likeness {
        likeness::of(geometry, slot)
    }

    fn directory_start(
        &self,
        geometry: &Geometry,
        _cluster: Cluster,
        bytes: &[u8],
    ) -> Option<DirectoryStart> {
        recognise::directory_start(geometry, bytes)
    }

    fn fold(&self, name: &str, folded: &mut String) {
        match self.upcase() {
            Some(table) => table.fold(name, folded),
            None => fold_by_unicode(name, folded),
        }
    }

    fn terms(&self) -> Terms {
        Terms {
            fat_start: FAT_OFFSET.name,
            fat_size: FAT_LENGTH.name,
            sector_size: "BytesPerSector",
            cluster_sectors: "SectorsPerCluster",
        }
    }

    fn explain_boot(&self, volume: &Volume) -> Result<Vec<Step>> {
        Ok(vec![
            lesson::boot_step(volume, &self.boot)?,
            lesson::layout_step(volume, &self.boot),
        ])
    }

    fn explain_name(&self, entry: &Entry, slots: &[Slot]) -> Option<Step> {
        lesson::name_step(self.upcase(), entry, slots)
    }

    fn explain_start(&self, entry: &Entry, _slots: &[Slot], step: &mut Step) {
        lesson::add_start(step, entry);
    }
}
