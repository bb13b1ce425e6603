//! ESP-IDF's partition table, in a dump of a whole flash chip. An entry is ESP-IDF's
//! `esp_partition_info_t`.

use std::ops::Range;

use anyhow::Result;

use super::entry::Partition;
use super::kinds::Kind;
use super::part::{PartKind, TablePart};
use super::table::{Scheme, Table, USUAL_SECTOR_SIZE};
use crate::base::codepage::{CodePage, unpadded};
use crate::base::units::{Extent, Offset, to_usize};
use crate::image::Image;
use crate::layout::field::fields;
use crate::layout::section::Record;

pub const ENTRY_SIZE: u64 = 32;
const ENTRY_MAGIC: u16 = 0x50AA;
const TABLE_SIZE: u64 = 0xC00;
/// What flash erases at once. The table and every partition start on a page.
const PAGE: u64 = 0x1000;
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
        if partitions.is_empty() || !partitions.iter().all(is_plausible) {
            continue;
        }

        let kind = PartKind::Esp;
        return Ok(Some(Table {
            scheme: Scheme::Esp,
            partitions,
            parts: vec![TablePart { extent, kind }],
            ..Table::none(USUAL_SECTOR_SIZE)
        }));
    }
    Ok(None)
}

fn is_plausible(partition: &Partition) -> bool {
    partition.extent.start.0.is_multiple_of(PAGE) && partition.extent.len > 0
}

/// A record for each entry of the table, whose bytes are `bytes`.
pub fn describe(table: Extent, bytes: &[u8]) -> Vec<Record> {
    let record = |entry: Entry| {
        Record::of(ENTRY, entry.bytes, entry.at).headed(format!("partition {}", entry.index))
    };
    entries(table, bytes).map(record).collect()
}
