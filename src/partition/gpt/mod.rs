//! The GUID partition table of the UEFI Specification. A disk has it twice, at its start and at its
//! end, and the backup is read where the primary is damaged.

mod copy;
pub mod fields;
mod findings;
mod protective;
mod rules;

use anyhow::Result;

use super::kinds::Kind;
use super::part::TablePart;
use super::table::Table;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::image::Image;
use crate::layout::field::guid;
use crate::layout::section::Record;
use copy::Fault;
pub use copy::{GptCopy, GptEntry, PRIMARY_LBA, last_lba};
use fields::{ENTRIES_CRC, ENTRY, HEADER, HEADER_CRC, MIN_ENTRY_SIZE, TYPE, is_used};
use findings::Damaged;
pub use findings::{audit_backup, left_behind, missing_header};
pub use protective::points_at_gpt;

/// Only the place of a header shows the size of the disk's sectors. The commonest are tried first.
const SECTOR_SIZES: [u64; 4] = [512, 4096, 2048, 1024];

/// Which headers make a disk one with a GPT.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Headers {
    /// The primary must at least have its signature. A backup alone may be left over from before
    /// the disk was formatted whole.
    PrimaryRequired,
    /// A sound backup will do.
    Either,
}

pub fn read(image: &Image, headers: Headers) -> Result<Option<Table>> {
    for sector_size in SECTOR_SIZES {
        if let Some(primary) = GptCopy::read_primary(image, sector_size)? {
            return Ok(Some(with_primary(image, &primary, sector_size)?));
        }
    }
    if headers == Headers::PrimaryRequired {
        return Ok(None);
    }

    for sector_size in SECTOR_SIZES {
        let backup = GptCopy::read_backup(image, None, sector_size)?;
        if let Some(backup) = backup.filter(GptCopy::is_sound) {
            return Ok(Some(without_primary(&backup, sector_size)));
        }
    }
    Ok(None)
}

/// The table that `primary` lists, unless it is damaged and the backup is not.
fn with_primary(image: &Image, primary: &GptCopy, sector_size: u64) -> Result<Table> {
    let Some(fault) = primary.fault() else {
        let mut table = primary.table();
        table.parts.extend(primary.parts());
        return Ok(table);
    };

    let backup = GptCopy::read_backup(image, Some(primary), sector_size)?;
    let backup = backup.filter(GptCopy::is_sound);
    let (mut table, damaged) = match &backup {
        Some(backup) => (backup.table(), Damaged::PrimaryOnly),
        None => (primary.table(), Damaged::PrimaryWithoutBackup),
    };

    // A damaged header is believed about where its entries are only if they had to be read.
    let is_header_damaged = matches!(
        fault,
        Fault::HeaderCrc | Fault::HeaderSize | Fault::Misplaced
    );
    if is_header_damaged && backup.is_some() {
        table.parts.push(primary.header_part());
    } else {
        table.parts.extend(primary.parts());
    }

    let finding = findings::damage(primary, fault, damaged);
    if backup.is_none() && fault == Fault::TooManyEntries {
        table.stop_at_limit(finding.recoded(&code::PARTITION_TABLE));
    } else if backup.is_none() && table.partitions.is_empty() {
        table
            .findings
            .insert(0, finding.recoded(&code::PARTITION_TABLE));
    } else {
        table.findings.insert(0, finding);
    }
    Ok(table)
}

fn without_primary(backup: &GptCopy, sector_size: u64) -> Table {
    let message = "the primary GPT header is gone; the backup is used";
    let finding = missing_header(&code::GPT_CRC, PRIMARY_LBA.offset(sector_size), message);

    let mut table = backup.table();
    table.findings.insert(0, finding);
    table
}

/// The rules that the copy in use and its protective MBR break. `misplaced` are the findings about
/// partitions that end too late or overlap, which get no second one for where they lie.
pub fn audit(table: &Table, image: &Image, misplaced: &[Finding]) -> Result<Vec<Finding>> {
    let primary = GptCopy::read_primary(image, table.sector_size)?;
    let backup = GptCopy::read_backup(image, primary.as_ref(), table.sector_size)?;
    let Some(copy) = primary.iter().chain(&backup).find(|copy| copy.is_sound()) else {
        return Ok(Vec::new());
    };
    let backup_lba = match &backup {
        Some(backup) => backup.lba(),
        None => copy
            .alternate_lba()
            .max(last_lba(image, table.sector_size)?),
    };

    let mut findings = protective::audit(table, image, backup_lba)?;
    findings.extend(rules::header_faults(copy));
    findings.extend(rules::entry_faults(copy));

    if let Some(fault) = rules::range_fault(copy, backup_lba) {
        findings.push(fault);
    } else {
        let mut unusable = rules::unusable_entries(copy);
        unusable.retain(|new| misplaced.iter().all(|old| old.partition != new.partition));
        findings.extend(unusable);
    }
    Ok(findings)
}

/// Where the backup lies, sound or not. Empty if it is not found.
pub fn backup_parts(image: &Image, sector_size: u64) -> Result<Vec<TablePart>> {
    let primary = GptCopy::read_primary(image, sector_size)?;
    let backup = GptCopy::read_backup(image, primary.as_ref(), sector_size)?;
    Ok(backup.as_ref().map_or_else(Vec::new, GptCopy::parts))
}

/// The record of the header at `at`, with a verdict on each of its CRCs.
pub fn describe_header(image: &Image, at: Offset, sector_size: u64) -> Result<Vec<Record>> {
    let Some(copy) = GptCopy::read(image, at.lba(sector_size), sector_size)? else {
        return Ok(Vec::new());
    };

    let mut record = Record::of(HEADER, &copy.header, at);
    record.judge_sum(HEADER_CRC, &copy.header, copy.due_header_crc());
    record.judge_sum(ENTRIES_CRC, &copy.header, copy.due_entries_crc());
    Ok(vec![record])
}

/// The records of those used entries of `array` that have a byte in `window`.
pub fn describe_entries(
    image: &Image,
    array: Extent,
    entry_size: u64,
    window: Extent,
) -> Result<Vec<Record>> {
    let first = window.start.floor(array.start, entry_size);
    let mut records = Vec::new();

    for slot in Extent::between(first, window.end()).pieces(entry_size) {
        let entry = image.bytes(slot.start, MIN_ENTRY_SIZE)?;
        if !is_used(&entry) {
            continue;
        }

        let index = (slot.start - array.start) / entry_size + 1;
        let kind = Kind::Gpt(guid(TYPE.bytes(&entry)));
        let headline = format!("partition {index}: {}", kind.name());
        records.push(Record::of(ENTRY, &entry, slot.start).headed(headline));
    }
    Ok(records)
}
