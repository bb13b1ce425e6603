//! Bytes at an offset, whatever they are wrapped in.

mod android_sparse;
mod file;
mod mapping;
mod open;

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::{Result, ensure};
use same_file::Handle;

use crate::base::units::{Extent, Offset, to_usize};
pub use mapping::guard_against_signals;

/// One layer of an image: a file, or a container that reads from the layer below.
pub trait Source: Send + Sync {
    fn size(&self) -> Result<u64>;

    /// Fills `buffer` and returns its length, or less only where the disk ends. Bytes that the disk has but
    /// that cannot be had are an error, never zeros.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize>;

    /// The whole disk, where it can be borrowed.
    fn mapped(&self) -> Option<&[u8]> {
        None
    }

    /// The first offset from `offset` on that is not known to read as zero.
    fn next_data(&self, offset: u64) -> u64 {
        offset
    }
}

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
        let got = self.read_at(offset, buffer)?;
        ensure!(
            got == buffer.len(),
            "the {container} file is cut short: it needs bytes up to {} of itself",
            Offset(offset) + buffer.len() as u64
        );
        Ok(())
    }
}

/// A disk, opened for reading only.
#[derive(Clone)]
pub struct Image {
    source: Arc<dyn Source>,
    /// The formats that wrap the disk, outermost first. Empty for a raw image.
    layers: Vec<&'static str>,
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

    /// The bytes of `extent`, or those of them that lie before the end of the disk.
    #[inline]
    pub fn read(&self, extent: Extent) -> Result<Cow<'_, [u8]>> {
        let Some(disk) = self.source.mapped() else {
            return self.source.read_vec(extent.start.0, to_usize(extent.len)).map(Cow::Owned);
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

    /// The first byte from `offset` on that is not in a hole, or the end of the disk.
    pub fn next_data(&self, offset: Offset) -> Offset {
        Offset(self.source.next_data(offset.0)).max(offset)
    }
}

/// The size of one `read_bulk`: large enough to hide the system call, small enough for the L2 cache.
pub const BULK: u64 = 128 << 10;
