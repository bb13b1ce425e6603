//! The Expert Witness format (E01), after libewf's "Expert Witness Compression Format": segment
//! files of sections, whose tables list the disk's chunks. Each chunk has a checksum.

mod names;
mod sections;

use anyhow::{Context, Result, bail, ensure};

use super::block_map::{Block, BlockMap, Content, ensure_unpackable, inflate_zlib};
use super::blocks::Blocks;
use crate::base::units::to_usize;
use crate::image::companions::{Companions, Role};
use crate::image::source::Shared;
use sections::{CHECKSUM_SIZE, COMPRESSED, Evidence, NAME, SegmentEnd, TABLE_ENTRY, sum_holds};

/// Opens the set whose first segment is `first`.
pub fn open(first: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let mut evidence = Evidence::new(companions.remarks().clone());
    let broken = read_segments(&mut evidence, &first, companions)?;
    if evidence.chunk_size == 0 || evidence.tables.is_empty() {
        const UNUSABLE: &str = "the E01 file is corrupt: it has no usable volume section or table";
        bail!(broken.unwrap_or_else(|| UNUSABLE.to_owned()));
    }
    ensure_unpackable(evidence.chunk_size, NAME)?;

    // An acquisition that was broken off leaves no last section, but what it holds can be read.
    if let Some(how) = broken {
        if evidence.chunk_count() >= evidence.size.div_ceil(evidence.chunk_size) {
            companions
                .remarks()
                .damage(format!("{how}, after its last chunk"));
        } else {
            companions.remarks().doubt(how);
        }
    }

    let size = evidence.size;
    let sector_size = evidence.sector_size;
    Blocks::new(evidence, first, size)
        .with_sector_size(sector_size)
        .into_source()
}

/// Returns how the set breaks off, if it does.
fn read_segments(
    evidence: &mut Evidence,
    first: &Shared,
    companions: &mut dyn Companions,
) -> Result<Option<String>> {
    let first_name = companions.own_name().unwrap_or_default().to_owned();
    let mut segment = first.clone();
    let mut number = 1;

    loop {
        match evidence.read_segment(&segment, number)? {
            SegmentEnd::Done => return Ok(None),
            SegmentEnd::Next => number += 1,
            SegmentEnd::BrokenAt(at) => {
                return Ok(Some(format!(
                    "segment {number} of the E01 set is cut short or corrupt at byte {at}"
                )));
            }
        }

        let name = names::segment(&first_name, number).context(
            "it is the first segment of an E01 set, whose others are found only beside an \
             unpacked file named .E01",
        )?;
        segment = companions.open(&name, Role::Segment)?;
    }
}

impl BlockMap for Evidence {
    const NAME: &'static str = NAME;

    /// A chunk that is not compressed counts as packed too, since it must be read whole to be
    /// checked.
    fn locate(&self, offset: u64) -> Result<Block> {
        let key = offset / self.chunk_size;
        let mut block = Block::around(offset, self.chunk_size, Content::Packed { key });

        let next_gap = self.unacquired.partition_point(|gap| gap.end <= offset);
        if let Some(gap) = self.unacquired.get(next_gap) {
            if gap.start <= offset {
                let sector = offset / self.sector_size;
                bail!("sector {sector} could not be read when the evidence was acquired");
            }
            block.len = block.len.min(gap.start - block.start);
        }
        Ok(block)
    }

    /// The key is the number of the chunk.
    fn unpack(&self, chunk: u64) -> Result<Vec<u8>> {
        let index = self
            .tables
            .partition_point(|table| table.chunks.end <= chunk);
        let table = self
            .tables
            .get(index)
            .context("no table lists that chunk")?;
        ensure!(table.is_sound, "no table of that chunk passes its checksum");

        let segment = &table.segment;
        let within = chunk - table.chunks.start;
        let entry = segment.read_entry(table.entries_at, within, TABLE_ENTRY, NAME)?;
        let at = table.base.saturating_add(entry & !COMPRESSED);

        if entry & COMPRESSED != 0 {
            read_compressed(segment, at, self.chunk_size)
        } else {
            // The last chunk of a disk may be short.
            let len = self.chunk_size.min(self.size - chunk * self.chunk_size);
            read_plain(segment, at, len)
        }
    }
}

fn read_compressed(segment: &Shared, at: u64, chunk_size: u64) -> Result<Vec<u8>> {
    /// More than zlib's header and checksum, and the headers of its blocks, add to a small chunk.
    const FRAMING: u64 = 512;

    // No packed size is stored. At worst, deflate spends nine bits on a byte.
    let most = chunk_size + chunk_size / 8 + FRAMING;
    let packed = segment.read_vec(at, to_usize(most))?;

    let bytes = inflate_zlib(&packed, chunk_size)?;
    ensure!(bytes.len() as u64 <= chunk_size, "its chunk is too long");
    Ok(bytes)
}

fn read_plain(segment: &Shared, at: u64, len: u64) -> Result<Vec<u8>> {
    let mut bytes = segment.read_exact_vec(at, to_usize(len + CHECKSUM_SIZE), NAME)?;
    ensure!(sum_holds(&bytes), "its chunk fails its checksum");
    bytes.truncate(to_usize(len));
    Ok(bytes)
}
