//! QEMU's first qcow: two levels of tables, compressed clusters and a backing file. The header is
//! `QCowHeader` of QEMU's `block/qcow.c`.

use std::io::Read;
use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use flate2::bufread::DeflateDecoder;

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use super::qcow2::backing_name;
use crate::base::units::to_usize;
use crate::image::companions::Companions;
use crate::image::header::{Number, be64};
use crate::image::source::Shared;

mod header {
    use crate::image::header::{Number, be32, be64};

    pub const SIZE: usize = 48;
    pub const BACKING_FILE_OFFSET: Number = be64(8);
    pub const BACKING_FILE_SIZE: Number = be32(16);
    pub const DISK_SIZE: Number = be64(24);
    pub const CLUSTER_BITS_AT: usize = 32;
    pub const L2_BITS_AT: usize = 33;
    pub const CRYPT_METHOD: Number = be32(36);
    pub const L1_TABLE_OFFSET: Number = be64(40);
}

/// Clusters and tables of 512 bytes to 64 KiB, as QEMU allows.
const CLUSTER_BITS_RANGE: RangeInclusive<u8> = 9..=16;
const L2_BITS_RANGE: RangeInclusive<u8> = 6..=13;

/// Of either table: a byte of the file.
const ENTRY: Number = be64(0);
const UNALLOCATED: u64 = 0;
const COMPRESSED: u64 = 1 << 63;

struct Qcow {
    file: Shared,
    l1_table: u64,
    cluster_size: u64,
    per_table: u64,
}

pub fn open(file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let header = file.read_exact_vec(0, header::SIZE, Qcow::NAME)?;
    ensure!(
        header::CRYPT_METHOD.of(&header) == 0,
        "the qcow file is encrypted, which is not supported; decrypt it with qemu-img convert"
    );

    let cluster_bits = header[header::CLUSTER_BITS_AT];
    let l2_bits = header[header::L2_BITS_AT];
    ensure!(
        CLUSTER_BITS_RANGE.contains(&cluster_bits) && L2_BITS_RANGE.contains(&l2_bits),
        "the qcow header is corrupt: its sizes are impossible"
    );

    let name_at = header::BACKING_FILE_OFFSET.of(&header);
    let name_len = header::BACKING_FILE_SIZE.of(&header);
    let backing = match backing_name(&file, name_at, name_len, Qcow::NAME)? {
        Some(name) => Some(companions.open_backing(&name)?),
        None => None,
    };

    let map = Qcow {
        file: file.clone(),
        l1_table: header::L1_TABLE_OFFSET.of(&header),
        cluster_size: 1 << cluster_bits,
        per_table: 1 << l2_bits,
    };
    Blocks::new(map, file, header::DISK_SIZE.of(&header))
        .with_backing(backing)
        .into_source()
}

impl BlockMap for Qcow {
    const NAME: &'static str = "qcow";

    fn locate(&self, offset: u64) -> Result<Block> {
        let entry = |table, index| self.file.read_entry(table, index, ENTRY, Self::NAME);

        let cluster = offset / self.cluster_size;
        let table = entry(self.l1_table, cluster / self.per_table)?;
        if table == UNALLOCATED {
            let covered = self.cluster_size * self.per_table;
            return Ok(Block::around(offset, covered, Content::Absent));
        }

        let content = match entry(table, cluster % self.per_table)? {
            UNALLOCATED => Content::Absent,
            at @ ..COMPRESSED => Content::Stored { at },
            flagged => Content::Packed {
                key: flagged - COMPRESSED,
            },
        };
        Ok(Block::around(offset, self.cluster_size, content))
    }

    /// The key is a byte of the file, and above that the packed size, which is less than a cluster.
    fn unpack(&self, key: u64) -> Result<Vec<u8>> {
        let size_unit = COMPRESSED / self.cluster_size;
        let at = key % size_unit;
        let len = to_usize(key / size_unit);
        let packed = self.file.read_exact_vec(at, len, Self::NAME)?;

        let mut cluster = vec![0; to_usize(self.cluster_size)];
        DeflateDecoder::new(&packed[..]).read_exact(&mut cluster)?;
        Ok(cluster)
    }
}
