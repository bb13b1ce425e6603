//! Microsoft's VHDX, after its specification MS-VHDX.
//!
//! The file starts with two copies each of a header and a region table. The regions are the
//! metadata, which give the sizes and any parent, and the table of blocks.

mod headers;
mod log;
mod metadata;
mod replayed;

use anyhow::{Context, Result, bail, ensure};

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use super::parent::{self, FirstBit, PartialBlock};
use crate::image::companions::Companions;
use crate::image::header::{Number, le64};
use crate::image::source::Shared;
use headers::{Header, NAME, Regions};
use metadata::{Metadata, ParentLocator};

const MIB: u64 = 1 << 20;
/// A sector bitmap is 1 MiB of bits.
const SECTORS_PER_BITMAP: u64 = 1 << 23;

/// A state in the low bits, and above them where the block starts, which is at a whole MiB.
const TABLE_ENTRY: Number = le64(0);
const STATE_BITS: u64 = 0b111;
const NOT_PRESENT: u64 = 0;
const UNDEFINED: u64 = 1;
const ZERO: u64 = 2;
const UNMAPPED: u64 = 3;
/// Also the state of a sector bitmap that is there.
const FULLY_PRESENT: u64 = 6;
const PARTIALLY_PRESENT: u64 = 7;

struct Vhdx {
    file: Shared,
    table: u64,
    block_size: u64,
    sector_size: u64,
    /// After this many entries for blocks, the table has one for their sector bitmap.
    chunk_ratio: u64,
    has_parent: bool,
}

pub fn open(file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let header = Header::read(&file, companions.remarks())?;
    open_by(&header, file, companions)
}

fn open_by(header: &Header, file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let file = log::replayed(file, header, companions.remarks())?;
    let regions = Regions::read(&file, companions.remarks())?;
    let metadata = Metadata::read(&file, regions.metadata)?;
    let parent = match &metadata.parent {
        Some(locator) => Some(open_parent(locator, companions)?),
        None => None,
    };

    let map = Vhdx {
        file: file.clone(),
        table: regions.block_table,
        block_size: metadata.block_size,
        sector_size: metadata.sector_size,
        chunk_ratio: SECTORS_PER_BITMAP * metadata.sector_size / metadata.block_size,
        has_parent: parent.is_some(),
    };
    Blocks::new(map, file, metadata.disk_size)
        .with_sector_size(metadata.sector_size)
        .with_backing(parent)
        .into_source()
}

fn open_parent(locator: &ParentLocator, companions: &mut dyn Companions) -> Result<Shared> {
    let name = parent::name_among(&locator.paths, companions);
    let (Some(name), Some(recorded)) = (name, locator.linkages.first()) else {
        bail!("the VHDX file is corrupt: its parent locator lacks a path or the linkage");
    };

    let file = companions.open_raw_backing(&name)?;
    let header = Header::read(&file, companions.remarks())
        .with_context(|| format!("its backing file {name}"))?;
    let found = header.data_write_guid();
    ensure!(
        locator.linkages.contains(&found),
        parent::has_changed(&name, "data write GUID", recorded, &found)
    );
    open_by(&header, file, companions)
}

impl Vhdx {
    /// The state of an entry of the table, and the byte of the file that it gives.
    fn entry(&self, index: u64) -> Result<(u64, u64)> {
        let entry = self.file.read_entry(self.table, index, TABLE_ENTRY, NAME)?;
        Ok((entry & STATE_BITS, entry / MIB * MIB))
    }

    /// Block `index`, of which the file holds some sectors from `data_at` on.
    fn partial_block(&self, index: u64, data_at: u64) -> Result<PartialBlock> {
        let chunk = index / self.chunk_ratio;
        let (state, at) = self.entry(chunk * (self.chunk_ratio + 1) + self.chunk_ratio)?;
        ensure!(
            state == FULLY_PRESENT && at > 0,
            "the VHDX file is corrupt: block {index} has no sector bitmap"
        );

        let bitmap_bytes_per_block = MIB / self.chunk_ratio;
        Ok(PartialBlock {
            data_at,
            bitmap_at: at + index % self.chunk_ratio * bitmap_bytes_per_block,
            len: self.block_size,
            sector_size: self.sector_size,
            first_bit: FirstBit::Lowest,
        })
    }
}

impl BlockMap for Vhdx {
    const NAME: &'static str = NAME;

    fn locate(&self, offset: u64) -> Result<Block> {
        let index = offset / self.block_size;
        let bitmaps_before = index / self.chunk_ratio;
        let (state, at) = self.entry(index + bitmaps_before)?;

        let content = match state {
            NOT_PRESENT => Content::Absent,
            UNDEFINED | ZERO | UNMAPPED => Content::Zero,
            FULLY_PRESENT if at > 0 => Content::Stored { at },
            PARTIALLY_PRESENT if at > 0 && self.has_parent => {
                let block = self.partial_block(index, at)?;
                return block.run_at(offset, &self.file, NAME);
            }
            _ => bail!("the VHDX file is corrupt: block {index} has the state {state}"),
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
            sector_size: 512,
            chunk_ratio: 2,
            has_parent: false,
        };
        let content = |index: u64| map.locate(index * MIB).ok().map(|block| block.content);

        assert_eq!(content(0), Some(Content::Stored { at: 4 * MIB }));
        assert_eq!(content(1), Some(Content::Zero));
        assert_eq!(content(2), Some(Content::Stored { at: 5 * MIB }));
        assert_eq!(content(3), None, "no block can lie on the headers");
    }
}
