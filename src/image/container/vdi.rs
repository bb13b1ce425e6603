//! VirtualBox's VDI, version 1.

use anyhow::{Result, ensure};

use super::blocks::{Block, BlockMap, Blocks, nth};
use crate::image::Shared;
use crate::image::bytes::le;

struct Vdi {
    file: Shared,
    table: u64,
    entries: u64,
    data: u64,
    block_size: u64,
    /// Bytes of the writer's own before each block.
    extra: u64,
}

pub fn open(file: Shared) -> Result<Shared> {
    let header = file.exactly(0, 0x188, Vdi::NAME)?;
    let word = |at| le(&header, at, 4);
    ensure!(
        word(0x44) >> 16 == 1,
        "VDI version {} is not supported",
        word(0x44) >> 16
    );
    ensure!(
        matches!(word(0x4C), 1 | 2),
        "it is a differencing VDI, which needs its parent and is not supported; clone it first"
    );
    ensure!(
        word(0x178).is_power_of_two() && word(0x178) >= 512,
        "the VDI header is corrupt: its block size is impossible"
    );
    let map = Vdi {
        file: file.clone(),
        table: word(0x154),
        data: word(0x158),
        block_size: word(0x178),
        extra: word(0x17C),
        entries: word(0x180),
    };
    Blocks::new(map, file, le(&header, 0x170, 8)).share()
}

impl BlockMap for Vdi {
    const NAME: &'static str = "VDI";

    fn locate(&self, offset: u64) -> Result<(Block, u64, u64)> {
        let index = offset / self.block_size;
        ensure!(
            index < self.entries,
            "the VDI file is corrupt: its table is too short for its size"
        );
        let block = match le(
            &self.file.exactly(self.table + index * 4, 4, Self::NAME)?,
            0,
            4,
        ) {
            0xFFFF_FFFE.. => Block::Zero,
            slot => Block::Stored(
                slot.saturating_mul(self.block_size + self.extra)
                    .saturating_add(self.data + self.extra),
            ),
        };
        nth(block, offset, self.block_size)
    }
}
