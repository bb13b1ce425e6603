//! A member of an archive: its header, its data, and the descriptor that may follow them.

use crc32fast::Hasher;

use super::inflate::Flow;
use super::stepper::{Halt, Step, at_most, little, need, require, up_to};
use super::unpack::Unpacker;

const LOCAL_HEADER: usize = 30;
const CENTRAL_HEADER: usize = 46;
const DESCRIPTOR_MARK: &[u8] = b"PK\x07\x08";
/// The longest descriptor, and the first two bytes of whatever record is next.
const DESCRIPTOR_WINDOW: usize = 26;
/// Stands for a number that is in the zip64 field.
const ELSEWHERE: u64 = 0xFFFF_FFFF;
const ZIP64_FIELD: u64 = 1;

const IS_ENCRYPTED: u64 = 0x01;
const HAS_DESCRIPTOR: u64 = 0x08;
const STORED: u64 = 0;
const DEFLATED: u64 = 8;

/// What a local header and the central directory both say of a member.
#[derive(Clone, Copy, Default)]
pub struct Facts {
    pub offset: u64,
    pub checksum: u64,
    pub packed: u64,
    size: u64,
}

impl Facts {
    /// Sums of these are equal if two lists hold the same members, in whatever order.
    pub fn fingerprint(self) -> u64 {
        let mix = |hash: u64, number: u64| {
            (hash.rotate_left(23) ^ number).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        [self.offset, self.checksum, self.packed]
            .into_iter()
            .fold(1, mix)
    }

    /// From the checksum and the two sizes in `fields`, and from the extra fields.
    fn read(fields: &[u8], offset: u64, extra: &[u8]) -> Self {
        let mut wide = zip64_field(extra).unwrap_or_default().chunks_exact(8);
        let mut widen = |number| match number {
            ELSEWHERE => wide.next().map_or(number, little),
            _ => number,
        };
        Self {
            checksum: little(&fields[..4]),
            size: widen(little(&fields[8..12])),
            packed: widen(little(&fields[4..8])),
            offset: widen(offset),
        }
    }
}

fn zip64_field(mut extra: &[u8]) -> Option<&[u8]> {
    loop {
        let head = extra.split_off(..4)?;
        let body = extra.split_off(..short(&head[2..]))?;
        if little(&head[..2]) == ZIP64_FIELD {
            return Some(body);
        }
    }
}

/// The length in the first two bytes.
pub fn short(bytes: &[u8]) -> usize {
    u16::from_le_bytes([bytes[0], bytes[1]]).into()
}

/// A local or a central header.
pub struct Header<'a> {
    pub len: usize,
    pub name: &'a [u8],
    pub facts: Facts,
    flags: u64,
    method: u64,
}

impl<'a> Header<'a> {
    pub fn local(at: u64, bytes: &'a [u8]) -> Result<Self, Halt> {
        let fixed = need(bytes, LOCAL_HEADER)?;
        let name_end = LOCAL_HEADER + short(&fixed[26..]);
        let whole = need(bytes, name_end + short(&fixed[28..]))?;
        let facts = Facts::read(&fixed[14..], 0, &whole[name_end..]);
        Ok(Self {
            len: whole.len(),
            name: &whole[LOCAL_HEADER..name_end],
            facts: Facts {
                offset: at,
                ..facts
            },
            flags: little(&fixed[6..8]),
            method: little(&fixed[8..10]),
        })
    }

    pub fn central(bytes: &'a [u8]) -> Result<Self, Halt> {
        let fixed = need(bytes, CENTRAL_HEADER)?;
        let name_end = CENTRAL_HEADER + short(&fixed[28..]);
        let extra_end = name_end + short(&fixed[30..]);
        let whole = need(bytes, extra_end + short(&fixed[32..]))?;
        Ok(Self {
            len: whole.len(),
            name: &whole[CENTRAL_HEADER..name_end],
            facts: Facts::read(
                &fixed[16..],
                little(&fixed[42..]),
                &whole[name_end..extra_end],
            ),
            flags: little(&fixed[8..10]),
            method: little(&fixed[10..12]),
        })
    }
}

#[derive(Clone)]
enum Data {
    Stored(Hasher),
    Deflated(Unpacker),
    /// Encrypted, or packed by another method.
    Unreadable,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Data,
    Descriptor,
    Done,
}

#[derive(Clone)]
pub struct Member {
    pub facts: Facts,
    pub stage: Stage,
    data: Data,
    has_descriptor: bool,
    /// How many bytes of data have passed.
    taken: u64,
}

impl Member {
    pub fn new(header: &Header) -> Self {
        let has_descriptor = header.flags & HAS_DESCRIPTOR != 0;
        let is_empty = !has_descriptor && header.facts.packed == 0;
        let data = match header.method {
            _ if is_empty => Data::Stored(Hasher::new()),
            _ if header.flags & IS_ENCRYPTED != 0 => Data::Unreadable,
            STORED => Data::Stored(Hasher::new()),
            DEFLATED if has_descriptor => Data::Deflated(Unpacker::new(u64::MAX)),
            DEFLATED => Data::Deflated(Unpacker::new(header.facts.size)),
            _ => Data::Unreadable,
        };
        Self {
            facts: header.facts,
            stage: Stage::Data,
            data,
            has_descriptor,
            taken: 0,
        }
    }

    /// The CRC-32 of the data so far, if they can be read.
    pub fn checksum(&self) -> Option<u64> {
        match &self.data {
            Data::Stored(hasher) => Some(hasher.clone().finalize().into()),
            Data::Deflated(unpacker) => Some(unpacker.checksum()),
            Data::Unreadable => None,
        }
    }

    pub fn step(&mut self, bytes: &[u8], support: &mut f64) -> Step {
        if self.stage == Stage::Descriptor {
            let window = need(bytes, DESCRIPTOR_WINDOW)?;
            return self.descriptor(window).ok_or(Halt::Broken);
        }

        let left = if self.has_descriptor {
            u64::MAX
        } else {
            self.facts.packed - self.taken
        };
        if left == 0 {
            require(self.checksum().is_none_or(|sum| sum == self.facts.checksum))?;
            self.stage = Stage::Done;
            return Ok(0);
        }

        let bytes = up_to(bytes, left)?;
        let Data::Deflated(unpacker) = &mut self.data else {
            if self.has_descriptor {
                return self.seek_descriptor(bytes);
            }
            return Ok(self.pass(bytes));
        };
        let used = match unpacker.feed(bytes, support) {
            Flow::Broken => return Err(Halt::Broken),
            Flow::Open => bytes.len(),
            Flow::Ended { used } if self.has_descriptor => {
                self.stage = Stage::Descriptor;
                used
            }
            Flow::Ended { used } => {
                require(used as u64 == left)?;
                used
            }
        };
        self.taken += used as u64;
        Ok(used)
    }

    fn pass(&mut self, bytes: &[u8]) -> usize {
        if let Data::Stored(hasher) = &mut self.data {
            hasher.update(bytes);
        }
        self.taken += bytes.len() as u64;
        bytes.len()
    }

    /// Data that have no end of their own end at a descriptor which states their length.
    fn seek_descriptor(&mut self, bytes: &[u8]) -> Step {
        let window = need(bytes, DESCRIPTOR_WINDOW)?;
        let is_marked = window.starts_with(DESCRIPTOR_MARK);
        let is_stated_end = self.facts.packed == self.taken && self.taken > 0;
        if (is_marked || is_stated_end)
            && let Some(len) = self.descriptor(window)
        {
            return Ok(len);
        }

        let mut count = bytes.len() + 1 - DESCRIPTOR_WINDOW;
        if self.facts.packed > self.taken {
            count = at_most(self.facts.packed - self.taken, count);
        }
        let next_mark = memchr::memchr(DESCRIPTOR_MARK[0], &bytes[1..count]);
        Ok(self.pass(&bytes[..next_mark.map_or(count, |found| found + 1)]))
    }

    /// Takes the descriptor in `window` if it is this member's. It may lack its mark, and have
    /// narrow or wide sizes.
    fn descriptor(&mut self, window: &[u8]) -> Option<usize> {
        let mark = if window.starts_with(DESCRIPTOR_MARK) {
            4
        } else {
            0
        };
        let checksum = little(&window[mark..mark + 4]);
        let sizes = &window[mark + 4..];
        let width = [4, 8].into_iter().find(|&width| {
            little(&sizes[..width]) == self.taken && sizes[2 * width..].starts_with(b"PK")
        });
        // Android's signature may follow, which has no mark.
        let width = width.or((little(&sizes[..4]) == self.taken && self.taken > 0).then_some(4))?;
        if self.checksum().is_some_and(|sum| sum != checksum) {
            return None;
        }

        self.facts.checksum = checksum;
        self.facts.packed = self.taken;
        self.stage = Stage::Done;
        Some(mark + 4 + 2 * width)
    }
}
