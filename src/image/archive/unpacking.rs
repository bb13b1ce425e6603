//! What the members of zip and 7z archives share.
//!
//! The crates for the two formats read only the directory. Their readers of a member borrow the
//! archive, and a spool has to own its decoder.

use std::error::Error;
use std::io::{self, ErrorKind, Read};

use anyhow::{Result, ensure};
use flate2::CrcReader;

use crate::base::words::size;
use crate::image::format::{Archive, Format, HEAD_SIZE};
use crate::image::refusal::{Refusal, Retold};
use crate::image::stream::{Decoder, MAX_WINDOW};

/// What a member has to unpack to.
pub struct Promise {
    pub size: u64,
    /// The size may have lost its bits from the 33rd on.
    pub may_wrap: bool,
    pub crc: Option<u32>,
}

impl Promise {
    /// A decoder that fails at the end of `unpacked` unless the promise was kept.
    pub fn check(self, unpacked: Decoder) -> Decoder {
        Box::new(Checked {
            unpacked: CrcReader::new(unpacked),
            len: 0,
            promise: self,
        })
    }
}

struct Checked {
    unpacked: CrcReader<Decoder>,
    len: u64,
    promise: Promise,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let got = self.unpacked.read(buffer)?;
        self.len += got as u64;

        let Promise {
            size,
            may_wrap,
            crc,
        } = self.promise;
        let has_ended = got == 0 && !buffer.is_empty();
        let is_wrapped_size = may_wrap && (!has_ended || self.len & u64::from(u32::MAX) == size);

        if self.len > size && !is_wrapped_size {
            return Err(io::Error::other("it is longer than the archive says"));
        }
        if has_ended && self.len < size {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        if has_ended && crc.is_some_and(|crc| crc != self.unpacked.crc().sum()) {
            return Err(io::Error::other("its CRC checksum is wrong"));
        }
        Ok(got)
    }
}

pub fn head(unpacked: Decoder) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    unpacked.take(HEAD_SIZE as u64).read_to_end(&mut head)?;
    Ok(head)
}

/// The window for a header that asks for `stated` bytes, where `unpacked` bytes are to come.
pub fn window(stated: u64, unpacked: u64) -> Result<u32> {
    const SMALLEST: u64 = 4096;
    within_limit(stated.min(unpacked).max(SMALLEST))
}

/// `memory` is what a header asks a decoder to allocate.
pub fn within_limit(memory: u64) -> Result<u32> {
    let limit = u64::from(MAX_WINDOW);
    ensure!(
        memory <= limit,
        "unpacking it takes {} of memory, and the limit is {}",
        size(memory),
        size(limit)
    );
    Ok(u32::try_from(memory)?)
}

pub fn ppmd_failure(archive: Archive, error: ppmd_rust::Error) -> anyhow::Error {
    match error {
        ppmd_rust::Error::IoError(error) => failure(archive, &error),
        ppmd_rust::Error::MemoryAllocation => no_memory(archive),
        other => failure(archive, &other),
    }
}

/// The error for a directory or a header that could not be read. It blames the archive only if
/// neither the host nor a limit is the cause.
pub fn failure(archive: Archive, error: &(dyn Error + 'static)) -> anyhow::Error {
    if let Some(refusal) = Refusal::behind(error) {
        return refusal.clone().into();
    }
    if error.downcast_ref().map(io::Error::kind) == Some(ErrorKind::OutOfMemory) {
        return no_memory(archive);
    }
    let message = format!("the {archive} is cut short or corrupt: {error}");
    Retold::new(message, error).into()
}

fn no_memory(archive: Archive) -> anyhow::Error {
    let format = Format::Archive(archive).name();
    Refusal::NoMemory { format }.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_may_lack_its_high_bits_only_where_that_is_allowed() {
        let ends_well = |len, may_wrap| {
            let promise = Promise {
                size: 5,
                may_wrap,
                crc: None,
            };
            let mut checked = Checked {
                unpacked: CrcReader::new(Box::new(io::empty())),
                len,
                promise,
            };
            checked.read(&mut [0]).is_ok()
        };

        assert!(ends_well(5, false) && ends_well(5 + (1 << 32), true));
        assert!(!ends_well(4, true) && !ends_well(6, true) && !ends_well(5 + (1 << 32), false));
    }
}
