//! The [`Format`] of an open FAT volume.

use anyhow::Result;

use super::entry_fields::{NAME_1, NAME_2, NAME_3};
use super::short_entry::Decoder;
use super::width::{Reason, Width};
use super::{
    audit, boot_fields as bpb, describe, directory, header, lesson, likeness, recognise, stake,
    variant,
};
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset, to_usize};
use crate::layout::field::Field;
use crate::layout::lesson::Step;
use crate::layout::section::{Annotation, Record};
use crate::volume::boot_sector::{BOOT_SECTOR_LEN, find_field, store};
use crate::volume::fold::fold_by_unicode;
use crate::volume::format::{DirectoryStart, Slot, Stake, Terms};
use crate::volume::garbage::Likeness;
use crate::volume::slots::Slots;
use crate::volume::{Entry, Format, FsType, Geometry, Region, Usage, Volume};

pub struct Fat {
    /// The boot sector in use. For a floppy that has none it is made up.
    pub boot: Vec<u8>,
    pub width: Width,
    pub decoder: Decoder,
}

pub fn without_boot_sector(fs_type: FsType, codepage: CodePage) -> Box<dyn Format> {
    // All that is asked of this sector is which of the two layouts it has.
    let is_fat32 = fs_type == FsType::Fat32;
    let mut boot = vec![0; to_usize(BOOT_SECTOR_LEN)];
    store(bpb::FAT_SIZE_16, &mut boot, (!is_fat32).into());

    Box::new(Fat {
        boot,
        width: Width {
            fs_type,
            reason: Reason::Entries,
            in_doubt: false,
        },
        decoder: Decoder {
            codepage,
            has_high_cluster_word: is_fat32,
        },
    })
}

impl Format for Fat {
    fn header_regions(&self, geometry: &Geometry) -> Vec<Region> {
        header::regions(&self.boot, geometry)
    }

    fn describe_header(&self, volume: &Volume, region: &Region) -> Result<Vec<Record>> {
        let record = header::describe(volume, region, self.decoder.codepage)?;
        Ok(vec![record])
    }

    fn boot_field(&self, sector: &[u8], origin: Offset, wanted: Field) -> Option<Annotation> {
        let field = find_field(&variant::fields_of(sector), wanted)?;
        Some(field.annotate(sector, origin, self.decoder.codepage))
    }

    fn audit(&self, volume: &Volume, usage: Usage) -> Result<Vec<Finding>> {
        audit::audit(volume, &self.boot, self.decoder.codepage, usage)
    }

    fn next_entry(&self, slots: &mut Slots, entry: &mut Entry) -> bool {
        directory::next_entry(self.decoder, slots, entry)
    }

    fn stake(&self, slot: &Slot, _previous: &Slot) -> Stake {
        stake::of(self.decoder, slot)
    }

    fn describe_entry(&self, entry: &Entry, slots: &[Slot]) -> Vec<Record> {
        describe::slots(self.decoder, entry, slots)
    }

    fn name_pieces(&self, entry: &Entry) -> Vec<Extent> {
        let long_slots = entry.slots.iter().rev().skip(1);
        let pieces = |&slot: &Offset| [NAME_1, NAME_2, NAME_3].map(|field| field.extent_in(slot));
        long_slots.flat_map(pieces).collect()
    }

    fn likeness(&self, geometry: &Geometry, slot: &Slot) -> Likeness {
        likeness::of(self.decoder, geometry, slot)
    }

    fn directory_start(
        &self,
        _geometry: &Geometry,
        cluster: Cluster,
        bytes: &[u8],
    ) -> Option<DirectoryStart> {
        recognise::directory_start(self.decoder, cluster, bytes)
    }

    fn fold(&self, name: &str, folded: &mut String) {
        fold_by_unicode(name, folded);
    }

    fn terms(&self) -> Terms {
        Terms {
            fat_start: bpb::RESERVED_SECTORS.name,
            fat_size: variant::fat_size_field(&self.boot).name,
            sector_size: bpb::SECTOR_SIZE.name,
            cluster_sectors: bpb::CLUSTER_SECTORS.name,
        }
    }

    fn explain_boot(&self, volume: &Volume) -> Result<Vec<Step>> {
        Ok(vec![
            lesson::boot_step(volume, &self.boot, self.decoder.codepage),
            lesson::layout_step(volume, &self.boot, self.width),
        ])
    }

    fn explain_name(&self, entry: &Entry, slots: &[Slot]) -> Option<Step> {
        lesson::name_step(entry, slots)
    }

    fn explain_start(&self, entry: &Entry, slots: &[Slot], step: &mut Step) {
        if let Some(short) = slots.last() {
            lesson::add_start(step, self.decoder, entry, short);
        }
    }
}
