//! Partition tables, read as a list of byte ranges.

mod audit;
mod el_torito;
mod esp;
mod gpt;
mod kinds;
mod lesson;
mod mbr;

use anyhow::Result;

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Lba, Offset};
use crate::image::Image;
use crate::layout::field::{SIGNATURE, is_signed};
use crate::layout::section::{Blank, Record};
pub use kinds::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    None,
    Mbr,
    Gpt,
    ElTorito,
    Esp,
}

impl Scheme {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Mbr => "mbr",
            Self::Gpt => "gpt",
            Self::ElTorito => "el-torito",
            Self::Esp => "esp-idf",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Partition {
    /// As Linux numbers it.
    pub index: u32,
    pub extent: Extent,
    pub kind: Kind,
    pub active: bool,
    pub name: Option<String>,
    pub guid: Option<String>,
    /// Where the table describes it.
    pub entry: Offset,
    /// The extended partition that holds a logical one.
    pub parent: Option<u32>,
    /// Its type or an ISO's catalogue offers it to UEFI firmware.
    pub boots_efi: bool,
}

impl Partition {
    fn new(extent: Extent, kind: Kind, entry: Offset) -> Self {
        Self {
            index: 1,
            extent,
            boots_efi: kind.is_efi_system(),
            kind,
            active: false,
            name: None,
            guid: None,
            entry,
            parent: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    Mbr,
    Catalogue,
    Esp,
    /// With the start of the extended partition, from which its links count.
    Ebr {
        base: Lba,
    },
    GptHeader {
        backup: bool,
    },
    GptEntries {
        backup: bool,
        entry_size: u64,
    },
}

/// A stretch of the disk that the table itself takes.
#[derive(Clone, Copy, Debug)]
pub struct TablePart {
    pub extent: Extent,
    pub kind: PartKind,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub scheme: Scheme,
    pub sector_size: u64,
    /// The disk's signature or GUID.
    pub id: Option<String>,
    pub partitions: Vec<Partition>,
    /// Without the backup GPT, which `backup_parts` gives, unless the table was read from it.
    pub parts: Vec<TablePart>,
    /// Sector 0 is a boot sector whose one partition entry points at itself.
    pub self_entry: bool,
    /// The disk is a bootable ISO, whose partitions lie inside its file system by design.
    pub is_iso: bool,
    /// What was wrong in the structures that had to be read. `audit` finds the rest.
    pub findings: Vec<Finding>,
}

/// What the layer above sees at an offset. It settles what a table's own bytes cannot.
pub trait Contents {
    /// True for a file system's first sector that is sound enough to use.
    fn starts_volume(&self, offset: Offset) -> bool;

    /// The size of the FAT volume that starts there.
    fn volume_size(&self, offset: Offset) -> Option<u64>;
}

impl Table {
    pub fn none(sector_size: u64) -> Self {
        Self {
            scheme: Scheme::None,
            sector_size,
            id: None,
            partitions: Vec::new(),
            parts: Vec::new(),
            self_entry: false,
            is_iso: false,
            findings: Vec::new(),
        }
    }

    /// `volume_first` says that sector 0 is a usable boot sector, which a table must then disprove.
    pub fn read(image: &Image, volume_first: bool, contents: &dyn Contents) -> Result<Self> {
        let sector = image.bytes(Offset(0), mbr::SIZE)?;
        let slots = mbr::slots(&sector, Offset(0));
        let protective = slots.iter().any(|slot| slot.kind == kinds::PROTECTIVE);
        if protective && let Some(table) = gpt::read(image, !volume_first)? {
            return Ok(table);
        }
        let listed: Vec<_> = slots.iter().filter(|slot| slot.start > 0).collect();
        let tidy = is_signed(&sector) && slots.iter().all(mbr::Slot::has_valid_status);
        // Boot code and messages parse as entries too, so an untidy table has to point at something real.
        let usual = image
            .sector_size()
            .filter(|size| matches!(size, 1024 | 2048 | 4096))
            .unwrap_or(512);
        let proven = [usual, if usual == 512 { 4096 } else { 512 }]
            .into_iter()
            .filter(|_| {
                volume_first
                    || !tidy
                    || listed
                        .first()
                        .is_some_and(|slot| image.is_near(Lba(slot.start).offset(512)))
            })
            .find(|&size| {
                let candidates = listed
                    .iter()
                    .filter(|slot| slot.has_valid_status() || !volume_first);
                candidates
                    .take(if tidy && !volume_first { 1 } else { 4 })
                    .any(|slot| contents.starts_volume(Lba(slot.start).offset(size)))
            });
        if proven.is_some() || (tidy && !volume_first && !listed.is_empty()) {
            let mut table = mbr::read(image, &sector, proven.unwrap_or(usual))?;
            if !is_signed(&sector) {
                let finding = code::BOOT_SIGNATURE
                    .at(SIGNATURE.offset(Offset(0)), "the MBR does not end in 55 AA");
                table
                    .findings
                    .push(finding.versus("0xAA55", format!("0x{:04X}", SIGNATURE.u16(&sector))));
            }
            if protective {
                let message = "the MBR announces a GPT, but neither GPT header is there";
                table.findings.push(
                    code::PARTITION_TABLE
                        .at(Offset(512), message)
                        .versus("EFI PART", "no signature"),
                );
            }
            return Ok(table);
        }
        let stale = listed.first().filter(|_| tidy).map(|slot| {
            let message = format!(
                "sector 0 is a boot sector, but also lists a partition at LBA {} that holds no volume",
                Lba(slot.start)
            );
            code::PARTITION_ENTRY.at(slot.at, message).versus("a boot sector or a table", "both")
        });
        Ok(Self {
            self_entry: tidy && listed.is_empty() && !slots.is_empty(),
            findings: stale.into_iter().collect(),
            ..Self::none(512)
        })
    }

    /// For a disk whose sector 0 is neither a table nor a volume: a flash dump, a GPT without its MBR, or an empty MBR.
    pub fn read_remains(image: &Image) -> Result<Option<Self>> {
        if let Some(table) = esp::read(image)? {
            return Ok(Some(table));
        }
        if let Some(mut table) = gpt::read(image, true)? {
            let message = "the GPT has no protective MBR, so Linux and EDK2 ignore it";
            table.findings.push(
                code::PARTITION_TABLE
                    .at(Offset(0), message)
                    .versus("an entry of type 0xEE", "none"),
            );
            return Ok(Some(table));
        }
        let sector = image.bytes(Offset(0), mbr::SIZE)?;
        let empty = is_signed(&sector) && mbr::slots(&sector, Offset(0)).is_empty();
        empty.then(|| mbr::read(image, &sector, 512)).transpose()
    }

    pub fn add_boot_images(&mut self, image: &Image, contents: &dyn Contents) -> Result<()> {
        el_torito::extend(self, image, contents)
    }

    /// `parts` and the backup GPT, which lies at the far end of the disk.
    pub fn all_parts(&self, image: &Image) -> Result<Vec<TablePart>> {
        let mut parts = self.parts.clone();
        if self.scheme == Scheme::Gpt {
            parts.extend(gpt::backup_parts(image, self)?);
        }
        Ok(parts)
    }

    /// The records of `part` that have a byte in `window`.
    pub fn describe(&self, image: &Image, part: TablePart, window: Extent) -> Result<Vec<Record>> {
        match part.kind {
            PartKind::Mbr | PartKind::Ebr { .. } => {
                Ok(mbr::describe(self, part, &image.read(part.extent)?))
            }
            PartKind::Catalogue => Ok(el_torito::describe(part.extent, &image.read(part.extent)?)),
            PartKind::Esp => Ok(esp::describe(part.extent, &image.read(part.extent)?)),
            PartKind::GptHeader { .. } => {
                gpt::describe_header(image, part.extent.start, self.sector_size)
            }
            PartKind::GptEntries { entry_size, .. } => {
                gpt::describe_entries(image, part.extent, entry_size, window)
            }
        }
    }

    /// The four entries of the MBR as stored, used or not, each with its offset.
    pub fn raw_entries(&self, image: &Image) -> Result<Vec<(Offset, Vec<u8>)>> {
        let entries = Extent::new(Offset(mbr::ENTRIES_AT as u64), 4 * mbr::ENTRY_SIZE as u64)
            .pieces(mbr::ENTRY_SIZE as u64);
        entries
            .map(|entry| Ok((entry.start, image.read(entry)?.into_owned())))
            .collect()
    }

    /// The entry that a boot sector holds for its own volume.
    pub fn describe_self_entry(&self, sector: &[u8]) -> Vec<Record> {
        let slots = if self.self_entry {
            mbr::slots(sector, Offset(0))
        } else {
            Vec::new()
        };
        slots
            .iter()
            .map(|slot| {
                slot.record(sector, Offset(0))
                    .headed("a partition entry for this volume")
            })
            .collect()
    }
}

impl TablePart {
    pub fn name(self) -> &'static str {
        match self.kind {
            PartKind::Mbr => "MBR",
            PartKind::Catalogue => "El Torito catalogue",
            PartKind::Esp => "ESP-IDF partition table",
            PartKind::Ebr { .. } => "EBR",
            PartKind::GptHeader { backup: false } => "GPT header",
            PartKind::GptHeader { backup: true } => "backup GPT header",
            PartKind::GptEntries { backup: false, .. } => "GPT entries",
            PartKind::GptEntries { backup: true, .. } => "backup GPT entries",
        }
    }

    pub fn blank(self) -> Option<Blank> {
        match self.kind {
            PartKind::GptEntries { entry_size, .. } => Some(Blank {
                noun: "unused entry",
                bits: entry_size * 8,
            }),
            _ => None,
        }
    }
}
