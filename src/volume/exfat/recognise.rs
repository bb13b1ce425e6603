//! Tells exFAT's structures from other bytes, where nothing on the disk points to them.

use super::boot_fields::NAME;
use super::entry_type::{self, FILE};
use super::likeness;
use crate::volume::Geometry;
use crate::volume::format::DirectoryStart;
use crate::volume::garbage::are_all_entries;

/// Section 3.1.2.
const FILE_SYSTEM_NAME: &[u8] = b"EXFAT   ";

/// True for a sector that was meant as an exFAT boot sector, usable or not.
#[inline]
pub fn is_boot_sector(sector: &[u8]) -> bool {
    NAME.bytes(sector) == FILE_SYSTEM_NAME
}

/// There are no dot entries, so all that marks a directory's start is that no set is cut by it.
pub fn directory_start(geometry: &Geometry, bytes: &[u8]) -> Option<DirectoryStart> {
    let first = bytes.first_chunk()?;
    let can_start = entry_type::of(first) == FILE
        && are_all_entries(bytes, |slot| likeness::of(geometry, slot));
    can_start.then_some(DirectoryStart { parent: None })
}
