//! Whether a loader can be put in memory: at the address that it was linked for, or at another by
//! its relocations. After EDK2's `CoreLoadPeImage` and `PeCoffLoaderRelocateImage`.

use std::ops::Range;

use anyhow::Result;

use super::headers::{BLOCK_SIZE, CHARACTERISTICS, File, Headers, PAGE, Section};
use super::objection::{Fate, Objection};
use crate::base::units::to_usize;
use crate::check::profile::uefi::machine::{AA64, IA32, Machine, X64};

/// In `CHARACTERISTICS`: the image cannot be moved.
const RELOCATIONS_STRIPPED: u16 = 0x0001;
const RELOCATION_DIRECTORY: u64 = 5;
const PAGE_SIZE: u64 = 4096;
/// Where a machine may well have free memory. Only a large one has any above.
const COMMON_MEMORY: Range<u64> = PAGE_SIZE..1 << 32;
/// An image that can be moved is never left below this.
const LOWEST_KEPT_BASE: u64 = 1 << 20;

const BLOCK_HEADER_LEN: usize = 8;
/// A relocation has its place within the page in the low bits, and its type above them.
const PLACE_BITS: u32 = 12;
/// `ABSOLUTE`, `HIGH`, `LOW`, `HIGHLOW` and `DIR64`.
const COMMON_TYPES: [u16; 5] = [0, 1, 2, 3, 10];
/// These have no types of their own.
const PLAIN_MACHINES: [Machine; 3] = [IA32, X64, AA64];
/// A longer table is not judged. Real ones have some kilobytes.
const MAX_TABLE_LEN: u64 = 16 << 20;

pub fn judge(
    file: &File,
    headers: &Headers,
    sections: &[Section],
    machine: Machine,
) -> Result<Fate<Objection>> {
    let base = headers.base();
    let may_be_free = COMMON_MEMORY.contains(&base) && base.is_multiple_of(PAGE_SIZE);

    if CHARACTERISTICS.u16(&headers.bytes) & RELOCATIONS_STRIPPED != 0 {
        let found = format!("an image that is fixed at address 0x{base:X}");
        let why = Objection::new(found, "one that can be moved", "link it with relocations");
        return Ok(if may_be_free {
            Fate::MayStart(why)
        } else {
            Fate::Fails(why)
        });
    }

    let Some(table) = headers.directory(RELOCATION_DIRECTORY) else {
        return Ok(Fate::Starts);
    };
    if table.end > headers.image_size() {
        let why = Objection::malformed("relocations past the image's end", "a table inside it");
        return Ok(Fate::Fails(why));
    }
    if table.end - table.start > MAX_TABLE_LEN {
        return Ok(Fate::Starts);
    }

    // Relocations are read only if the image has to move.
    let may_stay = may_be_free && base >= LOWEST_KEPT_BASE;
    let blocks = loaded_bytes(file, sections, table)?;
    Ok(match bad_block(&blocks, headers.image_size(), machine) {
        None => Fate::Starts,
        Some(why) if may_stay => Fate::MayStart(why),
        Some(why) => Fate::Fails(why),
    })
}

/// What memory holds at `addresses`, which are taken to lie in one section.
fn loaded_bytes(file: &File, sections: &[Section], addresses: Range<u64>) -> Result<Vec<u8>> {
    let len = addresses.end - addresses.start;
    let holds_them = |section: &&Section| {
        (section.address..section.address + section.loaded_size()).contains(&addresses.start)
    };

    let mut bytes = Vec::new();
    if let Some(section) = sections.iter().rfind(holds_them) {
        let skip = addresses.start - section.address;
        bytes = (file.read)(
            section.stored.start + skip,
            len.min(section.loaded_size() - skip),
        )?;
    }
    bytes.resize(to_usize(len), 0);
    Ok(bytes)
}

fn bad_block(mut blocks: &[u8], image_size: u64, machine: Machine) -> Option<Objection> {
    // The loop in EDK2 stops at the table's last byte.
    while blocks.len() > 1 {
        let size = to_usize(BLOCK_SIZE.u32(blocks));
        if size == 0 || size > blocks.len() {
            let found = format!("a block of relocations of {size} bytes");
            return Some(Objection::malformed(found, "one that fits its table"));
        }

        let (block, rest) = blocks.split_at(size);
        let page = PAGE.u64(blocks);
        let (words, _) = block
            .get(BLOCK_HEADER_LEN..)
            .unwrap_or_default()
            .as_chunks();
        let mut relocations = words.iter().map(|&word| u16::from_le_bytes(word));

        let is_outside = |word: u16| page + u64::from(word) % PAGE_SIZE >= image_size;
        if page >= image_size || relocations.clone().any(is_outside) {
            return Some(Objection::malformed(
                "a relocation past the image's end",
                "one inside it",
            ));
        }
        if PLAIN_MACHINES.contains(&machine)
            && let Some(word) =
                relocations.find(|word| !COMMON_TYPES.contains(&(word >> PLACE_BITS)))
        {
            let found = format!("a relocation of type {}", word >> PLACE_BITS);
            return Some(Objection::malformed(found, "type 0 to 3 or 10"));
        }
        blocks = rest;
    }
    None
}
