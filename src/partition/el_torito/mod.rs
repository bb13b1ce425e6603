//! The boot images of an ISO, which its catalogue lists, after the "El Torito Bootable CD-ROM
//! Format Specification".

mod catalogue;

use anyhow::Result;

use super::contents::Contents;
use super::entry::Partition;
use super::kinds::{Kind, PLATFORM_EFI};
use super::part::{PartKind, TablePart};
use super::table::{Scheme, Table};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Extent;
use crate::base::words::size;
use crate::image::Image;
use crate::layout::section::Record;
pub use catalogue::{BLOCK, BootEntry, Catalogue, ENTRY_SIZE, Validation};
use catalogue::{BOOTABLE, ENTRY, INDICATOR, SECTORS, START, VIRTUAL_SECTOR, boot_entries};

/// Adds the boot images that hold a volume to the table, which a hybrid ISO already has.
pub fn extend(table: &mut Table, image: &Image, contents: &dyn Contents) -> Result<()> {
    let Some(catalogue) = Catalogue::find(image)? else {
        return Ok(());
    };
    if table.scheme == Scheme::None {
        table.scheme = Scheme::ElTorito;
    }

    match catalogue.validation() {
        Validation::Sound => {}
        Validation::Damaged => table.findings.push(invalid_catalogue(&catalogue)),
        Validation::Absent => {
            let finding = missing_catalogue(&catalogue, table.scheme);
            table.findings.push(finding);
            return Ok(());
        }
    }

    table.is_iso = true;
    table.parts.push(TablePart {
        extent: catalogue.extent,
        kind: PartKind::Catalogue,
    });

    for entry in catalogue.entries() {
        let start = entry.image_start();
        let volume_size = contents.volume_size(start);
        let is_listed = table
            .partitions
            .iter()
            .any(|each| each.extent.start == start);

        if let Some(volume_size) = volume_size {
            table.findings.extend(entry_fault(&entry, volume_size));
        } else if entry.is_bootable() && !is_listed && image.bytes(start, 1)?.is_empty() {
            table.findings.push(image_past_end(&entry));
        }
        add_boot_image(table, &entry, volume_size);
    }

    let overlaps = stale_boot_images(&table.partitions, contents);
    table.findings.extend(overlaps);
    Ok(())
}

fn invalid_catalogue(catalogue: &Catalogue) -> Finding {
    let message = "the El Torito catalogue has a damaged validation entry";
    code::BOOT_CATALOGUE
        .at(catalogue.extent.start, message)
        .versus("01 first, 55 AA last, and words that sum to 0", "otherwise")
}

fn missing_catalogue(catalogue: &Catalogue, scheme: Scheme) -> Finding {
    // Under another table, the boot record may be all that is left of an ISO.
    let code = if scheme == Scheme::ElTorito {
        &code::PARTITION_TABLE
    } else {
        &code::LAYOUT
    };

    let start = catalogue.extent.start;
    let message = format!("an ISO's boot record points at byte {start}, where no catalogue is");
    code.at(catalogue.pointer, message)
        .versus("a validation entry", "none")
}

/// For an entry whose image holds a FAT volume of this size.
fn entry_fault(entry: &BootEntry, volume_size: u64) -> Option<Finding> {
    let start = entry.image_start();
    if !entry.is_bootable() {
        let message = format!("the boot image at byte {start} is not marked as bootable");
        let found = format!("0x{:02X}", INDICATOR.u8(entry.bytes));
        let finding = code::BOOT_CATALOGUE.at(entry.at, message);
        return Some(finding.versus(format!("0x{BOOTABLE:02X}"), found));
    }

    // For a BIOS the count says only how much to load at first.
    let offered = entry.edk2_size()?;
    if entry.platform != PLATFORM_EFI || offered >= volume_size {
        return None;
    }
    let message = format!(
        "EDK2 ends the boot image at byte {start} after {}, but its volume has {}",
        size(offered),
        size(volume_size)
    );
    let due = format!("{} or 0", volume_size / VIRTUAL_SECTOR);
    let finding = code::BOOT_CATALOGUE.at(SECTORS.offset(entry.at), message);
    Some(finding.versus(due, SECTORS.u64(entry.bytes)))
}

fn image_past_end(entry: &BootEntry) -> Finding {
    let start = entry.image_start();
    let message = format!("a boot image starts at byte {start}, past the end of the image");
    code::PARTITION_PAST_END
        .at(START.offset(entry.at), message)
        .versus("a block of the image", START.u64(entry.bytes))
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

/// A record for each entry of the catalogue, whose bytes are `bytes`.
pub fn describe(catalogue: Extent, bytes: &[u8]) -> Vec<Record> {
    let record = |entry: &BootEntry| {
        let start = entry.image_start();
        let headline = format!("a boot image at byte {start}: LoadRBA counts 2,048 bytes");
        Record::of(ENTRY, entry.bytes, entry.at).headed(headline)
    };
    boot_entries(catalogue, bytes).iter().map(record).collect()
}
