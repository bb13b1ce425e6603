//! Reads a disk whose blocks a `BlockMap` places in a file.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, bail, ensure};

use super::block_map::{Block, BlockMap, Content};
use crate::base::units::{Offset, to_usize};
use crate::image::integrity::{Effort, Integrity};
use crate::image::memory::NoMemory;
use crate::image::recent::{Recent, new_key};
use crate::image::source::{BULK, SIZE_LIMIT, Shared, Source};

/// How many table entries one search for data looks at.
const LOOKAHEAD: usize = 256;
/// The bytes that are kept unpacked: the largest blocks of a FAT, a directory and a file.
const CACHE_SIZE: u64 = 96 << 20;
/// A block counts as at least this much, so that only a few small ones are kept.
const LEAST_WEIGHT: u64 = CACHE_SIZE / 16;
/// More than zstd makes of the largest block of one byte.
const MAX_RATIO: u64 = 1 << 16;
/// So much of a disk is read whatever the size of its file.
const UNQUESTIONED: u64 = 1 << 30;

/// All disks share this, since one image may be made of hundreds of them.
static UNPACKED: Recent<BlockKey, Vec<u8>> = Recent::new(CACHE_SIZE);

#[derive(PartialEq)]
struct BlockKey {
    disk: u64,
    block: u64,
}

pub struct Blocks<M> {
    map: M,
    file: Shared,
    size: u64,
    backing: Option<Shared>,
    sector_size: Option<u64>,
    /// Its key in `UNPACKED`. It is locked while a block is unpacked, so that many threads need no
    /// more memory than one.
    key: Mutex<u64>,
    /// How far passes over the disk have read.
    furthest: AtomicU64,
    /// The least size that the file needs to hold what they read, times `MAX_RATIO`.
    least_file_size: AtomicU64,
}

/// What a search for data passes over.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Skip {
    Zeros,
    ZerosAndFills,
}

impl<M: BlockMap> Blocks<M> {
    /// A disk of `size` bytes, whose stored blocks lie in `file`.
    pub fn new(map: M, file: Shared, size: u64) -> Self {
        Self {
            map,
            file,
            size,
            backing: None,
            sector_size: None,
            key: Mutex::new(new_key()),
            furthest: AtomicU64::new(0),
            least_file_size: AtomicU64::new(0),
        }
    }

    /// Absent blocks are read from `backing`.
    pub fn with_backing(self, backing: Option<Shared>) -> Self {
        Self { backing, ..self }
    }

    pub fn with_sector_size(self, size: u64) -> Self {
        Self {
            sector_size: Some(size),
            ..self
        }
    }

    /// Fails if the size is beyond belief.
    pub fn into_source(self) -> Result<Shared> {
        ensure!(
            self.size < SIZE_LIMIT,
            "the {} header is corrupt: it gives a size of {} bytes",
            M::NAME,
            self.size
        );
        Ok(Arc::new(self))
    }

    /// Fills `target` with the bytes of the disk from `position` on, which all lie in `block`.
    fn read_block(&self, block: Block, position: u64, target: &mut [u8]) -> Result<()> {
        let within = position - block.start;
        match block.content {
            Content::Zero => target.fill(0),
            Content::Absent => self.read_backing(position, target)?,
            Content::Fill(word) => fill_with_word(target, word, within),
            Content::Stored { at } => {
                let at = at.saturating_add(within);
                self.file.read_exact(at, target, M::NAME)?;
            }
            Content::Packed { key } => {
                let outcome = self.read_packed(key, within, target);
                outcome.map_err(|error| Self::blame(error, Offset(position)))?;
            }
        }
        Ok(())
    }

    /// A block that does not unpack is corrupt, unless the host had no room for it.
    fn blame(error: anyhow::Error, position: Offset) -> anyhow::Error {
        if error.is::<NoMemory>() {
            return error;
        }
        let name = M::NAME;
        error.context(format!(
            "the {name} file is corrupt at byte {position} of the disk"
        ))
    }

    fn read_backing(&self, position: u64, target: &mut [u8]) -> Result<()> {
        let got = match &self.backing {
            Some(backing) => backing.read_at(position, target)?,
            None => 0,
        };

        // An overlay may be larger than its backing file. A cut container is an error above.
        target[got..].fill(0);
        Ok(())
    }

    fn read_packed(&self, key: u64, within: u64, target: &mut [u8]) -> Result<()> {
        let bytes = self.unpacked(key)?;
        let rest = bytes.get(to_usize(within)..).unwrap_or_default();
        let Some(wanted) = rest.get(..target.len()) else {
            bail!("the block is too short");
        };
        target.copy_from_slice(wanted);
        Ok(())
    }

    fn unpacked(&self, block: u64) -> Result<Arc<Vec<u8>>> {
        let disk = self.key.lock().unwrap_or_else(PoisonError::into_inner);
        let key = BlockKey { disk: *disk, block };
        if let Some(bytes) = UNPACKED.get(&key) {
            return Ok(bytes);
        }

        let bytes = self.map.unpack(block)?;
        let weight = LEAST_WEIGHT.max(bytes.len() as u64);
        Ok(UNPACKED.keep(key, bytes, weight))
    }

    /// Counts `len` bytes that were read at `position`, and fails once the file is too small to
    /// hold all that was counted. Tables that name one block again and again would otherwise make a
    /// small file hold data without end.
    fn account(&self, content: Content, position: u64, len: u64) -> Result<()> {
        let cost = match content {
            Content::Stored { .. } => len * MAX_RATIO,
            Content::Packed { .. } => len,
            Content::Zero | Content::Absent | Content::Fill(_) => return Ok(()),
        };

        // Only new ground counts, since the same bytes may be read twice.
        let furthest = self.furthest.fetch_max(position + len, Ordering::Relaxed);
        if position < furthest {
            return Ok(());
        }

        let needed = self.least_file_size.fetch_add(cost, Ordering::Relaxed) / MAX_RATIO;
        if position < UNQUESTIONED {
            return Ok(());
        }

        // Asking a stream for its size would unpack all of it.
        let last_needed = self.file.read_vec(needed.saturating_sub(1), 1)?;
        ensure!(
            !last_needed.is_empty(),
            "the {} file is corrupt: its tables list more data than it holds",
            M::NAME
        );
        Ok(())
    }

    /// An offset from `offset` on, before which there is only what `skip` names. A fault in the
    /// tables ends the search, and is left for a read to report.
    fn pass_over(&self, mut offset: u64, skip: Skip) -> u64 {
        for _ in 0..LOOKAHEAD {
            if offset >= self.size {
                break;
            }
            let Ok(block) = self.map.locate(offset) else {
                break;
            };

            let end = block.end().min(self.size);
            match (block.content, &self.backing) {
                (Content::Absent, Some(backing)) if !ends_by(backing, offset) => {
                    return backing.next_data(offset).clamp(offset, end);
                }
                (Content::Zero | Content::Absent, _) => offset = end,
                (Content::Fill(_), _) if skip == Skip::ZerosAndFills => offset = end,
                _ => break,
            }
        }
        offset
    }
}

/// True if `disk` is known to have no byte at `offset`.
fn ends_by(disk: &Shared, offset: u64) -> bool {
    disk.is_end_near() && disk.size().is_ok_and(|size| size <= offset)
}

/// `within` is how far into the repeated words `target` starts.
fn fill_with_word(target: &mut [u8], mut word: [u8; 4], within: u64) {
    let word_size = word.len();
    word.rotate_left(to_usize(within % word_size as u64));
    for part in target.chunks_mut(word_size) {
        part.copy_from_slice(&word[..part.len()]);
    }
}

impl<M: BlockMap> Source for Blocks<M> {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        // Only a pass over the disk can take long, and a stray read far ahead must not hide it.
        let is_pass = buffer.len() as u64 >= BULK;
        let len = to_usize(self.size.saturating_sub(offset)).min(buffer.len());

        let mut done = 0;
        while done < len {
            let position = offset + done as u64;
            let block = self.map.locate(position)?;
            let left_in_block = block.len - (position - block.start);
            let part = to_usize(left_in_block).min(len - done);

            self.read_block(block, position, &mut buffer[done..done + part])?;
            if is_pass {
                self.account(block.content, position, part as u64)?;
            }
            done += part;
        }
        Ok(len)
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.pass_over(offset, Skip::Zeros)
    }

    fn next_varied(&self, offset: u64) -> u64 {
        self.pass_over(offset, Skip::ZerosAndFills)
    }

    fn end_of_fill(&self, offset: u64) -> u64 {
        let block = (offset < self.size).then(|| self.map.locate(offset).ok());
        let fill = block
            .flatten()
            .filter(|block| matches!(block.content, Content::Fill(_)));
        fill.map_or(offset, |block| block.end().min(self.size))
    }

    fn verify(&self, effort: Effort) -> Result<Integrity> {
        self.map.verify(self, effort)
    }

    fn sector_size(&self) -> Option<u64> {
        self.sector_size
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    /// Blocks of 6 bytes, one of each kind.
    struct OneOfEach;

    impl BlockMap for OneOfEach {
        const NAME: &'static str = "test";

        fn locate(&self, offset: u64) -> Result<Block> {
            let contents = [
                Content::Zero,
                Content::Fill(*b"word"),
                Content::Stored { at: 2 },
                Content::Packed { key: 0 },
                Content::Absent,
            ];
            Ok(Block::around(offset, 6, contents[to_usize(offset / 6)]))
        }

        fn unpack(&self, _key: u64) -> Result<Vec<u8>> {
            Ok(b"packed".to_vec())
        }
    }

    fn disk(backing: Option<Shared>) -> Shared {
        Blocks::new(OneOfEach, source(*b"..stored"), 28)
            .with_backing(backing)
            .into_source()
            .unwrap()
    }

    #[test]
    fn every_range_reads_as_on_the_raw_disk() {
        let raw = b"\0\0\0\0\0\0wordwostoredpackedBBBB";
        let disk = disk(Some(source([b'B'; 28])));

        for start in 0..raw.len() {
            for len in 0..=raw.len() {
                let end = raw.len().min(start + len);
                assert_eq!(disk.read_vec(start as u64, len).unwrap(), raw[start..end]);
            }
        }
    }

    #[test]
    fn what_no_backing_file_covers_is_zeros() {
        let short = disk(Some(source([b'B'; 26])));
        assert_eq!(short.read_vec(24, 4).unwrap(), b"BB\0\0");
        assert_eq!(short.next_data(26), 28);
        assert_eq!(disk(None).read_vec(24, 4).unwrap(), [0; 4]);
    }

    #[test]
    fn a_fill_is_data_but_not_varied() {
        let disk = disk(None);
        assert_eq!(disk.next_data(1), 6);
        assert_eq!(disk.next_varied(1), 12);
        assert_eq!(disk.next_data(24), 28);
    }
}
