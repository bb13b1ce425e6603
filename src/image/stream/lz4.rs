//! One frame of lz4, after the "LZ4 Frame Format Description", or one of its legacy frames.
//!
//! lz4_flex unpacks the blocks. Its reader of frames is not used, since it takes both a cut between
//! blocks and an empty block for the end.

use std::hash::Hasher;
use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use lz4_flex::block::decompress_into_with_dict;
use twox_hash::XxHash32;

use super::decoder::Member;
use super::input::Input;
use crate::base::units::{is_zero, to_usize};
use crate::image::format::{LZ4_LEGACY_MAGIC, LZ4_MAGIC};
use crate::image::header::le32;

/// The bits of the descriptor's first byte.
mod flag {
    /// The version, and a reserved bit.
    pub const FIXED_BITS: u8 = 0xC2;
    pub const VERSION_1: u8 = 0x40;
    pub const INDEPENDENT_BLOCKS: u8 = 0x20;
    pub const BLOCK_CHECKSUMS: u8 = 0x10;
    pub const CONTENT_SIZE: u8 = 0x08;
    pub const CONTENT_CHECKSUM: u8 = 0x04;
    pub const DICTIONARY: u8 = 0x01;
}

/// In a block's size: its bytes are stored as they are.
const STORED: u32 = 1 << 31;
/// How far back a match can reach.
const WINDOW: usize = 64 << 10;
/// What each block of a legacy frame but the last unpacks to.
const LEGACY_BLOCK: usize = 8 << 20;
/// The most that such a block can pack to (`LZ4_COMPRESSBOUND`).
const MAX_PACKED_LEGACY_BLOCK: usize = LEGACY_BLOCK + LEGACY_BLOCK / 255 + 16;
const SIZE_FIELD: usize = size_of::<u32>();

/// The frame of either kind that `packed` starts with.
pub fn frame(mut packed: Input) -> io::Result<Box<dyn Member>> {
    let magic: [u8; LZ4_MAGIC.len()] = packed.read_array()?;
    let descriptor = match &magic[..] {
        LZ4_MAGIC => Some(Descriptor::read(&mut packed)?),
        LZ4_LEGACY_MAGIC => None,
        _ => return Err(io::Error::other("a frame lacks its magic number")),
    };

    let mut block = Vec::new();
    let max_block = descriptor.map_or(LEGACY_BLOCK, |descriptor| descriptor.max_block);
    resize(&mut block, max_block)?;

    Ok(Box::new(Frame {
        packed,
        descriptor,
        packed_block: Vec::new(),
        block,
        unread: 0..0,
        history: Vec::new(),
        unpacked: 0,
        checksum: XxHash32::default(),
        has_ended: false,
    }))
}

#[derive(Clone, Copy)]
struct Descriptor {
    flags: u8,
    max_block: usize,
    content_size: Option<u64>,
}

impl Descriptor {
    fn read(packed: &mut Input) -> io::Result<Self> {
        let [flags, block_code] = packed.read_array()?;
        let mut checksum = XxHash32::default();
        checksum.write(&[flags, block_code]);

        let mut content_size = None;
        if flags & flag::CONTENT_SIZE != 0 {
            let bytes = packed.read_array()?;
            checksum.write(&bytes);
            content_size = Some(u64::from_le_bytes(bytes));
        }
        // This only names a dictionary. A block that does reach into one fails by itself.
        if flags & flag::DICTIONARY != 0 {
            checksum.write(&packed.read_array::<SIZE_FIELD>()?);
        }

        let [stated] = packed.read_array()?;
        let [_, second_byte, ..] = checksum.finish_32().to_le_bytes();
        if stated != second_byte || flags & flag::FIXED_BITS != flag::VERSION_1 {
            return Err(io::Error::other("a frame's header is wrong"));
        }

        let max_block = match block_code {
            0x40 => 64 << 10,
            0x50 => 256 << 10,
            0x60 => 1 << 20,
            0x70 => 4 << 20,
            _ => return Err(io::Error::other("a frame's block size is unknown")),
        };
        Ok(Self {
            flags,
            max_block,
            content_size,
        })
    }

    fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

struct Frame {
    packed: Input,
    /// A legacy frame has none.
    descriptor: Option<Descriptor>,
    packed_block: Vec<u8>,
    /// As long as the largest block.
    block: Vec<u8>,
    unread: Range<usize>,
    /// The last `WINDOW` bytes, where blocks depend on those before them.
    history: Vec<u8>,
    unpacked: u64,
    checksum: XxHash32,
    has_ended: bool,
}

impl Frame {
    /// Fills `block` and returns with how many bytes. `None` at the end of the frame.
    fn next_block(&mut self, descriptor: Descriptor) -> io::Result<Option<usize>> {
        let size = u32::from_le_bytes(self.packed.read_array()?);
        if size == 0 {
            self.check_content(descriptor)?;
            return Ok(None);
        }

        let packed_len = to_usize(size & !STORED);
        if packed_len > descriptor.max_block {
            return Err(io::Error::other("a block is too large"));
        }
        self.read_packed_block(packed_len)?;
        if descriptor.has(flag::BLOCK_CHECKSUMS) {
            self.expect_checksum(XxHash32::oneshot(0, &self.packed_block))?;
        }

        let len = if size & STORED == 0 {
            self.unpack_block()?
        } else {
            self.block[..packed_len].copy_from_slice(&self.packed_block);
            packed_len
        };

        let bytes = &self.block[..len];
        self.checksum.write(bytes);
        if !descriptor.has(flag::INDEPENDENT_BLOCKS) {
            self.history.extend(&bytes[len.saturating_sub(WINDOW)..]);
            let too_old = self.history.len().saturating_sub(WINDOW);
            self.history.drain(..too_old);
        }
        Ok(Some(len))
    }

    fn check_content(&mut self, descriptor: Descriptor) -> io::Result<()> {
        if descriptor.content_size.unwrap_or(self.unpacked) != self.unpacked {
            return Err(io::Error::other("a frame is not as long as it says"));
        }
        if descriptor.has(flag::CONTENT_CHECKSUM) {
            self.expect_checksum(self.checksum.finish_32())?;
        }
        Ok(())
    }

    fn expect_checksum(&mut self, actual: u32) -> io::Result<()> {
        if u32::from_le_bytes(self.packed.read_array()?) != actual {
            return Err(io::Error::other("its checksum is wrong"));
        }
        Ok(())
    }

    /// Like `next_block`. A legacy frame has no end mark: it ends with a block that is not full, or
    /// where no block's size follows.
    fn next_legacy_block(&mut self) -> io::Result<Option<usize>> {
        if !self.unpacked.is_multiple_of(LEGACY_BLOCK as u64) {
            return Ok(None);
        }

        let ahead = self.packed.peek(SIZE_FIELD + 1)?;
        if ahead.len() < SIZE_FIELD && !is_zero(&ahead) {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let size = le32(0).of(&ahead);
        // Linux's build appends the unpacked size.
        let is_total = ahead.len() == SIZE_FIELD && size == self.unpacked;
        if size == 0 || to_usize(size) > MAX_PACKED_LEGACY_BLOCK || is_total {
            return Ok(None);
        }

        self.packed.read_array::<SIZE_FIELD>()?;
        self.read_packed_block(to_usize(size))?;
        self.unpack_block().map(Some)
    }

    fn read_packed_block(&mut self, len: usize) -> io::Result<()> {
        resize(&mut self.packed_block, len)?;
        self.packed.read_exact(&mut self.packed_block)
    }

    fn unpack_block(&mut self) -> io::Result<usize> {
        decompress_into_with_dict(&self.packed_block, &mut self.block, &self.history)
            .map_err(io::Error::other)
    }
}

fn resize(buffer: &mut Vec<u8>, len: usize) -> io::Result<()> {
    buffer.try_reserve_exact(len.saturating_sub(buffer.len()))?;
    buffer.resize(len, 0);
    Ok(())
}

impl Read for Frame {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() && !self.has_ended {
            let len = match self.descriptor {
                Some(descriptor) => self.next_block(descriptor)?,
                None => self.next_legacy_block()?,
            };
            self.has_ended = len.is_none();
            self.unread = 0..len.unwrap_or(0);
            self.unpacked += self.unread.end as u64;
        }

        let got = (&self.block[self.unread.clone()]).read(buffer)?;
        self.unread.start += got;
        Ok(got)
    }
}

impl Member for Frame {
    fn into_rest(self: Box<Self>) -> Input {
        self.packed
    }
}
