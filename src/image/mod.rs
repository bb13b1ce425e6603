//! Bytes at an offset, whatever they are wrapped in.

mod bytes;
mod container;
mod file;
mod mapping;
mod open;
mod split;
mod stream;
mod wear_levelling;

use std::borrow::Cow;
use std::fs::File;
use std::sync::Arc;

use anyhow::{Result, ensure};
use same_file::Handle;

use crate::base::units::{Extent, Offset, to_usize};
pub use mapping::guard_against_signals;
pub use open::Opening;
pub use wear_levelling::MAX_SIZE as MAX_LEVELLED;

/// The size of one `read_bulk`: large enough to hide the system call, small enough for the L2 cache.
pub const BULK: u64 = 128 << 10;

/// How far a wrapping's checksums are followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// A little past what was read.
    Margin,
    /// Until every byte that was read is covered by one.
    Covering,
    /// To the end, with all that is unpacked kept for reading.
    Whole,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Integrity {
    Sound,
    /// The checksum of this format lies further on than was read.
    Unreached(&'static str),
    Failed(String),
}

/// One layer of an image: a file, or a container that reads from the layer below.
pub trait Source: Send + Sync {
    /// A stream has to be read to its end for this.
    fn size(&self) -> Result<u64>;

    /// Fills `buffer` and returns its length, or less only where the disk ends. Bytes that the disk has but
    /// that cannot be had are an error, never zeros.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize>;

    /// The whole disk, where it can be borrowed.
    fn mapped(&self) -> Option<&[u8]> {
        None
    }

    /// Has the kernel copy up to `len` bytes to `out`, and returns how many it did: 0 for any obstacle.
    fn send(&self, _offset: u64, _len: usize, _out: &File) -> usize {
        0
    }

    /// An offset from `offset` on, up to which all is known to read as zero.
    fn next_data(&self, offset: u64) -> u64 {
        offset
    }

    /// Like `next_data`, passing also over what is known to repeat one word.
    fn next_varied(&self, offset: u64) -> u64 {
        self.next_data(offset)
    }

    /// False if reading here means unpacking much that comes before.
    fn is_near(&self, _offset: u64) -> bool {
        true
    }

    /// Checks what this layer alone can check. An `Err` is a failure of the host, not of the image.
    fn verify(&self, _effort: Effort) -> Result<Integrity> {
        Ok(Integrity::Sound)
    }

    /// Where the device or container states it.
    fn sector_size(&self) -> Option<u64> {
        None
    }
}

type Shared = Arc<dyn Source>;

impl dyn Source {
    /// Up to `len` bytes: fewer where the source ends.
    fn read_vec(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        let got = self.read_at(offset, &mut bytes)?;
        bytes.truncate(got);
        Ok(bytes)
    }

    /// For containers, whose own tables promise that the bytes exist.
    fn read_exact(&self, offset: u64, buffer: &mut [u8], container: &str) -> Result<()> {
        let (got, end) = (
            self.read_at(offset, buffer)?,
            Offset(offset) + buffer.len() as u64,
        );
        ensure!(
            got == buffer.len(),
            "the {container} file is cut short: it needs bytes up to {end} of itself"
        );
        Ok(())
    }

    fn exactly(&self, offset: u64, len: usize, container: &str) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        self.read_exact(offset, &mut bytes, container)
            .map(|()| bytes)
    }
}

/// A disk, opened for reading only.
#[derive(Clone)]
pub struct Image {
    source: Shared,
    /// The formats that wrap the disk, outermost first. Empty for a raw image.
    layers: Vec<&'static str>,
    /// Every source that `source` reads through, in the order opened.
    below: Vec<Shared>,
    /// Every host file that it is read from.
    files: Arc<Vec<Handle>>,
}

impl Image {
    pub fn layers(&self) -> &[&'static str] {
        &self.layers
    }

    pub fn is_stored_in(&self, file: &Handle) -> bool {
        self.files.contains(file)
    }

    pub fn size(&self) -> Result<u64> {
        self.source.size()
    }

    pub fn sector_size(&self) -> Option<u64> {
        self.source.sector_size()
    }

    pub fn is_near(&self, offset: Offset) -> bool {
        self.source.is_near(offset.0)
    }

    /// Writes the start of `extent` to `out` without reading it in, and returns how many bytes that was.
    pub fn send(&self, extent: Extent, out: &File) -> u64 {
        self.source.send(extent.start.0, to_usize(extent.len), out) as u64
    }

    /// Inner layers go first, since checking them reads more of the outer ones.
    pub fn verify(&self, effort: Effort) -> Result<Integrity> {
        self.below
            .iter()
            .rev()
            .try_fold(Integrity::Sound, |worst, source| {
                Ok(worst.max(source.verify(effort)?))
            })
    }

    /// The bytes of `extent`, or those of them that lie before the end of the disk.
    #[inline]
    pub fn read(&self, extent: Extent) -> Result<Cow<'_, [u8]>> {
        let Some(disk) = self.source.mapped() else {
            return self
                .source
                .read_vec(extent.start.0, to_usize(extent.len))
                .map(Cow::Owned);
        };
        let rest = disk.get(to_usize(extent.start.0)..).unwrap_or_default();
        Ok(Cow::Borrowed(&rest[..rest.len().min(to_usize(extent.len))]))
    }

    pub fn bytes(&self, start: Offset, len: u64) -> Result<Cow<'_, [u8]>> {
        self.read(Extent::new(start, len))
    }

    /// Like `read`, for one pass over much data: a copy into a buffer that stays in the cache costs less than
    /// faulting each page of the map in, and does not grow the resident set.
    pub fn read_bulk<'b>(&self, extent: Extent, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let len = to_usize(extent.len);
        if buffer.len() < len {
            buffer.resize(len, 0);
        }
        let got = self.source.read_at(extent.start.0, &mut buffer[..len])?;
        Ok(&buffer[..got])
    }

    /// An offset from `offset` on, before which no structure can start and no read can fail.
    pub fn next_varied(&self, offset: Offset) -> Offset {
        Offset(self.source.next_varied(offset.0)).max(offset)
    }

    /// An offset from `offset` on, up to which the disk is a hole.
    pub fn next_data(&self, offset: Offset) -> Offset {
        Offset(self.source.next_data(offset.0)).max(offset)
    }
}
