//! The record that ends a zip archive's directory (APPNOTE 4.3.16), and with its comment the file.

use anyhow::Result;

use crate::base::units::to_usize;
use crate::image::format::ZIP_END_MAGIC;
use crate::image::header::{Number, le16};
use crate::image::source::Shared;

const SIZE: usize = 22;
const COMMENT_LEN: Number = le16(20);
const MAX_COMMENT_LEN: u64 = 0xFFFF;

/// The record, if `file` ends with one and its comment.
pub fn find(file: &Shared) -> Result<Option<Vec<u8>>> {
    let size = file.size()?;
    let len = size.min(SIZE as u64 + MAX_COMMENT_LEN);
    // What cannot be read is an error only to those who need it.
    let tail = file.read_vec(size - len, to_usize(len)).unwrap_or_default();

    let is_record = |rest: &&[u8]| {
        rest.starts_with(ZIP_END_MAGIC) && rest.len() == SIZE + to_usize(COMMENT_LEN.of(rest))
    };
    let record = (0..tail.len()).rev().map(|at| &tail[at..]).find(is_record);
    Ok(record.map(<[u8]>::to_vec))
}
