//! Expands the fixtures without the reader's help.

use std::io::Read;

/// A disk as its length and the pieces of it that are not zeros.
pub struct Stored {
    pub len: u64,
    pub pieces: Vec<(u64, Vec<u8>)>,
}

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
    pub fn raw(bytes: &[u8]) -> Self {
        let pages = (0..)
            .step_by(4096)
            .zip(bytes.chunks(4096))
            .filter(|(_, page)| **page != [0; 4096]);
        Self {
            len: bytes.len() as u64,
            pieces: pages.map(|(at, page)| (at, page.to_vec())).collect(),
        }
    }

    /// From Android's sparse format.
    pub fn sparse(file: &[u8]) -> Self {
        let (block, mut rest, mut disk) = (number(&file[12..16]), &file[28..], Self::raw(&[]));
        while !rest.is_empty() {
            let (chunk, after) = rest.split_at(usize::try_from(number(&rest[8..12])).unwrap());
            let (len, body) = (number(&chunk[4..8]) * block, &chunk[12..]);
            if body.iter().any(|&byte| byte != 0) {
                disk.pieces.push((
                    disk.len,
                    body.repeat(usize::try_from(len).unwrap() / body.len()),
                ));
            }
            (rest, disk.len) = (after, disk.len + len);
        }
        disk
    }
}
