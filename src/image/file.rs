//! A file on the host.

use super::{Effort, Integrity};
use std::fs::File;
use std::io::{self, Seek, SeekFrom};

use anyhow::{Result, bail, ensure};
use memmap2::Mmap;

use super::{Source, mapping};
use crate::base::units::{Lba, to_usize};

const CUT_MEANWHILE: &str = "the image was cut short while it was being read";

pub struct HostFile {
    file: File,
    size: u64,
    map: Option<Mmap>,
    /// Of a block device.
    sector_size: Option<u64>,
}

impl HostFile {
    pub fn new(mut file: File) -> Result<Self> {
        let size = file.seek(SeekFrom::End(0))?;
        let map = if file.metadata()?.is_file() {
            mapping::map(&file)
        } else {
            None
        };
        Ok(Self {
            sector_size: map.is_none().then(|| device_sector_size(&file)).flatten(),
            size: map.as_ref().map_or(size, |map| map.len() as u64),
            file,
            map,
        })
    }
}

impl Source for HostFile {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = buffer.len().min(to_usize(self.size.saturating_sub(offset)));
        let Err(error) = read_exact_at(&self.file, offset, &mut buffer[..len]) else {
            return Ok(len);
        };
        ensure!(error.kind() != io::ErrorKind::UnexpectedEof, CUT_MEANWHILE);
        let size = self.sector_size.unwrap_or(512);
        let mut sectors = offset / size..(offset + len as u64).div_ceil(size);
        let failing = sectors
            .find(|sector| read_exact_at(&self.file, offset.max(sector * size), &mut [0]).is_err());
        let sector = Lba(failing.unwrap_or(offset / size));
        bail!(
            "cannot read sector {sector:#}, at byte {}: {error}",
            sector.offset(size)
        )
    }

    #[cfg(target_os = "linux")]
    fn send(&self, mut offset: u64, len: usize, out: &File) -> usize {
        let len = len.min(to_usize(self.size.saturating_sub(offset)));
        rustix::fs::sendfile(out, &self.file, Some(&mut offset), len).unwrap_or(0)
    }

    /// Reads that met the new end were reported as damage, but the fault is not the disk's.
    fn verify(&self, _effort: Effort) -> Result<Integrity> {
        ensure!(
            self.map.is_none() || self.file.metadata()?.len() >= self.size,
            CUT_MEANWHILE
        );
        Ok(Integrity::Sound)
    }

    fn sector_size(&self) -> Option<u64> {
        self.sector_size
    }

    fn mapped(&self) -> Option<&[u8]> {
        self.map.as_deref()
    }

    #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
    fn next_data(&self, offset: u64) -> u64 {
        match rustix::fs::seek(&self.file, rustix::fs::SeekFrom::Data(offset)) {
            Ok(data) => data,
            Err(rustix::io::Errno::NXIO)
                if self.file.metadata().is_ok_and(|now| now.len() >= self.size) =>
            {
                self.size
            }
            Err(_) => offset,
        }
    }
}

#[cfg(target_os = "linux")]
fn device_sector_size(file: &File) -> Option<u64> {
    rustix::fs::ioctl_blksszget(file).ok().map(Into::into)
}

#[cfg(not(target_os = "linux"))]
fn device_sector_size(_: &File) -> Option<u64> {
    None
}

#[cfg(unix)]
pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let mut done = 0;
    while done < buffer.len() {
        match std::os::windows::fs::FileExt::seek_read(
            file,
            &mut buffer[done..],
            offset + done as u64,
        )? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            got => done += got,
        }
    }
    Ok(())
}
