//! Android's sparse format: a header, then chunks that are stored, filled with one word, or skipped.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::Source;
use crate::base::units::{Offset, to_usize};

const NAME: &str = "Android sparse";
const HEADER_SIZE: usize = 28;
const CHUNK_HEADER_SIZE: usize = 12;

enum Content {
    Stored { at: u64 },
    Fill([u8; 4]),
}

struct Chunk {
    /// The offset on the disk just past this chunk; it starts where the one before ends.
    end: u64,
    content: Content,
}

struct Sparse {
    file: Arc<dyn Source>,
    size: u64,
    chunks: Vec<Chunk>,
}

pub fn recognises(head: &[u8]) -> bool {
    head.starts_with(&0xED26_FF3A_u32.to_le_bytes())
}

fn word(bytes: &[u8], at: usize, width: usize) -> u64 {
    bytes[at..at + width].iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub fn open(file: Arc<dyn Source>) -> Result<Arc<dyn Source>> {
    let mut header = [0; HEADER_SIZE];
    file.read_exact(0, &mut header, NAME)?;
    let (version, header_size, chunk_header_size) =
        (word(&header, 4, 2), word(&header, 8, 2), word(&header, 10, 2));
    let (block_size, blocks, chunk_count) =
        (word(&header, 12, 4), word(&header, 16, 4), word(&header, 20, 4));
    ensure!(version == 1, "{NAME} version {version} is not supported, only version 1");
    ensure!(
        header_size >= HEADER_SIZE as u64
            && chunk_header_size >= CHUNK_HEADER_SIZE as u64
            && block_size > 0
            && block_size % 4 == 0,
        "the {NAME} header is corrupt: its sizes are impossible"
    );
    let size = block_size * blocks;
    let (mut chunks, mut at, mut end) = (Vec::new(), header_size, 0u64);
    for index in 0..chunk_count {
        let head = file.read_vec(at, CHUNK_HEADER_SIZE)?;
        if head.len() < CHUNK_HEADER_SIZE {
            // What the file still holds can be read; a read of the rest is refused.
            return Ok(Arc::new(Sparse { file, size, chunks }));
        }
        let (len, body) = (word(&head, 4, 4) * block_size, at + chunk_header_size);
        let content = match (word(&head, 0, 2), word(&head, 8, 4).checked_sub(chunk_header_size)) {
            (0xCAC1, Some(stored)) if stored == len => Content::Stored { at: body },
            (0xCAC2, Some(4)) => match file.read_vec(body, 4)?.try_into() {
                Ok(fill) => Content::Fill(fill),
                Err(_) => return Ok(Arc::new(Sparse { file, size, chunks })),
            },
            (0xCAC3, Some(0)) => Content::Fill([0; 4]),
            (0xCAC4, Some(4)) if len == 0 => Content::Fill([0; 4]),
            _ => bail!(
                "the {NAME} file is corrupt: chunk {index}, at byte {}, has a wrong type or size",
                Offset(at)
            ),
        };
        end = end.saturating_add(len);
        if len > 0 {
            chunks.push(Chunk { end, content });
        }
        at += word(&head, 8, 4);
    }
    ensure!(
        end == size,
        "the {NAME} file is corrupt: its chunks hold {end} bytes and its header says {size}"
    );
    Ok(Arc::new(Sparse { file, size, chunks }))
}

impl Sparse {
    fn chunk_index(&self, offset: u64) -> usize {
        self.chunks.partition_point(|chunk| chunk.end <= offset)
    }

    fn chunk_start(&self, index: usize) -> u64 {
        index.checked_sub(1).map_or(0, |before| self.chunks[before].end)
    }
}

impl Source for Sparse {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = buffer.len().min(to_usize(self.size.saturating_sub(offset)));
        let mut done = 0;
        while done < len {
            let position = offset + done as u64;
            let index = self.chunk_index(position);
            let Some(chunk) = self.chunks.get(index) else {
                bail!("the {NAME} file is cut short: it ends before byte {} of the disk", Offset(position));
            };
            let within = position - self.chunk_start(index);
            let part = (len - done).min(to_usize(chunk.end - position));
            let target = &mut buffer[done..done + part];
            match chunk.content {
                Content::Stored { at } => self.file.read_exact(at + within, target, NAME)?,
                Content::Fill([0, 0, 0, 0]) => target.fill(0),
                Content::Fill(mut fill) => {
                    fill.rotate_left(to_usize(within % 4));
                    target.chunks_mut(4).for_each(|word| word.copy_from_slice(&fill[..word.len()]));
                }
            }
            done += part;
        }
        Ok(len)
    }

    fn next_data(&self, offset: u64) -> u64 {
        let first = self.chunk_index(offset);
        let holes =
            self.chunks[first..].iter().take_while(|c| matches!(c.content, Content::Fill([0, 0, 0, 0])));
        self.chunk_start(first + holes.count())
    }
}
