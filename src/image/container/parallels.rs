//! The expandable image of Parallels and OpenVZ, after "Parallels Expandable Image File Format" in
//! QEMU's documentation: a header, and one table of clusters.

use anyhow::{Result, ensure};

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use crate::image::format::PARALLELS_OLD_MAGIC;
use crate::image::header::{Number, le32};
use crate::image::source::Shared;

mod header {
    use crate::image::header::{Number, le32, le64};

    pub const SIZE: usize = 64;
    pub const VERSION: Number = le32(16);
    pub const CLUSTER_SECTORS: Number = le32(28);
    pub const ENTRY_COUNT: Number = le32(32);
    pub const DISK_SECTORS: Number = le64(36);
    pub const OLD_DISK_SECTORS: Number = le32(36);
}

const SUPPORTED_VERSION: u64 = 2;
const SECTOR: u64 = 512;
const TABLE_ENTRY: Number = le32(0);
const UNALLOCATED: u64 = 0;

struct Parallels {
    file: Shared,
    entries: u64,
    cluster_size: u64,
    /// What an entry counts, in bytes.
    unit: u64,
}

pub fn open(file: Shared) -> Result<Shared> {
    let header = file.read_exact_vec(0, header::SIZE, Parallels::NAME)?;
    let version = header::VERSION.of(&header);
    ensure!(
        version == SUPPORTED_VERSION,
        "Parallels version {version} is not supported"
    );

    let cluster_size = header::CLUSTER_SECTORS.of(&header) * SECTOR;
    ensure!(
        cluster_size > 0,
        "the Parallels header is corrupt: its cluster size is impossible"
    );

    let (sectors, unit) = if header.starts_with(PARALLELS_OLD_MAGIC) {
        (header::OLD_DISK_SECTORS.of(&header), SECTOR)
    } else {
        (header::DISK_SECTORS.of(&header), cluster_size)
    };
    let map = Parallels {
        file: file.clone(),
        entries: header::ENTRY_COUNT.of(&header),
        cluster_size,
        unit,
    };
    Blocks::new(map, file, sectors.saturating_mul(SECTOR)).into_source()
}

impl BlockMap for Parallels {
    const NAME: &'static str = "Parallels";

    fn locate(&self, offset: u64) -> Result<Block> {
        let index = offset / self.cluster_size;
        ensure!(
            index < self.entries,
            "the Parallels file is corrupt: its table is too short for its size"
        );

        let table = header::SIZE as u64;
        let content = match self
            .file
            .read_entry(table, index, TABLE_ENTRY, Self::NAME)?
        {
            UNALLOCATED => Content::Zero,
            units => Content::Stored {
                at: units.saturating_mul(self.unit),
            },
        };
        Ok(Block::around(offset, self.cluster_size, content))
    }
}
