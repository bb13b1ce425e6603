//! ESP-IDF's wear levelling, version 2. It rotates a partition's pages past one that is left empty,
//! so that a used image read as it lies shows the right names and the wrong content.
//!
//! A partition holds its pages with the empty one among them, then two copies of a state, then one
//! page of configuration. The structures are `wl_state_t` and `wl_config_t` of ESP-IDF's
//! `wear_levelling` component.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::disk::Image;
use super::header::Number;
use super::source::{Shared, Source};
use crate::base::units::{Extent, Offset, to_usize};

/// Its name among an image's layers.
const NAME: &str = "wear-levelling";
const SUPPORTED_VERSION: u64 = 2;

/// What flash erases at once.
const PAGE: u64 = 4096;
/// What erased flash reads as.
const ERASED: u8 = 0xFF;
/// One page each of data, the empty page, the two states and the configuration.
const MIN_SIZE: u64 = 5 * PAGE;
/// More than any flash chip that ESP-IDF addresses.
pub const MAX_SIZE: u64 = 128 << 20;

mod config {
    use crate::image::header::{Number, le32};

    pub const SIZE: u64 = 36;
    pub const PARTITION_SIZE: Number = le32(4);
    pub const PAGE_SIZE: Number = le32(8);
    pub const VERSION: Number = le32(24);
    pub const CRC: Number = le32(32);
}

/// A header, then a record for each step that the empty page has taken in this round.
mod state {
    use crate::image::header::{Number, le32};

    pub const HEADER_SIZE: u64 = 64;
    /// How many pages rotate, the empty one among them.
    pub const MAX_POSITION: Number = le32(4);
    pub const ROUNDS: Number = le32(8);
    pub const VERSION: Number = le32(24);
    pub const DEVICE_ID: Number = le32(28);
    pub const CRC: Number = le32(60);

    pub const RECORD_SIZE: u64 = 16;
    pub const RECORD_WORDS: [Number; 4] = [le32(0), le32(4), le32(8), le32(12)];
}

/// How a partition is divided. Its size decides that alone.
struct Layout {
    /// Those of the data and the empty one. The states follow them.
    rotating_pages: u64,
    state_size: u64,
}

impl Layout {
    /// `size` is at least `MIN_SIZE`.
    fn of(size: u64) -> Self {
        let records_size = state::RECORD_SIZE * size / PAGE;
        let state_size = (state::HEADER_SIZE + records_size).next_multiple_of(PAGE);
        Self {
            rotating_pages: (size - PAGE - 2 * state_size) / PAGE,
            state_size,
        }
    }

    /// Both copies of the state, in the partition at `start`.
    fn states(&self, start: Offset) -> [Extent; 2] {
        let first = Extent::new(start + self.rotating_pages * PAGE, self.state_size);
        [first, Extent::new(first.end(), self.state_size)]
    }
}

/// The size of the smallest partition that holds a volume of `volume_size` bytes.
pub fn least_size(volume_size: u64) -> u64 {
    let data_pages = volume_size.div_ceil(PAGE);
    let mut size = MIN_SIZE.max(data_pages * PAGE);
    while Layout::of(size).rotating_pages <= data_pages {
        size += PAGE;
    }
    size
}

fn is_possible(size: u64) -> bool {
    size.is_multiple_of(PAGE) && (MIN_SIZE..=MAX_SIZE).contains(&size)
}

impl Image {
    /// The first of `sizes` for which the partition at `start` has its state or its configuration.
    /// Either will do, since the driver never reads the configuration back. The search stops where
    /// the image does.
    pub fn levelled_size(
        &self,
        start: Offset,
        sizes: impl IntoIterator<Item = u64>,
    ) -> Option<u64> {
        for size in sizes.into_iter().filter(|&size| is_possible(size)) {
            let layout = Layout::of(size);
            let [first, _] = layout.states(start);
            let state = self.bytes(first.start, state::HEADER_SIZE).ok()?;
            if state.len() as u64 != state::HEADER_SIZE {
                return None;
            }

            let is_its_state = state::MAX_POSITION.of(&state) == layout.rotating_pages
                && crc_holds(&state, state::CRC);
            if is_its_state || self.configured_version(Extent::new(start, size)).is_some() {
                return Some(size);
            }
        }
        None
    }

    /// True if the first page of `partition` and both its states are erased. The driver then takes
    /// that page for the empty one.
    pub fn is_levelling_unstarted(&self, partition: Extent) -> bool {
        if !is_possible(partition.len) {
            return false;
        }

        let is_erased = |extent: Extent| {
            self.read(extent).is_ok_and(|bytes| {
                bytes.len() as u64 == extent.len && bytes.iter().all(|&byte| byte == ERASED)
            })
        };
        let states = Layout::of(partition.len).states(partition.start);
        is_erased(Extent::new(partition.start, PAGE)) && states.into_iter().all(is_erased)
    }

    /// `None` if `partition` does not end in its configuration.
    fn configured_version(&self, partition: Extent) -> Option<u64> {
        let config = self.bytes(partition.end().back(PAGE), config::SIZE).ok()?;
        let is_its_own = config.len() as u64 == config::SIZE
            && config::PARTITION_SIZE.of(&config) == partition.len
            && config::PAGE_SIZE.of(&config) == PAGE
            && crc_holds(&config, config::CRC);
        is_its_own.then(|| config::VERSION.of(&config))
    }

    /// The same disk with the pages of `partition` in their logical order. Its size must be one
    /// that `levelled_size` gave, or that passed `is_levelling_unstarted`.
    pub fn without_levelling(&self, partition: Extent) -> Result<Self> {
        let rotation = self.rotation(partition)?;

        let mut image = self.clone();
        image.source = Arc::new(Levelled {
            below: self.source.clone(),
            start: partition.start.0,
            rotation,
        });
        if !image.is_levelled {
            image.is_levelled = true;
            image.layers.push(NAME);
        }
        Ok(image)
    }

    /// By the first of the two copies of the state that passes its CRC.
    fn rotation(&self, partition: Extent) -> Result<Rotation> {
        let layout = Layout::of(partition.len);
        let pages = layout.rotating_pages - 1;

        for copy in layout.states(partition.start) {
            let state = self.read(copy).unwrap_or_default();
            if state.len() as u64 == copy.len && crc_holds(&state, state::CRC) {
                ensure_supported(state::VERSION.of(&state))?;
                return Ok(Rotation {
                    pages,
                    empty_page: steps_taken(&state).min(pages),
                    rounds: state::ROUNDS.of(&state) % pages,
                });
            }
        }

        if let Some(version) = self.configured_version(partition) {
            ensure_supported(version)?;
        }
        if !self.is_levelling_unstarted(partition) {
            bail!(
                "both copies of the wear-levelling state are cut off or fail their CRC, \
                 so the order of its pages is unknown"
            );
        }
        Ok(Rotation {
            pages,
            empty_page: 0,
            rounds: 0,
        })
    }
}

fn ensure_supported(version: u64) -> Result<()> {
    ensure!(
        version == SUPPORTED_VERSION,
        "wear levelling version {version} is not supported, only version {SUPPORTED_VERSION}"
    );
    Ok(())
}

/// zlib's CRC-32, continued from all ones.
fn crc(bytes: &[u8]) -> u64 {
    let mut hasher = crc32fast::Hasher::new_with_initial(u32::MAX);
    hasher.update(bytes);
    hasher.finalize().into()
}

/// True if `field` is the CRC of all that comes before it.
fn crc_holds(structure: &[u8], field: Number) -> bool {
    field.of(structure) == crc(&structure[..field.range().start])
}

/// How many records of a state have been written. Each word of a written one is the CRC of a 32-bit
/// counter that starts at the device's ID.
fn steps_taken(state: &[u8]) -> u64 {
    let records = &state[to_usize(state::HEADER_SIZE)..];
    let mut counter = state::DEVICE_ID.of(state);
    let mut steps = 0;

    for record in records.chunks(to_usize(state::RECORD_SIZE)) {
        for word in state::RECORD_WORDS {
            if word.of(record) != crc(&counter.to_le_bytes()[..word.width()]) {
                return steps;
            }
            counter += 1;
        }
        steps += 1;
    }
    steps
}

/// How far the pages of a partition have moved.
struct Rotation {
    /// How many hold data.
    pages: u64,
    /// Where the empty page lies now.
    empty_page: u64,
    /// How often it has gone all the way round, which moves each other page back by one.
    rounds: u64,
}

impl Rotation {
    /// Where a page lies, with the empty page counted as the one after the data. `None` for the
    /// pages after that, which do not move.
    fn physical_page(&self, page: u64) -> Option<u64> {
        if page > self.pages {
            return None;
        }
        if page == self.pages {
            return Some(self.empty_page);
        }

        let rotated = (page + self.pages - self.rounds) % self.pages;
        if rotated < self.empty_page {
            Some(rotated)
        } else {
            Some(rotated + 1)
        }
    }
}

/// Shows a partition's pages in their logical order, then the empty page, and all else as it lies.
struct Levelled {
    below: Shared,
    /// Of the partition.
    start: u64,
    rotation: Rotation,
}

impl Levelled {
    /// Where the byte at `offset` lies, and those that follow it there in order.
    fn physical(&self, offset: u64) -> Extent {
        let Some(within) = offset.checked_sub(self.start) else {
            return Extent::between(Offset(offset), Offset(self.start));
        };
        match self.rotation.physical_page(within / PAGE) {
            Some(page) => Extent::new(Offset(self.start + page * PAGE), PAGE).skip(within % PAGE),
            None => Extent::new(Offset(offset), u64::MAX),
        }
    }
}

impl Source for Levelled {
    fn size(&self) -> Result<u64> {
        self.below.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut done = 0;
        while done < buffer.len() {
            let stretch = self.physical(offset.saturating_add(done as u64));
            let len = (buffer.len() - done).min(to_usize(stretch.len));
            let target = &mut buffer[done..done + len];

            let got = self.below.read_at(stretch.start.0, target)?;
            done += got;
            if got < len {
                break;
            }
        }
        Ok(done)
    }

    fn is_near(&self, offset: u64) -> bool {
        self.below.is_near(offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The model is the flash itself: at each step the empty page changes places with the next.
    #[test]
    fn pages_are_found_after_any_number_of_steps() {
        const PAGES: u64 = 5;
        const EMPTY: u64 = PAGES;
        let mut flash = [EMPTY, 0, 1, 2, 3, 4];

        for step in 0..100 {
            let rotation = Rotation {
                pages: PAGES,
                empty_page: step % (PAGES + 1),
                rounds: step / (PAGES + 1) % PAGES,
            };
            for page in 0..=PAGES {
                let physical = rotation.physical_page(page).unwrap();
                assert_eq!(flash[to_usize(physical)], page, "step {step}");
            }
            assert_eq!(rotation.physical_page(PAGES + 1), None);

            let empty = to_usize(rotation.empty_page);
            flash.swap(empty, (empty + 1) % 6);
        }
    }

    #[test]
    fn the_least_partition_leaves_the_volume_just_enough() {
        for pages in 1..2000 {
            let size = least_size(pages * PAGE);
            let data_pages = |size| Layout::of(size).rotating_pages - 1;
            assert_eq!(data_pages(size), pages);
        }
        assert_eq!(least_size(250 * PAGE), 1 << 20);
    }

    #[test]
    fn steps_are_counted_up_to_the_first_unwritten_record() {
        let mut state = vec![0; 64];
        state[28..32].copy_from_slice(&7u32.to_le_bytes());
        for counter in 7u32..7 + 11 {
            state.extend(&crc(&counter.to_le_bytes()).to_le_bytes()[..4]);
        }
        state.resize(256, 0xFF);

        assert_eq!(steps_taken(&state), 2);
    }
}
