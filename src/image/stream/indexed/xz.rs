//! The blocks of an xz file, by the index at the end of each of its streams.
//!
//! The layout is that of "The .xz File Format": a header, the blocks, the index and a footer.

use std::io::{self, Cursor, Read};

use super::part::{Kind, Part};
use crate::base::units::{to_u32, to_usize};
use crate::image::format::XZ_MAGIC;
use crate::image::source::Shared;
use crate::image::stream::decoder::Decoder;
use crate::image::stream::input::Input;
use crate::image::stream::xz::Stream;

const HEADER_SIZE: u64 = 12;
const FOOTER_SIZE: u64 = 12;
const FOOTER_MAGIC: &[u8] = b"YZ";
const INDEX_MARK: u64 = 0;
/// Each block, each index and the padding between streams is a multiple of this.
const ALIGNMENT: u64 = 4;
/// Room for about a million blocks.
const MAX_INDEX_SIZE: u64 = 8 << 20;
const MAX_BLOCKS: usize = 1 << 20;
const MAX_STREAMS: usize = 1 << 16;
/// More zeros after a stream are left to the reader that starts from the front.
const MAX_PADDING: usize = 4096;

#[derive(Clone, Copy)]
pub struct Block {
    /// Those of its stream, which name the kind of checksum.
    flags: [u8; 2],
    unpadded_size: u64,
}

/// `None` unless the file is nothing but whole streams with sound indexes.
pub fn blocks(packed: &Shared) -> Option<Vec<Part>> {
    let mut last_first = Vec::new();
    let mut end = packed.size().ok()?;

    for _ in 0..MAX_STREAMS {
        let (start, blocks) = stream_before(packed, without_padding(packed, end)?)?;
        last_first.extend(blocks.into_iter().rev());
        if last_first.len() > MAX_BLOCKS {
            return None;
        }
        if start == 0 {
            last_first.reverse();
            return Some(last_first);
        }
        end = start;
    }
    None
}

fn without_padding(packed: &Shared, end: u64) -> Option<u64> {
    let len = to_usize(end).min(MAX_PADDING);
    let last = packed.read_vec(end - len as u64, len).ok()?;
    let zeros = last.iter().rev().take_while(|&&byte| byte == 0).count();
    Some(end - zeros as u64)
}

/// Where the stream starts that ends here, and its blocks.
fn stream_before(packed: &Shared, end: u64) -> Option<(u64, Vec<Part>)> {
    let footer_start = end.checked_sub(FOOTER_SIZE)?;
    let footer = packed.read_vec(footer_start, to_usize(FOOTER_SIZE)).ok()?;
    let &[_, _, _, _, a, b, c, d, first_flag, second_flag, ..] = &footer[..] else {
        return None;
    };
    let flags = [first_flag, second_flag];
    let index_size = (u64::from(u32::from_le_bytes([a, b, c, d])) + 1) * ALIGNMENT;
    if index_size > MAX_INDEX_SIZE || footer != footer_for(index_size, flags) {
        return None;
    }

    let index_start = footer_start.checked_sub(index_size)?;
    let index = packed.read_vec(index_start, to_usize(index_size)).ok()?;
    let records = records_in(&index)?;

    let padded = |unpadded: u64| unpadded.checked_next_multiple_of(ALIGNMENT);
    let first_block = records
        .iter()
        .try_fold(index_start, |end, &(unpadded, _)| {
            end.checked_sub(padded(unpadded)?)
        })?;
    let start = first_block.checked_sub(HEADER_SIZE)?;
    if packed.read_vec(start, to_usize(HEADER_SIZE)).ok()? != header_for(flags) {
        return None;
    }

    let mut at = first_block;
    let mut blocks = Vec::new();
    for (unpadded_size, len) in records {
        let end = at + padded(unpadded_size)?;
        blocks.push(Part {
            packed: at..end,
            start: 0,
            len,
            kind: Kind::Xz(Block {
                flags,
                unpadded_size,
            }),
        });
        at = end;
    }
    Some((start, blocks))
}

/// The packed and the unpacked size of each block.
fn records_in(index: &[u8]) -> Option<Vec<(u64, u64)>> {
    let (body, _) = index.split_last_chunk::<{ size_of::<u32>() }>()?;
    let mut numbers = varints(body).skip(1);
    let count = numbers.next()?;

    let mut records = Vec::new();
    for _ in 0..count {
        records.push((numbers.next()?, numbers.next()?));
    }
    // There is only one way to write an index, so this checks its mark, padding and CRC.
    (index == index_for(&records)).then_some(records)
}

/// The block as a stream of its own, so that the decoder holds it to its checksum and its record.
pub fn decoder(packed: Input, block: Block, len: u64) -> io::Result<Decoder> {
    let mut ending = index_for(&[(block.unpadded_size, len)]);
    ending.extend(footer_for(ending.len() as u64, block.flags));

    let stream = Cursor::new(header_for(block.flags))
        .chain(packed)
        .chain(Cursor::new(ending));
    Ok(Box::new(Stream::new(stream)?))
}

fn crc(bytes: &[u8]) -> [u8; 4] {
    crc32fast::hash(bytes).to_le_bytes()
}

fn header_for(flags: [u8; 2]) -> Vec<u8> {
    [XZ_MAGIC, &flags, &crc(&flags)].concat()
}

fn footer_for(index_size: u64, flags: [u8; 2]) -> Vec<u8> {
    let backward_size = to_u32(index_size / ALIGNMENT - 1).to_le_bytes();
    let fields = [&backward_size[..], &flags].concat();
    [&crc(&fields)[..], &fields, FOOTER_MAGIC].concat()
}

fn index_for(records: &[(u64, u64)]) -> Vec<u8> {
    let sizes = records.iter().flat_map(|&(unpadded, len)| [unpadded, len]);

    let mut index = Vec::new();
    for number in [INDEX_MARK, records.len() as u64].into_iter().chain(sizes) {
        push_varint(&mut index, number);
    }
    index.resize(index.len().next_multiple_of(to_usize(ALIGNMENT)), 0);
    index.extend(crc(&index));
    index
}

// Numbers have seven bits a byte, lowest first. The top bit says that another byte follows.
const MORE: u8 = 0x80;
const BITS: u32 = 7;

fn varints(bytes: &[u8]) -> impl Iterator<Item = u64> {
    let append = |value: u64, byte: &u8| value << BITS | u64::from(byte & !MORE);
    bytes
        .split_inclusive(|byte| byte & MORE == 0)
        .map(move |number| number.iter().rev().fold(0, append))
}

fn push_varint(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= u64::from(MORE) {
        bytes.push(number.to_le_bytes()[0] | MORE);
        number >>= BITS;
    }
    bytes.push(number.to_le_bytes()[0]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_is_read_as_it_was_written_and_not_once_a_byte_has_changed() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 0..50 {
            let mut size = || random.u64(..) >> random.u32(1..64);
            let records: Vec<_> = (0..count).map(|_| (size(), size())).collect();
            let mut index = index_for(&records);
            assert_eq!(records_in(&index), Some(records));

            let at = random.usize(..index.len());
            index[at] ^= random.u8(1..);
            assert_eq!(records_in(&index), None);
        }
    }
}
