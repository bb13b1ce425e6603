//! Keeps the parts of a stream that were used last, without their zeros.
//!
//! A part that is too large for that, or is wanted again after it was dropped, goes into a sparse
//! temporary file. So no order of reads makes a part be unpacked over and over.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use anyhow::Result;

use super::part::{Fault, Part, STEP};
use crate::base::units::{is_zero, to_usize};
use crate::host::{self, read_exact_at};
use crate::image::stream::spool::no_room;

/// How many bytes are kept in memory, besides the parts that are being unpacked or read.
pub const ROOM: u64 = 96 << 20;
/// Of a larger part, the rest goes into the file.
const MOST_OF_A_PART: u64 = 32 << 20;
/// Once a checked part has found no room, only nearly empty ones are tried. To gather each of the
/// others and drop it again would add a tenth to the time.
const MOST_WHEN_CROWDED: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keeping {
    Wanted,
    /// It is only being checked, so nothing gives way to it.
    IfThereIsRoom,
}

/// One step of a part that is not all zeros.
enum Page {
    Held(Box<[u8]>),
    /// It lies in the file where it would lie on the disk.
    Filed,
}

pub struct Unpacked {
    start: u64,
    /// How many of its bytes there are. They are all there unless it has a fault.
    len: u64,
    /// In order, each with its number in the part.
    pages: Vec<(u64, Page)>,
    held_bytes: u64,
    pub fault: Option<Fault>,
}

impl Unpacked {
    /// From the start of the part, as `within` is.
    pub fn next_data(&self, within: u64) -> u64 {
        let next = self
            .pages
            .partition_point(|&(number, _)| number < within / STEP as u64);
        let start = self
            .pages
            .get(next)
            .map_or(self.len, |(number, _)| number * STEP as u64);
        start.max(within)
    }
}

#[derive(Default)]
struct Shelf {
    kept: HashMap<usize, Arc<Unpacked>>,
    /// Those that take memory, the least recently used first.
    in_memory: VecDeque<usize>,
    held_bytes: u64,
    dropped: HashSet<usize>,
    /// A part that was only being checked has been turned away.
    is_crowded: bool,
}

pub struct Store {
    shelf: Mutex<Shelf>,
    /// It is made on first need. The lock keeps a seek and its write together.
    file: OnceLock<io::Result<Mutex<File>>>,
}

type Take<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Fault>;

impl Store {
    pub fn new() -> Self {
        Self {
            shelf: Mutex::default(),
            file: OnceLock::new(),
        }
    }

    fn shelf(&self) -> MutexGuard<'_, Shelf> {
        self.shelf.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn file(&self) -> Result<MutexGuard<'_, File>, &io::Error> {
        let file = self
            .file
            .get_or_init(|| host::sparse_temporary().map(Mutex::new));
        Ok(file
            .as_ref()?
            .lock()
            .unwrap_or_else(PoisonError::into_inner))
    }

    pub fn has(&self, index: usize) -> bool {
        self.shelf().kept.contains_key(&index)
    }

    pub fn get(&self, index: usize) -> Option<Arc<Unpacked>> {
        let mut shelf = self.shelf();
        let unpacked = Arc::clone(shelf.kept.get(&index)?);
        if unpacked.held_bytes > 0
            && let Some(place) = shelf.in_memory.iter().rposition(|&each| each == index)
        {
            shelf.in_memory.remove(place);
            shelf.in_memory.push_back(index);
        }
        Some(unpacked)
    }

    /// Takes in what `unpack` gives. What comes back may have no bytes unless it was `Wanted`.
    pub fn fill(
        &self,
        index: usize,
        part: &Part,
        keeping: Keeping,
        unpack: impl FnOnce(Take) -> Result<(), Fault>,
    ) -> Arc<Unpacked> {
        let allowed = self.allowance(index, keeping);

        let mut unpacked = Unpacked {
            start: part.start,
            len: 0,
            pages: Vec::new(),
            held_bytes: 0,
            fault: None,
        };
        let mut is_whole = true;
        let outcome = unpack(&mut |step| {
            if is_whole && !is_zero(step) {
                if unpacked.held_bytes + step.len() as u64 <= allowed {
                    unpacked.held_bytes += step.len() as u64;
                    unpacked
                        .pages
                        .push((unpacked.len / STEP as u64, Page::Held(step.into())));
                } else if keeping == Keeping::Wanted {
                    self.write(part.start + unpacked.len, step)?;
                    unpacked
                        .pages
                        .push((unpacked.len / STEP as u64, Page::Filed));
                } else {
                    is_whole = false;
                }
            }
            unpacked.len += step.len() as u64;
            Ok(())
        });
        unpacked.fault = outcome.err();

        let mut shelf = self.shelf();
        if keeping == Keeping::IfThereIsRoom
            && !(is_whole && shelf.held_bytes + unpacked.held_bytes <= ROOM)
        {
            shelf.is_crowded = true;
            return Arc::new(Unpacked {
                pages: Vec::new(),
                ..unpacked
            });
        }
        shelf.keep(index, unpacked)
    }

    /// How many bytes of a part may be held in memory.
    fn allowance(&self, index: usize, keeping: Keeping) -> u64 {
        let shelf = self.shelf();
        let free = ROOM.saturating_sub(shelf.held_bytes);
        match keeping {
            Keeping::IfThereIsRoom if shelf.is_crowded => MOST_WHEN_CROWDED.min(free),
            Keeping::IfThereIsRoom => MOST_OF_A_PART.min(free),
            Keeping::Wanted if shelf.dropped.contains(&index) && self.file().is_ok() => 0,
            Keeping::Wanted => MOST_OF_A_PART,
        }
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> Result<(), Fault> {
        let refused = |error: &io::Error| Fault::Refused(no_room(error).into());
        let mut file = self.file().map_err(refused)?;
        let written = file
            .seek(SeekFrom::Start(offset))
            .and_then(|_| file.write_all(bytes));
        written.map_err(|error| refused(&error))
    }

    /// The bytes before a fault are given, as a stream's are. `verify` tells of the fault.
    pub fn read(&self, unpacked: &Unpacked, mut within: u64, mut buffer: &mut [u8]) -> Result<()> {
        match &unpacked.fault {
            Some(Fault::Damaged(_)) if within + buffer.len() as u64 <= unpacked.len => {}
            Some(Fault::Damaged(why) | Fault::Refused(why)) => return Err(why.clone().into()),
            None => {}
        }

        while !buffer.is_empty() {
            let in_page = to_usize(within % STEP as u64);
            let (piece, rest) = buffer.split_at_mut(buffer.len().min(STEP - in_page));
            let page = unpacked
                .pages
                .binary_search_by_key(&(within / STEP as u64), |&(number, _)| number);
            match page.map(|index| &unpacked.pages[index].1) {
                Ok(Page::Held(bytes)) => piece.copy_from_slice(&bytes[in_page..][..piece.len()]),
                Ok(Page::Filed) => {
                    let file = self.file().map_err(no_room)?;
                    read_exact_at(&file, unpacked.start + within, piece)?;
                }
                Err(_) => piece.fill(0),
            }
            within += piece.len() as u64;
            buffer = rest;
        }
        Ok(())
    }
}

impl Shelf {
    fn keep(&mut self, index: usize, unpacked: Unpacked) -> Arc<Unpacked> {
        while self.held_bytes + unpacked.held_bytes > ROOM
            && let Some(oldest) = self.in_memory.pop_front()
        {
            self.held_bytes -= self.kept.remove(&oldest).map_or(0, |old| old.held_bytes);
            self.dropped.insert(oldest);
        }

        if unpacked.held_bytes > 0 {
            self.held_bytes += unpacked.held_bytes;
            self.in_memory.push_back(index);
        }
        let unpacked = Arc::new(unpacked);
        self.kept.insert(index, Arc::clone(&unpacked));
        unpacked
    }
}

#[cfg(all(test, feature = "zstd"))]
mod tests {
    use super::super::part::Kind;
    use super::*;

    const LEN: u64 = 20 << 20;

    /// A part of which every other step is zeros, and the rest its own number.
    fn fill(store: &Store, index: u8) -> Arc<Unpacked> {
        fill_as(store, index, LEN, Keeping::Wanted)
    }

    fn fill_as(store: &Store, index: u8, len: u64, keeping: Keeping) -> Arc<Unpacked> {
        let part = Part {
            packed: 0..0,
            start: u64::from(index) * LEN,
            len,
            kind: Kind::Zstd {
                listed_checksum: None,
            },
        };
        store.fill(index.into(), &part, keeping, |take| {
            (0..len / STEP as u64)
                .try_for_each(|nth| take(&vec![if nth % 2 == 0 { 0 } else { index }; STEP]))
        })
    }

    #[test]
    fn memory_is_bounded_and_no_part_is_dropped_twice() {
        let store = Store::new();
        for index in (1..=10).chain(1..=10) {
            let unpacked = store
                .get(index.into())
                .unwrap_or_else(|| fill(&store, index));

            let mut bytes = [9; 4];
            store.read(&unpacked, STEP as u64 - 2, &mut bytes).unwrap();
            assert_eq!(bytes, [0, 0, index, index]);
            assert_eq!(unpacked.next_data(5), STEP as u64);
            assert!(store.shelf().held_bytes <= ROOM);
        }
        assert!((1..=10).all(|index| store.has(index)));
    }

    #[test]
    fn checked_parts_push_none_out_and_a_nearly_empty_one_still_finds_room() {
        let store = Store::new();
        for index in 1..=12 {
            fill_as(&store, index, LEN, Keeping::IfThereIsRoom);
        }
        fill_as(&store, 13, MOST_WHEN_CROWDED, Keeping::IfThereIsRoom);

        let kept: Vec<_> = (1..=13).filter(|&index| store.has(index)).collect();
        assert_eq!(kept, [1, 2, 3, 4, 5, 6, 7, 8, 9, 13]);
        assert_eq!(
            store.allowance(14, Keeping::IfThereIsRoom),
            MOST_WHEN_CROWDED
        );
    }
}
