//! The Expert Witness format (E01): segment files of sections, whose tables list chunks with a checksum each.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::blocks::{Block, BlockMap, Blocks, MAX_PACKED, drain, nth};
use crate::base::units::to_usize;
use crate::image::Shared;
use crate::image::bytes::le;
use crate::image::open::Opener;

pub const MAGIC: &[u8] = b"EVF\t\r\n\xFF\0";
const FIRST_SECTION: u64 = 13;
const DESCRIPTOR: u64 = 76;
const TABLE_HEADER: u64 = 24;
const COMPRESSED: u64 = 1 << 31;
/// 250 times what writers put in one table.
const MAX_ENTRIES: u64 = 1 << 24;

struct Table {
    file: Shared,
    /// The number of its first chunk, and how many it has.
    first: u64,
    count: u64,
    entries: u64,
    base: u64,
}

#[derive(Default)]
struct Ewf {
    tables: Vec<Table>,
    chunk_size: u64,
    sector_size: u64,
    size: u64,
    /// Bytes that could not be read when the evidence was acquired. The file holds zeros for them.
    unacquired: Vec<Range<u64>>,
}

/// True if the last four bytes are the Adler-32 of the rest.
fn sum_holds(bytes: &[u8]) -> bool {
    bytes
        .split_last_chunk()
        .is_some_and(|(body, sum)| adler2::adler32_slice(body) == u32::from_le_bytes(*sum))
}

/// `E01` to `E99`, then `EAA` to `ZZZ`, in the letter case of the first.
fn segment_name(first: &str, number: u32) -> Option<String> {
    let (stem, extension) = first.rsplit_once('.')?;
    let lead = *extension
        .as_bytes()
        .first()
        .filter(|_| extension.len() == 3 && extension.ends_with("01"))?;
    let letter =
        |from: u8, by: u32| char::from_u32(u32::from(from) + by).filter(char::is_ascii_alphabetic);
    let a = if lead.is_ascii_lowercase() {
        b'a'
    } else {
        b'A'
    };
    Some(match number.checked_sub(100) {
        None => format!("{stem}.{}{number:02}", char::from(lead)),
        Some(nth) => format!(
            "{stem}.{}{}{}",
            letter(lead, nth / 676)?,
            letter(a, nth / 26 % 26)?,
            letter(a, nth % 26)?
        ),
    })
}

pub fn open(first: Shared, opener: &mut Opener) -> Result<Shared> {
    let (mut map, mut file, own_name) = (
        Ewf::default(),
        first.clone(),
        opener.file_name().unwrap_or_default().to_owned(),
    );
    for number in 1.. {
        let header = file.exactly(0, 13, Ewf::NAME)?;
        let found = le(&header, 9, 2);
        ensure!(
            header.starts_with(MAGIC) && found == u64::from(number),
            "segment {found} of the E01 set is where {number} is due; give the .E01 file"
        );
        if map.read_segment(&file)? {
            break;
        }
        file = opener.sibling(
            &segment_name(&own_name, number + 1)
                .context("it is the first segment of an E01 set, whose others are found only beside an unpacked file named .E01")?,
            "segment",
        )?;
    }
    ensure!(
        (1..=MAX_PACKED).contains(&map.chunk_size),
        "the E01 file is corrupt: it has no usable volume section"
    );
    let (size, sector_size) = (map.size, map.sector_size);
    Blocks::new(map, first, size)
        .with_sector_size(sector_size)
        .share()
}

impl Ewf {
    /// True if it is the last.
    fn read_segment(&mut self, file: &Shared) -> Result<bool> {
        let mut at = FIRST_SECTION;
        loop {
            let descriptor = file.exactly(at, to_usize(DESCRIPTOR), Self::NAME)?;
            ensure!(
                sum_holds(&descriptor),
                "the E01 file is corrupt: the section at byte {at} fails its checksum"
            );
            let (body, next) = (at + DESCRIPTOR, le(&descriptor, 16, 8));
            match descriptor[..16]
                .split(|&byte| byte == 0)
                .next()
                .unwrap_or_default()
            {
                b"done" => return Ok(true),
                b"next" => return Ok(false),
                b"volume" | b"disk" => {
                    let volume = file.exactly(
                        body,
                        to_usize(next.saturating_sub(body).min(1052)),
                        Self::NAME,
                    )?;
                    ensure!(
                        sum_holds(&volume),
                        "the E01 file is corrupt: its volume section fails its checksum"
                    );
                    self.sector_size = le(&volume, 12, 4);
                    self.chunk_size = le(&volume, 8, 4) * self.sector_size;
                    self.size = le(&volume, 16, if volume.len() == 1052 { 8 } else { 4 })
                        .saturating_mul(self.sector_size);
                }
                b"table" => self.add_table(file, body, next)?,
                b"error2" => {
                    let count = le(&file.exactly(body, 4, Self::NAME)?, 0, 4).min(MAX_ENTRIES / 16);
                    let ranges = file.exactly(body + 520, to_usize(count * 8), Self::NAME)?;
                    let bytes = |sectors: u64| sectors.saturating_mul(self.sector_size);
                    let found: Vec<_> = ranges
                        .chunks(8)
                        .map(|range| {
                            bytes(le(range, 0, 4))..bytes(le(range, 0, 4) + le(range, 4, 4))
                        })
                        .collect();
                    self.unacquired.extend(found);
                    self.unacquired.sort_by_key(|range| range.end);
                }
                _ => {}
            }
            ensure!(
                next > at,
                "the E01 file is corrupt: its sections loop at byte {at}"
            );
            at = next;
        }
    }

    fn add_table(&mut self, file: &Shared, body: u64, next: u64) -> Result<()> {
        let header = file.exactly(body, to_usize(TABLE_HEADER), Self::NAME)?;
        let (count, entries) = (le(&header, 0, 4), body + TABLE_HEADER);
        // The oldest writers put no checksum after the entries, but the chunks themselves.
        let summed = next == entries + count * 4 + 4;
        let sound = sum_holds(&header)
            && count <= MAX_ENTRIES
            && (!summed
                || sum_holds(&file.exactly(entries, to_usize(count * 4 + 4), Self::NAME)?));
        ensure!(
            sound,
            "the E01 file is corrupt: the table at byte {body} fails its checksum"
        );
        let first = self.tables.last().map_or(0, |last| last.first + last.count);
        self.tables.push(Table {
            file: file.clone(),
            first,
            count,
            entries,
            base: le(&header, 8, 8),
        });
        Ok(())
    }
}

impl BlockMap for Ewf {
    const NAME: &'static str = "E01";

    fn locate(&self, offset: u64) -> Result<(Block, u64, u64)> {
        let (block, start, len) = nth(
            Block::Packed(offset / self.chunk_size),
            offset,
            self.chunk_size,
        )?;
        match self
            .unacquired
            .get(self.unacquired.partition_point(|range| range.end <= offset))
        {
            Some(range) if range.start <= offset => {
                bail!(
                    "sector {} could not be read when the evidence was acquired",
                    offset / self.sector_size
                )
            }
            Some(range) => Ok((block, start, len.min(range.start - start))),
            None => Ok((block, start, len)),
        }
    }

    fn unpack(&self, chunk: u64) -> Result<Vec<u8>> {
        let table = self
            .tables
            .get(
                self.tables
                    .partition_point(|table| table.first + table.count <= chunk),
            )
            .context("no table lists that chunk")?;
        let entry = le(
            &table
                .file
                .exactly(table.entries + (chunk - table.first) * 4, 4, Self::NAME)?,
            0,
            4,
        );
        let (at, len) = (
            table.base.saturating_add(entry & !COMPRESSED),
            self.chunk_size.min(self.size - chunk * self.chunk_size),
        );
        if entry & COMPRESSED != 0 {
            let packed = table
                .file
                .read_vec(at, to_usize(self.chunk_size + self.chunk_size / 8 + 512))?;
            let bytes = drain(
                flate2::bufread::ZlibDecoder::new(&packed[..]),
                self.chunk_size,
            )?;
            ensure!(
                bytes.len() as u64 <= self.chunk_size,
                "its chunk is too long"
            );
            return Ok(bytes);
        }
        let bytes = table.file.exactly(at, to_usize(len + 4), Self::NAME)?;
        ensure!(sum_holds(&bytes), "its chunk fails its checksum");
        Ok(bytes)
    }
}
