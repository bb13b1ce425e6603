//! A cursor over the 32-byte slots of a directory. It knows nothing of what they hold: each format
//! makes its entries from them.

use std::rc::Rc;

use anyhow::Result;

use super::{Entry, Life, Volume};
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, is_zero};

const SLOT_LEN: usize = 32;
/// The size of a slot, on FAT and exFAT alike.
pub const SLOT: u64 = SLOT_LEN as u64;

/// How much is read at once. Small, since a deep walk holds one piece a level.
const PIECE: u64 = 4 << 10;
/// What follows the end marker is mostly zeros, and is read in larger pieces.
const BLANK_PIECE: u64 = 32 << 10;
/// Asking where a hole ends costs a system call, which pays only for more bytes than this.
const WORTH_SEEKING_DATA: u64 = 1 << 20;

/// Which entries of a directory are wanted.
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
        match life {
            Life::Live => true,
            Life::Remnant => self != Self::Live,
            Life::Deleted => self == Self::All,
        }
    }
}

/// A place in a directory, with what the format's decoder keeps between entries. A clone can read
/// ahead without moving the original.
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
    pub scratch: Vec<[u8; SLOT_LEN]>,
    /// Still to be read, last first.
    pending: Vec<Extent>,
    /// Copied, not borrowed from the map: directories lie far apart, and a page fault costs more
    /// than a read. Clones share it.
    piece: Rc<Vec<u8>>,
    piece_start: Offset,
    /// Where the current slot starts in `piece`.
    position: usize,
}

impl<'v> Slots<'v> {
    /// A cursor at the start of the directory that lies in `extents`.
    pub fn new(
        volume: &'v Volume,
        mut extents: Vec<Extent>,
        include: Include,
        in_root: bool,
    ) -> Self {
        extents.reverse();
        Self {
            volume,
            include,
            in_root,
            ended: false,
            fault: None,
            skipped: None,
            scratch: Vec::new(),
            pending: extents,
            piece: Rc::default(),
            piece_start: Offset(0),
            position: 0,
        }
    }

    /// Where the current slot lies, and its bytes. `None` at the end of the directory or of what
    /// can be read of it; `fault` tells which.
    ///
    /// Inlined into the decoders, with the rare read kept out of line.
    #[inline]
    pub fn peek(&mut self) -> Option<(Offset, [u8; SLOT_LEN])> {
        loop {
            if let Some(rest) = self.piece.get(self.position..)
                && let Some(slot) = rest.first_chunk()
            {
                return Some((self.piece_start + self.position as u64, *slot));
            }

            let extent = self.pending.pop()?;
            self.load(extent);
        }
    }

    /// Moves past the slot that `peek` gave.
    #[inline]
    pub fn advance(&mut self) {
        self.position += SLOT_LEN;
    }

    /// Passes over slots that are all zeros.
    pub fn skip_blank(&mut self) {
        while self.peek().is_some_and(|(_, slot)| slot == [0; SLOT_LEN]) {
            if is_zero(&self.piece[self.position..]) {
                self.position = self.piece.len();
            } else {
                self.advance();
            }
        }
    }

    /// Moves to the end, without reading the rest.
    pub fn finish(&mut self) {
        self.pending.clear();
        self.position = self.piece.len();
    }

    /// Reads the first piece of `extent`, and leaves the rest pending.
    #[cold]
    fn load(&mut self, extent: Extent) {
        let extent = self.without_leading_hole(extent);
        let wanted = extent.take(if self.ended { BLANK_PIECE } else { PIECE });

        let piece = Rc::make_mut(&mut self.piece);
        let len = match self.volume.read_bulk(wanted, piece) {
            Ok(bytes) => bytes.len(),
            Err(error) => return self.fail(self.volume.unreadable(extent.start, &error)),
        };
        if len < SLOT_LEN {
            let first_slot = Extent::new(extent.start, SLOT);
            return self.fail(self.volume.data_cut_at(first_slot.last()));
        }

        piece.truncate(len);
        self.piece_start = extent.start;
        self.position = 0;

        let rest = extent.skip(whole_slots(len as u64));
        if rest.len >= SLOT {
            self.pending.push(rest);
        }
    }

    /// A directory can claim far more room than any writer gives it, so holes after its end marker
    /// are not read. One slot always stays.
    fn without_leading_hole(&self, extent: Extent) -> Extent {
        if !self.ended || extent.len <= WORTH_SEEKING_DATA {
            return extent;
        }

        let hole = self.volume.image.next_data(extent.start) - extent.start;
        extent.skip(whole_slots(hole.min(extent.len - SLOT)))
    }

    fn fail(&mut self, fault: Finding) {
        self.fault = Some(fault);
        self.finish();
    }
}

/// Rounds a length down to a multiple of a slot's.
fn whole_slots(len: u64) -> u64 {
    len / SLOT * SLOT
}

impl Volume {
    /// The bytes of each of an entry's slots: zeros for one that the image does not hold whole.
    pub fn slot_bytes(&self, entry: &Entry) -> Result<Vec<[u8; SLOT_LEN]>> {
        let mut slots = Vec::with_capacity(entry.slots.len());
        for &offset in &entry.slots {
            let bytes = self.read(Extent::new(offset, SLOT))?;
            slots.push(bytes.first_chunk().copied().unwrap_or_default());
        }
        Ok(slots)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::code;
    use crate::volume::FsType;
    use crate::volume::testing::Builder;

    fn offsets(slots: &mut Slots) -> Vec<Offset> {
        let mut offsets = Vec::new();
        while let Some((offset, _)) = slots.peek() {
            offsets.push(offset);
            slots.advance();
        }
        offsets
    }

    #[test]
    fn slots_come_in_the_order_of_the_extents() {
        let volume = Builder::new(FsType::Fat12).open();
        let long = Extent::new(Offset(0x20000), PIECE + SLOT);
        let short = Extent::new(Offset(0x10000), 2 * SLOT);
        let mut slots = Slots::new(&volume, vec![long, short], Include::All, false);

        let pieces = long.pieces(SLOT).chain(short.pieces(SLOT));
        let due: Vec<_> = pieces.map(|slot| slot.start).collect();
        assert_eq!(offsets(&mut slots), due);
        assert!(slots.fault.is_none());
    }

    #[test]
    fn half_a_slot_is_a_fault() {
        let start = Offset(0x10000);
        let volume = Builder::new(FsType::Fat12).cut_at(start + 48).open();
        let extents = vec![Extent::new(start, PIECE)];
        let mut slots = Slots::new(&volume, extents, Include::All, false);

        assert_eq!(offsets(&mut slots), [start]);
        let fault = slots.fault.unwrap();
        assert_eq!(fault.code, &code::IMAGE_TRUNCATED);
        assert_eq!(fault.offset, Some(start + 63));
    }

    #[test]
    fn a_slot_far_behind_the_end_marker_is_found() {
        let directory = Extent::new(Offset(0x100000), 4 * WORTH_SEEKING_DATA);
        let far = directory.start + 2 * WORTH_SEEKING_DATA + SLOT;
        let volume = Builder::new(FsType::Fat32).patch(far + 31, &[1]).open();
        let mut slots = Slots::new(&volume, vec![directory], Include::All, false);

        slots.ended = true;
        slots.skip_blank();
        assert_eq!(slots.peek().unwrap().0, far);
    }
}
