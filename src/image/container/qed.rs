//! QEMU's QED: two levels of tables, and perhaps a backing file. The header is `QEDHeader` of
//! QEMU's `block/qed.h`.

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use super::qcow2::backing_name;
use crate::image::companions::Companions;
use crate::image::header::{Number, le64};
use crate::image::source::Shared;

mod header {
    use crate::image::header::{Number, le32, le64};

    pub const SIZE: usize = 64;
    pub const CLUSTER_SIZE: Number = le32(4);
    pub const TABLE_CLUSTERS: Number = le32(8);
    pub const FEATURES: Number = le64(16);
    pub const L1_TABLE_OFFSET: Number = le64(40);
    pub const DISK_SIZE: Number = le64(48);
    pub const BACKING_FILE_OFFSET: Number = le32(56);
    pub const BACKING_FILE_SIZE: Number = le32(60);
}

mod feature {
    pub const BACKING_FILE: u64 = 1 << 0;
    /// Clusters may have leaked, which reading does not notice.
    pub const NEEDS_CHECK: u64 = 1 << 1;
    pub const RAW_BACKING_FILE: u64 = 1 << 2;

    pub const SUPPORTED: u64 = BACKING_FILE | NEEDS_CHECK | RAW_BACKING_FILE;
}

const CLUSTER_SIZES: RangeInclusive<u64> = 4 << 10..=64 << 20;
const TABLE_CLUSTERS: RangeInclusive<u64> = 1..=16;

/// Of either table: a byte of the file, or one of the two values below.
const ENTRY: Number = le64(0);
const UNALLOCATED: u64 = 0;
const ZERO_CLUSTER: u64 = 1;

struct Qed {
    file: Shared,
    l1_table: u64,
    cluster_size: u64,
    per_table: u64,
}

pub fn open(file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let header = file.read_exact_vec(0, header::SIZE, Qed::NAME)?;
    let cluster_size = header::CLUSTER_SIZE.of(&header);
    let table_clusters = header::TABLE_CLUSTERS.of(&header);
    ensure!(
        CLUSTER_SIZES.contains(&cluster_size) && TABLE_CLUSTERS.contains(&table_clusters),
        "the QED header is corrupt: its sizes are impossible"
    );

    let features = header::FEATURES.of(&header);
    let unknown = features & !feature::SUPPORTED;
    ensure!(
        unknown == 0,
        "the QED file needs the features 0x{unknown:X}, which are not supported"
    );

    let name_at = header::BACKING_FILE_OFFSET.of(&header);
    let name_len = header::BACKING_FILE_SIZE.of(&header);
    let backing = match backing_name(&file, name_at, name_len, Qed::NAME)? {
        _ if features & feature::BACKING_FILE == 0 => None,
        Some(name) if features & feature::RAW_BACKING_FILE != 0 => {
            Some(companions.open_raw_backing(&name)?)
        }
        Some(name) => Some(companions.open_backing(&name)?),
        None => None,
    };

    let map = Qed {
        file: file.clone(),
        l1_table: header::L1_TABLE_OFFSET.of(&header),
        cluster_size,
        per_table: table_clusters * cluster_size / ENTRY.width() as u64,
    };
    Blocks::new(map, file, header::DISK_SIZE.of(&header))
        .with_backing(backing)
        .into_source()
}

impl Qed {
    fn entry(&self, table: u64, index: u64) -> Result<u64> {
        ensure!(
            index < self.per_table && table.is_multiple_of(self.cluster_size),
            "the QED file is corrupt: a table is too short or not aligned to a cluster"
        );
        self.file.read_entry(table, index, ENTRY, Self::NAME)
    }
}

impl BlockMap for Qed {
    const NAME: &'static str = "QED";

    fn locate(&self, offset: u64) -> Result<Block> {
        let cluster = offset / self.cluster_size;
        let table = self.entry(self.l1_table, cluster / self.per_table)?;
        if table == UNALLOCATED {
            let covered = self.cluster_size * self.per_table;
            return Ok(Block::around(offset, covered, Content::Absent));
        }

        let content = match self.entry(table, cluster % self.per_table)? {
            UNALLOCATED => Content::Absent,
            ZERO_CLUSTER => Content::Zero,
            at => {
                ensure!(
                    at.is_multiple_of(self.cluster_size),
                    "the QED file is corrupt: a table entry is not aligned to a cluster"
                );
                Content::Stored { at }
            }
        };
        Ok(Block::around(offset, self.cluster_size, content))
    }
}
