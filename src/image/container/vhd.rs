//! Microsoft's VHD: a raw disk with a footer, or a table of blocks.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::blocks::{Block, BlockMap, Blocks, nth};
use crate::base::units::to_usize;
use crate::image::bytes::be;
use crate::image::{Shared, Source};

pub const COOKIE: &[u8] = b"conectix";
const FOOTER: u64 = 512;
const FIXED: u64 = 2;

struct Dynamic {
    file: Shared,
    table: u64,
    entries: u64,
    block_size: u64,
}

fn sum_holds(structure: &[u8], at: usize) -> bool {
    let sum = structure
        .iter()
        .enumerate()
        .filter(|(index, _)| !(at..at + 4).contains(index))
        .fold(0u32, |sum, (_, &byte)| sum + u32::from(byte));
    u64::from(!sum) == be(structure, at, 4)
}

/// A dynamic disk starts with a copy of its footer.
pub fn open(file: Shared) -> Result<Shared> {
    let footer = file.exactly(0, 512, Dynamic::NAME)?;
    ensure!(sum_holds(&footer, 64), "the VHD footer fails its checksum");
    match be(&footer, 60, 4) {
        3 => {}
        4 => bail!(
            "it is a differencing VHD, which needs its parent and is not supported; merge it first"
        ),
        kind => bail!("VHD type {kind} is not supported"),
    }
    let header = file.exactly(be(&footer, 16, 8), 1024, Dynamic::NAME)?;
    let block_size = be(&header, 32, 4);
    ensure!(
        header.starts_with(b"cxsparse")
            && sum_holds(&header, 36)
            && block_size >= 512
            && block_size.is_power_of_two(),
        "the VHD header is corrupt"
    );
    let map = Dynamic {
        file: file.clone(),
        table: be(&header, 16, 8),
        entries: be(&header, 28, 4),
        block_size,
    };
    Blocks::new(map, file, be(&footer, 48, 8)).share()
}

impl BlockMap for Dynamic {
    const NAME: &'static str = "VHD";

    fn locate(&self, offset: u64) -> Result<(Block, u64, u64)> {
        let index = offset / self.block_size;
        ensure!(
            index < self.entries,
            "the VHD file is corrupt: its table is too short for its size"
        );
        // A bitmap of its sectors comes before each block. Without a parent, unmarked ones hold zeros.
        let bitmap = (self.block_size / 512).div_ceil(8).next_multiple_of(512);
        let block = match be(
            &self
                .file
                .exactly(self.table.saturating_add(index * 4), 4, Self::NAME)?,
            0,
            4,
        ) {
            0xFFFF_FFFF => Block::Zero,
            sector => Block::Stored(sector * 512 + bitmap),
        };
        nth(block, offset, self.block_size)
    }
}

/// The size of the disk before a fixed VHD's footer, if there is one.
fn fixed_size(file: &Shared) -> Result<Option<u64>> {
    let Some(start) = file.size()?.checked_sub(FOOTER) else {
        return Ok(None);
    };
    let footer = file.read_vec(start, 512).unwrap_or_default();
    let is_fixed =
        footer.starts_with(COOKIE) && be(&footer, 60, 4) == FIXED && sum_holds(&footer, 64);
    Ok(is_fixed.then(|| be(&footer, 48, 8).min(start)))
}

/// A disk without its footer, or a stream whose end has not been seen yet and may turn out to have one.
struct Fixed {
    file: Shared,
    size: Option<u64>,
}

/// The disk, and whether it is known to be a fixed VHD.
pub fn by_footer(file: &Shared) -> Result<(Shared, bool)> {
    if !file.is_near(u64::MAX) {
        return Ok((
            Arc::new(Fixed {
                file: file.clone(),
                size: None,
            }),
            false,
        ));
    }
    Ok(match fixed_size(file)? {
        None => (file.clone(), false),
        size => (
            Arc::new(Fixed {
                file: file.clone(),
                size,
            }),
            true,
        ),
    })
}

impl Source for Fixed {
    fn size(&self) -> Result<u64> {
        self.size.map_or_else(
            || fixed_size(&self.file)?.map_or_else(|| self.file.size(), Ok),
            Ok,
        )
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = buffer.len().min(to_usize(
            self.size.unwrap_or(u64::MAX).saturating_sub(offset),
        ));
        self.file.read_at(offset, &mut buffer[..len])
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.file
            .next_data(offset)
            .min(self.size.unwrap_or(u64::MAX))
    }

    fn is_near(&self, offset: u64) -> bool {
        self.file.is_near(offset)
    }
}
