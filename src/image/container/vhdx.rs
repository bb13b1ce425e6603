//! Microsoft's VHDX, after its specification MS-VHDX.
//!
//! The file starts with two copies each of a header and a region table. The regions are the
//! metadata, which give the sizes, and the table of blocks.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use crate::base::units::{is_zero, to_usize};
use crate::image::header::{Number, le32, le64};
use crate::image::source::Shared;
use crate::layout::field::guid;

/// A structure that the file has two copies of.
struct Doubled {
    offsets: [u64; 2],
    size: usize,
    signature: &'static [u8],
}

/// In both doubled structures: the CRC-32C of the whole, with this field as zero.
const CHECKSUM: Number = le32(4);

mod header {
    use std::ops::Range;

    use crate::image::header::{Number, le64};

    pub const COPIES: super::Doubled = super::Doubled {
        offsets: [64 << 10, 128 << 10],
        size: 4 << 10,
        signature: b"head",
    };
    /// The copy with the higher one is current.
    pub const SEQUENCE_NUMBER: Number = le64(8);
    /// Zero unless the log holds writes that the rest of the file may lack.
    pub const LOG_GUID: Range<usize> = 48..64;
}

mod regions {
    use crate::image::header::{Number, le32, le64};

    pub const COPIES: super::Doubled = super::Doubled {
        offsets: [192 << 10, 256 << 10],
        size: 64 << 10,
        signature: b"regi",
    };
    pub const ENTRY_COUNT: Number = le32(8);
    pub const ENTRIES_AT: usize = 16;
    /// In an entry.
    pub const FILE_OFFSET: Number = le64(16);

    pub const BLOCK_TABLE: &str = "2DC27766-F623-4200-9D64-115E9BFD4A08";
    pub const METADATA: &str = "8B7CA206-4790-4B9A-B8FE-575F050F886E";
}

mod metadata {
    use crate::image::header::{Number, le16, le32, le64};

    pub const TABLE_SIZE: usize = 64 << 10;
    pub const ENTRY_COUNT: Number = le16(10);
    pub const ENTRIES_AT: usize = 32;
    /// In an entry, counted from the start of the region.
    pub const ITEM_OFFSET: Number = le32(16);
    /// None of the items below is longer.
    pub const ITEM_SIZE: usize = 8;

    pub const FILE_PARAMETERS_ITEM: &str = "CAA16737-FA36-4D43-B3B6-33F0AA44E76B";
    pub const BLOCK_SIZE: Number = le32(0);
    pub const FLAGS: Number = le32(4);
    pub const HAS_PARENT: u64 = 1 << 1;

    pub const DISK_SIZE_ITEM: &str = "2FA54224-CD1B-4876-B211-5DBED83BF4B8";
    pub const DISK_SIZE: Number = le64(0);

    pub const SECTOR_SIZE_ITEM: &str = "8141BF1D-A96F-4709-BA47-F233A8FAAB5F";
    pub const SECTOR_SIZE: Number = le32(0);
}

/// Of the region table and the metadata table alike. Each entry starts with a GUID.
const GUID_ENTRY_SIZE: usize = 32;

const MIB: u64 = 1 << 20;
const BLOCK_SIZES: RangeInclusive<u64> = MIB..=256 * MIB;
const SECTOR_SIZES: [u64; 2] = [512, 4096];
/// A sector bitmap is 1 MiB of bits.
const SECTORS_PER_BITMAP: u64 = 1 << 23;

/// A state in the low bits, and above them where the block starts, which is at a whole MiB.
const TABLE_ENTRY: Number = le64(0);
const STATE_BITS: u64 = 0b111;
const NOT_PRESENT: u64 = 0;
const UNDEFINED: u64 = 1;
const ZERO: u64 = 2;
const UNMAPPED: u64 = 3;
const FULLY_PRESENT: u64 = 6;

struct Vhdx {
    file: Shared,
    table: u64,
    block_size: u64,
    /// After this many entries for blocks, the table has one for a sector bitmap.
    chunk_ratio: u64,
}

pub fn open(file: Shared) -> Result<Shared> {
    ensure_no_log(&file)?;

    let region_table = sound_copies(&file, &regions::COPIES)?
        .into_iter()
        .next()
        .context("both VHDX region tables fail their checksum")?;
    let metadata = Metadata::read(&file, find_region(&region_table, regions::METADATA)?)?;

    let parameters = metadata.item(metadata::FILE_PARAMETERS_ITEM)?;
    let block_size = metadata::BLOCK_SIZE.of(&parameters);
    let sector_size = metadata::SECTOR_SIZE.of(&metadata.item(metadata::SECTOR_SIZE_ITEM)?);
    ensure!(
        metadata::FLAGS.of(&parameters) & metadata::HAS_PARENT == 0,
        "it is a differencing VHDX, which needs its parent and is not supported; merge it first"
    );
    ensure!(
        block_size.is_power_of_two()
            && BLOCK_SIZES.contains(&block_size)
            && SECTOR_SIZES.contains(&sector_size),
        "the VHDX metadata is corrupt"
    );

    let map = Vhdx {
        file: file.clone(),
        table: find_region(&region_table, regions::BLOCK_TABLE)?,
        block_size,
        chunk_ratio: SECTORS_PER_BITMAP * sector_size / block_size,
    };
    let size = metadata::DISK_SIZE.of(&metadata.item(metadata::DISK_SIZE_ITEM)?);
    Blocks::new(map, file, size)
        .with_sector_size(sector_size)
        .into_source()
}

/// Until its log is replayed, a file's tables may be out of date.
fn ensure_no_log(file: &Shared) -> Result<()> {
    let current = sound_copies(file, &header::COPIES)?
        .into_iter()
        .max_by_key(|copy| header::SEQUENCE_NUMBER.of(copy))
        .context("both VHDX headers fail their checksum")?;
    ensure!(
        is_zero(&current[header::LOG_GUID]),
        "the VHDX file has a log that was not replayed; \
         attach it once, or repair a copy with qemu-img check -r all"
    );
    Ok(())
}

/// Those of a structure's two copies that pass their CRC.
fn sound_copies(file: &Shared, structure: &Doubled) -> Result<Vec<Vec<u8>>> {
    let mut sound = Vec::new();
    for offset in structure.offsets {
        let copy = file.read_exact_vec(offset, structure.size, Vhdx::NAME)?;
        if copy.starts_with(structure.signature) && crc_holds(&copy) {
            sound.push(copy);
        }
    }
    Ok(sound)
}

fn crc_holds(structure: &[u8]) -> bool {
    let mut covered = structure.to_vec();
    covered[CHECKSUM.range()].fill(0);
    CHECKSUM.of(structure) == u64::from(crc32c::crc32c(&covered))
}

/// The one among the first `count` of `entries` that has the GUID `id`.
fn find_entry<'t>(entries: &'t [u8], count: u64, id: &str) -> Result<&'t [u8]> {
    entries
        .chunks_exact(GUID_ENTRY_SIZE)
        .take(to_usize(count))
        .find(|entry| guid(entry) == id)
        .with_context(|| format!("the VHDX file is corrupt: it lacks the item {id}"))
}

/// Where a region starts in the file.
fn find_region(table: &[u8], id: &str) -> Result<u64> {
    let count = regions::ENTRY_COUNT.of(table);
    let entry = find_entry(&table[regions::ENTRIES_AT..], count, id)?;
    Ok(regions::FILE_OFFSET.of(entry))
}

/// The metadata region: a table, and the items that it points at.
struct Metadata {
    file: Shared,
    start: u64,
    table: Vec<u8>,
}

impl Metadata {
    fn read(file: &Shared, start: u64) -> Result<Self> {
        Ok(Self {
            file: file.clone(),
            start,
            table: file.read_exact_vec(start, metadata::TABLE_SIZE, Vhdx::NAME)?,
        })
    }

    fn item(&self, id: &str) -> Result<Vec<u8>> {
        let count = metadata::ENTRY_COUNT.of(&self.table);
        let entry = find_entry(&self.table[metadata::ENTRIES_AT..], count, id)?;

        let at = self.start.saturating_add(metadata::ITEM_OFFSET.of(entry));
        self.file
            .read_exact_vec(at, metadata::ITEM_SIZE, Vhdx::NAME)
    }
}

impl BlockMap for Vhdx {
    const NAME: &'static str = "VHDX";

    fn locate(&self, offset: u64) -> Result<Block> {
        let index = offset / self.block_size;
        let bitmaps_before = index / self.chunk_ratio;
        let entry =
            self.file
                .read_entry(self.table, index + bitmaps_before, TABLE_ENTRY, Self::NAME)?;

        let at = entry / MIB * MIB;
        let content = match entry & STATE_BITS {
            NOT_PRESENT | UNDEFINED | ZERO | UNMAPPED => Content::Zero,
            FULLY_PRESENT if at > 0 => Content::Stored { at },
            state => bail!("the VHDX file is corrupt: block {index} has the state {state}"),
        };
        Ok(Block::around(offset, self.block_size, content))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    #[test]
    fn entries_for_bitmaps_are_stepped_over() {
        let bitmap = 9 * MIB + 6;
        let entries = [4 * MIB + 6, 2, bitmap, 5 * MIB + 6, 6];
        let map = Vhdx {
            file: source(entries.map(u64::to_le_bytes).concat()),
            table: 0,
            block_size: MIB,
            chunk_ratio: 2,
        };
        let content = |index: u64| map.locate(index * MIB).ok().map(|block| block.content);

        assert_eq!(content(0), Some(Content::Stored { at: 4 * MIB }));
        assert_eq!(content(1), Some(Content::Zero));
        assert_eq!(content(2), Some(Content::Stored { at: 5 * MIB }));
        assert_eq!(content(3), None, "no block can lie on the headers");
    }
}
