//! The packed bytes of a stream, buffered, with the position that a decoder has reached in them.

use std::io::{self, BufRead, Read};

use crate::base::units::to_usize;
use crate::image::refusal::Retold;
use crate::image::source::Shared;

/// How much packed data is read at once.
const BUFFER: usize = 64 << 10;

pub struct Input {
    source: Shared,
    /// Where the next byte lies in `source`.
    position: u64,
    /// Nothing from here on is given.
    end: u64,
    buffer: Vec<u8>,
    consumed: usize,
}

impl Input {
    /// Up to `len` bytes of `source`, from `start` on.
    pub fn new(source: Shared, start: u64, len: u64) -> Self {
        Self {
            source,
            position: start,
            end: start.saturating_add(len),
            buffer: Vec::new(),
            consumed: 0,
        }
    }

    /// Up to `len` bytes from `distance` further on, with `magic` in place of the first of them.
    pub fn mended(&self, distance: u64, len: u64, magic: &[u8]) -> Self {
        let len = len.min(self.left().saturating_sub(distance));
        Self {
            buffer: magic.to_vec(),
            ..Self::new(self.source.clone(), self.position + distance, len)
        }
    }

    /// The next `len` bytes, or as many as there are, without consuming them.
    pub fn peek(&self, len: usize) -> io::Result<Vec<u8>> {
        if let Some(buffered) = self.buffer[self.consumed..].get(..len) {
            return Ok(buffered.to_vec());
        }
        let len = len.min(to_usize(self.left()));
        self.source.read_vec(self.position, len).map_err(to_io)
    }

    pub fn read_array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn left(&self) -> u64 {
        self.end.saturating_sub(self.position)
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.buffer.len() {
            // It stays empty if the read fails.
            self.consumed = 0;
            let mut buffer = std::mem::take(&mut self.buffer);
            buffer.resize(BUFFER.min(to_usize(self.left())), 0);

            let got = self.source.read_at(self.position, &mut buffer);
            buffer.truncate(got.map_err(to_io)?);
            self.buffer = buffer;
        }
        Ok(&self.buffer[self.consumed..])
    }

    fn consume(&mut self, len: usize) {
        self.consumed += len;
        self.position += len as u64;
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let got = self.fill_buf()?.read(buffer)?;
        self.consume(got);
        Ok(got)
    }
}

/// Passes over exactly `len` bytes of `reader`.
pub fn skip(reader: impl Read, len: u64) -> io::Result<()> {
    if io::copy(&mut reader.take(len), &mut io::sink())? < len {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(())
}

/// A failure of the layer below, in a form that survives the way through a decoder.
pub fn to_io(error: anyhow::Error) -> io::Error {
    io::Error::other(Retold::from(error))
}

/// True if a decoder failed only because its packed bytes could not be had.
pub fn is_from_below(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<Retold>())
}
