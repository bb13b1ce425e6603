//! UF2 files, after Microsoft's "USB Flashing Format": blocks that each give some bytes of flash
//! their address. What the blocks of one family of boards hold counts as a member.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, ErrorKind};
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::choice::{Chooser, Member};
use crate::base::words::counted;
use crate::image::first_sector;
use crate::image::format::{Archive, HEAD_SIZE, UF2_MAGIC};
use crate::image::header::{Number, le32};
use crate::image::scattered::{Run, Scattered};
use crate::image::source::Shared;
use crate::image::stream::Input;

const BLOCK: usize = 512;
const FLAGS: Number = le32(8);
const ADDRESS: Number = le32(12);
const PAYLOAD_SIZE: Number = le32(16);
const BLOCK_NUMBER: Number = le32(20);
const BLOCK_COUNT: Number = le32(24);
const FAMILY: Number = le32(28);
const PAYLOAD_AT: usize = 32;
const MAX_PAYLOAD: u64 = 476;
const END_MAGIC: &[u8] = b"\x30\x6F\xB1\x0A";

const NOT_MAIN_FLASH: u64 = 0x1;
/// The block is a piece of a file, and its address an offset in that.
const FILE_CONTAINER: u64 = 0x1000;
const HAS_FAMILY: u64 = 0x2000;

/// Enough for 256 MiB of flash, at the usual 256 bytes each.
const MAX_BLOCKS: u64 = 1 << 20;
/// The most families, and the most different counts of blocks, in one file.
const MAX_SERIES: usize = 256;
/// ESP-IDF keeps its table here, and the table counts from address 0.
const ESP_TABLE_ADDRESS: u64 = 0x8000;
const ESP_TABLE_MAGIC: &[u8] = b"\xAA\x50";
const SECTOR: u64 = HEAD_SIZE as u64;

pub fn open(file: &Shared, chooser: &mut Chooser) -> Result<Shared> {
    let blocks = Blocks::read(file)?;
    ensure!(
        !blocks.families.is_empty(),
        "the UF2 file holds nothing for the main flash"
    );

    let mut members = Vec::new();
    for (&id, family) in &blocks.families {
        members.push(Flash::new(file, id, family, blocks.fault(family))?);
    }
    Ok(chooser.choose(Archive::Uf2, &members)?.disk.clone())
}

#[derive(Default)]
struct Blocks {
    /// Blocks that name no family are under 0.
    families: BTreeMap<u64, Family>,
    /// For each count of blocks that is stated, the numbers that were seen with it. Files that were
    /// put end to end each have their own count.
    numbers: BTreeMap<u64, foldhash::HashSet<u64>>,
}

#[derive(Default)]
struct Family {
    /// By address. Of two blocks for one address, the later is the one that stays in the flash.
    runs: BTreeMap<u64, Run>,
    counts: BTreeSet<u64>,
}

impl Blocks {
    fn read(file: &Shared) -> Result<Self> {
        let mut blocks = Self::default();
        let mut input = Input::new(file.clone(), 0, u64::MAX);

        for index in 0.. {
            if input.fill_buf()?.is_empty() {
                break;
            }
            ensure!(
                index < MAX_BLOCKS,
                "the UF2 file has more than the limit of {MAX_BLOCKS} blocks"
            );

            match input.read_array::<BLOCK>() {
                Ok(block) => blocks.add(&block, index * BLOCK as u64),
                // The numbers show whether these last bytes were part of a block.
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => break,
                Err(error) => return Err(error.into()),
            }
            ensure!(
                blocks.families.len().max(blocks.numbers.len()) <= MAX_SERIES,
                "the UF2 file has more than the limit of {MAX_SERIES} families or series of blocks"
            );
        }
        Ok(blocks)
    }

    /// Takes in the `block` that lies at `at`. As on a board, one that is not valid is ignored.
    fn add(&mut self, block: &[u8], at: u64) {
        let len = PAYLOAD_SIZE.of(block);
        let is_valid = block.starts_with(UF2_MAGIC) && block.ends_with(END_MAGIC);
        if !is_valid || len > MAX_PAYLOAD || is_rp2350_placeholder(block) {
            return;
        }

        let count = BLOCK_COUNT.of(block);
        let numbers = self.numbers.entry(count).or_default();
        numbers.insert(BLOCK_NUMBER.of(block));

        let flags = FLAGS.of(block);
        if flags & (NOT_MAIN_FLASH | FILE_CONTAINER) != 0 || len == 0 {
            return;
        }

        let id = if flags & HAS_FAMILY == 0 {
            0
        } else {
            FAMILY.of(block)
        };
        let family = self.families.entry(id).or_default();
        let offset = ADDRESS.of(block);
        let at = at + PAYLOAD_AT as u64;
        family.runs.insert(offset, Run { offset, at, len });
        family.counts.insert(count);
    }

    /// What to say if blocks are missing from any series that `family` is part of.
    fn fault(&self, family: &Family) -> Option<String> {
        let mut missing = 0;
        for count in &family.counts {
            missing += count.saturating_sub(self.numbers[count].len() as u64);
        }
        let blocks = counted(missing, "block");
        (missing > 0).then(|| format!("the UF2 file is cut short or corrupt: it lacks {blocks}"))
    }
}

/// picotool starts a file for the RP2350 with "block 0 of 2", for erratum E10. It has no block 1.
fn is_rp2350_placeholder(block: &[u8]) -> bool {
    const ABSOLUTE_FAMILY: u64 = 0xE48B_FF57;
    const PAYLOAD: [u8; 256] = [0xEF; 256];

    FAMILY.of(block) == ABSOLUTE_FAMILY
        && BLOCK_COUNT.of(block) == 2
        && block[PAYLOAD_AT..].starts_with(&PAYLOAD)
}

/// What one family's blocks put in the flash, from the lowest of their addresses on.
struct Flash {
    /// The family's number.
    name: String,
    disk: Shared,
    size: u64,
    /// The offsets of the runs that start a sector.
    sectors: Vec<u64>,
}

impl Flash {
    fn new(file: &Shared, id: u64, family: &Family, fault: Option<String>) -> Result<Self> {
        let base = base_address(file, family)?;

        let mut runs = Vec::new();
        let mut end = 0;
        for run in family.runs.values() {
            let offset = run.offset - base;
            ensure!(
                offset >= end,
                "the UF2 file is corrupt: its blocks overlap at address {:#X}",
                run.offset
            );
            runs.push(Run { offset, ..*run });
            end = offset + run.len;
        }

        let offsets = runs.iter().map(|run| run.offset);
        let sectors = offsets.filter(|offset| offset.is_multiple_of(SECTOR));
        let size = end.next_multiple_of(SECTOR);
        Ok(Self {
            name: format!("{id:#010x}"),
            sectors: sectors.collect(),
            size,
            disk: Arc::new(Scattered {
                file: file.clone(),
                format: "UF2",
                runs,
                size,
                fault,
            }),
        })
    }
}

/// The address that becomes byte 0 of the disk.
fn base_address(file: &Shared, family: &Family) -> Result<u64> {
    if let Some(run) = family.runs.get(&ESP_TABLE_ADDRESS)
        && file.read_vec(run.at, ESP_TABLE_MAGIC.len())? == ESP_TABLE_MAGIC
    {
        return Ok(0);
    }
    let lowest = family.runs.keys().next().copied().unwrap_or(0);
    Ok(lowest - lowest % SECTOR)
}

impl Member for Flash {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    /// Firmware may come first, so this is the first boot sector anywhere in it.
    fn head(&self) -> Result<Vec<u8>> {
        for &offset in &self.sectors {
            let sector = self.disk.read_vec(offset, HEAD_SIZE)?;
            if first_sector::is_disk(&sector) {
                return Ok(sector);
            }
        }
        Ok(Vec::new())
    }
}
