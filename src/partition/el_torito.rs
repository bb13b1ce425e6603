//! The boot images of an ISO, which its catalogue lists, after the "El Torito Bootable CD-ROM
//! Format Specification".

use anyhow::Result;

use super::contents::Contents;
use super::entry::Partition;
use super::kinds::{Kind, PLATFORM_EFI};
use super::part::{PartKind, TablePart};
use super::table::{Scheme, Table};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Lba, Offset, to_usize};
use crate::image::Image;
use crate::layout::field::fields;
use crate::layout::section::Record;

/// A sector of a CD, in which places are given.
const BLOCK: u64 = 2048;
/// The unit of an entry's `SectorCount`.
const VIRTUAL_SECTOR: u64 = 512;

/// The volume descriptor in block 17, up to and with its pointer to the catalogue.
const BOOT_RECORD: Extent = Extent {
    start: Offset(17 * BLOCK),
    len: 0x4B,
};
const BOOT_RECORD_MAGIC: &[u8] = b"\0CD001\x01EL TORITO SPECIFICATION";

pub const ENTRY_SIZE: u64 = 32;
/// The first byte of an entry says what it is. The validation entry opens the catalogue.
const VALIDATION: u8 = 0x01;
const SECTION_HEADER: u8 = 0x90;
const LAST_SECTION_HEADER: u8 = 0x91;
const BOOTABLE: u8 = 0x88;
/// The last bytes of the validation entry.
const VALIDATION_KEY: [u8; 2] = [0x55, 0xAA];
/// In the validation entry and in a section header: the platform of the entries that follow.
const PLATFORM_AT: usize = 1;

fields! {
    ENTRY {
        INDICATOR = "BootIndicator", 0, 1, Partition, Hex;
        MEDIA = "BootMediaType", 1, 1, Partition, Hex;
        SECTORS = "SectorCount", 6, 2, Partition, Count;
        START = "LoadRBA", 8, 4, Partition, Address;
    }
}

/// A bootable entry of the catalogue.
struct BootEntry<'c> {
    at: Offset,
    bytes: &'c [u8],
    platform: u8,
}

impl BootEntry<'_> {
    fn image_start(&self) -> Offset {
        Lba(START.u64(self.bytes)).offset(BLOCK)
    }
}

fn boot_entries(catalogue: Extent, bytes: &[u8]) -> Vec<BootEntry<'_>> {
    let mut entries = Vec::new();
    let mut platform = 0;

    let slots = catalogue.pieces(ENTRY_SIZE);
    for (slot, bytes) in slots.zip(bytes.chunks_exact(to_usize(ENTRY_SIZE))) {
        match INDICATOR.u8(bytes) {
            VALIDATION | SECTION_HEADER | LAST_SECTION_HEADER => platform = bytes[PLATFORM_AT],
            BOOTABLE => entries.push(BootEntry {
                at: slot.start,
                bytes,
                platform,
            }),
            _ => {}
        }
    }
    entries
}

/// Adds the boot images that hold a volume to the table, which a hybrid ISO already has.
pub fn extend(table: &mut Table, image: &Image, contents: &dyn Contents) -> Result<()> {
    let Some(catalogue) = find_catalogue(image)? else {
        return Ok(());
    };
    let bytes = image.read(catalogue)?;
    if !has_validation_entry(&bytes) {
        return Ok(());
    }

    table.is_iso = true;
    if table.scheme == Scheme::None {
        table.scheme = Scheme::ElTorito;
    }
    table.parts.push(TablePart {
        extent: catalogue,
        kind: PartKind::Catalogue,
    });

    for entry in boot_entries(catalogue, &bytes) {
        let volume_size = contents.volume_size(entry.image_start());
        add_boot_image(table, &entry, volume_size);
    }

    let overlaps = stale_boot_images(&table.partitions, contents);
    table.findings.extend(overlaps);
    Ok(())
}

/// The first block of the catalogue, if the disk has El Torito's boot record.
fn find_catalogue(image: &Image) -> Result<Option<Extent>> {
    let record = image.read(BOOT_RECORD)?;
    if record.starts_with(BOOT_RECORD_MAGIC)
        && let Some(&pointer) = record.last_chunk()
    {
        let block = Lba(u32::from_le_bytes(pointer).into());
        return Ok(Some(Extent::new(block.offset(BLOCK), BLOCK)));
    }
    Ok(None)
}

fn has_validation_entry(catalogue: &[u8]) -> bool {
    catalogue
        .get(..to_usize(ENTRY_SIZE))
        .is_some_and(|entry| INDICATOR.u8(entry) == VALIDATION && entry.ends_with(&VALIDATION_KEY))
}

/// `volume_size` is that of the FAT volume in the image, if it holds one.
fn add_boot_image(table: &mut Table, entry: &BootEntry, volume_size: Option<u64>) {
    let start = entry.image_start();
    let boots_efi = entry.platform == PLATFORM_EFI;

    let mut listed = table.partitions.iter_mut();
    if let Some(same) = listed.find(|partition| partition.extent.start == start) {
        same.boots_efi |= boots_efi;
        return;
    }
    let Some(volume_size) = volume_size else {
        return;
    };

    // The count has only 16 bits, and writers put 0 or 1 for a larger image.
    let stated_size = SECTORS.u64(entry.bytes) * VIRTUAL_SECTOR;
    let extent = Extent::new(start, volume_size.max(stated_size));
    let kind = Kind::ElTorito(entry.platform);
    table.partitions.push(Partition {
        boots_efi,
        ..Partition::new(table.next_index(), extent, kind, entry.at)
    });
}

/// A disk that was an ISO and was partitioned again can keep its catalogue. That shows where a boot
/// image shares sectors with a partition that holds a volume of its own.
fn stale_boot_images(partitions: &[Partition], contents: &dyn Contents) -> Vec<Finding> {
    let is_boot_image = |partition: &&Partition| matches!(partition.kind, Kind::ElTorito(_));
    let mut findings = Vec::new();

    for boot in partitions.iter().filter(is_boot_image) {
        let newer = partitions.iter().find(|other| {
            !is_boot_image(other)
                && other.extent.overlap(boot.extent).is_some()
                && contents.volume_size(other.extent.start).is_some()
        });
        let Some(newer) = newer else {
            continue;
        };

        let message = format!(
            "the boot image of an old ISO, partition {}, shares sectors with partition {}; \
             wipefs removes it",
            boot.index, newer.index
        );
        let finding = code::PARTITION_OVERLAP
            .at(boot.entry, message)
            .versus("no shared sector", "some")
            .of_partition(Some(boot.index));
        findings.push(finding);
    }
    findings
}

/// A record for each bootable entry of the catalogue, whose bytes are `bytes`.
pub fn describe(catalogue: Extent, bytes: &[u8]) -> Vec<Record> {
    let record = |entry: &BootEntry| {
        let start = entry.image_start();
        let headline = format!("a boot image at byte {start}: LoadRBA counts 2,048 bytes");
        Record::of(ENTRY, entry.bytes, entry.at).headed(headline)
    };
    boot_entries(catalogue, bytes).iter().map(record).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_has_the_platform_of_the_header_before_it() {
        let starts = [[0x01, 0], [0x88, 0], [0x91, 0xEF], [0x00, 0], [0x88, 0]];
        let mut bytes = vec![0; 32 * starts.len()];
        for (entry, start) in bytes.chunks_mut(32).zip(starts) {
            entry[..2].copy_from_slice(&start);
        }

        let found: Vec<_> = boot_entries(Extent::new(Offset(1000), BLOCK), &bytes)
            .iter()
            .map(|entry| (entry.at, entry.platform))
            .collect();
        assert_eq!(found, [(Offset(1032), 0), (Offset(1128), 0xEF)]);
    }
}
