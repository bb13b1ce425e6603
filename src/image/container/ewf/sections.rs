//! Reads the chain of sections in each segment of an E01 set, for the disk's sizes and for the
//! tables of its chunks.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

use crate::base::units::{Extent, Offset, is_zero, to_usize};
use crate::image::format::EWF_MAGIC;
use crate::image::header::{Number, le32, until_nul};
use crate::image::remarks::Remarks;
use crate::image::source::{BULK, Shared};

/// What messages call the container.
pub const NAME: &str = "E01";
pub const CHECKSUM_SIZE: u64 = 4;
pub const TABLE_ENTRY: Number = le32(0);
/// In a table's entry. The other bits are the chunk's place, counted from the table's base.
pub const COMPRESSED: u64 = 1 << 31;

/// Tables of the usual size list 256 TiB in so many.
const MAX_TABLES: usize = 1 << 19;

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

/// The volume section, and the data section that repeats it.
mod volume {
    use std::ops::Range;

    use crate::image::header::{Number, le32, le64};

    /// As EnCase writes it. The original format's is shorter.
    pub const FULL_SIZE: usize = 1052;
    pub const SECTORS_PER_CHUNK: Number = le32(8);
    pub const SECTOR_SIZE: Number = le32(12);
    pub const SECTOR_COUNT: Number = le64(16);
    pub const SHORT_SECTOR_COUNT: Number = le32(16);
    /// The same in all segments of a set. Before EnCase 5 it is zeros.
    pub const SET_ID: Range<usize> = 64..80;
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
    /// In all, which keeps the list to a few MiB.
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
    set_id: Vec<u8>,
    remarks: Remarks,
}

pub struct Table {
    /// The file that holds it and its chunks.
    pub segment: Shared,
    /// The numbers of the chunks that it lists.
    pub chunks: Range<u64>,
    pub entries_at: u64,
    /// Where its entries count from.
    pub base: u64,
    /// False if its entries fail their checksum.
    pub is_sound: bool,
}

/// How the sections of a segment end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SegmentEnd {
    /// Another segment follows.
    Next,
    Done,
    /// The sections stop making sense at this byte, so no later chunk can be numbered.
    BrokenAt(u64),
}

/// True if the last four bytes are the Adler-32 of the rest.
pub fn sum_holds(bytes: &[u8]) -> bool {
    bytes
        .split_last_chunk()
        .is_some_and(|(body, sum)| adler2::adler32_slice(body) == u32::from_le_bytes(*sum))
}

impl Evidence {
    pub fn new(remarks: Remarks) -> Self {
        Self {
            remarks,
            ..Self::default()
        }
    }

    /// How many chunks the tables list.
    pub fn chunk_count(&self) -> u64 {
        self.tables.last().map_or(0, |last| last.chunks.end)
    }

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
            let Some(section) = Section::at(segment, at)? else {
                return Ok(SegmentEnd::BrokenAt(at));
            };
            match section.kind.as_slice() {
                b"done" => return Ok(SegmentEnd::Done),
                b"next" => return Ok(SegmentEnd::Next),
                b"volume" | b"disk" | b"data" => self.read_volume(segment, &section, number)?,
                b"table" => match self.table_or_copy(segment, &section)? {
                    Some(table) => self.add_table(table)?,
                    None => return Ok(SegmentEnd::BrokenAt(at)),
                },
                b"error2" => self.read_unacquired(segment, section.body.start)?,
                _ => {}
            }

            ensure!(
                section.body.end > at,
                "the E01 file is corrupt: its sections loop at byte {at}"
            );
            at = section.body.end;
        }
    }

    /// The first that is sound gives the sizes. Later ones only have to be of the same set.
    fn read_volume(&mut self, segment: &Shared, section: &Section, number: u32) -> Result<()> {
        let body = &section.body;
        let len = to_usize(body.end.saturating_sub(body.start)).min(volume::FULL_SIZE);
        let volume = segment.read_vec(body.start, len)?;
        if !sum_holds(&volume) {
            // Some of Logicube's devices write no checksum in the data section.
            if section.kind != b"data" {
                let what = "the volume section of the E01 file is damaged, so its copy was read";
                self.remarks.damage(what);
            }
            return Ok(());
        }

        let is_full = volume.len() == volume::FULL_SIZE;
        let set_id = if is_full {
            &volume[volume::SET_ID]
        } else {
            &[]
        };
        if self.chunk_size != 0 {
            ensure!(
                set_id == self.set_id || is_zero(set_id) || is_zero(&self.set_id),
                "segment {number} belongs to another E01 set"
            );
            return Ok(());
        }

        let sectors = if is_full {
            volume::SECTOR_COUNT.of(&volume)
        } else {
            volume::SHORT_SECTOR_COUNT.of(&volume)
        };
        self.sector_size = volume::SECTOR_SIZE.of(&volume);
        self.chunk_size = volume::SECTORS_PER_CHUNK.of(&volume) * self.sector_size;
        self.size = sectors.saturating_mul(self.sector_size);
        self.set_id = set_id.to_vec();
        Ok(())
    }

    /// The table, or if it is damaged the `table2` right after it. Where both are, one whose header
    /// is sound still says how many chunks are lost.
    fn table_or_copy(&self, segment: &Shared, section: &Section) -> Result<Option<Table>> {
        let first = Table::read(segment, &section.body, self.chunk_count())?;
        if first.as_ref().is_some_and(|table| table.is_sound) {
            return Ok(first);
        }

        let copy = match Section::at(segment, section.body.end)? {
            Some(next) if next.kind == b"table2" => {
                Table::read(segment, &next.body, self.chunk_count())?
            }
            _ => None,
        };
        if copy.as_ref().is_some_and(|table| table.is_sound) {
            let what = "a table of the E01 file is damaged, so its copy was read";
            self.remarks.damage(what);
        }
        Ok(copy.or(first))
    }

    fn add_table(&mut self, table: Table) -> Result<()> {
        ensure!(
            self.tables.len() < MAX_TABLES,
            "the E01 set has more than the limit of {MAX_TABLES} tables"
        );
        self.tables.push(table);
        Ok(())
    }

    fn read_unacquired(&mut self, segment: &Shared, body_at: u64) -> Result<()> {
        const DAMAGED: &str = "the E01 file's list of unreadable sectors is damaged";

        let header = segment.read_vec(body_at, to_usize(error2::HEADER_SIZE))?;
        if !sum_holds(&header) {
            self.remarks.doubt(DAMAGED);
            return Ok(());
        }
        let count = error2::ENTRY_COUNT.of(&header);
        if self.unacquired.len() as u64 + count > error2::MAX_ENTRIES {
            let limit = error2::MAX_ENTRIES;
            bail!("the E01 set lists more than the limit of {limit} unreadable stretches");
        }

        let len = to_usize(count * error2::ENTRY_SIZE as u64 + CHECKSUM_SIZE);
        let entries = segment.read_vec(body_at + error2::HEADER_SIZE, len)?;
        if count > 0 && !sum_holds(&entries) {
            self.remarks.doubt(DAMAGED);
            return Ok(());
        }

        for entry in entries.chunks_exact(error2::ENTRY_SIZE) {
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

struct Section {
    kind: Vec<u8>,
    /// Up to the next section.
    body: Range<u64>,
}

impl Section {
    /// `None` if its descriptor is cut off or fails its checksum.
    fn at(segment: &Shared, at: u64) -> Result<Option<Self>> {
        let descriptor = segment.read_vec(at, descriptor::SIZE)?;
        if descriptor.len() < descriptor::SIZE || !sum_holds(&descriptor) {
            return Ok(None);
        }

        Ok(Some(Self {
            kind: until_nul(&descriptor[descriptor::TYPE]).to_vec(),
            body: at + descriptor::SIZE as u64..descriptor::NEXT_SECTION.of(&descriptor),
        }))
    }
}

impl Table {
    /// `None` if its header is damaged.
    fn read(segment: &Shared, body: &Range<u64>, first_chunk: u64) -> Result<Option<Self>> {
        let header = segment.read_vec(body.start, table::HEADER_SIZE)?;
        let count = table::ENTRY_COUNT.of(&header);
        if header.len() < table::HEADER_SIZE || !sum_holds(&header) || count > table::MAX_ENTRIES {
            return Ok(None);
        }

        let entries_at = body.start + table::HEADER_SIZE as u64;
        let entries = Extent::new(Offset(entries_at), count * TABLE_ENTRY.width() as u64);
        let base = table::BASE_OFFSET.of(&header);

        // SMART and EnCase 1 keep the chunks in the same section, and SMART has no checksum first.
        let first_entry = TABLE_ENTRY.of(&segment.read_vec(entries_at, TABLE_ENTRY.width())?);
        let first_chunk_at = base.saturating_add(first_entry & !COMPRESSED);
        let sum_end = entries.end().0 + CHECKSUM_SIZE;
        let has_sum = body.end == sum_end || first_chunk_at == sum_end;

        Ok(Some(Self {
            segment: segment.clone(),
            chunks: first_chunk..first_chunk + count,
            entries_at,
            base,
            is_sound: !has_sum || sum_follows(segment, entries)?,
        }))
    }
}

/// Like `sum_holds`, for bytes of a file that may be too many to hold at once.
fn sum_follows(segment: &Shared, summed: Extent) -> Result<bool> {
    let stored = segment.read_vec(summed.end().0, to_usize(CHECKSUM_SIZE))?;
    if stored.is_empty() {
        return Ok(false);
    }

    let mut sum = adler2::Adler32::new();
    for piece in summed.pieces(BULK) {
        sum.write_slice(&segment.read_vec(piece.start.0, to_usize(piece.len))?);
    }
    Ok(stored == sum.checksum().to_le_bytes())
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
        let summed = |bytes: &[u8]| [bytes, &adler2::adler32_slice(bytes).to_le_bytes()].concat();
        let mut header = [0; 516];
        header[0] = 2;
        let entries = [8, 2, 1, 1].map(u32::to_le_bytes).concat();
        let body = [summed(&header), summed(&entries)].concat();

        let mut evidence = Evidence {
            sector_size: 512,
            ..Evidence::default()
        };
        evidence.read_unacquired(&source(body), 0).unwrap();
        assert_eq!(evidence.unacquired, [512..1024, 4096..5120]);
    }
}
