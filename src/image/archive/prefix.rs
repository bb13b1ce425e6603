//! Archives that start with something else: the program that unpacks them, or in the last file of
//! a split zip archive, packed data.

use anyhow::Result;

use super::zip_end;
use crate::image::format::{Archive, SEVEN_ZIP_MAGIC};
use crate::image::header::{Number, le32};
use crate::image::scattered::Scattered;
use crate::image::source::Shared;

/// What a program for Windows, one for Unix, and a script start with.
const PROGRAM_MAGICS: [&[u8]; 3] = [b"MZ", b"\x7FELF", b"#!"];
/// How far into a program a 7z archive is looked for. 7-Zip's own take less than half of this.
const MAX_PROGRAM: usize = 1 << 20;

const SEVEN_ZIP_HEADER_SIZE: usize = 32;
/// Of the rest of that header.
const SEVEN_ZIP_HEADER_CRC: Number = le32(8);

/// The archive in `file`, which starts with `head`, in the form that its reader takes.
pub fn behind_prefix(file: &Shared, head: &[u8]) -> Result<Option<(Archive, Shared)>> {
    let is_program = PROGRAM_MAGICS.iter().any(|magic| head.starts_with(magic));
    if !is_program && !file.is_end_near() {
        return Ok(None);
    }

    // A zip archive is read from its end, so what comes before it can stay.
    if zip_end::find(file)?.is_some() {
        return Ok(Some((Archive::Zip, file.clone())));
    }
    if !is_program {
        return Ok(None);
    }

    let program = file.read_vec(0, MAX_PROGRAM)?;
    let mut headers = program.windows(SEVEN_ZIP_HEADER_SIZE);
    let Some(start) = headers.position(is_seven_zip_header) else {
        return Ok(None);
    };
    let start = start as u64;
    let archive = Scattered::slice(file, "7z", start, file.size()? - start);
    Ok(Some((Archive::SevenZip, archive)))
}

/// The program holds the magic too, since it has to find the archive.
fn is_seven_zip_header(bytes: &[u8]) -> bool {
    let rest = &bytes[SEVEN_ZIP_HEADER_CRC.range().end..];
    bytes.starts_with(SEVEN_ZIP_MAGIC)
        && SEVEN_ZIP_HEADER_CRC.of(bytes) == u64::from(crc32fast::hash(rest))
}
