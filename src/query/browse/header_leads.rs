//! Where the fields of partition tables and boot sectors point.

use anyhow::Result;

use super::Sight;
use super::leads::{Lead, Way, to_data, to_root};
use crate::base::units::{Cluster, Extent, Lba, Offset, to_u32};
use crate::disk::Disk;
use crate::layout::section::Annotation;
use crate::partition::gpt::fields as gpt;
use crate::partition::{PartKind, Partition, TablePart, mbr};
use crate::volume::{HEAP_OFFSET, RegionKind, Volume, bpb};

pub(super) fn of_table(
    disk: &Disk,
    part: TablePart,
    at: Offset,
    sight: &Sight,
) -> Result<Vec<(Way, Lead)>> {
    let lead = match part.kind {
        PartKind::Mbr | PartKind::Ebr { .. } => of_mbr(disk, part, at)?,
        PartKind::GptHeader { .. } => of_gpt_header(disk, at, sight),
        PartKind::GptEntries { .. } => {
            let record = sight.field_at(at).map(|(_, record)| record);
            let first = record.and_then(|it| it.fields.iter().find(|it| it.is_of(gpt::FIRST)));
            first.map(|first| to_sector(disk, first.name.as_ref(), Lba(first.number())))
        }
        PartKind::Catalogue | PartKind::Esp => {
            let record = sight.field_at(at).map(|(_, record)| record);
            let is_its = |partition: &&Partition| {
                let mut fields = record.iter().flat_map(|record| &record.fields);
                fields.any(|field| field.extent.start == partition.entry)
            };
            let partition = disk.table.partitions.iter().find(is_its);
            partition.map(|it| Lead::new(what_starts(disk, it.extent.start), it.extent.start))
        }
    };

    // From the rest of a table, the way leads to where it starts to point.
    let to_first_entry = || {
        let mut entries = disk.table.partitions.iter();
        let first = entries.find(|partition| part.extent.contains(partition.entry))?;
        let words = format!("the entry of partition {}", first.index);
        Some(Lead::new(words, first.entry))
    };
    let lead = lead.or_else(to_first_entry);
    Ok(Vec::from_iter(lead.map(|lead| (Way::Pointer, lead))))
}

fn of_mbr(disk: &Disk, part: TablePart, at: Offset) -> Result<Option<Lead>> {
    let sector_size = disk.table.sector_size;
    let entry_size = (mbr::SECTORS.at + mbr::SECTORS.width) as u64;
    let slots = mbr::slots(&disk.image.read(part.extent)?, part.extent.start);
    let holds_cursor = |slot: &&mbr::Slot| Extent::new(slot.at, entry_size).contains(at);
    let Some(slot) = slots.iter().find(holds_cursor) else {
        return Ok(None);
    };

    let field = mbr::START.name;
    let PartKind::Ebr { base } = part.kind else {
        return Ok(Some(to_sector(disk, field, Lba(slot.start))));
    };

    // A link counts from the extended partition, and a logical partition from its own EBR.
    let (term, origin) = if slot.kind.is_extended() {
        ("ExtendedLBA", base)
    } else {
        ("EbrLBA", part.extent.start.lba(sector_size))
    };
    let lba = origin + slot.start;
    let start = lba.offset(sector_size);
    Ok(Some(Lead::new(what_starts(disk, start), start).sum(
        "LBA",
        &format!("{term} + {field}"),
        format!("{origin} + {}", Lba(slot.start)),
        format!("{lba:#}"),
    )))
}

/// Any field that is no LBA stands for the one that leads to the entries.
fn of_gpt_header(disk: &Disk, at: Offset, sight: &Sight) -> Option<Lead> {
    let pointers = [gpt::ALTERNATE_LBA, gpt::FIRST_USABLE, gpt::LAST_USABLE];
    let is_pointer = |field: &&Annotation| pointers.iter().any(|&it| field.is_of(it));

    let under_cursor = sight.field_at(at).map(|(field, _)| field);
    let field = under_cursor.filter(is_pointer).or_else(|| {
        let records = sight.section_at(at)?.records.iter();
        let mut fields = records.flat_map(|record| &record.fields);
        fields.find(|field| field.is_of(gpt::ENTRIES_LBA))
    })?;
    Some(to_sector(disk, &field.name, Lba(field.number())))
}

fn to_sector(disk: &Disk, field: &str, lba: Lba) -> Lead {
    let sector_size = disk.table.sector_size;
    let start = lba.offset(sector_size);
    Lead::new(what_starts(disk, start), start).sum(
        "Byte",
        &format!("{field} * SectorSize"),
        format!("{lba} * {sector_size}"),
        start,
    )
}

fn what_starts(disk: &Disk, start: Offset) -> String {
    let table = &disk.table;
    if let Some(part) = table.parts.iter().find(|it| it.extent.start == start) {
        return format!("the {}", part.name());
    }
    match table.partitions.iter().find(|it| it.extent.start == start) {
        Some(partition) => format!("the start of partition {}", partition.index),
        None => format!("LBA {}", start.lba(table.sector_size)),
    }
}

/// Any field of a boot sector that points nowhere else leads to the root.
pub(super) fn of_header(
    volume: &Volume,
    kind: RegionKind,
    field: Option<&Annotation>,
) -> Vec<(Way, Lead)> {
    let own = field.and_then(|field| of_header_field(volume, field));
    if !matches!(kind, RegionKind::Boot | RegionKind::BackupBoot) {
        return Vec::from_iter(own.map(|lead| (Way::Pointer, lead)));
    }
    vec![
        (Way::Pointer, own.unwrap_or_else(|| to_root(volume))),
        (Way::Fat, to_fat(volume, volume.fat)),
        (Way::Data, to_root(volume)),
    ]
}

fn of_header_field(volume: &Volume, field: &Annotation) -> Option<Lead> {
    let terms = volume.format.terms();
    let geometry = &volume.geometry;
    let to_own_sector = |words: &str| {
        let sector = field.number();
        if sector == 0 || sector >= geometry.total_sectors {
            return Lead::nowhere(format!("{} names no sector of the volume", field.name));
        }
        Lead::new(words, geometry.sectors(sector, 1).start)
            .taught(|step| volume.explain_lba(step, "LBA", &field.name, sector))
    };

    if field.name == terms.fat_start || field.is_of(bpb::FAT_COUNT) {
        Some(to_fat(volume, 0))
    } else if field.name == terms.fat_size {
        Some(to_fat(volume, u32::from(geometry.fat_count > 1)))
    } else if field.is_of(bpb::FSINFO_SECTOR) {
        Some(to_own_sector("the FSInfo sector"))
    } else if field.is_of(bpb::BACKUP_SECTOR) {
        Some(to_own_sector("the backup boot sector"))
    } else if field.is_of(HEAP_OFFSET) {
        Some(to_own_sector("the first cluster"))
    } else if field.is_of(bpb::NEXT_FREE) {
        Some(to_data(volume, Cluster(to_u32(field.number()))))
    } else {
        None
    }
}

fn to_fat(volume: &Volume, copy: u32) -> Lead {
    let geometry = &volume.geometry;
    let terms = volume.format.terms();
    let start = geometry.fat_extent(copy).start;
    let sector = geometry.sector_at(start);

    let lead = Lead::new(format!("FAT {}", copy + 1), start);
    if copy == 0 {
        return lead.taught(|step| volume.explain_lba(step, "LBA", terms.fat_start, sector));
    }

    let formula = format!("{} + {copy} * {}", terms.fat_start, terms.fat_size);
    let numbers = format!(
        "0x{:X} + {copy} * 0x{:X}",
        geometry.reserved_sectors, geometry.sectors_per_fat
    );
    lead.sum("Sector", &formula, numbers, format!("0x{sector:X}"))
        .taught(|step| volume.explain_lba(step, "LBA", "Sector", sector))
}
