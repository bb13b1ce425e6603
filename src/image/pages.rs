//! Merges small reads of a device into few large ones. On a card reader each read costs as much as
//! some dozen kilobytes do.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::recent::Recent;
use crate::base::units::to_usize;

/// The least that is read. It is a multiple of every sector size.
const PAGE: u64 = 32 << 10;
/// The most that is read ahead. A read of this size or more goes straight to the device.
const LONGEST: u64 = 1 << 20;
const ROOM: u64 = 16 << 20;

/// Some pages in a row.
struct Stretch {
    start: u64,
    bytes: Vec<u8>,
}

impl Stretch {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

pub struct Pages {
    size: u64,
    recent: Recent<u64, Stretch>,
    /// Where the last reads from the device ended, and how long they were. Several passes may be
    /// under way at once, as over a FAT and its data.
    passes: Mutex<Vec<(u64, u64)>>,
    has_failed: AtomicBool,
}

impl Pages {
    pub fn of_device(size: u64) -> Self {
        Self {
            size,
            recent: Recent::new(ROOM),
            passes: Mutex::default(),
            has_failed: AtomicBool::default(),
        }
    }

    /// Fills `buffer`, which ends within the device. False if the caller is to read it itself: it
    /// is large, or a read failed, perhaps at a sector that was not asked for.
    pub fn serve(
        &self,
        mut offset: u64,
        mut buffer: &mut [u8],
        read: impl Fn(u64, &mut [u8]) -> bool,
    ) -> bool {
        if buffer.len() as u64 >= LONGEST || self.has_failed.load(Ordering::Relaxed) {
            return false;
        }

        while !buffer.is_empty() {
            let known = self
                .recent
                .find(|stretch| (stretch.start..stretch.end()).contains(&offset));
            let Some(stretch) = known.or_else(|| self.fetch(offset, buffer.len() as u64, &read))
            else {
                return false;
            };

            let held = &stretch.bytes[to_usize(offset - stretch.start)..];
            let (piece, rest) = buffer.split_at_mut(buffer.len().min(held.len()));
            piece.copy_from_slice(&held[..piece.len()]);
            offset += piece.len() as u64;
            buffer = rest;
        }
        true
    }

    /// A read that comes soon after another's end takes twice as much as that did.
    fn fetch(
        &self,
        offset: u64,
        len: u64,
        read: impl Fn(u64, &mut [u8]) -> bool,
    ) -> Option<Arc<Stretch>> {
        const PASSES_FOLLOWED: usize = 8;

        let start = offset / PAGE * PAGE;
        let mut passes = self.passes.lock().unwrap_or_else(PoisonError::into_inner);
        let pass = passes
            .iter()
            .position(|&(end, _)| (end..=end + 2 * PAGE).contains(&start));
        let ahead = pass.map_or(PAGE, |index| (2 * passes.remove(index).1).min(LONGEST));
        let end = (start + ahead)
            .max((offset + len).next_multiple_of(PAGE))
            .min(self.size);

        passes.insert(0, (end, end - start));
        passes.truncate(PASSES_FOLLOWED);
        drop(passes);

        let mut bytes = vec![0; to_usize(end - start)];
        if !read(start, &mut bytes) {
            // A failing card must not be made to try the same bad sector again and again.
            self.has_failed.store(true, Ordering::Relaxed);
            return None;
        }
        Some(
            self.recent
                .keep(start, Stretch { start, bytes }, end - start),
        )
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn any_read_gives_the_devices_bytes_and_a_pass_takes_few() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut device = vec![0; (8 << 20) + 512];
        random.fill(&mut device);

        let reads = Cell::new(0);
        let pages = Pages::of_device(device.len() as u64);
        let check = |offset: usize, len: usize| {
            let mut bytes = vec![0; len.min(device.len() - offset)];
            let is_served = pages.serve(offset as u64, &mut bytes, |start, buffer| {
                assert!(start.is_multiple_of(PAGE));
                reads.set(reads.get() + 1);
                buffer.copy_from_slice(&device[to_usize(start)..][..buffer.len()]);
                true
            });
            assert!(is_served && bytes == device[offset..][..bytes.len()]);
        };

        (0..4 << 20)
            .step_by(4096)
            .for_each(|offset| check(offset, 512));
        assert!(reads.get() < 10);
        for _ in 0..200 {
            check(random.usize(..device.len()), random.usize(..200_000));
        }
    }

    #[test]
    fn a_failed_read_is_left_to_the_caller() {
        assert!(!Pages::of_device(1 << 20).serve(0, &mut [0; 512], |_, _| false));
    }
}
