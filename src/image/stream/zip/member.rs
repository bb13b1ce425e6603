//! The files of a zip archive. The zip crate reads only the directory: its reader of a member
//! borrows the archive, and a spool has to own its decoder.

use std::io::{self, BufReader, ErrorKind, Read};

use anyhow::{Result, bail};
use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use zip::result::ZipResult;
use zip::{CompressionMethod, ZipArchive};

use crate::image::format::Compression;
use crate::image::source::Shared;
use crate::image::stream::cursor::Cursor;
use crate::image::stream::decoder::{self, Decoder};

/// Where macOS puts the resource forks of the other members, under their names.
const RESOURCE_FORKS: &str = "__MACOSX/";

/// How a member is packed.
#[derive(Clone, Copy)]
enum Method {
    Stored,
    Deflate,
    Stream(Compression),
    /// It is encrypted, or packed in some other way.
    Unreadable,
}

impl From<CompressionMethod> for Method {
    fn from(method: CompressionMethod) -> Self {
        match method {
            CompressionMethod::STORE => Self::Stored,
            CompressionMethod::DEFLATE => Self::Deflate,
            CompressionMethod::BZIP2 => Self::Stream(Compression::Bzip2),
            CompressionMethod::ZSTD => Self::Stream(Compression::Zstd),
            CompressionMethod::XZ => Self::Stream(Compression::Xz),
            _ => Self::Unreadable,
        }
    }
}

pub struct Member {
    pub name: String,
    /// In bytes, unpacked.
    pub size: u64,
    method: Method,
    /// Where its packed bytes are in the archive.
    start: u64,
    packed_size: u64,
    crc: u32,
}

/// The regular files of an archive, in the order of its directory.
pub fn list(archive: &Shared) -> ZipResult<Vec<Member>> {
    let reader = BufReader::new(Cursor::new(archive.clone(), 0));
    let mut directory = ZipArchive::new(reader)?;

    let mut members = Vec::new();
    for index in 0..directory.len() {
        let file = directory.by_index_raw(index)?;
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        if !file.is_file() || name.starts_with(RESOURCE_FORKS) {
            continue;
        }
        let Some(start) = file.data_start() else {
            continue;
        };

        let method = if file.encrypted() {
            Method::Unreadable
        } else {
            Method::from(file.compression())
        };
        members.push(Member {
            name,
            size: file.size(),
            method,
            start,
            packed_size: file.compressed_size(),
            crc: file.crc32(),
        });
    }
    Ok(members)
}

impl Member {
    /// Its unpacked bytes, checked against the directory's size and CRC.
    pub fn open(&self, archive: &Shared) -> Result<Decoder> {
        let packed = Cursor::new(archive.clone(), self.start).take(self.packed_size);
        let packed = decoder::buffered(packed);
        let unpacked: Decoder = match self.method {
            Method::Stored => Box::new(packed),
            Method::Deflate => Box::new(DeflateDecoder::new(packed)),
            Method::Stream(compression) => decoder::new(compression, packed)?,
            Method::Unreadable => bail!(
                "{} is encrypted, or packed by a method that is not supported",
                self.name
            ),
        };

        Ok(Box::new(Checked {
            unpacked: CrcReader::new(unpacked),
            left: self.size,
            crc: self.crc,
        }))
    }
}

/// Fails at the end of a member whose size or CRC is not the directory's.
struct Checked {
    unpacked: CrcReader<Decoder>,
    left: u64,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let got = self.unpacked.read(buffer)?;
        let Some(left) = self.left.checked_sub(got as u64) else {
            return Err(io::Error::other("it is longer than the archive says"));
        };
        self.left = left;

        let has_ended = got == 0 && !buffer.is_empty();
        if has_ended && left > 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        if has_ended && self.unpacked.crc().sum() != self.crc {
            return Err(io::Error::other("its CRC checksum is wrong"));
        }
        Ok(got)
    }
}
