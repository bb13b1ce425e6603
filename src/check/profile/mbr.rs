//! Sector 0 as a ROM that knows no GPT sees it: four entries, which count sectors of 512 bytes.

use anyhow::Result;

use crate::base::units::{Extent, Lba, Offset};
use crate::disk::Disk;
use crate::partition::Kind;

/// The size of the sectors in which a ROM reads a card. It knows no other.
pub const CARD_SECTOR: u64 = 512;

/// The type of an entry that is not in use.
const UNUSED: u8 = 0;
/// The bit of the status byte that marks an entry as active.
const ACTIVE: u8 = 0x80;

pub struct MbrEntry {
    /// From 1 to 4.
    pub number: u32,
    pub at: Offset,
    pub bytes: [u8; 16],
}

impl MbrEntry {
    /// Those that the image has whole, used or not.
    pub fn all(disk: &Disk) -> Result<Vec<Self>> {
        let mut entries = Vec::new();
        for (number, (at, bytes)) in (1..).zip(disk.table.raw_entries(&disk.image)?) {
            if let Ok(bytes) = bytes.try_into() {
                entries.push(Self { number, at, bytes });
            }
        }
        Ok(entries)
    }

    pub fn is_active(&self) -> bool {
        let [status, ..] = self.bytes;
        status & ACTIVE != 0
    }

    pub fn type_byte(&self) -> u8 {
        let [_status, _head, _sector, _cylinder, type_byte, ..] = self.bytes;
        type_byte
    }

    pub fn kind(&self) -> Kind {
        Kind::Mbr(self.type_byte())
    }

    pub fn extent(&self) -> Extent {
        let [.., s0, s1, s2, s3, n0, n1, n2, n3] = self.bytes;
        let first = Lba(u32::from_le_bytes([s0, s1, s2, s3]).into());
        let sectors = u64::from(u32::from_le_bytes([n0, n1, n2, n3]));
        Extent::new(first.offset(CARD_SECTOR), sectors * CARD_SECTOR)
    }

    pub fn is_used(&self) -> bool {
        self.type_byte() != UNUSED && self.extent().len > 0
    }

    /// True if it lists a partition, and is not the entry that guards a GPT.
    pub fn lists_partition(&self) -> bool {
        self.is_used() && !self.kind().is_protective()
    }
}
