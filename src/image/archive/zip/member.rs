//! One file of a zip archive, and the methods that it can be packed by.

use std::io::{self, Read};

use anyhow::Result;
use deflate64::Deflate64Decoder;
use flate2::bufread::DeflateDecoder;
use lzma_rust2::LzmaReader;
use ppmd_rust::{Ppmd8Decoder, RestoreMethod};
use zip::CompressionMethod;
use zip::read::ZipFile;

use crate::base::codepage::CodePage;
use crate::image::archive::choice::Member;
use crate::image::archive::unpacking::{self, Promise};
use crate::image::format::{Archive, Compression};
use crate::image::header::{Number, le32};
use crate::image::refusal::Refusal;
use crate::image::source::Shared;
use crate::image::stream::{self, Decoder, Input};

/// Before LZMA data: a version, the size of the properties, and those (APPNOTE 5.8.8).
const LZMA_HEADER_SIZE: usize = 9;
const LZMA_PROPERTIES: usize = 4;
const LZMA_DICTIONARY: Number = le32(5);

pub struct ZipMember {
    archive: Shared,
    name: String,
    size: u64,
    method: CompressionMethod,
    is_encrypted: bool,
    /// Where its packed bytes are in the archive.
    start: u64,
    packed_size: u64,
    crc: u32,
}

impl ZipMember {
    /// `None` for a folder or a link.
    pub fn of(entry: &ZipFile<impl Read>, archive: &Shared) -> Option<Self> {
        // Info-ZIP and the Finder write UTF-8 without setting the flag that says so.
        let name = match str::from_utf8(entry.name_raw()) {
            Ok(name) => name.to_owned(),
            Err(_) => CodePage::default().decode(entry.name_raw()),
        };

        entry.is_file().then_some(Self {
            archive: archive.clone(),
            // Some programs for Windows keep its separator.
            name: name.replace('\\', "/"),
            size: entry.size(),
            method: entry.compression(),
            is_encrypted: entry.encrypted(),
            start: entry.data_start()?,
            packed_size: entry.compressed_size(),
            crc: entry.crc32(),
        })
    }

    /// Its unpacked bytes, checked against the directory's size and CRC.
    pub fn unpack(&self) -> Result<Decoder> {
        let archive = Archive::Zip;
        if self.is_encrypted {
            return Err(Refusal::Encrypted { archive }.into());
        }

        let packed = Input::new(self.archive.clone(), self.start, self.packed_size);
        let unpacked: Decoder = match self.method {
            CompressionMethod::STORE => Box::new(packed),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(packed)),
            CompressionMethod::DEFLATE64 => Box::new(Deflate64Decoder::with_buffer(packed)),
            CompressionMethod::BZIP2 => stream::unpack(Compression::Bzip2, packed)?,
            CompressionMethod::XZ => stream::unpack(Compression::Xz, packed)?,
            CompressionMethod::ZSTD | CompressionMethod::ZSTD_DEPRECATED => {
                stream::unpack(Compression::Zstd, packed)?
            }
            CompressionMethod::LZMA => self.lzma(packed)?,
            CompressionMethod::PPMD => self.ppmd(packed)?,
            other => {
                let method = other.to_string();
                return Err(Refusal::UnknownMethod { archive, method }.into());
            }
        };

        let promise = Promise {
            size: self.size,
            // The Finder has written files of over 4 GiB without zip64.
            may_wrap: self.method == CompressionMethod::DEFLATE,
            crc: Some(self.crc),
        };
        Ok(promise.check(unpacked))
    }

    fn lzma(&self, mut packed: Input) -> Result<Decoder> {
        let header: [u8; LZMA_HEADER_SIZE] = packed.read_array().map_err(failure)?;
        let properties = header[LZMA_PROPERTIES];
        let window = unpacking::window(LZMA_DICTIONARY.of(&header), self.size)?;

        let decoder = LzmaReader::new_with_props(packed, self.size, properties, window, None);
        Ok(Box::new(decoder.map_err(failure)?))
    }

    /// The data starts with a word of three fields (APPNOTE 5.10.4).
    fn ppmd(&self, mut packed: Input) -> Result<Decoder> {
        let word = u16::from_le_bytes(packed.read_array().map_err(failure)?);
        let order = u32::from(word & 0xF) + 1;
        let mebibytes = u32::from(word >> 4 & 0xFF) + 1;
        let restore = RestoreMethod::from(word >> 12);
        if restore == RestoreMethod::Unsupported {
            let archive = Archive::Zip;
            let method = "a variant of PPMd".to_owned();
            return Err(Refusal::UnknownMethod { archive, method }.into());
        }

        let decoder = Ppmd8Decoder::new(packed, order, mebibytes << 20, restore)
            .map_err(|error| unpacking::ppmd_failure(Archive::Zip, error))?;
        Ok(Box::new(decoder.take(self.size)))
    }
}

fn failure(error: io::Error) -> anyhow::Error {
    unpacking::failure(Archive::Zip, &error)
}

impl Member for ZipMember {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn head(&self) -> Result<Vec<u8>> {
        unpacking::head(self.unpack()?)
    }
}
