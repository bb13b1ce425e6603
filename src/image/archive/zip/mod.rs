//! Zip archives, after PKWARE's APPNOTE.

mod member;

use std::io::BufReader;

use anyhow::{Result, ensure};
use zip::ZipArchive;
use zip::result::ZipError;

use super::choice::Chooser;
use super::cursor::Cursor;
use super::{unpacking, zip_end};
use crate::image::format::{Archive, Format, ZIP_MEMBER_MAGIC, ZIP_SPLIT_MAGIC};
use crate::image::header::{Number, le16};
use crate::image::opening::Opening;
use crate::image::refusal::Refusal;
use crate::image::source::Shared;
use crate::image::stream;
use member::ZipMember;

/// In the end record: which file of a split archive this is, counted from 0.
const PART_NUMBER: Number = le16(4);

pub fn open(file: &Shared, chooser: &mut Chooser, opening: &Opening) -> Result<Shared> {
    let members = list(file)?;
    let decoder = chooser.choose(Archive::Zip, &members)?.unpack()?;
    stream::open_member(Format::Archive(Archive::Zip), decoder, opening)
}

/// The regular files, in the order of the directory.
fn list(file: &Shared) -> Result<Vec<ZipMember>> {
    let magic = file.read_vec(0, ZIP_MEMBER_MAGIC.len())?;
    let end = zip_end::find(file)?;
    let is_first_part = end.is_none() && magic == ZIP_SPLIT_MAGIC;

    let mut directory = match ZipArchive::new(BufReader::new(Cursor::new(file.clone(), 0))) {
        Ok(directory) if !is_first_part => directory,
        Err(error) if !is_first_part && !end.as_deref().is_some_and(is_of_later_part) => {
            return Err(failure(error));
        }
        _ => return Err(Refusal::SplitZip.into()),
    };

    // Where the end is cut off, the crate searches on, and can find that of a zip file on the disk.
    let is_of_inner_file = end.is_none() && directory.offset() > 0;
    ensure!(
        !is_of_inner_file,
        "the zip archive is cut short or corrupt: its directory is missing"
    );

    let mut members = Vec::new();
    for index in 0..directory.len() {
        let entry = directory.by_index_raw(index).map_err(failure)?;
        members.extend(ZipMember::of(&entry, file));
    }
    Ok(members)
}

fn is_of_later_part(end: &[u8]) -> bool {
    PART_NUMBER.of(end) > 0
}

fn failure(error: ZipError) -> anyhow::Error {
    match error {
        ZipError::Io(error) => unpacking::failure(Archive::Zip, &error),
        other => unpacking::failure(Archive::Zip, &other),
    }
}
