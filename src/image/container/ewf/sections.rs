//! Reads the chain of sections in each segment of an E01 set, for the disk's sizes and for the
//! tables of its chunks.

use std::ops::Range;

use anyhow::{Result, ensure};

use crate::base::units::to_usize;
use crate::image::format::EWF_MAGIC;
use crate::image::header::{Number, le32, until_nul};
use crate::image::source::Shared;

/// What messages call the container.
pub const NAME: &str = "E01";
pub const CHECKSUM_SIZE: u64 = 4;
pub const TABLE_ENTRY: Number = le32(0);

mod file_header {
    use crate::image::header::{Number, le16};

    pub const SIZE: usize = 13;
    pub const SEGMENT_NUMBER: Number = le16(9);
}

/// What each section starts with.
mod descriptor {
    use std::ops::Range;

    use crate::image::header::{Number, le64};

    pub const SIZE: usize = 76;
    pub const TYPE: Range<usize> = 0..16;
    pub const NEXT_SECTION: Number = le64(16);
}

mod volume {
    use crate::image::header::{Number, le32, le64};

    /// As EnCase writes it. The original format's is shorter.
    pub const FULL_SIZE: usize = 1052;
    pub const SECTORS_PER_CHUNK: Number = le32(8);
    pub const SECTOR_SIZE: Number = le32(12);
    pub const SECTOR_COUNT: Number = le64(16);
    pub const SHORT_SECTOR_COUNT: Number = le32(16);
}

mod table {
    use crate::image::header::{Number, le32, le64};

    pub const HEADER_SIZE: usize = 24;
    pub const ENTRY_COUNT: Number = le32(0);
    pub const BASE_OFFSET: Number = le64(8);
    /// 250 times what writers put in one table.
    pub const MAX_ENTRIES: u64 = 1 << 24;
}

/// The list of sectors that could not be acquired.
mod error2 {
    use crate::image::header::{Number, le32};

    pub const HEADER_SIZE: u64 = 520;
    pub const ENTRY_COUNT: Number = le32(0);
    /// No more are read, which keeps the list to a few MiB.
    pub const MAX_ENTRIES: u64 = 1 << 20;

    pub const ENTRY_SIZE: usize = 8;
    pub const FIRST_SECTOR: Number = le32(0);
    pub const SECTOR_COUNT: Number = le32(4);
}

/// What the segments read so far say about the disk.
#[derive(Default)]
pub struct Evidence {
    /// In the order of their chunks.
    pub tables: Vec<Table>,
    pub chunk_size: u64,
    pub sector_size: u64,
    pub size: u64,
    /// Bytes that could not be read when the evidence was acquired, in the order of their ends. The
    /// file holds zeros for them.
    pub unacquired: Vec<Range<u64>>,
}

pub struct Table {
    /// The file that holds it and its chunks.
    pub segment: Shared,
    /// The numbers of the chunks that it lists.
    pub chunks: Range<u64>,
    pub entries_at: u64,
    /// Where its entries count from.
    pub base: u64,
}

/// The last section of a segment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SegmentEnd {
    /// Another segment follows.
    Next,
    Done,
}

/// True if the last four bytes are the Adler-32 of the rest.
pub fn sum_holds(bytes: &[u8]) -> bool {
    bytes
        .split_last_chunk()
        .is_some_and(|(body, sum)| adler2::adler32_slice(body) == u32::from_le_bytes(*sum))
}

impl Evidence {
    /// Takes in the sections of the file that should be segment `number`, counted from 1.
    pub fn read_segment(&mut self, segment: &Shared, number: u32) -> Result<SegmentEnd> {
        let header = segment.read_exact_vec(0, file_header::SIZE, NAME)?;
        let found = file_header::SEGMENT_NUMBER.of(&header);
        ensure!(
            header.starts_with(EWF_MAGIC) && found == u64::from(number),
            "segment {found} of the E01 set is where {number} is due; give the .E01 file"
        );

        let mut at = file_header::SIZE as u64;
        loop {
            let descriptor = segment.read_exact_vec(at, descriptor::SIZE, NAME)?;
            ensure!(
                sum_holds(&descriptor),
                "the E01 file is corrupt: the section at byte {at} fails its checksum"
            );

            let next = descriptor::NEXT_SECTION.of(&descriptor);
            let body = at + descriptor::SIZE as u64..next;
            match until_nul(&descriptor[descriptor::TYPE]) {
                b"done" => return Ok(SegmentEnd::Done),
                b"next" => return Ok(SegmentEnd::Next),
                b"volume" | b"disk" => self.read_volume(segment, body)?,
                b"table" => self.read_table(segment, body)?,
                b"error2" => self.read_unacquired(segment, body.start)?,
                _ => {}
            }

            ensure!(
                next > at,
                "the E01 file is corrupt: its sections loop at byte {at}"
            );
            at = next;
        }
    }

    fn read_volume(&mut self, segment: &Shared, body: Range<u64>) -> Result<()> {
        let len = to_usize(body.end.saturating_sub(body.start)).min(volume::FULL_SIZE);
        let volume = segment.read_exact_vec(body.start, len, NAME)?;
        ensure!(
            sum_holds(&volume),
            "the E01 file is corrupt: its volume section fails its checksum"
        );

        let sectors = if len == volume::FULL_SIZE {
            volume::SECTOR_COUNT.of(&volume)
        } else {
            volume::SHORT_SECTOR_COUNT.of(&volume)
        };
        self.sector_size = volume::SECTOR_SIZE.of(&volume);
        self.chunk_size = volume::SECTORS_PER_CHUNK.of(&volume) * self.sector_size;
        self.size = sectors.saturating_mul(self.sector_size);
        Ok(())
    }

    fn read_table(&mut self, segment: &Shared, body: Range<u64>) -> Result<()> {
        let corrupt = || {
            let at = body.start;
            format!("the E01 file is corrupt: the table at byte {at} fails its checksum")
        };

        let header = segment.read_exact_vec(body.start, table::HEADER_SIZE, NAME)?;
        let count = table::ENTRY_COUNT.of(&header);
        ensure!(sum_holds(&header) && count <= table::MAX_ENTRIES, corrupt());

        // The oldest writers put no checksum after the entries, but the chunks themselves.
        let entries_at = body.start + table::HEADER_SIZE as u64;
        let summed_size = count * TABLE_ENTRY.width() as u64 + CHECKSUM_SIZE;
        if body.end == entries_at + summed_size {
            let entries = segment.read_exact_vec(entries_at, to_usize(summed_size), NAME)?;
            ensure!(sum_holds(&entries), corrupt());
        }

        let first_chunk = self.tables.last().map_or(0, |last| last.chunks.end);
        self.tables.push(Table {
            segment: segment.clone(),
            chunks: first_chunk..first_chunk + count,
            entries_at,
            base: table::BASE_OFFSET.of(&header),
        });
        Ok(())
    }

    fn read_unacquired(&mut self, segment: &Shared, body_at: u64) -> Result<()> {
        let start = segment.read_exact_vec(body_at, error2::ENTRY_COUNT.range().end, NAME)?;
        let count = error2::ENTRY_COUNT.of(&start).min(error2::MAX_ENTRIES);
        let len = to_usize(count) * error2::ENTRY_SIZE;
        let entries = segment.read_exact_vec(body_at + error2::HEADER_SIZE, len, NAME)?;

        for entry in entries.chunks(error2::ENTRY_SIZE) {
            let first_sector = error2::FIRST_SECTOR.of(entry);
            let end_sector = first_sector + error2::SECTOR_COUNT.of(entry);
            let start = first_sector.saturating_mul(self.sector_size);
            let end = end_sector.saturating_mul(self.sector_size);
            self.unacquired.push(start..end);
        }
        self.unacquired.sort_by_key(|gap| gap.end);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    #[test]
    fn the_checksum_is_adler_32_low_byte_first() {
        // For "abc" the two sums are 295 and 589.
        assert!(sum_holds(b"abc\x27\x01\x4D\x02"));
        assert!(!sum_holds(b"abd\x27\x01\x4D\x02"));
        assert!(!sum_holds(b"abc"));
    }

    #[test]
    fn unacquired_sectors_become_sorted_bytes() {
        let mut body = vec![0; 520];
        body[0] = 2;
        body.extend([8, 2, 1, 1].map(u32::to_le_bytes).concat());

        let mut evidence = Evidence {
            sector_size: 512,
            ..Evidence::default()
        };
        evidence.read_unacquired(&source(body), 0).unwrap();
        assert_eq!(evidence.unacquired, [512..1024, 4096..5120]);
    }
}
