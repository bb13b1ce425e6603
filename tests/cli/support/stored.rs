//! Expands the fixtures without the reader's help.

use std::io::Read;
use std::ops::Range;

/// A raw disk is searched for zeros in steps of this size.
const PAGE: usize = 4096;

// Android's sparse format: a file header, and then chunks that each have a header.
const FILE_HEADER_LEN: usize = 28;
const BLOCK_SIZE: Range<usize> = 12..16;
const CHUNK_HEADER_LEN: usize = 12;
const CHUNK_BLOCKS: Range<usize> = 4..8;
const CHUNK_STORED_LEN: Range<usize> = 8..12;

/// A disk without its stretches of zeros.
pub struct Stored {
    pub len: u64,
    /// Each offset with the bytes that lie there, in order.
    pub pieces: Vec<(u64, Vec<u8>)>,
}

/// A little-endian number of up to eight bytes.
pub fn number(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub fn gunzip(packed: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(packed)
        .read_to_end(&mut bytes)
        .unwrap();
    bytes
}

impl Stored {
    /// From the bytes of the disk itself.
    pub fn raw(bytes: &[u8]) -> Self {
        let pieces = (0..)
            .step_by(PAGE)
            .zip(bytes.chunks(PAGE))
            .filter(|(_, page)| **page != [0; PAGE])
            .map(|(at, page)| (at, page.to_vec()))
            .collect();
        Self {
            len: bytes.len() as u64,
            pieces,
        }
    }

    /// From Android's sparse format.
    pub fn sparse(file: &[u8]) -> Self {
        let block_size = number(&file[BLOCK_SIZE]);
        let mut disk = Self::raw(&[]);

        let mut rest = &file[FILE_HEADER_LEN..];
        while !rest.is_empty() {
            let stored_len = usize::try_from(number(&rest[CHUNK_STORED_LEN])).unwrap();
            let len = number(&rest[CHUNK_BLOCKS]) * block_size;
            let body = &rest[CHUNK_HEADER_LEN..stored_len];

            // The chunk's type is not needed: data fits once, a fill repeats, a hole has no body.
            if body.iter().any(|&byte| byte != 0) {
                let times = usize::try_from(len).unwrap() / body.len();
                disk.pieces.push((disk.len, body.repeat(times)));
            }
            disk.len += len;
            rest = &rest[stored_len..];
        }
        disk
    }
}
