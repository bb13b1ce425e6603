//! The steps of the worked example that are exFAT's own.
//!
//! The formulas use the specification's names, so that a reader can follow along in it.

use anyhow::Result;

use super::boot_fields::{
    CLUSTER_COUNT, CLUSTER_SHIFT, FAT_LENGTH, FAT_OFFSET, HEAP_OFFSET, NAME, ROOT_CLUSTER,
    SECTOR_SHIFT,
};
use super::checksum::{RegionSum, set_checksum};
use super::entry_fields::{DATA_LENGTH, NAME_HASH, NAME_UNITS};
use super::file_set::{STREAM_SLOT, StoredName};
use super::header::describe_boot;
use super::upcase::Upcase;
use crate::base::words::{counted, exact_size, grouped, joined};
use crate::layout::field::Field;
use crate::layout::lesson::Step;
use crate::layout::section::Section;
use crate::volume::format::{SLOT_LEN, Slot};
use crate::volume::{Entry, Geometry, Volume};

/// The fields of the boot sector that lead to the data.
const SHOWN_FIELDS: &[Field] = &[
    NAME,
    FAT_OFFSET,
    FAT_LENGTH,
    HEAP_OFFSET,
    CLUSTER_COUNT,
    ROOT_CLUSTER,
    SECTOR_SHIFT,
    CLUSTER_SHIFT,
];

/// Shows the boot sector, works out the sizes and checks the boot region.
pub fn boot_step(volume: &Volume, boot: &[u8]) -> Result<Step> {
    let origin = volume.boot_origin();
    let lba = volume.lba(origin);
    let mut step = Step::new(format!("Read the boot sector at LBA {lba:#}"));
    if volume.backup_in_use.is_some() {
        step.text("The main boot region is unusable, so this is its backup, 12 sectors on.");
    }

    let record = describe_boot(boot, origin).only(SHOWN_FIELDS);
    step.bytes(Section::new(origin, boot, vec![record]));
    add_sizes(&mut step, boot, &volume.geometry);

    let region = RegionSum::read(&volume.image, origin, volume.geometry.sector_size)?;
    let verdict = match region.wrong_copy {
        Some(_) => "does not hold",
        None if !region.is_whole => "cannot confirm: the image ends first",
        None => "repeats",
    };
    step.formula(
        "BootChecksum",
        "rotate right, then add, over sectors 0 to 10",
        "all but bytes 106, 107 and 112",
        format!("0x{:08X}, which sector 11 {verdict}", region.sum),
    );
    Ok(step)
}

fn add_sizes(step: &mut Step, boot: &[u8], geometry: &Geometry) {
    let sector_size = geometry.sector_size;
    let cluster_sectors = geometry.sectors_per_cluster;

    step.formula(
        "BytesPerSector",
        "1 << BytesPerSectorShift",
        format!("1 << {}", SECTOR_SHIFT.u8(boot)),
        grouped(sector_size),
    );
    step.formula(
        "SectorsPerCluster",
        "1 << SectorsPerClusterShift",
        format!("1 << {}", CLUSTER_SHIFT.u8(boot)),
        grouped(cluster_sectors),
    );
    step.formula(
        "ClusterSize",
        "SectorsPerCluster * BytesPerSector",
        format!("0x{cluster_sectors:X} * {sector_size}"),
        exact_size(geometry.cluster_size()),
    );
}

/// Finds the first data sector, which the boot sector states outright.
pub fn layout_step(volume: &Volume, boot: &[u8]) -> Step {
    let mut step = Step::new("Work out where the data starts");

    let first = HEAP_OFFSET.u64(boot);
    let in_hex = format!("0x{first:X}");
    step.formula("FirstDataSector", HEAP_OFFSET.name, &in_hex, &in_hex);
    volume.explain_lba(&mut step, "FirstDataLBA", "FirstDataSector", first);

    step.text(
        "A bitmap, not the FAT, says which clusters are in use. \
         The FAT links only those of files that are in pieces, and of the root.",
    );
    step
}

/// Puts a name together and checks its set. `None` unless it is a file's or a directory's.
pub fn name_step(upcase: Option<&Upcase>, entry: &Entry, set: &[Slot]) -> Option<Step> {
    if !entry.has_path() {
        return None;
    }
    let stream = set.get(STREAM_SLOT)?;
    let name = StoredName::of(set);
    let units = name.units();
    let mut step = Step::new("Put the name together, and check the set");

    let length = counted(units.len() as u64, "character");
    let formula = format!("the first {length} of the name entries, 15 to each");
    let parts = joined(units.chunks(NAME_UNITS).map(quoted_part), " + ");
    step.formula("Name", &formula, parts, format!("\"{}\"", entry.name));

    if let Some(table) = upcase {
        let mut upper_case = String::new();
        table.fold(&entry.name, &mut upper_case);
        add_hash(
            &mut step,
            &upper_case,
            table.hash(units),
            NAME_HASH.u16(stream),
        );
    }

    // A set that fails its checksum has no path, so this one's is right.
    let numbers = format!("over {} bytes, all but bytes 2 and 3", set.len() * SLOT_LEN);
    let result = format!("0x{:04X}, as stored", set_checksum(set));
    step.formula(
        "SetChecksum",
        "rotate right, then add, over the whole set",
        numbers,
        result,
    );
    Some(step)
}

/// The text of one name slot, up to any NUL in it.
fn quoted_part(units: &[u16]) -> String {
    let end = units.iter().position(|&unit| unit == 0);
    let text = String::from_utf16_lossy(&units[..end.unwrap_or(units.len())]);
    format!("\"{text}\"")
}

fn add_hash(step: &mut Step, upper_case: &str, hash: u16, stored: u16) {
    let result = if hash == stored {
        format!("0x{hash:04X}, as stored")
    } else {
        format!("0x{hash:04X}, but 0x{stored:04X} is stored")
    };
    let formula = "rotate right, then add, over the up-cased name's bytes";
    step.formula(
        "NameHash",
        formula,
        format!("over \"{upper_case}\""),
        result,
    );
}

/// Adds an entry's first cluster and size, and how its other clusters are found.
pub fn add_start(step: &mut Step, entry: &Entry) {
    let first = format!("{:#}", entry.first_cluster);
    step.formula("FirstCluster", &first, &first, &first);
    let size = counted(entry.stored_size, "byte");
    step.formula("FileSize", DATA_LENGTH.name, &size, &size);

    if entry.valid_size < entry.size {
        let valid = grouped(entry.valid_size);
        step.text(format!(
            "ValidDataLength is {valid}: the bytes from there on read as zero, \
             whatever the clusters hold."
        ));
    }

    let linking = if entry.contiguous {
        "NoFatChain is set: its clusters are consecutive, and their FAT entries mean nothing."
    } else {
        "NoFatChain is clear: the FAT links its clusters."
    };
    step.text(linking);
}
