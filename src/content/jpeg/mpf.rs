//! The index of a file of several pictures (CIPA DC-007, Multi-Picture Format).

use std::ops::Range;

/// As much of a segment as is searched for the index: enough for 250 pictures.
pub const MOST_BYTES: usize = 4096;
const IDENTIFIER: &[u8] = b"MPF\0";
const ENTRIES_TAG: u32 = 0xB002;
/// The class of panoramas and stereo pairs, as against previews and gain maps.
const MULTI_FRAME: u32 = 2;

pub struct Index {
    /// Where in the file each picture lies, in rising order.
    pub pictures: Vec<Range<u64>>,
    pub is_multi_frame: bool,
}

impl Index {
    /// `body` is that of an APP2 segment, and lies at `start` in the file.
    pub fn parse(body: &[u8], start: u64) -> Option<Index> {
        let tiff = body.strip_prefix(IDENTIFIER)?;
        let origin = start + IDENTIFIER.len() as u64;
        let number = |at: u64, width: usize| {
            let bytes = tiff.get(usize::try_from(at).ok()?..)?.get(..width)?.iter();
            let append = |high: u32, &low: &u8| high << 8 | u32::from(low);
            let is_big_endian = tiff.starts_with(b"MM");
            Some(if is_big_endian {
                bytes.fold(0, append)
            } else {
                bytes.rev().fold(0, append)
            })
        };

        let directory = u64::from(number(4, 4)?);
        let fields = u64::from(number(directory, 2)?).min(MOST_BYTES as u64 / 12);
        let mut fields = (0..fields).map(|field| directory + 2 + 12 * field);
        let field = fields.find(|&at| number(at, 2) == Some(ENTRIES_TAG))?;
        let count = u64::from(number(field + 4, 4)? / 16);
        let entries = u64::from(number(field + 8, 4)?);

        let mut index = Index {
            pictures: Vec::new(),
            is_multi_frame: false,
        };
        for entry in (0..count).map(|entry| entries + 16 * entry) {
            let class = number(entry, 4)? >> 16 & 0xFF;
            let size = u64::from(number(entry + 4, 4)?);
            let start = match number(entry + 8, 4)? {
                0 => 0,
                offset => origin + u64::from(offset),
            };
            index.is_multi_frame |= class == MULTI_FRAME;
            if start > 0 || index.pictures.is_empty() {
                index.pictures.push(start..start + size);
            }
        }
        index.pictures.sort_by_key(|picture| picture.start);
        Some(index)
    }
}
