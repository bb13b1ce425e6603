//! Whether a file's bytes show that they lie where a grid puts them.

use anyhow::Result;

use super::landmark::SECTOR;
use crate::base::units::{Extent, Run, is_zero, slice, to_usize};
use crate::volume::{Entry, Volume};

/// Fewer zeros after a file's last byte are too often chance.
const LEAST_PADDING: u64 = 8;
/// Enough for every one of the `MAGICS`.
const HEAD_LEN: u64 = 8;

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

/// True if the file, read from `runs`, starts as its name says or ends where its size says.
pub fn is_in_place(volume: &Volume, entry: &Entry, runs: &[Run]) -> Result<bool> {
    let extents = volume.geometry.extents(runs);
    let Some(first) = extents.first() else {
        return Ok(false);
    };
    if has_magic(&entry.name, &volume.read(first.take(HEAD_LEN))?) {
        return Ok(true);
    }

    let padding = (SECTOR - entry.size % SECTOR) % SECTOR;
    if padding < LEAST_PADDING {
        return Ok(false);
    }
    let end = slice(&extents, entry.size - 1, padding + 1).pop();
    let bytes = volume.read(end.unwrap_or(Extent::default()))?;
    Ok(bytes.len() == to_usize(padding + 1) && bytes[0] != 0 && is_zero(&bytes[1..]))
}

fn has_magic(name: &str, head: &[u8]) -> bool {
    let Some((_, extension)) = name.rsplit_once('.') else {
        return false;
    };
    MAGICS.iter().any(|magic| {
        let mut extensions = magic.extensions.iter();
        let rest = head.get(magic.at..).unwrap_or_default();
        rest.starts_with(magic.bytes) && extensions.any(|it| it.eq_ignore_ascii_case(extension))
    })
}
