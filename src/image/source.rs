//! What every layer of an image offers to the layer above it.

use std::fs::File;
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::{Result, ensure};

use super::header::Number;
use super::integrity::{Effort, Integrity};
use super::memory::zeroed;
use crate::base::units::Offset;

/// The size of one read in a pass over much data: large enough to hide the system call, small
/// enough for the L2 cache.
pub const BULK: u64 = 128 << 10;

/// No container may claim a disk this large, so that sums of offsets within one cannot overflow.
pub const SIZE_LIMIT: u64 = 1 << 62;

/// One layer of an image: a file, or a wrapping that reads from the layer below.
pub trait Source: Send + Sync {
    /// The size in bytes. A stream has to be read to its end for this.
    fn size(&self) -> Result<u64>;

    /// Fills `buffer` and returns its length, or less only where the disk ends. Bytes that the disk
    /// has but that cannot be had are an error, never zeros.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize>;

    /// The whole disk, where it can be borrowed.
    fn mapped(&self) -> Option<&[u8]> {
        None
    }

    /// Has the kernel copy up to `len` bytes to `out`, and returns how many it did: 0 for any
    /// obstacle.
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

    /// Where the stretch ends that is known to repeat one word from `offset` on.
    fn end_of_fill(&self, offset: u64) -> u64 {
        offset
    }

    /// False if reading here means unpacking much that comes before.
    fn is_near(&self, _offset: u64) -> bool {
        true
    }

    /// Says that the bytes at these offsets will be read soon, so that what they cost can be spent
    /// on several cores at once.
    fn expect(&self, _offsets: &[u64]) {}

    /// Checks what this layer alone can check. An `Err` is a failure of the host, not of the image.
    fn verify(&self, _effort: Effort) -> Result<Integrity> {
        Ok(Integrity::Sound)
    }

    /// True if `verify` with the whole effort has had every byte, so that no later read can fail.
    fn verifies_every_byte(&self) -> bool {
        false
    }

    /// The size of a sector, where the device or container states it.
    fn sector_size(&self) -> Option<u64> {
        None
    }

    /// When it was last written, if it is a file of the host.
    fn modified(&self) -> Option<SystemTime> {
        None
    }
}

/// A source that both the layer above it and the image hold.
pub type Shared = Arc<dyn Source>;

impl dyn Source {
    /// True if the size and the last bytes can be had without unpacking a stream to its end.
    pub fn is_end_near(&self) -> bool {
        self.is_near(u64::MAX)
    }

    /// Up to `len` bytes: fewer where the source ends.
    pub fn read_vec(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let mut bytes = zeroed(len)?;
        let got = self.read_at(offset, &mut bytes)?;
        bytes.truncate(got);
        Ok(bytes)
    }

    /// Fills `buffer` with bytes that a container's own tables promise. If they are not all there,
    /// the error says that the file of the kind `container` is cut short.
    pub fn read_exact(&self, offset: u64, buffer: &mut [u8], container: &str) -> Result<()> {
        let got = self.read_at(offset, buffer)?;
        let end = Offset(offset) + buffer.len() as u64;
        ensure!(
            got == buffer.len(),
            "the {container} file is cut short: it needs bytes up to {end} of itself"
        );
        Ok(())
    }

    /// Like `read_exact`, into a new buffer.
    pub fn read_exact_vec(&self, offset: u64, len: usize, container: &str) -> Result<Vec<u8>> {
        let mut bytes = zeroed(len)?;
        self.read_exact(offset, &mut bytes, container)?;
        Ok(bytes)
    }

    /// Like `read_exact`, for entry `index` of the table at `table`, whose entries are one number
    /// each. Every block that is read needs one, so this does not allocate.
    pub fn read_entry(
        &self,
        table: u64,
        index: u64,
        entry: Number,
        container: &str,
    ) -> Result<u64> {
        let mut room = [0; size_of::<u64>()];
        let bytes = &mut room[..entry.width()];
        let offset = table.saturating_add(index * bytes.len() as u64);
        self.read_exact(offset, bytes, container)?;
        Ok(entry.of(bytes))
    }
}
