//! A file or block device on the host: the bottom layer of an image.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::time::SystemTime;

use anyhow::{Result, anyhow, ensure};
use memmap2::Mmap;

use super::integrity::{Effort, Integrity};
use super::mapping;
use super::pages::Pages;
use super::source::Source;
use crate::base::units::{Lba, Offset, to_usize};

pub const CUT_MEANWHILE: &str = "the image was cut short while it was being read";

/// The sector in which a read error is placed, where the device states no size of its own.
const USUAL_SECTOR_SIZE: u64 = 512;

/// Tells a file from all others on the host, under whatever name, without holding it open.
#[cfg(unix)]
#[derive(Clone, PartialEq, Eq)]
pub struct Identity {
    device: u64,
    inode: u64,
    /// The number of the device that it stands for, if it is a device.
    stands_for: Option<u64>,
}

/// Tells a file from all others on the host. Windows vouches for that only while it is open, and
/// allows millions of open files.
#[cfg(not(unix))]
#[derive(Clone, PartialEq, Eq)]
pub struct Identity(std::sync::Arc<same_file::Handle>);

impl Identity {
    #[cfg(unix)]
    pub fn of(file: &File) -> io::Result<Self> {
        use std::os::unix::fs::MetadataExt;

        let metadata = file.metadata()?;
        Ok(Self {
            device: metadata.dev(),
            inode: metadata.ino(),
            stands_for: (!metadata.is_file()).then(|| metadata.rdev()),
        })
    }

    #[cfg(unix)]
    pub fn is_device(&self, number: u64) -> bool {
        self.stands_for == Some(number)
    }

    #[cfg(not(unix))]
    pub fn of(file: &File) -> io::Result<Self> {
        let handle = same_file::Handle::from_file(file.try_clone()?)?;
        Ok(Self(handle.into()))
    }
}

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
    pub fn new(mut file: File) -> Result<Self> {
        // The metadata of a block device gives no size.
        let size = file.seek(SeekFrom::End(0))?;

        if file.metadata()?.is_file()
            && let Some(map) = mapping::map(&file, size)
        {
            return Ok(Self {
                file,
                size: map.len() as u64,
                map: Some(map),
                sector_size: None,
                pages: None,
            });
        }

        Ok(Self {
            sector_size: device_sector_size(&file),
            pages: (!file.metadata()?.is_file()).then(|| Pages::of_device(size)),
            file,
            size,
            map: None,
        })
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
            read_exact_at(&self.file, probe, &mut [0]).is_err()
        };
        let sector = (first.0..end).map(Lba).find(fails).unwrap_or(first);

        let start = sector.offset(sector_size);
        anyhow!("cannot read sector {sector:#}, at byte {start}: {error}")
    }

    fn has_shrunk(&self) -> io::Result<bool> {
        let metadata = self.file.metadata()?;
        Ok(metadata.is_file() && metadata.len() < self.size)
    }
}

impl Source for HostFile {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = self.available(offset, buffer.len());
        let read = |start, room: &mut [u8]| read_exact_at(&self.file, start, room).is_ok();
        if let Some(pages) = &self.pages
            && pages.serve(offset, &mut buffer[..len], read)
        {
            return Ok(len);
        }

        match read_exact_at(&self.file, offset, &mut buffer[..len]) {
            Ok(()) => Ok(len),
            Err(error) => Err(self.read_error(offset, len, &error)),
        }
    }

    fn mapped(&self) -> Option<&[u8]> {
        self.map.as_deref()
    }

    #[cfg(target_os = "linux")]
    fn send(&self, mut offset: u64, len: usize, out: &File) -> usize {
        let len = self.available(offset, len);
        rustix::fs::sendfile(out, &self.file, Some(&mut offset), len).unwrap_or(0)
    }

    #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
    fn next_data(&self, offset: u64) -> u64 {
        match rustix::fs::seek(&self.file, rustix::fs::SeekFrom::Data(offset)) {
            Ok(data) => data,
            // No data follows. What a file has lost by shrinking must not pass for a hole.
            Err(rustix::io::Errno::NXIO) if matches!(self.has_shrunk(), Ok(false)) => self.size,
            Err(_) => offset,
        }
    }

    /// Fails if the file has shrunk. Reads that met the new end were reported as damage, but the
    /// fault is not the disk's.
    fn verify(&self, _effort: Effort) -> Result<Integrity> {
        // Windows has no metadata for a device.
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

#[cfg(target_os = "linux")]
fn device_sector_size(file: &File) -> Option<u64> {
    rustix::fs::ioctl_blksszget(file).ok().map(Into::into)
}

#[cfg(not(target_os = "linux"))]
fn device_sector_size(_: &File) -> Option<u64> {
    None
}

/// Fills `buffer` from `offset` on, wherever the file's cursor is, so that threads can share it.
#[cfg(unix)]
pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

/// Fills `buffer` from `offset` on, wherever the file's cursor is, so that threads can share it.
#[cfg(windows)]
pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    use std::os::windows::fs::FileExt;

    let mut done = 0;
    while done < buffer.len() {
        let got = file.seek_read(&mut buffer[done..], offset + done as u64)?;
        if got == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        done += got;
    }
    Ok(())
}
