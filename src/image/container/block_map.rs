//! What a container has to say about its disk: where each block lies, and how to unpack one.

use std::io::Read;

use anyhow::{Result, ensure};
use flate2::bufread::ZlibDecoder;

use crate::base::units::to_usize;
use crate::base::words::size;
use crate::image::integrity::{Effort, Integrity};
use crate::image::memory::reserved;
use crate::image::source::Source;

/// The largest block that is unpacked whole.
const MAX_PACKED_BLOCK: u64 = 32 << 20;

/// Fails if the blocks of a `container`, of `len` bytes each, are too large to unpack.
pub fn ensure_unpackable(len: u64, container: &str) -> Result<()> {
    ensure!(
        len <= MAX_PACKED_BLOCK,
        "the {container} file has blocks of {len} bytes, which is more than the limit of {}",
        size(MAX_PACKED_BLOCK)
    );
    Ok(())
}

/// How a block is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Zero,
    /// Left to the backing file, or zero without one.
    Absent,
    /// One word, repeated.
    Fill([u8; 4]),
    /// As it is, from this byte of the file on.
    Stored {
        at: u64,
    },
    /// `BlockMap::unpack` gives its bytes, for this key.
    Packed {
        key: u64,
    },
}

/// A stretch of the disk that is all stored in one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub content: Content,
    /// On the disk.
    pub start: u64,
    pub len: u64,
}

impl Block {
    /// The block around `offset`, on a disk that is cut into blocks of `len` bytes.
    pub fn around(offset: u64, len: u64, content: Content) -> Self {
        Self {
            content,
            start: offset / len * len,
            len,
        }
    }

    pub fn end(self) -> u64 {
        self.start.saturating_add(self.len)
    }
}

/// The tables of one kind of container.
pub trait BlockMap: Send + Sync + 'static {
    /// What messages call the container.
    const NAME: &'static str;

    /// The block that holds a byte of the disk. `offset` is always less than the disk's size.
    fn locate(&self, offset: u64) -> Result<Block>;

    /// The bytes of a block that `locate` said is packed, from its start.
    fn unpack(&self, _key: u64) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    /// Checks any checksum that covers more than one block. `disk` reads through this map.
    fn verify(&self, _disk: &dyn Source, _effort: Effort) -> Result<Integrity> {
        Ok(Integrity::Sound)
    }
}

/// Unpacks a zlib stream that should hold at most `most` bytes. One more is asked for, so that a
/// sound stream is read to its checksum and one that is too long can be told.
pub fn inflate_zlib(packed: &[u8], most: u64) -> Result<Vec<u8>> {
    let mut decoder = ZlibDecoder::new(packed).take(most + 1);
    let mut bytes = reserved(to_usize(most + 1))?;
    decoder.read_to_end(&mut bytes)?;
    Ok(bytes)
}
