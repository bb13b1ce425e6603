//! Apple's UDIF image, or DMG, which only the trailer at its end gives away.
//!
//! One that holds every sector as it is can be read. Any other has its blocks packed or left out.

use anyhow::Result;

use super::first_sector;
use super::foreign::Foreign;
use super::header::{Number, be64};
use super::refusal::Refusal;
use super::scattered::Scattered;
use super::source::Shared;

/// Its name among an image's layers.
pub const NAME: &str = "dmg";

pub const TRAILER_SIZE: usize = 512;
/// The magic, version 4 and the trailer's size.
const TRAILER_START: &[u8] = b"koly\0\0\0\x04\0\0\x02\0";
const SECTOR_COUNT: Number = be64(492);
const SECTOR: u64 = 512;

/// The fields that place one part of the file.
struct Part {
    start: Number,
    len: Number,
}

const DATA: Part = part(24);
const RESOURCES: Part = part(40);
const PROPERTY_LIST: Part = part(216);
const CODE_SIGNATURE: Part = part(296);

const fn part(at: usize) -> Part {
    Part {
        start: be64(at),
        len: be64(at + size_of::<u64>()),
    }
}

/// The disk, if `file` is a DMG. The end of a stream is not looked for, unless `head` is what most
/// DMGs start with.
pub fn open(file: &Shared, head: &[u8]) -> Result<Option<Shared>> {
    if !file.is_end_near() && Foreign::by_weak_signs(head) != Some(Foreign::Zlib) {
        return Ok(None);
    }
    let Some(start) = file.size()?.checked_sub(TRAILER_SIZE as u64) else {
        return Ok(None);
    };

    // A last sector that cannot be read is no reason to refuse a raw disk.
    let trailer = file.read_vec(start, TRAILER_SIZE).unwrap_or_default();
    if !trailer.starts_with(TRAILER_START) {
        return Ok(None);
    }
    // A full volume can end with the last sector of a DMG that is a file on it.
    if first_sector::is_disk(head) && !is_in_its_place(&trailer, start) {
        return Ok(None);
    }

    match plain_size(&trailer) {
        Some(size) => Ok(Some(Scattered::slice(file, "DMG", 0, size))),
        None => Err(Refusal::Foreign(Foreign::Dmg).into()),
    }
}

/// True if a stream of `size` bytes that ends with `last` is a DMG that cannot be read as raw.
pub fn ends_packed_image(last: &[u8], size: u64) -> bool {
    last.starts_with(TRAILER_START)
        && is_in_its_place(last, size.saturating_sub(TRAILER_SIZE as u64))
        && plain_size(last).is_none()
}

/// True if one of the parts that the trailer lists ends at `start`, where the trailer lies.
fn is_in_its_place(trailer: &[u8], start: u64) -> bool {
    let end = |part: &Part| part.start.of(trailer).saturating_add(part.len.of(trailer));
    let parts = [DATA, RESOURCES, PROPERTY_LIST, CODE_SIGNATURE];
    parts.iter().any(|part| end(part) == start)
}

/// The size of the disk, if the file starts with all of it.
fn plain_size(trailer: &[u8]) -> Option<u64> {
    let size = SECTOR_COUNT.of(trailer).checked_mul(SECTOR)?;
    let is_whole = size > 0 && DATA.start.of(trailer) == 0 && DATA.len.of(trailer) == size;
    is_whole.then_some(size)
}
