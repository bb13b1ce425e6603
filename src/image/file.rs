//! A file on the host.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};

use anyhow::{Context, Result};
use memmap2::Mmap;

use super::{Source, mapping};
use crate::base::units::{Offset, to_usize};

pub struct HostFile {
    file: File,
    size: u64,
    map: Option<Mmap>,
}

impl HostFile {
    pub fn new(mut file: File) -> Result<Self> {
        let size = file.seek(SeekFrom::End(0))?;
        let map = if file.metadata()?.is_file() { mapping::map(&file) } else { None };
        Ok(Self { size: map.as_ref().map_or(size, |map| map.len() as u64), file, map })
    }
}

impl Source for HostFile {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = buffer.len().min(to_usize(self.size.saturating_sub(offset)));
        read_exact_at(&self.file, offset, &mut buffer[..len])
            .with_context(|| format!("cannot read the image at byte {}", Offset(offset)))?;
        Ok(len)
    }

    fn mapped(&self) -> Option<&[u8]> {
        self.map.as_deref()
    }

    #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
    fn next_data(&self, offset: u64) -> u64 {
        match rustix::fs::seek(&self.file, rustix::fs::SeekFrom::Data(offset)) {
            Ok(data) => data,
            Err(rustix::io::Errno::NXIO) => self.size,
            Err(_) => offset,
        }
    }
}

#[cfg(unix)]
pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let mut done = 0;
    while done < buffer.len() {
        match std::os::windows::fs::FileExt::seek_read(file, &mut buffer[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            got => done += got,
        }
    }
    Ok(())
}
