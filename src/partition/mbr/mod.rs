//! The master boot record and its chain of extended boot records.

mod rules;
mod slot;

use std::collections::{HashSet, VecDeque};
use std::fmt;

use anyhow::Result;

use super::entry::Partition;
use super::part::{PartKind, TablePart};
use super::table::{Scheme, Table};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Lba, Offset};
use crate::base::words::size;
use crate::image::Image;
use crate::layout::field::{SIGNATURE, fields, is_signed};
use crate::layout::section::Record;
pub use rules::audit;
pub use slot::{SECTORS, SLOTS, START, STATUS, Slot, TYPE, all_slots, entry_extents, slots};

/// Of an MBR or an EBR, however large the sector is that it starts.
pub const RECORD_SIZE: u64 = 512;

/// Where the MBR is.
pub const PART: TablePart = TablePart {
    extent: Extent {
        start: Offset(0),
        len: RECORD_SIZE,
    },
    kind: PartKind::Mbr,
};

/// Linux stops at 256 partitions a disk.
pub const MAX_EBRS: usize = 1024;
/// Linux keeps the lower numbers for the MBR's own entries, used or not.
const FIRST_LOGICAL_INDEX: u32 = 5;
/// An EBR normally uses only so many entries, and the rest may hold any bytes.
const USUAL_EBR_SLOTS: u32 = 2;

fields! {
    HEAD {
        CODE = "BootCode", 0x000, 440, Code, Opaque;
        DISK_SIGNATURE = "DiskSignature", 0x1B8, 4, Partition, Hex;
        UNUSED = "Reserved", 0x1BC, 2, Reserved, Opaque;
    }
}

/// The table of the MBR in `sector`, with its logical partitions.
pub fn read(image: &Image, sector: &[u8], sector_size: u64) -> Result<Table> {
    let mut table = Table {
        scheme: Scheme::Mbr,
        id: Some(format!("0x{:08X}", DISK_SIGNATURE.u32(sector))),
        parts: vec![PART],
        ..Table::none(sector_size)
    };

    let primaries = slots(sector, Offset(0));
    for slot in &primaries {
        add_partition(&mut table, slot, Level::Primary);
    }
    for slot in &primaries {
        if slot.kind.is_extended() {
            read_logical(image, &mut table, slot)?;
        }
    }
    Ok(table)
}

/// Where a partition's entry is.
#[derive(Clone, Copy)]
enum Level {
    Primary,
    /// In the EBR at `ebr`, inside the extended partition with the index `parent`.
    Logical {
        ebr: Lba,
        parent: u32,
    },
}

fn add_partition(table: &mut Table, slot: &Slot, level: Level) {
    let sector_size = table.sector_size;
    let partition_at = |index, first: Lba| {
        let extent = Extent::new(first.offset(sector_size), slot.sectors * sector_size);
        Partition {
            active: slot.is_active(),
            ..Partition::new(index, extent, slot.kind.clone(), slot.at)
        }
    };

    let partition = match level {
        Level::Primary => partition_at(slot.number, Lba(slot.start)),
        Level::Logical { ebr, parent } => {
            let index = table.next_index().max(FIRST_LOGICAL_INDEX);
            Partition {
                parent: Some(parent),
                ..partition_at(index, ebr + slot.start)
            }
        }
    };

    if !slot.has_valid_status() {
        table.findings.push(invalid_status(slot, partition.index));
    }
    table.partitions.push(partition);
}

fn invalid_status(slot: &Slot, index: u32) -> Finding {
    let found = format!("0x{:02X}", slot.status);
    let message = format!("partition {index} has the status byte {found}");
    code::PARTITION_ENTRY
        .at(slot.at, message)
        .versus("0x00 or 0x80", found)
        .of_partition(Some(index))
}

/// The finding for an MBR, whose bytes are `sector`, that lacks its signature.
pub fn unsigned(sector: &[u8]) -> Finding {
    let found = format!("0x{:04X}", SIGNATURE.u16(sector));
    code::BOOT_SIGNATURE
        .at(SIGNATURE.offset(Offset(0)), "the MBR does not end in 55 AA")
        .versus("0xAA55", found)
}

/// An entry that points at an EBR.
#[derive(Clone, Copy)]
struct Link {
    entry: Offset,
    target: Lba,
}

/// Why a link cannot be followed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Break {
    Loop,
    TooMany,
    PastEnd,
    Unsigned,
}

impl fmt::Display for Break {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Loop => f.write_str("which was read already: the chain loops"),
            Self::TooMany => write!(f, "after {MAX_EBRS} others: the rest are not read"),
            Self::PastEnd => f.write_str("past the end of the image"),
            Self::Unsigned => f.write_str("which does not end in 55 AA"),
        }
    }
}

impl Link {
    /// Checks that `sector`, the link's target, is a new EBR, and adds it to those `seen`.
    fn visit(self, sector: &[u8], seen: &mut HashSet<Lba>) -> Result<(), Break> {
        if self.target == Lba(0) || !seen.insert(self.target) {
            Err(Break::Loop)
        } else if seen.len() > MAX_EBRS {
            Err(Break::TooMany)
        } else if (sector.len() as u64) < RECORD_SIZE {
            Err(Break::PastEnd)
        } else if !is_signed(sector) {
            Err(Break::Unsigned)
        } else {
            Ok(())
        }
    }

    fn finding(self, why: Break) -> Finding {
        let lba = self.target;
        let message = format!("the chain of logical partitions leads to LBA {lba}, {why}");
        code::PARTITION_TABLE
            .at(self.entry, message)
            .versus("a new EBR", format!("LBA {lba}"))
    }
}

/// Adds the partitions inside `extended`, up to the first link that cannot be followed.
///
/// An EBR may hold several partitions and several links; DOS and Linux both accept that.
fn read_logical(image: &Image, table: &mut Table, extended: &Slot) -> Result<()> {
    let base = Lba(extended.start);
    let mut seen = HashSet::new();
    let mut pending = VecDeque::from([Link {
        entry: extended.at,
        target: base,
    }]);

    while let Some(link) = pending.pop_front() {
        let extent = Extent::new(link.target.offset(table.sector_size), RECORD_SIZE);
        let sector = image.read(extent)?;
        let slots = slots(&sector, extent.start);

        if let Err(why) = link.visit(&sector, &mut seen) {
            // An extended partition that never had a logical one may start without an EBR.
            let is_unused = why == Break::Unsigned && link.target == base && slots.is_empty();
            if why == Break::TooMany {
                table.stop_at_limit(link.finding(why));
            } else if !is_unused {
                table.findings.push(link.finding(why));
            }
            break;
        }

        let kind = PartKind::Ebr { base };
        table.parts.push(TablePart { extent, kind });

        let level = Level::Logical {
            ebr: link.target,
            parent: extended.number,
        };
        for slot in slots {
            if slot.kind.is_extended() {
                pending.push_back(Link {
                    entry: slot.at,
                    target: base + slot.start,
                });
            } else if slot.number <= USUAL_EBR_SLOTS || slot.has_valid_status() {
                add_partition(table, &slot, level);
            }
        }
    }
    Ok(())
}

/// The records of the MBR or EBR `part`, whose bytes are `sector`.
pub fn describe(table: &Table, part: TablePart, sector: &[u8]) -> Vec<Record> {
    let origin = part.extent.start;
    let mut records = Vec::new();

    if part.kind == PartKind::Mbr {
        records.push(Record::of(HEAD, sector, origin));
    }
    for slot in slots(sector, origin) {
        let headline = headline(table, part, &slot);
        records.push(slot.record(sector, origin).headed(headline));
    }
    records.push(Record::of(&[SIGNATURE], sector, origin));
    records
}

fn headline(table: &Table, part: TablePart, slot: &Slot) -> String {
    let mut partitions = table.partitions.iter();
    if let Some(partition) = partitions.find(|partition| partition.entry == slot.at) {
        return format!(
            "partition {}: {}, {} from LBA {}",
            partition.index,
            partition.kind.name(),
            size(partition.extent.len),
            partition.extent.start.lba(table.sector_size)
        );
    }

    match part.kind {
        PartKind::Ebr { base } => format!("link to the next EBR, at LBA {}", base + slot.start),
        _ => format!("entry {}: {}", slot.number, slot.kind.name()),
    }
}
