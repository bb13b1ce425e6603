//! The master boot record and its chain of extended boot records.

use std::collections::{HashSet, VecDeque};

use anyhow::Result;

use super::{Kind, PartKind, Partition, Scheme, Table, TablePart};
use crate::base::code;
use crate::base::units::{Extent, Lba, Offset};
use crate::base::words::size;
use crate::image::Image;
use crate::layout::field::{SIGNATURE, fields, is_signed};
use crate::layout::section::Record;

pub const SIZE: u64 = 512;
pub const ENTRIES_AT: usize = 0x1BE;
pub const ENTRY_SIZE: usize = 16;
/// Linux stops at 256 partitions a disk.
const MAX_EBRS: usize = 1024;

fields! {
    HEAD {
        CODE = "BootCode", 0x000, 440, Code, Opaque;
        DISK_SIGNATURE = "DiskSignature", 0x1B8, 4, Partition, Hex;
        UNUSED = "Reserved", 0x1BC, 2, Reserved, Opaque;
    }
}

fields! {
    ENTRY {
        STATUS = "BootIndicator", 0x0, 1, Partition, Number(status);
        FIRST_CHS = "StartingCHS", 0x1, 3, Partition, Bytes(chs);
        TYPE = "OSType", 0x4, 1, Partition, Number(|byte| Kind::Mbr(byte.to_le_bytes()[0]).label());
        LAST_CHS = "EndingCHS", 0x5, 3, Partition, Bytes(chs);
        START = "StartingLBA", 0x8, 4, Partition, Address;
        SECTORS = "SizeInLBA", 0xC, 4, Partition, Address;
    }
}

fn status(byte: u64) -> String {
    let meaning = match byte {
        0x00 => "not active",
        0x80 => "active",
        0x81.. => "active, but 0x80 is due",
        _ => "invalid",
    };
    format!("0x{byte:02X} {meaning}")
}

fn chs(bytes: &[u8]) -> String {
    let &[head, sector, cylinder] = bytes else {
        return String::new();
    };
    format!(
        "{}/{head}/{}",
        u16::from(sector >> 6) << 8 | u16::from(cylinder),
        sector & 0x3F
    )
}

/// One of the four entries of an MBR or EBR, if it has a size.
pub struct Slot {
    pub number: u32,
    pub at: Offset,
    pub status: u8,
    pub kind: u8,
    pub start: u64,
    pub sectors: u64,
}

pub fn slots(sector: &[u8], origin: Offset) -> Vec<Slot> {
    let entries = sector
        .get(ENTRIES_AT..SIGNATURE.at)
        .unwrap_or_default()
        .chunks_exact(ENTRY_SIZE);
    let all = (1u32..).zip(entries).map(|(number, entry)| Slot {
        number,
        at: origin + ENTRIES_AT as u64 + u64::from(number - 1) * ENTRY_SIZE as u64,
        status: STATUS.u8(entry),
        kind: TYPE.u8(entry),
        start: START.u64(entry),
        sectors: SECTORS.u64(entry),
    });
    all.filter(|slot| slot.sectors > 0).collect()
}

impl Slot {
    pub fn has_valid_status(&self) -> bool {
        self.status & 0x7F == 0
    }

    pub fn record(&self, sector: &[u8], origin: Offset) -> Record {
        let shift = ENTRIES_AT + (self.number as usize - 1) * ENTRY_SIZE;
        Record::new(
            ENTRY.iter().map(|field| field.shifted(shift)),
            sector,
            origin,
            Default::default(),
        )
    }
}

pub fn read(image: &Image, sector: &[u8], sector_size: u64) -> Result<Table> {
    let mut table = Table {
        scheme: Scheme::Mbr,
        id: Some(format!("0x{:08X}", DISK_SIGNATURE.u32(sector))),
        parts: vec![TablePart {
            extent: Extent::new(Offset(0), SIZE),
            kind: PartKind::Mbr,
        }],
        ..Table::none(sector_size)
    };
    let primaries = slots(sector, Offset(0));
    for slot in &primaries {
        add(&mut table, slot, slot.number, Lba(0), None);
    }
    for slot in primaries
        .iter()
        .filter(|slot| Kind::Mbr(slot.kind).is_extended())
    {
        read_logical(image, &mut table, slot)?;
    }
    Ok(table)
}

fn add(table: &mut Table, slot: &Slot, index: u32, base: Lba, parent: Option<u32>) {
    if !slot.has_valid_status() {
        let found = format!("0x{:02X}", slot.status);
        let finding = code::PARTITION_ENTRY.at(
            slot.at,
            format!("partition {index} has the status byte {found}"),
        );
        table.findings.push(
            finding
                .versus("0x00 or 0x80", found)
                .of_partition(Some(index)),
        );
    }
    let extent = Extent::new(
        (base + slot.start).offset(table.sector_size),
        slot.sectors * table.sector_size,
    );
    table.partitions.push(Partition {
        index,
        active: slot.status & 0x80 != 0,
        parent,
        ..Partition::new(extent, Kind::Mbr(slot.kind), slot.at)
    });
}

/// An EBR may hold several partitions and several links; DOS and Linux both accept that.
fn read_logical(image: &Image, table: &mut Table, extended: &Slot) -> Result<()> {
    let base = Lba(extended.start);
    let (mut pending, mut seen) = (
        VecDeque::from([(base, extended.at)]),
        HashSet::from([Lba(0)]),
    );
    while let Some((lba, link)) = pending.pop_front() {
        let origin = lba.offset(table.sector_size);
        let sector = image.bytes(origin, SIZE)?;
        let fault = if !seen.insert(lba) {
            Some("which was read already: the chain loops".to_owned())
        } else if seen.len() > MAX_EBRS {
            Some(format!("after {MAX_EBRS} others: the rest are not read"))
        } else if (sector.len() as u64) < SIZE {
            Some("past the end of the image".to_owned())
        } else if !is_signed(&sector) {
            // An extended partition that never had a logical one may start with any bytes.
            if lba == base && slots(&sector, origin).is_empty() {
                return Ok(());
            }
            Some("which does not end in 55 AA".to_owned())
        } else {
            None
        };
        if let Some(fault) = fault {
            let message = format!("the chain of logical partitions leads to LBA {lba}, {fault}");
            table.findings.push(
                code::PARTITION_TABLE
                    .at(link, message)
                    .versus("a new EBR", format!("LBA {lba}")),
            );
            return Ok(());
        }
        table.parts.push(TablePart {
            extent: Extent::new(origin, SIZE),
            kind: PartKind::Ebr { base },
        });
        for slot in slots(&sector, origin) {
            if Kind::Mbr(slot.kind).is_extended() {
                pending.push_back((base + slot.start, slot.at));
            } else if slot.number <= 2 || slot.has_valid_status() {
                let index = table
                    .partitions
                    .last()
                    .map_or(5, |last| (last.index + 1).max(5));
                add(table, &slot, index, lba, Some(extended.number));
            }
        }
    }
    Ok(())
}

pub fn describe(table: &Table, part: TablePart, sector: &[u8]) -> Vec<Record> {
    let origin = part.extent.start;
    let mut records = Vec::new();
    if part.kind == PartKind::Mbr {
        records.push(Record::of(HEAD, sector, origin));
    }
    for slot in slots(sector, origin) {
        let listed = table
            .partitions
            .iter()
            .find(|partition| partition.entry == slot.at);
        let headline = match (listed, part.kind) {
            (Some(partition), _) => format!(
                "partition {}: {}, {} from LBA {}",
                partition.index,
                partition.kind.name(),
                size(partition.extent.len),
                partition.extent.start.lba(table.sector_size)
            ),
            (None, PartKind::Ebr { base }) => {
                format!("link to the next EBR, at LBA {}", base + slot.start)
            }
            (None, _) => format!("entry {}: {}", slot.number, Kind::Mbr(slot.kind).name()),
        };
        records.push(slot.record(sector, origin).headed(headline));
    }
    records.push(Record::of(&[SIGNATURE], sector, origin));
    records
}
