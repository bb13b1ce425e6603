//! 7z archives. Their files are packed in blocks, and in a solid archive many share one.

mod coder;

use std::io::{self, BufReader, Read};

use anyhow::{Context, Result, anyhow};
use sevenz_rust2::{Archive as Directory, ArchiveEntry, EncoderMethod, Error, Password};

use super::choice::{Chooser, Member};
use super::cursor::Cursor;
use super::unpacking::{self, Promise};
use crate::base::words::size;
use crate::image::format::{Archive, Format};
use crate::image::opening::Opening;
use crate::image::refusal::Refusal;
use crate::image::source::Shared;
use crate::image::stream::{self, Decoder, Input};

const ARCHIVE: Archive = Archive::SevenZip;
/// The most memory that the directory, or the window that unpacks it, may take.
const MAX_DIRECTORY: usize = 256 << 20;

pub fn open(file: &Shared, chooser: &mut Chooser, opening: &Opening) -> Result<Shared> {
    let mut reader = BufReader::new(Cursor::new(file.clone(), 0));
    let directory =
        Directory::read_with_memory_limit(&mut reader, &Password::empty(), MAX_DIRECTORY >> 10)
            .map_err(failure)?;

    let members = list(file, &directory);
    let chosen = chooser.choose(ARCHIVE, &members)?;

    // What is passed over never reaches the spool, which counts the rest.
    let limit = opening.unpack_limit;
    if chosen.depth > limit {
        return Err(Refusal::OverLimit { limit }.into());
    }
    stream::open_member(Format::Archive(ARCHIVE), chosen.unpack()?, opening)
}

fn failure(error: Error) -> anyhow::Error {
    let archive = ARCHIVE;
    match error {
        Error::UnsupportedCompressionMethod(method) => {
            if method == EncoderMethod::AES256_SHA256.name() {
                Refusal::Encrypted { archive }.into()
            } else {
                Refusal::UnknownMethod { archive, method }.into()
            }
        }
        Error::MaxMemLimited { .. } => anyhow!(
            "the {archive}'s directory takes more than the limit of {}",
            size(MAX_DIRECTORY as u64)
        ),
        Error::Io(error, _) => unpacking::failure(archive, &error),
        Error::Other(why) => unpacking::failure(archive, &io::Error::other(why)),
        Error::ChecksumVerificationFailed | Error::NextHeaderCrcMismatch => {
            unpacking::failure(archive, &io::Error::other("its directory fails its CRC"))
        }
        other => unpacking::failure(archive, &other),
    }
}

/// The files that have any bytes, in order.
fn list<'d>(file: &'d Shared, directory: &'d Directory) -> Vec<SevenZipMember<'d>> {
    let blocks = &directory.stream_map.file_block_index;
    let mut members = Vec::<SevenZipMember>::new();

    for (entry, &block) in directory.files.iter().zip(blocks) {
        let Some(block) = block.filter(|_| entry.has_stream) else {
            continue;
        };
        let depth = match members.last() {
            Some(last) if last.block == block => last.depth.saturating_add(last.entry.size),
            _ => 0,
        };
        members.push(SevenZipMember {
            file,
            directory,
            entry,
            block,
            depth,
        });
    }
    members
}

struct SevenZipMember<'d> {
    file: &'d Shared,
    directory: &'d Directory,
    entry: &'d ArchiveEntry,
    block: usize,
    /// Where it starts in what its block unpacks to.
    depth: u64,
}

impl SevenZipMember<'_> {
    /// Its unpacked bytes, checked against the directory's size and CRC.
    fn unpack(&self) -> Result<Decoder> {
        let block = self.directory.blocks.get(self.block);
        let (block, packed) = block
            .zip(self.packed_block())
            .context("the 7z archive is corrupt: a file's block is missing")?;

        let unpacked = Within {
            block: coder::unpack(block, packed)?,
            to_pass: self.depth,
        };
        let promise = Promise {
            size: self.entry.size,
            may_wrap: false,
            crc: u32::try_from(self.entry.crc)
                .ok()
                .filter(|_| self.entry.has_crc),
        };
        Ok(promise.check(Box::new(unpacked.take(self.entry.size))))
    }

    fn packed_block(&self) -> Option<Input> {
        let map = &self.directory.stream_map;
        let stream = *map.block_first_pack_stream_index().get(self.block)?;
        let start = sevenz_rust2::SIGNATURE_HEADER_SIZE
            .checked_add(self.directory.pack_pos())?
            .checked_add(*map.pack_stream_offsets().get(stream)?)?;
        let len = *self.directory.pack_sizes().get(stream)?;
        Some(Input::new(self.file.clone(), start, len))
    }
}

impl Member for SevenZipMember<'_> {
    fn name(&self) -> &str {
        &self.entry.name
    }

    fn size(&self) -> u64 {
        self.entry.size
    }

    fn head(&self) -> Result<Vec<u8>> {
        unpacking::head(self.unpack()?)
    }

    fn depth(&self) -> u64 {
        self.depth
    }
}

/// A block from one of its files on. Those before it are unpacked by the first read.
struct Within {
    block: Decoder,
    to_pass: u64,
}

impl Read for Within {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.to_pass > 0 {
            stream::skip(&mut self.block, std::mem::take(&mut self.to_pass))?;
        }
        self.block.read(buffer)
    }
}
