//! Partition tables as Linux, U-Boot and GRUB read them. Each has its own `Rules` for one method.

use std::collections::HashSet;

use anyhow::Result;

use super::driver::Step;
use crate::base::units::{Extent, Lba, Offset};
use crate::check::profile::Objection;
use crate::disk::Disk;
use crate::layout::field::{SIGNATURE, is_signed};
use crate::partition::Scheme;
use crate::partition::gpt::{GptCopy, GptEntry, PRIMARY_LBA, last_lba, points_at_gpt};
use crate::partition::mbr::{MAX_EBRS, RECORD_SIZE, STATUS, Slot, TYPE, all_slots};

pub const WRITE_AGAIN: &str = "write the table again with sfdisk";
pub const REPAIR_GPT: &str = "repair it with gdisk";

/// An MBR or an EBR.
pub struct Record {
    pub at: Offset,
    pub sector: Vec<u8>,
    pub slots: Vec<Slot>,
}

impl Record {
    pub fn read(disk: &Disk, at: Offset) -> Result<Self> {
        let sector = disk.image.bytes(at, RECORD_SIZE)?.into_owned();
        let slots = all_slots(&sector, at);
        Ok(Self { at, sector, slots })
    }

    pub fn require_signature(&self) -> Step<()> {
        if is_signed(&self.sector) {
            return Ok(());
        }
        let objection = Objection::to_field(SIGNATURE, &self.sector, self.at, "55 AA");
        let problem = format!("the partition table's {}", objection.problem);
        Err(Objection {
            problem,
            ..objection
        }
        .mended_by(WRITE_AGAIN)
        .into())
    }

    /// One status byte that is neither 0x00 nor 0x80 voids the table, even in an unused entry.
    pub fn require_statuses(&self) -> Step<()> {
        let Some(slot) = self.slots.iter().find(|slot| !slot.has_valid_status()) else {
            return Ok(());
        };
        let found = format!("{:#04X}", slot.status);
        let needed = "0x00 or 0x80";
        let number = slot.number;
        let problem = format!("the status of entry {number} is {found}, where {needed} is needed");
        let objection = Objection::at(slot.at, problem).versus(STATUS.name, needed, found);
        Err(objection.mended_by(WRITE_AGAIN).into())
    }

    /// The entry of type 0xEE, wherever it starts.
    pub fn guard(&self) -> Option<&Slot> {
        self.slots.iter().find(|slot| slot.kind.is_protective())
    }

    pub fn points_at_gpt(&self) -> bool {
        self.slots.iter().any(points_at_gpt)
    }
}

/// What a reader asks of an MBR's entries.
#[derive(Clone, Copy)]
pub struct Rules {
    pub reader: &'static str,
    /// It skips an entry of type 0x00.
    pub needs_type: bool,
    /// It skips an entry of no sectors, or cannot read from it.
    pub needs_size: bool,
    /// It checks the status bytes of each EBR, as it does those of the MBR.
    pub checks_ebr_statuses: bool,
}

/// The primary or logical partition that starts at `start`.
pub fn mbr_partition(disk: &Disk, mbr: Record, rules: Rules, start: Offset) -> Step<Extent> {
    let sector_size = disk.table.sector_size;
    let mut record = mbr;
    let mut extended = None;
    let mut seen = HashSet::new();
    let mut skipped = None;

    while seen.len() < MAX_EBRS && seen.insert(record.at) {
        record.require_signature()?;
        if extended.is_none() || rules.checks_ebr_statuses {
            record.require_statuses()?;
        }

        let is_there = |slot: &&Slot| record.at + slot.start * sector_size == start;
        let holds_data = |slot: &&Slot| !slot.kind.is_extended();
        for slot in record.slots.iter().filter(is_there).filter(holds_data) {
            match why_skipped(slot, rules) {
                Some(why) => skipped = Some(why),
                None => return Ok(Extent::new(start, slot.sectors * sector_size)),
            }
        }

        let is_link =
            |slot: &&Slot| slot.kind.is_extended() && (slot.sectors > 0 || rules.needs_type);
        let Some(link) = record.slots.iter().find(is_link) else {
            break;
        };
        let next = extended.unwrap_or(Offset(0)) + link.start * sector_size;
        extended.get_or_insert(next);
        record = Record::read(disk, next)?;
    }
    Err(skipped
        .unwrap_or_else(|| not_in_mbr(disk, rules.reader))
        .into())
}

fn why_skipped(slot: &Slot, rules: Rules) -> Option<Objection> {
    let reader = rules.reader;
    if rules.needs_type && !slot.has_type() {
        let problem = format!("{reader} skips a partition of type 0x00");
        let objection = Objection::at(slot.at, problem).versus(TYPE.name, "another", "0x00");
        return Some(objection.mended_by("give it a type with sfdisk --part-type"));
    }
    if rules.needs_size && slot.sectors == 0 {
        let problem = format!("{reader} reads nothing from a partition of 0 sectors");
        return Some(Objection::at(slot.at, problem).mended_by(WRITE_AGAIN));
    }
    None
}

pub fn not_in_mbr(disk: &Disk, reader: &str) -> Objection {
    if disk.table.scheme == Scheme::Gpt {
        let problem = format!("{reader} ignores the GPT, since no entry of the MBR guards it");
        let remedy = "write a protective MBR with gdisk: type 0xEE, from LBA 1";
        return Objection::at(Offset(0), problem).mended_by(remedy);
    }
    let problem = format!("{reader} finds no entry for the volume in the MBR or its EBRs");
    Objection::at(Offset(0), problem).mended_by(WRITE_AGAIN)
}

/// The copy at `lba`, whatever state it is in.
pub fn gpt_at(disk: &Disk, lba: Lba, reader: &str) -> Step<GptCopy> {
    let sector_size = disk.table.sector_size;
    let missing = || {
        let problem = format!("the MBR sends {reader} to a GPT, but LBA {lba} has no header");
        let remedy = "repair it with gdisk, or delete the MBR's entry of type 0xEE";
        Objection::at(lba.offset(sector_size), problem).mended_by(remedy)
    };
    Ok(GptCopy::read(&disk.image, lba, sector_size)?.ok_or_else(missing)?)
}

/// The copy at `lba`, if both its CRCs hold and its usable sectors end by `last_usable`.
pub fn sound_gpt_at(disk: &Disk, lba: Lba, last_usable: Lba, reader: &str) -> Step<GptCopy> {
    let copy = gpt_at(disk, lba, reader)?;
    if !copy.is_sound() {
        let problem = format!("{reader} rejects the GPT at LBA {lba}, which is damaged");
        return Err(Objection::at(copy.at, problem).mended_by(REPAIR_GPT).into());
    }

    let (first, last) = copy.usable().into_inner();
    if first.max(last) > last_usable {
        let problem = format!("{reader} rejects a GPT whose usable sectors end after the disk");
        let objection = Objection::at(copy.at, problem).versus("LastUsableLBA", last_usable, last);
        let remedy = "make the image as large as the GPT says, or use sgdisk -e";
        return Err(objection.mended_by(remedy).into());
    }
    Ok(copy)
}

pub fn primary_gpt(disk: &Disk, reader: &str) -> Step<GptCopy> {
    gpt_at(disk, PRIMARY_LBA, reader)
}

pub fn disk_last_lba(disk: &Disk) -> Result<Lba> {
    last_lba(&disk.image, disk.table.sector_size)
}

/// The entry that starts at `start`.
pub fn gpt_entry<'c>(copy: &'c GptCopy, start: Offset, reader: &str) -> Step<GptEntry<'c>> {
    let is_there = |entry: &GptEntry| entry.extent(copy.sector_size).start == start;
    let unlisted = || {
        let problem = format!("{reader} goes by the GPT, which does not list the volume");
        Objection::at(copy.at, problem).mended_by("add a partition for it with gdisk")
    };
    Ok(copy.partitions().find(is_there).ok_or_else(unlisted)?)
}
