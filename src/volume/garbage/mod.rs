//! Bytes in a directory that are no entries: what a stray write or an erased flash page leaves.
//!
//! `verdict` tells them from entries, a block at a time, and `look` says what they seem to be.
//! The cursor in `slots` keeps them from the decoders, so that no file is made of them.

mod look;
mod verdict;

use super::Geometry;
use super::entry::Entry;
use crate::base::advice::Advice;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::{counted, size};
use crate::layout::field::{Decode, Field, Role};
use crate::layout::section::Record;
use look::Look;
pub use verdict::{Likeness, Verdict, are_all_entries};

/// Stands in a dump for all the fields that the bytes do not have.
const NO_ENTRIES: Field = Field {
    name: "NotEntries",
    at: 0,
    width: 0,
    role: Role::Other,
    decode: Decode::Opaque,
};

/// The garbage met so far before a directory's end marker.
#[derive(Clone, Copy)]
pub struct Overwritten {
    start: Offset,
    /// That of its first block.
    look: Look,
    len: u64,
    runs: u64,
}

impl Overwritten {
    /// None of it yet. `block`, at `start`, is the first that will be added.
    pub fn new(start: Offset, block: &[u8]) -> Self {
        Self {
            start,
            look: Look::of(block),
            len: 0,
            runs: 0,
        }
    }

    pub fn add(&mut self, block: &[u8], starts_run: bool) {
        self.len += block.len() as u64;
        self.runs += u64::from(starts_run);
    }

    /// One finding stands for all the garbage in a directory.
    pub fn finding(self, geometry: &Geometry) -> Finding {
        let amount = if self.len.is_multiple_of(geometry.sector_size) {
            counted(self.len / geometry.sector_size, "sector")
        } else {
            size(self.len)
        };
        let places = match self.runs {
            1 => "from".to_owned(),
            runs => format!("in {runs} places, the first at"),
        };

        let Self { start, look, .. } = self;
        let message = format!("has {look} in place of entries: {amount} {places} byte {start}");
        let finding = code::DIRECTORY_OVERWRITTEN
            .at(start, message)
            .versus("directory entries", look)
            .advising(Advice::SeekOrphans);
        Finding {
            cluster: geometry.cluster_at(start),
            ..finding
        }
    }
}

/// The one record for an entry that `is_garbage`, whose slots are adjacent and hold `bytes`.
pub fn describe(entry: &Entry, bytes: &[u8]) -> Record {
    let field = NO_ENTRIES.spanning(0, bytes.len());
    let headline = format!("no directory entries, but {}", Look::of(bytes));
    Record::of(&[field], bytes, entry.offset).headed(headline)
}
