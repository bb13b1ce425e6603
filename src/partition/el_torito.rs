//! The boot images of an ISO, which its El Torito catalogue lists.

use crate::base::code;
use anyhow::Result;

use super::{Contents, Kind, PartKind, Partition, Scheme, Table, TablePart};
use crate::base::units::{Extent, Lba, Offset};
use crate::image::Image;
use crate::layout::field::fields;
use crate::layout::section::Record;

const BLOCK: u64 = 2048;
const BOOT_RECORD: Offset = Offset(17 * BLOCK);
pub const EFI: u8 = 0xEF;

fields! {
    ENTRY {
        INDICATOR = "BootIndicator", 0, 1, Partition, Hex;
        MEDIA = "BootMediaType", 1, 1, Partition, Hex;
        SECTORS = "SectorCount", 6, 2, Partition, Count;
        START = "LoadRBA", 8, 4, Partition, Address;
    }
}

/// Adds the boot images that hold a volume to the table, which a hybrid ISO already has.
pub fn extend(table: &mut Table, image: &Image, contents: &dyn Contents) -> Result<()> {
    let record = image.bytes(BOOT_RECORD, 0x4B)?;
    let Some(&block) = record
        .last_chunk()
        .filter(|_| record.starts_with(b"\0CD001\x01EL TORITO SPECIFICATION"))
    else {
        return Ok(());
    };
    let catalogue = Extent::new(Lba(u32::from_le_bytes(block).into()).offset(BLOCK), BLOCK);
    let entries = image.read(catalogue)?;
    if !entries.starts_with(&[1]) || entries.get(30..32) != Some(&[0x55, 0xAA]) {
        return Ok(());
    }
    table.is_iso = true;
    table.parts.push(TablePart {
        extent: catalogue,
        kind: PartKind::Catalogue,
    });
    let mut platform = 0;
    for (slot, entry) in catalogue.pieces(32).zip(entries.chunks_exact(32)) {
        let start = Lba(START.u64(entry)).offset(BLOCK);
        match INDICATOR.u8(entry) {
            1 | 0x90 | 0x91 => platform = entry[1],
            0x88 => match (
                table
                    .partitions
                    .iter_mut()
                    .find(|known| known.extent.start == start),
                contents.volume_size(start),
            ) {
                (Some(known), _) => known.boots_efi |= platform == EFI,
                // The count has only 16 bits, and writers put 0 or 1 for a larger image.
                (None, Some(size)) => table.partitions.push(Partition {
                    index: table.partitions.last().map_or(1, |last| last.index + 1),
                    boots_efi: platform == EFI,
                    ..Partition::new(
                        Extent::new(start, size.max(SECTORS.u64(entry) * 512)),
                        Kind::ElTorito(platform),
                        slot.start,
                    )
                }),
                (None, None) => {}
            },
            _ => {}
        }
    }
    // A disk that was an ISO and was partitioned again can keep its catalogue.
    for boot in table
        .partitions
        .iter()
        .filter(|each| matches!(each.kind, Kind::ElTorito(_)))
    {
        let covers = |each: &&Partition| {
            !matches!(each.kind, Kind::ElTorito(_))
                && each.extent.overlap(boot.extent).is_some()
                && contents.volume_size(each.extent.start).is_some()
        };
        table.findings.extend(table.partitions.iter().find(covers).map(|other| {
   let message = format!("the boot image of an old ISO, partition {}, shares sectors with partition {}; wipefs removes it", boot.index, other.index);
   code::PARTITION_OVERLAP.at(boot.entry, message).versus("no shared sector", "some").of_partition(Some(boot.index))
 }));
    }
    if table.scheme == Scheme::None {
        table.scheme = Scheme::ElTorito;
    }
    Ok(())
}

pub fn describe(catalogue: Extent, bytes: &[u8]) -> Vec<Record> {
    let entries = catalogue
        .pieces(32)
        .zip(bytes.chunks_exact(32))
        .filter(|(_, entry)| INDICATOR.u8(entry) == 0x88);
    let headline = |entry| {
        format!(
            "a boot image at byte {}: LoadRBA counts 2,048 bytes",
            Lba(START.u64(entry)).offset(BLOCK)
        )
    };
    entries
        .map(|(slot, entry)| Record::of(ENTRY, entry, slot.start).headed(headline(entry)))
        .collect()
}
