//! The index at the end of an xz file, which tells where each block, and so each checksum, ends.
//!
//! The layout is that of "The .xz File Format": a header, the blocks, the index and a footer.

use crate::base::units::to_usize;
use crate::image::header::{Number, le32};
use crate::image::source::Shared;

const HEADER_SIZE: u64 = 12;
const FOOTER_SIZE: u64 = 12;
const FOOTER_MAGIC: &[u8] = b"YZ";
/// In the footer: the size of the index in units of `ALIGNMENT`, less one.
const BACKWARD_SIZE: Number = le32(4);
/// Each block, and the index, is padded to a multiple of this.
const ALIGNMENT: u64 = 4;
/// Room for about a million blocks.
const MAX_INDEX_SIZE: u64 = 16 << 20;

/// Where the block ends that holds the byte before `read`. `None` unless the file is one stream
/// with a sound index that can be reached without unpacking anything.
pub fn block_end(source: &Shared, read: u64) -> Option<u64> {
    if !source.is_end_near() {
        return None;
    }
    let file_size = source.size().ok()?;
    let index = read_index(source, file_size)?;

    // The first byte only marks the index as one.
    let mut numbers = varints(without_crc(&index)?).skip(1);
    let block_count = numbers.next()?;

    let mut stream_size = HEADER_SIZE + index.len() as u64 + FOOTER_SIZE;
    let mut unpacked = 0u64;
    let mut end = None;
    for _ in 0..block_count {
        let padded_size = numbers.next()?.checked_next_multiple_of(ALIGNMENT)?;
        stream_size = stream_size.checked_add(padded_size)?;
        unpacked = unpacked.checked_add(numbers.next()?)?;
        if end.is_none() && unpacked >= read {
            end = Some(unpacked);
        }
    }

    // The index of the last of several streams does not count from the start of the disk.
    if stream_size == file_size { end } else { None }
}

fn read_index(source: &Shared, file_size: u64) -> Option<Vec<u8>> {
    let footer_start = file_size.checked_sub(FOOTER_SIZE)?;
    let footer = source.read_vec(footer_start, to_usize(FOOTER_SIZE)).ok()?;
    let index_size = (BACKWARD_SIZE.of(&footer) + 1) * ALIGNMENT;
    if !footer.ends_with(FOOTER_MAGIC) || index_size > MAX_INDEX_SIZE {
        return None;
    }

    let index_start = footer_start.checked_sub(index_size)?;
    source.read_vec(index_start, to_usize(index_size)).ok()
}

/// The index before its closing CRC-32, if that holds.
fn without_crc(index: &[u8]) -> Option<&[u8]> {
    let (body, crc) = index.split_last_chunk()?;
    (crc32fast::hash(body) == u32::from_le_bytes(*crc)).then_some(body)
}

/// Numbers of seven bits a byte, lowest first. The top bit says that another byte follows.
fn varints(bytes: &[u8]) -> impl Iterator<Item = u64> {
    const MORE: u8 = 0x80;
    const BITS: u32 = 7;

    let append = |value: u64, byte: &u8| value << BITS | u64::from(byte & !MORE);
    bytes
        .split_inclusive(|byte| byte & MORE == 0)
        .map(move |number| number.iter().rev().fold(0, append))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    /// Two blocks of 6 and 8 bytes, which unpack to 300 and 100.
    fn two_blocks() -> Vec<u8> {
        let index = [0, 2, 6, 0xAC, 0x02, 8, 100, 0];
        let mut file = vec![0; 12 + 8 + 8];
        file.extend(index);
        file.extend(crc32fast::hash(&index).to_le_bytes());
        file.extend(b"....\x02\0\0\0..YZ");
        file
    }

    #[test]
    fn a_read_is_covered_by_the_end_of_its_block() {
        let file = source(two_blocks());
        assert_eq!(block_end(&file, 1), Some(300));
        assert_eq!(block_end(&file, 300), Some(300));
        assert_eq!(block_end(&file, 301), Some(400));
        assert_eq!(block_end(&file, 401), None);
    }

    #[test]
    fn the_index_of_a_second_stream_is_not_used() {
        assert_eq!(block_end(&source(two_blocks().repeat(2)), 1), None);
    }
}
