//! exFAT, after Microsoft's exFAT specification.

mod audit;
mod boot;
mod boot_fields;
mod describe;
mod directory;
mod entry_fields;
mod lesson;
mod upcase;

use std::sync::OnceLock;

use anyhow::Result;

use super::format::{DirectoryStart, Terms};
use super::slots::Slots;
use super::{
    Entry, Event, Format, Geometry, Include, Kind, Region, RegionKind, Usage, Volume, Walk,
    fold_by_unicode,
};
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent};
use crate::layout::lesson::Step;
use crate::layout::section::Record;
pub use boot::{describe as describe_boot, is_boot_sector, open, open_backup};
use boot_fields::*;
use upcase::Upcase;

const BITMAP_NAME: &str = "$BITMAP";
const UPCASE_NAME: &str = "$UPCASE";

struct ExFat {
    /// The boot sector in use.
    boot: Vec<u8>,
    tables: OnceLock<Tables>,
}

/// What the root directory's own entries lead to.
#[derive(Default)]
struct Tables {
    bitmap: Option<Entry>,
    /// With the checksum that the table really has.
    upcase_entry: Option<(Entry, u32)>,
    /// `None` if it is missing or fails its checksum.
    upcase: Option<Upcase>,
}

impl ExFat {
    fn upcase(&self) -> Option<&Upcase> {
        self.tables.get()?.upcase.as_ref()
    }
}

impl Format for ExFat {
    fn prepare(&self, volume: &Volume) -> Result<()> {
        let (mut tables, mut walk) = (Tables::default(), Walk::of_root(volume, Include::Live));
        while (tables.bitmap.is_none() || tables.upcase_entry.is_none())
            && let Some(Event::Entry) = walk.next()
        {
            let entry = &walk.entry;
            let Some(&slot) = (entry.kind == Kind::System)
                .then(|| volume.slot_bytes(entry))
                .transpose()?
                .as_ref()
                .and_then(|slots| slots.first())
            else {
                continue;
            };
            if entry.name == BITMAP_NAME
                && entry_fields::BITMAP_FLAGS.u32(&slot) & 1 == volume.geometry.active_fat
            {
                tables.bitmap.get_or_insert(entry.clone());
            } else if entry.name == UPCASE_NAME && tables.upcase_entry.is_none() {
                let bytes = volume.read_part(&volume.content(entry)?, 0, upcase::MAX_BYTES)?;
                let sum = checksum(&bytes, &[]);
                tables.upcase = (sum == entry_fields::TABLE_CHECKSUM.u32(&slot)
                    && !bytes.is_empty())
                .then(|| Upcase::new(&bytes));
                tables.upcase_entry = Some((entry.clone(), sum));
            }
        }
        self.tables.get_or_init(|| tables);
        Ok(())
    }

    fn header_regions(&self, geometry: &Geometry) -> Vec<Region> {
        let parts = [
            (0, 1, "boot sector"),
            (1, 8, "extended boot sectors"),
            (9, 1, "OEM parameters"),
            (CHECKSUM_SECTOR, 1, "boot checksum"),
        ];
        let of_copy = |(base, prefix, first): (u64, &'static str, RegionKind)| {
            parts.map(|(sector, count, name)| {
                Region::new(
                    geometry.sectors(base + sector, count),
                    if sector == 0 {
                        first
                    } else {
                        RegionKind::Header
                    },
                    format!("{prefix}{name}"),
                )
            })
        };
        [
            (0, "", RegionKind::Boot),
            (REGION_SECTORS, "backup ", RegionKind::BackupBoot),
        ]
        .into_iter()
        .flat_map(of_copy)
        .collect()
    }

    fn describe_header(&self, volume: &Volume, region: &Region) -> Result<Vec<Record>> {
        describe::header(volume, region)
    }

    fn describe_system(
        &self,
        volume: &Volume,
        entry: &Entry,
        position: u64,
        window: Extent,
    ) -> Result<Vec<Record>> {
        describe::system(volume, entry, position, window)
    }

    fn bitmap(&self, volume: &Volume) -> Result<Option<Vec<Extent>>> {
        let entry = self.tables.get().and_then(|tables| tables.bitmap.as_ref());
        Ok(Some(
            entry
                .map(|entry| volume.content(entry))
                .transpose()?
                .unwrap_or_default()
                .extents,
        ))
    }

    fn audit(&self, volume: &Volume, _usage: Usage) -> Result<Vec<Finding>> {
        self.audit_volume(volume)
    }

    fn next_entry(&self, slots: &mut Slots, entry: &mut Entry) -> bool {
        self.read_entry(slots, entry)
    }

    fn describe_entry(&self, entry: &Entry, slots: &[[u8; 32]]) -> Vec<Record> {
        self.describe_slots(entry, slots)
    }

    fn looks_like_directory(&self, bytes: &[u8]) -> bool {
        directory::looks_like_directory(bytes)
    }

    fn directory_start(&self, _cluster: Cluster, bytes: &[u8]) -> Option<DirectoryStart> {
        let opens_set = bytes
            .first()
            .is_some_and(|&kind| kind | entry_fields::IN_USE == entry_fields::FILE);
        (opens_set && directory::looks_like_directory(bytes))
            .then_some(DirectoryStart { parent: None })
    }

    fn fold(&self, name: &str, folded: &mut String) {
        match self.upcase() {
            Some(table) => folded.extend(name.chars().map(|c| table.of_char(c))),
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
        self.boot_steps(volume)
    }

    fn explain_name(&self, entry: &Entry, slots: &[[u8; 32]]) -> Option<Step> {
        self.name_step(entry, slots)
    }

    fn explain_start(&self, entry: &Entry, _slots: &[[u8; 32]], step: &mut Step) {
        lesson::start_lines(entry, step);
    }
}
