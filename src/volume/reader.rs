//! The one reader of a file's bytes, whether its clusters come from the FAT or are inferred.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use super::{Content, Volume};
use crate::base::finding::Finding;
use crate::base::units::{Extent, to_usize};
use crate::image::BULK;

/// The most that the kernel is asked to copy in one call: small enough to keep a progress bar moving.
const SENT_AT_ONCE: u64 = 8 << 20;

/// Reads a [`Content`] as a file.
///
/// Damage is data here too: the file ends at the first byte that cannot be had, and `into_fault`
/// says why. A caller that needs all the bytes must ask it.
pub struct FileReader<'v> {
    volume: &'v Volume,
    content: Content,
    /// The bytes in `content.extents`. The unwritten zeros follow them.
    stored_len: u64,
    position: u64,
    /// An extent at or before the position, and where in the file it starts.
    cursor: Cursor,
    /// Why a read stopped short.
    obstacle: Option<Finding>,
    /// A long read has failed, so the rest goes sector by sector: those before the fault are sure.
    by_sector: bool,
    buffer: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    index: usize,
    starts_at: u64,
}

impl<'v> FileReader<'v> {
    pub fn new(volume: &'v Volume, content: Content) -> Self {
        Self {
            volume,
            stored_len: content.extents.iter().map(|extent| extent.len).sum(),
            content,
            position: 0,
            cursor: Cursor::default(),
            obstacle: None,
            by_sector: false,
            buffer: Vec::new(),
        }
    }

    /// The bytes that it has clusters for, which is fewer than the size if the chain is short.
    pub fn len(&self) -> u64 {
        self.stored_len.saturating_add(self.content.zeros)
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// True once all that is left was never written, and reads as zeros.
    pub fn is_past_stored_bytes(&self) -> bool {
        self.position >= self.stored_len
    }

    /// Why the bytes read so far, if read to their end, are not the whole file.
    pub fn into_fault(self) -> Option<Finding> {
        self.obstacle.or(self.content.fault)
    }

    /// The next bytes, without a copy into the caller's buffer. `None` at the end.
    pub fn next_piece(&mut self) -> Option<&[u8]> {
        let len = self.fill(BULK);
        (len > 0).then(|| &self.buffer[..len])
    }

    /// Has the kernel copy the next bytes to `out`, and returns how many.
    ///
    /// 0 means that it will copy no more, for whatever reason. Reading on meets any obstacle
    /// again, and names it.
    pub fn send_to(&mut self, out: &File) -> u64 {
        let Some(rest) = self.rest_of_extent() else {
            return 0;
        };
        let wanted = self.volume.reachable(rest.take(SENT_AT_ONCE));
        let sent = self.volume.image.send(wanted, out);
        self.position += sent;
        sent
    }

    /// The disk's bytes from the position to the end of its extent.
    fn rest_of_extent(&mut self) -> Option<Extent> {
        let extents = &self.content.extents;
        while self.position < self.cursor.starts_at {
            self.cursor.index -= 1;
            self.cursor.starts_at -= extents[self.cursor.index].len;
        }

        loop {
            let extent = extents.get(self.cursor.index)?;
            let within = self.position - self.cursor.starts_at;
            if within < extent.len {
                return Some(extent.skip(within));
            }
            self.cursor.index += 1;
            self.cursor.starts_at += extent.len;
        }
    }

    /// Puts up to `most` of the next bytes at the start of the buffer, and returns how many.
    fn fill(&mut self, most: u64) -> usize {
        let len = match self.rest_of_extent() {
            Some(rest) => self.fill_from_disk(rest.take(most)),
            None => {
                let zeros = to_usize(self.len().saturating_sub(self.position).min(most));
                self.buffer.clear();
                self.buffer.resize(zeros, 0);
                zeros
            }
        };
        self.position += len as u64;
        len
    }

    fn fill_from_disk(&mut self, wanted: Extent) -> usize {
        let volume = self.volume;
        let piece = if self.by_sector {
            wanted.take(volume.geometry.sector_size)
        } else {
            wanted
        };

        let obstacle = match volume.read_bulk(piece, &mut self.buffer).map(<[u8]>::len) {
            Ok(0) => volume.data_cut_at(wanted.start),
            Ok(len) => return len,
            Err(_) if !self.by_sector => {
                self.by_sector = true;
                return self.fill_from_disk(wanted);
            }
            Err(error) => volume.unreadable(wanted.start, &error),
        };
        self.obstacle.get_or_insert(obstacle);
        0
    }
}

impl Read for FileReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let len = self.fill(BULK.min(buffer.len() as u64));
        buffer[..len].copy_from_slice(&self.buffer[..len]);
        Ok(len)
    }
}

impl Seek for FileReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.len().checked_add_signed(distance),
        };
        self.position = target.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
