//! Microsoft's VHDX, after MS-VHDX.

use anyhow::{Context, Result, bail, ensure};

use super::blocks::{Block, BlockMap, Blocks, nth};
use crate::base::units::{is_zero, to_usize};
use crate::image::Shared;
use crate::image::bytes::le;
use crate::layout::field::guid;

const UNIT: u64 = 64 << 10;
const TABLE_REGION: &str = "2DC27766-F623-4200-9D64-115E9BFD4A08";
const METADATA_REGION: &str = "8B7CA206-4790-4B9A-B8FE-575F050F886E";
const FILE_PARAMETERS: &str = "CAA16737-FA36-4D43-B3B6-33F0AA44E76B";
const DISK_SIZE: &str = "2FA54224-CD1B-4876-B211-5DBED83BF4B8";
const SECTOR_SIZE: &str = "8141BF1D-A96F-4709-BA47-F233A8FAAB5F";

struct Vhdx {
    file: Shared,
    table: u64,
    block_size: u64,
    /// After this many entries for blocks, the table has one for a sector bitmap.
    chunk_ratio: u64,
}

/// Those of a structure's two copies that pass their CRC.
fn sound_copies(file: &Shared, first_unit: u64, len: usize, magic: &[u8]) -> Result<Vec<Vec<u8>>> {
    let copies =
        [first_unit, first_unit + 1].map(|unit| file.exactly(unit * UNIT, len, Vhdx::NAME));
    let is_sound = |copy: &Vec<u8>| {
        copy.starts_with(magic)
            && u64::from(crc32c::crc32c(&[&copy[..4], &[0; 4], &copy[8..]].concat()))
                == le(copy, 4, 4)
    };
    Ok(copies
        .into_iter()
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .filter(is_sound)
        .collect())
}

fn find<'t>(entries: &'t [u8], count: u64, id: &str) -> Result<&'t [u8]> {
    let found = entries
        .chunks_exact(32)
        .take(to_usize(count))
        .find(|entry| guid(entry) == id);
    found.with_context(|| format!("the VHDX file is corrupt: it lacks the item {id}"))
}

pub fn open(file: Shared) -> Result<Shared> {
    let header = sound_copies(&file, 1, 4096, b"head")?
        .into_iter()
        .max_by_key(|header| le(header, 8, 8));
    let header = header.context("both VHDX headers fail their checksum")?;
    ensure!(
        is_zero(&header[48..64]),
        "the VHDX file has a log that was not replayed; attach it once, or repair a copy with qemu-img check -r all"
    );
    let regions = sound_copies(&file, 3, to_usize(UNIT), b"regi")?
        .into_iter()
        .next()
        .context("both VHDX region tables fail their checksum")?;
    let region = |id| find(&regions[16..], le(&regions, 8, 4), id).map(|entry| le(entry, 16, 8));
    let start = region(METADATA_REGION)?;
    let metadata = file.exactly(start, to_usize(UNIT), Vhdx::NAME)?;
    let item = |id| {
        file.exactly(
            start.saturating_add(le(find(&metadata[32..], le(&metadata, 10, 2), id)?, 16, 4)),
            8,
            Vhdx::NAME,
        )
    };
    let (parameters, sector_size) = (item(FILE_PARAMETERS)?, le(&item(SECTOR_SIZE)?, 0, 4));
    let block_size = le(&parameters, 0, 4);
    ensure!(
        le(&parameters, 4, 4) & 2 == 0,
        "it is a differencing VHDX, which needs its parent and is not supported; merge it first"
    );
    ensure!(
        block_size.is_power_of_two()
            && (1 << 20..=256 << 20).contains(&block_size)
            && matches!(sector_size, 512 | 4096),
        "the VHDX metadata is corrupt"
    );
    let map = Vhdx {
        file: file.clone(),
        table: region(TABLE_REGION)?,
        block_size,
        chunk_ratio: (sector_size << 23) / block_size,
    };
    Blocks::new(map, file.clone(), le(&item(DISK_SIZE)?, 0, 8))
        .with_sector_size(sector_size)
        .share()
}

impl BlockMap for Vhdx {
    const NAME: &'static str = "VHDX";

    fn locate(&self, offset: u64) -> Result<(Block, u64, u64)> {
        let index = offset / self.block_size;
        let entry = le(
            &self.file.exactly(
                self.table
                    .saturating_add((index + index / self.chunk_ratio) * 8),
                8,
                Self::NAME,
            )?,
            0,
            8,
        );
        let block = match entry & 7 {
            0..=3 => Block::Zero,
            6 if entry >> 20 > 0 => Block::Stored(entry >> 20 << 20),
            state => bail!("the VHDX file is corrupt: block {index} has the state {state}"),
        };
        nth(block, offset, self.block_size)
    }
}
