//! Reads a disk whose blocks a table places in a file.

use crate::image::BULK;
use std::io::Read;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, anyhow, ensure};

use crate::base::units::{Offset, to_usize};
use crate::image::{Effort, Integrity, Shared, Source};

/// How many table entries one search for data looks at.
const LOOKAHEAD: usize = 256;
/// Blocks that are kept unpacked: enough for a FAT, a directory and a file.
const CACHED: usize = 4;
/// The largest block that is unpacked whole.
pub const MAX_PACKED: u64 = 32 << 20;
/// More than zstd makes of the largest block of one byte.
const MAX_RATIO: u64 = 1 << 16;
/// So much of a disk is read whatever the size of its file.
const UNQUESTIONED: u64 = 1 << 30;

pub enum Block {
    Zero,
    /// Left to the backing file, or zero without one.
    Absent,
    Fill([u8; 4]),
    /// Where its first byte is in the file.
    Stored(u64),
    /// `BlockMap::unpack` gives its bytes, for this key.
    Packed(u64),
}

pub trait BlockMap: Send + Sync + 'static {
    const NAME: &'static str;

    /// The block that holds a byte of the disk, with its start and length on the disk.
    fn locate(&self, offset: u64) -> Result<(Block, u64, u64)>;

    fn unpack(&self, _key: u64) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn verify(&self, _disk: &dyn Source, _effort: Effort) -> Result<Integrity> {
        Ok(Integrity::Sound)
    }
}

pub struct Blocks<M> {
    map: M,
    file: Shared,
    size: u64,
    backing: Option<Shared>,
    sector_size: Option<u64>,
    cache: Mutex<Vec<(u64, Arc<Vec<u8>>)>>,
    /// How far the disk has been read, and the least that the file needs for that, in parts of `MAX_RATIO`.
    furthest: AtomicU64,
    presented: AtomicU64,
}

/// A block of `size` bytes, for a table whose blocks are all that large.
pub fn nth(block: Block, offset: u64, size: u64) -> Result<(Block, u64, u64)> {
    Ok((block, offset / size * size, size))
}

/// Reads a decoder to its end, which also checks its checksum, or up to `most` bytes and one more.
pub fn drain(decoder: impl Read, most: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    decoder.take(most + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl<M: BlockMap> Blocks<M> {
    pub fn new(map: M, file: Shared, size: u64) -> Self {
        Self {
            map,
            file,
            size,
            backing: None,
            sector_size: None,
            cache: Mutex::default(),
            furthest: 0.into(),
            presented: 0.into(),
        }
    }

    pub fn over(self, backing: Option<Shared>) -> Self {
        Self { backing, ..self }
    }

    pub fn with_sector_size(self, size: u64) -> Self {
        Self {
            sector_size: Some(size),
            ..self
        }
    }

    pub fn share(self) -> Result<Shared> {
        ensure!(
            self.size < 1 << 62,
            "the {} header is corrupt: it gives a size of {} bytes",
            M::NAME,
            self.size
        );
        Ok(Arc::new(self))
    }

    fn unpacked(&self, key: u64) -> Result<Arc<Vec<u8>>> {
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let bytes = match cache.iter().position(|(known, _)| *known == key) {
            Some(index) => cache.remove(index).1,
            None => Arc::new(self.map.unpack(key)?),
        };
        cache.insert(0, (key, bytes.clone()));
        cache.truncate(CACHED);
        Ok(bytes)
    }

    fn pass_over(&self, mut offset: u64, fills_too: bool) -> u64 {
        for _ in 0..LOOKAHEAD {
            let Some(Ok((block, start, size))) =
                (offset < self.size).then(|| self.map.locate(offset))
            else {
                break;
            };
            let end = start.saturating_add(size).min(self.size);
            match (block, &self.backing) {
                (Block::Absent, Some(backing)) => {
                    return backing.next_data(offset).clamp(offset, end);
                }
                (Block::Zero | Block::Absent, _) => offset = end,
                (Block::Fill(_), _) if fills_too => offset = end,
                _ => break,
            }
        }
        offset
    }

    /// Tables that name one block again and again would make a small file hold data without end.
    fn account(&self, position: u64, len: u64, ratio: u64) -> Result<()> {
        if self.furthest.fetch_max(position + len, Relaxed) <= position {
            let needed = (self.presented.fetch_add(len * (MAX_RATIO / ratio), Relaxed) / MAX_RATIO)
                .saturating_sub(1);
            let is_plausible =
                position < UNQUESTIONED || !self.file.read_vec(needed, 1)?.is_empty();
            ensure!(
                is_plausible,
                "the {} file is corrupt: its tables list more data than it holds",
                M::NAME
            );
        }
        Ok(())
    }

    fn fill(&self, block: Block, position: u64, within: u64, target: &mut [u8]) -> Result<()> {
        match (block, &self.backing) {
            (Block::Stored(at), _) => {
                self.file
                    .read_exact(at.saturating_add(within), target, M::NAME)?
            }
            (Block::Packed(key), _) => {
                let corrupt = || {
                    format!(
                        "the {} file is corrupt at byte {} of the disk",
                        M::NAME,
                        Offset(position)
                    )
                };
                let bytes = self.unpacked(key).with_context(corrupt)?;
                let part = bytes
                    .get(to_usize(within)..)
                    .and_then(|rest| rest.get(..target.len()));
                target.copy_from_slice(
                    part.ok_or_else(|| anyhow!("{}: the block is too short", corrupt()))?,
                );
            }
            (Block::Fill(mut word), _) => {
                word.rotate_left(to_usize(within % 4));
                target
                    .chunks_mut(4)
                    .for_each(|part| part.copy_from_slice(&word[..part.len()]));
            }
            (Block::Absent, Some(backing)) => {
                // A backing file may be smaller than its overlay, but so is one that was cut short.
                let got = backing.read_at(position, target)?;
                ensure!(
                    got == target.len(),
                    "the backing file of the {} ends before byte {} of the disk",
                    M::NAME,
                    Offset(position + got as u64)
                );
            }
            (Block::Zero | Block::Absent, _) => target.fill(0),
        }
        Ok(())
    }
}

impl<M: BlockMap> Source for Blocks<M> {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let (len, mut done) = (
            buffer.len().min(to_usize(self.size.saturating_sub(offset))),
            0,
        );
        while done < len {
            let position = offset + done as u64;
            let (block, start, size) = self.map.locate(position)?;
            let part = (len - done).min(to_usize(size - (position - start)));
            let ratio = match block {
                // Only a pass over the disk can take long, and a stray read far ahead must not hide it.
                _ if (buffer.len() as u64) < BULK => None,
                Block::Stored(_) => Some(1),
                Block::Packed(_) => Some(MAX_RATIO),
                _ => None,
            };
            self.fill(
                block,
                position,
                position - start,
                &mut buffer[done..done + part],
            )?;
            ratio.map_or(Ok(()), |ratio| self.account(position, part as u64, ratio))?;
            done += part;
        }
        Ok(len)
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.pass_over(offset, false)
    }

    fn next_varied(&self, offset: u64) -> u64 {
        self.pass_over(offset, true)
    }

    fn verify(&self, effort: Effort) -> Result<Integrity> {
        self.map.verify(self, effort)
    }

    fn sector_size(&self) -> Option<u64> {
        self.sector_size
    }
}
