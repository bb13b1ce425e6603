//! The header and the image file directories (TIFF 6.0, section 2, and BigTIFF).

pub mod tag {
    pub const MAKE: u64 = 0x010F;
    pub const STRIP_OFFSETS: u64 = 0x0111;
    pub const STRIP_LENGTHS: u64 = 0x0117;
    /// In a Panasonic raw. Elsewhere it is the least sample value.
    pub const RAW_OFFSET: u64 = 0x0118;
    pub const FREE_OFFSETS: u64 = 0x0120;
    pub const FREE_LENGTHS: u64 = 0x0121;
    pub const TILE_OFFSETS: u64 = 0x0144;
    pub const TILE_LENGTHS: u64 = 0x0145;
    pub const SUB_DIRECTORIES: u64 = 0x014A;
    pub const JPEG_OFFSET: u64 = 0x0201;
    pub const JPEG_LENGTH: u64 = 0x0202;
    pub const PHOTOMETRIC: u64 = 0x0106;
    pub const EXIF: u64 = 0x8769;
    pub const GPS: u64 = 0x8825;
    pub const INTEROPERABILITY: u64 = 0xA005;
    pub const DNG_VERSION: u64 = 0xC612;
}

pub const HEADER_LEN: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Classic,
    Big,
    Canon,
    Olympus,
    Panasonic,
}

#[derive(Clone, Copy)]
pub struct Header {
    is_big_endian: bool,
    pub dialect: Dialect,
    pub first_directory: u64,
}

/// A directory's entry. Its values lie in the file at `start`, be that within the entry or not.
#[derive(Clone, Copy)]
pub struct Entry {
    pub tag: u64,
    pub start: u64,
    pub len: u64,
    pub width: usize,
}

impl Entry {
    pub fn end(&self) -> u64 {
        self.start.saturating_add(self.len)
    }
}

impl Header {
    pub fn parse(head: &[u8]) -> Option<Header> {
        let head = head.get(..HEADER_LEN)?;
        let dialect = match head {
            [b'I', b'I', 42, 0, _, _, _, _, b'C', b'R', 2, ..] => Dialect::Canon,
            [b'I', b'I', 42, 0, ..] | [b'M', b'M', 0, 42, ..] => Dialect::Classic,
            [b'I', b'I', 43, 0, 8, 0, 0, 0, ..] | [b'M', b'M', 0, 43, 0, 8, 0, 0, ..] => {
                Dialect::Big
            }
            [b'I', b'I', b'R', b'O' | b'S', ..] | [b'M', b'M', b'O', b'R', ..] => Dialect::Olympus,
            [b'I', b'I', b'U', 0, ..] => Dialect::Panasonic,
            _ => return None,
        };

        let mut header = Header {
            is_big_endian: head[0] == b'M',
            dialect,
            first_directory: 0,
        };
        let width = header.offset_width();
        header.first_directory = header.number(&head[width..2 * width]);
        // Four bytes of signature are too few to keep noise out. Cameras put the directory first.
        let furthest = match dialect {
            Dialect::Big => 1 << 40,
            Dialect::Classic => 3 << 29,
            _ => 1 << 16,
        };
        (8..furthest)
            .contains(&header.first_directory)
            .then_some(header)
    }

    pub fn number(&self, bytes: &[u8]) -> u64 {
        let append = |high: u64, &low: &u8| high << 8 | u64::from(low);
        if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        }
    }

    pub fn offset_width(&self) -> usize {
        if self.dialect == Dialect::Big { 8 } else { 4 }
    }

    /// The width of the number of entries that a directory begins with.
    pub fn count_width(&self) -> u64 {
        if self.dialect == Dialect::Big { 8 } else { 2 }
    }

    pub fn entry_len(&self) -> usize {
        4 + 2 * self.offset_width()
    }

    /// The entry in `bytes`, which lie at `start`. `None` if its type is unknown.
    pub fn entry(&self, bytes: &[u8], start: u64) -> Option<Entry> {
        let width = match self.number(&bytes[2..4]) {
            1 | 2 | 6 | 7 => 1,
            3 | 8 => 2,
            4 | 9 | 11 | 13 => 4,
            5 | 10 | 12 | 16..=18 => 8,
            _ => return None,
        };
        let (count, value) = bytes[4..].split_at(self.offset_width());
        let len = self.number(count).checked_mul(width as u64)?;
        let is_inline = len <= value.len() as u64;
        let start = if is_inline {
            start + 4 + count.len() as u64
        } else {
            self.number(value)
        };
        Some(Entry {
            tag: self.number(&bytes[..2]),
            start,
            len,
            width,
        })
    }
}
