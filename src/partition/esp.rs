//! ESP-IDF's partition table, in a dump of a whole flash chip.

use anyhow::Result;

use super::{Kind, PartKind, Partition, Scheme, Table, TablePart};
use crate::base::codepage::{CodePage, unpadded};
use crate::base::units::{Extent, Offset};
use crate::image::Image;
use crate::layout::field::fields;
use crate::layout::section::Record;

const SIZE: u64 = 0xC00;
const PAGE: u64 = 0x1000;
/// Usually the first of these; a large boot loader pushes the table up.
const PAGES: std::ops::Range<u64> = 8..0x21;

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

fn entries(table: Extent, bytes: &[u8]) -> impl Iterator<Item = (Offset, &[u8])> {
    table
        .pieces(32)
        .map(|slot| slot.start)
        .zip(bytes.chunks_exact(32))
        .take_while(|(_, entry)| MAGIC.u16(entry) == 0x50AA)
}

pub fn read(image: &Image) -> Result<Option<Table>> {
    for extent in PAGES.map(|page| Extent::new(Offset(page * PAGE), SIZE)) {
        let bytes = image.read(extent)?;
        let partition = |(index, (at, entry)): (u32, (Offset, &[u8]))| Partition {
            index,
            name: Some(CodePage::default().decode(unpadded(LABEL.bytes(entry)))),
            ..Partition::new(
                Extent::new(Offset(START.u64(entry)), LENGTH.u64(entry)),
                Kind::Esp(TYPE.u8(entry), SUBTYPE.u8(entry)),
                at,
            )
        };
        let partitions: Vec<_> = (1..).zip(entries(extent, &bytes)).map(partition).collect();
        if !partitions.is_empty()
            && partitions
                .iter()
                .all(|each| each.extent.start.0.is_multiple_of(PAGE) && each.extent.len > 0)
        {
            let parts = vec![TablePart {
                extent,
                kind: PartKind::Esp,
            }];
            return Ok(Some(Table {
                scheme: Scheme::Esp,
                partitions,
                parts,
                ..Table::none(512)
            }));
        }
    }
    Ok(None)
}

pub fn describe(table: Extent, bytes: &[u8]) -> Vec<Record> {
    (1..)
        .zip(entries(table, bytes))
        .map(|(index, (at, entry))| {
            Record::of(ENTRY, entry, at).headed(format!("partition {index}"))
        })
        .collect()
}
