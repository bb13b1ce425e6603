//! The frames of a zstd file: by its seek table, or by their headers if each states its size.
//!
//! Frames are laid out in RFC 8878, section 3.1, and the table in "Zstandard Seekable Format".

use std::hash::Hasher;
use std::io::{self, Read};

use twox_hash::XxHash64;

use super::part::{Kind, Part};
use crate::base::units::to_usize;
use crate::image::format::{Compression, SKIPPABLE_HEADER, ZSTD_MAGIC, skippable_frame_len};
use crate::image::source::Shared;
use crate::image::stream::decoder::Decoder;
use crate::image::stream::input::Input;
use crate::image::stream::members;

const MAX_FRAMES: usize = 1 << 20;
/// A larger first frame is most likely the only one, so its blocks are not walked to find out.
const LARGEST_FIRST_FRAME: u64 = 256 << 20;
/// The most blocks that are walked: some hundred gigabytes' worth.
const MAX_BLOCKS: u32 = 1 << 22;

/// The count of frames, a descriptor and a magic number.
const TABLE_FOOTER: u64 = 9;
const TABLE_MAGIC: [u8; 4] = 0x8F92_EAB1u32.to_le_bytes();
const TABLE_HAS_CHECKSUMS: u8 = 0x80;

const LONGEST_FRAME_HEADER: usize = 18;
const BLOCK_HEADER: usize = 3;
const CHECKSUM: u64 = 4;

pub fn frames(packed: &Shared) -> Option<Vec<Part>> {
    let size = packed.size().ok()?;
    by_table(packed, size).or_else(|| by_headers(packed, size))
}

fn by_table(packed: &Shared, size: u64) -> Option<Vec<Part>> {
    let footer = packed
        .read_vec(size.checked_sub(TABLE_FOOTER)?, to_usize(TABLE_FOOTER))
        .ok()?;
    let (count, [descriptor, magic @ ..]) = footer.split_first_chunk()? else {
        return None;
    };
    let count = to_usize(u32::from_le_bytes(*count));
    if magic != TABLE_MAGIC || count > MAX_FRAMES {
        return None;
    }

    let words = if descriptor & TABLE_HAS_CHECKSUMS == 0 {
        2
    } else {
        3
    };
    let table_len = (SKIPPABLE_HEADER + count * words * size_of::<u32>()) as u64 + TABLE_FOOTER;
    let table_start = size.checked_sub(table_len)?;
    let table = packed
        .read_vec(table_start, to_usize(table_len - TABLE_FOOTER))
        .ok()?;
    if skippable_frame_len(&table)? != table_len {
        return None;
    }

    let mut at = 0;
    let mut frames = Vec::new();
    for entry in table[SKIPPABLE_HEADER..].as_chunks().0.chunks_exact(words) {
        let word = |nth: usize| entry.get(nth).copied().map(u32::from_le_bytes);
        let end = at + u64::from(word(0)?);
        frames.push(Part {
            packed: at..end,
            start: 0,
            len: word(1)?.into(),
            kind: Kind::Zstd {
                listed_checksum: word(2),
            },
        });
        at = end;
    }

    // The table has no checksum of its own, and a wrong size in it would move all that follows.
    let is_regular = |(nth, frame): (usize, &Part)| {
        frame.len == frames[0].len || (nth + 1 == count && frame.len < frames[0].len)
    };
    let is_borne_out = frames.iter().enumerate().all(is_regular)
        || frames.iter().all(|frame| has_stated_size(packed, frame));
    (at == table_start && is_borne_out).then_some(frames)
}

fn has_stated_size(packed: &Shared, frame: &Part) -> bool {
    let bytes = packed
        .read_vec(frame.packed.start, LONGEST_FRAME_HEADER)
        .unwrap_or_default();
    Header::of(&bytes).is_some_and(|header| header.content_size == frame.len)
}

fn by_headers(packed: &Shared, size: u64) -> Option<Vec<Part>> {
    let mut frames = Vec::new();
    let mut blocks_left = MAX_BLOCKS;
    let mut at = 0;

    while at < size {
        blocks_left = blocks_left.checked_sub(1)?;
        let bytes = packed.read_vec(at, LONGEST_FRAME_HEADER).ok()?;
        if let Some(len) = skippable_frame_len(&bytes) {
            at += len;
            continue;
        }

        let header = Header::of(&bytes)?;
        if frames.len() == MAX_FRAMES
            || (frames.is_empty() && header.content_size > LARGEST_FIRST_FRAME)
        {
            return None;
        }
        let blocks_end = end_of_blocks(packed, at + header.len, &mut blocks_left)?;
        let end = blocks_end + if header.has_checksum { CHECKSUM } else { 0 };
        frames.push(Part {
            packed: at..end,
            start: 0,
            len: header.content_size,
            kind: Kind::Zstd {
                listed_checksum: None,
            },
        });
        at = end;
    }
    (at == size).then_some(frames)
}

struct Header {
    len: u64,
    content_size: u64,
    has_checksum: bool,
}

impl Header {
    /// `None` unless it states the size of its content.
    fn of(bytes: &[u8]) -> Option<Self> {
        const IS_SINGLE_SEGMENT: u8 = 0x20;
        const HAS_CHECKSUM: u8 = 0x04;

        let descriptor = *bytes.strip_prefix(ZSTD_MAGIC)?.first()?;
        let is_single_segment = descriptor & IS_SINGLE_SEGMENT != 0;
        let window_bytes = usize::from(!is_single_segment);
        let dictionary_bytes = [0, 1, 2, 4][usize::from(descriptor & 3)];
        let size_bytes = [usize::from(is_single_segment), 2, 4, 8][usize::from(descriptor >> 6)];

        Some(Self {
            len: (ZSTD_MAGIC.len() + 1 + window_bytes + dictionary_bytes + size_bytes) as u64,
            content_size: zstd::zstd_safe::get_frame_content_size(bytes).ok()??,
            has_checksum: descriptor & HAS_CHECKSUM != 0,
        })
    }
}

fn end_of_blocks(packed: &Shared, mut at: u64, blocks_left: &mut u32) -> Option<u64> {
    /// Such a block is one byte, and its size says how often that repeats.
    const REPEATED: u32 = 1;

    loop {
        *blocks_left = blocks_left.checked_sub(1)?;
        let mut word = [0; 4];
        packed
            .read_exact(at, &mut word[..BLOCK_HEADER], "zstd")
            .ok()?;

        let header = u32::from_le_bytes(word);
        let is_last = header & 1 != 0;
        let content = if header >> 1 & 3 == REPEATED {
            1
        } else {
            header >> 3
        };
        at += BLOCK_HEADER as u64 + u64::from(content);
        if is_last {
            return Some(at);
        }
    }
}

pub fn decoder(packed: Input, listed_checksum: Option<u32>) -> io::Result<Decoder> {
    let frame = members::unpack(Compression::Zstd, packed).map_err(io::Error::other)?;
    Ok(match listed_checksum {
        Some(due) => Box::new(Summed {
            frame,
            hash: XxHash64::with_seed(0),
            due,
        }),
        None => frame,
    })
}

/// Fails at its end unless the low half of its XXH64 is the one that is due.
struct Summed {
    frame: Decoder,
    hash: XxHash64,
    due: u32,
}

impl Read for Summed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let got = self.frame.read(buffer)?;
        self.hash.write(&buffer[..got]);

        let is_at_end = got == 0 && !buffer.is_empty();
        if is_at_end && self.hash.finish() & u64::from(u32::MAX) != u64::from(self.due) {
            return Err(io::Error::other("it fails the checksum in the seek table"));
        }
        Ok(got)
    }
}
