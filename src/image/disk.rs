//! The disk that is left when all wrappings are off: what the rest of the program reads.

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;

use super::buffer::Buffer;
use super::integrity::{Effort, Integrity};
use super::remarks::Remarks;
use super::source::Shared;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, to_usize};
use crate::host::{self, Identity};

/// A disk, opened for reading only. Clones share their files and caches.
#[derive(Clone)]
pub struct Image {
    pub(super) source: Shared,
    /// The names of the formats that wrap the disk, outermost first.
    pub(super) layers: Vec<&'static str>,
    /// Wear levelling has been undone in at least one partition.
    pub(super) is_levelled: bool,
    /// Every source that `source` reads through, in the order opened.
    pub(super) below: Vec<Shared>,
    /// Every host file that it is read from.
    pub(super) files: Arc<Vec<Identity>>,
    pub(super) remarks: Remarks,
}

impl Image {
    /// The names of the formats that wrap the disk, outermost first. Empty for a raw image.
    pub fn layers(&self) -> &[&'static str] {
        &self.layers
    }

    /// True if writing to `file` would change the image.
    pub fn is_stored_in(&self, file: &File) -> bool {
        // A file that cannot be told from the image's is not to be written.
        Identity::of(file).map_or(true, |identity| self.files.contains(&identity))
    }

    /// True if writing into `folder` would change the image: because its file system lies on the
    /// device that is being read, or on a loop device over the image's file. It need not exist yet.
    pub fn lies_under(&self, folder: &Path) -> bool {
        let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.to_owned());
        let nearest = folder.ancestors().find(|path| path.exists());
        nearest.is_some_and(|nearest| host::lies_on(nearest, &self.files))
    }

    /// What its containers have read around so far.
    pub fn findings(&self) -> Vec<Finding> {
        self.remarks.findings()
    }

    /// The size in bytes. A stream has to be unpacked to its end for this.
    pub fn size(&self) -> Result<u64> {
        self.source.size()
    }

    /// The size of a sector, where the device or container states it.
    pub fn sector_size(&self) -> Option<u64> {
        self.source.sector_size()
    }

    /// False if reading here means unpacking much that comes before.
    pub fn is_near(&self, offset: Offset) -> bool {
        self.source.is_near(offset.0)
    }

    /// Says that these bytes will be read soon. A stream may then unpack their parts side by side.
    pub fn expect(&self, offsets: impl Iterator<Item = Offset>) {
        let offsets: Vec<_> = offsets.map(|offset| offset.0).collect();
        self.source.expect(&offsets);
    }

    /// Writes the start of `extent` to `out` without reading it in, and returns how many bytes that
    /// was. The caller reads and writes the rest, which may be all of it.
    pub fn send(&self, extent: Extent, out: &File) -> u64 {
        self.source.send(extent.start.0, to_usize(extent.len), out) as u64
    }

    /// The worst that the checksums of any wrapping say.
    pub fn verify(&self, effort: Effort) -> Result<Integrity> {
        // Inner layers go first, since checking them reads more of the outer ones.
        let mut worst = self.remarks.integrity();
        for source in self.below.iter().rev() {
            worst = worst.max(source.verify(effort)?);
        }
        Ok(worst)
    }

    /// True if a whole `verify` leaves no byte of the disk untried.
    pub fn verifies_every_byte(&self) -> bool {
        self.source.verifies_every_byte()
    }

    /// The bytes of `extent`, or those of them that lie before the end of the disk.
    ///
    /// Inlined, because on a mapped file this is only a slice, and it is called for each FAT entry
    /// of a chain.
    #[inline]
    pub fn read(&self, extent: Extent) -> Result<Cow<'_, [u8]>> {
        let len = to_usize(extent.len);
        let Some(disk) = self.source.mapped() else {
            return self.source.read_vec(extent.start.0, len).map(Cow::Owned);
        };

        let rest = disk.get(to_usize(extent.start.0)..).unwrap_or_default();
        Ok(Cow::Borrowed(&rest[..rest.len().min(len)]))
    }

    /// Like `read`, for `len` bytes from `start`.
    pub fn bytes(&self, start: Offset, len: u64) -> Result<Cow<'_, [u8]>> {
        self.read(Extent::new(start, len))
    }

    /// Like `read`, for one pass over much data: a copy into a buffer that stays in the cache costs
    /// less than faulting each page of the map in, and does not grow the resident set.
    pub fn read_bulk<'b>(&self, extent: Extent, buffer: &'b mut Buffer) -> Result<&'b [u8]> {
        let read = |room: &mut [u8]| self.source.read_at(extent.start.0, room);
        buffer.fill(extent.start.0, to_usize(extent.len), read)
    }

    /// Like `read`, for a look at one of many places that lie far apart. Each fault of the map
    /// would bring in up to 2 MiB around it, and keep that resident.
    pub fn peek(&self, extent: Extent) -> Result<Vec<u8>> {
        let mut bytes = vec![0; to_usize(extent.len)];
        let len = self.source.read_at(extent.start.0, &mut bytes)?;
        bytes.truncate(len);
        Ok(bytes)
    }

    /// An offset from `offset` on, before which no structure can start and no read can fail.
    pub fn next_varied(&self, offset: Offset) -> Offset {
        Offset(self.source.next_varied(offset.0)).max(offset)
    }

    /// Where the stretch ends that is known to repeat one word from `offset` on.
    pub fn end_of_fill(&self, offset: Offset) -> Offset {
        Offset(self.source.end_of_fill(offset.0)).max(offset)
    }

    /// An offset from `offset` on, up to which the disk is a hole.
    pub fn next_data(&self, offset: Offset) -> Offset {
        Offset(self.source.next_data(offset.0)).max(offset)
    }
}
