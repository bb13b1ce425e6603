//! The MBR in front of a GPT, after the UEFI Specification's "Protective MBR". A hybrid MBR lists
//! some of the GPT's partitions too, for readers that know no GPT.

use anyhow::Result;

use super::copy::PRIMARY_LBA;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Lba, Offset};
use crate::image::Image;
use crate::layout::field::is_signed;
use crate::partition::mbr::{self, SECTORS, START, STATUS, Slot};
use crate::partition::table::Table;

/// The size for a disk that is too large for the field. Many tools write it on any disk.
const LARGEST_SIZE: u64 = u32::MAX as u64;

/// True for the entry without which Linux, U-Boot and EDK2 do not look for a GPT.
pub fn points_at_gpt(slot: &Slot) -> bool {
    slot.kind.is_protective() && Lba(slot.start) == PRIMARY_LBA
}

/// `backup` is where the backup header is, which is the last sector that the GPT takes.
pub fn audit(table: &Table, image: &Image, backup: Lba) -> Result<Vec<Finding>> {
    let sector = image.read(mbr::PART.extent)?;
    let (protective, others): (Vec<_>, Vec<_>) = mbr::all_slots(&sector, Offset(0))
        .into_iter()
        .partition(|slot| slot.kind.is_protective());

    // That there is none at all was reported when the table was read.
    let Some(first) = protective.first() else {
        return Ok(Vec::new());
    };
    let mut findings = Vec::new();
    if !is_signed(&sector) {
        findings.push(mbr::unsigned(&sector));
    }

    let mirrors: Vec<_> = others.iter().filter(|slot| slot.is_partition()).collect();
    if !protective.iter().any(points_at_gpt) {
        findings.push(wrong_start(first));
    } else if mirrors.is_empty() && !table.is_iso {
        findings.extend(oddity(first, backup));
    }

    // The tables of an ISO each describe it for another kind of machine.
    if !table.is_iso {
        findings.extend(mirrors.iter().filter_map(|slot| disagreement(table, slot)));
    }
    Ok(findings)
}

fn wrong_start(slot: &Slot) -> Finding {
    let start = Lba(slot.start);
    let message = format!(
        "the protective MBR's entry starts at LBA {start}, so Linux, U-Boot and EDK2 ignore the GPT"
    );
    code::PARTITION_TABLE
        .at(START.offset(slot.at), message)
        .versus(PRIMARY_LBA, start)
}

fn oddity(slot: &Slot, backup: Lba) -> Option<Finding> {
    let due = backup.0.min(LARGEST_SIZE);
    if slot.sectors != due && slot.sectors != LARGEST_SIZE {
        let message = "the protective MBR's entry does not end where the GPT does";
        let finding = code::LAYOUT.at(SECTORS.offset(slot.at), message);
        return Some(finding.versus(due, slot.sectors));
    }

    if slot.status != 0 {
        let message = "the protective MBR's entry has a status, which UEFI firmware is to ignore";
        let finding = code::LAYOUT.at(STATUS.offset(slot.at), message);
        return Some(finding.versus("0x00", format!("0x{:02X}", slot.status)));
    }
    None
}

fn disagreement(table: &Table, slot: &Slot) -> Option<Finding> {
    let sector_size = table.sector_size;
    let extent = Extent::new(slot.offset(sector_size), slot.sectors * sector_size);
    if table.partitions.iter().any(|each| each.extent == extent) {
        return None;
    }

    let sectors = format!("LBA {}-{}", Lba(slot.start), extent.last().lba(sector_size));
    let message = format!(
        "entry {} of the hybrid MBR lists {sectors}, which is no partition of the GPT",
        slot.number
    );
    let finding = code::TABLES_DISAGREE.at(slot.at, message);
    Some(finding.versus("a partition of the GPT", sectors))
}
