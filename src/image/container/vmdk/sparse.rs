//! A sparse extent of a VMDK: a directory of tables, whose entries place the blocks. The format
//! calls those grains.

use anyhow::{Result, ensure};

use crate::base::units::{Extent, Offset, to_usize};
use crate::image::container::block_map::{
    Block, BlockMap, Content, MAX_PACKED_BLOCK, inflate_zlib,
};
use crate::image::container::blocks::Blocks;
use crate::image::format::VMDK_SPARSE_MAGIC;
use crate::image::header::{Number, le32};
use crate::image::source::Shared;

/// What messages call the container.
pub const NAME: &str = "VMDK";
pub const HEADER_SIZE: usize = 512;

/// `SparseExtentHeader`. Its sizes and places are in sectors.
mod header {
    use crate::image::header::{Number, le32, le64};

    pub const FLAGS: Number = le32(8);
    pub const CAPACITY: Number = le64(12);
    pub const GRAIN_SIZE: Number = le64(20);
    pub const DESCRIPTOR_OFFSET: Number = le64(28);
    pub const DESCRIPTOR_SIZE: Number = le64(36);
    pub const ENTRIES_PER_TABLE: Number = le32(44);
    pub const DIRECTORY_OFFSET: Number = le64(56);

    pub const FLAG_COMPRESSED: u64 = 1 << 16;
    /// In place of the directory's offset, in a file that was written as a stream. A second header,
    /// the footer, has the real one.
    pub const DIRECTORY_AT_END: u64 = u64::MAX;
}

/// What comes before the zlib stream of a compressed grain: its sector on the disk, and this.
const MARKER_PACKED_SIZE: Number = le32(8);
const MARKER_SIZE: usize = 12;

/// The unit of the header's numbers and of the tables' entries.
const SECTOR: u64 = 512;
/// One sector that marks the end of the stream follows the footer.
const FOOTER_FROM_END: u64 = 2 * SECTOR;

/// Of the directory and of a table: a sector of the file, or one of the two values below.
const ENTRY: Number = le32(0);
const UNALLOCATED: u64 = 0;
const ZERO_GRAIN: u64 = 1;

struct SparseExtent {
    file: Shared,
    directory: u64,
    grain_size: u64,
    per_table: u64,
    is_compressed: bool,
}

/// A field that counts sectors, in bytes.
fn in_bytes(field: Number, header: &[u8]) -> u64 {
    field.of(header).saturating_mul(SECTOR)
}

/// Where the extent with this header holds a descriptor. It is empty if there is none.
pub fn descriptor_place(header: &[u8]) -> Extent {
    let start = Offset(in_bytes(header::DESCRIPTOR_OFFSET, header));
    Extent::new(start, in_bytes(header::DESCRIPTOR_SIZE, header))
}

/// `parent` is what lies behind this extent, counted from the extent's start.
pub fn open(file: Shared, parent: Option<Shared>) -> Result<Shared> {
    let header = read_header_or_footer(&file)?;
    let grain_size = in_bytes(header::GRAIN_SIZE, &header);
    let per_table = header::ENTRIES_PER_TABLE.of(&header);
    ensure!(
        grain_size.is_power_of_two() && grain_size <= MAX_PACKED_BLOCK && per_table > 0,
        "the VMDK header is corrupt: its sizes are impossible"
    );

    let map = SparseExtent {
        file: file.clone(),
        directory: in_bytes(header::DIRECTORY_OFFSET, &header),
        grain_size,
        per_table,
        is_compressed: header::FLAGS.of(&header) & header::FLAG_COMPRESSED != 0,
    };
    Blocks::new(map, file, in_bytes(header::CAPACITY, &header))
        .with_backing(parent)
        .into_source()
}

/// Whichever of the two says where the directory is.
fn read_header_or_footer(file: &Shared) -> Result<Vec<u8>> {
    let has_directory =
        |header: &[u8]| header::DIRECTORY_OFFSET.of(header) != header::DIRECTORY_AT_END;

    let mut header = file.read_exact_vec(0, HEADER_SIZE, NAME)?;
    if !has_directory(&header) {
        let footer_at = file.size()?.saturating_sub(FOOTER_FROM_END);
        header = file.read_exact_vec(footer_at, HEADER_SIZE, NAME)?;
    }

    ensure!(
        header.starts_with(VMDK_SPARSE_MAGIC) && has_directory(&header),
        "the VMDK file is cut short or corrupt: its header or footer is missing"
    );
    Ok(header)
}

impl SparseExtent {
    fn entry(&self, table: u64, index: u64) -> Result<u64> {
        self.file.read_entry(table, index, ENTRY, NAME)
    }
}

impl BlockMap for SparseExtent {
    const NAME: &'static str = NAME;

    fn locate(&self, offset: u64) -> Result<Block> {
        let grain = offset / self.grain_size;
        let table_sector = self.entry(self.directory, grain / self.per_table)?;
        if table_sector == UNALLOCATED {
            let covered = self.grain_size * self.per_table;
            return Ok(Block::around(offset, covered, Content::Absent));
        }

        let sector = self.entry(table_sector * SECTOR, grain % self.per_table)?;
        let at = sector * SECTOR;
        let content = if sector == UNALLOCATED {
            Content::Absent
        } else if sector == ZERO_GRAIN {
            Content::Zero
        } else if self.is_compressed {
            Content::Packed { key: at }
        } else {
            Content::Stored { at }
        };
        Ok(Block::around(offset, self.grain_size, content))
    }

    /// The key is where the grain's marker is in the file.
    fn unpack(&self, marker_at: u64) -> Result<Vec<u8>> {
        let marker = self.file.read_exact_vec(marker_at, MARKER_SIZE, NAME)?;

        // Even bytes that do not compress grow by far less than this.
        let most = 2 * self.grain_size + SECTOR;
        let len = to_usize(MARKER_PACKED_SIZE.of(&marker).min(most));
        let start = marker_at + MARKER_SIZE as u64;
        let packed = self.file.read_exact_vec(start, len, NAME)?;

        inflate_zlib(&packed, self.grain_size)
    }
}
