//! Android's sparse format: a header, then chunks that are stored, filled with one word, or skipped.

use anyhow::{Result, bail, ensure};
use crc32fast::Hasher;

use super::blocks::{Block, BlockMap, Blocks};
use crate::base::units::{Extent, Offset, to_u32, to_usize};
use crate::image::bytes::le;
use crate::image::{BULK, Effort, Integrity, Shared, Source};

const HEADER_SIZE: usize = 28;
const CHUNK_HEADER_SIZE: usize = 12;

#[derive(Clone, Copy)]
enum Content {
    Stored(u64),
    Fill([u8; 4]),
    Skip,
}

struct Sparse {
    /// Each with the offset on the disk just past it.
    chunks: Vec<(u64, Content)>,
    block_size: u64,
    /// The last CRC chunk: how many chunks it covers, and its value.
    crc: Option<(usize, u32)>,
}

pub fn open(file: Shared) -> Result<Shared> {
    const NAME: &str = Sparse::NAME;
    let header = file.exactly(0, HEADER_SIZE, NAME)?;
    let (version, header_size, chunk_header_size) =
        (le(&header, 4, 2), le(&header, 8, 2), le(&header, 10, 2));
    let (block_size, size) = (le(&header, 12, 4), le(&header, 12, 4) * le(&header, 16, 4));
    ensure!(
        version == 1,
        "{NAME} version {version} is not supported, only version 1"
    );
    let possible = header_size >= HEADER_SIZE as u64
        && chunk_header_size >= CHUNK_HEADER_SIZE as u64
        && block_size > 0
        && block_size % 4 == 0;
    ensure!(
        possible,
        "the {NAME} header is corrupt: its sizes are impossible"
    );
    let (mut map, mut at, mut end) = (
        Sparse {
            chunks: Vec::new(),
            block_size,
            crc: None,
        },
        header_size,
        0u64,
    );
    for index in 0..le(&header, 20, 4) {
        let (head, body) = (
            file.read_vec(at, CHUNK_HEADER_SIZE)?,
            at + chunk_header_size,
        );
        let (len, word) = (
            le(&head, 4, 4) * block_size,
            file.read_vec(body, 4)?.try_into(),
        );
        let content = match (
            le(&head, 0, 2),
            le(&head, 8, 4).checked_sub(chunk_header_size),
            word,
        ) {
            (0xCAC1, Some(stored), _) if stored == len => Content::Stored(body),
            (0xCAC2, Some(4), Ok(word)) => Content::Fill(word),
            (0xCAC3, Some(0), _) => Content::Skip,
            (0xCAC4, Some(4), Ok(word)) if len == 0 => {
                map.crc = Some((map.chunks.len(), u32::from_le_bytes(word)));
                Content::Skip
            }
            // What a file that is cut short still holds can be read; a read of the rest is refused.
            (_, _, Err(_)) => return Blocks::new(map, file, size).share(),
            _ => bail!(
                "the {NAME} file is corrupt: chunk {index}, at byte {}, has a wrong type or size",
                Offset(at)
            ),
        };
        end = end.saturating_add(len);
        map.chunks.extend((len > 0).then_some((end, content)));
        at += le(&head, 8, 4);
    }
    ensure!(
        end == size,
        "the {NAME} file is corrupt: its chunks hold {end} bytes and its header says {size}"
    );
    Blocks::new(map, file, size).share()
}

/// The CRC of a word repeated, by doubling.
fn repeated(word: [u8; 4], mut count: u64) -> Hasher {
    let (mut whole, mut power) = (Hasher::new(), Hasher::new());
    power.update(&word);
    while count > 0 {
        if count & 1 == 1 {
            whole.combine(&power);
        }
        power.combine(&power.clone());
        count >>= 1;
    }
    whole
}

impl BlockMap for Sparse {
    const NAME: &'static str = "Android sparse";

    fn locate(&self, offset: u64) -> Result<(Block, u64, u64)> {
        let index = self.chunks.partition_point(|(end, _)| *end <= offset);
        let Some(&(end, content)) = self.chunks.get(index) else {
            bail!(
                "the {} file is cut short: it ends before byte {} of the disk",
                Self::NAME,
                Offset(offset)
            );
        };
        let start = index
            .checked_sub(1)
            .map_or(0, |before| self.chunks[before].0);
        let block = match content {
            Content::Stored(at) => Block::Stored(at),
            Content::Fill([0, 0, 0, 0]) | Content::Skip => Block::Zero,
            Content::Fill(word) => Block::Fill(word),
        };
        Ok((block, start, end - start))
    }

    /// libsparse checks the CRC of every byte of the disk, but writes one that leaves out skipped chunks and
    /// all but one block of each filled chunk. Either is taken.
    fn verify(&self, disk: &dyn Source, effort: Effort) -> Result<Integrity> {
        let Some((covered, stored)) = self.crc.filter(|_| effort != Effort::Margin) else {
            return Ok(Integrity::Sound);
        };
        let (mut as_read, mut as_written, mut start, mut buffer) =
            (Hasher::new(), Hasher::new(), 0, vec![0; to_usize(BULK)]);
        for &(end, content) in &self.chunks[..covered] {
            match content {
                Content::Skip => as_read.combine(&repeated([0; 4], (end - start) / 4)),
                Content::Fill(word) => {
                    as_read.combine(&repeated(word, (end - start) / 4));
                    as_written.combine(&repeated(word, self.block_size / 4));
                }
                Content::Stored(_) => {
                    for piece in Extent::between(Offset(start), Offset(end)).pieces(BULK) {
                        let bytes = &mut buffer[..to_u32(piece.len) as usize];
                        disk.read_at(piece.start.0, bytes)?;
                        [&mut as_read, &mut as_written]
                            .into_iter()
                            .for_each(|hasher| hasher.update(bytes));
                    }
                }
            }
            start = end;
        }
        let sound = [as_read.finalize(), as_written.finalize()].contains(&stored);
        Ok(if sound {
            Integrity::Sound
        } else {
            Integrity::Failed(format!("the {} file fails its CRC checksum", Self::NAME))
        })
    }
}
