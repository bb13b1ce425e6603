//! The steps of the worked example that are FAT's own.
//!
//! The formulas use fatgen103's names, so that a reader can follow along in it.

use super::boot_fields as bpb;
use super::entry_fields::{CHECKSUM, CLUSTER_HIGH, CLUSTER_LOW, DELETED, SIZE, is_long, slot_text};
use super::geometry::Counts;
use super::header::describe_boot;
use super::short_entry::Decoder;
use super::short_name::{self, raw_name};
use super::variant::{fat_size_field, has_fat32_layout, total_field};
use super::width::{Reason, Width, implied_type, other_width};
use crate::base::codepage::CodePage;
use crate::base::words::{counted, exact_size, grouped, hex_and_decimal, hex_bytes, joined};
use crate::layout::lesson::Step;
use crate::layout::section::{Record, Section};
use crate::volume::format::Slot;
use crate::volume::{Entry, FsType, Geometry, SLOT, Volume};

/// Shows the fields of the boot sector that lead to the data.
pub fn boot_step(volume: &Volume, boot: &[u8], codepage: CodePage) -> Step {
    let origin = volume.boot_origin();
    let lba = volume.lba(origin);
    let mut step = Step::new(format!("Read the boot sector at LBA {lba:#}"));
    if volume.backup_in_use.is_some() {
        step.text(
            "The volume's first sector is unusable, so this is its backup. \
             Most drivers stop here.",
        );
    }

    let wanted = [
        bpb::SECTOR_SIZE,
        bpb::CLUSTER_SECTORS,
        bpb::RESERVED_SECTORS,
        bpb::FAT_COUNT,
        bpb::ROOT_ENTRIES,
        bpb::FAT_SIZE_16,
        total_field(boot),
        bpb::FAT_SIZE_32,
        bpb::FAT_FLAGS,
        bpb::ROOT_CLUSTER,
    ];
    let record = describe_boot(boot, origin, codepage).only(&wanted);
    if volume.identity.geometry_inferred {
        add_inferred_fields(&mut step, &record);
    } else {
        step.bytes(Section::new(origin, boot, vec![record]));
    }

    let geometry = &volume.geometry;
    step.formula(
        "ClusterSize",
        "BPB_SecPerClus * BPB_BytsPerSec",
        format!(
            "0x{:X} * {}",
            geometry.sectors_per_cluster, geometry.sector_size
        ),
        exact_size(geometry.cluster_size()),
    );
    step
}

/// A made-up boot sector is told in words, since its bytes are not on the disk.
fn add_inferred_fields(step: &mut Step, record: &Record) {
    let fields = record.fields.iter();
    let values = fields.map(|field| format!("{} {}", field.name, field.meaning));
    step.text(format!(
        "It has no BPB. The disk's size and the FAT's first byte stand for one with {}.",
        joined(values, ", ")
    ));
}

/// Works out the first data sector, the number of clusters and from that the type.
pub fn layout_step(volume: &Volume, boot: &[u8], width: Width) -> Step {
    let geometry = &volume.geometry;
    let counts = Counts::of(boot);
    let first_data_sector = counts.first_data_sector;
    let mut step = Step::new("Work out where the data starts, and the FAT's width");

    if has_fat32_layout(boot) {
        add_end_of_fats(
            &mut step,
            "FirstDataSector",
            geometry,
            boot,
            first_data_sector,
        );
    } else {
        add_fixed_root(&mut step, volume, boot, counts);
    }
    volume.explain_lba(
        &mut step,
        "FirstDataLBA",
        "FirstDataSector",
        first_data_sector,
    );

    let total = total_field(boot).name;
    let formula = format!("({total} - FirstDataSector) / BPB_SecPerClus");
    let numbers = format!(
        "(0x{:X} - 0x{first_data_sector:X}) / 0x{:X}",
        geometry.total_sectors, geometry.sectors_per_cluster
    );
    step.formula(
        "CountOfClusters",
        &formula,
        numbers,
        grouped(counts.clusters),
    );

    add_type(&mut step, implied_type(boot, counts), width, geometry);
    step
}

/// Adds the sum that gives `sector`, the first after the FATs, and calls it `name`.
fn add_end_of_fats(step: &mut Step, name: &str, geometry: &Geometry, boot: &[u8], sector: u64) {
    let fat_size = fat_size_field(boot).name;
    let formula = format!("BPB_RsvdSecCnt + BPB_NumFATs * {fat_size}");
    let numbers = format!(
        "0x{:X} + {} * 0x{:X}",
        geometry.reserved_sectors, geometry.fat_count, geometry.sectors_per_fat
    );
    step.formula(name, &formula, numbers, hex_and_decimal(sector));
}

/// Adds the root directory of FAT12 and FAT16, which lies between the FATs and the data.
fn add_fixed_root(step: &mut Step, volume: &Volume, boot: &[u8], counts: Counts) {
    let geometry = &volume.geometry;
    let entries = bpb::ROOT_ENTRIES.u16(boot);
    step.formula(
        "RootDirSectors",
        "BPB_RootEntCnt * 32 / BPB_BytsPerSec, rounded up",
        format!("{entries} * {SLOT} / {}", geometry.sector_size),
        hex_and_decimal(counts.root_sectors),
    );

    let root_sector = counts.first_data_sector - counts.root_sectors;
    add_end_of_fats(step, "RootDirSector", geometry, boot, root_sector);
    volume.explain_lba(step, "RootDirLBA", "RootDirSector", root_sector);

    step.formula(
        "FirstDataSector",
        "RootDirSector + RootDirSectors",
        format!("0x{root_sector:X} + 0x{:X}", counts.root_sectors),
        hex_and_decimal(counts.first_data_sector),
    );
}

/// Adds why the boot sector implies the type that it does, and how the FAT is read.
fn add_type(step: &mut Step, implied: FsType, width: Width, geometry: &Geometry) {
    let why = match implied {
        FsType::Fat12 => "There are fewer than 4,085 clusters",
        FsType::Fat16 => "There are 4,085 clusters or more and BPB_FATSz16 is not 0",
        _ => "BPB_FATSz16 is 0",
    };
    let name = implied.name();
    if width.fs_type == implied {
        step.text(format!(
            "{why}, so this is {name}. The type text in the boot sector decides nothing."
        ));
    } else {
        step.text(format!("{why}, which would make this {name}."));
        add_overruling(step, width);
    }

    if width.in_doubt {
        let other = other_width(width.fs_type).name();
        step.text(format!(
            "That is in doubt: the FAT makes about as much sense as {other}."
        ));
    }
    if !geometry.mirrored {
        let number = geometry.active_fat + 1;
        step.text(format!(
            "Bit 7 of BPB_ExtFlags is set: only FAT {number} is kept up to date."
        ));
    }
}

/// Adds why the FAT is read at another width than the boot sector implies.
fn add_overruling(step: &mut Step, width: Width) {
    let why = match width.reason {
        Reason::NoRoom => "But the FAT has no room for so many 16-bit entries, so",
        Reason::AtariHardDisk => "But an Atari's hard disk has 16-bit entries at any size, so",
        Reason::Entries => "But the FAT's entries form chains only at the other width, so",
        Reason::Asked => "All the same, as asked,",
        Reason::Layout | Reason::Count => return,
    };
    step.text(format!("{why} it is read as {}.", width.fs_type.name()));
}

/// Adds how the `short` slot of an entry gives its first cluster and its size.
pub fn add_start(step: &mut Step, decoder: Decoder, entry: &Entry, short: &Slot) {
    let first = format!("{:#}", entry.first_cluster);
    if decoder.has_high_cluster_word {
        let high = CLUSTER_HIGH.u16(short);
        let low = CLUSTER_LOW.u16(short);
        let formula = "DIR_FstClusHI << 16 | DIR_FstClusLO";
        let numbers = format!("0x{high:04X} << 16 | 0x{low:04X}");
        step.formula("FirstCluster", formula, numbers, first);
    } else {
        let formula = "DIR_FstClusLO (the high word counts only on FAT32)";
        step.formula("FirstCluster", formula, &first, &first);
    }

    if entry.sized {
        let stored = format!("{} low byte first", hex_bytes(SIZE.bytes(short)));
        step.formula("FileSize", SIZE.name, stored, counted(entry.size, "byte"));
    }
}

/// Puts a long name together and checks it. `None` unless there are both kinds of slot.
pub fn name_step(entry: &Entry, slots: &[Slot]) -> Option<Step> {
    let (short, long) = slots.split_last()?;
    if is_long(short) || long.is_empty() {
        return None;
    }

    let mut step = Step::new("Put the long name together");
    let slot_count = counted(long.len() as u64, "slot");
    step.text(format!(
        "The entry follows {slot_count} with attribute 0x0F. \
         Each holds 13 UTF-16 characters; the name's end comes first."
    ));
    add_name_parts(&mut step, entry, long);
    add_checksum(&mut step, entry, short, CHECKSUM.u8(&long[0]));
    Some(step)
}

fn add_name_parts(step: &mut Step, entry: &Entry, long: &[Slot]) {
    let parts: Vec<_> = long.iter().rev().map(slot_text).collect();
    let labels = (1..=parts.len()).map(|number| format!("slot {number}"));
    let quoted = parts.iter().map(|part| format!("\"{part}\""));

    // A surrogate pair may straddle two slots, so the parts do not always add up to the name.
    let whole = if entry.has_long_name {
        entry.name.clone()
    } else {
        parts.concat()
    };
    step.formula(
        "Name",
        &joined(labels, " + "),
        joined(quoted, " + "),
        format!("\"{whole}\""),
    );
}

/// `stored` is the checksum in the first long-name slot.
fn add_checksum(step: &mut Step, entry: &Entry, short: &Slot, stored: u8) {
    let mut name = *raw_name(short);
    if name[0] == DELETED {
        let lost = short_name::first_byte(&name, stored);
        name[0] = lost;
        step.text(format!(
            "Deletion overwrote the first byte. Only 0x{lost:02X} gives the slots' checksum."
        ));
    }

    let mut checksum = 0;
    let mut running_sums = Vec::new();
    for byte in name {
        checksum = short_name::checksum_step(checksum, byte);
        running_sums.push(checksum);
    }
    let formula = format!("rotate right, then add, over {}", hex_bytes(&name));
    let numbers = format!("the last of the running sums  {}", hex_bytes(&running_sums));
    step.formula("Checksum", &formula, numbers, format!("0x{checksum:02X}"));

    let short_name = &entry.short_name;
    let verdict = if entry.has_long_name {
        format!("Each slot holds 0x{checksum:02X} too, so the name belongs to {short_name}.")
    } else {
        format!("The slots' order or checksum does not fit, so only {short_name} counts.")
    };
    step.text(verdict);
}
