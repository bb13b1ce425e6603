//! A cursor over the 32-byte slots of a directory.

use std::rc::Rc;

use anyhow::Result;

use super::{Entry, Life, Volume};
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, is_zero};

pub const SLOT: u64 = 32;
/// A deep walk holds one piece a level.
const PIECE: u64 = 4 << 10;
/// What follows the end marker is mostly zeros, and is read in larger pieces.
const BLANK_PIECE: u64 = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Include {
    Live,
    /// Unmarked entries after the end marker too.
    Undeleted,
    /// Deleted entries too, and whatever follows the end marker.
    All,
}

impl Include {
    pub fn takes(self, life: Life) -> bool {
        life == Life::Live
            || self == Self::All
            || (self == Self::Undeleted && life == Life::Remnant)
    }
}

#[derive(Clone)]
pub struct Slots<'v> {
    pub volume: &'v Volume,
    pub include: Include,
    pub in_root: bool,
    /// The end marker has been passed.
    pub ended: bool,
    /// Why the directory could not be read to its end.
    pub fault: Option<Finding>,
    /// The first entry that was too damaged to use.
    pub skipped: Option<Finding>,
    /// For the format to gather slots in.
    pub scratch: Vec<[u8; 32]>,
    /// Still to be read, last first.
    pending: Vec<Extent>,
    /// Copied, not borrowed from the map: directories lie far apart, and a page fault costs more than a read.
    piece: Rc<Vec<u8>>,
    piece_start: Offset,
    at: usize,
}

impl<'v> Slots<'v> {
    pub fn new(
        volume: &'v Volume,
        mut extents: Vec<Extent>,
        include: Include,
        in_root: bool,
    ) -> Self {
        extents.reverse();
        let (piece, piece_start) = (Rc::default(), Offset(0));
        Self {
            volume,
            include,
            in_root,
            ended: false,
            fault: None,
            skipped: None,
            scratch: Vec::new(),
            pending: extents,
            piece,
            piece_start,
            at: 0,
        }
    }

    #[inline]
    pub fn peek(&mut self) -> Option<(Offset, [u8; 32])> {
        loop {
            if let Some(slot) = self
                .piece
                .get(self.at..)
                .and_then(|rest| rest.first_chunk())
            {
                return Some((self.piece_start + self.at as u64, *slot));
            }
            self.load()?;
        }
    }

    #[inline]
    pub fn advance(&mut self) {
        self.at += 32;
    }

    /// Passes over slots that are all zeros.
    pub fn skip_blank(&mut self) {
        while self.peek().is_some_and(|(_, slot)| slot == [0; 32]) {
            self.at = if is_zero(&self.piece[self.at..]) {
                self.piece.len()
            } else {
                self.at + 32
            };
        }
    }

    pub fn finish(&mut self) {
        self.pending.clear();
        self.at = self.piece.len();
    }

    #[cold]
    fn load(&mut self) -> Option<()> {
        let mut extent = self.pending.pop()?;
        // A directory can claim far more than any writer gives it, so holes after its end marker are not read.
        if self.ended && extent.len > 32 * BLANK_PIECE {
            let hole = self.volume.image.next_data(extent.start) - extent.start;
            extent = extent.skip(hole.min(extent.len - SLOT) / SLOT * SLOT);
        }
        let (piece, wanted) = (
            Rc::make_mut(&mut self.piece),
            extent.take(if self.ended { BLANK_PIECE } else { PIECE }),
        );
        match self.volume.read_bulk(wanted, piece).map(<[u8]>::len) {
            Ok(len) if len as u64 >= SLOT => {
                piece.truncate(len);
                let rest = extent.skip(len as u64 / SLOT * SLOT);
                self.pending.extend((rest.len >= SLOT).then_some(rest));
                (self.piece_start, self.at) = (extent.start, 0);
                return Some(());
            }
            Ok(_) => self.fault = Some(self.volume.data_cut_at(extent.start + (SLOT - 1))),
            Err(error) => self.fault = Some(self.volume.unreadable(extent.start, &error)),
        }
        self.finish();
        None
    }
}

impl Volume {
    /// The bytes of each of an entry's slots.
    pub fn slot_bytes(&self, entry: &Entry) -> Result<Vec<[u8; 32]>> {
        let read = |&at: &Offset| {
            Ok(self
                .read(Extent::new(at, SLOT))?
                .first_chunk()
                .copied()
                .unwrap_or_default())
        };
        entry.slots.iter().map(read).collect()
    }
}
