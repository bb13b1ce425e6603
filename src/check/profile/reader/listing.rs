//! A directory as one reader sees it: its slots, and the entries that it makes of them.

use std::collections::HashMap;

use anyhow::Result;

use super::chain::Placement;
use crate::base::codepage::CodePage;
use crate::base::units::{Extent, Offset, is_zero};
use crate::check::profile::Objection;
use crate::image::Image;
use crate::volume::{FsType, SLOT, Volume, dirent};

pub type Slot = [u8; 32];

/// The most that the specifications allow a directory.
pub const FAT_DIRECTORY_BYTES: u64 = 2 << 20;
pub const EXFAT_DIRECTORY_BYTES: u64 = 256 << 20;
/// How much of a directory is read at once.
const PIECE: u64 = 16 << 10;

#[derive(Default)]
pub struct Slots {
    pub bytes: Vec<Slot>,
    /// Where each of them is.
    pub places: Vec<Offset>,
    /// How many come before the end marker, if one was met.
    pub end: Option<usize>,
    /// Where the directory passed out of reach.
    pub cut_at: Option<Offset>,
    /// How many bytes were searched after the end marker.
    pub searched: u64,
}

impl Slots {
    /// Up to the end marker, and those that are not free within `past_end` bytes more.
    pub fn read(image: &Image, extents: &[Extent], reach: Offset, past_end: u64) -> Result<Self> {
        let mut slots = Self::default();
        for piece in extents.iter().flat_map(|extent| extent.pieces(PIECE)) {
            let bytes = image.read(piece.take(reach - piece.start))?;
            if slots.end.is_some() {
                slots.searched += piece.len;
            }
            if slots.end.is_none() || !is_zero(&bytes) {
                slots.add(piece.start, &bytes, past_end > 0);
            }

            // One cluster may be larger than any directory.
            let is_full = slots.bytes.len() as u64 * SLOT >= EXFAT_DIRECTORY_BYTES;
            if is_full || (slots.end.is_some() && slots.searched >= past_end) {
                break;
            }
            if (bytes.len() as u64) < piece.len {
                slots.cut_at = Some(piece.start + bytes.len() as u64);
                break;
            }
        }
        Ok(slots)
    }

    fn add(&mut self, start: Offset, bytes: &[u8], goes_past_end: bool) {
        for (index, slot) in (0..).zip(bytes.as_chunks().0) {
            let slot: &Slot = slot;
            if slot[0] != dirent::END {
                self.bytes.push(*slot);
                self.places.push(start + index * SLOT);
                continue;
            }

            self.end.get_or_insert(self.bytes.len());
            if !goes_past_end {
                return;
            }
        }
    }
}

/// What a reader is given to list.
pub struct Directory<'a> {
    pub slots: &'a Slots,
    pub is_root: bool,
    /// What the reader takes the volume for.
    pub fs_type: FsType,
    /// For its up-case table.
    pub volume: Option<&'a Volume>,
    /// The one that the user says the short names are in.
    pub codepage: CodePage,
}

/// An entry as a reader sees it.
pub struct Listed {
    /// Which of the directory's slots has its attributes.
    pub index: usize,
    /// What it answers to. None, if the reader passes it over.
    pub keys: Vec<String>,
    pub is_directory: bool,
    pub data: Placement,
    /// Why it may not answer to its proper name.
    pub flaw: Option<Box<Objection>>,
}

impl Listed {
    pub fn flawed(self, flaw: Objection) -> Self {
        let flaw = Some(Box::new(flaw));
        Self { flaw, ..self }
    }

    /// It answers to no name.
    pub fn hidden(self, why: Objection) -> Self {
        let keys = Vec::new();
        Self { keys, ..self }.flawed(why)
    }
}

/// The entries of a directory, ready to be looked up.
pub struct Listing {
    entries: Vec<(Offset, Listed)>,
    /// Of several with one key, the first.
    by_key: HashMap<String, usize>,
    by_place: HashMap<Offset, usize>,
}

impl Listing {
    pub fn new(listed: Vec<Listed>, slots: &Slots) -> Self {
        let mut listing = Self {
            entries: Vec::new(),
            by_key: HashMap::new(),
            by_place: HashMap::new(),
        };
        for (nth, entry) in listed.into_iter().enumerate() {
            let place = slots.places[entry.index];
            for key in &entry.keys {
                listing.by_key.entry(key.clone()).or_insert(nth);
            }
            listing.by_place.insert(place, nth);
            listing.entries.push((place, entry));
        }
        listing
    }

    pub fn by_key(&self, key: &str) -> Option<&(Offset, Listed)> {
        self.by_key.get(key).map(|&nth| &self.entries[nth])
    }

    pub fn by_place(&self, place: Offset) -> Option<&Listed> {
        self.by_place.get(&place).map(|&nth| &self.entries[nth].1)
    }

    /// Those that answer to a name although they are not among the first `count` slots.
    pub fn after(&self, count: usize) -> impl Iterator<Item = (Offset, &str)> {
        let late = self.entries.iter().filter(move |(_, it)| it.index >= count);
        late.filter_map(|(place, it)| Some((*place, it.keys.first()?.as_str())))
    }
}
