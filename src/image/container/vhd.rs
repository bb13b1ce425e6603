//! Microsoft's VHD, after its "Virtual Hard Disk Image Format Specification".
//!
//! A fixed VHD is a raw disk with a footer. A dynamic one starts with a copy of that footer, which
//! leads to a header and on to a table of blocks.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use crate::base::units::to_usize;
use crate::image::format::VHD_COOKIE;
use crate::image::header::{Number, be32};
use crate::image::source::{Shared, Source};

mod footer {
    use crate::image::header::{Number, be32, be64};

    pub const SIZE: usize = 512;
    /// Where the dynamic header is.
    pub const DATA_OFFSET: Number = be64(16);
    pub const CURRENT_SIZE: Number = be64(48);
    pub const DISK_TYPE: Number = be32(60);
    pub const CHECKSUM: Number = be32(64);
}

mod dynamic_header {
    use crate::image::header::{Number, be32, be64};

    pub const SIZE: usize = 1024;
    pub const COOKIE: &[u8] = b"cxsparse";
    pub const TABLE_OFFSET: Number = be64(16);
    pub const MAX_TABLE_ENTRIES: Number = be32(28);
    pub const BLOCK_SIZE: Number = be32(32);
    pub const CHECKSUM: Number = be32(36);
}

const TYPE_FIXED: u64 = 2;
const TYPE_DYNAMIC: u64 = 3;
const TYPE_DIFFERENCING: u64 = 4;

/// The only sector size that the format has.
const SECTOR: u64 = 512;
/// The sector of the file at which a block starts.
const TABLE_ENTRY: Number = be32(0);
const UNALLOCATED: u64 = 0xFFFF_FFFF;

/// True if `checksum` is the complement of the sum of all other bytes.
fn sum_holds(structure: &[u8], checksum: Number) -> bool {
    let sum = |bytes: &[u8]| bytes.iter().copied().map(u32::from).sum::<u32>();
    let own_bytes = structure.get(checksum.range()).unwrap_or_default();
    let others = sum(structure) - sum(own_bytes);
    checksum.of(structure) == u64::from(!others)
}

struct Dynamic {
    file: Shared,
    table: u64,
    entries: u64,
    block_size: u64,
}

/// Opens a file that starts with a footer.
pub fn open(file: Shared) -> Result<Shared> {
    let footer = file.read_exact_vec(0, footer::SIZE, Dynamic::NAME)?;
    ensure!(
        sum_holds(&footer, footer::CHECKSUM),
        "the VHD footer fails its checksum"
    );
    match footer::DISK_TYPE.of(&footer) {
        TYPE_DYNAMIC => {}
        TYPE_DIFFERENCING => bail!(
            "it is a differencing VHD, which needs its parent and is not supported; merge it first"
        ),
        other => bail!("VHD type {other} is not supported"),
    }

    let header_start = footer::DATA_OFFSET.of(&footer);
    let header = file.read_exact_vec(header_start, dynamic_header::SIZE, Dynamic::NAME)?;
    let block_size = dynamic_header::BLOCK_SIZE.of(&header);
    ensure!(
        header.starts_with(dynamic_header::COOKIE)
            && sum_holds(&header, dynamic_header::CHECKSUM)
            && block_size >= SECTOR
            && block_size.is_power_of_two(),
        "the VHD header is corrupt"
    );

    let map = Dynamic {
        file: file.clone(),
        table: dynamic_header::TABLE_OFFSET.of(&header),
        entries: dynamic_header::MAX_TABLE_ENTRIES.of(&header),
        block_size,
    };
    Blocks::new(map, file, footer::CURRENT_SIZE.of(&footer)).into_source()
}

/// The size of the bitmap of its sectors that comes before each block. It need not be read: without
/// a parent, the sectors that it does not mark hold zeros.
fn bitmap_size(block_size: u64) -> u64 {
    let bits = block_size / SECTOR;
    bits.div_ceil(u8::BITS.into()).next_multiple_of(SECTOR)
}

impl BlockMap for Dynamic {
    const NAME: &'static str = "VHD";

    fn locate(&self, offset: u64) -> Result<Block> {
        let index = offset / self.block_size;
        ensure!(
            index < self.entries,
            "the VHD file is corrupt: its table is too short for its size"
        );

        let entry = self
            .file
            .read_entry(self.table, index, TABLE_ENTRY, Self::NAME)?;
        let content = match entry {
            UNALLOCATED => Content::Zero,
            sector => Content::Stored {
                at: sector * SECTOR + bitmap_size(self.block_size),
            },
        };
        Ok(Block::around(offset, self.block_size, content))
    }
}

/// What its end says about a file whose start is that of no wrapping.
pub enum Ending {
    /// The disk, without the footer.
    FixedVhd(Shared),
    /// No footer was seen. If a stream turns out to end in one, its size will leave that out.
    Raw(Shared),
}

/// Looks for the footer of a fixed VHD, unless that means unpacking a whole stream.
pub fn by_ending(file: Shared) -> Result<Ending> {
    if !file.is_end_near() {
        return Ok(Ending::Raw(Arc::new(Fixed { file, size: None })));
    }

    let size = size_before_footer(&file)?;
    if size.is_some() {
        Ok(Ending::FixedVhd(Arc::new(Fixed { file, size })))
    } else {
        Ok(Ending::Raw(file))
    }
}

/// The size of the disk, if the file ends in the footer of a fixed VHD.
fn size_before_footer(file: &Shared) -> Result<Option<u64>> {
    let Some(start) = file.size()?.checked_sub(footer::SIZE as u64) else {
        return Ok(None);
    };

    // A last sector that cannot be read is no reason to refuse a raw disk.
    let footer = file.read_vec(start, footer::SIZE).unwrap_or_default();
    let is_fixed = footer.starts_with(VHD_COOKIE)
        && footer::DISK_TYPE.of(&footer) == TYPE_FIXED
        && sum_holds(&footer, footer::CHECKSUM);
    if !is_fixed {
        return Ok(None);
    }

    Ok(Some(footer::CURRENT_SIZE.of(&footer).min(start)))
}

/// A disk without its footer.
struct Fixed {
    file: Shared,
    /// `None` for a stream whose end had not been seen on opening, and which may have no footer.
    size: Option<u64>,
}

impl Fixed {
    fn known_end(&self) -> u64 {
        self.size.unwrap_or(u64::MAX)
    }
}

impl Source for Fixed {
    fn size(&self) -> Result<u64> {
        if let Some(size) = self.size {
            return Ok(size);
        }
        match size_before_footer(&self.file)? {
            Some(size) => Ok(size),
            None => self.file.size(),
        }
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = to_usize(self.known_end().saturating_sub(offset)).min(buffer.len());
        self.file.read_at(offset, &mut buffer[..len])
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.file.next_data(offset).min(self.known_end())
    }

    fn is_near(&self, offset: u64) -> bool {
        self.file.is_near(offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_leaves_itself_out() {
        assert!(sum_holds(&[1, 0xFF, 0xFF, 0xFF, 0xFC, 2], be32(1)));
        assert!(!sum_holds(&[1, 0xFF, 0xFF, 0xFF, 0xFC, 3], be32(1)));
    }

    #[test]
    fn a_bitmap_fills_whole_sectors() {
        assert_eq!(bitmap_size(512), 512);
        assert_eq!(bitmap_size(2 << 20), 512);
        assert_eq!(bitmap_size(4 << 20), 1024);
    }
}
