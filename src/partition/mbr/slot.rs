//! The four entries of an MBR or an EBR. Their fields are named as in the UEFI Specification's
//! "Legacy MBR".

use crate::base::codepage::CodePage;
use crate::base::units::{Extent, Lba, Offset};
use crate::layout::field::fields;
use crate::layout::section::Record;
use crate::partition::kinds::Kind;

/// How many entries a sector has.
pub const SLOTS: usize = 4;
const ENTRIES_AT: usize = 0x1BE;
const ENTRY_SIZE: usize = 16;

/// The two valid values of the status byte.
const INACTIVE: u8 = 0x00;
const ACTIVE: u8 = 0x80;
/// The type of an unused entry.
const NO_TYPE: u8 = 0x00;

fields! {
    ENTRY {
        STATUS = "BootIndicator", 0x0, 1, Partition, Number(status);
        FIRST_CHS = "StartingCHS", 0x1, 3, Partition, Bytes(chs);
        TYPE = "OSType", 0x4, 1, Partition, Number(type_label);
        LAST_CHS = "EndingCHS", 0x5, 3, Partition, Bytes(chs);
        START = "StartingLBA", 0x8, 4, Partition, Address;
        SECTORS = "SizeInLBA", 0xC, 4, Partition, Address;
    }
}

fn status(value: u64) -> String {
    let [byte, ..] = value.to_le_bytes();
    let meaning = match byte {
        INACTIVE => "not active",
        ACTIVE => "active",
        other if other & ACTIVE != 0 => "active, but 0x80 is due",
        _ => "invalid",
    };
    format!("0x{byte:02X} {meaning}")
}

fn type_label(value: u64) -> String {
    let [byte, ..] = value.to_le_bytes();
    Kind::Mbr(byte).label()
}

/// Cylinder, head and sector. The byte of the sector also holds the top two bits of the cylinder.
fn chs(bytes: &[u8]) -> String {
    const SECTOR_BITS: u32 = 6;

    let &[head, shared, cylinder_low] = bytes else {
        return String::new();
    };
    let cylinder = u16::from_be_bytes([shared >> SECTOR_BITS, cylinder_low]);
    let sector = shared & ((1 << SECTOR_BITS) - 1);
    format!("{cylinder}/{head}/{sector}")
}

/// One of the four entries.
pub struct Slot {
    /// From 1 to 4.
    pub number: u32,
    pub at: Offset,
    pub status: u8,
    pub kind: Kind,
    /// In sectors. What it counts from depends on where the entry is.
    pub start: u64,
    pub sectors: u64,
}

/// Where the entry with this number, counted from 1, starts in its sector.
fn position(number: u32) -> usize {
    ENTRIES_AT + (number as usize - 1) * ENTRY_SIZE
}

/// Where the four entries of the MBR are on the disk.
pub fn entry_extents() -> impl Iterator<Item = Extent> {
    let entries = Extent::new(Offset(ENTRIES_AT as u64), (SLOTS * ENTRY_SIZE) as u64);
    entries.pieces(ENTRY_SIZE as u64)
}

/// The entries that have a size, of a sector that lies at `origin`. None if it is cut short.
pub fn slots(sector: &[u8], origin: Offset) -> Vec<Slot> {
    let mut slots = all_slots(sector, origin);
    slots.retain(|slot| slot.sectors > 0);
    slots
}

/// As `slots`, with those that have no size.
pub fn all_slots(sector: &[u8], origin: Offset) -> Vec<Slot> {
    let Some(entries) = sector.get(ENTRIES_AT..ENTRIES_AT + SLOTS * ENTRY_SIZE) else {
        return Vec::new();
    };

    (1..)
        .zip(entries.chunks_exact(ENTRY_SIZE))
        .map(|(number, entry)| Slot {
            number,
            at: origin + position(number) as u64,
            status: STATUS.u8(entry),
            kind: Kind::Mbr(TYPE.u8(entry)),
            start: START.u64(entry),
            sectors: SECTORS.u64(entry),
        })
        .collect()
}

impl Slot {
    pub fn has_type(&self) -> bool {
        self.kind != Kind::Mbr(NO_TYPE)
    }

    /// The UEFI Specification lets a reader ignore any other entry.
    pub fn is_partition(&self) -> bool {
        self.has_type() && self.sectors > 0
    }

    pub fn has_valid_status(&self) -> bool {
        matches!(self.status, INACTIVE | ACTIVE)
    }

    /// Only the top bit decides, even in an invalid status.
    pub fn is_active(&self) -> bool {
        self.status & ACTIVE != 0
    }

    /// Where an entry of the MBR itself points, on a disk with sectors of this size.
    pub fn offset(&self, sector_size: u64) -> Offset {
        Lba(self.start).offset(sector_size)
    }

    /// Its fields, as part of the sector that it was read from.
    pub fn record(&self, sector: &[u8], origin: Offset) -> Record {
        let shift = position(self.number);
        let fields = ENTRY.iter().map(|field| field.shifted(shift));
        Record::new(fields, sector, origin, CodePage::default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cylinder_has_ten_bits() {
        assert_eq!(chs(&[0xFE, 0xFF, 0xFF]), "1023/254/63");
        assert_eq!(chs(&[0x20, 0x61, 0x02]), "258/32/33");
    }

    #[test]
    fn a_slot_keeps_its_number_when_those_before_it_are_empty() {
        let mut sector = [0; 512];
        sector[0x1DE..0x1EE].copy_from_slice(b"\x80...\x0C...\0\x08\0\0\x10\0\0\0");

        let [slot] = &slots(&sector, Offset(0x1000))[..] else {
            panic!("one slot is due");
        };
        assert_eq!(slot.number, 3);
        assert_eq!(slot.at, Offset(0x11DE));
        assert_eq!(slot.offset(512), Offset(1 << 20));
        assert!(slot.is_active());

        assert!(slots(&sector[..500], Offset(0)).is_empty());
    }
}
