//! Partition tables, read as a list of byte ranges.

mod audit;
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
}

impl Scheme {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Mbr => "mbr",
            Self::Gpt => "gpt",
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    Mbr,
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
    /// What was wrong in the structures that had to be read. `audit` finds the rest.
    pub findings: Vec<Finding>,
}

/// What the layer above sees at an offset. It settles what a table's own bytes cannot.
pub trait Contents {
    /// True for a file system's first sector that is sound enough to use.
    fn starts_volume(&self, offset: Offset) -> bool;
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
        let proven = [512, 4096].into_iter().find(|&size| {
            let candidates = listed.iter().filter(|slot| slot.has_valid_status() || !volume_first);
            candidates
                .take(if tidy && !volume_first { 1 } else { 4 })
                .any(|slot| contents.starts_volume(Lba(slot.start).offset(size)))
        });
        if proven.is_some() || (tidy && !volume_first && !listed.is_empty()) {
            let mut table = mbr::read(image, &sector, proven.unwrap_or(512))?;
            if !is_signed(&sector) {
                let finding =
                    code::BOOT_SIGNATURE.at(SIGNATURE.offset(Offset(0)), "the MBR does not end in 55 AA");
                table.findings.push(finding.versus("0xAA55", format!("0x{:04X}", SIGNATURE.u16(&sector))));
            }
            if protective {
                let message = "the MBR announces a GPT, but neither GPT header is there";
                table
                    .findings
                    .push(code::PARTITION_TABLE.at(Offset(512), message).versus("EFI PART", "no signature"));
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

    /// For a disk whose sector 0 is neither a table nor a volume: a GPT without its MBR, or an empty MBR.
    pub fn read_remains(image: &Image) -> Result<Option<Self>> {
        if let Some(mut table) = gpt::read(image, true)? {
            let message = "the GPT has no protective MBR, so Linux and EDK2 ignore it";
            table
                .findings
                .push(code::PARTITION_TABLE.at(Offset(0), message).versus("an entry of type 0xEE", "none"));
            return Ok(Some(table));
        }
        let sector = image.bytes(Offset(0), mbr::SIZE)?;
        let empty = is_signed(&sector) && mbr::slots(&sector, Offset(0)).is_empty();
        empty.then(|| mbr::read(image, &sector, 512)).transpose()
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
            PartKind::Mbr | PartKind::Ebr { .. } => Ok(mbr::describe(self, part, &image.read(part.extent)?)),
            PartKind::GptHeader { .. } => gpt::describe_header(image, part.extent.start, self.sector_size),
            PartKind::GptEntries { entry_size, .. } => {
                gpt::describe_entries(image, part.extent, entry_size, window)
            }
        }
    }

    /// The four entries of the MBR as stored, used or not, each with its offset.
    pub fn raw_entries(&self, image: &Image) -> Result<Vec<(Offset, Vec<u8>)>> {
        let entries = Extent::new(Offset(mbr::ENTRIES_AT as u64), 4 * mbr::ENTRY_SIZE as u64)
            .pieces(mbr::ENTRY_SIZE as u64);
        entries.map(|entry| Ok((entry.start, image.read(entry)?.into_owned()))).collect()
    }

    /// The entry that a boot sector holds for its own volume.
    pub fn describe_self_entry(&self, sector: &[u8]) -> Vec<Record> {
        let slots = if self.self_entry { mbr::slots(sector, Offset(0)) } else { Vec::new() };
        slots
            .iter()
            .map(|slot| slot.record(sector, Offset(0)).headed("a partition entry for this volume"))
            .collect()
    }
}

impl TablePart {
    pub fn name(self) -> &'static str {
        match self.kind {
            PartKind::Mbr => "MBR",
            PartKind::Ebr { .. } => "EBR",
            PartKind::GptHeader { backup: false } => "GPT header",
            PartKind::GptHeader { backup: true } => "backup GPT header",
            PartKind::GptEntries { backup: false, .. } => "GPT entries",
            PartKind::GptEntries { backup: true, .. } => "backup GPT entries",
        }
    }

    pub fn blank(self) -> Option<Blank> {
        match self.kind {
            PartKind::GptEntries { entry_size, .. } => {
                Some(Blank { noun: "unused entry", bits: entry_size * 8 })
            }
            _ => None,
        }
    }
}
