//! A source as `Read` and `Seek`, which is what the readers of an archive's directory take.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use crate::image::source::Shared;
use crate::image::stream::to_io;

pub struct Cursor {
    source: Shared,
    position: u64,
}

impl Cursor {
    pub fn new(source: Shared, position: u64) -> Self {
        Self { source, position }
    }
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let got = self.source.read_at(self.position, buffer).map_err(to_io)?;
        self.position += got as u64;
        Ok(got)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
            SeekFrom::End(by) => self.source.size().map_err(to_io)?.checked_add_signed(by),
        };
        self.position = target.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
