//! The boot catalogue: a validation entry, then an entry for each boot image.

use std::ops::Range;

use anyhow::Result;

use crate::base::units::{Extent, Lba, Offset, to_usize};
use crate::image::Image;
use crate::layout::field::fields;

/// A sector of a CD, in which places are given.
pub const BLOCK: u64 = 2048;
/// The unit of an entry's `SectorCount`.
pub const VIRTUAL_SECTOR: u64 = 512;

/// Where ISO 9660's volume descriptors are sought. Real discs have a handful.
const DESCRIPTOR_BLOCKS: Range<u64> = 16..80;
/// Follows the type of every descriptor.
const DESCRIPTOR_ID: &[u8] = b"CD001";
const PRIMARY_DESCRIPTOR: u8 = 1;
const TERMINATOR: u8 = 255;
const BOOT_RECORD_MAGIC: &[u8] = b"\0CD001\x01EL TORITO SPECIFICATION";
/// In the boot record: the block of the catalogue.
const POINTER_AT: usize = 0x47;
/// In the primary descriptor: how many blocks the ISO has.
const VOLUME_BLOCKS_AT: usize = 0x50;

pub const ENTRY_SIZE: u64 = 32;
/// The first byte of an entry says what it is. The validation entry opens the catalogue.
const VALIDATION: u8 = 0x01;
const SECTION_HEADER: u8 = 0x90;
const LAST_SECTION_HEADER: u8 = 0x91;
const EXTENSION: u8 = 0x44;
pub const BOOTABLE: u8 = 0x88;
/// The last bytes of the validation entry.
const VALIDATION_KEY: [u8; 2] = [0x55, 0xAA];
/// In the validation entry and in a section header: the platform of the entries that follow.
const PLATFORM_AT: usize = 1;

// Values of `MEDIA`.
const NO_EMULATION: u8 = 0;
const FLOPPY_1200: u8 = 1;
const FLOPPY_1440: u8 = 2;
const FLOPPY_2880: u8 = 3;
const HARD_DISK: u8 = 4;
const KIB: u64 = 1 << 10;
/// `SECTORS` has only 16 bits, and writers put less than this for an image that it cannot count.
const LEAST_COUNT: u64 = 2;

fields! {
    ENTRY {
        INDICATOR = "BootIndicator", 0, 1, Partition, Hex;
        MEDIA = "BootMediaType", 1, 1, Partition, Hex;
        SECTORS = "SectorCount", 6, 2, Partition, Count;
        START = "LoadRBA", 8, 4, Partition, Address;
    }
}

/// The first block of the catalogue.
pub struct Catalogue {
    pub extent: Extent,
    /// Where the boot record says that it is.
    pub pointer: Offset,
    /// Where the ISO ends, by its own count.
    pub volume_end: Offset,
    pub bytes: Vec<u8>,
}

/// What the validation entry shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Validation {
    Sound,
    /// Its first byte, its key or its checksum is wrong.
    Damaged,
    /// These bytes are no catalogue.
    Absent,
}

impl Catalogue {
    /// Whatever the boot record points at, if the disk is an ISO that has one.
    pub fn find(image: &Image) -> Result<Option<Self>> {
        let mut volume_end = Offset(0);

        for block in DESCRIPTOR_BLOCKS {
            let at = Lba(block).offset(BLOCK);
            let descriptor = image.bytes(at, BLOCK)?;
            let Some((&kind, rest)) = descriptor.split_first() else {
                break;
            };
            if kind == TERMINATOR || !rest.starts_with(DESCRIPTOR_ID) {
                break;
            }

            if kind == PRIMARY_DESCRIPTOR {
                volume_end = block_named_at(&descriptor, VOLUME_BLOCKS_AT).unwrap_or_default();
            }
            if descriptor.starts_with(BOOT_RECORD_MAGIC)
                && let Some(start) = block_named_at(&descriptor, POINTER_AT)
            {
                let extent = Extent::new(start, BLOCK);
                return Ok(Some(Self {
                    extent,
                    pointer: at + POINTER_AT as u64,
                    volume_end,
                    bytes: image.read(extent)?.into_owned(),
                }));
            }
        }
        Ok(None)
    }

    pub fn validation(&self) -> Validation {
        let Some(entry) = self.bytes.get(..to_usize(ENTRY_SIZE)) else {
            return Validation::Absent;
        };
        let has_id = INDICATOR.u8(entry) == VALIDATION;
        let has_key = entry.ends_with(&VALIDATION_KEY);
        let (words, _) = entry.as_chunks();
        let words = words.iter().map(|&word| u16::from_le_bytes(word));
        let sum = words.fold(0, u16::wrapping_add);

        if has_id && has_key && sum == 0 {
            Validation::Sound
        } else if has_id || has_key {
            Validation::Damaged
        } else {
            Validation::Absent
        }
    }

    pub fn entries(&self) -> Vec<BootEntry<'_>> {
        boot_entries(self.extent, &self.bytes)
    }
}

/// The start of the block whose number is at `at`. `None` if the descriptor is cut before that.
fn block_named_at(descriptor: &[u8], at: usize) -> Option<Offset> {
    let number = u32::from_le_bytes(*descriptor.get(at..)?.first_chunk()?);
    Some(Lba(number.into()).offset(BLOCK))
}

/// An entry that points at an image.
pub struct BootEntry<'c> {
    pub at: Offset,
    pub bytes: &'c [u8],
    pub platform: u8,
}

impl BootEntry<'_> {
    pub fn image_start(&self) -> Offset {
        Lba(START.u64(self.bytes)).offset(BLOCK)
    }

    pub fn is_bootable(&self) -> bool {
        INDICATOR.u8(self.bytes) == BOOTABLE
    }

    /// How many bytes of the image EDK2 offers from a CD. `None` for all up to the ISO's end.
    ///
    /// Without emulation it takes the count for one of CD blocks, four times what was meant.
    pub fn edk2_size(&self) -> Option<u64> {
        let count = SECTORS.u64(self.bytes);
        match MEDIA.u8(self.bytes) {
            FLOPPY_1200 => Some(1200 * KIB),
            FLOPPY_1440 => Some(1440 * KIB),
            FLOPPY_2880 => Some(2880 * KIB),
            NO_EMULATION if count >= LEAST_COUNT => Some(count * BLOCK),
            HARD_DISK if count >= LEAST_COUNT => Some(count * VIRTUAL_SECTOR),
            _ => None,
        }
    }
}

/// The entries of the catalogue whose bytes are `bytes`, bootable or not.
pub fn boot_entries(catalogue: Extent, bytes: &[u8]) -> Vec<BootEntry<'_>> {
    let mut entries = Vec::new();
    let mut platform = 0;

    let slots = catalogue.pieces(ENTRY_SIZE);
    for (slot, bytes) in slots.zip(bytes.chunks_exact(to_usize(ENTRY_SIZE))) {
        let indicator = INDICATOR.u8(bytes);
        let is_validation = slot.start == catalogue.start;

        if is_validation || matches!(indicator, SECTION_HEADER | LAST_SECTION_HEADER) {
            platform = bytes[PLATFORM_AT];
        } else if indicator != EXTENSION && START.u64(bytes) != 0 {
            entries.push(BootEntry {
                at: slot.start,
                bytes,
                platform,
            });
        }
    }
    entries
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_has_the_platform_of_the_header_before_it() {
        let starts = [[0x01, 0], [0x88, 0], [0x91, 0xEF], [0x44, 0], [0x00, 0]];
        let mut bytes = vec![1; 32 * starts.len()];
        for (entry, start) in bytes.chunks_mut(32).zip(starts) {
            entry[..2].copy_from_slice(&start);
        }

        let found: Vec<_> = boot_entries(Extent::new(Offset(1000), BLOCK), &bytes)
            .iter()
            .map(|entry| (entry.at, entry.platform, entry.is_bootable()))
            .collect();
        assert_eq!(
            found,
            [(Offset(1032), 0, true), (Offset(1128), 0xEF, false)]
        );
    }

    #[test]
    fn a_pointer_that_is_cut_names_no_block() {
        let record = [1; POINTER_AT + 4];
        assert!(block_named_at(&record, POINTER_AT).is_some());
        assert!(block_named_at(&record[..POINTER_AT + 3], POINTER_AT).is_none());
    }
}
