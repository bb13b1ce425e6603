//! Entries of an MBR or an EBR that can be read, but that readers do not all take the same way.

use anyhow::Result;

use super::slot::{SECTORS, START, Slot, TYPE, all_slots};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::joined;
use crate::image::Image;
use crate::layout::field::Field;
use crate::partition::part::{PartKind, TablePart};
use crate::partition::table::Table;

pub fn audit(table: &Table, image: &Image) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for &part in &table.parts {
        let sector = image.read(part.extent)?;
        let slots = all_slots(&sector, part.extent.start);

        match part.kind {
            // An ISO lists itself from sector 0, often without a type.
            PartKind::Mbr if !table.is_iso => {
                findings.extend(slots.iter().filter_map(entry_fault));
                findings.extend(several(&slots, Slot::is_active, "marked as active"));
                findings.extend(several(&slots, is_link, "extended"));
            }
            PartKind::Ebr { .. } => findings.extend(ebr_fault(table, part, &slots)),
            _ => {}
        }
    }
    Ok(findings)
}

fn is_link(slot: &Slot) -> bool {
    slot.kind.is_extended()
}

fn entry_fault(slot: &Slot) -> Option<Finding> {
    let finding = |field: Field, what: &str| {
        let message = format!("partition {} {what}", slot.number);
        code::PARTITION_ENTRY
            .at(field.offset(slot.at), message)
            .of_partition(Some(slot.number))
    };

    if slot.sectors == 0 {
        let looks_meant = slot.has_type() && slot.start > 0;
        let what = "has a type and a start but no size, so it is not listed";
        looks_meant.then(|| finding(SECTORS, what).versus("1 or more", 0))
    } else if !slot.has_type() {
        let what = "has a size but the type 0x00, so EDK2 takes it for unused";
        Some(finding(TYPE, what).versus("a type", "0x00"))
    } else if slot.start == 0 && !is_link(slot) {
        let what = "starts at LBA 0, so it holds the MBR";
        Some(finding(START, what).versus("1 or more", 0))
    } else {
        None
    }
}

/// A finding if more than one partition `is` what at most one may be.
fn several(slots: &[Slot], is: fn(&Slot) -> bool, what: &str) -> Option<Finding> {
    let such = |slot: &&Slot| slot.sectors > 0 && is(slot);
    let found: Vec<_> = slots.iter().filter(such).collect();
    let second = found.get(1)?;

    let numbers = joined(found.iter().map(|slot| slot.number), " and ");
    let message = format!("partitions {numbers} are each {what}");
    let finding = code::PARTITION_ENTRY.at(second.at, message);
    Some(finding.versus("at most 1", found.len()))
}

/// An EBR lies inside its extended partition, and has a partition first and a link second.
fn ebr_fault(table: &Table, ebr: TablePart, slots: &[Slot]) -> Option<Finding> {
    let lba = ebr.extent.start.lba(table.sector_size);
    let logical_at = |at: Offset| table.partitions.iter().find(|each| each.entry == at);

    // A partition that it lists would be outside too, and is reported for that.
    let lists_one = slots.iter().any(|slot| logical_at(slot.at).is_some());
    let mut extended = table
        .partitions
        .iter()
        .filter(|each| each.kind.is_extended());
    if !lists_one && !extended.any(|each| each.extent.contains(ebr.extent.start)) {
        let message = format!("the EBR at LBA {lba} lies outside its extended partition");
        let finding = code::PARTITION_ENTRY.at(ebr.extent.start, message);
        return Some(finding.versus("inside", "outside"));
    }

    let is_misplaced = |slot: &&Slot| match slot.number {
        1 => false,
        2 => logical_at(slot.at).is_some(),
        _ => logical_at(slot.at).is_some() || (is_link(slot) && slot.sectors > 0),
    };
    let misplaced = slots.iter().find(is_misplaced)?;
    let message = format!(
        "EDK2 does not read entry {} of the EBR at LBA {lba}",
        misplaced.number
    );
    let finding = code::PARTITION_ENTRY.at(misplaced.at, message);
    Some(finding.versus("a partition in entry 1, a link in entry 2", "another order"))
}
