//! Whether a file's bytes show that they lie where a grid puts them.

use anyhow::Result;

use super::landmark::SECTOR;
use crate::base::units::{Extent, Run, is_zero, slice, to_usize};
use crate::volume::{Entry, Volume};

/// Fewer zeros after a file's last byte are too often chance.
const LEAST_PADDING: u64 = 8;

/// How files with these extensions start.
struct Magic {
    extensions: &'static [&'static str],
    at: usize,
    bytes: &'static [u8],
}

const fn magic(extensions: &'static [&'static str], at: usize, bytes: &'static [u8]) -> Magic {
    Magic {
        extensions,
        at,
        bytes,
    }
}

const MAGICS: &[Magic] = &[
    magic(&["jpg", "jpeg"], 0, b"\xFF\xD8\xFF"),
    magic(&["png"], 0, b"\x89PNG"),
    magic(&["gif"], 0, b"GIF8"),
    magic(&["bmp"], 0, b"BM"),
    magic(&["pdf"], 0, b"%PDF"),
    magic(&["zip", "docx", "xlsx", "pptx", "odt", "jar"], 0, b"PK"),
    magic(&["gz", "tgz"], 0, b"\x1F\x8B"),
    magic(&["wav", "avi", "webp"], 0, b"RIFF"),
    magic(&["mp4", "mov", "m4a", "heic", "cr3"], 4, b"ftyp"),
    magic(&["mp3"], 0, b"ID3"),
    magic(&["exe", "dll", "efi"], 0, b"MZ"),
    magic(&["dtb", "dtbo"], 0, b"\xD0\x0D\xFE\xED"),
];

/// What a file's bytes say of the place that they were read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Testimony {
    /// It starts as its name says, or ends where its size says.
    InPlace,
    Silent,
    /// It starts blank, or not as its name says.
    Misplaced,
}

pub fn hear(volume: &Volume, entry: &Entry, runs: &[Run]) -> Result<Testimony> {
    let extents = volume.geometry.extents(runs);
    let Some(first) = extents.first().filter(|_| entry.size > 0) else {
        return Ok(Testimony::Silent);
    };
    let head = volume.peek(first.take(SECTOR))?;
    let magic = magic_of(&entry.name);
    let starts_with = |magic: &Magic| {
        head.get(magic.at..)
            .is_some_and(|it| it.starts_with(magic.bytes))
    };

    Ok(
        if magic.is_some_and(starts_with) || is_padded(volume, &extents, entry.size)? {
            Testimony::InPlace
        } else if magic.is_some() || is_zero(&head) {
            Testimony::Misplaced
        } else {
            Testimony::Silent
        },
    )
}

/// True if zeros start right after the last byte, and fill its sector.
fn is_padded(volume: &Volume, extents: &[Extent], size: u64) -> Result<bool> {
    let padding = (SECTOR - size % SECTOR) % SECTOR;
    if padding < LEAST_PADDING {
        return Ok(false);
    }
    let end = slice(extents, size - 1, padding + 1).pop();
    let bytes = volume.peek(end.unwrap_or_default())?;
    Ok(bytes.len() == to_usize(padding + 1) && bytes[0] != 0 && is_zero(&bytes[1..]))
}

fn magic_of(name: &str) -> Option<&'static Magic> {
    let (_, extension) = name.rsplit_once('.')?;
    let is_it = |known: &&str| known.eq_ignore_ascii_case(extension);
    MAGICS
        .iter()
        .find(|magic| magic.extensions.iter().any(is_it))
}
