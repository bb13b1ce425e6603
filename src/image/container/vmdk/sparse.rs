//! A sparse extent of a VMDK: a directory of tables, whose entries place the blocks. The format
//! calls those grains.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

use crate::base::units::{Extent, Offset, to_usize};
use crate::image::container::block_map::{
    Block, BlockMap, Content, ensure_unpackable, inflate_zlib,
};
use crate::image::container::blocks::Blocks;
use crate::image::format::VMDK_SPARSE_MAGIC;
use crate::image::header::{Number, le32};
use crate::image::remarks::Remarks;
use crate::image::source::Shared;

/// What messages call the container.
pub const NAME: &str = "VMDK";
pub const HEADER_SIZE: usize = 512;

/// `SparseExtentHeader`. Its sizes and places are in sectors.
mod header {
    use crate::image::header::{Number, le16, le32, le64};

    pub const FLAGS: Number = le32(8);
    pub const CAPACITY: Number = le64(12);
    pub const GRAIN_SIZE: Number = le64(20);
    pub const DESCRIPTOR_OFFSET: Number = le64(28);
    pub const DESCRIPTOR_SIZE: Number = le64(36);
    pub const ENTRIES_PER_TABLE: Number = le32(44);
    pub const REDUNDANT_DIRECTORY_OFFSET: Number = le64(48);
    pub const DIRECTORY_OFFSET: Number = le64(56);
    pub const COMPRESS_ALGORITHM: Number = le16(77);

    pub const DEFLATE: u64 = 1;
    pub const FLAG_REDUNDANT_DIRECTORY: u64 = 1 << 1;
    pub const FLAG_COMPRESSED: u64 = 1 << 16;
    pub const FLAG_MARKERS: u64 = 1 << 17;
    /// In place of the directory's offset, in a file that was written as a stream. A second header,
    /// the footer, has the real one.
    pub const DIRECTORY_AT_END: u64 = u64::MAX;
}

/// `COWDisk_Header`, of the sparse extents of ESXi. Its sizes and places are in sectors.
mod cowd {
    use crate::image::header::{Number, le32};

    pub const MAGIC: &[u8] = b"COWD";
    pub const CAPACITY: Number = le32(12);
    pub const GRAIN_SIZE: Number = le32(16);
    pub const DIRECTORY_OFFSET: Number = le32(20);
    pub const ENTRIES_PER_TABLE: u64 = 4096;
}

/// QEMU takes no larger grain.
const MAX_GRAIN_SIZE: u64 = 1 << 30;

/// What comes before the zlib stream of a compressed grain: its sector on the disk, and this.
const MARKER_PACKED_SIZE: Number = le32(8);
const MARKER_SIZE: usize = 12;

/// The unit of the header's numbers and of the tables' entries.
pub const SECTOR: u64 = 512;
/// One sector that marks the end of the stream follows the footer.
const FOOTER_FROM_END: u64 = 2 * SECTOR;

/// Of the directory and of a table: a sector of the file, or one of the two values below.
const ENTRY: Number = le32(0);
const UNALLOCATED: u64 = 0;
const ZERO_GRAIN: u64 = 1;

struct SparseExtent {
    file: Shared,
    layout: Layout,
    /// Where in the file a table or a grain can start.
    body: Range<u64>,
    remarks: Remarks,
}

/// What a header says, in bytes.
struct Layout {
    capacity: u64,
    grain_size: u64,
    per_table: u64,
    directory: u64,
    /// A second directory, with tables of its own.
    redundant: Option<u64>,
    packing: Packing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Packing {
    None,
    Zlib,
    ZlibAfterMarker,
}

/// What one directory and its tables say about a grain.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Listing {
    NoTable,
    Unallocated,
    Zero,
    At(u64),
    /// An entry cannot be read, or points outside the file.
    Impossible,
}

/// A field that counts sectors, in bytes.
pub fn in_bytes(field: Number, header: &[u8]) -> u64 {
    field.of(header).saturating_mul(SECTOR)
}

/// Where the extent with this header holds a descriptor. It is empty if there is none.
pub fn descriptor_place(header: &[u8]) -> Extent {
    let start = Offset(in_bytes(header::DESCRIPTOR_OFFSET, header));
    Extent::new(start, in_bytes(header::DESCRIPTOR_SIZE, header))
}

/// True for a file that only holds a descriptor, whose extents are other files.
pub fn holds_no_grains(header: &[u8]) -> bool {
    header::CAPACITY.of(header) == 0
}

/// `parent` is what lies behind this extent, counted from the extent's start.
pub fn open(file: Shared, parent: Option<Shared>, remarks: &Remarks) -> Result<Shared> {
    let start = file.read_exact_vec(0, HEADER_SIZE, NAME)?;
    let layout = if start.starts_with(cowd::MAGIC) {
        Layout::of_cowd(&start)
    } else {
        Layout::of(&read_header_or_footer(&file)?)
    };

    if layout.packing != Packing::None {
        ensure_unpackable(layout.grain_size, NAME)?;
    }
    ensure!(
        layout.grain_size.is_power_of_two()
            && layout.grain_size <= MAX_GRAIN_SIZE
            && layout.per_table > 0,
        "the VMDK header is corrupt: its sizes are impossible"
    );

    // Asking a stream for its size would unpack all of it.
    let end = if file.is_end_near() {
        file.size()?
    } else {
        u64::MAX
    };
    let capacity = layout.capacity;
    let map = SparseExtent {
        file: file.clone(),
        layout,
        body: HEADER_SIZE as u64..end,
        remarks: remarks.clone(),
    };
    Blocks::new(map, file, capacity)
        .with_backing(parent)
        .into_source()
}

impl Layout {
    fn of(header: &[u8]) -> Self {
        let has = |flag: u64| header::FLAGS.of(header) & flag != 0;
        let is_deflated = header::COMPRESS_ALGORITHM.of(header) == header::DEFLATE;
        let packing = if !is_deflated && !has(header::FLAG_COMPRESSED) {
            Packing::None
        } else if has(header::FLAG_MARKERS) {
            Packing::ZlibAfterMarker
        } else {
            Packing::Zlib
        };

        let redundant = in_bytes(header::REDUNDANT_DIRECTORY_OFFSET, header);
        Self {
            capacity: in_bytes(header::CAPACITY, header),
            grain_size: in_bytes(header::GRAIN_SIZE, header),
            per_table: header::ENTRIES_PER_TABLE.of(header),
            directory: in_bytes(header::DIRECTORY_OFFSET, header),
            redundant: has(header::FLAG_REDUNDANT_DIRECTORY).then_some(redundant),
            packing,
        }
    }

    fn of_cowd(header: &[u8]) -> Self {
        Self {
            capacity: in_bytes(cowd::CAPACITY, header),
            grain_size: in_bytes(cowd::GRAIN_SIZE, header),
            per_table: cowd::ENTRIES_PER_TABLE,
            directory: in_bytes(cowd::DIRECTORY_OFFSET, header),
            redundant: None,
            packing: Packing::None,
        }
    }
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
    /// An `Err` is a failure of the file below, not of an entry.
    fn listing(&self, directory: u64, grain: u64) -> Result<Listing> {
        let per_table = self.layout.per_table;
        let Some(table_sector) = self.entry(directory, grain / per_table)? else {
            return Ok(Listing::Impossible);
        };
        if table_sector == UNALLOCATED {
            return Ok(Listing::NoTable);
        }

        Ok(
            match self.entry(table_sector * SECTOR, grain % per_table)? {
                Some(UNALLOCATED) => Listing::Unallocated,
                Some(ZERO_GRAIN) => Listing::Zero,
                Some(sector) if self.body.contains(&(sector * SECTOR)) => {
                    Listing::At(sector * SECTOR)
                }
                _ => Listing::Impossible,
            },
        )
    }

    /// `None` if the table is not in the file.
    fn entry(&self, table: u64, index: u64) -> Result<Option<u64>> {
        if !self.body.contains(&table) {
            return Ok(None);
        }
        self.file.read_entry(table, index, ENTRY, NAME).map(Some)
    }

    /// No table has a checksum, so the redundant one is believed only where the first says nothing
    /// or what cannot be.
    fn weighed_listing(&self, grain: u64) -> Result<Listing> {
        let first = self.listing(self.layout.directory, grain)?;
        let Some(redundant) = self.layout.redundant else {
            return Ok(first);
        };
        if matches!(first, Listing::At(_) | Listing::Zero) {
            return Ok(first);
        }

        let second = self.listing(redundant, grain);
        match (first, second.unwrap_or(Listing::Impossible)) {
            (_, Listing::Impossible | Listing::NoTable) => Ok(first),
            (Listing::Unallocated, Listing::At(_)) => {
                bail!("the VMDK file is corrupt: only one of its two tables lists grain {grain}")
            }
            (Listing::Unallocated, _) => Ok(first),
            // Nothing is lost where neither has the grain.
            (Listing::NoTable, Listing::Unallocated) => Ok(Listing::Unallocated),
            (_, second) => {
                let what = "a VMDK grain table is damaged, so its redundant copy was read";
                self.remarks.damage(what);
                Ok(second)
            }
        }
    }
}

impl BlockMap for SparseExtent {
    const NAME: &'static str = NAME;

    fn locate(&self, offset: u64) -> Result<Block> {
        let grain_size = self.layout.grain_size;
        let grain = offset / grain_size;
        let content = match self.weighed_listing(grain)? {
            Listing::NoTable => {
                let covered = grain_size * self.layout.per_table;
                return Ok(Block::around(offset, covered, Content::Absent));
            }
            Listing::Unallocated => Content::Absent,
            Listing::Zero => Content::Zero,
            Listing::At(at) if self.layout.packing == Packing::None => Content::Stored { at },
            Listing::At(key) => Content::Packed { key },
            Listing::Impossible => bail!(
                "the VMDK file is cut short or corrupt: its tables place grain {grain} outside it"
            ),
        };
        Ok(Block::around(offset, grain_size, content))
    }

    /// The key is where the grain is in the file, with its marker.
    fn unpack(&self, at: u64) -> Result<Vec<u8>> {
        // At worst, deflate spends nine bits on a byte.
        let grain_size = self.layout.grain_size;
        let most = grain_size + grain_size / 8 + SECTOR;

        let packed = if self.layout.packing == Packing::ZlibAfterMarker {
            let marker = self.file.read_exact_vec(at, MARKER_SIZE, NAME)?;
            let len = to_usize(MARKER_PACKED_SIZE.of(&marker).min(most));
            self.file
                .read_exact_vec(at + MARKER_SIZE as u64, len, NAME)?
        } else {
            self.file.read_vec(at, to_usize(most))?
        };

        let bytes = inflate_zlib(&packed, grain_size)?;
        ensure!(bytes.len() as u64 <= grain_size, "its grain is too long");
        Ok(bytes)
    }
}
