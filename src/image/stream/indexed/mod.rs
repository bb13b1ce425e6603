//! A stream whose parts can each be unpacked alone. Only those that are read are unpacked, and each
//! is held to its own checksum before a byte of it is given out.

mod part;
mod store;
#[cfg(feature = "xz")]
mod xz;
#[cfg(feature = "zstd")]
mod zstd;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;

use super::spool::MARGIN;
use crate::base::units::to_usize;
use crate::base::workers;
use crate::image::format::{Compression, Format};
use crate::image::integrity::{Effort, Integrity};
use crate::image::opening::Opening;
use crate::image::source::{Shared, Source};
use part::{Fault, Part};
use store::{Keeping, Store, Unpacked};

/// So many parts that are read one after another show a pass, for which later ones are unpacked
/// alongside.
const STREAK_OF_A_PASS: usize = 3;
/// The least that is unpacked at a time during a pass, so that small parts are worth the threads.
const PASS_BYTES: u64 = 8 << 20;

pub struct Indexed {
    format: Format,
    packed: Shared,
    /// There are at least two, and none is empty.
    parts: Vec<Part>,
    size: u64,
    opening: Opening,
    store: Store,
    /// Held while parts are unpacked, so that none is unpacked by two readers at once.
    state: Mutex<State>,
}

struct State {
    /// For each part, whether it has been through its checksum.
    is_checked: Vec<bool>,
    /// The first fault that was met in a part that was needed.
    fault: Option<Fault>,
    /// The parts that were last missed in a row.
    streak: Range<usize>,
}

impl Indexed {
    /// `None` unless the stream has a sound index of several parts, which can be had without
    /// unpacking anything. It is then read from the front.
    pub fn open(compression: Compression, packed: &Shared, opening: &Opening) -> Option<Self> {
        if !packed.is_end_near() {
            return None;
        }
        let mut parts = match compression {
            #[cfg(feature = "xz")]
            Compression::Xz => xz::blocks(packed)?,
            #[cfg(feature = "zstd")]
            Compression::Zstd => zstd::frames(packed)?,
            _ => return None,
        };
        parts.retain(|part| part.len > 0);

        let mut size = 0u64;
        for part in &mut parts {
            part.start = size;
            size = size.checked_add(part.len)?;
        }
        if parts.len() < 2 || size > opening.unpack_limit {
            return None;
        }

        let state = State {
            is_checked: vec![false; parts.len()],
            fault: None,
            streak: 0..0,
        };
        Some(Self {
            format: Format::Stream(compression),
            packed: packed.clone(),
            store: Store::new(),
            parts,
            size,
            opening: opening.clone(),
            state: Mutex::new(state),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The last part stands for all that lies past the end.
    fn index_at(&self, offset: u64) -> usize {
        self.parts.partition_point(|part| part.start <= offset) - 1
    }

    fn unpacked(&self, index: usize) -> Arc<Unpacked> {
        if let Some(known) = self.store.get(index) {
            return known;
        }
        let mut state = self.state();
        if let Some(known) = self.store.get(index) {
            return known;
        }

        let first = if state.streak.end == index {
            state.streak.start
        } else {
            index
        };
        let end = if index + 1 - first >= STREAK_OF_A_PASS {
            self.end_of_step(index)
        } else {
            index + 1
        };
        state.streak = first..end;

        let wanted: Vec<_> = (index..end).filter(|&each| !self.store.has(each)).collect();
        let mut all = self.unpack(&wanted, Keeping::Wanted, &mut state);
        all.swap_remove(0)
    }

    /// Past the parts that a pass unpacks together with this one.
    fn end_of_step(&self, index: usize) -> usize {
        let start = self.parts[index].start;
        let by_bytes = self.index_at(start + PASS_BYTES - 1) + 1;
        let by_cores = (index + workers::count()).min(self.index_at(start + store::ROOM / 2) + 1);
        by_bytes.max(by_cores).min(self.parts.len())
    }

    fn unpack(&self, indexes: &[usize], keeping: Keeping, state: &mut State) -> Vec<Arc<Unpacked>> {
        let meter = (self.opening.meter)();
        let done = AtomicU64::new(0);
        let count = |bytes: u64| meter(done.fetch_add(bytes, Ordering::Relaxed) + bytes);

        let all = workers::map(indexes, |&index| {
            let part = &self.parts[index];
            self.store.fill(index, part, keeping, |take| {
                let is_last = index + 1 == self.parts.len();
                part.unpack(self.format, &self.packed, is_last, &mut |bytes| {
                    count(bytes.len() as u64);
                    take(bytes)
                })
            })
        });

        for (&index, unpacked) in indexes.iter().zip(&all) {
            state.is_checked[index] = true;
            state.fault = state.fault.take().or_else(|| unpacked.fault.clone());
        }
        all
    }
}

/// For an xz file that is read from the front: where the block ends that holds the byte before
/// `read`.
#[cfg(feature = "xz")]
pub fn end_of_xz_block(packed: &Shared, read: u64) -> Option<u64> {
    let blocks = packed.is_end_near().then(|| xz::blocks(packed))??;

    let mut end = 0u64;
    for block in blocks {
        end = end.checked_add(block.len)?;
        if end >= read {
            return Some(end);
        }
    }
    None
}

impl Source for Indexed {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = buffer.len().min(to_usize(self.size.saturating_sub(offset)));

        let mut done = 0;
        while done < len {
            let at = offset + done as u64;
            let index = self.index_at(at);
            let within = at - self.parts[index].start;
            let count = (len - done).min(to_usize(self.parts[index].len - within));

            let unpacked = self.unpacked(index);
            self.store
                .read(&unpacked, within, &mut buffer[done..done + count])?;
            done += count;
        }
        Ok(len)
    }

    fn next_data(&self, offset: u64) -> u64 {
        if offset >= self.size {
            return offset;
        }
        let index = self.index_at(offset);
        let start = self.parts[index].start;
        self.store.get(index).map_or(offset, |unpacked| {
            start + unpacked.next_data(offset - start)
        })
    }

    /// A look at another part costs as much as the first did, so it is not taken in passing.
    fn is_near(&self, offset: u64) -> bool {
        offset.min(self.size) < MARGIN || self.state().is_checked[self.index_at(offset)]
    }

    fn expect(&self, offsets: &[u64]) {
        let mut state = self.state();
        let inside = offsets.iter().filter(|&&offset| offset < self.size);
        let mut wanted: Vec<_> = inside.map(|&offset| self.index_at(offset)).collect();
        wanted.sort_unstable();
        wanted.dedup();
        wanted.retain(|&index| !self.store.has(index));

        // More would push each other out of memory before they are read.
        let mut total = 0;
        wanted.retain(|&index| {
            total += self.parts[index].len;
            total <= store::ROOM
        });
        if wanted.len() > 1 {
            self.unpack(&wanted, Keeping::Wanted, &mut state);
        }
    }

    fn verifies_every_byte(&self) -> bool {
        true
    }

    fn verify(&self, effort: Effort) -> Result<Integrity> {
        let mut state = self.state();
        if effort == Effort::Whole {
            let rest: Vec<_> = (0..self.parts.len())
                .filter(|&index| !state.is_checked[index])
                .collect();
            self.unpack(&rest, Keeping::IfThereIsRoom, &mut state);
        }

        match &state.fault {
            None => Ok(Integrity::Sound),
            Some(Fault::Damaged(why)) => Ok(Integrity::Failed(why.to_string())),
            Some(Fault::Refused(why)) => Err(why.clone().into()),
        }
    }
}
