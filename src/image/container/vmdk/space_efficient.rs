//! A SESPARSE extent, in which ESXi keeps snapshots. VMware does not describe it, so this follows
//! QEMU's `block/vmdk.c`.

use anyhow::{Result, bail, ensure};

use super::sparse::{NAME, SECTOR, in_bytes};
use crate::image::container::block_map::{Block, BlockMap, Content};
use crate::image::container::blocks::Blocks;
use crate::image::header::{Number, le64};
use crate::image::source::Shared;

/// Its sizes and places are in sectors.
mod header {
    use crate::image::header::{Number, le64};

    pub const SIZE: usize = 512;
    pub const MAGIC: Number = le64(0);
    pub const VERSION: Number = le64(8);
    pub const CAPACITY: Number = le64(16);
    pub const GRAIN_SIZE: Number = le64(24);
    pub const TABLE_SIZE: Number = le64(32);
    pub const FLAGS: Number = le64(40);
    pub const VOLATILE_HEADER_OFFSET: Number = le64(80);
    pub const DIRECTORY_OFFSET: Number = le64(128);
    pub const TABLES_OFFSET: Number = le64(144);
    pub const GRAINS_OFFSET: Number = le64(192);

    /// In the volatile header.
    pub const REPLAY_JOURNAL: Number = le64(24);
}

const MAGIC: u64 = 0xCAFE_BABE;
/// These are the only values that are known.
const VERSION: u64 = 0x2_0000_0001;
const GRAIN_SIZE: u64 = 8 * SECTOR;
const TABLE_SIZE: u64 = 64 * SECTOR;

/// Its top four bits give its kind.
const ENTRY: Number = le64(0);
const PER_TABLE: u64 = TABLE_SIZE / ENTRY.width() as u64;
const KIND_SHIFT: u32 = 60;
const UNALLOCATED: u64 = 0;
/// In the directory, above the number of a table.
const TABLE: u64 = 1 << KIND_SHIFT;
/// In a table.
const KIND_UNMAPPED: u64 = 1;
const KIND_ZERO: u64 = 2;
const KIND_STORED: u64 = 3;
/// The number of a grain has its low bits above the others, from this bit up to the kind.
const LOW_BITS_SHIFT: u32 = 48;

struct SpaceEfficient {
    file: Shared,
    directory: u64,
    tables: u64,
    grains: u64,
}

/// `parent` is what lies behind this extent, counted from the extent's start.
pub fn open(file: Shared, parent: Option<Shared>) -> Result<Shared> {
    let header = file.read_exact_vec(0, header::SIZE, NAME)?;
    ensure!(
        header::MAGIC.of(&header) == MAGIC
            && header::VERSION.of(&header) == VERSION
            && header::FLAGS.of(&header) == 0
            && in_bytes(header::GRAIN_SIZE, &header) == GRAIN_SIZE
            && in_bytes(header::TABLE_SIZE, &header) == TABLE_SIZE,
        "the header of a SESPARSE extent of the VMDK is corrupt, or of an unknown version"
    );

    let volatile_at = in_bytes(header::VOLATILE_HEADER_OFFSET, &header);
    let volatile = file.read_exact_vec(volatile_at, header::SIZE, NAME)?;
    ensure!(
        header::REPLAY_JOURNAL.of(&volatile) == 0,
        "a SESPARSE extent of the VMDK has a journal that was not replayed; let ESXi open it once"
    );

    let map = SpaceEfficient {
        file: file.clone(),
        directory: in_bytes(header::DIRECTORY_OFFSET, &header),
        tables: in_bytes(header::TABLES_OFFSET, &header),
        grains: in_bytes(header::GRAINS_OFFSET, &header),
    };
    Blocks::new(map, file, in_bytes(header::CAPACITY, &header))
        .with_backing(parent)
        .into_source()
}

fn grain_number(entry: u64) -> u64 {
    let high = entry % (1 << LOW_BITS_SHIFT);
    let low = (entry % (1 << KIND_SHIFT)) >> LOW_BITS_SHIFT;
    high << (KIND_SHIFT - LOW_BITS_SHIFT) | low
}

impl BlockMap for SpaceEfficient {
    const NAME: &'static str = NAME;

    fn locate(&self, offset: u64) -> Result<Block> {
        const CORRUPT: &str = "the VMDK file is corrupt: a table entry is of no known kind";

        let grain = offset / GRAIN_SIZE;
        let listed = self
            .file
            .read_entry(self.directory, grain / PER_TABLE, ENTRY, NAME)?;
        if listed == UNALLOCATED {
            return Ok(Block::around(
                offset,
                GRAIN_SIZE * PER_TABLE,
                Content::Absent,
            ));
        }
        let Ok(number) = u32::try_from(listed ^ TABLE) else {
            bail!(CORRUPT);
        };

        let table = self.tables.saturating_add(u64::from(number) * TABLE_SIZE);
        let entry = self
            .file
            .read_entry(table, grain % PER_TABLE, ENTRY, NAME)?;
        let content = match entry >> KIND_SHIFT {
            _ if entry == UNALLOCATED => Content::Absent,
            KIND_UNMAPPED | KIND_ZERO => Content::Zero,
            KIND_STORED => {
                let before = grain_number(entry).saturating_mul(GRAIN_SIZE);
                let at = self.grains.saturating_add(before);
                Content::Stored { at }
            }
            _ => bail!(CORRUPT),
        };
        Ok(Block::around(offset, GRAIN_SIZE, content))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_low_bits_of_a_grain_come_first() {
        assert_eq!(grain_number(0x3ABC_0000_0000_0012), 0x12ABC);
    }
}
