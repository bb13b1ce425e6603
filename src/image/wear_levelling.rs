//! ESP-IDF's wear levelling, version 2. It rotates a partition's pages past one that is left empty, so that a
//! used image read as it lies shows the right names and the wrong content.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::bytes::le;
use super::{Image, Shared, Source};
use crate::base::units::{Extent, Offset, to_usize};

const PAGE: u64 = 4096;
const STATE_HEADER: u64 = 64;
const RECORD: u64 = 16;
/// More than any flash chip that ESP-IDF addresses.
pub const MAX_SIZE: u64 = 128 << 20;

/// Shows the partition's pages in their logical order, then the empty page, and all else as it lies.
struct Levelled {
    below: Shared,
    start: u64,
    pages: u64,
    /// Of the empty page.
    position: u64,
    rounds: u64,
}

/// zlib's CRC-32, continued from all ones.
fn crc(bytes: &[u8]) -> u64 {
    let mut hasher = crc32fast::Hasher::new_with_initial(u32::MAX);
    hasher.update(bytes);
    hasher.finalize().into()
}

impl Image {
    /// The size of the wear-levelled partition at `start`, if its configuration page is among those that end at
    /// one of `sizes`.
    pub fn levelled_size(
        &self,
        start: Offset,
        sizes: impl IntoIterator<Item = u64>,
    ) -> Option<u64> {
        let possible = sizes
            .into_iter()
            .filter(|size| size.is_multiple_of(PAGE) && (5 * PAGE..=MAX_SIZE).contains(size));
        let configs = possible.map_while(|size| {
            Some((
                size,
                self.bytes(start + (size - PAGE), 36)
                    .ok()
                    .filter(|config| config.len() == 36)?,
            ))
        });
        configs
            .filter(|(size, config)| {
                le(config, 4, 4) == *size
                    && le(config, 8, 4) == PAGE
                    && le(config, 32, 4) == crc(&config[..32])
            })
            .map(|(size, _)| size)
            .next()
    }

    pub fn without_levelling(&self, partition: Extent) -> Result<Self> {
        let state_size = (STATE_HEADER + RECORD * partition.len / PAGE).next_multiple_of(PAGE);
        let version = le(&self.bytes(partition.end().back(PAGE), 36)?, 24, 4);
        ensure!(
            version == 2,
            "wear levelling version {version} is not supported, only version 2"
        );
        let states = [2, 1]
            .map(|copies| self.bytes(partition.end().back(PAGE + copies * state_size), state_size));
        let pages = (partition.len - PAGE - 2 * state_size) / PAGE - 1;
        let Some(state) = states.into_iter().flatten().find(|state| {
            state.len() as u64 == state_size && le(state, 60, 4) == crc(&state[..60])
        }) else {
            bail!(
                "both copies of the wear-levelling state fail their CRC, so the order of its pages is unknown"
            );
        };
        let word = |number: u64| crc(&(le(&state, 28, 4) + number).to_le_bytes()[..4]);
        let is_written = |&(index, record): &(u64, &[u8])| {
            (0..4).all(|nth| le(record, to_usize(nth * 4), 4) == word(index * 4 + nth))
        };
        let records = (0..)
            .zip(state[to_usize(STATE_HEADER)..].chunks(to_usize(RECORD)))
            .take_while(is_written)
            .count() as u64;
        let levelled = Levelled {
            below: self.source.clone(),
            start: partition.start.0,
            pages,
            position: records.min(pages),
            rounds: le(&state, 8, 4) % pages,
        };
        let mut image = Self {
            source: Arc::new(levelled),
            ..self.clone()
        };
        image
            .layers
            .extend(Some("wear-levelling").filter(|layer| !self.layers.contains(layer)));
        Ok(image)
    }
}

impl Levelled {
    /// Where a byte lies, and how many follow it there.
    fn physical(&self, offset: u64) -> (u64, u64) {
        let Some(within) = offset.checked_sub(self.start) else {
            return (offset, self.start - offset);
        };
        let page = match within / PAGE {
            page if page > self.pages => return (offset, u64::MAX),
            page if page == self.pages => self.position,
            page => {
                let rotated = (page + self.pages - self.rounds) % self.pages;
                rotated + u64::from(rotated >= self.position)
            }
        };
        (
            self.start + page * PAGE + within % PAGE,
            PAGE - within % PAGE,
        )
    }
}

impl Source for Levelled {
    fn size(&self) -> Result<u64> {
        self.below.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut done = 0;
        while done < buffer.len() {
            let (at, most) = self.physical(offset.saturating_add(done as u64));
            let len = (buffer.len() - done).min(to_usize(most));
            let got = self.below.read_at(at, &mut buffer[done..done + len])?;
            done += got;
            if got < len {
                break;
            }
        }
        Ok(done)
    }
}
