//! Tells exFAT's structures from other bytes, where nothing on the disk points to them.

use super::boot_fields::NAME;
use super::checksum::table_checksum;
use super::entry_fields::{DATA_LENGTH, FIRST_CLUSTER, TABLE_CHECKSUM};
use super::entry_type::{self, BITMAP, FILE, GUID, LABEL, UPCASE};
use super::{likeness, upcase};
use crate::base::units::Cluster;
use crate::volume::Geometry;
use crate::volume::format::{DirectoryStart, SLOT_LEN};
use crate::volume::garbage::are_all_entries;

/// Section 3.1.2.
const FILE_SYSTEM_NAME: &[u8] = b"EXFAT   ";

/// One bit for each cluster number.
const LARGEST_BITMAP: u64 = 1 << 29;

/// True for a sector that was meant as an exFAT boot sector, usable or not.
#[inline]
pub fn is_boot_sector(sector: &[u8]) -> bool {
    NAME.bytes(sector) == FILE_SYSTEM_NAME
}

/// What the first sector of a root directory says of the volume's two tables.
#[derive(Clone, Copy, Debug)]
pub struct RootTables {
    pub bitmap: Cluster,
    pub bitmap_len: u64,
    pub upcase: Cluster,
    pub upcase_len: u64,
    upcase_checksum: u32,
}

impl RootTables {
    #[inline]
    pub fn in_sector(sector: &[u8]) -> Option<Self> {
        let (slots, _) = sector.as_chunks::<SLOT_LEN>();
        if !matches!(
            entry_type::of(slots.first()?),
            LABEL | GUID | BITMAP | UPCASE | FILE
        ) {
            return None;
        }
        let bitmap = slots.iter().find(|slot| slot[0] == BITMAP)?;
        let upcase = slots.iter().find(|slot| slot[0] == UPCASE)?;

        let tables = Self {
            bitmap: Cluster(FIRST_CLUSTER.u32(bitmap)),
            bitmap_len: DATA_LENGTH.u64(bitmap),
            upcase: Cluster(FIRST_CLUSTER.u32(upcase)),
            upcase_len: DATA_LENGTH.u64(upcase),
            upcase_checksum: TABLE_CHECKSUM.u32(upcase),
        };
        let is_possible = tables.bitmap.min(tables.upcase) >= Cluster::FIRST
            && (1..=LARGEST_BITMAP).contains(&tables.bitmap_len)
            && (1..=upcase::MAX_BYTES).contains(&tables.upcase_len);
        is_possible.then_some(tables)
    }

    pub fn is_upcase_table(&self, bytes: &[u8]) -> bool {
        table_checksum(bytes) == self.upcase_checksum
    }
}

/// The characters before the letters are their own upper case.
pub fn starts_upcase_table(sector: &[u8]) -> bool {
    let (units, _) = sector.as_chunks();
    let due = (0..u16::from(b'A')).map(u16::to_le_bytes);
    units.iter().copied().take(due.len()).eq(due)
}

/// There are no dot entries, so all that marks a directory's start is that no set is cut by it.
pub fn directory_start(geometry: &Geometry, bytes: &[u8]) -> Option<DirectoryStart> {
    let first = bytes.first_chunk()?;
    let can_start = entry_type::of(first) == FILE
        && are_all_entries(bytes, |slot| likeness::of(geometry, slot));
    can_start.then_some(DirectoryStart { parent: None })
}
