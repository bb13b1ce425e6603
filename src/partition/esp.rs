//! ESP-IDF's partition table, in a dump of a whole flash chip. An entry is ESP-IDF's
//! `esp_partition_info_t`.

use std::ops::Range;

use anyhow::Result;
use md5::{Digest, Md5};

use super::entry::Partition;
use super::kinds::Kind;
use super::part::{PartKind, TablePart};
use super::table::{Scheme, Table, USUAL_SECTOR_SIZE};
use crate::base::code;
use crate::base::codepage::{CodePage, unpadded};
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, to_usize};
use crate::base::words::hex_bytes;
use crate::image::Image;
use crate::layout::field::fields;
use crate::layout::section::Record;

pub const ENTRY_SIZE: u64 = 32;
const ENTRY_MAGIC: u16 = 0x50AA;
/// Opens the entry that may follow the partitions, whose second half is their MD5.
const MD5_MAGIC: u16 = 0xEBEB;
const MD5_AT: usize = 16;
/// The table ends with an entry of erased flash, of which the boot loader tests this much.
const TERMINATOR: [u8; 4] = [0xFF; 4];
const TABLE_SIZE: u64 = 0xC00;
/// What flash erases at once. The table and every partition start on a page.
const PAGE: u64 = 0x1000;
/// An application is mapped into memory in units of this size.
const APPLICATION_ALIGNMENT: u64 = 0x1_0000;
/// Where the table may be. Usually the first of these; a large boot loader pushes it up.
const TABLE_PAGES: Range<u64> = 8..0x21;

fields! {
    ENTRY {
        MAGIC = "magic", 0, 2, Partition, Hex;
        TYPE = "type", 2, 1, Partition, Hex;
        SUBTYPE = "subtype", 3, 1, Partition, Hex;
        START = "offset", 4, 4, Partition, Address;
        LENGTH = "size", 8, 4, Partition, Address;
        LABEL = "label", 12, 16, Partition, Text;
        FLAGS = "flags", 28, 4, Partition, Hex;
    }
}

struct Entry<'t> {
    index: u32,
    at: Offset,
    bytes: &'t [u8],
}

/// The entries of the table in `bytes`, which end at the first without the magic.
fn entries(table: Extent, bytes: &[u8]) -> impl Iterator<Item = Entry<'_>> {
    bytes
        .chunks_exact(to_usize(ENTRY_SIZE))
        .take_while(|bytes| MAGIC.u16(bytes) == ENTRY_MAGIC)
        .zip(0..)
        .map(move |(bytes, nth)| Entry {
            index: nth + 1,
            at: table.start + u64::from(nth) * ENTRY_SIZE,
            bytes,
        })
}

impl Entry<'_> {
    fn partition(self) -> Partition {
        let extent = Extent::new(Offset(START.u64(self.bytes)), LENGTH.u64(self.bytes));
        let kind = Kind::Esp {
            kind: TYPE.u8(self.bytes),
            subtype: SUBTYPE.u8(self.bytes),
        };
        let label = unpadded(LABEL.bytes(self.bytes));

        Partition {
            name: Some(CodePage::default().decode(label)),
            ..Partition::new(self.index, extent, kind, self.at)
        }
    }
}

pub fn read(image: &Image) -> Result<Option<Table>> {
    for page in TABLE_PAGES {
        let extent = Extent::new(Offset(page * PAGE), TABLE_SIZE);
        let bytes = image.read(extent)?;
        let partitions: Vec<_> = entries(extent, &bytes).map(Entry::partition).collect();

        // Two bytes of magic turn up in other data too.
        let rest = &bytes[partitions.len() * to_usize(ENTRY_SIZE)..];
        let ends_well = MAGIC.u16(rest) == MD5_MAGIC || rest.starts_with(&TERMINATOR);
        let is_credible = ends_well || partitions.iter().all(is_plausible);
        if !is_credible || !partitions.iter().any(is_plausible) {
            continue;
        }

        let kind = PartKind::Esp;
        return Ok(Some(Table {
            scheme: Scheme::Esp,
            partitions,
            parts: vec![TablePart { extent, kind }],
            findings: Vec::from_iter(refusal(extent, &bytes)),
            ..Table::none(USUAL_SECTOR_SIZE)
        }));
    }
    Ok(None)
}

fn is_plausible(partition: &Partition) -> bool {
    partition.extent.start.0.is_multiple_of(PAGE) && partition.extent.len > 0
}

/// Why the boot loader's `esp_partition_table_verify` refuses the table in `bytes`, if it does.
fn refusal(table: Extent, bytes: &[u8]) -> Option<Finding> {
    let mut has_md5 = false;

    let slots = table.pieces(ENTRY_SIZE);
    for (slot, entry) in slots.zip(bytes.chunks_exact(to_usize(ENTRY_SIZE))) {
        let magic = MAGIC.u16(entry);
        if entry.starts_with(&TERMINATOR) {
            return None;
        } else if magic == MD5_MAGIC && !has_md5 {
            has_md5 = true;
            let due = Md5::digest(&bytes[..to_usize(slot.start - table.start)]);
            let stored = &entry[MD5_AT..];
            if stored != &due[..] {
                let at = slot.start + MD5_AT as u64;
                let finding = code::FLASH_TABLE.at(at, "the partition table fails its MD5");
                return Some(finding.versus(hex_bytes(&due), hex_bytes(stored)));
            }
        } else if magic != ENTRY_MAGIC {
            let message = "an entry is neither a partition, the one MD5 nor the table's end";
            let finding = code::FLASH_TABLE.at(slot.start, message);
            return Some(finding.versus(format!("0x{ENTRY_MAGIC:04X}"), format!("0x{magic:04X}")));
        }
    }

    let finding = code::FLASH_TABLE.at(table.start, "the partition table has no end");
    Some(finding.versus("an erased entry", "none"))
}

/// The partitions that start where ESP-IDF's `gen_esp32part.py` allows none to.
pub fn audit(table: &Table) -> Vec<Finding> {
    table.partitions.iter().filter_map(misaligned).collect()
}

fn misaligned(partition: &Partition) -> Option<Finding> {
    let alignment = if partition.kind.is_esp_application() {
        APPLICATION_ALIGNMENT
    } else {
        PAGE
    };
    let start = partition.extent.start;
    if start.0.is_multiple_of(alignment) {
        return None;
    }

    let due = format!("a multiple of 0x{alignment:X}");
    let message = format!(
        "partition {} starts at byte {start}, not at {due}",
        partition.index
    );
    let finding = code::PARTITION_ENTRY.at(START.offset(partition.entry), message);
    Some(
        finding
            .versus(due, start)
            .of_partition(Some(partition.index)),
    )
}

/// A record for each entry of the table, whose bytes are `bytes`.
pub fn describe(table: Extent, bytes: &[u8]) -> Vec<Record> {
    let record = |entry: Entry| {
        Record::of(ENTRY, entry.bytes, entry.at).headed(format!("partition {}", entry.index))
    };
    entries(table, bytes).map(record).collect()
}
