//! A file or block device on the host: the bottom layer of an image.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::time::SystemTime;

use anyhow::{Result, anyhow, ensure};
use memmap2::Mmap;

use super::integrity::{Effort, Integrity};
use super::mapping;
use super::pages::Pages;
use super::source::Source;
use crate::base::units::{Lba, Offset, to_usize};
use crate::host::{self, Ahead, aligned};

pub const CUT_MEANWHILE: &str = "the image was cut short while it was being read";

/// The sector in which a read error is placed, where the device states no size of its own.
const USUAL_SECTOR_SIZE: u64 = 512;

pub struct HostFile {
    file: File,
    /// As it was on opening.
    size: u64,
    /// Only of a regular file: on a device, a bad sector has to be an error and not a signal.
    map: Option<Mmap>,
    /// Of a block device.
    sector_size: Option<u64>,
    pages: Option<Pages>,
}

impl HostFile {
    /// A regular file of `size` bytes, mapped if it can be.
    pub fn regular(file: File, size: u64) -> Self {
        let map = mapping::map(&file, size);
        let size = map.as_ref().map_or(size, |map| map.len() as u64);
        Self {
            map,
            ..Self::unmapped(file, size)
        }
    }

    pub fn device(file: File, size: u64, sector_size: Option<u64>) -> Self {
        Self {
            sector_size: sector_size.filter(|size| size.is_power_of_two()),
            pages: Some(Pages::of_device(size)),
            ..Self::unmapped(file, size)
        }
    }

    /// A regular file of `size` bytes that lies below a wrapping, where a map would be of no use.
    pub fn unmapped(file: File, size: u64) -> Self {
        Self {
            file,
            size,
            map: None,
            sector_size: None,
            pages: None,
        }
    }

    /// How many of `len` bytes from `offset` on lie within the file.
    fn available(&self, offset: u64, len: usize) -> usize {
        len.min(to_usize(self.size.saturating_sub(offset)))
    }

    fn read_exact_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let read = |offset, buffer: &mut [u8]| host::read_exact_at(&self.file, offset, buffer);
        match self.sector_size {
            Some(sector_size) => aligned::read(sector_size, offset, buffer, read),
            None => read(offset, buffer),
        }
    }

    /// The error for a failed read of `len` bytes, naming the first sector that fails on its own.
    fn read_error(&self, offset: u64, len: usize, error: &io::Error) -> anyhow::Error {
        if error.kind() == ErrorKind::UnexpectedEof {
            return anyhow!(CUT_MEANWHILE);
        }

        let sector_size = self.sector_size.unwrap_or(USUAL_SECTOR_SIZE);
        let first = Offset(offset).lba(sector_size);
        let end = (offset + len as u64).div_ceil(sector_size);
        let fails = |sector: &Lba| {
            let probe = sector.offset(sector_size).0.max(offset);
            self.read_exact_at(probe, &mut [0]).is_err()
        };
        let sector = (first.0..end).map(Lba).find(fails).unwrap_or(first);

        let start = sector.offset(sector_size);
        anyhow!("cannot read sector {sector:#}, at byte {start}: {error}")
    }

    fn is_device(&self) -> bool {
        self.pages.is_some()
    }

    fn has_shrunk(&self) -> io::Result<bool> {
        Ok(!self.is_device() && self.file.metadata()?.len() < self.size)
    }
}

impl Source for HostFile {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = self.available(offset, buffer.len());
        let read = |start, room: &mut [u8]| self.read_exact_at(start, room).is_ok();
        if let Some(pages) = &self.pages
            && pages.serve(offset, &mut buffer[..len], read)
        {
            return Ok(len);
        }

        match self.read_exact_at(offset, &mut buffer[..len]) {
            Ok(()) => Ok(len),
            Err(error) => Err(self.read_error(offset, len, &error)),
        }
    }

    fn mapped(&self) -> Option<&[u8]> {
        self.map.as_deref()
    }

    fn send(&self, offset: u64, len: usize, out: &File) -> usize {
        host::send(&self.file, offset, self.available(offset, len), out)
    }

    fn next_data(&self, offset: u64) -> u64 {
        // A device has no holes, and what it answers when asked for them is not defined.
        if self.is_device() {
            return offset;
        }
        match host::ahead_of(&self.file, offset) {
            Ahead::Data(data) => data,
            // What a file has lost by shrinking must not pass for a hole.
            Ahead::OnlyHoles if matches!(self.has_shrunk(), Ok(false)) => self.size,
            Ahead::OnlyHoles => offset,
        }
    }

    /// Fails if the file has shrunk. Reads that met the new end were reported as damage, but the
    /// fault is not the disk's.
    fn verify(&self, _effort: Effort) -> Result<Integrity> {
        ensure!(!matches!(self.has_shrunk(), Ok(true)), CUT_MEANWHILE);
        Ok(Integrity::Sound)
    }

    fn sector_size(&self) -> Option<u64> {
        self.sector_size
    }

    fn modified(&self) -> Option<SystemTime> {
        self.file.metadata().ok()?.modified().ok()
    }
}
